"""One offline web page that shows a result, and its small form for a notebook."""

import json
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.util import find_spec
from io import BytesIO
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.geometry.plane import in_space
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import border_edges, components, sides, signed_areas
from lcn_dolfinx.io.pictures import wording
from lcn_dolfinx.io.pictures.colouring import available_fields, colour_field, folds
from lcn_dolfinx.io.pictures.report_setup import setup_data

MAX_TRIANGLES = 100_000
"""A larger mesh is thinned for the page, or the slider would lag."""
SHARED_SCRIPTS = [Path(__file__).with_name(f"report_{name}.js") for name in ("setup", "sheet")]
"""The designer draws with these too."""
_BLEND_SLIDER = """<label>Flat
  <input id="blend" type="range" min="0" max="1" step="0.01" value="1" autocomplete="off">
  Actuated</label>"""
_BLEND_HINT = """The slider blends the two states in a straight line, which is not the sheet's real
  path; the colours are those of the actuated state."""
_TIME_SLIDER = """<button id="play" type="button">Play</button>
<label>Time <input id="time" type="range" min="0" step="1" value="0" autocomplete="off">
  <output id="clock"></output></label>"""
MAX_PICTURE = 130_000
"""The largest picture, in bytes, to which Base64 adds a third."""


def report_html(
    shape: Shape,
    *,
    title: str,
    figures: Mapping[str, str],
    energies: Sequence[float],
    notes: Sequence[str] = (),
    picture: bytes | None = None,
    frames: Sequence[tuple[float, Shape]] = (),
) -> str:
    """A page with a 3D view, the energy history and key figures. Save it as UTF-8.

    Args:
        shape: The sheet.
        title: The heading. Like all text here, it is shown as it is and never read as markup.
        figures: The key figures, as text by name.
        energies: The energy at each step, from step 0.
        notes: Warnings, shown at the top.
        picture: A PNG file that shows the set-up.
        frames: Times and shapes on the same mesh, for the slider to play. Each has an energy.
    """
    data, shown = scene(shape, frames)
    data["energies"] = packed(np.asarray(energies), "<f8")
    total = len(shape.triangles)
    thinned = (
        f"The view is thinned from {total:,} to {shown:,} triangles; shape.vtu has them all."
        if shown < total
        else ""
    )
    here, section = Path(__file__), _setup_section(shape, picture)
    return Template(here.with_suffix(".html").read_text("utf-8")).substitute(
        title=html_text(title),
        notes="".join(f'<p class="note" role="alert">{html_text(note)}</p>' for note in notes),
        figures=html_rows(figures.items()),
        comparison=section if shape.target else "",
        setup="" if shape.target else section,
        thinned=thinned,
        slider=_TIME_SLIDER if frames else _BLEND_SLIDER,
        hint="" if frames else _BLEND_HINT,
        # No name or unit may end the script element that holds it.
        data=json.dumps(data).replace("<", "\\u003c"),
        plotly=plotly_script().read_text("utf-8"),
        script="".join(js.read_text("utf-8") for js in [*SHARED_SCRIPTS, here.with_suffix(".js")]),
    )


def html_rows(pairs: Iterable[tuple[str, str]]) -> str:
    return "".join(
        f"<tr><th>{html_text(name)}</th><td>{html_text(text)}</td></tr>" for name, text in pairs
    )


def _setup_section(shape: Shape, picture: bytes | None) -> str:
    """The words are there as text too, since the picture's font lacks many scripts."""
    setup, content = shape.setup, ""
    if picture:
        source = f"data:image/png;base64,{b64encode(picture).decode()}"
        content += f'<img alt="The flat design and the actuated shape, as set up" src="{source}">'
    if rows := setup and wording.all_rows(setup):
        table = html_rows((row.name, row.text) for row in rows)
        content += f"<details><summary>As text</summary><table>{table}</table></details>"
    heading = "Pattern, target and reached shape" if shape.target else "Set-up"
    return content and f'<section id="setup"><h2>{heading}</h2>{content}</section>'


