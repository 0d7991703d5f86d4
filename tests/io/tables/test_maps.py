"""Director maps, scalar maps and masks."""

import pickle
import struct

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from PIL import Image

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.tables.maps import read_map
from lcn_dolfinx.io.tables.mask import read_mask

pytestmark = pytest.mark.one_rank

UNIT = (0, 1, 0, 1)
X, Y = np.meshgrid(*[np.arange(-99.5, 100)] * 2, indexing="ij")


def save(path, values):
    if path.suffix == ".png":
        Image.fromarray(values).save(path)
    elif path.suffix == ".npy":
        np.save(path, values)
    else:
        np.savetxt(path, values, delimiter=",")
    return path


@pytest.mark.parametrize("name", ["s.csv", "s.npy"])
@pytest.mark.parametrize(
    ("rows", "values"),
    [
        ("y_down", [[31, 33, 35], [11, 13, 15]]),
        ("y_up", [[11, 13, 15], [31, 33, 35]]),
        ("x", [[11, 31], [13, 33], [15, 35]]),
    ],
)
def test_layouts_of_x_plus_ten_y(tmp_path, name, rows, values):
    field = read_map(save(tmp_path / name, values), unit=None, rows=rows, extent=(0, 6, 0, 4))
    field = pickle.loads(pickle.dumps(field))
    assert_allclose(field(np.array([[1, 3], [4.5, 1.25], [6, 0]])), [31, 17, 15])


@pytest.mark.parametrize(("clockwise", "sign"), [(False, 1), (True, -1)])
def test_angles_across_the_wrap(tmp_path, clockwise, sign):
    path = save(tmp_path / "a.csv", [[179, 3]])
    field = read_map(path, unit="deg", rows="y_up", extent=UNIT, clockwise=clockwise)
    assert_allclose(np.degrees(field(np.array([[0.5, 0.5], [0, 0]]))), [sign, -sign])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_png_depths(tmp_path, dtype):
    white = np.iinfo(dtype).max
    path = save(tmp_path / "s.png", np.array([[white], [1]], dtype))
    field = read_map(path, unit=None, rows="y_down", extent=UNIT, value_range=(2, 3))
    assert_allclose(field(np.array([[0, 1], [0, 0]])), [3, 2 + 1 / white], rtol=1e-12)


def test_a_map_with_no_data_outside_covers_its_own_mask(tmp_path):
    path = save(tmp_path / "a.npy", np.where(np.hypot(X, Y) < 90, np.arctan2(Y, X) + 7, np.nan))
    where = {"rows": "x", "extent": (-1, 1, -1, 1)}
    field = read_map(path, unit="rad", **where)
    rim = shapely.get_coordinates(read_mask(path, **where).segmentize(0.002))
    # One pixel subtends 1/90 rad there.
    assert abs(np.sin(field(rim) - np.arctan2(rim[:, 1], rim[:, 0]) - 7)).max() < 1 / 90
    for point, cause in [([0.95, 0], r"\(0.95, 0\).*no data"), ([0, 1.1], r"\(0, 1.1\).*extent")]:
        with pytest.raises(InputError, match=cause):
            field(np.array([[0, 0], point]))


