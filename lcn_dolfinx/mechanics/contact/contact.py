"""All contact that the UFL energy does not hold, as one term in the whole surface's points."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.mechanics.contact.obstacles import UP, Obstacle
from lcn_dolfinx.mechanics.contact.rigid_contact import Pressing
from lcn_dolfinx.mechanics.contact.skin import skins

CREEP = 1e-5
"""The slip over which friction builds up, against the sheet's size."""
PRECISION = 0.01
"""The unbalanced force at which normal forces are read off, against their sum."""
PATIENCE = 5
"""Updates of the normal forces after which only half of each change is taken."""


class Contact:
    """A `SurfaceTerm`, in the units of a sheet with μ t = 2. Every rank holds all of it.

    Friction acts against the slip since `begin`.
    """

    def __init__(
        self,
        mesh: Triangulation,
        obstacles: Sequence[Obstacle],
        walls: Callable[[], dict[str, float]],
        spring: float,
        friction: float,
        shrinkage: float | None,
    ) -> None:
        """`walls` gives the present heights. With a `shrinkage`, the sheet touches itself."""
        self._friction, self._walls, creep = friction, walls, CREEP * size(mesh.points)
        self._creep, self._free = creep, np.zeros(3, dtype=bool)
        self._obstacles = [Pressing(body, mesh, spring, friction, creep) for body in obstacles]
        self._plates = [Pressing(wall, mesh, spring, friction, creep) for wall in self._planes()]
        self._barriers, self._noise = [], 1e-12 * size(mesh.points)
        if shrinkage:
            from lcn_dolfinx.mechanics.contact.barrier import Barrier

            self._barriers = [
                Barrier(s, mesh.flat, friction, creep) for s in skins(mesh, shrinkage)
            ]
        self._rigid = self._obstacles + self._plates
        self._parts: list[Any] = [*self._rigid, *self._barriers]
        self._points, self._load, self._updates, self.begun = mesh.flat, 0 * UP, 0, False
        self._linearized, self._dissipated = mesh.flat, 0.0

    def load(self, obstacles: Sequence[Obstacle], net: Floats, free: Bools) -> None:
        """Take the obstacles and the loads of a stage.

        `net` is the sum of the loads, and `free` the axes along which no support acts.
        """
        for pressing, body in zip(self._obstacles, obstacles, strict=True):
            pressing.body = body
        self._load, self._free = net, free
        self._brace(self._points)

    def begin(self, points: Floats) -> None:
        self._follow_walls()
        self._dissipated = self.dissipation(points)
        goes_on = self.begun or np.abs(points - self._points).max() < self._creep
        for part in self._rigid:
            part.begin(points, goes_on)
        for barrier in self._barriers:
            barrier.begin(points)
        self._points, self._updates, self.begun = points, 0, True
        self._brace(self._points)

    def memory(self) -> Floats | None:
        """All that the present stage has built up, as one array."""
        arrays = [array.ravel() for part in self._parts for array in part.memory()]
        return np.concatenate(arrays) if self.begun and arrays else None

    def recall(self, memory: Floats, points: Floats) -> None:
        likes = [part.memory() for part in self._parts]
        sizes = [like.size for arrays in likes for like in arrays]
        if len(memory) == sum(sizes):
            pieces = iter(np.split(memory.copy(), np.cumsum(sizes)[:-1]))
            self._follow_walls()
            for part, arrays in zip(self._parts, likes, strict=True):
                part.recall([next(pieces).reshape(like.shape) for like in arrays], points)
            self._points, self.begun = points, True

    def update(self, points: Floats) -> float:
        if any([barrier.stiffen(points) for barrier in self._barriers]):  # noqa: C419
            return np.inf
        self._follow_walls()
        self._points, self._updates = points, self._updates + 1
        share = 1.0 if self._updates <= PATIENCE else 0.5
        pairs = [barrier.update(points) for barrier in self._barriers]
        if self._friction:
            before = [part.pressures for part in self._rigid]
            for part in self._rigid:
                part.update(points, share)
            self._brace(points, sticks=False)
            changes = zip(self._rigid, before, strict=True)
            pairs += [(part.pressures, (part.pressures - old) / share) for part, old in changes]
        total, change = (sum(np.abs(pair[k]).sum() for pair in pairs) for k in (0, 1))
        return float(change / max(total, change)) if change else 0.0

    def precision(self, points: Floats) -> float:
        total = sum(part.pressures.sum() for part in self._parts)
        if not (self._friction and (total or self._push(self._linearized))):
            return np.inf
        # Springs in the factor also hold a sheet that is just clear of them, and bears nothing.
        return max(PRECISION * (total or self._push(points)), self._noise)

    def _push(self, points: Floats) -> float:
        self._follow_walls()
        return sum(part.pressures_at(points).sum() for part in self._rigid)

    def has_landed(self, points: Floats) -> bool:
        self._follow_walls()
        return bool(self._friction) and any(part.has_landed(points) for part in self._rigid)

    def evaluate(self, points: Floats) -> tuple[float, Floats]:
        found = [part.evaluate(points) for part in self._parts]
        return sum(value for value, _ in found), sum((slope for _, slope in found), 0 * points)

    def hessian(self, points: Floats) -> sparse.coo_array:
        self._linearized = points
        parts = [part.hessian(points).tocoo() for part in self._parts]
        # Entries at one place are summed when they are used.
        entries = np.hstack([np.empty((3, 0)), *([p.data, *p.coords] for p in parts)])
        return sparse.coo_array((entries[0], entries[1:].astype(int)), (points.size,) * 2)

    def reach(self, start: Floats | None, end: Floats) -> float:
        return min((part.reach(start, end) for part in self._parts), default=1.0)

    def stored(self, points: Floats) -> float:
        """The energy of the round bodies' springs and of the barrier."""
        springs = sum(part.parts(points)[0] for part in self._obstacles if part.pushes)
        return float(springs + sum(barrier.stored(points) for barrier in self._barriers))

    def dissipation(self, points: Floats) -> float:
        """The work against friction in all stages so far. Only its changes mean anything."""
        if not (self._friction and self.begun):
            return self._dissipated
        own = sum(part.evaluate(points)[0] - part.stored(points) for part in self._barriers)
        return float(self._dissipated + own + sum(part.dissipation(points) for part in self._rigid))

    def forces(self, points: Floats) -> dict[str, tuple[Floats, Floats, float]]:
        """The net normal force on each rigid body, that of friction, and the sum of all pushes."""
        self._follow_walls()
        found = {part.body.name: part.parts(points)[2:] for part in self._rigid}
        return {
            name: (-pushes.sum(0), -drags.sum(0), float(np.linalg.norm(pushes, axis=1).sum()))
            for name, (pushes, drags) in found.items()
        }

    def touches_itself(self, points: Floats) -> bool:
        return any(barrier.stored(points) > 0 for barrier in self._barriers)

    def rubs_or_touches_itself(self, points: Floats) -> bool:
        """Whether a change of mesh would upset it."""
        rubs = self._friction and any(grip for *_, grip in self.forces(points).values())
        return bool(rubs) or self.touches_itself(points)

    def is_tangled(self, points: Floats) -> bool:
        return any(barrier.is_tangled(points) for barrier in self._barriers)

    def _planes(self) -> list[Obstacle]:
        heights = self._walls().items() if self._friction else ()
        return [Obstacle.plane(name, z * UP, UP if name == "floor" else -UP) for name, z in heights]

    def _follow_walls(self) -> None:
        for plate, plane in zip(self._plates, self._planes(), strict=True):
            plate.body = plane

    @property
    def slides(self) -> bool:
        """Whether the load is too steep for the one plane that alone bears the sheet."""
        bearers, load = self._bearers(), self._load
        alone = self._free.all() and len(bearers) == 1 and not bearers[0].body.radius
        if not (self._friction and alone):
            return False
        plane, others = bearers[0].body, [part for part in self._rigid if part is not bearers[0]]
        if any(part.pressures.any() for part in others):
            return False
        return bool(np.linalg.norm(plane.across(load)) > -self._friction * plane.axis @ load)

    def _bearers(self) -> list[Pressing]:
        """The bodies that are there, and that the load can press on."""
        self._follow_walls()
        near = [part for part in self._rigid if np.abs(part.body.centre).max() < 1e99]
        return [part for part in near if part.body.radius or part.body.axis @ self._load < 0]

    def _brace(self, points: Floats, sticks: bool = True) -> None:
        """Set the normal forces ahead.

        If they lagged behind its load, a free sheet would slide off for good.

        On one plane their sum is known. Elsewhere the sheet `sticks` until their first update.
        """
        if not (self._load[self._free].any() and self._friction and self._rigid):
            return
        bearers = self._bearers()
        first = bearers[0].body if len(bearers) == 1 else None
        if first and not first.radius and not first.axis[~self._free].any():
            bearers[0].brace(points, -float(bearers[0].body.axis @ self._load))
        elif bearers and sticks:
            nearest = min(bearers, key=lambda part: part.body.gaps(points).min())
            nearest.brace(points, 2 * float(np.linalg.norm(self._load)) / self._friction)
