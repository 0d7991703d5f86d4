"""Keeps a step from running into walls that the factored Hessian has not met."""

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats
from lcn_dolfinx.solvers import tuning
from lcn_dolfinx.solvers.linear_algebra import Operator
from lcn_dolfinx.solvers.objective import Objective
from lcn_dolfinx.solvers.weight import Bearing


class NewContacts:
    """Adds the springs of further nodes to one factor, as a correction of low rank.

    Without them, the line search would stop at each node that arrives at a wall.
    """

    def __init__(self, objective: Objective, x: Floats, bearing: Bearing, added: Floats) -> None:
        """The factor is that of the Hessian at x, with springs `added` or taken away."""
        self._objective, self._bearing = objective, bearing
        self._known = np.where(added == 0, self._touching(x), added > 0)
        self._nodes: list[tuple[int, int, float]] = []  # rank, node and side
        self._responses = np.empty((0, len(x)))

    @property
    def is_full(self) -> bool:
        return len(self._nodes) == tuning.MAX_NEW_CONTACTS

    def _touching(self, x: Floats) -> Bools:
        z, walls = x[2::3], self._objective.energy.walls
        return (z < float(walls.floor)) | (z > float(walls.ceiling)) if walls else z > np.inf

    def _depths(self, x: Floats) -> Floats:
        """How far each owned node is above the ceiling, or with a minus below the floor."""
        z, walls = x[2::3], self._objective.energy.walls
        if walls is None:
            return 0 * z
        over, under = z - self._bearing.ceiling(x), float(walls.floor) - z
        return np.where(over > under, np.maximum(over, 0), -np.maximum(under, 0))

    def missing(self, x: Floats) -> float:
        """The energy, at x, of the springs that the factor lacks."""
        if (walls := self._objective.energy.walls) is None:
            return 0.0
        squares = np.square(self._depths(x)[~self._known]).sum()
        return walls.spring / 2 * self._objective.space.total(squares)

    def clear(self, x: Floats, slight: float, solve: Operator) -> Floats:
        """The nearest state, as the Hessian measures, with the new springs in balance.

        Springs with less energy than `slight` are left to the next step. `solve` has the factor.
        """
        objective, comm = self._objective, self._objective.comm
        if (walls := objective.energy.walls) is None:
            return x
        while True:
            cleared = self._balanced(x)
            depth = np.where(self._known, 0, self._depths(cleared))
            depth[[node for rank, node, _ in self._nodes if rank == comm.rank]] = 0
            node = int(np.abs(depth := np.append(depth, 0)).argmax())
            size, rank, node, side = max(
                comm.allgather((abs(depth[node]), comm.rank, node, np.sign(depth[node])))
            )
            if walls.spring * size**2 / 2 <= slight or self.is_full:
                return cleared
            push = np.zeros_like(x)
            if rank == comm.rank:
                push[3 * node + 2] = side
            if side > 0 and self._bearing.stiffness:
                push -= self._bearing.mean
            self._nodes.append((rank, node, side))
            self._responses = np.vstack([self._responses, solve(push)])

    def _balanced(self, x: Floats) -> Floats:
        walls, comm = self._objective.energy.walls, self._objective.comm
        if not (walls and self._nodes):
            return x
        rows, bearing = np.zeros((len(self._nodes), len(self._nodes) + 1)), self._bearing
        ceiling = bearing.ceiling(x)
        for row, (rank, node, side) in zip(rows, self._nodes, strict=True):
            if rank == comm.rank:
                wall = ceiling if side > 0 else float(walls.floor)
                row[:] = side * np.append(self._responses[:, 3 * node + 2], x[3 * node + 2] - wall)
        if bearing.stiffness:
            # What a new spring bears, it takes off the old ones, so the ceiling rises.
            upper = np.array([side > 0 for *_, side in self._nodes])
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
