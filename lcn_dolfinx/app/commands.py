"""The commands and their flags."""

import gc
import os
import re
import signal
import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

import lcn_dolfinx as lcn
from lcn_dolfinx.app.terminal import print_messages, show_steps, show_time
from lcn_dolfinx.base.errors import (
    InputError,
    NotConverged,
    OutOfMemory,
    SetupError,
    blame,
    is_out_of_memory,
    log,
)
from lcn_dolfinx.base.launcher import is_launched, once, refuse_lone_copies
from lcn_dolfinx.base.limits import MAX_STARTS, MAX_STEPS
from lcn_dolfinx.case import gallery as built_in
from lcn_dolfinx.io.pictures import picture_worker

if TYPE_CHECKING:
    from lcn_dolfinx.studies.trace import Trace

BAD_INPUT, NOT_CONVERGED = 2, 3

app = typer.Typer(
    help="Compute the shape, the forces and the motion of a liquid crystal network sheet. "
    "To begin, try 'lcn gallery' and 'lcn solve cube', or draw a sheet with 'lcn design'.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

CaseName = Annotated[
    str, typer.Argument(metavar="CASE", help="A case file, a gallery name or a result folder.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", "-o", metavar="DIR", help="The folder to write to. By default it is made in out/."
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key or a parameter for this run, as in mesh.h=0.02 or regions.0.s=0.2. "
        "You may repeat it. An empty value removes the key, and a new stretch or angle replaces "
        "the old one in any of its forms.",
    ),
]
Resume = Annotated[bool, typer.Option("--resume", help="Go on with a run that was stopped.")]


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        _say(f"lcn-dolfinx {version('lcn-dolfinx')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Options that come before a command."""


@app.command()
def solve(
    case: CaseName,
    out: Out = None,
    changes: Changes = None,
    method: Annotated[
        Literal["fast", "flow"] | None,
        typer.Option(
            metavar="NAME", help="The solver: fast, or flow for the paper's slower algorithm."
        ),
    ] = None,
    resume: Resume = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Solve again on a mesh twice as fine, and compare.")
    ] = False,
) -> None:
    """Find the shape that the sheet takes, and the forces on it."""
    loaded = _load(case, changes).set({"solver.method": method} if method else {})
    folder = _folder(case, out)
    with show_steps(_speaks()) as observer:
        result = lcn.solve(loaded, folder, resume=resume, observer=observer, verify=verify)
    if result.summary["interrupted"]:
        _say(f"stopped at step {result.summary['steps']}, saved in {folder}; go on with --resume")
    else:
        _table(result.figures() | {name: str(folder / file) for name, file in _SHOWN.items()})
    raise typer.Exit(0 if result.converged else NOT_CONVERGED)


_SHOWN = {"picture": "shape.png", "report": "report.html"}


@app.command()
def design(
    case: Annotated[
        str | None,
        typer.Argument(
            metavar="CASE", help="A gallery name, or a case file that need not exist yet."
        ),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, metavar="N", help="The port of the page, or 0 for any free one."
        ),
    ] = 0,
    no_browser: Annotated[
        bool,
        typer.Option("--no-browser", help="Print the address of the page, but do not open it."),
    ] = False,
) -> None:
    """Draw a pattern in your browser, and watch its shape follow."""
    from lcn_dolfinx.app.designer.launch import run

    if is_launched():
        raise InputError("runs on one rank: start it without mpiexec", key="design")
    run(case, port, not no_browser, _say)


@app.command()
def gallery(
    name: Annotated[str | None, typer.Argument(metavar="NAME", help="The case to print.")] = None,
) -> None:
    """List the built-in cases, or print one to start from."""
    if name is not None:
        _say(built_in.path(name).read_text(encoding="utf-8").rstrip())
    else:
        _table(
            {
                n: tomllib.loads(built_in.path(n).read_text("utf-8"))["title"]
                for n in built_in.names()
            }
        )


@app.command()
def check(case: CaseName, out: Out = None, changes: Changes = None) -> None:
    """Look a case over and draw it, without solving it.

    This also says which creases are compatible. A crease is compatible if both of its sides stretch
    it alike, and only then can it fold without stress.
    """
    loaded, folder = _load(case, changes), _folder(case, out)
    from lcn_dolfinx.simulation.check import check_design

    _table(once(lambda: check_design(loaded, folder)))


@app.command()
def explore(
    case: CaseName,
    out: Out = None,
    changes: Changes = None,
    starts: Annotated[
        int,
        typer.Option(min=1, max=MAX_STARTS, metavar="N", help="How many starting shapes to try."),
    ] = 16,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="Another number gives other random starts.")
    ] = 0,
) -> None:
    """Look for all the stable shapes of a sheet, and sort them by their energy."""
    folder = _folder(case, out, "-explore")
    found = lcn.explore(_load(case, changes), folder, starts=starts, seed=seed)
    if not found:
        _say("no start reached a stable shape")
        raise typer.Exit(NOT_CONVERGED)
    rows = {
        f"shape-{k}": f"energy {r.energy:.6g}, height {r.height:.6g}, found {r.summary['found']}×"
        for k, r in enumerate(found, 1)
    }
    _table(rows | {"picture": str(folder / "shapes.png")})


