"""The coarser meshes of a case."""

import numpy as np
import pytest
from helpers import COMM, ROOT, solve

import lcn_dolfinx as lcn
from lcn_dolfinx.mechanics.meshed_case import prepare
from lcn_dolfinx.simulation.hierarchy import (
    CELLS_ACROSS_A_STRIP,
    FEWEST_CELLS,
    LARGEST_TURN,
    Level,
    MeshHierarchy,
    coarsest_scale,
)
from lcn_dolfinx.solvers.continuation import Continuation
from tests.references.family import rectangle


def sheet(length, width, h, angle=0, **tables):
    region = {"polygon": rectangle(length, width), "stretch": 0.9, "angle_rad": angle}
    return lcn.Case(regions=[region], mesh={"h": h}, **tables)


def test_the_levels_pose_one_problem_and_end_at_the_models_own_mesh():
    with lcn.Model(sheet(1, 1, 0.015)) as model:
        top, levels = Level(model.assembler, model.parameters()), []
        with MeshHierarchy(top) as meshes:
            while not meshes.at_top:
                levels.append(meshes.level.goal.meshed)
                meshes.refine(2)
    cells = [len(level.mesh.triangles) for level in levels]
    assert cells == pytest.approx(FEWEST_CELLS * np.array([1, 4]), rel=0.25)
    assert [level.c_r * level.h**2 for level in levels] == pytest.approx([0.015**2] * 2)


@pytest.mark.parametrize(
    ("case", "scale"),
    [
        (sheet(20, 0.6, 0.1), 0.6 * 20 / 20.6 / 0.1 / CELLS_ACROSS_A_STRIP),
        # Neighbours lie h/√3 apart, in all directions.
        (sheet(1, 1, 0.02, "20 * x"), LARGEST_TURN / (20 * 0.02 / 3**0.5 * 2 / np.pi)),
        (lcn.load(ROOT / "tests/data/lifted-square-32.toml"), 1),
    ],
    ids=["strip", "pattern", "file"],
)
def test_no_level_is_too_coarse_for_the_sheet(case, scale):
    assert coarsest_scale(prepare(case)) == pytest.approx(scale, rel=0.1)


def test_one_rank_follows_the_path_of_a_small_sheet(monkeypatch):
    sizes, advance = set(), Continuation.advance
    monkeypatch.setattr(
        Continuation, "advance", lambda path: sizes.add(path.objective.comm.size) or advance(path)
    )
    assert solve("plate-cone", 0.3).converged and set().union(*COMM.allgather(sizes)) == {1}
