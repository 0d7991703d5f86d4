"""What a designer should know of the best design: its other shapes, and what would do better."""

from dataclasses import replace
from functools import partial

import numpy as np

from lcn_dolfinx.base.errors import InputError, log, muted
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.base.signals import stop_requested
from lcn_dolfinx.base.task_sharing import shared_out
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.studies.explore import repeats
from lcn_dolfinx.studies.inverse.evaluation import Candidate
from lcn_dolfinx.studies.inverse.search import Search
from lcn_dolfinx.studies.random_starts import Starts, bumps

BUMPS = 3
DISTINCT = 0.005
"""The RMS distance between two shapes that makes them two, over the target's diagonal."""
POWERS = (1.4, 2, 3, 4.5, 7, 10, 15, 25, 40, 70)
STRONGEST, TRIALS = 0.3, 3
HOPEFUL = 0.06
"""The strain left by a flattening, over |ln λ/λ⊥|, up to which the plate model is asked."""


def other_shapes(search: Search, best: Candidate, comm: MPI.Intracomm) -> list[dict[str, float]]:
    """Stable shapes that the design does not take from flat, on the coarse mesh. Collective."""
    plan, shape = replace(best.plan, h=search.coarse(best.plan.pattern)), best.result.shape
    twisted = "twist" in search.process.fields
    mirrored = [replace(shape, points=shape.points * [1, 1, -1])] if twisted else []
    found: list[Result | BaseException] = []
    with search.evaluator.case_of(plan) as design, muted():
        case = design.set({"solver.max_steps": 400})
        with Starts(case, [shape, *mirrored, *bumps(BUMPS, 0)], comm) as run:
            run.solve(found.append)

    def distinct() -> list[Result]:
        if stop_requested.is_set():
            return []
        random: list[Result] = []
        for result in _stable(found[-BUMPS:]):
            if not any(repeats(other, result) for other in random):
                random.append(result)
        known = [found[0] if isinstance(found[0], Result) else best.result]
        limit = DISTINCT * search.target.diagonal * search.target.length
        random.sort(key=lambda result: result.energy)
        for result in [*random, *_stable(found[1:-BUMPS])]:
            if all(_differ(result, other, limit, not twisted) for other in known):
                known.append(result)
        return known

    def judged(result: Result) -> dict[str, float]:
        error = search.evaluator.judge(best.plan, result)[1].rms
        return {"error": error, "energy_ratio": result.energy / (known[0].energy or 1)}

    known = on_root(comm, distinct)
    others = shared_out(comm, [partial(judged, result) for result in known[1:]])
    # A round shape that has only turned in its material is the same to its user.
    return [other for other in others if other["error"] > best.error + DISTINCT / 2]


def stretch_that_would_do(search: Search) -> dict[str, float] | None:
    """The first of ever stronger materials with which a short search meets the tolerance."""
    given, process, trials = search.evaluator.given, search.process, 0
    for power in POWERS:
        along, across = (float(f"{x**power:.3g}") for x in (process.along, process.across))
        if not STRONGEST <= along <= 1 / STRONGEST or trials == TRIALS or stop_requested.is_set():
            break
        keys = {"stretch": along}
        keys |= {"stretch_across": across} if given.spec.material.stretch_across else {}
        stronger = replace(process, along=along, across=keys.get("stretch_across", along**-0.5))
        case = given.set({f"material.{key}": value for key, value in keys.items()})
        trial = Search(replace(search.evaluator, given=case), stronger, mesh=search.flattener.mesh)
        try:
            with muted():
                pattern, shape = trial.starts()[0]
                if trial.strain > HOPEFUL * abs(np.log(stronger.along / stronger.across)):
                    continue
                trial.found, error = trial.try_start(1, pattern, shape)
        except InputError:
            continue
        trials += error is None
        if error is None and trial.found.candidates:
            log.info(f"with a stretch of {along:g}: error {trial.best().error:.3%} from flat")
            if trial.best().result.converged and trial.best().error <= given.spec.inverse.tolerance:
                return keys | {"error": trial.best().error}
    return None


def _stable(found: list[Result | BaseException]) -> list[Result]:
    return [result for result in found if isinstance(result, Result) and result.stable]


def _differ(a: Result, b: Result, limit: float, mirror: bool) -> bool:
    return a.distance(b, mirror) > limit
