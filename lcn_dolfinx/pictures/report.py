"""One offline web page that shows a result."""

import json
from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.geometry.plane import in_space
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import border_edges
from lcn_dolfinx.pictures.fields import available_fields, colour_field
from lcn_dolfinx.pictures.thinning import representatives

MAX_TRIANGLES = 100_000
"""A larger mesh is thinned for the page, or the slider would lag."""


def report_html(
    shape: Shape,
    *,
    title: str,
    figures: Mapping[str, str],
    energies: Sequence[float],
    notes: Sequence[str] = (),
) -> str:
    """A page with a 3D view, the energy history and key figures. Save it as UTF-8.

    Args:
        shape: The sheet.
        title: The heading. Like all text here, it is shown as it is and never read as markup.
        figures: The key figures, as text by name.
        energies: The energy at each step, from step 0.
        notes: Warnings, shown at the top.
    """
    data, shown = _scene(shape)
    data["energies"] = _packed(np.asarray(energies), "<f8")
    total = len(shape.triangles)
    thinned = (
        f"The view is thinned from {total:,} to {shown:,} triangles; shape.vtu has them all."
        if shown < total
        else ""
    )
    here = Path(__file__)
    # Users' text goes only into HTML, escaped. None of it reaches a script or Plotly's labels.
    return Template(here.with_suffix(".html").read_text("utf-8")).substitute(
        title=_text(title),
        notes="".join(f'<p class="note" role="alert">{_text(note)}</p>' for note in notes),
        figures="".join(
            f"<tr><th>{_text(name)}</th><td>{_text(value)}</td></tr>"
            for name, value in figures.items()
        ),
        thinned=thinned,
        data=json.dumps(data),
        plotly=_plotly_js(),
        script=here.with_suffix(".js").read_text("utf-8"),
    )


def notebook_html(page: str) -> str:
    """A page inside a frame of its own, for Jupyter's ``_repr_html_``."""
    source = page.replace("&", "&amp;").replace('"', "&quot;").replace("<", "&lt;")
    return (
        '<iframe title="Actuated shape" sandbox="allow-scripts allow-downloads" '
        f'style="width: 100%; height: 720px; border: 0" srcdoc="{source}"></iframe>'
    )


def _scene(shape: Shape) -> tuple[dict[str, Any], int]:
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
    origin = _origin(shape.points)

    fields = {}
    for name in available_fields(shape):
        field = colour_field(shape, name)
        shift = origin[2] if name == "height" else 0.0
        fields[name] = {
            "label": field.label,
            "colours": field.colours,
            "mode": "vertex" if field.on_vertices else "cell",
            "limits": [limit - shift for limit in field.limits],
            "values": _packed(field.values[vertices if field.on_vertices else cells] - shift),
        }
    lines = {}
    for name, edges in (("border", border), ("crease", shape.creases), ("cut", shape.cuts)):
        ends = number[edges]
        lines[name] = _packed(ends[ends[:, 0] != ends[:, 1]], "<u4")
    return {
        "origin": origin.tolist(),
        "flat": [_packed(column) for column in (flat[vertices] - origin).T],
        "actuated": [_packed(column) for column in (shape.points[vertices] - origin).T],
        "triangles": [_packed(column, "<u4") for column in triangles[cells].T],
        "lines": lines,
        "fields": fields,
    }, int(cells.sum())


def _origin(points: Floats) -> Floats:
    """A round point near the sheet, if it is too far out for WebGL's single precision."""
    size, low = np.ptp(points, axis=0).max(), points.min(axis=0)
    far = np.abs(low) > 100 * size
    if not (size > 0 and far.any()):
        return np.zeros(3)
    return np.where(far, low.round(-int(np.floor(np.log10(size)))), 0.0)


def _packed(values: np.ndarray, dtype: str = "<f4") -> str:
    return b64encode(values.astype(dtype).tobytes()).decode()


def _text(text: str) -> str:
    # A file name that was not UTF-8 arrives with surrogates, which could not be saved.
    return escape(str(text)).encode(errors="replace").decode()


def _plotly_js() -> str:
    """The script that the plotly package ships, found without the cost of importing it."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise SetupError("the report needs Plotly; install it with: pip install plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
