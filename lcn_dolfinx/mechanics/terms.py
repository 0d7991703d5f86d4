"""The terms of a case's energy, each with its parameters."""

from dataclasses import replace
from functools import cache
from operator import is_
from typing import Any, ClassVar

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics import load_forms
from lcn_dolfinx.mechanics.contact.obstacles import UP
from lcn_dolfinx.mechanics.membrane import add_membrane
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.plate import Plate
from lcn_dolfinx.mechanics.rig import marks
from lcn_dolfinx.mechanics.rig.grips import LEVER, Grips
from lcn_dolfinx.mechanics.rig.loads import summed
from lcn_dolfinx.mechanics.rig.start_shape import plate_heights
from lcn_dolfinx.mechanics.term import ALL_MOTIONS, Parameter, Term, alike, motions_left
from lcn_dolfinx.mesh.layout import Layout
from lcn_dolfinx.solvers.energy import CEILING, Energy, GlobalTerm, Symmetry, Walls

FAR = 1e100
"""The height of a plate that is not there. Derivatives of an infinite one would be NaN."""
LEAST_EXPECTED = 0.5
"""The stretch that self-contact allows for, where the actuation is not known beforehand."""
NO_AXIS, Z_AXIS = np.zeros(3, dtype=bool), np.array([False, False, True])

type Declared = dict[str, Parameter]


def _stiffness(meshed: MeshedCase) -> float:
    thickness, modulus = meshed.typical
    return thickness * modulus


def _force_strain(a: Any, b: Any, meshed: MeshedCase) -> float:
    return np.abs(a - b).sum() / (_stiffness(meshed) * meshed.length)


def _move_strain(a: Any, b: Any, meshed: MeshedCase) -> float:
    return 0.0 if np.array_equal(a, b) else np.abs(a - b).max() / meshed.length


def _at_once(a: Any, b: Any, share: float, meshed: MeshedCase) -> Any:
    return b


def _of_creases(meshed: MeshedCase, name: str) -> Floats:
    return np.array([getattr(crease, name) for crease, _ in meshed.mesh.creases])


class Elasticity(Term):
    """Stretching, with a plate's bending and hinges or with a membrane's regularization."""

    parameters: ClassVar[Declared] = {
        "material": Parameter(
            lambda meshed: replace(Sample.of(meshed.mesh), rough=meshed.rough),
            lambda a, b, _: a.strain_to(b),
            lambda material, *_: material.at_rest(),
            lambda a, b, share, _: a.toward(b, share),
            "actuation",
            numbers=lambda material: material.metric,
        ),
        "creep": Parameter(lambda meshed: None, between=_at_once),
        "typical": Parameter(lambda meshed: meshed.typical, in_matrices=True),
        "c_r": Parameter(lambda m: (m.c_r, _of_creases(m, "c_r")), in_matrices=True),
        "hinge_stiffness": Parameter(lambda m: _of_creases(m, "stiffness"), in_matrices=True),
        "rest_angles": Parameter(
            lambda meshed: _of_creases(meshed, "rest_angle"),
            lambda a, b, _: np.abs(a - b).max(initial=0),
            lambda angles, *_: 0 * angles,
            role="actuation",
        ),
    }

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        edges = [at for _, at in meshed.mesh.creases]
        material, sprung = Sample.of(meshed.mesh), _of_creases(meshed, "stiffness") > 0
        is_plate, layered = material.sections is not None, material.levels is not None
        yields = is_plate and bool((material.section.poisson != 0.5).any())
        return is_plate, layered, yields, edges, sprung

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        (is_plate, layered, yields, _, sprung), sheet = structure, energy.sheet
        self._sheet, self._layout, self._plate, self._c_r = sheet, layout, None, None
        self._values: list[Any] = [None]
        if is_plate:
            areas = layout.whole.areas
            sheet.stiffness, sheet.rigidity = layout.cell_field(areas), layout.cell_field(areas)
            sheet.poisson = layout.cell_field(areas) if yields else None
            clamped = sheet.creases.find(len(sprung))  # type: ignore[union-attr]
            self._plate = Plate(energy, dict(enumerate(sprung)), clamped, layered)
        else:
            self._weights = sheet.facet_field(0, {})
            add_membrane(energy, self._weights)

    def assign(self, values: Any) -> None:
        own = [getattr(values, name) for name in self.parameters]
        if all(map(is_, own, self._values)):
            return
        self._values = own
        for name, data in cell_data(values.material, values.typical).items():
            if (field := getattr(self._sheet, name)) is not None:
                self._layout.fill_cells(field, data)
        if self._plate:
            thickness, modulus = values.typical
            self._plate.assign(thickness, modulus, values.hinge_stiffness, values.rest_angles)
            if section := self._plate.section:
                cells = self._layout.cells
                section.assign(values.material, thickness * modulus, cells, values.creep)
        elif not alike(self._c_r, values.c_r):
            self._c_r = inside, creases = values.c_r
            self._sheet.fill_facets(self._weights, inside, dict(enumerate(creases)))

    def free_motions(self, values: Any) -> frozenset[int]:
        return ALL_MOTIONS


