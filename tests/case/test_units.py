"""Numbers and files with units of their own."""

import shutil
import subprocess
import sys

import ezdxf
import numpy as np
import pytest
from helpers import ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.app.commands import _range
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.simulation.results.folder import Folder
from lcn_dolfinx.studies.fitting.measured_tables import Measurements

pytestmark = pytest.mark.one_rank

MM, AT = {"length": "mm", "force": "N"}, np.array([[3.0, 1.0]])
STRIP = {
    "regions": [{"polygon": [[0, 0], [20, 0], [20, 2], [0, 2]], "angle_deg": 0}],
    "material": {"stretch": 1},
    "sheet": {"thickness": 0.1},
}


def strip(changes=None, **tables):
    return lcn.Case(**{"units": MM} | STRIP | tables).set(changes or {})


def value(case, key):
    node = case.spec
    for name in key.split("."):
        node = node[int(name)] if name.isdecimal() else getattr(node, name)
    return node(AT)[0] if callable(node) else node


@pytest.mark.parametrize(
    ("key", "text", "number"),
    [
        ("sheet.thickness", "50 um", 0.05),
        ("sheet.thickness", "2 mil", 0.0508),
        ("sheet.shear_modulus", "300 kPa", 0.3),
        ("sheet.shear_modulus", "3*10^5 Pa", 0.3),
        ("sheet.thickness", "1/16 in", 1.5875),
        ("regions.0.angle_deg", "pi/4 rad", 45),
        ("sheet.density", "1.2 g/cm³", 1.2e-9),
        ("regions.0.polygon.1.0", "0.5 in", 12.7),
        ("regions.0.angle_deg", "0.5 rad", 90 / np.pi),
        ("regions.0.angle_rad", "x + 90°", 3 + np.pi / 2),
        ("regions.0.thickness", "where(x < 1 cm, 50 µm, 1) + 2 mm*y", 2.05),
        ("material.stretch", "80%", 0.8),
        ("loads.weight", "2 gf", 0.0196133),
        ("heat.ambient", "373.15 K", 100),
        ("heat.ambient", "-4 °F", -20),
        ("time.end", "2 min", 120),
        ("fabrication.speed", "0.6 m/min", 10),
    ],
)
def test_numbers(key, text, number):
    assert value(strip({key: text}), key) == pytest.approx(number, rel=1e-12)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sheet.thickness": "50 N"}, r"sheet\.thickness: N is not a unit of length"),
        ({"sheet.thickness": "s"}, r"sheet\.thickness: N is not a unit of length"),
        ({"sheet.thickness": "1 + 5 s"}, "'s' may be a unit or a parameter"),
        ({"sheet.thickness": "50 microtoise"}, "not a unit that is known"),
        ({"sheet.poisson": "0.3 mm"}, "mm is not right for a plain number"),
        ({"sheet.thickness": "e^2 um"}, "put brackets"),
        ({"units.mass": "g", "sheet.thickness": "(9 m/s^2)*(1 ms)^2"}, "only in loads.gravity"),
        ({"fit": {"vary": {"mesh.h": ["1 N", "2 N"]}, "maximize": "height"}}, "unit of length"),
        ({"loads.weight": "2 g"}, "g is not a unit of force"),
        ({"material.stretch": "cos(30 deg)"}, "only end an angle's own key"),
        ({"heat.ambient": "25 + 5 K"}, "temperature or a difference"),
        ({"s": "5 K"}, "temperature or a difference"),
        ({"units": None}, r"parameters\.s: converting needs units\.force"),
        ({"units.force": "a.u."}, r"needs a known unit in units\.force"),
    ],
)
def test_bad_numbers(changes, words):
    with pytest.raises(lcn.InputError, match=words):
        strip(changes, parameters={"s": "3 N"})


SYSTEMS = [
    ({"length": "mm", "force": "N"}, 1e3, 1),
    ({"length": "m", "force": "N", "temperature": "K"}, 1, 1),
    ({"length": "mm", "force": "N", "mass": "g"}, 1e3, 1),
    ({"length": "cm", "force": "mN", "mass": "kg", "time": "ms"}, 1e2, 1e3),
]
CORNERS = [[0, 0], ["20 mm", 0], ["20 mm", "2 mm"], [0, "2 mm"]]
LABORATORY = {
    "regions": [{"polygon": CORNERS, "angle_deg": 0}],
    "sheet": {"thickness": "200 um", "shear_modulus": "1 MPa", "density": "1.2 g/cm^3"},
    "mesh": {"h": "2 mm"},
}


