"""What the rows of tables and of grids share."""

import re

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.readers.tables.cells import Cells, Line, is_text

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


def ragged(cells: Cells, line: Line, count: int, width: int) -> InputError:
    hint = "is the file truncated?"
    if count > width:
        hint = "decimal commas need semicolons between values" if cells.delimiter == "," else ""
    return InputError(f"line {line.number} has {count} values, not {width}; {hint}".rstrip("; "))
