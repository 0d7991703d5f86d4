"""How the supports' formulas move and turn their grips."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.geometry.plane import in_space, size
from lcn_dolfinx.geometry.surface import move_toward, rigid_turn, turned, unit
from lcn_dolfinx.geometry.triangulation import Triangulation, components
from lcn_dolfinx.mechanics.rig.start_shape import position
from lcn_dolfinx.mechanics.rig.supports import Support

LEVER, NUDGE = 0.1, 1e-7
"""The arm of a clamp's handles, and the step for a formula's slope, against the sheet's size."""
COLLAPSED, TORN = 1e-3, 1e3
"""Stretches across a clamp beyond which its formulas say nothing of its tilt."""
MOST_RADIANS = 1000
"""The limit of the angles in a formula that are followed from 0."""
NEARLY = 1 - 1e-5
UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Grips:
    """The places where the supports hold the sheet.

    Attributes:
        held: The supported vertices. Only their held components count.
        handles: For each clamped edge, a point above its middle and one below, shape (n, 2, 3).
            They turn with the grip, and so give the sheet's normal there.
        turns: The rotation vector of each grip, with its whole turns.
        owners: The grip of each row of `points`.
    """

    held: Floats
    handles: Floats
    turns: Floats
    owners: Ints

    @property
    def points(self) -> Floats:
        return np.vstack([self.held, self.handles.reshape(-1, 3)])

    @property
    def arms(self) -> Floats:
        return self.handles[:, 0] - self.handles[:, 1]

    def toward(self, end: "Grips", share: float) -> "Grips":
        """The grips at a share of the way.

        Each moves and turns as a rigid body, with any stretch added.
        """
        points, goal, winding = self.points, end.points, end.turns - self.turns
        if np.array_equal(points, goal) and not winding.any():
            return end
        for k in np.unique(self.owners):
            rows = self.owners == k
            unwound = move_toward(points[rows], turned(goal[rows], -winding[k]), share)
            points[rows] = turned(unwound, share * winding[k])
        held, handles = np.split(points, [len(self.held)])
        return Grips(held, handles.reshape(-1, 2, 3), self.turns + share * winding, self.owners)

    def lying_at(self, points: Floats, clamped: Ints, held: Floats) -> "Grips":
        """The grips on a level sheet with these vertices."""
        handles = _handles(points[clamped], UP, size(points[:, :2]))
        return replace(self, held=held, handles=handles, turns=0 * self.turns)


def find_grips(
    spec: schema.Tables,
    mesh: Triangulation,
    supports: Sequence[Support],
    start: Floats,
    holder: Ints,
) -> Grips:
    """The grips of a case's supports. `start` and `holder` are as in a `Rig`."""
    supported, owners, turns = (holder >= 0).any(axis=1), np.full(len(holder), -1), list[Floats]()
    handles, edge_owners = [np.empty((0, 2, 3))], []
    for k, (support, table) in enumerate(zip(supports, spec.supports, strict=True)):
        vertices, (pieces, of_edges) = support.place.vertices, _pieces(support, len(holder))
        handles.append(np.empty((len(of_edges), 2, 3)))
        edge_owners.append(len(turns) + of_edges.repeat(2))
        is_own = holder[vertices].max(axis=1) == k
        owners[vertices[is_own]] = len(turns) + pieces[is_own]
        for piece in range(pieces.max() + 1):
            edges = of_edges == piece
            grip = _Grip(support, table, spec.scope, mesh, vertices[pieces == piece], edges)
            handles[-1][edges] = grip.handles()
            turns.append(grip.winding())
    held = np.where(holder >= 0, start, mesh.flat)[supported]
    rows = np.concatenate([owners[supported], *edge_owners])
    return Grips(held, np.vstack(handles), np.reshape(turns, (-1, 3)), rows)


def _pieces(support: Support, count: int) -> tuple[Ints, Ints]:
    """The grip of each of its vertices and clamped edges. Separate lines have one each."""
    vertices, edges = support.place.vertices, support.place.edges
    parts = components(count, *edges.T) if len(edges) else np.zeros(count, dtype=np.int64)
    numbers, pieces = np.unique(parts[vertices], return_inverse=True)
    return pieces, np.searchsorted(numbers, parts[support.clamped[:, 0]])


