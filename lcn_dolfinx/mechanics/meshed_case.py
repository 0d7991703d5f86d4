"""All that is worked out on one rank, without DOLFINx, before the mesh is distributed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.design import Design
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.case.jumps.jump_warnings import unfitted_jumps
from lcn_dolfinx.case.symmetry import centre_of_symmetry
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.size_field import SizeField, sizes_for_narrow_parts
from lcn_dolfinx.geometry.triangulation import Triangulation
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.mechanics.rig.rig import Rig, build_rig
from lcn_dolfinx.mechanics.stimulus.exposure import Stimulus
from lcn_dolfinx.mesh.discretization import assign_materials, triangulate

if TYPE_CHECKING:
    from mpi4py import MPI

# The paper's weights: stiff for the flat panels of origami, and light for a sheet that must curve.
C_R_ORIGAMI, C_R_SMOOTH = 100.0, 1.0
MOST_PANELS = 24
"""A region with more distinct directors than this has a director that varies smoothly."""
MOST_FIRST_CELLS = 60_000
"""Narrow parts that need more are left to the estimate of the error."""


@dataclass(frozen=True)
class MeshedCase:
    """A case with its materials, supports and loads on a mesh.

    Attributes:
        design: On rank 0 alone.
        outline: The same for cases that can share a mesh.
        unfitted: Whether the material jumps inside triangles.
        h: The size of the mesh away from its finer parts.
        geodesic, refinements: As in the design.
        seconds: Those of meshing.
        has_density: Whether the case gives one all over the sheet.
        centre: The point about which a plate's design is the same all the way round, if any.
        stimulus: The time, temperature and light that the material has, if they were worked out.
        unexposed: The same case without them.
        rough: As in `Sample`.
        touched: Whether a run has found the sheet to overlap itself.
    """

    case: Case
    design: Design | None
    outline: tuple[object, ...]
    mesh: Triangulation
    rig: Rig
    notes: list[str]
    unfitted: bool
    h: float
    geodesic: bool
    refinements: int
    seconds: float
    has_density: bool
    centre: Floats | None = None
    stimulus: Stimulus | None = None
    unexposed: "MeshedCase | None" = None
    rough: bool = False
    touched: bool = False

    @property
    def spec(self) -> schema.Tables:
        return self.case.spec

    @property
    def self_contact(self) -> bool:
        return self.touched if self.spec.contact.self is None else self.spec.contact.self

    @cached_property
    def length(self) -> float:
        return size(self.mesh.points)

    @cached_property
    def c_r(self) -> float | None:
        """A membrane's c_r, away from its creases."""
        if self.spec.sheet or self.spec.regularization.c_r is not None:
            return self.spec.regularization.c_r
        if not self.mesh.creases:
            return C_R_SMOOTH
        x, y = self.mesh.cell_data["director"].T
        prints = np.unique(self.mesh.cell_data["region"] + 1j * np.arctan2(y, x))
        smooth = np.bincount(prints.real.astype(int)).max() > MOST_PANELS
        return C_R_SMOOTH if smooth else C_R_ORIGAMI

    @cached_property
    def typical(self) -> tuple[float, float]:
        """A thickness and a modulus with the mean stiffness, and the mean compliance in bending.

        A membrane's mesh is its thickness, and its μ t is 2.
        """
        if self.unexposed:
            return self.unexposed.typical
        if self.spec.sheet is None:
            return (t := float(self.mesh.areas.mean() ** 0.5)), 2 / t
        section, areas = Sample.of(self.mesh).section, self.mesh.areas
        stiffness = np.average(section.stiffness, weights=areas)
        t = (stiffness * np.average(1 / section.rigidity, weights=areas)) ** -0.5
        # Rounded, so that a uniform sheet gets its own numbers back.
        return float(f"{t:.12g}"), float(f"{stiffness / t:.12g}")

    def has_mesh_of(self, other: "MeshedCase") -> bool:
        a, b = self.mesh, other.mesh
        return np.array_equal(a.points, b.points) and np.array_equal(a.triangles, b.triangles)

    def has_outline_of(self, case: Case) -> bool:
        """Whether that case can use this mesh."""
        with blame(case.source):
            return _outline(case, draft(case)) == self.outline

    def with_case(
        self, case: Case, comm: "MPI.Intracomm", drafted: Design | None = None
    ) -> "MeshedCase":
        """Another case, on this mesh if it has the same outline. Collective."""

        def make() -> MeshedCase:
            assert self.design
            with blame(case.source):
                design = drafted or draft(case)
            same = _outline(case, design) == self.outline
            design.sizes = self.design.sizes if same else None
            design.geodesic |= self.geodesic and case.spec.mesh.lengths is None
            return prepare(case, design, self.mesh if same else None)

        return self._derived(comm, case, make)

    def rescaled(self, comm: "MPI.Intracomm", factor: float) -> "MeshedCase":
        """The same problem on a mesh so many times as coarse. If coarser, it is geodesic."""
        h_crease = self.spec.mesh.h_crease
        changes = {"mesh.h": factor * self.h, "mesh.h_crease": h_crease and factor * h_crease}
        if self.c_r is not None:
            # The same c_r h² is the same thickness.
            changes["regularization.c_r"] = self.c_r / factor**2
        if factor > 1:
            changes |= {"solver.linear": None, "solver.hessian_limit": None}
        case = self.case.set(changes)

        def make() -> MeshedCase:
            assert self.design
            sizes = self.design.sizes and self.design.sizes.scaled(factor)
            return prepare(
                case, replace(self.design, sizes=sizes, geodesic=self.geodesic or factor > 1)
            )

        return self._derived(comm, case, make)

    def remeshed(
        self, comm: "MPI.Intracomm", geodesic: bool = False, sizes: SizeField | None = None
    ) -> "MeshedCase":
        """The same case with geodesic lengths, or on a mesh with these sizes."""

        def make() -> MeshedCase:
            assert self.design
            design = replace(self.design, geodesic=self.geodesic or geodesic)
            design.sizes = sizes or design.sizes
            return prepare(self.case, design, None if sizes else self.mesh)

        return self._derived(comm, self.case, make)

    def _derived(
        self, comm: "MPI.Intracomm", case: Case, make: Callable[[], "MeshedCase"]
    ) -> "MeshedCase":
        return replace(on_every_rank(comm, case, make), touched=self.touched)


