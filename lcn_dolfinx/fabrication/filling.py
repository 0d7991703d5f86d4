"""Fills one layer with paths, and measures how well they fill it and follow its director."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.fabrication.blank import Blank, scatter
from lcn_dolfinx.fabrication.patch import Complexes, Patch, joined, pairs
from lcn_dolfinx.fabrication.slicing import Deposit
from lcn_dolfinx.fabrication.spacing import even_out, rim_of
from lcn_dolfinx.fabrication.streamlines import STEP, Streamlines, splice
from lcn_dolfinx.geometry.plane import TOLERANCE, linestrings, polylines, rings, segments_of, size

INKS = ("lcn", "rubber")
KINK = np.radians(10)
"""Paths end where the director jumps by more than this."""
ROUNDS, SMALL_PATCH = 3, 5000
"""The rounds of laying lines and evening them out. A patch of fewer square widths gets twice as
many."""
BLOB = 0.1
"""The area, in square widths, that the round ends of a path add to its neighbours."""
SCRAP = 0.75
"""The shortest path, in line widths."""
SAG = 2e-3
"""How far, in line widths, a path's chords may be from its curve."""

type Sampler = Callable[[Floats], Deposit]
PROBES = 50_000
CHUNK = 16
"""Segments that are widened together. So few cannot come round to overlap themselves."""


@dataclass(frozen=True)
class Stroke:
    """A path, and the position in `INKS` of what it is printed with."""

    points: Floats
    ink: int


def fill_layer(
    blank: Blank, area: shapely.Geometry, sample: Sampler, width: float, slit: float
) -> list[Stroke]:
    """Paths a `width` apart, which leave a `slit` open along each cut."""
    hair = 1e-3 * TOLERANCE * size(blank.box)
    slits = shapely.buffer(
        linestrings(blank.lines.get("cut", [])), max(slit / 2, hair), quad_segs=2
    )
    seams = shapely.buffer(_seams(blank, sample, width), 10 * hair, quad_segs=1, cap_style="square")
    paths = []
    for piece in shapely.get_parts(area - shapely.union_all([*slits, *seams])):
        if piece.area < width**2 / 4:
            continue
        # Paths stop a hair short, so that rounding leaves them on the sheet.
        patch = Patch(piece.buffer(-hair, join_style="mitre"), lambda x: sample(x).angle, width)
        paths += _fill(patch) if len(patch.nodes) else []
    # A seam may end just short of the border, so one patch can hold both inks.
    middles = shapely.line_interpolate_point(linestrings(paths), 0.5, normalized=True)
    inks = sample(shapely.get_coordinates(middles)).ordered == 0
    return [Stroke(points, int(ink)) for points, ink in zip(paths, inks, strict=True)]


def _seams(blank: Blank, sample: Sampler, width: float) -> np.ndarray:
    """The lines across which the director, the actuation, the ink or the height jumps."""
    lines = [*blank.borders, *(ring for part in blank.parts for ring in rings(part.shape))]
    pieces = polylines(shapely.segmentize(linestrings(lines), width))
    segments = segments_of(pieces)
    along, middles = segments[:, 1] - segments[:, 0], segments.mean(axis=1)
    # A jump may lie a little to the side of the line that stands for it.
    reach = min(width / 8, 20 * TOLERANCE * size(blank.box))
    aside = reach * pairs(1j * np.exp(1j * np.angle(along @ [1, 1j])))
    shapely.prepare(blank.shape)
    inner = np.all([shapely.contains_xy(blank.shape, *(middles + s * aside).T) for s in (2, -2)], 0)
    segments, middles, aside = segments[inner], middles[inner], aside[inner]
    here, there = sample(middles + aside), sample(middles - aside)
    jumps = (
        (np.abs(np.sin(here.angle - there.angle)) > np.sin(KINK))
        | (np.abs(here.stretch - there.stretch) > 0.01)
        | (np.abs(here.top - there.top) > 0.05 * here.height)
    )
    # A border is one seam, also where the directors on its two sides happen to agree.
    line = np.repeat(np.arange(len(pieces)), [len(p) - 1 for p in pieces])[inner]
    jumps |= np.bincount(line, jumps - 0.5)[line] > 0
    unlike = here.ordered != there.ordered
    # Blocks that are hardly wider than a line would hold nothing but scraps.
    if width * np.hypot(*along[inner][jumps].T).sum() > 2 * blank.shape.area:
        jumps[:] = False
    if not (jumps | unlike).any():
        return linestrings([])
    merged = shapely.line_merge(shapely.union_all(shapely.linestrings(segments[jumps | unlike])))
    return shapely.get_parts(merged)


