"""A laminate as plain data, and the readings that are taken alike from a solid and a plate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

type At = Callable[[np.ndarray], np.ndarray]
type Forces = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Layer:
    """Passive without an `angle`. Angles are in degrees, and `modulus` is the shear modulus."""

    thickness: float
    modulus: float
    stretch: float = 1.0
    angle: float | None = None
    twist: float = 0.0
    poisson: float = 0.5

    @property
    def s0(self) -> float:
        """The default of a case: an ink that shrinks far has the order that leaves it none."""
        return 0.0 if self.angle is None else max(1.0, self.stretch**-3 - 1)

    @property
    def table(self) -> dict[str, float]:
        table = {"thickness": self.thickness, "shear_modulus": self.modulus}
        if self.angle is None:
            poisson = {} if self.poisson == 0.5 else {"poisson": self.poisson}
            return table | {"s": 0, "s0": 0} | poisson
        twist = {"twist_deg": self.twist} if self.twist else {}
        return table | {"stretch": self.stretch, "angle_deg": self.angle} | twist


@dataclass(frozen=True)
class Patch:
    """A rectangle in the middle of the sheet, with a stack of its own."""

    length: float
    width: float
    layers: tuple[Layer, ...]


@dataclass(frozen=True)
class Sheet:
    """The rectangle 0 < x < length, |y| < width/2, with layers from bottom to top.

    Attributes:
        held: "free"; "gripped", with both end faces kept in their planes; or "clamped" at x = 0.
        force: A total force of fixed direction in the xz plane, on the end of a clamped sheet.
    """

    length: float
    width: float
    layers: tuple[Layer, ...]
    patch: Patch | None = None
    held: str = "free"
    force: tuple[float, float, float] | None = None

    @property
    def parts(self) -> list[Patch]:
        """A later part covers an earlier one."""
        return [Patch(self.length, self.width, self.layers), *filter(None, [self.patch])]

    @property
    def thickness(self) -> float:
        """Of the patch, if there is one, since that is what bends."""
        return sum(layer.thickness for layer in self.parts[-1].layers)

    @property
    def tables(self) -> dict[str, Any]:
        """For `lcn.Case(**tables)`."""
        L, w, regions = self.length, self.width, []
        for part in self.parts:
            a, b, c = (L - part.length) / 2, (L + part.length) / 2, part.width / 2
            polygon = [[a, -c], [b, -c], [b, c], [a, c]]
            regions.append({"polygon": polygon, "layers": [layer.table for layer in part.layers]})
        tables: dict[str, Any] = {"regions": regions}
        base = {"name": "base", "where": "x < 1e-6", "kind": "clamped"}
        if self.held == "gripped":
            grip = base | {"name": "grip", "where": f"x > {L} - 1e-6"}
            tables["supports"] = [end | {"fix": ["x"]} for end in (base, grip)]
        elif self.held == "clamped":
            tables["supports"] = [base]
        if self.force:
            end = [[L, -w / 2], [L, w / 2]]
            tables["loads"] = {"forces": [{"force": list(self.force), "line": end}]}
        return tables


def _line(at: At, x: Any, y: Any) -> np.ndarray:
    return at(np.column_stack(np.broadcast_arrays(x, y)).astype(float))


def _chord(sheet: Sheet, span: float) -> float:
    """Long enough not to see a plate's facets, and short enough to fit three times."""
    return min(max(3 * sheet.thickness, span / 20), span / 3)


def _rotation(sheet: Sheet, at: At) -> np.ndarray:
    """How far a cross of two chords turns about its own axes, as it slides from end to end.

    The small steps are added with their signs, so the sum may exceed π.
    """
    chord = _chord(sheet, sheet.length)
    x = np.linspace(0, sheet.length - chord, 41)
    along = _line(at, np.minimum(x + chord, sheet.length), 0) - _line(at, x, 0)
    right, left = (_line(at, x + chord / 2, side * 0.4 * sheet.width) for side in (-1, 1))
    normal = np.cross(along, left - right)
    axes = np.stack([along, np.cross(normal, along), normal], axis=2)
    frames = Rotation.from_matrix(axes / np.linalg.norm(axes, axis=1, keepdims=True))
    return (frames[:-1].inv() * frames[1:]).as_rotvec().sum(axis=0)


def _stretch(sheet: Sheet, at: At, axis: int) -> float:
    span = (sheet.length, sheet.width)[axis]
    steps = np.linspace(0, span, int(span / _chord(sheet, span) + 1e-6) + 1)
    points = _line(at, *((steps, 0), (sheet.length / 2, steps - span / 2))[axis])
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / span


def _span(sheet: Sheet, at: At) -> np.ndarray:
    return np.subtract(*_line(at, [sheet.length, 0], 0))


READINGS: dict[str, Callable[[Sheet, At, Forces], float]] = {
    # In radians, positive toward the top face. Across a hinge it is the angle of the panels.
    "turn": lambda sheet, at, _: -_rotation(sheet, at)[1],
    # In radians, positive for a right-handed screw.
    "twist": lambda sheet, at, _: _rotation(sheet, at)[0],
    "stretch": lambda sheet, at, _: _stretch(sheet, at, 0),
    "stretch_across": lambda sheet, at, _: _stretch(sheet, at, 1),
    "distance": lambda sheet, at, _: np.linalg.norm(_span(sheet, at)),
    # Only for a clamped sheet, whose clamp fixes the frame.
    "rise": lambda sheet, at, _: _span(sheet, at)[2],
    "force": lambda sheet, at, forces: forces["grip"][0],
}


@dataclass(frozen=True)
class Sample:
    name: str
    label: str
    sheet: Sheet
    read: tuple[str, ...]

    @property
    def tables(self) -> dict[str, Any]:
        return self.sheet.tables

    def readings(self, at: At, forces: Forces) -> dict[str, float]:
        """From `at`, which moves (n, 2) flat points, and each support's force on the sheet."""
        return {name: float(READINGS[name](self.sheet, at, forces)) for name in self.read}
