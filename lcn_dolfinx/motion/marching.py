"""Implicit steps in time. Each is a minimization, so contact and friction work as they do at rest."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lcn_dolfinx.assembly.parameters import Parameters
from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.design.exposure import Stimulus
from lcn_dolfinx.energy.section import Creep
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.motion import pace as pacing
from lcn_dolfinx.motion.balance import Ledger
from lcn_dolfinx.motion.imperfection import way_off_flat
from lcn_dolfinx.motion.moment import Count, Moment
from lcn_dolfinx.motion.multistep import DEPTH, Instant, Rule
from lcn_dolfinx.motion.pace import Pace, Signals
from lcn_dolfinx.rig.loads import vertex_masses
from lcn_dolfinx.simulation.exposing import Lag, Stimuli
from lcn_dolfinx.simulation.model import Model
from lcn_dolfinx.simulation.path import OutOfSteps
from lcn_dolfinx.simulation.state import PathRecord
from lcn_dolfinx.simulation.steady import Coupling, Relaxation
from lcn_dolfinx.simulation.summary import stored_energies
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.minimization import Minimization
from lcn_dolfinx.solvers.settings import Outcome


ROUNDS, ITERATIONS = 4, 30
"""Of the stimulus in a step, and of each minimization. What needs more is quicker in two steps."""
LEAST_MOVE = 0.01
"""Of the thickness. The errors of a smaller motion are measured against that."""
STATIC_SHARE = 0.2
"""Of the tolerance, the mismatch of the stimulus where no rate smooths it."""
SETBACKS = 4
"""Shorter steps to try where a sheet in equilibrium finds none. They seldom help."""


class March:
    """Steps a model's case through its ``[time]``. Its calls are collective.

    Attributes:
        outcome: Of the last minimization.
        path: Of the last step, if the sheet is always in equilibrium.
        failure: Why no further step could be taken, if so.
    """

    def __init__(self, model: Model) -> None:
        self._assembler, meshed = model.assembler, model.meshed
        self.stimuli, spec, mesh = Stimuli(model.assembler, meshed), meshed.spec, meshed.mesh
        assert spec.time
        self._time, self._areas = spec.time, mesh.vertex_areas()
        self._masses = vertex_masses(mesh) * spec.time.inertia
        self._interval = spec.time.end / spec.time.frames
        warm = {"temperature": spec.heat.ambient + 1} if spec.heat else {}
        reach = mesh.centroids, spec.time.end, spec.time.frames
        self._signals = Signals(spec.scope.timed, *reach, z=0, light=1, **warm)
        self.outcome, self.path, self.failure = Outcome(converged=True), PathRecord(), ""

    @property
    def at_rest(self) -> Parameters:
        """At time 0, in the dark and at the ambient temperature."""
        meshed = self.stimuli.meshed
        return self.stimuli.parameters(meshed, self.stimuli.dark(meshed), rough=False)

    def first(self) -> Moment:
        """From the assembler's present equilibrium, which is that of `at_rest`."""
        assembler, dark = self._assembler, self.stimuli.dark(self.stimuli.meshed)
        energy, points = stored_energies(assembler)["total"], assembler.points()
        now = Instant(0.0, points, 0 * points, dark.temperature, dark.light, self._strain())
        spans = np.array([LEAST_MOVE * assembler.parameters.typical[0], 0, 0])
        pace = Pace(pacing.FIRST * self._interval, np.zeros(3), spans, np.zeros(2))
        ledger = Ledger.opened(assembler, energy, points)
        return Moment((now,), dark, self._contacts(), pace, ledger, Count())

    def restore(self, moment: Moment) -> None:
        """Put the assembler where it was at that moment."""
        goal = self.stimuli.parameters(self.stimuli.at(moment.now.time), moment.stimulus)
        self._show(moment, goal if moment.count.steps else self.at_rest)

    def kinetic_energy(self, moment: Moment) -> float:
        return float(self._masses @ np.vecdot(moment.now.velocity, moment.now.velocity)) / 2

    def steps(self, moment: Moment) -> Iterator[Moment]:
        """Each one after this, at which the assembler stands. It stands at each that is yielded."""
        while moment.count.frames < self._time.frames:
            before, wanted, setbacks = self._assembler.parameters, moment.pace.step, 0
            while not isinstance(reached := self._try(moment, wanted, before), Moment):
                self._show(moment, before)
                setbacks += not (self.outcome.converged or self._time.has_rates)
                if (
                    wanted := reached
                ) < pacing.SHORTEST * self._interval / 10 or setbacks > SETBACKS:
                    self.failure = self.failure or "no step converges"
                    return
            yield (moment := reached)
            if self._time.has_rates:
                moment = self._off_flat(moment)

    def _try(self, moment: Moment, wanted: float, before: Parameters) -> Moment | float:
        """The moment after a step of about this length, or else a shorter length to try."""
        time, count, last = self._time, moment.count, moment.now
        frame = time.end * (count.frames + 1) / time.frames
        wanted = self._signals.longest(last.time, min(wanted, frame - last.time), time.tolerance)
        # Equal steps to the next frame.
        left = int(np.ceil((frame - last.time) / wanted - 1e-6))
        end = frame if left == 1 else last.time + (frame - last.time) / left
        step, rule, meshed = end - last.time, Rule.of(moment.instants, end), self.stimuli.at(end)
        lag = Lag(rule.factor, Stimulus(end, rule.past.temperature, rule.past.light))
        guess = rule.predicted.points if self._is_near(rule.predicted.points, last) else last.points
        stimulus = self.stimuli.on(guess, meshed, lag)
        relaxation = Relaxation(self.stimuli, self.stimuli.dark(meshed), moment.pace.scales)

        def judged(points: Floats, found: Stimulus) -> tuple[Instant, float, Pace]:
            velocity = rule.factor * (points - rule.past.points) * time.has_rates
            now = Instant(end, points, velocity, found.temperature, found.light, last.strain)
            error, pace = self._judge(moment, rule, now)
            is_sure = step <= pacing.SHORTEST * self._interval or not count.steps
            return (
                now,
                0.0 if is_sure else error,
                pace._replace(step=max(pace.step, is_sure * step)),
            )

        # The stimulus alone may show that the step is too long, which spares the minimization.
        if (verdict := judged(rule.predicted.points, stimulus))[1] > 1:
            return verdict[2].step
        self.path, self.failure = PathRecord(), ""
        if time.has_rates:
            found = self._move(meshed, stimulus, relaxation, rule, lag, guess, moment.pace.spans[0])
        else:
            found = self._rest(meshed, stimulus, relaxation, lag)
        if found is None:
            return pacing.CUT * step
        now, error, pace = judged(self._assembler.points(), found)
        if error > 1:
            return pace.step
        now, goal = now._replace(strain=self._strain()), self._assembler.parameters
        assert goal.meshed.stimulus
        return Moment(
            (now, *moment.instants[: DEPTH - 1]),
            goal.meshed.stimulus,
            self._contacts(),
            pace._replace(scales=relaxation.scales),
            moment.ledger.after(self._assembler, before, last, now, rule.factor),
            Count(count.frames + (left == 1), count.steps + 1, count.iterations + self.path.steps),
        )

    def _rest(
        self, meshed: MeshedCase, stimulus: Stimulus, relaxation: Relaxation, lag: Lag
    ) -> Stimulus | None:
        """Follow the equilibrium. Returns the stimulus on its shape."""
        tol = STATIC_SHARE * self._time.tolerance
        coupling, agrees = Coupling(self._assembler, self.stimuli, self.path, tol), False
        with suppress(OutOfSteps):
            agrees = _exhausted(coupling.agree(meshed, stimulus, relaxation, lag))
        self.path, self.outcome = coupling.record, replace(coupling.outcome, converged=agrees)
        if coupling.outcome.converged and not agrees:
            self.failure = "the shape and its light or heat do not settle; give the material a response_time, or the sheet a drag"
        elif coupling.outcome.ran_away:
            self.failure = "the sheet cannot bear its loads at rest; give it inertia or a drag"
        return coupling.found if agrees else None

    def _move(
        self,
        meshed: MeshedCase,
        stimulus: Stimulus,
        relaxation: Relaxation,
        rule: Rule,
        lag: Lag,
        guess: Floats,
        span: float,
    ) -> Stimulus | None:
        """Minimize the energy with the terms of the rates. Returns the stimulus on the shape."""
        assembler, time, rates = self._assembler, self._time, self._rates(rule)
        # With nothing in the way, the last positions need not be looked at again.
        if in_way := bool(assembler.energy.walls or assembler.contact):
            assembler.problem.objective.begin_stage()
        else:
            assembler.place(guess)
        for k in range(ROUNDS):
            assembler.load(goal := self.stimuli.parameters(meshed, stimulus).changed(**rates))
            if (in_way and not k and not self._start_from(guess)) or not assembler.is_finite:
                return None
            tol = max(goal.settings.tol, tuning.COUPLED_SHARE * STATIC_SHARE * time.tolerance)
            settings = replace(goal.settings, tol=tol, stability=False, max_steps=ITERATIONS)
            # What counts as no energy depends on how far the sheet moves.
            (problem := assembler.problem).objective.load_share = min(span / meshed.length, 1)
            try:
                self.outcome = Minimization(problem, settings, "predicted", quiet=True).run()
            except FloatingPointError:
                return None
            self.path = replace(self.path, steps=self.path.steps + len(self.outcome.history) - 1)
            if not self.outcome.converged:
                return None
            if not self.stimuli.follows_shape:
                return stimulus
            found = self.stimuli.on(assembler.points(), meshed, lag)
            if relaxation.mismatch(stimulus, found) < time.tolerance:
                return found
            stimulus = relaxation.next(stimulus, found)
        return None

    def _rates(self, rule: Rule) -> dict[str, object]:
        """The parameters that stand for inertia, drag and viscosity in this step."""
        time, (factor, past, _) = self._time, rule
        rates: dict[str, object] = {}
        if time.inertia or time.drag:
            stiffness = factor * (factor * self._masses + time.drag * self._areas)
            coasting = factor * self._masses / np.maximum(stiffness, 1e-300)
            rates["motion"] = stiffness, past.points + coasting[:, None] * past.velocity
        if time.viscosity:
            rates["creep"] = Creep(factor * time.viscosity, past.strain)
        return rates

    def _start_from(self, guess: Floats) -> bool:
        """Go there, if it is lower and the way is free. Returns whether no obstacle has jumped."""
        assembler, objective = self._assembler, self._assembler.problem.objective
        x = self._owned(guess - assembler.layout.whole.flat)
        x[objective.held] = objective.state.x[objective.held]
        if (state := objective.evaluate(x)).value < objective.state.value:
            objective.accept(state)
        return not objective.surface or objective.surface.reach(None, objective.state.x) >= 1

    def _judge(self, moment: Moment, rule: Rule, now: Instant) -> tuple[float, Pace]:
        """Only what has a rate of its own can be missed by a long step."""
        stimuli, heat = self.stimuli, self.stimuli.meshed.spec.heat
        weights = (
            self._areas[:, None] * self._time.has_rates,
            self._areas[:, None] * bool(heat and heat.capacity),
            (stimuli.meshed.mesh.areas[:, None] * (stimuli.optics.lags > 0))[:, :, None],
        )

        def distances(other: Instant) -> Floats:
            parts = [
                getattr(now, k) - getattr(other, k) for k in ("points", "temperature", "light")
            ]
            squares = [(w * part**2).sum() for w, part in zip(weights, parts, strict=True)]
            return np.sqrt(np.array(squares) / self._areas.sum())

        step, dark = now.time - moment.now.time, stimuli.dark(stimuli.meshed)
        start = Instant(0.0, stimuli.meshed.mesh.flat, now.velocity, *dark[1:], now.strain)
        changes, spans = distances(moment.now), distances(start)
        # A sheet may start far from flat, and a stimulus is on its way to more than it has reached.
        spans[0] = min(spans[0], moment.pace.spans[0] + changes[0])
        spans[1:] = np.maximum(spans[1:], 1e-9 * np.abs(now.temperature).max())
        ahead = np.r_[0, changes[1:] / step * self._interval / 10]
        error, pace = moment.pace.judge(
            step, distances(rule.predicted), changes, spans, ahead, self._time.tolerance
        )
        return error, pace

    def _off_flat(self, moment: Moment) -> Moment:
        """Nothing would ever lift a sheet that is perfectly flat, but no real one is."""
        assembler, goal = self._assembler, self._assembler.parameters
        if (way := way_off_flat(assembler, moment.now.points)) is None:
            return moment
        static, found = goal.changed(motion=None, creep=None), []
        for points in (moment.now.points, moment.now.points + way):
            assembler.place(points)
            assembler.load(static)
            found.append((stored_energies(assembler)["total"], self._strain()))
        gain, strain = (b - a for a, b in zip(*found, strict=True))
        instants = [
            i._replace(points=i.points + way, strain=i.strain + strain) for i in moment.instants
        ]
        ledger = moment.ledger._replace(work=moment.ledger.work + gain)
        return replace(moment, instants=tuple(instants), ledger=ledger, contacts=np.empty(0))

    def _is_near(self, points: Floats, last: Instant) -> bool:
        """An extrapolation across a snap is not."""
        move = self._owned(points - last.points)
        return self._assembler.problem.objective.tilt(move) < tuning.ARC_TILT

    def _owned(self, whole: Floats) -> Floats:
        return whole[self._assembler.vertices].ravel()[: self._assembler.problem.objective.size]

    def _show(self, moment: Moment, goal: Parameters) -> None:
        shape = Shape.of(goal.meshed.mesh, moment.now.points)
        self._assembler.show(
            replace(shape, memory=moment.contacts if moment.contacts.size else None), goal
        )

    def _contacts(self) -> Floats:
        memory = self._assembler.contact and self._assembler.contact.memory()
        return np.empty(0) if memory is None else memory

    def _strain(self) -> Floats:
        assembler = self._assembler
        if (section := assembler.section) is None:
            return np.empty((0, 6))
        objective = assembler.problem.objective
        objective.show(objective.state.x)
        return assembler.layout.gather(*section.strains(), len(assembler.layout.whole.triangles))


def _exhausted[T](way: Generator[object, None, T]) -> T:
    while True:
        try:
            next(way)
        except StopIteration as end:
            return end.value
