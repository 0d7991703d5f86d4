"""The model, its parameters, and states as values."""

from dataclasses import replace
from itertools import islice
from typing import ClassVar

import numpy as np
import pytest

import lcn_dolfinx as lcn
from lcn_dolfinx.base import jit
from lcn_dolfinx.mechanics import terms
from lcn_dolfinx.mechanics.term import Parameter, Term
from lcn_dolfinx.mesh.layout import Layout
from lcn_dolfinx.simulation.starts import Start, choose_start
from lcn_dolfinx.simulation.state import State

CONE = lcn.load("plate-cone").set({"mesh.h": 0.2, "thickness": 0.1})
FOLDED = lcn.Case(
    regions=[{"polygon": [[0, 0], [2, 0], [2, 1], [0, 1]], "s": 0, "s0": 0}],
    creases=[{"points": [[1, 0], [1, 1]], "stiffness": 1e-4, "rest_angle_deg": 30}],
    supports=[{"where": "x < 0.01", "kind": "clamped"}],
    loads={"forces": [{"at": [2, 0.5], "force": [0, 0, -1e-5]}]},
    sheet={"thickness": 0.1},
    mesh={"h": 0.3},
)


def last(*arguments):
    return list(lcn.advance(*arguments))[-1]


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        (CONE, {"thickness": 0.05, "material.stretch": 0.7, "sheet.shear_modulus": 3}),
        (
            CONE.set({"loads": {"floor": 0, "weight": 1e-4}}),
            {"thickness": 0.2, "loads.weight": 2e-3},
        ),
        (FOLDED, {"creases.0.stiffness": 3e-4, "creases.0.rest_angle_deg": -40}),
        (FOLDED, {"sheet.thickness": 0.07, "loads.forces.0.force": [0, 0, 2e-5]}),
        (lcn.load("cone").set({"mesh.h": 0.2}), {"regularization.c_r": 0.5}),
    ],
)
@pytest.mark.one_rank
def test_other_numbers_give_what_a_new_solve_gives_with_nothing_built(case, changes, monkeypatch):
    expected = lcn.solve(case.set(changes))
    with lcn.Model(case) as model:
        model.result(first := last(model))
        monkeypatch.delattr(Layout, "__init__")
        monkeypatch.delattr(jit, "_built")
        result = model.result(last(model, first, model.parameters(changes)))
    assert result.summary["energy"] == pytest.approx(expected.summary["energy"], rel=1e-4)
    assert result.converged and result.distance(expected) < 1e-4
    assert result.case_text == expected.case_text


@pytest.mark.parametrize("changes", [{"mesh.h": 0.3}, {"loads.floor": 0}])
def test_what_needs_a_new_model_is_refused(changes):
    with lcn.Model(CONE) as model, pytest.raises(lcn.InputError, match="needs a new Model"):
        model.parameters(changes)


@pytest.mark.one_rank
def test_a_run_goes_on_from_any_of_its_states_and_leaves_them_as_they_were():
    with lcn.Model(CONE.set({"mesh.h": 0.07})) as model:
        *states, end = lcn.advance(model)
        copies = [state.shape.points.copy() for state in states]
        assert len(states[0].shape.points) < len(end.shape.points) / 2
        for state in states[:: len(states) // 4]:
            assert not state.converged
            assert last(model, state).energy == pytest.approx(end.energy, rel=1e-8)
        other = model.parameters({"material.stretch": 0.9})
        weaker = [last(model, state, other).energy for state in (None, states[2], end)]
    assert weaker == pytest.approx([weaker[0]] * 3, rel=1e-8) and weaker[0] < end.energy / 2
    assert all(map(np.array_equal, copies, (state.shape.points for state in states)))


@pytest.mark.one_rank
def test_results_may_be_taken_on_the_way_but_a_second_run_ends_the_first():
    with lcn.Model(CONE) as model:
        plain, seen = list(lcn.advance(model)), []
        for state in lcn.advance(model):
            seen.append(model.result(state))
        assert len(seen) == len(plain) and seen[-1].energy == pytest.approx(plain[-1].energy)
        assert [result.converged for result in seen] == [False] * (len(seen) - 1) + [True]
        list(islice(first := lcn.advance(model), 2))
        last(model)
        with pytest.raises(RuntimeError, match="another run"):
            next(first)


def test_the_observer_sees_the_path_and_then_the_history():
    rows = []
    result = lcn.solve(CONE, observer=rows.append)
    count = result.summary["path"]["stages"]
    assert [(row.step, row.kind) for row in rows[:count]] == [(0, "path")] * count
    assert [row.energy for row in rows[count:]] == [row.energy for row in result.history]
    assert count > 2 and (np.diff([row.energy for row in rows[:count]]) > 0).all()


def test_a_new_term_follows_a_sweep_by_declaring_its_parameter():
    class Bed(Term):
        parameters: ClassVar = {
            "bed": Parameter(lambda meshed: meshed.case.data["parameters"]["k"])
        }

        @staticmethod
        def structure(meshed):
            return True

        def __init__(self, energy, layout, structure):
            self.k = energy.sheet.constant(0)
            energy.add("bed", self.k / 2 * energy.u[2] ** 2 * energy.sheet.dx)

        def assign(self, values):
            self.k.value = values.bed

    case = FOLDED.set({"creases": None, "supports.0": {"where": "x < 0.01", "fix": ["x", "y"]}})
    case = lcn.Case(**case.data | {"parameters": {"k": 1}}).set(
        {"loads": {"gravity": [0, 0, -1e-3], "floor": -9}, "sheet.density": 1}
    )
    terms.TERMS.append(Bed)
    try:
        trace = lcn.sweep(case.set({"initial.z": 0}), "k", [1, 2, 4])
    finally:
        terms.TERMS.remove(Bed)
    sunk = [-shape.points[:, 2].mean() for shape in trace.shapes]
    assert sunk == pytest.approx([1e-4, 5e-5, 2.5e-5], rel=1e-3)


@pytest.mark.one_rank
def test_the_choice_of_start():
    with lcn.Model(CONE) as model:
        own, (stage, *_, step, end) = model.parameters(), lcn.advance(model)
        other, direct = (
            model.parameters(c) for c in ({"thickness": 0.2}, {"solver.path": "direct"})
        )
    with lcn.Model(own.meshed.remeshed(model.comm, geodesic=True)) as fine:
        finer = fine.parameters()
    flat = State(replace(end.shape, points=own.flat))
    expected = [
        (None, own, Start.REST),
        (None, direct, Start.INITIAL),
        (flat, own, Start.REST),
        (stage, own, Start.REST),
        (stage, other, Start.CONTINUE),
        (end, other, Start.CONTINUE),
        (end, direct, Start.GIVEN),
        (State(end.shape), own, Start.GIVEN),
        (step, other, Start.GIVEN),
        (step, own, Start.RESUME),
        (end, finer, Start.REFINE),
    ]
    assert [choose_start(state, goal) for state, goal, _ in expected] == [e[2] for e in expected]
