"""A starting shape for a very thin plate that has none."""

from dataclasses import replace

from lcn_dolfinx.runtime.signals import stop_requested
from lcn_dolfinx.solvers.loop import descend
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.settings import Outcome, Settings

THIN, STOUT = 0.01, 0.03
"""Softnesses: those of plates about 100 and 60 thicknesses wide."""


def buckle_thicker(problem: Problem, settings: Settings) -> Outcome:
    """Leave the energy at a rough minimum for a stiffer bending term, if it is very soft.

    Flat and fully actuated, such a sheet is so far past buckling that it may crumple and stay so.
    A real one buckles early, into the smooth shape that a thicker one takes.
    """
    energy = problem.objective.energy
    if energy.dual is None or energy.softness >= THIN:
        return Outcome()
    comm, weight = energy.sheet.mesh.comm, energy.dual.weight
    true = float(weight), energy.softness
    weight.value, energy.softness = true[0] * STOUT / true[1], STOUT
    try:
        problem.objective.reload()
        rough = replace(settings, tol=max(settings.tol, 1e-4))
        return descend(
            problem, rough, lambda _: comm.allreduce(stop_requested.is_set()) > 0, quiet=True
        )
    finally:
        weight.value, energy.softness = true
        problem.objective.reload()
