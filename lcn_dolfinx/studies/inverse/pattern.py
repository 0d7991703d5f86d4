"""A design under way: an outline, and smooth fields with point defects."""

from dataclasses import dataclass, replace
from functools import cached_property

import igl
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.linalg import spsolve

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.case.design import Design, Region
from lcn_dolfinx.materials.material import Material
from lcn_dolfinx.studies.inverse.flat_outline import outline_of
from lcn_dolfinx.studies.inverse.flattening import Flattening
from lcn_dolfinx.studies.inverse.process import Process
from lcn_dolfinx.studies.inverse.splines import Splines

KNOTS_ACROSS = 18
"""The knots' spacing is the root of the flat area over this."""
NUDGE = 1e-5


@dataclass(frozen=True)
class Pattern:
    """The angle is a spline plus the angles around the defects, each times its charge.

    Attributes:
        coefficients: One row for each of the process's fields.
        defects: Rows of x, y and the charge.
    """

    process: Process
    outline: shapely.Polygon
    splines: Splines
    coefficients: Floats
    defects: Floats

    def values(self, points: Floats) -> Floats:
        """The values at these points, one row per field."""
        values = (self.splines.at(points) @ self.coefficients.T).T
        values[0] += self.winding(points)
        return values

    def winding(self, points: Floats) -> Floats:
        return np.angle((points[:, None] - self.defects[:, :2]) @ [1, 1j]) @ self.defects[:, 2]

    def moved(self, step: Floats) -> "Pattern":
        return replace(self, coefficients=self.coefficients + step.reshape(-1, self.splines.size))

    @property
    def design(self) -> Design:
        last: list[Floats] = []

        def values(points: Floats) -> Floats:
            # Each of a layer's fields asks for them again.
            if not last or last[0] is not points:
                last[:] = points, self.values(points)
            return last[1]

        material = Material((self.process.layer(values),), is_plate=True, varies=True)
        return Design([Region("regions.0", material, self.outline)], geodesic=True)

    @cached_property
    def lattice(self) -> Floats:
        """Points all over the sheet, four to a knot's spacing."""
        (x0, y0, x1, y1), step = self.outline.bounds, self.splines.step / 4
        points = np.mgrid[x0:x1:step, y0:y1:step].reshape(2, -1).T
        inside = points[shapely.contains_xy(self.outline, *points.T)]
        return np.vstack([inside, shapely.get_coordinates(self.outline)])

    @property
    def tightest_radius(self) -> float:
        return 1 / max(float(Turning(self, self.lattice).rates(self).max()), 1e-9)

    def within_bounds(self) -> "Pattern":
        """Made more uniform, if the fit's penalty has not kept it to the least radius."""
        pattern, bound = self, self.process.min_radius or 0
        for _ in range(20):
            if (share := pattern.tightest_radius / (1.01 * bound or 1e-9)) >= 1:
                break
            means = (self.splines.at(self.lattice) @ pattern.coefficients.T).mean(axis=0)[:, None]
            coefficients = means + 0.999 * share * (pattern.coefficients - means)
            pattern = replace(self, coefficients=coefficients)
        return pattern


