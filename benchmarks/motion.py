"""Light, heat and motion against closed forms and the rod: ``python -m benchmarks.motion``"""

import json
import logging
from collections.abc import Callable
from functools import partial

from mpi4py import MPI

from benchmarks.page import COMPARED, compared, percent, table
from benchmarks.processes import printed_rows
from tests.references.motion import (
    Pair,
    absorption,
    creep,
    damping,
    decay,
    faces,
    frequency,
    incidence,
    kept,
    presses,
    response,
    rise,
    time_order,
    warming,
    worm,
)

CHECKS: dict[str, dict[str, Callable[[], Pair]]] = {
    "light": {
        "The bend κ t/ε of a strip with t = d": partial(absorption, 1),
        "The same with t = 2.688 d, which bends most": partial(absorption, 2.688),
        "The same with t = 50 d": partial(absorption, 50),
        "The height of a cantilever's tip as it turns away from the lamp, for κ L = 1": partial(incidence, 1),
        "The same for κ L = 5": partial(incidence, 5),
        "The share of the final bend that is reached after one response time": response,
    },
    "heat": {
        "The rise in temperature under uniform heating": rise,
        "The time constant of that rise": warming,
        "The length over which the temperature falls beside a heated patch": decay,
        "The difference in temperature between a lit face and a dark face": faces,
    },
    "motion": {
        "The lowest angular frequency of a cantilever": frequency,
        "The share of its energy that is left after five periods without damping": kept,
        "Its damping by viscosity": damping,
        "The length of a viscous strip on its way to half its length": creep,
        "The order of convergence in the time step": time_order,
        "The advance of a strip that crawls like a worm": worm,
        "The force of a press in 5 steps, with 20 steps as the reference": presses,
    },
}  # fmt: skip


def motion() -> str:
    (found,), (again,) = (printed_rows("motion", ranks) for ranks in (1, 2))
    worst = max(abs(value / reference - 1) for value, reference in again.values())
    tables = {
        topic: table(["Quantity", *COMPARED], [(name, *compared(*found[name])) for name in checks])
        for topic, checks in CHECKS.items()
    }
    return f"""
## Light, heat and motion

These tests use narrow strips, for which light, heat and motion have exact formulas. With the default settings,
the results for light and heat lie within 1% of the formulas, and those for motion within 5%. When the tests run on two
processes, the largest difference is {percent(worst)}.

**Light.** Light fades inside the sheet over the penetration depth d, so the lit face contracts most and the strip
bends. Here ε is the contraction of the lit face, and κ is the curvature under a lamp that shines straight onto it.

{tables["light"]}

**Heat.** The strip conducts heat, and loses it to the air.

{tables["heat"]}

**Motion.** Stepping through time takes a little energy out of a vibration, as the second row shows. The last row is no strip, but a
cone that is flattened through many snaps. It gives the force at the height where the two runs differ most.

{tables["motion"]}

The gallery compares a [strip that swings in its own shadow](gallery.md#oscillator) with a separate program.
"""


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    found = {
        name: [float(value) for value in check()]
        for checks in CHECKS.values()
        for name, check in checks.items()
    }
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))
