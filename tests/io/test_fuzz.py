"""Whatever a file holds, a reader gives a sound result or a short InputError."""

import io
import json
import re
from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import HealthCheck, given, settings, strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image
from tables import read_grid, read_table

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings.drawing import read_drawing
from lcn_dolfinx.io.drawings.fold_writer import write_fold
from lcn_dolfinx.io.tables.maps import read_map
from lcn_dolfinx.io.tables.mask import read_mask
from lcn_dolfinx.io.text import read_text

pytestmark = pytest.mark.one_rank

fuzz = settings(
    max_examples=50,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

SVG = b"""<svg width="9mm" viewBox="0 0 9 9"><style>g .a{stroke:#f00}</style>
<rect width="9" height="9" stroke="black"/><g transform="translate(1 1) scale(.5)">
<path id="p" class="a" d="M1 1L4 1q1 1 2 0a1 1 0 0 1 2 2"/></g><use href="#p" y="4" stroke="blue"/>
<polyline points="0,8 3,8 3,9" style="stroke:rgb(0,255,0)"/></svg>"""
FOLD = json.dumps(
    {
        "vertices_coords": [[0, 0], [2, 0], [2, 1], [0, 1]],
        "edges_vertices": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]],
        "edges_assignment": list("BBBBM"),
        "faces_vertices": [[0, 1, 2], [0, 2, 3]],
        "faces_lcn:director": [[0, 1], [1, 1]],
        "file_frames": [{"frame_parent": 0, "frame_inherit": True}],
    }
).encode()
DXF = (
    b"0 SECTION 2 ENTITIES 0 CIRCLE 8 outline 10 0 20 0 40 5 0 LINE 8 crease 10 0 20 0 11 5 21 0 "
    b"0 ARC 8 cut 10 0 20 0 40 2 50 10 51 80 0 ENDSEC 0 EOF "
).replace(b" ", b"\n")
TABLE = b'Title\nx;y;"angle (deg)"\n0;0;1,5\n1;0;170\n0;1;20\n1;1;3\n'
GRID = b"1.5,2,3\n4,,6\n7,8,9\n"
NPY, PNG = io.BytesIO(), io.BytesIO()
np.save(NPY, np.ones((3, 3)))
Image.new("L", (3, 3), 200).save(PNG, "png")

TOKENS = [b"", b"0", b"-1", b"3", b"1e308", b"1e-320", b"nan", b"null", b"[]", b'"', b";", b"\n"]


@st.composite
def damaged(draw, clean):
    """A file with a few words or numbers replaced, and perhaps cut short."""
    parts = re.split(rb"(\d+|[A-Za-z]+)", clean)
    for _ in range(draw(st.integers(0, 3))):
        index = draw(st.sampled_from(range(1, len(parts), 2)))
        parts[index] = draw(st.sampled_from(TOKENS) | st.binary(max_size=3))
    data = b"".join(parts)
    return data[: draw(st.integers(0, 5 * len(data)).map(lambda n: 5 * len(data) - n))]


def drawing(path):
    result = read_drawing(path)
    assert result.outline.is_valid and result.outline.area > 0
    assert len(result.folds) == len(result.creases)
    assert all(np.isfinite(line).all() for line in result.creases + result.cuts)


def grid(path):
    shades = (0, 180) if path.suffix == ".png" else None
    field = read_map(path, unit="deg", rows="y_down", extent=(0, 1, 0, 1), value_range=shades)
    assert np.isfinite(field(np.array([[0.3, 0.4]]))).all()
    assert read_mask(path, rows="y_down", extent=(0, 1, 0, 1)).is_valid


def scattered(path):
    assert np.isfinite(read_map(path, unit="deg", rows="scattered")([[0.3, 0.4]])).all()


def text(path):
    assert "\r" not in read_text(path, 999)


@pytest.mark.parametrize(
    ("name", "clean", "read"),
    [
        pytest.param(*case, id=case[0])
        for case in [
            ("a.svg", SVG, drawing),
            ("a.fold", FOLD, drawing),
            ("a.dxf", DXF, drawing),
            ("table.csv", TABLE, scattered),
            ("grid.csv", GRID, grid),
            ("a.npy", NPY.getvalue(), grid),
            ("a.png", PNG.getvalue(), grid),
            ("a.txt", "a = 1\r\nb = 2".encode("utf-16"), text),
        ]
    ],
)
@fuzz
@given(data=st.data())
def test_damaged_files(tmp_path, name, clean, read, data):
    path = tmp_path / name
    path.write_bytes(content := data.draw(damaged(clean)))
    try:
        read(path)
    except InputError as error:
        assert content != clean
        assert error.file == path and len(error.cause) < 300


@fuzz
@given(
    values=arrays(float, (4, 3), elements=st.floats(-1e6, 1e6), fill=st.nothing()),
    style=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", " ,"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    title=st.sampled_from(["", "Maße\r\n\r\n"]),
)
def test_numbers_survive_any_dialect(tmp_path, values, style, encoding, title):
    rows = [style[0].join(f"{x:.17e}".replace(".", style[1]) for x in row) for row in values]
    path = tmp_path / "a.csv"
    path.write_bytes((title + "\r\n".join(rows)).encode(encoding))
    assert (read_grid(path) == values).all()
    assert (read_table(path, "abc")["c"] == values[:, 2]).all()


@fuzz
@given(sheet=arrays(bool, (7, 7), fill=st.nothing()), zoom=st.integers(1, 4))
def test_masks_stay_near_their_pixels(tmp_path, sheet, zoom):
    sheet[3], sheet[:, 1::2] = True, True
    np.save(tmp_path / "a.npy", np.kron(sheet, np.ones((zoom, zoom))))
    outline = read_mask(tmp_path / "a.npy", rows="x", extent=(0, 7, 0, 7))
    x, y = np.nonzero(sheet)
    exact = shapely.union_all(shapely.box(x, y, x + 1, y + 1))
    assert outline.is_valid and outline.boundary.hausdorff_distance(exact.boundary) < 2 / zoom


@fuzz
@given(
    ends=arrays(int, (6, 4), elements=st.integers(0, 4), fill=st.nothing()),
    seed=st.integers(0, 99),
)
def test_shaky_lines_are_kept_and_round_trip(tmp_path, ends, seed):
    shaky = 25 * ends + np.random.default_rng(seed).uniform(-0.03, 0.03, ends.shape)
    body = "".join('<path stroke="red" d="M{} {}L{} {}"/>'.format(*row) for row in shaky)
    path = tmp_path / "a.svg"
    path.write_text(f'<svg><rect width="100" height="100" stroke="#000"/>{body}</svg>')
    first = read_drawing(path)
    lines = [*first.creases, first.outline.exterior.coords]
    found = shapely.MultiLineString([segment for line in lines for segment in pairwise(line)])
    drawn = shapely.linestrings(shaky.reshape(-1, 2, 2) * [1, -1] + [0, 100])
    assert found.is_simple
    assert found.buffer(0.2).covers(drawn[shapely.length(drawn) > 1]).all()
    write_fold(tmp_path / "a.fold", first)
    second = read_drawing(tmp_path / "a.fold", snap=0)
    assert second.outline.equals(first.outline)
    assert [c.tolist() for c in second.creases] == [c.tolist() for c in first.creases]
