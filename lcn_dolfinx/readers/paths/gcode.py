"""The layers of the sheet that a G-code program prints."""

import re
from bisect import bisect
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_GCODE_BYTES
from lcn_dolfinx.readers.paths.codes import Dialect, Effect, code_of, runnable, starts_with
from lcn_dolfinx.readers.paths.flow import Switches, flow_of
from lcn_dolfinx.readers.paths.layers import stacked, support_test
from lcn_dolfinx.readers.paths.machine import HEIGHTS, Machine, Move, Skipped
from lcn_dolfinx.readers.paths.strokes import Strokes, numbered_layer
from lcn_dolfinx.readers.text import read_text

_LAYER = re.compile(
    r"(?i)\s*(?:[;(']|//)\s*"
    r"(?:layer[ :]+(-?\d+)\s*(?:[,):/]|of\b|$)|(?:layer_change|change_layer)\s*$)"
)
_FEATURE = re.compile(r"(?i)\s*;\s*(?:type:|feature[: ])(.*)")
_AID = r"skirt|brim|support|tower|pillar|shield|raft|prim(?:e|ing)\b|purge|intro line"
_AID_FEATURE, _AID_MOVE = re.compile(f"(?i){_AID}"), re.compile(rf"(?i)\S\s*;\s*({_AID})")
_EXPONENT = re.compile(r"[A-Z][-+.\d]*\de[-+]\d")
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
    switches: Switches | None
    marks: list[tuple[int, int]] = field(default_factory=list)
    aids: list[tuple[int, bool]] = field(default_factory=lambda: [(0, False)])
    tools: list[tuple[int, str]] = field(default_factory=lambda: [(0, "0")])


def read_gcode(path: Path, layer: str | None, dialect: Dialect) -> Strokes:
    """In millimetres."""
    program, notes = _run(read_text(path, MAX_GCODE_BYTES, legacy=True), dialect), Counter[str]()
    skipped = program.machine.skipped
    _refuse([line for line in skipped if line.effect is Effect.REPEATS])
    flow = flow_of(program.machine.moves, skipped, program.switches, notes)
    moves = [move for move in flow.moves if not _at(program.aids, move)]
    if len(moves) < len(flow.moves):
        notes["what the comments call a skirt, a brim, a support or priming is left out"] += 1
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
    program = Program(Machine((dialect.extruder or "E").upper()), [] if dialect.valve else None)
    machine, marks, aids = program.machine, program.marks, program.aids
    for number, line in runnable(text):
        if named := _LAYER.match(line):
            marks.append((number, int(named[1]) if named[1] else len(marks)))
        elif feature := _FEATURE.match(line):
            aids.append((number, bool(_AID_FEATURE.search(feature[1]))))
        elif ";" in line and _AID_MOVE.search(line):
            aids += [(number, True), (number + 1, aids[-1][1])]
        code = code_of(line)
        if not code or any(starts_with(code, start) for start in dialect.ignore):
            continue
        if tool := re.fullmatch(r"T\s*(\d+)", code):
            program.tools.append((number, tool[1]))
        before = len(machine.skipped)
        if "e" in line and code[0] in "GXY" and _EXPONENT.search(line.partition(";")[0]):
            machine.refuse(line.strip(), number, "has an exponent, which printers read as E")
        else:
            machine.run(code, number)
        if dialect.valve and program.switches is not None:
            is_open = bool(program.switches) and program.switches[-1][1]
            opens, closes = (starts_with(code, start) for start in dialect.valve)
            if opens or closes:
                toggles = dialect.valve[0] == dialect.valve[1]
                program.switches.append((number, not is_open if toggles else _opens(code, dialect)))
                del machine.skipped[before:]
    if dialect.valve and not any(opens for _, opens in program.switches or ()):
        raise InputError(f"no line opens the valve with {dialect.valve[0]!r}")
    return program


def _opens(code: str, dialect: Dialect) -> bool:
    """Where one of the valve's commands is the start of the other, the longer decides."""
    fitting = [start for start in dialect.valve or () if starts_with(code, start)]
    return max(fitting, key=len) == (dialect.valve or ("",))[0]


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
    """Only before the sheet may a move start from a place that the file does not give."""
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
    """By their comments, or else by their heights."""
    for move in moves:
        if other := move.lifted.replace("Z", ""):
            raise InputError(
                f"line {move.line}: axis {other[0]} moves during a printed line; if it feeds "
                f'the ink, give extruder = "{other[0]}"'
            )
    groups = defaultdict(list)
    if len(program.marks) > 1 and program.marks[0][0] < moves[0].line:
        for move in moves:
            groups[float(_at(program.marks, move))].append(move)
        return [groups[mark] for mark in sorted(groups)]
    heights = np.array([move.heights for move in moves]).round(4)
    if len(axes := np.flatnonzero(np.ptp(heights, axis=0))) > 1:
        raise InputError(
            f"the heights of both axis {HEIGHTS[axes[0]]} and axis {HEIGHTS[axes[1]]} change "
            "between printed lines; choose one nozzle by giving its commands in valve"
        )
    for move, height in zip(moves, heights[:, axes].sum(axis=1).tolist(), strict=True):
        groups[height].append(move)
    levels = [groups[height] for height in sorted(groups)]
    layers = stacked([_lines(level) for level in levels])
    return [sorted(move for k in layer for move in levels[k]) for layer in layers]


def _lines(moves: list[Move]) -> list[Floats]:
    lines: list[list[complex]] = []
    for move in moves:
        if lines and lines[-1][-1] == move.points[0]:
            lines[-1] += move.points[1:]
        else:
            lines.append(list(move.points))
    return [np.column_stack([np.real(line), np.imag(line)]) for line in lines]
