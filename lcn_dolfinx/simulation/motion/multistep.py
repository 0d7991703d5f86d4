"""Park's method, for steps of any length.

It is the mean of the backward differences of second and third order. Their dampings of a resolved
vibration cancel, and what a step cannot resolve still dies at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.mechanics.stimulus.exposure import Stimulus
from lcn_dolfinx.simulation.illumination import Lag

DEPTH = 3
"""The instants that a step looks back on."""


class Instant(NamedTuple):
    """The quantities that have a rate. `strain` is as `Assembler.section_strains` gives it."""

    time: float
    points: Floats
    velocity: Floats
    temperature: Floats
    light: Floats
    strain: Floats


class Rule(NamedTuple):
    """The rule of a step: at its end, each rate is `factor` times the change from the `past`.

    Attributes:
        predicted: The extrapolation of the last instants.
    """

    factor: float
    past: Instant
    predicted: Instant

    @property
    def lag(self) -> Lag:
        return Lag(self.factor, Stimulus(self.past.time, self.past.temperature, self.past.light))

    def backward_euler(self, last: Instant, time: float) -> "Rule":
        """The rule of first order for the same step, which never gains energy at an impact."""
        return Rule(1 / (time - last.time), last, self.predicted)

    @classmethod
    def of(cls, instants: Sequence[Instant], time: float) -> "Rule":
        """The rule of the next step. `instants` begin with the latest."""
        ages = time - np.array([instant.time for instant in instants])
        weights = _backward_difference(ages)
        if len(ages) == DEPTH:
            weights = (weights + np.append(_backward_difference(ages[:-1]), 0)) / 2
        factor = -weights.sum()
        return cls(factor, _mixed(instants, -weights / factor), _mixed(instants, _lagrange(ages)))


def _lagrange(ages: Floats) -> Floats:
    """The weights that extrapolate to the age 0."""
    others = [np.delete(ages, k) for k in range(len(ages))]
    return np.array([np.prod(rest / (rest - age)) for age, rest in zip(ages, others, strict=True)])


def _backward_difference(ages: Floats) -> Floats:
    """The weights of the past values in the rate. That of the new value makes their sum 0."""
    return -_lagrange(ages) / ages


def _mixed(instants: Sequence[Instant], weights: Floats) -> Instant:
    """The weights sum to 1, and what has not changed keeps all its digits."""
    return Instant(
        *(
            last + sum(w * (value - last) for w, value in zip(weights[1:], older, strict=True))
            for last, *older in zip(*instants, strict=True)
        )
    )
