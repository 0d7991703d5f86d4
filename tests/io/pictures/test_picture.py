import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from analytic_shapes import cone, cube, graph, moved, ribbon, saddle, slit
from helpers import ROOT
from PIL import Image

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.surface import unit
from lcn_dolfinx.io.pictures import picture, render, style
from lcn_dolfinx.io.pictures.colouring import FIELDS
from lcn_dolfinx.io.pictures.raster import Raster, Window

pytestmark = pytest.mark.filterwarnings("error")


def axes():
    return style.panel(style.new_figure(3, 3, dpi=80), 0, 0, 3, 3)


def pixels(ax):
    ax.figure.canvas.draw()
    return np.array(ax.figure.canvas.buffer_rgba())[:, :, :3].astype(int)


def view(shape, **options):
    picture.draw_shape(ax := axes(), shape, **options)
    return pixels(ax)


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found.get_xydata()


def length(ax, label):
    return np.nansum(np.hypot(*np.diff(line(ax, label), axis=0).T))


def test_raster_agrees_with_a_ray_through_each_pixel():
    corners = np.random.default_rng(0).uniform(0, 1, (40, 3, 3))
    points = corners.reshape(-1, 3)
    # The window shows only a part, so triangles are clipped on all sides.
    window = Window(np.array([0.2, 0.1]), 0.01, 60, 70)
    rays = np.stack(np.meshgrid(np.arange(60), np.arange(70)), -1) * window.step + window.origin
    weights = np.einsum(
        "yxd,tdk->yxtk",
        np.insert(rays, 2, 1, axis=2),
        np.linalg.inv(np.insert(corners[:, :, :2], 2, 1, axis=2)),
    )
    depth = np.where((weights > 0).all(axis=3), np.vecdot(weights, corners[:, :, 2]), -1)
    hit = depth.max(axis=2) > 0
    raster = Raster(window, points, np.arange(120).reshape(-1, 3))
    np.testing.assert_array_equal(raster.front, np.where(hit, depth.argmax(axis=2), -1))
    np.testing.assert_allclose(
        raster.interpolate(corners[:, :, 2]), np.where(hit, depth.max(axis=2), np.nan)
    )


def test_raster_has_no_cracks_where_edges_pass_through_pixel_centres():
    shape = saddle(160)
    raster = Raster(Window(np.full(2, -0.95), 1 / 160, 300, 300), shape.points, shape.triangles)
    rows, columns = np.indices(raster.front.shape)
    assert (raster.front >= 0).all()
    found = shape.reference[shape.triangles[raster.front]].mean(axis=2)
    assert np.abs(found - (np.stack([columns, rows], axis=2) / 160 - 0.95)).max() < 2 / 160


def test_creases_behind_the_cube_are_hidden():
    picture.draw_shape(ax := axes(), cube(), elevation=30, azimuth=-60)
    x, y, _ = np.linalg.norm(render.camera(30, -60)[:, :2], axis=1)
    # Of five creases, three face the camera: two along y and one along x.
    assert length(ax, "crease") == pytest.approx(x + 2 * y, rel=0.02)


def test_a_crease_at_the_bottom_of_a_steep_valley_shows():
    shape = graph(lambda x, y: 6 * np.abs(x))
    floor = np.flatnonzero(np.abs(shape.reference[:, 0]) < 1e-9)
    shape = replace(shape, creases=np.column_stack([floor[:-1], floor[1:]]))
    picture.draw_shape(ax := axes(), shape, elevation=90, azimuth=-70)
    assert length(ax, "crease") == pytest.approx(2)


def test_the_cone_has_its_true_proportions_from_the_side():
    image = view(cone(), elevation=0)
    rows, columns = np.nonzero(image[:, :, 0] - image[:, :, 2] > 25)
    assert np.ptp(rows) / np.ptp(columns) == pytest.approx(0.6 / 1.6, rel=0.05)
    assert np.ptp(columns[rows == rows.min()]) < 10, "the tip points up"


def test_the_two_sides_differ_in_colour():
    (r, _, b), (r_below, _, b_below) = (view(cone(), elevation=e)[120, 120] for e in (60, -60))
    assert r > b and r_below < b_below


@pytest.mark.parametrize(("scale", "offset"), [(0.008, 5), (1000, 1e7)])
@pytest.mark.parametrize("field", [None, "curvature"])
def test_the_view_does_not_depend_on_units_or_place(field, scale, offset):
    difference = view(moved(slit(), scale, offset), field=field) - view(slit(), field=field)
    assert np.abs(difference).mean() < 0.1


def test_bounds_fix_the_frame():
    bounds, frames = saddle().points, []
    for shape in (cone(), saddle()):
        picture.draw_shape(ax := axes(), shape, bounds=bounds)
        frames.append(ax.axis())
    picture.draw_shape(ax := axes(), cone(), bounds=render.outermost(bounds))
    np.testing.assert_allclose([frames[0], ax.axis()], [frames[1]] * 2)


