"""Finds the values with the least misfit, by SciPy's trust-region method."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import least_squares, lsq_linear
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, NotConverged
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import on_all
from lcn_dolfinx.studies.fitting.experiments import TANGENT, Experiment, attempt, outcomes
from lcn_dolfinx.studies.fitting.residuals import (
    GROSS,
    NOTABLE,
    Part,
    badness,
    has_flat_slope,
    unexplained,
)
from lcn_dolfinx.studies.fitting.scans import Scan

ROUNDS, EVALUATIONS, OTHER_STARTS = 8, 40, 8
"""Searches, between which the noise, the poses and the nodes are renewed. Then the most
trials in one, and the places to try if the start cannot be solved."""
SURVEYS, DESCENTS = (8, 16), 3
"""The places for each unknown in each survey of the bounds, and the most searches from those."""
BETTER = 0.02
"""The share by which another minimum's misfit must be lower."""
SCAN_SPREAD = 0.15
"""About the relief that a fit has to explain, against the size of a scan."""
SMALL_SHARE = 0.1
"""The share of a standard error below which a step is not worth its solves."""
BLOCKS = 40
"""A long table is cut into so many, since neighbouring rows seldom err independently."""
LEAST_NOISE = 1e-4
"""The least noise, against the size of a column, so that data without noise do not outweigh all
others."""


class Settled(Exception):
    """The next step would change nothing that matters."""


