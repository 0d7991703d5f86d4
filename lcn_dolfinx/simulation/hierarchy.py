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

FEWEST_CELLS = 400
"""The fewest cells of a coarse mesh. Fewer save no time, since Python outweighs the arithmetic."""
CELLS_PER_PART = 24
"""The fewest cells for each region, crease, cut and hole, so that each can still bend."""
CELLS_ACROSS_A_STRIP, CELLS_ACROSS_A_PLAIN_STRIP = 3, 1.5
"""The cells that let a strip curve across its width, or twist if it has no curvature of its own."""
LARGEST_TURN = 0.2
"""The most that the director may turn between triangles, on average, for the pattern to show."""
LEAST_SCALE = 1.6
"""A mesh that is less coarse than this saves less than it costs to build."""
RETRY_FACTOR = 2
"""How much finer the next mesh is after one that failed."""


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
        if self._scale < LEAST_SCALE:
            return
        try:
            coarse = fine.rescaled(comm, self._scale)
        except InputError:
            # A support or a cut can be too small for a coarse mesh.
            return self.refine(RETRY_FACTOR)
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
    fewest = max(FEWEST_CELLS, CELLS_PER_PART * parts)
    border = np.linalg.norm(np.diff(mesh.points[border_edges(mesh.triangles)], axis=1), axis=2)
    across = 2 * mesh.areas.sum() / border.sum() / np.median(border)
    curls = np.any(mesh.cell_data.get("curvature", 1)) or spec.has_stimulus
    return min(
        (len(mesh.triangles) / fewest) ** 0.5,
        across / (CELLS_ACROSS_A_STRIP if curls else CELLS_ACROSS_A_PLAIN_STRIP),
        LARGEST_TURN / _turn(mesh),
    )


def _turn(mesh: Triangulation) -> float:
    twin, data = twins(mesh.triangles), mesh.cell_data
    here, there = np.flatnonzero(twin >= 0) // 3, twin[twin >= 0] // 3
    cosines = np.abs(np.vecdot(data["director"][here], data["director"][there])).clip(max=1)
    turns = np.arccos(cosines)[data["region"][here] == data["region"][there]]
    return max(turns.sum() / max(len(turns), 1), 1e-9)
