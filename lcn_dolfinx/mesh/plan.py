"""A design as the straight segments and faces that gmsh is to fill."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.geometry import arrangement
from lcn_dolfinx.geometry.plane import (
    TOLERANCE,
    Frame,
    Line,
    containing,
    grouped,
    linestrings,
    polylines,
    rings,
    spot,
)


@dataclass(frozen=True)
class Plan:
    """The segments and faces to mesh, in the coordinates of `frame`.

    Attributes:
        segments: End points, shape (n, 2, 2).
        lines: The segments of each crease and cut, by its key.
        faces: The faces of the sheet, each with the keys of the regions whose shapes cover it.
        points: Vertices that lie on no segment.
    """

    frame: Frame
    segments: Floats
    lines: dict[str, Ints]
    faces: list[tuple[shapely.Polygon, list[str]]]
    points: Floats


def make_plan(design: Design, h: float, h_crease: float, fit: bool) -> Plan:
    """The plan of a design. With `fit` off, only the outline and the cuts are followed."""
    extent = design.extent()
    frame = Frame.around(shapely.get_coordinates(extent))
    h, h_crease = frame.length(h), frame.length(h_crease)
    sheet = shapely.transform(extent, frame.enter).buffer(0)
    near_sheet = sheet.buffer(2 * TOLERANCE)
    shapely.prepare(near_sheet)
    # A line may span a hole.
    filled = shapely.union_all(
        shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(near_sheet)))
    )
    _check_inside([*design.creases, *design.cuts], near_sheet, filled, frame)

    lines = [*design.creases, *design.cuts] if fit else design.cuts
    paths = frame.enter_all([line.points for line in lines if line.points is not None])
    shapes = {region.key: region.shape for region in design.regions if region.shape and fit}
    borders = [*rings(extent), *(design.borders if fit else [])]
    borders += polylines(shapely.get_rings(shapely.get_parts(list(shapes.values()))))
    anchors = frame.enter(np.reshape(design.anchors, (-1, 2)))
    pieces = arrangement.node([*paths, *frame.enter_all(borders)], anchors)
    middles = shapely.line_interpolate_point(linestrings(pieces), 0.5, normalized=True)
    pieces = list(compress(pieces, shapely.contains(near_sheet, middles)))

    cuts = {cut.key for cut in design.cuts}
    labels = [{lines[k].key for k in along} for along in _paths_along(pieces, paths)]
    # A cut needs a vertex between its tips to open.
    sampled = [
        arrangement.resample(piece, h_crease if keys else h, 2 if keys & cuts else 1)
        for piece, keys in zip(pieces, labels, strict=True)
    ]

    # Coarse chords of two curves can cross where the curves did not.
    chords = shapely.linestrings(arrangement.segments_of(sampled))
    owners = np.repeat(np.arange(len(sampled)), [len(piece) - 1 for piece in sampled])
    graph = shapely.get_parts(shapely.union_all(chords, grid_size=arrangement.GRID))
    segments = arrangement.segments_of(polylines(graph))
    by_key = defaultdict(list)
    for k, chord in enumerate(shapely.STRtree(chords).nearest(shapely.points(segments.mean(1)))):
        for key in labels[owners[chord]]:
            by_key[key].append(k)

    faces = _faces(segments, sheet, shapes, frame)
    centres = frame.enter(np.reshape(design.centres, (-1, 2)))
    points = _free_points(anchors, centres, segments, h)
    return Plan(frame, segments, {k: np.array(v) for k, v in by_key.items()}, faces, points)


def _paths_along(pieces: list[Floats], paths: list[Floats]) -> list[list[int]]:
    """The paths that each piece is a part of."""
    shares = [0.1, 0.5, 0.9]
    probes = shapely.line_interpolate_point(linestrings(pieces)[:, None], shares, normalized=True)
    tree = shapely.STRtree(linestrings(paths))
    probe, path = tree.query(probes.ravel(), "dwithin", distance=2 * TOLERANCE)
    pairs, hits = np.unique(probe // len(shares) * len(paths) + path, return_counts=True)
    piece, path = np.divmod(pairs[hits == len(shares)], len(paths))
    return grouped(piece, path, len(pieces))


def _faces(
    segments: Floats, sheet: shapely.Geometry, shapes: dict[str, shapely.Polygon], frame: Frame
) -> list[tuple[shapely.Polygon, list[str]]]:
    faces = np.array(arrangement.faces(list(segments)), dtype=object)
    inner = shapely.get_coordinates(shapely.maximum_inscribed_circle(faces))[::2]
    shapely.prepare(sheet)
    kept, keys = shapely.contains_xy(sheet, *inner.T), list(shapes)
    covers = containing(list(shapes.values()), frame.leave(inner[kept]))
    return [(face, [keys[k] for k in ks]) for face, ks in zip(faces[kept], covers, strict=True)]


def _check_inside(
    lines: list[Line], holed: shapely.Geometry, sheet: shapely.Geometry, frame: Frame
) -> None:
    drawn = [np.zeros((2, 2)) if line.points is None else line.points for line in lines]
    paths = shapely.transform(linestrings(drawn), lambda x: frame.enter(x.clip(-1e150, 1e150)))
    shapely.prepare(sheet)
    for line, path in zip(lines, paths, strict=True):
        if line.points is None:
            raise InputError("a group needs a [mesh] file to come from", key=f"{line.key}.group")
        if path.length <= 2 * TOLERANCE:
            raise InputError("the line has no length", key=line.key)
        if not sheet.covers(path):
            outside = shapely.get_coordinates(path.difference(sheet))
            farthest = outside[np.argmax(shapely.distance(shapely.points(outside), sheet))]
            where = spot(frame.leave(farthest))
            raise InputError(f"runs outside the sheet, at {where}", key=line.key)
        if not holed.intersects(path):
            raise InputError("lies inside a hole", key=line.key)


def _free_points(anchors: Floats, centres: Floats, segments: Floats, h: float) -> Floats:
    taken = shapely.multilinestrings(shapely.linestrings(segments))
    points: list[Floats] = []
    for candidates, room in ((anchors, 2 * TOLERANCE), (centres, h / 2)):
        for point in candidates:
            others = [taken, *map(shapely.Point, points)]
            if shapely.distance(shapely.Point(point), others).min() > room:
                points.append(point)
    return np.reshape(points, (-1, 2))
