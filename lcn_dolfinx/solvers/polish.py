"""Takes a minimum on to where its forces balance."""

from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.problem import Problem


def polish(problem: Problem) -> None:
    """Step with the last factor for as long as that works well.

    A tolerance that settles the energy leaves forces that are large against a thin sheet's loads.
    """
    objective = problem.objective
    if not problem.has_factor:
        return
    if not problem.hessian.is_true:
        problem.hessian.assemble(objective.state.x)
        problem.hessian.make_definite(max(problem.hessian.shift, problem.neutral))
    _follow_factor(problem)
    # Light contacts come and go, so their factor is soon out of date.
    for _ in range(tuning.POLISH_FACTORS if objective.surface else 0):
        if objective.relative(before := problem.sobolev.residual()) < tuning.BALANCED:
            break
        problem.hessian.assemble(objective.state.x)
        # Damped, since it is the stiff modes that carry the forces.
        problem.hessian.make_definite(max(problem.hessian.shift, objective.energy.softness))
        _follow_factor(problem)
        if problem.sobolev.residual() > before / 2:
            break
    objective.show(objective.state.x)


def _follow_factor(problem: Problem) -> None:
    objective, solve = problem.objective, problem.hessian.solve
    step = solve(objective.state.gradient)
    left = objective.dot(step, objective.state.gradient)
    for _ in range(tuning.POLISH_STEPS):
        state = objective.evaluate(objective.state.x - step)
        step, before = solve(state.gradient), left
        left = objective.dot(step, state.gradient)
        if not (abs(left) < before / 2 and state.value < float("inf")):
            break
        objective.accept(state)
