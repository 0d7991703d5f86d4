"""The energy that goes into a moving sheet, and where it stays.

Each part is summed from its own forces, so what is left over shows the error of the steps.
"""

from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.surface import face_normals
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.simulation.motion.multistep import Instant
from lcn_dolfinx.simulation.readings import contact_forces

ROUNDING = 1e-6


class EnergyBalance(NamedTuple):
    """Sums from the start, and what the trapezoidal rule needs of the last instant.

    Attributes:
        first: The energy at the start.
        work: Done by the stimulus, and by the loads, supports and obstacles as they change.
        dissipated: By drag, viscosity and friction.
        power: Of drag and viscosity.
        forces: The derivatives of the energy by the `_settings`.
        lowest, fastest: The least that has been left over, and the most kinetic energy. They are
            kept only where impacts may happen.
    """

    first: float
    work: float
    dissipated: float
    power: float
    forces: Floats
    lowest: float = 0.0
    fastest: float = 0.0

    @classmethod
    def opened(cls, assembler: Assembler, energy: float, points: Floats) -> "EnergyBalance":
        return cls(energy, 0.0, 0.0, 0.0, _forces(assembler, points))

    def after(
        self,
        assembler: Assembler,
        before: Parameters,
        last: Instant,
        now: Instant,
        factor: float,
        worn: float,
    ) -> "EnergyBalance":
        """A step from `before` to the assembler's present state.

        `factor` is its `Rule`'s, and `worn` what had been `rubbed` when it began.
        """
        goal, unit = assembler.parameters, assembler.energy.unit
        mesh, time = goal.meshed.mesh, goal.case.spec.time
        assert time
        forces, work = self.forces, 0.0
        if goal.case.spec.scope.timed:
            forces = _forces(assembler, now.points)
            # A checkpoint of release 0.3.0 lacks the couples of its clamps.
            earlier = self.forces if len(self.forces) == len(forces) else forces
            work += float((earlier + forces) @ (_settings(goal) - _settings(before))) / 2
        if now.strain.size and not goal.material.equals(before.material):
            work += float(_actuation(before.material, goal.material, last, now) @ mesh.areas)
        power = time.drag * float(mesh.vertex_areas() @ np.vecdot(now.velocity, now.velocity))
        if assembler.section and goal.creep:
            power += (
                2 * factor * unit * assembler.comm.allreduce(assembler.section.viscous_energy())
            )
        lost = (now.time - last.time) * (power + self.power) / 2
        return self._replace(
            work=self.work + work,
            dissipated=self.dissipated + lost + rubbed(assembler, now.points) - worn,
            power=power,
            forces=forces,
        )

    def audited(
        self, energy: float, kinetic: float, tolerance: float
    ) -> tuple["EnergyBalance", bool]:
        """The balance brought up to date, and whether the steps have clearly gained energy."""
        left, fastest = self.columns(energy, kinetic)["energy_balance"], max(self.fastest, kinetic)
        allowed = 2 * tolerance * (fastest + abs(self.work) / 10) + ROUNDING * abs(energy)
        gains = left - self.lowest > allowed
        return self._replace(
            lowest=left if gains else min(self.lowest, left), fastest=fastest
        ), gains

    def columns(self, energy: float, kinetic: float) -> dict[str, float]:
        left = energy - self.first + kinetic + self.dissipated - self.work
        parts = {"kinetic_energy": kinetic, "work_done": self.work, "dissipated": self.dissipated}
        return {name: float(value) for name, value in (parts | {"energy_balance": left}).items()}


def rubbed(assembler: Assembler, points: Floats) -> float:
    """The work against friction, from any origin."""
    return (
        assembler.energy.unit * assembler.contact.dissipation(points) if assembler.contact else 0.0
    )


def _actuation(before: Sample, after: Sample, last: Instant, now: Instant) -> Floats:
    """The work per area. A section's energy counts from that of its preferred strain."""
    ends = [instant.strain.swapaxes(0, 1) for instant in (last, now)]
    moved, asked = np.abs(ends[1] - ends[0]).sum(axis=(1, 2))
    if moved < asked / 10:  # a jump, which the sheet has had no time to follow
        held = [np.array([ends[0][0], strains[1]]) for strains in ends]
        first, second = (before.energy_toward(after, k, strains) for k, strains in enumerate(held))
        return np.subtract(*(second - first))
    # The slopes at both ends, by complex steps.
    slopes = [before.energy_toward(after, k + 1e-30j, s).imag / 1e-30 for k, s in enumerate(ends)]
    return np.subtract(*np.mean(slopes, axis=0))


def _settings(values: Parameters) -> Floats:
    """All numbers that the time may change but the material."""
    plates = np.nan_to_num([values.floor, values.ceiling], posinf=0, neginf=0)
    bodies = [[*body.centre, body.radius] for body in values.obstacles]
    loads = values.forces + values.gravity, values.springs, values.pressure, values.weight
    parts = *loads, values.grips.points, plates, bodies
    return np.concatenate([np.ravel(part) for part in parts])


def _forces(assembler: Assembler, points: Floats) -> Floats:
    goal, unit, walls = assembler.parameters, assembler.energy.unit, assembler.energy.walls
    mesh, rig = goal.meshed.mesh, goal.meshed.rig
    moves, reactions = points - mesh.flat, np.zeros((0, 3))
    volume = face_normals(points, mesh.triangles)[:, 2] / 2 @ moves[mesh.triangles, 2].mean(axis=1)
    lift = walls.ceiling - goal.flat_height if walls and goal.weight else 0.0
    if rig.supports:
        owned = assembler.problem.objective.reactions().reshape(-1, 3)
        whole = assembler.layout.gather_nodes(owned, assembler.energy.sheet.space)
        # A clamp's couple works through its two handles.
        arms = goal.grips.arms
        pulls = np.cross(assembler.clamp_couples(), arms) / np.vecdot(arms, arms)[:, None]
        reactions = np.vstack([unit * whole[rig.supported], np.c_[pulls, -pulls].reshape(-1, 3)])
    pushes = contact_forces(assembler, points[:, 2])
    plates = [
        pushes.get("floor", 0.0) - goal.weight * (goal.flat_height == goal.floor),
        -pushes.get("ceiling", 0.0),
    ]
    found = assembler.contact.forces(points) if assembler.contact and goal.obstacles else {}
    bodies = [unit * np.append(-sum(found[b.name][:2]), found[b.name][2]) for b in goal.obstacles]
    parts = -moves, moves**2 / 2, volume, lift, reactions, plates, bodies
    return np.concatenate([np.ravel(part) for part in parts])
