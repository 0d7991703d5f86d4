"""Random smooth shapes to start from."""

from dataclasses import dataclass

import numpy as np

from lcn_dolfinx.assembly.preparing import MeshedCase
from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.shape import Shape


@dataclass(frozen=True)
class Bump:
    """A few waves, from a quarter to about two across the sheet."""

    waves: Floats
    phases: Floats
    heights: Floats

    def on(self, meshed: MeshedCase) -> Shape:
        mesh, rig, length = meshed.mesh, meshed.rig, meshed.length
        places = (mesh.points - mesh.points.min(axis=0)) / length
        z = np.sin(places @ self.waves + self.phases) @ self.heights
        plane = np.c_[mesh.points - mesh.points.mean(axis=0), np.full(len(z), length)]
        z -= plane @ np.linalg.lstsq(plane, z)[0]
        points = mesh.flat
        points[:, 2] = 0.1 * length * z / np.ptp(z)
        return Shape.of(mesh, np.where(rig.held, rig.start, points))


def bumps(count: int, seed: int) -> list[Bump]:
    random = np.random.default_rng(seed)

    def draw() -> Bump:
        waves = random.normal(0, random.uniform(2, 7), (2, 6))
        return Bump(waves, random.uniform(0, 7, 6), random.normal(size=6))

    return [draw() for _ in range(count)]
