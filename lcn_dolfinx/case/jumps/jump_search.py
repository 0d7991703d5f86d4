"""Searches each key that varies for jumps, and makes them borders of the design."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.design import CELLS_ACROSS, Design
from lcn_dolfinx.case.jumps import formula_jumps, pixel_jumps
from lcn_dolfinx.case.jumps.jump_warnings import whereabouts
from lcn_dolfinx.case.jumps.pixel_jumps import sharpened
from lcn_dolfinx.case.jumps.polylines import SLACK, coordinates, geometries, join
from lcn_dolfinx.geometry import arrangement
from lcn_dolfinx.geometry.plane import Frame, rings
from lcn_dolfinx.materials.source import LEAST_JUMP, Source

SCAN, REGION_SCAN, FINER = 96, 12, 5
"""The first scan's steps across the sheet and, at least, a region. The second is FINER."""
REACH = 12
"""The widest gap that is closed, in steps of the second scan or in pixels."""
MAP_STEP = 0.02
"""The least jump of a map, as a share of its range. Rounded values make smaller ones."""
NOISY = 0.05
"""The share of zigzagging pixels that makes a map noisy."""
DENSE = 3
"""The most jumps to an edge length that are fitted."""


def fit_jumps(design: Design, mesh: schema.Mesh) -> None:
    """Add the jumps to `design.borders`, and note in `design.unfitted` what has too many."""
    users: dict[str, list[tuple[int, Source]]] = defaultdict(list)
    for k, region in enumerate(design.regions):
        for source in region.material.sources:
            users[source.key].append((k, source))
    sheet = _Sheet(design, mesh, None if mesh.file or not users else design.extent())
    # Formulas first: their lines are exact, and a map's may then follow them.
    for group in sorted(users.values(), key=lambda group: group[0][1].grid is not None):
        regions, sources = zip(*group, strict=True)
        found = replace(sources[0])
        if found.grid:
            # A mesh file's outline is not known yet.
            box = shapely.box(*np.reshape(found.grid.extent, (2, 2)).T.ravel())
            on = _Sheet(design, mesh, box) if mesh.file else sheet
            _Search(on, found, regions).map()
        elif mesh.file or not mesh.fit:
            found.jumps = True  # the mesh will tell
        else:
            _Search(sheet, found, regions).formula()
        for source in sources:
            vars(source).update(vars(found))


@dataclass
class _Sheet:
    """A design in the coordinates of `frame`. Each part is worked out only if a jump needs it."""

    design: Design
    mesh: schema.Mesh
    extent: shapely.Geometry

    @cached_property
    def frame(self) -> Frame:
        return Frame.around(shapely.get_coordinates(self.extent))

    @cached_property
    def outline(self) -> shapely.Geometry:
        return shapely.transform(self.extent, self.frame.enter).buffer(0)

    @cached_property
    def h(self) -> float:
        if self.mesh.h and not self.mesh.file:
            return self.frame.length(self.mesh.h)
        # The mesher's default. A file's mesh may be much finer.
        return self.outline.area**0.5 / (10 if self.mesh.file else 1) / CELLS_ACROSS

    @cached_property
    def shapes(self) -> shapely.STRtree:
        shapes = shapely.transform([r.shape for r in self.design.regions], self.frame.enter)
        # A group's place is not known yet, so it hides nothing.
        shapes[[not (r.shape or r.group) for r in self.design.regions]] = self.outline
        return shapely.STRtree(shapely.buffer(shapes, 0))

    @cached_property
    def lines(self) -> list[shapely.LineString]:
        """All lines that the mesh follows so far."""
        design = self.design
        lines = [x.points for x in [*design.creases, *design.cuts] if x.points is not None]
        shapes = [self.extent, *(region.shape for region in design.regions if region.shape)]
        lines += [*design.borders, *(ring for shape in shapes for ring in rings(shape))]
        # Lines that run outside are refused later, with a message.
        return list(geometries([self.frame.enter(np.clip(x, -1e150, 1e150)) for x in lines]))

    def visible(self, k: int) -> shapely.Geometry:
        shapes = self.shapes.geometries
        shape = shapes[k] or self.outline
        near = self.shapes.query(shape)
        return (shape & self.outline) - shapely.union_all(shapes[near[near > k]])

    def add(self, lines: list[Floats]) -> None:
        self.lines.extend(geometries(lines))
        self.design.borders += map(self.frame.leave, lines)


