"""The material of each triangle under a stimulus: a time, a temperature and a light."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.geometry.triangulation import Triangulation, edge_keys, sides, twins
from lcn_dolfinx.materials.laminate import ordered_enough
from lcn_dolfinx.materials.levels import Levels, estimated_strains, relaxed_strains
from lcn_dolfinx.materials.material import Material
from lcn_dolfinx.materials.sample import Sample, Section
from lcn_dolfinx.materials.side_lengths import fitted, squared_lengths, stations
from lcn_dolfinx.mechanics.stimulus.optics import DEGREE, Optics


class Stimulus(NamedTuple):
    """What a sheet's material responds to.

    Attributes:
        temperature: At each vertex, the coefficients of Legendre's polynomials from the bottom
            face to the top. The first is the mean.
        light: On the bottom and the top face, as each layer of each triangle has come to feel it.
    """

    time: float
    temperature: Floats
    light: Floats

    def toward(self, end: "Stimulus", share: float) -> "Stimulus":
        """The stimulus at a share of the way, at the time of `end`."""
        pairs = (self.temperature, end.temperature), (self.light, end.light)
        return Stimulus(end.time, *(a + share * (b - a) for a, b in pairs))

    @property
    def face_light(self) -> Floats:
        """The light of each triangle, at the brighter face and in the quickest layer."""
        return self.light.max(axis=(1, 2))

    @property
    def difference(self) -> Floats:
        """The temperature of the top face less that of the bottom, at each vertex."""
        return 2 * self.temperature[:, 1::2].sum(axis=1)


class Exposure:
    """Samples the regions that respond, and keeps the others as they are printed."""

    def __init__(self, design: Design, mesh: Triangulation, optics: Optics, uneven: bool) -> None:
        """An `uneven` stimulus may vary over the sheet."""
        self._mesh, self._printed = mesh, Sample.of(mesh)
        region, twin = mesh.cell_data["region"], twins(mesh.triangles)
        own, folds = np.arange(len(twin)) // 3, edge_keys(mesh.crease_edges)
        joined = (twin >= 0) & (region[twin // 3] == region[own])
        joined &= ~np.isin(edge_keys(sides(mesh.triangles)), folds)
        self._neighbours = np.where(joined, twin // 3, own).reshape(-1, 3)
        self._parts = [
            _Part(material, mesh, np.flatnonzero(region == k), optics, design.geodesic, uneven)
            for k in np.unique(region)
            if (material := design.regions[k].material).stimuli and self._printed.levels is not None
        ]

    @property
    def responds(self) -> bool:
        return bool(self._parts)

    def cell_data(self, stimulus: Stimulus, rough: bool) -> dict[str, Floats]:
        """The arrays of a `Sample` that change. A `rough` one is far quicker."""
        data = {name: values.copy() for name, values in self._printed.arrays.items()}
        for part in self._parts:
            # Both triangles of a side must give it the same light, or they differ on its length.
            light = stimulus.light[part.cells, None]
            light = np.hstack([light, (light + stimulus.light[self._neighbours[part.cells]]) / 2])
            corners = stimulus.temperature[self._mesh.triangles[part.cells]]
            for name, values in part.sample(stimulus.time, corners, light, rough).arrays.items():
                data[name][part.cells] = values
        return data


@dataclass
class _Part:
    """A region. Its sites are each triangle's centroid, and then the stations of its sides."""

    material: Material
    mesh: Triangulation
    cells: Ints
    optics: Optics
    geodesic: bool
    uneven: bool

    def __post_init__(self) -> None:
        arrays = Sample.of(self.mesh).arrays.items()
        self._printed = Sample(**{name: values[self.cells] for name, values in arrays})
        self._corners = self.mesh.points[self.mesh.triangles[self.cells]]
        self.geodesic &= self.material.varies
        centroids = self._corners.mean(axis=1, keepdims=True)
        try:
            points = stations(self._corners, self.geodesic, self.material.own_side)
            is_even = not (self.material.varies or self.uneven)
            self._place(np.hstack([centroids, *points[: 0 if is_even else None]]))
        except InputError:
            self._place(centroids)  # a map that stops a little short of the border

    def _place(self, sites: Floats) -> None:
        """Work out all that no stimulus changes."""
        printed, layers = Levels.of(np.asarray(self._printed.levels)), self.material.layers
        self._sites, self._points, count = sites, sites.reshape(-1, 2), sites.shape[1]
        self._sides = np.r_[0, 1 + np.arange(count - 1) % 3]
        origins = self._corners[:, :1]
        local = (sites - origins) @ np.linalg.inv(self._corners[:, 1:] - origins)
        self._weights = np.concatenate([1 - local.sum(axis=2, keepdims=True), local], axis=2)

        slabs, total = printed.thickness, printed.thickness.sum(axis=1, keepdims=True)
        heights = printed.height - np.vecdot(slabs, printed.height)[:, None] / total + total / 2
        self._polynomials = legvander(2 * heights / total - 1, DEGREE).mT
        self._reaching = self.optics.reaching(self.cells, heights / total)
        bounds = self.optics.bounds[self.cells[0], : len(layers) + 1] * total[0]
        self._layer = np.searchsorted(bounds[1:-1], heights[0])
        self._share = (heights[0] - bounds[self._layer]) / np.diff(bounds)[self._layer]

        # The layers' thicknesses are the centroid's all over a triangle.
        self._levels = Levels(*(np.repeat(part, count, axis=0) for part in printed))
        for k, layer in enumerate(layers):
            own = self._layer == k
            if layer.through == "bilayer":
                self._share[own] = self._share[own].round()
            bottom, top = (face[:, :, None] for face in layer.faces(self._points))
            angle, _, s0, _ = bottom + self._share[own] * (top - bottom)
            self._levels.angle[:, own], self._levels.s0[:, own] = angle, s0
            self._levels.thickness[:, own] *= self._ratio(layer.thickness(self._points))
        self._directors = np.repeat(self._printed.director, count, axis=0)
        if count > 1 and self.material.varies:
            # A section is solved once for all its turns, if it is seen from its own director.
            leading = np.abs(printed.s0[0]).argmax()
            turn = self._levels.angle[:, leading] - np.repeat(printed.angle[:, leading], count)
            turned = self._directors @ [1, 1j] * np.exp(1j * turn)
            self._directors = np.c_[turned.real, turned.imag]

    def _ratio(self, values: Floats) -> Floats:
        by_cell = values.reshape(len(self.cells), -1)
        return (by_cell / by_cell[:, :1]).reshape(-1, 1)

    def sample(self, time: float, temperature: Floats, light: Floats, rough: bool) -> Sample:
        """The material under a stimulus.

        `temperature` is at the corners, and `light` at the centroid and then on the sides.
        """
        levels, count = self._exposed(time, temperature, light), self._sites.shape[1]
        relaxed = (estimated_strains if rough else relaxed_strains)(levels, self._directors)
        own, printed = Levels(*(part[::count] for part in levels)), self._printed
        metric, bend = relaxed[::count, 0], relaxed[::count, 1]

        shares = own.weight / (stiffness := own.weight.sum(axis=1))[:, None]
        arms = own.height - np.vecdot(shares, own.height)[:, None]
        section = printed.section._replace(
            stiffness=stiffness,
            rigidity=12 * np.vecdot(own.weight, arms**2),
            swell=np.vecdot(shares, own.swell),
        )
        stretch = np.einsum("ni,nij,nj->n", printed.director, metric, printed.director) ** 0.5
        scale = section.thickness * np.linalg.det(metric) ** 0.5
        least = own.s.min(axis=1).clip(max=0)
        s, s0 = ordered_enough((printed.s0 + 1) * stretch**3 - 1, printed.s0, least)
        sample = replace(
            printed,
            s=s,
            s0=s0,
            curvature=scale[:, None, None] * bend,
            sections=np.column_stack(Section(*section)),
            levels=own.array,
            relaxed=relaxed[::count],
        ).with_metric(metric)
        if count == 1:
            return sample
        metrics = relaxed[:, 0].reshape(-1, count, 2, 2)[:, 1:].reshape(len(metric), -1, 3, 2, 2)
        squares = squared_lengths(self._corners, metrics.swapaxes(0, 1))
        return fitted(sample, self._corners, squares, self.geodesic)

    def _exposed(self, time: float, temperature: Floats, light: Floats) -> Levels:
        levels, rows = self._levels, len(self._points)
        points = np.empty((rows, len(self._layer), 5))
        points[:, :, :2], points[:, :, 2] = self._points[:, None], time
        points[:, :, 3] = (self._weights @ temperature @ self._polynomials).reshape(rows, -1)
        felt = light[:, self._sides][:, :, self._layer]
        points[:, :, 4] = np.vecdot(felt, self._reaching[:, None]).reshape(rows, -1)
        s, least, swell, moduli = np.empty((4, *points.shape[:2]))
        for k, layer in enumerate(self.material.layers):
            at = points[:, own := self._layer == k].reshape(-1, 5)
            moduli[:, own] = layer.shear_modulus(at).reshape(rows, -1)
            values = np.reshape([layer.bottom.s(at), layer.bottom.swell(at)], (2, rows, -1))
            top = values
            if layer.top:
                top = np.reshape([layer.top.s(at), layer.top.swell(at)], values.shape)
            least[:, own] = layer.least_order(values[0], top[0])
            s[:, own], swell[:, own] = values + self._share[own] * (top - values)
        s, s0 = ordered_enough(s, levels.s0, least)
        volume = levels.height
        if (swell != 1).any():
            # Each slab swells evenly.
            middle = np.average(levels.height, axis=1, weights=levels.thickness, keepdims=True)
            tops = levels.thickness.cumsum(axis=1)
            floors = (tops - levels.thickness - tops[:, -1:] / 2 + middle)[:, None]
            ends = np.c_[0 * middle, levels.height][:, :, None]
            below = np.vecdot(
                (ends - floors).clip(0, levels.thickness[:, None]), swell[:, None] ** 2
            )
            volume = below[:, 1:] - below[:, :1]
        weight = levels.thickness * moduli
        return levels._replace(weight=weight, volume=volume, s=s, s0=s0, swell=swell)
