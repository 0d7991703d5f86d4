"""A starting shape for a very thin plate that has none."""

from dataclasses import replace

from lcn_dolfinx.runtime.signals import stop_requested
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.minimization import Minimization
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.settings import Settings


def buckle_thicker(problem: Problem, settings: Settings) -> None:
    """Leave the energy at a rough minimum for a stiffer bending term, if it is very soft.

    Flat and fully actuated, such a sheet is so far past buckling that it may crumple and stay so.
    A real one buckles early, into the smooth shape that a thicker one takes.
    """
    energy = problem.objective.energy
    if energy.dual is None or energy.softness >= tuning.THIN:
        return
    comm, weight = energy.sheet.mesh.comm, energy.dual.weight
    true = float(weight), energy.softness
    weight.value, energy.softness = true[0] * tuning.STOUT / true[1], tuning.STOUT
    try:
        problem.objective.reload()
        rough = replace(settings, tol=max(settings.tol, tuning.RACE_TOL))
        Minimization(problem, rough, quiet=True).run(
            lambda _: comm.allreduce(stop_requested.is_set()) > 0
        )
    finally:
        weight.value, energy.softness = true
        problem.objective.reload()
