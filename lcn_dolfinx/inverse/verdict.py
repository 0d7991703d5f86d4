"""What a designer should know of the best design: its other shapes, and what would do better."""

from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.errors import InputError, NotConverged, log, muted
from lcn_dolfinx.inverse.evaluation import Candidate
from lcn_dolfinx.inverse.search import COARSE_STEPS, Search
from lcn_dolfinx.results.result import Result
from lcn_dolfinx.runtime.fenicsx import MPI
from lcn_dolfinx.runtime.signals import stop_requested
from lcn_dolfinx.simulation.run import solve
from lcn_dolfinx.studies.exploration import explore

STARTS = 4
DISTINCT = 0.005
"""The RMS distance between two shapes that makes them two, over the target's diagonal."""
POWERS = (1.4, 2, 3, 4.5, 7, 10, 15, 25, 40, 70)
STRONGEST, TRIALS = 0.3, 3
HOPEFUL = 0.06
"""The strain left by a flattening, over |ln λ/λ⊥|, up to which the plate model is asked."""


def other_shapes(search: Search, best: Candidate) -> list[dict[str, float]]:
    """Stable shapes that the design does not take from flat, found on the search's coarse mesh."""
    h = search.coarse(best.plan.pattern) * search.target.length
    case, comm = best.case.set({"mesh.h": h, "solver.max_steps": 400}), MPI.COMM_SELF
    twisted, flipped = "twist" in search.process.fields, best.result.shape.points * [1, 1, -1]
    with muted():
        own = solve(case, start=best.result, comm=comm)
        try:
            found = explore(case, starts=STARTS, comm=comm)
        except NotConverged:
            return []
        if twisted:
            mirrored = replace(best.result, shape=replace(best.result.shape, points=flipped))
            found.append(solve(case, start=mirrored, comm=comm))
    known, others = [own], []
    limit = DISTINCT * search.target.diagonal * search.target.length
    for result in found:
        if result.stable and all(_differ(result, other, limit, not twisted) for other in known):
            known.append(result)
            error = search.evaluator.judge(best.plan, result)[1].rms
            others.append({"error": error, "energy_ratio": result.energy / (own.energy or 1)})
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
                trial.improve("", pattern, shape, trial.coarse(pattern), COARSE_STEPS)
        except InputError:
            continue
        trials += 1
        if trial.candidates:
            log.info(f"with a stretch of {along:g}: error {trial.best().error:.3%} from flat")
            if trial.best().result.converged and trial.best().error <= given.spec.inverse.tolerance:
                return keys | {"error": trial.best().error}
    return None


def _differ(a: Result, b: Result, limit: float, mirror: bool) -> bool:
    return a.distance(b, mirror) > limit
