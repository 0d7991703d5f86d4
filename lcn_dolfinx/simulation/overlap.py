"""Watches a plate that is solved without self-contact, which costs far more than watching."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.geometry.self_intersection import CLOSE, Clearance
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.meshed_case import MeshedCase

TANGLED = 0.3
"""The share of the thickness below which self-contact may not tell which part lies on top."""
OVERLAPS = "the sheet passes through itself"


class Watch:
    """The watch for overlap, for the shapes of one case, on any of its meshes."""

    def __init__(self, meshed: MeshedCase) -> None:
        self._meshed = meshed
        self._clearance: Clearance | None = None

    @property
    def is_needed(self) -> bool:
        return self._meshed.spec.sheet is not None and not self._meshed.self_contact

    @property
    def can_prevent(self) -> bool:
        """Whether self-contact may be switched on."""
        if self._meshed.spec.contact.self is False:
            return False
        try:
            import lcn_dolfinx.mechanics.contact.barrier  # noqa: F401
        except SetupError:
            return False
        return True

    def overlaps(self, shape: Shape, share: float = CLOSE) -> bool:
        known = self._clearance
        if known is None or not np.array_equal(known.triangles, shape.triangles):
            known = self._clearance = Clearance(shape, self._thickness(shape))
        return known.overlaps(shape.points, share)

    def _thickness(self, shape: Shape) -> Floats:
        """The thickness of each triangle. On another mesh, each region has its least."""
        mesh = self._meshed.mesh
        own, region = Sample.of(mesh).section.thickness, mesh.cell_data["region"]
        if np.array_equal(shape.triangles, mesh.triangles):
            return own
        least = np.full(region.max() + 1, own.max())
        np.minimum.at(least, region, own)
        return least.take(shape.cell_data["region"].astype(int), mode="clip")


def overlap_note(meshed: MeshedCase) -> str:
    if meshed.spec.contact.self is False:
        return f"{OVERLAPS}, since contact.self is false"
    return f"{OVERLAPS}, since the contact library is missing: pip install ipctk==1.6.0"
