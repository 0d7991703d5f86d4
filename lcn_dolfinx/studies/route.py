"""The values through which a sweep follows one key."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.results.figures import Reading
from lcn_dolfinx.studies.trace import Row, Trace

TEMPERATURE = "temperature"
IDLE = "changed nothing: does a region give a value of its own?"


@dataclass(frozen=True)
class Route:
    """With a `curve`, whose rows are temperatures and stretches, the targets are temperatures."""

    key: str
    targets: list[float]
    curve: Floats | None
    back: bool

    @property
    def values(self) -> list[float]:
        return [*self.targets, *self.targets[-2::-1]] if self.back else self.targets

    @property
    def label(self) -> str:
        return self.key if self.curve is None else TEMPERATURE

    @property
    def identity(self) -> list[Any]:
        settings = [number for value in self.values for number in self.changes(value).values()]
        return [self.key, self.values, settings]

    def changes(self, value: float) -> dict[str, float]:
        if self.curve is None:
            return {self.key: value}
        keys, (x, *stretches) = (self.key, f"{self.key}_across"), self.curve
        return {k: float(np.interp(value, x, y)) for k, y in zip(keys, stretches, strict=False)}

    def labelled(self, rows: Sequence[Row]) -> list[Row]:
        """A study's rows, with the columns of a sweep before their own."""
        turn = self._turn(rows)
        return [
            {self.label: row["value"]}
            | self.changes(row["value"])
            | {"direction": "back" if k > turn else "out"}
            | row
            for k, row in enumerate(rows)
        ]

    def legs(self, rows: Sequence[Row], first: int = 0) -> list[slice]:
        """The way out and perhaps the way back, in a table where these rows begin at `first`."""
        turn, end = first + self._turn(rows), first + len(rows)
        return [slice(first, turn + 1), slice(turn, end)] if turn < end else [slice(first, end)]

    def caption(self, row: Row) -> str:
        return f"{self.label} = {row['value']:.4g}"

    def _turn(self, rows: Sequence[Row]) -> int:
        reached, last = [row["value"] for row in rows], self.targets[-1]
        return reached.index(last) if self.back and last in reached else len(reached)


def plotted(readings: Sequence[Reading]) -> list[Reading]:
    return [*(Reading("", name, 0.0) for name in ("height", "energy")), *readings]


def idle_keys(trace: Trace, keys: Sequence[str], readings: Sequence[Reading]) -> list[str]:
    """Those of these columns that vary, while no reading does unless another of them does too."""
    columns = [column for reading in readings for column in reading.columns.values()]

    def is_idle(key: str) -> bool:
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in trace.rows:
            groups.setdefault(tuple(row[k] for k in keys if k != key), []).append(row)
        varied = [Trace(rows) for rows in groups.values() if np.ptp(Trace(rows)[key])]
        return bool(varied) and not any(
            np.ptp([row.get(column, 0.0) for row in group.rows])
            for group in varied
            for column in columns
        )

    return [key for key in keys if is_idle(key)]
