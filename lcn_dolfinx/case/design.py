"""A flat sheet as its designer describes it."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry import arrangement
from lcn_dolfinx.geometry.plane import Crease, Frame, Line, rings
from lcn_dolfinx.geometry.size_field import SizeField
from lcn_dolfinx.materials.material import Material

CELLS_ACROSS = 40
"""The default mesh size is the root of the area over this."""
CELLS_ACROSS_A_COPY, MOST_CELLS_ACROSS = 10, 120
"""The cells across each copy of a varying pattern, and the most that the whole sheet can afford."""


@dataclass(frozen=True)
class Region:
    """A part of the sheet: a shape, a group of a mesh file, or else all of it.

    `key` says where the user wrote it, for messages.
    """

    key: str
    material: Material
    shape: shapely.Polygon | None = None
    group: str | None = None


@dataclass
class Design:
    """Regions, creases and cuts. A later region covers an earlier one.

    Attributes:
        outline: The sheet, where it is not simply the union of the regions.
        borders: More lines for the mesh to fit.
        anchors: Points that must be mesh vertices.
        centres: Points that become vertices if there is room, since defects tend to sit there.
        notes: What the user should be told, such as what a drawing's reader left out.
        unfitted: The keys with too many jumps to fit, each with what to tell the user.
        geodesic: Whether the sides of a plate's triangles take their lengths along geodesics.
        copy_area: That of the smallest repeated region whose pattern varies.
        layered: Whether a stimulus or a viscosity needs levels through the thickness.
        sizes: Where the mesh must be finer than its size.
    """

    regions: list[Region] = field(default_factory=list)
    creases: list[Crease] = field(default_factory=list)
    cuts: list[Line] = field(default_factory=list)
    holes: dict[str, shapely.Polygon] = field(default_factory=dict)
    outline: shapely.Polygon | None = None
    borders: list[Floats] = field(default_factory=list)
    anchors: list[Floats] = field(default_factory=list)
    centres: list[Floats] = field(default_factory=list)
    geodesic: bool = False
    copy_area: float = np.inf
    layered: bool = False
    sizes: SizeField | None = None
    notes: list[str] = field(default_factory=list)
    unfitted: dict[str, str] = field(default_factory=dict)

    def mesh_size(self, area: float, h: float | None, h_crease: float | None) -> float:
        wanted = min(area**0.5 / CELLS_ACROSS, self.copy_area**0.5 / CELLS_ACROSS_A_COPY)
        wanted = max(wanted, area**0.5 / MOST_CELLS_ACROSS)
        wanted = min(wanted, self.sizes.sizes.max()) if self.sizes else wanted
        return h or max(wanted, h_crease or 0)

    def lines_digest(self) -> bytes:
        """A digest of the design without its materials and its creases' numbers."""
        shapes = [self.outline, *self.holes.values(), *(region.shape for region in self.regions)]
        lines = [(line.key, line.points, line.group) for line in [*self.creases, *self.cuts]]
        parts = shapely.to_wkb(shapes).tolist(), lines, self.borders, self.anchors, self.centres
        return hashlib.sha256(json.dumps(parts, default=_plain).encode()).digest()

    def extent(self) -> shapely.Geometry:
        """The whole sheet."""
        sheet: shapely.Geometry | None = self.outline
        if sheet is None:
            sheet = shapely.union_all([region.shape for region in self.regions])
        if sheet.is_empty:
            raise InputError("no region has a shape: give a polygon or a disc", key="regions")
        for key, hole in self.holes.items():
            if not sheet.intersects(hole):
                raise InputError("lies outside the sheet", key=key)
        if self.holes:
            sheet = sheet.difference(shapely.union_all(list(self.holes.values())))
        if sheet.is_empty:
            raise InputError("the holes leave nothing of the sheet", key="holes")
        return sheet

    def faces(self, borders: list[Floats]) -> list[shapely.Polygon]:
        """The parts into which the creases, the cuts and `borders` divide the plane."""
        extent = self.extent()
        frame = Frame.around(shapely.get_coordinates(extent))
        lines = [line.points for line in [*self.creases, *self.cuts] if line.points is not None]
        lines = frame.enter_all([*lines, *rings(extent), *borders])
        graph = arrangement.node(lines, np.empty((0, 2)))
        return list(shapely.transform(arrangement.faces(graph), frame.leave))


def _plain(value: bytes | np.ndarray) -> str:
    return (value if isinstance(value, bytes) else value.tobytes()).hex()


class Copy(NamedTuple):
    """One copy that ``repeat`` makes. `label` goes behind a key in messages."""

    label: str
    offset: Floats


ORIGINAL = Copy("", np.zeros(2))


def copies(repeat: schema.Repeat | None) -> list[Copy]:
    if repeat is None:
        return [ORIGINAL]
    places = [(i, j) for j in range(repeat.count[1]) for i in range(repeat.count[0])]
    return [Copy(f" (copy {i + 1}, {j + 1})", np.multiply((i, j), repeat.step)) for i, j in places]
