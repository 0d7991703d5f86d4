import re
import sys

import gmsh
import meshio
import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given, settings, strategies as st

from lcn_dolfinx.base.errors import InputError, SetupError
from lcn_dolfinx.mesh import mesh_files
from lcn_dolfinx.mesh.gmsh_session import extract, gmsh_model

REFERENCE = ROOT / "tests/data" / "lifted-square-32.msh"
FORMATS = [(2.2, 0), (2.2, 1), (4.1, 0), (4.1, 1)]
SHAPE = """
DefineConstant[ width = {1, Name "width"}, h = 0.5 ];
Point(1) = {0, 0, 0, h}; Point(2) = {width, 0, 0, h};
Point(3) = {width, 1, 0, h}; Point(4) = {0, 1, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Line(5) = {1, 3};
Curve Loop(1) = {1, 2, -5}; Plane Surface(1) = {1};
Curve Loop(2) = {-4, -3, -5}; Plane Surface(2) = {2};
Point(9) = {5, 5, 0, h};
"""
GROUPS = """
Physical Surface("all") = {1, 2}; Physical Surface("coin é") = {1}; Physical Surface(7) = {2};
Physical Curve("fold") = {5}; Physical Curve("lines") = {-5, 1}; Physical Point("pin") = {3, 9};
"""
SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
HALVES = [(2, 1, 2, 3), (2, 1, 3, 4)]


def read(path, content=None, h=None, max_cells=10**5, **parameters):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return mesh_files.read_mesh(path, parameters=parameters, h=h, max_cells=max_cells)


def saved(folder, script, version, binary, *options):
    (folder / "in.geo").write_text(script, encoding="utf-8")
    with gmsh_model() as session:
        session.merge(str(folder / "in.geo"))
        session.model.mesh.generate(2)
        session.option.setNumber("Mesh.MshFileVersion", version)
        session.option.setNumber("Mesh.Binary", binary)
        for option in options:
            session.option.setNumber(option, 1)
        session.write(str(folder / "out.msh"))
    return (folder / "out.msh").read_bytes()


def written(points, elements):
    """Format 2.2, with node numbers far apart. An element is its type and its nodes."""
    nodes = [f"{i * 10**9} {x} {y} {z}" for i, (x, y, z) in enumerate(points, 1)]
    cells = [
        f"{i} {kind} 2 1 1 " + " ".join(str(node * 10**9) for node in row)
        for i, (kind, *row) in enumerate(elements, 1)
    ]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *nodes[::-1]]
    lines += ["$EndNodes", "$Elements", len(cells), *cells, "$EndElements"]
    return "\n".join(map(str, lines))


def assert_square_with_groups(mesh):
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() == pytest.approx(1)
    assert len(np.unique(mesh.triangles)) == len(mesh.points)
    areas = {name: mesh.areas[cells].sum() for name, cells in mesh.surfaces.items()}
    assert areas == pytest.approx({"all": 1, "coin é": 0.5, "7": 0.5})
    x, y = mesh.centroids[mesh.surfaces["coin é"]].T
    assert (x > y).all()
    lengths = {
        name: np.linalg.norm(np.diff(mesh.points[edges], axis=1), axis=2).sum()
        for name, edges in mesh.curves.items()
    }
    assert lengths == pytest.approx({"fold": 2**0.5, "lines": 1 + 2**0.5})
    assert mesh.points[mesh.vertices["pin"]].tolist() == [[1, 1]]


def test_reference_mesh():
    mesh = read(REFERENCE)
    assert (len(mesh.points), len(mesh.triangles)) == (1355, 2580)
    assert set(mesh.surfaces) == {"south", "east", "north", "west", "center"}
    assert mesh.areas[mesh.surfaces["center"]].sum() == pytest.approx(0.25)
    assert set(mesh.curves) == {"creases"}


@pytest.mark.parametrize(("version", "binary"), FORMATS)
def test_formats(tmp_path, version, binary):
    path = tmp_path / "a.msh"
    assert_square_with_groups(read(path, saved(tmp_path, SHAPE + GROUPS, version, binary)))
    bare = read(path, saved(tmp_path, SHAPE, version, binary))
    assert bare.areas.sum() == pytest.approx(1)
    assert not bare.surfaces
    assert not bare.curves


