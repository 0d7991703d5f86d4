"""Meshes and shapes, as the page draws them."""

from typing import Any

import numpy as np

from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import locate
from lcn_dolfinx.geometry.triangulation import CUTS, border_edges
from lcn_dolfinx.pictures.report import packed, scene
from lcn_dolfinx.results.figures import key_figures

DASHES = 500
SOLVER_FIGURES = ("converged", "steps", "steps on the way", "dofs", "metric defect", "solve time")


def flat_frame(meshed: MeshedCase) -> dict[str, Any]:
    """The sheet as it was meshed, and its director on an even grid."""
    mesh, design = meshed.mesh, meshed.design
    assert design
    spacing = (mesh.areas.sum() / DASHES) ** 0.5
    low, size = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0)
    spacing = min(max(spacing, (size.prod() / (8 * DASHES)) ** 0.5), size.min())
    axes = [
        a + (np.arange(n := max(round(d / spacing), 1)) + 0.5) * d / n
        for a, d in zip(low, size, strict=True)
    ]
    grid = np.stack(np.meshgrid(*axes), axis=2).reshape(-1, 2)
    cells, weights = locate(Shape.of(mesh), grid)
    grid, cells = (part[weights.min(axis=1) >= -1e-9] for part in (grid, cells))
    data = mesh.cell_data
    director, active = data["director"][cells], (data["s"] != 0) | (data["s0"] != 0)
    for k in np.unique(owners := data["region"][cells]):
        if design.regions[k].material.varies:
            director[owners == k] = _director(meshed, k, grid[owners == k], director[owners == k])
    return {
        "type": "flat",
        "points": packed(mesh.points, "<f8"),
        "triangles": packed(mesh.triangles, "<u4"),
        "owners": packed(data["region"], "<u4"),
        "active": packed(active, "<u1"),
        "regions": [region.key for region in design.regions],
        "border": packed(border_edges(mesh.triangles), "<u4"),
        "creases": packed(mesh.crease_edges, "<u4"),
        "cuts": packed(mesh.curves[CUTS], "<u4"),
        "dashes": packed(np.c_[grid, 0.35 * spacing * director][active[cells]], "<f8"),
    }


def _director(meshed: MeshedCase, region: int, points: Floats, by_cell: Floats) -> Floats:
    assert meshed.design
    try:
        return meshed.design.regions[region].material.sample(points).director
    except InputError:
        return by_cell  # a point of the grid lies on a defect, or just off a map


def shape_frame(shape: Shape, status: str, summary: dict[str, Any] | None = None) -> dict[str, Any]:
    """`status` is what the page says of it. A shape that is still on its way has no `summary`."""
    frame = {"type": "shape", "status": status, "scene": scene(shape)[0]}
    if summary is None:
        return frame
    figures = {k: v for k, v in key_figures(summary).items() if k not in SOLVER_FIGURES}
    if status != "checked":
        figures = {k: v for k, v in figures.items() if k not in ("resolved", "mesh error")}
    trusted = summary["converged"] and summary["stable"] is not False and summary["resolved"]
    verdict = {"converged": summary["converged"], "trusted": bool(trusted)}
    return frame | verdict | {"figures": figures, "notes": summary["notes"]}
