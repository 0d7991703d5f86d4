"""Twist that leads a sheet from flat to the right shape.

The metric does not say which bumps go up, and the sheet decides that early. A twist prefers a
curvature from the start, so it tips each decision toward the shape whose torsion it has.
"""

from dataclasses import replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.curvature import second_forms
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.studies.inverse.pattern import Pattern, smooth_fit

SEED = 2.0
"""The multiple of the wanted shape's torsion that a twist starts with."""
SLIGHT = 0.01


def torsion(pattern: Pattern, shape: Shape) -> Floats:
    """The coefficients of the twist that prefers the shape's curvature, as far as a twist can."""
    process, centres = pattern.process, shape.reference[shape.triangles].mean(axis=1)
    values = pattern.values(centres)
    values[process.fields.index("twist")] = SLIGHT
    sample = process.sample(values)
    inverse = np.linalg.inv(sample.metric)
    unit = inverse @ np.asarray(sample.curvature) / (SLIGHT * process.thickness)
    # A material that is hardly actuated would need any amount.
    sizes = np.linalg.trace(unit @ unit)
    wanted = np.linalg.trace(unit @ inverse @ second_forms(shape)) / (sizes + sizes.mean() / 20)
    return smooth_fit(pattern.splines, centres, wanted)


def seeded(pattern: Pattern, wanted: Shape) -> Pattern:
    if "twist" not in pattern.process.fields:
        return pattern
    return _added(pattern, SEED * torsion(pattern, wanted))


def steered(pattern: Pattern, wanted: Shape, wrong: Shape) -> Pattern:
    """The pattern with a twist that lowers the energy of one shape against the other's."""
    return _added(pattern, SEED * torsion(pattern, wanted) - torsion(pattern, wrong))


def _added(pattern: Pattern, twist: Floats) -> Pattern:
    coefficients = pattern.coefficients.copy()
    coefficients[pattern.process.fields.index("twist")] += twist
    return replace(pattern, coefficients=coefficients)
