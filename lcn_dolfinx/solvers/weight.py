"""A ceiling that is free to move, and rests on the nodes with a given force.

Its height is eliminated: for any deformation it is the one that minimizes the energy.
"""

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.solvers.energy import Walls


def resting_height(z: Floats, depth: float, comm: MPI.Intracomm) -> float:
    """The level above which the heights z of all ranks sum to `depth`, by Newton's method."""
    level, before = comm.allreduce(float(z.max(initial=-np.inf)), MPI.MAX) - depth, np.inf
    while True:
        above = z[z > level] - level
        total, count = comm.allreduce(np.array([above.sum(), len(above)]))
        if not 0 < count < before:
            return level
        level, before = level + (total - depth) / count, count


class Bearing:
    """The nodes that bear the weight at the displacement x. The ceiling moves with their mean.

    That takes ``stiffness`` · ``mean`` ⊗ ``mean`` from the Hessian at a fixed ceiling.

    Attributes:
        mean: The derivative of the ceiling's height by the unknowns that are not held.
        stiffness: Of their springs together. It is 0 if nothing is borne.
    """

    def __init__(self, walls: Walls | None, x: Floats, held: Ints, comm: MPI.Intracomm) -> None:
        self._walls, self._comm, self.stiffness = walls, comm, 0.0
        if walls and float(walls.weight):
            self._nodes = x[2::3] > walls.ceiling
            self._count = comm.allreduce(int(self._nodes.sum()))
            self.stiffness, self.mean = walls.spring * self._count, np.zeros(len(x))
            self._sunk = float(walls.weight) / (self.stiffness or 1)
            self.stiffness *= float(walls.firmness)
            self.mean[2::3] = self._nodes / max(self._count, 1)
            self.mean[held] = 0

    def ceiling(self, x: Floats) -> float:
        """The ceiling's height at x, if these nodes still bore it."""
        assert self._walls
        weight = float(self._walls.weight)
        if not self.stiffness:
            return np.inf if weight else self._walls.ceiling
        total = self._comm.allreduce(float(x[2::3][self._nodes].sum()))
        return total / self._count - self._sunk
