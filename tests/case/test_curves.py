"""Curves, and the variables time, temperature and light."""

import numpy as np
import pytest
from tables import read_columns

import lcn_dolfinx as lcn

pytestmark = pytest.mark.one_rank

SHEET = {"regions": [{"disc": {"radius": 1}, "angle_deg": 0}], "sheet": {"thickness": 0.1}}
TABLE = """,Two inks,,,
Temp,soft,hard,,Temp
[°C],[MPa],[MPa],,[K]
25,1.5,7,,298
35,,3,,308
55,0.25,0.5,,
"""


@pytest.fixture
def table(tmp_path):
    def write(text=TABLE, encoding="utf-8-sig"):
        (path := tmp_path / "inks.csv").write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace(",", ";").replace(".", ","), "cp1252"),
        (TABLE.replace(",", "\t"), "utf-16"),
    ],
)
def test_columns_by_name_unit_or_number_skip_their_gaps(table, text, encoding):
    path = table(text, encoding)
    assert read_columns(path, ["Temp (°C)", "soft"]).tolist() == [[25, 1.5], [55, 0.25]]
    assert read_columns(path, [5, "HARD"]).tolist() == [[298, 7], [308, 3]]
    assert read_columns(path, [1, 3])[:, 1].tolist() == [7, 3, 0.5]


@pytest.mark.parametrize(
    ("text", "columns", "words"),
    [
        (TABLE, ["Temp", "soft"], "give its number, 1 or 5"),
        (TABLE, [1, "medium"], "its columns are 'Temp', 'soft', 'hard'"),
        (TABLE.replace("0.25", "broke"), [1, "soft"], "line 6: 'broke' is not a number"),
        ("about 1,2\n2,3\n3,4\n", [1, 2], "line 1: 'about 1' is not a number"),
        ("a,b\n1,2\n2,3,5\n", ["a", "b"], "line 3 has 3 values"),
        ("a,b\n1,5,2,5\n2,5,3,5\n", ["a", "b"], "decimal commas"),
        ("a,b\n1,2\n2,3\n", [1, 9], "no row has numbers"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(table, text, columns, words):
    with pytest.raises(lcn.InputError, match=words):
        read_columns(table(text), columns)


def test_formulas_and_parameters_call_curves(table):
    curves = {
        "soft": {"file": str(table()), "x": 1, "y": "soft"},
        "lamp": {"points": [[0, 0], [1, "top"], [2, 0]], "periodic": True},
    }
    parameters = {"top": 4, "mu": "soft(40)/3", "late": "lamp(6.5)"}
    case = lcn.Case(**SHEET, parameters=parameters, curves=curves, material={"stretch": 1})
    assert case.spec.parameters == pytest.approx({"top": 4, "mu": 0.875 / 3, "late": 2})
    assert case.spec.scope.warnings() == []
    (note,) = case.set({"mu": "soft(60)"}).spec.scope.warnings()
    assert "curves.soft covers 25 to 55, but is needed at 60" in note
    assert list(case.pack()[1]) == ["inputs/inks.csv"]


def test_a_curve_with_two_branches_takes_the_one_asked_for(table):
    text = "T,l\n20,1\n50,0.9\n80,0.8\n50,0.85\n20,0.98\n"

    def ink(text, **keys):
        curves = {"ink": {"file": str(table(text)), "x": "T", "y": "l"} | keys}
        return lcn.Case(**SHEET, curves=curves).spec.scope.curves["ink"]

    assert (ink(text).at(50), ink(text, branch="falling").at(50)) == (0.9, 0.85)
    assert "turns back at 80" in ink(text).notes[0]
    assert not ink(text, branch="rising").notes
    assert ink("T,l\n3,3\n1,1\n5,5\n2,0\n4,4\n").y.tolist() == [1, 0, 3, 4, 5]
    with pytest.raises(lcn.InputError, match=r"curves\.ink: .*turns back at 80.*branch"):
        ink("T,l\n50,1\n80,0.8\n20,0.9\n")


def test_a_parameter_wins_over_the_variable_of_its_name():
    ink = {"stretch": "1 - time*light*temperature"}
    case = lcn.Case(**SHEET, parameters={"time": 1, "light": 0.1, "temperature": 2}, material=ink)
    assert case.spec.material.stretch(np.zeros((1, 2))) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"material": {"stretch": "1 - light"}},
            r"material\.stretch: uses 'light', which needs a lamp",
        ),
        ({"material": {"stretch": "1/temperature"}}, r"needs \[heat\]"),
        ({"material": {"angle_deg": "time"}}, "angle_deg: this value cannot depend on 'time'"),
        ({"heat": {"ambient": 25, "convection": 1, "capacity": -1}}, r"heat\.capacity: must be"),
        (
            {"heat": {"ambient": 25, "source": 1}},
            r"heat\.convection: is required with heat\.source",
        ),
        ({"lights": [{"direction": [0, 0, 0], "intensity": 1}]}, "must not be zero"),
        ({"time": {"end": 1, "drag": -1}}, r"time\.drag"),
        ({"curves": {"sin": {"points": [[0, 0], [1, 1]]}}}, "cannot be used"),
        ({"curves": {"up": {"points": [[1, 0], [0, 1]]}}}, r"curves\.up: .*rising x"),
    ],
)
def test_ill_posed_cases_get_one_line(tables, words):
    with pytest.raises(lcn.InputError, match=words) as caught:
        lcn.Case(**SHEET | tables)
    assert "\n" not in str(caught.value)
