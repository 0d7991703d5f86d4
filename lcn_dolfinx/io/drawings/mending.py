"""Makes the lines of a drawing made by hand meet, where they miss by more than rounding.

Snapping at that distance would erase fine features. So ends move only where the miss is small
beside the lines themselves, and where nothing suggests that it is meant.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.plane import linestrings
from lcn_dolfinx.geometry.triangulation import components
from lcn_dolfinx.io.drawings.snapping import Lines, between_corners, chains, linked, moved_onto

_SEVERING = ("outline", "cut")
_LONGER = 3
"""A line is this many times longer than any miss that is mended at its end."""


@dataclass
class Repairs:
    """The ends that were moved and how far, and the cuts left short of another or the rim."""

    moves: list[tuple[float, Floats]] = field(default_factory=list)
    bridges: list[Floats] = field(default_factory=list)


def mend(lines: Lines, gap: float, reach: float, repairs: Repairs, *, noded: bool) -> Lines | None:
    """The lines with the ends that miss by `gap` to `reach` moved, or None if none does."""
    # Where most misses were slips of the hand, the bridges are slips too.
    shaky = sum(distance > gap for distance, _ in repairs.moves) > 4 * max(len(repairs.bridges), 2)
    ends = _Ends(lines if noded else chains(linked(lines, gap)), gap, reach, bridging=not shaky)
    targets = ends.points.copy()
    groups = ends.groups()
    for group in groups:
        targets[group] = ends.meeting(group)
    # The outline settles first, so that the others land on its final place.
    shapes = linestrings([points for _, points in ends.moved(targets)])
    tree, repairs.bridges = shapely.STRtree(shapes), []
    landings = [ends.landing(group, targets[group[0]], tree) for group in groups]
    for group, (point, bridge) in zip(groups, landings, strict=True):
        targets[group] = point
        repairs.bridges += [point] * bridge
    distances = np.linalg.norm(targets - ends.points, axis=1)
    # Two ends that meet halfway each move by half of their miss.
    if not (far := distances > gap / 2).any():
        return None
    moved = np.unique(np.column_stack([distances, targets])[far], axis=0)
    repairs.moves += [(row[0], row[1:]) for row in moved]
    return ends.moved(targets)


def _around_stubs(points: Floats, reach: float) -> list[Floats]:
    """A line, split at each segment that is far shorter than its neighbours: a doubled vertex."""
    if len(points) == 2:
        return [points]
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    beside = np.minimum(np.append(steps[1:], np.inf), np.append(np.inf, steps[:-1]))
    stubs = np.flatnonzero((steps < reach) & (beside > _LONGER * reach))
    stops = sorted({0, *stubs, *(stubs + 1), len(steps)})
    return [points[a : b + 1] for a, b in pairwise(stops)]


def _corners(areas: np.ndarray) -> list[complex]:
    """The points where the closed outlines turn at all, as x + iy. They need no mending."""
    rings = [shapely.get_coordinates(ring)[:-1] @ [1, 1j] for ring in shapely.get_rings(areas)]
    turns = [np.angle((np.roll(z, -1) - z) * (z - np.roll(z, 1)).conj()) for z in rings]
    return [z for ring, turn in zip(rings, turns, strict=True) for z in ring[abs(turn) > 1e-4]]


class _Ends:
    """The ends of the pieces between corners. Piece k has the ends 2k and 2k + 1."""

    def __init__(self, lines: Lines, gap: float, reach: float, bridging: bool) -> None:
        self.gap, self.reach, self.bridging = gap, reach, bridging
        parts = [
            (k, part)
            for k, (_, line) in enumerate(lines)
            for piece in between_corners(line)
            for part in _around_stubs(piece, reach)
        ]
        self.pieces = [(lines[k][0], part) for k, part in parts]
        self.shapes = linestrings([part for _, part in parts])
        self.tree, self.lengths = shapely.STRtree(self.shapes), shapely.length(self.shapes)
        self.points = np.vstack([part[[0, -1]] for _, part in parts])
        steps = self.points - np.vstack([part[[1, -2]] for _, part in parts])
        self.outward = steps / np.linalg.norm(steps, axis=1)[:, None]
        self.chain = np.repeat([k for k, _ in parts], 2)
        self.roles = np.repeat([role for role, _ in self.pieces], 2)
        self.severs = np.isin(self.roles, _SEVERING)
        spots = shapely.points(self.points)
        end, piece = self.tree.query(spots, "dwithin", gap)
        tips = self.points @ [1, 1j]
        _, back, counts = np.unique(tips, return_inverse=True, return_counts=True)
        self.loose = counts[back] == 1

        rim = shapely.union_all(self.shapes[self.roles[::2] == "outline"])
        areas = shapely.get_parts(shapely.polygonize(shapely.get_parts(rim)))
        # An outline line that ends within a closed outline is a cut.
        sheet = shapely.union_all(areas)
        self.rim = (self.roles == "outline") & ~(self.loose & shapely.contains(sheet, spots))
        self.fixed = self.rim & np.isin(tips, _corners(areas))
        self.on_rim = np.zeros(len(spots), bool)
        self.on_rim[end[self.roles[2 * piece] == "outline"]] = True

        self.pinned = np.repeat(self._parallel(), 2)
        small = [
            shapely.LineString(line)
            for _, line in lines
            if (line[0] == line[-1]).all() and gap < np.ptp(line, axis=0).max() < 4 * reach
        ]
        self.pinned[shapely.STRtree(small).query(spots, "dwithin", gap)[0]] = True

    def _parallel(self) -> np.ndarray:
        """Whether each piece keeps an even distance from a neighbour, as no slip of a hand does."""
        shares = np.array([[0.3], [0.5], [0.7]])
        probes = shapely.line_interpolate_point(self.shapes, shares, normalized=True)
        own, other = self.tree.query(probes[1], "dwithin", 2 * self.reach)
        apart = shapely.distance(probes[:, own], self.shapes[other])
        even = (np.ptp(apart, axis=0) < 0.01 * apart[1]) & (apart[1] > self.gap)
        return np.isin(np.arange(len(self.shapes)), own[even]) & (self.lengths > self.reach)

    def groups(self) -> list[Ints]:
        """The ends, sorted into those that belong in one point."""
        found: list[Ints] = []
        left = np.arange(len(self.points))
        for radius in (self.reach, self.reach / 2, self.reach / 4, self.gap):
            if not len(left):
                break
            unique, back = np.unique(self.points[left], axis=0, return_inverse=True)
            spots = shapely.points(unique)
            pairs = shapely.STRtree(spots).query(spots, "dwithin", max(radius, self.gap))
            label = components(len(spots), *pairs)[back.ravel()]
            order = np.argsort(label, kind="stable")
            refused = [left[:0]]
            for group in np.split(left[order], 1 + np.flatnonzero(np.diff(label[order]))):
                (found if self._belong(group) else refused).append(group)
            left = np.concatenate(refused)
        return found

    def _belong(self, group: Ints) -> bool:
        width = float(np.hypot(*np.ptp(self.points[group], axis=0)))
        if width <= self.gap:
            return True
        if width > 2 * self.reach or self.pinned[group].any():
            return False
        fixed = self.points[group[self.fixed[group]]]
        if len(fixed) and np.ptp(fixed, axis=0).max() > self.gap:
            return False
        within = np.isin(group ^ 1, group) & (self.lengths[group // 2] < 2 * self.reach)
        if within.all() or self.lengths[group[~within] // 2].min() < _LONGER * width:
            return False
        corners = group[self.rim[group] & ~self.loose[group]]
        if len(corners) and np.ptp(self.points[corners], axis=0).max() > self.gap:
            # Two places on the outline are one only if a stub of it joins them.
            stub = (within & self.rim[group]).any()
            if not (stub and (width < self.reach / 2 or not self.severs[group].all())):
                return False
        if (
            not (self.bridging and self.severs[group].all())
            or self.rim[group].all()
            or within.any()
        ):
            return True
        # Cuts alone: a corner or a loop is closed, but a bridge between two slits is meant.
        if len(group) != 2:
            return False
        a, b = group
        return bool(self.chain[a] == self.chain[b] or self.outward[a] @ self.outward[b] > -0.9)

    def meeting(self, group: Ints) -> Floats:
        """The point of a group: on the outline if it can be, and where most ends are already."""
        if not np.ptp(self.points[group], axis=0).any():
            return self.points[group[0]]
        for chosen in (self.fixed, self.rim & ~self.loose, self.rim, self.on_rim):
            if chosen[group].any():
                group = group[chosen[group]]
                break
        unique, counts = np.unique(self.points[group], axis=0, return_counts=True)
        if counts.max() > 1 or (self.on_rim[group].all() and not self.rim[group].any()):
            return unique[counts.argmax()]
        # Lines that are nearly parallel cross far away, so then the middle serves.
        middle, normals = unique.mean(axis=0), self.outward[group] @ [[0, 1], [-1, 0]]
        offsets = ((self.points[group] - middle) * normals).sum(axis=1)
        shift = np.linalg.lstsq(normals, offsets, rcond=0.2)[0]
        return middle + shift * (np.hypot(*shift) < self.reach)

    def landing(self, group: Ints, point: Floats, tree: shapely.STRtree) -> tuple[Floats, bool]:
        """The point where a group meets a passing line, and whether a bridge is left instead."""
        spot, own = shapely.Point(point), group // 2
        near = tree.query(spot, "dwithin", self.reach)
        near = near[~np.isin(near, own)]
        tip = len(group) == 1
        if not len(near) or (not tip and (self.rim[group].any() or self.pinned[group].any())):
            return point, False
        lines = tree.geometries[near]
        apart = shapely.distance(spot, lines)
        outline = self.roles[2 * near] == "outline"
        if (apart[outline] <= self.gap).any() or (
            apart.min() <= self.gap and (not outline.any() or self.pinned[2 * near].any())
        ):
            return point, False
        feet = shapely.get_coordinates(shapely.shortest_line(lines, spot))[::2]
        overshoots = np.zeros(len(near), bool)
        usable = np.ones(len(near), bool)
        if tip:  # a lone end keeps its direction
            step = 2 * self.reach * self.outward[group[0]]
            hits = shapely.intersection(lines, shapely.LineString([point - step, point + step]))
            hit = shapely.get_type_id(hits) == shapely.GeometryType.POINT
            hit &= ~shapely.is_empty(hits)
            feet[hit] = shapely.get_coordinates(hits[hit])
            overshoots = hit & ((feet - point) @ step < 0)
            usable = hit | ~self.pinned[group[0]]
        distances = np.linalg.norm(feet - point, axis=1)
        lengths = self.lengths[own]
        usable &= _LONGER * distances < lengths[lengths >= min(lengths.max(), self.reach)].min()
        if not usable.any():
            return point, False
        best = np.lexsort((distances, ~outline, ~usable))[0]
        severing = self.severs[group].all() and self.severs[2 * near[best]]
        if severing and (self.bridging or self.rim[group].any()) and not overshoots[best]:
            return point, tip
        return feet[best], False

    def moved(self, targets: Floats) -> Lines:
        lines = []
        for (role, points), ends, length in zip(
            self.pieces, targets.reshape(-1, 2, 2), self.lengths, strict=True
        ):
            if (ends == points[[0, -1]]).all():
                lines.append((role, points))
            elif (ends[0] != ends[1]).any() or length > 4 * self.reach:
                lines.append((role, moved_onto(points, ends, self.gap)))
        return lines