@pytest.mark.parametrize("binary", [0, 1])
def test_parametric_nodes_and_entities_without_groups(tmp_path, binary):
    data = saved(tmp_path, SHAPE + GROUPS, 4.1, binary, "Mesh.SaveAll", "Mesh.SaveParametric")
    assert_square_with_groups(read(tmp_path / "a.msh", data))


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("flavour", ["gmsh22", "gmsh"])
def test_files_from_meshio(tmp_path, flavour, binary):
    cells = [("triangle", [[0, 1, 2], [0, 3, 2]])]
    meshio.write_points_cells(
        tmp_path / "a.msh", np.array(SQUARE, float), cells, file_format=flavour, binary=binary
    )
    assert read(tmp_path / "a.msh").areas.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    texts = {"a.geo": SHAPE + GROUPS, "a.MSH": saved(tmp_path, SHAPE + GROUPS, 4.1, 0).decode()}
    for name, text in texts.items():
        data = text.replace("\n", "\r\n").encode(encoding)
        assert_square_with_groups(read(tmp_path / name, data))


def test_gaps_and_unused_nodes(tmp_path):
    mesh = read(tmp_path / "a.msh", written([*SQUARE, (9, 9, 9)], HALVES))
    assert mesh.points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1]]
    assert mesh.triangles.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize(
    ("points", "elements", "cause"),
    [
        ([*SQUARE[:3], (0, 1, 0.1)], HALVES, "must be flat"),
        ([*SQUARE[:3], (0, "nan", 0)], HALVES, "not finite"),
        ([*SQUARE[:3], (0, "0,5", 0)], HALVES, "decimals with a point"),
        (SQUARE, [(4, 1, 2, 3, 4)], "tetrahedra"),
        (SQUARE, [(1, 1, 2)], "no triangles"),
        (SQUARE, [(2, 1, 2, 5)], "not listed"),
        ([*SQUARE, (2, 0, 0)], [*HALVES, (2, 1, 2, 5)], r"zero area near \(1, 0\)"),
        ([*SQUARE, (2, 0, 0)], [*HALVES, (2, 1, 3, 5)], "edge has 3 triangles"),
        (SQUARE, [(2, 1, 2, 3), (2, 1, 2, 4)], "overlap"),
        (SQUARE, [*HALVES, (1, 2, 4)], "does not run along edges"),
        ([*SQUARE, (2, 0, 0)], [*HALVES, (1, 2, 5)], "does not run along edges"),
    ],
)
def test_bad_meshes(tmp_path, points, elements, cause):
    with pytest.raises(InputError, match=cause) as error:
        read(tmp_path / "a.msh", written(points, elements))
    assert error.value.file == tmp_path / "a.msh"


