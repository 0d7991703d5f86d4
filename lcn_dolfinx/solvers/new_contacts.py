"""Keeps a step from running into walls that the factored Hessian has not met."""

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.solvers.energy import CEILING, Walls
from lcn_dolfinx.solvers.linear_algebra import Operator
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.weight import Bearing

MAX_NEW_CONTACTS = 16
"""The most springs that are added to one factor. Each costs a back-substitution."""


class NewContacts:
    """Adds the springs of further nodes to one factor, as a correction of low rank.

    Without them, the line search would stop at each node that arrives at a wall.
    """

    def __init__(self, objective: Objective, x: Floats, bearing: Bearing) -> None:
        """The factor is that of the Hessian at x."""
        self._objective, self._bearing, self._walls = objective, bearing, objective.energy.walls
        self._springs: list[tuple[int, int, int]] = []  # rank, wall and node
        self._responses = np.empty((0, len(x)))
        if self._walls:
            self._known = self._walls.depths(objective.flat + x.reshape(-1, 3)) > 0

    def clear(self, x: Floats, slight: float, solve: Operator) -> Floats:
        """The nearest state, as the Hessian measures, with the new springs in balance.

        Springs with less energy than `slight` are left to the next step. `solve` has the factor.
        """
        walls, comm = self._walls, self._objective.comm
        if walls is None:
            return x
        while True:
            cleared = self._balanced(x, walls) if self._springs else x
            # The last column is for a rank that has no nodes.
            depths = np.pad(
                np.where(self._known, 0, self._depths(cleared, walls)), [(0, 0), (0, 1)]
            )
            deepest = divmod(int(depths.argmax()), depths.shape[1])
            depth, rank, wall, node = max(comm.allgather((depths.max(), comm.rank, *deepest)))
            if walls.spring * depth**2 / 2 <= slight or len(self._springs) == MAX_NEW_CONTACTS:
                return cleared
            push = np.zeros_like(x)
            if rank == comm.rank:
                push[3 * node : 3 * node + 3] = -walls.normals.value[wall]
                self._known[wall, node] = True
            if wall == CEILING and self._bearing.stiffness:
                push -= self._bearing.mean
            self._springs.append((rank, wall, node))
            self._responses = np.vstack([self._responses, solve(push)])

    def _depths(self, x: Floats, walls: Walls) -> Floats:
        depths = walls.depths(self._objective.flat + x.reshape(-1, 3))
        depths[CEILING] = x[2::3] - self._bearing.ceiling(x)
        return depths

    def _balanced(self, x: Floats, walls: Walls) -> Floats:
        comm, bearing, depths = self._objective.comm, self._bearing, self._depths(x, walls)
        rows = np.zeros((len(self._springs), len(self._springs) + 1))
        for row, (rank, wall, node) in zip(rows, self._springs, strict=True):
            if rank == comm.rank:
                inward = -self._responses[:, 3 * node : 3 * node + 3] @ walls.normals.value[wall]
                row[:] = np.append(inward, depths[wall, node])
        if bearing.stiffness:
            # What a new spring bears, it takes off the old ones, so the ceiling rises.
            upper = np.array([wall == CEILING for _, wall, _ in self._springs])
            relief = upper / bearing.stiffness / comm.size
            rows[upper, :-1] += relief - self._responses @ bearing.mean
        rows = self._objective.space.total(rows)
        compliance, depth = rows[:, :-1] + np.eye(len(rows)) / walls.spring, rows[:, -1]
        # Pivoting: a spring that would pull is let go, and one that is passed comes in.
        touching, forces = depth > 0, np.zeros(len(rows))
        for _ in range(3 * len(rows)):
            forces[:] = 0
            forces[touching] = np.linalg.solve(compliance[touching][:, touching], depth[touching])
            wrong = np.where(touching, forces < 0, depth > compliance @ forces)
            if not wrong.any():
                break
            touching[wrong.argmax()] ^= True
        return x - np.maximum(forces, 0) @ self._responses
