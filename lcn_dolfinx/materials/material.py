"""What is printed on a region, and the metric that gives each triangle."""

from dataclasses import dataclass

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.materials.laminate import Layer, Reference, membrane_of, plate_of
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.materials.side_lengths import fitted, squared_lengths, stations
from lcn_dolfinx.materials.source import Source


@dataclass(frozen=True)
class Material:
    """Layers from bottom to top.

    Attributes:
        sources: The keys behind them that may jump.
        layered: Whether its samples need levels because another region of the sheet has them.
        has_density: Whether the case gives one for each layer.
    """

    layers: tuple[Layer, ...]
    is_plate: bool
    varies: bool
    sources: tuple[Source, ...] = ()
    layered: bool = False
    reference: Reference = None
    has_density: bool = True

    @property
    def stimuli(self) -> frozenset[str]:
        """The stimuli that any of its layers responds to."""
        return frozenset().union(*(layer.stimuli for layer in self.layers))

    def sample(self, points: Floats) -> Sample:
        if self.is_plate:
            return plate_of(self.layers, points, self.layered, self.reference)
        return membrane_of(self.layers[0], points)

    def sample_edges(self, corners: Floats, geodesic: bool = False) -> Sample:
        """One sample per triangle, whose metric gives each side its own natural length."""
        sample = self.sample(corners.mean(axis=1))
        if not self.varies:
            return sample
        try:
            points = stations(corners, geodesic, self.own_side)
            metrics = np.array([self.sample(at.reshape(-1, 2)).metric for at in points])
        except InputError:
            return sample  # a map that stops a little short of the border
        squares = squared_lengths(corners, metrics.reshape(*points.shape, 2))
        return fitted(sample, corners, squares, geodesic)

    def own_side(self, centroids: Floats, middles: Floats) -> Floats:
        """Pull the sides' middles into their own triangles.

        Stop short of any jump on the way out: a chord's middle may lie beyond its curve.
        """
        for source in self.sources:
            if source.jumps:
                rows, before = source.crossings(centroids, middles)
                rows, first = np.unique(rows, return_index=True)
                middles[rows] = before[first] * (1 - 1e-6) + centroids[rows] * 1e-6
        return middles
