"""Meshes as gmsh, meshio and DOLFINx write them give the same sheet and groups."""

import shutil

import h5py
import meshio
import numpy as np
import pytest
from helpers import ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.mesh.gmsh_session import gmsh_model
from lcn_dolfinx.mesh.mesh_files import read_mesh

HALVES = """
Point(1) = {0, 0, 0, .3}; Point(2) = {1, 0, 0, .3}; Point(3) = {2, 0, 0, .3};
Point(4) = {2, 1, 0, .3}; Point(5) = {1, 1, 0, .3}; Point(6) = {0, 1, 0, .3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6};
Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Physical Surface(1) = {1}; Physical Surface(2) = {2}; Physical Curve(4) = {6};
"""
FOLD = "Physical Curve(3) = {7};\n"
MIXED = HALVES + FOLD + "Recombine Surface{1};\n"
LOOSE = "Point(8) = {%g, 0, 0, .7}; Point(9) = {%g, 1, 0, .7}; Line(8) = {8, 9};"
LOOSE += "Physical Curve(3) = {8}; Physical Point(5) = {9};\n"


def read(path, facets=None, max_cells=10**4):
    return read_mesh(path, parameters={}, h=None, max_cells=max_cells, facets=facets)


def by_gmsh(folder, script, version=4.1, binary=0, parametric=0):
    (folder / "a.geo").write_text(script)
    with gmsh_model() as gmsh:
        gmsh.merge(str(folder / "a.geo"))
        gmsh.model.mesh.generate(2)
        options = {"MshFileVersion": version, "Binary": binary, "SaveParametric": parametric}
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.write(str(folder / "a.msh"))
    return folder / "a.msh"


def by_meshio(folder, script=MIXED):
    mesh = meshio.gmsh.read(by_gmsh(folder, script))
    return meshio.Mesh(mesh.points, mesh.cells, cell_data=mesh.cell_data)


def by_dolfinx(path, comm, cell="triangle", encoding="HDF5"):
    from dolfinx import fem, io, mesh as meshes

    mesh = meshes.create_rectangle(comm, [[0, 0], [2, 1]], [8, 4], meshes.CellType[cell])
    mesh.topology.create_connectivity(1, 2)
    if path.suffix == ".pvd":
        part = fem.Function(fem.functionspace(mesh, ("DG", 0)))
        part.interpolate(lambda x: 1.0 + (x[0] > 1))
        part.x.scatter_forward()
        with io.VTKFile(comm, path, "w") as file:
            file.write_function(part)
        return path
    cells = meshes.locate_entities(mesh, 2, lambda x: x[0] > -1)
    edges = meshes.locate_entities(mesh, 1, lambda x: np.isclose(x[0], 0) | np.isclose(x[0], 1))
    with io.XDMFFile(comm, path, "w", encoding=io.XDMFFile.Encoding[encoding]) as file:
        file.write_mesh(mesh)
        for dim, found, values in [(2, cells, (1, 2)), (1, edges, (4, 3))]:
            beyond = meshes.compute_midpoints(mesh, dim, found)[:, 0] > dim / 2
            tags = meshes.meshtags(mesh, dim, found, np.array(values, np.int32)[beyond.astype(int)])
            tags.name = f"tags{dim}"
            file.write_meshtags(tags, mesh.geometry)
    return path


