"""Tells a minimum from a saddle, and steps off the saddle.

Eigenvalues are those of P⁻¹H, with P the Sobolev matrix, so they lie near [0, 2] on any mesh and
in any unit. A mode is unstable when its eigenvalue is below -ε. The shift by ε removes whichever
rigid motions the supports and loads leave, and with them free hinges and other neutral modes.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.arc import arc
from lcn_dolfinx.solvers.energy import CEILING
from lcn_dolfinx.solvers.linear_algebra import Operator
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.problem import Problem

ESCAPE_GAIN = 1e-3
"""Stands for the gain of an arc off a saddle, which is unknown."""
SAFETY = 4
"""The threshold for a negative eigenvalue, in units of the noise in those of the rotations."""
CHECKED_GAIN = 1e-2
"""The gain since the last factor, over `tol`, within which its inertia still holds."""
INERTIA_UNKNOWNS = 50_000
"""The most unknowns for which a factor for the check alone does not triple a membrane's memory."""
LYING = 0.1
"""A sheet with this share of its triangles on a plane lies on it, and cannot merely topple."""
LYING_PRESSED = 0.5
"""That share under a ceiling. With less it has risen, and it is the ceiling that holds it down."""
DOME_STEPS = 8
"""The steps of the linearized flow that fit a trial dome to the pattern and leave it smooth."""
ESCAPE_HALVINGS, LIFTING_HALVINGS = 24, 6
"""The halvings of a move off a saddle, down to rounding; and off a floor, where a small move gains
nothing."""
ROUGHNESS = 1e-3
"""The roughness of the eigensolver's first vector, so that no mode is missed by symmetry."""
EIGENSOLVER = {"eps_tol": 1e-4, "eps_max_it": 200}
"""Loose options, since only the sign of the eigenvalue and the look of its mode matter."""
BASIS = 30, 12
"""The eigensolver's vectors, for the Hessian and for its inverse, whose eigenvalue stands apart."""


def leave_if_unstable(problem: Problem, worthwhile: float) -> bool:
    """Accept a lower state nearby, if there is one that gains the share `worthwhile`.

    The least weight makes a perfectly flat sheet stable on a rigid floor, but a real one is uneven
    and lifts off. So the floor is first taken as so soft that the sheet sinks by its unevenness.
    """
    for firmness in sorted({_firmness(problem.objective), 1.0}):
        if (mode := _unstable_mode(problem, firmness)) is None:
            break
        halvings = ESCAPE_HALVINGS if firmness == 1 else LIFTING_HALVINGS
        if _leave_saddle(problem, mode, worthwhile, halvings):
            return True
    return False


def _firmness(objective: Objective) -> float:
    energy = objective.energy
    if not energy.walls:
        return 1.0
    objective.show(objective.state.x)
    inside = energy.walls.depths(energy.deformation().x.array.reshape(-1, 3))
    depths, pressed = np.delete(inside, CEILING, axis=0).max(axis=0), (inside[CEILING] > 0).sum()
    owned = energy.sheet.mesh.topology.index_map(2).size_local
    corners = depths[energy.sheet.space.dofmap.list[:owned]]
    lying = corners[(corners > 0).all(axis=1)]
    sums = np.array([len(lying), owned, lying.sum() / 3, pressed])
    count, total, sunk, pressed = objective.space.total(sums)
    lies = count > (LYING_PRESSED if pressed else LYING) * total
    return min(float(sunk / count) / energy.unevenness, 1.0) if lies else 1.0


def _unstable_mode(problem: Problem, firmness: float) -> Floats | None:
    objective, hessian = problem.objective, problem.hessian
    pinned = problem.is_stiff and len(objective.energy.loose) == 6
    threshold = SAFETY * (problem.neutral if pinned else problem.least_shift())
    if (
        firmness == 1
        and hessian.is_current(CHECKED_GAIN * problem.settings.tol)
        and hessian.shift <= threshold
    ):
        return None
    hessian.assemble(objective.state.x, firmness=firmness)
    # A plate's bending modes are too soft for the Krylov method to tell apart.
    needed = (
        hessian.is_factored or objective.energy.dual or objective.global_size <= INERTIA_UNKNOWNS
    )
    by_inertia = problem.can_factor and bool(needed)
    problem.rival_modes, count = 0, hessian.factor(threshold) if by_inertia else None
    if count == 0:
        return None
    if (dome := _unstable_dome(problem, threshold)) is not None:
        return dome
    if not by_inertia:
        value, mode = _dominant(problem, lambda v: v - problem.sobolev.solve(hessian.apply(v)))
        return mode if 1 - value < -threshold else None
    problem.rival_modes = (count or 1) - 1
    soft = tuning.SOFT_SHIFT * objective.energy.softness
    hessian.make_definite(max(tuning.SHIFT_GROWTH * threshold, soft))
    return _dominant(problem, lambda v: hessian.solve(hessian.apply_metric(v)), inverted=True)[1]


