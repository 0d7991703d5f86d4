"""Sheets that are the same all the way round, whose lobes may point anywhere."""

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.mechanics.parameters import Parameters
from tests.references.family import ring, total_curvature


def disc(angle="theta", **changes):
    region = {"disc": {"radius": 5}, "angle_rad": angle, "stretch": 0.85}
    return lcn.Case(regions=[region], sheet={"thickness": 0.1}, mesh={"h": 0.4}).set(changes)


def lobe_angle(result):
    """Where in the flat sheet the first of its four lobes lies, from -45° to 45°."""
    points = ring(result, 4.5)
    points -= points.mean(axis=0)
    heights = points @ np.linalg.svd(points)[2][2]
    return np.degrees(-np.angle(np.fft.rfft(heights)[2] ** 2) / 4)


@pytest.mark.one_rank
@pytest.mark.parametrize(
    ("case", "is_round"),
    [
        (disc(), True),
        (disc("theta + r", holes=[{"disc": {"radius": 1}}]), True),
        (disc(**{"sheet.density": 1, "loads": {"floor": 0, "gravity": [0, 0, -1]}}), True),
        (disc("0"), False),
        (disc("theta + 1e-4*sin(2*theta)"), False),
        (disc(**{"regions.0.stretch": "0.85 + 1e-4*x"}), False),
        (disc(holes=[{"disc": {"radius": 1, "center": [0.1, 0]}}]), False),
        (disc(supports=[{"points": [[5, 0]]}]), False),
        (disc(creases=[{"points": [[-5, 0], [5, 0]]}]), False),
        (disc(regions=[{"polygon": [[5, 0], [0, 5], [-5, 0], [0, -5]], "s": 0, "s0": 0}]), False),
    ],
)  # fmt: skip
def test_only_a_design_that_is_exactly_round_has_a_centre(case, is_round):
    centre = Parameters.of(prepare(case)).centre
    assert centre == pytest.approx([0, 0], abs=1e-9) if is_round else centre is None


def test_an_anticone_keeps_the_orientation_of_its_start_and_needs_few_steps():
    result = lcn.solve(disc(initial={"z": "0.3*r*cos(2*(theta - 0.3))"}))
    assert result.stable and result.summary["steps"] <= 20
    assert lobe_angle(result) == pytest.approx(np.degrees(0.3), abs=1)
    exact = 2 * np.pi * (1 - 0.85**-1.5)
    assert total_curvature(result, 3)[0] == pytest.approx(exact, rel=0.05)


@pytest.mark.one_rank
def test_a_pattern_that_is_not_round_turns_the_lobes_to_its_own_axes():
    start = {"z": "0.3*r*cos(2*(theta - 0.3))"}
    result = lcn.solve(disc("theta + 0.3*sin(2*theta)", initial=start))
    assert result.stable and abs(lobe_angle(result)) < 2