@app.command()
def sweep(
    case: CaseName,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=FROM:TO:N",
            help="The key or parameter, its first and last value, and the number of values.",
        ),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table with the columns temperature and stretch."),
    ] = None,
    back: Annotated[
        bool, typer.Option("--back", help="Then return through the same values.")
    ] = False,
    out: Out = None,
    changes: Changes = None,
    resume: Resume = False,
) -> None:
    """Change a number step by step, and follow the sheet as it changes.

    If you repeat --vary, the last key is followed once for each combination of the others.

    With --table, FROM and TO are temperatures, and KEY takes the stretch from the table. KEY_across
    takes a column stretch_across, if there is one. The KEY 'temperature' then stands for
    material.stretch. Without --vary, the table's own rows are used.
    """
    if not (vary or table):
        raise InputError("give --vary KEY=FROM:TO:N, or --table FILE")
    loaded, folder = _load(case, changes), _folder(case, out, "-sweep")
    *others, (key, values) = (
        [_range(text, loaded, bool(table) and text is vary[-1]) for text in vary]
        if vary
        else [("temperature", None)]
    )
    key = "material.stretch" if table and key == "temperature" else key
    ranges: dict[str, list[float] | None] = {}
    for name, taken in [*others, (key, values)]:
        if name in ranges:
            raise InputError("is varied twice", key=name)
        ranges[name] = taken
    trace = lcn.sweep(loaded, ranges, out=folder, back=back, table=table, resume=resume)
    figures = {"states": str(len(trace.rows))}
    if lines := trace.summary.get("lines"):
        figures["lines"] = f"{sum(line['complete'] for line in lines)} of {len(lines)} complete"
    _conclude(trace, folder, figures)


@app.command()
def press(
    case: CaseName,
    steps: Annotated[
        int,
        typer.Option(
            min=1, max=MAX_STEPS, metavar="N", help="How many steps the upper plate takes."
        ),
    ] = 30,
    to: Annotated[
        float, typer.Option(metavar="SHARE", help="The last height, divided by the free height.")
    ] = 0.2,
    back: Annotated[bool, typer.Option("--back", help="Then lift the plate again.")] = False,
    out: Out = None,
    changes: Changes = None,
    resume: Resume = False,
) -> None:
    """Squeeze the actuated sheet between two rigid plates, and record the force.

    The key contact.friction makes the plates rough.
    """
    folder = _folder(case, out, "-press")
    trace = lcn.press(_load(case, changes), folder, steps=steps, to=to, back=back, resume=resume)
    from lcn_dolfinx.simulation.results.figures import worded

    numbers = {k: v for k, v in trace.summary.items() if k not in ("title", "units")}
    figures = {
        k.replace("_", " "): worded(v, k, trace.summary["units"]) for k, v in numbers.items()
    }
    _conclude(trace, folder, figures)


@app.command()
def evolve(
    case: CaseName, out: Out = None, changes: Changes = None, resume: Resume = False
) -> None:
    """Follow the sheet through time, under its lamps, heat and changing loads."""
    loaded, folder = _load(case, changes), _folder(case, out, "-evolve")
    with show_time(_speaks(), loaded.spec.time.end if loaded.spec.time else 0) as observer:
        trace = lcn.evolve(loaded, folder, resume=resume, observer=observer)
    counts = {"frames": len(trace.rows), "time steps": trace.summary.get("time_steps", 0)}
    _conclude(trace, folder, {name: f"{count:,}" for name, count in counts.items()})


@app.command()
def fit(case: CaseName, out: Out = None, changes: Changes = None, resume: Resume = False) -> None:
    """Find the numbers that match your measurements, or that give the best design."""
    folder = _folder(case, out, "-fit")
    result = lcn.fit(_load(case, changes), folder, resume=resume)
    from lcn_dolfinx.simulation.results.figures import fit_figures

    shown = {"picture": "fit.png", "figures": "fit.json", "fitted case": "case.toml"}
    _table(
        fit_figures(result.summary["fit"]) | {k: str(folder / file) for k, file in shown.items()}
    )
    raise typer.Exit(0 if result.summary["fit"]["converged"] else NOT_CONVERGED)


@app.command()
def invert(
    case: Annotated[
        str,
        typer.Argument(
            metavar="CASE", help="A case file with a target, or a file of the target's surface."
        ),
    ],
    out: Out = None,
    changes: Changes = None,
) -> None:
    """Find the pattern with which a flat sheet takes the shape that you want."""
    loaded = _load(case, changes)
    folder = out or Path("out") / f"{Path(case).stem}-design"
    result = lcn.invert(loaded, folder)
    shown = {"design": "case.toml"} | _SHOWN
    _table(result.figures() | {name: str(folder / file) for name, file in shown.items()})
    if (report := result.summary["inverse"])["interrupted"]:
        _say("stopped; this is the best design so far")
    raise typer.Exit(0 if report["reached"] and not report["interrupted"] else NOT_CONVERGED)


