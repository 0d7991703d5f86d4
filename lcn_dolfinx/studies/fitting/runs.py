"""Solves the states of one data set on one rank, each from the last, and keeps them warm."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, NotConverged, suggestion
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.model import Model, adapted
from lcn_dolfinx.simulation.placement import settled
from lcn_dolfinx.simulation.state import State
from lcn_dolfinx.simulation.stepper import advance
from lcn_dolfinx.simulation.summary import measured
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.studies.fitting.scans import Faces
from lcn_dolfinx.studies.trace import Row, row_of

type Reader = Callable[[Assembler], Any]


class Stopped(Exception):
    """A signal asked the fit to stop."""


class UnknownColumn(InputError):
    """A column that the model lacks. No other values of the parameters would mend this."""


def picked(row: Row, names: Sequence[str], key: str) -> Floats:
    """These columns of a study's row."""
    row = row | ({"force": row["force_ceiling"]} if "force_ceiling" in row else {})
    known = [name for name, value in row.items() if isinstance(value, float)]
    for name in names:
        if name not in known:
            hint = suggestion(name, known)
            listed = f"; the columns are {', '.join(known)}" * hint.startswith("did")
            raise UnknownColumn(
                f"the case has no reading '{name}'; {hint.rstrip('?')}{listed}", key=key
            )
    if not np.isfinite(values := np.array([row[name] for name in names])).all():
        raise NotConverged("a reading has no value")
    return values


def columns_reader(names: Sequence[str], key: str) -> Reader:
    def read(assembler: Assembler) -> Floats:
        unjudged = dict.fromkeys(("stable", "resolved", "error_estimate", "snaps"))
        return picked(row_of(measured(assembler, None, False)[1] | unjudged), names, key)

    return read


def read_faces(assembler: Assembler) -> Faces:
    return Faces.of(replace(assembler.shape(), memory=None), assembler.parameters.material)


class Run:
    """The solves of one data set. `meshed` has the mesh that all cases with its outline share."""

    def __init__(self, meshed: MeshedCase, read: Reader) -> None:
        self._meshed, self._read = meshed, read
        self._model: Model | None = None
        self._first: State | None = None
        self._states: list[State] = []

    def close(self) -> None:
        if self._model:
            self._model.close()

    def forget(self) -> None:
        """Start from flat the next time."""
        self._first = None

    def follow(
        self, cases: Sequence[Case], nudges: Sequence[Mapping[str, float]]
    ) -> list[list[Any]]:
        """The reading of each case, and then those that the tangent gives after each nudge."""
        state, found, self._states = self._first, [], []
        for case in cases:
            state = self._reach(case, state)
            self._states.append(state)
            assert self._model
            found.append(self._with_tangents(self._model.assembler, case, nudges))
        self._first = self._states[0]
        return found

    def warnings(self) -> list[str]:
        """The warnings of the last state, and of the one with the most energy, in the last call."""
        notes = []
        for state in {self._states[-1], max(self._states, key=lambda state: abs(state.energy))}:
            assert self._model and state.parameters
            self._model = adapted(self._model, state.parameters.meshed)[0]
            notes += self._model.result(state).summary["notes"]
        return sorted(set(notes))

    def _reach(self, case: Case, start: State | None) -> State:
        meshed = self._meshed.with_case(case, MPI.COMM_SELF)
        self._model, goal = adapted(self._model or Model(meshed, MPI.COMM_SELF), meshed)
        with closing(advance(self._model, start, goal)) as states:
            while (state := next(states)).outcome.interrupted:
                if stop_requested.is_set():
                    raise Stopped
        if state.converged:
            return state
        if start is not None and start is self._first:
            self._first = None
            return self._reach(case, None)
        raise NotConverged("; ".join(state.outcome.notes) or "a solve did not converge")

    def _with_tangents(
        self, assembler: Assembler, case: Case, nudges: Sequence[Mapping[str, float]]
    ) -> list[Any]:
        goal, points = assembler.parameters, assembler.points()
        if nudges:
            assembler.problem.objective.aim_at(tuning.EXACT_LOCAL)
        found, base, factored = [self._read(assembler)], assembler.problem.objective.state, None
        for nudge in nudges:
            meshed = goal.meshed.with_case(case.set(nudge), MPI.COMM_SELF)
            if not assembler.fits(meshed):
                raise NotConverged(f"{', '.join(nudge)} changes the kind of the case here")
            assembler.place(points)
            # It only scales the equations, and a new one would cost all the matrices.
            assembler.load(
                Parameters.of(meshed).changed(typical=goal.typical, contact=goal.contact)
            )
            objective, hessian = (problem := assembler.problem).objective, problem.hessian
            objective.aim_at(tuning.EXACT_LOCAL)
            if factored is not problem:
                hessian.assemble(objective.state.x)
                hessian.make_definite((factored := problem).neutral)
            objective.restart(
                objective.state.x - hessian.solve(objective.state.gradient - base.gradient)
            )
            assembler.place(settled(assembler, goal, assembler.points()))
            found.append(self._read(assembler))
        return found
