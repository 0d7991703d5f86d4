"""The frames of a run in time: its checkpoint, and its files."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import same_mesh
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.pictures.report import report_html
from lcn_dolfinx.io.shapes.exports import write_collection
from lcn_dolfinx.simulation.description import describe
from lcn_dolfinx.simulation.illumination import Stimuli
from lcn_dolfinx.simulation.motion.moving_state import TimeState
from lcn_dolfinx.simulation.results.figures import Reading, worded
from lcn_dolfinx.simulation.results.folder import Folder, Header, write_checkpoint
from lcn_dolfinx.studies import study_checkpoint
from lcn_dolfinx.studies.trace import Trace, claim, evenly, plot_trace, publish

NAME = "evolve"
PAGE_FRAMES, PAGE_TRIANGLES = 400, 2_000_000
"""The most frames in the report, and the most triangles in all of them."""


@dataclass
class TimeSeries:
    """The frames of a run. Only rank 0 calls its methods, but for `check_mesh`.

    Attributes:
        errors: For each checked frame: its elastic energy, its time, and any warning of its mesh.
        stored: How many of the shapes are in the folder.
    """

    folder: Folder | None
    trace: Trace = field(default_factory=Trace)
    readings: list[Reading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[tuple[float, float, str]] = field(default_factory=list)
    stored: int = 0

    @classmethod
    def open(
        cls, out: Path | None, case: Case, resume: bool
    ) -> tuple["TimeSeries", TimeState | None]:
        if out is None:
            return cls(None), None
        series = cls(folder := Folder.of(out, case))

        def read(header: Header, arrays: Mapping[str, Any]) -> TimeState:
            series.notes, series.stored = header["notes"], len(header["rows"])
            series.trace = Trace(
                header["rows"], study_checkpoint.read_shapes(folder, series.stored)
            )
            series.errors = [tuple(error) for error in header["errors"]]
            series.readings = [Reading(*reading) for reading in header["readings"]]
            return TimeState.of(arrays)

        identity = {"fingerprint": folder.fingerprint}
        state = folder.resume(study_checkpoint.IN_TIME, identity, read) if resume else None
        claim(folder, NAME, "html", "pvd")
        return series, state

    def check_mesh(self, mesh: Triangulation) -> None:
        if not same_mesh(self.trace.shapes[0], mesh):
            cause = (
                "the checkpoint has another mesh, as after an upgrade of gmsh; run without --resume"
            )
            raise InputError(cause, self.folder.path if self.folder else None)

    def frames(self, stimuli: Stimuli, rows: Iterable[int]) -> list[tuple[float, Shape]]:
        """The time of each, and its shape with the supports, loads and probes of that time."""
        frames, rig, setup = [], None, None
        for k in rows:
            meshed = stimuli.at(time := self.trace.rows[k]["time"])
            if meshed.rig is not rig:
                rig, setup = meshed.rig, describe(meshed)
            frames.append((time, replace(self.trace.shapes[k], setup=setup)))
        return frames

    def keep(self, state: TimeState) -> None:
        if self.folder is None:
            return
        if not self.stored:
            study_checkpoint.discard(self.folder)
        header: Header = {"fingerprint": self.folder.fingerprint, "rows": self.trace.rows}
        header |= {"notes": self.notes, "readings": self.readings, "errors": self.errors}
        with self.folder.writing() as draft:
            study_checkpoint.write_shapes(draft, self.trace.shapes[self.stored :], self.stored)
            write_checkpoint(draft / study_checkpoint.IN_TIME, header, state.arrays())
        self.stored = len(self.trace.shapes)


def publish_series(series: TimeSeries, last: TimeState, stimuli: Stimuli) -> dict[str, Path]:
    """The files of a study, with a report and a series for ParaView."""
    trace, units = series.trace, series.trace.summary["units"]
    if series.folder is None:
        return {}
    series.keep(last)
    times, table = trace["time"], stimuli.meshed.spec.time

    def plot(path: Path) -> None:
        names = ["height", "energy"] + ["kinetic_energy"] * bool(table and table.inertia)
        shown = [Reading("", name, 0.0) for name in names] + series.readings
        plot_trace(path, trace, "time", shown, [slice(None)])

    def more(folder: Path) -> dict[str, str]:
        names = [f"{NAME}_shapes/{k:04}.vtu" for k in range(len(times))]
        write_collection(folder / f"{NAME}.pvd", names, times)
        (folder / f"{NAME}.html").write_text(_report(series, stimuli), encoding="utf-8")
        return {"report": "html", "series": "pvd"}

    def caption(row: dict[str, float]) -> str:
        return f"time {worded(row['time'], 'time', units)}"

    return publish(trace, series.folder, NAME, caption, plot, more)


def _report(series: TimeSeries, stimuli: Stimuli) -> str:
    trace, summary, units = series.trace, series.trace.summary, series.trace.summary["units"]
    shown = evenly(len(trace.rows), max(min(PAGE_FRAMES, PAGE_TRIANGLES // summary["cells"]), 2))
    frames = series.frames(stimuli, shown)
    figures = {"end": worded(summary["end"], "time", units)}
    figures |= {"greatest height": worded(trace["height"].max(), "height", units)}
    for name in ("work_done", "dissipated", "kinetic_energy", "energy_balance"):
        figures[name.replace("_", " ")] = worded(trace.rows[-1][name], name, units)
    figures |= {name.replace("_", " "): f"{summary[name]:,}" for name in ("time_steps", "cells")}
    return report_html(
        frames[-1][1],
        title=summary["title"] + ("" if trace.complete else " (not finished)"),
        figures=figures,
        energies=trace["energy"][shown].tolist(),
        notes=series.notes,
        frames=frames,
    )
