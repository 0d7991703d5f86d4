"""What a laboratory reads off a line on the sheet: its curvature, and the helix that it makes."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.smoothing import corner_means
from lcn_dolfinx.geometry.surface import gradients, unit
from lcn_dolfinx.geometry.transfer import locate
from lcn_dolfinx.geometry.triangulation import Triangulation

PIECES_PER_CELL, STRAIGHT = 4, 1e-6
"""The second is the turn of a whole line, in radians, below which it has no helix."""


@dataclass(frozen=True)
class DrawnLine:
    """Short pieces of a polyline on the flat sheet.

    Attributes:
        cells, weights, steps: The triangle of each piece, its place there, and its flat vector.
        at_ends: Whether each piece and the next lie near an end, with no crease between them.
    """

    cells: Ints
    weights: Floats
    steps: Floats
    at_ends: Bools

    @classmethod
    def on(cls, mesh: Triangulation, corners: Floats) -> "DrawnLine":
        short = np.median(mesh.areas) ** 0.5 / PIECES_PER_CELL
        legs = [
            np.linspace(a, b, int(np.hypot(*(b - a)) / short) + 2)
            for a, b in pairwise(corners)
            if (a != b).any()
        ]
        if not legs:
            raise InputError("has no length")
        steps = np.vstack([np.diff(leg, axis=0) for leg in legs])
        # A little to one side, so that a line along a crease stays on one panel.
        middles = np.vstack([leg[1:] for leg in legs]) - steps / 2 + 1e-6 * steps[:, ::-1] * [-1, 1]
        cells, weights = locate(Shape.of(mesh), middles)
        if (outside := weights.min(axis=1) < -0.2).any():
            raise InputError(f"leaves the sheet at {spot(middles[outside][0])}")
        creases = shapely.multilinestrings(mesh.points[mesh.crease_edges])
        links = shapely.linestrings(np.stack([middles[:-1], middles[1:]], axis=1))
        from_end = np.minimum(count := np.arange(len(links)), count[::-1])
        at_ends = (from_end < 2 * PIECES_PER_CELL) & ~shapely.intersects(links, creases)
        return cls(cells, weights, steps, at_ends)

    def read(self, shape: Shape, second_forms: Floats) -> dict[str, Any]:
        """A frame that rides on the line turns about three axes. Their mean rates make a helix."""
        slopes, cells, steps = gradients(shape), self.cells, self.steps
        lengths = np.linalg.norm(np.einsum("nd,ndj->nj", steps, slopes[cells]), axis=1)
        # The triangles' own normals zigzag.
        F = np.einsum("nk,nkdj->ndj", self.weights, corner_means(shape, slopes)[cells])
        tangents, normals = (
            unit(np.einsum("nd,ndj->nj", steps, F)),
            unit(np.cross(F[:, 0], F[:, 1])),
        )
        across = np.cross(normals, tangents)

        axes = np.cross(normals[:-1], normals[1:])
        angles = np.arctan2(np.linalg.norm(axes, axis=1), np.vecdot(normals[:-1], normals[1:]))
        turn, ahead, beside = (
            angles[:, None] * unit(axes),
            *(unit(v[:-1] + v[1:]) for v in (tangents, across)),
        )
        links = np.c_[-np.vecdot(turn, beside), np.vecdot(turn, ahead)]
        sideways = np.vdot(np.diff(tangents, axis=0), beside)

        # At an end the means may be one-sided, so there the second form tells how each piece turns.
        change = (np.linalg.solve(F @ F.mT, second_forms[cells] @ steps[:, :, None]) * F).sum(
            axis=1
        )
        own = np.c_[np.vecdot(change, tangents), np.vecdot(change, across)]
        links[self.at_ends] = ((own[:-1] + own[1:]) / 2)[self.at_ends]
        bend, twist = links.sum(axis=0) + (own[0] + own[-1]) / 2

        length, curl = float(lengths.sum()), np.hypot(bend, sideways)
        square = curl**2 + twist**2
        is_helix = square > STRAIGHT**2
        return {
            "length": length,
            "mean_curvature": float(bend / length),
            "bend_angle_deg": float(np.degrees(bend)),
            "twist_deg": float(np.degrees(twist)),
            "pitch": float(2 * np.pi * length * abs(twist) / square) if is_helix else None,
            "diameter": float(2 * length * curl / square) if is_helix else None,
        }
