"""From the material keys of a case to fields that check their own values."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.design.material import Layer, Material
from lcn_dolfinx.design.source import Source
from lcn_dolfinx.geometry.plane import spot

DEFAULT_S0 = 1.0
MAX_STRETCH = 10
"""Far beyond any material, so a larger value was meant as a percentage."""
LOWER_BOUNDS = {"s": -1, "s0": -1, "stretch": 0}

type Sources = Sequence[tuple[str, schema.Layer]]
"""Sources with their keys. The first that gives a quantity decides it."""


def uniform(value: float) -> Field:
    return lambda points: np.full(len(points), value)


def build_material(tables: Sources, drawn_angle: Field | None) -> Material:
    """`drawn_angle` is the director that a drawing brings, for where no table gives one."""
    key = tables[0][0]
    varying: dict[str, Source] = {}
    top, bottom, through, twist = (
        _first(tables, [name]) for name in ("top", "bottom", "through", "twist_deg")
    )
    if twist and (top or bottom or through):
        raise InputError("goes in place of top, bottom and through", key=twist[0])
    if twist:
        middle, turn = _layer(tables, key, drawn_angle, varying), _field(*twist, varying)

        def face(side: int) -> Layer:
            return replace(middle, angle=lambda x: middle.angle(x) + side * turn(x) / 2)

        return Material(face(-1), face(1), sources=tuple(varying.values()))
    if not (top or bottom):
        if through:
            raise InputError("needs a top or a bottom face", key=through[0])
        layer = _layer(tables, key, drawn_angle, varying)
        return Material(layer, sources=tuple(varying.values()))
    if not through:
        raise InputError(
            "is required with a top or bottom: 'graded' or 'bilayer'", key=f"{key}.through"
        )
    faces = [_with_face(tables, name) for name in ("bottom", "top")]
    angles = [_first(face, schema.ANGLE_KEYS) for face in faces]
    mapped = [found[0] for found in angles if found and found[0].endswith("_map")]
    if through[1] == "graded" and mapped and angles[0] != angles[1]:
        raise InputError("a map leaves the sense of the twist open: use twist_deg", key=mapped[0])
    lower, upper = (_layer(face, key, drawn_angle, varying) for face in faces)
    keys = [found[0] for found in angles if found]
    if through[1] == "graded" and angles[0] != angles[1] and varying.keys() & keys:
        # Half a turn of one face alone keeps its director, but changes the twist.
        name = f"the twist from {' to '.join(keys)}"
        varying[name] = Source(name, lambda x: upper.angle(x) - lower.angle(x))
    return Material(lower, upper, through[1], tuple(varying.values()))


def idle(tables: Sources) -> Material:
    """A material that keeps its shape: s = s0."""
    varying: dict[str, Source] = {}
    s0 = _s0(tables, varying, directed=False)
    return Material(Layer(uniform(0), s0, s0), sources=tuple(varying.values()))


def _with_face(tables: Sources, name: str) -> Sources:
    """Each table's face comes before that table, but after any table that overrides it."""
    ordered: list[tuple[str, schema.Layer]] = []
    for key, table in tables:
        if face := getattr(table, name, None):
            ordered.append((f"{key}.{name}", face))
        ordered.append((key, table))
    return ordered


def _layer(
    tables: Sources, key: str, drawn_angle: Field | None, varying: dict[str, Source]
) -> Layer:
    angle, actuation = _first(tables, schema.ANGLE_KEYS), _first(tables, schema.ACTUATION_KEYS)
    s0 = _s0(tables, varying, directed=bool(angle or drawn_angle))
    if actuation is None:
        raise InputError("needs s or stretch, here or in [material]", key=key)
    given = _field(*actuation, varying)

    def from_stretch(points: Floats) -> Floats:
        return given(points) ** 3 * (s0(points) + 1) - 1

    s = from_stretch if _quantity(actuation[0]) == "stretch" else given

    def no_angle(points: Floats) -> Floats:
        if not np.allclose(s(points), s0(points), rtol=0, atol=1e-12):
            raise InputError("is actuated, so it needs angle_deg, angle_rad or angle_map", key=key)
        return np.zeros(len(points))

    return Layer(_field(*angle, varying) if angle else drawn_angle or no_angle, s, s0)


def _s0(tables: Sources, varying: dict[str, Source], directed: bool) -> Field:
    """Order makes even an idle material anisotropic, so one with no director has none."""
    found = _first(tables, ["s0"])
    return _field(*found, varying) if found else uniform(DEFAULT_S0 if directed else 0.0)


def _first(tables: Sources, names: Sequence[str]) -> tuple[str, Any] | None:
    for key, table in tables:
        for name in names:
            if (value := getattr(table, name, None)) is not None:
                return f"{key}.{name}", value
    return None


def _quantity(key: str) -> str:
    return key.rpartition(".")[2].removesuffix("_map")


def _field(key: str, source: Field | schema.Map, varying: dict[str, Source]) -> Field:
    """The field of a key. One that can jump is entered in `varying`."""
    if key in varying:
        return varying[key]
    director = _quantity(key).startswith("angle")
    if not isinstance(source, schema.Map):
        given = _checked(source, key)
        field = (lambda points: np.radians(given(points))) if key.endswith("_deg") else given
        if getattr(source, "constant", False):
            return field
        return varying.setdefault(key, Source(key, field, director))
    from lcn_dolfinx.readers.maps import Grid, read_map

    with blame(key=key):
        values = read_map(
            source.file,
            unit=getattr(source, "unit", None),
            rows=source.rows,
            extent=source.extent,
            value_range=source.range,
            clockwise=getattr(source, "clockwise", False),
            column=_quantity(key),
        )
    if not isinstance(values, Grid):
        return _checked(values, key)
    return varying.setdefault(key, Source(key, _checked(values, key), director, values))


def _checked(field: Callable[[Floats], Floats], key: str) -> Field:
    bound = LOWER_BOUNDS.get(_quantity(key), -np.inf)

    def evaluate(points: Floats) -> Floats:
        with blame(key=key):
            values = field(points)
        if len(values) and values.min() <= bound:
            place = f" at {spot(points[values.argmin()])}" if np.ptp(values) else ""
            raise InputError(f"must be greater than {bound}, not {values.min():g}{place}", key=key)
        if _quantity(key) == "stretch" and values.max(initial=0) > MAX_STRETCH:
            raise InputError(f"is a ratio of lengths such as 0.85, not {values.max():g}", key=key)
        return values

    return evaluate
