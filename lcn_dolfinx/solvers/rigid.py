"""The rigid motions that leave an energy as it is."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.solvers.objective import Objective


class RigidMotions:
    """Those of `Energy.loose`, at one displacement.

    Attributes:
        pins: Owned unknowns, one for each motion over all ranks, that together stop them.
    """

    def __init__(self, objective: Objective, x: Floats, loose: tuple[int, ...]) -> None:
        self._comm, self._total = objective.comm, objective.space.total
        y = objective.flat + x.reshape(-1, 3)
        y = (y - self._total(y.sum(axis=0)) / (objective.global_size // 3)) / objective.length
        axes = np.eye(3)
        motions = [
            np.tile(axes[k], len(y)) if k < 3 else np.cross(axes[k - 3], y).ravel() for k in loose
        ]
        self._motions = np.reshape(motions, (len(motions), len(x)))
        self._inverse = np.linalg.inv(self._total(self._motions @ self._motions.T))
        self.pins = self._choose_pins()

    def remove(self, v: Floats) -> Floats:
        if not len(self._motions):
            return v
        return v - self._inverse @ self._total(self._motions @ v) @ self._motions

    def _choose_pins(self) -> Ints:
        """Each is the unknown that moves most under the motions that the earlier ones leave."""
        left, pins = self._motions.copy(), []
        for _ in left:
            sizes = np.append(np.einsum("ki,ki->i", left, left), 0)
            best = sizes.argmax()
            offer = (sizes[best], self._comm.rank, left[:, best : best + 1].ravel())
            size, rank, column = max(self._comm.allgather(offer), key=lambda item: item[:2])
            pins += [best] if rank == self._comm.rank else []
            left -= np.outer(column, column @ left / size)
        return np.array(pins, dtype=np.int64)
