"""The set-up as the report's 3D view takes it."""

from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.units import unit
from lcn_dolfinx.geometry.setup import Setup
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import sign_places, wording
from lcn_dolfinx.io.pictures.obstacle_patches import COLOUR, Patch, patches

_LEGEND = {"pinned": "pinned support", "clamped": "clamped support"}
_LEGEND |= dict.fromkeys(("distance", "line", "fold"), "probe")


def setup_data(shape: Shape, flat: Floats, origin: Floats) -> dict[str, Any]:
    """The set-up for the report's 3D view.

    `flat` has the vertices of the flat sheet in space. All positions count from `origin`.
    """
    setup = shape.setup or Setup()
    states, fixtures = np.hstack([flat - origin, shape.points - origin]), []
    for fixture, arrow, tag in zip(
        setup.fixtures, sign_places.arrows(setup), wording.tags(setup), strict=True
    ):
        spots = sign_places.spots(shape, fixture).of(states)
        ends = spots if fixture.kind == "distance" else states[sign_places.outline(shape, fixture)]
        fixtures.append(
            {
                "kind": fixture.kind,
                "legend": _LEGEND.get(fixture.kind, fixture.kind),
                "colour": sign_places.COLOURS[fixture.kind],
                "tag": tag,
                "arrow": arrow.tolist(),
                "spots": spots.tolist(),
                "ends": ends.reshape(-1, 6).tolist(),
            }
        )
    texts = {row.name: f"{row.name} {row.text}" for row in wording.load_rows(setup)}
    plates = [
        {"name": name, "label": texts[name], "z": z - origin[2]}
        for name, z in sign_places.plate_heights(setup, shape.points).items()
    ]
    units = {name: unit(name, setup.units) for name in ("length", "energy", "time")}
    near, size = patches(setup, shape.points), float(np.ptp(shape.points, axis=0).max())
    return {
        "fixtures": fixtures,
        "plates": plates,
        "obstacles": [_obstacle(p, origin, size, len(near) <= wording.MAX_ROWS) for p in near],
        "units": units,
        "marked": bool(setup.fixtures or setup.folds or near),
    }


def _obstacle(patch: Patch, origin: Floats, size: float, named: bool) -> dict[str, Any]:
    # A little inside the body, or it would flicker where the sheet touches it.
    inset = min(0.003 * size, 0.05 * (patch.body.radius or size))
    points = patch.points - inset * patch.normals.reshape(-1, 3) - origin
    # The name goes where the first camera has the body in front.
    return {
        "tag": patch.body.name * named,
        "at": points[(points @ [0.5, -1, 0.2]).argmax()].tolist(),
        "colour": COLOUR,
        "opacity": 0.4 if patch.whole else 0.2,
        "points": points.round(5 - int(np.log10(size))).tolist(),
        "triangles": patch.triangles.T.tolist(),
    }
