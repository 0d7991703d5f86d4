"""Meshes and shapes, as the page draws them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.resting_pose import laid_down
from lcn_dolfinx.geometry.setup import Setup
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import locate
from lcn_dolfinx.geometry.triangulation import CUTS, border_edges, signed_areas
from lcn_dolfinx.io.pictures.report import packed, scene
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.simulation.results.figures import Reading, key_figures, worded

if TYPE_CHECKING:
    from lcn_dolfinx.studies.inverse.target import Target

DASHES = 500
TIPPED, FACE = 0.03, 0.05
"""The shares of a body's size by which it has tipped, and of its area that make a face."""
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
    # A coarse mesh falls short of a round outline.
    left, bottom, right, top = (
        [*low, *low + size] if meshed.spec.mesh.file else design.extent().bounds
    )
    data = mesh.cell_data
    director, active = data["director"][cells], (data["s"] != 0) | (data["s0"] != 0)
    for k in np.unique(owners := data["region"][cells]):
        if design.regions[k].material.varies:
            director[owners == k] = _director(meshed, k, grid[owners == k], director[owners == k])
    return {
        "type": "flat",
        "extent": [left, right, bottom, top],
        "points": packed(mesh.points, "<f8"),
        "triangles": packed(mesh.triangles, "<u4"),
        "owners": packed(data["region"], "<u4"),
        "active": packed(active, "<u1"),
        "regions": [region.key for region in design.regions],
        "border": packed(border_edges(mesh.triangles), "<u4"),
        "creases": packed(mesh.crease_edges, "<u4"),
        "cuts": packed(mesh.curves[CUTS], "<u4"),
        "held": {own.key: packed(own.place.edges, "<u4") for own in meshed.rig.supports},
        "dashes": packed(np.c_[grid, 0.35 * spacing * director][active[cells]], "<f8"),
    }


def _director(meshed: MeshedCase, region: int, points: Floats, by_cell: Floats) -> Floats:
    assert meshed.design
    try:
        return meshed.design.regions[region].material.sample(points).director
    except InputError:
        return by_cell  # a point of the grid lies on a defect, or just off a map


def shape_frame(
    case: Case, shape: Shape, status: str, summary: dict[str, Any] | None = None
) -> dict[str, Any]:
    """A shape as a message to the page.

    `status` is what the page says of it. A shape that is still on its way has no `summary`.
    """
    resting = _on_a_face(shape) if _floats(case) else None
    frame: dict[str, Any] = {"type": "shape", "status": status, "is_turned": resting is not None}
    frame["scene"] = scene(resting or shape)[0]
    if summary is None:
        return frame
    figures = {k: v for k, v in key_figures(summary).items() if k not in SOLVER_FIGURES}
    if status != "checked":
        figures = {k: v for k, v in figures.items() if k not in ("resolved", "mesh error")}
    trusted = summary["converged"] and summary["stable"] is not False and summary["resolved"]
    verdict = {"converged": summary["converged"], "trusted": bool(trusted)}
    return frame | verdict | {"figures": figures, "notes": summary["notes"]}


def film_frame(
    shape: Shape, row: dict[str, Any], readings: list[Reading], units: dict[str, str]
) -> dict[str, Any]:
    figures = {name: worded(row[name], name, units) for name in ("height", "energy")}
    for reading in readings:
        values = [row.get(column, np.nan) for column in reading.columns.values()]
        if np.isfinite(values).all():
            value = values if isinstance(reading.values, list) else values[0]
            figures[reading.label] = worded(value, reading.quantity, units)
    frame = {"type": "shape", "status": "playing", "scene": scene(shape)[0], "figures": figures}
    return frame | {"time": worded(float(f"{row['time']:.4g}"), "time", units)}


def target_frame(target: "Target", units: dict[str, str]) -> dict[str, Any]:
    points, none = target.length * target.mesh.points, np.empty((0, 2), dtype=np.int64)
    points[:, 2] -= points[:, 2].min()
    shape = Shape(points[:, :2], points, target.mesh.triangles, {}, none, none, Setup(units))
    sizes = target.length * np.ptp(target.surface.points, axis=0)
    names = "size along x", "size along y", "height"
    figures = {name: worded(v, "length", units) for name, v in zip(names, sizes, strict=True)}
    frame = {"type": "shape", "status": "target", "scene": scene(shape)[0], "figures": figures}
    return frame | {"notes": target.notes}


def _floats(case: Case) -> bool:
    """Whether nothing says which way is up."""
    spec = case.spec
    return not (
        spec.supports or spec.loads.model_fields_set or spec.contact.obstacles or spec.lights
    )


def _on_a_face(shape: Shape) -> Shape | None:
    """The shape as it would lie on a table, if that tips it onto a face."""
    areas = np.bincount(
        shape.triangles.ravel(), signed_areas(shape.reference, shape.triangles).repeat(3)
    )
    # A little heavier on one side, so that a body on its edge always falls the same way.
    arms = (shape.reference - shape.reference.mean(axis=0)) @ [0.01, 0.007]
    points = laid_down(
        shape.points, areas * (1 + arms / (size := np.ptp(shape.reference, 0).max()))
    )
    is_tipped = np.ptp(points[:, 2] - shape.points[:, 2]) > TIPPED * size
    is_on_face = areas[points[:, 2] < 0.01 * size].sum() > FACE * areas.sum()
    return replace(shape, points=points) if is_tipped and is_on_face else None
