"""A state of the sheet, as a value."""

from dataclasses import dataclass, field

import numpy as np

from lcn_dolfinx.base.history import Step
from lcn_dolfinx.geometry.resultants import CellResultants
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.error_estimate import MeshError
from lcn_dolfinx.simulation.results.checkpoint import Bookmark, Checkpoint
from lcn_dolfinx.solvers.settings import Outcome
from lcn_dolfinx.solvers.snap import Snap

PATH = "path"
"""The kind of a step on the way to the last minimization."""


@dataclass(frozen=True)
class PathRecord:
    """How the way to the last minimization has gone.

    Attributes:
        stages, steps: Its stable states, and the steps of all its minimizations.
        sound: The last state on the way from rest that its mesh could hold.
        lost: The share of the way at which the path could not be followed, if that happened.
        snaps: Those that it went through.
        overlaps: Whether a plate has overlapped itself, with nothing to prevent that.
    """

    stages: int = 0
    steps: int = 0
    sound: Bookmark | None = None
    lost: float | None = None
    snaps: tuple[Snap, ...] = ()
    overlaps: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """The sheet at one moment. It never changes, so you may keep it and go on from it later.

    Attributes:
        shape: On the model's mesh, or on a coarser one while it is on its way.
        step: The step that led to it. A shape that is merely given has none.
        share: How far it has come, from 0 at its start to 1 at its goal.
        outcome: That of the last minimization, if the run ends with this state.
        resultants, error: Those of a plate that has converged, and what is due to its mesh.
        seconds: Spent in the stepper so far.
    """

    shape: Shape
    step: Step | None = None
    share: float = 1.0
    parameters: Parameters | None = None
    origin: Parameters | None = None
    path: PathRecord = field(default_factory=PathRecord)
    outcome: Outcome = field(default_factory=lambda: Outcome(interrupted=True))
    resultants: CellResultants | None = None
    error: MeshError | None = None
    seconds: float = 0.0

    @property
    def converged(self) -> bool:
        """Whether it is the equilibrium that was asked for. Only a run's last state can be."""
        return self.outcome.converged

    @property
    def energy(self) -> float:
        """The total energy."""
        return self.step.energy if self.step else np.nan

    @property
    def height(self) -> float:
        """The extent of the middle surface along z."""
        return float(np.ptp(self.shape.points[:, 2]))

    @property
    def is_on_path(self) -> bool:
        return self.step is not None and self.step.kind == PATH

    def __repr__(self) -> str:
        return f"<State at {self.share:.0%}: energy {self.energy:.6g}, height {self.height:.6g}>"


def on_path(shape: Shape, path: PathRecord, share: float = 0.0, energy: float = np.nan) -> State:
    return State(shape, Step(0, PATH, energy, np.nan, np.nan, 0, 0.0), share, path=path)


def to_checkpoint(state: State) -> Checkpoint:
    if not state.is_on_path:
        return Checkpoint(state.shape, state.outcome.history, lost=state.path.lost)
    mark = state.path.sound or Bookmark(0.0, state.shape)
    return Checkpoint(mark.shape, [], mark.reached, None, mark.gravity_first)


def from_checkpoint(saved: Checkpoint) -> State | None:
    """The state of a checkpoint, or None if the run had not yet reached one worth keeping."""
    if saved.reached is None:
        outcome = Outcome(interrupted=True, history=saved.history)
        last = saved.history[-1] if saved.history else None
        return State(saved.shape, last, path=PathRecord(lost=saved.lost), outcome=outcome)
    record = PathRecord(sound=Bookmark(saved.reached, saved.shape, saved.gravity_first))
    return on_path(saved.shape, record) if saved.reached else None
