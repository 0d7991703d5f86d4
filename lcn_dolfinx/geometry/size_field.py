"""Edge lengths that vary over the sheet."""

from dataclasses import dataclass, replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.triangulation import Triangulation, sides, twins

EQUILATERAL_AREA = 3**0.5 / 4
GROWTH = 0.3
"""The growth of the mesh size with the distance from a finer part."""
CELLS_ACROSS = 2
"""A narrow part needs vertices inside it to bend in its plane or across its width."""


@dataclass(frozen=True)
class SizeField:
    """The wanted edge length at the corners of triangles, after so many `rounds` of refining."""

    corners: Floats
    sizes: Floats
    rounds: int

    @classmethod
    def of(cls, mesh: Triangulation, wanted: Floats, rounds: int) -> "SizeField":
        """A field from a size for each triangle, graded so that it grows slowly."""
        sizes = np.full(len(mesh.points), np.inf)
        np.minimum.at(sizes, mesh.triangles, wanted[:, None])
        # The least around a vertex alone would let the noise of an estimate refine everything.
        mean = np.bincount(mesh.triangles.ravel(), wanted.repeat(3) ** -2)
        sizes = np.minimum(np.sqrt(np.bincount(mesh.triangles.ravel()) / mean), 1.5 * sizes)
        start, end = np.vstack([pairs := sides(mesh.triangles), pairs[:, ::-1]]).T
        rises = GROWTH * np.linalg.norm(mesh.points[start] - mesh.points[end], axis=1)
        while (steep := sizes[start] + rises < sizes[end] * (1 - 1e-3)).any():
            np.minimum.at(sizes, end[steep], sizes[start[steep]] + rises[steep])
        return cls(mesh.points[mesh.triangles], sizes[mesh.triangles], rounds)

    def scaled(self, factor: float) -> "SizeField":
        return replace(self, sizes=factor * self.sizes)

    @property
    def cells(self) -> float:
        """About how many triangles the field gives."""
        areas = np.abs(np.linalg.det(self.corners[:, 1:] - self.corners[:, :1])) / 2
        return float(areas @ self.sizes.mean(axis=1) ** -2) / EQUILATERAL_AREA


def edge_lengths(mesh: Triangulation) -> Floats:
    """The sides of equilateral triangles with the same areas."""
    return np.sqrt(mesh.areas / EQUILATERAL_AREA)


def sizes_for_narrow_parts(mesh: Triangulation) -> Floats | None:
    """Smaller ones for the triangles that span a strut or a ligament, if there are any."""
    on_border = twins(mesh.triangles) < 0
    spanning = np.isin(mesh.triangles, sides(mesh.triangles)[on_border]).all(axis=1)
    # The triangle in a corner touches two sides of any sheet.
    spanning &= on_border.reshape(-1, 3).sum(axis=1) < 2
    if spanning.sum() <= 2:
        return None
    corners = mesh.points[mesh.triangles]
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    base = np.where(on_border.reshape(-1, 3), np.roll(lengths, -1, axis=1), 0).max(axis=1)
    widths = 2 * mesh.areas / np.where(base > 0, base, lengths.max(axis=1))
    own = edge_lengths(mesh)
    # Beside the tip of a wedge, the width goes to nothing.
    return np.where(spanning, np.clip(widths / CELLS_ACROSS, own / 4, own), own)
