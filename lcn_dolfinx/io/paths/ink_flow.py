"""Which moves of a G-code program leave ink."""

import re
from bisect import bisect
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.paths.gcode_dialects import Effect, spaced
from lcn_dolfinx.io.paths.gcode_machine import Move, Skipped

_OFF = r"\ S0+(\.0*)?(?![\d.])"
VALVES = {
    "M3": (rf"M[34]\b(?!.*{_OFF})", r"M[345]\b"),
    "M7": (r"M[78]\b", r"M9\b"),
    "M42": (rf"M42\b(?!.*{_OFF})", r"M42\b"),
    "M64": (r"M6[24]\b", r"M6[35]\b"),
    "M101": (r"M101\b", r"M103\b"),
    "M106": (rf"M106\b(?!.*{_OFF})", r"M10[67]\b"),
    "M126": (r"M126\b", r"M127\b"),
    "M380": (r"M380\b", r"M381\b"),
    "M760": (r"M7[56]0\b", r"M7[56]1\b"),
    "SET_PIN": (r"SET_PIN\b(?!.*VALUE=0+(\.0*)?(?![\d.]))", r"SET_PIN\b"),
    "$DO": (r"\$DO.*=\s*1$", r"\$DO.*=\s*0$"),
    "Call togglePress": (r"CALL TOGGLEPRESS\b",) * 2,
}
"""Patterns of the commands that open and that close the flow. The same twice is a toggle."""
_OUTPUT = re.compile(
    r"(?:^M(?:42|6\d|280)\b.*|^M10[67]\b.*(?= P[1-9])|PRESS) (P\d+)|(PIN=\S+)|^\$DO(\S+?)\s*="
)
"""Which of several outputs a command switches."""
LEAST_SHARE = 1 / 8
"""The least share of the moves other than G0 that must feed ink. Less only primes the nozzle."""

type Switches = list[tuple[int, bool]]
"""The number of each line that opens or closes a valve, and which it does."""


class Flow(NamedTuple):
    """The moves that print, and the skipped lines that may switch the flow in their stead."""

    moves: list[Move]
    rivals: list[Skipped]


def flow_by(
    valve: tuple[str, str], switches: Switches, moves: list[Move], skipped: list[Skipped]
) -> Flow:
    """The flow by the user's valve.

    Another command for the same output may be a third way to switch it.
    """
    openings = sum(opens for _, opens in switches)
    if not openings:
        raise InputError(f"no line opens the valve with {valve[0]!r}")
    if 1 < openings == len(switches):
        raise InputError(f"no line closes the valve with {valve[1]!r}")
    own = {(code.partition(" ")[0], _output(code)) for code in map(spaced, map(str.upper, valve))}
    rivals = [
        line
        for line in skipped
        if line.effect is Effect.SWITCHES
        and (line.command.partition(" ")[0], _output(line.command)) in own
    ]
    return Flow(_while_open(moves, switches), rivals)


def flow_of(moves: list[Move], skipped: list[Skipped], notes: Counter[str]) -> Flow:
    """The flow by E, or else by a known valve, or by the kind of move."""
    slow, fed = [move for move in moves if not move.rapid], _fed(moves)
    lines = [line for line in skipped if line.effect is Effect.SWITCHES]
    valves, rivals = _valves(lines)
    if fed and len(fed) >= LEAST_SHARE * len(slow):
        _note_other_inks(slow, fed, valves, notes)
        return Flow(fed, [])
    if wet := _by_valve(slow, valves, notes):
        return Flow(wet, rivals)
    if fed:
        raise InputError(
            f"E advances in only {len(fed)} of {len(slow)} moves, the last in line {fed[-1].line}; "
            "if a valve switches the flow, give its two commands in valve"
        )
    notes["nothing switches the flow, so every move but G0 and hops prints; else set valve"] += 1
    # What is opened again and again is closed by a command that is not known.
    unclosed = {line for own in valves.values() if not _cycles(own) for line, _ in own[2:]}
    return Flow(_without_hops(slow), rivals + [line for line in lines if line.line in unclosed])


