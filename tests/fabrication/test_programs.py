"""The G-code of ``lcn fabricate``, run by a printer that shares no code with it."""

import re

import numpy as np
import pytest
import shapely
from helpers import COMM, write
from printer import Printer, deepest_dip

import lcn_dolfinx as lcn
from lcn_dolfinx.case import gallery
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.io.paths.printed import read_paths

pytestmark = pytest.mark.one_rank

LOW, HIGH = [[0, 0], [8, 0], [8, 4], [0, 4]], [[8, 0], [12, 0], [12, 4], [8, 4]]
HEAT = {"temperature": 80, "bed_temperature": 40}


def stepped(thin=0.3, **settings):
    """A strip of liquid crystal beside a block of rubber, 0.9 mm thick."""
    regions = [{"polygon": LOW, "thickness": thin}, {"polygon": HIGH, "s": 0, "s0": 0}]
    return lcn.Case(
        regions=regions,
        material={"stretch": 0.8, "angle_deg": 0},
        sheet={"thickness": 0.9},
        units={"length": "mm"},
        fabrication={"line_width": 0.4, "extrusion": 1} | settings,
    )


def printed(case, folder, **printer):
    summary = lcn.fabricate(case, folder)
    text = (folder / "print.gcode").read_text()
    return summary, Printer(case.spec.fabrication.printer, **printer).run(text)


def volume_of(case, box):
    """By the thickness on a fine grid."""
    points = np.mgrid[box[0] : box[2] : 301j, box[1] : box[3] : 301j].reshape(2, -1).T
    points = points * (1 - 1 / 301) + np.add(box[:2], box[2:]) / 602 + 1e-7
    thickness = np.zeros(len(points))
    design = draft(case)
    on = shapely.contains_xy(design.extent(), *points.T)
    for region in design.regions:
        own = on & (region.shape is None or shapely.contains_xy(region.shape, *points.T))
        thickness[own] = sum(layer.thickness(points[own]) for layer in region.material.layers)
    return thickness.mean() * (box[2] - box[0]) * (box[3] - box[1])