def test_scattered(tmp_path):
    path = tmp_path / "t.csv"
    rows = [f"{y},{x},{x + 2 * y}" for x in range(5) for y in range(5)]
    path.write_text("\n".join(["Y,X,s", *rows, "0,0,0", "9,9,"]))
    field = pickle.loads(pickle.dumps(read_map(path, unit=None, rows="scattered", column="s")))
    assert_allclose(field(np.array([[1.5, 2.25], [4.9, 1.4]])), [6, 6])
    with pytest.raises(InputError, match=r"does not cover the point \(5.5, 1\)"):
        field(np.array([[5.5, 1]]))
    path.write_text("x,y,angle\n0,0,179\n2,0,1\n1,1,0\n")
    assert_allclose(read_map(path, unit="deg", rows="scattered")([[1, 0.1]]), 0, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,angle (deg)\n0,0,1\n1,0,1\n0,1,1", 'but unit is "rad"'),
        ("0,0,1\n1,1,1\n2,2,1", "not on one line"),
        ("0,0,1\n1,0,1\n0,1,1\n0,1,2", "listed twice"),
    ],
)
def test_bad_scattered(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_map(tmp_path / "t.csv", unit="rad", rows="scattered")


@pytest.mark.parametrize(
    ("name", "values", "options", "cause"),
    [
        ("a.png", np.zeros((2, 2), np.uint8), {}, "needs range"),
        ("a.png", np.array([[[9, 0, 0]]], np.uint8), {"value_range": (0, 1)}, "greyscale"),
        ("a.csv", [[1]], {"value_range": (0, 1)}, "PNG images only"),
        ("a.csv", [[1]], {"extent": None}, "needs extent"),
        ("a.csv", [[1]], {"extent": (0, 0, 1, 1)}, "xmin < xmax"),
        ("a.npy", np.array([[1j]]), {}, "not real numbers"),
        ("a.npy", np.ones(3), {}, "shape"),
        ("a.npy", [[np.inf]], {}, "infinite"),
    ],
)
def test_bad_grids(tmp_path, name, values, options, cause):
    options = {"unit": "deg", "rows": "y_up", "extent": UNIT} | options
    with pytest.raises(InputError, match=cause):
        read_map(save(tmp_path / name, values), **options)


def test_huge_and_truncated_files(tmp_path):
    png = save(tmp_path / "a.png", np.ones((9, 9), np.uint8)).read_bytes()
    npy = save(tmp_path / "a.npy", np.ones((9, 9))).read_bytes()
    for name, data, cause in [
        ("a.png", png[:16] + struct.pack(">II", 10**5, 10**5) + png[24:], "limit"),
        ("a.npy", npy.replace(b"(9, 9), }" + b" " * 8, b"(99999, 99999), }"), "truncated"),
        ("a.png", png[:-20], "truncated"),
        ("a.npy", npy[:-1], "truncated"),
    ]:
        (tmp_path / name).write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_mask(tmp_path / name, rows="x", extent=UNIT)


def trace(tmp_path, sheet):
    return read_mask(save(tmp_path / "m.npy", sheet), rows="x", extent=(-100, 100, -100, 100))


def test_rectangles_keep_their_corners(tmp_path):
    sheet = (abs(X) < 80) & ~((X > 0) & (Y > 50)) & ~((abs(X) < 30) & (abs(Y) < 1))
    exact = shapely.box(-80, -100, 80, 100) - shapely.box(0, 50, 80, 100)
    assert trace(tmp_path, sheet).normalize() == (exact - shapely.box(-30, -1, 30, 1)).normalize()


def test_slanted_sides_are_straight(tmp_path):
    exact = shapely.affinity.rotate(shapely.box(-70, -50, 70, 50), 16)
    outline = trace(tmp_path, shapely.contains_xy(exact, X, Y))
    assert len(outline.exterior.coords) == 5
    assert outline.hausdorff_distance(exact) < 0.5


def test_a_disc_is_round(tmp_path):
    rim = shapely.get_coordinates(trace(tmp_path, np.hypot(X, Y) < 90))
    assert abs(np.hypot(*rim.T) - 90).max() < 0.5
    assert np.hypot(*np.diff(rim, axis=0).T).min() > 2


def test_image_masks_are_upright_and_in_one_piece(tmp_path):
    image = np.full((10, 10), 20, np.uint8)
    image[:4, :6] = 230
    outline = read_mask(save(tmp_path / "m.png", image), rows="y_down", extent=UNIT)
    assert_allclose(outline.bounds, [0, 0.6, 0.6, 1])
    image[9, 9] = 255
    with pytest.raises(InputError, match=r"2 separate pieces.*\(0.95, 0.05\)"):
        read_mask(save(tmp_path / "m.png", image), rows="y_down", extent=UNIT)