@pytest.mark.parametrize(("units", "metre", "second"), SYSTEMS)
def test_a_sheet_swings_and_warms_alike_in_any_system(units, metre, second):
    case = strip(
        **LABORATORY,
        units=units,
        loads={
            "gravity": [0, 0, "-9.81 m/s^2"],
            "springs": [{"polygon": CORNERS, "stiffness": ["1 N/m"] * 3}],
            "forces": [{"polygon": CORNERS, "force": [0, 0, "(0.3 mN)*(time > 0)"]}],
        },
        heat={"ambient": "25 °C", "convection": "10 W/(m^2 K)", "capacity": "2 J/(cm^3 K)"},
        lights=[{"direction": [0, 0, -1], "intensity": "10 W/cm^2"}],
        time={"end": "5 ms", "frames": 4, "inertia": True},
        probes=[{"name": "p", "at": ["1 cm", "1 mm"]}],
    )
    trace = lcn.evolve(case)
    assert trace["time"][-1] == pytest.approx(0.005 * second)
    mass = 1200 * 20e-3 * 2e-3 * 200e-6
    heights = -9.81 * mass + 3e-4 * (1 - np.cos(np.linspace(0, 0.005, 5) / mass**0.5))
    assert trace["p_displacement_z"] / metre == pytest.approx(heights, abs=3e-6)
    warmed = trace["p_temperature"][-1] - case.spec.heat.ambient
    assert warmed == pytest.approx(1e5 * 0.005 / (2e6 * 200e-6), rel=0.01)


def test_what_only_the_user_knows_gets_a_warning():
    heat = {"ambient": 25, "convection": 1e-5, "source": "(lamp)*(x < 5)"}
    case = strip(heat=heat, parameters={"lamp": "1 W/cm^2"})
    assert "a heat transfer has none, so it counts power in N·mm/s" in draft(case).notes[0]
    assert not draft(case.set({"heat.convection": "10 W/m^2/K"})).notes
    case = strip({"units.mass": "g", "time": {"end": 1, "inertia": True}})
    assert "set units.time" in draft(case).notes[0]


@pytest.fixture
def ink(tmp_path):
    (path := tmp_path / "ink.csv").write_text("T (K),E (kPa),Strain (%)\n300,900,0\n400,300,-20\n")
    return {"file": path, "x": "T", "y": "E"}


def test_curves(ink):
    def modulus(changes, ambient=76.85):
        tables = {"curves": {"E": ink}, "heat": {"ambient": ambient}}
        case = strip({"material.shear_modulus": "E(temperature)"} | changes, **tables)
        return value(case, "material.shear_modulus"), " ".join(draft(case).notes)

    celsius = {"units.temperature": "°C"}
    assert modulus(celsius)[0] == modulus({}, "350 K")[0] == pytest.approx(0.6)
    assert "'E' is converted from kPa to N/mm²" in modulus(celsius)[1]
    assert modulus({}, 350)[0] == pytest.approx(0.6)
    assert modulus({"sheet.thickness": "100 um"}, 350)[0] == pytest.approx(0.6)
    assert modulus({"curves.E.y": {"column": "E", "offset": 1}}, 350)[0] == pytest.approx(1.6)
    assert "stays in K: converting needs units.temperature" in modulus({}, 350)[1]
    assert modulus(celsius | {"curves.E.y": {"column": "E", "scale": 2}})[0] == pytest.approx(1200)
    assert modulus({"units": None}, 350) == modulus({"units.convert": False}, 350) == (600, "")
    for changes in ({"material.stretch": "E(temperature)"}, {"curves.E.x": "E"}):
        with pytest.raises(lcn.InputError, match="kPa is not"):
            modulus(changes)


def test_a_sweep_of_the_only_number_with_a_unit_keeps_the_system(ink):
    case = strip(curves={"E": ink}, heat={"ambient": "350 K"}, parameters={"mu": "E(76.85)"})
    assert case.set({"temperature": 50}).spec.parameters["mu"] == pytest.approx(0.6)


