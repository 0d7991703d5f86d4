"""Tables as instruments export them: under preambles, in steps, in workbooks, and long."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlwt
from hypothesis import HealthCheck, given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from tables import read_columns, read_grid

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.io.surfaces.scan import read_scan
from lcn_dolfinx.io.tables import columns, delimited
from lcn_dolfinx.io.tables.pixels import read_pixels

pytestmark = pytest.mark.one_rank

DATA = [[25, 1], [60.5, 0.9], [100, 0.812]]
ROWS = "25,1\n60.5,0.9\n100,0.812\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


PREAMBLES = [
    [],
    [["Sample 2"]],
    [["Größe (µm)", 4.5, 0.25], ["Operator", "Müller, A."], []],
    [["Results"], ["Specimen", "Width"], ["", "(mm)"], [1, 4.0], []],
]
FOOTERS = [[], [["End of data"]], [[], ["Mean", 2.5, 1.5, "", ""]]]


@settings(
    max_examples=300,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    values=st.lists(st.tuples(*[st.floats(-1e5, 1e5)] * 2), min_size=3, max_size=12),
    style=st.sampled_from([",.", ",,", ";,", ";.", "\t,", "\t.", "|.", "|,", " .", " ,"]),
    number=st.sampled_from(["{:.17g}", "{:.16e}", "{:+.10f}"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    above=st.sampled_from(PREAMBLES),
    below=st.sampled_from(FOOTERS),
    has_unit_row=st.booleans(),
    steps=st.integers(1, 2),
    order=st.permutations(range(1, 5)),
)
def test_any_dialect_reads_back(
    tmp_path,
    values,
    style,
    number,
    quoting,
    encoding,
    newline,
    above,
    below,
    has_unit_row,
    steps,
    order,
):
    heads = [["Point", "Température (°C)", "Weg [µm]", "Stamp", "Note"]]
    if has_unit_row:
        heads = [["Point", "Température", "Weg", "Stamp", "Note"], ["-", "°C", "µm", "-", "-"]]
    data = [[k, a, b, "2026-01-02 10:00", "ok; fine"] for k, (a, b) in enumerate(values)]
    table = [[row[k] for k in (0, *order)] for row in heads + data]

    def spelled(cell):
        return number.format(cell).replace(".", style[1]) if isinstance(cell, float) else cell

    writer = csv.writer(
        text := io.StringIO(), delimiter=style[0], quoting=quoting, lineterminator=newline
    )
    writer.writerows(map(spelled, row) for row in (above + table + below) * steps)
    (path := tmp_path / "a.txt").write_bytes(text.getvalue().encode(encoding))
    for wanted in (["Température", "weg"], [order.index(1) + 2, order.index(2) + 2]):
        found = columns.read_columns(path, wanted)
        assert_allclose(found.values, values * steps, atol=1e-10, rtol=1e-15)
        assert found.units == ["°C", "\N{GREEK SMALL LETTER MU}m"]


@pytest.mark.parametrize(
    "text",
    [
        "T,L\n°C,1\n" + ROWS,
        'Note,"two\nlines"\n"T\n(°C)",L\n' + ROWS,
        "T,25,60.5,100\nL,1,0.9,0.812\nWidth,1,1,1\n",
        "Name,T,L\nfirst,25,1\n,60.5,0.9\n,100,0.812\nMean,62,0.9\n",
        "Name,T,L\nA,25,1\nAverage,25,1\nB,60.5,0.9\nC,100,0.812\nStd. dev.,3,0.1\n",
        "No,T,L\n1,25,1\n2b,60.5,0.9\n3,100,0.812\nx̄,62,0.9\ns,3,0.1\nν,4,5\nn,3,3\n",
        "T,L\n25,1\n\n[step]\nRate,5\nL,T\n0.9,60.5\n0.812,100\n\nResults\nModulus,Error\n5,1\n",
        "Interval data:\tT\tL\n\t\t\n\t[°C]\t[1]\n\t25\t1\n\t60.5\t0.9\n\t100\t0.812\n",
        "##Temp./°C;T/°C;L/1\n0;25;1\n1;60,5;0,9\n2;100;0,812\n",
        "T,L\n25 °C,1 mm\n60.5 °C,0.9mm\n100°C,0.812 mm\n",
        "T,L,7\n25,1,0\n60.5,0.9,0\n100,0.812,0\n",
        "T（℃）,L\n２５,1\n60.5,0.9\n100,0.812\n",
    ],
)
def test_blocks(file, text):
    assert read_columns(file(text), ["T", "L"]).tolist() == DATA


@pytest.mark.parametrize(
    ("text", "wanted", "words"),
    [
        ("T,L\n25,1\nerror,error\n60,0.9\n", "TL", "line 3: 'error' is not a number"),
        ("T,L\n25,1\n60,0.9\nabout 99,0.8\n", "TL", "line 4: 'about 99' is not a number"),
        ("T,L\n25,1\n60,90%\n", "TL", "line 2 has no unit and line 3 has %"),
        ("T,L\n1,25,1\n2,60,0.9\n", "TL", "line 2 has 3 values"),
        ('T,L,Note\n25,1,"a\n60,0.9,b\n99,0.8,c"\n', "TL", "line 2: a quote is not closed"),
        ("T (K),L\n300,1\nT (°C),L\n60,0.9\n", "TL", "different units; choose one with .* step"),
        ("a,b\n1,2\n3,4\n\nc,d\n5,6\n7,8\n", [1, 2], "lines 2, 6; choose one with the key step"),
    ],
)
def test_what_has_two_readings_or_none_is_refused(file, text, wanted, words):
    with pytest.raises(InputError, match=words):
        read_columns(file(text), wanted)


def test_step_picks_a_block(file):
    assert len(read_columns(file("T,L\n9,9\n\nT,L\n0,1\n" + ROWS), "TL")) == 4
    path = file("a,b\n1,2\n3,4\n\nc,d\n5,6\n7,8\n\na,b\n9,9\n")
    assert read_columns(path, [1, 2], step=2).tolist() == [[5, 6], [7, 8]]
    assert read_columns(path, "ab", step=2).tolist() == [[9, 9]]
    with pytest.raises(InputError, match="no step 3, only 2"):
        read_columns(path, "ab", step=3)


def workbook(path, sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for (i, j), value in np.ndenumerate(np.array(rows, dtype=object)):
                sheet.write(i, j, value)
        book.save(path)
        return path
    with pd.ExcelWriter(path) as writer:
        for name, rows in sheets.items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, header=False, index=False)
    return path


@pytest.mark.parametrize("name", ["a.xlsx", "a.xls", "a.ods"])
def test_workbooks(tmp_path, name):
    sheets = {"Notes": [["Ink", 7]], "Run 1": [["Title", ""], ["T", "L"], *DATA]}
    path = workbook(tmp_path / name, sheets)
    assert read_columns(path, "TL").tolist() == read_columns(path, [1, 2]).tolist() == DATA
    path = workbook(path, sheets | {"Run 2": [["T", "L"], [1.234, "2,5"], [3, 4]]})
    assert read_columns(path, "TL", sheet="Run 2").tolist() == [[1.234, 2.5], [3, 4]]
    with pytest.raises(InputError, match=r"'Run 1', 'Run 2' could each be meant; .* key sheet"):
        read_columns(path, "TL")
    grid = [[7.5, 2, 3], [4, 1, 6.25]]
    for rows in (grid, [[""] * 4, *(["", *row] for row in grid)]):
        assert read_grid(workbook(path, {"Map": rows})).tolist() == grid
    with pytest.raises(InputError, match="padding or pixels"):
        read_grid(workbook(path, {"Map": [["", 7.5, "", 3], ["", 4, 1, 6.25]]}))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged"):
        read_columns(path, "TL")


def test_mat_files(tmp_path):
    path, (T, L) = tmp_path / "a.mat", np.transpose(DATA)
    scipy.io.savemat(path, {"T": T, "L": L[:, None], "theta": np.eye(2), "n": 3, "name": "ink"})
    assert read_columns(path, "TL").tolist() == DATA
    assert_array_equal(read_pixels(path, "x"), np.eye(2))
    scipy.io.savemat(path, {"run": {"T": T, "L": L}})
    assert read_columns(path, "TL").tolist() == DATA
    scipy.io.savemat(path, {"theta": np.eye(2), "data": DATA})
    assert read_columns(path, [1, 2], sheet="data").tolist() == DATA
    with pytest.raises(InputError, match="key sheet"):
        read_pixels(path, "x")


@pytest.mark.parametrize("style", [",.", ";,", "\t,", " ."])
def test_long_files_read_as_short_ones_do(file, monkeypatch, style):
    values = np.random.default_rng(0).normal(size=(3000, 2)).round(4) * [1, 1000]
    lines = [f"{k}|{a!r}|ok|{b!r}" for k, (a, b) in enumerate(values.tolist())]
    lines[700] = "700|nan|ok|5"
    lines[1500:1500] = ["Mean|1|-|2", "", "Step 2", "No|T|Note|L"]
    text = "\n".join(["Run 7", "No|T|Note|L", *lines, ""]).replace(".", style[1])
    path = file(text.replace("|", style[0]))
    short = columns.read_columns(path, "TL")
    monkeypatch.setattr(delimited, "PIECE", 2**14)
    monkeypatch.setattr(delimited, "EDGE", 2**7)
    long = columns.read_columns(path, "TL")
    assert len(long.rows) < len(short.rows) / 5
    assert_allclose(long.values, short.values, rtol=1e-15)
    assert_allclose(np.delete(long.values, 700, 0), np.delete(values, 700, 0), rtol=1e-15)
    path.write_text(path.read_text().replace("\n2500" + style[0], "\n2500" + style[0] + "x"))
    with pytest.raises(InputError, match="line 2507: 'x"):
        read_columns(path, "TL")
    grid = values.reshape(-1, 30)
    np.savetxt(path, grid, delimiter=style[0])
    assert_allclose(read_grid(path), grid, rtol=1e-15)


X, Y = np.meshgrid(np.arange(0.5, 16), np.arange(7.5, 0, -1))
HEIGHTS = np.sin(X) + Y * X / 9


@pytest.mark.parametrize(
    ("head", "unit", "keys"),
    [
        ("", 1, {"extent": (0, 16, 0, 8)}),
        ("", 1e-3, {"extent": (0, 16, 0, 8), "scale": 1e-3, "labels": "none"}),
        ("# Width: 16000 µm\n# Height: 8 mm\n# Value units: m\n", 1e3, {}),
        ("ncols 16\nnrows 8\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9999\n", 1, {}),
    ],
)
def test_a_grid_of_heights_is_a_scan(file, head, unit, keys):
    rows = (" ".join(map(repr, row)) for row in (HEIGHTS / unit).tolist())
    path = file(head + "\n".join(rows), "a.asc")
    x, y, z = read_scan(path, 999, units=UnitSystem("mm"), **keys)[0].T
    assert_allclose([len(x), x.max(), y.max()], [128, 15.5, 7.5])
    assert_allclose(z, np.sin(x) + y * x / 9)
    if not head:
        with pytest.raises(InputError, match="needs extent"):
            read_scan(path, 999, labels="none")


def test_clouds_with_counts_and_units(file):
    rows = "".join(f"{k * k} {k} 500 7 255 0 0\n" for k in range(15))
    other = rows.replace("500", "700")
    assert len(read_scan(file(f"15\n{rows}15\n{other}", "a.pts"), 99)[0]) == 30
    with pytest.raises(InputError, match="30 of its 40 points"):
        read_scan(file(f"40\n{rows}{other}", "a.pts"), 99)
    path = file("X (cm) Y (cm) Z (µm) I R G B\n" + rows + other, "a.txt")
    points, _, notes = read_scan(path, 99, units=UnitSystem("mm"))
    assert_allclose(points.max(axis=0), [1960, 140, 0.7])
    assert "m to mm" in notes[0]


@pytest.mark.parametrize(
    "head",
    [
        "Travel/in,Load/gf\n",
        "travel_in,Load (gf) Run #1\n",
        "Travel,Load\nin,gf\nLCE (a),LCE (a)\n",
        "Travel (in),Load (gf)\n# sample 3 (cold)\n",
        "Sample 1,Sample 1\nTravel,Load\nin,gf\n",
        '% Travel (in),"Load, x component (gf)"\n',
        "% Free travel (in)    Reaction force (gf)\n",
        "# Travel / in  Load / gf\n",
        "Sig1,Travel (in)\nSig2,Load (gf)\nDate,today\nStartOfData\n",
    ],
)
def test_units_in_headings(file, head):
    rows = ROWS if "," in head else ROWS.replace(",", " ")
    found = columns.read_columns(file(head + rows), [1, 2])
    assert (found.values.tolist(), found.units) == (DATA, ["in", "gf"])


@pytest.mark.parametrize(
    "text",
    [
        "Index  T  L\n     [K]  [um]\n0 25 1\n1 60.5 0.9\n2 100 0.812\n",
        "Y_Unit_Label,K,um\nX0,0,0\nX_Value,T,L\n0,25,1\n1,60.5,0.9\n2,100,0.812\n",
        "No,Label,T/K,L/um\n1,a,25,1\n2,b,60.5,0.9\n3,c,100,0.812\n4,Mean,62,0.9\n5,SD,3,1\n",
        "No,T/K,L/um\npreload,25,1\n1,60.5,0.9\n2,100,0.812\nAverage\n3,62,0.9\n",
    ],
)
def test_layouts_of_instruments(file, text):
    found = columns.read_columns(file(text), "TL")
    assert (found.values.tolist(), found.units) == (DATA, ["K", "um"])


def test_a_cloud_from_gwyddion_is_no_grid(file):
    head = "# Width: 1,024.5 mm\n# Lateral units: mm\n# Value units: m\n"
    path = file(head + "".join(f"{k * k} {k} 0.002\n" for k in range(30)) + "\x1a", "a.xyz")
    assert_allclose(read_scan(path, 99, units=UnitSystem("mm"))[0].max(axis=0), [841, 29, 2])
    assert_allclose(read_scan(path, 99, scale=1)[0].max(axis=0), [841, 29, 0.002])
