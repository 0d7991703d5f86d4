"""Lets a moving sheet leave a flat state that has become unstable."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.simulation.motion.moving_state import TimeState
from lcn_dolfinx.simulation.summary import stored_energies
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.stability import leave_if_unstable

FLAT, UNEVEN = 0.02, 0.1
"""How near to a plane a sheet counts as flat, and how far a real one is from it, in thicknesses."""


def off_flat(assembler: Assembler, state: TimeState) -> TimeState:
    """Nothing would ever lift a sheet that is perfectly flat, but no real one is."""
    if (way := _way_off_flat(assembler, state.now.points)) is None:
        return state
    found = []
    for points in (state.now.points, state.now.points + way):
        assembler.place(points)
        found.append((stored_energies(assembler)["total"], assembler.section_strains()))
    gain, strain = (b - a for a, b in zip(*found, strict=True))
    moved = [i._replace(points=i.points + way, strain=i.strain + strain) for i in state.instants]
    balance = state.balance._replace(work=state.balance.work + gain)
    return replace(state, instants=tuple(moved), balance=balance, contacts=np.empty(0))


def _way_off_flat(assembler: Assembler, points: Floats) -> Floats | None:
    """A small move of the vertices, if the sheet lies flat and would not stay so at rest."""
    goal, centred = assembler.parameters, points - points.mean(axis=0)
    normal, thickness = np.linalg.eigh(centred.T @ centred)[1][:, 0], goal.typical[0]
    if np.ptp(centred @ normal) > FLAT * thickness or goal.settings.escape is False:
        return None
    assembler.load(goal.changed(motion=None, creep=None))
    objective, way = assembler.problem.objective, None
    flat, least = objective.state, tuning.WORTHWHILE_ESCAPE * assembler.energy.softness
    with suppress(FloatingPointError):
        if leave_if_unstable(assembler.problem, least):
            way = np.outer((assembler.points() - points) @ normal, normal)
    objective.accept(flat)
    if way is None or not (height := np.ptp(way @ normal)):
        return None
    # Its weight would pull it back on a floor, unless it starts as uneven as it does at rest.
    lies = points[:, 2].max() < goal.floor + FLAT * thickness
    way *= min((assembler.energy.unevenness if lies else UNEVEN * thickness) / height, 1)
    return way - [0, 0, way[:, 2].min() * lies]
