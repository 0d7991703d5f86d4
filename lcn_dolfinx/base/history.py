"""The steps of a run, and who watches them."""

from collections.abc import Callable
from typing import NamedTuple

LOG_SECONDS = 2.0
"""The time between two lines of progress."""


class Step(NamedTuple):
    """One accepted state, a row of ``history.csv``."""

    step: int
    kind: str
    energy: float
    residual: float
    tau: float
    linear_solves: int
    seconds: float


type Observer = Callable[[Step], bool | None]
"""Called on every rank after each step. Returning True, on all of them, stops the run."""
