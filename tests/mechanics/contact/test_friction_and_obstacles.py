"""Rough floors, and rigid bodies in the way."""

import numpy as np
import pytest
from helpers import COMM

import lcn_dolfinx as lcn
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.studies.study import Study
from tests.references import contact
from tests.references.samples import RUBBER, cone, rectangle

GRIPPER = lcn.load("rod-gripper").set({"mesh.h": 0.7})


@pytest.mark.one_rank
def test_a_sheet_stays_on_a_slope_up_to_the_angle_of_friction():
    stays, slides = contact.on_a_slope(0.98), contact.on_a_slope(1.02)
    assert stays.converged and not stays.summary["sliding"]
    assert np.abs(stays.at([0, 0])).max() < 1e-4
    pull = 8e-5 * np.sin(0.98 * np.arctan(0.3))
    assert stays.summary["friction"]["floor"][0] == pytest.approx(pull, rel=1e-4)
    assert slides.summary["sliding"] and not slides.converged


@pytest.mark.serial
@pytest.mark.slow
def test_a_cone_bears_more_on_a_rough_floor_and_most_with_its_rim_pinned():
    peaks = list(contact.first_peaks(0.25, 2, passes=1).values())
    assert 1.02 * peaks[0] < peaks[1] < peaks[2] <= 1.001 * peaks[3]


@pytest.mark.serial
def test_a_press_has_hysteresis_only_with_friction_and_resumes_with_it(folder, monkeypatch):
    def press(friction, **options):
        case = cone(0.9, 0.03, 0.25, contact={"friction": friction})
        return lcn.press(case, steps=2, to=0.9, back=True, **options)

    smooth, rough = press(0), press(0.5)
    assert smooth["force"][3] == pytest.approx(smooth["force"][1], rel=1e-3)
    assert rough["force"][3] < 0.9 * smooth["force"][1] < 0.9 * rough["force"][1]
    assert rough.summary["dissipated"] > 0.05 * rough.summary["work"]

    real = Study.record

    def record_then_stop(self, *arguments):
        real(self, *arguments)
        if len(self.trace.rows) == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Study, "record", record_then_stop)
        press(0.5, out=folder)
    resumed = press(0.5, out=folder, resume=True)
    assert resumed["force"] == pytest.approx(rough["force"], rel=0.01, abs=1e-8)


@pytest.mark.serial
@pytest.mark.parametrize(
    ("h", "length"), [(0.4, 5), pytest.param(0.15, 10, marks=pytest.mark.slow)]
)
def test_a_strip_curls_around_a_rod_and_the_forces_balance(h, length):
    depth, rest = contact.around_a_rod(h, length)
    assert depth < 2e-3 and rest < 1e-7


@pytest.mark.parametrize(("gap", "warns"), [(0, True), (0.025, False)])
@pytest.mark.one_rank
def test_a_rod_that_touches_the_clamp_gets_a_warning(gap, warns):
    summary = lcn.solve(contact.strip_at_a_rod(0.5, 3, gap)).summary
    assert summary["forces"]["rod"] > 0
    assert any("'rod' touches 'support-0'" in note for note in summary["notes"]) == warns


@pytest.mark.serial
def test_a_rough_grip_is_that_of_slow_heating():
    assert np.divide(*contact.rough_grip(0.8, 0.35, steps=6)) == pytest.approx(1, abs=0.02)


@pytest.mark.serial
def test_a_ball_indents_a_clamped_disc_as_plate_theory_says():
    (coarse, right), (fine, _) = contact.indented(0.12), contact.indented(0.06)
    assert fine == pytest.approx(right, rel=0.05) and abs(fine - right) < abs(coarse - right) / 2


@pytest.mark.parametrize("route", [{}, {"solver.path": "direct"}, {"initial.z": "0.1 * (1 - r^2)"}])
@pytest.mark.one_rank
def test_a_ball_that_ends_below_the_sheet_arrives_from_its_side(route):
    ball = {"sphere": {"center": [0, 0, -0.2], "radius": 0.15}, "side": "above"}
    changes = {"contact.obstacles": [ball], "supports": [{"where": "boundary"}]}
    result = lcn.solve(cone(1, 0.05, 0.2).set(changes | route))
    assert result.at([0, 0])[0, 2] == pytest.approx(-0.35, abs=0.03)