@app.command()
def fabricate(case: CaseName, out: Out = None, changes: Changes = None) -> None:
    """Write the files to make the sheet: G-code or masks, and the outline to cut."""
    from lcn_dolfinx.fabrication.print_summary import figures

    loaded = _load(case, changes)
    folder = _folder(case, out, "-fabricate")
    _table(figures(lcn.fabricate(loaded, folder), folder))


@app.command()
def export(
    source: Annotated[str, typer.Argument(help="A result folder. For a .fold file, it is a case.")],
    file: Annotated[
        Path,
        typer.Argument(
            help="The file to write. Its name ends in .stl, .obj, .vtu, .png, .html or .fold."
        ),
    ],
    solid: Annotated[
        bool, typer.Option("--solid", help="Write a closed body with a thickness, as .stl or .obj.")
    ] = False,
    thickness: Annotated[
        float | None,
        typer.Option(metavar="T", help="The thickness of that body, if not the sheet's own."),
    ] = None,
) -> None:
    """Write a shape for other programs, or a design as a FOLD crease pattern."""
    if file.suffix.lower() == ".fold" and not solid and thickness is None:
        from lcn_dolfinx.fabrication.crease_pattern import export_fold
        from lcn_dolfinx.simulation.results.folder import refuse_input, resolved

        case = _load(source, None)
        once(lambda: refuse_input(file, resolved(*case.pack()[1].values())))
        once(lambda: export_fold(case, file))
    else:
        once(lambda: lcn.load_result(source).export(file, solid=solid, thickness=thickness))
    _say(str(file))


def main() -> None:
    # Ranks do the parallel work. This must be set before NumPy loads.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if (
        sys.argv[1:2] in (["solve"], ["sweep"], ["press"], ["evolve"])
        and picture_worker.is_welcome()
    ):
        picture_worker.start()
    # Imports and large cases make many objects and little garbage, so look for it less often.
    gc.set_threshold(50_000)
    print_messages()
    # Where there is nothing to save, Ctrl-C just ends the process. An exception would end one
    # rank and leave the others waiting for it.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        refuse_lone_copies()
        app()
    except (InputError, NotConverged, OutOfMemory, SetupError) as error:
        if _speaks():
            print(f"error: {error}", file=sys.stderr)
        sys.exit({InputError: BAD_INPUT, NotConverged: NOT_CONVERGED}.get(type(error), 1))
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        # The other ranks know nothing of it.
        print(f"error: {OutOfMemory()}", file=sys.stderr)
        if is_launched():
            from lcn_dolfinx.base.parallel import abort

            abort(1)
        sys.exit(1)
    finally:
        picture_worker.stop()
        # The collections at exit would take the modules apart, only to free memory.
        gc.freeze()


def _load(case: str, changes: list[str] | None) -> "lcn.Case":
    values = dict(_change(text) for text in changes or [])
    return once(lambda: lcn.load(case, values))


def _change(text: str) -> tuple[str, Any]:
    """The value is read as TOML if it can be, and else as text. An empty one removes the key."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"'{text}' must be KEY=VALUE", key="--set")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key, value or None


def _range(text: str, case: "lcn.Case", is_temperature: bool) -> tuple[str, list[float]]:
    import numpy as np

    from lcn_dolfinx.case.formula import Formula

    key, _, span = text.partition("=")
    with blame(key="--vary"):
        quantity = "temperature" if is_temperature else case.quantity(key.strip())
        # One unit at the end serves both ends.
        span = re.sub(r"^([-+.\deE]+):([-+.\deE]*\d\.?)( *[^\d:.eE*/^+-][^:]*)", r"\1\3:\2\3", span)
        parts = case.spec.scope.plain(span.split(":"), quantity)
    try:
        first, last, count = (Formula(part, {}).value() for part in parts)
    except ValueError:
        raise InputError(f"'{text}' must be KEY=FROM:TO:N", key="--vary") from None
    if not (count.is_integer() and 2 <= count <= MAX_STEPS):
        raise InputError(f"N must be a whole number from 2 to {MAX_STEPS}", key="--vary")
    return key.strip(), [float(f"{value:.14g}") for value in np.linspace(first, last, int(count))]


def _folder(case: str, out: Path | None, suffix: str = "") -> Path:
    path = Path(case).absolute()
    name = path.parent.name if path.name == "case.toml" else path.name.removesuffix(".toml")
    return out or Path("out") / f"{name}{suffix}"


def _conclude(trace: "Trace", folder: Path, figures: dict[str, str]) -> None:
    if trace.rows:
        _table(figures | {kind: str(path) for kind, path in trace.files.items()})
    if trace.interrupted:
        _say(f"stopped after {len(trace.rows)} states, saved in {folder}; go on with --resume")
    raise typer.Exit(0 if trace.complete else NOT_CONVERGED)


def _speaks() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi is None or mpi.COMM_WORLD.rank == 0


def _say(text: str) -> None:
    if _speaks():
        log.info(text)


def _table(rows: dict[str, str]) -> None:
    width = max(map(len, rows))
    _say("\n".join(f"{name:<{width}}  {value}" for name, value in rows.items()))