@dataclass
class _Search:
    """The search for the jumps of one key, over the regions that use it."""

    sheet: _Sheet
    source: Source
    regions: tuple[int, ...]

    @cached_property
    def domain(self) -> shapely.Geometry:
        domain = shapely.union_all([self.sheet.visible(k) for k in self.regions])
        shapely.prepare(domain)
        return domain

    def formula(self) -> None:
        sheet, source = self.sheet, replace(self.source, field=self._evaluate)
        boxes = shapely.bounds(
            [sheet.design.regions[k].shape or sheet.extent for k in self.regions]
        )
        bounds = sheet.frame.enter(np.array([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)]))
        bounds = np.clip(bounds, 0, 1)
        usual = max(min(1 / SCAN, np.ptp(bounds, axis=0).max() / REGION_SCAN), SLACK)
        step = min(usual, max(sheet.h, SLACK))  # a fine mesh shows smaller islands
        points = formula_jumps.scan(source, bounds, step)
        if not len(points):
            return
        self.source.jumps = True
        points, known = self._inside(points), np.array(sheet.lines)
        points = points[~arrangement.near(shapely.STRtree(known), points, SLACK)]
        if not len(points) or self._dense(points, step):
            return
        step = min(step, usual / FINER)
        points = self._inside(formula_jumps.scan(source, bounds, step))
        if len(points) and not self._dense(points, step):
            arcs = self._clip(formula_jumps.trace(source, points, step))
            if arcs:
                sheet.add(
                    join(arcs, known, REACH * step, SLACK, partial(formula_jumps.run_out, source))
                )

    def map(self) -> None:
        sheet, source, grid = self.sheet, self.source, self.source.grid
        assert grid
        values = grid.values * (grid.radians or 1)
        span = np.pi if source.director else np.nanmax(values) - np.nanmin(values)
        source.least = max(MAP_STEP * span, LEAST_JUMP)
        sides, noise, blurred = pixel_jumps.scan(source, values)
        low, high = (np.reshape(grid.extent, (2, 2)).T - sheet.frame.origin) / sheet.frame.scale
        pixel = (high - low) / values.shape
        size = pixel.max()
        # Pixels that span several triangles are resolved, however they vary.
        if len(noise) > pixel_jumps.LEAST_SIDES and size < 2 * sheet.h:
            noise = self._inside(low + pixel * noise)
            if len(noise) * pixel.prod() > NOISY * self.domain.area:
                return self._refuse(noise, "is noisy", "smooth the map")
        points = self._inside(low + pixel * sides.mean(axis=1))
        if not len(points) or self._dense(points, size):
            return
        source.jumps, source.places = True, sheet.frame.leave(points)
        arcs, blocks = pixel_jumps.trace(sides)
        if not (arcs := self._clip([low + pixel * arc for arc in arcs])):
            return
        # Blocks blend up to the centres of their pixels. A slope's staircase strays a pixel more.
        stray = 0 if blocks and not blurred else size
        slack = max(stray, 0.6 * size, SLACK)
        lines = join(arcs, np.array(sheet.lines), REACH * size, slack)
        sheet.add(lines)
        blend = shapely.buffer(geometries(arcs + lines), size / 2 + stray, cap_style="square")
        faces = arrangement.faces(arrangement.node(coordinates(sheet.lines), np.empty((0, 2))))
        source.field = sharpened(source.field, sheet.frame, shapely.union_all(blend), faces)
        source.slack = slack * sheet.frame.scale

    def _evaluate(self, places: Floats) -> Floats:
        """The field, or NaN: a formula need not be valid outside its regions."""
        points, values = self.sheet.frame.leave(places), np.full(len(places), np.nan)
        with suppress(InputError):
            return self.source(points)
        inside = shapely.contains_xy(self.domain, *places.T)
        # If it is not valid inside either, printing says so.
        with suppress(InputError):
            values[inside] = self.source(points[inside])
        return values

    def _inside(self, points: Floats) -> Floats:
        return points[shapely.contains_xy(self.domain, *points.T)] if len(points) else points

    def _clip(self, arcs: list[Floats]) -> list[Floats]:
        lines = geometries(arcs)
        cut = ~shapely.covers(self.domain, lines)
        lines[cut] = shapely.intersection(lines[cut], self.domain)
        return coordinates(lines)

    def _dense(self, points: Floats, step: float) -> bool:
        """Refuse jumps if a quarter of them are crowded. `step` is that of the grid they cross."""
        side = min(max(4 * self.sheet.h, 4 * step), 0.25)
        _, box, counts = np.unique(
            points // side @ [1, 1j], return_inverse=True, return_counts=True
        )
        # A line crosses a grid 4/π times per step, on average over its directions.
        crowded = counts[box] * step * np.pi / 4 > DENSE * side**2 / self.sheet.h
        if dense := bool(crowded.mean() > 0.25):
            advice = "lower mesh.h or coarsen the pattern"
            self._refuse(points[crowded], "jumps more densely than the mesh can follow", advice)
        return dense

    def _refuse(self, places: Floats, fault: str, advice: str) -> None:
        where = whereabouts(self.sheet.frame.leave(places))
        self.sheet.design.unfitted[self.source.key] = f"{fault}, {where}: {advice}"
