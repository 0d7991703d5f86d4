"""A small file cannot ask for much memory, or for a file outside its folder."""

import base64
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from helpers import ROOT

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings.drawing import read_drawing
from lcn_dolfinx.io.meshes import mesh_xml
from lcn_dolfinx.io.meshes.mesh_formats import companions, read_xml_mesh
from lcn_dolfinx.io.shapes.shape_vtu import read_vtu
from lcn_dolfinx.simulation.results.checkpoint import Checkpoint
from lcn_dolfinx.simulation.results.folder import Folder

pytestmark = pytest.mark.one_rank

NESTED = ROOT / "tests/data/faults/nested.vtu"
VTU = "<VTKFile" + NESTED.read_text().partition("<VTKFile")[2].replace("&b;", "reference")
XDMF = """<Xdmf><Domain><Grid><Topology TopologyType="Triangle"><DataItem Dimensions="1 3">0 1 2
</DataItem></Topology><Geometry GeometryType="XY"><DataItem Dimensions="3 2" Format="HDF">a.h5:/x
</DataItem></Geometry></Grid></Domain></Xdmf>"""
CORNERS = np.array([[0, 0], [1, 0], [0, 1]], float)


def mesh(path):
    return read_xml_mesh(path, None, 4_000_000)


def refused(read, path, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


def zeros(blocks, attributes=""):
    """An array of 2²⁰ bytes a block."""
    block = zlib.compress(bytes(2**20))
    head = np.array([blocks, 2**20, 0, *[len(block)] * blocks], "<u4").tobytes()
    text = (base64.b64encode(head) + base64.b64encode(block * blocks)).decode()
    return f'<DataArray type="Int8" Name="a" format="binary" {attributes}>{text}</DataArray>'


@pytest.fixture
def xdmf(tmp_path):
    (tmp_path / "in").mkdir()
    with h5py.File(tmp_path / "in/a.h5", "w") as file:
        file.create_dataset("x", data=CORNERS, compression="gzip", shuffle=True, fletcher32=True)
    (tmp_path / "in/a.xdmf").write_text(XDMF)
    return tmp_path / "in/a.xdmf"


def test_lengths_are_checked_before_inflating(tmp_path):
    path = tmp_path / "a.vtu"
    for read in (mesh, read_vtu):
        path.write_text(VTU.replace("<CellData>", "<CellData>" + zeros(50)))
        refused(read, path, "far more numbers")
        text = VTU.replace('NumberOfCells="1"', f'NumberOfCells="{50 * 2**20}"')
        path.write_text(text.replace("<Cells>", "<Cells>" + zeros(50).replace('"a"', '"offsets"')))
        refused(read, path, "far more numbers")
    wide = zeros(50, f'NumberOfComponents="{50 * 2**20}"')
    path.write_text(VTU.replace("<CellData>", "<CellData>" + wide))
    refused(read_vtu, path, "far more numbers")


def test_the_arrays_of_all_pieces_count_together(tmp_path, monkeypatch):
    monkeypatch.setattr(mesh_xml, "FREE_NUMBERS", 40)
    monkeypatch.setattr(mesh_xml, "NUMBERS_PER_BYTE", 0)
    for name in "ab":
        (tmp_path / f"{name}.vtu").write_text(VTU)
    assert mesh(tmp_path / "a.vtu").areas.tolist() == [0.5]
    pieces = '<VTKFile><P><Piece Source="a.vtu"/><Piece Source="b.vtu"/></P></VTKFile>'
    (tmp_path / "a.pvtu").write_text(pieces)
    refused(mesh, tmp_path / "a.pvtu", "far more numbers")


def test_declarations_in_a_doctype(xdmf):
    for read in (mesh, read_vtu):
        refused(read, NESTED, "entities")
    for declaration in ('ATTLIST Grid a CDATA "b"', 'ENTITY % a "b"', "ELEMENT a ANY"):
        xdmf.write_text(f"<!DOCTYPE Xdmf [<!{declaration}>]>{XDMF}")
        refused(mesh, xdmf, "declarations in a DOCTYPE")
    xdmf.write_text(f'<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []><!-- no <!ENTITY here -->{XDMF}')
    assert mesh(xdmf).areas.tolist() == [0.5]


def test_declarations_in_an_svg(tmp_path):
    def svg(declarations, body=""):
        head = '<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd" '
        square = '<path d="M0 0H2V2H0Z" stroke="black"/>'
        (tmp_path / "a.svg").write_text(f"{head}[{declarations}]><svg>{square}{body}</svg>")
        return tmp_path / "a.svg"

    assert read_drawing(svg('<!ATTLIST svg xmlns:x CDATA #FIXED "x">')).outline.area == 4
    refused(read_drawing, svg('<!ATTLIST path transform CDATA "scale(2)">'), "'transform'")
    refused(read_drawing, svg(f'<!ENTITY a "{"0 " * 5000}">', "&a;" * 5000), "too much text")
    refused(read_drawing, svg("", "<g>" * 600 + "</g>" * 600), "nest")


def test_data_behind_a_link_that_leaves_the_folder(xdmf, tmp_path):
    (tmp_path / "staged").mkdir()
    for name in ("a.xdmf", "a.h5"):
        (tmp_path / "staged" / name).symlink_to(xdmf.with_name(name))
    assert mesh(tmp_path / "staged/a.xdmf").areas.tolist() == [0.5]
    (link := xdmf.with_name("a.h5")).rename(tmp_path / "a.h5")
    link.symlink_to(tmp_path / "a.h5")
    xdmf.with_name("up").symlink_to(tmp_path)
    for name in ("a.h5", "up/a.h5"):
        xdmf.write_text(XDMF.replace("a.h5", name))
        for read in (mesh, companions):
            refused(read, xdmf, "a link that leads out of its folder")


def test_hdf5_arrays_that_lie_elsewhere_or_inflate(xdmf, tmp_path):
    CORNERS.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["x"] = CORNERS
        layout = h5py.VirtualLayout((3, 2), float)
        layout[:] = h5py.VirtualSource(file["x"])
    with h5py.File(xdmf.with_name("a.h5"), "r+") as file:
        file["link"] = h5py.ExternalLink(tmp_path / "b.h5", "/")
        file.create_dataset("stored", (3, 2), float, external=[(tmp_path / "raw", 0, 48)])
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("long", (10**7, 2), float)
        file.create_dataset("chunk", (3, 2), float, maxshape=(None, 2), chunks=(10**7, 2))
    causes = dict.fromkeys(("link/x", "stored", "virtual"), "only a link")
    causes |= dict.fromkeys(("long", "chunk"), "far more numbers")
    for name, cause in causes.items():
        xdmf.write_text(XDMF.replace(":/x", f":/{name}"))
        refused(mesh, xdmf, cause)


def test_far_more_cells_than_nodes(xdmf):
    xdmf.write_text(XDMF.replace('"1 3">0 1 2', '"400 3">' + "0 1 2 " * 400))
    refused(mesh, xdmf, "400 cells on 3 nodes")


def test_an_archive_that_inflates(tmp_path):
    with zipfile.ZipFile(tmp_path / "checkpoint.npz", "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("header", bytes(20 * 2**20))
    refused(lambda folder: Checkpoint.read(Folder(folder)), tmp_path, "damaged")
