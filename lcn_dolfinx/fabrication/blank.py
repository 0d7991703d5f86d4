"""The flat sheet as plane figures, with the region that shows at each point."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.design import CELLS_ACROSS, Design, Region
from lcn_dolfinx.geometry.plane import (
    TOLERANCE,
    Line,
    linestrings,
    polylines,
    segments_of,
    size,
    spot,
)
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.drawings.sketch import FOLDS
from lcn_dolfinx.materials.material import Material
from lcn_dolfinx.mesh.mesh_files import given_mesh
from lcn_dolfinx.mesh.selection import named

BATCH = 200_000
"""Points sampled at once, which bounds the memory."""


@dataclass(frozen=True)
class Part:
    """What later regions leave of a region."""

    shape: shapely.Geometry
    material: Material

    @cached_property
    def probes(self) -> Floats:
        """Points spread over it, for the range of a field."""
        inner = shapely.get_coordinates(self.shape.point_on_surface())
        return np.vstack([inner, scatter(self.shape, 2000)]) if self.material.varies else inner


@dataclass(frozen=True)
class Blank:
    """The sheet before anything is printed on it.

    Attributes:
        lines: Polylines by their role in a drawing: cut, mountain, valley or crease.
        borders: Lines inside the parts, across which a field may jump.
    """

    shape: shapely.Geometry
    parts: list[Part]
    lines: dict[str, list[Floats]]
    borders: list[Floats]

    @classmethod
    def of(cls, case: Case, design: Design) -> "Blank":
        mesh = given_mesh(case.spec) if case.spec.mesh.file else None
        shape = _healed(design.extent()) if mesh is None else _union(mesh, slice(None))
        roles = {letter: role for role, letter in FOLDS.items()}
        drawn: dict[str, list[Floats]] = {}
        for role, line in [
            *(("cut", cut) for cut in design.cuts),
            *((roles[crease.fold], crease) for crease in design.creases),
        ]:
            drawn.setdefault(role, []).extend(_polylines(line, mesh, shape))
        lines = {role: _inside(shape, group) for role, group in drawn.items()}
        return cls(shape, _parts(design.regions, shape, mesh), lines, design.borders)

    @property
    def box(self) -> Floats:
        """The lower left and the upper right corner."""
        return np.reshape(self.shape.bounds, (2, 2))

    def sample(self, points: Floats, field: Callable[[int, Floats], Floats]) -> Floats:
        """Evaluate `field`, which takes a part's number and its points to columns, part by part."""
        if not len(points):
            return field(0, self.parts[0].probes)[:, :0]
        batches = list(self._by_part(points))
        values = np.hstack([self._evaluate(field, k, points[rows]) for k, rows in batches])
        return values[:, np.argsort(np.concatenate([rows for _, rows in batches]))]

    def _evaluate(self, field: Callable[[int, Floats], Floats], k: int, points: Floats) -> Floats:
        try:
            return field(k, points)
        except InputError:
            # A solve samples inside its triangles, so a map may stop a little short of the border.
            core = self.parts[k].shape.buffer(-(self.shape.area**0.5) / CELLS_ACROSS / 3)
            if core.is_empty:
                raise
            shapely.prepare(core)
            points, out = points.copy(), ~shapely.contains_xy(core, *points.T)
            ways = shapely.shortest_line(core, shapely.points(points[out]))
            points[out] = shapely.get_coordinates(ways)[::2]
            return field(k, points)

    @cached_property
    def _tree(self) -> shapely.STRtree:
        tree = shapely.STRtree([part.shape for part in self.parts])
        shapely.prepare(tree.geometries)
        return tree

    def _by_part(self, points: Floats) -> Iterator[tuple[int, Ints]]:
        owner = self._owners(points) if len(self.parts) > 1 else np.zeros(len(points), int)
        order = np.argsort(owner, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(owner[order])) + 1):
            for start in range(0, len(rows), BATCH):
                yield owner[rows[0]], rows[start : start + BATCH]

    def _owners(self, points: Floats) -> Ints:
        owner, order = np.full(len(points), -1), np.argsort(points[:, 0])
        x = points[order, 0]
        for k in self._tree.query(shapely.box(*points.min(axis=0), *points.max(axis=0))):
            left, bottom, right, top = self.parts[k].shape.bounds
            rows = order[slice(*np.searchsorted(x, [left, right]))]
            rows = rows[(points[rows, 1] > bottom) & (points[rows, 1] < top)]
            owner[rows[shapely.contains_xy(self.parts[k].shape, *points[rows].T)]] = k
        strays = owner < 0
        owner[strays] = self._tree.nearest(shapely.points(points[strays]))
        return owner


