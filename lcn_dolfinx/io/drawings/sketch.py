"""What the drawing formats have in common: strokes as they are read, and the tidy result."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.units import UnitSystem

MAX_ELEMENTS = 200_000
"""Elements, entities or segments in a drawing, counting each copy."""
MAX_POINTS = 2_000_000
MAX_DEPTH = 100

type Curve = Callable[[Floats], Floats]
"""Takes parameters in [0, 1] to points, shape (n, 2)."""

ROLES = ("outline", "cut", "mountain", "valley", "crease", "border")
"""What a line can be. Where lines coincide, the earlier role wins."""
FOLDS = {"mountain": "M", "valley": "V", "crease": "U"}


@dataclass(frozen=True, eq=False)
class Drawing:
    """A flat design with y pointing up. Its lines run from junction to junction.

    Attributes:
        outline: The sheet, with its holes.
        creases: Polylines, each of shape (k, 2), that fold.
        cuts: Polylines along which the sheet is slit.
        folds: "M", "V" or "U" for each crease: mountain, valley or unassigned.
        borders: Polylines that divide faces but do not fold.
        faces: The faces that the file gives a director, with its angle in radians.
        notes: Warnings about what was ignored or assumed.
        fold_angles: For each crease its angle in radians, positive for a valley, or None.
            Empty if the file gives none.
    """

    outline: shapely.Polygon
    creases: list[Floats] = field(default_factory=list)
    cuts: list[Floats] = field(default_factory=list)
    folds: list[str] = field(default_factory=list)
    borders: list[Floats] = field(default_factory=list)
    faces: list[tuple[shapely.Polygon, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    fold_angles: list[float | None] = field(default_factory=list)


@dataclass
class Sketch:
    """The strokes of a file as drawn. A stroke is a role and a polyline or a curve.

    `unit` is that of its coordinates, if the file names one.
    """

    strokes: list[tuple[str, Floats | Curve]] = field(default_factory=list)
    faces: list[tuple[shapely.Polygon, float]] = field(default_factory=list)
    angles: list[tuple[str, Floats, float | None]] = field(default_factory=list)
    notes: Counter[str] = field(default_factory=Counter)
    outline_hint: str = ""
    unit: str = ""
    spent: int = 0

    def spend(self, count: int = 1, depth: int = 0) -> None:
        """Count work before doing it, since a small file can ask for endless copies."""
        self.spent += count
        if self.spent > MAX_ELEMENTS:
            raise InputError(f"the drawing has more than {MAX_ELEMENTS:,} elements")
        if depth > MAX_DEPTH:
            raise InputError(f"groups nest more than {MAX_DEPTH} deep, or one contains itself")

    def polylines(self, main: str = "outline") -> list[tuple[str, Floats]]:
        """The strokes, with curves sampled to 1e-6 of the size of those in the `main` role."""
        coarse = np.linspace(0, 1, 9)
        rough = [(role, s(coarse) if callable(s) else s) for role, s in self.strokes]
        outline = [points for role, points in rough if role == main]
        if not outline:
            raise InputError(f"the drawing has no {main}; {self.outline_hint}")
        reach = abs(np.vstack([points for _, points in rough])).max()
        if not reach < 1e15:
            raise InputError("a coordinate is not finite or is too large")
        size = np.ptp(np.vstack(outline), axis=0).max()
        if size <= max(1e-7 * reach, 1e-15):
            raise InputError(f"the {main} is a mere point beside the drawing's coordinates")
        lines, count = [], 0
        for role, stroke in self.strokes:
            points = _sample(stroke, 1e-6 * size) if callable(stroke) else stroke
            if (count := count + len(points)) > MAX_POINTS:
                raise InputError(f"the drawing's curves need more than {MAX_POINTS:,} points")
            lines.append((role, points))
        return lines


def counted(notes: Counter[str]) -> list[str]:
    return [note if n == 1 else f"{note} ({n} times)" for note, n in (+notes).items()]


def converted(unit: str, width: float, units: UnitSystem | None, notes: Counter[str]) -> float:
    """The factor from a file's unit to the case's, for a part of this `width` in the file."""
    factor, _, note = (units or UnitSystem()).of_file("it", unit, "length")
    if note and factor != 1 and units:
        note += (
            f", which makes it {factor * width:.4g} {units.length} wide; scale = 1 prevents that"
        )
    notes.update([note] * bool(note))
    return factor


def check_scaling(scale: float | None, width: float | None) -> None:
    for name, value in (("scale", scale), ("width", width)):
        if value is not None and not 1e-15 < value < 1e15:
            raise InputError(f"{name} must be a positive number, not {value:g}")


def checked_layers(layers: Mapping[str, str] | None) -> dict[str, str]:
    """The user's roles, by layer name in lower case."""
    choices = (*ROLES, "ignore")
    for name, role in (layers or {}).items():
        if role not in choices:
            raise InputError(f"layer '{name}': unknown role '{role}'; {suggestion(role, choices)}")
    return {name.strip().lower(): role for name, role in (layers or {}).items()}


def _sample(curve: Curve, deviation: float) -> Floats:
    """Halve the steps until each stays near the curve and turns by less than 2°."""
    t = np.linspace(0, 1, 6)
    for _ in range(14):
        points, middle = curve(t), (t[:-1] + t[1:]) / 2
        z, half = points @ [1, 1j], curve(middle) @ [1, 1j]
        first, second = half - z[:-1], z[1:] - half
        turn, length = abs(np.angle(second * first.conj())), abs(first) + abs(second)
        split = (length * turn / 4 > deviation) | ((turn > np.radians(0.9)) & (length > deviation))
        if not split.any():
            break
        t = np.sort(np.concatenate([t, middle[split]]))
    return points
