"""Chooses the terms of a case's energy, and gives them their data."""

import numpy as np

from lcn_dolfinx.case.case import Case
from lcn_dolfinx.energy import loads
from lcn_dolfinx.energy.energy import Energy
from lcn_dolfinx.energy.membrane import membrane
from lcn_dolfinx.energy.plate import Hinge, plate
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.meshing.layout import Layout
from lcn_dolfinx.simulation.rig import Rig

# The paper's weights: stiff for the flat panels of origami, and light for a sheet that must curve.
C_R_ORIGAMI, C_R_SMOOTH = 100.0, 1.0
MOST_PANELS = 24
"""A region with more distinct directors than this has a director that varies smoothly."""


def build_energy(case: Case, layout: Layout, rig: Rig) -> Energy:
    mesh, real = layout.whole, case.spec.sheet
    creases = dict(enumerate(crease for crease, _ in mesh.creases))
    if real is None:
        weights = {tag: crease.c_r for tag, crease in creases.items()}
        return membrane(layout.sheet(), membrane_weight(case, mesh), weights)
    sheet = layout.sheet(real.thickness, rig.clamped)
    hinges = {tag: Hinge(crease.stiffness, crease.rest_angle) for tag, crease in creases.items()}
    clamped = sheet.creases.find(len(creases))  # type: ignore[union-attr]
    energy = plate(sheet, real.thickness, real.shear_modulus, hinges, clamped)

    areas = mesh.vertex_areas()
    if rig.forces is not None:
        density = layout.vertex_field(rig.forces / areas[:, None])
        energy.add("loads", loads.dead_load(energy, density))
    if (pressure := case.spec.loads.pressure) is not None:
        energy.add("loads", loads.pressure(energy, sheet.constant(pressure)))
    for _, side, level in rigid_plates(case):
        springs = layout.vertex_field(2 * loads.CONTACT_STIFFNESS * energy.unit / areas)
        depth = side * (energy.u[2] - sheet.constant(level))
        energy.add("contact", loads.contact(energy, depth, springs))
    return energy


def rigid_plates(case: Case) -> list[tuple[str, int, float]]:
    """The name of each, the side of the sheet that it is on, and its height."""
    plates = (("floor", -1, case.spec.loads.floor), ("ceiling", 1, case.spec.loads.ceiling))
    return [(name, side, level) for name, side, level in plates if level is not None]


def membrane_weight(case: Case, mesh: Triangulation) -> float:
    """c_r away from the creases."""
    if (given := case.spec.regularization.c_r) is not None:
        return given
    if not mesh.creases:
        return C_R_SMOOTH
    prints = np.unique(np.c_[mesh.cell_data["region"], mesh.cell_data["director"]], axis=0)
    smooth = np.bincount(prints[:, 0].astype(int)).max() > MOST_PANELS
    return C_R_SMOOTH if smooth else C_R_ORIGAMI
