"""The flat sheet as DOLFINx sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np

from lcn_dolfinx.base.arrays import Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.fenicsx import Expr, cell_nodes, dolfinx, fem, ufl
from lcn_dolfinx.geometry.triangulation import signed_areas


@dataclass
class Sheet:
    """A mesh with its printed pattern. Each field is a number or any UFL expression.

    Attributes:
        mesh: Triangles in the plane. In parallel it needs ``GhostMode.shared_facet``.
        director: The unit vector m.
        s: Order parameter of the actuated state.
        s0: Order parameter at printing.
        creases: Facet tags. The energies say which tags fold.
        prestrain: A 2×2 factor A that turns the target metric g into Aᵀ g A.
        curvature: The second fundamental form that a plate prefers. It holds for small differences
            through the thickness, so describe a laminate in a `Case`.
        quadrature_degree: One point is exact where the fields are constant on each cell.
        stiffness: A factor of a plate's μ t, where that varies.
        rigidity: A factor of its μ t³.
        poisson: Poisson's ratio of a passive plate, if it is not ½.
    """

    mesh: dolfinx.mesh.Mesh
    director: Expr
    s: Expr
    s0: Expr
    creases: dolfinx.mesh.MeshTags | None = None
    prestrain: Expr | None = None
    curvature: Expr | None = None
    quadrature_degree: int = 1
    stiffness: Expr = 1
    rigidity: Expr = 1
    poisson: Expr | None = None

    def __post_init__(self) -> None:
        mesh = self.mesh
        if mesh.topology.cell_name() != "triangle" or mesh.geometry.dim != 2:
            raise InputError("must be made of triangles with two coordinates", key="mesh")
        cells = mesh.topology.index_map(2)
        if mesh.comm.allreduce(cells.size_local > 0) > 1 and not mesh.comm.allreduce(
            cells.num_ghosts
        ):
            raise InputError("needs GhostMode.shared_facet to run in parallel", key="mesh")
        for name in ("s", "s0"):
            if isinstance(value := getattr(self, name), Real):
                if not float(value) > -1:
                    raise InputError(f"must be greater than -1, not {value}", key=name)
                setattr(self, name, self.constant(value))
        if isinstance(self.director, tuple | list | np.ndarray):
            self.director = self.constant(np.divide(self.director, np.hypot(*self.director)))
        mesh.topology.create_connectivity(1, 2)

    @property
    def dx(self) -> ufl.Measure:
        return ufl.dx(domain=self.mesh, degree=self.quadrature_degree)

    @property
    def dS(self) -> ufl.Measure:
        """Interior edges, sampled at their midpoints, where `facet_field` takes its values."""
        return ufl.dS(domain=self.mesh, degree=1)

    @cached_property
    def area(self) -> float:
        owned = cell_nodes(self.mesh)[: self.mesh.topology.index_map(2).size_local, :3]
        return self.mesh.comm.allreduce(
            float(np.abs(signed_areas(self.mesh.geometry.x, owned)).sum())
        )

    @cached_property
    def space(self) -> fem.FunctionSpace:
        """Continuous piecewise linear maps into three dimensions."""
        return fem.functionspace(self.mesh, ("Lagrange", 1, (3,)))

    def constant(self, value: object) -> fem.Constant:
        """A number or an array that can change without a new compilation."""
        return fem.Constant(self.mesh, np.asarray(value, dtype=float))

    def facet_field(self, default: float, by_tag: Mapping[int, float]) -> fem.Function:
        """A function whose value at each edge's midpoint is chosen by the edge's tag."""
        if by_tag and self.creases is None:
            raise InputError("values are given by tag, but the sheet has no tags", key="creases")
        field = fem.Function(fem.functionspace(self.mesh, ("Crouzeix-Raviart", 1)))
        self.fill_facets(field, default, by_tag)
        return field

    def fill_facets(self, field: fem.Function, default: float, by_tag: Mapping[int, float]) -> None:
        field.x.array[:] = default
        if self.creases is not None:
            dofs = facet_dofs(field.function_space)[self.creases.indices]
            field.x.array[dofs] = [by_tag.get(tag, default) for tag in self.creases.values.tolist()]
        field.x.scatter_forward()


def facet_dofs(space: fem.FunctionSpace) -> Ints:
    """The local dof of each local edge, in a space that has one dof per edge."""
    topology = space.mesh.topology
    edges = topology.index_map(1)
    dofs = np.empty(edges.size_local + edges.num_ghosts, dtype=np.int64)
    dofs[topology.connectivity(2, 1).array] = space.dofmap.list.ravel()
    return dofs
