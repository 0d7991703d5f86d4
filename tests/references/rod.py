"""A clamped strip as a chain of rigid links in a plane. It shares no code with the package."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

LINKS, DEPTHS = 24, 200


@dataclass(frozen=True)
class Rod:
    """Per unit of width. `strain` is the contraction along the strip at a local light."""

    length: float
    thickness: float
    young: float
    density: float
    viscosity: float = 0.0
    drag: float = 0.0
    gravity: Callable[[float], float] = lambda time: 0.0
    lamp: Callable[[float], tuple[float, float]] = lambda time: (0.0, 0.0)
    strain: Callable[[np.ndarray], np.ndarray] = np.zeros_like
    penetration: float = 1.0
    response_time: float = 1.0

    def tip(self, times: np.ndarray) -> np.ndarray:
        """Its x and z, from flat and at rest. `lamp` is the travelling light times its intensity."""
        n, ds, t = LINKS, self.length / LINKS, self.thickness
        # How the middle of each link moves with the angle of each.
        arms = ds * (np.tri(n, k=-1) + np.eye(n) / 2)
        overlap = ds * arms.T @ arms + np.eye(n) * ds**3 / 12
        # The first joint has only half a link to bend in.
        spans = np.r_[ds / 2, np.full(n - 1, ds)]
        heights = t * ((np.arange(DEPTHS) + 0.5) / DEPTHS - 0.5)
        fading = np.exp(-np.array([t / 2 + heights, t / 2 - heights]) / self.penetration)
        rigidity, mass = self.young * t**3 / 12, self.density * t

        def rates(time: float, y: np.ndarray) -> np.ndarray:
            angle, spin, felt = y[:n], y[n : 2 * n], y[2 * n :].reshape(n, 2)
            preferred = 12 / t**2 * (self.strain(felt @ fading) * heights).mean(axis=1)
            preferred = (preferred + np.r_[preferred[0], preferred[:-1]]) / 2
            bend = np.diff(angle + self.viscosity * spin, prepend=0) / spans
            moment = rigidity * (bend - preferred)
            torque = np.diff(moment, append=0)
            torque += mass * self.gravity(time) * ds * arms.sum(axis=0) * np.cos(angle)
            between = angle[:, None] - angle
            inertia = overlap * np.cos(between)
            torque -= self.drag * inertia @ spin + mass * (overlap * np.sin(between)) @ spin**2
            lit = _light(ds, angle, np.array(self.lamp(time)), t / self.penetration)
            lag = (lit - felt).ravel() / self.response_time
            return np.r_[spin, np.linalg.solve(mass * inertia, torque), lag]

        step = times[-1] / 200
        found = solve_ivp(
            rates,
            (0, times[-1]),
            np.zeros(4 * n),
            "BDF",
            times,
            rtol=1e-5,
            atol=1e-6,
            max_step=step,
        )
        return ds * np.array([np.cos(found.y[:n]).sum(axis=0), np.sin(found.y[:n]).sum(axis=0)])


def _light(ds: float, angle: np.ndarray, lamp: np.ndarray, optical_depth: float) -> np.ndarray:
    """On the bottom and the top of each link, less what links nearer the lamp absorb."""
    if not (intensity := np.hypot(*lamp)):
        return np.zeros((len(angle), 2))
    way = lamp / intensity
    nodes = ds * np.cumsum(np.r_[[[0, 0]], np.c_[np.cos(angle), np.sin(angle)]], axis=0)
    across, depth = nodes @ [-way[1], way[0]], nodes @ way
    low, high = np.sort([across[:-1], across[1:]], axis=0)
    middle, widths = depth[:-1] + depth[1:], np.diff(across)
    shared = (np.minimum(high[:, None], high) - np.maximum(low[:, None], low)).clip(min=0)
    shared *= middle < middle[:, None]
    # Where the strip turns back, two links cover the same stretch.
    covered = np.maximum(shared @ (widths > 0), shared @ (widths < 0))
    covered *= 1 - np.exp(-optical_depth * shared.sum(axis=1) / np.maximum(covered, 1e-300))
    seen = np.sign(widths) * (np.abs(widths) - covered).clip(min=0) / ds
    return intensity * np.c_[-seen, seen].clip(min=0)


def period(times: np.ndarray, values: np.ndarray) -> float:
    """The mean time between rises through the mean, in the second half."""
    times, values = times[len(times) // 2 :], values[len(times) // 2 :]
    values = values - (values.max() + values.min()) / 2
    k = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    return float(np.diff(times[k] - values[k] * np.diff(times)[k] / np.diff(values)[k]).mean())
