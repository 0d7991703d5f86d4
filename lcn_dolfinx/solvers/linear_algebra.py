"""PETSc's and DOLFINx's matrices: their options, their lifetime and their entries."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from typing import Any, Self

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, NotConverged, OutOfMemory, is_out_of_memory
from lcn_dolfinx.base.fenicsx import MPI, PETSc, dolfinx, fem

type Operator = Callable[[Floats], Floats]
"""A linear map on the owned part of a distributed vector."""

MUMPS = {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}

BAD_PIVOT = (0, -6, -10, -40)
NO_ROOM, NO_MEMORY = (-8, -9, -11, -12, -14, -15, -17, -20), (-5, -7, -13, -19)
"""The error codes of MUMPS. It has no room if delayed pivots outgrow its estimate."""
MOST_ROOM = 1000
"""The most room beyond that estimate, in percent."""

_serial_numbers = count()


class Workspace:
    """Owns the PETSc objects and options of a problem, and frees them on all ranks."""

    def __init__(self, comm: MPI.Intracomm, overrides: Mapping[str, Any]) -> None:
        self.comm = comm
        self.prefix = f"lcn{next(_serial_numbers)}_"
        self.overrides = {key.lstrip("-"): value for key, value in overrides.items()}
        self._options = PETSc.Options(self.prefix)
        self._keys: set[str] = set()
        self._objects: list[Any] = []
        self._set(self.overrides)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        for key in self._keys:
            del self._options[key]
        # Destruction is collective, and the other ranks may not be on their way here.
        if error_type is None:
            for thing in reversed(self._objects):
                thing.destroy()
            PETSc.garbage_cleanup(self.comm)

    def total[T](self, share: T, op: MPI.Op = MPI.SUM) -> T:
        """The sum over the ranks, or another reduction."""
        return share if self.comm.size == 1 else self.comm.allreduce(share, op)

    def keep[T](self, thing: T) -> T:
        self._objects.append(thing)
        return thing

    def drop(self, thing: Any) -> None:
        """Free a kept object now."""
        self._objects = [kept for kept in self._objects if kept is not thing]
        thing.destroy()

    def configure(self, thing: Any, name: str, defaults: Mapping[str, Any]) -> Any:
        """Set up a SNES or KSP from `defaults` and the user's options that start with `name`."""
        self._set({name + k: v for k, v in defaults.items() if name + k not in self.overrides})
        thing.setOptionsPrefix(self.prefix + name)
        with self.blaming_options():
            thing.setFromOptions()
        return self.keep(thing)

    @contextmanager
    def blaming_options(self) -> Iterator[None]:
        """Blame the user's options for what PETSc refuses only if it is set up otherwise."""
        try:
            yield
        except PETSc.Error as error:
            if not self.overrides or is_out_of_memory(error):
                raise
            cause = str(error).strip().splitlines()[-1].removeprefix(f"[{self.comm.rank}]").strip()
            raise InputError(f"PETSc refuses an option: {cause}", key="solver.petsc") from None

    def solver(self, matrix: PETSc.Mat, name: str, defaults: Mapping[str, Any]) -> PETSc.KSP:
        ksp = PETSc.KSP().create(self.comm)
        ksp.setOperators(matrix)
        return self.configure(ksp, name, defaults)

    def factor(self, ksp: PETSc.KSP) -> bool:
        """Set a solver up for its present matrix. Returns False if a pivot is bad.

        Raises:
            OutOfMemory: On all ranks.
        """
        matrix = ksp.getOperators()[0]
        while True:
            ksp.setOperators(matrix)
            with self.blaming_options():
                ksp.setUp()
            if not self.total(ksp.pc.getFailedReason() != 0):
                return True
            ksp.pc.setFailedReason(0)
            if ksp.pc.getFactorSolverType() != "mumps":
                return False
            factor = ksp.pc.getFactorMatrix()
            code, room = factor.getMumpsInfog(1), factor.getMumpsIcntl(14)
            # After an error, PETSc would never ask this instance of MUMPS again.
            ksp.reset()
            ksp.setOperators(matrix)
            if code in BAD_PIVOT:
                return False
            if code not in NO_ROOM + NO_MEMORY:
                raise NotConverged(f"the linear solver MUMPS failed with its error {code}")
            if code in NO_MEMORY or room > MOST_ROOM:
                raise OutOfMemory(f"the linear solver MUMPS ran out of memory (its error {code})")
            name = ksp.getOptionsPrefix().removeprefix(self.prefix)
            self._set({f"{name}mat_mumps_icntl_14": max(2 * room, 20)})

    def inverse(self, matrix: PETSc.Mat, name: str, defaults: Mapping[str, Any]) -> Operator:
        """Solves with the entries that the matrix has at that time."""
        ksp, state = self.solver(matrix, name, defaults), None

        def solve(load: PETSc.Vec, solution: PETSc.Vec) -> None:
            nonlocal state
            if state != matrix.stateGet():
                is_sound = self.factor(ksp)
                state = matrix.stateGet() if is_sound else None
            if state is None:
                solution.set(np.inf)
            else:
                ksp.solve(load, solution)

        return as_operator(self, matrix, solve)

    def shell(self, size: int, operator: Operator) -> PETSc.Mat:
        """A matrix that applies `operator`; `size` is the number of owned rows."""
        sizes = (size, PETSc.DECIDE)
        matrix = PETSc.Mat().createPython((sizes, sizes), Shell(operator), self.comm)
        matrix.setUp()
        return self.keep(matrix)

    def unused(self) -> list[str]:
        """The user's options that PETSc never read."""
        return [key for key in self.overrides if not self._options.used(self.prefix + key)]

    def _set(self, options: Mapping[str, Any]) -> None:
        for key, value in options.items():
            self._options[key] = None if value is True or value == "" else value
            self._keys.add(key)


