"""What a laboratory reads off a line on the sheet: its curvature, and the helix that it makes."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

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
        folds: Whether a crease lies between each piece and the next.
    """

    cells: Ints
    steps: Floats
    folds: np.ndarray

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
        return cls(cells, steps, shapely.intersects(links, creases))

    def read(self, shape: Shape, second_forms: Floats) -> dict[str, Any]:
        """A frame that rides on the line turns about three axes. Their mean rates make a helix."""
        steps, forms, F = self.steps, second_forms[self.cells], gradients(shape)[self.cells]
        along = np.einsum("nd,ndj->nj", steps, F)
        lengths, normals = (
            np.linalg.norm(along, axis=1),
            unit(face_normals(shape.points, shape.triangles[self.cells])),
        )
        tangents = along / lengths[:, None]
        across = np.cross(normals, tangents)
        flat_across = np.linalg.solve(F @ F.mT, F @ across[:, :, None])[:, :, 0]
        bend = np.einsum("ni,nij,nj->", steps, forms, steps / lengths[:, None])
        twist = np.einsum("ni,nij,nj->", steps, forms, flat_across)
        sideways = np.vecdot(np.diff(tangents, axis=0), across[1:] + across[:-1]).sum() / 2

        # A crease holds its whole turn in one edge.
        k = np.flatnonzero(self.folds)
        axes = np.cross(normals[k], normals[k + 1])
        angles = np.arctan2(np.linalg.norm(axes, axis=1), np.vecdot(normals[k], normals[k + 1]))
        turns = angles[:, None] * unit(axes)
        bend, twist = bend - np.vdot(turns, across[k]), twist + np.vdot(turns, tangents[k])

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
