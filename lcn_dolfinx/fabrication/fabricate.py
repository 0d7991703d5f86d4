"""From a case to a folder of files for the workshop."""

import json
from pathlib import Path
from typing import Any

from lcn_dolfinx.base.errors import InputError, blame, log
from lcn_dolfinx.base.folder_lock import occupies_out
from lcn_dolfinx.base.launcher import once
from lcn_dolfinx.case.case import Case, load
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.fabrication.blank import Blank
from lcn_dolfinx.fabrication.direct_write import write_print
from lcn_dolfinx.fabrication.photoalign import write_masks
from lcn_dolfinx.fabrication.print_summary import PICTURE, PROGRAM, SUMMARY, actuation_notes
from lcn_dolfinx.fabrication.templates import offer_defaults, read_templates
from lcn_dolfinx.geometry.plane import rings, size
from lcn_dolfinx.io.drawings.drawing_writer import MILLIMETRES, Page, write_dxf, write_svg
from lcn_dolfinx.simulation.results.folder import FORMAT, Folder, resolved

ALWAYS = (SUMMARY, PICTURE, "outline.svg", "outline.dxf")
PRINTED = (PROGRAM, "paths.csv", "inks.csv", "paths-[0-9]*.svg", "stretch*-[0-9]*.csv")
EXPOSED = ("angles.csv", "angles-top.csv", "angles-bottom.csv", "mask*-[0-9]*.png")
PHOTOALIGN_KEYS = {"pixel", "bins", "mirror", "offset_deg"}


@occupies_out
def fabricate(case: Case | str | Path, out: str | Path, *, comm: Any = None) -> dict[str, Any]:
    """Write the files of the case's ``[fabrication]`` process into the folder `out`.

    This needs no DOLFINx. Under MPI, call it on every rank of `comm`; the first does the work.

    Returns:
        What ``fabrication.json`` holds.
    """
    return once(lambda: _fabricate(case if isinstance(case, Case) else load(case), Path(out)), comm)


def _fabricate(case: Case, out: Path) -> dict[str, Any]:
    spec, table = case.spec, case.spec.fabrication
    prints = table.process == "print"
    with blame(case.source):
        if spec.target and not (spec.regions or spec.lifts or spec.drawing or spec.mesh.file):
            raise InputError("is no design yet: fabricate the folder of lcn invert", key="target")
        templates = read_templates(table) if prints else {}
        own = Folder(out, resolved(*case.pack()[1].values()))
        own.claim(*ALWAYS, *(PRINTED if prints else EXPOSED))
        design = draft(case)
        blank = Blank.of(case, design)
        page = Page.around(
            blank.box, max(table.line_width or 0, size(blank.box) / 100), spec.units.length
        )
        with own.writing(*PRINTED, *EXPOSED, "stretch*.csv", "rubber*.png") as folder:
            if prints:
                facts = write_print(case, blank, page, templates, folder)
                facts["notes"] += offer_defaults(table, own, folder)
            else:
                facts = write_masks(case, blank, folder)
            lines = {"outline": rings(blank.shape), **blank.lines}
            write_svg(folder / "outline.svg", page, lines, size(blank.box) / 1000)
            write_dxf(folder / "outline.dxf", page, lines)

            names = sorted(path.name for path in folder.iterdir() if path.is_file())
            varying = actuation_notes(facts["layers" if prints else "faces"])
            facts["notes"] = [*design.notes, *_notes(case), *varying, *facts["notes"]]
            about = {"title": case.title, "process": table.process, "units": case.units}
            summary = {"format": FORMAT, **about, **facts, "files": names}
            (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n")
    for note in summary["notes"]:
        log.warning(note)
    return summary


def _notes(case: Case) -> list[str]:
    table, unit, notes = case.spec.fabrication, case.spec.units.length, []
    given = table.model_fields_set - {"process"}
    if idle := given & PHOTOALIGN_KEYS if table.process == "print" else given - PHOTOALIGN_KEYS:
        notes.append(
            f"fabrication: the process '{table.process}' ignores {', '.join(sorted(idle))}"
        )
    if unit and unit.lower() not in MILLIMETRES:
        notes.append(f"units.length: '{unit}' is not a known unit, so it is written as mm")
    return notes
