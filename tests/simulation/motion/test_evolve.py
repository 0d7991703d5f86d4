"""`evolve` against closed forms, and its files."""

import csv
import json
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import COMM, run, write
from PIL import Image

import lcn_dolfinx as lcn
from lcn_dolfinx.io.shapes.shape_vtu import read_vtu
from lcn_dolfinx.simulation.check import check_design
from lcn_dolfinx.simulation.motion.multistep import Instant, Rule
from tests.references import motion
from tests.references.motion import AIR, DOWN, strip
from tests.references.rod import Rod

one_rank = pytest.mark.one_rank
RUBBER = {"shear_modulus": 0.5, "density": 1.2e-9}
INK = {"stretch": "1 - 0.01*light - 1e-4*temperature", "penetration": 0.05, "response_time": 0.1}
ALL_RATES = {"end": 0.2, "frames": 3, "inertia": True, "viscosity": 0.01, "drag": 1e-9}


def lit_strip():
    heat = AIR | {"convection": 0.1, "conductivity": 0.2, "capacity": 2}
    return strip(10, h=1, material=INK, sheet=RUBBER, lights=DOWN, heat=heat, time=ALL_RATES)


def balance(trace):
    parts = "energy", "kinetic_energy", "work_done", "dissipated"
    return np.abs(trace["energy_balance"]).max() / max(np.ptp(trace[name]) for name in parts)


@one_rank
def test_the_rule_is_exact_for_parabolas_at_uneven_steps():
    instants = [Instant(t, *[np.array([3 * t**2 - t])] * 5) for t in (0.9, 0.5, 0.4)]
    rule = Rule.of(instants, 1.0)
    assert rule.predicted.points == pytest.approx(2)
    assert rule.factor * (2 - rule.past.points) == pytest.approx(5)


@pytest.mark.parametrize(
    ("check", "allowed"),
    [
        (motion.response, 0.01),
        (motion.warming, 0.01),
        (motion.creep, 0.02),
        (motion.frequency, 0.02),
        (motion.kept, 0.05),
        (motion.damping, 0.02),
        (motion.time_order, 0.1),
        (motion.worm, 0.02),
        (partial(motion.oscillator_period, end=2), 0.05),
    ],
)
@pytest.mark.one_rank
def test_references(check, allowed):
    found, exact = check()
    assert found == pytest.approx(exact, rel=allowed)


@pytest.mark.one_rank
def test_a_strip_that_wraps_into_its_own_shadow_moves_as_the_rod_does():
    ink = {"stretch": "1 - 0.03*light", "penetration": 0.02, "response_time": 1}
    lamp = [{"direction": ["cos(time)", 0, "-sin(time)"], "intensity": 1}]
    time = {"end": 3, "frames": 20, "inertia": True, "viscosity": 0.01, "drag": 1e-9}
    found = lcn.evolve(
        strip(30, 0.6, 0.05, 0.3, material=ink, sheet=RUBBER, lights=lamp, time=time)
    )
    optics = {"lamp": lambda t: (np.cos(t), -np.sin(t)), "strain": lambda light: 0.03 * light}
    x, z = Rod(30, 0.05, 1.5, 1.2e-9, 0.01, 1e-9, penetration=0.02, **optics).tip(found["time"])
    assert np.hypot(found["tip_position_x"] - x, found["tip_position_z"] - z).max() < 0.02 * 30


def test_a_tile_slides_down_a_slope_and_friction_takes_its_share():
    loads = {"floor": 0, "gravity": ["8000*(time > 0)", 0, -9810]}
    time = {"end": 0.1, "frames": 2, "inertia": True}
    tile = strip(
        4, 2, 0.3, 1, False, sheet=RUBBER, loads=loads, contact={"friction": 0.5}, time=time
    )
    found = lcn.evolve(tile)
    assert found["tip_displacement_x"][-1] == pytest.approx((8000 - 4905) * 0.1**2 / 2, rel=0.01)
    assert found["dissipated"][-1] / found["kinetic_energy"][-1] == pytest.approx(
        4905 / 3095, rel=0.01
    )


@pytest.mark.one_rank
def test_a_dropped_tile_never_bounces_higher_than_it_fell():
    holder = [{"at": [2, 1], "stiffness": [0, 0, "time <= 0"]}]
    loads = {"floor": -5, "gravity": [0, 0, "-9810*(time > 0)"], "springs": holder}
    time = {"end": 0.08, "frames": 8, "inertia": True}
    z = lcn.evolve(strip(4, 2, 0.3, 1, False, sheet=RUBBER, loads=loads, time=time))[
        "tip_position_z"
    ]
    assert z[:4] == pytest.approx(-4905 * (0.01 * np.arange(4)) ** 2, abs=0.01)
    assert z[4:].min() > -5.01 and z[4:].max() < 0


