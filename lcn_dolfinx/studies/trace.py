"""The states of a study, and their table, plot and animation."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base import files
from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.units import titled
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures.animation import write_gif
from lcn_dolfinx.io.pictures.plots import Curve, save_curves, save_families
from lcn_dolfinx.simulation.results.figures import Reading, columns
from lcn_dolfinx.simulation.results.folder import FORMAT, UNFINISHED, Folder
from lcn_dolfinx.studies import study_checkpoint

ALWAYS = ("csv", "json", "png")
GIF_FRAMES, GIF_FRAMES_IN_TIME = 60, 150
MAX_PANELS, NEGLIGIBLE = 12, 1e-6
UNPLOTTED = ("position", "work_per_mass")
"""The readings that only repeat the curves of the displacement and of the work."""

type Row = dict[str, Any]


@dataclass
class Trace:
    """The states of a sweep, a press or a run in time. ``trace["height"]`` gives a column.

    Attributes:
        rows: One for each state, as in the study's CSV file.
        shapes: One for each state.
        reached: How many of the values that were asked for have been reached.
        complete: Whether all the values that were asked for have been reached.
        interrupted: Whether a signal stopped the study.
        summary: Figures of the whole study.
        files: What has been written of the ``table``, the ``plot`` and the ``animation``, and
            in time of the ``report`` and the ``series``.
    """

    rows: list[Row] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)
    reached: int = 0
    complete: bool = False
    interrupted: bool = False
    summary: dict[str, Any] = field(default_factory=dict)
    files: dict[str, Path] = field(default_factory=dict)

    def __getitem__(self, column: str) -> Floats:
        if self.rows and not any(column in row for row in self.rows):
            raise KeyError(column)
        return np.array([row.get(column, np.nan) for row in self.rows])


def row_of(summary: Mapping[str, Any]) -> Row:
    """The columns that all studies have."""
    row = {"height": summary["height"], "energy": summary["energy"]["total"]}
    row |= {f"force_{name}": force for name, force in summary["forces"].items()}
    verdicts = "metric_defect", "stable", "resolved", "error_estimate", "snaps"
    return row | columns(summary) | {name: summary[name] for name in verdicts}


def evenly(count: int, most: int) -> Ints:
    """The numbers of at most so many rows, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def animation(trace: Trace, caption: Callable[[Row], str]) -> tuple[list[Shape], list[str]]:
    """The shapes that the GIF shows, and their captions."""
    most = GIF_FRAMES_IN_TIME if "time_steps" in trace.rows[-1] else GIF_FRAMES
    shown = evenly(len(trace.rows), most)
    return [trace.shapes[k] for k in shown], [caption(trace.rows[k]) for k in shown]


def claim(folder: Folder, name: str, *kinds: str) -> None:
    """Claim the files that a study will `publish` under this name, and more `kinds`."""
    published = [f"{name}.{kind}" for kind in (*ALWAYS, "gif", *kinds)]
    folder.claim(*published, _shapes_of(name), *_set_aside(name), *study_checkpoint.FILES)


def publish(
    trace: Trace,
    folder: Folder,
    name: str,
    caption: Callable[[Row], str],
    plot: Callable[[Path], None],
    more: Callable[[Path], dict[str, str]] = lambda folder: {},
    animate: Callable[[Path, list[Shape], list[str]], None] = write_gif,
) -> dict[str, Path]:
    """Write NAME.csv, .json, .png and .gif, and the shapes. If stopped, the first three.

    `more` writes further files beside the shapes, and returns the suffix of each kind.
    """
    kinds = {"table": "csv", "plot": "png"} | ({} if trace.interrupted else {"animation": "gif"})
    # Half a study does not take the place of a whole one.
    aside = trace.interrupted and files.stored_table(folder.path / f"{name}.json").get("complete")
    stem = f"{UNFINISHED}/{name}" if aside else name
    outdated = [_shapes_of(name), *(f"{name}.{k}" for k in ("gif", "html", "pvd"))]
    with folder.writing(*[] if aside else outdated) as draft:
        (draft / stem).parent.mkdir(exist_ok=True)
        header = list(dict.fromkeys(c for row in [trace.rows[-1], *trace.rows] for c in row))
        # A plate that has not yet arrived bears nothing. Other gaps are not known.
        gaps = {column: 0.0 if column.startswith("force_") else "" for column in header}
        rows = [[row.get(column, gaps[column]) for column in header] for row in trace.rows]
        files.write_csv(draft / f"{stem}.csv", header, rows)
        summary = {"format": FORMAT, "complete": trace.complete, **trace.summary}
        (draft / f"{stem}.json").write_text(json.dumps(summary, indent=2) + "\n")
        plot(draft / f"{stem}.png")
        if not trace.interrupted:
            (shapes := draft / f"{name}_shapes").mkdir()
            for row in range(len(trace.rows)):
                shutil.copy(folder.path / study_checkpoint.shape_name(row), shapes)
            animate(draft / f"{name}.gif", *animation(trace, caption))
            kinds |= more(draft)
    if trace.complete:
        study_checkpoint.discard(folder, *_set_aside(name))
    return {kind: folder.path / f"{stem}.{suffix}" for kind, suffix in kinds.items()}


def plot_trace(
    path: Path, trace: Trace, x: str, readings: Sequence[Reading], legs: Sequence[slice]
) -> None:
    """Draw one panel for each reading against the column `x`, with a curve for each leg."""
    units = trace.summary["units"]
    panels: dict[str, dict[str, list[Curve]]] = {}
    for reading in [r for r in readings if r.quantity not in UNPLOTTED][:MAX_PANELS]:
        panels[titled(reading.label, reading.quantity, units)] = {
            part: [(list(trace[x][rows]), list(trace[column][rows])) for rows in legs]
            for part, column in reading.columns.items()
        }
    save_curves(path, trace.summary["title"], titled(x, x, units), panels)


def plot_lines(
    path: Path, trace: Trace, x: str, readings: Sequence[Reading], lines: Mapping[str, list[slice]]
) -> None:
    """Draw one panel for each column of a reading, with a curve for each leg of each named line."""
    units, along = trace.summary["units"], trace[x]
    panels: dict[str, dict[str, list[Curve]]] = {}
    for reading in [r for r in readings if r.quantity not in UNPLOTTED]:
        parts = {part: trace[column] for part, column in reading.columns.items()}
        sizes = {part: np.abs(np.nan_to_num(values)).max() for part, values in parts.items()}
        for part, values in parts.items():
            # Components that are zero throughout would take the room of later readings.
            if len(parts) > 1 and sizes[part] <= NEGLIGIBLE * max(sizes.values()):
                continue
            panels[titled(f"{reading.label} {part}".strip(), reading.quantity, units)] = {
                name: [(list(along[rows]), list(values[rows])) for rows in legs]
                for name, legs in lines.items()
            }
    shown = dict(list(panels.items())[:MAX_PANELS])
    save_families(path, trace.summary["title"], titled(x, x, units), shown)


def _shapes_of(name: str) -> str:
    return f"{name}_shapes/[0-9][0-9][0-9][0-9]*.vtu"


def _set_aside(name: str) -> list[str]:
    return [f"{UNFINISHED}/{name}.{kind}" for kind in ALWAYS]
