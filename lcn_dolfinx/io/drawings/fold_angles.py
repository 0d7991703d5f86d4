"""Carries the fold angles of drawn edges over to lines that were joined and split."""

from itertools import groupby

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats

type Angled = list[tuple[str, Floats, float | None]]
"""The role, the points and the fold angle in radians of each crease."""


def segment_angles(lines: list[tuple[str, Floats]], drawn: Angled) -> list[list[float | None]]:
    """The angle of the nearest drawn crease of its role, if any, for each segment of each line."""
    found: list[list[float | None]] = [[None] * (len(points) - 1) for _, points in lines]
    for role in {role for role, _, angle in drawn if angle is not None}:
        own = [(points, angle) for kind, points, angle in drawn if kind == role]
        tree = shapely.STRtree([shapely.LineString(points) for points, _ in own])
        for index, (kind, points) in enumerate(lines):
            if kind == role:
                nearest = tree.nearest(shapely.points((points[1:] + points[:-1]) / 2))
                found[index] = [own[k][1] for k in nearest]
    return found


def split_by_angle(lines: list[tuple[str, Floats]], drawn: Angled) -> Angled:
    """The lines in parts that have one angle each."""
    parts: Angled = []
    for (role, points), angles in zip(lines, segment_angles(lines, drawn), strict=True):
        start = 0
        for angle, run in groupby(angles):
            stop = start + len(list(run))
            parts.append((role, np.array(points[start : stop + 1]), angle))
            start = stop
    return parts
