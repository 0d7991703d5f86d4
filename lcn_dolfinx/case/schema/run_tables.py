"""The tables that say how a case is solved and reported."""

from typing import Literal

from pydantic import StrictBool

from lcn_dolfinx.case.values import Count, Name, NonNegative, Positive, Table


class Units(Table):
    """The [units](../words.md#units) of plain numbers and of the results. Numbers with a unit of
    their own, and files that name theirs, are converted to these."""

    length: Name | None = None
    """Such as `"mm"`. `lcn fabricate` scales its files by it, and knows `nm`, `um`, `µm`, `mm`,
    `cm`, `m` and `in`."""
    force: Name | None = None
    """Such as `"N"`."""
    mass: Name | None = None
    """Such as `"g"`. The default is the mass that fits the other units, such as tonnes with mm, N
    and s."""
    temperature: Name | None = None
    """Such as `"°C"`."""
    time: Name | None = None
    """Such as `"s"`."""
    convert: StrictBool = True
    """With `false`, the units that files name are ignored, and so is `mass` in the inertia."""


class Solver(Table):
    """You will rarely need these keys. The [method](../method.md#solvers) explains them."""

    method: Literal["fast", "flow"] | None = None
    """`"flow"` is the paper's own algorithm, which is far slower and is for membranes only."""
    path: Literal["gradual", "direct"] | None = None
    """Whether the sheet is heated [step by step](../method.md#the-path), as a plate is by default,
    or all at once."""
    tol: Positive | None = None
    """For `"fast"`: how small the forces that are out of balance must become, in relative terms."""
    max_move: Positive | None = None
    """For `"fast"`: the longest move of a point in one step, divided by the square root of the
    area. A plate's Newton steps are limited by how far they turn it instead."""
    tau: Positive | None = None
    """For `"flow"`: the size of a step, which the paper calls τ."""
    tol_flow: Positive | None = None
    """For `"flow"`: it stops when the energy falls more slowly than this."""
    tol_newton: Positive | None = None
    """For `"flow"`: the tolerance within each step."""
    max_steps: Count | None = None
    """The most steps on the way from flat, and again the most at the end. A resumed run counts
    anew."""
    stability: StrictBool | None = None
    """Whether to check that the shape is stable."""
    escape: StrictBool | None = None
    """Whether to push the sheet off an unstable shape and go on. The default is `true`, except for
    `"flow"` with an `[initial]`. With `false` the sheet is also actuated all at once."""
    linear: Literal["direct", "gamg", "schwarz"] | None = None
    """How linear equations are solved. The last two are iterative. They are up to five times as
    slow and save little memory, so they are a last resort for a mesh that does not fit."""
    hessian_limit: Count | None = None
    """The most unknowns for which the Hessian matrix is factored."""
    petsc: dict[str, str | bool | int | float] | None = None
    """Options for PETSc, such as `{ snes_monitor = true }`. The prefixes `sobolev_`, `hessian_`,
    `dual_` and `stability_` reach the inner solvers, and an option for `hessian_` chooses MUMPS
    over PARDISO. An unused option gets a warning."""


class Output(Table):
    """What a run writes besides its usual [results](../results.md)."""

    export: tuple[Literal["stl", "obj", "series", "gif"], ...] = ()
    """More files. `"series"` is for ParaView. It and `"gif"` show up to 49 states of the run."""
    checkpoint_seconds: NonNegative = 10.0
    """How often an unfinished run is saved, so that it can be resumed."""
