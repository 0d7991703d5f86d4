"""Untidy text, tables and grids give the clean result or a message."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from tables import read_columns, read_grid, read_table

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.surfaces.scan import read_scan
from lcn_dolfinx.io.tables import delimited
from lcn_dolfinx.io.text import read_bytes, read_text

pytestmark = pytest.mark.one_rank

NAN = np.nan


@pytest.fixture
def file(tmp_path):
    def write(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_encodings_and_line_ends(file, encoding, mark):
    assert read_text(file(f"{mark}a = 'λ'\r\nb\rc\n".encode(encoding)), 99) == "a = 'λ'\nb\nc\n"


@pytest.mark.parametrize("text", ["# 30°", "Weg (µm);F (N/mm²)", "Süd", "T (°C)\tÉlongation – λ"])
def test_the_western_code_page_is_told_from_unicode(file, text):
    rows = "\n1;2.5" * 999
    for own, encoding in [(text, "utf-8"), (text.replace("λ", ""), "cp1252")]:
        for whole in (own, own + rows, rows + own):
            assert read_text(file(whole.encode(encoding)), 9999) == whole


def test_files_that_cannot_be_read(file, tmp_path):
    for path, cause in [(tmp_path, "folder"), (tmp_path / "a", "no such"), (file("123"), "limit")]:
        with pytest.raises(InputError, match=cause) as error:
            read_bytes(path, 2)
        assert error.value.file == path
    with pytest.raises(InputError, match="binary"):
        read_text(file(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1"), 99)


@pytest.mark.parametrize(
    "content",
    [
        "temperature,stretch\n20,1\n80.5,0.75\n",
        "20,1\n80.5,0.75",
        "Stretch [-];Temperature (°C)\r\n1;20\r\n0,75;80,5\r\n".encode("cp1252"),
        "sep=;\nRun 3, 2 May;;\n;;\ntemperature;stretch;\n20;1;\n;;\n80,5;0,75;\n",
        '"temperature","stretch"\n"20","1"\n"80,5","0,75"\n',
        "Sample A\n\n20\t1\n80,5\t0,75\n",
        "temperature (C)   stretch\n  20   1\n  80,5   7,5e-1\n",
        "# stretch temperature\n1 20\n0.75 80.5\n",
        ",note,temperature,stretch\n0,cold,20,1\n1,,80.5,0.75\nEnd of data\n",
        "rate,2\ntemperature, stretch\nC, -\n20, 1\n80.5, .75\n",
        "temperature;stretch\n20;1,000\n80,500;0,750\n",
    ],
)
def test_untidy_tables(file, content):
    table = read_table(file(content), ["temperature", "stretch"])
    assert {k: v.tolist() for k, v in table.items()} == {
        "temperature": [20, 80.5],
        "stretch": [1, 0.75],
    }


def test_thousands_are_told_from_the_other_cells(file):
    assert read_table(file("1.234;0,5\n1.234,5;−2"), "ab")["a"].tolist() == [1234, 1234.5]
    assert read_table(file('"1,234",0.5\n1.234,2'), "ab")["a"].tolist() == [1234, 1.234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\tb\n1,234\t2\n", "line 2: '1,234' may be a fraction or thousands; write 1.2340 or"),
        ("a,b\n1,5,2,5\n", "line 2 has 4 values, not 2; decimal commas"),
        ("a,b\n1,2\n3", "line 3 has 1 values, not 2; is the file truncated"),
        ("a,b\n1,2\n3,\n", "line 3: the value of 'b' is missing"),
        ("a,b\n1,2\n3,4o\n", "line 3: '4o' is not a number"),
        ("1,2o\n3,4\n5,6", "line 1: '2o' is not a number"),
        ("a,b\n1,inf\n", "'inf' is not a number"),
        ("b,c\n1,2\n", "the columns are b, c; name them a, b"),
        ("a,b,b\n1,2,3\n", "'b' heads several columns"),
        ("a,b (%)\n1,2\n", "percent"),
        ("1,2,3\n", "there is no header"),
        ('a,b\n1,"2', "line 2: a quote is not closed"),
        ("a,b\n", "found no table"),
    ],
)
def test_bad_tables(file, content, message):
    with pytest.raises(InputError, match=message):
        read_table(file(content), ["a", "b"])


@pytest.mark.parametrize(
    "content",
    [
        "1.5,2,3\n4,nan,-6\n",
        "1.5,2,3\n\n4,,-6\n\n",
        "Angles;;\n;;\n1,5;2;3\n;;\n4;NaN;-6\n;;\n",
        "Run 7\n1,5 2 3\n4 nan -6\n",
        "c1,c2,c3,\n1.5,2,3,\n4,#N/A,-6,\n",
    ],
)
def test_untidy_grids(file, content):
    assert_array_equal(read_grid(file(content)), [[1.5, 2, 3], [4, NAN, -6]])


def test_empty_margins_of_a_grid_with_gaps_are_pixels(file):
    assert_array_equal(read_grid(file(",,\n,1,\n2,3,\n")), [[NAN] * 3, [NAN, 1, NAN], [2, 3, NAN]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,2,3\n4,5,6\n7,8", "line 3 has 2 values"),
        ("l,2,3\n4,5,6\n", "line 1: 'l' is not a number"),
        ("0,1,2,3\n.5,1,1,1\n.5,1,1,1\n", "column labels"),
        ("x,y,angle\n0,0,1\n", "scattered"),
        (",1,2\n,3,4\n", "padding or pixels"),
        ("1,,2\n3,,4\n", "padding or pixels"),
    ],
)
def test_bad_grids(file, content, message):
    with pytest.raises(InputError, match=message):
        read_grid(file(content))


def test_too_many_values(file, monkeypatch):
    monkeypatch.setattr(delimited, "MAX_MAP_VALUES", 5)
    with pytest.raises(InputError, match="more than 5 values"):
        read_grid(file("1,2,3\n" * 3))


@pytest.mark.parametrize(
    "heading",
    ["Stretch across", "stretch-across", "StretchAcross", "Stretch (across)", "Stretch across [-]"],
)
def test_the_words_of_a_heading_may_be_joined_in_any_way(file, caplog, heading):
    path = file(f"Temperature (°C),{heading},Stretch along\n20,1,1\n100,1.2,0.9\n")
    table = read_table(path, ["temperature", "stretch"], optional=["stretch_across"])
    assert [table["stretch"][1], table["stretch_across"][1]] == [0.9, 1.2]
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("a,Width,b,note\n1,5,2,\n3,6,4,torn\n", ["Width", "note"]),
        ("a,,b\n1,7,2\n3,8,4\n", ["column 2"]),
        (",a,b\n0.5,1,2\n0.7,3,4\n", ["column 1"]),
        ("a b c\n1 1 2 9\n2 3 4 9\n", ["c"]),
        ("a,b,empty\n1,2,\n3,4,\n", []),
        (",a,b\n0,1,2\n1,3,4\n", []),
    ],
)
def test_columns_that_are_not_used_are_named(file, caplog, text, names):
    assert read_table(file(text), "ab")["b"].tolist() == [2, 4]
    assert len(caplog.records) == bool(names)
    assert all(repr(name) in caplog.text for name in names)


@pytest.mark.parametrize(("header", "name"), [("x,y,z,grey\n", "'grey'"), ("", "'column 4'")])
def test_a_scan_names_the_columns_that_it_does_not_use(file, caplog, header, name):
    path = file(header + "".join(f"{k * k},{k},1,7\n" for k in range(30)))
    assert read_scan(path, 100)[0].sum(axis=0).tolist() == [8555, 435, 30]
    assert name in caplog.text


def test_rows_with_a_gap_are_named(file, caplog):
    path = file("a,b,c\n,1,0\n2,3,\n4,nan,0\n,,0\n6,7,0\n")
    assert read_columns(path, ["a", "b"]).tolist() == [[2, 3], [6, 7]]
    assert "left out: line 2 and 1 more" in caplog.text
