"""Checks a case's tables, and words what is wrong with them."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.case.curves import Curve
from lcn_dolfinx.case.formula import RESERVED, STIMULI
from lcn_dolfinx.case.measured_curves import measured_curve
from lcn_dolfinx.case.quantities import implied_units
from lcn_dolfinx.case.schema import (
    ACROSS_KEYS,
    TWIST_KEYS,
    Fold,
    Function,
    Heat,
    Material,
    Sheet,
    Tables,
    Units,
    quantity_at,
)
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.case.values import dotted

WORDING = {
    "missing": "is required",
    "tuple_type": "must be a list; write a list of tables as [[name]]",
    "list_type": "must be a list",
    "dict_type": "must be a table",
}

PLATE_KEYS = (
    "top",
    "bottom",
    *TWIST_KEYS,
    *ACROSS_KEYS,
    "shear_modulus",
    "density",
    "poisson",
    "penetration",
    "response_time",
)
TIMED_TABLES = ("loads", "supports", "contact", "lights", "heat")


def validate(data: dict[str, Any], folder: Path = Path()) -> Tables:
    for name, field in Tables.model_fields.items():
        for key in data.keys() & getattr(field.annotation, "model_fields", {}).keys():
            if key not in Tables.model_fields:
                raise InputError(f"unknown key; did you mean '{name}.{key}'?", key=key)
    scope = scope_of(data, folder)
    spec = _with_sheet(_checked(Tables, data | {"parameters": scope.parameters}, scope))
    spec._scope = scope
    for key, bounds in dotted(data["fit"].get("vary", {})).items() if spec.fit else ():
        with blame(key=f"fit.vary.{key}"):
            scope.plain(bounds, scope.quantities.get(key) or quantity_at(key.split(".")))
    _check_model(spec)
    _check_rig(spec)
    _check_mesh(spec)
    _check_heat(spec)
    return spec


def at_time(spec: Tables, data: dict[str, Any], time: float) -> Tables:
    """The tables with the loads, supports, obstacles, lights and heat of that time."""
    scope = replace(spec.scope, stimuli=spec.scope.stimuli | {"time": time}, timed=[])
    given = {name: data[name] for name in TIMED_TABLES if name in data}
    try:
        tables = _checked(Tables, given, scope)
    except InputError as error:
        raise InputError(f"{error.cause} at time {time:g}", key=error.key) from None
    later = spec.model_copy(update={name: getattr(tables, name) for name in given})
    later._scope = replace(scope, timed=spec.scope.timed)
    return later


def _checked[T: BaseModel](table: type[T], data: Any, scope: Scope, *path: str) -> T:
    try:
        return table.model_validate(data, context=scope)
    except ValidationError as failure:
        error = failure.errors()[0]
        raise _reword(error | {"loc": (*path, *error["loc"])}) from None


def scope_of(data: dict[str, Any], folder: Path) -> Scope:
    """A parameter may call a curve, and a curve may use parameters, so each comes when it can."""
    parameters, curves = (data.get(key, {}) for key in ("parameters", "curves"))
    for key, table in (("parameters", parameters), ("curves", curves)):
        if not isinstance(table, dict):
            raise InputError("must be a table", key=key)
        taken = RESERVED | ({*STIMULI, *parameters, "e", "z", "t"} if key == "curves" else set())
        for name in table:
            if name in taken or not name.isidentifier():
                cause = "this name cannot be used in formulas: choose another"
                raise InputError(cause, key=f"{key}.{name}")
    scope = Scope(folder, units_of(data), sources=parameters)
    for name, source in parameters.items():
        for called in curves.keys() - scope.curves.keys():
            if re.search(rf"\b{called}\b", str(source)):
                scope.curves[called] = _curve(called, curves[called], scope)
        with blame(key=f"parameters.{name}"):
            scope.parameters[name] = scope.parse(source).value()
    scope.curves |= {k: _curve(k, v, scope) for k, v in curves.items() if k not in scope.curves}
    scope.stimuli["time"] = 0.0
    if "heat" in data:
        scope.stimuli["temperature"] = _checked(Heat, data["heat"], scope, "heat").ambient
    if data.get("lights"):
        scope.stimuli["light"] = 0.0
    return scope


def units_of(data: dict[str, Any]) -> UnitSystem:
    if "units" not in data:
        return UnitSystem()
    given = _checked(Units, data["units"], Scope(), "units").model_dump(exclude_none=True)
    return UnitSystem(**implied_units(data) | given)


def _curve(name: str, data: Any, scope: Scope) -> Curve:
    table = _checked(Function, data, scope, "curves", name)
    with blame(key=f"curves.{name}"):
        if table.file is None:
            return Curve(name, np.array(table.points), table.periodic)
        return measured_curve(name, table)


def _reword(error: Any) -> InputError:
    path, reason = list(error["loc"]), error.get("ctx", {}).get("error")
    if isinstance(reason, InputError):
        path, cause = [*path, reason.key] if reason.key else path, reason.cause
    elif error["type"] == "missing" and isinstance(path[-1], int):
        path, cause = path[:-1], "has too few numbers"
    elif not (cause := WORDING.get(error["type"], "")):
        cause = error["msg"].replace("Input should", "must").replace(" after validation", "")
        cause = cause.replace("Tuple should", "must").replace("List should", "must")
        if isinstance(error["input"], str | int | float):
            cause += f", not {error['input']!r:.60}"
    return InputError(cause, key=".".join(map(str, path)))


def _materials(spec: Tables) -> dict[str, Material]:
    return {"material": spec.material} | {f"regions.{k}": r for k, r in enumerate(spec.regions)}


def _with_sheet(spec: Tables) -> Tables:
    """A thickness anywhere selects the plate model."""
    if any(material.thickness or material.layers for material in _materials(spec).values()):
        if "regularization" in spec.model_fields_set:
            raise InputError("is for the membrane, which has no thickness", key="regularization")
        return spec.model_copy(update={"sheet": spec.sheet or Sheet()})
    if spec.sheet and spec.sheet.thickness is None:
        raise InputError("is required", key="sheet.thickness")
    return spec


def _check_model(spec: Tables) -> None:
    """Refuse the keys that the chosen model would ignore."""
    folds: dict[str, Fold] = {f"creases.{k}": crease for k, crease in enumerate(spec.creases)}
    folds |= {"drawing": spec.drawing} if spec.drawing else {}
    for key, fold in folds.items():
        if spec.sheet and fold.c_r:
            raise InputError(
                "belongs to the membrane; with [sheet], use stiffness", key=f"{key}.c_r"
            )
        if fold.rest_angle_deg and not fold.stiffness:
            raise InputError("has no effect without a stiffness", key=f"{key}.rest_angle_deg")
    if spec.sheet:
        return
    plate_only = [f"{key}.stiffness" for key, fold in folds.items() if fold.stiffness]
    plate_only += [
        f"mesh.{key}" for key in ("lengths", "tolerance") if key in spec.mesh.model_fields_set
    ]
    plate_only += [f"loads.{key}" for key in sorted(spec.loads.model_fields_set)]
    plate_only += [f"contact.{key}" for key, value in spec.contact if value]
    plate_only += ["lights"] * bool(spec.lights) + ["heat.convection"] * spec.conducts_heat
    plate_only += ["time"] * bool(spec.time)
    plate_only += [f"supports.{k}.kind" for k, s in enumerate(spec.supports) if s.kind == "clamped"]
    for key, material in _materials(spec).items():
        plate_only += [f"{key}.{name}" for name in PLATE_KEYS if getattr(material, name)]
    if plate_only:
        raise InputError("needs the plate model: give [sheet] thickness", key=plate_only[0])


def _check_rig(spec: Tables) -> None:
    for k, support in enumerate(spec.supports):
        for axis in "xyz":
            if getattr(support, axis) and axis not in support.fix:
                raise InputError(
                    f"has no effect unless fix has '{axis}'", key=f"supports.{k}.{axis}"
                )
    for k, probe in enumerate(spec.probes):
        if len(probe.side or ()) > (2 if probe.between else 1):
            raise InputError("has more points than the probe", key=f"probes.{k}.side")
    # These three all give a study columns of forces.
    for lists in (("supports", "loads.springs", "contact.obstacles"), ("probes",)):
        seen: dict[str, str] = {}
        for path in lists:
            if path == "contact.obstacles":
                seen |= {name: f"the {name}" for name in ("floor", "ceiling", "weight")}
            for key, name, _ in spec.named(path):
                if seen.setdefault(name, key) != key:
                    raise InputError(f"'{name}' is the name of {seen[name]} too", key=f"{key}.name")


def _check_heat(spec: Tables) -> None:
    if (heat := spec.heat) is None:
        return
    if heat.convection is None and (more := sorted(heat.model_fields_set - {"ambient"})):
        raise InputError(f"is required with heat.{more[0]}", key="heat.convection")
    if heat.floor and spec.loads.floor is None:
        raise InputError("needs loads.floor", key="heat.floor")


def _check_mesh(spec: Tables) -> None:
    if (file := spec.mesh.file) is None:
        if spec.mesh.facet_file:
            raise InputError("needs mesh.file", key="mesh.facet_file")
        return
    drawn = {"drawing": spec.drawing, "holes": spec.holes, "mesh.h_crease": spec.mesh.h_crease}
    if file.suffix.lower() != ".geo":
        drawn["mesh.h"] = spec.mesh.h
    for key, value in drawn.items():
        if value:
            raise InputError(f"cannot apply to the mesh from {file.name}", key=key)
