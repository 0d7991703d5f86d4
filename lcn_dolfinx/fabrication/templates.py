"""The four pieces of G-code that differ from printer to printer."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from string import Formatter

from lcn_dolfinx.base.errors import InputError, blame, suggestion
from lcn_dolfinx.case.schema import Fabrication
from lcn_dolfinx.io.text import read_text
from lcn_dolfinx.simulation.results.folder import Folder

FOLDER = "templates"
MAX_BYTES = 2**16
TEMPERATURES = ("temperature", "bed_temperature")
"""The keys that are placeholders too, and may have no value."""
_TITLE = """\
; {title}
; layers: {layers}, line width: {line_width} mm
"""
_OPENING = (
    _TITLE
    + """\
G21 ; millimetres
G90 ; absolute positions
M83 ; relative extrusion
"""
)
PLAIN = {
    "header": _OPENING + "G0 Z{safe_z} F{travel_feed}\n",
    "path_start": """\
; layer {layer}, path {path}, {ink}
G0 X{x} Y{y} F{travel_feed}
G0 Z{z}
""",
    "path_end": """\
G0 Z{safe_z} F{travel_feed}
""",
    "footer": """\
M400 ; finish all moves
""",
}
_HEATED = (
    _OPENING
    + """\
M140 S{bed_temperature} ; start to heat the bed
M104 T0 S{temperature} ; start to heat the ink
G28 ; home
G0 Z{safe_z} F{travel_feed}
M190 S{bed_temperature} ; wait for the bed
M109 T0 S{temperature} ; wait for the ink
"""
)
MARLIN = PLAIN | {
    "header": _HEATED + "M302 P1 ; allow extrusion below 170 C\n",
    "footer": """\
G0 Z{park_z} F{travel_feed}
M400 ; finish all moves
M302 P0 ; forbid cold extrusion again
M104 T0 S0 ; switch the heaters off
M140 S0
M84 ; switch the motors off
""",
}
KLIPPER = PLAIN | {
    "header": _HEATED
    + """\
; In printer.cfg, [extruder] and any [extruder1] need min_temp: 0 and min_extrude_temp: 0
; for a cool ink, and the bore of their syringe as the filament_diameter.
""",
    "footer": """\
G0 Z{park_z} F{travel_feed}
M400 ; finish all moves
TURN_OFF_HEATERS
M84 ; switch the motors off
""",
}
# A CNC controller takes G0 at its full speed, whatever F is.
VALVE = {
    "header": _TITLE
    + """\
; For LinuxCNC. Before the start, set zero with the nozzle on the corner of the substrate.
G21 ; millimetres
G90 ; absolute positions
G94 ; speeds per minute
M65 P0 ; close both valves
M65 P1
G1 Z{safe_z} F{travel_feed}
""",
    "path_start": PLAIN["path_start"].replace("G0", "G1")
    + """\
G4 P0 ; wait until the stage is there
M64 P{tool} ; open the valve
""",
    "path_end": """\
G4 P0
M65 P{tool} ; close the valve
G1 Z{safe_z} F{travel_feed}
""",
    "footer": """\
G1 Z{park_z} F{travel_feed}
M2 ; end
""",
}
PRINTERS = {"plain": PLAIN, "marlin": MARLIN, "klipper": KLIPPER, "valve": VALVE}
OF_THE_JOB = (
    *("title", "layers", "line_width", "feed", "travel_feed", "safe_z"),
    *("park_z", *TEMPERATURES),
)
OF_A_PATH = ("layer", "path", "ink", "tool", "stretch", "length", "height", "x", "y", "z")


def read_templates(table: Fabrication) -> dict[str, str]:
    """The user's where a key names one, and else the printer's."""
    texts = dict(PRINTERS[table.printer])
    for name in PLAIN:
        if template := getattr(table, name):
            with blame(key=f"fabrication.{name}"), blame(template.file):
                text = read_text(template.file, MAX_BYTES)
                _check(text, OF_THE_JOB + (OF_A_PATH if name.startswith("path") else ()))
            texts[name] = "".join(f"{line}\n" for line in text.splitlines())
    return texts


def offer_defaults(table: Fabrication, out: Folder, draft: Path) -> list[str]:
    """Write them into `draft`, but over no edited or named file. Returns notes on unused edits."""
    notes = []
    for name, text in PRINTERS[table.printer].items():
        if out.is_free(file := f"{FOLDER}/{name}.gcode"):
            (draft / FOLDER).mkdir(exist_ok=True)
            (draft / file).write_bytes(text.encode())
        elif not getattr(table, name):
            key = f"fabrication.{name}.file"
            notes.append(f"{out.path / file} is edited but not used: name it in {key}")
    return notes


def filled(template: str, values: Mapping[str, object]) -> str:
    """A line is left out if it has a placeholder with no value, such as a temperature."""
    lines = template.splitlines(keepends=True)
    return "".join(line.format_map(values) for line in lines if placeholders(line) <= values.keys())


@lru_cache(256)
def placeholders(text: str) -> frozenset[str]:
    return frozenset(field[1] for field in Formatter().parse(text) if field[1])


def _check(text: str, known: tuple[str, ...]) -> None:
    for number, line in enumerate(text.splitlines(), 1):
        try:
            fields = [field[1:] for field in Formatter().parse(line) if field[1] is not None]
        except ValueError:
            raise InputError(f"line {number}: a brace stands alone; write it twice") from None
        for name, style, conversion in fields:
            if name not in known:
                hint = suggestion(str(name), known)
                raise InputError(f"line {number}: unknown placeholder {{{name:.40}}}; {hint}")
            if style or conversion:
                raise InputError(f"line {number}: write {{{name}}} without a format")
