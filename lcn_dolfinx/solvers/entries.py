"""The entries of DOLFINx's own matrices, which assemble much sooner than PETSc's."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.runtime.fenicsx import PETSc, dolfinx, fem
from lcn_dolfinx.solvers.linear import Operator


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
    """In parallel a matrix has more ghosts than its function spaces, so it gets its own vectors."""
    given, found = (dolfinx.la.vector(matrix.index_map(k), matrix.block_size[k]) for k in (1, 0))
    size = found.index_map.size_local * found.block_size

    def operator(values: Floats) -> Floats:
        given.array[: len(values)], found.array[:] = values, 0
        matrix.mult(given, found)
        return found.array[:size].copy()

    return operator
