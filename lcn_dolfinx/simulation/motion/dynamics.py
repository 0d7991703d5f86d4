"""One implicit step of a sheet with inertia, drag or viscosity."""

from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.rig.loads import vertex_masses
from lcn_dolfinx.mechanics.section import Creep
from lcn_dolfinx.mechanics.stimulus.exposure import Stimulus
from lcn_dolfinx.simulation.coupling import Relaxation
from lcn_dolfinx.simulation.illumination import Stimuli
from lcn_dolfinx.simulation.motion.multistep import Rule
from lcn_dolfinx.solvers.minimization import Minimization
from lcn_dolfinx.solvers.settings import Outcome

ROUNDS, ITERATIONS = 4, 30
"""The most rounds of the stimulus in a step, and of each minimization. What needs more is quicker
in two steps."""
SOLVED_SHARE = 0.2
"""The loosest `tol` of a minimization, as a share of the tolerance in time."""
CORRECTED = 0.1
"""The share of a prediction's error that the last step of its minimization may still find."""


class Dynamics:
    """Steps in time. Each rate adds a quadratic term to the energy, so a step is a minimization.

    Attributes:
        outcome: Of the last minimization.
        steps: Of all those of the last call.
    """

    def __init__(self, assembler: Assembler, stimuli: Stimuli) -> None:
        time, mesh = stimuli.meshed.spec.time, stimuli.meshed.mesh
        assert time
        if time.inertia and not Sample.of(mesh).section.mass.all():
            raise InputError("needs a density above 0 all over the sheet", key="time.inertia")
        self._assembler, self._stimuli, self._time = assembler, stimuli, time
        inertia = stimuli.meshed.spec.scope.units.inertia if time.inertia else 0
        self._masses, self._areas = inertia * vertex_masses(mesh), mesh.vertex_areas()
        self.outcome, self.steps = Outcome(), 0

    def kinetic_energy(self, velocity: Floats) -> float:
        return float(self._masses @ np.vecdot(velocity, velocity)) / 2

    def move(
        self,
        meshed: MeshedCase,
        rule: Rule,
        guess: tuple[Floats, Stimulus],
        relaxation: Relaxation,
        span: float,
    ) -> Stimulus | None:
        """Leave the assembler at the step's end, and return the stimulus there, or None.

        Args:
            meshed, rule: The case at that time, and the rates.
            guess: Of the positions and the stimulus.
            relaxation: For a stimulus that follows the shape.
            span: How far the sheet has moved so far, which decides what counts as no energy.
        """
        assembler, stimuli, (points, stimulus) = self._assembler, self._stimuli, guess
        rates, self.steps = self._rates(rule), 0
        # With nothing in the way, the last positions need not be looked at again.
        if in_way := bool(assembler.energy.walls or assembler.contact):
            assembler.problem.objective.begin_stage()
        else:
            assembler.place(points)
        for k in range(ROUNDS):
            assembler.load(stimuli.parameters(meshed, stimulus).changed(**rates))
            is_free = not in_way or k > 0 or self._start_from(points)
            if not (is_free and assembler.is_finite and self._minimize(span / meshed.length)):
                return None
            if not stimuli.follows_shape:
                return stimulus
            found = stimuli.on(assembler.points(), meshed, rule.lag)
            if relaxation.mismatch(stimulus, found) < self._time.tolerance:
                return found
            stimulus = relaxation.next(stimulus, found)
        return None

    def _rates(self, rule: Rule) -> dict[str, object]:
        """The parameters that stand for inertia, drag and viscosity in this step."""
        time, (factor, past, _) = self._time, rule
        rates: dict[str, object] = {}
        if time.inertia or time.drag:
            stiffness = factor * (factor * self._masses + time.drag * self._areas)
            coasting = factor * self._masses / stiffness
            rates["motion"] = stiffness, past.points + coasting[:, None] * past.velocity
        if time.viscosity:
            rates["creep"] = Creep(factor * time.viscosity, past.strain[:, 0])
        return rates

    def _start_from(self, points: Floats) -> bool:
        """Go there, if it is lower and the way is free. Returns whether no obstacle has jumped."""
        assembler, objective = self._assembler, self._assembler.problem.objective
        x = assembler.owned(points - assembler.layout.whole.flat)
        x[objective.held] = objective.state.x[objective.held]
        if (state := objective.evaluate(x)).value < objective.state.value:
            objective.accept(state)
        return not objective.surface or objective.surface.reach(None, objective.state.x) >= 1

    def _minimize(self, size: float) -> bool:
        problem, own = self._assembler.problem, self._assembler.parameters.settings
        loosest = max(own.tol, SOLVED_SHARE * self._time.tolerance)
        settings = replace(own, tol=loosest, stability=False, max_steps=ITERATIONS)
        problem.objective.load_share = min(size, 1)

        def tighten(step: Step) -> None:
            # A slight motion of a sheet that stores much energy would drown in a fixed tolerance.
            if step.step == 1:
                tol = float(np.clip(CORRECTED * step.residual, own.tol, loosest))
                problem.settings = replace(settings, tol=tol)

        self.outcome = Minimization(problem, settings, "predicted").run(tighten)
        self.steps += len(self.outcome.history) - 1
        return self.outcome.converged