def _unstable_dome(problem: Problem, threshold: float) -> Floats | None:
    """What a few steps of the linearized flow make of a slight dome, if that is unstable.

    A thin flat sheet has many unstable modes, and the lowest is a fine wrinkle that leads to a
    crumpled shape. A real sheet buckles in a smooth one long before that.
    """
    objective, sobolev = problem.objective, problem.sobolev
    mode = _dome(problem, roughness=0)
    for _ in range(DOME_STEPS):
        mode -= sobolev.solve(problem.hessian.apply(mode)) / 2
    curvature = objective.dot(mode, problem.hessian.apply(mode))
    return (
        mode
        if curvature < -threshold * objective.dot(mode, problem.hessian.apply_metric(mode))
        else None
    )


def _leave_saddle(problem: Problem, mode: Floats, worthwhile: float, halvings: int) -> bool:
    """Accept the lowest state along `mode`, if it gains the share `worthwhile` of the energy."""
    objective = problem.objective
    start = best = objective.state
    move = mode * (problem.settings.max_move * objective.length / objective.largest(mode))
    if problem.is_stiff:
        move = mode * problem.settings.max_tilt / 2 / objective.tilt(mode)
    for trial in _variants(objective, move):
        for k in range(halvings):
            step = trial / 2**k
            if problem.is_stiff and problem.hessian.definite:
                step = arc(problem, step, ESCAPE_GAIN * abs(start.value)) - start.x
            state = objective.evaluate(start.x + step)
            if state.value < best.value:
                best = state
            elif best is not start:
                break
        if objective.relative(start.value - best.value) ** 2 > worthwhile:
            objective.accept(best)
            objective.version += 1
            return True
        best = start
    return False


def _variants(objective: Objective, move: Floats) -> Iterator[Floats]:
    """Both senses of a move, then its one-sided forms: the Hessian misses a floor just touched."""
    yield from (move, -move)
    free = not objective.comm.allreduce(int((objective.held % 3 == 2).sum()))
    for shifts, sense, side in product((True, False)[not free :], (1, -1), (1, -1)):
        trial = sense * move
        z = side * trial[2::3]
        lowest = objective.comm.allreduce(z.min(initial=np.inf), MPI.MIN)
        trial[2::3] = side * (z - lowest if shifts else np.maximum(z, 0))
        yield trial


def _dominant(problem: Problem, operator: Operator, inverted: bool = False) -> tuple[float, Floats]:
    """The largest eigenvalue of `operator` and its vector, the same on any number of ranks."""
    from slepc4py import SLEPc

    objective, space = problem.objective, problem.objective.space
    matrix = space.shell(objective.size, operator)
    vector = space.keep(matrix.createVecRight())
    vector.array_w[:] = start = _dome(problem, ROUGHNESS)
    eps = SLEPc.EPS().create(space.comm)
    eps.setOperators(matrix)
    eps.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    eps.setWhichEigenpairs(SLEPc.EPS.Which.LARGEST_REAL)
    eps.setInitialSpace([vector])
    space.configure(eps, "stability_", EIGENSOLVER | {"eps_ncv": BASIS[inverted]})
    eps.solve()
    if eps.getConverged() == 0:
        raise FloatingPointError("the lowest mode of the Hessian was not found")
    value = eps.getEigenpair(0, vector).real
    mode = vector.array_r.copy()
    space.drop(eps)
    mode[objective.held] = 0
    return value, mode if objective.dot(mode, start) >= 0 else -mode


def _dome(problem: Problem, roughness: float) -> Floats:
    """A dome, or the energy's imperfection.

    It depends on position alone, and so not on the ranks.
    """
    objective = problem.objective
    points = objective.flat[:, :2]
    centre = objective.comm.allreduce(points.sum(axis=0)) / (objective.global_size // 3)
    points = (points - centre) / objective.length
    random = np.random.default_rng(0)
    waves, phases = random.normal(0, 6, (2, 12)), random.uniform(0, 2 * np.pi, 12)
    shape = np.sin(points @ waves + phases) @ random.normal(0, roughness, (12, 3))
    radii, imperfection = (points**2).sum(axis=1), objective.energy.imperfection
    dome = objective.comm.allreduce(radii.sum()) / (objective.global_size // 3) - radii
    shape[:, 2] += imperfection()[: len(dome)] if imperfection else dome
    shape.flat[objective.held] = 0
    return shape.ravel()
