"""The residuals of a fit, and whether they call for a search of its whole bounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from lcn_dolfinx.base.arrays import Floats, Ints

UNLIKELY = 1e-3
"""The chance below which noise does not explain a misfit."""
NOTABLE, GROSS = 0.02, 0.1
"""Misfits against the spread of the data: one that may hide a better fit, and one that is none."""
FLAT = 0.1
"""An unknown's effect over its whole range that shows no way downhill, against the noise."""
FEWEST_FOR_NOISE = 12
"""The rows from which noise can be told from a pattern."""


@dataclass
class Part:
    """The residuals of one column or one scan, over their noise.

    Attributes:
        slopes: By each unknown, along its scale.
        groups: The rows that may share their error have the same number.
        is_stated: Whether the case gives the noise.
        misfit: The typical residual against the spread of the data.
        is_in_order: Whether neighbouring rows are neighbouring measurements.
    """

    residuals: Floats
    slopes: Floats
    groups: Ints
    is_stated: bool
    misfit: float = 0.0
    is_in_order: bool = True

    @property
    def is_noise(self) -> bool:
        count = len(self.residuals)
        if self.is_stated:
            return bool(stats.chi2.sf(self.residuals @ self.residuals, count) > UNLIKELY)
        if count < FEWEST_FOR_NOISE or not self.is_in_order:
            return False
        return bool(np.log(roughness(self.residuals)) * count**0.5 > -1.5)


def roughness(misses: Floats) -> float:
    """Von Neumann's ratio. It is 1 for noise, with a variance of about 1/count."""
    return float(max(np.mean(np.diff(misses) ** 2) / (2 * np.mean(misses**2) + 1e-300), 1e-12))


def unexplained(parts: Sequence[Part]) -> float:
    """The largest misfit that is not just noise."""
    return max((part.misfit for part in parts if not part.is_noise), default=0.0)


def has_flat_slope(parts: Sequence[Part]) -> bool:
    slopes = np.concatenate([part.slopes for part in parts])
    return bool((np.linalg.norm(slopes, axis=0) < FLAT).any())


def badness(parts: Sequence[Part]) -> float:
    """The logarithm of the parts' mean misfit. Unlike their squares, it needs no known noise."""
    sizes = [np.mean(p.residuals**2) ** 0.5 if p.is_stated else p.misfit for p in parts]
    weights = [len(np.unique(part.groups)) for part in parts]
    return float(np.average(np.log(np.maximum(sizes, 1e-300)), weights=weights))
