"""The frames of a run in time: its checkpoint, and its files."""

import json
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.geometry.transfer import same_mesh
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.motion.state import TimeState
from lcn_dolfinx.pictures.report import report_html
from lcn_dolfinx.readers.results.archive import open_archive
from lcn_dolfinx.readers.results.vtu import read_vtu
from lcn_dolfinx.results.checkpoint import has_unfinished
from lcn_dolfinx.results.figures import Reading, worded
from lcn_dolfinx.runtime.occupancy import occupied
from lcn_dolfinx.simulation.describing import describe
from lcn_dolfinx.simulation.exposing import Stimuli
from lcn_dolfinx.studies.trace import FORMAT, PROGRESS, Trace, evenly, plot_trace, publish
from lcn_dolfinx.writers.surfaces import write_collection
from lcn_dolfinx.writers.vtu import write_vtu

NAME, CHECKPOINT = "evolve", "evolve.npz"
PAGE_FRAMES, PAGE_TRIANGLES = 400, 2_000_000
"""The most frames in the report, and the most triangles in all of them."""


@dataclass
class TimeSeries:
    """Only rank 0 calls its methods, but for `check_mesh`.

    Attributes:
        errors: For each checked frame: its elastic energy, its time, and any warning of its mesh.
        stored: How many of the shapes are in the folder.
    """

    folder: Path | None
    fingerprint: str
    trace: Trace = field(default_factory=Trace)
    readings: list[Reading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[tuple[float, float, str]] = field(default_factory=list)
    stored: int = 0

    @classmethod
    def open(
        cls, folder: Path | None, case: Case, resume: bool
    ) -> tuple["TimeSeries", TimeState | None]:
        if folder is None:
            return cls(None, ""), None
        files.check_writable(folder)
        series, path = cls(folder, case.fingerprint()), folder / PROGRESS / CHECKPOINT
        if not (resume and has_unfinished(folder, path)):
            return series, None
        try:
            with open_archive(path) as file:
                header = json.loads(file["header"].tobytes())
                if (version := header["format"]) == FORMAT:
                    stored, state = header["fingerprint"], TimeState.of(file)
                    series.trace.rows, series.notes = header["rows"], header["notes"]
                    series.errors = [tuple(error) for error in header["errors"]]
                    series.readings = [Reading(*reading) for reading in header["readings"]]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError("the checkpoint is damaged; run without --resume", path) from None
        if version != FORMAT:
            raise InputError(f"format {version} is from a later release: upgrade", path)
        if stored != series.fingerprint:
            raise InputError("the checkpoint belongs to another case; run without --resume", path)
        series.stored = len(series.trace.rows)
        series.trace.shapes = [
            read_vtu(path.with_name(f"{k:04}.vtu")) for k in range(series.stored)
        ]
        return series, state

    def check_mesh(self, mesh: Triangulation) -> None:
        if not same_mesh(self.trace.shapes[0], mesh):
            cause = (
                "the checkpoint has another mesh, as after an upgrade of gmsh; run without --resume"
            )
            raise InputError(cause, self.folder)

    def keep(self, state: TimeState) -> None:
        if self.folder is None:
            return
        folder, shapes = self.folder / PROGRESS, self.trace.shapes
        header = {"format": FORMAT, "fingerprint": self.fingerprint, "rows": self.trace.rows}
        text = json.dumps(
            header | {"notes": self.notes, "readings": self.readings, "errors": self.errors}
        )
        with occupied(self.folder):
            if not self.stored:
                shutil.rmtree(folder, ignore_errors=True)
            for k in range(self.stored, len(shapes)):
                with files.replacing(folder / f"{k:04}.vtu") as draft:
                    write_vtu(draft, shapes[k])
            self.stored = len(shapes)
            with files.replacing(folder / CHECKPOINT) as draft:
                np.savez(draft, header=np.frombuffer(text.encode(), np.uint8), **state.arrays())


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
    setups, frames = {id(stimuli.meshed.rig): describe(stimuli.meshed)}, []
    for k in shown:
        meshed = stimuli.at(time := trace.rows[k]["time"])
        setup = setups.get(id(meshed.rig)) or describe(meshed)
        frames.append((time, replace(trace.shapes[k], setup=setup)))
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
