"""Limit points on the way of a study."""

import numpy as np
import pytest

import lcn_dolfinx as lcn
from tests.references.cases import FAULTS
from tests.references.motion import strip


def arch(force):
    ends = [{"line": [[x, 0], [x, 1]], "x": 0.97 * x} for x in (0, 20)]
    push = [{"line": [[10, 0], [10, 1]], "force": [0, 0, force]}]
    start = {"x": "0.97*x", "z": "2*sin(pi*x/20)"}
    return strip(h=0.7, supports=ends, loads={"forces": push}, initial=start)


@pytest.mark.one_rank
def test_a_symmetric_arch_snaps_once_at_its_limit_load():
    # Its rise is 2.2, and a shallow pinned arch bears 1.5 π⁴ E I rise/L³.
    limit = 1.5 * np.pi**4 * 3 * 0.1**3 / 12 * 2.2 / 20**3
    run = lcn.sweep(arch(0), "loads.forces.0.force.2", -limit * np.array([0, 0.85, 1.1]))
    assert np.sign(run["middle_position_z"]).tolist() == [1, 1, -1]
    assert run["snaps"].tolist() == [0, 0, 1]


@pytest.mark.one_rank
def test_the_first_snaps_of_a_cone_do_not_depend_on_the_steps():
    few, many = (lcn.press(FAULTS / "press.toml", steps=n, to=0.85) for n in (1, 7))
    assert few["snaps"].sum() > 3
    assert few["force"][-1] == pytest.approx(many["force"][-1], rel=1e-3)
