"""The readers of tables, as plain arrays."""

from lcn_dolfinx.io.tables import columns
from lcn_dolfinx.io.tables.grids import grid_of
from lcn_dolfinx.io.tables.sheets import read_cells


def read_columns(path, wanted, **options):
    return columns.read_columns(path, wanted, **options).without_gaps(path)


def read_table(path, wanted, **options):
    table = columns.read_table(path, wanted, **options)
    table.warn_of_others(path, "")
    return dict(zip(table.columns, table.values.T, strict=True))


def read_grid(path, labels=None):
    return grid_of(path, read_cells(path), labels)
