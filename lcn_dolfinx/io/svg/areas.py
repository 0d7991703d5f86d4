"""The areas that SVG paths enclose, and the parts of lines that a clipping area lets through."""

from functools import cached_property

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.io.svg.path_data import Segment, Subpath, moved, part, sampled

MAX_WORK = 200_000_000


def enclosed(paths: list[Subpath], matrix: Floats, rule: str) -> shapely.Geometry:
    """The inside by the `rule` "nonzero" or "evenodd"."""
    rings = [np.vstack([sampled(moved(s, matrix)) for s in path.segments]) for path in paths]
    rings = [np.vstack([ring, ring[:1]]) for ring in rings]
    if not rings:
        return shapely.Polygon()
    starts, ends = np.vstack([r[:-1] for r in rings]), np.vstack([r[1:] for r in rings])
    if not np.isfinite(starts).all():
        raise ValueError("a coordinate is not finite")
    edges = shapely.union_all([shapely.LineString(ring) for ring in rings])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(edges)))
    if len(faces) * len(starts) > MAX_WORK:
        raise ValueError("the clip path is too intricate")
    inside = []
    for face in faces:
        point = face.point_on_surface().coords[0]
        turns = np.angle(((ends - point) @ [1, 1j]) * ((starts - point) @ [1, -1j]))
        winding = round(turns.sum() / (2 * np.pi))
        if winding % 2 if rule == "evenodd" else winding:
            inside.append(face)
    return shapely.union_all(inside)


def rectangle(width: float, height: float, matrix: Floats) -> shapely.Polygon:
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]])
    return shapely.Polygon(moved(corners, matrix))


class Window:
    """An area outside which nothing is drawn."""

    def __init__(self, area: shapely.Geometry, within: "Window | None" = None) -> None:
        self.area: shapely.Geometry = area if within is None else area & within.area

    def _grown(self, fraction: float) -> shapely.Geometry:
        if not self.area.area:
            return shapely.Polygon()
        left, low, right, high = self.area.bounds
        area = self.area.buffer(fraction * max(right - left, high - low), quad_segs=2)
        shapely.prepare(area)
        return area

    @cached_property
    def _tight(self) -> shapely.Geometry:
        return self._grown(1e-12)

    @cached_property
    def _loose(self) -> shapely.Geometry:
        """Exporters clip to the outline itself, and round the two differently."""
        return self._grown(1e-4)

    def shows(self, segment: Segment) -> bool:
        """Whether all of it is inside, or on the edge."""
        return self._loose.covers(shapely.LineString(sampled(segment)))

    def holds(self, points: Floats) -> bool:
        return bool(shapely.intersects_xy(self._loose, points).all())

    def parts(self, segment: Segment) -> list[Segment]:
        if not callable(segment):
            lines = shapely.get_parts(self._tight & shapely.LineString(segment))
            return [shapely.get_coordinates(line) for line in lines if line.length]
        t = np.linspace(0, 1, 2049)
        inside = shapely.intersects_xy(self._tight, segment(t))
        (steps,) = np.nonzero(inside[:-1] != inside[1:])
        low, high = t[steps], t[steps + 1]
        for _ in range(30 if len(steps) else 0):
            middle = (low + high) / 2
            before = shapely.intersects_xy(self._tight, segment(middle)) == inside[steps]
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        ends = np.concatenate([t[:1][inside[:1]], low, t[-1:][inside[-1:]]])
        return [part(segment, first, last) for first, last in ends.reshape(-1, 2)]
