"""Chooses how a run begins."""

from enum import Enum, auto

import numpy as np

from lcn_dolfinx.geometry.transfer import same_mesh
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.state import State

HEATED = 1e-3
"""The share by which an actuation has to grow to count as further heating."""


class Start(Enum):
    REST = auto()
    """Follow the path from rest, or from the last sound state on it."""
    CONTINUE = auto()
    """Follow the path from the state's own parameters."""
    GIVEN = auto()
    """Apply everything at once to the state's shape."""
    INITIAL = auto()
    """Apply everything at once to the case's own starting shape."""
    REFINE = auto()
    """Carry the same equilibrium over from another mesh."""
    RESUME = auto()
    """Go on with a minimization that was stopped."""


def choose_start(state: State | None, goal: Parameters) -> Start:
    spec, settings, mesh = goal.case.spec, goal.settings, goal.meshed.mesh
    follows = settings.method == "fast" and settings.escape is not False
    own = (
        Start.REST if follows and not spec.initial and settings.path != "direct" else Start.INITIAL
    )
    if state is None:
        return own
    before = state.parameters
    if before is None or before.case is goal.case:
        if state.is_on_path and state.origin is None:
            return own
        if before and before.meshed is not goal.meshed:
            return Start.REFINE
        if state.outcome.history and not state.converged and same_mesh(state.shape, mesh):
            return Start.RESUME
    if before is None or not (state.converged or state.is_on_path):
        # A flat shape says nothing of the way to buckle.
        return own if np.ptp(state.shape.points[:, 2]) == 0 and not spec.initial else Start.GIVEN
    if _puts_weight_on_anew(before, goal):
        return own
    gradual = settings.path == "gradual" if settings.path else spec.sheet is not None
    gradual &= follows and settings.can_factor(mesh.flat.size)
    return Start.CONTINUE if gradual and before.leads_to(goal) else Start.GIVEN


def _puts_weight_on_anew(before: Parameters, goal: Parameters) -> bool:
    """A weight comes last unless the case says otherwise, so it is off during any heating."""
    if not goal.weight or goal.case.spec.loads.order in ("loads first", "together"):
        return False
    return bool(goal.material.actuation > (1 + HEATED) * before.material.actuation)