class Shell:
    """Lets PETSc use an `Operator` as a matrix or as a preconditioner."""

    def __init__(self, operator: Operator) -> None:
        self.operator = operator

    def apply(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array_w[:] = self.operator(x.array_r)

    mult = apply


def as_operator(
    space: Workspace, matrix: PETSc.Mat, action: Callable[..., None], transposed: bool = False
) -> Operator:
    """``action(x, y)``, such as the matrix's `mult` or a KSP's `solve`, on plain arrays."""
    x, y = (space.keep(vector) for vector in matrix.createVecs()[:: -1 if transposed else 1])

    def operator(values: Floats) -> Floats:
        x.array_w[:] = values
        action(x, y)
        return y.array_r.copy()

    return operator


def assemble(form: fem.Form) -> PETSc.Mat:
    matrix = fem.petsc.assemble_matrix(form)
    matrix.assemble()
    return matrix


def from_places(space: Workspace, size: int, rows: Ints, columns: Ints) -> PETSc.Mat:
    """A symmetric matrix with `size` owned rows, for ``setValuesCOO``. It skips places at -1."""
    matrix = space.keep(PETSc.Mat().create(space.comm))
    matrix.setSizes(((size, PETSc.DECIDE),) * 2)
    matrix.setType("aij")
    matrix.setPreallocationCOO(rows.astype(PETSc.IntType), columns.astype(PETSc.IntType))
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
    matrix.setOption(PETSc.Mat.Option.SYMMETRY_ETERNAL, True)
    return matrix


def eliminate(matrix: PETSc.Mat, rows: Ints, diagonal: float = 1.0) -> None:
    """Clear these owned rows and their columns, but for the diagonal."""
    if matrix.comm.tompi4py().allreduce(len(rows)):
        start, _ = matrix.getOwnershipRange()
        matrix.zeroRowsColumns((rows + start).astype(PETSc.IntType), diagonal)


def componentwise(space: Workspace, scalar: PETSc.Mat) -> Operator:
    """Applies a scalar matrix to each component of interleaved 3-vectors."""
    apply = as_operator(space, scalar, scalar.mult)
    return lambda v: np.column_stack([apply(part) for part in v.reshape(-1, 3).T]).ravel()


def matrix_for(forms: list[fem.Form]) -> dolfinx.la.MatrixCSR:
    pattern = fem.create_sparsity_pattern(forms[0])
    for form in forms[1:]:
        fem.build_sparsity_pattern(pattern, form)
    pattern.finalize()
    return dolfinx.la.matrix_csr(pattern)


def reassemble(matrix: dolfinx.la.MatrixCSR, forms: list[fem.Form]) -> None:
    matrix.data[:] = 0
    for form in forms:
        fem.assemble_matrix(matrix, form)
    matrix.scatter_reverse()


def owned_values(matrix: dolfinx.la.MatrixCSR) -> Floats:
    return matrix.data[: matrix.indptr[matrix.index_map(0).size_local] * np.prod(matrix.block_size)]


def places_of(matrix: dolfinx.la.MatrixCSR) -> tuple[Ints, Ints]:
    """The global row and column of each of the `owned_values` values."""
    starts = matrix.indptr[: matrix.index_map(0).size_local + 1]
    rows = np.repeat(np.arange(*matrix.index_map(0).local_range), np.diff(starts))
    columns = matrix.index_map(1).local_to_global(matrix.indices[: starts[-1]])
    height, width = matrix.block_size
    down, along = np.divmod(np.arange(height * width, dtype=PETSc.IntType), width)
    rows, columns = rows.astype(PETSc.IntType), columns.astype(PETSc.IntType)
    return (height * rows[:, None] + down).ravel(), (width * columns[:, None] + along).ravel()


def product(matrix: dolfinx.la.MatrixCSR) -> Operator:
    """The product with a matrix.

    In parallel that has more ghosts than its function spaces, so it gets its own vectors.
    """
    given, found = (dolfinx.la.vector(matrix.index_map(k), matrix.block_size[k]) for k in (1, 0))
    size = found.index_map.size_local * found.block_size

    def operator(values: Floats) -> Floats:
        given.array[: len(values)], found.array[:] = values, 0
        matrix.mult(given, found)
        return found.array[:size].copy()

    return operator
