"""Patterns whose every line and face has a name of its own."""

import numpy as np
import pytest
from helpers import lengths

import lcn_dolfinx as lcn
from lcn_dolfinx.mechanics.meshed_case import prepare
from tests.references.drawings import write_grid


@pytest.mark.parametrize("source", ["svg", "fold", "creases"])
def test_each_crease_and_region_gets_its_own_part(source, tmp_path):
    mesh = prepare(lcn.load(write_grid(tmp_path, 5, source, regions=True))).mesh
    assert [lengths(mesh, edges).sum() for _, edges in mesh.creases] == pytest.approx([1] * 40)
    for crease, edges in mesh.creases:
        np.testing.assert_allclose(mesh.points[edges].mean(axis=(0, 1)), crease.points.mean(axis=0))
    np.testing.assert_array_equal(mesh.cell_data["region"], np.floor(mesh.centroids) @ [5, 1])


def test_vertices_on_creases_are_numbered_first(tmp_path):
    """As in the meshes that checkpoints hold."""
    mesh = prepare(lcn.load(write_grid(tmp_path, 3))).mesh
    on_creases = np.unique(mesh.crease_edges)
    np.testing.assert_array_equal(on_creases, np.arange(len(on_creases)))
