"""Each special way of the solvers pays: the same case is solved with it and without it."""

from collections import Counter

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.triangulation import signed_areas
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.simulation import coupling, path, refinement, softening, stepper
from lcn_dolfinx.solvers import (
    arc,
    continuation,
    minimization,
    newton,
    quasi_newton,
    stability,
    tuning,
)
from lcn_dolfinx.solvers.dual import DualSolver
from lcn_dolfinx.solvers.hessian import Hessian
from lcn_dolfinx.solvers.objective import Objective
from tests.references.cases import FAULTS, case
from tests.references.family import family

pytestmark = pytest.mark.one_rank


def disc(thickness, angle="theta + pi/2", stretch=0.7, h=0.8, **tables):
    region = {"disc": {"radius": 10}, "angle_rad": angle, "stretch": stretch}
    return lcn.Case(regions=[region], sheet={"thickness": thickness}, mesh={"h": h}, **tables)


def rough_cone(friction):
    heavy = {"floor": 0, "gravity": [0, 0, -1e-3]}
    return case("plate-cone", 0.3, loads=heavy, sheet__density=1, contact__friction=friction)


def drawn(name):
    return lcn.Case(**family(0)[name].tables)


def fixed(value):
    """An attribute that ignores what it is given."""
    return property(lambda self: value, lambda self, given: None)


def no_bend(dual):
    return np.zeros(dual.size)


def straight(problem, step, gain):
    return problem.objective.state.x + step


def measured(problem, monkeypatch, *switch):
    counts = Counter()

    def count(owner, method, name):
        original = getattr(owner, method)
        patch.setattr(owner, method, lambda *a, **k: counts.update([name]) or original(*a, **k))

    with monkeypatch.context() as patch:
        if switch:
            patch.setattr(*switch, raising=not isinstance(switch[2], property))
        count(Hessian, "factor", "factors")
        count(Objective, "evaluate", "trials")
        result = lcn.solve(problem)
    assert result.converged or switch
    return counts | Counter(energy=result.energy, strides=result.summary["path"]["stages"])


AT_ONCE = {"solver": {"path": "direct"}, "contact": {"self": False}}
STRUT = lcn.load(FAULTS / "buckled-strip.toml")
THIN_CONE, ANTICONE = disc(0.02, **AT_ONCE), disc(0.04, "theta", **AT_ONCE)
DEFECT = lcn.Case(
    regions=[{"disc": {"radius": 1}, "angle_rad": "2*theta + 1.03", "stretch": 0.72}],
    regularization={"c_r": 0.3},
    mesh={"h": 0.14},
)
CRUSHED = case(
    "lifting-array", 0.5, regions__0__repeat__count=[1, 1], loads__weight=0.04, contact__self=False
)
UNCHECKED = case("lifted-square", 1 / 48, c_r=14, solver__stability=False)
WEIGHTED = case("lab-sample", 0.8, loads={"floor": 0, "weight": 1})
# The case, what the heuristic lowers and to what share at most, and how it is switched off.
HEURISTICS = {
    "the membrane's race": (DEFECT, "energy", 0.95, path, "RACE_CELLS", 0),
    "the thickened start": (THIN_CONE, "energy", 0.5, path, "THIN", 0),
    "the dome off a saddle":
        (THIN_CONE, "energy", 0.1, stability, "_unstable_dome", lambda *_: None),
    "rival modes": (drawn("array-1"), "energy", 0.9, continuation, "RIVAL_MODES", np.inf),
    "soft plates": (case("lifting-array"), "factors", 0.7, path, "can_soften", lambda _: False),
    "the limit of sinking": (CRUSHED, "factors", 0.9, softening, "SINKING", np.inf),
    "Aitken's rounds": (case("sunflower"), "factors", 0.5, coupling, "LEAST_RELAXATION", 1),
    "the membrane's Hessian":
        (case("lifted-square-one-cut"), "trials", 0.6, tuning, "SOBOLEV_STEPS", np.inf),
    "no Hessian near the end":
        (UNCHECKED, "factors", 0.7, quasi_newton, "NEARLY_THERE", 0),
    "no Hessian along a neutral mode":
        (case("lifted-square", 0.05, c_r=0), "factors", 0.9, quasi_newton, "IDLE_HESSIAN", 0),
    "Sobolev steps from far": (case("lab-sample"), "factors", 0.6, tuning, "SOBOLEV_STEPS", 0),
    "smoothing after a coarse mesh":
        (disc(0.02, h=0.35), "factors", 0.9, minimization, "SMOOTHING_STEPS", 0),
    "a Hessian without spurious stress":
        (STRUT, "factors", 0.85, newton.Newton, "_off_balance", fixed(False)),
    "the hint of the last shift": (ANTICONE, "trials", 0.7, newton.Newton, "_needed", fixed(0)),
    "the wary drop of the shift":
        (WEIGHTED, "factors", 0.85, newton.Newton, "_drop", fixed(newton.SHIFT_DROP)),
    "the reuse of a current factor":
        (case("sunflower"), "factors", 0.97, newton, "CURRENT_GAIN", -1),
    "a factor that goes stale":
        (case("jumper"), "trials", 0.8, newton.Newton, "_stale", fixed(np.inf)),
    "staleness that adapts": (case("jumper"), "trials", 0.8, newton, "POOR_STEP", 0),
    "arcs that grow": (ANTICONE, "trials", 0.8, arc, "STILL_STEEP", np.inf),
    "arcs that keep a laminate's bend":
        (drawn("bilayer-0"), "trials", 0.8, DualSolver, "overbend", no_bend),
    "steps into an obstacle's spring": (case("rod-gripper"), "factors", 0.9, arc, "MAX_PRESSES", 0),
    "the root of the strain": (drawn("bilayer-0"), "factors", 0.9, continuation, "ROOT_GROWTH", 0),
    "a prediction along an arc":
        (drawn("bilayer-4"), "factors", 0.6, continuation, "arc", straight),
    "the tamed tangent":
        (case("twisted-ribbon"), "strides", 0.95, continuation, "USELESS_TILT", np.inf),
}  # fmt: skip


