"""Warns where the material is outside its law, or a sheet is too thick to be a plate."""

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.geometry.recovery import Recovery
from lcn_dolfinx.geometry.resultants import AS_TENSOR, CellResultants, stress_tensor
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import gradients
from lcn_dolfinx.geometry.triangulation import Triangulation, sides, twins
from lcn_dolfinx.materials.levels import Levels
from lcn_dolfinx.materials.sample import Sample
from lcn_dolfinx.theory.section_energy import level_metric

SOME = 0.03
"""The share of the sheet from which a local excess counts. Tips and corners always have one."""
STIFFENS = 5.5
"""The trace of the elastic Cauchy-Green tensor, which is 5 for a stretch of 2."""
ORDERED, ACROSS = 0.2, 1.15
"""The order from which there is a director to turn, and the ratio of the elastic stretches across
and along it that turns it. That is a strain of about 10% across."""
COMPRESSIBLE_STRAIN = 0.1
LIMIT = 0.04
TIGHTEST = 0.6
"""The turn over one thickness, in radians, beyond which nothing has been compared."""
SHORTEST_SHEET, SHORTEST_PART = 12, 15
"""The shortest sheet and the shortest part that are plates, in lengths of shear lag."""
WARPED = 0.03
"""The warp that is too much, as a share of the width, by linear theory. At such strains the solid
warps half as much again."""
UNLIKE = 1.2
"""The ratio of thicknesses or of stiffnesses from which two parts are different stacks."""


def elastic_metrics(
    mesh: Triangulation, shape: Shape, second: Floats | None
) -> tuple[Levels, Floats]:
    """The levels, with the p, pq and shear of each. A plate has a `second` fundamental form."""
    levels, F = Sample.of(mesh).through_thickness, gradients(shape)
    first = F @ F.mT
    K = 0 * first if second is None else second / np.sqrt(np.linalg.det(first))[:, None, None]
    strain = np.hstack([part[:, [0, 0, 1], [0, 1, 1]] for part in (first, K)]).T[..., None]
    with np.errstate(invalid="ignore"):
        return levels, np.array(level_metric(strain, levels.data(), np.sqrt))


def material_limits(mesh: Triangulation, levels: Levels, metrics: Floats) -> list[str]:
    (p, pq, shear), notes = metrics, []
    shares = mesh.areas[:, None] * levels.thickness / (mesh.areas @ levels.thickness.sum(axis=1))

    def place(chosen: Bools) -> str | None:
        amounts = (shares * chosen).sum(axis=1)
        return middle_of(mesh, amounts) if amounts.sum() > SOME else None

    if at := place((trace := p + (pq + shear**2) / p + 1 / pq) > STIFFENS):
        most = np.sqrt(np.median(trace[trace > STIFFENS]) - 1)
        notes.append(
            f"the material near {at} is stretched about {most:.1f}-fold from its natural state;"
            " real rubber stiffens there, so its forces will be higher than these"
        )
    if at := place((levels.s > ORDERED) & (pq > (ACROSS * p) ** 2)):
        notes.append(
            f"the sheet is pulled across its director near {at}; this model holds the director"
            " fixed, but a loosely cross-linked elastomer would turn it, and be far softer"
        )
    if at := place((levels.poisson < 0.5) & (np.abs(np.log(pq)) > 2 * COMPRESSIBLE_STRAIN)):
        notes.append(
            f"the passive material near {at} changes its area by over {COMPRESSIBLE_STRAIN:.0%},"
            " but its poisson ratio describes small strains only"
        )
    return notes


def middle_of(mesh: Triangulation, amounts: Floats) -> str:
    """The place with some of these amounts, one for each triangle, that is nearest their centre."""
    places = mesh.centroids[amounts > 0]
    centre = np.average(mesh.centroids, axis=0, weights=amounts)
    return spot(places[np.linalg.norm(places - centre, axis=1).argmin()])


def plate_limits(
    mesh: Triangulation,
    shape: Shape,
    found: CellResultants,
    levels: Levels,
    metrics: Floats,
    loaded: bool,
) -> list[str]:
    """Warnings about a sheet that is too thick.

    `levels` and `metrics` are the `elastic_metrics`. A `loaded` sheet is bent from outside.
    """
    areas, lag, F = mesh.areas, levels.shear_lag(), gradients(shape)
    second, notes = found.second[:, AS_TENSOR], []
    # The turn per flat length, along the direction in which it is largest.
    turns = second @ np.linalg.solve(F @ F.mT, second)
    mean, det = np.linalg.trace(turns) / 2, np.linalg.det(turns)
    tight = levels.thickness.sum(axis=1) * np.sqrt(np.abs(mean + np.sqrt(np.abs(mean**2 - det))))
    if areas @ (tight > TIGHTEST) > SOME * areas.sum():
        turn = np.degrees(np.median(tight[tight > TIGHTEST]))
        place = middle_of(mesh, areas * (tight > TIGHTEST))
        notes.append(f"near {place} the sheet turns by {turn:.0f}° within one thickness")
    is_bent, usual = tight.max() > 1e-10, np.average(lag, weights=areas)
    # Of the rectangle with the same second moments.
    spread = np.cov(mesh.centroids.T, aweights=areas, bias=True)
    length = np.sqrt(12 * np.linalg.eigvalsh(spread)[1])
    if is_bent and length < SHORTEST_SHEET * usual:
        notes.append(
            f"the sheet is only {length:.2g} long, and a force needs {usual:.2g} to spread through"
            " its thickness"
        )
    elif levels.weight.shape[1] > 1:
        notes += _short_parts(mesh, levels, lag) + _warped_edges(mesh, levels, metrics)
    elif is_bent and (share := _shear_share(mesh, shape, found, levels, loaded)) > LIMIT:
        notes.append(f"shear across the thickness would soften the sheet by about {share:.0%}")
    return [
        f"too thick for a plate: {note}; expect errors of some percent or more" for note in notes
    ]


