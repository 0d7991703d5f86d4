"""The way to the steady state under lamps and heat. From rest, they come last."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import smooth_transfer
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.coupling import Coupling, Relaxation
from lcn_dolfinx.simulation.hierarchy import Level
from lcn_dolfinx.simulation.illumination import Stimuli
from lcn_dolfinx.simulation.path import OutOfSteps, Way
from lcn_dolfinx.simulation.starts import Start
from lcn_dolfinx.simulation.state import PathRecord, State
from lcn_dolfinx.solvers.minimization import Guess

STEADY_TOL = 1e-3
"""The mean mismatch of light and temperature at which a state is steady, against their size."""
NONE_FOUND = (
    "no steady state was found: the light or the heat may keep the sheet moving; see lcn evolve"
)
MAY_SWING = (
    "this is the steady state, but with its inertia the sheet may swing about it; see lcn evolve"
)

type Arrival = tuple[Guess | None, PathRecord]


class Steady(NamedTuple):
    """The parameters under the last stimulus, and whether the search went in circles."""

    goal: Parameters
    arrival: Arrival
    circles: bool


def approach_steady(
    top: Level, start: Start, state: State | None, approach: Callable[[Level], Way[Arrival]]
) -> Way[Steady]:
    """Approach the steady state.

    `approach` leads from that start to any goal with a fixed stimulus.
    """
    assembler, meshed = top.assembler, top.goal.meshed
    stimuli, before = Stimuli(assembler, meshed), state and state.parameters
    if start is Start.REST:
        guess, record = yield from approach(top)
    elif before and before.meshed.stimulus and before.meshed.has_mesh_of(meshed):
        lit = stimuli.parameters(meshed, before.meshed.stimulus)
        guess, record = yield from approach(Level(assembler, lit))
    else:
        is_own = state is None or start is Start.INITIAL
        shape = Shape.of(meshed.mesh, meshed.rig.start) if is_own or not state else state.shape
        stimulus = stimuli.on(smooth_transfer(shape, meshed.mesh), meshed)
        assembler.show(shape, stimuli.parameters(meshed, stimulus))
        guess, record = "coarse" if start is Start.REFINE else "far", PathRecord()

    coupling, dark = Coupling(assembler, stimuli, record, STEADY_TOL), stimuli.dark(meshed)
    agrees = None
    with suppress(OutOfSteps):
        if guess:
            yield from coupling.minimize(guess)
            first = stimuli.on(assembler.points(), meshed)
            yield from coupling.agree(meshed, first, Relaxation(stimuli, dark))
            agrees = coupling.found is not None

    # Only the end is to be warned of.
    for curve in meshed.spec.scope.curves.values():
        curve.forget()
    stimuli.on(assembler.points(), meshed)
    stimulus, time = assembler.parameters.meshed.stimulus or dark, meshed.spec.time
    notes = meshed.notes + stimuli.warnings(meshed, stimulus)
    notes += [MAY_SWING] * bool(time and time.inertia and stimuli.follows_pose and stimuli.responds)
    assembler.load(goal := stimuli.parameters(replace(meshed, notes=notes), stimulus, rough=False))
    # A sheet that cannot bear its loads has its own message.
    circles = agrees is False and not coupling.outcome.ran_away
    return Steady(goal, (None if agrees is None else "near", coupling.record), circles)
