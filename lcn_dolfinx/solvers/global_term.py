"""A term of the whole surface, seen from one rank's unknowns."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.solvers.energy import GlobalTerm


class GlobalAssembler:
    """Every rank evaluates the whole term from the same numbers, so all decide alike.

    Attributes:
        places: The global rows and columns of the Hessian's entries that this rank supplies. They
            only grow, since each change costs a symbolic factorization.
    """

    def __init__(self, global_term: GlobalTerm, size: int, comm: MPI.Intracomm) -> None:
        self.term, self._flat, self._comm = global_term.term, global_term.flat, comm
        self._own = global_term.vertices[: size // 3]
        self._numbers = np.argsort(np.concatenate(comm.allgather(self._own)))
        self._keys = np.empty(0, dtype=np.int64)
        self.places: tuple[Ints, Ints] = (self._keys, self._keys)

    def points(self, x: Floats) -> Floats:
        return self._flat + self._whole(x)

    def evaluate(self, x: Floats) -> tuple[float, Floats]:
        """This rank's share of the value, and of the gradient."""
        value, gradient = self.term.evaluate(self.points(x))
        return value / self._comm.size, gradient[self._own].ravel()

    def reach(self, start: Floats | None, end: Floats) -> float:
        return self.term.reach(None if start is None else self.points(start), self.points(end))

    def assemble(self, x: Floats) -> bool:
        """Sets `values`, one for each of the `places`. Returns whether those have changed."""
        self._matrix = matrix = self.term.hessian(self.points(x))
        count, (rows, columns) = len(self._flat), (k.astype(np.int64) for k in matrix.coords)
        keys = rows // 3 * count + columns // 3
        if grows := not np.isin(keys, self._keys).all():
            wanted = np.unique(keys)
            self._keys = np.union1d(wanted, self._keys if len(self._keys) < 4 * len(wanted) else [])
            self._keys = self._keys.astype(np.int64)
            first, second = np.divmod(self._keys, count)
            self._mine = np.isin(first, self._own)
            down, along = np.divmod(np.arange(9), 3)
            self.places = (
                (3 * self._numbers[first[self._mine], None] + down).ravel(),
                (3 * self._numbers[second[self._mine], None] + along).ravel(),
            )
        slots = 9 * np.searchsorted(self._keys, keys) + rows % 3 * 3 + columns % 3
        blocks = np.bincount(slots, matrix.data, 9 * len(self._keys)).reshape(-1, 9)
        self.values = blocks[self._mine].ravel() if len(blocks) else np.empty(0)
        return grows

    def apply(self, v: Floats) -> Floats:
        return (self._matrix @ self._whole(v).ravel()).reshape(-1, 3)[self._own].ravel()

    def _whole(self, owned: Floats) -> Floats:
        whole = np.zeros_like(self._flat)
        whole[self._own] = owned.reshape(-1, 3)
        self._comm.Allreduce(MPI.IN_PLACE, whole)
        return whole
