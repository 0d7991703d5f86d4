from dataclasses import replace

import meshio
import numpy as np
import pytest
from analytic_shapes import cone, cube, moved, slit

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.shapes.shape_vtu import read_vtu, write_vtu

pytestmark = pytest.mark.one_rank


def shuffled_cube():
    shape, rng = cube(), np.random.default_rng(0)
    return replace(shape, creases=rng.permuted(rng.permutation(shape.creases), axis=1))


@pytest.mark.parametrize(
    "shape",
    [cone(), shuffled_cube(), moved(slit(), 0.008, 1e6), replace(slit(), creases=slit().cuts[::2])],
    ids=["cone", "cube", "far slit", "creases on cuts"],
)
def test_round_trip_is_exact(shape, tmp_path):
    write_vtu(tmp_path / "shape.vtu", shape)
    read = read_vtu(tmp_path / "shape.vtu")
    for name in ("reference", "points", "triangles", "creases", "cuts"):
        np.testing.assert_array_equal(getattr(read, name), getattr(shape, name), strict=True)
    assert read.cell_data.keys() == shape.cell_data.keys()
    for name, values in shape.cell_data.items():
        np.testing.assert_array_equal(read.cell_data[name], values, strict=True)


def test_other_readers_see_triangles_and_space_vectors(tmp_path):
    shape = cube()
    write_vtu(tmp_path / "shape.vtu", shape)
    mesh = meshio.read(tmp_path / "shape.vtu")
    assert [block.type for block in mesh.cells] == ["triangle"]
    for written, flat in (
        (mesh.point_data["reference"], shape.reference),
        (mesh.cell_data["director"][0], shape.cell_data["director"]),
    ):
        np.testing.assert_array_equal(written, np.pad(flat, ((0, 0), (0, 1))))


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:600] + b"AAAA" + data[604:],
        lambda data: data.replace(b'"reference"', b'"other"'),
        lambda data: data.replace(b'"director"', b'"other"'),
        lambda data: b"<html/>",
        lambda data: bytes(range(256)),
    ],
)
def test_damaged_file_is_named(damage, tmp_path):
    path = tmp_path / "shape.vtu"
    write_vtu(path, cone())
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=r"damaged|not a saved shape") as caught:
        read_vtu(path)
    assert caught.value.file == path


def test_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"none\.vtu: cannot be read"):
        read_vtu(tmp_path / "none.vtu")


def test_crease_off_the_mesh_is_not_dropped_silently(tmp_path):
    with pytest.raises(ValueError, match="not an edge"):
        write_vtu(tmp_path / "shape.vtu", replace(cone(), creases=np.array([[0, 1], [0, 99]])))
