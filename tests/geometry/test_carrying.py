"""Carrying a shape to a finer mesh, and laying it on a floor."""

import numpy as np
import pytest
from analytic_shapes import grid, sheet
from scipy.spatial.transform import Rotation

from lcn_dolfinx.geometry.resting_pose import laid_down
from lcn_dolfinx.geometry.transfer import smooth_transfer, transfer
from lcn_dolfinx.geometry.triangulation import Triangulation

pytestmark = pytest.mark.one_rank


def test_a_parabola_is_carried_over_exactly_away_from_the_border():
    def bowl(points):
        return np.c_[points, points[:, 0] ** 2 + points[:, 0] * points[:, 1]]

    (points, triangles), fine = grid(8, 8), Triangulation(*grid(21, 21))
    shape, inner = (
        sheet(points, triangles, bowl(points)),
        np.abs(fine.points - 0.5).max(axis=1) < 0.37,
    )
    assert np.allclose(smooth_transfer(shape, fine)[inner], bowl(fine.points)[inner])
    assert not np.allclose(transfer(shape, fine)[inner], bowl(fine.points)[inner], atol=1e-3)


@pytest.mark.parametrize(("tilt", "height"), [(0.3, 2), (0.6, 1)])
def test_a_box_falls_back_or_topples(tilt, height):
    """A box 1 × 1 × 2 topples beyond atan(1/2) = 0.46."""
    box = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 2)], dtype=float)
    lying = laid_down(Rotation.from_rotvec([tilt, 0.05, 0]).apply(box), np.ones(8))
    assert np.sort(lying[:, 2]) == pytest.approx([0] * 4 + [height] * 4, abs=1e-9)
    assert np.linalg.norm(lying[0] - lying[-1]) == pytest.approx(6**0.5)
