"""The first design, from geometry alone: flattens the target by the material's stretches.

On each triangle the map to the plane is w ↦ a w + b w̄, with the singular values |a| ± |b|. The
product a b turns by twice the angle of the longer axis.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import igl
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.geometry.registration import Surface
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import sides, twins
from lcn_dolfinx.studies.inverse.process import Process

SMOOTHING = (1e-2, 1e-3, 2e-4, 4e-5)
"""The falling weights of the change of a b from one triangle to the next."""
STEPS = 8
DIRECTIONS = 4
USUAL_SHARE = 0.7
"""The share near which an actuation that may vary stays, so that it has room both ways."""


@dataclass(frozen=True)
class Flattening:
    """The director's `angle` and the actuation's `share`, on each triangle of the target's mesh.

    Attributes:
        strain: The RMS strain that the stretches leave.
        roughness: ∫ |∇ exp(2iθ)|², up to a factor.
        charges: The turns of the director around each vertex; only their sum counts on a border.
    """

    mesh: Surface
    flat: Floats
    angle: Floats
    share: Floats
    strain: float
    roughness: float
    charges: Floats
    neighbours: Ints

    @property
    def shape(self) -> Shape:
        none, data = np.empty((0, 2), dtype=np.int64), {"region": np.zeros(len(self.angle))}
        return Shape(self.flat, self.mesh.points, self.mesh.triangles, data, none, none)


class Flattener:
    def __init__(self, mesh: Surface, process: Process) -> None:
        self.mesh, self.process, count = mesh, process, len(mesh.triangles)
        a, b, c = mesh.points[mesh.triangles.T]
        base = np.linalg.norm(b - a, axis=1)
        w = np.c_[0 * base, base, (np.vecdot(c - a, b - a) + 2j * mesh.areas) / base]
        facing = (np.roll(w, 1, axis=1) - np.roll(w, -1, axis=1)) / (4 * mesh.areas[:, None])
        places = np.arange(count).repeat(3), mesh.triangles.ravel()
        self._b = sparse.csr_array((1j * facing.ravel(), places))
        self._a = self._b.conj()
        twin = twins(mesh.triangles)
        here = np.flatnonzero(twin > np.arange(len(twin)))
        self._edges, self._pairs = sides(mesh.triangles)[here], np.c_[here, twin[here]] // 3
        places = np.arange(len(here)).repeat(2), self._pairs.ravel()
        self._jump = sparse.csr_array((np.tile([1.0, -1.0], len(here)), places))
        self._roots = np.sqrt(mesh.areas / mesh.areas.sum())
        self._shares = np.linspace(0, 1, 33)
        long, short = (stretch**-self._shares for stretch in (process.along, process.across))
        self._sizes = (long + short) / 2, np.abs(long - short) / 2

    def candidates(self) -> Iterator[Flattening]:
        """Flattenings from the most rigid one, which leads to defects, and uniform directors."""
        z = self._rigid()
        yield self._described(self._descend(z, SMOOTHING[1:]))
        a, b = (sizes[-1] for sizes in self._sizes)
        for k in range(DIRECTIONS):
            start = a * z + b * np.exp(2j * np.pi * k / DIRECTIONS) * z.conj()
            yield self._described(self._descend(start, SMOOTHING))

    def _rigid(self) -> np.ndarray:
        points, triangles = self.mesh.points, self.mesh.triangles
        loop = max(igl.boundary_loop_all(triangles), key=len)
        rim = igl.map_vertices_to_circle(points, loop := np.array(loop, dtype=np.int64))
        z = igl.harmonic(points, triangles, loop, rim, 1) @ [1, 1j]
        z = z if np.abs(self._a @ z).sum() > np.abs(self._b @ z).sum() else z.conj()
        a, b = (sparse.diags_array(self._roots) @ part for part in (self._a, self._b))
        solve = splu((a.conj().T @ a + b.conj().T @ b + 1e-12 * sparse.eye_array(len(z))).tocsc())
        for _ in range(40):
            z = solve.solve(a.conj().T @ (self._roots * np.sign(self._a @ z)))
        z -= self.mesh.shares @ z
        return z * np.exp(-0.5j * np.angle(self.mesh.shares @ z**2))

    def _terms(self, z: np.ndarray, weight: float) -> Floats:
        a, b = self._a @ z, self._b @ z
        kinks = weight**0.5 * (self._jump @ (a * b))
        return np.concatenate(
            [*self._roots * self._misses(abs(a), abs(b))[0], kinks.real, kinks.imag]
        )

    def _misses(self, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """How far the two sizes are from the material's, and the derivatives of that by b."""
        (means, halves), one = self._sizes, np.ones_like(b)
        if "stretch" not in self.process.fields:
            return np.array([a - means[-1], b - halves[-1]]), np.array([0 * one, one])
        over, slope = b > halves[-1], np.interp(b, halves, np.gradient(means, halves))
        pull = 0.03 * (b - USUAL_SHARE * halves[-1]) + over * (b - halves[-1])
        return np.array([a - np.interp(b, halves, means), pull]), np.array(
            [-slope * ~over, 0.03 + over]
        )

    def _slopes(self, z: np.ndarray, weight: float) -> sparse.csr_array:
        """The derivatives of the terms, by the real and then the imaginary parts of z."""
        a, b, rows = self._a @ z, self._b @ z, sparse.diags_array
        da, db = (
            rows(self._roots * np.sign(c).conj()) @ d for c, d in ((a, self._a), (b, self._b))
        )
        by_b = self._misses(abs(a), abs(b))[1]
        kinks = self._jump @ (rows(b) @ self._a + rows(a) @ self._b)
        kinks *= weight**0.5
        whole = sparse.vstack([da + rows(by_b[0]) @ db, rows(by_b[1]) @ db, kinks, -1j * kinks])
        return sparse.hstack([whole.real, -whole.imag], format="csr")

    def _descend(self, z: np.ndarray, weights: tuple[float, ...]) -> np.ndarray:
        """Levenberg and Marquardt's method, damped by the H¹ norm."""
        gradient = (sparse.diags_array(self._roots) @ self._a).tocsr()
        metric = (gradient.conj().T @ gradient).real + 1e-2 * sparse.diags_array(self.mesh.shares)
        metric, damping = sparse.block_diag([metric, metric]), 0.1
        for weight in weights:
            terms = self._terms(z, weight)
            for _ in range(STEPS):
                slopes, before = self._slopes(z, weight), terms @ terms
                matrix = (slopes.T @ slopes + damping * metric).tocsc()
                options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
                step = [1, 1j] @ splu(matrix, "MMD_AT_PLUS_A", **options).solve(
                    slopes.T @ terms
                ).reshape(2, -1)
                for length in (1, 0.4, 0.1):
                    if (trial := self._terms(z - length * step, weight)) @ trial < before:
                        z, terms = z - length * step, trial
                        break
                damping = max(damping * (0.25 if length == 1 else 3), 1e-7)
                if length == 1 and terms @ terms > 0.995 * before and damping < 1e-3:
                    break
        return z

    def _described(self, z: np.ndarray) -> Flattening:
        a, b, process = self._a @ z, self._b @ z, self.process
        # The director is the axis that the material shortens, if it does.
        doubled = np.sign(a * b) * (1 if process.along < process.across else -1)
        misses = self._misses(abs(a), abs(b))[0] / self._sizes[0][-1]
        turns = np.angle(doubled[self._pairs[:, 0]] * doubled[self._pairs[:, 1]].conj()) / 4 / np.pi
        charges = np.bincount(self._edges.ravel(), np.outer(turns, [1, -1]).ravel(), len(z))
        z = z - self.mesh.shares @ z
        return Flattening(
            self.mesh,
            np.c_[z.real, z.imag],
            np.angle(doubled) / 2,
            np.interp(abs(b), self._sizes[1], self._shares),
            float(np.linalg.norm(self._roots * misses)),
            float(np.square(abs(self._jump @ doubled)).sum()),
            charges,
            self._pairs,
        )
