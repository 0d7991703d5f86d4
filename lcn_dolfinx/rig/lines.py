"""What a laboratory reads off a line on the sheet: its curvature, and the helix that it makes."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import face_normals, gradients, unit
from lcn_dolfinx.geometry.transfer import locate
from lcn_dolfinx.geometry.triangulation import Triangulation

PIECES_PER_CELL, STRAIGHT = 4, 1e-6
"""The second is the turn of a whole line, in radians, below which it has no helix."""


@dataclass(frozen=True)
class DrawnLine:
    """Short pieces of a polyline on the flat sheet.

    Attributes:
        cells, steps: The triangle of each piece, and its flat vector.
        rests: The flat vectors from the start to the first centroid, and from the last to the end.
    """

    cells: Ints
    steps: Floats
    rests: Floats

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
        first, last = mesh.centroids[cells[[0, -1]]]
        return cls(cells, steps, np.array([first - corners[0], corners[-1] - last]))

    def read(self, shape: Shape, second_forms: Floats) -> dict[str, Any]:
        """A frame that rides on the line turns about three axes. Their mean rates make a helix."""
        steps, F = self.steps, gradients(shape)[self.cells]
        along = np.einsum("nd,ndj->nj", steps, F)
        lengths, normals = (
            np.linalg.norm(along, axis=1),
            unit(face_normals(shape.points, shape.triangles[self.cells])),
        )
        tangents = along / lengths[:, None]
        across = np.cross(normals, tangents)
        axes = np.cross(normals[:-1], normals[1:])
        angles = np.arctan2(np.linalg.norm(axes, axis=1), np.vecdot(normals[:-1], normals[1:]))
        turns, ahead = angles[:, None] * unit(axes), unit(tangents[:-1] + tangents[1:])
        beside = unit(across[:-1] + across[1:])
        bend, twist = -np.vdot(turns, beside), np.vdot(turns, ahead)
        sideways = np.vdot(np.diff(tangents, axis=0), beside)
        # A triangle has the normal of its centroid, and the surface goes on turning to the ends.
        for k, rest in zip((0, -1), self.rests, strict=True):
            slope = np.linalg.solve(F[k] @ F[k].T, second_forms[self.cells[k]] @ rest) @ F[k]
            bend, twist = bend + slope @ tangents[k], twist + slope @ across[k]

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
