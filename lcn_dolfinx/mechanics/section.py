"""The energy of a layered section at finite strain, summed through its thickness.

The curvature K of each triangle is an unknown of its own, which the moments tie to the fold angles,
as in the principle of Hu and Washizu. The plate's forms hold the section's expansion to second
order about the last strain, from which K is eliminated. A solver moves that expansion until it
stands at the K that it gives. Then the value and the gradient are those of the section itself.
"""

from contextlib import suppress
from functools import cached_property
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.fenicsx import Expr, cell_nodes, fem, ufl
from lcn_dolfinx.base.jit import compile_forms
from lcn_dolfinx.base.packing import Packing
from lcn_dolfinx.geometry.triangulation import signed_areas
from lcn_dolfinx.materials.levels import TIGHTEST
from lcn_dolfinx.mesh.sheet import Sheet
from lcn_dolfinx.theory.section_energy import level_density, level_metric, tightness

if TYPE_CHECKING:
    from lcn_dolfinx.materials.sample import Sample

LONGEST_MOVE = 0.3
"""The longest move of the expansion's curvature in one iteration, as a `tightness`."""
LEAST_RIGIDITY = 0.02
"""The least rigidity against the largest, where a section is so strained that it would give way by
itself."""
STALE_MODULUS = 0.001
"""The change of a modulus within a run in time from which the tangent is taken anew."""
RELAXED, RELAXING_STEPS = 1e-5, 8
PAIRS = list(combinations_with_replacement(range(6), 2))
AS_MATRIX = np.array([[PAIRS.index((min(i, j), max(i, j))) for j in range(6)] for i in range(6)])


class Creep(NamedTuple):
    """Viscosity in one implicit step: a second material, which prefers an earlier strain.

    Attributes:
        ratio: Of its modulus to the elastic one.
        strain: Its I and K, for each triangle of the whole mesh.
    """

    ratio: float
    strain: Floats


def entries(tensor: Expr, middle: float = 1.0) -> Expr:
    """The entries of a symmetric tensor.

    A stress has `middle` 2, so that it does work on a strain.
    """
    return ufl.as_vector([tensor[0, 0], middle * (tensor[0, 1] + tensor[1, 0]) / 2, tensor[1, 1]])