def test_limits_fix_the_colour_scale():
    (low, high) = (view(cone(), field="height", limits=pair) for pair in ((1, 2), (-2, -1)))
    assert low[120, 120, 2] > low[120, 120, 0] and high[120, 120, 2] < high[120, 120, 0]


def test_sizes_are_written_beside_the_shape():
    picture.draw_shape(ax := axes(), moved(cone(), 1000, 1e6), sizes=True)
    assert [text.get_text().split() for text in ax.texts] == [
        ["x", "1600"],
        ["y", "1600"],
        ["z", "600"],
    ]


@pytest.mark.parametrize("field", FIELDS)
def test_field_maps_put_each_value_in_its_place(field):
    shape = graph(lambda x, y: -((x + 1) ** 3) / 20)
    shape.cell_data.update(
        dict.fromkeys(["error", "temperature", "light"], shape.cell_data["metric_defect"])
    )
    picture.draw_field(ax := axes(), shape, field)
    (bar,) = ax.child_axes
    assert bar.get_ylabel() == FIELDS[field][0]
    image = ax.images[0].get_array().astype(int)
    along_x, along_y = (
        np.abs(image[40, 40] - far).sum() for far in (image[40, 200], image[200, 40])
    )
    assert (along_y > 3 * along_x) if field == "stress_l1" else (along_x > 3 * along_y)


def test_unknown_field_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'stress_l1'"):
        picture.draw_shape(axes(), cone(), field="stress")


def test_dashes_follow_the_director_and_stay_on_the_sheet():
    picture.draw_design(ax := axes(), cone(48))
    points = line(ax, "director")
    steps, radii = np.diff(points, axis=0), np.hypot(*points[1:].T)
    outer = np.isfinite(steps[:, 0]) & (radii > 0.5)
    radial = np.vecdot(unit(steps[outer]), unit(points[1:][outer]))
    assert outer.sum() > 1000 and np.abs(radial).max() < 0.15
    assert np.nanmax(radii) < 1.01


def test_design_tells_compatible_creases_from_the_rest():
    shape = cube()
    compatible = shape.reference[shape.creases, 0].mean(axis=1) < 1.5
    picture.draw_design(ax := axes(), shape, compatible)
    assert length(ax, "compatible crease") == pytest.approx(4)
    assert length(ax, "incompatible crease") == pytest.approx(1)
    assert {text.get_text() for text in ax.get_legend().texts} == {
        "director",
        f"λ = {0.55 ** (1 / 3):.3f}",
        "λ = 1",
        "compatible crease",
        "incompatible crease",
    }


def coloured(path):
    """Where a picture is not white, grey or black."""
    return np.ptp(np.asarray(Image.open(path).convert("RGB")), axis=2) > 40


@pytest.mark.parametrize(
    "shape", [moved(ribbon(), 2000 / 30, 1e6), moved(slit(opening=0), 0.008, 5)]
)
def test_picture_has_both_halves_whatever_the_title(shape, tmp_path):
    picture.save_picture(
        tmp_path / "shape.png", shape, "$\\frac{$ 日本 🙂 \0\t\udcff" + "long " * 99
    )
    left, right = np.array_split(coloured(tmp_path / "shape.png"), 2, axis=1)
    assert left.sum() > 3000 and right.sum() > 3000


def test_design_file_marks_creases(tmp_path):
    shape = cube()
    for name, value in (("good", True), ("bad", False)):
        picture.save_design(tmp_path / f"{name}.png", shape, "", np.full(len(shape.creases), value))
    good, bad = (np.asarray(Image.open(tmp_path / f"{name}.png")) for name in ("good", "bad"))
    assert (good[:, :, 0] > 2.0 * good[:, :, 1]).sum() == 0
    assert (bad[:, :, 0] > 2.0 * bad[:, :, 1]).sum() > 1000


def test_gallery_fills_rows_from_the_top_left(tmp_path):
    picture.save_gallery(tmp_path / "all.png", [cone(), cube(), saddle()], ["a", "$", "c"], 2)
    rows = np.array_split(coloured(tmp_path / "all.png"), 2)
    filled = [cell.any() for row in rows for cell in np.array_split(row, 2, axis=1)]
    assert filled == [True, True, True, False]
    with pytest.raises(ValueError, match="caption"):
        picture.save_gallery(tmp_path / "all.png", [cone()], [])


@pytest.mark.serial
def test_the_files_of_a_solve_need_no_slow_imports(tmp_path):
    script = f"""
import sys
sys.path.insert(0, {str(ROOT / "tests")!r})
from analytic_shapes import cone
from lcn_dolfinx.io.pictures import picture
from lcn_dolfinx.io.pictures import report
from lcn_dolfinx.io.shapes import shape_vtu
picture.save_picture("shape.png", cone(), "cone")
shape_vtu.write_vtu("shape.vtu", cone())
report.report_html(cone(), title="cone", figures={{}}, energies=[1])
print(*sorted({{"matplotlib.pyplot", "plotly", "scipy", "dolfinx"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split() == []
