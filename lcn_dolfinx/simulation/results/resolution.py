"""Whether a mesh holds the shape on it, and where it does not."""

from dataclasses import dataclass

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import fold_angles, gradients
from lcn_dolfinx.geometry.transfer import corner_means
from lcn_dolfinx.geometry.triangulation import (
    Triangulation,
    border_edges,
    components,
    inner_edges,
    sides,
)
from lcn_dolfinx.materials.sample import Sample

KINK, TIP_KINK = np.radians(60), np.radians(100)
"""The most that an edge with no crease may fold, and the most where the pattern asks for a tip."""
TIP = 0.25
"""The angle by which the pattern's triangles miss a full turn around a tip."""
NOISE = 0.5
"""The largest share of the elastic energy in strains that change from one triangle to the next."""
WANTED = 0.7
"""The share of those limits that a mesh of our own choosing is refined to."""


@dataclass(frozen=True)
class Flaw:
    """A failed test of resolution.

    `excess` is against the limit, and `cells` are those that a mesh of our own should refine.
    """

    excess: float
    cells: Bools
    cause: str


def kinks(mesh: Triangulation, shape: Shape, tips: bool = True) -> Flaw:
    """Folds at the scale of the mesh. Without `tips`, those around a tip do not count."""
    (angles, creased), edges = fold_angles(shape), inner_edges(mesh.triangles)
    angles = np.where(creased, 0, np.abs(angles))
    limits, rough = np.full(len(edges), KINK), angles > WANTED * KINK
    if rough.any():
        at_tip, at_saddle = (near[edges].any(axis=1) for near in _curved_places(mesh))
        limits[at_tip | at_saddle] = TIP_KINK if tips else np.pi
        # Both may be sharp, but the folds around a saddle point reach far from it.
        rough &= ~at_tip | (angles > WANTED * TIP_KINK)
    excess = np.append(angles / limits, 0)
    sharp = np.isin(mesh.triangles, edges[rough]).sum(axis=1) > 1
    if not sharp.any():
        return Flaw(excess.max(), sharp, "")
    worst = excess.argmax()
    place = spot(mesh.points[edges[worst]].mean(axis=0))
    cause = f"it kinks by {np.degrees(angles[worst]):.0f}° at {place}, where it has no crease"
    return Flaw(excess.max(), sharp, cause)


def noise(mesh: Triangulation, shape: Shape) -> float:
    """The share of the stretching energy that is gone from the strain's mean around a vertex."""
    F, g = gradients(shape), Sample.of(mesh).metric
    strain = F @ F.mT - g

    def energy(part: Floats) -> float:
        relative = np.linalg.solve(g, part)
        return float(mesh.areas @ np.einsum("nij,nji->n", relative, relative))

    rough = energy(strain - corner_means(shape, strain).mean(axis=1))
    return rough / max(energy(strain), rough, 1e-300)


def _curved_places(mesh: Triangulation) -> list[Bools]:
    """The vertices at or next to the tips that the pattern asks for, and its saddle points."""
    corners = mesh.points[mesh.triangles]
    a, b = (np.roll(corners, k, axis=1) - corners for k in (-1, 1))
    g = Sample.of(mesh).metric
    sines = (2 * mesh.areas * np.sqrt(np.linalg.det(g)))[:, None]
    angles = np.arctan2(sines, np.einsum("nki,nij,nkj->nk", a, g, b))
    defects = 2 * np.pi - np.bincount(mesh.triangles.ravel(), angles.ravel())
    defects[border_edges(mesh.triangles)] = 0
    # Around a defect of the director that carries no curvature, the mesh's errors cancel.
    curved, edges = np.abs(defects) > TIP / 4, sides(mesh.triangles)
    patch = components(len(defects), *edges[curved[edges].all(axis=1)].T)
    net = np.bincount(patch, defects)[patch]
    places = [net > TIP, net < -TIP]
    for near in places:
        near[mesh.triangles[near[mesh.triangles].any(axis=1)]] = True
    return places
