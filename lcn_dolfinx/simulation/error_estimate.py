"""Estimates how much of a plate's result is due to its mesh.

The error of the forces and moments is recovered from their jumps. Its energy is what the triangles
have too much in stretching, and too little in bending. The derivative of that energy is a load, and
the sheet's answer to it is the error of the shape.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.recovery import Recovery
from lcn_dolfinx.geometry.resultants import CellResultants
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.size_field import EQUILATERAL_AREA
from lcn_dolfinx.geometry.surface import fold_angles
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.simulation.results.wrinkles import Wrinkles, find_wrinkles

SLIGHT, ROUNDING = 1e-3, 1e-12
"""Energies per area that count as nothing, times the softness: per square of the actuation, and for
a sheet that has none."""
LEAST_READING = 0.1
"""A height below this share of the thickness, or a displacement below this share of the largest,
has its error measured against that."""
UNCANCELLED = 1 / 3
"""The errors of stretching and bending are opposed, but neither is known better than this."""
LONGEST_TILT = 0.5
"""The largest tilt of the error of the shape. More than that is a drift along a neutral mode."""


@dataclass(frozen=True)
class MeshError:
    """Relative errors.

    Attributes:
        cells: The share of each triangle, which sum to the whole.
        stretching: That of the energy by the stretching alone.
        worst: The figure that it is largest in.
        wrinkles: Those that a taut part of the sheet should have.
    """

    cells: Floats
    stretching: float
    worst: str
    wrinkles: Wrinkles | None

    @property
    def total(self) -> float:
        return float(self.cells.sum())


def estimate_error(
    assembler: Assembler, found: CellResultants, place: Callable[[Floats], Floats]
) -> MeshError:
    """The error of the present equilibrium.

    `place` puts points as the result will lie. Collective.
    """
    recovery = Recovery(shape := assembler.shape())
    force, strain, moment, bend = np.split(recovery.errors(np.hstack(found[:4])), 4, axis=2)
    parts = np.abs([recovery.product(force, strain), recovery.product(moment, bend)]) / 2
    bent = float(recovery.areas @ found.shape_bending)
    energies = parts.sum(axis=1) / _energy_scale(assembler, bent)
    errors = {"energy": energies[:, None] * [[1], [-1]]}
    smooth = found._replace(force=found.force - force.mean(axis=1))
    wrinkles = find_wrinkles(assembler.parameters.meshed.mesh, shape, smooth)
    # Wrinkles have many modes of nearly the same energy, which a linear answer would overrate.
    if assembler.problem.has_factor and energies.sum() > ROUNDING and not wrinkles:
        moves = _shape_errors(assembler, recovery.slope(force), recovery.slope(bend))
        shapes = [
            replace(shape, points=place(shape.points + move / 100))
            for move in [0 * shape.points, *moves]
        ]
        errors |= _of_readings(assembler, shapes[0], shapes[1:])
    sizes = {name: np.linalg.norm(pair, axis=1) for name, pair in errors.items()}
    totals = {
        name: max(np.linalg.norm(pair.sum(axis=0)), UNCANCELLED * sizes[name].sum())
        for name, pair in errors.items()
    }
    worst = max(totals, key=lambda name: totals[name])
    weights = sizes[worst] * totals[worst] / (sizes[worst].sum() or 1)
    cells = weights / np.maximum(parts.sum(axis=1), 1e-300) @ parts + _faceting(
        shape, recovery.areas
    )
    if wrinkles:
        # That of a second difference over an edge.
        square = np.average(recovery.areas, weights=recovery.areas) / EQUILATERAL_AREA
        error = 1 if wrinkles.are_missing else square * (2 * np.pi / wrinkles.wavelength) ** 2 / 12
        if error > cells.sum():
            cells, worst = error * recovery.areas / recovery.areas.sum(), "wrinkles"
    return MeshError(cells, float(energies[0]), worst, wrinkles)


def _energy_scale(assembler: Assembler, shape_bending: float) -> float:
    """A sheet that has taken its preferred shape stores nothing, so that shape's bending counts."""
    energy, parts = assembler.energy, assembler.measures.energies()
    elastic = abs(parts["stretching"]) + abs(parts["bending"])
    least = SLIGHT * assembler.parameters.material.actuation**2 + ROUNDING
    return max(elastic, shape_bending, least * energy.unit * energy.softness * energy.sheet.area)


def _shape_errors(assembler: Assembler, force: Floats, bend: Floats) -> list[Floats]:
    """The moves of the vertices if stretching, and if bending, had no error."""
    layout, objective, hessian = (
        assembler.layout,
        assembler.problem.objective,
        assembler.problem.hessian,
    )
    assert objective.dual
    force = force / assembler.energy.unit
    pull, slope = assembler.measures.error_loads(force[layout.cells], bend[layout.cells])
    moves = []
    for load in (pull[: objective.size], -hessian.force_of(slope[: objective.dual.size])):
        load[objective.held] = 0
        move = hessian.solve(load)
        move *= min(1, LONGEST_TILT / objective.tilt(move))
        moves.append(layout.gather_nodes(move.reshape(-1, 3), assembler.energy.sheet.space))
    return moves


def _of_readings(assembler: Assembler, shape: Shape, nudged: list[Shape]) -> dict[str, Floats]:
    """The relative change of each reading, for shapes that have moved by 1/100 of an error."""
    meshed = assembler.parameters.meshed
    thickness = meshed.typical[0]
    least = LEAST_READING * np.linalg.norm(shape.points - meshed.mesh.flat, axis=1).max(
        initial=thickness / 10
    )

    def read(shape: Shape) -> dict[str, tuple[Floats, float]]:
        found = {"height": (np.ptp(shape.points[:, 2:], axis=0), LEAST_READING * thickness)}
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
        name: np.array([np.ravel(other[name][0] - value) for other in others])
        * 100
        / max(float(np.linalg.norm(value)), floor, 1e-300)
        for name, (value, floor) in read(shape).items()
    }


def _faceting(shape: Shape, areas: Floats) -> Floats:
    """A polygon that turns by φ at its corners has the share φ²/24 more radius than its arc."""
    angles, creased = fold_angles(shape)
    return areas / areas.sum() * np.square(angles[~creased]).sum() / len(areas) / 24
