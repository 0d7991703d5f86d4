"""Runs G-code, and records the moves in the plane."""

import cmath
import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.readers.drawings.sketch import MAX_POINTS

_WORD = re.compile(r"([A-Z])\s*([-+]?(?:\d+\.?\d*|\.\d+))?\s*")
_WORDS = re.compile(f"(?:{_WORD.pattern})++")
_UNREAD = {5: "splines", 6: "direct stepping", 51: "scaling", 68: "rotation"}
_NO_MOVE = {4, 10, 11, 12, 26, 27, 29, 30, 31, 32, 33, 34, 35, 38, 39, 52, 76, 80, 81}
"""G codes whose axis words are no target."""
ARC_STEP = math.radians(2)


class Move(NamedTuple):
    """In millimetres. `fed` is the advance of E, and points are complex numbers."""

    points: list[complex]
    z: float
    fed: float
    rapid: bool
    line: int


def words_of(code: str) -> list[tuple[str, float]] | None:
    """The letters and numbers of a line without its comments; NaN for a letter alone."""
    if not _WORDS.fullmatch(code):
        return None
    return [(letter, float(number or "nan")) for letter, number in _WORD.findall(code)]


@dataclass
class Machine:
    """An axis is NaN in `at` until a move or G92 tells where it is. `zero` is the G92 offset."""

    moves: list[Move] = field(default_factory=list)
    at: dict[str, float] = field(default_factory=lambda: dict.fromkeys("XYZ", math.nan) | {"E": 0})
    zero: dict[str, float] = field(default_factory=lambda: dict.fromkeys("XYZE", 0.0))
    unit: float = 1.0
    motion: int | None = None
    plane: int = 17
    relative: bool = False
    relative_e: bool = False
    absolute_centres: bool = False
    points: int = 0

    def run(self, words: list[tuple[str, float]], line: int) -> None:
        codes = [number for letter, number in words if letter == "G"]
        for code in codes:
            self._set_mode(code)
        others = [number for letter, number in words if letter == "M"]
        if 82 in others or 83 in others:
            self.relative_e = 83 in others
        if 98 in others:
            raise InputError("subprograms (M98) are not read")
        given = {letter: number * self.unit for letter, number in words}
        axes = {axis: given[axis] for axis in "XYZE" if axis in given}
        if 28 in codes:
            for axis in axes.keys() - {"E"} or "XYZ":
                self.at[axis], self.zero[axis] = math.nan, 0.0
        elif 92 in codes:
            for axis, value in (axes or dict.fromkeys("XYZE", 0.0)).items():
                if math.isnan(self.at[axis]) or axis == "E":
                    self.at[axis] = value
                self.zero[axis] = self.at[axis] - value
        elif _NO_MOVE.intersection(codes) or (not codes and words[0][0] not in "XYZEFIJR"):
            return
        elif axes or given.keys() & {"I", "J"}:
            self._move(axes, given, line)

    def _set_mode(self, code: float) -> None:
        if code in _UNREAD:
            raise InputError(f"G{code:g} ({_UNREAD[int(code)]}) is not read")
        if code in (0, 1, 2, 3):
            self.motion = int(code)
        elif code in (17, 18, 19):
            self.plane = int(code)
        elif code in (20, 21, 70, 71):
            self.unit = 25.4 if code in (20, 70) else 1.0
        elif code in (90, 91):
            self.relative = code == 91
        elif code in (90.1, 91.1):
            self.absolute_centres = code == 90.1

    def _move(self, axes: dict[str, float], given: dict[str, float], line: int) -> None:
        if self.motion is None:
            raise InputError("a position comes before any G0 or G1")
        if not all(abs(value) < 1e9 for value in axes.values()):
            raise InputError("an axis has no number, or one that is too large")
        if self.relative:
            self.at |= {axis: 0.0 for axis in "XYZ" if math.isnan(self.at[axis])}
        start, before = complex(self.at["X"], self.at["Y"]), self.at["E"]
        for axis, value in axes.items():
            relative = self.relative or (axis == "E" and self.relative_e)
            self.at[axis] = value + (self.at[axis] if relative else self.zero[axis])
        end = complex(self.at["X"], self.at["Y"])
        if cmath.isnan(start) or (start == end and self.motion < 2):
            return
        points = [start, *(self._arc(start, end, given) if self.motion > 1 else []), end]
        self.points += len(points) - 1
        if self.points > MAX_POINTS:
            raise InputError(f"the moves have more than {MAX_POINTS:,} points")
        self.moves.append(Move(points, self.at["Z"], self.at["E"] - before, not self.motion, line))

    def _arc(self, start: complex, end: complex, given: dict[str, float]) -> list[complex]:
        """The points between its ends."""
        if self.plane != 17:
            raise InputError("an arc is not in the xy plane")
        sense, chord = 1 if self.motion == 3 else -1, end - start
        if start == end and not given.keys() & {"I", "J", "R"}:
            return []
        if "R" in given and chord and abs(given["R"]) > 0.49 * abs(chord):
            rise = max(given["R"] ** 2 / abs(chord) ** 2 - 0.25, 0) ** 0.5
            centre = start + chord * complex(0.5, sense * math.copysign(rise, given["R"]))
        else:
            base = complex(self.zero["X"], self.zero["Y"]) if self.absolute_centres else start
            centre = base + complex(given.get("I", 0), given.get("J", 0))
        first, last = start - centre, end - centre
        if not (first and abs(abs(last) - abs(first)) < 0.05 * abs(first) + 0.005):
            raise InputError("the arc's I, J or R does not fit its ends")
        sweep = sense * cmath.phase(last / first) % math.tau if abs(chord) > 1e-9 else math.tau
        t = np.linspace(0, 1, math.ceil(sweep / ARC_STEP) + 1)[1:-1]
        radii = 1 + t * (abs(last / first) - 1)
        return (centre + first * radii * np.exp(1j * sense * sweep * t)).tolist()
