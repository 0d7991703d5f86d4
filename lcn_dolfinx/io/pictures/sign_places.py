"""Where the signs of the set-up go, on the flat sheet and in space."""

from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.setup import Fixture, Setup
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import edge_keys, sides

COLOURS = {
    "pinned": "#5b3a9b",
    "clamped": "#5b3a9b",
    "force": "#d01c78",
    "spring": "#0b8494",
    "probe": "#11161d",
    "distance": "#11161d",
    "fold": "#11161d",
    "line": "#11161d",
}
SIGNS_ACROSS = 14
"""How many signs a line gets that is as long as the sheet."""


class Spots(NamedTuple):
    """Points of the sheet, each by three vertices and its barycentric coordinates."""

    corners: Ints
    weights: Floats

    def of(self, values: Floats) -> Floats:
        """Interpolate vectors that are given at the vertices."""
        return np.einsum("kc,kcd->kd", self.weights, values[self.corners])


def spots(shape: Shape, fixture: Fixture) -> Spots:
    """A fixture's own points, or some that are spread over its line or its patch."""
    gap = np.ptp(shape.reference, axis=0).max() / SIGNS_ACROSS
    if len(fixture.cells):
        found = Spots(shape.triangles[fixture.cells], np.full((len(fixture.cells), 3), 1 / 3))
        gap *= 1.7
    elif len(fixture.edges):
        share = np.tile((np.arange(5) + 0.5) / 5, len(fixture.edges))
        corners = fixture.edges[:, [0, 1, 1]].repeat(5, axis=0)
        found = Spots(corners, np.column_stack([1 - share, share, 0 * share]))
    else:
        return Spots(fixture.corners, fixture.weights)
    points = found.of(shape.reference)
    # From the middle outward, so that a short line has its one sign there.
    left, chosen = np.argsort(np.hypot(*(points - points.mean(axis=0)).T), kind="stable"), []
    while len(left):
        chosen.append(left[0])
        left = left[np.hypot(*(points[left] - points[left[0]]).T) > gap]
    return Spots(found.corners[chosen], found.weights[chosen])


def outline(shape: Shape, fixture: Fixture) -> Ints:
    """The edges of its line, or those around its patch."""
    if not len(fixture.cells):
        return fixture.edges
    pairs = sides(shape.triangles[fixture.cells])
    _, first, counts = np.unique(edge_keys(pairs), return_index=True, return_counts=True)
    return pairs[first[counts == 1]]


def lip_normals(shape: Shape) -> Floats:
    """The unit vector into its own side, for each vertex on a lip of a cut.

    Elsewhere it is zero.
    """
    normals = np.zeros_like(shape.reference)
    if len(shape.cuts):
        pairs = sides(shape.triangles)
        lips = pairs[np.isin(edge_keys(pairs), edge_keys(shape.cuts))]
        along = np.diff(shape.reference[lips], axis=1)
        np.add.at(
            normals, lips, along[..., ::-1] * [-1, 1] / np.linalg.norm(along, axis=2)[..., None]
        )
    lengths = np.hypot(*normals.T)[:, None]
    # At the tip of a cut the two lips cancel.
    return np.where(lengths > 0.5, normals / np.maximum(lengths, 0.5), 0)


def arrows(setup: Setup) -> list[Floats]:
    """The direction of each fixture's force, from half to full length by its size, or zero."""
    forces = [fixture.vector * (fixture.kind == "force") for fixture in setup.fixtures]
    sizes = np.linalg.norm(np.reshape(forces, (-1, 3)), axis=1)
    top = sizes.max(initial=0)
    shrink = 1 if np.count_nonzero(sizes) <= 20 else 0.55
    return [
        force / size * shrink * (1 + size / top) / 2 if size else force
        for force, size in zip(forces, sizes, strict=True)
    ]


def plate_heights(setup: Setup, points: Floats) -> dict[str, float]:
    """The floor, the ceiling and the weight. One so far off as to dwarf the sheet is left out."""
    heights = {name: z for name, z in setup.loads.items() if name in ("floor", "ceiling")}
    low, high = points[:, 2].min(), points[:, 2].max()
    if "weight" in setup.loads:
        heights["weight"] = float(high)
    reach = np.ptp(points, axis=0).max()
    return {name: z for name, z in heights.items() if low - reach <= z <= high + reach}
