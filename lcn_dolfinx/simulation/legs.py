"""The order in which the parameters change on the way to a goal."""

from itertools import pairwise

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.mechanics.parameters import Parameters

type Leg = tuple[Parameters, Parameters]
"""A part of the way, along which all parameters change together."""


def legs_from_rest(goal: Parameters, gravity_first: bool = True) -> list[Leg]:
    """The legs of the way, as ``loads.order`` says, or else as in most experiments.

    There a sheet has its weight before it is heated. Other loads come with the heat, unless they
    could press it on something: then they are put on the risen sheet. Without `gravity_first`,
    its own weight is one of those, as in the checkpoints of earlier releases.
    """
    order, rest = goal.case.spec.loads.order, goal.at_rest(goal.flat)
    stops = [rest]
    if order == "loads first":
        stops.append(goal.taking(rest, "actuation"))
    elif order == "actuation first":
        stops.append(rest.taking(goal, "actuation"))
    elif order is None:
        if gravity_first and goal.gravity.any():
            stops.append(rest.taking(goal, "gravity"))
        if goal.has_walls or goal.obstacles:
            stops.append(goal.taking(stops[-1], "load", "gravity"))
    legs = [(a, b) for a, b in pairwise([*stops, goal]) if a.strain_to(b)] or [(rest, goal)]
    # A weightless sheet with no support would only be pushed aside by its floor.
    is_free = not (goal.meshed.rig.anchored.any() or goal.obstacles or legs[0][1].is_loaded)
    if is_free and goal.ceiling == np.inf and goal.floor > -np.inf:
        legs[0] = (legs[0][0].changed(floor=-np.inf), legs[0][1].changed(floor=-np.inf))
    return legs


def with_plates_arriving(before: Parameters, goal: Parameters, points: Floats) -> Parameters:
    """A plate that was not there arrives from where it first touches."""
    if np.isinf([before.floor, goal.floor]).any():
        before = before.changed(floor=min(points[:, 2].min(), goal.floor))
    if np.isinf([before.ceiling, goal.ceiling]).any():
        before = before.changed(ceiling=max(points[:, 2].max(), goal.ceiling))
    return before


def along(legs: list[Leg], share: float) -> Parameters:
    """The parameters at this share of the whole way."""
    k = max(int(np.ceil(share * len(legs))) - 1, 0)
    return legs[k][0].toward(legs[k][1], share * len(legs) - k)