def scene(shape: Shape, frames: Sequence[tuple[float, Shape]] = ()) -> tuple[dict[str, Any], int]:
    """What the 3D view needs, and the number of triangles in it."""
    border = border_edges(shape.triangles)
    stand_in = np.arange(len(shape.points))
    if len(shape.triangles) > MAX_TRIANGLES:
        stand_in = representatives(shape, border, int(0.9 * MAX_TRIANGLES))
    vertices, number = np.unique(stand_in, return_inverse=True)
    triangles = number[shape.triangles]
    cells = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)

    # A free sheet drifts, so the flat one is put where the actuated one ended up.
    flat = in_space(shape.reference)
    flat[:, :2] += shape.points[:, :2].mean(axis=0) - shape.reference.mean(axis=0)
    flat[:, 2] = np.clip(0, shape.points[:, 2].min(), shape.points[:, 2].max())
    if shape.setup and shape.setup.resting:
        flat[:, 2] = shape.setup.loads.get("floor", 0)
    if shape.setup and shape.setup.obstacles:
        flat = in_space(shape.reference)  # the obstacles were placed around this one
    origin = _origin(shape.points)

    fields, shapes = {}, [frame for _, frame in frames] or [shape]
    for name in available_fields(shape):
        field, *_ = coloured = [colour_field(frame, name) for frame in shapes]
        limits = np.array([each.limits for each in coloured])
        rows = vertices if field.on_vertices else cells
        shift = origin[2] if name == "height" else 0.0
        fields[name] = {
            "label": field.label,
            "colours": field.colours,
            "mode": "vertex" if field.on_vertices else "cell",
            "limits": [limits.min() - shift, limits.max() - shift],
            "values": [packed(each.values[rows] - shift) for each in coloured],
        }
    lines = []
    for name, edges, colour, width in (
        ("border", border, "#26303d", 3),
        *((fold.label, fold.edges, fold.colour, 4 * fold.width) for fold in folds(shape)),
        ("cut", shape.cuts, "#14834f", 6),
    ):
        ends = number[edges]
        if len(ends := ends[ends[:, 0] != ends[:, 1]]):
            lines.append(
                {"name": name, "ends": packed(ends, "<u4"), "color": colour, "width": width}
            )
    return {
        "origin": origin.tolist(),
        "reference": packed(shape.reference[vertices] - origin[:2]),
        "flat": [packed(column) for column in (flat[vertices] - origin).T],
        "shapes": [[*map(packed, (each.points[vertices] - origin).T)] for each in shapes],
        "times": [time for time, _ in frames],
        "triangles": [packed(column, "<u4") for column in triangles[cells].T],
        "lines": lines,
        "fields": fields,
        "setups": _changes([setup_data(each, flat, origin) for each in shapes]),
    }, int(cells.sum())


def _changes(tables: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each table without what it shares with the one before."""
    pairs = zip([{}, *tables], tables, strict=False)
    return [{k: v for k, v in table.items() if v != last.get(k)} for last, table in pairs]


def _origin(points: Floats) -> Floats:
    """A round point near the sheet, if it is too far out for WebGL's single precision."""
    size, low = np.ptp(points, axis=0).max(), points.min(axis=0)
    far = np.abs(low) > 100 * size
    if not (size > 0 and far.any()):
        return np.zeros(3)
    return np.where(far, low.round(-int(np.floor(np.log10(size)))), 0.0)


def packed(values: np.ndarray, dtype: str = "<f4") -> str:
    return b64encode(values.astype(dtype).tobytes()).decode()


def html_text(text: str) -> str:
    # A file name that was not UTF-8 arrives with surrogates, which could not be saved.
    return escape(str(text)).encode(errors="replace").decode()


def plotly_script() -> Path:
    """The script that the plotly package ships, found without the cost of importing it."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise SetupError("the report needs Plotly; install it with: pip install plotly")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def representatives(shape: Shape, border: Ints, triangles: int) -> Ints:
    """The vertex that stands in for each one on a coarser mesh.

    The vertices in each square of a grid on the flat sheet are merged. Only those that the mesh
    connects within the square are, so cuts stay open.

    Args:
        shape: The sheet.
        border: Its border edges.
        triangles: About how many triangles should keep three different corners.
    """
    count = len(shape.reference)
    side = np.sqrt(2 * signed_areas(shape.reference, shape.triangles).sum() / triangles)
    squares, within = np.divmod((shape.reference - shape.reference.min(axis=0)) / side, 1)
    square = squares[:, 0] + squares[:, 1] * (squares[:, 0].max() + 1)
    a, b = sides(shape.triangles).T
    same = square[a] == square[b]
    cluster = components(count, a[same], b[same])

    # Prefer vertices on lines, and most of all where lines meet, so that outlines stay sharp.
    lines = np.bincount(np.concatenate([border, shape.creases]).ravel(), minlength=count)
    order = np.lexsort((np.hypot(*(within - 0.5).T), -lines, cluster))
    return order[np.unique(cluster[order], return_index=True)[1]][cluster]


def notebook_html(picture: bytes, figures: Mapping[str, str], notes: Sequence[str]) -> str:
    """Warnings, a picture and the key figures, with no script and nothing to fetch."""
    source = f"data:image/jpeg;base64,{b64encode(_as_jpeg(picture)).decode()}"
    # These classes keep MathJax from reading the dollar signs in a user's names.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        + "".join(f"<p><strong>{html_text(note)}</strong></p>" for note in notes)
        + f'<img alt="The design and the actuated shape" style="max-width: 100%" src="{source}">'
        + f"<table>{html_rows(figures.items())}</table>"
        + '<p>For the interactive report: <code>result.export("report.html")</code></p></div>'
    )


def _as_jpeg(picture: bytes) -> bytes:
    """A PNG file as small would need a palette, which bands the shading."""
    from PIL import Image

    image = Image.open(BytesIO(picture)).convert("RGB")
    width = 1200
    while True:
        image.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
        image.save(stream := BytesIO(), "JPEG", quality=88, subsampling=0, optimize=True)
        if stream.tell() <= MAX_PICTURE:
            return stream.getvalue()
        width = int(0.85 * width)
