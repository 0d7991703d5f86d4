"""A hot ink is no stiffer than rubber."""

import numpy as np
import pytest
from helpers import PHYSICS

import lcn_dolfinx as lcn
from lcn_dolfinx.case.drafting import draft

STRIP = [[0, 0], [40, 0], [40, 1], [0, 1]]
HOT = {"heat": {"ambient": 25, "convection": 1e-5, "source": 1e-3}}


def levels(**material):
    case = lcn.Case(regions=[{"polygon": STRIP, "angle_deg": 0, "thickness": 0.1, **material}])
    return draft(case).regions[0].material.sample(np.zeros((1, 2))).through_thickness


def test_an_angle_ply_has_the_length_of_isotropic_hot_layers():
    probe = lcn.solve(PHYSICS / "angle-ply.toml").summary["probes"]["x"]
    assert probe["distance"] == pytest.approx(3.874, rel=1e-3)


@pytest.mark.one_rank
@pytest.mark.parametrize(
    ("material", "more", "s"),
    [
        ({"stretch": 0.55}, {}, 0),
        ({"stretch": 0.9}, {}, 2 * 0.9**3 - 1),
        ({"stretch": 0.55, "s0": 1}, {}, 2 * 0.55**3 - 1),
        ({"stretch": 0.8, "s0": 3}, {}, 4 * 0.8**3 - 1),
        ({"stretch": "max(0.55, 1 - 0.02*(temperature - 25))"}, HOT, 0),
    ],
)
def test_youngs_modulus_at_45_degrees_is_that_of_the_manual(material, more, s):
    """The ends are free, so the pull is uniaxial. It is along the hot strip's own axis."""
    lam = 0.55 if more else material["stretch"]
    angle = np.arctan(lam**1.5)
    grips = [{"points": [[0, 0.5]]}, {"name": "end", "points": [[40, 0.5]], "x": "length"}]
    hot = 40 * np.hypot(lam * np.cos(angle), np.sin(angle) / lam**0.5)
    case = lcn.Case(
        parameters={"length": hot},
        regions=[{"polygon": STRIP, "angle_rad": angle, "thickness": 1, **material}],
        supports=[*grips, {"where": "boundary", "fix": ["z"]}],
        probes=[{"name": "gauge", "between": [[10, 0.5], [30, 0.5]]}],
        mesh={"h": 0.5},
        **more,
    )
    trace = lcn.sweep(case, "length", [hot * 1.001, hot * 1.003])
    strain = np.diff(np.log(trace["gauge_distance"]))
    modulus = np.diff(trace["end_force_x"]) / (40 / hot) / strain
    assert modulus == pytest.approx(12 / (3 * s + 4), rel=0.02)


@pytest.mark.one_rank
def test_a_graded_sheet_keeps_its_stretch_at_each_height():
    faces = {"through": "graded", "top": {"stretch": 0.5}, "bottom": {"stretch": 1}}
    found, given = levels(**faces), levels(**faces, s0=1)
    assert found.s.min() == 0 > given.s.min()
    assert (found.s + 1) / (found.s0 + 1) == pytest.approx((given.s + 1) / 2)
    assert levels(s=-0.3).s == -0.3
