"""Meshes that the user brings: ``.msh``, XDMF and VTU files, and ``.geo`` scripts."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.limits import MAX_MESH_BYTES
from lcn_dolfinx.case.schema import Tables
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.triangulation import Triangulation, edge_keys, sides
from lcn_dolfinx.io.meshes.mesh_formats import VTK, XDMF, read_xml_mesh
from lcn_dolfinx.io.meshes.msh import parse_msh, too_large
from lcn_dolfinx.io.text import read_bytes, read_text
from lcn_dolfinx.mesh.geo import run_geo


def given_mesh(spec: Tables) -> Triangulation:
    """The mesh of a case which has a ``mesh.file``."""
    table = spec.mesh
    assert table.file
    with blame(key="mesh.file"):
        return read_mesh(
            table.file,
            parameters=spec.parameters,
            h=table.h,
            max_cells=table.max_cells,
            facets=table.facet_file,
        )


def read_mesh(
    path: Path,
    *,
    parameters: Mapping[str, float],
    h: float | None,
    max_cells: int,
    facets: Path | None = None,
) -> Triangulation:
    """Read a ``.msh``, XDMF or VTU file, or run and mesh a ``.geo`` script.

    The others are only data. A ``.geo`` file is a program that can do whatever its user can.

    Args:
        path: The file.
        parameters: Variables for a script. They override its ``DefineConstant`` defaults.
        h: The largest mesh size for a script, which also gets it as the variable ``h``.
        max_cells: The most triangles to accept.
        facets: An XDMF or VTU file with more tagged edges and points.

    Raises:
        InputError: If the file does not give a valid flat mesh within the limit.
    """
    with blame(path):
        match path.suffix.lower():
            case suffix if facets or suffix in XDMF + VTK:
                mesh = read_xml_mesh(path, facets, max_cells)
            case ".msh":
                mesh = parse_msh(_msh_bytes(path), max_cells)
            case ".geo":
                mesh = run_geo(path, parameters, h, max_cells)
            case ".h5":
                raise InputError("give the .xdmf file that describes this one")
            case _:
                raise InputError("a mesh file must end in .msh, .geo, .xdmf, .vtu, .pvtu or .pvd")
        mesh = _without_repeats(mesh)
        if len(mesh.triangles) > max_cells:
            raise too_large(f"{len(mesh.triangles):,} triangles", max_cells)
        _check(mesh)
    return mesh


def _msh_bytes(path: Path) -> bytes:
    data = read_bytes(path, MAX_MESH_BYTES)
    # A binary file must not be decoded, and plain text need not be.
    if re.search(rb"(\A|\n)\$MeshFormat\r?\n", data[:4096]):
        return data
    text = read_text(path, MAX_MESH_BYTES)
    return text.encode()


def _without_repeats(mesh: Triangulation) -> Triangulation:
    """Format 2.2 lists an element once for each of its groups, and XDMF for each set of tags."""
    corners = np.sort(mesh.triangles, axis=1)
    order = np.lexsort((corners[:, 2], edge_keys(corners[:, :2])))
    new = np.r_[True, np.diff(corners[order], axis=0).any(axis=1)]
    keep = np.zeros(len(order), dtype=bool)
    keep[order[new]] = True
    number = np.empty_like(order)
    number[order] = (np.cumsum(keep) - 1)[order[new]][np.cumsum(new) - 1]
    return Triangulation(
        mesh.points,
        mesh.triangles[keep],
        {name: np.unique(number[cells]) for name, cells in mesh.surfaces.items()},
        {
            name: edges[np.sort(np.unique(edge_keys(edges), return_index=True)[1])]
            for name, edges in mesh.curves.items()
        },
        {name: np.unique(vertices) for name, vertices in mesh.vertices.items()},
    )


def _check(mesh: Triangulation) -> None:
    def near(vertices: Ints) -> str:
        return f"near {spot(mesh.points[vertices].mean(axis=0))}"

    edges = sides(mesh.triangles)
    squares = np.square(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]]).sum(axis=1)
    if (thin := mesh.areas <= 1e-12 * squares.reshape(-1, 3).max(axis=1)).any():
        raise InputError(f"a triangle has zero area {near(mesh.triangles[thin.argmax()])}")
    _, first, edge, count = np.unique(
        edge_keys(edges), return_index=True, return_inverse=True, return_counts=True
    )
    if count.max() > 2:
        crowded = edges[first[count.argmax()]]
        raise InputError(f"an edge has {count.max()} triangles {near(crowded)}")
    # Counter-clockwise neighbours run along their common edge in opposite directions.
    if (folded := np.abs(np.bincount(edge, np.sign(edges[:, 0] - edges[:, 1]))) > 1).any():
        raise InputError(f"two triangles overlap {near(edges[first[folded.argmax()]])}")
