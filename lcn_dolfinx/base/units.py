"""The unit of each quantity, from the labels of ``[units]``."""

import re
from collections.abc import Mapping

DIMENSIONS = {
    "{length}": (
        "length height gap position displacement distance stroke free_height height_at_peak"
        " pitch diameter radius"
    ),
    "{length}²": "area",
    "1/{length}": "curvature curvatures mean_curvature",
    "{force}": "force peak_force grip friction moment_per_length",
    "{force}·{length}": (
        "energy moment work stored_energy dissipated kinetic_energy work_done energy_balance"
    ),
    "{force}/{length}": "stiffness",
    "{force}/{length}²": "stress",
    "{mass}": "mass",
    "{mass}/{length}³": "density",
    "{force}/{mass}": "gravity",
    "{force}·{length}/{mass}": "work_per_mass",
    "{temperature}": "temperature temperature_difference",
    "{time}": "time",
    "{force}/({length}·{time})": "power_per_area",
    "{force}/({length}·{time}·{temperature})": "heat_transfer",
    "{force}/({time}·{temperature})": "conductivity",
    "{force}/({length}²·{temperature})": "heat_capacity_per_volume",
    "{force}·{time}/{length}³": "drag",
}
FIXED = {
    "ratio": "",
    "angle_deg": "deg",
    "angle_rad": "rad",
    "length_mm": "mm",
    "speed_mm": "mm/s",
    "temperature_celsius": "°C",
}
"""The quantities whose unit is the same in all cases."""


def pattern_of(quantity: str) -> str | None:
    own = (text for text, names in DIMENSIONS.items() if quantity in names.split())
    return next(own, FIXED.get(quantity))


def quantity_of(column: str) -> str:
    """That of a reading's column, such as ``grip_force_x``, or "" if it is not known."""
    if column.endswith("_deg"):
        return "angle_deg"
    words = re.sub(r"_[xyz12]$|(?<=^force)_(floor|ceiling|weight)$", "", column).split("_")
    endings = ("_".join(words[k:]) for k in range(len(words)))
    return next((name for name in endings if pattern_of(name)), "")


def unit(quantity: str, units: Mapping[str, str]) -> str:
    """Its label, if `units` has all that it takes."""
    try:
        return "" if quantity in FIXED else (pattern_of(quantity) or "").format_map(units)
    except KeyError:
        return ""


def titled(title: str, quantity: str, units: Mapping[str, str]) -> str:
    return f"{title} ({label})" if (label := unit(quantity, units)) else title
