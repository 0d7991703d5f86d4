"""The layers of the sheet that a G-code program prints."""

import re
from bisect import bisect
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_GCODE_BYTES
from lcn_dolfinx.io.paths.gcode_dialects import (
    Dialect,
    Effect,
    code_of,
    commands_of,
    runnable,
    starts_with,
    words_of,
)
from lcn_dolfinx.io.paths.gcode_machine import HEIGHTS, Machine, Move, Skipped
from lcn_dolfinx.io.paths.ink_flow import Switches, flow_by, flow_of
from lcn_dolfinx.io.paths.layers import MOST_SLOPING, Support, stacked, support_test
from lcn_dolfinx.io.paths.strokes import Strokes, numbered_layer
from lcn_dolfinx.io.text import read_text

_LAYER = re.compile(
    r"(?i)\s*(?:[;(']|//)\s*"
    r"(?:layer[ :]+(-?\d{1,9})\s*(?:[,):/]|of\b|$)|(?:layer_change|change_layer)\s*$)"
)
_FEATURE = re.compile(r"\s*;\s*(?:(?i:type:|feature:)|feature (?=[a-z ]+$))(.*)")
_AID = r"\b(?:skirt|brim|support|tower|pillar|shield|raft|prim(?:e|ing)\b|purge|intro line|ironing)"
_AID_FEATURE, _AID_MOVE = re.compile(f"(?i){_AID}"), re.compile(rf"(?i)\S\s*;\s*{_AID}")
MERGED = 0.7
"""The share by which lines lie on others under the same comment, if they are another layer."""
_REMEDIES = {
    Effect.SWITCHES: "if it does, give the two commands in valve, and if not, list it in ignore",
    Effect.SHIFTS: "if it does not, list it in ignore",
    Effect.DISTORTS: "have the program written with plain coordinates",
    Effect.REPEATS: "have the program written with all its moves in order",
    Effect.UNKNOWN: "if it switches the flow, give it in valve; if it does not move the nozzle "
    "either, list it in ignore",
}


@dataclass
class Program:
    """A program that was run. Its lists have the number of a line and what holds from there on.

    Attributes:
        marks: The layer that a comment names.
        aids: Whether comments say that this is a skirt, a brim or the like.
    """

    machine: Machine
    switches: Switches = field(default_factory=list)
    marks: list[tuple[int, int]] = field(default_factory=list)
    aids: list[tuple[int, bool]] = field(default_factory=lambda: [(0, False)])
    tools: list[tuple[int, str]] = field(default_factory=lambda: [(0, "0")])

    def read_comment(self, line: str, number: int) -> None:
        if named := _LAYER.match(line):
            self.marks.append((number, int(named[1]) if named[1] else len(self.marks)))
        elif feature := _FEATURE.match(line):
            self.aids.append((number, bool(_AID_FEATURE.search(feature[1]))))
        elif ";" in line and _AID_MOVE.search(line):
            self.aids += [(number, True), (number + 1, self.aids[-1][1])]

    def switch(self, valve: tuple[str, str], code: str, number: int) -> None:
        """Follow a command of the valve.

        Where one of its two is the start of the other, the longer decides.
        """
        commands = [code, *commands_of(code)]
        if fitting := [start for start in valve if any(starts_with(c, start) for c in commands)]:
            is_toggled = valve[0] == valve[1] and bool(self.switches) and self.switches[-1][1]
            self.switches.append((number, max(fitting, key=len) == valve[0] and not is_toggled))


def read_gcode(path: Path, layer: str | None, dialect: Dialect) -> Strokes:
    """The strokes of a program, in millimetres."""
    program, notes = _run(read_text(path, MAX_GCODE_BYTES), dialect), Counter[str]()
    switching = {line for line, _ in program.switches}
    skipped = [
        line
        for line in program.machine.skipped
        if line.line not in switching and not _is_ignored(line.command, dialect)
    ]
    _refuse([line for line in skipped if line.effect is Effect.REPEATS])
    if dialect.valve:
        flow = flow_by(dialect.valve, program.switches, program.machine.moves, skipped)
    else:
        flow = flow_of(program.machine.moves, skipped, notes)
    moves = [move for move in flow.moves if not _at(program.aids, move)]
    if len(moves) < len(flow.moves):
        notes["what the comments call a skirt, a brim, a support or priming is left out"] += 1
    if flow.moves and not moves:
        line = max(line for line, is_aid in program.aids if is_aid and line <= flow.moves[-1].line)
        raise InputError(f"comments, as in line {line}, call all that prints a skirt or a support")
    if not moves:
        _refuse([line for line in skipped if line.effect is Effect.UNKNOWN])
        raise InputError("no move prints: none advances E, has an open valve or is a G1")
    layers = _layers(_known(_without_priming(moves, program, notes), notes), program)
    strokes = numbered_layer([_lines(own) for own in layers], layer, notes)

    chosen = layers[int(layer or 0)]
    first, last = min(own[0].line for own in layers), chosen[-1].line
    doubts = [line for line in skipped if line.effect is not Effect.SWITCHES] + flow.rivals
    _refuse([d for d in doubts if (0 if d.effect is Effect.DISTORTS else first) < d.line <= last])
    if unknown := [line for line in skipped if line.effect is Effect.UNKNOWN]:
        more = f" and {len(unknown) - 1} more outside the layer" if unknown[1:] else ""
        notes[f"{_named(unknown[0])}{more}: not understood, and taken to change nothing"] += 1
    if len({_at(program.tools, move) for move in chosen}) > 1:
        notes["several tools print this layer, and all their inks are read as one"] += 1
    return strokes


