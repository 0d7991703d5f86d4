"""Energies, metric defect and stress of an energy's present deformation."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.energy import densities
from lcn_dolfinx.energy.energy import Energy
from lcn_dolfinx.runtime.fenicsx import fem, ufl
from lcn_dolfinx.runtime.jit import compile_at_centroids, integrate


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
        """|I - g| and the sum of the absolute entries of ∂W_str/∂F, for each owned cell."""
        mesh = self._sheet.mesh
        cells = np.arange(mesh.topology.index_map(2).size_local, dtype=np.int32)
        return self._at_centroids.eval(mesh, cells).reshape(-1, 2)

    @cached_property
    def _at_centroids(self) -> fem.Expression:
        F, sheet = self._energy.F, self._sheet
        stress = densities.stress(F, sheet)
        stress_l1 = sum(abs(stress[i, j]) for i in range(3) for j in range(2))
        both = ufl.as_vector([densities.metric_defect(F, sheet), stress_l1])
        return compile_at_centroids(both, sheet.mesh.comm)
