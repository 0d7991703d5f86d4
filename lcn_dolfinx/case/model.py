"""From a case's pattern and conditions to an energy on the distributed mesh."""

from functools import cached_property

import numpy as np

from lcn_dolfinx.arrays import Floats
from lcn_dolfinx.case.conditions import Conditions, vertex_areas
from lcn_dolfinx.case.pattern import Pattern, flat
from lcn_dolfinx.case.schema import Spec
from lcn_dolfinx.energy import loads
from lcn_dolfinx.energy.energy import Energy
from lcn_dolfinx.energy.membrane import membrane
from lcn_dolfinx.energy.plate import Hinge, plate
from lcn_dolfinx.fenicsx import MPI
from lcn_dolfinx.meshing.layout import Layout
from lcn_dolfinx.meshing.sheet import Sheet
from lcn_dolfinx.results.measures import cell_measures
from lcn_dolfinx.results.shape import Shape

# The paper's weights: stiff for the flat panels of origami, and light for a sheet that must curve.
C_R_ORIGAMI, C_R_SMOOTH = 100.0, 1.0
MOST_PANELS = 24
"""A region with more distinct directors than this has a director that varies smoothly."""


class Model:
    """An energy whose deformation goes in and out as whole arrays."""

    def __init__(
        self, comm: MPI.Intracomm, spec: Spec, pattern: Pattern, conditions: Conditions
    ) -> None:
        self.spec, self.pattern, self.conditions = spec, pattern, conditions
        self.layout = Layout(comm, pattern.mesh)
        self.energy = self._plate() if spec.sheet else self._membrane()
        self._vertices = self.layout.vertices(self.energy.sheet.space)
        self.energy.held[:] = conditions.held[self._vertices]
        self.place(conditions.start)

    def place(self, points: Floats) -> None:
        self.energy.u.x.array[:] = (points - flat(self.pattern.mesh))[self._vertices].ravel()

    def points(self) -> Floats:
        return flat(self.pattern.mesh) + self.layout.gather_vertices(self.energy.u)

    def level(self) -> None:
        """Turn a sheet that nothing holds or loads to lie as it lay flat, as nearly as it can."""
        if not (self.spec.supports or self.spec.loads.model_fields_set):
            self.place(
                _level(self.points(), flat(self.pattern.mesh), vertex_areas(self.pattern.mesh))
            )

    def shape(self) -> Shape:
        defect, stress = self.layout.gather_cells(cell_measures(self.energy)).T
        unit = self.spec.sheet.shear_modulus / 2 if self.spec.sheet else 1
        return self.pattern.shape(self.points(), metric_defect=defect, stress_l1=unit * stress)

    def contact_forces(self, points: Floats) -> dict[str, float]:
        """How hard the sheet pushes on the floor and on the ceiling."""
        spring = 2 * loads.CONTACT_STIFFNESS * self.energy.unit
        return {
            name: float(spring * np.maximum(side * (points[:, 2] - level), 0).sum())
            for name, side, level in self._plates()
        }

    def _plates(self) -> list[tuple[str, int, float]]:
        plates = (("floor", -1, self.spec.loads.floor), ("ceiling", 1, self.spec.loads.ceiling))
        return [(name, side, level) for name, side, level in plates if level is not None]

    def _sheet(self, more_tags: list[np.ndarray]) -> Sheet:
        layout, material = self.layout, self.pattern.material
        fields = map(layout.cell_field, (material.director, material.s, material.s0))
        tags = layout.facet_tags([*(edges for _, edges in self.pattern.creases), *more_tags])
        sheet = Sheet(layout.mesh, *fields, creases=tags)  # type: ignore[misc]
        if material.prestrain is not None:
            sheet.prestrain = layout.cell_field(material.prestrain)
        if self.spec.sheet and material.curvature is not None:
            sheet.curvature = layout.cell_field(material.curvature / self.spec.sheet.thickness)
        return sheet

    def _membrane(self) -> Energy:
        creases = {tag: crease.c_r for tag, (crease, _) in enumerate(self.pattern.creases)}
        return membrane(self._sheet([]), self.c_r, creases)

    @cached_property
    def c_r(self) -> float:
        if (given := self.spec.regularization.c_r) is not None:
            return given
        if not self.pattern.creases:
            return C_R_SMOOTH
        prints = np.unique(np.c_[self.pattern.region, self.pattern.material.director], axis=0)
        smooth = np.bincount(prints[:, 0].astype(int)).max() > MOST_PANELS
        return C_R_SMOOTH if smooth else C_R_ORIGAMI

    def _plate(self) -> Energy:
        assert self.spec.sheet
        sheet, creases = self._sheet([self.conditions.clamped]), self.pattern.creases
        hinges = {tag: Hinge(c.stiffness, c.rest_angle) for tag, (c, _) in enumerate(creases)}
        clamped = sheet.creases.find(len(creases))  # type: ignore[union-attr]
        real = self.spec.sheet
        energy = plate(sheet, real.thickness, real.shear_modulus, hinges, clamped)

        areas = vertex_areas(self.pattern.mesh)
        if (forces := self.conditions.forces) is not None:
            density = self.layout.vertex_field(forces / areas[:, None])
            energy.add("loads", loads.dead_load(energy, density))
        if self.spec.loads.pressure is not None:
            energy.add("loads", loads.pressure(energy, sheet.constant(self.spec.loads.pressure)))
        for _, side, level in self._plates():
            springs = self.layout.vertex_field(2 * loads.CONTACT_STIFFNESS * energy.unit / areas)
            depth = side * (energy.u[2] - sheet.constant(level))
            energy.add("contact", loads.contact(energy, depth, springs))
        return energy


def _level(points: Floats, reference: Floats, weights: Floats) -> Floats:
    """Rotate about the centre of mass. By area, so that a graded mesh does not tilt the sheet."""
    centre = np.average(points, axis=0, weights=weights)
    moved, home = points - centre, reference - np.average(reference, axis=0, weights=weights)
    left, _, right = np.linalg.svd((weights[:, None] * moved).T @ home)
    left[:, 2] *= np.linalg.det(left @ right)
    return centre + moved @ left @ right
