"""Works out the light and the heat on a shape, and the parameters that they give."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.parallel import on_root
from lcn_dolfinx.case import schema
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.size_field import edge_lengths
from lcn_dolfinx.geometry.surface import gradients
from lcn_dolfinx.materials.laminate import DEEPEST
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.assembler import Assembler
from lcn_dolfinx.mechanics.meshed_case import MeshedCase
from lcn_dolfinx.mechanics.parameters import Parameters
from lcn_dolfinx.mechanics.rig.rig import build_rig
from lcn_dolfinx.mechanics.stimulus.exposure import Exposure, Stimulus
from lcn_dolfinx.mechanics.stimulus.heat import FACES, Conditions
from lcn_dolfinx.mechanics.stimulus.light import SAMPLES, Irradiance, irradiance
from lcn_dolfinx.mechanics.stimulus.optics import DEGREE, Optics

EVEN = 1e6
"""A conductance across the sheet, against its other ones, that evens out its faces."""
COARSE = 0.3
"""The share of the light or of the heating that may vary within the triangles."""
NO_CONDUCTION = (
    "without heat.conductivity, no heat flows along the sheet, and its faces are equally warm"
)


class Lag(NamedTuple):
    """The rates of an implicit step: each is `factor` times the change from the `past`."""

    factor: float
    past: Stimulus


class Stimuli:
    """The light and the heat for one case on one mesh. Its calls are collective.

    Attributes:
        responds: Whether the material changes with the stimulus.
        follows_shape: Whether the stimulus changes with the shape.
        follows_pose: Whether it changes too as the sheet turns or lifts off.
    """

    def __init__(self, assembler: Assembler, meshed: MeshedCase) -> None:
        self._assembler, self._comm = assembler, assembler.comm
        self.meshed = meshed = meshed.unexposed or meshed
        spec, mesh = meshed.spec, meshed.mesh

        def prepare() -> tuple[Optics, Floats, bool]:
            assert meshed.design
            optics = Optics.of(meshed.design, mesh)
            self._exposure = Exposure(meshed.design, mesh, optics, spec.has_stimulus)
            return optics, optics.absorbed(), self._exposure.responds

        self.optics, self._absorbed, self.responds = on_root(self._comm, prepare)
        self.follows_shape = spec.has_stimulus
        self.follows_pose = bool(spec.lights or (spec.heat and spec.heat.floor))
        self._thickness, self._areas = Sample.of(mesh).section.thickness, mesh.areas
        self._vertex_areas = mesh.vertex_areas()
        self._lit: Irradiance | None = None
        self._brightest = 0.0

    def at(self, time: float) -> MeshedCase:
        """The case with the loads, supports, obstacles, lights and heat of that time."""
        meshed = self.meshed
        case, rig = meshed.case.at(time), meshed.rig
        shifts = any(f and f.stimuli for s in case.spec.supports for f in (s.x, s.y, s.z))
        if shifts or (case.spec.loads, case.spec.contact) != (
            meshed.spec.loads,
            meshed.spec.contact,
        ):
            try:
                rig = build_rig(case.spec, meshed.mesh)
            except InputError as error:
                raise InputError(f"{error.cause}, at time {time:g}", key=error.key) from None
        return replace(meshed, case=case, rig=rig, unexposed=meshed)

    def dark(self, meshed: MeshedCase) -> Stimulus:
        """The stimulus with no light, at the ambient temperature."""
        spec, temperature = meshed.spec, np.zeros((len(self._vertex_areas), DEGREE + 1))
        temperature[:, 0] = spec.heat.ambient if spec.heat else 0
        light = np.zeros((*self.optics.lags.shape, 2))
        return Stimulus(spec.scope.stimuli["time"], temperature, light)

    def on(self, points: Floats, meshed: MeshedCase, lag: Lag | None = None) -> Stimulus:
        """What a sheet at these points has at the end of a step, or with no `lag` at rest."""
        spec, stimulus = meshed.spec, self.dark(meshed)
        heating = np.zeros((len(self._areas), DEGREE + 1))
        if spec.lights:
            scene = spec.lights, meshed.rig.obstacles, self.optics.transmitted
            self._lit = lit = irradiance(points, meshed.mesh.triangles, *scene)
            stimulus.light[:] = lit.faces[:, None]
            if lag:
                slow = (lag.factor * self.optics.lags)[:, :, None]
                stimulus.light[:] = ((stimulus.light + slow * lag.past.light) / (1 + slow)).clip(
                    min=0
                )
            power = lit.faces * (lit.areas / self._areas)[:, None]
            self._brightest = max(self._brightest, float(power.sum(axis=1) @ self._areas))
            heating += np.einsum("nf,nfk->nk", power, self._absorbed)
        if spec.heat and spec.conducts_heat:
            stimulus.temperature[:] = self._temperature(points, spec, heating, lag)
        return stimulus

    def parameters(self, meshed: MeshedCase, stimulus: Stimulus, rough: bool = True) -> Parameters:
        """The parameters with the material under this stimulus. `rough` is as in `Sample`."""
        mesh = meshed.mesh
        if self.responds:
            changed = on_root(self._comm, lambda: self._exposure.cell_data(stimulus, rough))
            mesh = mesh.with_cell_data(changed)
        rough &= self.responds
        return Parameters.of(
            replace(meshed, mesh=mesh, stimulus=stimulus, unexposed=self.meshed, rough=rough)
        )

    def weighted(self, stimulus: Stimulus) -> tuple[Floats, Floats]:
        """A stimulus's temperature and its light, such that their absolute values sum to a mean."""
        area, layers = self._areas.sum(), stimulus.light.shape[1]
        return (
            (stimulus.temperature * self._vertex_areas[:, None] / area).ravel(),
            (stimulus.light * self._areas[:, None, None] / (area * layers)).ravel(),
        )

    def warnings(self, meshed: MeshedCase, stimulus: Stimulus) -> list[str]:
        """Warnings about where the last stimulus is outside the model."""
        notes, lit, optics, heat = [], self._lit, self.optics, meshed.spec.heat
        if lit and lit.faces.any() and lit.areas @ lit.unevenness > COARSE * self._brightest:
            notes.append("the spot of light is too small for the mesh; lower mesh.h")
        if (optics.depths * optics.responds).max() > 1.5 * DEEPEST:
            notes.append(
                f"a layer is over {DEEPEST} times as thick as its penetration, so its response to"
                " light is not resolved; split off the lit part as a layer of its own"
            )
        if heat and heat.convection is not None:
            notes += self._heat_warnings(meshed, heat, stimulus)
        return notes

    def _heat_warnings(
        self, meshed: MeshedCase, heat: schema.Heat, stimulus: Stimulus
    ) -> list[str]:
        mean = stimulus.temperature[:, 0]
        rise, steps = np.abs(mean - heat.ambient).max(), np.ptp(mean[meshed.mesh.triangles], axis=1)
        if rise <= 1e-9 * np.abs(mean).max():
            return []
        if not heat.conductivity:
            is_even = not (self.follows_pose or steps.max() > 1e-6 * rise)
            return [] if is_even else [NO_CONDUCTION]
        if steps.max() < COARSE * rise:
            return []
        h = edge_lengths(meshed.mesh)[steps.argmax()] * COARSE * rise / steps.max()
        return [
            f"the temperature changes by {steps.max():.3g} within one triangle;"
            f" set mesh.h = {h:.2g} or less"
        ]

    def _temperature(
        self, points: Floats, spec: schema.Tables, heating: Floats, lag: Lag | None
    ) -> Floats:
        """The temperature, which is solved for as a rise over the ambient one."""
        heat, mesh, t = spec.heat, self.meshed.mesh, self._thickness
        assert heat and heat.convection is not None
        storage = heat.capacity * lag.factor if lag else 0.0
        if not (heat.convection or storage):
            cause = "is 0, so the heat has nowhere to go"
            raise InputError(
                cause + ("; give a heat.capacity" if lag else " at rest"), key="heat.convection"
            )
        slopes = gradients(Shape.of(mesh, points))
        (a, b), (_, c) = np.moveaxis(slopes @ slopes.mT, 0, 2)
        faces = np.sqrt(a * c - b * b)
        # Only the actuation changes a volume. Both are per flat area.
        volume = t * self._assembler.parameters.material.section.swell**2
        transfer = np.outer(faces, [heat.convection] * 2)
        if floor := heat.floor:
            lying = _lying(points[mesh.triangles], spec.loads.floor or 0.0, floor.gap or t)
            lying *= faces[:, None]
            transfer += lying * (floor.conductance - heat.convection)
            heating += floor.conductance * (floor.temperature - heat.ambient) * lying @ FACES
        if heat.source:
            with blame(key="heat.source"):
                at = SAMPLES @ mesh.points[mesh.triangles]
                heating[:, 0] += heat.source.at(at[:, :, 0], at[:, :, 1]).mean(axis=1)
        k, ambient = heat.conductivity, heat.ambient * np.eye(1, DEGREE + 1)
        across = k * faces**2 / volume if k else EVEN * (transfer.max() + storage * t)
        along = np.c_[c, -b, a] * (k * volume / faces**2)[:, None]
        conditions = Conditions(storage * t, across, transfer, along)
        past = lag.past.temperature - ambient if lag else np.zeros((len(points), DEGREE + 1))
        return ambient + self._assembler.heat.temperature(conditions, heating, past)


def _lying(corners: Floats, floor: float, gap: Floats | float) -> Floats:
    """How far the bottom and the top of each triangle lie on the floor, from 0 to 1."""
    lifted = ((corners[:, :, 2] - floor) @ SAMPLES.T / np.reshape(gap, (-1, 1))).clip(0, 1)
    near = (1 - lifted**2 * (3 - 2 * lifted)).mean(axis=1)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    upward = normals[:, 2] / np.linalg.norm(normals, axis=1)
    return near[:, None] * (1 + np.outer(upward, [1, -1])) / 2
