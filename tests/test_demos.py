"""Each demo, on a coarse mesh."""

from importlib import import_module

import pytest
from helpers import COMM

from tests.references.cases import LAMBDA

pytestmark = pytest.mark.one_rank


@pytest.fixture
def demo(folder):
    def run(name, h, suffix=".png", **options):
        value = import_module(name).main(h, folder, **options)
        COMM.barrier()
        assert (folder / name).with_suffix(suffix).stat().st_size > 500
        return value

    return run


def test_defects(demo):
    results = demo("defects", 0.12)
    assert all(result.stable for result in results.values())
    rim, apex = results["cone"].at([1, 0], [0, 0])
    assert apex[2] - rim[2] == pytest.approx((1 / LAMBDA - LAMBDA**2) ** 0.5, rel=0.2)


def test_profiles(demo):
    distances = demo("profiles", 0.1)
    assert distances["cone"] < 0.01 and max(distances.values()) < 0.3


def test_origami(demo):
    heights = demo("origami", 1 / 24)
    assert heights.pop("pyramid-unfitted") == pytest.approx(0.37055, rel=0.06)
    assert list(heights.values()) == pytest.approx([0.37055] * 3, abs=1e-5)


@pytest.mark.slow
def test_folding_cube(demo):
    assert demo("folding_cube", 1 / 5) < 0.01


def test_lifted_square(demo):
    assert demo("lifted_square", 1 / 16) > 2


def test_cuts(demo):
    energies = demo("cuts", 1 / 16)
    assert energies[4] < energies[1] < energies[0]


def test_lifted_polygon(demo):
    # A ring that shrank freely would stand as high as the wall of a pyramid.
    wall = 0.1 * (1 / 0.8 - 0.8**2) ** 0.5
    assert 0.8 * wall < demo("lifted_polygon", 1 / 24) < 2 * wall


@pytest.mark.serial
@pytest.mark.slow
def test_lifting_force(demo):
    summaries = demo("lifting_force", 1.5, steps=3)
    heights = [summary["free_height"] for summary in summaries.values()]
    assert heights == sorted(heights, reverse=True)
    assert all(summary["peak_force"] > 0 for summary in summaries.values())


def test_own_mesh(demo):
    assert demo("own_mesh", 1 / 8, ".xdmf") == pytest.approx(0.37055, abs=1e-4)


def test_stepper(demo):
    cone, halfway, steep = demo("stepper", 0.1)
    assert 0.5 <= halfway.share < 1 and not halfway.converged and steep.converged
    assert cone.height < halfway.height < steep.height
    assert steep.height == pytest.approx((1 / 0.6 - 0.6**2) ** 0.5, rel=0.15)


@pytest.mark.slow
def test_turning_to_a_lamp(demo):
    angles = demo("turning_to_a_lamp", 0.7)
    assert 0 < angles[0.1] < 45 and angles[1] == pytest.approx(60, abs=1)


@pytest.mark.slow
def test_oscillator(folder):
    swings = import_module("oscillator").main(1, folder, end=3)
    assert swings[0.1] > 10 > 2 > swings[0.001]


@pytest.mark.slow
def test_crawler(folder):
    advance, stride = import_module("crawler").main(1, folder)
    assert advance == pytest.approx(stride, rel=0.05)


@pytest.mark.slow
def test_roller(folder):
    assert import_module("roller").main(0.6, folder, end=6) > 0.3


@pytest.mark.slow
def test_jumper(folder):
    assert import_module("jumper").main(0.7, folder) > 0.3


@pytest.mark.slow
def test_best_inner_square(folder):
    assert import_module("best_inner_square").main(1, folder)["values"]["inner"] < 5.5
