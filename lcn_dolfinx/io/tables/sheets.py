"""The sheet of a workbook, a MAT file or a text file that holds a table."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, damaged, suggestion
from lcn_dolfinx.base.limits import MAX_MAP_BYTES, check_grid
from lcn_dolfinx.io.tables.cells import Cells, Row, is_number
from lcn_dolfinx.io.tables.delimited import SIGNS, read_delimited
from lcn_dolfinx.io.text import read_bytes

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def has_numbers(cells: Cells) -> bool:
    return sum(sum(map(is_number, row.cells[:99])) > 1 for row in cells.rows[:999]) > 1


def read_cells(
    path: str | Path, sheet: str | None = None, fits: Callable[[Cells], bool] = has_numbers
) -> Cells:
    """The `sheet` of that name, or else the only one that `fits`."""
    if (suffix := Path(path).suffix.lower()) in WORKBOOKS:
        return chosen(_workbook(path), sheet, fits)
    if suffix == ".mat":
        return chosen(_variables(read_mat(path)), sheet, fits)
    if sheet is not None:
        raise InputError("sheet applies to workbooks and MAT files only")
    return read_delimited(path)


def chosen[T](sheets: Mapping[str, T], name: str | None, fits: Callable[[T], bool]) -> T:
    if name is not None and name not in sheets:
        raise InputError(f"has no sheet '{name}'; {suggestion(name, sheets)}")
    if not sheets:
        raise InputError("the file holds no numbers")
    names = [name] if name else [key for key in sheets if fits(sheets[key])]
    if len(names) > 1:
        listed = ", ".join(map(repr, names))[:200]
        raise InputError(f"{listed} could each be meant; choose one with the key sheet")
    return sheets[names[0] if names else max(sheets, key=lambda key: len(repr(sheets[key])))]


def read_mat(path: str | Path) -> dict[str, Floats]:
    """A MAT file's matrices of real numbers, and those in its structs, by name."""
    from scipy.io import loadmat, whosmat

    data = read_bytes(path, MAX_MAP_BYTES)
    with damaged("this is not a MAT file of version 7 or older; use save(..., '-v7')"):
        check_grid(sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(io.BytesIO(data))))
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
        structs = [value for value in variables.values() if isinstance(value, dict)]
        fields = (item for own in (variables, *structs) for item in own.items())
        arrays = {name: np.atleast_2d(v) for name, v in fields if isinstance(v, np.ndarray)}
    return {k: v.astype(float) for k, v in arrays.items() if v.dtype.kind in "biuf" and v.ndim == 2}


def _variables(arrays: dict[str, Floats]) -> dict[str, Cells]:
    """A matrix is a sheet. Vectors of one length are the named columns of another."""
    sheets = {
        name: (list[str](), values) for name, values in arrays.items() if min(values.shape) > 1
    }
    vectors = {name: v.ravel() for name, v in arrays.items() if min(v.shape) == 1 < v.size}
    for size in {len(vector) for vector in vectors.values()}:
        names = [name for name, vector in vectors.items() if len(vector) == size]
        sheets[" ".join(names)] = names, np.column_stack([vectors[name] for name in names])
    return {key: _cells([names, *values.tolist()], 0) for key, (names, values) in sheets.items()}


def _workbook(path: str | Path) -> dict[str, Cells]:
    from python_calamine import CalamineWorkbook

    data, sheets = read_bytes(path, MAX_MAP_BYTES), {}
    with damaged("this is not a workbook, or it is damaged or has a password"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            if end := (sheet := book.get_sheet_by_name(name)).end:
                check_grid((end[0] + 1) * (end[1] + 1))
                sheets[name] = _cells(sheet.to_python(skip_empty_area=False), 1)
    return sheets


def _cells(rows: list[list[Any]], first: int) -> Cells:
    def spelled(value: Any) -> str:
        if isinstance(value, float):  # 1.234 could pass for thousands
            return str(int(value)) if value.is_integer() else f"{value:.16e}"
        return str(value).translate(SIGNS).strip()

    return Cells([Row(k, [*map(spelled, row)]) for k, row in enumerate(rows, first)])
