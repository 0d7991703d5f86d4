"""Runs G-code, and records the moves in the plane and the lines that it cannot follow."""

import cmath
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import itemgetter, sub
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings.sketch import MAX_POINTS
from lcn_dolfinx.io.paths.gcode_dialects import Effect, commands_of, effect_of, spaced, words_of

HEIGHTS = "ZABCDUVW"
"""A stage with several nozzles lifts each by an axis of its own."""
AXES = "XYE" + HEIGHTS
FOLLOWED = {0, 1, 2, 3, 17, 18, 19, 20, 21, 28, 52, 70, 71, 90, 91, 90.1, 91.1, 92}
BESIDE_A_MOVE = {8, 9, 40, 43, 49, 53, 54, 55, 56, 57, 58, 59, 61, 64, 93, 94, 108, 109}
"""G codes that leave the axis words on their line to a move."""
WITH_AXES = {0, 1, 2, 3, 10, 28, 30, 52, 92}
"""G codes that take axis words. Only one on a line can have them."""
ARC_STEP = math.radians(2)
NOWHERE = complex(math.nan, math.nan)

_MOVE = re.compile(r"(G\s*[\d.]+\s*)*?G\s*0?[0-356](?!\d)|[XY]\s*[^A-Z_\s]")
_EXPONENT = re.compile(r"\dE[-+]\d\d+(?![.\d])|^\S*\s.*\dE[-+]\d(?![.\d])")
_LASTING = re.compile(rf"(?<![A-Z_$])(?:[{HEIGHTS}]\s*[^A-Z_\s]|G(?!\s*0?[0-35](?!\d)))")
"""What a move may change beyond X and Y, which the next one would set right."""
_HEIGHTS_OF = itemgetter(*HEIGHTS)
_OFFSET = re.compile(r"\b([XYZ])(_ADJUST)?=(\S*)")


class Move(NamedTuple):
    """A move, in millimetres.

    Points are complex numbers, and NaN where the file does not give them.

    Attributes:
        heights: Those of all `HEIGHTS` at its end.
        lifted: The letters of those that it changes.
        stated: The number after E, or 0.
        fed: The advance of E.
        fault: Why its course is not known. That is an error only if it prints.
    """

    line: int
    points: list[complex]
    heights: tuple[float, ...]
    lifted: str
    stated: float
    fed: float
    rapid: bool
    fault: str = ""

    @property
    def length(self) -> float:
        length = sum(map(abs, map(sub, self.points[1:], self.points)))
        return 0.0 if math.isnan(length) else length


class Skipped(NamedTuple):
    line: int
    command: str
    effect: Effect


