"""Steps in time end at the switches, and miss no pulse."""

from itertools import pairwise

import numpy as np
import pytest
from helpers import PHYSICS
from scipy.integrate import solve_ivp

import lcn_dolfinx as lcn
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.motion.pulses import Signals

FLASH, KICK = (lcn.load(PHYSICS / f"{name}.toml") for name in ("flash", "kick"))
CAPACITY = 2e-3 * 0.1
INSULATED = FLASH.set({"heat.convection": 0, "material.stretch": 1, "time.frames": 4})
SHAPES = {
    "box": ("(time > 2.5)*(time < 2.5 + w)", 1),
    "first": ("time < w", 1),
    "last": ("time > 10 - w", 1),
    "gaussian": ("exp(-((time - 3.3)/w)^2)", np.pi**0.5),
    "lorentzian": ("1/(1 + ((time - 5)/w)^2)^2", np.pi / 2),
    "decay": ("where(time >= 1, exp(-(time - 1)/w), 0)", 1),
    "triangle": ("max(0, 1 - abs(time - 7.1)/w)", 1),
    "sigmoids": ("(tanh((time - 6)/w*20) - tanh((time - 6 - w)/w*20))/2", 1),
    "half-wave": ("sin(pi*(time - 1)/w)*(1 < time < 1 + w)", 2 / np.pi),
    "curve": ("tooth(time)", 0.5),
    "strong and weak": ("exp(-((time - 2)/w*100)^2)*100 + exp(-((time - 8)/w)^2)", 2 * np.pi**0.5),
}
"""Each with its integral over w."""


def heated(source, **changes):
    return lcn.evolve(INSULATED.set({"heat.source": source} | changes))["m_temperature"] - 25


@pytest.mark.parametrize("width", [1e-4, pytest.param(1e-1, marks=pytest.mark.one_rank)])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_pulse_gets_its_dose(shape, width):
    formula, area = SHAPES[shape]
    tooth = {"points": [[0, 0], [4, 0], [4, 1], [4 + width, 0], [10, 0]]}
    changes = {"parameters": {"w": width}, "curves": {"tooth": tooth}}
    assert heated(f"{CAPACITY}/w*({formula})", **changes)[-1] == pytest.approx(area, rel=0.01)


@pytest.mark.one_rank
@pytest.mark.parametrize(
    ("source", "lit"),
    [
        ("(time > 1)*(time < 1.001)*(x < 20)*(y > -1)", 1e-3),
        ("where(x < 20, abs(time - 1) < 5e-4, 0)", 1e-3),
        ("abs(time - 1 - 0*x) < 5e-4", 1e-3),
        ("abs(x - 4000*(time - 1)) < 2", 1e-3),
        ("exp(-((x - 4000*(time - 1))/2)^2)", 5e-4 * np.pi**0.5),
        ("(1 - (-1)^floor(time))/2", 5),
        ("sin(2*pi*time) > 0.999999", 10 * np.arccos(0.999999) / np.pi),
    ],
)
def test_so_does_one_that_travels_or_repeats(source, lit):
    assert heated(f"{CAPACITY}*({source})")[-1] == pytest.approx(lit, rel=0.01)


@pytest.mark.parametrize("name", ["flash", "pulse-train"])
def test_a_flashed_sheet_warms_and_cools_as_its_faces_shrink(name):
    run = lcn.evolve(lcn.load(PHYSICS / f"{name}.toml").set({"time.frames": 10}))
    starts, power = ([1.001], 5) if name == "flash" else (range(10), 0.5)
    times, rise, rises = np.unique(np.r_[starts, np.add(starts, 0.002), 0:11]), 0.0, [0.0]
    for start, end in pairwise(times):
        heating = power * (start in starts)

        def rate(_, T, heating=heating):
            return (heating - 2e-5 * (1 - 0.002 * T) ** 0.5 * T) / CAPACITY

        rise = solve_ivp(rate, (start, end), [rise], rtol=1e-9).y[0, -1]
        rises += [rise] * bool(end % 1 == 0)
    assert run["m_temperature"] - 25 == pytest.approx(rises, rel=0.003, abs=1e-9)


@pytest.mark.parametrize("start", [0, 0.25, 0.3])
@pytest.mark.parametrize("length", [1e-3, 1e-5])
def test_a_kick_gives_its_momentum(start, length):
    force = f"{1e-6 / length}*(time > {start})*(time < {start + length})"
    run = lcn.evolve(KICK.set({"loads.forces.0.force.2": force}))
    flown = 1e-6 / 1.2e-7 * (1 - start - length / 2)
    assert run["m_displacement_z"][-1] == pytest.approx(flown, rel=0.003)


def test_a_frame_at_a_switch_has_the_formulas_own_value():
    for test, expected in ((">", [1, 1, 1, 0.9, 0.9]), (">=", [1, 1, 0.9, 0.9, 0.9])):
        stretch = {"material.stretch": f"1 - 0.1*(time {test} 5)", "heat": None}
        probe = {"probes": [{"name": "m", "between": [[0, 5], [10, 5]]}]}
        run = lcn.evolve(INSULATED.set(stretch | probe))
        assert run["m_distance"] / 10 == pytest.approx(expected, rel=1e-4)


@pytest.mark.one_rank
def test_a_spot_that_is_far_smaller_than_the_sheet_has_its_switches():
    source = "(hypot(x - 5, y - 5) < 0.01)*(time > 1)*(time < 1.001)"
    signals = Signals(prepare(INSULATED.set({"heat.source": source})), True)
    assert signals.next_stop(0) == pytest.approx(1, abs=1e-5)


@pytest.mark.one_rank
def test_endless_switching_is_refused_at_once():
    with pytest.raises(lcn.InputError, match=r"time\.end: .* switches or swings too often"):
        heated("mod(time, 1e-7) < 5e-8")


@pytest.mark.one_rank
@pytest.mark.parametrize(
    "source",
    [
        "where((hypot(x - 6, y - 10) < 0.3)*(1.02 < time < 1.07), 1, 0)",
        "min(x > 5.7, time > 1.02, x < 6.3, abs(y - 10) < 0.3, time < 1.07)",
    ],
)
def test_a_spot_is_never_too_small_for_its_pulse_to_be_found(source):
    square = {"polygon": [[0, 0], [20, 0], [20, 20], [0, 20]], "angle_deg": 0}
    case = INSULATED.set({"regions": [square], "mesh.h": 0.3, "heat.source": source})
    signals = Signals(prepare(case), lags=True)
    assert [signals.next_stop(t) for t in (0, 1.05)] == pytest.approx([1.02, 1.07], abs=1e-3)
