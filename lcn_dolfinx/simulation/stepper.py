"""The one stepper behind every command."""

from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from time import perf_counter

from lcn_dolfinx.base.errors import InputError, NotConverged, blame
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.base.parallel import from_root
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import is_flat
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.mechanics.rig import marks
from lcn_dolfinx.mechanics.rig.start_shape import marked_shape
from lcn_dolfinx.simulation.error_estimate import estimate_error
from lcn_dolfinx.simulation.hierarchy import Level
from lcn_dolfinx.simulation.model import Model
from lcn_dolfinx.simulation.overlap import TANGLED, Watch
from lcn_dolfinx.simulation.path import Approach, OutOfSteps, Way
from lcn_dolfinx.simulation.placement import settle, settled
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.simulation.starts import Start, choose_start
from lcn_dolfinx.simulation.state import PathRecord, State, on_path
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.continuation import rough
from lcn_dolfinx.solvers.minimization import Guess, Minimization
from lcn_dolfinx.solvers.polish import polish

SERIAL_CELLS = 12_000
"""The most cells on which the path is one rank's: its short steps would be all communication."""


def advance(
    model: Model, state: State | Result | None = None, parameters: Parameters | None = None
) -> Generator[State, None, None]:
    """Yield each accepted state on the way to the equilibrium under `parameters`.

    To stop, ask for no more, on all ranks. The last state says whether the run `converged`.
    The first ones may lie on a coarser mesh. Unlike `solve`, this never refines the mesh.

    Args:
        model: It serves one run at a time.
        state: Any earlier state or result, on any mesh. None stands for the case's own start.
        parameters: From `Model.parameters`. The default is the model's own case.
    """
    goal, assembler = parameters or model.parameters(), model.assembler
    if goal.meshed is not model.meshed and not assembler.fits(goal.meshed):
        raise InputError("are those of another model", key="parameters")
    first = State(state.shape) if isinstance(state, Result) else state
    spent, began = 0.0, perf_counter()
    assembler.user = steps = _clear_steps(Level(assembler, goal), first)
    try:
        with blame(goal.case.source), closing(steps):
            for reached in steps:
                spent, step = spent + perf_counter() - began, reached.step
                if step and reached.is_on_path:
                    step = step._replace(seconds=spent)
                yield replace(reached, step=step, seconds=spent)
                if assembler.user is not steps:
                    raise RuntimeError("the model has since begun another run: call advance again")
                began = perf_counter()
    except FloatingPointError as error:
        raise NotConverged(f"the solve broke down: {error}; try another mesh.h") from None
    finally:
        if assembler.user is steps:
            assembler.user = None


def _clear_steps(top: Level, first: State | None) -> Way[None]:
    """Solve without self-contact until a plate overlaps, and then with it from a clear state."""
    if first and first.parameters and first.parameters.meshed.touched:
        top, first = _with_self_contact(top, first)
    watch, from_rest = Watch(top.goal.meshed), choose_start(first, top.goal) is Start.REST
    clear, overlaps = first, False
    with closing(_steps(top, first)) as states:
        for state in states:
            is_balanced = state.is_on_path or not state.outcome.interrupted
            if watch.is_needed and is_balanced and not (overlaps or state.outcome.ran_away):
                if (overlaps := watch.overlaps(state.shape)) and watch.can_prevent:
                    break
                # Other ways are short, and are taken again from their start.
                clear = state if from_rest and state.is_on_path else clear
            path = replace(state.path, overlaps=overlaps)
            yield replace(state, path=path, parameters=state.parameters or top.goal)
        else:
            return
    if clear and watch.overlaps(clear.shape, TANGLED):
        clear = None
    yield from _clear_steps(*_with_self_contact(top, clear))


def _with_self_contact(top: Level, state: State | None) -> tuple[Level, State | None]:
    assembler, goal = top
    if goal.meshed.touched:
        return top, state
    touching = Parameters(replace(goal.meshed, touched=True), goal.values)
    touching = touching.changed(contact=Parameters.of(touching.meshed).contact)
    before = state and state.parameters
    # To go on with the same case is not to carry it to another mesh.
    if state and before and before.case is goal.case and before.meshed.has_mesh_of(goal.meshed):
        state = replace(state, parameters=touching)
    return Level(assembler, touching), state


def _steps(top: Level, state: State | None) -> Way[None]:
    goal = top.goal
    start = choose_start(state, goal)
    approach = partial(_approach, start=start, state=state)
    if goal.meshed.stimulus or not goal.case.spec.has_stimulus:
        yield from _finish(top, start, state, *(yield from approach(top)))
        return
    from lcn_dolfinx.simulation.steady_state import NONE_FOUND, approach_steady

    goal, arrival, circles = yield from approach_steady(top, start, state, approach)
    for reached in _finish(Level(top.assembler, goal), Start.CONTINUE, None, *arrival):
        if circles and not reached.outcome.interrupted:
            outcome = replace(reached.outcome, converged=False, stable=None, notes=[NONE_FOUND])
            reached = replace(reached, outcome=outcome, error=None)
        yield replace(reached, parameters=goal)