def cell_data(material: Sample, typical: tuple[float, float]) -> dict[str, Any]:
    """The values of a `Sheet`'s fields, by name."""
    data = {name: getattr(material, name) for name in ("director", "s", "s0")}
    if material.sections is None:
        return data
    (t, mu), section = typical, material.section
    return data | {
        "prestrain": material.prestrain,
        "curvature": np.asarray(material.curvature) / section.thickness[:, None, None],
        "stiffness": section.stiffness / (mu * t),
        "rigidity": section.rigidity * section.swell**2 / (mu * t**3),
        "poisson": section.poisson,
    }


def _grips_strain(a: Grips, b: Grips, meshed: MeshedCase) -> float:
    winding = np.abs(b.turns - a.turns).max(initial=0)
    return max(_move_strain(a.points, b.points, meshed), LEVER * winding)


def _grips_at_rest(grips: Grips, points: Floats, meshed: MeshedCase) -> Grips:
    return grips.lying_at(points, meshed.rig.clamped, points[meshed.rig.supported])


class Supports(Term):
    """The held positions, and the slope at each clamp."""

    parameters: ClassVar[Declared] = {
        "grips": Parameter(
            lambda meshed: meshed.rig.grips,
            _grips_strain,
            _grips_at_rest,
            lambda a, b, share, _: a.toward(b, share),
            numbers=lambda grips: np.r_[grips.points.ravel(), LEVER * grips.turns.ravel()],
        )
    }

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        return (meshed.rig.held, meshed.rig.clamped) if meshed.rig.supports else None

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        (self._held, self._clamped), self._energy = structure, energy
        self._vertices, self._flat = layout.vertices(energy.sheet.space), layout.whole.flat
        self._clamps = layout.facet_tags(self._clamped[:, None])
        energy.held[:] = self._held[self._vertices]

    def assign(self, values: Any) -> None:
        moves, rows, own = np.zeros_like(self._flat), self._held.any(axis=1), self._energy.held
        moves[rows] = values.grips.held - self._flat[rows]
        self._energy.u.x.array.reshape(-1, 3)[own] = moves[self._vertices][own]
        if len(self._clamped) and (dual := self._energy.dual):
            edges, mirrors = self._clamps.values, self._mirrors(self._flat + moves)
            dual.clamp(self._clamps.indices, values.grips.arms[edges], mirrors[edges])

    def free_motions(self, values: Any) -> frozenset[int]:
        arms = np.abs(values.grips.arms)
        return motions_left(self._held.any(axis=0), (arms > 1e-9 * arms.max(initial=0)).any(axis=0))

    def _mirrors(self, points: Floats) -> Bools:
        """The axis across the plane of symmetry that each clamped edge may slide in."""
        held, chords = self._held[self._clamped].all(axis=1), np.diff(points[self._clamped], axis=1)
        stays = np.abs(chords[:, 0]) <= 1e-9 * np.abs(chords).max(axis=2)
        return held & stays & ~held[:, 2:]


