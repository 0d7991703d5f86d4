"""Chooses the terms of a case's energy, and gives them their data."""

from collections.abc import Callable

import numpy as np

from lcn_dolfinx.case.case import Case
from lcn_dolfinx.energy import loads
from lcn_dolfinx.energy.energy import Energy, Walls
from lcn_dolfinx.energy.membrane import membrane
from lcn_dolfinx.energy.plate import Hinge, plate
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.meshing.layout import Layout
from lcn_dolfinx.runtime.fenicsx import ufl
from lcn_dolfinx.simulation.loading import Loading
from lcn_dolfinx.simulation.rig import Rig

# The paper's weights: stiff for the flat panels of origami, and light for a sheet that must curve.
C_R_ORIGAMI, C_R_SMOOTH = 100.0, 1.0
MOST_PANELS = 24
"""A region with more distinct directors than this has a director that varies smoothly."""
FAR = 1e100
"""The height of a plate that is not there. Derivatives of an infinite one would be NaN."""


def build_energy(case: Case, layout: Layout, rig: Rig) -> tuple[Energy, Callable[[Loading], None]]:
    """The energy, and the function that gives it the numbers of a loading."""
    mesh, real, given = layout.whole, case.spec.sheet, case.spec.loads
    creases = dict(enumerate(crease for crease, _ in mesh.creases))
    sheet = layout.sheet(rig.clamped)
    if real is None:
        weights = {tag: crease.c_r for tag, crease in creases.items()}
        energy = membrane(sheet, membrane_weight(case, mesh), weights)
    else:
        hinges = {tag: Hinge(line.stiffness, line.rest_angle) for tag, line in creases.items()}
        clamped = sheet.creases.find(len(creases))  # type: ignore[union-attr]
        energy = plate(sheet, real.thickness, real.shear_modulus, hinges, clamped)

    areas = mesh.vertex_areas()
    pressure, floor, ceiling = (sheet.constant(0) for _ in range(3))
    if rig.forces is not None:
        density = layout.vertex_field(rig.forces)
        energy.add("loads", loads.dead_load(energy, density))
    if given.pressure is not None:
        energy.add("loads", loads.pressure(energy, pressure))
    if given.floor is not None or given.ceiling is not None:
        springs = layout.vertex_field(2 * loads.CONTACT_STIFFNESS * energy.unit / areas)
        depth = ufl.max_value(floor - energy.u[2], energy.u[2] - ceiling)
        energy.add("contact", loads.contact(energy, depth, springs))
        energy.walls = Walls(floor, ceiling, 2 * loads.CONTACT_STIFFNESS)

    def load(loading: Loading) -> None:
        for name, values in vars(loading.material).items():
            if values is not None:
                unit = real.thickness if real and name == "curvature" else 1
                layout.fill_cells(getattr(sheet, name), values / unit)
        if rig.forces is not None:
            layout.fill_vertices(density, loading.forces / areas[:, None])
        energy.ramp.value, pressure.value = loading.hinges, loading.pressure
        floor.value, ceiling.value = np.clip([loading.floor, loading.ceiling], -FAR, FAR)
        energy.loose = _loose_motions(loading)

    return energy, load


def structure(case: Case, mesh: Triangulation, rig: Rig) -> object:
    """All that `build_energy` fixes for good, but for the mesh."""
    real, given = case.spec.sheet, case.spec.loads
    return (
        (real.thickness, real.shear_modulus) if real else membrane_weight(case, mesh),
        [(line.c_r, line.stiffness, line.rest_angle, at.tobytes()) for line, at in mesh.creases],
        (rig.support.tobytes(), rig.clamped.tobytes(), rig.forces is None, given.pressure is None),
        given.floor is None and given.ceiling is None,
        case.spec.solver,
    )


def _loose_motions(loading: Loading) -> tuple[int, ...]:
    if len(loading.held):
        return ()
    walls = np.isfinite([loading.floor, loading.ceiling]).any()
    if not (walls or loading.is_loaded):
        return (0, 1, 2, 3, 4, 5)
    return (0, 1) + (() if walls else (2,)) + (() if loading.forces[:, :2].any() else (5,))


def membrane_weight(case: Case, mesh: Triangulation) -> float:
    """c_r away from the creases."""
    if (given := case.spec.regularization.c_r) is not None:
        return given
    if not mesh.creases:
        return C_R_SMOOTH
    x, y = mesh.cell_data["director"].T
    prints = np.unique(mesh.cell_data["region"] + 1j * np.arctan2(y, x))
    smooth = np.bincount(prints.real.astype(int)).max() > MOST_PANELS
    return C_R_SMOOTH if smooth else C_R_ORIGAMI