def prepare(
    case: Case, design: Design | None = None, mesh: Triangulation | None = None
) -> MeshedCase:
    """Put a case on its mesh, which shows all bad input.

    The design and the mesh are made unless they are given.
    """
    with blame(case.source):
        design, began = design or draft(case), perf_counter()
        if mesh is None:
            mesh, design = _first_mesh(case, design)
        seconds = perf_counter() - began
        mesh = assign_materials(design, mesh, case.spec.sheet.align if case.spec.sheet else None)
        shown = {design.regions[k].key for k in np.unique(mesh.cell_data["region"])}
        hidden = [r.key for r in design.regions if (r.shape or r.group) and r.key not in shown]
        notes = design.notes + [f"{key} is wholly covered by later regions" for key in hidden]
        has_density = _has_density(case.spec, design, mesh)
        unfitted = unfitted_jumps(design, mesh, case.spec.mesh)
        rig, spec = build_rig(case.spec, mesh), case.spec
        may_turn = spec.sheet and not (spec.mesh.file or spec.has_stimulus or spec.time)
        centre = centre_of_symmetry(design, mesh) if may_turn else None
    h = design.mesh_size(mesh.areas.sum(), case.spec.mesh.h, case.spec.mesh.h_crease)
    return MeshedCase(
        case,
        design,
        _outline(case, design),
        mesh,
        rig,
        notes + unfitted + rig.notes,
        bool(unfitted),
        h,
        design.geodesic,
        design.sizes.rounds if design.sizes else 0,
        seconds,
        has_density,
        centre,
    )


def _has_density(spec: schema.Tables, design: Design, mesh: Triangulation) -> bool:
    """Whether each part has one. Gravity or inertia without it is an error."""
    parts = [design.regions[k] for k in np.unique(mesh.cell_data["region"])]
    lacking = [part.key for part in parts if not part.material.has_density]
    gravity = spec.loads.gravity
    has_gravity = gravity and (any(gravity) or spec.scope.timed)
    if lacking and (has_gravity or (spec.time and spec.time.inertia)):
        need = "loads.gravity" if has_gravity else "time.inertia"
        cause = f"is required for {need}, since {lacking[0]} has no density"
        raise InputError(f'{cause}; rubber has "1.2 g/cm^3"', key="sheet.density")
    return not lacking


def _first_mesh(case: Case, design: Design) -> tuple[Triangulation, Design]:
    """A plate's mesh that is left to us is finer in narrow parts. The design keeps those sizes."""
    mesh, table = triangulate(case, design), case.spec.mesh
    is_ours = case.spec.sheet and not (table.h or table.file or design.sizes)
    if is_ours and (wanted := sizes_for_narrow_parts(mesh)) is not None:
        sizes = SizeField.of(mesh, wanted, 0)
        if sizes.cells <= min(MOST_FIRST_CELLS, table.max_cells):
            return triangulate(case, design := replace(design, sizes=sizes)), design
    return mesh, design


def on_every_rank(comm: "MPI.Intracomm", case: Case, make: Callable[[], MeshedCase]) -> MeshedCase:
    """Rank 0 makes it, and keeps the design, whose formulas and maps do not travel."""
    from lcn_dolfinx.base.parallel import on_root

    own: list[MeshedCase] = []

    def portable() -> MeshedCase:
        own.append(make())
        return replace(own[0], design=None)

    sent = on_root(comm, portable)
    return own[0] if own else replace(sent, case=case)


def _outline(case: Case, design: Design) -> tuple[object, ...]:
    table = case.spec.mesh
    is_script = table.file and table.file.suffix.lower() == ".geo"
    return design.lines_digest(), table, case.spec.parameters if is_script else None