@pytest.mark.parametrize("name", HEURISTICS)
def test_it_finds_a_lower_minimum_or_saves_work(name, monkeypatch):
    problem, figure, share, *switch = HEURISTICS[name]
    with_it, without = measured(problem, monkeypatch), measured(problem, monkeypatch, *switch)
    assert with_it[figure] < share * without[figure]


def test_strides_grow_slowly_where_contact_is_laborious(monkeypatch):
    wary, bold = (
        measured(rough_cone(0.5), monkeypatch, continuation, "LABORIOUS_STEPS", n) for n in (0, 999)
    )
    assert wary["strides"] > bold["strides"]


def test_a_shape_that_is_tangled_on_the_finest_mesh_is_approached_again_there(monkeypatch):
    answers = iter([True])
    monkeypatch.setattr(Assembler, "is_tangled", property(lambda _: next(answers, False)))
    with lcn.Model(case("plate-cone", 0.05)) as model:
        *way, end = lcn.advance(model)
    shares = [s.share for s in way if s.is_on_path and len(s.shape.points) == len(end.shape.points)]
    assert end.converged and min(shares, default=1) < 0.1


@pytest.mark.parametrize("friction", [0, 0.5])
def test_a_finer_mesh_goes_back_along_the_path_if_it_would_lose_the_slip(friction):
    with lcn.Model(rough_cone(friction)) as model:
        *_, end = lcn.advance(model)
        assert refinement.restart(model.assembler, end, None).is_on_path == bool(friction)


def test_polishing_makes_a_clamp_bear_the_load(monkeypatch):
    def imbalance():
        result = lcn.solve(
            case("clamped-plate", 0.2, loads__gravity=[0, 0, -1e4], solver__tol=0.01)
        )
        (reaction,) = result.summary["reactions"].values()
        weight = (
            1e4 * 0.1 * 0.02 * signed_areas(result.shape.reference, result.shape.triangles).sum()
        )
        return abs(reaction["force"][2] / weight - 1)

    polished = imbalance()
    monkeypatch.setattr(stepper, "polish", lambda problem: None)
    assert polished < 0.01 * imbalance()
