"""Warns where the material is outside its model."""

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.design.levels import Levels
from lcn_dolfinx.design.sample import Sample
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import gradients
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.theory.section import level_metric

SOME = 0.03
"""The share of the sheet from which a local excess counts. Tips and corners always have one."""
STIFFENS = 5.5
"""The trace of the elastic Cauchy-Green tensor, which is 5 for a stretch of 2."""
ORDERED, ACROSS = 0.2, 1.15
"""The order from which there is a director to turn, and the ratio of the elastic stretches across
and along it that turns it. That is a strain of about 10% across."""
COMPRESSIBLE_STRAIN = 0.1


def elastic_metrics(
    mesh: Triangulation, shape: Shape, second: Floats | None
) -> tuple[Levels, Floats]:
    """The levels, with the p, pq and shear of each. A plate has a `second` fundamental form."""
    levels, F = Sample.of(mesh).through_thickness, gradients(shape)
    first = F @ F.mT
    K = 0 * first if second is None else second / np.sqrt(np.linalg.det(first))[:, None, None]
    strain = np.hstack([part[:, [0, 0, 1], [0, 1, 1]] for part in (first, K)]).T[..., None]
    with np.errstate(invalid="ignore"):
        return levels, np.array(level_metric(strain, levels.data(), np.sqrt))


def material_limits(mesh: Triangulation, levels: Levels, metrics: Floats) -> list[str]:
    (p, pq, shear), notes = metrics, []
    shares = mesh.areas[:, None] * levels.thickness / (mesh.areas @ levels.thickness.sum(axis=1))

    def place(chosen: Bools) -> str | None:
        amounts = (shares * chosen).sum(axis=1)
        return middle_of(mesh, amounts) if amounts.sum() > SOME else None

    if at := place((trace := p + (pq + shear**2) / p + 1 / pq) > STIFFENS):
        most = np.sqrt(np.median(trace[trace > STIFFENS]) - 1)
        notes.append(
            f"the material near {at} is stretched about {most:.1f}-fold from its natural state;"
            " real rubber stiffens there, so its forces will be higher than these"
        )
    if at := place((levels.s > ORDERED) & (pq > (ACROSS * p) ** 2)):
        notes.append(
            f"the sheet is pulled across its director near {at}; this model holds the director"
            " fixed, but a loosely cross-linked elastomer would turn it, and be far softer"
        )
    if at := place((levels.poisson < 0.5) & (np.abs(np.log(pq)) > 2 * COMPRESSIBLE_STRAIN)):
        notes.append(
            f"the passive material near {at} changes its area by over {COMPRESSIBLE_STRAIN:.0%},"
            " but its poisson ratio describes small strains only"
        )
    return notes


def middle_of(mesh: Triangulation, amounts: Floats) -> str:
    """The place with some of these amounts, one for each triangle, that is nearest their centre."""
    places = mesh.centroids[amounts > 0]
    centre = np.average(mesh.centroids, axis=0, weights=amounts)
    return spot(places[np.linalg.norm(places - centre, axis=1).argmin()])
