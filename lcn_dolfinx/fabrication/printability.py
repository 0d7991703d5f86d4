"""Warnings about a program that would not print the sheet."""

import re
from typing import Any

import numpy as np

from lcn_dolfinx.fabrication.gcode_writer import Program
from lcn_dolfinx.fabrication.templates import TEMPERATURES, placeholders

LEAST_COVERAGE, MOST_OVERLAP, MOST_ANGLE = 0.9, 0.1, 3.0
"""The limits beyond which a layer gets a warning."""
FINEST, LOWEST = 0.05, 0.01
"""The width and the height of the smallest bead of ordinary printers, in millimetres."""
MODES: dict[tuple[str, ...], str] = {
    ("G90", "G91"): "the paths are absolute",
    ("G21", "G20"): "the paths are in millimetres",
}
"""The code that the paths need, and then those that undo it."""
MODES_OF_E = {("M83", "M82", "G90"): "E is relative, and on Marlin both M82 and G90 end that"}


def path_notes(layers: list[dict[str, Any]]) -> list[str]:
    poor = [
        str(layer["layer"])
        for layer in layers
        if layer["coverage"] < LEAST_COVERAGE
        or layer["overlap"] > MOST_OVERLAP
        or layer["angle_error_deg"] > MOST_ANGLE
    ]
    numbers = ", ".join(poor)
    note = (
        f"the lines are too wide for the pattern of layer {numbers}: lower fabrication.line_width"
    )
    return [note] if poor else []


def program_notes(program: Program, templates: dict[str, str], unit: str | None) -> list[str]:
    return [
        *_size_notes(program, unit),
        *_printer_notes(program, templates),
        *_template_notes(program, templates),
    ]


def _size_notes(program: Program, unit: str | None) -> list[str]:
    table, width, notes = program.table, program.line_width, []
    tallest = max(bead.deposit.height.max() for bead in program.beads) * program.millimetres
    low, high = program.box[:, :2] + program.shift
    sides = "{:.3g} × {:.3g} mm".format(*(high - low + width))
    beads = f"{width:.3g} mm wide and {program.thinnest:.3g} mm high"
    if unit is None:
        notes.append(
            f"the case has no unit, so it is printed in millimetres: the sheet is {sides}, "
            f"and its beads are {beads}; if that is wrong, set units.length"
        )
    elif width < FINEST or program.thinnest < LOWEST:
        notes.append(
            f"the smallest beads are {beads}, which few printers can make; check units.length, "
            "the thicknesses and fabrication.line_width"
        )
    if tallest > width * (1 + 1e-6):
        notes.append(
            f"beads are {tallest:.3g} mm high but only {width:.3g} mm wide, so they will slump; "
            "raise fabrication.layers, or lower fabrication.layer_height"
        )
    if (low < 0).any() or (table.bed and (high > np.array(table.bed)).any()):
        reach = "X {:.4g} to {:.4g} and Y {:.4g} to {:.4g}".format(*np.c_[low, high].ravel())
        remedy = "check fabrication.bed" if table.bed else "its origin is taken to be a corner"
        notes.append(
            f"the paths span {reach}, off the bed; {remedy}, and fabrication.shift moves them"
        )
    return notes


def _printer_notes(program: Program, templates: dict[str, str]) -> list[str]:
    table, notes = program.table, []
    used = placeholders("".join(templates.values()))
    for key in TEMPERATURES:
        if getattr(table, key) is not None and key not in used:
            notes.append(
                f"fabrication.{key} is not used: no template has {{{key}}}; "
                'those of printer = "marlin" and "klipper" do'
            )
    if not program.is_known:
        notes.append(
            "no G-code is written, since it is not known how far to push the ink: give the inner "
            "diameter of your syringe in mm as fabrication.bore, or give fabrication.extrusion"
        )
    return notes


def _template_notes(program: Program, templates: dict[str, str]) -> list[str]:
    table, notes = program.table, []
    for name, text in templates.items():
        for key in TEMPERATURES:
            if getattr(table, name) and key in placeholders(text) and getattr(table, key) is None:
                notes.append(
                    f"fabrication.{key} is not set, so the lines with {{{key}}} "
                    f"in fabrication.{name} are left out"
                )
    if missing := sorted({*"xyz"} - placeholders(templates["path_start"])):
        notes.append(
            f"fabrication.path_start has no {{{missing[0]}}}, so the nozzle does not go to where "
            "a path starts"
        )
    return notes + _mode_notes(templates, program.has_valve)


def _mode_notes(templates: dict[str, str], has_valve: bool) -> list[str]:
    """The modes that the templates leave for the first path, and for the later ones."""
    notes, first = [], ("header", "path_start")
    if not has_valve and not any("M83" in _modes(templates[name]) for name in first):
        return ["fabrication.header has no M83, but E is relative; add that line"]
    for names in (first, (*first, "path_end", "path_start")):
        codes = [(code, name) for name in names for code in _modes(templates[name])]
        for group, cause in (MODES if has_valve else MODES | MODES_OF_E).items():
            code, name = next((c for c in codes[::-1] if c[0] in group), (group[0], ""))
            if code != group[0]:
                notes.append(f"fabrication.{name} needs {group[0]} after its {code}: {cause}")
    return [*dict.fromkeys(notes)]


def _modes(template: str) -> list[str]:
    return re.findall(r"[GM]\d+(?![\d.])", re.sub(r";.*|\(.*?\)", "", template).upper())
