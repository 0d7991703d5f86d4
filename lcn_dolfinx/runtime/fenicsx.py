"""Imports DOLFINx in the order it needs, and holds the calls that differ between its versions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.runtime.signals import reinstate_handlers

try:
    from mpi4py import MPI  # noqa: I001  (first, so that DOLFINx binds to the same MPI library)
    import basix.ufl
    import dolfinx
    import dolfinx.fem.petsc
    import ffcx
    import ufl
    from dolfinx import fem
    from petsc4py import PETSc

    from lcn_dolfinx.runtime.parallel import abort_on_uncaught_errors

    if MPI.COMM_WORLD.size > 1:
        # Its start and its end are collective, also if only one rank comes to use it.
        import slepc4py.SLEPc  # noqa: F401
except ImportError as error:
    raise SetupError(
        f"DOLFINx 0.11 with PETSc is not installed here ({error}).\n"
        "On Linux x86-64, in the lcn-dolfinx source folder: pip install '.[wheels]'\n"
        "Elsewhere: conda install -c conda-forge fenics-dolfinx=0.11, or use the Dockerfile."
    ) from None

abort_on_uncaught_errors()
reinstate_handlers()

__all__ = ["MPI", "PETSc", "basix", "dolfinx", "fem", "ufl"]

type Expr = Any
"""A UFL expression."""


def create_mesh(comm: MPI.Intracomm, points: Floats, triangles: Ints) -> dolfinx.mesh.Mesh:
    """Distribute rank 0's triangles, with the layer of ghost cells that `dS` needs."""
    if comm.rank != 0:
        points, triangles = points[:0], triangles[:0]
    partitioner = None
    if comm.size > 1:
        partitioner = dolfinx.mesh.create_cell_partitioner(dolfinx.mesh.GhostMode.shared_facet, 2)
    domain = ufl.Mesh(basix.ufl.element("Lagrange", "triangle", 1, shape=(2,)))
    return dolfinx.mesh.create_mesh(comm, triangles, domain, points, partitioner)


def cell_nodes(mesh: dolfinx.mesh.Mesh) -> Ints:
    """Local geometry nodes of each local cell."""
    return mesh.geometry.dofmaps[0]


def forms_of_one_module(
    forms: Sequence[ufl.Form],
    collectively: Callable[[Callable[[], Any]], Any],
    options: dict[str, Any],
) -> list[fem.Form]:
    """`fem.form` for forms over the whole mesh. It would build a C module for each of them."""
    from ffcx.codegeneration.jit import compile_forms

    scalar = {"scalar_type": np.float64}
    compiled, module, _ = collectively(
        lambda: compile_forms(
            list(forms), ffcx.get_options(scalar), **dolfinx.jit.get_options(options)
        )
    )
    made = []
    for form, code in zip(forms, compiled, strict=True):
        spaces = [argument.ufl_function_space() for argument in form.arguments()]
        data = ({item: item for item in items} for items in (form.coefficients(), form.constants()))
        whole = fem.forms.CompiledForm(form, code, module, "", np.float64)
        mesh = dolfinx.mesh.Mesh(form.ufl_domain().ufl_cargo(), form.ufl_domain())
        made.append(fem.create_form(whole, spaces, mesh, {}, *data))
    return made
