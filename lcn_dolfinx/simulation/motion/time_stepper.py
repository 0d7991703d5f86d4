"""Steps a sheet through time, with steps of adaptive length."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.mechanics.stimulus.exposure import Stimulus
from lcn_dolfinx.simulation.coupling import Coupling, Relaxation
from lcn_dolfinx.simulation.illumination import Stimuli
from lcn_dolfinx.simulation.model import Model
from lcn_dolfinx.simulation.motion.balance import EnergyBalance, rubbed
from lcn_dolfinx.simulation.motion.dynamics import SOLVED_SHARE, Dynamics
from lcn_dolfinx.simulation.motion.imperfection import off_flat
from lcn_dolfinx.simulation.motion.moving_state import Count, TimeState
from lcn_dolfinx.simulation.motion.multistep import DEPTH, Instant, Rule
from lcn_dolfinx.simulation.motion.pulses import Signals
from lcn_dolfinx.simulation.motion.step_size import CUT, RESTART, SHORTEST, ErrorGauge, StepControl
from lcn_dolfinx.simulation.overlap import Watch
from lcn_dolfinx.simulation.path import OutOfSteps
from lcn_dolfinx.simulation.state import PathRecord, State
from lcn_dolfinx.simulation.summary import stored_energies
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.polish import polish
from lcn_dolfinx.solvers.settings import Outcome

SETBACKS = 3
"""Shorter steps to try where a sheet in equilibrium finds none. They seldom help."""
UNSETTLED = (
    "the shape and its light or heat do not settle; give the material a response_time,"
    " or the sheet a time.drag"
)
UNBORNE = "the sheet cannot bear its loads at rest; give it time.inertia or a time.drag"


class TimeStepper:
    """Takes the steps in time for a model whose case has a ``[time]``. Its calls are collective.

    Attributes:
        outcome, path: Of the last minimization, and of the last step.
        failure: Why no further step could be taken, if so.
    """

    def __init__(self, model: Model) -> None:
        self._assembler, meshed = model.assembler, model.meshed
        assert meshed.spec.time
        self._time, self.stimuli = meshed.spec.time, Stimuli(model.assembler, meshed)
        self.dynamics = Dynamics(model.assembler, self.stimuli)
        self._dark = self.stimuli.dark(meshed)
        self._gauge = ErrorGauge(meshed, self.stimuli.optics.lags, self._dark)
        self._signals = Signals(meshed, self._gauge.has_rates)
        self.outcome, self.path, self.failure = Outcome(converged=True), PathRecord(), ""
        self._watch = Watch(meshed)

    @property
    def at_rest(self) -> Parameters:
        """The parameters at time 0, in the dark and at the ambient temperature."""
        return self.stimuli.parameters(self.stimuli.meshed, self._dark, rough=False)

    def first(self, rest: State) -> TimeState:
        """The first state, from the equilibrium `at_rest` that the assembler has just reached."""
        assembler, dark, points = self._assembler, self._dark, self._assembler.points()
        self.outcome, self.path = rest.outcome, rest.path
        self._take_over(touched := assembler.parameters.meshed.touched)
        strain = assembler.section_strains()
        now = Instant(0.0, points, 0 * points, dark.temperature, dark.light, strain)
        balance = EnergyBalance.opened(assembler, stored_energies(assembler)["total"], points)
        first = self._gauge.first
        control = self._gauge.restarted(first, first, self._signals.room_after(0.0))
        return TimeState((now,), dark, self._contacts(), control, balance, Count(), touched)

    def restore(self, state: TimeState) -> None:
        """Put the assembler where it was in that state."""
        self._take_over(state.touched)
        goal = self.stimuli.parameters(self.stimuli.at(state.now.time), state.stimulus)
        self._show(state, goal if state.count.steps else self.at_rest)

    def steps(self, state: TimeState) -> Iterator[TimeState]:
        """The states after this one, at which the assembler stands. It stands at each in turn."""
        time = self._time
        while state.count.frames < time.frames:
            if self._signals.is_at_switch(state.now.time):
                state = replace(state, instants=state.instants[:1])
            state = off_flat(self._assembler, state) if time.has_rates else state
            before, wanted, setbacks = self._assembler.parameters, state.control.step, 0
            while not isinstance(reached := self._try(state, wanted, before), TimeState):
                self._show(state, before)
                wanted, setbacks = reached, setbacks + bool(self.failure and not time.has_rates)
                if wanted < CUT * SHORTEST * time.end / time.frames or setbacks > SETBACKS:
                    self.failure = self.failure or "no step is short enough"
                    return
            if self._watch.is_needed and self._watch.overlaps(self._assembler.shape()):
                if self._watch.can_prevent:
                    self.restore(state := replace(state, touched=True))
                    continue
                self.path = replace(self.path, overlaps=True)
            yield (state := reached)

    def _take_over(self, touched: bool) -> None:
        """Go on with self-contact if the sheet has `touched` itself."""
        self.stimuli.meshed = replace(self.stimuli.meshed, touched=touched)
        self._watch = Watch(self.stimuli.meshed)

    def _try(self, state: TimeState, wanted: float, before: Parameters) -> TimeState | float:
        """The state after a step of about this length, or else a shorter length to try."""
        assembler, (end, is_frame) = self._assembler, self._end_of_step(state, wanted)
        rule = Rule.of(state.instants, end)
        reached = self._step(state, before, end, is_frame, rule)
        may_hit = self._time.inertia and (assembler.energy.walls or assembler.contact)
        if not (may_hit and isinstance(reached, TimeState)):
            return reached
        # A rule that looks back across an impact can throw the sheet off faster than it came.
        reached, gains = self._audited(reached)
        if gains:
            self._show(state, before)
            reached = self._step(state, before, end, is_frame, rule.backward_euler(state.now, end))
        return self._audited(reached)[0] if gains and isinstance(reached, TimeState) else reached

    def _audited(self, state: TimeState) -> tuple[TimeState, bool]:
        energy = stored_energies(self._assembler)["total"]
        kinetic = self.dynamics.kinetic_energy(state.now.velocity)
        balance, gains = state.balance.audited(energy, kinetic, self._time.tolerance)
        return replace(state, balance=balance), gains

    def _step(
        self, state: TimeState, before: Parameters, end: float, is_frame: bool, rule: Rule
    ) -> TimeState | float:
        assembler, time, count, last = self._assembler, self._time, state.count, state.now
        meshed = self.stimuli.at(end)
        # An extrapolation across a snap is no guess.
        turn = assembler.problem.objective.tilt(
            assembler.owned(rule.predicted.points - last.points)
        )
        guess = rule.predicted.points if turn < tuning.ARC_TILT else last.points
        stimulus = self.stimuli.on(guess, meshed, rule.lag)

        def instant(points: Floats, found: Stimulus) -> Instant:
            velocity = rule.factor * (points - rule.past.points) * time.has_rates
            return Instant(end, points, velocity, found.temperature, found.light, last.strain)

        # The stimulus alone may show that the step is too long, which spares the minimization.
        expected, self.failure = instant(rule.predicted.points, stimulus), ""
        error, control = self._gauge.judge(state.control, state.instants, rule.predicted, expected)
        if error > 1:
            return control.step
        relaxation = Relaxation(self.stimuli, self.stimuli.dark(meshed), control.scales)
        worn = rubbed(assembler, last.points)
        if time.has_rates:
            found = self.dynamics.move(
                meshed, rule, (guess, stimulus), relaxation, control.spans[0]
            )
            self.outcome, self.path = self.dynamics.outcome, PathRecord(steps=self.dynamics.steps)
        else:
            found = self._rest(meshed, rule, stimulus, relaxation)
        if found is None:
            self.failure = self.failure or "no step converges, however short"
            return CUT * (end - last.time)
        if is_frame and (meshed.rig.anchored.any() or meshed.rig.obstacles):
            polish(assembler.problem)  # for the forces that are read there
        now = instant(assembler.points(), found)
        error, control = self._gauge.judge(state.control, state.instants, rule.predicted, now)
        if error > 1:
            return control.step
        now, had = (
            now._replace(strain=assembler.section_strains()),
            assembler.parameters.meshed.stimulus,
        )
        assert had
        if self._signals.is_at_switch(end):
            control = self._restarted(state, control, end)
        return TimeState(
            (now, *state.instants[: DEPTH - 1]),
            had,
            self._contacts(),
            control._replace(scales=relaxation.scales),
            state.balance.after(assembler, before, last, now, rule.factor, worn),
            Count(count.frames + is_frame, count.steps + 1, count.iterations + self.path.steps),
            meshed.touched,
        )

    def _restarted(self, state: TimeState, control: StepControl, now: float) -> StepControl:
        signals, before = self._signals, state.control
        if not signals.is_switching(state.now.time, now):
            # A first step is of first order, and at full length it would damp a vibration.
            return control._replace(step=RESTART * before.step if self._time.inertia else np.inf)
        return self._gauge.restarted(before, control, signals.room_after(now))

    def _end_of_step(self, state: TimeState, wanted: float) -> tuple[float, bool]:
        """The end of the next step, and whether that is a frame.

        Equal steps lead to the next frame or switch.
        """
        time, now = self._time, state.now.time
        frame = time.end * (state.count.frames + 1) / time.frames
        stop = min(frame, self._signals.next_stop(now))
        if not self._signals.is_switching(now, stop) or self.failure:
            wanted = min(wanted, stop - now, self._signals.longest(now))
            if (left := int(np.ceil((stop - now) / wanted - 1e-6))) > 1:
                return now + (stop - now) / left, False
        return stop, stop == frame

    def _rest(
        self, meshed: MeshedCase, rule: Rule, stimulus: Stimulus, relaxation: Relaxation
    ) -> Stimulus | None:
        """Follow the equilibrium to the end of a step. Returns the stimulus there, or None."""
        tol = SOLVED_SHARE * self._time.tolerance
        coupling = Coupling(self._assembler, self.stimuli, PathRecord(), tol)
        with suppress(OutOfSteps):
            for _ in coupling.agree(meshed, stimulus, relaxation, rule.lag):
                pass
        self.path, self.outcome = coupling.record, coupling.outcome
        if coupling.found is None:
            self.failure = UNBORNE if self.outcome.ran_away else UNSETTLED * self.outcome.converged
        return coupling.found

    def _show(self, state: TimeState, goal: Parameters) -> None:
        shape = Shape.of(goal.meshed.mesh, state.now.points)
        memory = state.contacts if state.contacts.size else None
        self._assembler.show(replace(shape, memory=memory), goal)

    def _contacts(self) -> Floats:
        memory = self._assembler.contact.memory() if self._assembler.contact else None
        return np.empty(0) if memory is None else memory
