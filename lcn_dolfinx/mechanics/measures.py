"""Energies, metric defect and stress of an energy's present deformation."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import dolfinx, fem, ufl
from lcn_dolfinx.base.jit import compile_at_centroids, compile_forms, integrate
from lcn_dolfinx.mechanics import densities
from lcn_dolfinx.mechanics.section import entries
from lcn_dolfinx.solvers.energy import Energy


class Measures:
    def __init__(self, energy: Energy, terms: Mapping[str, fem.Form] | None = None) -> None:
        """`terms` are all of the energy's, if they are compiled already."""
        self._terms = terms or energy.all_terms()
        self._energy, self._sheet = energy, energy.sheet

    def energies(self) -> dict[str, float]:
        """Each term, and their ``total``."""
        if self._energy.dual:
            self._energy.dual.follow()
        values = {name: self._energy.unit * integrate(form) for name, form in self._terms.items()}
        return {"total": sum(values.values()), **values}

    def metric_defect(self) -> float:
        """∫ |I - g|, with the Frobenius norm."""
        return integrate(densities.metric_defect(self._energy.F, self._sheet) * self._sheet.dx)

    def of_cells(self) -> Floats:
        """A membrane's |I - g| and the sum of the absolute entries of ∂W_str/∂F, by owned cell."""
        return self._at_centroids.eval(self._sheet.mesh, self._cells).reshape(-1, 2)

    def resultants(self) -> Floats:
        """The columns of a plate's `CellResultants`, for each owned cell."""
        field, (form, *_) = self._plate_forms
        rows, unit = field.function_space.dofmap.list[self._cells, 0], self._energy.unit
        values = fem.assemble_vector(form).array.reshape(-1, 17)[rows]
        return values[:, :16] / values[:, 16:] * np.repeat([unit, 1, unit, 1, 1, unit], 3)[:16]

    def error_loads(self, force: Floats, bend: Floats) -> list[Floats]:
        """The vectors of a force's work on the metric, and of the moments' on a curvature.

        Both have their `entries` in a row for each local cell.
        """
        field, (_, *forms) = self._plate_forms
        field.x.array.reshape(-1, 6)[field.function_space.dofmap.list[:, 0]] = np.c_[force, bend]
        vectors = [fem.assemble_vector(form) for form in forms]
        for vector in vectors:
            vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return [vector.array for vector in vectors]

    def couples(self) -> Floats:
        """The couple for each side of each owned cell.

        At a clamp it is the clamp's couple on the sheet.
        """
        dual = self._energy.dual
        assert dual
        dual.follow()
        rows = dual.lagged.function_space.dofmap.list[self._cells, 0]
        vectors = dual.lagged.x.array, fem.assemble_vector(self._turning).array
        return self._energy.unit * np.cross(*(v.reshape(-1, 3, 3)[rows] for v in vectors))

    @cached_property
    def _cells(self) -> np.ndarray:
        return np.arange(self._sheet.mesh.topology.index_map(2).size_local, dtype=np.int32)

    @cached_property
    def _plate_forms(self) -> tuple[fem.Function, list[fem.Form]]:
        """The field of `error_loads`. Then the integrals of the resultants, and those loads."""
        energy, r, F, dx = self._energy, self._energy.resultants, self._energy.F, self._sheet.dx
        assert energy.dual and r
        parts = [entries(r.force, 2), entries(r.strain), entries(r.moment, 2), entries(r.bend)]
        values = [value for part in [*parts, entries(energy.second_form)] for value in part]
        test = ufl.TestFunction(fem.functionspace(self._sheet.mesh, ("DG", 0, (17,))))
        field = fem.Function(fem.functionspace(self._sheet.mesh, ("DG", 0, (2, 3))))
        stretching = ufl.dot(field[0, :], entries(F.T * F)) * dx
        bending = energy.dual.weight * ufl.dot(field[1, :], entries(energy.dual.field, 2)) * dx
        forms = [
            ufl.dot(ufl.as_vector([*values, r.shape_bending, 1]), test) * dx,
            ufl.derivative(stretching, energy.u),
            ufl.derivative(bending, energy.dual.field),
        ]
        return field, compile_forms(forms)

    @cached_property
    def _turning(self) -> fem.Form:
        dual = self._energy.dual
        assert dual
        return compile_forms([ufl.derivative(dual.form, dual.lagged)])[0]

    @cached_property
    def _at_centroids(self) -> fem.Expression:
        F, sheet = self._energy.F, self._sheet
        stress = densities.stress(F, sheet)
        stress_l1 = sum(abs(stress[i, j]) for i in range(3) for j in range(2))
        both = ufl.as_vector([densities.metric_defect(F, sheet), stress_l1])
        return compile_at_centroids(both, sheet.mesh.comm)
