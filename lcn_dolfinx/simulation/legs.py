"""The order in which the parameters change on the way to a goal."""

import numpy as np

from lcn_dolfinx.assembly.parameters import Parameters
from lcn_dolfinx.base.arrays import Floats

type Leg = tuple[Parameters, Parameters]
"""A part of the way, along which all parameters change together."""


def legs_from_rest(goal: Parameters) -> list[Leg]:
    """On a floor the loads come last: the least weight would hold a perfectly flat sheet down."""
    actuated = goal
    if goal.has_walls or goal.obstacles:
        actuated = goal.unloaded() if goal.is_loaded else goal
        if not (goal.meshed.rig.anchored.any() or goal.obstacles) and goal.ceiling == np.inf:
            actuated = actuated.changed(floor=-np.inf)
    legs = [(actuated.at_rest(goal.flat), actuated)]
    return [*legs, (goal.unloaded(), goal)] if goal.is_loaded and not actuated.is_loaded else legs


def with_plates_arriving(before: Parameters, goal: Parameters, points: Floats) -> Parameters:
    """A plate that was not there arrives from where it first touches."""
    if np.isinf([before.floor, goal.floor]).any():
        before = before.changed(floor=min(points[:, 2].min(), goal.floor))
    if np.isinf([before.ceiling, goal.ceiling]).any():
        before = before.changed(ceiling=max(points[:, 2].max(), goal.ceiling))
    return before


def along(legs: list[Leg], share: float) -> Parameters:
    """At this share of the whole way."""
    k = max(int(np.ceil(share * len(legs))) - 1, 0)
    return legs[k][0].toward(legs[k][1], share * len(legs) - k)
