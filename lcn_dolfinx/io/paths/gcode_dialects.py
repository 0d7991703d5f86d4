"""What the lines of a G-code program mean, in the dialects of printers and motion stages."""

import re
from collections.abc import Iterator
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from lcn_dolfinx.base.errors import InputError


class Dialect(NamedTuple):
    """What the user says about a program. docs/inputs.md has the meaning of each."""

    valve: tuple[str, str] | None = None
    ignore: tuple[str, ...] = ()
    extruder: str | None = None


class Effect(Enum):
    """What a line that is not followed may do. The values go into messages."""

    NONE = ""
    HOMES = "moves the nozzle"
    SWITCHES = "may switch the flow"
    SHIFTS = "may shift the coordinates"
    DISTORTS = "turns, scales or mirrors the coordinates"
    REPEATS = "repeats other lines or jumps to them"
    UNKNOWN = "is not understood"


_COMMENT = re.compile(r"\((?:[^()]|\([^()]*\))*+\)|(?:[;(']|//).*|^\s*[#%].*")
_BLOCKS = {"*/": re.compile(r"/\*"), "ENDDFS": re.compile(r"(?i)^\s*DFS\s")}
"""The end and the start of a comment of many lines, and of the body of a subroutine."""
_BARE = re.compile(r"G\d(?: [A-Z][-.\d]+)++")
_NUMBERING = re.compile(r"^\s*N\d+|\*\d+\s*$")
_VARIABLE_FEED = re.compile(r"(?<![A-Z])F\s*(\$\w+|#\d+|\[[^]]*\]|\{[^}]*\})")
_KEYWORDS = {"RAPID": "G0", "LINEAR": "G1", "CW": "G2", "CCW": "G3", "ENGLISH": "G20"}
_KEYWORDS |= {"METRIC": "G21", "HOME": "G28", "ABSOLUTE": "G90", "INCREMENTAL": "G91"}
_KEYWORDS |= {"ABS": "G90", "INC": "G91"}
_KEYWORD = re.compile(rf"\b({'|'.join(_KEYWORDS)})\b(?!\s*=)")
_WORD = re.compile(r"([A-Z])\s*([-+]?(?:\d+\.?\d*|\.\d+))?\s*")
_WORDS = re.compile(f"(?![A-Z]{{2}}|M11[78])(?:{_WORD.pattern})++")

_EFFECTS = {
    Effect.REPEATS: r"""
        (END)?(REPEAT|RPT|WHILE)\b | (FOR|NEXT|GOTO)\b | O\s*(\d+|<.*>)\s*[A-Z]
        | M(47|99|808)\b | M9[78]\s*P\s*\d | G65\b.*P | SDCARD_LOOP
    """,
    Effect.DISTORTS: r"""
        G(4[12]|51|68|8[34]|151)\b | G16\b(?!\ X\ Y\b) | M(579|605\ S[23])\b
        | G10\ L2\b.*\ R(?!0+\.?0*(\ |$)) | (SECONDARY|SCALE\w*|MIRROR\w*|ROTAT\w*)\b
    """,
    Effect.SHIFTS: r"""
        G(5[3-9]|92\.\d|82)\b | G10\b.*[XY] | M(2|30|92|12[01]|206|428)\b | M(6|218|290)\b.*[XY]
        | POSOFFSET | SET_(KINEMATIC_POSITION|SKEW|DUAL_CARRIAGE) | END\ PROGRAM
    """,
    Effect.HOMES: r"""
        G(12|2[679]|3[0-9]|80|280|380)\b | _?(PRINT_(START|END)|(START|END)_PRINT)\b
        | (BED_MESH_CALIBRATE|QUAD_GANTRY_LEVEL|Z_TILT_ADJUST)\b | \$H[XYZ]?$
    """,
    Effect.NONE: r"""
        G([489]|1[015-6]|4[0349]|50|6[014-79]|7[56]|9[3-5]|10[89]|130|359|36[01]|392)\b
        | M([016]|1[78]|7[35-7]|8[0-4]|10[459]|11[04578]|14[01]|19[01]|20[0-57-9]|211|22[0169])\b
        | M(290|30[02]|40[0-2]|420|486|50[013]|555|572|593|600|660|703|72[12]|756|862|90[07])\b
        | T\s*-?\d(?!.*\b[XY]) | S[\d.]*[1-9] | O\d+$ | \$X$ | CALL\ SETPRESS\b
        | \$(?![DA]O|W[O\[]|J=)[\w\[\].]+\s*=
        | (ENDDFS|DVAR|DWELL|ENABLE|DISABLE|PRIMARY|SECONDS|MINUTES|VELOCITY|RAMP|WAIT|ROUNDING)\b
        | (MSG|FILE(OPEN|CLOSE)|COMM(INIT|SET)|EXCLUDE_OBJECT|TIMELAPSE_|STATUS_|BED_MESH_)
        | SET_(VELOCITY_LIMIT|PRESSURE_ADVANCE|PRINT_STATS_INFO|HEATER_TEMPERATURE|RETRACTION)\b
        | SET_(DISPLAY_TEXT|LED|INPUT_SHAPER|IDLE_TIMEOUT|TMC_CURRENT|FILAMENT_SENSOR)\b
        | (TEMPERATURE_WAIT|TURN_OFF_HEATERS|ACTIVATE_EXTRUDER|RESPOND|PAUSE|CLEAR_PAUSE)\b
    """,
    Effect.SWITCHES: r"""
        M(?!(98|32)\b)[\d.]+(?![\d.]|.*\b[XY]\s*[-+.\d]) | SET_(PIN|SERVO|FAN_SPEED)\b
        | \$[DAW]O | PSO | CALL\ TOGGLEPRESS\b | S[0.]+$
    """,
}
_PATTERNS = {effect: re.compile(text, re.VERBOSE) for effect, text in _EFFECTS.items()}