def _run(text: str, dialect: Dialect) -> Program:
    program = Program(Machine((dialect.extruder or "E").upper()))
    for number, line in runnable(text):
        program.read_comment(line, number)
        code = code_of(line)
        # Plain G-code is always run, since a move may share its line with an ignored command.
        if not code or (_is_ignored(code, dialect) and not words_of(code)):
            continue
        program.machine.run(code, number)
        if tool := re.fullmatch(r"T\s*(\d+)", code):
            program.tools.append((number, tool[1]))
        if dialect.valve:
            program.switch(dialect.valve, code, number)
    return program


def _is_ignored(code: str, dialect: Dialect) -> bool:
    return any(starts_with(code, start) for start in dialect.ignore)


def _at[T](changes: list[tuple[int, T]], move: Move) -> T:
    return changes[bisect(changes, move.line, key=lambda change: change[0]) - 1][1]


def _refuse(lines: list[Skipped]) -> None:
    if lines:
        line = min(lines)
        raise InputError(f"{_named(line)} {line.effect.value}; {_REMEDIES[line.effect]}")


def _named(line: Skipped) -> str:
    return f"line {line.line} ({line.command[:40]})"


def _without_priming(moves: list[Move], program: Program, notes: Counter[str]) -> list[Move]:
    """What comes before the first layer's comment is start code, unless the sheet lies on it."""
    start = bisect(moves, program.marks[0][0] if program.marks else 0, key=lambda move: move.line)
    if start in (0, len(moves)):
        return moves
    first = _at(program.marks, moves[start])
    early = _lines([move for move in moves[:start] if move.length])
    sheet = _lines([m for m in moves[start:] if m.length and _at(program.marks, m) == first])
    if early and sheet and support_test(sheet)(sheet, early):
        program.marks.insert(0, (0, min(mark for _, mark in program.marks) - 1))
        return moves
    notes["what prints before the first layer's comment is taken as priming, and left out"] += 1
    return moves[start:]


def _known(moves: list[Move], notes: Counter[str]) -> list[Move]:
    """The moves from known places.

    Only before the sheet may one start from a place that the file does not give.
    """
    known: list[Move] = []
    for move in moves:
        if move.fault:
            raise InputError(move.fault)
        if move.length:
            known.append(move)
        elif np.isnan(move.points).any():
            cause = f"line {move.line} prints from a place that the file does not give"
            if known:
                raise InputError(cause)
            if move is moves[0]:
                notes[f"{cause}, and is left out"] += 1
    if not known:
        raise InputError("no move prints from a place that the file gives")
    return known


def _layers(moves: list[Move], program: Program) -> list[list[Move]]:
    """The moves in layers, by their comments, or else by their heights."""
    for move in moves:
        if other := move.lifted.replace("Z", ""):
            raise InputError(
                f"line {move.line}: axis {other[0]} moves during a printed line; if it feeds "
                f'the ink, give extruder = "{other[0]}"'
            )
    marked = defaultdict(list)
    if program.marks and program.marks[0][0] < moves[0].line:
        for move in moves:
            marked[_at(program.marks, move)].append(move)
    if len(marked) > 1:
        return [layer for mark in sorted(marked) for layer in _unmerged(marked[mark])]
    sloping = [move for move in moves if move.lifted]
    if sloping and _length(sloping) > MOST_SLOPING * _length(moves):
        if marked:
            return [moves]
        raise InputError(
            f"Z changes along the printed lines, as in line {sloping[0].line}, so it gives no "
            "layers; start each layer with a comment such as ;LAYER:0"
        )
    if len(axes := _changing(moves)) > 1:
        raise InputError(
            f"the heights of both axis {axes[0]} and axis {axes[1]} change "
            "between printed lines; choose one nozzle by giving its commands in valve"
        )
    return _by_height(moves)


def _unmerged(moves: list[Move]) -> list[list[Move]]:
    """What follows a layer's comment is several layers if the next comment was not recognized."""
    is_plain = len(_changing(moves)) == 1 and not any(move.lifted for move in moves)
    return _by_height(moves, support_test(_lines(moves), MERGED)) if is_plain else [moves]


def _changing(moves: list[Move]) -> list[str]:
    """The axes of height that differ between them."""
    heights = np.array([*{move.heights for move in moves}]).round(4)
    return [HEIGHTS[k] for k in np.flatnonzero(np.ptp(heights, axis=0))]


def _by_height(moves: list[Move], lies_on: Support | None = None) -> list[list[Move]]:
    groups = defaultdict(list)
    for move in moves:
        groups[round(sum(move.heights), 4)].append(move)
    levels = [groups[height] for height in sorted(groups)]
    # No layer is printed under an earlier one, so this axis points down.
    if all(lower[0].line > upper[-1].line for lower, upper in pairwise(levels)):
        levels.reverse()
    layers = stacked([_lines(level) for level in levels], lies_on)
    return [sorted(move for k in layer for move in levels[k]) for layer in layers]


def _length(moves: list[Move]) -> float:
    return sum(move.length for move in moves)


def _lines(moves: list[Move]) -> list[Floats]:
    lines: list[list[complex]] = []
    for move in moves:
        if lines and lines[-1][-1] == move.points[0]:
            lines[-1] += move.points[1:]
        else:
            lines.append(list(move.points))
    return [np.column_stack([np.real(line), np.imag(line)]) for line in lines]