def test_bad_files(tmp_path, monkeypatch):
    text = written(SQUARE, HALVES)
    for content, cause in [
        (text[:-20], "truncated"),
        (text.replace("$Elements\n2", "$Elements\n1"), "damaged"),
        (text.replace("$Elements\n2", "$Elements\n999999999999"), "too large"),
        (text.replace("2.2 0", "4 0"), "format 4 is not supported"),
        (text.replace("4000000000 0 1", "3000000000 0 1"), "same number"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(tmp_path / "a.msh", content)
    with pytest.raises(InputError, match="2,580 triangles, for a limit of 2,579"):
        read(REFERENCE, max_cells=2579)
    with pytest.raises(InputError, match="must end in"):
        read(tmp_path / "a.stl", text)
    for name in ("missing.msh", "missing.geo"):
        with pytest.raises(InputError, match=name):
            read(tmp_path / name)
    monkeypatch.setattr(mesh_files, "MAX_MESH_BYTES", 100)
    with pytest.raises(InputError):
        read(REFERENCE)


def test_a_script_named_msh_is_not_run(tmp_path):
    with pytest.raises(InputError, match="not a gmsh mesh"):
        read(tmp_path / "a.msh", f'Printf("ran") > "{tmp_path / "trace"}";\n{SHAPE}')
    assert not (tmp_path / "trace").exists()


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    return folder / "a.msh", [saved(folder, SHAPE + GROUPS, *form) for form in FORMATS]


WORDS = [b"", b"-1", b"0", b"7", b"1e99", b"nan", b"99999999999", b"\n", b"\xff" * 8, b"\0" * 4]
EDITS = st.tuples(
    st.integers(0, 4000), st.booleans(), st.sampled_from(WORDS) | st.binary(max_size=4)
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, database=None, deadline=None, max_examples=250)
@given(which=st.integers(0, 3), edits=st.lists(EDITS, min_size=1, max_size=3))
@pytest.mark.one_rank
def test_damaged_files_give_a_mesh_or_an_input_error(samples, which, edits):
    path, data = samples[0], bytearray(samples[1][which])
    for at, whole_number, word in edits:
        start, end = at % len(data), at % len(data) + len(word)
        if whole_number:
            numbers = [match.span() for match in re.finditer(rb"[\d.]+", data)]
            start, end = numbers[at % len(numbers)]
        data[start:end] = word
    try:
        mesh = read(path, data)
    except InputError as error:
        assert len(error.cause) < 300
    else:
        assert mesh.areas.min() > 0
        assert len(np.unique(mesh.triangles)) == len(mesh.points)


def test_every_truncation_is_refused(samples):
    for data in samples[1]:
        for end in range(0, len(data) - 1, 37):
            with pytest.raises(InputError):
                read(samples[0], data[:end])


def test_parameters_and_size_reach_a_script(tmp_path):
    path = tmp_path / "a.geo"
    mesh = read(path, SHAPE, width=2, h=0.1)
    assert mesh.areas.sum() == pytest.approx(2)
    assert mesh.areas.mean() == pytest.approx(3**0.5 / 4 * 0.1**2, rel=0.2)
    assert read(path).areas.sum() == pytest.approx(1)
    assert read(path, "h = 1;" + SHAPE + "Mesh.MeshSizeMax = 1;", h=0.1).areas.max() < 0.01
    with pytest.raises(InputError, match="overwrites the parameter 'width'"):
        read(path, "width = 1;" + SHAPE, width=2)


@pytest.mark.parametrize("end", ["", "\n"])
def test_a_script_includes_its_neighbour(tmp_path, end):
    (tmp_path / "shape.geo").write_text(SHAPE)
    mesh = read(tmp_path / "a.geo", 'Include "shape.geo";\nPhysical Curve("fold") = {5};' + end)
    assert set(mesh.curves) == {"fold"}


def test_a_script_keeps_its_own_mesh(tmp_path):
    coarse = read(tmp_path / "a.geo", SHAPE + "Mesh 2;\n")
    fine = read(tmp_path / "a.geo", SHAPE + "Mesh 2; RefineMesh; // Exit;\n")
    assert len(fine.triangles) == 4 * len(coarse.triangles)


@pytest.mark.one_rank
def test_the_size_estimate_admits_a_mesh_at_the_limit(tmp_path):
    count = len(read(tmp_path / "a.geo", SHAPE, h=0.011).triangles)
    assert len(read(tmp_path / "a.geo", h=0.011, max_cells=count).triangles) == count


@pytest.mark.parametrize(
    ("script", "h", "cause"),
    [
        (SHAPE, 1e-5, "too large: about 2[0-9],000,000,000 triangles"),
        ("h = 1e-4;" + SHAPE, None, "too large: about"),
        (SHAPE + "Transfinite Curve{:} = 9000; Transfinite Surface{:};", None, "too large: about"),
        (SHAPE + "Line(6) = {1, ;", None, "line 9.*syntax error"),
        (SHAPE + "a = 2 × 3;", None, "line 9.*syntax error"),
        (SHAPE + "Exit;", None, "Exit"),
        (SHAPE + "Extrude {0, 0, 1} { Surface{1}; }", None, "volume"),
        (SHAPE + 'Line(6) = {2, 4}; Physical Curve("c") = {6};', None, "'c' does not run along"),
        ("", None, "no surface"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_scripts(tmp_path, script, h, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.geo", script, h=h)
    assert not gmsh.isInitialized()
    assert read(tmp_path / "a.geo", SHAPE).areas.sum() == pytest.approx(1)


def test_a_session_of_the_user_is_left_as_it_was(tmp_path):
    options = {"General.Terminal": 0, "Mesh.RecombineAll": 1, "Mesh.MeshSizeMax": 0.1 + 0.2}
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("mine")
        gmsh.model.geo.addPoint(0, 0, 0, tag=1)
        gmsh.model.geo.synchronize()
        gmsh.model.add("other")
        gmsh.model.setCurrent("mine")
        gmsh.parser.setNumber("width", [3])
        models = gmsh.model.list()
        mesh = read(tmp_path / "a.geo", SHAPE + GROUPS + "Mesh.Algorithm = 5;")
        assert_square_with_groups(mesh)
        assert (gmsh.model.list(), gmsh.model.getCurrent()) == (models, "mine")
        assert gmsh.model.getEntities() == [(0, 1)]
        assert {name: gmsh.option.getNumber(name) for name in options} == options
        assert gmsh.option.getNumber("Mesh.Algorithm") == 6
        assert list(gmsh.parser.getNumber("width")) == [3]
    finally:
        gmsh.finalize()


def test_an_empty_model_has_no_triangles():
    with gmsh_model() as session, pytest.raises(InputError, match="no triangles"):
        extract(session)


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "gmsh")
    with pytest.raises(SetupError, match="libglu1-mesa"), gmsh_model():
        pass