class Marks(Term):
    """Mountains and valleys, which have no energy and only choose the way to buckle."""

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        if meshed.spec.initial or not marks.marked(meshed.mesh):
            return None
        return _of_creases(meshed, "fold"), meshed.rig.held[:, 2]

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        mesh, vertices = layout.whole, layout.vertices(energy.sheet.space)
        energy.imperfection = cache(lambda: marks.folded(mesh, structure[1])[vertices])

    def assign(self, values: Any) -> None:
        """Do nothing: marks have no numbers."""

    def free_motions(self, values: Any) -> frozenset[int]:
        return ALL_MOTIONS


def _rubs(meshed: MeshedCase) -> bool:
    can_touch = _has_plates(meshed) or meshed.rig.obstacles or meshed.self_contact
    return bool(meshed.spec.contact.friction and can_touch)


def _centre(meshed: MeshedCase) -> Floats | None:
    """Plates, obstacles and gravity act on every part of a sheet alike. Other things do not."""
    rig = meshed.rig
    is_local = rig.supports or rig.springs or any(not load.is_gravity for load in rig.forces)
    return None if is_local or _rubs(meshed) else meshed.centre


class Roundness(Term):
    """A term with no energy, which tells the solver that a sheet is the same all the way round."""

    parameters: ClassVar[Declared] = {
        "centre": Parameter(_centre, between=lambda a, b, *_: None if a is None else b)
    }

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        return meshed.spec.sheet is not None or None

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        energy.symmetry = self._symmetry = Symmetry(energy.sheet.constant([0, 0]))

    def assign(self, values: Any) -> None:
        self._symmetry.holds = values.centre is not None
        self._symmetry.centre.value = values.centre if self._symmetry.holds else 0

    def free_motions(self, values: Any) -> frozenset[int]:
        return ALL_MOTIONS


class _AtVertices(Term):
    """A term with one vector for each vertex, the sum of its parameters."""

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        self._layout, self._areas = layout, layout.whole.vertex_areas()[:, None]
        self._field = layout.vertex_field(layout.whole.flat)

    def assign(self, values: Any) -> None:
        total = sum(getattr(values, name) for name in self.parameters)
        self._layout.fill_vertices(self._field, total / self._areas)


def _forces(meshed: MeshedCase, gravity: bool) -> Floats:
    return summed([load for load in meshed.rig.forces if load.is_gravity == gravity], meshed.mesh)


class Forces(_AtVertices):
    parameters: ClassVar[Declared] = {
        "forces": Parameter(lambda meshed: _forces(meshed, False), _force_strain, role="load"),
        "gravity": Parameter(lambda meshed: _forces(meshed, True), _force_strain, role="gravity"),
    }

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        return bool(meshed.rig.forces) or None

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        super().__init__(energy, layout, structure)
        energy.add("loads", load_forms.dead_load(energy, self._field))

    def free_motions(self, values: Any) -> frozenset[int]:
        return motions_left(NO_AXIS, (values.forces + values.gravity).any(axis=0))


class Springs(_AtVertices):
    parameters: ClassVar[Declared] = {"springs": Parameter(lambda m: summed(m.rig.springs, m.mesh))}

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        return bool(meshed.rig.springs) or None

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        super().__init__(energy, layout, structure)
        energy.add("springs", load_forms.springs(energy, self._field))

    def free_motions(self, values: Any) -> frozenset[int]:
        return motions_left(values.springs.any(axis=0), NO_AXIS)


