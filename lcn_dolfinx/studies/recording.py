"""Reads the frames off a moving sheet, and checks some of them against the model's limits."""

from dataclasses import replace
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import log, muted
from lcn_dolfinx.geometry.surface import fold_angles
from lcn_dolfinx.simulation import refinement
from lcn_dolfinx.simulation.error_estimate import estimate_error
from lcn_dolfinx.simulation.model import Model
from lcn_dolfinx.simulation.motion.moving_state import TimeState
from lcn_dolfinx.simulation.motion.time_stepper import TimeStepper
from lcn_dolfinx.simulation.overlap import OVERLAPS, overlap_note
from lcn_dolfinx.simulation.results import figures
from lcn_dolfinx.simulation.results.cautions import kind_of
from lcn_dolfinx.simulation.state import State
from lcn_dolfinx.simulation.summary import measured, result_of
from lcn_dolfinx.studies.series import TimeSeries
from lcn_dolfinx.studies.trace import row_of

CHECKS, NOVEL, STRAINED = 5, 0.3, 2
"""The frames that are checked in any case. So is each whose bends differ from all checked ones by
this share of the largest, and each that has so many times their energy."""
UNBALANCED = 0.1
"""The share of the energy that has changed hands which the steps may gain or lose unremarked."""
MATTERS = 0.3
"""The share of the largest elastic energy from which a frame's mesh error is worth a warning."""
RINGING = 2000
"""Steps between two frames."""


class FrameRecorder:
    """Adds to a time series. Its calls are collective."""

    def __init__(self, model: Model, stepper: TimeStepper, series: TimeSeries) -> None:
        self._model, self._stepper, self.series = model, stepper, series
        self._snaps = 0
        self._checked: list[tuple[Floats, float]] = []

    def see(self, state: TimeState) -> None:
        """Call it after each step, while the assembler stands there."""
        rows, stepper, time = self.series.trace.rows, self._stepper, state.now.time
        if stepper.path.lost is not None:
            self.warn(f"{refinement.LOST}, so a real sheet may take another shape", time)
        if stepper.path.overlaps:
            self.warn(overlap_note(self._model.meshed), time)
        self._snaps += len(stepper.path.snaps)
        for note in refinement.forks(stepper.path):
            self.warn(note, time)
        since = state.count.steps - sum(row["time_steps"] for row in rows)
        if since == RINGING:
            self.warn("the steps follow a fast vibration; a time.viscosity would damp it", time)
        if state.count.frames < len(rows):
            return
        assembler, is_spoilt = self._model.assembler, any(OVERLAPS in n for n in self.series.notes)
        shape, summary, _, notes = measured(assembler, None, False)
        summary |= {"stable": stepper.outcome.stable, "resolved": None, "error_estimate": None}
        if self._is_due(state, fold_angles(shape)[0], summary["energy"]["total"]):
            summary = self._check(state)
            notes = summary["notes"]
        if is_spoilt and self._model.meshed.spec.contact.self is None:
            summary["resolved"] = False
        energy = summary["energy"]["total"]
        balance = state.balance.columns(energy, stepper.dynamics.kinetic_energy(state.now.velocity))
        row = (
            {"time": time}
            | row_of(summary | {"snaps": self._snaps})
            | balance
            | {"time_steps": since}
        )
        row["steps"] = state.count.iterations - sum(row["steps"] for row in rows)
        rows.append(row | {"notes": "; ".join(notes)})
        self._snaps = 0
        self.series.trace.shapes.append(shape)
        self.series.readings = list(figures.readings(summary))
        for note in notes:
            if not note.startswith(refinement.COARSE):
                self.warn(note, time)

    def conclude(self) -> None:
        """Warn of what only the whole run shows. Early frames may err much of very little."""
        largest = max((size for size, _, _ in self.series.errors), default=0)
        for size, time, note in sorted(self.series.errors, reverse=True):
            if note and size >= MATTERS * largest:
                self.warn(note, time)
        spec = self._model.meshed.spec
        if spec.loads.weight and spec.time and spec.time.inertia:
            self.warn("loads.weight presses on the sheet, but has no inertia of its own")
        for note in self._balance_notes():
            self.warn(note)

    def warn(self, note: str, time: float = 0.0) -> None:
        """Warn once for each kind, whatever its numbers."""
        if kind_of(note) not in map(kind_of, self.series.notes):
            self.series.notes.append(f"at time {time:.6g}, {note}" if time else note)
            if self._model.comm.rank == 0:
                log.warning(self.series.notes[-1])

    def _is_due(self, state: TimeState, angles: Floats, energy: float) -> bool:
        time = self._model.meshed.spec.time
        assert time

        bends, energies = zip(*self._checked, (angles, energy), strict=True)
        reach = NOVEL * np.linalg.norm(bends, axis=1).max()
        is_new = all(np.linalg.norm(angles - seen) > reach for seen in bends[:-1])
        is_new |= abs(energy) > STRAINED * np.abs(energies[:-1]).max(initial=0)
        if is_due := is_new or not (time.frames - state.count.frames) % max(
            time.frames // CHECKS, 1
        ):
            self._checked.append((angles, energy))
        return is_due

    def _check(self, state: TimeState) -> dict[str, Any]:
        assembler, stepper = self._model.assembler, self._stepper
        goal, found = assembler.parameters, assembler.resultants()
        error = estimate_error(assembler, found, lambda points: points)
        outcome = replace(
            stepper.outcome, notes=stepper.stimuli.warnings(goal.meshed, state.stimulus)
        )
        reached = State(
            assembler.shape(), None, 1.0, goal, outcome=outcome, resultants=found, error=error
        )
        with muted():
            sharp = refinement.folds(goal.meshed, reached)
            summary = result_of(assembler, reached, {"setup": 0.0}, sharp).summary
        parts = summary["energy"]
        size = (
            abs(parts["stretching"] + parts["bending"])
            + goal.meshed.mesh.areas @ found.shape_bending
        )
        coarse = "".join(note for note in summary["notes"] if note.startswith(refinement.COARSE))
        self.series.errors.append((float(size), state.now.time, coarse))
        return summary

    def _balance_notes(self) -> list[str]:
        trace, time = self.series.trace, self._model.meshed.spec.time
        assert time
        if not (trace.complete and time.has_rates):
            return []
        parts = "energy", "kinetic_energy", "work_done", "dissipated"
        scale, left = max(np.ptp(trace[name]) for name in parts), trace["energy_balance"]
        assembler = self._model.assembler
        rounding = (
            1e-10 * assembler.energy.unit * assembler.energy.softness * assembler.energy.sheet.area
        )
        if abs(worst := left[np.abs(left).argmax()]) <= UNBALANCED * scale + rounding:
            return []
        return [
            f"the steps have {'gained' if worst > 0 else 'lost'} {abs(worst) / scale:.0%} of the"
            " energy that changed hands; impacts and sudden loads lose some, and otherwise a"
            " smaller time.tolerance helps"
        ]
