"""The motions that cost no energy: rigid ones, and the turning of a round sheet's lobes."""

from collections.abc import Sequence

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.solvers.objective import Objective

LOBED, FLAT = 0.25, 0.01
"""A round sheet has lobes if its height varies around it by the first share, per radian. Below the
second share of its thickness it has no height."""


def rigid_motions(objective: Objective, x: Floats, which: Sequence[int]) -> Floats:
    """A row for each, numbered as in `Energy.loose`."""
    y = objective.flat + x.reshape(-1, 3)
    y -= objective.space.total(np.ones(len(y)) @ y) / (objective.global_size // 3)
    y /= objective.length
    motions = np.zeros((len(which), len(y), 3))
    for motion, k in zip(motions, which, strict=True):
        if k < 3:
            motion[:, k] = 1
        else:
            motion[:, k - 5], motion[:, k - 4] = -y[:, k - 4], y[:, k - 5]
    return motions.reshape(len(which), len(x))


class RigidMotions:
    """The motions of `Energy.loose`, at one displacement.

    Attributes:
        pins: Owned unknowns, one for each motion over all ranks, that together stop them.
    """

    def __init__(self, objective: Objective, x: Floats, loose: tuple[int, ...]) -> None:
        self._comm, self._total = objective.comm, objective.space.total
        self._motions = rigid_motions(objective, x, loose)
        self._inverse = np.linalg.inv(self._total(self._motions @ self._motions.T))
        self.pins = self._choose_pins()

    def remove(self, v: Floats) -> Floats:
        if not len(self._motions):
            return v
        return v - self._inverse @ self._total(self._motions @ v) @ self._motions

    def _choose_pins(self) -> Ints:
        """The unknowns to pin. Each moves most under the motions that the earlier ones leave."""
        motions, pins = self._motions, []
        sizes = np.append(np.einsum("ki,ki->i", motions, motions), 0)
        left = np.eye(len(motions))
        for _ in motions:
            best = sizes.argmax()
            offer = (sizes[best], self._comm.rank, left @ motions[:, best : best + 1].sum(axis=1))
            offers = self._comm.allgather(offer) if self._comm.size > 1 else [offer]
            size, rank, column = max(offers, key=lambda item: item[:2])
            pins += [best] if rank == self._comm.rank else []
            sizes[:-1] -= np.square(column @ motions) / size
            left -= np.outer(column, column / size)
        return np.array(pins, dtype=np.int64)


def gauge(objective: Objective, x: Floats) -> Floats | None:
    """The force that would turn the loaded shape x through the material, if it has lobes.

    Steps on which it does no work keep the orientation.
    """
    symmetry, total = objective.energy.symmetry, objective.space.total
    if symmetry is None or not symmetry.holds:
        return None
    force, areas = (objective.vector(form) for form in objective.forms.turning)
    motions = rigid_motions(objective, x, range(6))
    weighted = motions * areas
    force -= np.linalg.solve(total(weighted @ motions.T), total(motions @ force)) @ weighted
    # A shape of revolution only turns rigidly, and what is left of the force is rounding and mesh.
    y, areas = objective.flat + x.reshape(-1, 3), areas[::3]
    y -= total(areas @ y) / objective.forms.area
    heights, axes = np.linalg.eigh(total(y.T * areas @ y))
    lobes = total(np.square(force.reshape(-1, 3) @ axes[:, 0]) @ (1 / areas))
    least = objective.forms.area * (FLAT * objective.energy.unevenness) ** 2
    return force if heights[0] > least and lobes > LOBED**2 * heights[0] else None
