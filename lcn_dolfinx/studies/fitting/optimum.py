"""Finds the design with the best reading.

Each design is solved from flat on a mesh of its own, so the reading is a little rough and may jump.
A smooth surface through the designs so far says where to try next, in batches for all ranks.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, NotConverged
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.base.task_sharing import shared_out
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.simulation.solve import solve
from lcn_dolfinx.studies.fitting.experiments import attempt
from lcn_dolfinx.studies.fitting.runs import Stopped, picked
from lcn_dolfinx.studies.fitting.unknowns import Unknowns
from lcn_dolfinx.studies.trace import row_of

FIRST, BATCH, ROUNDS = 6, 2, 20
"""Designs for each unknown, at the start and in each round; and the most rounds."""
WIDEST, NARROWEST = 0.2, 0.02
"""How far along the scales a round looks from the best design, at first and at last."""


class Designs:
    """Collective.

    Attributes:
        tried: A row for each: its scaled unknowns, and its reading, which is NaN if it failed.
        result: That of the best one, unless it was solved before a resume.
    """

    def __init__(
        self,
        case: Case,
        unknowns: Unknowns,
        comm: MPI.Intracomm,
        report: Callable[["Designs"], None],
    ) -> None:
        table = case.spec.fit
        assert table
        self.column, self._sign = (
            table.maximize or table.minimize or "",
            -1 if table.maximize else 1,
        )
        self._case, self._unknowns, self._comm, self._report = case, unknowns, comm, report
        self._key = "fit.maximize" if table.maximize else "fit.minimize"
        self.tried = np.empty((0, len(unknowns) + 1))
        self.result: Result | None = None
        self._failure: Exception | None = None

    @property
    def best(self) -> Floats:
        return self.tried[np.nanargmin(self._sign * self.tried[:, -1])]

    def run(self) -> bool:
        """Designs that are `tried` already cost nothing, so a resumed search takes the same way."""
        count, known = len(self._unknowns), self.tried
        self.tried = known[:0]
        first = qmc.Halton(count, seed=0).random(FIRST * count)
        if count == 1:
            first = np.linspace(0, 1, FIRST)[:, None]
        # The start takes the place of its nearest design, but the ends of one scale stay.
        inner = first[1:-1] if count == 1 and 0 < self._unknowns.start[0] < 1 else first
        inner[cdist(inner, [self._unknowns.start]).argmin()] = self._unknowns.start
        self._try(first, known)
        if np.isnan(self.tried[:, -1]).all():
            raise (
                self._failure
                if isinstance(self._failure, InputError)
                else NotConverged(f"no design could be solved: {self._failure}")
            )
        reach = WIDEST
        for _ in range(ROUNDS):
            before = self.best[:-1]
            self._try(self._promising(reach), known)
            if (
                np.abs(self.best[:-1] - before).max() < 0.7 * reach
                and (reach := reach / 2) < NARROWEST
            ):
                return True
        return False

    def _promising(self, reach: float) -> Floats:
        """The surface's best place within reach, and then those there that are least known."""
        places, costs = self.tried[:, :-1], self._sign * self.tried[:, -1]
        costs = np.nan_to_num(costs, nan=np.nanmax(costs))
        costs = (costs - costs.min()) / (np.ptp(costs) or 1)
        surface = RBFInterpolator(places, costs, kernel="cubic", smoothing=1e-9)
        centre, count = self.best[:-1], places.shape[1]
        low, high = (centre - reach).clip(0, 1), (centre + reach).clip(0, 1)
        chosen = [minimize(lambda x: surface(x[None])[0], centre, bounds=np.c_[low, high]).x]
        chosen *= bool(cdist(chosen, places).min() > NARROWEST / 10)
        others = low + (high - low) * qmc.Halton(count, seed=len(places)).random(200)
        while len(chosen) < BATCH * count:
            chosen.append(others[cdist(others, np.vstack([places, *chosen])).min(axis=1).argmax()])
        return np.array(chosen)

    def _try(self, places: Floats, known: Floats) -> None:
        places = places[np.sort(np.unique(places.round(9), axis=0, return_index=True)[1])]
        stored = known[len(self.tried) : len(self.tried) + len(places)]
        found = []
        if len(stored) < len(places) or not np.allclose(stored[:, :-1], places):
            found = shared_out(
                self._comm, [partial(attempt, partial(self._solved, x)) for x in places]
            )
            self._failure = self._failure or next(
                (e for e in found if isinstance(e, Exception)), None
            )
            stored = np.c_[
                places, [np.nan if isinstance(value, Exception) else value[0] for value in found]
            ]
        self.tried = np.vstack([self.tried, stored])
        for row, value in zip(stored, found, strict=False):
            if not isinstance(value, Exception) and (row == self.best).all():
                self.result = replace(value[1], comm=self._comm)
        if len(self.tried) >= len(known) and not np.isnan(self.tried[:, -1]).all():
            self._report(self)

    def _solved(self, scaled: Floats) -> tuple[float, Result]:
        case = self._case.set(self._unknowns.values(scaled))
        result = solve(case, observer=lambda _: stop_requested.is_set(), comm=MPI.COMM_SELF)
        if result.summary["interrupted"]:
            raise Stopped
        if not result.converged:
            raise NotConverged("; ".join(result.summary["notes"]))
        reading = float(picked(row_of(result.summary), [self.column], self._key)[0])
        return reading, replace(result, comm=None)