@pytest.mark.one_rank
def test_the_grip_is_the_same_on_any_number_of_ranks():
    together = lcn.solve(GRIPPER).summary
    alone = lcn.solve(GRIPPER, comm=MPI.COMM_SELF).summary if COMM.size > 1 else together
    rod = together["obstacles"]["rod"]
    assert rod["grip"] == pytest.approx(alone["obstacles"]["rod"]["grip"], rel=1e-3)
    assert rod["force"] == pytest.approx(
        together["reactions"]["palm"]["force"], abs=1e-5 * rod["grip"]
    )
    assert 0 < np.linalg.norm(together["friction"]["rod"]) <= 0.3 * rod["grip"]


@pytest.mark.slow
def test_a_checkpoint_keeps_the_slip(folder):
    stopped = lcn.solve(GRIPPER, folder, observer=lambda step: True)
    assert stopped.summary["interrupted"]
    resumed, whole = lcn.solve(GRIPPER, folder, resume=True), lcn.solve(GRIPPER)
    assert resumed.summary["forces"] == pytest.approx(whole.summary["forces"], rel=2e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contact.obstacles.0.cylinder.axis": [0, 0, 0]}, r"cylinder\.axis: must not be zero"),
        ({"contact.obstacles.0.cylinder.axis": [0, 0, 1]}, "'rod' stands in the flat sheet"),
        ({"contact.obstacles.0.name": "floor"}, "is the name of the floor too"),
        ({"contact.obstacles.0.name": "palm"}, r"is the name of supports\.0 too"),
        ({"contact.obstacles.0.cylinder.center": [0, 0, -2]}, "inside the obstacle 'rod'"),
        ({"contact.friction": -1}, r"contact\.friction: must be greater than or equal to 0"),
    ],
)
def test_bad_contact(changes, message):
    with pytest.raises(lcn.InputError, match=message):
        prepare(GRIPPER.set(changes))


def test_a_membrane_has_no_contact():
    with pytest.raises(lcn.InputError, match=r"contact\.self: needs the plate model"):
        lcn.load("cone").set(contact.SELF)


EDGE = {"where": "x < 1e-6"}
SQUARE = lcn.Case(
    regions=[{"polygon": rectangle(0, 1, 1), "thickness": 0.05, **RUBBER}],
    mesh={"h": 0.25},
    contact={"friction": 0.5},
)


@pytest.mark.parametrize(
    "changes",
    [
        {
            "loads": {
                "floor": 0,
                "weight": 1e-3,
                "forces": [{"at": [1, 0.5], "force": [1e-4, 0, 0]}],
            }
        },
        {"loads": {"floor": 0, "gravity": [2e-4, 0, -1e-3]}, "supports": [EDGE | {"fix": ["z"]}]},
        {"loads": {"floor": 0, "gravity": [9e-4, 0, -1e-3]}, "supports": [EDGE | {"fix": ["x"]}]},
    ],
)
@pytest.mark.one_rank
def test_friction_holds_beside_a_weight_or_a_support(changes):
    result = lcn.solve(SQUARE.set(changes | {"sheet.density": 1}))
    assert result.converged and not result.summary["sliding"]
    assert result.at([0.5, 0.5])[0] == pytest.approx([0.5, 0.5, 0], abs=2e-3)


@pytest.mark.one_rank
def test_an_idle_sheet_lifts_nothing_however_high_it_lies():
    table = {"contact": {"obstacles": [{"plane": {"point": [0, 0, 0.3], "normal": [0, 0, 1]}}]}}
    for base in (table, {"supports": [{"where": "boundary", "z": 0.3}]}):
        lift = lcn.solve(SQUARE.set(base | {"loads.weight": 1e-4})).summary["lift"]
        assert lift["stroke"] == pytest.approx(0, abs=1e-4)


def test_a_tilted_plane_bears_a_cone_as_the_floor_does():
    """With gravity along its normal, and the flat sheet tipped onto it."""
    normal, heavy = np.array([0, -0.28, 0.96]), {"mesh.h": 0.25, "sheet.density": 1}
    start = {"y": "0.96*y", "z": "0.28*y + 0.3*(1 - r) + 2"}
    plane = {"name": "slope", "plane": {"point": [0, 0, 2], "normal": normal}}
    slope = {"contact.obstacles": [plane], "loads.gravity": -1e-3 * normal, "initial": start}
    level, tilted = (
        lcn.solve(lcn.load("plate-cone").set(heavy | changes))
        for changes in ({"loads.floor": 0, "loads.gravity": [0, 0, -1e-3]}, slope)
    )
    heights = (tilted.shape.points - [0, 0, 2]) @ normal
    assert heights == pytest.approx(level.shape.points[:, 2], abs=1e-4)
    assert tilted.summary["forces"]["slope"] == pytest.approx(
        level.summary["forces"]["floor"], 1e-4
    )
