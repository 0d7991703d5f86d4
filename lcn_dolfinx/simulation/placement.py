"""Where a sheet is put when its energy does not decide that."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.resting_pose import laid_down, recentred, swung
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import align
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.parameters import Parameters


def settle(assembler: Assembler, goal: Parameters) -> None:
    """Take back the rigid motions that nothing decides, and set a free sheet on its floor."""
    points = assembler.points()
    moved = settled(assembler, goal, points)
    if np.abs(moved - points).max() > 1e-12 * np.abs(points).max():
        assembler.place(moved)


def load_at_once(assembler: Assembler, shape: Shape, goal: Parameters) -> None:
    """Put a shape from the way under the whole loading, and out of the floor."""
    rig = goal.meshed.rig
    assembler.show(shape, goal)
    if not rig.anchored[2] and (sunk := goal.floor - assembler.points()[:, 2].min()) > 0:
        assembler.place(assembler.points() + np.array([0, 0, sunk]))
    if not assembler.is_finite:
        assembler.place(rig.start)


def settled(assembler: Assembler, goal: Parameters, points: Floats) -> Floats:
    """The places where `settle` would put these points."""
    loaded, loose = assembler.parameters.is_loaded, assembler.energy.loose
    mesh, rig = goal.meshed.mesh, goal.meshed.rig
    areas = mesh.vertex_areas()
    if rig.obstacles or (goal.case.spec.contact.friction and goal.ceiling < np.inf):
        return points
    if rig.anchored.any() or loaded:
        moved = recentred(points, mesh.flat, areas, loose)
        others = goal.is_loaded or goal.has_walls or rig.springs or len(rig.clamped)
        if not others and rig.held[rig.supported].all():
            moved = swung(moved, mesh.flat, areas, moved[rig.supported])
        if not (rig.anchored[2] or loaded) and goal.floor > -np.inf:
            moved[:, 2] -= max(moved[:, 2].min() - goal.floor, 0)
        return moved
    # By area, so that a graded mesh does not tilt the sheet.
    turned = align(points, mesh.flat, weights=areas)
    turned += np.average(points - turned, axis=0, weights=areas)
    if goal.floor > -np.inf:
        turned = laid_down(turned, areas) + np.array([0, 0, goal.floor])
    return turned if turned[:, 2].max() <= goal.ceiling else points
