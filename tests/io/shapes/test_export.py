import sys
from dataclasses import replace
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from analytic_shapes import cone, cube, moved, slit
from PIL import Image, ImageSequence

from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.io.pictures.animation import write_gif
from lcn_dolfinx.io.shapes.exports import to_pyvista, write_obj, write_series, write_stl
from lcn_dolfinx.io.shapes.shape_vtu import read_vtu

pytestmark = pytest.mark.one_rank


# meshio's reader overflows while it finds out that an STL file is text.
@pytest.mark.filterwarnings("ignore:overflow encountered")
@pytest.mark.parametrize(("write", "name"), [(write_stl, "a.stl"), (write_obj, "a.obj")])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_surface_files_keep_the_triangles(write, name, offset, tmp_path):
    shape = moved(slit(8), 0.008, offset)
    write(tmp_path / name, shape)
    mesh = meshio.read(tmp_path / name)
    corners = mesh.points[mesh.cells_dict["triangle"]]
    np.testing.assert_allclose(corners, shape.points[shape.triangles], rtol=0, atol=1e-8)


def test_series_holds_each_frame_and_no_final_fields(tmp_path):
    shape, path = cube(2), tmp_path / "flow & <more>.pvd"
    frames = [shape.points * [1, 1, t] for t in (0, 0.5, 1)]
    write_series(path, shape, 2 * frames, range(6))
    write_series(path, shape, frames, np.array([0, 0.1, 1e3]))
    entries = ElementTree.parse(path).findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [0, 0.1, 1e3]
    assert len(list(tmp_path.glob("*/*.vtu"))) == 3
    for entry, points in zip(entries, frames, strict=True):
        frame = read_vtu(tmp_path / entry.get("file"))
        np.testing.assert_array_equal(frame.points, points)
        assert set(frame.cell_data) == {"director", "s", "s0", "region"}


@pytest.mark.parametrize(("rows", "times"), [(None, [0]), (None, [1, 1]), (5, [0, 1])])
def test_series_refuses_frames_that_do_not_fit(rows, times, tmp_path):
    with pytest.raises(ValueError, match="frame"):
        write_series(tmp_path / "flow.pvd", cone(), [cone().points[:rows]] * 2, times)
    assert not list(tmp_path.iterdir())


def test_gif_keeps_its_camera_while_the_mesh_changes(tmp_path):
    small = cone(16)
    shapes = [replace(small, points=small.points / 2), cone(24)]
    write_gif(tmp_path / "a.gif", shapes, ["$", "full size"])
    widths = []
    with Image.open(tmp_path / "a.gif") as gif:
        for frame in ImageSequence.Iterator(gif):
            image = np.asarray(frame.convert("RGB"))
            assert (image[0, 0] == 255).all()
            widths.append((np.ptp(image, axis=2) > 40).any(axis=0).sum())
    assert widths == pytest.approx([widths[1] / 2, widths[1]], rel=0.03)
    assert (tmp_path / "a.gif").stat().st_size < 60_000


def test_missing_pyvista_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvista", None)
    with pytest.raises(SetupError, match="pip install pyvista"):
        to_pyvista(cone())
