"""Headers and row labels, as pandas and spreadsheets write them, never pass for data."""

import numpy as np
import pytest
from helpers import ROOT
from numpy.testing import assert_array_equal
from tables import read_grid, read_table

import lcn_dolfinx as lcn
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.io.tables.maps import read_map

pytestmark = pytest.mark.one_rank

LABELS = [None, "0 1 2 3", "1 2 3 4", "A B C D", "r0 r1 r2 r3", "-1.5 -0.5 0.5 1.5", "30 20 10 0"]
GRID = np.array([[45, 12, 80, 3], [7, 45, 45, 90], [60, 45, np.nan, 1], [45, 0, 33, 45]])


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "a.csv").write_text(text)
        return tmp_path / "a.csv"

    return write


def to_csv(values, header, index, corner=""):
    rows = [["" if v != v else str(v) for v in row] for row in values.tolist()]
    if index:
        rows = [[label, *row] for label, row in zip(index.split(), rows, strict=False)]
    if header:
        rows.insert(0, [corner] * bool(index) + header.split()[: values.shape[1]])
    return "".join(",".join(row) + "\n" for row in rows)


@pytest.mark.parametrize("name", ["header-row.csv", "labelled-grid.csv"])
def test_numbered_grids(name):
    assert_array_equal(read_grid(ROOT / "tests/data/faults" / name), np.full((4, 4), 45))


@pytest.mark.parametrize("corner", ["", "y"])
def test_any_mix_is_read_or_asks_for_the_key(file, corner):
    for header in LABELS:
        for index in LABELS:
            path = file(to_csv(GRID, header, index, corner))
            key = ["none", "index", "header", "both"][2 * bool(header) + bool(index)]
            assert_array_equal(read_grid(path, key), GRID)
            try:
                assert_array_equal(read_grid(path), GRID)
            except InputError as error:
                assert "set labels =" in str(error)
                assert {header, index} & set(LABELS[-2:])


def test_a_damaged_header_is_not_data(file):
    for header in ("nan 1 2 3", "0 1 nan 3"):
        for index in LABELS[:2]:
            with pytest.raises(InputError, match="set labels ="):
                read_grid(file(to_csv(GRID, header, index)))


def test_ramps_stay_data(file, caplog):
    y, x = np.mgrid[:8, :7]
    for ramp in (15.0 * x, x + y + 0.0, 10 * x + 5 * y, np.arctan2(y + 1, x + 1), x * y / 7):
        assert_array_equal(read_grid(file(to_csv(ramp, None, None))), ramp)
    assert not caplog.text
    assert_array_equal(read_grid(file(to_csv(x, None, None))), x)
    assert "labels =" in caplog.text


def test_labelled_rows_without_data_are_pixels(file):
    values = np.array([[np.nan] * 3, [5, 1, 2], [np.nan] * 3])
    for header, index in [(LABELS[1], LABELS[1]), (LABELS[3], "row0 row1 row2"), (None, "a b c")]:
        assert_array_equal(read_grid(file(to_csv(values, header, index))), values)


def test_masks(file):
    mask = GRID > 40
    for values in (mask, mask.astype(int)):
        for index in LABELS[:3]:
            assert_array_equal(read_grid(file(to_csv(values, LABELS[1], index))), mask)
    table = {"file": file("0,1,2\n1,1,1\n1,1,1\n"), "rows": "x", "extent": [0, 1, 0, 1]}
    region = {"mask": table | {"labels": "header"}, "s": 0.5, "angle_deg": 0}
    assert draft(lcn.Case(regions=[region])).regions[0].shape.area == pytest.approx(1)


def test_coordinates_must_not_contradict_the_case(file, caplog):
    with pytest.raises(InputError, match="not evenly spaced"):
        read_grid(file(to_csv(GRID, "0 1 5 6", LABELS[1])))
    path = file(to_csv(GRID, LABELS[5], LABELS[5]))
    read_map(path, unit="deg", rows="y_up", extent=(-2, 2, -2, 2))
    assert not caplog.text
    read_map(path, unit="deg", rows="y_down", extent=(-2, 2, -2, 2))
    assert "against" in caplog.text


@pytest.mark.parametrize("columns", [["x", "y", "angle"], ["temperature", "stretch"]])
def test_column_tables(file, columns):
    values = GRID[[0, 1, 3], : len(columns)]
    for header in [*LABELS[:4], " ".join(columns)]:
        for index in LABELS[:5]:
            for corner in ("", "id"):
                table = read_table(file(to_csv(values, header, index, corner)), columns)
                assert_array_equal(np.transpose([*table.values()]), values)


def test_a_first_point_that_may_be_a_header(file):
    path = file("0,1,2\n0,0,5\n3,0,7\n3,1,9\n")
    with pytest.raises(InputError, match="set labels ="):
        read_map(path, unit=None, rows="scattered", column="s")
    field = read_map(path, unit=None, rows="scattered", column="s", labels="none")
    assert field(np.array([[0.0, 1.0]])) == pytest.approx(2)
    heating = read_table(file("0,1\n20,0.95\n40,0.9\n"), ["temperature", "stretch"])
    assert heating["temperature"].tolist() == [0, 20, 40]


def test_a_missing_corner_does_not_make_labels_silently(file, caplog):
    for corner in ("", "nan", "#DIV/0!"):
        path = file(f"{corner},40.25,-3.5\n7.5,1.25,88.0\n33.5,-12.5,5.75\n")
        with pytest.raises(InputError, match="set labels ="):
            read_grid(path)
    assert_array_equal(read_grid(file(to_csv(GRID, LABELS[5], LABELS[5], "nan"))), GRID)
    assert "is read as labels" in caplog.text
