"""Where a shape that is free to move is put: on a floor, or over its flat self."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.surface import best_turn


def recentred(points: Floats, flat: Floats, masses: Floats, motions: tuple[int, ...]) -> Floats:
    """Bring points near to `flat`, by moves along the axes 0 to 2 and turns about 3 to 5."""
    centre, home = (np.average(p, axis=0, weights=masses) for p in (points, flat))
    arms, before = points - centre, flat - home
    for k in motions:
        if k < 3:
            centre[k] = home[k]
            continue
        plane = [(k + 1) % 3, (k + 2) % 3]
        here, there = arms[:, plane] @ [1, 1j], before[:, plane] @ [1, 1j]
        turned = here * np.exp(1j * np.angle(masses @ (there * here.conj())))
        arms[:, plane] = np.c_[turned.real, turned.imag]
    return centre + arms


def swung(points: Floats, flat: Floats, masses: Floats, pivots: Floats) -> Floats:
    """Turn points toward `flat` while the `pivots` stay: about a point, a line, or not at all."""
    centre = pivots.mean(axis=0)
    arms, before = points - centre, flat - centre
    _, spreads, axes = np.linalg.svd(np.vstack([pivots - centre, np.zeros((3, 3))]), False)
    slack = 1e-9 * np.abs(arms).max()
    if spreads[1] > slack:
        return points
    if spreads[0] <= slack:
        return centre + arms @ best_turn(arms.T * masses @ before, mirror=False)
    along, here, there = arms @ axes[0], *(p @ axes[1:].T @ [1, 1j] for p in (arms, before))
    turned = here * np.exp(1j * np.angle(masses @ (there * here.conj())))
    return centre + np.c_[along, turned.real, turned.imag] @ axes


def laid_down(points: Floats, masses: Floats) -> Floats:
    """Tip the shape about its centre of mass until it rests, with its lowest points at z = 0.

    It pivots on its lowest vertex, then on an edge, and so on, as the least weight would make it.
    """
    centre = np.average(points, axis=0, weights=masses)
    arms = points - centre
    slack = 1e-9 * np.abs(arms).max()
    touching = [int(arms[:, 2].argmin())]
    for _ in range(len(arms)):
        touching, pivot = _nearest_support(arms, touching)
        if (overhang := np.hypot(*pivot[:2])) <= slack:
            break
        ahead = np.array([-pivot[0], -pivot[1], 0]) / overhang
        along, up = (arms - pivot) @ ahead, np.maximum(arms[:, 2] - pivot[2], 0)
        angles = np.where(np.hypot(along, up) > slack, np.arctan2(up, along), np.inf)
        touching.append(int(angles.argmin()))
        angle, z = angles.min(), np.array([0.0, 0.0, 1.0])
        a, b = (arms @ ahead)[:, None], arms[:, 2:]
        arms = (
            arms + (np.cos(angle) - 1) * (a * ahead + b * z) + np.sin(angle) * (b * ahead - a * z)
        )
    return arms + np.append(centre[:2], -arms[:, 2].min())


def _nearest_support(arms: Floats, touching: list[int]) -> tuple[list[int], Floats]:
    """The point between up to three vertices that is most nearly under the origin, and those."""
    corners = arms[touching]
    if len(touching) == 1:
        return touching, corners[0]
    spans = corners[1:] - corners[0]
    shares = np.linalg.lstsq(spans[:, :2].T, -corners[0, :2])[0]
    if shares.min() >= 0 and shares.sum() <= 1:
        return touching, corners[0] + shares @ spans
    fewer = (_nearest_support(arms, [k for k in touching if k != out]) for out in set(touching))
    return min(fewer, key=lambda found: np.hypot(*found[1][:2]))
