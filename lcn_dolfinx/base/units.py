"""The unit of each quantity, from the labels of ``[units]``."""

from collections.abc import Mapping

DIMENSIONS = {
    "{length}": (
        "length height gap position displacement distance stroke free_height height_at_peak"
        " pitch diameter"
    ),
    "1/{length}": "curvature curvatures mean_curvature",
    "{force}": "force peak_force grip friction",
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
}


def unit(quantity: str, units: Mapping[str, str]) -> str:
    """Its label, if `units` has all that it takes."""
    pattern = next((text for text, names in DIMENSIONS.items() if quantity in names.split()), "")
    try:
        return pattern.format_map(units)
    except KeyError:
        return ""


def titled(title: str, quantity: str, units: Mapping[str, str]) -> str:
    return f"{title} ({label})" if (label := unit(quantity, units)) else title
