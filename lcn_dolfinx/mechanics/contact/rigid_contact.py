"""The sheet against one rigid body: springs where it is inside, and Coulomb's friction."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.surface import unit
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.mechanics.contact.obstacles import Obstacle

FEELERS_PER_RADIUS, MOST_PARTS = 6, 8
NEW_SHARE = 0.1
DAMPING = 0.05
"""The share of the secant stiffness that the Hessian keeps along a slip, where it has none."""


class Pressing:
    """The springs sit at feelers: the vertices, and on a round body enough points between them.

    Attributes:
        pushes: Whether its springs are a part of this term. Those of a plane are in the UFL energy.
        pressures: The normal force at each feeler that the friction takes as given.
    """

    def __init__(
        self, body: Obstacle, mesh: Triangulation, spring: float, friction: float, creep: float
    ) -> None:
        self.body, self._friction, self._creep = body, friction, creep
        self.pushes = bool(body.radius)
        edge = np.sqrt(2.3 * mesh.areas.max())
        spacing, self._near = edge * FEELERS_PER_RADIUS, max(2 * edge, size(mesh.points) / 20)
        parts = int(min(np.ceil(spacing / body.radius), MOST_PARTS)) if body.radius else 1
        self._between, self._spring = feelers(mesh, parts), spring / parts**2
        corners, weights = self._between
        starts = np.arange(0, corners.size + 1, corners.shape[1])
        self.feelers = sparse.csr_array((weights.ravel(), corners.ravel(), starts), copy=True)
        self._onto_vertices = self.feelers.T.tocsr()
        self.pressures = np.zeros(self.feelers.shape[0])
        self._began, self._start = body, self.feelers @ mesh.flat
        # What does not count as slip since the beginning. NaN until a feeler touches.
        self._flights = np.full_like(self._start, np.nan)
        self._hold(self._start)

    def begin(self, points: Floats, goes_on: bool) -> None:
        """Begin a stage. If the way `goes_on`, friction keeps the force that it has built up."""
        at = self.feelers @ points
        slips = np.nan_to_num(at - self._carried() - self._flights) * goes_on
        normals = self.body.normals(at)
        slips -= np.vecdot(slips, normals)[:, None] * normals
        slips /= np.maximum(np.linalg.norm(slips, axis=1, keepdims=True) / self._creep, 1)
        self._flights = np.where(self.body.gaps(at)[:, None] < 0, -slips, np.nan)
        self._began, self._start = self.body, at
        self.update(points, 1.0)

    def memory(self) -> list[Floats]:
        began = np.r_[self._began.centre, self._began.axis, self._began.radius]
        return [began, self._start, self._flights, self.pressures]

    def recall(self, memory: list[Floats], points: Floats) -> None:
        began, self._start, self._flights, self.pressures = memory
        self._began = replace(self.body, centre=began[:3], axis=began[3:6], radius=began[6])
        self._hold(self.feelers @ points)

    def update(self, points: Floats, share: float) -> None:
        """Move the pressures this share of the way to the present ones."""
        self.pressures = self.pressures + share * (self.pressures_at(points) - self.pressures)
        self._hold(self.feelers @ points)

    def pressures_at(self, points: Floats) -> Floats:
        return self._spring * np.maximum(-self.body.gaps(self.feelers @ points), 0)

    def brace(self, points: Floats, least: float) -> None:
        """Take the pressures to sum to at least so much, for a sheet that only friction holds."""
        if not self.pressures.any():
            gaps = self.body.gaps(self.feelers @ points)
            self.pressures = least * 1e-9 * (gaps <= gaps.min() + self._creep)
        self.pressures = self.pressures * max(least / self.pressures.sum(), 1)
        self._hold(self.feelers @ points)

    def has_landed(self, points: Floats) -> bool:
        """Whether a good part of the contact is away from all that there was at the beginning."""
        touching = np.flatnonzero(self.body.gaps(self.feelers @ points) <= self._creep)
        return bool(self._is_apart(touching).sum() > NEW_SHARE * len(touching))

    def evaluate(self, points: Floats) -> tuple[float, Floats]:
        stored, worn, pushes, drags = self.parts(points)
        return stored * self.pushes + worn, -(self._onto_vertices @ (pushes * self.pushes + drags))

    def parts(self, points: Floats) -> tuple[float, float, Floats, Floats]:
        """The energy of the springs and the work of friction, and their forces on the feelers."""
        at = self.feelers @ points
        depths, (pushes, drags) = np.maximum(-self.body.gaps(at), 0), np.zeros((2, *at.shape))
        inside, (work, pulls, _) = depths > 0, self._rubbing(at)
        pushes[inside] = self._spring * depths[inside, None] * self.body.normals(at[inside])
        drags[self._held] = -self._limits[:, None] * pulls
        return self._spring * float(depths @ depths) / 2, float(self._limits @ work), pushes, drags

    def dissipation(self, points: Floats) -> float:
        """The work against friction since the beginning."""
        return -float(np.vdot(self.parts(points)[3], self.feelers @ points - self._carried()))

    def hessian(self, points: Floats) -> sparse.coo_array:
        at = self.feelers @ points
        gaps = self.body.gaps(at)
        inside = np.flatnonzero((gaps < 0) & self.pushes)
        n, turning = self.body.normals(at[inside]), self.body.turning(at[inside])
        springs = self._spring * (n[:, :, None] * n[:, None] + gaps[inside, None, None] * turning)
        blocks = np.concatenate([springs, self._limits[:, None, None] * self._rubbing(at)[2]])
        corners, weights = (part[np.r_[inside, self._held]] for part in self._between)
        shares = (weights[:, :, None] * np.ones(3))[:, :, :, None, None]
        values = shares * blocks[:, None, :, None] * weights[:, None, None, :, None]
        unknowns = 3 * corners[:, :, None] + np.arange(3)
        places = np.broadcast_arrays(unknowns[:, :, :, None, None], unknowns[:, None, None])
        used = values != 0
        return sparse.coo_array((values[used], [at[used] for at in places]), (points.size,) * 2)

    def reach(self, start: Floats | None, end: Floats) -> float:
        """The share of a move that is allowed.

        No `start` means from where sheet and body were at the beginning.
        """
        first = self._carried() if start is None else self.feelers @ start
        return self.body.reach(first, self.feelers @ end)

    def _carried(self) -> Floats:
        return self._start + self.body.centre - self._began.centre

    def _hold(self, at: Floats) -> None:
        self._held = held = np.flatnonzero(self._friction * self.pressures)
        self._limits, self._normals = (
            self._friction * self.pressures[held],
            self.body.normals(at[held]),
        )
        # A feeler that has landed since the beginning slips from where it touched down. One to
        # which a contact has only moved on takes over its slip, or friction would never build up.
        new = held[np.isnan(self._flights[held, 0])]
        before = np.maximum(self._began.gaps(self._start[new]), 0) * self._is_apart(new)
        flown = before / np.maximum(before - np.minimum(self.body.gaps(at[new]), 0), 1e-300)
        self._flights[new] = flown[:, None] * (at[new] - self._carried()[new])

    def _is_apart(self, which: Ints) -> Bools:
        """Whether these feelers were, at the beginning, far from all that touched."""
        touched = self._start[self._began.gaps(self._start) <= self._creep]
        return KDTree(touched).query(self._start[which])[0] > self._near

    def _rubbing(self, at: Floats) -> tuple[Floats, Floats, Floats]:
        slips = (at - self._carried() - self._flights)[self._held]
        return rubbing(slips, self._normals, self._creep)


def feelers(mesh: Triangulation, parts: int) -> tuple[Ints, Floats]:
    """The vertices and weights of the points that divide each side into so many parts."""
    lattice = np.array([w for w in product(range(parts + 1), repeat=3) if sum(w) == parts])
    corners, weights = (
        mesh.triangles.repeat(len(lattice), 0),
        np.tile(lattice, (len(mesh.areas), 1)),
    )
    # Neighbours share the points on their sides.
    names = np.sort(np.where(weights > 0, corners * (parts + 1) + weights, 0), axis=1)
    first = np.unique(names, axis=0, return_index=True)[1]
    heaviest = np.argsort(-weights[first], axis=1)[:, : min(parts, 3)]
    corners, weights = (np.take_along_axis(part[first], heaviest, 1) for part in (corners, weights))
    return corners, weights / parts


def rubbing(slips: Floats, normals: Floats, creep: float) -> tuple[Floats, Floats, Floats]:
    """Friction's work, with its gradient and Hessian by the slip, per unit of the greatest force.

    The force grows smoothly to its full size over the length `creep`, as in the IPC Toolkit.
    """
    slips = slips - np.vecdot(slips, normals)[:, None] * normals
    lengths, ways = np.linalg.norm(slips, axis=1), unit(slips)
    left = np.maximum(1 - lengths / creep, 0)
    work = lengths - creep * (1 - left**3) / 3
    secant = np.where(left > 0, (1 + left) / creep, 1 / np.maximum(lengths, creep))
    along = ways[:, :, None] * ways[:, None]
    sideways = np.eye(3) - normals[:, :, None] * normals[:, None] - along
    hessians = (
        np.maximum(2 * left / creep, DAMPING * secant)[:, None, None] * along
        + secant[:, None, None] * sideways
    )
    return work, secant[:, None] * slips, hessians