class Motion(Term):
    """Inertia and drag in one implicit step: a spring at each vertex, and where that is slack."""

    parameters: ClassVar[Declared] = {"motion": Parameter(lambda meshed: None, between=_at_once)}

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        time = meshed.spec.time
        return bool(time and (time.inertia or time.drag)) or None

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        self._layout, self._areas = layout, layout.whole.vertex_areas()
        self._stiffness = layout.vertex_field(0 * self._areas)
        self._slack = layout.vertex_field(layout.whole.flat)
        energy.add("motion", load_forms.motion(energy, self._stiffness, self._slack))

    def assign(self, values: Any) -> None:
        flat = self._layout.whole.flat
        stiffness, slack = values.motion or (0, flat)
        self._layout.fill_vertices(self._stiffness, stiffness / self._areas)
        self._layout.fill_vertices(self._slack, slack - flat)

    def free_motions(self, values: Any) -> frozenset[int]:
        return frozenset() if values.motion else ALL_MOTIONS


class Pressure(Term):
    parameters: ClassVar[Declared] = {
        "pressure": Parameter(
            lambda meshed: meshed.spec.loads.pressure or 0.0,
            lambda a, b, meshed: abs(a - b) * meshed.length / _stiffness(meshed),
            role="load",
        )
    }

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        return meshed.spec.loads.pressure is not None or None

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        self._pressure = energy.sheet.constant(0)
        energy.add("loads", load_forms.pressure(energy, self._pressure))

    def assign(self, values: Any) -> None:
        self._pressure.value = values.pressure

    def free_motions(self, values: Any) -> frozenset[int]:
        return ALL_MOTIONS  # the border is held


def _has_plates(meshed: MeshedCase) -> bool:
    table = meshed.spec.loads
    return not (table.floor is None and table.ceiling is None and table.weight is None)


class RigidPlanes(Term):
    """A floor, a ceiling or a weight, and the planes among the obstacles.

    A floor or a ceiling that is not there lies at infinity. `hardness` is a factor of the springs,
    which is below 1 only on the way to a minimum.
    """

    parameters: ClassVar[Declared] = {
        "floor": Parameter(lambda meshed: plate_heights(meshed.spec.loads)[0], _move_strain),
        "ceiling": Parameter(lambda meshed: plate_heights(meshed.spec.loads)[1], _move_strain),
        "weight": Parameter(lambda m: m.spec.loads.weight or 0.0, _force_strain, role="load"),
        "hardness": Parameter(lambda meshed: 1.0),
    }

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        others = sum(not body.radius for body in (meshed.unexposed or meshed).rig.obstacles)
        has_weight = meshed.spec.loads.weight is not None
        return (2 + others, has_weight) if others or _has_plates(meshed) else None

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        (count, has_weight), constant = structure, energy.sheet.constant
        self._energy, self._ground, self._unit = energy, constant(0), constant(0)
        normals, levels = constant(np.zeros((count, 3))), constant(np.zeros(count))
        spring, weight, firmness = constant(1), constant(0), constant(1)
        energy.walls = self._walls = Walls(normals, levels, spring, weight, firmness)
        areas = layout.whole.vertex_areas()
        springs = firmness * self._unit * spring * layout.vertex_field(1 / areas)
        energy.add("contact", load_forms.planes(energy, normals, levels, springs))
        if has_weight:
            share = self._unit * weight * constant(1 / areas.sum())
            energy.add("loads", share * (-levels[CEILING] - self._ground) * energy.sheet.dx)

    def assign(self, values: Any) -> None:
        walls, self._unit.value = self._walls, self._energy.unit
        planes = [body for body in values.obstacles if not body.radius]
        plates = np.maximum([values.floor, -values.ceiling], -FAR)
        walls.normals.value = [UP, -UP, *(plane.axis for plane in planes)]
        walls.levels.value = [*plates, *(plane.axis @ plane.centre for plane in planes)]
        walls.weight.value = values.weight / self._energy.unit
        walls.stiffness.value = 2 * load_forms.CONTACT_STIFFNESS * values.hardness
        self._ground.value = values.flat_height

    def free_motions(self, values: Any) -> frozenset[int]:
        return motions_left(Z_AXIS & values.has_walls, NO_AXIS)


