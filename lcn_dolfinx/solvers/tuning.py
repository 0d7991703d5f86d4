"""The numbers that steer several solvers. One that a single module uses stands there.

They decide how soon a minimum is found, and which one. None is part of the energy. A tilt is the
turn of an edge, in radians. A gain is the fall of the energy as a share of it.
"""

ROUNDING = 4
"""The units in the last place within which two sums are the same."""
WORTHWHILE_ESCAPE = 1e-9
"""The gain, over the softness, below which a way off a saddle is only rounding."""
DECREASE = 1e-4
"""Wolfe's first constant, as usual for a quasi-Newton method."""
SOBOLEV_STEPS = 50
"""Steps before the first Hessian: about what a few of its factorizations cost."""
SHIFT_GROWTH = 8
"""The growth of a Hessian's shift from one try to the next. Each try costs a factorization."""
SOFT_SHIFT = 1e-3
"""A shift, over the softness, that hides the neutral modes but not those of bending."""
LEAST_STALE_TILT = 1e-3
"""A tilt on one factor that is never too much."""
EXACT_LOCAL = 1e-8
"""The tolerance of unknowns inside the cells where gradients are subtracted."""
ARC_TILT = 0.6
"""The most tilt for one step. Beyond it, corrections of second order no longer keep the lengths."""
PREDICTED_GAIN = 0.1
"""Stands for the gain of a prediction's arc, which is unknown."""
PATIENT_STEPS = 400
"""The most steps of a minimization on the way that has no shorter stride to fall back on."""
DRIFT = 0.35
"""The tilt away from the prediction at which a stride may have left the branch."""
