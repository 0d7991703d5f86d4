"""The 3D solid that laminates are checked against, itself checked against known values."""

import json

import numpy as np
import pytest

from benchmarks.solid import VALUES, solve
from tests.references.laminate_family import LIMITS, family
from tests.references.solid_sheet import Layer, Sample, Sheet

pytestmark = pytest.mark.serial


def angle(a, b):
    return np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b)


def read(sheet, name):
    body = solve(sheet, fineness=0.4)
    return Sample("", "", sheet, (name,)).readings(body.at, body.forces)[name]


@pytest.mark.parametrize(("stretch", "turn"), [(0.99, 0.029924), (0.7, 0.782)])
def test_a_soft_bilayer_turns_as_another_solid_did(stretch, turn):
    body = solve(Sheet(4, 0.5, (Layer(0.25, 1), Layer(0.25, 1, stretch, 0))))
    chords = np.diff(body.at(np.array([[1.6, 0], [2, 0], [2.4, 0]])), axis=0)
    assert angle(*chords) / 0.4 == pytest.approx(turn, rel=1e-3)


def test_a_twisted_strip_turns_as_another_solid_did():
    body = solve(Sheet(4, 0.5, (Layer(0.2, 1, 0.8, 0, twist=90),)), fineness=0.6)
    lines = (np.subtract(*body.at(np.array([[x, 0.25], [x, -0.25]]))) for x in (1.9, 2.1))
    assert angle(*lines) / 0.2 == pytest.approx(1.344, rel=3e-3)


def test_a_cross_ply_shrinks_both_ways():
    layers = (Layer(0.1, 1, 0.6, 0), Layer(0.2, 1, 0.6, 90), Layer(0.1, 1, 0.6, 0))
    body = solve(Sheet(10, 10, layers), fineness=0.3)
    stretches = np.diag(body.at(np.array([[7, 0], [5, 2]])) - [5, 0, 0]) / 2
    assert stretches == pytest.approx((2 * 0.6**3 / (1 + 0.6**3)) ** (1 / 6), rel=2e-3)


@pytest.mark.slow
def test_a_gripped_sandwich_pulls_with_its_active_layer():
    layers = (Layer(0.05, 1), Layer(0.1, 1, 0.6, 0), Layer(0.05, 1))
    # With the length held, the width and the thickness of all layers stay too.
    force = 0.1 * 4 * (0.6**-2 - 0.6)
    assert read(Sheet(20, 4, layers, held="gripped"), "force") == pytest.approx(force, rel=1e-4)


def test_a_compressible_cantilever_sinks_as_a_beam():
    sheet = Sheet(40, 1, (Layer(1, 1, poisson=0.3),), held="clamped", force=(0, 0, -1e-6))
    assert read(sheet, "rise") == pytest.approx(-1e-6 * 40**3 / (3 * 2.6 / 12), rel=0.01)


@pytest.mark.parametrize(("name", "rate"), [("turn", 0.4), ("turn", -0.4), ("twist", 0.4)])
def test_readings_keep_their_sign_past_a_revolution(name, rate):
    def at(points):
        x, y = points.T
        c, s = np.cos(rate * x), np.sin(rate * x)
        return np.c_[s / rate, y, (1 - c) / rate] if name == "turn" else np.c_[x, y * c, y * s]

    sample = Sample("", "", Sheet(23, 4, (Layer(1, 1),)), (name,))
    assert sample.readings(at, {})[name] == pytest.approx(rate * (23 - 3))


def test_the_stored_values_are_of_these_samples():
    rows = json.loads(VALUES.read_text("utf-8"))
    assert {name: row["label"] for name, row in rows.items()} == {
        sample.name: sample.label for sample in (*family().values(), *LIMITS)
    }


@pytest.mark.slow
def test_a_strip_that_grows_between_grips_leaves_its_symmetry_at_eulers_load():
    body = solve(Sheet(40, 2, (Layer(1, 1, 1.002, 0),), held="gripped"), fineness=0.4)
    assert body.grid.mirrored == ()
    assert body.forces["grip"][0] == pytest.approx(-(np.pi**2) * 3 * 2 / 12 / 40**2, rel=0.02)
