"""Where a taut sheet wrinkles, and how finely, after Cerda and Mahadevan (2003).

A mesh that is too coarse for its wrinkles may show none at all, so its shape cannot tell.
"""

from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.resultants import AS_TENSOR, CellResultants, stress_tensor
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import gradients
from lcn_dolfinx.geometry.triangulation import Triangulation, components, twins
from lcn_dolfinx.materials.sample import Sample

TAUT = 10
"""The least ratio of the tension to the force across it."""
ONSET = 0.5
"""The share of the critical compression from which the mesh must be able to show wrinkles."""
OVERDUE = 2.5
"""The theory takes the compression as even, so a real sheet stays flat somewhat beyond it."""
LEAST_AREA = 0.02
"""A smaller share of the sheet is the noise around a corner or a tip."""


class Wrinkles(NamedTuple):
    """The wrinkles of a taut sheet.

    They `are_missing` where it is smooth under far more than it could bear so.
    """

    wavelength: float
    are_missing: bool
    place: Floats


def find_wrinkles(mesh: Triangulation, shape: Shape, found: CellResultants) -> Wrinkles | None:
    """The largest wrinkled part, if there is any. The forces should be smooth."""
    force = stress_tensor(found.force)
    if not ((np.linalg.det(force) < 0) & (np.linalg.trace(force) > 0)).any():
        return None
    (across, along), axes = (parts := np.linalg.eigh(2 * force))[0].T, parts[1][:, :, 1]
    taut, areas = along > TAUT * np.abs(across), mesh.areas
    if areas @ (taut & (across < 0)) < LEAST_AREA * areas.sum():
        return None
    _, stiffness, rigidity, *_ = Sample.of(mesh).section
    F, second_form = gradients(shape), found.second[:, AS_TENSOR]
    twin = twins(mesh.triangles)
    here, there = np.flatnonzero(twin >= 0) // 3, twin[twin >= 0] // 3
    links = taut[here] & taut[there]
    part = components(len(taut), here[links], there[links])
    cells = part == np.bincount(part, areas * (taut & (across < 0))).argmax()
    way = np.linalg.eigh(np.einsum("n,ni,nj->ij", areas * cells, axes, axes))[1][:, 1]
    length = np.ptp(mesh.points[mesh.triangles[cells]] @ way)
    # Both the tension and a curvature along it resist the wrinkles, as an elastic bed would.
    bend = np.einsum("ni,nij,nj->n", axes, second_form, axes) / np.square(axes[:, None] @ F).sum(
        (1, 2)
    )
    bed = (
        along * (np.pi / length) ** 2 + 3 * stiffness * np.average(bend, weights=areas * cells) ** 2
    )
    with np.errstate(invalid="ignore"):
        excess = np.where(cells, -across / (2 * np.sqrt(rigidity / 3 * bed)), 0)
    if areas @ (wrinkled := excess > ONSET) < LEAST_AREA * areas.sum():
        return None
    wavelengths = 2 * np.pi * (rigidity[wrinkled] / 3 / bed[wrinkled]) ** 0.25
    place = mesh.centroids[wrinkled][np.argsort(excess[wrinkled])[wrinkled.sum() // 2]]
    heights = np.abs(second_form[wrinkled]).max(axis=(1, 2)) * (wavelengths / 2 / np.pi) ** 2
    smooth = np.median(heights / np.sqrt(rigidity / stiffness)[wrinkled]) < 0.1
    overdue = np.percentile(excess[wrinkled], 75) > OVERDUE
    return Wrinkles(float(np.median(wavelengths)), bool(smooth and overdue), place)
