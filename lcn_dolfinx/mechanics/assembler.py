"""A compiled energy, with the work arrays that it is evaluated in."""

from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.geometry.resultants import CellResultants
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import same_mesh, smooth_transfer
from lcn_dolfinx.geometry.triangulation import edge_keys
from lcn_dolfinx.mechanics.measures import Measures
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.parameters import Parameters, declared
from lcn_dolfinx.mechanics.section import LayeredSection
from lcn_dolfinx.mechanics.term import ALL_MOTIONS, alike
from lcn_dolfinx.mechanics.terms import TERMS
from lcn_dolfinx.mesh.layout import Layout
from lcn_dolfinx.solvers.energy import Energy
from lcn_dolfinx.solvers.forms import Forms
from lcn_dolfinx.solvers.problem import Problem

if TYPE_CHECKING:
    from lcn_dolfinx.mechanics.contact.contact import Contact
    from lcn_dolfinx.mechanics.stimulus.heat import HeatSolver


class Assembler(ExitStack):
    """Parameters and positions go in and out as whole arrays. Nothing else changes.

    Its matrices are freed at the end of a ``with``, and built again if they are needed.

    Attributes:
        parameters: Those that the energy has now.
        user: The stepper that is under way in it, if any.
    """

    def __init__(self, comm: MPI.Intracomm, parameters: Parameters) -> None:
        super().__init__()
        meshed = self._built_for = parameters.meshed
        self.comm, self.layout = comm, Layout(comm, meshed.mesh)
        self.energy = Energy(self.layout.sheet(meshed.rig.clamped))
        self.vertices = self.layout.vertices(self.energy.sheet.space)
        self._structures = [term.structure(meshed) for term in TERMS]
        self._terms = [
            term(self.energy, self.layout, structure)
            for term, structure in zip(TERMS, self._structures, strict=True)
            if structure is not None
        ]
        self.forms = Forms(self.energy)
        self._measures = Measures(self.energy, self.forms.terms)
        self._flat, self._problem = meshed.mesh.flat, cast(Problem | None, None)
        self._blank, self._heat = Shape.of(meshed.mesh), cast("HeatSolver | None", None)
        self.parameters, self.user = parameters, cast(object, None)
        self.place(meshed.rig.start)
        self.load(parameters)

    def fits(self, meshed: MeshedCase) -> bool:
        """Whether this case's parameters can be loaded."""
        structures = [term.structure(meshed) for term in TERMS]
        return meshed.has_mesh_of(self._built_for) and alike(structures, self._structures)

    def load(self, parameters: Parameters) -> None:
        """Give the energy these numbers, and move the held vertices."""
        if parameters.meshed is not self.parameters.meshed:
            self._blank = Shape.of(parameters.meshed.mesh)
            if not alike(_in_matrices(parameters), _in_matrices(self.parameters)):
                self.close()
        self.parameters, free = parameters, ALL_MOTIONS
        for term in self._terms:
            term.assign(parameters)
            free &= term.free_motions(parameters)
        self.energy.loose = tuple(sorted(free))
        if self._problem:
            self._problem.objective.outdate(data=True)

    def place(self, points: Floats) -> None:
        """Jump to these positions, with nothing to remember."""
        if self.contact:
            self.contact.begun = False
        self.energy.u.x.array[:] = (points - self._flat)[self.vertices].ravel()
        if self._problem:
            self._problem.objective.outdate(data=False)

    def show(self, shape: Shape, parameters: Parameters) -> None:
        """Take a shape from any mesh, and from this one what it remembers too."""
        mesh = parameters.meshed.mesh
        self.place(smooth_transfer(shape, mesh))
        self.load(parameters)
        if self.contact and shape.memory is not None and same_mesh(shape, mesh):
            self.contact.recall(shape.memory, shape.points)

    @property
    def problem(self) -> Problem:
        """The matrices, whose accepted state has the present parameters and positions."""
        if self._problem is None:
            self._problem = self.enter_context(Problem(self.forms, self.parameters.settings))
            self.callback(setattr, self, "_problem", None)
        self._problem.objective.update()
        self._problem.objective.load_share = 1.0
        return self._problem

    @property
    def heat(self) -> "HeatSolver":
        if self._heat is None:
            from lcn_dolfinx.mechanics.stimulus.heat import HeatSolver

            self._heat = self.enter_context(HeatSolver(self.layout))
            self.callback(setattr, self, "_heat", None)
        return self._heat

    @property
    def section(self) -> LayeredSection | None:
        return cast(LayeredSection | None, self.energy.dual and self.energy.dual.local)

    @property
    def measures(self) -> Measures:
        """The measures of the present state, with its moments and its ceiling."""
        objective = self.problem.objective
        objective.show(objective.state.x)
        return self._measures

    @property
    def contact(self) -> "Contact | None":
        return cast("Contact | None", self.energy.global_term and self.energy.global_term.term)

    @property
    def is_finite(self) -> bool:
        """Whether no triangle is collapsed."""
        return bool(np.isfinite(self.problem.objective.state.value))

    @property
    def is_tangled(self) -> bool:
        """Whether a sheet with self-contact passes through itself."""
        return bool(self.contact and self.contact.is_tangled(self.points()))

    @property
    def rubs_or_touches_itself(self) -> bool:
        return bool(self.contact and self.contact.rubs_or_touches_itself(self.points()))

    def resultants(self) -> CellResultants:
        """A plate's forces, moments and strains on each triangle."""
        return CellResultants.of(self.layout.gather_cells(self.measures.resultants()))

    def clamp_couples(self) -> Floats:
        """The couple of the clamp on each of the rig's clamped edges.

        Of two clamps, the later acts.
        """
        keys = edge_keys(self.parameters.meshed.rig.clamped)
        if not len(keys):
            return np.empty((0, 3))
        couples, order = self.measures.couples(), np.argsort(keys, kind="stable")
        own = self.layout.side_keys[: len(couples)]
        is_clamped = np.isin(own, keys)
        rows = order[np.searchsorted(keys, own[is_clamped], "right", sorter=order) - 1]
        return self.layout.gather(rows, couples[is_clamped], len(keys))

    def section_strains(self) -> Floats:
        """The present and the preferred I and K of each triangle, if the plate is layered."""
        if (section := self.section) is None:
            return np.empty((0, 2, 6))
        self.problem.objective.show(self.problem.objective.state.x)
        return self.layout.gather(*section.strains(), len(self.layout.whole.triangles))

    def owned(self, whole: Floats) -> Floats:
        """This rank's unknowns, from a vector for each vertex."""
        return whole[self.vertices].ravel()[: self.problem.objective.size]

    def points(self) -> Floats:
        return self._flat + self.layout.gather_vertices(self.energy.u)

    def shape(self) -> Shape:
        """The present shape, with what it remembers."""
        memory = self.contact.memory() if self.contact else None
        return replace(self._blank, points=self.points(), memory=memory)


def _in_matrices(parameters: Parameters) -> list[Any]:
    held = [parameters.values[name] for name, item in declared().items() if item.in_matrices]
    return [*held, parameters.settings]
