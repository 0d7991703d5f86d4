"""How light fades on its way through the layers of each triangle."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.geometry.triangulation import Triangulation

DEGREE = 3
"""The degree of the temperature through the thickness. A cubic has the exact bending moment at
rest."""
OPAQUE = 1e6


@dataclass(frozen=True)
class Optics:
    """A row for each triangle, and a column for each layer from the bottom. Empty ones pad.

    Attributes:
        bounds: The heights of the layers' faces, as shares of the whole thickness.
        depths: Each layer's thickness over its penetration.
        lags: Their response times.
        responds: Whether they respond to light.
    """

    bounds: Floats
    depths: Floats
    lags: Floats
    responds: Floats

    @classmethod
    def of(cls, design: Design, mesh: Triangulation) -> "Optics":
        region = mesh.cell_data["region"]
        stacks = {k: design.regions[k].material.layers for k in np.unique(region)}
        t, depths, lags, responds = np.zeros((4, len(region), max(map(len, stacks.values()))))
        for k, layers in stacks.items():
            points = mesh.centroids[cells := region == k]
            for j, layer in enumerate(layers):
                t[cells, j] = layer.thickness(points)
                penetration = layer.penetration
                depths[cells, j] = t[cells, j] / penetration(points) if penetration else OPAQUE
                lags[cells, j] = layer.response_time(points)
                responds[cells, j] = "light" in layer.stimuli
        # What does not respond must not show as a quicker layer.
        slowest = (lags * responds).max(axis=1, keepdims=True)
        lags = np.where(
            responds > 0, lags, np.where(responds.any(axis=1)[:, None], slowest, lags[:, :1])
        )
        bounds = np.pad(t.cumsum(axis=1), [(0, 0), (1, 0)]) / t.sum(axis=1, keepdims=True)
        return cls(bounds, depths.clip(max=OPAQUE), lags, responds)

    @property
    def transmitted(self) -> Floats:
        return np.exp(-self.depths.sum(axis=1))

    def reaching(self, cells: Ints, heights: Floats) -> Floats:
        """The shares of the light on the bottom and on the top face that get to these heights."""
        bounds, depths = self.bounds[cells, None], self.depths[cells, None]
        passed = (heights[:, :, None] - bounds[:, :, :-1]) / np.maximum(np.diff(bounds), 1e-300)
        passed = passed.clip(0, 1)
        return np.exp(-np.stack([np.vecdot(passed, depths), np.vecdot(1 - passed, depths)], axis=2))

    def absorbed(self) -> Floats:
        """Legendre's moments of the heat, shape (n, 2, 4), for a unit of light on each face."""
        from_top = _moments(1 - self.bounds[:, ::-1], self.depths[:, ::-1])
        return np.stack(
            [_moments(self.bounds, self.depths), from_top * (-1) ** np.arange(DEGREE + 1)], axis=1
        )


def _moments(bounds: Floats, depths: Floats) -> Floats:
    """The moments for light from below.

    The quadrature is even in the light, and so dense where it fades.
    """
    nodes, weights = leggauss(24)
    taken, left = -np.expm1(-depths), np.exp(depths - depths.cumsum(axis=1))
    shares = (
        -np.log1p(-taken[:, :, None] * (nodes + 1) / 2) / np.maximum(depths, 1e-300)[:, :, None]
    )
    heights = bounds[:, :-1, None] + np.diff(bounds)[:, :, None] * shares
    return np.einsum("nl,q,nlqk->nk", left * taken, weights / 2, legvander(2 * heights - 1, DEGREE))
