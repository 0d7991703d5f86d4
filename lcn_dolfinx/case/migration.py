"""What is needed to open the folders of earlier releases, and to go on with them.

Those up to 0.3.0 have no ledger, so each set of files is recognized by the one that describes it.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from glob import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lcn_dolfinx.base.errors import muted
from lcn_dolfinx.base.files import digest, stored_table
from lcn_dolfinx.io.shapes.archive import open_archive

if TYPE_CHECKING:
    from lcn_dolfinx.case.case import Case

SEAL = ".case.sha256"
ONE_SET = 3600
"""Seconds. A file that is so much older or newer than the one that describes it is the user's."""
ASIDE = "earlier-release"
"""The folder for copies of the files that are replaced, since a user may have edited any."""
TEMPLATES = """
0d40a6815cf6 1307c263a800 3e4d836a791f 6816dae48209 7a2f43ba4c1c 7aff83adbce0
807f9da4f93a 83885237e40d 8eaf2b711fd9 900fe28f0de2 bfbace05d927 d8a08640fad2
"""
"""How the digests of their G-code templates begin."""
EXPORTS = {
    "stl": ["shape.stl"],
    "obj": ["shape.obj"],
    "gif": ["flow.gif"],
    "series": ["flow.pvd", "flow_frames/frame_*.vtu"],
}
ADDED = {
    "fit": ["fit.json", "fit.png", "fit.csv"],
    "inverse": ["target.obj", "invert.json", "error.csv"],
}


def as_solved(
    path: Path, tables: dict[str, Any], files: Iterable[tuple[Any, str]]
) -> dict[str, bool]:
    """The changes to a case in a result folder from before 0.5.0, which converted no unit."""
    units = tables.get("units")
    if path.name != "case.toml" or not isinstance(units, dict) or "convert" in units:
        return {}
    summary = stored_table(path.with_name("summary.json"))
    has_files = any(not name.endswith((".npy", ".png")) for _, name in files)
    is_affected = has_files or ("mass" in units and "time" in tables)
    is_earlier = "lcn_dolfinx" in str(summary.get("versions")) and "converts_units" not in summary
    return {"units.convert": False} if is_earlier and is_affected else {}


def as_formerly_written(case: "Case", folder: Path) -> list["Case"]:
    """The cases that posed the same problem, if the folder has something to go on with.

    No unit was converted, and a density of 1 could be left out.
    """
    if not any((folder / name).exists() for name in ("checkpoint.npz", "unfinished")):
        return []
    if "units" in case.data:
        from lcn_dolfinx.case.drafting import draft

        plain, moves = case.set({"units.convert": False}), case.spec.time and case.spec.time.inertia
        with muted():
            is_read_alike = case.spec.target or draft(case).notes == draft(plain).notes
        if not is_read_alike or (moves and case.spec.scope.units.inertia != 1):
            return []
        case = plain
    if (sheet := case.data.get("sheet", {})).get("density") != 1:
        return [case]
    return [case, case.set({"sheet.density" if len(sheet) > 1 else "sheet": None})]


def own(folder: Path) -> list[str]:
    """The names of the files in it that such a release wrote."""
    found = [*_checkpoints(folder), *_print(folder), *_explored(folder), *_design_picture(folder)]
    for place in (folder, folder / "unfinished"):
        found += [*_result(place), *_studies(place)]
    best = folder / "best-so-far/case.toml"
    found += _set(best, *_inputs(best)) if "inputs/angle.npy" in _inputs(best) else []
    return [path.relative_to(folder).as_posix() for path in found if path.is_file()]


def may_be_edited(name: str) -> bool:
    return not name.endswith((SEAL, ".npz", ".vtu", "state.json", "unfinished/fit.json"))


def _result(folder: Path) -> Iterator[Path]:
    summary = stored_table(index := folder / "summary.json")
    if "format" in summary and "lcn_dolfinx" in str(summary.get("versions")):
        names = ["shape.png", "shape.vtu", "report.html", "history.csv", "setup.npz"]
        names += [name for kind in summary.get("exports", []) for name in EXPORTS.get(kind, [])]
        yield from _set(index, *names, *(n for k in ADDED.keys() & summary for n in ADDED[k]))
        case = folder / "case.toml"
        if case.is_file() and _bytes(folder / SEAL) == digest(case).encode():
            yield from (folder / SEAL, *_set(case, *map(escape, _inputs(case))))


def _inputs(case: Path) -> list[str]:
    return re.findall(r'"(inputs/[^"/]+)"', _bytes(case).decode(errors="replace"))


def _studies(folder: Path) -> Iterator[Path]:
    for name in ("sweep", "press", "evolve"):
        if {"format", "complete", "title"} <= stored_table(index := folder / f"{name}.json").keys():
            kinds = ["csv", "png", "gif", *["html", "pvd"] * (name == "evolve")]
            yield from _set(index, *(f"{name}.{k}" for k in kinds), f"{name}_shapes/[0-9]*.vtu")


def _explored(folder: Path) -> Iterator[Path]:
    if _bytes(index := folder / "shapes.csv").startswith(b"rank,energy,height,found"):
        yield from _set(index, "shapes.png")
        for place in folder.glob("shape-[0-9]*"):
            yield from _result(place)


def _print(folder: Path) -> Iterator[Path]:
    summary = stored_table(index := folder / "fabrication.json")
    if {"format", "process", "files"} <= summary.keys():
        yield from (path for path in _set(index, "*") if path.name in summary["files"])
        yield index
        templates = filter(Path.is_file, folder.glob("templates/*.gcode"))
        yield from (path for path in templates if digest(path)[:12] in TEMPLATES)


def _checkpoints(folder: Path) -> Iterator[Path]:
    for name in ("checkpoint.npz", "unfinished/evolve.npz"):
        with suppress(OSError, ValueError, KeyError), open_archive(folder / name) as arrays:
            yield from [folder / name] * (b'"fingerprint"' in arrays["header"].tobytes())
    for name, keys in (("state", {"identity", "reached"}), ("fit", {"fingerprint", "kept"})):
        if keys <= stored_table(path := folder / f"unfinished/{name}.json").keys():
            yield path
    shapes = folder.glob("unfinished/[0-9]*.vtu")
    yield from (path for path in shapes if b'Name="stress_l1"' in _bytes(path))


def _design_picture(folder: Path) -> Iterator[Path]:
    """Nothing describes that of ``lcn check``, but it has a width and a resolution of its own."""
    if (path := folder / "design.png").is_file():
        from PIL import Image

        with suppress(OSError), Image.open(path) as image:
            made = image.info.get("Software", "")[:10], round(image.info.get("dpi", [0])[0])
            yield from [path] * (made == ("Matplotlib", 150) and image.width == 1110)


def _set(index: Path, *patterns: str) -> Iterator[Path]:
    time = index.stat().st_mtime
    found = (path for pattern in patterns for path in index.parent.glob(pattern))
    yield index
    yield from (p for p in found if p.is_file() and abs(p.stat().st_mtime - time) <= ONE_SET)


def _bytes(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""
