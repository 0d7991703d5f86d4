"""Answers each edit with a coarse shape at once, and with a checked one when the hand rests."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from time import monotonic
from typing import Any, Protocol

from lcn_dolfinx.app.designer import preview
from lcn_dolfinx.app.designer.frames import film_frame, flat_frame, shape_frame, target_frame
from lcn_dolfinx.base.errors import InputError, NotConverged
from lcn_dolfinx.base.fenicsx import MPI
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation import refinement
from lcn_dolfinx.simulation.illumination import Stimuli
from lcn_dolfinx.simulation.model import Model, adapted
from lcn_dolfinx.simulation.monitor import Monitor
from lcn_dolfinx.simulation.results.result import Result
from lcn_dolfinx.simulation.solve import converge
from lcn_dolfinx.simulation.state import State
from lcn_dolfinx.simulation.stepper import advance
from lcn_dolfinx.studies.evolve import run_in_time
from lcn_dolfinx.studies.series import TimeSeries

REST = 0.3
"""Seconds without an edit, after which the real solve begins."""
PATIENCE = 0.15
"""Seconds for which a preview goes on in spite of a new edit, or a drag would never see a shape."""
READINGS, SHARPENING = 0.3, 0.5
"""Seconds between the readings during a drag, and between the shapes of a solve under way."""
MOST_FRAMES = 300
COMM = MPI.COMM_SELF


class Page(Protocol):
    def send(self, message: dict[str, Any]) -> None: ...

    def has_news(self, seconds: float = 0.0) -> bool:
        """Whether a newer edit is there, or comes within this time."""


class Cancelled(Exception):
    pass


class _Watch(Monitor):
    def __init__(self, case: Case, see: Callable[[State], None]) -> None:
        super().__init__(case, COMM)
        self._see = see

    def stops_at(self, state: State) -> bool:
        self._see(state)
        return False


class LiveSolver:
    """The solver behind the page.

    It keeps the coarse model, its last state and the last checked result.
    """

    def __init__(self, page: Page) -> None:
        self._page = page
        self._model: Model | None = None
        self._goal: Parameters | None = None
        self._state: State | None = None
        self._checked: tuple[str, Result] | None = None
        self._loaded: tuple[str, dict[str, Any]] | None = None  # the goal's edition and tables
        self._read, self._design = 0.0, 0

    def answer(self, case: Case, heat: float, edition: str, design: int) -> None:
        """Solve one edit, and raise `Cancelled` at a newer one.

        `heat` is the share of the actuation. Within an `edition`, files are not read again.
        No shape is carried over to another `design`.
        """
        if design != self._design:
            self._design, self._state, self._loaded = design, None, None
        if case.spec.target:
            return self._check_target(case)
        if case.spec.time:
            self._page.send(flat_frame(preview.coarsened(case, None)))
            self._rest()
            return self._play(case)
        goal = None
        with self._as_an_aid():
            goal = self._preview(preview.dimmed(case, heat), heat, edition)
        self._rest()
        result = self._solve(case, heat, edition, is_drawn=goal is not None)
        # The next preview goes on from the shape that gradual heating really gives.
        if goal and result.converged and not preview.hardly_rises(result.shape.points):
            with self._as_an_aid():
                self._follow(State(result.shape), goal, shows=False)

    @contextmanager
    def _as_an_aid(self) -> Iterator[None]:
        """The coarse mesh may fail where the real one does not. A real error comes again."""
        try:
            yield
        except (InputError, NotConverged):
            self.forget()

    def forget(self) -> None:
        """Drop the model after a failure, which may have left the model in any state."""
        model, self._model, self._goal, self._state = self._model, None, None, None
        if model:
            model.close()

    def _rest(self) -> None:
        if self._page.has_news(REST):
            raise Cancelled

    def _preview(self, case: Case, heat: float, edition: str) -> Parameters:
        if not (self._goal and self._loaded == (edition, case.data)):
            self._load(case)
            self._loaded = edition, case.data
        assert self._model and self._goal
        # A free crease would stay folded as the sheet cools.
        is_fresh = not heat or not self._state or preview.hardly_rises(self._state.shape.points)
        goal, state = preview.heated(self._goal, heat), None
        with suppress(InputError, NotConverged):
            state = None if is_fresh else self._follow(self._state, goal, shows=True)
        if not (state and state.converged):
            state = self._follow(None, goal, shows=True)
        self._page.send(shape_frame(case, state.shape, "preview"))
        if self._page.has_news() and monotonic() - self._read < READINGS:
            raise Cancelled
        result, self._read = self._model.result(state), monotonic()
        # These are about the preview's own mesh.
        own = refinement.COARSE, refinement.NOT_HELD
        result.summary["notes"] = [n for n in result.summary["notes"] if not n.startswith(own)]
        self._page.send(shape_frame(case, result.shape, "preview", result.summary))
        return goal

    def _load(self, case: Case) -> None:
        before = self._goal.meshed if self._goal else None
        meshed = preview.coarsened(case, before)
        self._page.send(flat_frame(meshed))
        self._model, self._goal = adapted(self._model or Model(meshed, COMM), meshed)
        if not (before and preview.parts_of(before) == preview.parts_of(meshed)):
            self._state = None
        elif self._state:
            self._state = preview.moved_along(self._state, meshed)

    def _follow(self, start: State | None, goal: Parameters, shows: bool) -> State:
        assert self._model
        began = monotonic()
        with closing(advance(self._model, start, goal)) as states:
            for state in states:
                is_late = not shows or monotonic() - began > PATIENCE
                if state.outcome.interrupted and is_late and self._page.has_news():
                    if shows and (state.origin or not state.is_on_path):
                        self._state = state
                        self._page.send(shape_frame(goal.case, state.shape, "preview"))
                    raise Cancelled
        self._state = state if state.converged else None
        return state

    def _solve(self, case: Case, heat: float, edition: str, is_drawn: bool) -> Result:
        """Solve as ``lcn solve`` does, or below full heat refine the preview."""
        identity = edition if heat == 1 else None
        if self._checked and self._checked[0] == identity:
            result = self._checked[1]
        else:
            self._page.send({"type": "checking"})
            result = self._converge(preview.dimmed(case, heat), heat)
        if identity:
            self._checked = identity, result
        if not is_drawn:
            self._page.send(flat_frame(prepare(case)))
        status = "checked" if heat == 1 else "partial"
        self._page.send(shape_frame(case, result.shape, status, result.summary))
        return result

    def _converge(self, case: Case, heat: float) -> Result:
        shown = monotonic()

        def see(state: State) -> None:
            nonlocal shown
            if self._page.has_news():
                raise Cancelled
            is_near = state.step and state.step.kind == "hessian" and state.step.residual < 0.01
            if is_near and monotonic() - shown > SHARPENING:
                self._page.send(shape_frame(case, state.shape, "preview"))
                shown = monotonic()

        model = Model(case, COMM)
        goal = preview.heated(model.parameters(), heat)
        # From flat, the coarse meshes would go to full heat and cool down from there.
        start = None if heat == 1 else self._state
        solution = converge(model, start, goal, _Watch(case, see), refine=heat == 1, last=True)
        solution.model.close()
        return solution.result

    def _check_target(self, case: Case) -> None:
        from lcn_dolfinx.studies.inverse.inverse_case import pose
        from lcn_dolfinx.studies.inverse.target import load_target

        assert case.spec.target
        frame = target_frame(target := load_target(case.spec.target), case.units)
        self._page.send(frame | {"status": "preview"})
        pose(case, target)
        self._page.send(frame)

    def _play(self, case: Case) -> None:
        assert case.spec.time
        stride, sent = -(-case.spec.time.frames // MOST_FRAMES), 0

        def see(series: TimeSeries, stimuli: Stimuli, _: float) -> None:
            nonlocal sent
            rows = range(sent * stride, len(series.trace.rows), stride)
            for k, (_, shape) in zip(rows, series.frames(stimuli, rows), strict=True):
                frame = film_frame(shape, series.trace.rows[k], series.readings, case.units)
                self._page.send(frame | {"frame": sent})
                sent += 1
            if self._page.has_news():
                raise Cancelled

        trace = run_in_time(case, None, False, see, COMM)
        notes = trace.summary.get("notes", ["there is no equilibrium at time 0 to start from"])
        self._page.send({"type": "played", "converged": trace.complete, "notes": notes})
