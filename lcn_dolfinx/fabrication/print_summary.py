"""A fabrication's summary, worded for people."""

from pathlib import Path
from typing import Any

SUMMARY, PICTURE, PROGRAM = "fabrication.json", "fabrication.png", "print.gcode"
MAX_ROWS = 12


def figures(summary: dict[str, Any], folder: Path) -> dict[str, str]:
    unit = summary["units"].get("length", "")
    if summary["process"] == "print":
        rows = {"line width": f"{summary['line_width']:g} {unit}".strip()}
        layers = summary["layers"]
        for layer in layers[:MAX_ROWS]:
            height = " to ".join(dict.fromkeys(f"{h:.3g}" for h in layer["height"]))
            inks = "" if layer["inks"] == ["lcn"] else f" of {' and '.join(layer['inks'])}"
            rows[f"layer {layer['layer']}"] = (
                f"{layer['paths']:,} paths{inks}, {height} high; {quality(layer)}"
            )
        if len(layers) > MAX_ROWS:
            rows["more layers"] = f"{len(layers) - MAX_ROWS}, in {folder / SUMMARY}"
        rows |= _program_figures(summary["gcode"])
        is_written = PROGRAM in summary["files"]
        rows["G-code"] = str(folder / PROGRAM) if is_written else "none: give fabrication.bore"
    else:
        columns, lines = summary["size"]
        rows = {"pixels": f"{columns} × {lines}, of {summary['pixel']:g} {unit}".strip()}
        for face in summary["faces"]:
            rows["both faces" if face["face"] == "both" else f"{face['face']} face"] = (
                f"{len(face['masks'])} masks, {face['angle_error_deg']:.1f}° from the director"
                + (", mirrored" if face["mirrored"] else "")
            )
    return rows | {"summary": str(folder / SUMMARY), "picture": str(folder / PICTURE)}


def _program_figures(program: dict[str, Any]) -> dict[str, str]:
    ranges = ", ".join("{} {:.4g} to {:.4g}".format(a.upper(), *program[a]) for a in "xyz")
    seconds = program["seconds"]
    time = f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
    rows = {
        "range": f"{ranges} mm",
        "time": f"at least {time}, without homing and heating",
        "volume": " and ".join(f"{v:.3g} mm³ of {ink}" for ink, v in program["volume"].items()),
        "printer": program["printer"],
    }
    if program["printer"] == "plain":
        rows["printer"] += ", which neither homes nor heats; see fabrication.printer"
    if "flow" in program:
        rows["flow"] = f"set the pressure to give {program['flow']:.3g} mm³/s"
    return rows


def quality(layer: dict[str, Any]) -> str:
    return (
        f"coverage {layer['coverage']:.1%}, overlap {layer['overlap']:.1%}, "
        f"angle error {layer['angle_error_deg']:.1f}°"
    )


def actuation_notes(entries: list[dict[str, Any]]) -> list[str]:
    """What the paths or the masks leave to the process, from the summary's layers or faces."""
    maps = [
        e[key]["file"] for e in entries for key in e if key.startswith("stretch") and "map" in key
    ]
    ends = [end for entry in entries for end in entry["stretch"] or []]
    span = f"the stretch runs from {min(ends, default=1):.4g} to {max(ends, default=1):.4g}"
    if maps:
        files = ", ".join(maps[:3]) + (", …" if len(maps) > 3 else "")
        return [f"the actuation varies over the sheet ({span}); your process must follow {files}"]
    if ends and max(ends) - min(ends) > 1e-6:
        return [f"the actuation varies through the thickness ({span}); {SUMMARY} has each value"]
    return []
