"""Keeps the lobes of a round sheet from wandering around it.

If the design is the same all the way round, every orientation of a shape has the same energy. Only
the mesh tells them apart, and Newton's method would spend most of its steps on that.
"""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.rigid import rigid_motions


def gauge(objective: Objective, x: Floats) -> Floats | None:
    """The force that would turn the loaded shape x through the material, if it has lobes.

    Steps on which it does no work keep the orientation.
    """
    symmetry, total = objective.energy.symmetry, objective.space.total
    if symmetry is None or not symmetry.holds:
        return None
    force, areas = (objective.vector(form) for form in objective.forms.turning)
    motions = rigid_motions(objective, x, range(6))
    weighted = motions * areas
    force -= np.linalg.solve(total(weighted @ motions.T), total(motions @ force)) @ weighted
    # A shape of revolution only turns rigidly, and what is left of the force is rounding and mesh.
    y, areas = objective.flat + x.reshape(-1, 3), areas[::3]
    y -= total(areas @ y) / objective.forms.area
    heights, axes = np.linalg.eigh(total(y.T * areas @ y))
    lobes = total(np.square(force.reshape(-1, 3) @ axes[:, 0]) @ (1 / areas))
    least = objective.forms.area * (tuning.FLAT * objective.energy.unevenness) ** 2
    return force if heights[0] > least and lobes > tuning.LOBED**2 * heights[0] else None
