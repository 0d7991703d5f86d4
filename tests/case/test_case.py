"""Case files: what they accept, and what is said about the rest."""

import numpy as np
import pytest
from helpers import ROOT

import lcn_dolfinx as lcn
from lcn_dolfinx.case import gallery
from lcn_dolfinx.mechanics.meshed_case import prepare
from tests.references.cases import SQUARE

pytestmark = pytest.mark.one_rank

TEXT = """
[parameters]
a = 0.5
[material]
s = 0.1
[[regions]]
polygon = [[0, 0], [1, 0], [1, 1], [0, "2*a"]]
angle_deg = 0
[mesh]
h = 0.25
"""
PLATE = {"sheet.thickness": 0.1}
MSH = str(ROOT / "tests/data/lifted-square-32.msh")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "sheet.toml").write_text(TEXT)
    return tmp_path / "sheet.toml"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mesh.hh": 1}, "mesh.hh: unknown key; did you mean 'h'"),
        ({"mesh.hh": None}, "mesh.hh: unknown key"),
        ({"c_r": 1}, "c_r: unknown key; did you mean 'regularization.c_r'"),
        ({"material.stretch": 85}, "material.stretch: is a ratio of lengths"),
        ({"materials.s": 1}, "materials: unknown key; did you mean 'material'"),
        ({"parameters.aa": 1}, "parameters.aa: the case has no such parameter"),
        ({"regions.3.s": 1}, "regions.3.s: '3' must be a position"),
        ({"material.s": -1}, "material.s: must be greater than -1"),
        ({"regions.0.s0": "x - 1.5"}, "regions.0.s0: must be greater than -1, not -1.4"),
        ({"material.stretch": 0}, "material.stretch: must be greater than 0"),
        ({"material.s": None}, "regions.0: needs s or stretch"),
        ({"material.s": True}, "material.s: must be a number or a formula"),
        ({"material.s": float("nan")}, "material.s: must be finite"),
        ({"regions.0.angle_deg": None}, "regions.0: is actuated, so it needs angle_deg"),
        ({"regions.0.angle_deg": "log(x - 2)"}, "regions.0.angle_deg: "),
        ({"initial.z": "open('f')"}, "initial.z: "),
        ({"mesh.h": "x"}, "mesh.h: "),
        ({"mesh.h": 1e-5}, "mesh.h: gives about 2.3e+10 cells"),
        ({"mesh.max_cells": 10}, "raise mesh.max_cells"),
        ({"mesh.h_crease": 0.5}, "mesh.h_crease: must not exceed"),
        ({"mesh.file": MSH}, "mesh.h: cannot apply"),
        ({"mesh": {"file": "lost.msh"}}, "mesh.file: "),
        ({"mesh": {"file": MSH}, "regions": [{"group": "sout"}]}, "did you mean 'south'"),
        ({"mesh": {"file": MSH}, "regions": [{"group": "south"}]}, "regions: none covers"),
        ({"mesh": {"file": MSH}, "creases": [{"points": [[0, 0.1], [1, 0.2]]}]}, "along edges"),
        ({"regularization.c_r": -1}, "regularization.c_r: must be greater than or equal to 0"),
        ({"regions.0.polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}, "itself at (0.5, 0.5)"),
        ({"regions.0.polygon": [[0, 0], [1, 1], [2, 2]]}, "polygon: the polygon has no area"),
        ({"regions.0.polygon.1": [1]}, "regions.0.polygon.1: has too few numbers"),
        ({"regions.0.disc": {"radius": 1}}, "regions.0: give only one of polygon and disc"),
        ({"regions": {"polygon": SQUARE}}, "regions: must be a list"),
        ({"regions": []}, "regions: no region has a shape"),
        ({"lifts": [{"polygon": np.add(SQUARE, 3), "width": 0.1}]}, "2 separate pieces"),
        ({"lifts": [{"polygon": SQUARE, "outer": SQUARE[::-1]}]}, "lifts.0: the panels"),
        ({"holes": [{"disc": {"radius": 5}}]}, "holes: the holes leave nothing"),
        ({"holes": [{"disc": {"center": [5, 5], "radius": 1}}]}, "holes.0: lies outside"),
        ({"creases": [{"points": [[0.5, 0.5], [2, 0.5]]}]}, "creases.0: runs outside the sheet"),
        ({"creases": [{"points": [[0.5, 0.5], [0.5, 0.5]]}]}, "creases.0: the line has no length"),
        ({"creases": [{"group": "folds"}]}, "creases.0.group: a group needs"),
        ({"cuts": [{"points": [[0, 0.5], [1, 0.5]]}]}, "cuts: the cuts split the sheet into 2"),
        ({"loads.floor": 0}, "loads.floor: needs the plate model"),
        ({"regions.0.twist_deg": 90}, "regions.0.twist_deg: needs the plate model"),
        (PLATE | {"regularization.c_r": 1}, "give only one of sheet and regularization"),
        (PLATE | {"regions.0.top": {"s": 0}}, "regions.0.through: is required"),
        (PLATE | {"loads.gravity": [0, 0, -1], "sheet.density": 1}, "loads: nothing bears them"),
        (PLATE | {"loads.pressure": 1}, "loads.pressure: works only if"),
        ({"supports": [{"points": [[3, 3]]}]}, "supports.0: the point (3, 3) is not on the sheet"),
        ({"supports": [{"where": "x > 2"}]}, "supports.0: holds no part"),
        ({"solver.method": "slow"}, "solver.method: must be 'fast' or 'flow', not 'slow'"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(path, changes, message):
    with pytest.raises(lcn.InputError) as caught:
        prepare(lcn.load(path).set(changes))
    text = str(caught.value)
    assert text.startswith(f"{path}: ") and message in text and "\n" not in text


def test_files_that_are_no_case(path):
    path.write_text(TEXT[: TEXT.index("[1, 1]")])
    with pytest.raises(lcn.InputError, match=r"sheet\.toml: not valid TOML"):
        lcn.load(path)
    with pytest.raises(lcn.InputError, match="did you mean 'cube'"):
        lcn.load("cub")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_case_saved_on_windows(path, encoding):
    clean = lcn.load(path).data
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert lcn.load(path).data == clean


def test_set_makes_a_copy_and_replaces_a_rival_key(path):
    case = lcn.load(path)
    changed = case.set({"a": "1/4", "material.stretch": 0.5, "regions[0].s0": 0})
    assert changed.spec.regions[0].polygon[3] == (0, 0.5) != case.spec.regions[0].polygon[3]
    assert prepare(changed).mesh.cell_data["s"] == pytest.approx(0.5**3 - 1)


def test_fingerprint_follows_the_problem_and_not_the_solver():
    case = lcn.load("cone")
    assert case.set({"solver.method": "flow"}).fingerprint() == case.fingerprint()
    assert case.set({"c_r": 2}).fingerprint() != case.fingerprint()


@pytest.mark.parametrize("name", gallery.names())
def test_a_printed_gallery_case_is_a_case_of_its_own(name, path):
    path.write_text(gallery.path(name).read_text())
    case = lcn.load(path)
    assert case.spec.title and case.fingerprint() == lcn.load(name).fingerprint()


def test_public_names_exist():
    assert all(getattr(lcn, name) is not None for name in lcn.__all__)
