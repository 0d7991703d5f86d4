"""Laminates as 3D solids, a reference for the plate: ``python -m benchmarks.solid [NAME...]``.

It shares no code with the package, and runs on one process. Each sample is heated in stages with
cubic cells, and then solved with quartic ones. ``--finer`` does that last solve again on a finer mesh,
and records the difference. The readings go to ``tests/references/solid_values.json``.
"""

import argparse
import json
import logging
import time
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.solid_body import Body
from benchmarks.solid_mesh import Grid, mirrors
from tests.references.laminate_family import LIMITS, family
from tests.references.solid_sheet import Sample, Sheet

VALUES = Path(__file__).parents[1] / "tests/references/solid_values.json"
FINER = 1.6
log = logging.getLogger(__name__)


class Lost(RuntimeError):
    """No stable state was found."""


def newton(body: Body, tolerance: float, most: int = 9) -> int | None:
    """The number of unstable modes at the equilibrium that it reaches, or None if it does not."""
    moves = []
    for _ in range(most):
        try:
            unstable = body.linearize(body.fixed)
        except FloatingPointError:
            break
        moves.append(body.step())
        if moves[-1] < tolerance and len(moves) > 1:
            log.debug("heat %.4f: %d steps, %d unstable", body.heat.value, len(moves), unstable)
            return unstable
        if not moves[-1] < 3 * max(*moves[:2], 0.3):
            break
    log.debug("heat %.4f: failed, %s", body.heat.value, np.round(moves, 4))
    return None


def _saved(body: Body) -> tuple[Any, ...]:
    return body.u.x.array.copy(), body.p.x.array.copy(), body.strain, body.stress


def _restore(body: Body, saved: tuple[Any, ...]) -> None:
    body.u.x.array[:], body.p.x.array[:], body.strain, body.stress = saved


def _buckle(body: Body) -> bool:
    """Leave a state just past a bifurcation along its softest mode."""
    saddle, mode = _saved(body), np.random.default_rng(0).normal(size=body.flat.size)
    for _ in range(12):
        mode = body.inverse(mode)
        mode /= np.abs(body.gradients(mode)).max()
    for slope in (0.2, 0.5, -0.2, 1.0):
        _restore(body, saddle)
        body.u.x.array[:] += slope * mode
        if newton(body, 3e-3, 16) == 0:
            return True
    return False


def heat(body: Body) -> None:
    """Follow the stable states from rest. The end force grows with the heat.

    A stage's first step keeps the last stage's stress in its matrix, so it follows the tangent.
    """
    done, stage = 0.0, 0.02
    while done < 1:
        stage, before = min(stage, 1 - done), _saved(body)
        body.heat.value = goal = 1.0 if done + 1.1 * stage > 1 else done + stage
        unstable = newton(body, 1e-2)
        # After a long stage, an unstable state may be on another branch and not past a fork.
        if unstable == 0 or (unstable and stage < 0.15 * done and _buckle(body)):
            turned = np.abs(body.gradients(body.u.x.array - before[0])).max()
            done, stage = goal, stage * np.clip(0.7 / turned, 0.7, 2)
        else:
            _restore(body, before)
            stage /= 2
            if stage < 1e-3 * max(done, 0.1):
                raise Lost(f"The path ends at {done:.3f} of the heat")
    _settle(body)


def _settle(body: Body) -> None:
    if (unstable := newton(body, 1e-4, 20)) != 0:
        raise Lost(f"{unstable} unstable modes" if unstable else "Newton's method failed")


def keeps_symmetry(body: Body) -> bool:
    """Whether it is also stable against the moves that its mirrors leave out."""
    axes = body.grid.mirrored
    classes = [odd for count in (1, 2) for odd in combinations(axes, count)]
    return not any(body.linearize(body.constraints(odd)) for odd in classes)


def solve(sheet: Sheet, fineness: float = 1.0) -> Body:
    """The stable state that gradual heating reaches, with cubic cells."""
    heat(body := Body(Grid(sheet, mirrors(sheet), fineness), 3))
    if not keeps_symmetry(body):
        log.debug("the symmetric state is unstable")
        heat(body := Body(Grid(sheet, (), fineness), 3))
    return body


def refine(coarse: Body, fineness: float = 1.0) -> Body:
    """The same state with quartic cells."""
    body = Body(Grid(coarse.sheet, coarse.grid.mirrored, fineness), 4)
    body.start_from(coarse)
    _settle(body)
    return body


def record(sample: Sample, finer: bool = False) -> dict[str, Any]:
    """The readings, with the relative errors of cubic cells and, if asked, of the mesh."""

    def read(body: Body) -> dict[str, float]:
        return sample.readings(body.at, body.forces)

    def errors(rough: dict[str, float], better: dict[str, float]) -> dict[str, float]:
        return {key: round(rough[key] / better[key] - 1, 5) for key in better}

    start = time.perf_counter()
    cubic = solve(sample.sheet)
    try:
        body = refine(cubic)
        checks: dict[str, Any] = {"cubic_error": errors(read(cubic), read(body))}
    except Lost as error:
        # A corner on a stiff film is singular, and small cells there can be crushed.
        body, coarser = cubic, solve(sample.sheet, 1 / FINER)
        checks = {"doubt": f"Cubic cells only. With quartic ones: {error}"}
        checks["coarser_error"] = errors(read(coarser), read(body))
    row = {
        "label": sample.label,
        "readings": {key: float(f"{value:.6g}") for key, value in read(body).items()},
        **checks,
        "mirrors": ["xy"[axis] for axis in body.grid.mirrored],
        "unknowns": body.flat.size,
        "seconds": round(time.perf_counter() - start, 1),
    }
    if finer and body is not cubic:
        try:
            row["mesh_error"] = errors(read(body), read(refine(body, FINER)))
        except Lost as error:
            row["doubt"] = f"On the finer mesh: {error}"
    return row


def main() -> None:
    samples = family() | {sample.name: sample for sample in LIMITS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="all samples by default")
    parser.add_argument("--finer", action="store_true", help="measure the error of the mesh")
    parser.add_argument("--verbose", action="store_true", help="print each stage")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(samples):
        parser.error(f"no such sample: {', '.join(sorted(unknown))}")
    if arguments.verbose:
        log.addHandler(logging.StreamHandler())
        log.setLevel(logging.DEBUG)
    for name in arguments.names or samples:
        try:
            row = record(samples[name], arguments.finer)
        except Lost as error:
            row = {"label": samples[name].label, "failed": str(error)}
        print(name, json.dumps(row, ensure_ascii=False), flush=True)
        rows = (json.loads(VALUES.read_text("utf-8")) if VALUES.exists() else {}) | {name: row}
        rows = {key: rows[key] for key in samples if key in rows}
        VALUES.write_text(json.dumps(rows, indent=1, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    main()
