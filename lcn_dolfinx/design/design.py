"""A flat sheet as its designer describes it."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from lcn_dolfinx.arrays import Floats
from lcn_dolfinx.design.material import Material
from lcn_dolfinx.errors import InputError

TOLERANCE = 1e-4
"""Points closer than this share of the sheet's size are one point."""
CURVE_SAMPLES = 1024
"""Segments of a curve as it is drawn. The mesher samples it again at the mesh size."""


@dataclass(frozen=True)
class Region:
    """A part of the sheet: a shape, a group of a mesh file, or else all of it.

    `key` says where the user wrote it, for messages.
    """

    key: str
    material: Material
    shape: shapely.Polygon | None = None
    group: str | None = None


@dataclass(frozen=True)
class Line:
    """A polyline, or a group of a mesh file."""

    key: str
    points: Floats | None = None
    group: str | None = None


@dataclass(frozen=True)
class Crease(Line):
    """A line that folds: with `c_r` in a membrane, as a sprung hinge in a plate."""

    c_r: float = 0.0
    stiffness: float = 0.0
    rest_angle: float = 0.0


@dataclass
class Design:
    """Regions, creases and cuts. A later region covers an earlier one.

    Attributes:
        outline: The sheet, where it is not simply the union of the regions.
        borders: More lines for the mesh to fit.
        anchors: Points that must be mesh vertices.
        centres: Points that become vertices if there is room, since defects tend to sit there.
    """

    regions: list[Region] = field(default_factory=list)
    creases: list[Crease] = field(default_factory=list)
    cuts: list[Line] = field(default_factory=list)
    holes: list[shapely.Polygon] = field(default_factory=list)
    outline: shapely.Polygon | None = None
    borders: list[Floats] = field(default_factory=list)
    anchors: list[Floats] = field(default_factory=list)
    centres: list[Floats] = field(default_factory=list)

    def extent(self) -> shapely.Geometry:
        """The whole sheet."""
        sheet: shapely.Geometry | None = self.outline
        if sheet is None:
            sheet = shapely.union_all([region.shape for region in self.regions])
        if sheet.is_empty:
            raise InputError("no region has a shape: give a polygon or a disc", key="regions")
        sheet = sheet.difference(shapely.union_all(self.holes)) if self.holes else sheet
        if sheet.is_empty:
            raise InputError("the holes leave nothing of the sheet", key="holes")
        return sheet


def polygon(points: Floats) -> shapely.Polygon:
    """A polygon that encloses an area and does not cross itself."""
    shape = shapely.Polygon(points)
    if shape.convex_hull.area == 0:
        raise InputError("the polygon has no area")
    if not shape.is_valid:
        place = shapely.is_valid_reason(shape).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise InputError(f"the polygon crosses or touches itself at ({place})")
    return shape


def circle(center: Floats, radius: float) -> Floats:
    """A closed polyline."""
    angles = np.arange(CURVE_SAMPLES + 1) % CURVE_SAMPLES * (2 * np.pi / CURVE_SAMPLES)
    return center + radius * np.c_[np.cos(angles), np.sin(angles)]


def rings(shape: shapely.Geometry) -> list[Floats]:
    """The closed polylines around a shape and its holes."""
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]


def size(points: Floats) -> float:
    """The longer side of the bounding box."""
    return float(np.ptp(points, axis=0).max())


def spot(point: Floats) -> str:
    """A point as messages print it."""
    return f"({point[0]:.6g}, {point[1]:.6g})"