def assert_halves(mesh, curves=True):
    assert mesh.areas.min() > 0
    assert len(np.unique(mesh.points, axis=0)) == len(mesh.points)
    assert mesh.areas.sum() == pytest.approx(2)
    for name, middle in [("1", 0.5), ("2", 1.5)]:
        cells = mesh.surfaces[name]
        assert mesh.areas[cells].sum() == pytest.approx(1)
        assert mesh.areas[cells] @ mesh.centroids[cells, 0] == pytest.approx(middle)
    for name, x in [("3", 1), ("4", 0)] if curves else []:
        ends = mesh.points[mesh.curves[name]]
        assert ends[..., 0] == pytest.approx(x)
        assert abs(np.diff(ends[..., 1])).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("order", "incomplete", "version", "binary"),
    [(1, 0, 2.2, 0), (2, 0, 2.2, 1), (2, 1, 4.1, 0), (3, 0, 4.1, 1), (5, 1, 2.2, 0)],
)
def test_quadrilaterals_high_orders_and_parametric_nodes(
    tmp_path, caplog, order, incomplete, version, binary
):
    script = MIXED + f"Mesh.ElementOrder = {order}; Mesh.SecondOrderIncomplete = {incomplete};\n"
    assert_halves(read(by_gmsh(tmp_path, script, version, binary, parametric=1)))
    assert_halves(read(tmp_path / "a.geo"))
    assert not caplog.text


def test_concave_quadrilateral_and_curved_sides(tmp_path, caplog):
    dart = [[0, 0, 0], [5, -0.5, 0], [4, 0, 0], [5, 0.5, 0]]
    meshio.write_points_cells(tmp_path / "a.vtu", np.array(dart), [("quad", [[0, 1, 2, 3]])])
    assert read(tmp_path / "a.vtu").areas.tolist() == [1, 1]
    disc = 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Mesh.ElementOrder = 2;\n'
    read(by_gmsh(tmp_path, disc))
    assert "curved sides" in caplog.text


def test_loose_curves(tmp_path):
    mesh = read(by_gmsh(tmp_path, HALVES + LOOSE % (1, 1)))
    assert_halves(mesh)
    assert mesh.points[mesh.vertices["5"]].tolist() == [[1, 1]]
    off = by_gmsh(tmp_path, HALVES + LOOSE % (1, 1.05))
    for path in (off, ROOT / "tests/data/faults/loose-curve.msh"):
        with pytest.raises(InputError, match="must be embedded"):
            read(path)