def _finish(
    top: Level, start: Start, state: State | None, guess: Guess | None, record: PathRecord
) -> Way[None]:
    """The last minimization."""
    assembler, goal = top
    if guess is None:
        Approach(top, record).give_up()
        outcome = Minimization(assembler.problem, replace(goal.settings, max_steps=0)).run()
        yield replace(on_path(assembler.shape(), record), outcome=outcome)
        return

    past = state.outcome.history if state and start is Start.RESUME else ()
    run = Minimization(assembler.problem, goal.settings, guess, past)
    yield from _states(run, assembler, record)
    from_flat = start in (Start.REST, Start.INITIAL) or (state and is_flat(state.shape))
    if run.outcome.converged and from_flat and (steps := _try_marks(top)):
        record = replace(record, steps=record.steps + steps)
        run = Minimization(assembler.problem, goal.settings, "near")
        yield from _states(run, assembler, record)

    outcome, rig, found, error = run.outcome, goal.meshed.rig, None, None
    if outcome.converged:
        if (rig.anchored.any() or goal.weight or rig.obstacles) and goal.settings.method == "fast":
            polish(assembler.problem)
        if assembler.energy.resultants:
            error = estimate_error(
                assembler, found := assembler.resultants(), partial(settled, assembler, goal)
            )
        settle(assembler, goal)
    elif assembler.contact and assembler.contact.slides:
        Approach(top, record).give_up()  # to show it where it last rested
    yield State(
        assembler.shape(),
        outcome.history[-1],
        path=record,
        outcome=outcome,
        resultants=found,
        error=error,
    )


def _states(run: Minimization, assembler: Assembler, record: PathRecord) -> Iterator[State]:
    for step in run:
        so_far = run.outcome
        outcome = replace(
            so_far, interrupted=True, history=[*so_far.history], notes=[*so_far.notes]
        )
        yield State(assembler.shape(), step, path=record, outcome=outcome)


def _approach(
    top: Level, start: Start, state: State | None
) -> Way[tuple[Guess | None, PathRecord]]:
    """Leave the top at the start of its last minimization, unless the steps run out first."""
    assembler, goal = top
    own = start in (Start.REST, Start.INITIAL)
    small = len(top.mesh.triangles) <= SERIAL_CELLS and goal.settings.method != "flow"
    if not (own and small and assembler.comm.size > 1):
        return (yield from _begin(top, start, state))

    def alone() -> Way[tuple[Guess | None, PathRecord, Shape]]:
        with Assembler(MPI.COMM_SELF, goal) as serial:
            guess, record = yield from _begin(Level(serial, goal), start, state)
            return guess, record, serial.shape()

    guess, record, shape = yield from from_root(assembler.comm, alone)
    assembler.show(shape, goal)
    return guess, record


def _begin(top: Level, start: Start, state: State | None) -> Way[tuple[Guess | None, PathRecord]]:
    (assembler, goal), meshed = top, top.goal.meshed
    if state and start in (Start.REFINE, Start.RESUME):
        assembler.show(state.shape, goal)
        if start is Start.REFINE:
            approach = Approach(top, PathRecord())
            with suppress(OutOfSteps):
                return approach.harden("coarse"), approach.record
            return None, approach.record
        # First steps from far would shake its contacts loose.
        return "far" if state.shape.memory is None else "near", PathRecord(lost=state.path.lost)

    given = (
        state if start is Start.GIVEN or (state and not (state.step or state.parameters)) else None
    )
    assembler.load(goal)
    rig = meshed.rig
    assembler.place(rig.starting_points(meshed.spec, top.mesh, given.shape) if given else rig.start)
    is_kept_apart = meshed.self_contact and meshed.spec.initial
    if is_kept_apart and start is Start.INITIAL and assembler.is_tangled:
        cause = "passes through itself, which contact.self cannot undo: start flatter"
        raise InputError(cause, key="initial")
    resumes = state and start is Start.REST and state.is_on_path
    approach = Approach(top, PathRecord(sound=state.path.sound if state and resumes else None))
    ways = {
        Start.REST: approach.from_rest,
        Start.INITIAL: approach.from_initial,
        Start.GIVEN: approach.from_given,
    }
    try:
        way = approach.from_state(state) if state and start is Start.CONTINUE else ways[start]()
        return (yield from way), approach.record
    except OutOfSteps:
        return None, approach.record


def _try_marks(top: Level) -> int:
    """Minimize from the creases' marks, and stay there if fewer creases are then against them.

    Returns its number of steps, or 0 if the present minimum stands.
    """
    (assembler, goal), mesh, rig = top, top.mesh, top.goal.meshed.rig
    tries = assembler.energy.imperfection and goal.settings.escape is not False
    if not (tries and goal.settings.method == "fast"):
        return 0
    if not (wrong := marks.count_against(mesh, found := assembler.shape())):
        return 0
    assembler.place(marked_shape(goal.case.spec, mesh, rig.start, rig.held))
    if assembler.is_finite:
        settings = rough(goal.settings, tuning.PATIENT_STEPS)
        outcome = Minimization(assembler.problem, settings).run()
        sound = outcome.converged and not assembler.is_tangled
        if sound and marks.count_against(mesh, assembler.shape()) < wrong:
            return len(outcome.history)
    assembler.show(found, goal)
    return 0
