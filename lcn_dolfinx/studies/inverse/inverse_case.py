"""Checks an inverse case, and puts it in the target's unit."""

import numpy as np

from lcn_dolfinx import theory
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.fields import Fields
from lcn_dolfinx.case.material_keys import build_material
from lcn_dolfinx.studies.inverse.pattern_case import KEPT
from lcn_dolfinx.studies.inverse.process import Process
from lcn_dolfinx.studies.inverse.target import Target, load_target

MATERIAL = ("s", "stretch", "s0", "stretch_across", "thickness", "shear_modulus", "density")
THICKEST, THINNEST = 0.3, 1e-4
"""The limits of the thickness, against the radius of a disc with the target's area."""


def pose(case: Case, target: Target | None = None) -> tuple[Target, Process]:
    """The target and the process of an inverse case.

    `target` is the case's own, if that is loaded already.
    """
    spec, table = case.spec, case.spec.inverse
    with blame(case.source):
        if spec.target is None:
            raise InputError("is required: give a file, or z over an outline", key="target")
        if spec.sheet is None:
            raise InputError("is required", key="sheet.thickness")
        _check_keys(case)
        along, across, s0, thickness, ends_isotropic = _material(spec)
        target = target or load_target(spec.target)
        if not THINNEST <= thickness / target.length <= THICKEST:
            width = target.length * np.ptp(target.surface.points, axis=0).max()
            cause = f"{thickness:g} does not suit a target {width:.4g} wide: set target.width"
            raise InputError(cause, key="sheet.thickness")
    fields = ("angle", *(name for name in ("twist", "stretch") if name in table.vary))
    radius = table.min_radius and table.min_radius / target.length
    twist = float(np.radians(table.max_twist_deg))
    thickness /= target.length
    return target, Process(along, across, s0, thickness, fields, twist, radius, ends_isotropic)


def _check_keys(case: Case) -> None:
    spec = case.spec
    others = [key for key in case.data if key not in (*KEPT, "title", "target", "inverse")]
    others += [f"material.{key}" for key in sorted(spec.material.model_fields_set - {*MATERIAL})]
    others += [f"mesh.{key}" for key in sorted(spec.mesh.model_fields_set - {"h", "max_cells"})]
    if others:
        raise InputError("has no place in an inverse case: the design is found", key=others[0])
    for name in MATERIAL:
        if (formula := getattr(spec.material, name)) and not formula.constant:
            raise InputError("must be one number for the whole sheet", key=f"material.{name}")
    if "max_twist_deg" in spec.inverse.model_fields_set and "twist" not in spec.inverse.vary:
        raise InputError("has no effect unless vary has 'twist'", key="inverse.max_twist_deg")
    if not (spec.material.s or spec.material.stretch):
        raise InputError("is required", key="material.stretch")


def _material(spec: schema.Tables) -> tuple[float, float, float, float, bool]:
    tables, point = [("material", spec.material)], np.zeros((1, 2))
    (layer,) = build_material(tables, spec.sheet, Fields({}), lambda x: x[:, 0]).layers
    _, s, s0, swell = layer.bottom.sample(point)[:, 0].tolist()
    along = float(theory.stretch(s, s0))
    across = swell / along**0.5
    if abs(along / across - 1) < 1e-4:
        raise InputError(
            "is the same along and across, so no pattern bends it", key="material.stretch"
        )
    return along, across, s0, float(layer.thickness(point)[0]), layer.bottom.ends_isotropic
