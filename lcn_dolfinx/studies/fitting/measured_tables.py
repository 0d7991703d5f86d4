"""A table of measurements, and the few states that have to be solved to compare with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.units import quantity_of
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.curves import turns
from lcn_dolfinx.io.tables.columns import read_columns

EXACT_UP_TO, FIRST_NODES, MOST_NODES = 16, 9, 65
"""A leg with few values is solved at each. A longer one starts with the second, up to the third."""
FIRST_FRAMES, MOST_FRAMES = 50, 1600
MOST_ROWS = 200
"""The most rows of a table that gives several keys, each of whose rows is a solve."""
TURN, MOST_LEGS = 0.05, 6
"""The share of its range by which the given value goes back in a new leg, and the most legs."""
SMOOTH = 2e-3
"""The share of a column's range that interpolation may miss."""


@dataclass
class Leg:
    """Rows along which the given value rises or falls, and the values to solve at, in order."""

    rows: Ints
    nodes: Floats
    is_exact: bool


class Measurements:
    """One ``[[fit.data]]`` with a file.

    Attributes:
        given, measured: A column for each of their keys. The measured ones may have gaps.
        errors: For each measured column, one for each row, or None.
    """

    def __init__(self, table: schema.Data, in_time: bool, quantities: Sequence[str]) -> None:
        """`quantities` says what each given key is, where that is known."""
        assert table.file
        self.table, self.in_time = table, in_time
        series = [*table.given.values(), *table.measured.values()]
        errors = [each.error or table.error for each in table.measured.values()]
        named = [error for error in errors if isinstance(error, str)]
        columns = [*(each.column for each in series), *named]
        read = read_columns(table.file, columns, table.sheet, table.step)
        kinds = [*quantities, *map(quantity_of, table.measured)]
        with blame(table.file):
            conversions = [
                each.conversion(table.units, *own)
                for each, *own in zip(series, read.units, kinds, strict=False)
            ]
        notes = [note for conversion in conversions for note in conversion.notes]
        notes += [f"its {read.steps} steps are joined; step picks one"] * (read.steps > 1)
        self.notes = [f"{table.file.name}: {note}" for note in notes]
        parts = zip(series, read.values.T, conversions, strict=False)
        values = np.column_stack([each.values(*own) for each, *own in parts])
        count = len(table.given)
        kept = ~np.isnan(values[:, :count]).any(axis=1) & ~np.isnan(values[:, count:]).all(axis=1)
        self.given, self.measured = values[kept, :count], values[kept, count:]
        self.errors: list[Floats | None] = []
        for k, (error, each) in enumerate(zip(errors, table.measured.values(), strict=True)):
            if np.isnan(self.measured[:, k]).all():
                raise InputError(f"the column {each.column!r} has no numbers to use", table.file)
            own: Any = error
            scale = abs(conversions[count + k].scale)
            if isinstance(error, str):
                own, unit = read(error)[kept], read.units[columns.index(error)]
                if unit and not each.is_scaled:
                    scale = table.units.of_file(f"the column {error!r}", unit).scale
            self.errors.append(None if own is None else self._checked(scale * own, k))
        if in_time and read.steps > 1 and len(turns(self.given[:, 0], TURN)) > 2:
            raise InputError("its time starts anew in each step; choose one with step", table.file)
        self.legs = self._timed() if in_time else self._listed() if count > 1 else self._turning()

    @property
    def settings(self) -> list[dict[str, float]]:
        """The settings of each state to solve, in order. Two legs share the state between them."""
        keys, (first, *later) = list(self.table.given), self.legs
        nodes = np.concatenate([first.nodes, *(leg.nodes[1:] for leg in later)])
        rows = self.given[nodes.astype(int)] if len(keys) > 1 else nodes[:, None]
        return [dict(zip(keys, row, strict=True)) for row in rows.tolist()]

    def at_rows(self, solved: Floats) -> Floats:
        """The model at the table's rows, from the measured columns at each of the `settings`."""
        found = np.empty_like(self.measured)
        for leg, values in zip(self.legs, self._by_leg(solved), strict=True):
            order = np.argsort(leg.nodes)
            x, at = (
                leg.nodes[order],
                leg.rows if self.given.shape[1] > 1 else self.given[leg.rows, 0],
            )
            if leg.is_exact:
                found[leg.rows] = np.transpose([np.interp(at, x, y) for y in values[order].T])
            else:
                found[leg.rows] = CubicSpline(x, values[order])(at.clip(x[0], x[-1]))
        return found

    def refine(self, solved: Floats) -> bool:
        """Add nodes where two interpolations disagree. Returns whether there are any."""
        allowed, before = (
            SMOOTH * np.ptp(solved, axis=0) + 1e-9 * np.abs(solved).max(axis=0),
            len(self.settings),
        )
        for leg, values in zip(self.legs, self._by_leg(solved), strict=True):
            if leg.is_exact:
                continue
            order = np.argsort(leg.nodes)
            x = leg.nodes[order]
            middles = (x[1:] + x[:-1]) / 2
            between = x[:-1, None] + np.diff(x)[:, None] * [0.25, 0.5, 0.75]
            smooth, steady = (
                kind(x, values[order])(between) for kind in (CubicSpline, PchipInterpolator)
            )
            doubtful = (np.abs(smooth - steady) > allowed).any(axis=(1, 2))
            # A kink upsets the intervals beside its own.
            if not (rough := np.convolve(doubtful, [1, 1, 1], "same") > 0).any():
                continue
            if len(x) + rough.sum() > (MOST_FRAMES if self.in_time else MOST_NODES):
                continue
            nodes = np.sort(np.r_[x, middles if self.in_time else middles[rough]])
            leg.nodes = nodes if leg.nodes[0] < leg.nodes[-1] else nodes[::-1]
        return len(self.settings) > before

    def _by_leg(self, solved: Floats) -> list[Floats]:
        ends = np.cumsum([0, *(len(leg.nodes) - 1 for leg in self.legs)])
        return [solved[a : b + 1] for a, b in pairwise(ends)]

    def _checked(self, error: Floats | float, k: int) -> Floats:
        """A row with no spread, such as the one that the others are relative to, gets the least."""
        errors, used = np.broadcast_to(error, len(self.given)), ~np.isnan(self.measured[:, k])
        if np.isnan(errors[used]).any() or errors[used].min() < 0 or not errors[used].any():
            raise InputError("needs an error above 0 in each row that is measured", self.table.file)
        return np.where(errors > 0, errors, errors[errors > 0].min())

    def _timed(self) -> list[Leg]:
        times = self.given[:, 0]
        if self.given.shape[1] > 1 or times.min() < 0 or not times.any():
            raise InputError(
                "with time, that must be the only key given, and run on from 0", self.table.file
            )
        return [Leg(np.arange(len(times)), np.linspace(0, times.max(), FIRST_FRAMES + 1), False)]

    def _listed(self) -> list[Leg]:
        """The nodes are the rows' own numbers."""
        if len(rows := np.arange(len(self.given))) > MOST_ROWS:
            cause = f"gives several keys, so each row is a solve; keep at most {MOST_ROWS} rows"
            raise InputError(cause, self.table.file)
        return [Leg(rows, rows.astype(float), True)]

    def _turning(self) -> list[Leg]:
        x = self.given[:, 0]
        ends, rows = turns(x, TURN), np.arange(len(x))
        if len(ends) - 1 > max(len(x) / 3, 2):  # in no order, so there is no way back
            return [_leg(rows, x, x.min(), x.max())]
        if len(ends) - 1 <= MOST_LEGS:
            starts = [0, *(turn + 1 for turn in ends[1:-1]), len(x)]
            parts = zip(pairwise(starts), pairwise(x[ends]), strict=True)
            return [_leg(rows[a:b], x, *span) for (a, b), span in parts]
        self.notes.append(
            f"{self.table.file.name if self.table.file else ''} turns {len(ends) - 2} times;"
            " all its cycles are compared with one way out and one way back"
        )
        span = np.array([x.min(), x.max()])[:: 1 if x[ends[1]] > x[ends[0]] else -1]
        is_back = np.searchsorted(ends[1:-1], rows) % 2 == 1
        return [_leg(rows[~is_back], x, *span), _leg(rows[is_back], x, *span[::-1])]


def _leg(rows: Ints, x: Floats, first: float, last: float) -> Leg:
    nodes = np.unique(np.r_[first, x[rows].clip(min(first, last), max(first, last)), last])
    if len(nodes) > EXACT_UP_TO:
        return Leg(rows, np.linspace(first, last, FIRST_NODES), False)
    return Leg(rows, nodes if first < last else nodes[::-1], True)
