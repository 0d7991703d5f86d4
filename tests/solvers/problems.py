"""Small energies whose minima are known."""

from contextlib import contextmanager

import numpy as np
from helpers import COMM

import lcn_dolfinx as lcn
from lcn_dolfinx.base.fenicsx import dolfinx
from lcn_dolfinx.solvers.forms import Forms
from lcn_dolfinx.solvers.problem import Problem
from lcn_dolfinx.solvers.settings import Settings


def rubber(cells=(3, 3), size=(1, 1)):
    return lcn.Sheet(dolfinx.mesh.create_rectangle(COMM, [(0, 0), size], cells), (1, 0), 0, 0)


@contextmanager
def problem_of(energy, **settings):
    with Problem(Forms(energy), Settings(**settings)) as problem:
        yield problem


def on_a_bed(potential):
    """A plate that only moves as a whole, to the least of ``potential(z)``."""
    energy = lcn.plate(rubber(), 0.3)
    energy.add("bed", potential(energy.u[2], energy.sheet) * energy.sheet.dx)
    return energy


def gathered(problem, x=None):
    """The displacements of all nodes."""
    x = problem.objective.state.x if x is None else x
    return np.concatenate(COMM.allgather(x)).reshape(-1, 3)
