"""The gradient-flow loop."""

from collections.abc import Sequence
from dataclasses import replace
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.history import Observer, Step
from lcn_dolfinx.solvers.fast import Fast
from lcn_dolfinx.solvers.flow import Flow
from lcn_dolfinx.solvers.forms import Forms
from lcn_dolfinx.solvers.journal import Journal
from lcn_dolfinx.solvers.linear import Workspace
from lcn_dolfinx.solvers.method import Method, Problem, Progress
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.settings import Outcome, Settings
from lcn_dolfinx.solvers.stability import leave_saddle, unstable_mode

MAX_ESCAPES = 25


def descend(
    forms: Forms,
    settings: Settings,
    observer: Observer | None = None,
    past: Sequence[Step] = (),
    quiet: bool = False,
) -> Outcome:
    """Minimize an energy from its present displacement, and leave the result there.

    Args:
        forms: The compiled energy.
        settings: The method and its tolerances.
        observer: Sees each step, and may stop the run.
        past: The history of the run that this one continues.
        quiet: Log no notes.
    """
    energy, outcome = forms.energy, Outcome(history=list(past))
    comm = energy.sheet.mesh.comm
    if energy.dual and settings.method == "flow":
        # Bending is so soft that the flow's test is met long before the sheet has moved.
        raise InputError("'flow' is for the membrane; a plate needs 'fast'", key="solver.method")
    # Ranks are the unit of parallel work: BLAS threads would only fight over their cores.
    with threadpool_limits(1), Workspace(comm, settings.petsc) as space:
        journal = Journal(outcome, settings, observer, speaks=comm.rank == 0 and not quiet)
        objective = Objective(forms, space)
        if not np.isfinite(objective.state.value):
            raise InputError("the starting shape has a collapsed triangle", key="initial")
        if past:
            # The state is the one recorded last, but its energy is now summed in another order.
            objective.state = replace(objective.state, value=past[-1].energy / energy.unit)
        else:
            journal.record("start", objective.state.value * energy.unit, np.nan, np.nan, 0)
        problem = Problem(objective, settings, journal)
        method = Flow(problem) if settings.method == "flow" else Fast(problem)
        _iterate(problem, method)
        objective.load(objective.state.x)
        outcome.seconds = journal.seconds
        for key in space.unused():
            journal.note(f"solver.petsc: the option '{key}' was never used")
    return outcome


def _iterate(problem: Problem, method: Method) -> None:
    journal, settings, outcome = problem.journal, problem.settings, problem.journal.outcome
    may_escape = settings.method == "fast" if settings.escape is None else settings.escape
    escapes = 0
    while not journal.stopped:
        progress = method.advance()
        if progress is Progress.STUCK:
            return journal.note("not converged: no step lowers the energy any further")
        if progress is Progress.MOVING:
            continue
        if not settings.stability or _settle(problem, may_escape and escapes < MAX_ESCAPES):
            outcome.converged, outcome.interrupted = True, False
            return None
        escapes += 1
    if not outcome.interrupted:
        journal.note(f"not converged within solver.max_steps = {settings.max_steps}")


def _settle(problem: Problem, may_escape: bool) -> bool:
    """Judge an equilibrium. Returns False if it was a saddle and has been left."""
    journal, outcome, objective = problem.journal, problem.journal.outcome, problem.objective
    started = perf_counter()
    try:
        mode = journal.untimed(lambda: unstable_mode(problem))
    except FloatingPointError as error:
        journal.note(f"stability is unknown: {error}")
        return True
    finally:
        outcome.stability_seconds += perf_counter() - started
    equilibrium = objective.state
    if mode is None or not leave_saddle(problem, mode):
        outcome.stable = True
    elif may_escape:
        journal.record("escape", objective.state.value * objective.energy.unit, np.nan, np.nan, 0)
        return False
    else:
        objective.state, outcome.stable = equilibrium, False
        journal.note("the shape is a saddle of the energy, not a minimum")
    return True
