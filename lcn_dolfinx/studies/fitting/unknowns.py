"""The keys that a fit varies, each on a scale from 0 at its lower bound to 1 at its upper."""

from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame, suggestion
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.formula import Formula

WIDE = 5
"""Positive bounds that differ by more than this factor get a logarithmic scale."""
AT_BOUND = 2e-3


class Unknowns:
    """The keys that a fit varies. `start` is where the case's own values lie."""

    def __init__(self, case: Case) -> None:
        assert case.spec.fit
        self.keys = list(case.spec.fit.vary)
        self.low, self.high = np.reshape(list(case.spec.fit.vary.values()), (-1, 2)).T
        self._is_log = (self.low > 0) & (self.high > WIDE * self.low)
        self._origin, self._width = (
            self._warped(self.low),
            self._warped(self.high) - self._warped(self.low),
        )
        own, self.notes = [], []
        for key, middle, low, high in zip(
            self.keys, self._unscaled(0.5), self.low, self.high, strict=True
        ):
            try:
                check_key(case, key)
                case.set({key: middle})
            except InputError as error:
                raise InputError(error.cause, case.source, f"fit.vary.{key}") from None
            with blame(case.source, f"fit.vary.{key}"):
                own.append(value if (value := _present(case, key)) is not None else middle)
            if not low <= own[-1] <= high:
                self.notes.append(
                    f"{key} = {own[-1]:g} lies outside its bounds, so the fit starts inside them"
                )
        self.start = self.scaled(np.clip(own, self.low, self.high))

    def __len__(self) -> int:
        return len(self.keys)

    def values(self, scaled: Floats) -> dict[str, float]:
        return dict(zip(self.keys, self._unscaled(scaled).tolist(), strict=True))

    def scaled(self, values: Floats) -> Floats:
        return (self._warped(values) - self._origin) / self._width

    def slopes(self, scaled: Floats) -> Floats:
        """The slope of each value along its scale."""
        return self._width * np.where(self._is_log, self._unscaled(scaled), 1)

    def at_bounds(self, scaled: Floats) -> list[str]:
        ends = [
            (key, "lower" if x < 0.5 else "upper")
            for key, x in zip(self.keys, scaled, strict=True)
            if abs(x - 0.5) > 0.5 - AT_BOUND
        ]
        return [
            f"{key} ends at its {end} bound, so the best value may lie beyond it"
            for key, end in ends
        ]

    def _warped(self, values: Floats) -> Floats:
        return np.where(self._is_log, np.log(np.where(self._is_log, values, 1)), values)

    def _unscaled(self, scaled: Floats | float) -> Floats:
        warped = self._origin + self._width * scaled
        return np.where(self._is_log, np.exp(warped * self._is_log), warped)


def check_key(case: Case, key: str, *others: str) -> None:
    """Refuse a key without a dot, unless it is a parameter or one of the `others`."""
    known = [*case.spec.parameters, *others, *(["temperature"] if case.spec.heat else [])]
    if "." not in key and key not in known:
        raise InputError(f"the case has no parameter '{key}'; {suggestion(key, known)}")


def _present(case: Case, key: str) -> float | None:
    if key in case.spec.parameters:
        return case.spec.parameters[key]
    node: Any = case.spec
    for name in (
        ("heat.ambient" if key == "temperature" else key)
        .replace("[", ".")
        .replace("]", "")
        .split(".")
    ):
        if isinstance(node, dict):
            node = node[name]
        elif isinstance(node, tuple | list):
            node = node[int(name)]
        else:
            node = getattr(node, name, None)
    if not isinstance(node, Formula):
        return node
    if node.stimuli or not node.constant:
        raise InputError(
            "is a formula that varies; name a number in it in [parameters], and vary that"
        )
    return node.value()
