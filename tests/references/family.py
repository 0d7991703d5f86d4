"""A seeded family of laboratory sheets with known answers, all from flat with default settings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import ellipe, ellipk

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.surface import fold_angles
from lcn_dolfinx.geometry.triangulation import inner_edges
from tests.references.cases import curvature

TOLERANCE = 0.05
KINK = np.radians(45)
type Random = np.random.Generator


@dataclass
class Sample:
    """A case with what is known of its answer.

    Attributes:
        errors: Relative errors by name.
        sharp: True at the flat points where the design asks for a tip or a ridge.
    """

    label: str
    tables: dict[str, Any]
    errors: Callable[[lcn.Result], dict[str, float]]
    sharp: Callable[[np.ndarray], Any] = lambda points: False

    def faults(self, result: lcn.Result) -> list[str]:
        found = [f"{k} {e:+.1%}" for k, e in self.errors(result).items() if not abs(e) <= TOLERANCE]
        shape, (angles, _) = result.shape, fold_angles(result.shape)
        middles = shape.reference[inner_edges(shape.triangles)].mean(axis=1)
        angles = np.where(self.sharp(middles), 0, angles)
        if (kink := np.abs(angles).max()) > KINK:
            found.append(f"a kink of {np.degrees(kink):.0f}°")
        return found


def between(random: Random, low: float, high: float) -> float:
    return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")


def ring(result: lcn.Result, radius: float, centre: Any = (0, 0)) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    return result.at(*(centre + radius * np.c_[np.cos(angles), np.sin(angles)]))


def total_curvature(result: lcn.Result, radius: float, centre: Any = (0, 0)) -> tuple[float, float]:
    """The sum of the angle defects within a radius of the flat sheet, and their flat area."""
    shape = result.shape
    corners = shape.points[shape.triangles]
    a, b = (np.roll(corners, k, axis=1) - corners for k in (1, -1))
    angles = np.arctan2(np.linalg.norm(np.cross(a, b), axis=2), np.vecdot(a, b))
    inside = np.linalg.norm(shape.reference - centre, axis=1) < radius
    areas = np.linalg.det(np.diff(shape.reference[shape.triangles], axis=1)) / 2
    chosen = inside[shape.triangles]
    return 2 * np.pi * inside.sum() - angles[chosen].sum(), areas @ chosen.sum(axis=1) / 3


def disc(random: Random, least: float) -> tuple[float, float, float]:
    """A radius, a stretch and R/t, thin enough that the strain is `least` times (t/R)²."""
    while True:
        stretch, slender = round(random.uniform(0.45, 0.98), 2), between(random, 30, 500)
        if (1 - stretch) * slender**2 > least:
            return between(random, 2, 20), stretch, slender


def disc_tables(radius: float, stretch: float, slender: float, angle: str) -> dict[str, Any]:
    region = {"disc": {"radius": radius}, "angle_rad": angle, "stretch": stretch}
    return {"regions": [region], "sheet": {"thickness": radius / slender}}


def cone(random: Random, pitch: float = 90.0) -> Sample:
    R, lam, slender = disc(random, 100)
    around = lam**2 * np.sin(np.radians(pitch)) ** 2 + np.cos(np.radians(pitch)) ** 2 / lam
    half_angle = np.arcsin(around / lam**0.5)
    height = R * around**0.5 / np.tan(half_angle)

    def errors(result: lcn.Result) -> dict[str, float]:
        inner, outer = ring(result, R / 2), ring(result, 0.9 * R)
        radii = [np.linalg.norm(r - r.mean(axis=0), axis=1) for r in (inner, outer)]
        rise = np.linalg.norm(inner.mean(axis=0) - outer.mean(axis=0))
        found = {"angle": np.arctan2(radii[1].mean() - radii[0].mean(), rise) / half_angle - 1}
        found["roundness"] = np.ptp(radii[1]) / radii[1].mean()
        # A tip is rounded over a few thicknesses, which a stout cone feels in its height.
        return found | ({"height": result.height / height - 1} if height > 50 * R / slender else {})

    tables = disc_tables(R, lam, slender, f"theta + {pitch}*pi/180")
    return Sample(
        f"λ {lam}, R/t {slender:g}, {pitch:g}°",
        tables,
        errors,
        lambda points: np.hypot(*points.T) < R / 8,
    )


def spiral(random: Random) -> Sample:
    return cone(random, round(random.uniform(68, 85)))


def anticone(random: Random) -> Sample:
    R, lam, slender = disc(random, 1000)

    def errors(result: lcn.Result) -> dict[str, float]:
        found = {
            "curvature": total_curvature(result, 0.6 * R)[0] / (2 * np.pi * (1 - lam**-1.5)) - 1
        }
        if lam > 0.8:
            lobes = np.abs(np.fft.rfft(ring(result, 0.9 * R)[:, 2]))[1:].argmax() + 1
            found["lobes"] = lobes / 2 - 1
        return found

    return Sample(
        f"λ {lam}, R/t {slender:g}",
        disc_tables(R, lam, slender, "theta"),
        errors,
        lambda points: np.hypot(*points.T) < R / 8,
    )


def cap(random: Random, sign: int = 1) -> Sample:
    """Circles stretch by √(√λ + b r²), which gives the Gauss curvature -4b/λ."""
    R, lam, slender = disc(random, 3000)
    room = (
        min(lam**0.5 - lam**2, lam**0.5 / 2) if sign > 0 else min(1 / lam - lam**0.5, lam**0.5 / 2)
    )
    b = -sign * round(random.uniform(0.5, 0.9), 2) * room / R**2
    angle = f"theta + acos(sqrt(({lam**0.5 - lam**2} + {b}*r^2) / {1 / lam - lam**2}))"

    def errors(result: lcn.Result) -> dict[str, float]:
        total, area = total_curvature(result, 0.6 * R)
        return {"curvature": total / (area * lam**0.5) / (-4 * b / lam) - 1}

    return Sample(f"λ {lam}, R/t {slender:g}", disc_tables(R, lam, slender, angle), errors)


def saddle(random: Random) -> Sample:
    return cap(random, -1)


def elastica_height(shortening: float) -> float:
    """Of a clamped strip of length 1."""
    m = brentq(lambda m: 2 * (1 - ellipe(m) / ellipk(m)) - shortening, 1e-9, 0.9)
    return m**0.5 / ellipk(m)


def rectangle(length: float, width: float) -> list[list[float]]:
    return [[0, -width / 2], [length, -width / 2], [length, width / 2], [0, width / 2]]


def strip(random: Random) -> Sample:
    L, slender = between(random, 5, 50), between(random, 100, 1000)
    shortening, aspect = between(random, 0.01, 0.3), between(random, 3, 12)
    ends = [{"where": "x < 1e-6"}, {"where": f"x > {L} - 1e-6", "x": f"x - {shortening * L}"}]
    tables = {
        "regions": [{"polygon": rectangle(L, L / aspect), "s": 0, "s0": 0}],
        "sheet": {"thickness": L / slender},
        "supports": [end | {"kind": "clamped"} for end in ends],
    }

    def errors(result: lcn.Result) -> dict[str, float]:
        return {"height": abs(result.at([L / 2, 0])[0, 2]) / (L * elastica_height(shortening)) - 1}

    return Sample(f"shortened {shortening:.1%}, L/t {slender:g}", tables, errors)


def band(random: Random, wide: bool) -> tuple[float, float, float]:
    """The length, the width and the natural curvature k of a band of thickness 1.

    It is narrow if w² k ≪ 1, and can then be doubly curved. A wide one must be a cylinder.
    """
    k = between(random, 0.004, 0.03)
    width = (between(random, 100, 300) if wide else between(random, 0.15, 0.5)) ** 0.5 / k**0.5
    return width * (between(random, 2, 4) if wide else between(random, 10, 25)), width, k


def bilayer(random: Random) -> Sample:
    L, w, k = band(random, wide := random.random() < 0.5)
    L = min(L, 5 / k)
    layers = {"through": "bilayer", "top": {"stretch": 1 - k / 1.5}, "bottom": {"stretch": 1}}
    region = {"polygon": rectangle(L, w), "angle_deg": 0, "s0": 0, **layers}

    def errors(result: lcn.Result) -> dict[str, float]:
        bend = abs(curvature(result, *([x * L, 0] for x in (0.3, 0.5, 0.7))))
        return {"curvature": bend / (k * (0.75 if wide else 1)) - 1}

    return Sample(
        f"{L:.0f} × {w:.0f} t, k t {k}", {"regions": [region], "sheet": {"thickness": 1}}, errors
    )


def ribbon(random: Random) -> Sample:
    L, w, k = band(random, wide := random.random() < 0.5)
    lam = 1 - k * np.pi**2 / 18
    region = {"polygon": rectangle(L, w), "angle_deg": 0, "twist_deg": 90, "stretch": lam, "s0": 0}

    def errors(result: lcn.Result) -> dict[str, float]:
        step = min(L / 8, 0.7 / k)
        bend = abs(curvature(result, *([L / 2 + x * step, 0] for x in (-1, 0, 1))))
        if wide:
            return {"curvature": bend / (k / (4 + 3 * (lam**3 - 1))) - 1}
        a, b = (np.subtract(*result.at([x, w / 2], [x, -w / 2])) for x in (L / 2, L / 2 + step))
        turn = np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b)
        return {"twist": turn / step / k - 1, "straightness": bend / k}

    return Sample(
        f"{L:.0f} × {w:.0f} t, k t {k}", {"regions": [region], "sheet": {"thickness": 1}}, errors
    )


def array(random: Random) -> Sample:
    (n, m), a = random.integers(2, 5, size=2).tolist(), between(random, 2, 8)
    lam, slender = round(random.uniform(0.7, 0.95), 2), between(random, 60, 200)
    tips = [((i + 0.5) * a, (j + 0.5) * a) for i in range(n) for j in range(m)]
    square = a / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    regions = [
        {"polygon": square + np.array([x, y]), "angle_rad": f"atan2(y - {y}, x - {x}) + pi/2"}
        for x, y in tips
    ]
    tables = {"material": {"stretch": lam}, "regions": regions, "sheet": {"thickness": a / slender}}

    def errors(result: lcn.Result) -> dict[str, float]:
        """The slope between two rings about each tip, for the worst cell."""
        rises = [
            np.linalg.norm((ring(result, 0.3 * a, tip) - ring(result, 0.15 * a, tip)).mean(axis=0))
            for tip in tips
        ]
        angles = np.arccos(np.minimum(np.array(rises) / (0.15 * a * lam**-0.5), 1))
        return {"angle": max(angles / np.arcsin(lam**1.5) - 1, key=abs)}

    def sharp(points: np.ndarray) -> np.ndarray:
        offsets = np.abs(points % a - a / 2)
        return (np.hypot(*offsets.T) < a / 6) | (offsets.max(axis=1) > 0.499 * a)

    return Sample(f"{n} × {m}, λ {lam}, cell/t {slender:g}", tables, errors, sharp)


COUNTS = {
    cone: 10,
    spiral: 6,
    anticone: 6,
    cap: 5,
    saddle: 5,
    strip: 12,
    bilayer: 7,
    ribbon: 7,
    array: 6,
}


def family(seed: int = 0) -> dict[str, Sample]:
    return {
        f"{kind.__name__}-{k}": kind(np.random.default_rng([seed, number, k]))
        for number, (kind, count) in enumerate(COUNTS.items())
        for k in range(count)
    }