class Search:
    """Collective.

    Attributes:
        best: The scaled values with the least misfit so far.
        evaluations, failures: The values that were tried, and those among them with no solution.
    """

    def __init__(
        self,
        experiments: list[Experiment],
        start: Floats,
        comm: MPI.Intracomm,
        report: Callable[["Search"], None],
    ) -> None:
        """`report` is called whenever `best` has changed."""
        self.experiments, self._comm, self._report = experiments, comm, report
        self.best, self.evaluations, self.failures = start.clip(1e-3, 1 - 1e-3), 0, 0
        self._least, self._failure = np.inf, Exception()
        self._solved: dict[tuple[bytes, bool], list[list[Any]] | None] = {}
        self._noise: dict[tuple[int, int], float] = {}
        self._last, self._worst = b"", 0.0

    def run(self) -> bool:
        """Search for the least misfit.

        Returns whether it converged. The experiments' last runs are then those of `best`.
        """
        self._choose_meshes(None)
        converged = self._settle()
        if not (len(self.best) and self._is_doubtful()):
            return converged
        report, self._report = self._report, lambda _: None
        first, self.best = self.best, self._lowest_minimum()
        self._report = report
        if self.best is not first:
            self._choose_meshes(self.best)
        self._forget()
        return self._settle()

    def _lowest_minimum(self) -> Floats:
        """Survey the bounds, and search from each place that is lower than its neighbours."""
        best, least = self.best, self._badness(self.best)
        places, heights, searched = [best], [least], {0}
        sampler = qmc.Halton(len(best), seed=0)
        for count in SURVEYS:
            for place in sampler.random(count * len(best)):
                self._forget()
                places.append(place)
                heights.append(self._badness(place))
            for k in [k for k in _hollows(places, heights) if k not in searched][:DESCENTS]:
                searched.add(k)
                self.best = places[k]
                self._forget()
                self._settle()
                if (height := self._badness(self.best)) < least - BETTER:
                    best, least = self.best, height
                    if not self._is_doubtful():
                        return best
            if self._worst < GROSS:
                break
        return best

    def _is_doubtful(self) -> bool:
        """Whether `best` may be a minimum of its neighbourhood only."""
        parts = self.parts(self.best) or []
        self._worst = unexplained(parts)
        return self._worst > NOTABLE or has_flat_slope(parts)

    def _badness(self, scaled: Floats) -> float:
        if self._solve(scaled, False) is None:
            return np.inf
        self._renew(scaled)
        return badness(self.parts(scaled, False) or [])

    def _choose_meshes(self, scaled: Floats | None) -> None:
        tasks = [partial(experiment.choose_mesh, scaled) for experiment in self.experiments]
        on_all(self._comm, lambda: [attempt(task) for task in tasks])

    def _forget(self) -> None:
        """Let the next solves start from flat."""
        self._solved = {}
        for experiment in self.experiments:
            experiment.cool()

    def _settle(self) -> bool:
        """Go down from `best` to the nearest minimum. Returns whether that converged."""
        first = self.evaluations + 1
        self._begin()
        is_verified = converged = False
        for _ in range(ROUNDS):
            before, self._least = self.best, np.inf
            self._renew(self.best)
            converged = self._descend()
            pairs = zip(self.experiments, self.outcomes, strict=True)
            if any([not isinstance(e.data, Scan) and e.data.refine(own[0]) for e, own in pairs]):  # noqa: C419
                self._solved.clear()
                self._begin()
            elif self.best is before or (self._is_plain and converged):
                # A warm start can keep to a branch that the sheet would not take from flat.
                is_verified |= self.evaluations == first or all(e.in_time for e in self.experiments)
                if is_verified or self._is_same_from_flat():
                    break
                is_verified = True
        else:
            converged = False
        if self._last != self.best.tobytes():
            self._solved.clear()
            self._begin()
            self._renew(self.best)
        return converged

    @property
    def outcomes(self) -> list[list[Any]]:
        """The outcomes of each experiment at `best`."""
        found = self._solve(self.best, False)
        assert found
        return found

    def parts(self, scaled: Floats, with_slopes: bool = True) -> list[Part] | None:
        """The parts of the misfit, or None if these values have no solution."""
        if (found := self._solve(scaled, False)) is None:
            return None
        seconds = iter((self._solve(scaled, True) or []) if with_slopes else [])
        parts = []
        for k, (experiment, (base, *tangents)) in enumerate(
            zip(self.experiments, found, strict=True)
        ):
            nudged, steps = [], np.ones(len(scaled) * with_slopes)
            for j in range(len(steps)):
                # An unknown whose second run failed stands still for this step.
                nudged.append(
                    tangents.pop(0) if experiment.steps[j] == TANGENT else next(seconds, [base])[0]
                )
                steps[j] = experiment.nudged(scaled, j)[j] - scaled[j]
            if isinstance(data := experiment.data, Scan):
                residuals, changes = data.residuals(base, nudged)
                share = data.noise / (SCAN_SPREAD * np.ptp(base.shape.points, axis=0).max())
                parts.append(Part(residuals, changes / steps, data.patches, False, share, False))
                continue
            model, *others = map(data.at_rows, [base, *nudged])
            changes = np.reshape(others, (-1, *model.shape)) - model
            for column, errors in enumerate(data.errors):
                used = ~np.isnan(data.measured[:, column])
                noise = (
                    np.full(used.sum(), self._noise[k, column]) if errors is None else errors[used]
                )
                residuals = (model - data.measured)[used, column] / noise
                groups = np.arange(len(noise)) * min(BLOCKS, len(noise)) // len(noise)
                slopes = changes[:, used, column].T / steps / noise[:, None]
                measured = data.measured[used, column]
                spread = np.ptp(measured) or np.abs(measured).max() or 1
                share = max(np.mean((residuals * noise) ** 2) ** 0.5 / spread, LEAST_NOISE)
                parts.append(Part(residuals, slopes, groups, errors is not None, share))
        return parts

    @property
    def _is_plain(self) -> bool:
        """Whether a new round would weigh the data as the last one did."""
        stated = [
            e is not None for x in self.experiments for e in getattr(x.data, "errors", [None, None])
        ]
        return len(stated) == 1 or all(stated)

    def _begin(self) -> None:
        tried, others = self.best, qmc.Halton(max(len(self.best), 1), seed=0).random(OTHER_STARTS)
        first = None
        for start in [tried, *others[: OTHER_STARTS * bool(len(tried))]]:
            if self._solve(start, False) is not None:
                self.best = start
                return
            first = first or self._failure
        if isinstance(first, InputError):
            raise first
        raise NotConverged(f"no values to start the fit from were found: {first}")

    def _renew(self, scaled: Floats) -> None:
        """Read each data set's noise off its misfit, and place the scans."""
        for k, (experiment, (base, *_)) in enumerate(
            zip(self.experiments, self._solve(scaled, False) or [], strict=True)
        ):
            if isinstance(data := experiment.data, Scan):
                data.place(base)
                continue
            misfits = np.sqrt(np.nanmean((data.at_rows(base) - data.measured) ** 2, axis=0))
            least = LEAST_NOISE * np.nanmax(np.abs(data.measured), axis=0)
            self._noise |= {(k, j): v or 1.0 for j, v in enumerate(np.maximum(misfits, least))}

    def _descend(self) -> bool:
        if not len(self.best):
            return True
        count, least = 0, max(experiment.resolution for experiment in self.experiments)

        def residuals(x: Floats) -> Floats:
            nonlocal count
            # SciPy's first step is as long as the start is far from 0.
            scaled = self.best if np.allclose(x - 1, self.best, 0, 1e-12) else x - 1
            if (parts := self.parts(scaled, False)) is None:
                return np.full(count, np.nan)
            count = len(values := np.concatenate([part.residuals for part in parts]))
            if (cost := values @ values) < self._least:
                self.best, self._least = scaled, cost
                self._report(self)
            return values

        def slopes(x: Floats) -> Floats:
            parts = self.parts(self.best) or []
            values, matrix = (
                np.concatenate([getattr(p, k) for p in parts]) for k in ("residuals", "slopes")
            )
            step = lsq_linear(matrix, -values, (-self.best, 1 - self.best), "bvls").x
            gain = values @ values - np.sum((matrix @ step + values) ** 2)
            if np.abs(step).max() < least or gain < SMALL_SHARE**2 * np.mean(values**2):
                raise Settled
            return matrix

        with suppress(Settled):
            options = {
                "bounds": (1, 2),
                "xtol": least / 1.5,
                "ftol": 1e-6,
                "gtol": None,
                "method": "dogbox",
            }
            return (
                least_squares(
                    residuals, 1 + self.best, slopes, max_nfev=EVALUATIONS, **options
                ).status
                > 0
            )
        return True

    def _is_same_from_flat(self) -> bool:
        warm, kept = self._residuals(), self._solved
        self._forget()
        if self._solve(self.best, False) is None:
            self._solved = kept
            return True
        for experiment, (base, *_) in zip(self.experiments, self.outcomes, strict=True):
            # A free sheet may lie otherwise, or be its own mirror image.
            if isinstance(scan := experiment.data, Scan):
                noise = scan.noise
                scan.place(base)
                scan.noise = noise
        cold = self._residuals()
        if is_same := abs(cold @ cold - warm @ warm) <= 0.05 * warm @ warm + 1e-3 * len(warm):
            # A scan's second runs would lie as the warm shape did.
            has_scans = any(isinstance(experiment.data, Scan) for experiment in self.experiments)
            self._solved = ({} if has_scans else kept) | self._solved
        return bool(is_same)

    def _residuals(self) -> Floats:
        return np.concatenate([part.residuals for part in self.parts(self.best, False) or []])

    def _solve(self, scaled: Floats, seconds: bool) -> list[list[Any]] | None:
        """The runs with these values, or their `seconds` along the unknowns with no tangent."""
        if (key := (scaled.tobytes(), seconds)) not in self._solved:
            jobs: list[tuple[Experiment, int | None]] = [(e, None) for e in self.experiments]
            if seconds:
                jobs = [(e, int(j)) for e, _ in jobs for j in np.flatnonzero(e.steps != TANGENT)]
            else:
                self.evaluations, self._last = self.evaluations + 1, key[0]
            found = outcomes(jobs, scaled, self._comm)
            if isinstance(found, Exception):
                self._failure, self.failures = found, self.failures + 1
            self._solved[key] = None if isinstance(found, Exception) else found
        return self._solved[key]


def _hollows(places: list[Floats], heights: list[float]) -> list[int]:
    """The places that lie lower than their nearest neighbours, from the lowest."""
    neighbours = cdist(places, places).argsort(axis=1)[:, 1 : 1 + 2 * len(places[0])]
    is_hollow = heights < np.take(heights, neighbours).min(axis=1) - 1e-6
    return [k for k in np.argsort(heights).tolist() if is_hollow[k]]
