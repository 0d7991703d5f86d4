"""What a probe reads along a line, on shapes with closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.mechanics.meshed_case import prepare
from tests.references.motion import strip

pytestmark = pytest.mark.one_rank


def read(place, form=((0, 0), (0, 0)), line=((0, 0.5), (20, 0.5)), **tables):
    meshed = prepare(strip(h=0.25, probes=[{"line": line}], **tables))
    shape = replace(Shape.of(meshed.mesh), points=np.transpose(place(*meshed.mesh.points.T)))
    return meshed.rig.probes[0].read(shape, lambda: np.tile(form, (len(shape.triangles), 1, 1)))


def test_a_ribbon_wound_on_a_cylinder():
    radius, cos, sin = 2, 0.8, 0.6

    def wound(x, y):
        turn = (cos * x - sin * y) / radius
        return radius * np.sin(turn), sin * x + cos * y, radius * (1 - np.cos(turn))

    found = read(wound, np.outer([cos, -sin], [cos, -sin]) / radius)
    assert found["diameter"] == pytest.approx(4, rel=0.005)
    assert found["pitch"] == pytest.approx(2 * np.pi * radius * sin / cos, rel=0.005)
    assert found["mean_curvature"] == pytest.approx(cos**2 / radius, rel=0.005)
    assert found["length"] == pytest.approx(20, rel=0.002)


@pytest.mark.parametrize("rate", [0.3, -0.3])
def test_a_helicoid_twists_as_a_screw_does(rate):
    def screwed(x, y):
        return x, (y - 0.5) * np.cos(rate * x), (y - 0.5) * np.sin(rate * x)

    found = read(screwed, [[0, rate], [rate, 0]])
    assert found["twist_deg"] == pytest.approx(np.degrees(20 * rate), rel=0.005)
    assert found["pitch"] == pytest.approx(2 * np.pi / 0.3, rel=0.005) and found["diameter"] < 0.05


def test_a_crease_counts_with_its_whole_fold_and_a_flat_line_has_no_helix():
    def folded(x, y):
        return np.minimum(x, 10) + 0.5 * np.maximum(x - 10, 0), y, 0.75**0.5 * np.maximum(x - 10, 0)

    assert read(folded, creases=[{"points": [[10, 0], [10, 1]]}])[
        "bend_angle_deg"
    ] == pytest.approx(60)
    assert read(lambda x, y: (x, y, 0 * x))["pitch"] is None
    with pytest.raises(lcn.InputError, match=r"probes\.0: leaves the sheet"):
        read(folded, line=[(0, 0.5), (10, 4), (20, 0.5)])