def _fill(patch: Patch) -> list[Floats]:
    lines = _lay_out(patch)
    curves = linestrings([pairs(_smoothed(_prolonged(patch, line))) for line in lines])
    clipped = shapely.intersection(shapely.simplify(curves, SAG), patch.area)
    paths = shapely.get_parts(shapely.line_merge(clipped))
    # Clipping can leave a step that is too short for the G-code's digits.
    kept = polylines(shapely.remove_repeated_points(paths[shapely.length(paths) >= SCRAP], SAG))
    return [patch.leave(joined(points)) for points in kept]


def _lay_out(patch: Patch) -> list[Complexes]:
    lines: list[Complexes] = []
    area, narrowest = patch.area.area, 1.45
    for _ in range(ROUNDS * (2 if area < SMALL_PATCH else 1)):
        laid = Streamlines(patch, narrowest)
        laid.regrow(lines) if lines else laid.spread(_first_seed(patch))
        laid.fill()
        if not laid.lines:
            return []
        spliced = splice(patch, laid.lines)
        lines = even_out(patch, even_out(patch, spliced))
        if np.abs(np.concatenate(lines) - np.concatenate(spliced)).max() < 0.01:
            break
        # Steer toward as much ink as there is area, where gaps and overlaps balance.
        middles = np.concatenate([line[1:] + line[:-1] for line in lines]) / 2
        ink = STEP * shapely.contains_xy(patch.area, middles.real, middles.imag).sum()
        narrowest = float(np.clip(narrowest + (ink + BLOB * len(lines)) / area - 1, 1.3, 1.6))
    return lines


def _first_seed(patch: Patch) -> complex:
    """Half a width inside the border, where the director follows that best."""
    rim, along = rim_of(patch)
    seeds = np.r_[rim + 0.5j * along, rim - 0.5j * along]
    slant = np.abs((np.tile(along, 2) / patch.directors(seeds)).imag)
    slant[~shapely.contains_xy(patch.area, seeds.real, seeds.imag)] = np.inf
    return complex(seeds[slant.round(2).argmin()])


def _prolonged(patch: Patch, line: Complexes) -> Complexes:
    """An end that has come to lie just short of the border goes on to it."""
    if line[0] == line[-1]:
        return line
    head, tail = (
        [] if patch.contains(beyond := 2 * end - inner) else [beyond]
        for end, inner in (line[:2].tolist(), line[:-3:-1].tolist())
    )
    return np.array([*head, *line, *tail])


def _smoothed(line: Complexes) -> Complexes:
    """The line with a point between each two, on the cubic through their neighbours."""
    middles = (line[1:] + line[:-1]) / 2
    middles[1:-1] += (line[1:-2] + line[2:-1] - line[:-3] - line[3:]) / 16
    return np.insert(line, np.arange(1, len(line)), middles)


def judge(
    strokes: list[Stroke], area: shapely.Geometry, sample: Sampler, width: float
) -> dict[str, float]:
    """The shares of the area under one stroke or more and under a second, and the angle errors."""
    lines = linestrings([stroke.points for stroke in strokes])
    paths = polylines(shapely.segmentize(lines, width / 2))
    chunks = [path[k : k + CHUNK + 1] for path in paths for k in range(0, len(path) - 1, CHUNK)]
    beads = shapely.buffer(linestrings(chunks), width / 2, quad_segs=2, cap_style="flat")
    probes = scatter(area, int(PROBES * min(area.envelope.area / area.area, 40)))
    hits = shapely.STRtree(shapely.points(probes)).query(beads, "contains")[1]
    depth = np.bincount(hits, minlength=len(probes))

    starts = np.vstack([np.empty((0, 2)), *(path[:-1] for path in paths)])
    along = np.vstack([np.empty((0, 2)), *(np.diff(path, axis=0) for path in paths)])
    deposit, lengths = sample(starts + along / 2), np.hypot(*along.T)
    turn = np.arctan2(along[:, 1], along[:, 0]) - deposit.angle
    errors, weights = np.abs(np.angle(np.exp(2j * turn), deg=True)) / 2, lengths * deposit.ordered
    return {
        "length": float(lengths.sum()),
        "coverage": float(np.mean(depth > 0)),
        "overlap": float(np.maximum(depth - 1, 0).mean()),
        "angle_error_deg": float(errors @ weights / (weights.sum() or 1)),
    }
