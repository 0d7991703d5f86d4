"""The things of a case that can be picked and dragged, with the key of each of their points."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from lcn_dolfinx.case.schema import Tables

KINDS = {
    "regions": "region",
    "lifts": "lift",
    "holes": "hole",
    "creases": "crease",
    "cuts": "cut",
    "supports": "support",
    "loads.forces": "force",
    "loads.springs": "spring",
    "probes": "probe",
    "lights": "lamp",
}
OUTLINES = ("polygon", "points", "line", "between")


def sketch(spec: Tables) -> Iterator[dict[str, Any]]:
    """Their numbers are worked out. A thing that a formula or a file places has no points."""
    for path, kind in KINDS.items():
        for k, table in enumerate(attrgetter(path)(spec)):
            key = f"{path}.{k}"
            yield {"key": key, "kind": kind, "form": None, "points": []} | _geometry(key, table)


def _geometry(key: str, table: Any) -> dict[str, Any]:
    for name in OUTLINES:
        if points := getattr(table, name, None):
            rows = [{"key": f"{key}.{name}.{n}", "at": at} for n, at in enumerate(points)]
            return {"form": name, "points": rows}
    for name in ("at", "crease"):
        if at := getattr(table, name, None):
            return {"form": "at", "points": [{"key": f"{key}.{name}", "at": at}]}
    for name in ("disc", "circle"):
        if disc := getattr(table, name, None):
            centre = {"key": f"{key}.{name}.center", "at": disc.center}
            return {"form": name, "points": [centre], "radius": disc.radius}
    return {"direction": list(table.direction)} if hasattr(table, "direction") else {}
