"""Closed forms and asymptotic profiles of the model, in NumPy.

Vectors and matrices take the last axes, and all leading axes broadcast. ``m`` is the unit director
in the flat sheet, ``s0`` and ``s`` are the order parameters before and after actuation, and ``lam``
is the stretch λ along the director.
"""

from lcn_dolfinx.theory.bending import (
    bending_density,
    bending_density_expanded,
    curvatures,
    thickness_offset,
)
from lcn_dolfinx.theory.bulk import bulk_density, distance_to_rotations, step_length
from lcn_dolfinx.theory.lifted import (
    cone_slope,
    lifted_director,
    lifted_scale,
    lifted_surface,
    pyramid_height,
)
from lcn_dolfinx.theory.profiles import PROFILES, profile, profile_director
from lcn_dolfinx.theory.stretching import (
    incompressible_extension,
    inextensible_gap,
    nondegeneracy_bounds,
    stretch,
    stretching_density,
    target_metric,
)

__all__ = [
    "PROFILES",
    "bending_density",
    "bending_density_expanded",
    "bulk_density",
    "cone_slope",
    "curvatures",
    "distance_to_rotations",
    "incompressible_extension",
    "inextensible_gap",
    "lifted_director",
    "lifted_scale",
    "lifted_surface",
    "nondegeneracy_bounds",
    "profile",
    "profile_director",
    "pyramid_height",
    "step_length",
    "stretch",
    "stretching_density",
    "target_metric",
    "thickness_offset",
]