@one_rank
def test_a_flat_strip_that_is_pushed_buckles_though_it_has_drag():
    ends = [
        {"line": [[x, 0], [x, 1]], "kind": "clamped", "x": "x*(1 - 0.02*time)"} for x in (0, 20)
    ]
    found = lcn.evolve(strip(h=0.7, supports=ends, time={"end": 1, "frames": 2, "drag": 1e-8}))
    shortening = 0.02 - (np.pi * 0.1 / 20) ** 2 / 3
    assert found["height"][-1] == pytest.approx(40 / np.pi * shortening**0.5, rel=0.03)
    assert balance(found) < 0.1


@pytest.mark.one_rank
def test_a_pulse_between_two_frames_is_not_missed():
    heat = AIR | {"convection": 0, "source": "0.01*(3.2 < time < 3.5)"}
    found = lcn.evolve(strip(4, h=1, heat=heat, time={"end": 10, "frames": 1}))
    assert found["tip_temperature"][-1] - 25 == pytest.approx(0.003 / (motion.C * 0.1), rel=0.02)


def test_a_stopped_run_resumes_to_the_same_rows_and_writes_its_files(folder):
    whole = lcn.evolve(lit_strip())
    assert whole.complete and balance(whole) < 0.03
    part = lcn.evolve(lit_strip(), folder, observer=lambda time: time > 0.1)
    assert part.interrupted and len(part.rows) == 2
    with pytest.raises(lcn.InputError, match="another case"):
        lcn.evolve(lit_strip().set({"time.end": 1}), folder, resume=True)
    rest = lcn.evolve(lit_strip(), folder, resume=True)
    for column in ("time", "tip_position_z", "tip_temperature", "tip_light", "work_done"):
        assert rest[column] == pytest.approx(whole[column], rel=1e-3, abs=1e-12)
    assert rest.summary["time_steps"] == whole.summary["time_steps"]

    rows = list(csv.DictReader((folder / "evolve.csv").open()))
    assert [float(row["time"]) for row in rows] == pytest.approx(np.linspace(0, 0.2, 4))
    assert json.loads((folder / "evolve.json").read_text())["complete"]
    assert Image.open(folder / "evolve.gif").n_frames == 4
    *_, last = ElementTree.parse(folder / "evolve.pvd").iter("DataSet")
    shape = read_vtu(folder / last.get("file"))
    assert (
        float(last.get("timestep")) == pytest.approx(0.2) and shape.cell_data["light"].min() > 0.4
    )
    assert 'id="play"' in (folder / "evolve.html").read_text("utf-8")
    assert not (folder / "unfinished").exists()


@one_rank
def test_check_lists_the_lamps(tmp_path):
    facts = check_design(lit_strip(), tmp_path / "design.png")
    assert "(0, 0, -1)" in facts["lamp 0"] and "in the dark, at 25" in facts["shown"]


def test_inertia_needs_a_density_and_a_run_its_time():
    with pytest.raises(lcn.InputError, match=r"time\.inertia: needs a density"):
        lcn.evolve(strip(4, h=1, sheet={"density": 0}, time={"end": 1, "inertia": True}))
    with pytest.raises(lcn.InputError, match="time: is required"):
        lcn.evolve(strip())


@pytest.mark.serial
def test_a_killed_run_goes_on_from_its_checkpoint_on_three_ranks(folder):
    path = write(folder / "lit.toml", lit_strip().set({"output.checkpoint_seconds": 0}).pack()[0])
    kill = "lcn.evolve(*sys.argv[1:], observer=lambda time: time > 0.1 and os._exit(9))"
    assert (
        run(
            "-c", f"import os, sys, lcn_dolfinx as lcn; {kill}", path, folder / "out", module=None
        ).returncode
        == 9
    )
    done = run("evolve", path, "-o", folder / "out", "--resume", ranks=3)
    assert done.returncode == 0 and "nothing unfinished" not in done.stderr
    *_, last = csv.DictReader((folder / "out" / "evolve.csv").open())
    whole = lcn.evolve(lit_strip(), comm=COMM)
    assert float(last["tip_position_z"]) == pytest.approx(whole["tip_position_z"][-1], rel=1e-3)
