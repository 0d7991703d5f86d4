"""Warnings about a program that would not print the sheet."""

from typing import Any

import numpy as np

from lcn_dolfinx.fabrication.gcode import Program
from lcn_dolfinx.fabrication.templates import placeholders

LEAST_COVERAGE, MOST_OVERLAP, MOST_ANGLE = 0.9, 0.1, 3.0
"""Beyond these a layer gets a warning."""
FINEST, LOWEST = 0.05, 0.01
"""The width and the height of the smallest bead of ordinary printers, in millimetres."""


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
    return [*_size_notes(program, unit), *_printer_notes(program, templates)]


def _size_notes(program: Program, unit: str | None) -> list[str]:
    table, width, notes = program.table, program.width * program.millimetres, []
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
    for key in ("temperature", "bed_temperature"):
        if getattr(table, key) is not None and key not in used:
            notes.append(
                f"fabrication.{key} is not used: no template has {{{key}}}; "
                'those of printer = "marlin" and "klipper" do'
            )
    if table.printer in ("marlin", "klipper") and "extrusion" not in table.model_fields_set:
        notes.append(
            "E is written in mm³ of ink; if your printer counts millimetres of a plunger or a "
            "filament, set fabrication.extrusion to 1 over its section in mm²"
        )
    codes = [line.partition(";")[0].upper() for line in templates["header"].splitlines()]
    if not program.has_valve and not any("M83" in code for code in codes):
        notes.append("fabrication.header has no M83, but E is relative; add that line")
    return notes
