"""Takes a minimum on to where its forces balance."""

from lcn_dolfinx.solvers.problem import Problem

POLISH_STEPS = 10
"""The most steps. Each must halve the residual, so more would only chase rounding."""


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
    solve = problem.hessian.solve
    step = solve(objective.state.gradient)
    left = objective.dot(step, objective.state.gradient)
    for _ in range(POLISH_STEPS):
        state = objective.evaluate(objective.state.x - step)
        step, before = solve(state.gradient), left
        left = objective.dot(step, state.gradient)
        if not (abs(left) < before / 2 and state.value < float("inf")):
            break
        objective.accept(state)
    objective.show(objective.state.x)