def scatter(shape: shapely.Geometry, count: int) -> Floats:
    """Those of `count` points, spread evenly over its box but in no rows, that lie in a shape."""
    low, high = np.reshape(shape.bounds, (2, 2))
    k = np.arange(count) + 0.5
    points = low + (high - low) * np.c_[k / count, k * (5**0.5 - 1) / 2 % 1]
    shapely.prepare(shape)
    return points[shapely.contains_xy(shape, *points.T)]


def _union(mesh: Triangulation, cells: Ints | slice) -> shapely.Geometry:
    triangles = shapely.polygons(mesh.points[mesh.triangles[cells]])
    try:
        return shapely.coverage_union_all(triangles).simplify(0)
    except shapely.errors.GEOSException:  # the mesh has slits of its own
        return shapely.union_all(triangles).simplify(0)


def _healed(shape: shapely.Geometry) -> shapely.Geometry:
    """The shape without the hairline gaps between regions that the mesher closes too."""
    gap = TOLERANCE * size(shapely.get_coordinates(shape)) / 2
    closed = shape.buffer(gap, join_style="mitre").buffer(-gap, join_style="mitre")
    return closed if closed.length < shape.length - 100 * gap else shape


def _polylines(line: Line, mesh: Triangulation | None, shape: shapely.Geometry) -> list[Floats]:
    if line.points is not None:
        reach = TOLERANCE * shape.length
        if not shapely.dwithin(shape, shapely.LineString(line.points), reach):
            raise InputError("lies outside the sheet", key=line.key)
        return [line.points]
    if mesh is None:
        raise InputError("a group needs a [mesh] file to come from", key=f"{line.key}.group")
    with blame(key=line.key):
        return list(mesh.points[named(mesh.curves, str(line.group), "curve")])


def _inside(shape: shapely.Geometry, lines: list[Floats]) -> list[Floats]:
    """The stretches of lines that are neither off the sheet nor along its border."""
    clipped = shapely.get_parts(shapely.intersection(linestrings(lines), shape))
    segments, rim = segments_of(polylines(clipped)), shape.boundary
    shapely.prepare(rim)
    reach = TOLERANCE * size(shapely.get_coordinates(shape))
    inner = segments[~shapely.dwithin(rim, shapely.points(segments.mean(axis=1)), reach)]
    if not len(inner):
        return []
    return polylines(
        shapely.get_parts(shapely.line_merge(shapely.multilinestrings(inner)).simplify(0))
    )


def _parts(
    regions: list[Region], sheet: shapely.Geometry, mesh: Triangulation | None
) -> list[Part]:
    shapes = []
    for region in regions:
        with blame(key=region.key):
            if region.group is not None and mesh is not None:
                shapes.append(_union(mesh, named(mesh.surfaces, region.group, "surface")))
            else:
                shapes.append(sheet if region.shape is None else _areas(sheet & region.shape))
            if shapes[-1].is_empty:
                raise InputError("covers no part of the sheet")
    sliver = TOLERANCE * size(shapely.get_coordinates(sheet))
    if not (bare := (sheet - shapely.union_all(shapes)).buffer(-sliver)).is_empty:
        place = spot(np.array(bare.point_on_surface().coords[0]))
        raise InputError(f"none covers the sheet at {place}", key="regions")
    tree, parts = shapely.STRtree(shapes), []
    for k, (region, shape) in enumerate(zip(regions, shapes, strict=True)):
        later = [shapes[other] for other in tree.query(shape) if other > k]
        shown = _areas(shape - shapely.union_all(later)) if later else shape
        if shown.area > sliver * shown.length / 100:
            parts.append(Part(shown, region.material))
    return parts


def _areas(figure: shapely.Geometry) -> shapely.Geometry:
    """The figure without the lines and points where two shapes only touch."""
    return shapely.MultiPolygon([p for p in shapely.get_parts(figure) if p.area > 0])
