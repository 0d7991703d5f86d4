"""The quantities and the kinds of crease that pictures and the report colour a shape by."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.units import titled
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import mean_curvature
from lcn_dolfinx.geometry.triangulation import edge_keys, stack_edges

FIELDS = {
    "height": ("Height", ("#2b4a7a", "#2f7f9b", "#62b3a0", "#c3dca0", "#fbf0b8")),
    "metric_defect": ("Metric defect", ("#fdf3d8", "#f8c471", "#e8784a", "#b03358", "#501a5c")),
    "stress_l1": ("Stress", ("#f1f5e4", "#a6d8bd", "#4aa8c0", "#2f65a8", "#28246b")),
    "error": ("Distance to the target", ("#f7f7f2", "#f6d28b", "#e8784a", "#b03358", "#501a5c")),
    "temperature": ("Temperature", ("#2b3a67", "#7d4a96", "#d1566b", "#f59a4a", "#fbf0b8")),
    "light": ("Light", ("#59638a", "#838a94", "#b5ab7e", "#e6cd6c", "#fffbd6")),
    "curvature": ("Mean curvature", ("#23579a", "#86b6d8", "#f2f0ec", "#ec9f7c", "#ad2531")),
}
"""Label and colours, from low to high, by field name."""
_QUANTITIES = {
    "error": "length",
    "height": "length",
    "stress_l1": "stress",
    "curvature": "curvature",
    "temperature": "temperature",
}
RED, BLUE, GREY, ALARM = "#b5372b", "#1f6fc0", "#59616c", "#ffe600"


@dataclass(frozen=True)
class ColourField:
    """Values on a shape, and how to colour them.

    Attributes:
        label: The name to show, with its unit.
        colours: Evenly spaced colours, from low to high.
        values: One per vertex or one per triangle.
        on_vertices: Which of the two.
        limits: The values at the ends of the colour scale.
    """

    label: str
    colours: tuple[str, ...]
    values: Floats
    on_vertices: bool
    limits: tuple[float, float]


def available_fields(shape: Shape) -> list[str]:
    """Names of the fields that this shape has the data for."""
    return [name for name in FIELDS if name in ("height", "curvature", *shape.cell_data)]


def colour_field(shape: Shape, name: str) -> ColourField:
    """Look up or compute a field.

    Except for the height, the scale leaves out the top 1% of values: the peak at a defect or a
    fold would wash out the rest. It is never so narrow that rounding errors show as a pattern.

    Raises:
        InputError: The shape has no such field.
    """
    if name not in (names := available_fields(shape)):
        raise InputError(f"no field '{name}'; {suggestion(name, names)}")
    size = float(np.ptp(shape.reference, axis=0).max())
    if name == "height":
        values = shape.points[:, 2]
        low, high = _quantile(values, 0), _quantile(values, 1)
        high = max(high, low + 1e-6 * size)
    elif name == "temperature":
        values = shape.cell_data[name]
        low = _quantile(values, 0)
        high = max(_quantile(values, 1), low + 1e-3)
    elif name == "curvature":
        values = mean_curvature(shape)
        high = max(_quantile(np.abs(values), 0.99), 1e-3 / size)
        low = -high
    else:
        values = shape.cell_data[name]
        low, high = 0.0, max(_quantile(values, 0.99), 1e-9)
    label, colours = FIELDS[name]
    label = titled(label, _QUANTITIES.get(name, ""), shape.units)
    return ColourField(label, colours, values, name not in shape.cell_data, (low, high))


def _quantile(values: Floats, fraction: float) -> float:
    finite = values[np.isfinite(values)]
    return float(np.quantile(finite, fraction)) if len(finite) else 0.0


class Fold(NamedTuple):
    """A kind of crease. `width` is a multiple of that of a plain crease."""

    label: str
    edges: Ints
    colour: str
    width: float = 1.0
    dashed: bool = False


def folds(shape: Shape, compatible: Bools | None = None) -> list[Fold]:
    """The kinds of crease that occur, in the order to draw them.

    `compatible` goes by crease edge.
    """
    marks, creases = shape.setup.folds if shape.setup else {}, shape.creases
    none = stack_edges([])
    misfits = none if compatible is None else creases[~np.asarray(compatible, dtype=bool)]
    if marks:
        # The colours now tell the marks, so a fault shows as a glow behind the line.
        marked = np.isin(edge_keys(creases), edge_keys(stack_edges([*marks.values()])))
        kinds = [
            Fold("incompatible crease", misfits, ALARM, 4),
            Fold("against its mark", marks.get("against", none), ALARM, 4),
            Fold("mountain", marks.get("mountain", none), RED),
            Fold("valley", marks.get("valley", none), BLUE, dashed=True),
            Fold("unmarked crease", creases[~marked], GREY),
        ]
    elif compatible is None:
        kinds = [Fold("crease", creases, RED)]
    else:
        kinds = [
            Fold("compatible crease", creases[np.asarray(compatible, dtype=bool)], BLUE),
            Fold("incompatible crease", misfits, RED, 1.86),
        ]
    return [kind for kind in kinds if len(kind.edges)]
