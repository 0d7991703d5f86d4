"""The IPC Toolkit's barrier and friction on one skin."""

from typing import Any

import numpy as np
from scipy import sparse

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.mechanics.contact.skin import Skin

try:
    import ipctk
except ImportError:
    raise SetupError("contact.self needs the IPC Toolkit: pip install ipctk==1.6.0") from None

FIRST_STIFFNESS, STIFFEST = 0.05, 1e6
"""A pair that is a share δ within the range has about this times μ t² δ² for its force."""
CLOSEST = 0.92
"""The share of the range below which the barrier is made stiffer."""
SLACK = 0.15
"""How far the skin may move before its candidates are sought anew, in edge lengths."""


class Barrier:
    """A barrier, infinite only where the skin crosses itself, and stiff enough for the thickness.

    A hard core of the thickness itself would leave the steps hardly any room.
    """

    def __init__(self, skin: Skin, flat: Floats, friction: float, creep: float) -> None:
        # Threads would sum in another order on each rank.
        ipctk.set_num_threads(1)
        ipctk.set_logger_level(ipctk.LoggerLevel.off)
        self._skin, self._friction, self._stiffness = skin, friction, FIRST_STIFFNESS
        self._wide = sparse.kron(skin.vertices, np.eye(3), format="csr")
        self._start, faces = self._on_skin(flat), skin.triangles.astype(np.int32)
        self._mesh = ipctk.CollisionMesh(self._start, ipctk.edges(faces), faces)
        if len(skin.near):
            pairs = dict.fromkeys(zip(*skin.near.T.tolist(), strict=True), False)
            self._mesh.can_collide = ipctk.make_sparse_filter(pairs, True)
        self._rubs, self._rubbing = ipctk.TangentialCollisions(), ipctk.FrictionPotential(creep)
        self._candidates, self._known = ipctk.Candidates(), (self._start + np.inf, self._start, 0.0)
        self._found: tuple[Floats, Any] = (self._start + np.inf, None)
        self._pushes = np.zeros_like(self._start).ravel()

    @property
    def _potential(self) -> Any:
        return ipctk.BarrierPotential(
            self._skin.reach, self._stiffness / (12 * self._skin.reach**2)
        )

    @property
    def pressures(self) -> Floats:
        return np.abs(self._pushes)

    def begin(self, points: Floats) -> None:
        self._start = self._on_skin(points)
        self.update(points)

    def memory(self) -> list[Floats]:
        return [np.array([self._stiffness]), self._start]

    def recall(self, memory: list[Floats], points: Floats) -> None:
        self._stiffness, self._start = float(memory[0][0]), np.asfortranarray(memory[1])
        self.update(points)

    def update(self, points: Floats) -> tuple[Floats, Floats]:
        """Take the present normal forces as given. Returns their sizes and their change."""
        at, before = self._on_skin(points), self._pushes
        pairs = self._pairs(at)
        if not self._friction:
            return before[:0], before[:0]
        self._rubs.build(self._mesh, at, pairs, self._potential, self._friction)
        self._pushes = self._potential.gradient(pairs, self._mesh, at)
        return self.pressures, self._pushes - before

    def stiffen(self, points: Floats) -> bool:
        """Make the barrier stiffer if it has to be. Returns whether the skin was too close."""
        depth = 1 - self.distance(points) / self._skin.reach
        if close := depth > 1 - CLOSEST and self._stiffness < STIFFEST:
            self._stiffness *= min(2 * (depth / (1 - CLOSEST)) ** 2, 16)
        return bool(close)

    def distance(self, points: Floats) -> float:
        """The least distance, or the barrier's range."""
        pairs = self._pairs(at := self._on_skin(points))
        return min(pairs.compute_minimum_distance(self._mesh, at) ** 0.5, self._skin.reach)

    def is_tangled(self, points: Floats) -> bool:
        return bool(ipctk.has_intersections(self._mesh, self._on_skin(points)))

    def stored(self, points: Floats) -> float:
        pairs = self._pairs(at := self._on_skin(points))
        return float(self._potential(pairs, self._mesh, at))

    def evaluate(self, points: Floats) -> tuple[float, Floats]:
        value, gradient = 0.0, np.zeros(self._start.size)
        for potential, pairs, at in self._terms(points):
            value += potential(pairs, self._mesh, at)
            gradient += potential.gradient(pairs, self._mesh, at)
        return value, self._skin.vertices.T @ gradient.reshape(-1, 3)

    def hessian(self, points: Floats) -> sparse.sparray:
        if not (terms := self._terms(points)):
            return sparse.csr_array((points.size, points.size))
        matrix = sparse.csc_array((self._start.size,) * 2)
        for potential, pairs, at in terms:
            matrix += potential.hessian(pairs, self._mesh, at)
        return self._wide.T @ matrix @ self._wide

    def reach(self, start: Floats | None, end: Floats) -> float:
        """The share of a straight move that closes no gap."""
        first, last = self._start if start is None else self._on_skin(start), self._on_skin(end)
        last -= (last - first).mean(axis=0)
        self._cover(first, last)
        if self._candidates.empty():
            return 1.0
        ccd = ipctk.AdditiveCCD()
        return self._candidates.compute_collision_free_stepsize(self._mesh, first, last, 0.0, ccd)

    def _on_skin(self, points: Floats) -> Floats:
        return np.asfortranarray(self._skin.vertices @ points)

    def _terms(self, points: Floats) -> list[tuple[Any, Any, Floats]]:
        at = self._on_skin(points)
        terms = [
            (self._potential, self._pairs(at), at),
            (self._rubbing, self._rubs, at - self._start),
        ]
        return [term for term in terms if not term[1].empty()]

    def _pairs(self, at: Floats) -> Any:
        if not np.array_equal(at, self._found[0]):
            self._cover(at, at)
            pairs = ipctk.NormalCollisions()
            pairs.build(self._candidates, self._mesh, at, self._skin.reach)
            self._found = at, pairs
        return self._found[1]

    def _cover(self, first: Floats, last: Floats) -> None:
        """Have the candidates for a move. Earlier ones serve while the skin stays near."""
        *ends, slack = self._known

        def stays(points: Floats) -> bool:
            moves = (points - end for end in ends if np.isfinite(end[0, 0]))
            return any(np.abs(move - move.mean(axis=0)).max() <= slack for move in moves)

        if not (stays(first) and stays(last)):
            self._known = first, last, (slack := SLACK * self._skin.spacing)
            self._candidates.build(self._mesh, first, last, self._skin.reach / 2 + slack)
