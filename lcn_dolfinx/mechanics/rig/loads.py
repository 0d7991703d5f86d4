"""Forces and springs, and whether anything bears or cancels them."""

from dataclasses import dataclass

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.drafting import shape_of
from lcn_dolfinx.geometry.triangulation import Triangulation, border_edges
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.rig import places
from lcn_dolfinx.mesh import selection


@dataclass(frozen=True)
class Load:
    """A force or a spring. `total` is its force or its stiffness along each axis."""

    key: str
    name: str
    place: places.Place
    total: Floats

    @property
    def is_gravity(self) -> bool:
        return self.key == "loads.gravity"

    @property
    def on_vertices(self) -> Floats:
        return self.place.shares[:, None] * self.total

    def warnings(self, held: Bools) -> list[str]:
        idle = self.total.any() and not self.on_vertices[~held[self.place.vertices]].any()
        cause = f"{self.key} does nothing: a support holds the sheet where it acts"
        return self.place.warnings(self.key) + [cause] * bool(idle)


def find_forces(spec: schema.Tables, mesh: Triangulation) -> list[Load]:
    """The forces, with the sheet's own weight, under the name ``gravity``."""
    forces = [
        _load(mesh, f"loads.forces.{k}", f"force-{k}", table, table.force)
        for k, table in enumerate(spec.loads.forces)
    ]
    if spec.loads.gravity:
        masses = vertex_masses(mesh)
        place = places.Place(np.arange(len(masses)), masses / (masses.sum() or 1))
        weight = masses.sum() * np.array(spec.loads.gravity)
        forces.append(Load("loads.gravity", "gravity", place, weight))
    return forces


def find_springs(spec: schema.Tables, mesh: Triangulation) -> list[Load]:
    named = spec.named("loads.springs")
    return [_load(mesh, key, name, table, table.stiffness) for key, name, table in named]


def summed(loads: list[Load], mesh: Triangulation) -> Floats:
    total = np.zeros((len(mesh.points), 3))
    for load in loads:
        total[load.place.vertices] += load.on_vertices
    return total


def vertex_masses(mesh: Triangulation) -> Floats:
    thirds = np.repeat(mesh.areas * Sample.of(mesh).section.mass / 3, 3)
    return np.bincount(mesh.triangles.ravel(), thirds).astype(float)


def check_borne(table: schema.Loads, forces: Floats, anchored: Bools) -> None:
    """Refuse loads that nothing bears.

    `anchored` is whether a support or a spring acts along each axis.
    """
    net = forces.sum(axis=0) - [0, 0, table.weight or 0]
    net[2] *= (table.floor if net[2] < 0 else table.ceiling) is None
    loose = ~anchored & (np.abs(net) > 1e-9 * np.abs(forces).sum())
    if loose.any() and anchored.any():
        axis = "xyz"[loose.argmax()]
        raise InputError(f"nothing bears them along {axis}: let a support fix it", key="loads")
    if loose.any():
        cause = "nothing bears them: add [[supports]], or a floor under a weight"
        raise InputError(cause, key="loads")


def check_sealed(mesh: Triangulation, held: Bools, points: Floats) -> None:
    """A pressure has an energy if no move of the border changes the volume under the sheet."""
    border = border_edges(mesh.triangles)
    fixed, (a, b) = held[border].all(axis=1), points[border.T]
    on_ground = fixed[:, 2] & (a[:, 2] == 0) & (b[:, 2] == 0)
    in_wall = (fixed & (np.abs(a - b) <= 1e-9 * np.abs(a - b).max()))[:, :2].any(axis=1)
    if not (held[:, 2].any() and (fixed.all(axis=1) | on_ground | in_wall).all()):
        cause = (
            "works only if the whole border is supported; otherwise use [[loads.forces]] on a patch"
        )
        raise InputError(cause, key="loads.pressure")


def _load(
    mesh: Triangulation, key: str, name: str, table: schema.Attachment, total: tuple[float, ...]
) -> Load:
    with blame(key=key):
        if table.at:
            place = places.at_points(mesh, np.array([table.at]), table.side)
        elif table.line:
            place = places.along(
                mesh, selection.edges_along(mesh, np.array(table.line)), table.side
            )
        elif patch := shape_of(key, table):
            place = places.over(mesh, selection.cells_in(mesh, patch))
        elif (
            group := str(table.group)
        ) in mesh.surfaces or group not in mesh.curves | mesh.vertices:
            if table.side:
                raise InputError(places.NO_CUT)
            place = places.over(mesh, selection.named(mesh.surfaces, group, "surface"))
        else:
            place = places.of_group(mesh, group, table.side)
    return Load(key, name, place, np.array(total))
