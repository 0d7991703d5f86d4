"""MPI has about two thousand communicators, and a mesh with its spaces takes dozens."""

import gc
import weakref

import pytest
from helpers import solve

from lcn_dolfinx.mesh.layout import Layout


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("plate-cone", {"loads": {"floor": 0}}),
        ("cone", {"initial": None}),
        ("pyramid", {"solver__method": "flow"}),
    ],
)
@pytest.mark.one_rank
def test_a_solve_frees_its_meshes_without_the_garbage_collector(name, changes, monkeypatch):
    meshes, build = [], Layout.__init__

    def recorded(self, *arguments):
        build(self, *arguments)
        meshes.append(weakref.ref(self.mesh))

    monkeypatch.setattr(Layout, "__init__", recorded)
    solve(name, 0.3, **changes)  # a compilation leaves cycles of UFL's own
    meshes.clear()
    gc.disable()
    try:
        solve(name, 0.3, **changes)
        assert meshes and not any(mesh() for mesh in meshes)
    finally:
        gc.enable()