class LayeredSection:
    """A `LocalUnknowns`. `unit` times the dual field M is the moment.

    Attributes:
        expansion: The metric about which it stands; the membrane force and the curvature there
            without a moment; and the energy.
        tangent: The membrane stiffness at a fixed moment, the curvature that a strain takes away,
            and the compliance in bending.
        shear: The compliance against a force across the section, times the preferred metric.
        rounding: The size of the sums that cancel in the energy.
    """

    def __init__(
        self,
        sheet: Sheet,
        F: Expr,
        u: fem.Function,
        M: fem.Function,
        unit: fem.Constant,
        yields: bool,
    ) -> None:
        """The section `yields` if any layer has a Poisson ratio below ½."""
        self._sheet, self._F, self._M, self._unit = sheet, F, M, unit
        shapes = (10,), (3, 3, 3), (6,), (8,)
        self.expansion, self.tangent, self._strain, self._level = map(self._field, shapes)
        self._count, self._moving = sheet.mesh.topology.index_map(2).size_local, [u, M]
        self.shear, self._yields, self._is_begun = self._field((2, 2)), yields, False
        self.rounding, self._weights = 0.0, np.zeros(self._count)

    def metric_energy(self, I: Expr) -> Expr:
        """The energy at this metric, if no moment acts."""
        change = self._change(I)
        force = self._part(1) + self.tangent[0, :, :] * change / 2
        return self.expansion[9] + ufl.dot(force, change)

    def complementary_energy(self, M: Expr) -> Expr:
        free = self._part(2) - self.tangent[1, :, :] * self._change(self._F.T * self._F)
        moment = entries(M, 2)
        return ufl.dot(moment, free + self._unit / 2 * self.tangent[2, :, :] * moment)

    @property
    def moment_force(self) -> Expr:
        """What the moment adds to the derivative of the energy by the metric."""
        a, b, c = self._unit * self.tangent[1, :, :].T * entries(self._M, 2)
        return ufl.as_matrix([[a, b / 2], [b / 2, c]])

    def assign(
        self, material: "Sample", stiffness: float, rows: np.ndarray, creep: Creep | None = None
    ) -> None:
        """Give the section its material.

        `stiffness` is the energy's μ t, and `rows` picks the material of each local cell.
        """
        cells = np.empty_like(rows)
        cells[self._level.function_space.dofmap.list[:, 0]] = rows
        self._cells = cells[: self._count]
        self._stiffness = stiffness
        self.shear.x.array[:] = self.shear_of(material)[cells].ravel()
        self._data, self._shift, relaxed = self._prepared(material)
        self._faces = self._data[:, :, 1].min(axis=0), self._data[:, :, 1].max(axis=0)
        self._depth = np.abs(self._faces).max(axis=0)
        self._packings: dict[fem.Form, list[Any]] = {}
        (self._least, relaxed), self._elastic = (
            self._lowest(relaxed, material.rough),
            len(self._data),
        )
        if creep:
            self._data = np.concatenate([self._data, self._viscous_levels(creep)])
        sizes = np.sqrt(np.abs(self._least) * (weights := self._data[:, :, 0].sum(axis=0)))
        stiffened = np.abs(self._weights / weights - 1) > STALE_MODULUS
        sums = np.array([self._areas @ sizes, stiffened.sum()])
        self.rounding, is_stale = self._sheet.mesh.comm.allreduce(sums)
        self._preferred = relaxed + np.c_[0 * self._shift, self._shift]
        if not self._is_begun:
            self.reset()
        elif is_stale and (creep or material.rough):
            with suppress(FloatingPointError):
                self.expand(anew=True)

    def strains(self) -> tuple[Ints, Floats]:
        """The row of each owned cell in the whole mesh, and its present and preferred strain."""
        return self._cells, np.stack([self._wanted, self._preferred], axis=1)

    def viscous_energy(self) -> float:
        """This rank's share of what the `Creep` adds."""
        strain = (self._wanted - np.c_[0 * self._shift, self._shift]).T[:, None]
        levels = np.moveaxis(self._data[self._elastic :], 2, 0)
        return float(level_density(strain, levels, np.sqrt, self._yields).sum(axis=0) @ self._areas)

    def shear_of(self, material: "Sample") -> Floats:
        compliance = material.through_thickness.shear_compliance() * self._stiffness / 2
        return compliance[:, None, None] * material.metric

    def reset(self) -> None:
        """Expand about the preferred strain."""
        self._wanted = self._point = self._preferred
        self.expand(anew=True)
        self._is_begun = True

    def expand(self, anew: bool) -> None:
        """Move the expansion to the last strain. The `tangent` is taken `anew`, or kept."""
        I, K = self._wanted[:, :3], self._wanted[:, 3:]
        with np.errstate(all="ignore"):
            K = self._within_reach(I, self._point[:, 3:], K) - self._shift
            if self._bound(I, K) > TIGHTEST:
                # Beyond its domain, the energy goes on as its expansion at the border.
                K /= np.maximum(tightness([*I.T, *K.T], *self._faces) / TIGHTEST, 1)[:, None]
        strain = np.c_[I, K]
        found = self._summed(self._kernels[0], strain)
        if self._sheet.mesh.comm.allreduce(int(not np.isfinite(found).all())):
            raise FloatingPointError("a triangle has collapsed")
        self._point, self._stress = np.c_[I, K + self._shift], found[:, :6]
        if anew:
            self._take_tangent(strain)
        force, bend = self._without_moment(self._stress)
        energy = found[:, 6] - self._least - np.vecdot(self._stress[:, 3:], bend) / 2
        self._rows(self.expansion)[:] = np.c_[I, force, self._point[:, 3:] - bend, energy]

    def drift(self) -> float:
        (point, data), I = self._linearized, self._point[:, :3]
        with np.errstate(all="ignore"):
            bent = tightness([*I.T, *(self._point - point)[:, 3:].T], *self._faces)
        stretched = np.abs(I - point[:, :3]).max(axis=1) / I[:, ::2].min(axis=1)
        changed = (
            np.abs(self._data - data)[:, :, 2:] if data.shape == self._data.shape else np.ones(1)
        )
        return float(max(part.max(initial=0) for part in (bent, stretched, changed)))

    def read(self) -> tuple[float, float]:
        """Take the strain that the expansion gives under the present moments.

        Returns this rank's share of the energy in the move there, and of the energy itself.
        """
        values = self._assembled(self._kernels[2], self._reading.refresh())
        I, moment, own = (
            values[:, :3],
            float(self._unit) * values[:, 3:],
            self._rows(self.expansion),
        )
        bend = _times(self._compliance, moment)
        K = own[:, 6:9] - _times(self._coupling, I - own[:, :3]) + bend
        self._wanted = np.c_[I, K]
        move = np.vecdot(K - self._point[:, 3:], moment - self._stress[:, 3:])
        return float(self._areas @ move) / 2, float(
            self._areas @ (own[:, 9] + np.vecdot(bend, moment) / 2)
        )

    def expansion_of(self, material: "Sample") -> Floats:
        """The owned cells' `expansion` for another material, without its energy."""
        own = self._data, self._packings
        (self._data, shift, _), self._packings = self._prepared(material), {}
        stress = self._summed(self._kernels[0], self._point - np.c_[0 * shift, shift])[:, :6]
        self._data, self._packings = own
        force, bend = self._without_moment(stress)
        values = np.c_[self._point[:, :3], force, self._point[:, 3:] - bend, 0 * self._least]
        return values[self._level.function_space.dofmap.list[: self._count, 0]]

    def _lowest(self, strain: Floats, rough: bool) -> tuple[Floats, Floats]:
        """The least energy and its strain, which Newton's method finds from a `rough` one."""
        for _ in range(RELAXING_STEPS):
            found = self._summed(self._kernels[0], strain)
            if not rough:
                break
            hessian = self._summed(self._kernels[1], strain)[:, AS_MATRIX]
            step = -np.linalg.solve(hessian, found[:, :6, None])[:, :, 0]
            slope = np.vecdot(step, found[:, :6])
            # The error of a last step is about its gain times its strain.
            if np.abs(slope / self._data[:, :, 0].sum(axis=0)).max(initial=0) < RELAXED:
                return found[:, 6] + slope / 2, strain + step
            moved = strain + np.where(slope[:, None] < 0, step, 0)
            with np.errstate(invalid="ignore"):
                strain = np.where(
                    tightness(moved.T, *self._faces)[:, None] < TIGHTEST, moved, strain
                )
        return found[:, 6], strain

    def _viscous_levels(self, creep: Creep) -> Floats:
        """The viscous levels, which are like the elastic ones but at ease in that strain."""
        data, strain = self._data.copy(), creep.strain[self._cells]
        strain = (strain - np.c_[0 * self._shift, self._shift]).T[:, None]
        p, pq, shear = (
            v[:, :, None] for v in level_metric(strain, np.moveaxis(data, 2, 0), np.sqrt)
        )
        along, across = data[:, :, 4:6], data[:, :, 6:]
        across[:] = (across - shear / p * along) * np.sqrt(p / pq)
        along /= np.sqrt(p)
        data[:, :, 0] *= creep.ratio
        return data

    def _within_reach(self, I: Floats, last: Floats, K: Floats) -> Floats:
        if self._bound(I, move := K - last) <= LONGEST_MOVE:
            return K
        length = np.maximum(*(tightness([*I.T, *(k * move).T], *self._faces) for k in (1, -1)))
        return last + move / np.maximum(length / LONGEST_MOVE, 1)[:, None]

    def _bound(self, I: Floats, K: Floats) -> float:
        """A bound on the `tightness`, which it mostly spares us."""
        least = (I[:, 0] * I[:, 2] - I[:, 1] ** 2) / (I[:, 0] + I[:, 2])
        return 7.6 * np.abs(K * (self._depth / least)[:, None]).max(initial=0)

    def _prepared(self, material: "Sample") -> tuple[Floats, Floats, Floats]:
        data, shift, relaxed = (part[self._cells] for part in material.section_data())
        data = np.ascontiguousarray(data.transpose(1, 0, 2))
        data[:, :, 0] /= self._stiffness
        return data, shift, relaxed

    def _without_moment(self, stress: Floats) -> tuple[Floats, Floats]:
        """The membrane force if the moment were let go, and the curvature that the moment holds."""
        moment = stress[:, 3:]
        return stress[:, :3] - _times(self._coupling.mT, moment), _times(self._compliance, moment)

    def _take_tangent(self, strain: Floats) -> None:
        self._linearized, self._weights = (self._point, self._data), self._data[:, :, 0].sum(axis=0)
        hessian = self._summed(self._kernels[1], strain)[:, AS_MATRIX]
        A, C, D = hessian[:, :3, :3], hessian[:, 3:, :3], hessian[:, 3:, 3:]
        minors = D[:, 0, 0], D[:, 0, 0] * D[:, 1, 1] - D[:, 0, 1] ** 2, np.linalg.det(D)
        if (weak := np.min(minors, axis=0) <= 0).any():
            values, vectors = np.linalg.eigh(D[weak])
            values = np.maximum(values, LEAST_RIGIDITY * np.abs(values).max(axis=1, keepdims=True))
            D[weak] = vectors * values[:, None] @ vectors.mT
        self._compliance = compliance = np.linalg.inv(D)
        self._coupling = compliance @ C
        self._rows(self.tangent)[:] = np.stack(
            [A - C.mT @ self._coupling, self._coupling, compliance], 1
        )

    def _summed(self, kernel: fem.Form, strain: Floats) -> Floats:
        """The sum over the levels. One kernel serves any number of them."""
        packings = self._packings.setdefault(kernel, [])
        for data in self._data[len(packings) :]:
            self._rows(self._level)[:] = data
            packings.append(fem.pack_coefficients(kernel))
        # The strain was made first, so it is packed first.
        by_cell = strain[self._level.function_space.dofmap.list[: self._count, 0]]
        for packed in self._packings[kernel]:
            for array in packed.values():
                array[:, :6] = by_cell
        return self._assembled(kernel, *self._packings[kernel])

    def _assembled(self, form: fem.Form, *coefficients: object) -> Floats:
        space = form.function_spaces[0]
        nodes, width = space.dofmap.index_map, space.dofmap.index_map_bs
        total = np.zeros((nodes.size_local + nodes.num_ghosts) * width)
        for packed in coefficients:
            fem.assemble_vector(total, form, coeffs=packed)
        return total.reshape(-1, width)[: self._count] / self._areas[:, None]

    @cached_property
    def _kernels(self) -> list[fem.Form]:
        """A level's gradient and value; its Hessian; and the metric and the moment."""
        strain = [ufl.variable(part) for part in self._strain]
        density = level_density(strain, list(self._level), ufl.sqrt, self._yields)
        slopes = [ufl.diff(density, part) for part in strain]
        second = [ufl.diff(slopes[i], strain[j]) for i, j in PAIRS]
        read = [*entries(self._F.T * self._F), *entries(self._M, 2)]
        dx = ufl.dx(domain=self._sheet.mesh, degree=0)
        forms = []
        for values in ([*slopes, density], second, read):
            test = ufl.TestFunction(fem.functionspace(self._sheet.mesh, ("DG", 0, (len(values),))))
            forms.append(ufl.dot(ufl.as_vector(values), test) * dx)
        return compile_forms(forms)

    @cached_property
    def _reading(self) -> Packing:
        return Packing(self._kernels[2], self._moving)

    @cached_property
    def _areas(self) -> Floats:
        mesh, areas = self._sheet.mesh, np.empty(self._count)
        rows = self._level.function_space.dofmap.list[: self._count, 0]
        areas[rows] = np.abs(signed_areas(mesh.geometry.x, cell_nodes(mesh)[: self._count]))
        return areas

    def _field(self, shape: tuple[int, ...]) -> fem.Function:
        return fem.Function(fem.functionspace(self._sheet.mesh, ("DG", 0, shape)))

    def _rows(self, field: fem.Function) -> Floats:
        return field.x.array.reshape(-1, *field.ufl_shape)[: self._count]

    def _part(self, k: int) -> Expr:
        return ufl.as_vector([self.expansion[3 * k + j] for j in range(3)])

    def _change(self, I: Expr) -> Expr:
        return entries(I) - self._part(0)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.einsum("nij,nj->ni", matrices, vectors)
