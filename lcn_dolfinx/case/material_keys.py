"""From the material keys of a case to the layers of a region."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.fields import Fields, quantity, uniform
from lcn_dolfinx.materials.laminate import Face, Layer
from lcn_dolfinx.materials.material import Material
from lcn_dolfinx.materials.source import Source

DEFAULT_S0 = 1.0
PROFILE_KEYS = ("top", "bottom", "through", *schema.TWIST_KEYS)
SHARED_KEYS = ("s0", "shear_modulus", "density", "poisson", "penetration", "response_time")

type Tables = Sequence[tuple[str, schema.Face]]
"""Tables with their keys. The first that gives a quantity decides it."""


def build_material(
    tables: Tables,
    sheet: schema.Sheet | None,
    fields: Fields,
    drawn_angle: Field | None = None,
    idle: bool = False,
) -> Material:
    """The material of a region.

    `drawn_angle` is the director where no table gives one. An `idle` material has s = s0.
    """
    layers, stack = [], _stack(tables)
    for own in stack:
        fields.stimuli = set()
        if idle:
            s0 = _s0(own, fields, directed=False)
            faces: tuple[Any, ...] = (Face(uniform(0), s0, s0, uniform(1)),)
        else:
            faces = _faces(own, fields, drawn_angle)
        responds = bool(fields.stimuli)
        layer = _with_optics(Layer(*_body(own, sheet, fields), *faces), own, fields)
        layers.append(_with_poisson(layer, own, sheet, fields, responds))
    sources = tuple(fields.varying.values())
    varies, is_shared = bool(sources) or fields.has_table, sheet and sheet.density is not None
    has_density = bool(is_shared) or all(_first(own, ["density"]) for own in stack)
    return Material(tuple(layers), sheet is not None, varies, sources, has_density=has_density)


def _stack(tables: Tables) -> list[Tables]:
    """The tables of each layer. Its own keys come first, so that a passive one stays passive."""
    found = _first(tables, ["layers", "thickness"])
    if found is None or quantity(found[0]) == "thickness":
        return [tables]
    key, layers = found
    if profile := _first(_up_to(tables, ["layers"]), PROFILE_KEYS):
        raise InputError(f"cannot be combined with {key}", key=profile[0])
    owns = [(f"{key}.{k}", layer) for k, layer in enumerate(layers)]
    for names in (*schema.RIVALS, *([name] for name in SHARED_KEYS)):
        if (given := _first(tables[:1], names)) and all(_first([own], names) for own in owns):
            raise InputError(f"has no effect: each of {key} gives its own", key=given[0])
    shared = [(k, table.model_copy(update=dict.fromkeys(PROFILE_KEYS))) for k, table in tables]
    return [[own, *shared] for own in owns]


def _body(tables: Tables, sheet: schema.Sheet | None, fields: Fields) -> tuple[Field, Field, Field]:
    def field(name: str) -> Field:
        if found := _first(tables, [name]):
            return fields.of(*found)
        if (value := getattr(sheet, name, 1.0)) is None and name == "thickness":
            raise InputError("needs a thickness, here or in [sheet]", key=tables[0][0])
        return uniform(value or 0)

    return field("thickness"), field("shear_modulus"), field("density")


def _with_optics(layer: Layer, tables: Tables, fields: Fields) -> Layer:
    layer = replace(layer, stimuli=frozenset(fields.stimuli))
    if found := _first(tables, ["penetration"]):
        layer = replace(layer, penetration=fields.of(*found))
    elif "light" in layer.stimuli:
        cause = "responds to light, so it needs a penetration: the depth that the light reaches"
        raise InputError(cause, key=tables[0][0])
    found = _first(tables, ["response_time"])
    return replace(layer, response_time=fields.of(*found)) if found else layer


def _with_poisson(
    layer: Layer, tables: Tables, sheet: schema.Sheet | None, fields: Fields, responds: bool
) -> Layer:
    """The layer with its Poisson ratio.

    Only a passive one takes it from the defaults: an active one keeps its volume.
    """
    found = _first(tables, ["poisson"])
    if not (found or (sheet and sheet.poisson != 0.5)):
        return layer
    given = fields.of(*found) if found else uniform(getattr(sheet, "poisson", 0.5))
    has_layers = ".layers." in tables[0][0]
    is_own = _first(tables[:1], ["poisson"]) and (has_layers or tables[0][0] != "material")

    def poisson(points: Floats) -> Floats:
        _, s, s0, swell = np.stack(layer.faces(points), axis=1)
        active = (np.abs(s - s0) + np.abs(swell - 1) > 1e-12).any(axis=0) | responds
        if is_own and (active & (given(points) != 0.5)).any():
            cause = "is for passive material; an actuated one keeps its volume under load"
            raise InputError(cause, key=f"{tables[0][0]}.poisson")
        return np.where(active, 0.5, given(points))

    return replace(layer, poisson=poisson)


def _faces(tables: Tables, fields: Fields, drawn_angle: Field | None) -> tuple[Any, ...]:
    """The last arguments of a `Layer`."""
    key = tables[0][0]
    top, bottom, through = (_first(tables, [name]) for name in ("top", "bottom", "through"))
    twist = _first(tables, schema.TWIST_KEYS)
    if twist and (top or bottom or through):
        raise InputError("goes in place of top, bottom and through", key=twist[0])
    if twist:
        middle, turn = _face(tables, key, fields, drawn_angle), fields.of(*twist)

        def face(side: int) -> Face:
            return replace(middle, angle=lambda x: middle.angle(x) + side * turn(x) / 2)

        return face(-1), face(1)
    if not (top or bottom):
        if through:
            raise InputError("needs a top or a bottom face", key=through[0])
        return (_face(tables, key, fields, drawn_angle),)
    if not through:
        raise InputError(
            "is required with a top or bottom: 'graded' or 'bilayer'", key=f"{key}.through"
        )
    faces = [_with_face(tables, name) for name in ("bottom", "top")]
    angles = [_first(face, schema.ANGLE_KEYS) for face in faces]
    mapped = [found[0] for found in angles if found and found[0].endswith(("_map", "_paths"))]
    if through[1] == "graded" and mapped and angles[0] != angles[1]:
        what = "a map leaves" if mapped[0].endswith("_map") else "paths leave"
        raise InputError(f"{what} the sense of the twist open: use twist_deg", key=mapped[0])
    lower, upper = (_face(face, key, fields, drawn_angle) for face in faces)
    keys = [found[0] for found in angles if found]
    if through[1] == "graded" and angles[0] != angles[1] and fields.varying.keys() & keys:
        # Half a turn of one face alone keeps its director, but changes the twist.
        name = f"the twist from {' to '.join(keys)}{fields.copy.label}"
        fields.varying[name] = Source(name, lambda x: upper.angle(x) - lower.angle(x))
    return lower, upper, through[1]


def _with_face(tables: Tables, name: str) -> Tables:
    """The tables with their faces.

    A face comes before its table, but after any table that overrides that.
    """
    ordered: list[tuple[str, schema.Face]] = []
    for key, table in tables:
        if face := getattr(table, name, None):
            ordered.append((f"{key}.{name}", face))
        ordered.append((key, table))
    return ordered


def _face(tables: Tables, key: str, fields: Fields, drawn_angle: Field | None) -> Face:
    angle, actuation = _first(tables, schema.ANGLE_KEYS), _first(tables, schema.ACTUATION_KEYS)
    s0 = _s0(tables, fields, directed=bool(angle or drawn_angle))
    if actuation is None:
        raise InputError("needs s or stretch, here or in [material]", key=key)
    given = fields.of(*actuation)

    def from_stretch(points: Floats) -> Floats:
        return given(points) ** 3 * (s0(points) + 1) - 1

    is_stretch = quantity(actuation[0]) == "stretch"
    s = from_stretch if is_stretch else given
    swell = _swell(tables, fields, s, s0)

    responds = bool(getattr(actuation[1], "stimuli", None))

    def no_angle(points: Floats) -> Floats:
        if responds or not np.allclose([s(points) - s0(points), swell(points) - 1], 0, atol=1e-12):
            keys = "angle_deg, angle_rad, angle_map or angle_paths"
            raise InputError(f"is actuated, so it needs {keys}", key=key)
        return np.zeros(len(points))

    director = fields.of(*angle) if angle else drawn_angle or no_angle
    return Face(director, s, s0, swell, is_stretch and not _first(tables, ["s0"]))


def _swell(tables: Tables, fields: Fields, s: Field, s0: Field) -> Field:
    """A part that declares itself idle does not take ``stretch_across`` from the defaults."""
    if (found := _first(tables, schema.ACROSS_KEYS)) is None:
        return uniform(1)
    across = fields.of(*found)
    inherited = _first(_up_to(tables, schema.ACTUATION_KEYS), schema.ACROSS_KEYS) is None

    def swell(points: Floats) -> Floats:
        lam = np.asarray(theory.stretch(s(points), s0(points)))
        return np.where(inherited & (np.abs(lam - 1) < 1e-12), 1, across(points) * np.sqrt(lam))

    return swell


def _s0(tables: Tables, fields: Fields, directed: bool) -> Field:
    """Order makes even an idle material anisotropic, so one with no director has none."""
    found = _first(tables, ["s0"])
    return fields.of(*found) if found else uniform(DEFAULT_S0 if directed else 0.0)


def _up_to(tables: Tables, names: Sequence[str]) -> Tables:
    """The tables as far as the first that gives one of these keys."""
    return tables[: 1 + next(k for k, table in enumerate(tables) if _first([table], names))]


def _first(tables: Tables, names: Sequence[str]) -> tuple[str, Any] | None:
    for key, table in tables:
        for name in names:
            if (value := getattr(table, name, None)) is not None:
                return f"{key}.{name}", value
    return None