def _shear_share(
    mesh: Triangulation, shape: Shape, found: CellResultants, levels: Levels, loaded: bool
) -> float:
    """Reissner's share of shear, for one material: beside twisted edges, and under shear forces."""
    (cells, along, lengths), areas, thickness = _border(mesh), mesh.areas, levels.thickness[:, 0]
    tensors = stress_tensor(found.moment[cells]), found.bend[cells][:, AS_TENSOR]
    moment, twist = (np.einsum("ni,nij,nj->n", along, t, along[:, ::-1] * [1, -1]) for t in tensors)
    # A twisting moment fades to nothing at a free edge, over t/√10.
    lost = lengths * thickness[cells] / 10**0.5 @ np.abs(moment * twist)
    if loaded:
        corners, values = (
            mesh.points[mesh.triangles],
            Recovery(shape).errors(found.moment * [1, 0.5, 1]),
        )
        slopes = np.linalg.solve(corners[:, 1:] - corners[:, :1], values[:, :1] - values[:, 1:])
        # What changes within two thicknesses is a singularity that no real sheet has.
        squares = np.floor(mesh.centroids / (2 * thickness[:, None])) @ [1, 1j]
        square = np.unique(squares, return_inverse=True)[1]
        forces = (slopes[:, 0, :2] + slopes[:, 1, 1:]).T
        means = [
            (np.bincount(square, areas * q) / np.bincount(square, areas))[square] for q in forces
        ]
        lost += areas @ (np.square(means).sum(axis=0) * levels.shear_compliance()) / 2
    stored = (
        areas @ (np.vecdot(found.force, found.strain) + np.vecdot(found.moment, found.bend)) / 2
    )
    return float(lost / max(abs(stored), areas @ found.shape_bending))


def _short_parts(mesh: Triangulation, levels: Levels, lag: Floats) -> list[str]:
    """Warnings about short parts.

    Where one stack meets another, its layers take up their forces over the length of the lag.
    """
    region, twin = mesh.cell_data["region"], twins(mesh.triangles)
    inner = np.flatnonzero((twin >= 0) & (region.repeat(3) != region[twin // 3]))
    here, there = inner // 3, twin[inner] // 3
    thicker, stiffer = (np.log(v[here].sum(axis=1) / v[there].sum(axis=1)) for v in levels[:2])
    lengths = np.hypot(*np.diff(mesh.points[sides(mesh.triangles)[inner]], axis=1)[:, 0].T)
    # A layer that ends in the open has no force there at all.
    shares = np.where(thicker > np.log(UNLIKE), 1 / LIMIT, SHORTEST_PART / 2)
    shares *= np.maximum(np.abs(thicker), np.abs(stiffer)) > np.log(UNLIKE)
    # Only layers that strain differently pull on each other.
    shares *= (
        np.ptp((levels.s - levels.s0)[here] * (2 + np.sin(2 * levels.angle[here] + 1)), axis=1)
        > 1e-9
    )
    spoilt = np.bincount(region[here], shares * lengths * lag[here], region.max() + 1)
    excess = spoilt / np.maximum(np.bincount(region, mesh.areas), 1e-300)
    if excess.max() <= 1:
        return []
    cells = region == excess.argmax()
    return [
        f"the layered part near {middle_of(mesh, mesh.areas * cells)} is short for its"
        f" thickness: its layers act as one only from {np.median(lag[cells]):.2g} inside its border"
    ]


def _warped_edges(mesh: Triangulation, levels: Levels, metrics: Floats) -> list[str]:
    """Warnings about warped edges.

    At a free edge each layer lets go of its own stress, so it sticks out or draws in.
    """
    cells, along, lengths = _border(mesh)
    (p, pq, _), own = metrics[:, cells], Levels.of(levels.array[cells])
    across = np.cos(own.angle - np.arctan2(along[:, 1], along[:, 0])[:, None]) ** 2
    # The strain that it would lose if it were let go across the edge alone.
    strain = np.log(((1 - across) * p + across * pq / p) * pq) / 4
    z, strain = (v - np.average(v, 1, own.weight, keepdims=True) for v in (own.height, strain))
    strain -= z * (np.vecdot(own.weight * z, strain) / np.vecdot(own.weight * z, z))[:, None]
    moves = np.abs(own.warping(np.nan_to_num(strain)))
    if (share := moves @ lengths / mesh.areas.sum()) <= WARPED:
        return []
    return [f"the layers stick out or draw in at the edges, by about {share:.0%} of the width"]


def _border(mesh: Triangulation) -> tuple[Ints, Floats, Floats]:
    """The triangle, the direction and the length of each edge of the border."""
    rows = np.flatnonzero(twins(mesh.triangles) < 0)
    along = np.diff(mesh.points[sides(mesh.triangles)[rows]], axis=1)[:, 0]
    return rows // 3, along / (lengths := np.hypot(*along.T))[:, None], lengths
