"""`fit`, on data from closed forms."""

import json
import logging

import numpy as np
import pytest
from helpers import COMM, PHYSICS, run, write

import lcn_dolfinx as lcn
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.studies.fitting import runs
from lcn_dolfinx.studies.fitting.residuals import Part
from lcn_dolfinx.studies.fitting.uncertainty import judged
from tests.references.fits import TRUE, cone_scan, force, scanned_cone, tensile, write_table
from tests.references.motion import AIR, strip

PULLS = np.linspace(0, 6, 6)


@pytest.fixture
def pulled(folder):
    path = folder / "pull.csv"
    on_root(COMM, lambda: write_table(path, pull=PULLS, force=force(PULLS, **TRUE)))
    return tensile(path, h=3)


@pytest.mark.one_rank
def test_a_stopped_fit_resumes_to_the_true_values_and_a_whole_folder(pulled, folder, caplog):
    class Stopper(logging.Handler):
        def emit(self, record):
            if record.getMessage().startswith("trial 2"):
                stop_requested.set()

    caplog.set_level(logging.INFO, "lcn_dolfinx")
    (log := logging.getLogger("lcn_dolfinx")).addHandler(stopper := Stopper())
    with pytest.raises(lcn.NotConverged, match="--resume"):
        lcn.fit(pulled, out := folder / "out")
    log.removeHandler(stopper)
    kept = json.loads((out / "unfinished" / "fit.json").read_text())["values"]
    assert 0.4 < kept["mu"] < 0.9
    caplog.clear()

    lcn.fit(pulled, out, resume=True)
    assert COMM.rank or f"mu = {kept['mu']:.6g}" in caplog.messages[0]
    found = json.loads((out / "fit.json").read_text())
    assert found["values"] == pytest.approx(TRUE, rel=1e-3) and found["notes"] == []
    assert found["correlation"][0][1] > 0.5 and found["rms"][0] < 1e-4
    assert (out / "fit.png").stat().st_size > 5000 and not (out / "unfinished").exists()
    assert lcn.load_result(out).summary["fit"]["values"] == found["values"]
    # The folder holds its own data, and its case starts from the fitted values.
    assert lcn.fit(out).summary["fit"]["trials"] == 1


@pytest.mark.one_rank
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fit.vary": {"mu": [0.5, 2]}, "lam": 0.8}, "mu ends at its lower bound"),
        (
            {"fit.vary": {"mu": [0.1, 2], "sheet": {"thickness": [0.02, 0.3]}}, "lam": 0.8},
            "cannot tell",
        ),
        ({"fit.vary": None, "fit.data.0.error": 1e-3}, "times its noise"),
    ],
)
def test_it_says_what_it_does_not_know(pulled, changes, words):
    assert words in " ".join(lcn.fit(pulled.set(changes)).summary["fit"]["notes"])


def test_a_solve_that_fails_does_not_end_the_search(pulled, monkeypatch):
    reach = runs.Run._reach

    def failing(self, case, start):
        if case.spec.parameters["mu"] > 0.9:
            raise lcn.NotConverged("no")
        return reach(self, case, start)

    monkeypatch.setattr(runs.Run, "_reach", failing)
    found = lcn.fit(pulled.set({"fit.vary": {"mu": [0.1, 2]}, "lam": 0.8})).summary["fit"]
    assert found["values"]["mu"] == pytest.approx(0.4, rel=1e-3)
    assert "had no solution" in found["notes"][0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fit.data.0.measured": {"grip": "force"}}, "no reading 'grip'.*grip_force_x"),
        (
            {"fit.data.0.given.pull": "travel"},
            "no column 'travel'; its columns are 'pull', 'force'",
        ),
        ({"fit.vary": {"muu": [1, 2]}}, "did you mean 'mu'"),
        ({"fit.vary.mu": [2, 1]}, "needs a lower bound"),
        ({"fit.vary": {"pull": [0, 1]}}, "sets pull, which is to be fitted"),
    ],
)
def test_bad_input(pulled, changes, words):
    with pytest.raises(lcn.InputError, match=words):
        lcn.fit(pulled.set(changes))


@pytest.mark.slow
def test_a_capacity_comes_back_from_a_temperature_against_time(folder):
    times, path = np.linspace(0.5, 20, 200), folder / "warming.csv"
    on_root(COMM, lambda: write_table(path, t=times, T=75 - 50 * np.exp(-times / 10)))
    data = [{"file": path, "given": {"time": "t"}, "measured": {"tip_temperature": "T"}}]
    fit = {"vary": {"heat.capacity": [1e-4, 1e-2]}, "data": data}
    case = strip(4, h=2, heat=AIR | {"source": 1e-3, "capacity": 5e-3}, fit=fit)
    assert lcn.fit(case).summary["fit"]["values"]["heat.capacity"] == pytest.approx(2e-3, rel=0.005)


