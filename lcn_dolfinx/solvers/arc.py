"""Steps that turn a stiff sheet without stretching it.

A straight step d along a rotation adds ∇dᵀ∇d to the metric. In a thin sheet that strain outweighs
all the bending, unless the step is tiny. Each back-substitution here takes most of it out again.
"""

from functools import partial

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.objective import Iterate
from lcn_dolfinx.solvers.problem import Problem

ARC_TRIALS = 20
"""The most trials along an arc. So many cuts take any step down to rounding."""
ARC_GROWTH = 3
"""The growth of an arc along which the energy keeps falling steeply."""
ARC_CUT = (0.2, 0.6)
"""Bounds on the factor that shortens a failed arc, whose model can be far off."""
STILL_STEEP = 0.8
"""The share of its slope's promise that a step keeps if it is too short. A parabola keeps half."""
CLEARANCE = 0.9
"""The share of the way to a collision that a step takes."""
ARC_CORRECTIONS = 4
"""The most corrections. Each costs a back-substitution, and takes out most of the strain."""
ARC_STRAIN = 0.02
"""The share of a step's gain that its strain may cost."""
MAX_PRESSES = 6
"""Trials to end a step just inside an obstacle's spring, so that the next factor has it."""
type Trial = tuple[float, Iterate]
"""A multiple of a direction, and the state that its arc leads to."""


def arc(problem: Problem, step: Floats, gain: float) -> Floats:
    """The end of a step from the accepted state, bent and kept clear of the walls."""
    x, hessian = problem.objective.state.x, problem.hessian
    clear = partial(hessian.contacts.clear, slight=gain * ARC_STRAIN, solve=hessian.solve)
    return clear(x + _bend(problem, clear(x + step) - x, gain))


def _bend(problem: Problem, step: Floats, gain: float) -> Floats:
    """The step from the accepted state, corrected until its strain is small against `gain`."""
    objective, bent, enough = problem.objective, step, gain * ARC_STRAIN
    if objective.forms.area * objective.tilt(step) ** 4 <= enough:
        return step
    before, correction, last = np.zeros_like(step), np.zeros_like(step), np.inf
    for k in range(ARC_CORRECTIONS):
        force = objective.overstretch(bent)
        if objective.dual and objective.local:
            # Without this, taking the strain out of a laminate would bend it.
            force += problem.hessian.force_of(objective.dual.overbend())
            force[objective.held] = 0
        better = problem.hessian.solve(force)
        saved = objective.dot(force - before, better - correction)
        if saved > last:
            break
        bent, before, correction = step - better, force, better
        # The savings fall geometrically.
        if saved * (saved / last if k else 1) <= enough:
            break
        last = saved
    return bent


def arc_search(problem: Problem, direction: Floats, slope: float) -> Trial:
    """The multiple of `direction` to bend, and the state there; the accepted one if none helps."""
    objective = problem.objective
    start, longest = objective.state, problem.settings.max_tilt / objective.tilt(direction)
    best, length, grows = (0.0, start), min(1.0, longest), True
    barred = None
    for _ in range(ARC_TRIALS if slope < 0 else 0):
        state = objective.evaluate(arc(problem, length * direction, -length * slope))
        share = state.change / (length * slope)
        if share > tuning.DECREASE and state.value <= best[1].value:
            best = length, state
            if share > STILL_STEEP and barred and objective.surface:
                return _press(problem, direction, slope, best, barred)
            if not (share > STILL_STEEP and grows and length < longest):
                break
            length = min(ARC_GROWTH * length, longest)
        elif best[0]:
            break
        elif state.reach < 1:
            length, grows = CLEARANCE * length * state.reach, False
        else:
            barred = (length, state) if np.isfinite(state.value) else None
            length *= float(np.clip((0.5 / (1 - share)) ** 0.5, *ARC_CUT))
            grows = False
    return best


def _press(problem: Problem, direction: Floats, slope: float, free: Trial, barred: Trial) -> Trial:
    """Go on into the spring that begins between two trials.

    A factor only knows the springs that are pressed, so steps that stop short of one never end.
    """
    objective = problem.objective
    for _ in range(MAX_PRESSES):
        (near, low), (far, high) = free, barred
        falls, rises = (objective.dot(state.gradient, direction) for state in (low, high))
        # What the far trial has above the near one's tangent is taken for one spring's parabola.
        excess = high.change - low.change - falls * (far - near)
        if not (falls < slope / 2 and rises > 0 and excess > 0):
            break
        length = far - 2 * excess * rises / (rises - falls) ** 2
        if not near < length < far:
            break
        state = objective.evaluate(arc(problem, length * direction, -length * slope))
        if state.change < low.change:
            free = length, state
        elif np.isfinite(state.value):
            barred = length, state
        else:
            break
    return free
