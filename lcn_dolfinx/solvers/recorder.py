"""The record of a minimization as it runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

import numpy as np

from lcn_dolfinx.base.history import Step
from lcn_dolfinx.solvers.settings import Outcome, Settings


class Recorder:
    """Keeps the history and the clock, and knows when to stop."""

    def __init__(self, outcome: Outcome, settings: Settings) -> None:
        self.outcome = outcome
        self._last_step = settings.max_steps + max(len(outcome.history) - 1, 0)
        self._start = perf_counter() - (outcome.history[-1].seconds if outcome.history else 0)

    @property
    def seconds(self) -> float:
        return perf_counter() - self._start

    @property
    def stopped(self) -> bool:
        return self.outcome.interrupted or len(self.outcome.history) > self._last_step

    def record(
        self,
        kind: str,
        energy: float,
        residual: float = np.nan,
        tau: float = np.nan,
        solves: int = 0,
    ) -> Step:
        history = self.outcome.history
        history.append(Step(len(history), kind, energy, residual, tau, solves, self.seconds))
        return history[-1]

    def note(self, text: str) -> None:
        """Keep a note. It is not logged here, since a later attempt may succeed."""
        self.outcome.notes.append(text)

    @contextmanager
    def untimed(self) -> Iterator[None]:
        """Stops the clock, for work that is no part of the minimization."""
        before = self.seconds
        yield
        self._start = perf_counter() - before
