"""The figures of a summary, worded for people and flattened for tables."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from lcn_dolfinx.base.units import unit

PARTS = {"curvatures": ("1", "2")}


class Reading(NamedTuple):
    """One number or one vector. `owner` is a support, a spring or a probe, or empty."""

    owner: str
    quantity: str
    values: Any

    @property
    def label(self) -> str:
        return f"{self.owner} {self.quantity.replace('_deg', ' (°)').replace('_', ' ')}".strip()

    @property
    def columns(self) -> dict[str, str]:
        """The name of each of its columns in a table, by component."""
        stem = "_".join(
            filter(None, [self.owner, self.quantity.replace("curvatures", "curvature")])
        )
        if not isinstance(self.values, list):
            return {"": stem}
        return {part: f"{stem}_{part}" for part in PARTS.get(self.quantity, "xyz")}


def readings(summary: Mapping[str, Any]) -> Iterator[Reading]:
    for group in ("reactions", "springs", "obstacles", "probes"):
        for owner, quantities in summary.get(group, {}).items():
            yield from (Reading(owner, *item) for item in quantities.items())
    yield from (Reading(name, "friction", f) for name, f in summary.get("friction", {}).items())
    yield from (Reading("", *item) for item in summary.get("lift", {}).items())


def columns(summary: Mapping[str, Any]) -> dict[str, float]:
    """The readings, for a row of a study."""
    row: dict[str, float] = {}
    for reading in readings(summary):
        values = np.array(reading.values, dtype=float).ravel().tolist()
        row |= zip(reading.columns.values(), values, strict=True)
    if "creases" in summary:
        row["creases_against_mark"] = len(summary["creases"]["against_mark"])
    return row


def worded(value: Any, quantity: str, units: Mapping[str, str]) -> str:
    if isinstance(value, list):
        # Rounding noise beside the other components would only distract.
        shown = np.where(np.abs(value) < 1e-9 * np.abs(value).max(), 0, value)
        text = f"({', '.join(f'{part + 0:.6g}' for part in shown)})"
    else:
        text = f"{value:.6g}"
    return f"{text} {unit(quantity, units)}".rstrip()


def fit_figures(report: Mapping[str, Any]) -> dict[str, str]:
    """The figures of what ``fit.json`` holds."""
    figures = {}
    for key, value in report["values"].items():
        error = report["errors"].get(key)
        doubt = f" ± {error:.2g}" if error is not None else ", not determined" * bool(report["rms"])
        figures[key] = f"{value:.6g}{doubt}"
    for data in report["data"]:
        figures |= {
            f"misfit of {k} in {data['file']}": f"{v:.3g} RMS" for k, v in data["rms"].items()
        }
    return figures | {
        f"best {name}": f"{value:.6g}" for name, value in report.get("best", {}).items()
    }


def key_figures(summary: Mapping[str, Any]) -> dict[str, str]:
    verdicts, units = {True: "yes", False: "NO", None: "not checked"}, summary.get("units", {})
    figures = {k: verdicts[summary[k]] for k in ("converged", "stable", "resolved") if k in summary}
    if (error := summary.get("error_estimate")) is not None:
        figures["mesh error"] = f"about {error:.2%}"
    if "touches_itself" in summary:
        figures["touches itself"] = "yes" if summary["touches_itself"] else "no"
    if inverse := summary.get("inverse"):
        error, others = inverse["error"], inverse["other_shapes"]
        figures["target reached"] = verdicts[inverse["reached"]]
        figures["error from flat"] = f"{error['rms']:.3%} RMS, {error['max']:.2%} at most"
        found = "not looked for" if others is None else f"{len(others) or 'none'} found"
        figures["other stable shapes"] = found + ", besides the mirror image" * (
            "twist" not in inverse["vary"]
        )
        figures["tightest turn"] = worded(inverse["tightest_radius"], "length", units)
        if defects := len(inverse["defects"]):
            figures["tightest turn"] = f"at its {defects} defects"
    figures |= fit_figures(summary["fit"]) if "fit" in summary else {}
    for name, value in summary["energy"].items():
        figures[f"{name} energy"] = worded(value, "energy", units)
    figures["metric defect"] = f"{summary['metric_defect']:.6g}"
    figures["height"] = worded(summary["height"], "height", units)
    for name, value in summary.get("forces", {}).items():
        figures[f"force on {name}"] = worded(value, "force", units)
    for reading in readings(summary):
        if reading.values is not None:
            figures[reading.label] = worded(reading.values, reading.quantity, units)
    if creases := summary.get("creases"):
        count, flat = len(creases["against_mark"]), creases["flat"]
        figures["creases against mark"] = f"{count} of {creases['marked']}, and {flat} flat"
    for name, move in summary.get("verification", {}).items():
        if isinstance(move, dict):
            label = name.replace("force_", "force on ", name.startswith("force_"))
            figures[f"{label} at h/2"] = f"{move['value']:.6g} ({move['change']:+.2%})"
    if way := summary.get("path", {}).get("steps"):
        figures["steps on the way"] = f"{way:,}"
    figures |= {name: f"{summary[name]:,}" for name in ("steps", "cells", "dofs")}
    return figures | {"solve time": f"{summary['seconds']['solve']:.3g} s"}
