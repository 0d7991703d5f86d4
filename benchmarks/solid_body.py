"""The paper's 3D energy on hexahedra, with a discontinuous pressure, and Newton's method for it.

UFL differentiates the energy at the quadrature points. The sums over them are matrix products,
since BLAS does those of high order far sooner than a generated kernel.

A straight step stretches what it should turn, which a thin, stiff layer does not forgive. So the
strain and the stress at those points are unknowns of their own (a Hu-Washizu form). The solution is
the same, and the steps can be far longer.
"""

from mpi4py import MPI  # isort: skip

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from petsc4py import PETSc
from scipy import linalg, sparse

from benchmarks.solid_mesh import Grid

PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
VOIGT = [[0, 3, 4], [3, 1, 5], [4, 5, 2]]
# Lamé's λ over μ beside the pressure. It does nothing where J = 1, and keeps J near 1 within a cell.
AUGMENTATION = 5.0


def energy(C, pressure, material, heat, z):
    """Per flat volume. A compressible layer is neo-Hookean, and has no pressure."""
    mu, stretch, s0, angle, rate, lame, incompressible = (material[k] for k in range(7))
    lam = 1 + heat * (stretch - 1)
    s = lam**3 * (s0 + 1) - 1
    m = ufl.as_vector([ufl.cos(angle + rate * z), ufl.sin(angle + rate * z), 0])
    Cm, J = ufl.dot(m, C * m), ufl.sqrt(ufl.det(C))
    trace = ufl.tr(C) + s0 * Cm - s / (s + 1) * (ufl.dot(C * m, C * m) / Cm + s0 * Cm)
    volume = -mu * ufl.ln(J) + lame / 2 * (J - 1) ** 2 + incompressible * pressure * (J - 1)
    return mu / 2 * (lam * trace - 3) + volume


def _voigt(A: np.ndarray) -> np.ndarray:
    """Of the symmetric part, with doubled shears."""
    return np.stack([A[..., i, j] + (i != j) * A[..., j, i] for i, j in PAIRS], axis=-1)


def _green(F: np.ndarray) -> np.ndarray:
    return _voigt(F.swapaxes(2, 3) @ F - np.eye(3)) / 2


def _materials(grid: Grid) -> np.ndarray:
    rows = []
    for a, middle in zip(grid.layers, grid.middles, strict=True):
        rate, incompressible = np.radians(a.twist) / a.thickness, a.poisson == 0.5
        lame = AUGMENTATION if incompressible else 2 * a.poisson / (1 - 2 * a.poisson)
        angle = np.radians(a.angle or 0) - rate * middle
        rows.append([a.modulus, a.stretch, a.s0, angle, rate, lame * a.modulus, incompressible])
    return np.array(rows)


