"""From the strokes of a sketch to lines that meet, with a record of what that took."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import linestrings, spot
from lcn_dolfinx.io.drawings.mending import Repairs, mend
from lcn_dolfinx.io.drawings.outlining import enclosed, framed_part, guides, may_be_framed
from lcn_dolfinx.io.drawings.sketch import Sketch
from lcn_dolfinx.io.drawings.snapping import (
    Lines,
    close_gaps,
    distinct,
    refuse_tangle,
    split_at_junctions,
)

SNAP = 1e-3
REACH = 1e-2
"""The largest miss that is mended by default, over the sheet's size."""
_ROUNDING = 1e-4
"""Misses below this are how programs round their coordinates, and get no note."""


@dataclass
class Tidied:
    """Lines from junction to junction, in the file's coordinates."""

    lines: Lines
    gap: float
    reach: float
    repairs: Repairs
    left_out: Counter[str] = field(default_factory=Counter)

    def notes(self, place: Callable[[Floats], Floats], factor: float) -> Counter[str]:
        notes = self.left_out.copy()
        if moves := self.repairs.moves:
            distance, point = max(moves, key=lambda move: move[0])
            notes[
                f"lines that nearly meet are joined: ends move by up to {distance * factor:.2g}, "
                f"at {spot(place(point))}; a smaller snap keeps them apart"
            ] = 1
        if bridges := self.repairs.bridges:
            notes[
                f"a cut stops just short of another or of the outline, as at "
                f"{spot(place(bridges[0]))}, and the bridge is kept; a larger snap cuts it"
            ] = len(bridges)
        return notes


def tidy(sketch: Sketch, snap: float | None) -> Tidied:
    """Join the lines. What surrounds the sheet is left out, and does not count for its size."""
    lines = sketch.polylines()
    tidied, left_out = _join(lines, snap), Counter[str]()
    while not sketch.faces and (part := framed_part(tidied.lines, tidied.reach)):
        near = shapely.dwithin(part, linestrings([points for _, points in lines]), tidied.reach)
        if near.all():
            break
        lines = [line for line, kept in zip(lines, near, strict=True) if kept]
        tidied = _join(lines, snap)
        left_out["a rectangle around the part is read as the page's frame, and ignored"] += 1
    framed = bool(left_out)
    try:
        sheet = enclosed([points for role, points in tidied.lines if role == "outline"])
    except InputError:
        return tidied  # the caller meets the error again, in the sheet's coordinates
    if (clear := guides(lines, sheet, tidied.reach)).any():
        tidied = _join([line for line, out in zip(lines, clear, strict=True) if not out], snap)
        left_out["a guide line outside the sheet is ignored"] += int(clear.sum())
    if not (sketch.faces or framed) and may_be_framed(tidied.lines, sheet):
        left_out[
            "the loop in the rectangle is read as a hole; if the rectangle is the page's frame, "
            "delete it"
        ] = 1
    tidied.left_out += left_out
    return tidied


def _join(drawn: Lines, snap: float | None) -> Tidied:
    rim = np.vstack([points for role, points in drawn if role == "outline"])
    extent = np.ptp(rim, axis=0)
    size = extent.max()
    tolerance = 1e-9 * size + 1e-14 * abs(rim).max()
    gap = max((SNAP if snap is None else snap) * size, tolerance)
    reach = max(gap, min(REACH * size, extent.min() / 10) if snap is None else 0)
    lines, repairs = distinct(drawn), Repairs()
    if reach > gap:
        refuse_tangle(lines, gap)
        lines = mend(lines, gap, reach, repairs, noded=False) or lines
    joined = split_at_junctions(close_gaps(lines, gap), tolerance)
    if not any(role == "outline" for role, _ in joined):
        raise InputError("the outline is not closed, or narrower than snap")
    specks = _measure(lines, joined, gap, _ROUNDING * size, repairs)
    # Crossings are ends now, so the slivers between lines that miss a common point close too.
    if reach > gap and (lines := mend(joined, gap, reach, repairs, noded=True) or []):
        joined = split_at_junctions(close_gaps(lines, gap), tolerance)
    left_out = Counter({"lines smaller than snap are ignored": specks})
    return Tidied(joined, gap, reach, repairs, left_out)


def _measure(drawn: Lines, joined: Lines, gap: float, least: float, repairs: Repairs) -> int:
    """Record the ends that snapping moved, and count the specks that it lost."""
    tips = np.vstack([points[[0, -1]] for _, points in drawn])
    tree = shapely.STRtree(shapely.points(np.vstack([points for _, points in joined])))
    _, apart = tree.query_nearest(shapely.points(tips), return_distance=True, all_matches=False)
    repairs.moves += [
        (apart[k], tips[k]) for k in np.flatnonzero((least < apart) & (apart < 2 * gap))
    ]
    small = [points[0] for _, points in drawn if 0 < np.ptp(points, axis=0).max() < gap]
    if not small:
        return 0
    tree = shapely.STRtree(linestrings([points for _, points in joined]))
    return len(small) - len(set(tree.query(shapely.points(small), "dwithin", 2 * gap)[0]))
