"""Energies, metric defect and stress of an energy's present deformation."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.energy import densities
from lcn_dolfinx.energy.energy import Energy
from lcn_dolfinx.runtime.fenicsx import ufl
from lcn_dolfinx.runtime.jit import compile_at_centroids, integrate


def energies(energy: Energy) -> dict[str, float]:
    """Each term, and their ``total``."""
    forms = dict(energy.terms)
    if energy.quadratic:
        forms[energy.quadratic.name] = energy.quadratic.form(energy.u)
    if energy.dual:
        forms[energy.dual.name] = energy.dual.form
    values = {name: energy.unit * integrate(form) for name, form in forms.items()}
    return {"total": sum(values.values()), **values}


def metric_defect(energy: Energy) -> float:
    """∫ |I - g|, with the Frobenius norm."""
    return integrate(densities.metric_defect(energy.F, energy.sheet) * energy.sheet.dx)


def cell_measures(energy: Energy) -> Floats:
    """|I - g| and the sum of the absolute entries of ∂W_str/∂F, for each owned cell."""
    sheet, mesh = energy.sheet, energy.sheet.mesh
    stress = densities.stress(energy.F, sheet)
    stress_l1 = sum(abs(stress[i, j]) for i in range(3) for j in range(2))
    both = ufl.as_vector([densities.metric_defect(energy.F, sheet), stress_l1])
    cells = np.arange(mesh.topology.index_map(2).size_local, dtype=np.int32)
    return compile_at_centroids(both, mesh.comm).eval(mesh, cells).reshape(-1, 2)
