"""Chooses how far to go along a direction of descent.

PETSc 3.25's ``bt`` search can accept a small rise of an objective, and never lengthens a step.
Here the energy never rises, and a step grows where the curvature is negative.
"""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.objective import Iterate, Objective


def line_search(
    objective: Objective, direction: Floats, slope: float, longest: float
) -> tuple[float, Iterate]:
    """The multiple of `direction` to add, and the state there; the accepted state if none helps."""
    start = objective.state
    best, length, grows = (0.0, start), min(1.0, longest), True
    for _ in range(tuning.LINE_TRIALS if slope < 0 else 0):
        state = objective.evaluate(start.x + length * direction)
        if state.change <= tuning.DECREASE * length * slope and state.value <= best[1].value:
            best = length, state
            steep = objective.dot(state.gradient, direction) < tuning.FLATTENING * slope
            if not (steep and grows and length < longest):
                break
            length = min(tuning.LINE_GROWTH * length, longest)
        elif best[0]:
            break
        else:
            vertex = -slope * length / (2 * (state.change - slope * length))
            length, grows = length * float(np.clip(vertex, *tuning.LINE_CUT)), False
    return best
