"""A solved case, and its folder."""

import csv
import json
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from lcn_dolfinx.base import files
from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.history import Step
from lcn_dolfinx.case.migration import SEAL
from lcn_dolfinx.geometry import surface
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.transfer import positions, transfer
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.io.pictures import picture_worker
from lcn_dolfinx.io.pictures.animation import write_gif
from lcn_dolfinx.io.pictures.picture_worker import save_picture
from lcn_dolfinx.io.pictures.report import notebook_html, report_html
from lcn_dolfinx.io.shapes import exports
from lcn_dolfinx.io.shapes.setup_npz import read_setup, write_setup
from lcn_dolfinx.io.shapes.shape_vtu import read_obj, read_vtu, write_vtu
from lcn_dolfinx.mesh.selection import vertex_at
from lcn_dolfinx.simulation.results.figures import key_figures
from lcn_dolfinx.simulation.results.folder import (
    FORMAT,
    Folder,
    finish_move,
    refuse_input,
    resolved,
)

SETUP = "setup.npz"
TARGET, INVERSE, ERRORS = "target.obj", "invert.json", "error.csv"
FIT_FILES = ["fit.json", "fit.png", "fit.csv"]
EXPORTS = {"stl": "shape.stl", "obj": "shape.obj", "series": "flow.pvd", "gif": "flow.gif"}
FRAMES = "flow_frames/frame_*.vtu"
ALWAYS = ["shape.png", "shape.vtu", "report.html", "history.csv", "summary.json", "case.toml"]
OPTIONAL = [SETUP, *EXPORTS.values(), FRAMES, *FIT_FILES, TARGET, INVERSE, ERRORS, SEAL]


