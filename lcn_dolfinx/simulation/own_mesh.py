"""For FEniCSx users who bring their own mesh and energy."""

from typing import Any

from lcn_dolfinx.base.errors import NotConverged, log
from lcn_dolfinx.base.fenicsx import fem
from lcn_dolfinx.base.history import Observer
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.mechanics.measures import Measures
from lcn_dolfinx.mechanics.parameters import solver_settings
from lcn_dolfinx.solvers.energy import Energy
from lcn_dolfinx.solvers.forms import Forms
from lcn_dolfinx.solvers.minimization import Minimization
from lcn_dolfinx.solvers.problem import Problem


def minimize(energy: Energy, *, observer: Observer | None = None, **solver: Any) -> fem.Function:
    """Minimize from the energy's present deformation, and return the deformation y.

    Args:
        energy: From `membrane` or `plate`, with any terms added.
        observer: Called with each row of the history.
        **solver: The keys of a case's ``[solver]`` table.

    Raises:
        NotConverged: The last state is then in ``energy.deformation()``.
    """
    settings = solver_settings(Case(solver=solver))
    with Problem(Forms(energy), settings) as problem:
        outcome = Minimization(problem, settings).run(observer)
    if not outcome.converged:
        raise NotConverged("; ".join(outcome.notes) or "stopped by the observer")
    for note in outcome.notes if energy.sheet.mesh.comm.rank == 0 else ():
        log.warning(note)
    return energy.deformation()


def measure(energy: Energy) -> dict[str, float]:
    """Each term of the energy, their ``total``, and the ``metric_defect``."""
    measures = Measures(energy)
    return measures.energies() | {"metric_defect": measures.metric_defect()}