@pytest.mark.parametrize("coarse", [True, pytest.param(False, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", gallery.names())
def test_every_gallery_case_prints(folder, name, coarse):
    case = lcn.load(name).set({"fabrication": {"printer": "marlin", "extrusion": 1, **HEAT}})
    sheet = draft(case).extent()
    if coarse:
        width = min(sheet.area**0.5 / 12, sheet.area / sheet.length / 2)
        case = case.set({"fabrication.line_width": width})
    summary, printer = printed(case, folder, bed=(300, 300))
    starts, ends, fed, _ = printer.columns()
    assert (np.diff(ends[:, 2]) >= 0).all() and (starts[:, 2] == ends[:, 2]).all()
    heights = fed / np.linalg.norm(ends - starts, axis=1) / summary["line_width"]
    assert np.quantile(heights, 0.99) < 1.02 * summary["line_width"]
    if case.spec.sheet:
        assert fed.sum() == pytest.approx(volume_of(case, sheet.bounds), rel=0.12)
    assert any("has no unit" in note for note in summary["notes"]) == (not case.spec.units.length)


@pytest.mark.parametrize("firmware", ["plain", "marlin", "klipper", "valve"])
def test_each_printer_lays_what_is_reported(folder, firmware):
    heat = HEAT if firmware in ("marlin", "klipper") else {}
    summary, printer = printed(stepped(0.25, printer=firmware, speed=5, **heat), folder)
    starts, ends, amounts, tools = printer.columns()
    facts, volumes = summary["gcode"], amounts * summary["gcode"].get("flow", 1)
    assert summary["notes"] == []
    assert printer.waited == ({"ink": 80, "bed": 40} if heat else {})
    assert np.bincount(tools, volumes) == pytest.approx([8 * 4 * 0.25, 4 * 4 * 0.9], rel=2e-3)
    assert [*facts["volume"].values()] == pytest.approx(np.bincount(tools, volumes), rel=1e-3)
    assert facts["seconds"] == pytest.approx(printer.seconds, rel=2e-3)
    places = np.vstack([starts, ends])
    ranges = np.c_[places.min(axis=0), places.max(axis=0)]
    assert np.array([facts[axis] for axis in "xyz"]) == pytest.approx(ranges, abs=1e-3)
    assert sorted(set(ends[:, 2])) == pytest.approx([0.25, 0.3, 0.6, 0.9])
    assert (np.diff(ends[:, 2]) >= 0).all()


@pytest.mark.parametrize("firmware", ["marlin", "klipper", "valve"])
def test_each_printers_program_reads_back(folder, firmware):
    case = stepped(0.6, printer=firmware, shift=[5, 7]).set({"regions.1.s0": 1, "regions.1.s": 0.2})
    printed(case, folder)
    back = read_paths(folder / "print.gcode", layer="0")
    assert back.outline.bounds == pytest.approx((5, 7, 17, 11), abs=0.01) and back.notes == []


@pytest.mark.parametrize("thickness", ["0.3 + x / 9", "0.3 + y / 5 + 0.5 * (x > 4)"])
def test_a_slope_beside_a_step_is_printed_by_height(folder, thickness):
    case = stepped(thickness)
    starts, ends, fed, _ = printed(case, folder)[1].columns()
    assert (np.maximum.accumulate(ends[:, 2]) - ends[:, 2]).max() < 0.45
    assert fed.sum() == pytest.approx(volume_of(case, (0, 0, 12, 4)), rel=0.01)
    # No bead is laid under one that is already there.
    assert deepest_dip(starts, ends, 0.05) < 0.02


@pytest.mark.parametrize("firmware", ["plain", "marlin", "klipper", "valve"])
@pytest.mark.parametrize("tool", [0, 1])
def test_a_job_of_one_ink_takes_its_own_tool_whatever_ran_before(folder, firmware, tool):
    heat = HEAT if firmware in ("marlin", "klipper") else {}
    case = stepped(printer=firmware, **heat)
    _, printer = printed(case.set({"regions": [case.data["regions"][tool]]}), folder, tool=1 - tool)
    assert set(printer.columns()[3]) == {tool} and printer.tool == 0
    assert printer.waited == ({"ink": 80, "bed": 40} if heat else {})


def test_a_header_of_the_users_heats_the_liquid_crystal(folder):
    header = write(folder / "own.gcode", "G21\nG90\nM83\nG28\nM302 P1\nM109 S80\nG0 Z9 F600\n")
    assert printed(stepped(printer="marlin", header={"file": header}), folder)[1].waited == {
        "ink": 80
    }


def test_klipper_with_one_syringe_stops_before_it_moves(folder):
    lcn.fabricate(stepped(printer="klipper"), folder)
    with pytest.raises(ValueError, match="not in tuple"):
        (printer := Printer("klipper", extruders=("extruder",))).run(
            (folder / "print.gcode").read_text()
        )
    assert not printer.done


@pytest.mark.parametrize("firmware", ["plain", "marlin", "klipper"])
def test_a_plunger_is_fed_only_if_its_bore_is_known(folder, firmware):
    case = stepped(printer=firmware).set({"fabrication.extrusion": None})
    fed = printed(case.set({"fabrication.bore": 9.15}), folder)[1].columns()[2]
    assert fed.sum() * np.pi * 9.15**2 / 4 == pytest.approx(8 * 4 * 0.3 + 4 * 4 * 0.9, rel=2e-3)
    COMM.barrier()
    (note,) = lcn.fabricate(case, folder)["notes"]
    assert "fabrication.bore" in note and not (folder / "print.gcode").exists()
    assert (folder / "paths.csv").exists() and (folder / "outline.dxf").exists()
    assert lcn.fabricate(case.set({"fabrication.printer": "valve"}), folder)["notes"] == []


def test_a_round_hub_of_rubber_gets_no_liquid_crystal(folder):
    case = lcn.load("bilayer-gripper").set({"fabrication": {"line_width": 0.2, "extrusion": 1}})
    _, _, fed, tools = printed(case, folder)[1].columns()
    fingers = 4 * (2 * 9 - (2.5**2 - 1) ** 0.5 - 2.5**2 * np.arcsin(0.4))
    volumes = [0.04 * fingers, 0.12 * fingers + 0.4 * np.pi * 2.5**2]
    assert np.bincount(tools, fed) == pytest.approx(volumes, rel=0.05)


def test_the_printer_notices_a_dip():
    text = "G21\nG90\nM83\nG0 Z0.4 F9\nG1 X2 E1\nG0 Z2\nG0 Y0.25\nG0 Z0.16\nG1 X0 E1\nG0 Z2"
    assert deepest_dip(*Printer("plain").run(text).columns()[:2], 1) == pytest.approx(0.24)
    with pytest.raises(AssertionError, match="not homed"):
        Printer("marlin").run(text)


def test_the_job_is_centred_on_a_bed_of_known_size(folder):
    facts = printed(stepped(bed=[100, 60]), folder, bed=(100, 60))[0]["gcode"]
    assert (np.mean(facts["x"]), np.mean(facts["y"])) == pytest.approx((50, 30), abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"fabrication.shift": [-3, 0]}, "X -3 to 9 .* off the bed"),
        ({"fabrication.bed": [10, 10]}, "off the bed"),
        ({"fabrication.layers": 1}, "0.9 mm high but only 0.4 mm wide"),
        ({"units.length": None}, "no unit.* 12.4 × 4 mm"),
        ({"units.length": "um"}, "few printers"),
        ({"fabrication.temperature": 80}, "temperature is not used"),
    ],
)
def test_what_would_not_print_gets_a_warning(folder, changes, note):
    (found,) = lcn.fabricate(stepped().set(changes), folder)["notes"]
    assert re.search(note, found)


def test_templates_follow_the_printer_until_they_are_edited(folder):
    header = folder / "templates/header.gcode"
    lcn.fabricate(stepped(), folder)
    assert lcn.fabricate(stepped(printer="marlin"), folder)["notes"] == []
    assert "G28" in header.read_text()
    COMM.barrier()
    write(header, "G28\nM109 S{temperature}\n")
    unset, relative = lcn.fabricate(stepped(header={"file": header}), folder)["notes"]
    assert "temperature is not set" in unset and "no M83" in relative
    assert (folder / "print.gcode").read_text().startswith("T0\nG28\nT0\n")


@pytest.mark.parametrize(
    ("name", "text", "note"),
    [
        ("header", "M83\nG90", "header needs M83 after its G90"),
        ("header", "G20\nM83 ; not G21", "header needs G21 after its G20"),
        ("header", "M83\nM109 S{temperature}", "temperature is not set"),
        ("path_end", "G91\nG0 Z1\nG90", "path_end needs M83 after its G90"),
        ("path_end", "G91\nG0 Z1", "path_end needs G90 after its G91"),
        ("path_start", "G0 X{x} Y{y}", "path_start has no {z}"),
    ],
)
def test_a_template_that_would_spoil_the_paths_gets_a_warning(folder, name, text, note):
    write(folder / "own.gcode", text)
    case = stepped(**{name: {"file": folder / "own.gcode"}})
    (found,) = lcn.fabricate(case, folder / "out")["notes"]
    assert note in found
