"""Estimates how much of a plate's result is due to its mesh.

The error of the forces and moments is recovered from their jumps. Its energy is what the triangles
have too much in stretching, and too little in bending. The derivative of that energy is a load, and
the sheet's answer to it is the error of the shape.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lcn_dolfinx.assembly.assembler import Assembler
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.recovery import Recovery
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import fold_angles

SLIGHT = 1e-3
"""Times the softness, the energy per area of a bend so slight that its error is no concern."""
LEAST_READING = 0.1
"""A smaller displacement than this share of the largest has its error measured against that."""
LONGEST_TILT = 0.5
"""Of the error of the shape. More than that is a drift along a neutral mode."""


@dataclass(frozen=True)
class MeshError:
    """Relative errors.

    Attributes:
        cells: The share of each triangle, which sum to the whole.
        stretching: That of the energy by the stretching alone.
        worst: The figure that it is largest in.
    """

    cells: Floats
    stretching: float
    worst: str

    @property
    def total(self) -> float:
        return float(self.cells.sum())


def estimate_error(assembler: Assembler, place: Callable[[Floats], Floats]) -> MeshError:
    """Of the present equilibrium. `place` puts points as the result will lie. Collective."""
    layout, energy, shape = assembler.layout, assembler.energy, assembler.shape()
    measures, recovery = assembler.measures, Recovery(shape)
    resultants = layout.gather_cells(measures.resultants())
    force, strain, moment, bend = np.split(recovery.errors(resultants[:, :12]), 4, axis=2)
    parts = np.abs([recovery.product(force, strain), recovery.product(moment, bend)]) / 2
    energies = measures.energies()
    # A sheet that has taken its preferred shape stores nothing, so that shape's own bending counts.
    scale = (abs(energies["stretching"]) + abs(energies["bending"])) / energy.unit
    scale = max(
        scale,
        float(recovery.areas @ resultants[:, 12]),
        SLIGHT * energy.softness * energy.sheet.area,
    )
    errors = {"energy": parts.sum(axis=1) / scale}

    problem = assembler.problem
    if problem.has_factor and errors["energy"].sum() > 1e-12:
        objective, hessian = problem.objective, problem.hessian
        loads = measures.error_loads(
            recovery.slope(force)[layout.cells], recovery.slope(bend)[layout.cells]
        )
        assert objective.dual
        pulls = loads[0][: objective.size], -hessian.force_of(loads[1][: objective.dual.size])
        changes = []
        for pull in pulls:
            pull[objective.held] = 0
            move = hessian.solve(pull)
            move *= min(1, LONGEST_TILT / objective.tilt(move))
            changes.append(layout.gather_nodes(move.reshape(-1, 3), energy.sheet.space))
        errors |= _of_readings(
            assembler,
            replace(shape, points=place(shape.points)),
            [replace(shape, points=place(shape.points + change / 100)) for change in changes],
        )
    worst = max(errors, key=lambda name: errors[name].sum())
    sums: Floats = np.max(list(errors.values()), axis=0)
    sums *= errors[worst].sum() / (sums.sum() or 1)
    cells = sums / np.maximum(parts.sum(axis=1), 1e-300) @ parts
    return MeshError(cells + _faceting(shape, recovery.areas), float(errors["energy"][0]), worst)


def _of_readings(assembler: Assembler, shape: Shape, nudged: list[Shape]) -> dict[str, Floats]:
    """The relative change of each reading, for shapes that have moved by 1/100 of an error."""
    meshed = assembler.parameters.meshed
    thickness = meshed.typical[0]
    least = LEAST_READING * np.linalg.norm(shape.points - meshed.mesh.flat, axis=1).max()

    def read(shape: Shape) -> dict[str, tuple[Floats, float]]:
        found = {
            "height": (np.ptp(shape.points[:, 2:], axis=0), min(least, LEAST_READING * thickness))
        }
        for probe in meshed.rig.probes:
            for name, value in probe.read(shape).items():
                if name != "position":
                    floor = 10.0 if name == "fold_angle_deg" else least
                    found[f"{probe.name} {name.removesuffix('_deg')}".replace("_", " ")] = (
                        np.array(value),
                        floor,
                    )
        return found

    others = [read(other) for other in nudged]
    return {
        name: np.array([np.linalg.norm(other[name][0] - value) for other in others])
        * 100
        / max(float(np.linalg.norm(value)), floor, 1e-300)
        for name, (value, floor) in read(shape).items()
    }


def _faceting(shape: Shape, areas: Floats) -> Floats:
    """A polygon that turns by φ at its corners has the share φ²/24 more radius than its arc."""
    angles, creased = fold_angles(shape)
    return areas / areas.sum() * np.square(angles[~creased]).sum() / len(areas) / 24
