"""A design as the straight segments and faces that gmsh is to fill."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.design.design import Design
from lcn_dolfinx.geometry import arrangement
from lcn_dolfinx.geometry.plane import TOLERANCE, Frame, Line, rings, spot


@dataclass(frozen=True)
class Plan:
    """In the coordinates of `frame`.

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
    """With `fit` off, only the outline and the cuts are followed."""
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
    for line in [*design.creases, *design.cuts]:
        _check_inside(line, near_sheet, filled, frame)

    lines = [*design.creases, *design.cuts] if fit else design.cuts
    paths = [frame.enter(line.points) for line in lines if line.points is not None]
    shapes = {region.key: region.shape for region in design.regions if region.shape and fit}
    borders = [*rings(extent), *(design.borders if fit else [])]
    borders += [ring for shape in shapes.values() for ring in rings(shape)]
    anchors = frame.enter(np.reshape(design.anchors, (-1, 2)))
    pieces = arrangement.node([*paths, *map(frame.enter, borders)], anchors)
    pieces = [piece for piece in pieces if near_sheet.contains(_middle(piece))]

    tree = shapely.STRtree([shapely.LineString(path) for path in paths])
    cuts = {cut.key for cut in design.cuts}
    labels, sampled = [], []
    for piece in pieces:
        probes = shapely.line_interpolate_point(
            shapely.LineString(piece), [0.1, 0.5, 0.9], normalized=True
        )
        hits = np.bincount(tree.query(probes, "dwithin", distance=2 * TOLERANCE)[1])
        labels.append({lines[k].key for k in np.flatnonzero(hits == len(probes))})
        # A cut needs a vertex between its tips to open.
        at_least = 2 if labels[-1] & cuts else 1
        sampled.append(arrangement.resample(piece, h_crease if labels[-1] else h, at_least))

    # Coarse chords of two curves can cross where the curves did not.
    chords = shapely.linestrings(np.vstack([_segments(piece) for piece in sampled]))
    owners = np.repeat(np.arange(len(sampled)), [len(piece) - 1 for piece in sampled])
    graph = shapely.get_parts(shapely.union_all(chords, grid_size=arrangement.GRID))
    segments = np.vstack([_segments(shapely.get_coordinates(part)) for part in graph])
    by_key = defaultdict(list)
    for k, chord in enumerate(shapely.STRtree(chords).nearest(shapely.points(segments.mean(1)))):
        for key in labels[owners[chord]]:
            by_key[key].append(k)

    faces = []
    for face in arrangement.faces(list(segments)):
        inner = shapely.get_coordinates(shapely.maximum_inscribed_circle(face))[0]
        if shapely.contains_xy(sheet, *inner):
            x, y = frame.leave(inner)
            faces.append((face, [k for k, s in shapes.items() if shapely.contains_xy(s, x, y)]))
    centres = frame.enter(np.reshape(design.centres, (-1, 2)))
    points = _free_points(anchors, centres, segments, h)
    return Plan(frame, segments, {k: np.array(v) for k, v in by_key.items()}, faces, points)


def _check_inside(
    line: Line, holed: shapely.Geometry, sheet: shapely.Geometry, frame: Frame
) -> None:
    if line.points is None:
        raise InputError("a group needs a [mesh] file to come from", key=f"{line.key}.group")
    path = shapely.LineString(frame.enter(np.clip(line.points, -1e150, 1e150)))
    if path.length <= 2 * TOLERANCE:
        raise InputError("the line has no length", key=line.key)
    if not sheet.covers(path):
        outside = shapely.get_coordinates(path.difference(sheet))
        farthest = outside[np.argmax(shapely.distance(shapely.points(outside), sheet))]
        raise InputError(f"runs outside the sheet, at {spot(frame.leave(farthest))}", key=line.key)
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


def _segments(line: Floats) -> Floats:
    return np.stack([line[:-1], line[1:]], axis=1)


def _middle(line: Floats) -> shapely.Point:
    return shapely.LineString(line).interpolate(0.5, normalized=True)