def _obstacle_strain(before: Any, after: Any, meshed: MeshedCase) -> float:
    strains = [0.0]
    for a, b in zip(before, after, strict=True):
        moved = np.abs([*(a.centre - b.centre), a.radius - b.radius]).max()
        strains += [moved / meshed.length, np.abs(a.axis - b.axis).max()]
    return max(strains)


def _contact_settings(meshed: MeshedCase) -> tuple[Any, ...]:
    """What a `Contact` is built on, with the least stretch if it touches itself, or nothing."""
    table, shrinkage = meshed.spec.contact, None
    if meshed.self_contact:
        # Rounded down, so that a sweep seldom changes it.
        least = np.linalg.eigvalsh(Sample.of((meshed.unexposed or meshed).mesh).metric).min() ** 0.5
        if meshed.spec.has_stimulus or meshed.spec.time:
            least = np.minimum(least, LEAST_EXPECTED)
        shrinkage = float(np.clip(np.floor(10 * least) / 10, 0.3, 0.9))
    bodies = [
        (body.name, body.radius, body.axis.any())
        for body in (meshed.unexposed or meshed).rig.obstacles
    ]
    is_needed = shrinkage or bodies or _rubs(meshed)
    return (table.friction, shrinkage, meshed.typical, bodies) if is_needed else ()


class Contacts(Term):
    """Round obstacles, self-contact and friction, which are no UFL forms."""

    parameters: ClassVar[Declared] = {
        "obstacles": Parameter(
            lambda meshed: meshed.rig.obstacles,
            _obstacle_strain,
            lambda bodies, points, _: tuple(body.clear_of(points) for body in bodies),
            lambda a, b, share, _: tuple(p.toward(q, share) for p, q in zip(a, b, strict=True)),
            numbers=lambda bodies: [body.centre for body in bodies],
        ),
        "contact": Parameter(_contact_settings, in_matrices=True),
    }

    @staticmethod
    def structure(meshed: MeshedCase) -> Any:
        """Every plate has this term, since any may come to touch itself."""
        if meshed.spec.sheet is None:
            return None
        upper = "ceiling" if meshed.spec.loads.weight is None else "weight"
        return upper if _has_plates(meshed) else None, len(meshed.rig.obstacles)

    def __init__(self, energy: Energy, layout: Layout, structure: Any) -> None:
        self._energy, self._upper, self._settings = energy, structure[0], ()
        self._vertices = layout.vertices(energy.sheet.space)

    def assign(self, values: Any) -> None:
        if not values.contact:
            self._energy.global_term, self._settings = None, ()
            return
        from lcn_dolfinx.mechanics.contact.contact import Contact

        energy, mesh, upper = self._energy, values.meshed.mesh, self._upper
        plates = energy.walls if upper else None

        def walls() -> dict[str, float]:
            return {"floor": plates.floor, upper: plates.ceiling} if plates else {}

        if not alike(self._settings, values.contact):
            self._settings, spring = values.contact, 2 * load_forms.CONTACT_STIFFNESS
            self._contact = Contact(mesh, values.obstacles, walls, spring, *values.contact[:2])
            energy.global_term = GlobalTerm(self._contact, self._vertices, mesh.flat)
        net = ((values.forces + values.gravity).sum(axis=0) - [0, 0, values.weight]) / energy.unit
        # A sheet in motion need not balance its loads.
        net *= values.motion is None
        self._contact.load(values.obstacles, net, ~values.meshed.rig.anchored)

    def free_motions(self, values: Any) -> frozenset[int]:
        rubs = values.meshed.spec.contact.friction and values.has_walls
        return frozenset() if values.obstacles or rubs else ALL_MOTIONS


TERMS: list[type[Term]] = [
    Elasticity,
    Supports,
    Marks,
    Roundness,
    Forces,
    Pressure,
    Springs,
    Motion,
    RigidPlanes,
    Contacts,
]
"""The terms, in the order in which they are built and assigned."""
