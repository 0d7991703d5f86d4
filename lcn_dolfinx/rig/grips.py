"""How the supports' formulas move and turn their grips."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.surface import move_toward, rigid_turn, turned, unit
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.rig.start import position
from lcn_dolfinx.rig.supports import Support

LEVER, NUDGE = 0.1, 1e-7
"""Against the sheet's size: the arm of a clamp's handles, and the step for a formula's slope."""
COLLAPSED, TORN = 1e-3, 1e3
"""Stretches across a clamp beyond which its formulas say nothing of its tilt."""
MOST_RADIANS = 1000
"""Of the angles in a formula that are followed from 0."""
UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Grips:
    """Where the supports hold the sheet.

    Attributes:
        held: The supported vertices. Only their held components count.
        handles: For each clamped edge, a point above its middle and one below, shape (n, 2, 3).
            They turn with the grip, and so give the sheet's normal there.
        turns: The rotation vector of each support, with its whole turns.
        owners: The support of each row of `points`.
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
        """Each support moves and turns as a rigid body, with any stretch added."""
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
        """On a level sheet with these vertices."""
        handles = _handles(points[clamped], UP, size(points[:, :2]))
        return replace(self, held=held, handles=handles, turns=0 * self.turns)


def find_grips(
    spec: schema.Tables,
    mesh: Triangulation,
    supports: Sequence[Support],
    start: Floats,
    holder: Ints,
) -> Grips:
    """`start` and `holder` are as in a `Rig`."""
    supported, handles, turns = (holder >= 0).any(axis=1), [np.empty((0, 2, 3))], []
    owners = [holder[supported].max(axis=1)]
    for k, (support, table) in enumerate(zip(supports, spec.supports, strict=True)):
        grip = _Grip(support, table, mesh)
        handles.append(grip.handles(grip.moved))
        owners.append(np.full(2 * len(handles[-1]), k))
        turns.append(grip.winding())
    held = np.where(holder >= 0, start, mesh.flat)[supported]
    return Grips(held, np.vstack(handles), np.reshape(turns, (-1, 3)), np.concatenate(owners))


type Map = Callable[[Floats], Floats]
"""From points of the flat sheet to space."""


class _Grip:
    def __init__(self, support: Support, table: schema.Support, mesh: Triangulation) -> None:
        self._support, self._table, self._mesh = support, table, mesh
        self._ends, self._length = mesh.points[support.clamped], size(mesh.points)

    def moved(self, flat: Floats) -> Floats:
        points = position(self._support.key, self._table, self._mesh, flat)
        return np.where(self._support.axes, points, _level(flat))

    def handles(self, moved: Map) -> Floats:
        """The formulas turn the sheet's border, and also the direction across it."""
        if not len(flat := self._ends):
            return np.empty((0, 2, 3))
        ends = moved(flat.reshape(-1, 2)).reshape(-1, 2, 3)
        before, after = _level(unit(flat[:, 1] - flat[:, 0])), unit(ends[:, 1] - ends[:, 0])
        middles, step = flat.mean(axis=1), NUDGE * self._length
        inner = middles + step * np.cross(UP, before)[:, :2]
        try:
            normals = np.cross(after, moved(inner) - moved(middles)) / step
        except InputError:  # a formula that holds only on the border itself
            normals = 0 * after
        # Else it takes the least turn that brings its edge there. Half a turn is a twist.
        facing = 1 + np.vecdot(before, after)[:, None]
        least = UP - after[:, 2:] * (before + after) / np.maximum(facing, 1e-12)
        stretch = np.linalg.norm(normals, axis=1, keepdims=True)
        is_told = (stretch > COLLAPSED) & (stretch < TORN)
        normals = np.where(is_told, normals, np.where(facing > 1e-12, least, -UP))
        return _handles(ends, unit(normals), self._length)

    def winding(self) -> Floats:
        """The turn that the grip makes as the angles of its sines and cosines grow from 0.

        Its last position alone would not tell a twist of 360° from none.
        """
        angles: list[float] = []
        self._wound(lambda angle: angles.append(angle) or angle)  # type: ignore[func-returns-value]
        if not 0 < (largest := np.abs(angles).max(initial=0)) <= MOST_RADIANS:
            return np.zeros(3)
        shares = np.linspace(0, 1, int(largest) + 2)
        clouds = [self._wound(share.__mul__) for share in shares]
        if np.abs(rigid_turn(self._cloud(_level), clouds[0])).max() > 1e-3:
            return np.zeros(3)  # its angles do not count from the flat sheet
        return np.sum(list(map(rigid_turn, clouds, clouds[1:])), axis=0)

    def _wound(self, angle: Callable[[float], float]) -> Floats:
        """At time 0, since steps in time follow any later turn by themselves."""

        def moved(flat: Floats) -> Floats:
            points = _level(flat)
            for axis, formula in enumerate((self._table.x, self._table.y, self._table.z)):
                if formula:
                    points[:, axis] = formula.with_angles(angle).on_trial(*flat.T, time=0.0)
            return points

        return self._cloud(moved)

    def _cloud(self, moved: Map) -> Floats:
        vertices = moved(self._mesh.points[self._support.place.vertices])
        return np.vstack([vertices, self.handles(moved).reshape(-1, 3)])


def _level(flat: Floats) -> Floats:
    return np.c_[flat, np.zeros(len(flat))]


def _handles(ends: Floats, normals: Floats, length: float) -> Floats:
    middles, arms = ends.mean(axis=1), LEVER * length * normals
    return np.stack([middles + arms, middles - arms], axis=1)
