"""Imports DOLFINx in the order it needs, and holds the calls that differ between its versions."""

from collections.abc import Sequence
from importlib.util import find_spec
from sysconfig import get_config_vars
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.base.signals import reinstate_handlers

try:
    from mpi4py import MPI  # noqa: I001  (first, so that DOLFINx binds to the same MPI library)
    import basix.ufl
    import dolfinx
    import dolfinx.fem.petsc
    import ffcx
    import ufl
    from dolfinx import fem
    from petsc4py import PETSc

    from lcn_dolfinx.base.parallel import abort_on_uncaught_errors

    if MPI.COMM_WORLD.size > 1:
        # Its start and its end are collective, also if only one rank comes to use it.
        import slepc4py.SLEPc  # noqa: F401
except (ImportError, RuntimeError) as error:  # the second is mpi4py's, if it finds no MPI
    raise SetupError(
        f"DOLFINx 0.11 with PETSc is not installed here ({str(error).splitlines()[0]}).\n"
        "Run 'make demo' in the lcn-dolfinx source folder, or install it from conda-forge:\n"
        "conda install -c conda-forge fenics-dolfinx=0.11 slepc4py"
    ) from None


def check_build() -> None:
    """Refuse a build that would fail later, with a traceback."""
    if tuple(map(int, dolfinx.__version__.split(".")[:2])) < (0, 11):
        raise SetupError(f"DOLFINx is of version {dolfinx.__version__}, and 0.11 is needed")
    if (scalar := np.dtype(PETSc.ScalarType)) != np.float64:
        raise SetupError(
            f"PETSc is built for {scalar}, and real float64 is needed: point PETSC_DIR or"
            " PETSC_ARCH at a real build, or in Docker run 'source dolfinx-real-mode'"
        )
    if not PETSc.Sys.hasExternalPackage("mumps"):
        raise SetupError("PETSc is built without MUMPS, which is needed")
    if find_spec("slepc4py") is None:
        raise SetupError("SLEPc's Python package, slepc4py, is not installed")


def fix_order_of_sums() -> None:
    """PETSc sums vectors in another order if they happen to lie evenly spaced in memory.

    A search would magnify that rounding into another design.
    """
    options = PETSc.Options()
    for name in ("vec_mdot_use_gemv", "vec_maxpy_use_gemv"):
        if not options.hasName(name):
            options[name] = False
            options.getBool(name)  # or PETSc warns at the exit of a process that never solved


check_build()
fix_order_of_sums()
abort_on_uncaught_errors()
reinstate_handlers()

__all__ = ["MPI", "PETSc", "basix", "dolfinx", "fem", "ufl"]

type Expr = Any
"""A UFL expression."""
CELL_SIDES = [[1, 2], [0, 2], [0, 1]]
"""The corners of each side of a triangle. In DOLFINx, side k faces corner k."""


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


def signature(objects: Sequence[Any], options: dict[str, Any]) -> str:
    """A digest of all that decides the module of some forms, or of expressions at points."""
    from ffcx.naming import compute_signature

    settings = ffcx.get_options(), dolfinx.jit.get_options(options), dolfinx.__version__
    return compute_signature(list(objects), repr((settings, get_config_vars("CFLAGS", "SOABI"))))


def build_module(objects: Sequence[Any], options: dict[str, Any]) -> tuple[Any, Any, Any]:
    """Compile them into the options' ``cache_dir``, or load them from it. Not collective."""
    from ffcx.codegeneration import jit

    compile_all = jit.compile_forms if isinstance(objects[0], ufl.Form) else jit.compile_expressions
    scalar = ffcx.get_options({"scalar_type": dolfinx.default_scalar_type})
    return compile_all(list(objects), scalar, **dolfinx.jit.get_options(options))


def forms_of_one_module(forms: Sequence[ufl.Form], options: dict[str, Any]) -> list[fem.Form]:
    """`fem.form` for forms over the whole mesh. It would build a C module for each of them."""
    compiled, module, _ = build_module(forms, options)
    made = []
    for form, code in zip(forms, compiled, strict=True):
        spaces = [argument.ufl_function_space() for argument in form.arguments()]
        data = ({item: item for item in items} for items in (form.coefficients(), form.constants()))
        whole = fem.forms.CompiledForm(form, code, module, "", np.float64)
        mesh = dolfinx.mesh.Mesh(form.ufl_domain().ufl_cargo(), form.ufl_domain())
        made.append(fem.create_form(whole, spaces, mesh, {}, *data))
    return made