class Body:
    """A laminate's displacement `u` and pressure `p` at the fraction `heat` of its stimulus."""

    def __init__(self, grid: Grid, degree: int) -> None:
        self.grid, self.sheet = grid, grid.sheet
        cells, places = grid.corners()
        geometry = basix.ufl.element("Lagrange", "hexahedron", 1, shape=(3,))
        domain = mesh.create_mesh(MPI.COMM_SELF, cells=cells, x=places, e=ufl.Mesh(geometry))
        order = domain.topology.original_cell_index
        self._cell = np.argsort(order).astype(np.int32)
        moves = fem.functionspace(domain, ("Lagrange", degree, (3,)))
        element = basix.ufl.element(
            "DPC", "hexahedron", degree - 1, dpc_variant=basix.DPCVariant.legendre
        )
        self.u, self.p = fem.Function(moves), fem.Function(fem.functionspace(domain, element))
        self.heat = fem.Constant(domain, 0.0)
        self.nodes, self.flat = moves.dofmap.list, moves.tabulate_dof_coordinates()
        self.dofs = (3 * self.nodes[:, :, None] + np.arange(3)).reshape(len(cells), -1)
        material, data = fem.Function(fem.functionspace(domain, ("DG", 0, (7,)))), _materials(grid)
        material.x.array.reshape(-1, 7)[material.function_space.dofmap.list[:, 0]] = data[order]
        self.modulus = data[order, 0]

        points, weights = basix.make_quadrature(basix.CellType.hexahedron, 2 * degree)
        low, high = places[cells[order, 0]], places[cells[order, 7]]
        self.sizes = high - low
        self.points = low[:, None] + self.sizes[:, None] * points
        self.weights = self.sizes.prod(axis=1)[:, None] * weights
        table = moves.element.basix_element.tabulate(1, points)[..., 0]
        self._slopes = table[1:].transpose(1, 0, 2)
        self._shares = weights @ table[0]
        self._basis = element.basix_element.tabulate(0, points)[0, :, :, 0]
        self._mass = self._basis.T @ (weights[:, None] * self._basis)
        sampled = basix.ufl.quadrature_element("hexahedron", (6,), points=points, weights=weights)
        self._strain = fem.Function(fem.functionspace(domain, sampled))
        self._pointwise = fem.Expression(self._derivatives(material), points, MPI.COMM_SELF)
        self._matrix, self._solver = self._linear_solver()
        self.load, self.fixed = self._end_force(), self.constraints()
        self.strain, self.stress = np.zeros((2, *self.weights.shape, 6))

    def _derivatives(self, material):
        """The energy's gradient and Hessian in the six Green strains and the pressure."""
        # A label of its own, since a new one changes the signature and is compiled again.
        v = ufl.classes.Variable(
            ufl.as_vector([*(self._strain[k] for k in range(6)), self.p]), ufl.classes.Label(0)
        )
        C = ufl.as_matrix([[1 + 2 * v[k] if k < 3 else v[k] for k in row] for row in VOIGT])
        z = ufl.SpatialCoordinate(self.u.function_space.mesh)[2]
        first = ufl.diff(energy(C, v[6], material, self.heat, z), v)
        tensors = (first, ufl.diff(first, v))
        return ufl.as_vector([t[k] for t in tensors for k in np.ndindex(t.ufl_shape)])

    def _linear_solver(self):
        count, size = self.nodes.shape
        rows = np.repeat(np.arange(count), size)
        incidence = sparse.csr_array((np.ones(rows.size), (rows, self.nodes.ravel())))
        widths = np.diff(sparse.triu(incidence.T @ incidence, format="csr").indptr)
        matrix = PETSc.Mat().createSBAIJ(
            self.flat.size, 3, nnz=widths.astype(PETSc.IntType), comm=PETSc.COMM_SELF
        )
        matrix.setOption(PETSc.Mat.Option.IGNORE_LOWER_TRIANGULAR, True)
        solver = PETSc.PC().create(PETSc.COMM_SELF)
        solver.setType("cholesky")
        solver.setFactorSolverType("mumps")
        return matrix, solver

    def _on(self, axis: int, value: float) -> np.ndarray:
        return np.abs(self.flat[:, axis] - value) < 1e-9 * self.sheet.length

    def _end_force(self) -> np.ndarray:
        """Spread in proportion to the modulus, so that it acts in the plane of the plate."""
        shares = (self.modulus * self.sizes.prod(axis=1))[:, None] * self._shares
        shares = np.bincount(self.nodes.ravel(), shares.ravel()) * self._on(0, self.sheet.length)
        force = np.array(self.sheet.force or (0, 0, 0)) / 2 ** len(self.grid.mirrored)
        return np.outer(shares / shares.sum(), force).ravel()

    def constraints(self, odd: tuple[int, ...] = ()) -> np.ndarray:
        """The fixed unknowns, for moves that are odd about the mirrors `odd` and even otherwise."""
        fixed = np.zeros(self.flat.shape, bool)
        for axis in self.grid.mirrored:
            fixed[self._on(axis, self.grid.centre[axis])] |= (np.arange(3) == axis) ^ (axis in odd)
        if self.sheet.held == "clamped":
            fixed[self._on(0, 0)] = True
        elif self.sheet.held == "gripped":
            fixed[self._on(0, 0) | self._on(0, self.sheet.length), 0] = True
        # One pin for each rigid motion that is left, so they bear no force. They are near the
        # middle, from which the ends turn half as far as from each other.
        fixed = fixed.ravel()
        x = (self.flat + self.u.x.array.reshape(-1, 3) - self.grid.centre) / self.sheet.length
        rigid = [np.tile(e, len(x)) for e in np.eye(3)] + [np.cross(e, x) for e in np.eye(3)]
        rigid = np.column_stack([motion.ravel() for motion in rigid])
        values, vectors = linalg.eigh(rigid[fixed].T @ rigid[fixed])
        free = rigid @ vectors[:, values < 1e-10]
        if free.size:
            away = np.abs(self.flat[:, 0] - self.grid.centre[0]) / self.sheet.thickness
            scaled = free.T / np.repeat(1 + away**2, 3)
            fixed[linalg.qr(scaled, mode="r", pivoting=True)[1][: len(scaled)]] = True
        return fixed

    def gradients(self, move: np.ndarray) -> np.ndarray:
        slopes = self._slopes.reshape(-1, self.nodes.shape[1]) @ move.reshape(-1, 3)[self.nodes]
        return slopes.reshape(*self.weights.shape, 3, 3).swapaxes(2, 3) / self.sizes[:, None, None]

    def _evaluate(self) -> np.ndarray:
        self._strain.x.array.reshape(-1, 6)[self._strain.function_space.dofmap.list] = self.strain
        values = self._pointwise.eval(self.u.function_space.mesh, np.sort(self._cell))
        if not np.isfinite(values).all():
            raise FloatingPointError
        return values

    def linearize(self, fixed: np.ndarray) -> int:
        """Assemble and factor with the pressure eliminated. Returns the number of unstable modes."""
        (count, points), size = self.weights.shape, self.nodes.shape[1]
        values = self._evaluate()
        self.F = np.eye(3) + self.gradients(self.u.x.array)
        self._gap = _green(self.F) - self.strain
        self._second = values[..., 7:].reshape(count, points, 7, 7)
        self._first = values[..., :7] + (self._second[..., :6] @ self._gap[..., None])[..., 0]
        # Only the matrix is compressible: the residual is not, so neither is the solution.
        bulk = 1e3 * np.sqrt(self.modulus * self.modulus.max()) / self.sizes.prod(axis=1)
        self._bulk = bulk[:, None, None] * np.linalg.inv(self._mass)
        self._defect = (self.weights * self._first[..., 6]) @ self._basis
        self._coupling = np.empty((count, len(self._mass), 3 * size))
        forces, k = np.empty(self.dofs.shape), np.arange(3 * size)
        self._matrix.zeroEntries()
        for c, (F, w, D) in enumerate(zip(self.F, self.weights, self._second, strict=True)):
            G, chain = self._slopes / self.sizes[c, :, None], np.zeros((points, 6, 3, 3))
            for row, (i, j) in enumerate(PAIRS):
                chain[:, row, i], chain[:, row, j] = F[:, :, j], F[:, :, i]
            B = (G.swapaxes(1, 2)[:, None] @ chain).reshape(points, 6, -1)
            DB, B = (w[:, None, None] * D[:, :, :6]) @ B, B.reshape(6 * points, -1)
            forces[c] = (w[:, None] * self._first[c, :, :6]).ravel() @ B
            coupling = self._coupling[c] = self._basis.T @ DB[:, 6]
            K = B.T @ DB[:, :6].reshape(B.shape) + coupling.T @ (self._bulk[c] @ coupling)
            SG = (w[:, None, None] * self.stress[c][:, VOIGT]) @ G
            geometric = G.reshape(-1, size).T @ SG.reshape(-1, size)
            for i in range(3):
                K[i::3, i::3] += geometric
            held = k[fixed[self.dofs[c]]]
            K[held], K[:, held] = 0, 0
            K[held, held] = 1
            self._matrix.setValuesBlocked(self.nodes[c], self.nodes[c], K, addv=True)
        self._matrix.assemble()
        self.residual = self._gather(forces) - self.heat.value * self.load
        self._solver.setOperators(self._matrix)
        self._solver.setUp()
        return self._solver.getFactorMatrix().getMumpsInfog(12)

    def _gather(self, forces: np.ndarray) -> np.ndarray:
        return np.bincount(self.dofs.ravel(), forces.ravel())

    def inverse(self, forces: np.ndarray) -> np.ndarray:
        move, right = self._matrix.createVecs()
        right.array[:] = np.where(self.fixed, 0, forces)
        self._solver.apply(right, move)
        return move.array.copy()

    def step(self) -> float:
        """Newton's step from the last linearization. Returns the longest move in thicknesses."""
        squeeze = self._bulk @ self._defect[..., None]
        move = -self.inverse(self.residual + self._gather(self._coupling.swapaxes(1, 2) @ squeeze))
        rise = (squeeze + self._bulk @ (self._coupling @ move[self.dofs][..., None]))[..., 0]
        strain = _voigt(self.F.swapaxes(2, 3) @ self.gradients(move))
        change = np.dstack([strain, rise @ self._basis.T])
        stress = (self._first + (self._second @ change[..., None])[..., 0])[..., :6]
        # Material near a corner must not be crushed in one step.
        strain += self._gap
        halves = np.array([2, 2, 2, 1, 1, 1])
        C, dC = np.eye(3) + (halves * self.strain)[..., VOIGT], (halves * strain)[..., VOIGT]
        share = min(1, 0.7 / np.sqrt(np.einsum("...ij,...ji", *[np.linalg.solve(C, dC)] * 2).max()))
        self.u.x.array[:] += share * move
        self.p.x.array[self.p.function_space.dofmap.list] += share * rise
        self.strain = self.strain + share * strain
        self.stress = self.stress + share * (stress - self.stress)
        return np.abs(move).max() / self.sheet.thickness

    def _values(self, function: fem.Function, points: np.ndarray) -> np.ndarray:
        return function.eval(points, self._cell[self.grid.locate(points)]).reshape(len(points), -1)

    def start_from(self, other: "Body") -> None:
        self.heat.value = other.heat.value
        self.u.x.array[:] = other._values(other.u, self.flat).ravel()
        pressure = other._values(other.p, self.points.reshape(-1, 3)).reshape(self.weights.shape)
        fitted = np.linalg.lstsq(self._basis, pressure.T)[0].T
        self.p.x.array[self.p.function_space.dofmap.list] = fitted
        self.fixed = self.constraints()
        self.strain = _green(np.eye(3) + self.gradients(self.u.x.array))
        self.stress = self._evaluate()[..., :6]

    def at(self, points: np.ndarray) -> np.ndarray:
        """Where (n, 2) points of the plane that a plate follows went."""
        offsets = np.c_[points, np.zeros(len(points))] - self.grid.centre
        signs = np.where(np.isin(np.arange(3), self.grid.mirrored) & (offsets < 0), -1, 1)
        moves = self._values(self.u, self.grid.centre + signs * offsets)
        return self.grid.centre + offsets + signs * moves

    @property
    def forces(self) -> dict[str, list[float]]:
        """Of the grips on the sheet."""
        if self.sheet.held != "gripped":
            return {}
        pull = self.residual[::3][self._on(0, self.sheet.length)].sum()
        pull *= 2 if 1 in self.grid.mirrored else 1
        return {"base": [-pull, 0, 0], "grip": [pull, 0, 0]}
