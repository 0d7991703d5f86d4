"""The ring of shrinking panels that lifts a polygon out of the plane."""

from dataclasses import dataclass

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import polygon


@dataclass(frozen=True)
class Ring:
    """A ring of panels, one panel between each side of `inner` and the matching side of `outer`."""

    inner: Floats
    outer: Floats

    def __post_init__(self) -> None:
        if len(self.inner) != len(self.outer):
            raise InputError("the outer polygon needs one vertex for each inner one")
        outer, panels = shapely.Polygon(self.outer), self.panels
        tiles = outer.is_valid and all(panel.is_valid and panel.area > 0 for panel in panels)
        covered = polygon(self.inner).area + sum(panel.area for panel in panels)
        if not (tiles and np.isclose(covered, outer.area, rtol=1e-9, atol=0)):
            raise InputError("the panels of the ring overlap: make it narrower")

    @classmethod
    def around(cls, inner: Floats, width: float) -> "Ring":
        """The ring whose outer sides are parallel to the inner ones, `width` away."""
        inner = inner[(inner != np.roll(inner, -1, axis=0)).any(axis=1)]
        turn = 1 if len(inner) > 2 and polygon(inner).exterior.is_ccw else -1
        along = np.roll(inner, -1, axis=0) - inner
        after = turn * along[:, ::-1] * [1, -1] / np.linalg.norm(along, axis=1, keepdims=True)
        before = np.roll(after, 1, axis=0)
        mitres = (before + after) / (1 + (before * after).sum(axis=1, keepdims=True))
        return cls(inner, inner + width * mitres)

    @property
    def panels(self) -> list[shapely.Polygon]:
        ahead = (np.roll(side, -1, axis=0) for side in (self.outer, self.inner))
        return list(shapely.polygons(np.stack([self.inner, self.outer, *ahead], axis=1)))

    @property
    def angles(self) -> Floats:
        """The director of each panel: along its inner side."""
        along = np.roll(self.inner, -1, axis=0) - self.inner
        return np.arctan2(along[:, 1], along[:, 0])

    @property
    def creases(self) -> list[Floats]:
        loops = [np.vstack([side, side[:1]]) for side in (self.inner, self.outer)]
        return [*loops, *np.stack([self.inner, self.outer], axis=1)]