class Turning:
    """|∇θ| at these points on each face, for patterns with the same splines and defects."""

    def __init__(self, pattern: Pattern, points: Floats) -> None:
        splines, defects = pattern.splines, pattern.defects
        x, y = (
            (splines.at(points + d) - splines.at(points - d)) / (2 * NUDGE)
            for d in NUDGE * np.eye(2)
        )
        self._basis, self._gradient = splines.at(points), x + 1j * y
        self._around = (1j / ((points[:, None] - defects[:, :2]) @ [1, -1j])) @ defects[:, 2]

    def rates(self, pattern: Pattern) -> Floats:
        return abs(self._gradients(pattern)[0])

    def slopes(self, pattern: Pattern, chosen: Ints) -> sparse.csr_array:
        """The derivatives of the chosen rates, by the coefficients."""
        gradients, parts = self._gradients(pattern)
        rows, ways = self._gradient[chosen % len(self._around)], np.sign(gradients[chosen]).conj()
        blocks = [(sparse.diags_array(part[chosen] * ways) @ rows).real for part in parts]
        return sparse.hstack(blocks, format="csr")

    def _gradients(self, pattern: Pattern) -> tuple[np.ndarray, Floats]:
        """The gradients as complex numbers, face after face, and each field's part in them."""
        process, coefficients = pattern.process, pattern.coefficients.T
        values, unit = (self._basis @ coefficients).T, np.eye(len(process.fields))[:, :, None]
        twists = [(process.twist(values + NUDGE * e) - process.twist(values)) / NUDGE for e in unit]
        sides = (-0.5, 0.5) if "twist" in process.fields else (0,)
        parts = [unit[0] + side * np.array(twists) for side in sides]
        fields = (self._gradient @ coefficients).T
        return np.hstack([self._around + (p * fields).sum(axis=0) for p in parts]), np.hstack(parts)


def defects_of(found: Flattening) -> Floats:
    """Rows of x, y and the charge. That of a hole sits inside the hole."""
    charges, rows = found.charges.copy(), []
    loops = igl.boundary_loop_all(found.mesh.triangles)
    for k, loop in enumerate(sorted(loops, key=lambda k: -shapely.Polygon(found.flat[k]).area)):
        if k and (charge := np.round(2 * charges[loop].sum()) / 2):
            rows.append([*shapely.Polygon(found.flat[loop]).point_on_surface().coords[0], charge])
        charges[loop] = 0
    inner = np.c_[found.flat, np.round(2 * charges) / 2]
    return np.vstack([np.reshape(rows, (-1, 3)), inner[inner[:, 2] != 0]])


def first_pattern(found: Flattening, process: Process) -> Pattern | None:
    """The smooth pattern nearest to a flattening, unless that overlaps itself."""
    if (outline := outline_of(found.mesh, found.flat)) is None:
        return None
    splines = Splines.around(found.flat, outline.area**0.5 / KNOTS_ACROSS)
    defects = defects_of(found)
    if process.min_radius:
        # Only a hole that is wide enough can hold one.
        defects = defects[
            ~shapely.dwithin(outline, shapely.points(defects[:, :2]), process.min_radius)
        ]
    pattern = Pattern(
        process, outline, splines, np.zeros((len(process.fields), splines.size)), defects
    )
    centres = found.flat[found.mesh.triangles].mean(axis=1)
    basis, (here, there) = splines.at(centres), found.neighbours.T
    rest = np.exp(2j * (found.angle - pattern.winding(centres)))
    # By the turns from one triangle to the next, since the angle itself is known only up to π.
    jumps, turns = basis[here] - basis[there], np.angle(rest[here] * rest[there].conj()) / 2
    for smoothing in 1e-3 * 3.0 ** np.arange(20):
        angle = spsolve((jumps.T @ jumps + smoothing * splines.roughness).tocsc(), jumps.T @ turns)
        pattern.coefficients[0] = angle + np.angle(rest @ np.exp(-2j * (basis @ angle))) / 2
        if pattern.tightest_radius >= (process.min_radius or 0):
            break
    if "stretch" in process.fields:
        wanted = np.arctanh(2 * found.share.clip(0.05, 0.95) - 1)
        pattern.coefficients[process.fields.index("stretch")] = smooth_fit(splines, centres, wanted)
    return pattern


def smooth_fit(splines: Splines, points: Floats, values: Floats, blur: float = 0.02) -> Floats:
    """The coefficients of about these values, which lie evenly over the sheet."""
    basis, mean = splines.at(points), values.mean()
    matrix = basis.T @ basis / len(points) + blur**2 * splines.roughness
    return mean + spsolve(matrix.tocsc(), basis.T @ (values - mean) / len(points))
