"""Times one everyday job, and writes its figures as JSON.

``python benchmarks/workloads.py FILE NAME [small]``. A small run only compiles the kernels.
"""

import json
import logging
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

import lcn_dolfinx as lcn
from tests.references.cases import FAULTS

type Figures = dict[str, float]


def solved(case: lcn.Case, small: bool, parts: tuple[str, ...] = ("solve", "stability")) -> Figures:
    if small and case.spec.mesh.h:
        case = case.set({"mesh.h": 2 * case.spec.mesh.h})
    summary = (result := lcn.solve(case)).summary
    if not (result.converged or small):
        raise RuntimeError("did not converge")
    seconds = sum(summary["seconds"][part] for part in parts)
    return {"seconds": seconds, "cells": summary["cells"]}


def round_sheet(radius: float, angle: str, thickness: float, **material: float) -> lcn.Case:
    region = {"disc": {"radius": radius}, "angle_rad": angle, **material}
    return lcn.Case(regions=[region], sheet={"thickness": thickness})


def disc(angle: str, small: bool) -> Figures:
    changes = {"mesh.h": 1 / 32, "initial.z": "0.05*(1-r*r)"}
    return solved(round_sheet(1, angle, 0.01336, s=0, s0=1).set(changes), small, ("solve",))


def anticone(small: bool) -> Figures:
    return solved(round_sheet(5, "theta", 0.05, stretch=0.8), small)


def saddle(small: bool) -> Figures:
    angle = "theta + acos(sqrt((0.254427 + 0.01*r^2) / 0.61))"
    return solved(round_sheet(5, angle, 0.025, stretch=0.8), small)


def kirigami(small: bool) -> Figures:
    changes = {"pull": 0.01 if small else 30, "mesh.h": 1.1}
    return solved(lcn.load(FAULTS / "kirigami.toml").set(changes), small)


def array(small: bool) -> Figures:
    n = 2 if small else 10
    changes = {"regions.0.repeat.count": [n, n], "loads.weight": 0.0055 * n**2}
    return solved(lcn.load("lifting-array").set(changes), small)


def roll(small: bool) -> Figures:
    return solved(lcn.load(FAULTS / "roll.toml").set({"contact.self": True}), small)


def sweep(small: bool) -> Figures:
    """The time is that of one state: the difference of a long sweep and a short one."""
    case, seconds = lcn.load(FAULTS / "press.toml").set({"mesh.h": 0.5}), []
    for count in (2, 2, 42):
        began = perf_counter()
        trace = lcn.sweep(case, "regions.0.stretch", 0.95 - 0.005 * np.arange(count))
        seconds.append(perf_counter() - began)
    return {"seconds": (seconds[2] - seconds[1]) / 40, "cells": len(trace.shapes[0].triangles)}


def press(name: Any, changes: dict[str, float], to: float, small: bool) -> Figures:
    case, began = lcn.load(name).set(changes | {"contact.friction": 0.3}), perf_counter()
    trace = lcn.press(case, steps=1 if small else 12, to=0.99 if small else to)
    return {"seconds": perf_counter() - began, "cells": len(trace.shapes[0].triangles)}


def face(small: bool) -> Figures:
    target = {"file": Path(os.environ["LCN_TARGETS"], "face.obj"), "area": np.pi}
    if small:
        target = {"z": "-0.1*r^2", "disc": {"radius": 0.3}}
    tables = {"material": {"stretch": 0.7}, "sheet": {"thickness": 0.02}}
    began = perf_counter()
    result = lcn.invert(lcn.Case(target=target, inverse={"vary": ["angle", "twist"]}, **tables))
    return {"seconds": perf_counter() - began, "cells": result.summary["cells"]}


class Workload(NamedTuple):
    label: str
    run: Callable[[bool], Figures]
    repeats: int = 1


WORKLOADS = {
    "cone": Workload("A disc that becomes a cone", partial(disc, "theta + pi/2"), 5),
    "spiral": Workload("A disc with a spiral pattern", partial(disc, "theta + pi/4*(1 + r*r)"), 5),
    "anticone": Workload("An anticone, refined to a mesh error of 3%", anticone, 2),
    "saddle": Workload("A round saddle", saddle, 2),
    "kirigami": Workload("Kirigami with 171 cuts, pulled by a quarter", kirigami),
    "array": Workload("10 × 10 cones under a weight", array),
    "sweep": Workload("One state of a sweep", sweep, 3),
    "press": Workload(
        "A thick sample, pressed with friction in 12 steps",
        partial(press, "lab-sample", {"mesh.h": 0.8}, 0.7),
    ),
    "snaps": Workload(
        "A thin cone, pressed with friction through its snaps",
        partial(press, FAULTS / "press.toml", {}, 0.7),
    ),
    "roll": Workload("A bilayer that rolls onto itself", roll, 2),
    "face": Workload("The inverse design of a face", face),
}

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    Path(sys.argv[1]).write_text(json.dumps(WORKLOADS[sys.argv[2]].run("small" in sys.argv)))
