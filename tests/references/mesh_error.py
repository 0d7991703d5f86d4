"""Sheets whose error from the mesh is known."""

from typing import Any, NamedTuple

import lcn_dolfinx as lcn
from tests.references.cases import FAULTS
from tests.references.samples import RUBBER, rectangle


class Sample(NamedTuple):
    """The last two mesh sizes give the truth. `figures` are those that count."""

    case: lcn.Case
    sizes: tuple[float, ...]
    figures: tuple[str, ...] = ("energy", "height")


def _samples() -> dict[str, Sample]:
    def load(name: str, changes: dict[str, Any]) -> lcn.Case:
        return lcn.load(FAULTS / f"{name}.toml").set(changes)

    def plain(length: float, width: float, t: float, **tables: Any) -> lcn.Case:
        region = {"polygon": rectangle(0, length, width), **RUBBER}
        return lcn.Case(regions=[region], sheet={"thickness": t}, **tables)

    def pulled(end: float, **motion: str) -> list[dict[str, Any]]:
        base = {"where": "x < 1e-6", "kind": "clamped"}
        return [base, base | {"name": "grip", "where": f"x > {end} - 1e-6", **motion}]

    frame = {
        "regions.0.polygon": rectangle(0, 10.4, 10.4),
        "holes.0.repeat.count": [2, 2],
        "supports.1.where": "y > 10.4 - 1e-6",
    }
    slits = [{"points": [[x, 2], [x, 14]]} for x in (4, 12)]
    slits += [{"points": [[8, a], [8, b]]} for a, b in ((0, 6), (10, 16))]
    cone, tip = (
        lcn.load("plate-cone").set({"mesh.lengths": "geodesic"}),
        [{"name": "tip", "at": [10, 0.5]}],
    )
    beam = {"supports": pulled(10)[:1], "probes": tip}
    held, shape = ("energy", "grip force"), ("energy", "height", "tip displacement")

    def pushed(*force: float) -> dict[str, Any]:
        return beam | {"loads": {"forces": [{"line": [[10, 0], [10, 1]], "force": force}]}}

    layers = [{"thickness": 0.05, **RUBBER}, {"thickness": 0.05, "stretch": 0.93, "angle_deg": 0}]
    return {
        "strut": Sample(load("strut", {"L": 30}), (0.4, 0.2, 0.13, 0.07, 0.05), ("energy", "ends distance")),
        "lattice": Sample(load("lattice", frame), (0.4, 0.2, 0.1, 0.05, 0.033), held),
        "beam": Sample(plain(10, 1, 1, **pushed(0, 1e-3, 0)), (0.5, 0.25, 0.13, 0.06, 0.04), shape[::2]),
        "cantilever": Sample(plain(10, 1, 0.05, **pushed(0, 0, 3e-6)), (1, 0.5, 0.25, 0.1, 0.06), shape),
        "slits": Sample(plain(16, 16, 2, cuts=slits, supports=pulled(16, x="x + 0.05")), (2, 1, 0.5, 0.2, 0.12), held),
        "kirigami": Sample(plain(16, 16, 0.1, cuts=slits, supports=pulled(16, x="x + 3")), (1.2, 0.7, 0.4, 0.22, 0.15), (*held, "height")),
        "wrinkles": Sample(load("wrinkle", {"sheet.thickness": 0.1}), (4, 3, 2.2, 1.6, 1.2)),
        "cone": Sample(cone, (0.15, 0.08, 0.04, 0.02, 0.013)),
        "thin cone": Sample(cone.set({"thickness": 0.008}), (0.08, 0.04, 0.02, 0.013)),
        "weighted cone": Sample(cone.set({"thickness": 0.06, "loads": {"floor": 0, "weight": 1e-3}}), (0.15, 0.08, 0.04, 0.025)),
        "clamped disc": Sample(lcn.load("clamped-plate"), (0.25, 0.12, 0.06, 0.03, 0.02)),
        "arch": Sample(plain(10, 2, 0.05, supports=pulled(10, x="x - 2")), (1, 0.5, 0.25, 0.12, 0.08), (*held, "height")),
        "bilayer": Sample(
            lcn.Case(regions=[{"polygon": rectangle(0, 10, 1), "layers": layers}], **beam).set({"probes.0.at": [5, 0.5]}),
            (0.5, 0.25, 0.1, 0.06),
            shape[1:],
        ),
    }  # fmt: skip


SAMPLES = _samples()
