"""Steps that turn a stiff sheet without stretching it.

A straight step d along a rotation adds ∇dᵀ∇d to the metric. In a thin sheet that strain outweighs
all the bending, unless the step is tiny. Each back-substitution here takes most of it out again.
"""

from functools import partial

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers.objective import State
from lcn_dolfinx.solvers.problem import Problem

MAX_TILT = 0.6
"""The largest sine of the angle by which one step turns an edge."""
MAX_CORRECTIONS = 4
MAX_TRIALS = 20
SMALL = 0.02
"""The share of a step's gain that its strain may cost."""
MAX_PRESSES = 6

type Trial = tuple[float, State]
"""A multiple of a direction, and the state that its arc leads to."""


def arc(problem: Problem, step: Floats, gain: float) -> Floats:
    """Where a step from the accepted state leads, bent and kept clear of the walls."""
    x, hessian = problem.objective.state.x, problem.hessian
    clear = partial(hessian.contacts.clear, slight=gain * SMALL, solve=hessian.solve)
    return clear(x + _bend(problem, clear(x + step) - x, gain))


def _bend(problem: Problem, step: Floats, gain: float) -> Floats:
    """The step from the accepted state, corrected until its strain is small against `gain`."""
    objective, bent, enough = problem.objective, step, gain * SMALL
    if objective.forms.area * objective.tilt(step) ** 4 <= enough:
        return step
    before, correction, last = np.zeros_like(step), np.zeros_like(step), np.inf
    for k in range(MAX_CORRECTIONS):
        force = objective.overstretch(bent)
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
    start, longest = objective.state, MAX_TILT / objective.tilt(direction)
    best, length, grows = (0.0, start), min(1.0, longest), True
    barred = None
    for _ in range(MAX_TRIALS if slope < 0 else 0):
        state = objective.evaluate(arc(problem, length * direction, -length * slope))
        share = state.change / (length * slope)
        if share > 1e-4 and state.value <= best[1].value:
            best = length, state
            if share > 0.8 and barred and objective.gathering:
                return _press(problem, direction, slope, best, barred)
            # A parabola with its lowest point here would give a half.
            if not (share > 0.8 and grows and length < longest):
                break
            length = min(3 * length, longest)
        elif best[0]:
            break
        elif state.reach < 1:
            length, grows = 0.9 * length * state.reach, False
        else:
            barred = (length, state) if np.isfinite(state.value) else None
            length, grows = length * float(np.clip((0.5 / (1 - share)) ** 0.5, 0.2, 0.6)), False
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