def test_the_columns_of_a_fit(tmp_path):
    (path := tmp_path / "a.csv").write_text("t_um,F/mN,dF [N]\n50,100,0.002\n80,200,0.004\n")

    def read(measured, given="t"):
        data = {"file": path, "given": {"sheet.thickness": given}, "measured": measured}
        case = strip(fit={"data": [data]})
        return Measurements(case.spec.fit.data[0], False, [case.quantity("sheet.thickness")])

    table = read({"grip_force_x": {"column": "F", "error": "dF"}})
    found = np.c_[table.given, table.measured, table.errors[0]]
    assert found == pytest.approx(np.array([[0.05, 0.1, 0.002], [0.08, 0.2, 0.004]]))
    assert read({"force": {"column": "F", "scale": 3, "error": 2}}).errors[0].tolist() == [6, 6]
    for arguments in ([{"height": "F"}], [{"force": "F"}, "dF"]):
        with pytest.raises(lcn.InputError, match="N is not a unit of length"):
            read(*arguments)


def test_dxf_headers(tmp_path):
    for code, width in [(1, 50.8), (4, 2), (0, 2)]:
        document = ezdxf.new(units=code)
        document.modelspace().add_lwpolyline([(0, 0), (2, 0), (2, 1), (0, 1)], close=True)
        document.saveas(tmp_path / "a.dxf")
        case = strip(drawing={"file": tmp_path / "a.dxf"}, regions=[{"angle_deg": 0}])
        assert draft(case).outline.bounds[2] == pytest.approx(width)
    bare = "0 SECTION 2 ENTITIES 0 CIRCLE 8 outline 10 0 20 0 40 5 0 ENDSEC 0 EOF "
    for head in ("", "0 SECTION 2 HEADER 9 $ACADVER 1 AC1009 0 ENDSEC "):
        (tmp_path / "a.dxf").write_text((head + bare).replace(" ", "\n"))
        assert draft(case).outline.bounds[2] == pytest.approx(5, rel=1e-3)


def test_print_paths_and_scattered_maps(tmp_path):
    moves = "".join(f"G0 X0 Y{k / 2}\nG1 X20 E1\n" for k in range(21))
    (tmp_path / "a.gcode").write_text("M83\n" + moves)
    (tmp_path / "a.csv").write_text("x (µm),y (µm),angle\n-2e3,-2e3,0\n6e4,-2e3,0\n-2e3,6e4,0\n")
    angles = {"file": tmp_path / "a.csv", "rows": "scattered", "unit": "deg"}
    region = {"paths": {"file": tmp_path / "a.gcode"}, "angle_map": angles}
    design = draft(strip({"units.length": "cm"}, regions=[region]))
    assert design.regions[0].shape.bounds[2] == pytest.approx(2, rel=0.02)
    sample = design.regions[0].material.sample
    assert sample(np.array([[2.0, 1.0]])).director.tolist() == [[1, 0]]
    with pytest.raises(lcn.InputError, match="does not cover"):
        sample(np.array([[200.0, 100.0]]))


def test_an_earlier_result_keeps_the_size_that_it_was_solved_with(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/99ec3ba/inches", tmp_path / "old")
    width = np.ptp(lcn.load_result(folder).shape.reference[:, 0])
    assert width == pytest.approx(30 / 25.4)
    for path in (folder, folder / "case.toml"):
        assert draft(lcn.load(path)).outline.bounds[2] == pytest.approx(width)
    (folder / "unfinished").mkdir()
    old, converted = lcn.load(folder), lcn.load(folder, {"units.convert": True})
    assert not Folder.of(folder, converted).former
    unchanged = [case.set({"drawing.scale": 1}) for case in (old, converted)]
    assert unchanged[0].fingerprint() in Folder.of(folder, unchanged[1]).former


@pytest.mark.serial
def test_pint_and_pandas_load_only_when_needed():
    script = f"""import sys, lcn_dolfinx as lcn
lcn.load("cone"), lcn.load({str(ROOT / "tests/data/faults/files/tab-title.toml")!r})
print({{"pint", "pandas"}} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_parameter_is_of_the_kind_of_its_key():
    support = {"line": [[20, 0], [20, 2]], "x": "x + pull"}
    case = strip({"sheet.shear_modulus": "mu"}, parameters={"pull": 0, "mu": 1}, supports=[support])
    assert [case.quantity(key) for key in ("pull", "mu", "mesh.h")] == [
        "length",
        "stress",
        "length",
    ]
    assert _range("mu=100:300 kPa:3", case, False) == ("mu", [0.1, 0.2, 0.3])
    assert _range("mu=1e-1:3e-1:2", case, False) == ("mu", [0.1, 0.3])
    with pytest.raises(lcn.InputError, match="N is not a unit of length"):
        _range("pull=0:1 N:2", case, False)
