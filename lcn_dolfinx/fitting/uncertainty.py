"""How well a fit's values are known, and whether the model explains the data."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.fitting.least_squares import Part

UNSEEN = 1e-4
"""Against the strongest, the effect of a change of the unknowns that counts as none."""
VAGUE, TIED = 0.25, 0.9
"""A standard error along its scale from which a value is not determined, and the correlation from
which another unknown is to blame."""
UNLIKELY = 1e-3
"""The chance below which noise does not explain a misfit."""
SLIGHT = 3e-3
"""Against the size of the data, a misfit that the mesh alone may cause."""


def covariance(parts: Sequence[Part]) -> Floats:
    """Of the scaled unknowns. A direction that the data do not see gets a vast variance.

    Stated errors are believed unless the misfit belies them. Otherwise the jackknife over groups
    of rows counts too, which holds for noise that is uneven or runs on from row to row.
    """
    slopes, residuals = (
        np.concatenate([p.slopes for p in parts]),
        np.concatenate([p.residuals for p in parts]),
    )
    normal, spare = slopes.T @ slopes, len(residuals) - slopes.shape[1]
    floor = np.eye(len(normal)) * (UNSEEN**4 * np.trace(normal) + 1e-100)
    inverse, square = np.linalg.inv(normal + floor), residuals @ residuals
    if all(p.is_stated for p in parts) and (spare < 1 or stats.chi2.sf(square, spare) > UNLIKELY):
        return inverse
    if spare < 1:
        return inverse * np.nan
    plain, moves = inverse * square / spare, []
    for part in parts:
        for rows in part.groups == np.unique(part.groups)[:, None]:
            own = part.slopes[rows]
            moves.append(
                np.linalg.lstsq(normal - own.T @ own, own.T @ part.residuals[rows], UNSEEN**2)[0]
            )
    jackknife = np.transpose(moves) @ np.array(moves)
    widening = np.sqrt(np.maximum(np.diag(jackknife) / np.maximum(np.diag(plain), 1e-300), 1))
    return plain * np.outer(widening, widening)


def judged(parts: Sequence[Part], keys: Sequence[str]) -> tuple[Floats, Floats, list[str]]:
    """The standard errors along the scales, or NaN; the correlations; and warnings."""
    if not keys:
        return np.empty(0), np.empty((0, 0)), []
    slopes = np.concatenate([part.slopes for part in parts])
    effects = np.linalg.norm(slopes, axis=0)
    is_idle = effects <= UNSEEN**2 * effects.max()
    cosines = (slopes / np.where(is_idle, np.inf, effects)).T @ (
        slopes / np.where(is_idle, np.inf, effects)
    )
    # How much of each unknown's effect the others cannot mimic.
    inflation = np.linalg.inv(cosines + np.diag(is_idle + UNSEEN**3))
    own = np.diag(inflation) ** -0.5
    correlation = (inflation * np.outer(own, own)).clip(-1, 1)
    errors, notes = np.sqrt(np.diag(covariance(parts))), []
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
    """`misses` are in the order of the rows. Without `errors`, their steps show the noise."""
    count, rms = len(misses), np.sqrt(np.mean(misses**2))
    if errors is not None:
        square, spare = np.sum((misses / errors) ** 2), max(count - fitted, 1)
        ratio, is_beyond = (square / spare) ** 0.5, stats.chi2.sf(square, spare) < UNLIKELY
    elif count > 4 and rms > SLIGHT * size:
        # Von Neumann's ratio is 1 for noise, with a variance of about 1/count.
        smoothness = np.mean(np.diff(misses) ** 2) / (2 * rms**2)
        ratio = max(smoothness, 1e-12) ** -0.5
        is_beyond = stats.norm.cdf(np.log(smoothness + 1e-300) * count**0.5) < UNLIKELY**1.5
    else:
        return []
    return [beyond_noise(name, ratio)] * bool(is_beyond and ratio > 1.25)


def beyond_noise(name: str, ratio: float) -> str:
    return (
        f"the misfit of {name} is {ratio:.2g} times its noise, so the model misses something,"
        " and the values may be further off than their errors say"
    )