def _note_other_inks(
    moves: list[Move], fed: list[Move], valves: dict[str, Switches], notes: Counter[str]
) -> None:
    """A valve whose moves are mostly without E serves another nozzle, or a lamp."""
    for name, switches in valves.items():
        if _cycles(switches) and not name.startswith("M106"):
            wet = {move.line for move in _while_open(moves, switches)}
            if len(wet - {move.line for move in fed}) > 0.75 * len(wet):
                cause = f"the moves with {name} on (line {switches[0][0]}) have no E"
                notes[f"{cause}, and are left out; if they print, set valve"] += 1


def _fed(moves: list[Move]) -> list[Move]:
    stating = [move for move in moves if move.stated]
    if all(move.stated == 1 for move in stating):  # a Hyrel's flag, and no amount
        return [move for move in moves if move.stated or move.fed > 0]
    lengths, stated, fed = np.array([(m.length, m.stated, m.fed) for m in stating]).T
    rising, falling = lengths[fed > 0].sum(), lengths[(fed < 0) & (stated > 0)].sum()
    idle = lengths[fed <= 0].sum()
    # A relative E is in proportion to the length of its move.
    rates = stated / np.maximum(lengths, 1e-9)
    usual = np.quantile(rates, 0.5, weights=lengths + 1e-12, method="inverted_cdf")
    relative = lengths[abs(rates - usual) < usual / 4].sum() > 0.9 * lengths.sum()
    # Wiping the nozzle draws E back too, but over short ways.
    if falling > rising / 2 or idle > (0.1 if relative else 3) * rising:
        first = stating[int(np.argmax(lengths * (fed <= 0) >= lengths[fed <= 0].mean()))]
        raise InputError(
            f"E falls or stands still during many long moves, as in line {first.line}; "
            "if E is relative, add the line M83 at the top"
        )
    return [move for move in moves if move.fed > 0]


def _valves(lines: list[Skipped]) -> tuple[dict[str, Switches], list[Skipped]]:
    """The switches of each known valve, and the other lines."""
    valves: dict[str, Switches] = defaultdict(list)
    others = []
    for line in lines:
        for name, (opens, closes) in VALVES.items():
            if (opened := re.match(opens, line.command)) or re.match(closes, line.command):
                own = valves[f"{name} {_output(line.command)}".strip()]
                is_toggled = opens == closes and bool(own) and own[-1][1]
                own.append((line.line, bool(opened) and not is_toggled))
                break
        else:
            others.append(line)
    return valves, others


def _output(command: str) -> str:
    found = _OUTPUT.search(command)
    return found[found.lastindex or 0] if found else ""


def _cycles(switches: Switches) -> int:
    return sum(was_open and not opens for (_, was_open), (_, opens) in pairwise(switches))


def _by_valve(moves: list[Move], valves: dict[str, Switches], notes: Counter[str]) -> list[Move]:
    wet = {name: _while_open(moves, switches) for name, switches in valves.items()}
    cycles = {name: _cycles(valves[name]) for name in wet if wet[name]}
    # What is switched on just once beside a busier valve is a lamp, and M106 alone is a fan.
    least = 2 if max(cycles.values(), default=0) > 1 else 1
    names = [name for name, count in cycles.items() if count >= (2 if "M106" in name else least)]
    if not names:
        return []
    for name in names:
        if [move.line for move in wet[name]] != [move.line for move in wet[names[0]]]:
            first, second = (f"{n} (line {valves[n][0][0]})" for n in (names[0], name))
            raise InputError(
                f"both {first} and {second} may switch the flow; give the two commands "
                "that open and close it in valve"
            )
    if all("M106" in name for name in names):
        notes["the fan's code M106 is taken to open the valve; if it does not, set valve"] += 1
    return wet[names[0]]


def _while_open(moves: list[Move], switches: Switches) -> list[Move]:
    lines, states = [line for line, _ in switches], [False, *(opens for _, opens in switches)]
    return [move for move in moves if states[bisect(lines, move.line)]]


def _without_hops(moves: list[Move]) -> list[Move]:
    """A hop slopes, or is higher than a later move, or is the way to the parking place."""
    level = [move for move in moves if "Z" not in move.lifted and (move.length or move.fault)]
    heights = np.array([sum(move.heights) for move in level]).round(4)
    kept = heights <= np.minimum.accumulate(heights[::-1])[::-1]
    if len(level) > 2 and heights[-1] > heights[-3]:
        kept &= heights < heights[-1]
    return [move for move, keep in zip(level, kept, strict=True) if keep or move.fault]
