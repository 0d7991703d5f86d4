"""Coarser meshes of a case, from the coarsest that shows its pattern."""

from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.design import copies
from lcn_dolfinx.geometry.triangulation import Triangulation, border_edges, twins
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.solvers import tuning


class Level(NamedTuple):
    """One mesh, and the case's parameters on it."""

    assembler: Assembler
    goal: Parameters

    @property
    def mesh(self) -> Triangulation:
        return self.goal.meshed.mesh


class MeshHierarchy(ExitStack):
    """Holds one `level` at a time. The `top` is the model's own."""

    def __init__(self, top: Level) -> None:
        super().__init__()
        self.top = self.level = top
        self._scale = coarsest_scale(top.goal.meshed)
        self._build()

    @property
    def at_top(self) -> bool:
        return self.level is self.top

    def refine(self, factor: float) -> None:
        """Go to a mesh that is finer by about this factor."""
        self._scale /= factor
        self._build()

    def _build(self) -> None:
        self.close()
        self.level, fine, comm = self.top, self.top.goal.meshed, self.top.assembler.comm
        if self._scale < tuning.LEAST_SCALE:
            return
        try:
            coarse = fine.rescaled(comm, self._scale)
        except InputError:
            # A support or a cut can be too small for a coarse mesh.
            return self.refine(tuning.RETRY_FACTOR)
        if len(coarse.mesh.triangles) < len(fine.mesh.triangles) / 2:
            goal = Parameters.of(coarse)
            self.level = Level(self.enter_context(Assembler(comm, goal)), goal)


def coarsest_scale(meshed: MeshedCase) -> float:
    """How many times as coarse a mesh may be, and still show the pattern and the outline."""
    mesh, spec = meshed.mesh, meshed.spec
    if spec.mesh.file:
        return 1.0
    parts = len(np.unique(mesh.cell_data["region"])) + len(mesh.creases)
    repeats = [cut.repeat for cut in spec.cuts] + [hole.repeat for hole in spec.holes]
    parts += sum(map(len, map(copies, repeats)))
    fewest = max(tuning.FEWEST_CELLS, tuning.CELLS_PER_PART * parts)
    border = np.linalg.norm(np.diff(mesh.points[border_edges(mesh.triangles)], axis=1), axis=2)
    across = 2 * mesh.areas.sum() / border.sum() / np.median(border)
    curls = np.any(mesh.cell_data.get("curvature", 1)) or spec.has_stimulus
    return min(
        (len(mesh.triangles) / fewest) ** 0.5,
        across / (tuning.CELLS_ACROSS_A_STRIP if curls else tuning.CELLS_ACROSS_A_PLAIN_STRIP),
        tuning.LARGEST_TURN / _turn(mesh),
    )


def _turn(mesh: Triangulation) -> float:
    twin, data = twins(mesh.triangles), mesh.cell_data
    here, there = np.flatnonzero(twin >= 0) // 3, twin[twin >= 0] // 3
    cosines = np.abs(np.vecdot(data["director"][here], data["director"][there])).clip(max=1)
    turns = np.arccos(cosines)[data["region"][here] == data["region"][there]]
    return max(turns.sum() / max(len(turns), 1), 1e-9)