@dataclass(frozen=True, repr=False)
class Result:
    """A computed shape with its figures. In a notebook it shows its picture and its warnings.

    Attributes:
        shape: The mesh, flat and deformed, with its cell data.
        summary: What ``summary.json`` holds.
        history: The rows of ``history.csv``.
        case_text: The case as it was run.
        inputs: What that case reads, by the name it has in the result folder.
        frames: Positions along the way, by step, if the case asks for a series or a GIF.
        comm: The ranks that solved it, of which the first writes. None once it is loaded.
        source: The file that the case was read from.
    """

    shape: Shape
    summary: dict[str, Any]
    history: list[Step]
    case_text: str
    inputs: Mapping[str, Path | Shape | bytes] = field(default_factory=dict)
    frames: Mapping[int, Floats] = field(default_factory=dict)
    comm: Any = None
    source: Path | None = None

    @property
    def converged(self) -> bool:
        """Whether the solve found a shape in which the forces balance."""
        return self.summary["converged"]

    @property
    def stable(self) -> bool | None:
        """Whether the shape would return after a small push, or None if that was not checked."""
        return self.summary["stable"]

    @property
    def energy(self) -> float:
        """The total energy."""
        return self.summary["energy"]["total"]

    @property
    def height(self) -> float:
        """The extent of the middle surface along z."""
        return float(np.ptp(self.shape.points[:, 2]))

    def at(self, *points: Iterable[float]) -> Floats:
        """Where points of the flat sheet went, one row each."""
        mesh, flat = (
            Triangulation(self.shape.reference, self.shape.triangles),
            np.array(points, float),
        )
        for point in flat:
            vertex_at(mesh, point)  # refuses a point off the sheet
        return positions(self.shape, flat)

    def distance(self, other: "Result | Field", mirror: bool = False) -> float:
        """The RMS distance to another result or a profile, once the two lie on each other."""
        mesh = Triangulation(self.shape.reference, self.shape.triangles)
        target = transfer(other.shape, mesh) if isinstance(other, Result) else other(mesh.points)
        return surface.distance(self.shape.points, target, mirror)

    def save(self, folder: str | Path) -> None:
        """Write the result folder. An earlier result there stays until this one is complete."""

        def write() -> None:
            names = result_files(self.summary["exports"])
            names += [TARGET, INVERSE, ERRORS] * bool(self.shape.target)
            own = Folder(Path(folder), resolved(self.source))
            own.claim(*names, copies=copied(self.case_text, self.inputs))
            self.store(own)

        self._on_root(write)

    def store(self, folder: Folder, within: str = ".") -> None:
        """Write the result on one rank, into a folder that the run has claimed."""
        with folder.writing(*(f"{within}/{name}" for name in OPTIONAL)) as draft:
            self.write_files(draft / within)

    def export(
        self, path: str | Path, *, solid: bool = False, thickness: float | None = None
    ) -> None:
        """Write a .stl, .obj, .vtu, .png, .html, .pvd or .gif file.

        With `solid`, the first two hold a closed body of the sheet's thickness, or of `thickness`.
        """
        reads = [self.source, *(p for p in self.inputs.values() if isinstance(p, Path))]
        self._on_root(lambda: refuse_input(Path(path), resolved(*reads)))
        if solid:
            self._on_root(lambda: self._export_solid(Path(path), thickness))
        elif thickness is not None:
            raise InputError("applies to a solid only: add --solid", path, "thickness")
        else:
            self._on_root(lambda: self._export(Path(path)))

    def to_pyvista(self) -> Any:
        """The shape as a ``pyvista.PolyData``, if PyVista is installed."""
        return exports.to_pyvista(self.shape)

    def figures(self) -> dict[str, str]:
        """The key figures, worded for people."""
        return key_figures(self.summary)

    def __repr__(self) -> str:
        title = self.summary["title"]
        return f"<Result {title!r}: energy {self.energy:.6g}, height {self.height:.6g}>"

    def _repr_html_(self) -> str:
        return notebook_html(self._picture(), self.figures(), self.summary["notes"])

    @property
    def _heading(self) -> str:
        return self.summary["title"] + ("" if self.converged else " (not converged)")

    @property
    def _shows_setup(self) -> bool:
        shape = self.shape
        return bool(shape.target or (shape.setup and not shape.setup.is_plain))

    def _picture(self) -> bytes:
        with TemporaryDirectory() as folder:
            self._write(path := Path(folder, "shape.png"))
            return path.read_bytes()

    def _report(self, picture: bytes | None = None) -> str:
        """The result's web page. `picture` is ``shape.png``, if that has been drawn already."""
        return report_html(
            self.shape,
            title=self.summary["title"],
            figures=self.figures(),
            energies=[step.energy for step in self.history],
            notes=self.summary["notes"],
            picture=(picture or self._picture()) if self._shows_setup else None,
        )

    def _on_root(self, task: Any) -> None:
        if self.comm is None:
            task()
        else:
            from lcn_dolfinx.base.parallel import on_root

            on_root(self.comm, task)

    def write_files(self, folder: Path) -> None:
        """Fill a folder that holds nothing yet."""
        folder.mkdir(exist_ok=True)
        with picture_worker.drawing(save_picture, folder / "shape.png", self.shape, self._heading):
            self._write(folder / "shape.vtu")
            if self.shape.setup:
                write_setup(folder / SETUP, self.shape)
            if not self._shows_setup:
                self._write(folder / "report.html")
        if self._shows_setup:
            report = self._report((folder / "shape.png").read_bytes())
            (folder / "report.html").write_text(report, encoding="utf-8")
        for kind in self.summary["exports"]:
            if self.frames or kind in ("stl", "obj"):  # a loaded result has no frames
                self._write(folder / EXPORTS[kind])
        if target := self.shape.target:
            placed = replace(self.shape, points=target[0], triangles=target[1])
            exports.write_obj(folder / TARGET, placed)
            (folder / INVERSE).write_text(json.dumps(self.summary["inverse"], indent=2) + "\n")
            centres = self.shape.reference[self.shape.triangles].mean(axis=1)
            rows = np.c_[centres, self.shape.cell_data["error"]].tolist()
            files.write_csv(folder / ERRORS, ("x", "y", "error"), rows)
        files.write_csv(folder / "history.csv", Step._fields, self.history)
        (folder / "case.toml").write_bytes(self.case_text.encode())
        for name, source in self.inputs.items():
            (folder / name).parent.mkdir(exist_ok=True)
            if isinstance(source, Shape):
                write_vtu(folder / name, source)
            elif isinstance(source, bytes):
                (folder / name).write_bytes(source)
            else:
                shutil.copyfile(source, folder / name)
        (folder / "summary.json").write_text(json.dumps(self.summary, indent=2) + "\n")

    def _export_solid(self, path: Path, thickness: float | None) -> None:
        from lcn_dolfinx.simulation.results.body import export_solid, plate_thickness

        def own() -> Floats | float:
            if self.summary["model"] != "plate":
                raise InputError(
                    "a membrane has none: give one with --thickness", path, "thickness"
                )
            return plate_thickness(self.shape, self.case_text, self.inputs)

        export_solid(self.shape, path, thickness, own)

    def _export(self, path: Path) -> None:
        with files.writing_to(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._write(path)

    def _write(self, path: Path) -> None:
        shape, frames = self.shape, self.frames
        writers = {
            ".vtu": lambda: write_vtu(path, shape),
            ".png": lambda: picture_worker.draw(save_picture, path, shape, self._heading),
            ".html": lambda: path.write_text(self._report(), encoding="utf-8"),
            ".stl": lambda: exports.write_stl(path, shape),
            ".obj": lambda: exports.write_obj(path, shape),
            ".pvd": lambda: exports.write_series(path, shape, list(frames.values()), list(frames)),
            ".gif": lambda: write_gif(
                path,
                [replace(shape, points=p) for p in frames.values()],
                [f"step {k}" for k in frames],
            ),
        }
        if (suffix := path.suffix.lower()) not in writers:
            raise InputError(f"cannot export this format; {suggestion(suffix, writers)}", path)
        if suffix in (".pvd", ".gif") and not self.frames:
            raise InputError("no frames were kept: solve with output.export = ['gif']", path)
        writers[suffix]()


def result_files(exports: Iterable[str]) -> list[str]:
    """The patterns of a result's files, without its inputs."""
    return [*ALWAYS, SETUP, *(EXPORTS[kind] for kind in exports), *[FRAMES] * ("series" in exports)]


def copied(case_text: str, inputs: Mapping[str, object]) -> dict[str, bytes | Path]:
    """The files of a result whose content is known before it is solved."""
    known = {name: source for name, source in inputs.items() if isinstance(source, bytes | Path)}
    return {"case.toml": case_text.encode(), **known}


def load_result(folder: str | Path) -> Result:
    """Read a result folder. This needs no DOLFINx."""
    folder = Path(folder)
    path = folder / "summary.json"
    try:
        finish_move(folder)
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        if (version := summary["format"]) == FORMAT:
            with (path := folder / "history.csv").open(encoding="utf-8-sig", newline="") as file:
                history = [_step(row) for row in csv.DictReader(file)]
            case_text = (path := folder / "case.toml").read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except (ValueError, KeyError, TypeError):
        raise InputError("the file is damaged", path) from None
    if version != FORMAT:
        raise InputError(f"format {version} is from a later release: upgrade", path)
    inputs = {f"inputs/{file.name}": file for file in sorted(folder.glob("inputs/*"))}
    shape = read_vtu(folder / "shape.vtu")
    shape = replace(shape, setup=read_setup(folder / SETUP, shape))
    if "inverse" in summary:
        shape = replace(shape, target=read_obj(folder / TARGET))
    return Result(shape, summary, history, case_text, inputs)


def _step(row: dict[str, str]) -> Step:
    return Step(*(kind(row[name] or "nan") for name, kind in Step.__annotations__.items()))