def test_loose_circle_with_other_nodes(tmp_path):
    script = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; Circle(2) = {0, 0, 0, 1};
    Transfinite Curve{1} = 31; Transfinite Curve{2} = %d;
    Physical Surface(1) = {1}; Physical Curve("rim") = {2};\n"""
    for nodes in (14, 31, 80):
        assert len(read(by_gmsh(tmp_path, script % nodes)).curves["rim"]) == 30


@pytest.mark.parametrize("order", [1, 2])
def test_files_from_meshio(tmp_path, order):
    mesh = by_meshio(tmp_path, MIXED + f"Mesh.ElementOrder = {order};\n")
    for kind in ("HDF", "XML", "Binary"):
        meshio.xdmf.write(tmp_path / "a.xdmf", mesh, data_format=kind)
        assert_halves(read(tmp_path / "a.xdmf"))
    for binary, compression, header in [
        (False, None, None),
        (True, None, "UInt64"),
        (True, "zlib", "UInt32"),
        (True, "lzma", "UInt64"),
    ]:
        meshio.vtu.write(tmp_path / "a.vtu", mesh, binary, compression, header)
        assert_halves(read(tmp_path / "a.vtu"))


def test_facets_in_a_file_of_their_own(tmp_path):
    mesh = by_meshio(tmp_path, HALVES + FOLD)
    for kind in ("triangle", "line"):
        data = {"name_to_read": [mesh.get_cell_data("gmsh:physical", kind)]}
        cells = {kind: mesh.get_cells_type(kind)}
        meshio.Mesh(mesh.points[:, :2], cells, cell_data=data).write(tmp_path / f"{kind}.xdmf")
    files = {"file": tmp_path / "triangle.xdmf", "facet_file": tmp_path / "line.xdmf"}
    assert_halves(read(*files.values()))
    case = lcn.Case(mesh=files, regions=[{"s": 0.5, "angle_deg": 0}])
    assert len(case.pack()[1]) == 4
    with pytest.raises(InputError, match="facet_file"):
        read(files["facet_file"])


def test_a_value_of_two_arrays_needs_its_array(tmp_path):
    points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]], float)
    data = {"a": [np.array([1, 2])], "b": [np.array([3, 1])], "c": [np.array([2.0, 2.0])]}
    cells = [("triangle", [[0, 1, 2], [0, 2, 3]])]
    meshio.write_points_cells(tmp_path / "a.vtu", points, cells, cell_data=data)
    groups = {name: cells.tolist() for name, cells in read(tmp_path / "a.vtu").surfaces.items()}
    assert "1" not in groups
    assert [groups[name] for name in ("a=1", "b=1", "2", "3")] == [[0], [1], [1], [0]]


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_files_from_dolfinx_on_all_ranks(tmp_path, cell):
    from mpi4py.MPI import COMM_SELF, COMM_WORLD

    folder = COMM_WORLD.bcast(tmp_path)
    by_dolfinx(folder / "a.xdmf", COMM_WORLD, cell)
    by_dolfinx(folder / "a.pvd", COMM_WORLD, cell)
    COMM_WORLD.barrier()
    assert_halves(read(folder / "a.xdmf"))
    assert_halves(read(by_dolfinx(tmp_path / "b.xdmf", COMM_SELF, cell, "ASCII")))
    for name in ("a.pvd", "a000000.pvtu"):
        assert_halves(read(folder / name), curves=False)
    if COMM_WORLD.size == 1:
        assert_halves(read(folder / "a_p0_000000.vtu"), curves=False)
    else:
        with pytest.raises(InputError, match=r"give a000000\.pvtu"):
            read(folder / "a_p0_000000.vtu")


def test_saved_shape_is_read_flat():
    path = ROOT / "tests/data/4ba1114/result/shape.vtu"
    mesh, saved = read(path), meshio.read(path)
    assert (mesh.points == saved.point_data["reference"][:, :2]).all()
    assert len(mesh.triangles) == len(saved.cells[0])
    assert "region=0" in mesh.surfaces


def test_the_data_of_an_xdmf_file_travels_with_its_case(tmp_path):
    by_meshio(tmp_path).write(tmp_path / "a.xdmf")
    case = lcn.Case(mesh={"file": tmp_path / "a.xdmf"}, regions=[{"s": 0.5, "angle_deg": 0}])
    (tmp_path / "inputs").mkdir()
    for name, source in case.pack()[1].items():
        shutil.copy(source, tmp_path / name)
    (tmp_path / "case.toml").write_text(case.pack()[0])
    assert_halves(read(tmp_path / "inputs/a.xdmf"))
    before = lcn.load(tmp_path).fingerprint()
    assert case.fingerprint() == before
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file["data0"][0, 0] -= 0.01
    assert case.fingerprint() != before


def test_bad_files(tmp_path):
    mesh, xdmf, vtu = by_meshio(tmp_path), tmp_path / "a.xdmf", tmp_path / "a.vtu"
    mesh.write(xdmf)
    mesh.write(vtu)
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        file["link"] = h5py.ExternalLink("a.h5", "data0")
    texts = {path: path.read_text() for path in (xdmf, vtu)}
    for path, old, new, cause in [
        (xdmf, "</Xdmf>", "", "truncated"),
        (xdmf, "a.h5", "../b.h5", "'b.h5', which must lie in the same folder"),
        (xdmf, "a.h5", "a.vtu", "not HDF5"),
        (xdmf, "/data0", "/link", "no array"),
        (xdmf, "Mixed", "Tetrahedron", "volume"),
        (xdmf, 'Dimensions="', 'Dimensions="1', "damaged"),
        (xdmf, 'Dimensions="', 'Dimensions="99999999', "too large"),
        (vtu, "eJ", "eK", "damaged"),
        (vtu, 'NumberOfCells="', 'NumberOfCells="1', "damaged"),
        (vtu, "ZLib", "LZ4", "with zlib"),
    ]:
        path.write_text(texts[path].replace(old, new))
        with pytest.raises(InputError, match=cause) as error:
            read(path)
        assert error.value.file == path