type Map = Callable[[Floats], Floats]
"""A map from points of the flat sheet to space."""


class _Grip:
    """The piece of a support with these `vertices`, and with these of its clamped `edges`."""

    def __init__(
        self,
        support: Support,
        table: schema.Support,
        scope: Scope,
        mesh: Triangulation,
        vertices: Ints,
        edges: Bools,
    ) -> None:
        self._support, self._table, self._mesh = support, table, mesh
        self._ends, self._length = mesh.points[support.clamped[edges]], size(mesh.points)
        self._flat = mesh.points[vertices]
        self._formulas = [f and scope.spelled_out(f) for f in (table.x, table.y, table.z)]

    def handles(self) -> Floats:
        def moved(flat: Floats) -> Floats:
            points = position(self._support.key, self._table, self._mesh, flat)
            return np.where(self._support.axes, points, in_space(flat))

        return self._handles(moved, nearly=self._wound(NEARLY, []))

    def _handles(self, moved: Map, nearly: Map | None = None) -> Floats:
        """The formulas turn the sheet's border, and also the direction across it."""
        if not len(flat := self._ends):
            return np.empty((0, 2, 3))
        ends = moved(flat.reshape(-1, 2)).reshape(-1, 2, 3)
        before, after = in_space(unit(flat[:, 1] - flat[:, 0])), unit(ends[:, 1] - ends[:, 0])
        middles, step = flat.mean(axis=1), NUDGE * self._length
        inner = middles + step * np.cross(UP, before)[:, :2]
        try:
            normals = np.cross(after, moved(inner) - moved(middles)) / step
        except InputError:  # a formula that holds only on the border itself
            normals = 0 * after
        # Else it takes the least turn that brings its edge there.
        facing = 1 + np.vecdot(before, after)[:, None]
        least = UP - after[:, 2:] * (before + after) / np.maximum(facing, 1e-12)
        stretch = np.linalg.norm(normals, axis=1, keepdims=True)
        is_told = (stretch > COLLAPSED) & (stretch < TORN)
        if not (is_told | (facing > 1e-12)).all():
            # Half a turn goes the way that it has come, and is otherwise a twist.
            so_far = -np.diff(self._handles(nearly), axis=1)[:, 0] if nearly else -UP
            least = np.where(facing > 1e-12, least, so_far)
        normals = np.where(is_told, normals, least)
        return _handles(ends, unit(normals), self._length)

    def winding(self) -> Floats:
        """The turn that the grip makes as the angles of its sines and cosines grow from 0.

        Its last position alone would not tell a twist of 360° from none.
        """
        self._wound(1, angles := list[float]())(self._flat)
        if not 0 < (largest := max(angles, default=0)) <= MOST_RADIANS:
            return np.zeros(3)
        shares = np.linspace(0, NEARLY, int(largest) + 2)
        clouds = [self._cloud(self._wound(share, [])) for share in shares]
        if np.abs(rigid_turn(self._cloud(in_space), clouds[0])).max() > 1e-3:
            return np.zeros(3)  # its angles do not count from the flat sheet
        return np.sum(list(map(rigid_turn, clouds, clouds[1:])), axis=0)

    def _wound(self, share: float, angles: list[float]) -> Map:
        """The map with this share of the `angles` that are uniform over the grip, which it notes.

        It is at time 0, since steps in time follow any later turn by themselves.
        """

        def angle(values: Floats) -> Floats:
            is_even = np.ptp(values) <= 1e-4 * np.abs(values).max()
            angles.extend([float(np.abs(values).max())] if is_even else [])
            return share * values if is_even else values

        def moved(flat: Floats) -> Floats:
            # The vertices go along, so that a single edge does not pass for the whole grip.
            points = in_space(both := np.vstack([flat, self._flat]))
            for axis, formula in enumerate(self._formulas):
                if formula:
                    points[:, axis] = formula.with_angles(angle).on_trial(*both.T, time=0.0)
            return points[: len(flat)]

        return moved

    def _cloud(self, moved: Map) -> Floats:
        return np.vstack([moved(self._flat), self._handles(moved).reshape(-1, 3)])


def _handles(ends: Floats, normals: Floats, length: float) -> Floats:
    middles, arms = ends.mean(axis=1), LEVER * length * normals
    return np.stack([middles + arms, middles - arms], axis=1)
