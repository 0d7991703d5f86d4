"""The short cuts past SciPy give its answers."""

import numpy as np
import pytest
from analytic_shapes import saddle
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lcn_dolfinx.geometry import transfer
from lcn_dolfinx.geometry.triangulation import components

pytestmark = pytest.mark.one_rank


@pytest.mark.parametrize("links", [0, 100, 500, 3000])
def test_components_are_numbered_as_scipy_does(links):
    first, second = np.random.default_rng(links).integers(1000, size=(2, links))
    graph = coo_array((np.ones(links), (first, second)), shape=(1000, 1000))
    expected = connected_components(graph, directed=False)[1]
    np.testing.assert_array_equal(components(1000, first, second), expected)


def test_positions_are_the_same_with_and_without_a_tree(monkeypatch):
    shape = saddle()
    points = 1.2 * shape.reference + np.random.default_rng(0).normal(0, 0.01, shape.reference.shape)
    monkeypatch.setattr(transfer, "FEW_PAIRS", np.inf)
    without = transfer.positions(shape, points)
    monkeypatch.setattr(transfer, "FEW_PAIRS", 0)
    np.testing.assert_allclose(transfer.positions(shape, points), without, atol=1e-12)
