"""What the rows of tables and of grids share."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.readers.tables.cells import Cells, Line, is_missing, is_text

_UNIT = re.compile(r"[(\[/]\s*([^)\]]*)[)\]]?$|[_ ](deg|degrees?|rad|radians?|mm|cm|um|m|c|k)$")


def column_name(cell: str) -> str:
    return _UNIT.sub("", cell[:100].lower()).strip()


def trimmed(row: list[str]) -> list[str]:
    while row and not row[-1]:
        row.pop()
    return row


def without_footer(cells: Cells, lines: list[Line]) -> list[Line]:
    """Drop closing remarks: last lines that are one cell of words."""
    end = len(lines)
    for index in reversed(range(1, len(lines))):
        row = trimmed(cells.split(lines[index]))
        if not row:
            continue
        if not (is_text(row[0]) and row[0][:3].isalpha()):
            break
        if len(row) > 1 and (cells.delimiter != " " or not is_text(row[1])):
            break
        end = index
    return lines[:end]


def unused_columns(
    header: Sequence[str], rows: Iterable[list[str]], used: Iterable[int]
) -> list[str]:
    """The other columns that hold anything: each by its name, or else as ``column 4``."""
    known, found = set(used), set[int]()
    for row in rows:
        found.update(k for k, cell in enumerate(row) if k not in known and not is_missing(cell))
    return ["".join(header[k : k + 1]) or f"column {k + 1}" for k in sorted(found)]


def warn_of_unused(path: str | Path, names: Sequence[str], advice: str) -> None:
    if names:
        listed = ", ".join(repr(name[:40]) for name in names[:8]) + ", ..." * (len(names) > 8)
        verb = "is" if len(names) == 1 else "are"
        log.warning(f"{path}: {listed} {verb} in the table but not used; {advice}")


def ragged(cells: Cells, line: Line, count: int, width: int) -> InputError:
    hint = "is the file truncated?"
    if count > width:
        hint = "decimal commas need semicolons between values" if cells.delimiter == "," else ""
    return InputError(f"line {line.number} has {count} values, not {width}; {hint}".rstrip("; "))