@dataclass
class Machine:
    """X and Y are NaN in `at` until the file tells where they are.

    Attributes:
        extruder: The letter that stands for E.
        zero: The offset of G92. `local` is that of G52 or SET_GCODE_OFFSET.
        lost: The fault of the move that left the position unknown.
    """

    extruder: str = "E"
    moves: list[Move] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    at: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(AXES, 0.0) | dict.fromkeys("XY", math.nan)
    )
    zero: dict[str, float] = field(default_factory=lambda: dict.fromkeys(AXES, 0.0))
    local: dict[str, float] = field(default_factory=lambda: dict.fromkeys(AXES, 0.0))
    unit: float = 1.0
    motion: int | None = None
    plane: int = 17
    relative: bool = False
    relative_e: bool = False
    absolute_centres: bool = False
    lost: str = ""
    points: int = 0

    def run(self, code: str, line: int) -> None:
        words = words_of(code)
        if words and ("E-" in code or "E+" in code) and _EXPONENT.search(code):
            self._refuse(code, line, "has an exponent, which printers read as E")
        elif words and not any(g in (5, 5.1, 5.2, 6) for letter, g in words if letter == "G"):
            self._run_words(words, code, line)
        elif _MOVE.match(code):
            self._refuse(code, line, "is not a straight move or an arc with plain numbers")
        elif code.startswith("SET_GCODE_OFFSET"):
            self._offset(code, line)
        else:
            self._skip(spaced(code), line)

    def _refuse(self, code: str, line: int, cause: str) -> None:
        """Record a move whose course is not known."""
        fault = f"line {line} {cause}: {code[:50]!r}"
        fed = float(bool(re.search(rf"(?<![A-Z_$]){self.extruder}\s*[^-A-Z\s]", code)))
        rapid = bool(re.search(r"G\s*0?0(?!\d)", code))
        self.moves.append(Move(line, [NOWHERE], self._heights(), "", 0, fed, rapid, fault))
        self.at |= dict.fromkeys("XY", math.nan)
        self.lost = fault
        if _LASTING.search(code):
            self.skipped.append(Skipped(line, code, Effect.UNKNOWN))

    def _run_words(self, words: list[tuple[str, float]], code: str, line: int) -> None:
        codes = [number for letter, number in words if letter == "G" and number == number]
        moves = bool(codes) or words[0][0] in AXES + "FIJRS"
        if words[0][0] == "M" and not FOLLOWED.intersection(codes):
            codes, moves = [], False
        if codes != [1] or "M" in code or "S" in code or words[0][0] != "G":
            for command in commands_of(code):
                moves &= self._command(command, line)
            moves |= any(g in (0, 1, 2, 3) for g in codes)
        else:
            self.motion = 1
        if not moves:
            return
        if self.extruder != "E":
            words = [("E" if letter == self.extruder else letter, n) for letter, n in words]
        given = {letter: number * self.unit for letter, number in words}
        axes = {axis: given[axis] for axis in AXES if axis in given}
        if axes and len(WITH_AXES.intersection(codes)) > 1:
            self._refuse(code, line, "has two commands that take axes")
        elif 28 in codes:
            self._home(axes.keys() & {"X", "Y"} if axes.keys() & set("XYZ") else "XY", code, line)
        elif len(axes) < sum(letter in AXES for letter, _ in words):
            self._refuse(code, line, "names an axis twice")
        elif not all(abs(value) < 1e9 for value in axes.values()):
            self._refuse(code, line, "has an axis with no number, or with one that is too large")
        elif 52 in codes:
            self.local |= axes
        elif 92 in codes:
            self._set_position(axes or dict.fromkeys(AXES, 0.0), code, line)
        elif axes or given.keys() & {"I", "J"}:
            self._move(axes, given, code, line)

    def _command(self, command: str, line: int) -> bool:
        """Follow or skip one G or M code. Returns whether its line's axis words are a move's."""
        if not (found := re.match(r"([GM])(\d+\.?\d*)", command)):
            if command[0] not in AXES + "FIJR":
                self._skip(command, line)
            return True
        letter, number = found[1], float(found[2])
        if letter == "M" and number in (82, 83):
            self.relative_e = number == 83
        elif letter == "M" or number not in FOLLOWED:
            self._skip(command, line)
            return letter == "M" or number in BESIDE_A_MOVE
        elif number < 4:
            self.motion = int(number)
        elif number < 20:
            self.plane = int(number)
        elif number in (20, 21, 70, 71):
            self.unit = 25.4 if number in (20, 70) else 1.0
        elif number in (90, 91):
            self.relative = number == 91
        elif number in (90.1, 91.1):
            self.absolute_centres = number == 90.1
        return True

    def _skip(self, command: str, line: int) -> None:
        if (effect := effect_of(command)) is Effect.HOMES:
            self.at |= dict.fromkeys("XY", math.nan)
        elif effect is not Effect.NONE:
            self.skipped.append(Skipped(line, command, effect))

    def _home(self, axes: Iterable[str], code: str, line: int) -> None:
        for axis in axes:
            if self.zero[axis]:  # Marlin forgets it now, but LinuxCNC and GRBL do not
                self.skipped.append(Skipped(line, code, Effect.SHIFTS))
            self.at[axis], self.zero[axis] = math.nan, 0.0

    def _offset(self, code: str, line: int) -> None:
        for axis, adds, number in _OFFSET.findall(code):
            if not re.fullmatch(r"[-+]?(\d{1,9}\.?\d*|\.\d+)", number):
                self.skipped.append(Skipped(line, code, Effect.SHIFTS))
                continue
            change = float(number) - (0 if adds else self.local[axis])
            self.local[axis] += change
            self.at[axis] += change * ("MOVE=1" in code)

    def _set_position(self, axes: dict[str, float], code: str, line: int) -> None:
        for axis, value in axes.items():
            if axis == "E":
                self.at[axis] = value
            elif math.isnan(self.at[axis]):
                self._assume(axis, value + self.local[axis], code, line)
            self.zero[axis] = self.at[axis] - value - self.local[axis]

    def _assume(self, axis: str, value: float, code: str, line: int) -> None:
        """Assume a position that the file does not give.

        Where the print starts does not matter, but its parts must lie right to each other.
        """
        self.at[axis] = value
        self.skipped.append(Skipped(line, code, Effect.SHIFTS))

    def _move(self, axes: dict[str, float], given: dict[str, float], code: str, line: int) -> None:
        if self.motion is None:
            raise InputError(f"line {line}: a position comes before any G0 or G1")
        level = self.motion < 2 and "X" not in axes and "Y" not in axes
        for axis in "XY" if self.relative and not level else "":
            if math.isnan(self.at[axis]):
                self._assume(axis, 0.0, code, line)
        before = dict(self.at)
        for axis, value in axes.items():
            relative = self.relative or (axis == "E" and self.relative_e)
            origin = self.at[axis] if relative else self.zero[axis] + self.local[axis]
            self.at[axis] = origin + value
        start, end = complex(before["X"], before["Y"]), complex(self.at["X"], self.at["Y"])
        fed = self.at["E"] - before["E"]
        if level or (start == end and self.motion < 2):
            if fed:
                self.skipped.append(Skipped(line, code, Effect.SWITCHES))
            return
        points, fault = [start, end], self.lost if cmath.isnan(start) else ""
        self.lost = self.lost if cmath.isnan(end) else ""
        if self.motion > 1 and not cmath.isnan(start):
            try:
                points[1:1] = self._arc(start, end, given)
            except InputError as error:
                fault = f"line {line}: {error.cause}"
        self.points += len(points) - 1
        if self.points > MAX_POINTS:
            raise InputError(f"the moves have more than {MAX_POINTS:,} points")
        lifted = "".join(a for a in axes if a in HEIGHTS and abs(self.at[a] - before[a]) > 1e-6)
        stated, rapid = axes.get("E", 0.0) / self.unit, not self.motion
        self.moves.append(Move(line, points, self._heights(), lifted, stated, fed, rapid, fault))

    def _heights(self) -> tuple[float, ...]:
        heights = _HEIGHTS_OF(self.at)
        # Sharing the tuple saves much memory in a long program.
        return (
            self.moves[-1].heights if self.moves and self.moves[-1].heights == heights else heights
        )

    def _arc(self, start: complex, end: complex, given: dict[str, float]) -> list[complex]:
        """The points between its ends."""
        if self.plane != 17:
            raise InputError("an arc is not in the xy plane")
        sense, chord = 1 if self.motion == 3 else -1, end - start
        if start == end and not given.keys() & {"I", "J", "R"}:
            return []
        if "R" in given and chord and 0.49 < abs(given["R"] / chord) < 1e9:
            rise = max(given["R"] ** 2 / abs(chord) ** 2 - 0.25, 0) ** 0.5
            centre = start + chord * complex(0.5, sense * math.copysign(rise, given["R"]))
        else:
            origin = complex(*(self.zero[axis] + self.local[axis] for axis in "XY"))
            base = origin if self.absolute_centres else start
            centre = base + complex(given.get("I", 0), given.get("J", 0))
        first, last = start - centre, end - centre
        if not (first and abs(abs(last) - abs(first)) < 0.05 * abs(first) + 0.005):
            raise InputError("the arc's I, J or R does not fit its ends")
        sweep = sense * cmath.phase(last / first) % math.tau if abs(chord) > 1e-9 else math.tau
        t = np.linspace(0, 1, math.ceil(sweep / ARC_STEP) + 1)[1:-1]
        radii = 1 + t * (abs(last / first) - 1)
        return (centre + first * radii * np.exp(1j * sense * sweep * t)).tolist()
