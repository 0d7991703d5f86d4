"""The files for a printer that aligns the director along its paths."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.files import write_csv
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.fabrication.beads import Bead, beads_of, in_printing_order
from lcn_dolfinx.fabrication.blank import Blank
from lcn_dolfinx.fabrication.filling import INKS, Stroke, fill_layer, judge
from lcn_dolfinx.fabrication.gcode_writer import Program
from lcn_dolfinx.fabrication.pixel_grid import Pixels, write_actuation
from lcn_dolfinx.fabrication.print_picture import draw_paths
from lcn_dolfinx.fabrication.print_summary import PROGRAM
from lcn_dolfinx.fabrication.printability import path_notes, program_notes
from lcn_dolfinx.fabrication.slicing import Slicing
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.io.drawings.drawing_writer import Page, write_svg

KEY = "fabrication.line_width"
MAX_AREA, MAX_BOX, MAX_LENGTH = 1e6, 4e6, 1e7
"""Limits in line widths: the sheet's area and that of its box, and the length of all layers'
paths."""


def write_print(
    case: Case, blank: Blank, page: Page, templates: dict[str, str], folder: Path
) -> dict[str, Any]:
    """Write the files for a printer. Returns this process's part of the summary."""
    table = case.spec.fabrication
    width = table.line_width or default_width(blank.shape)
    _check_size(blank, width, 1)
    slicing = Slicing(blank, table.layers, table.layer_height, width)
    _check_size(blank, width, slicing.count)
    slit = width / 2 if table.slit_width is None else table.slit_width
    grid = max(min(width / 2, size(blank.box) / 200), blank.shape.envelope.area**0.5 / 1000)
    pixels = Pixels.over(blank.shape, min(grid, blank.shape.area / blank.shape.length))

    filled: dict[object, tuple[list[Stroke], dict[str, float]]] = {}
    stack, layers, panels = [], [], {}
    for layer in range(slicing.count):
        sample, pattern = partial(slicing.sample, layer), slicing.pattern(layer)
        if pattern not in filled:
            area = slicing.area(layer)
            if not (strokes := fill_layer(blank, area, sample, width, slit)):
                raise InputError(f"is too wide: no path fits into layer {layer}", key=KEY)
            filled[pattern] = strokes, judge(strokes, area, sample, width)
            panels[layer] = strokes
        strokes, quality = filled[pattern]
        stack.append(own := beads_of(layer, strokes, sample, width))
        heights = np.concatenate([bead.deposit.height for bead in own])
        held = sample(pixels.places)
        along, across = np.where(held.height > 0, [held.stretch, held.stretch_across], 1)
        layers.append(
            {"layer": layer, "paths": len(strokes), **quality}
            | {"height": [float(f"{h:.9g}") for h in (heights.min(), heights.max())]}
            | {"inks": [INKS[ink] for ink in sorted({stroke.ink for stroke in strokes})]}
            | write_actuation(folder, f"-{layer}", pixels, along, across, held.ordered > 0)
        )

    beads = in_printing_order(stack, blank.box[0])
    for layer, entry in enumerate(layers):
        strokes = [bead.stroke for bead in beads if bead.layer == layer]
        by_ink = {ink: [s.points for s in strokes if INKS[s.ink] == ink] for ink in INKS}
        write_svg(folder / f"paths-{layer}.svg", page, by_ink, width)
        entry["paths"] = len(strokes)
    _write_tables(folder, beads)
    program = Program(beads, table, width, page.millimetres)
    if program.is_known:
        with (folder / PROGRAM).open("w", encoding="utf-8", newline="\n") as file:
            file.writelines(program.text(templates, case.title))
    draw_paths(folder, case, blank, panels, layers, width)
    notes = path_notes(layers) + program_notes(program, templates, case.spec.units.length)
    return {"line_width": width, "layers": layers, "gcode": program.facts(), "notes": notes}


def default_width(shape: shapely.Geometry) -> float:
    """A hundredth of the sheet's size, or an eighth of a narrow sheet's breadth, rounded down."""
    width = min(size(np.reshape(shape.bounds, (2, 2))) / 100, shape.area / shape.length / 4)
    return rounded_down(max(width, shape.envelope.area**0.5 / 300))


def rounded_down(length: float) -> float:
    """The length, rounded down to one digit."""
    digit, exponent = f"{length:.6e}".split("e")
    return float(f"{digit[0]}e{exponent}")


def _check_size(blank: Blank, width: float, layers: int) -> None:
    area, box = blank.shape.area, blank.shape.envelope.area
    least = max(area / MAX_AREA, box / MAX_BOX, layers * area / MAX_LENGTH) ** 0.5
    if width < least * (1 - 1e-9):
        raise InputError(f"must be at least {least:.3g} for this sheet, not {width:g}", key=KEY)
    if width**2 > area:
        raise InputError(f"{width:g} is too wide for a sheet of size {size(blank.box):g}", key=KEY)


def _write_tables(folder: Path, beads: list[Bead]) -> None:
    points = (
        (bead.layer, k, *point)
        for k, bead in enumerate(beads)
        for point in bead.stroke.points.tolist()
    )
    write_csv(folder / "paths.csv", ("layer", "path", "x", "y"), points)
    rows = (
        (b.layer, k, INKS[b.stroke.ink], float(b.lengths.sum()), round(b.stretch, 6))
        for k, b in enumerate(beads)
    )
    write_csv(folder / "inks.csv", ("layer", "path", "ink", "length", "stretch"), rows)