def runnable(text: str) -> Iterator[tuple[int, str]]:
    """The lines with their numbers, without comments of many lines and subroutines' bodies."""
    blocks = {end: start for end, start in _BLOCKS.items() if end in text.upper()}
    end, opened = "", 0
    for number, line in enumerate(text.split("\n"), 1):
        kept = ""
        for closing, start in {} if end else blocks.items():
            if found := start.search(re.split(";|//", line, maxsplit=1)[0]):
                kept, line, end, opened = (
                    line[: found.start()],
                    line[found.end() :],
                    closing,
                    number,
                )
                break
        if end:
            _, closes, line = line.upper().partition(end)
            end = "" if closes else end
        yield number, kept + line
    if end:
        raise InputError(f"what starts in line {opened} does not end with {end}")


def code_of(line: str) -> str:
    """A line in capitals, without its comments and its number, and with G codes for keywords."""
    if _BARE.fullmatch(line):  # most lines are, and this is much quicker
        return line
    code = _NUMBERING.sub("", _COMMENT.sub(" ", line).upper()).strip()
    if _KEYWORD.match(code):
        code = _KEYWORD.sub(lambda found: _KEYWORDS[found[1]], code)
    return _VARIABLE_FEED.sub("", code)


def words_of(code: str) -> list[tuple[str, float]] | None:
    """The letters and numbers of plain G-code, with NaN for a letter alone."""
    if not _WORDS.fullmatch(code):
        return None
    return [(letter, float(number or "nan")) for letter, number in _WORD.findall(code)]


def spaced(code: str) -> str:
    """The code with one space between words, and no zero before the number of a G or M code."""
    if words_of(code):
        code = " ".join(letter + number for letter, number in _WORD.findall(code))
    return re.sub(r"\b([GM])0+(?=\d)", r"\1", " ".join(code.split()))


def commands_of(code: str) -> list[str]:
    """A line's `spaced` commands. Beside a move, S is one too: it sets the power of M3."""
    if not words_of(code):
        return [spaced(code)]
    code = re.sub(r"\b(S[\d.]+) (.*\bM[34])\b", r"\2 \1", spaced(code))
    commands = []
    for command in re.split(r" (?=[GM]\d)", code):
        power = re.fullmatch(r"((?:G[0-3]\b|[XYZF]).*?) (S[\d.]+)(.*)", command)
        commands += [power[1] + power[3], power[2]] if power else [command]
    return commands


def effect_of(command: str) -> Effect:
    """The effect of one `spaced` command that the machine does not follow."""
    return next((e for e, pattern in _PATTERNS.items() if pattern.match(command)), Effect.UNKNOWN)


def starts_with(code: str, start: str) -> bool:
    """Whatever the case, the spaces and the zero of M05, but M6 is not the start of M64."""
    code, start = _squeezed(code), _squeezed(start)
    return code.startswith(start) and not re.match(r"[\d.]", code[len(start) :])


@lru_cache(64)
def _squeezed(code: str) -> str:
    return re.sub(r"([GM])0+(?=\d)", r"\1", "".join(code.upper().split()))
