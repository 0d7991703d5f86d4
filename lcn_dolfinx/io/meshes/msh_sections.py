"""The sections of a ``.msh`` file as streams of numbers, the same for text and binary."""

import re
import warnings

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError

_OPENING = re.compile(rb"^[ \t]*\$(\w{1,40})[ \t\r]*\n", re.MULTILINE)


def split(data: bytes) -> dict[str, bytes]:
    """The contents of the sections by name."""
    sections: dict[str, bytes] = {}
    at = 0
    while opening := _OPENING.search(data, at):
        name = opening[1].decode()
        at = data.find(b"$End" + opening[1], opening.end())
        if at < 0:
            raise InputError(f"the file is truncated: ${name} has no $End{name}")
        if name in sections and name in ("MeshFormat", "Entities", "Nodes", "Elements"):
            raise InputError(f"the file has more than one ${name} section")
        sections[name] = data[opening.end() : at]
        at += 1
    return sections


class Stream:
    """The numbers of one section. Each count is checked against what is left before it is used.

    Args:
        name: The section's name.
        body: Its contents.
        order: ``"<"`` or ``">"`` for the byte order of a binary file, or ``""`` for text.
        size: The bytes of a ``size_t`` in a binary file.
    """

    def __init__(self, name: str, body: bytes, order: str, size: int) -> None:
        self.damaged = InputError(f"the ${name} section is truncated or damaged")
        self.order, self.at = order, 0
        self._codes = {"int": "i4", "size": f"u{size}", "real": "f8"}
        self._body = body
        self._numbers = np.empty(0)
        if not order and not body.isspace():
            try:
                # Before NumPy 2.3 a word that is not a number only warns.
                with warnings.catch_warnings(action="error"):
                    self._numbers = np.fromstring(body, sep=" ")
            except (ValueError, DeprecationWarning):
                comma = re.search(rb"\d,\d", body)
                cause = f"${name} has commas; separate with spaces and write decimals with a point"
                raise (InputError(cause) if comma else self.damaged) from None

    def left(self, kind: str) -> int:
        """How many more numbers of a kind (``int``, ``size`` or ``real``) there is room for."""
        if self.order:
            return (len(self._body) - self.at) // int(self._codes[kind][1:])
        return len(self._numbers) - self.at

    def reals(self, count: int) -> Floats:
        return self._take("real", count).astype(np.float64)

    def integers(self, kind: str, count: int) -> Ints:
        return self.whole(self._take(kind, count))

    def whole(self, values: np.ndarray) -> Ints:
        """The values as integers, which they must be."""
        if not self.order and not ((np.abs(values) < 2**53) & (values == np.floor(values))).all():
            raise self.damaged
        return values.astype(np.int64)

    def one(self, kind: str) -> int:
        return int(self.integers(kind, 1)[0])

    def peek(self, count: int) -> Ints:
        """Up to `count` of the next integers, which stay to be read."""
        at, values = self.at, self.integers("int", min(count, self.left("int")))
        self.at = at
        return values

    def numbered_points(self, count: int) -> tuple[Ints, Floats]:
        """Records of an integer and three reals."""
        if not self.order:
            rows = self.reals(4 * count).reshape(-1, 4)
            return self.whole(rows[:, 0]), rows[:, 1:]
        record = np.dtype([("number", self.order + "i4"), ("point", self.order + "f8", 3)])
        records = self._take("int", 7 * count).view(record)
        return records["number"].astype(np.int64), records["point"].astype(np.float64)

    def parametric_points(self, count: int) -> tuple[Ints, Floats]:
        """Numbered points, each followed by its entity's dimension and tag, and by u or u and v."""
        # Lengths are in integers, of which a binary real takes two.
        real = 2 if self.order else 1
        words = self._take("int", self.left("int"))
        starts, at = [], 0
        for _ in range(count):
            starts.append(at)
            at += 3 + 3 * real
            if at > len(words) or (dim := words[at - 2]) not in (0, 1, 2, 3):
                raise self.damaged
            at += real * (int(dim) % 3)
        if at != len(words):
            raise self.damaged
        records = words[np.array(starts, dtype=np.int64)[:, None] + np.arange(1 + 3 * real)]
        points = np.ascontiguousarray(records[:, 1:]).view(self.order + "f8")
        return self.whole(records[:, 0]), points.astype(np.float64)

    def finish(self) -> None:
        """Refuse leftovers: a count that is too small would otherwise drop part of the mesh."""
        if self._body[self.at :].strip() if self.order else self.left("int"):
            raise self.damaged

    def _take(self, kind: str, count: int) -> np.ndarray:
        if not 0 <= count <= self.left(kind):
            raise self.damaged
        if self.order:
            values = np.frombuffer(self._body, self.order + self._codes[kind], count, self.at)
            self.at += values.nbytes
            return values
        self.at += count
        return self._numbers[self.at - count : self.at]
