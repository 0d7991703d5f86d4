"""Reads the frames off a moving sheet, and checks some of them against the model's limits."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import log, muted
from lcn_dolfinx.geometry.surface import fold_angles
from lcn_dolfinx.motion.marching import March
from lcn_dolfinx.motion.moment import Moment
from lcn_dolfinx.results import figures
from lcn_dolfinx.simulation import refinement
from lcn_dolfinx.simulation.estimating import estimate_error
from lcn_dolfinx.simulation.model import Model
from lcn_dolfinx.simulation.state import State
from lcn_dolfinx.simulation.summary import measured, result_of
from lcn_dolfinx.studies.film import Film
from lcn_dolfinx.studies.trace import row_of

CHECKS, NOVEL, STRAINED = 5, 0.3, 2
"""So many frames are checked in any case. So is each whose bends differ from all checked ones by
this share of the largest, and each that has so many times their energy."""
UNBALANCED = 0.1
"""The share of the energy that has changed hands which the steps may gain or lose unremarked."""
RINGING = 2000
"""Steps between two frames."""


class Camera:
    """Adds to a film. Its calls are collective."""

    def __init__(self, model: Model, march: March, film: Film) -> None:
        self._model, self._march, self.film = model, march, film
        self._snaps = 0
        self._checked: list[tuple[Floats, float]] = []

    def see(self, moment: Moment) -> None:
        """Call it after each step, while the assembler stands there."""
        rows, march, time = self.film.trace.rows, self._march, moment.now.time
        if march.path.lost is not None:
            self.warn(f"{refinement.LOST}, so a real sheet may take another shape", time)
        self._snaps += len(march.path.snaps)
        for note in refinement.forks(march.path):
            self.warn(note, time)
        since = moment.count.steps - sum(row["time_steps"] for row in rows)
        if since == RINGING:
            self.warn("the steps follow a fast vibration; a time.viscosity would damp it", time)
        if moment.count.frames < len(rows):
            return
        assembler = self._model.assembler
        shape, summary, _, notes = measured(assembler, None, False)
        summary |= {"stable": march.outcome.stable, "resolved": None, "error_estimate": None}
        if self._is_due(moment, fold_angles(shape)[0], summary["energy"]["total"]):
            summary = self._check(moment)
            notes = summary["notes"]
        energy = summary["energy"]["total"]
        balance = moment.ledger.columns(energy, march.kinetic_energy(moment))
        row = (
            {"time": time}
            | row_of(summary | {"snaps": self._snaps})
            | balance
            | {"time_steps": since}
        )
        row["steps"] = moment.count.iterations - sum(row["steps"] for row in rows)
        rows.append(row | {"notes": "; ".join(notes)})
        self._snaps = 0
        self.film.trace.shapes.append(shape)
        self.film.readings = list(figures.readings(summary))
        for note in [*notes, *self._balance_notes()]:
            self.warn(note, time)

    def warn(self, note: str, time: float = 0.0) -> None:
        """Once for each kind, whatever its numbers."""
        if _kind(note) not in map(_kind, self.film.notes):
            self.film.notes.append(f"at time {time:.6g}, {note}" if time else note)
            if self._model.comm.rank == 0:
                log.warning(self.film.notes[-1])

    def _is_due(self, moment: Moment, angles: Floats, energy: float) -> bool:
        time = self._model.meshed.spec.time
        assert time

        bends, energies = zip(*self._checked, (angles, energy), strict=True)
        reach = NOVEL * np.linalg.norm(bends, axis=1).max()
        is_new = all(np.linalg.norm(angles - seen) > reach for seen in bends[:-1])
        is_new |= abs(energy) > STRAINED * np.abs(energies[:-1]).max(initial=0)
        if is_due := is_new or not (time.frames - moment.count.frames) % max(
            time.frames // CHECKS, 1
        ):
            self._checked.append((angles, energy))
        return is_due

    def _check(self, moment: Moment) -> dict[str, Any]:
        assembler, march = self._model.assembler, self._march
        goal, found = assembler.parameters, assembler.resultants()
        error = estimate_error(assembler, found, lambda points: points)
        outcome = replace(march.outcome, notes=march.stimuli.warnings(goal.meshed, moment.stimulus))
        state = State(
            assembler.shape(), None, 1.0, goal, outcome=outcome, resultants=found, error=error
        )
        with muted():
            sharp = refinement.folds(goal.meshed, state)
            return result_of(assembler, state, {"setup": 0.0}, sharp).summary

    def _balance_notes(self) -> list[str]:
        trace, time = self.film.trace, self._model.meshed.spec.time
        assert time
        if len(trace.rows) <= time.frames or not time.has_rates:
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
            f"the steps have {'gained' if worst > 0 else 'lost'} {abs(worst) / scale:.0%} of the energy"
            " that changed hands; impacts and sudden loads lose some, and else try a smaller time.tolerance"
        ]


def _kind(note: str) -> str:
    return re.sub(r"^at time \S+ |[-+]?\d[\d.e+-]*", "", note).split(" of the ")[0]
