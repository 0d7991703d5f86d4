"""XDMF and VTK meshes by their suffix, and the files that belong to them."""

from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.meshes.elements import assemble
from lcn_dolfinx.io.meshes.mesh_xml import Cells, tagged
from lcn_dolfinx.io.meshes.vtk import read_vtk, vtk_files
from lcn_dolfinx.io.meshes.xdmf import read_xdmf, xdmf_files

XDMF, VTK = (".xdmf", ".xmf"), (".vtu", ".pvtu", ".pvd")


def read_xml_mesh(path: Path, facets: Path | None, max_cells: int) -> Triangulation:
    """The mesh of a file, with the tagged edges and points of a second one."""
    points, parts = _read(path, max_cells)
    if not any(cells.corners > 2 for cells in parts):
        raise InputError("the file has no triangles or quadrilaterals; edges go in mesh.facet_file")
    if facets:
        others, more = _read(facets, max_cells)
        if not (more := [cells for cells in more if cells.corners < 3 and cells.data]):
            raise InputError("the file has no tagged edges or points", facets)
        if not np.array_equal(others, points):
            more = [cells._replace(nodes=cells.nodes + len(points)) for cells in more]
            points = np.vstack([points, others])
        parts += more
    return assemble(np.arange(len(points)), points, tagged(parts))


def companions(path: Path) -> list[Path]:
    """The files that must lie beside this one, under their own names, for it to be read."""
    with blame(path):
        return xdmf_files(path) if path.suffix.lower() in XDMF else vtk_files(path)


def _read(path: Path, max_cells: int) -> tuple[Floats, list[Cells]]:
    with blame(path):
        if (suffix := path.suffix.lower()) not in XDMF + VTK:
            raise InputError("with mesh.facet_file, both files must be XDMF or VTU")
        points, parts = (read_xdmf if suffix in XDMF else read_vtk)(path, max_cells)
        # A sheet has about two triangles and three edges for each node.
        if (count := sum(len(cells.nodes) for cells in parts)) > 100 * len(points):
            raise InputError(
                f"the file is damaged: it has {count:,} cells on {len(points):,} nodes"
            )
        return points, parts
