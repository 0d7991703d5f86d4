"""The derivative of the misfit by the pattern."""

import numpy as np
import pytest
import shapely

import lcn_dolfinx as lcn
from lcn_dolfinx.geometry.registration import Pose, Surface
from lcn_dolfinx.studies.inverse.forward import ForwardModel
from lcn_dolfinx.studies.inverse.gauss_newton import Fit
from lcn_dolfinx.studies.inverse.misfit import Misfit
from lcn_dolfinx.studies.inverse.pattern import Pattern, smooth_fit
from lcn_dolfinx.studies.inverse.process import Process
from lcn_dolfinx.studies.inverse.splines import Splines
from lcn_dolfinx.studies.inverse.target import Target

pytestmark = pytest.mark.serial


def bowl():
    """A paraboloid, finer than the sheet."""
    disc = lcn.Case(regions=[{"disc": {"radius": 1}, "s": 0, "s0": 0}], mesh={"h": 0.1})
    flat = lcn.solve(disc).shape
    x, y = flat.reference.T
    surface = Surface(np.c_[x, y, -0.3 * x**2 - 0.2 * y**2], flat.triangles)
    return Target(surface, surface, 1.0, 3.0, [])


def test_the_adjoint_gradient_passes_a_taylor_test_of_second_order():
    process = Process(0.7, 1.1, 1.0, 0.05, ("angle", "twist", "stretch"), 0.5, None)
    outline = shapely.Point(0, 0).buffer(1, quad_segs=64)
    splines = Splines.around(shapely.get_coordinates(outline), 0.4)
    x, y = (points := np.mgrid[-1:1:20j, -1:1:20j].reshape(2, -1).T).T
    fields = [smooth_fit(splines, points, v) for v in (-0.5 * x * y, 0.3 * x, 1 + 0.2 * y)]
    pattern = Pattern(process, outline, splines, np.array(fields), np.empty((0, 3)))
    target, way = bowl(), np.random.default_rng(0).normal(size=pattern.coefficients.size)

    with ForwardModel(pattern, 0.2) as forward:

        def misfit(step):
            forward.set_pattern(pattern.moved(step * way))
            assert forward.relax("far", 500, tol=1e-9)
            return forward.surface

        shape = misfit(0)
        start = Misfit(shape, target, Pose(np.eye(3), np.zeros(3)))
        # With its terms linearized, so that the test sees the sheet and not the target's facets.
        terms, slopes = start.linearized
        slope = Fit(forward, pattern, start, pattern.coefficients).gradient() @ way
        steps, remainders = 2e-3 / 2 ** np.arange(4), []
        for step in steps:
            moved = misfit(step).points
            moved = Pose.between(moved, shape.points)(moved)
            value = np.square(terms + slopes @ (moved - shape.points).ravel()).sum()
            remainders.append(abs(value - start.value - step * slope))
    assert remainders[-1] < 0.05 * abs(steps[-1] * slope)
    assert np.log2(np.divide(remainders[:-1], remainders[1:])) == pytest.approx(2, abs=0.1)
