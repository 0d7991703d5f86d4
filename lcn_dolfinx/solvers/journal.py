"""The record of a minimization as it runs."""

from collections.abc import Callable
from functools import partial
from time import perf_counter

from lcn_dolfinx.base.errors import log
from lcn_dolfinx.base.history import Observer, Step
from lcn_dolfinx.solvers.settings import Outcome, Settings


class Journal:
    """Keeps the history and the clock, tells the observer, and knows when to stop."""

    def __init__(
        self, outcome: Outcome, settings: Settings, observer: Observer | None, speaks: bool
    ) -> None:
        self.outcome, self._observer, self._speaks = outcome, observer, speaks
        self._last_step = settings.max_steps + max(len(outcome.history) - 1, 0)
        self._start = perf_counter() - (outcome.history[-1].seconds if outcome.history else 0)

    @property
    def seconds(self) -> float:
        return perf_counter() - self._start

    @property
    def stopped(self) -> bool:
        return self.outcome.interrupted or len(self.outcome.history) > self._last_step

    def record(self, kind: str, energy: float, residual: float, tau: float, solves: int) -> None:
        history = self.outcome.history
        step = Step(len(history), kind, energy, residual, tau, solves, self.seconds)
        history.append(step)
        if self._observer and self.untimed(partial(self._observer, step)):
            self.outcome.interrupted = True

    def note(self, text: str) -> None:
        self.outcome.notes.append(text)
        if self._speaks:
            log.warning(text)

    def untimed[T](self, task: Callable[[], T]) -> T:
        """Run a task that is no part of the minimization with the clock stopped."""
        before = self.seconds
        value = task()
        self._start = perf_counter() - before
        return value
