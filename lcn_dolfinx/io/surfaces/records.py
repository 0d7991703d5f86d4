"""What the files of surfaces share: text, and records of numbers."""

from array import array
from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_TARGET_BYTES
from lcn_dolfinx.io.text import read_text

type Polygons = tuple[Floats, Ints, Ints]
"""The points, the vertex numbers of all faces in a row, and how many each face has."""

MISCOUNTED = "the numbers do not fit the counts in the header; is the file truncated?"


def text_of(path: Path) -> str:
    return read_text(path, MAX_TARGET_BYTES)


def unreadable(number: int, line: str, kind: str) -> InputError:
    hint = "write decimal points" if "," in line else "is the file truncated?"
    return InputError(f"line {number} is not {kind} ({line.strip()[:40]!r}); {hint}")


def numbers(lines: list[str], first: int = 1) -> tuple[Floats, Ints]:
    """All numbers in a row, and how many each line has. The first line has the number `first`."""
    values, counts = array("d"), array("q")
    for number, line in enumerate(lines, first):
        counts.append(len(words := line.split()))
        try:
            values.extend(map(float, words))
        except ValueError:
            raise unreadable(number, line, "a row of numbers") from None
    return np.array(values), np.array(counts)


def whole(values: np.ndarray) -> Ints:
    if not ((abs(values) < 2**53) & (values == np.floor(values))).all():
        raise InputError("a count or the number of a vertex is not a whole number")
    return values.astype(np.int64)
