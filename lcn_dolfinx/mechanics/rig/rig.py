"""All that is attached to a case's mesh."""

from dataclasses import dataclass

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import Triangulation, stack_edges
from lcn_dolfinx.mechanics.contact.obstacles import Obstacle
from lcn_dolfinx.mechanics.rig import loads
from lcn_dolfinx.mechanics.rig.grips import Grips, find_grips
from lcn_dolfinx.mechanics.rig.probes import Probe, find_probes
from lcn_dolfinx.mechanics.rig.start_shape import first_shape, plate_heights, position
from lcn_dolfinx.mechanics.rig.supports import Support, find_supports


@dataclass(frozen=True)
class Rig:
    """Supports, loads and probes.

    Attributes:
        start: The first position of each vertex. A component that is `held` keeps it.
        holder: The number of the support that holds each component of each vertex, or -1.
        anchored: Whether a support or a spring acts along each axis.
        notes: What is likely to be a mistake.
    """

    start: Floats
    holder: Ints
    anchored: Bools
    supports: list[Support]
    grips: Grips
    forces: list[loads.Load]
    springs: list[loads.Load]
    probes: list[Probe]
    obstacles: tuple[Obstacle, ...]
    notes: list[str]

    @property
    def held(self) -> Bools:
        return self.holder >= 0

    @property
    def supported(self) -> Bools:
        """Whether any component of each vertex is held."""
        return self.held.any(axis=1)

    def starting_points(self, spec: schema.Tables, mesh: Triangulation, shape: Shape) -> Floats:
        """The starting points, with a shape from any mesh in place of the case's ``[initial]``."""
        return np.where(self.held, self.start, first_shape(spec, mesh, shape, not self.anchored[2]))

    @property
    def clamped(self) -> Ints:
        """The border edges whose slope is held."""
        return stack_edges([support.clamped for support in self.supports])


def build_rig(spec: schema.Tables, mesh: Triangulation) -> Rig:
    supports, probes = find_supports(spec, mesh), find_probes(spec, mesh)
    forces, springs = loads.find_forces(spec, mesh), loads.find_springs(spec, mesh)
    acting = [support.axes for support in supports] + [spring.total > 0 for spring in springs]
    anchored = np.reshape(acting, (-1, 3)).any(axis=0)
    points = first_shape(spec, mesh, None, free=not anchored[2])

    holder, limits = np.full(points.shape, -1), plate_heights(spec.loads)
    for k, (support, table) in enumerate(zip(supports, spec.supports, strict=True)):
        target = position(support.key, table, mesh, mesh.points[support.place.vertices])
        part = np.ix_(support.place.vertices, support.axes)
        holder[part], points[part] = k, target[:, support.axes]
        if support.axes[2] and (np.clip(target[:, 2], *limits) != target[:, 2]).any():
            raise InputError("holds the sheet beyond the floor or the ceiling", key=support.key)

    held = holder >= 0
    if spec.loads.pressure:
        loads.check_sealed(mesh, held, points)
    obstacles = tuple(
        Obstacle.of(name, table) for _, name, table in spec.named("contact.obstacles")
    )
    for obstacle in obstacles:
        obstacle.clear_of(mesh.flat)
        inside = held.all(axis=1) & (obstacle.gaps(points) < -1e-9 * np.abs(points).max())
        if inside.any():
            cause = f"holds the sheet inside the obstacle '{obstacle.name}'"
            raise InputError(cause, key=supports[holder[inside][0, 0]].key)
    # Once it moves, its mass or the drag can bear any load.
    is_moving = spec.time and (spec.time.inertia or spec.time.drag) and spec.scope.stimuli["time"]
    if not (obstacles or is_moving):
        rubs = bool(spec.contact.friction) and np.isfinite(limits).any()
        loads.check_borne(spec.loads, loads.summed(forces, mesh), anchored | [rubs, rubs, False])
    notes = [note for support in supports for note in support.place.warnings(support.key)]
    notes += [note for load in forces + springs for note in load.warnings(held)]
    notes += [note for probe in probes for note in probe.notes]
    if any(spec.loads.gravity or ()) and not forces[-1].total.any():
        notes.append("loads.gravity does nothing: the density is 0")
    walled = np.isfinite(limits).any() or spec.loads.weight is not None
    if spec.contact.friction and spec.contact.self is False and not (obstacles or walled):
        notes.append("contact.friction does nothing without a floor, an obstacle or contact.self")
    grips = find_grips(spec, mesh, supports, points, holder)
    return Rig(points, holder, anchored, supports, grips, forces, springs, probes, obstacles, notes)
