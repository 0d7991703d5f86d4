"""How well a fit's values are known, and whether the model explains the data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.studies.fitting.residuals import FEWEST_FOR_NOISE, GROSS, UNLIKELY, Part, roughness

UNSEEN = 1e-4
"""The effect of a change of the unknowns that counts as none, against the strongest."""
VAGUE, TIED = 0.25, 0.9
"""A standard error along its scale from which a value is not determined, and the correlation from
which another unknown is to blame."""
SLIGHT = 3e-3
"""A misfit that the mesh alone may cause, against the size of the data."""


class Directions(NamedTuple):
    """The singular value decomposition of the slopes, once each unknown's `effects` are made 1.

    An unknown that is idle has the effect infinity.
    """

    rows: Floats
    strengths: Floats
    unknowns: Floats
    effects: Floats

    @classmethod
    def of(cls, parts: Sequence[Part]) -> "Directions":
        slopes = np.concatenate([part.slopes for part in parts])
        effects = np.linalg.norm(slopes, axis=0)
        effects[effects <= UNSEEN**2 * effects.max()] = np.inf
        # With fewer rows than unknowns, the unseen directions are still needed.
        padded = np.pad(slopes / effects, [(0, len(effects)), (0, 0)])
        rows, strengths, unknowns = np.linalg.svd(padded, full_matrices=False)
        return cls(rows[: len(slopes)], strengths, unknowns.T, effects)


def variances(parts: Sequence[Part], directions: Directions) -> Floats:
    """The variances of the scaled unknowns, without the directions that the data do not see.

    Stated errors are believed unless the misfit belies them. Otherwise the jackknife over groups
    of rows counts too, which holds for noise that is uneven or runs on from row to row.
    """
    seen = directions.strengths > UNSEEN
    rows, residuals = directions.rows[:, seen], np.concatenate([p.residuals for p in parts])
    back = directions.unknowns[:, seen] / directions.strengths[seen] / directions.effects[:, None]
    stated, square = np.square(back).sum(axis=1), residuals @ residuals
    spare = len(residuals) - seen.sum()
    if all(p.is_stated for p in parts) and (spare < 1 or stats.chi2.sf(square, spare) > UNLIKELY):
        return stated
    if spare < 1:
        return stated * np.nan
    groups, moves = np.concatenate([p.groups * len(parts) + k for k, p in enumerate(parts)]), []
    for own in groups == np.unique(groups)[:, None]:
        others = np.eye(seen.sum()) - rows[own].T @ rows[own]
        moves.append(np.linalg.pinv(others, UNSEEN**2) @ rows[own].T @ residuals[own])
    return np.maximum(stated * square / spare, np.square(moves @ back.T).sum(axis=0))


def judged(parts: Sequence[Part], keys: Sequence[str]) -> tuple[Floats, Floats, list[str]]:
    """The standard errors along the scales, or NaN; the correlations; and warnings."""
    if not keys:
        return np.empty(0), np.empty((0, 0)), []
    directions = Directions.of(parts)
    is_idle, ways = np.isinf(directions.effects), directions.unknowns
    inflation = ways / (directions.strengths**2 + UNSEEN**3) @ ways.T
    # How much of each unknown's effect the others cannot mimic.
    own = np.diag(inflation) ** -0.5
    correlation = (inflation * np.outer(own, own)).clip(-1, 1)
    errors, notes = np.sqrt(variances(parts, directions)), []
    if np.isnan(errors).all():
        notes.append("there are too few data to tell the errors of the values")
    for j, key in enumerate(keys):
        partners = [keys[i] for i in np.flatnonzero(np.abs(correlation[j]) > TIED).tolist()]
        if is_idle[j]:
            notes.append(f"{key} changes nothing that is measured")
        elif len(partners) > 1 and (own[j] < 30 * UNSEEN or errors[j] > VAGUE / 2):
            notes.append(
                f"the data cannot tell {' and '.join(partners)} apart;"
                " fix one, or measure something else too"
            )
        elif own[j] < 30 * UNSEEN or errors[j] > VAGUE:
            notes.append(f"the data hardly determine {key}")
    errors[is_idle | (own < 30 * UNSEEN)] = np.nan
    return errors, correlation, list(dict.fromkeys(notes))


def misfit_warning(
    name: str, misses: Floats, errors: Floats | None, size: float, fitted: int
) -> list[str]:
    """A warning if the misfit is more than noise.

    `misses` are in the order of the rows. Without `errors`, their steps show the noise.
    """
    count, rms = len(misses), np.sqrt(np.mean(misses**2))
    ratio, is_beyond = 1.0, False
    if errors is not None:
        square, spare = np.sum((misses / errors) ** 2), max(count - fitted, 1)
        ratio, is_beyond = (square / spare) ** 0.5, stats.chi2.sf(square, spare) < UNLIKELY
    elif count > 4 and rms > SLIGHT * size:
        ratio = roughness(misses) ** -0.5
        is_beyond = stats.norm.cdf(-2 * np.log(ratio) * count**0.5) < UNLIKELY**1.5
    if is_beyond and ratio > 1.25:
        return [beyond_noise(name, ratio)]
    if errors is None and count < FEWEST_FOR_NOISE and rms > GROSS * size > 0:
        return [f"the best fit within the bounds misses {name} by {rms / size:.0%} of its size"]
    return []


def beyond_noise(name: str, ratio: float) -> str:
    return (
        f"the misfit of {name} is {ratio:.2g} times its noise, so the model misses something,"
        " and the values may be further off than their errors say"
    )