@pytest.mark.slow
def test_a_stretch_comes_back_from_a_part_of_a_cone(folder):
    on_root(COMM, lambda: np.savetxt(folder / "cone.xyz", cone_scan(0.75, 5000)))
    found = lcn.fit(scanned_cone(folder / "cone.xyz"), folder / "out").summary["fit"]
    assert found["values"]["regions.0.stretch"] == pytest.approx(0.75, rel=0.01)
    assert found["data"][0]["outliers"] == pytest.approx(0.05, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("face", "side"), [("top", -1), ("bottom", 1)])
def test_a_scan_of_one_face_gives_the_curvature_of_the_middle(folder, face, side):
    """The faces of this thick roll differ in radius by 3%."""
    turn, y = np.random.default_rng(0).uniform([0, 0.4], [2.2, 0.6], (2000, 2)).T
    radius = 1 / 0.15 + side * 0.1
    on_root(
        COMM,
        lambda: np.savetxt(
            folder / "roll.xyz", np.c_[radius * np.cos(turn), y, radius * np.sin(turn)]
        ),
    )
    layers = {"through": "bilayer", "bottom": {"stretch": "1 + e/2"}, "top": {"stretch": "1 - e/2"}}
    fit = {"vary": {"e": [0.005, 0.05]}, "data": [{"scan": folder / "roll.xyz", "face": face}]}
    case = strip(20, 1, 0.2, 0.3, False, material=layers, parameters={"e": 0.015}, fit=fit)
    middle = lcn.fit(case).summary["probes"]["middle"]
    assert middle["curvatures"][0] == pytest.approx(0.15, rel=0.005)


@pytest.mark.slow
def test_the_layer_that_bends_a_bilayer_most_is_timoshenkos():
    """It makes a share 1/(1 + √n) of the thickness, if it is n times as stiff."""
    layers = [
        {"thickness": "0.2*(1 - share)", "s": 0, "s0": 0},
        {"thickness": "0.2*share", "stretch": 0.999, "shear_modulus": 9},
    ]
    axis = [{"name": "axis", "line": [[2, 0.5], [8, 0.5]]}]
    fit = {"vary": {"share": [0.05, 0.9]}, "maximize": "axis_mean_curvature"}
    case = strip(
        10,
        clamped=False,
        material={"layers": layers},
        probes=axis,
        parameters={"share": 0.7},
        fit=fit,
    )
    found = lcn.fit(case).summary["fit"]
    assert found["values"]["share"] == pytest.approx(0.25, abs=0.02)
    assert found["best"]["axis_mean_curvature"] == pytest.approx(1.5e-3 / 0.2, rel=0.01)


@pytest.mark.slow
@pytest.mark.serial
def test_the_command_on_three_ranks(pulled, folder):
    path = write(folder / "pull.toml", pulled.pack()[0].replace("inputs/", ""))
    done = run("fit", path, "-o", folder / "out", ranks=3)
    assert done.returncode == 0 and "fit.png" in done.stdout
    assert json.loads((folder / "out" / "fit.json").read_text())["values"] == pytest.approx(
        TRUE, rel=1e-3
    )


def test_a_fit_that_starts_below_buckling_finds_the_cone():
    found = lcn.fit(PHYSICS / "fit-flat.toml").summary["fit"]
    assert found["converged"] and found["values"]["lam"] == pytest.approx(0.9, rel=1e-3)


def test_a_fit_that_starts_on_a_later_turn_of_a_curl_finds_the_first():
    """The turns of its start lie on each other, which takes longer than the rest of the test."""
    case = lcn.load(PHYSICS / "fit-curl.toml").set({"contact.self": False})
    assert lcn.fit(case).summary["fit"]["values"]["e"] == pytest.approx(0.02, rel=0.01)


@pytest.mark.one_rank
def test_bounds_that_hold_no_fit_get_a_warning():
    case = lcn.load(PHYSICS / "fit-flat.toml").set({"fit.vary.lam": [0.995, 1]})
    assert "misses height in h.csv by 99%" in str(lcn.fit(case).summary["fit"]["notes"])


@pytest.mark.one_rank
def test_two_values_that_act_alike_leave_the_error_of_a_third_as_it_is():
    random = np.random.default_rng(0)
    for _ in range(300):
        (a, b, noise), factor = random.normal(size=(3, 12)), 10 ** random.uniform(-3, 3)
        tied, free = (
            judged([Part(noise, np.transpose(slopes), np.arange(12), False)], "abc"[: len(slopes)])
            for slopes in ([b, a, factor * a], [b, a])
        )
        assert np.isnan(tied[0][1:]).all() and "cannot tell b and c" in str(tied[2])
        assert tied[0][0] == pytest.approx(free[0][0], rel=1e-6)
    plain = np.sqrt(np.diag(np.linalg.inv(np.array([b, a]) @ np.transpose([b, a]))))
    stated = judged([Part(noise / 9, np.transpose([b, a]), np.arange(12), True)], "ab")
    assert stated[0] == pytest.approx(plain)
