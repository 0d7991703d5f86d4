"""A case, meshed and compiled."""

from time import perf_counter

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.energy import loads
from lcn_dolfinx.energy.measures import cell_measures
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import align
from lcn_dolfinx.meshing.layout import Layout
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.runtime.parallel import on_root
from lcn_dolfinx.simulation.energies import build_energy, rigid_plates
from lcn_dolfinx.simulation.preparing import prepare
from lcn_dolfinx.solvers.forms import Forms


class Simulation:
    """Holds a case's energy, whose deformation goes in and out as whole arrays.

    Attributes:
        unaided: Whether the sheet starts flat, with no shape given.
    """

    def __init__(self, case: Case, comm: MPI.Intracomm, start: Shape | None = None) -> None:
        self.case, self.comm, began = case, comm, perf_counter()
        self.mesh, self.rig, self.notes, meshing = on_root(comm, lambda: prepare(case, start))
        self.layout = Layout(comm, self.mesh)
        self.energy = build_energy(case, self.layout, self.rig)
        self._vertices = self.layout.vertices(self.energy.sheet.space)
        self.energy.held[:] = self.rig.held[self._vertices]
        self.place(self.rig.start)
        self.forms = Forms(self.energy)
        self.unaided = np.ptp(start.points[:, 2]) == 0 if start else case.spec.initial is None
        self.seconds = {"setup": perf_counter() - began, "meshing": meshing}

    def place(self, points: Floats) -> None:
        self.energy.u.x.array[:] = (points - self.mesh.flat)[self._vertices].ravel()

    def points(self) -> Floats:
        return self.mesh.flat + self.layout.gather_vertices(self.energy.u)

    def level(self) -> None:
        """Turn a sheet that nothing holds or loads to lie as it lay flat, as nearly as it can."""
        if not (self.case.spec.supports or self.case.spec.loads.model_fields_set):
            # By area, so that a graded mesh does not tilt the sheet.
            points, areas = self.points(), self.mesh.vertex_areas()
            turned = align(points, self.mesh.flat, weights=areas)
            self.place(turned + np.average(points - turned, axis=0, weights=areas))

    def shape(self) -> Shape:
        defect, stress = self.layout.gather_cells(cell_measures(self.energy)).T
        unit = real.shear_modulus / 2 if (real := self.case.spec.sheet) else 1
        return Shape.of(self.mesh, self.points(), metric_defect=defect, stress_l1=unit * stress)

    def contact_forces(self, points: Floats) -> dict[str, float]:
        """How hard the sheet pushes on the floor and on the ceiling."""
        spring = 2 * loads.CONTACT_STIFFNESS * self.energy.unit
        return {
            name: float(spring * np.maximum(side * (points[:, 2] - level), 0).sum())
            for name, side, level in rigid_plates(self.case)
        }
