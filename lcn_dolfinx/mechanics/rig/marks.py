"""Mountain and valley marks: the shape that they ask for, and whether it came about."""

from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Bools, Floats, Ints
from lcn_dolfinx.geometry.plane import Crease
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.surface import angles_at
from lcn_dolfinx.geometry.triangulation import Triangulation, edge_keys, sides, stack_edges, twins

SIGNS = {"M": -1, "V": 1}
WORDS = {"M": "mountain", "V": "valley"}
FLAT = np.radians(1)
HINGE = 0.01
"""The stiffness of a crease against that of a panel, for the shape that the marks ask for."""


def marked(mesh: Triangulation) -> list[tuple[Crease, Ints]]:
    return [(crease, at) for crease, at in mesh.creases if crease.fold in SIGNS and len(at)]


def folded(mesh: Triangulation, held: Bools | None = None) -> Floats:
    """Heights of range 1, zero where `held`, whose kinks are nearest to the marks."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    twin, count = twins(mesh.triangles), len(mesh.points)
    here = np.flatnonzero(twin > np.arange(len(twin)))
    edges, cells = sides(mesh.triangles)[here], np.c_[here, twin[here]] // 3
    along = np.diff(mesh.points[edges], axis=1)[:, 0]
    lengths, area = np.hypot(*along.T), mesh.areas.sum()
    corners = mesh.points[mesh.triangles]
    facing = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    # The slope of each corner's hat function toward the first triangle of the edge.
    slopes = np.einsum("ecki,ei->eck", facing[cells], along / lengths[:, None])
    slopes *= [[1], [-1]] / (2 * mesh.areas[cells, None])
    entries = np.arange(len(edges)).repeat(6), mesh.triangles[cells].ravel()
    kinks = sparse.csr_array((slopes.ravel(), entries), shape=(len(edges), count))

    keys, lines = edge_keys(edges), marked(mesh)
    order, wanted = np.argsort(keys), np.zeros(len(keys))
    found = np.searchsorted(keys, edge_keys(stack_edges([at for _, at in lines])), sorter=order)
    wanted[order[found]] = np.repeat([SIGNS[c.fold] for c, _ in lines], [len(a) for _, a in lines])
    creased = np.isin(keys, edge_keys(mesh.crease_edges))
    weights = np.where(creased, HINGE * lengths * lengths[creased].sum() / area, 1)
    weights[creased & (wanted == 0)] *= HINGE
    # A soft bed takes out the rigid motions.
    bed = sparse.diags_array(HINGE**2 * mesh.vertex_areas() / area**2)
    matrix = (kinks.T @ sparse.diags_array(weights) @ kinks + bed).tocsc()
    free, z = np.ones(count, dtype=bool) if held is None else ~held, np.zeros(count)
    z[free] = spsolve(matrix[free][:, free], (kinks.T @ (weights * wanted))[free])
    return z / (np.ptp(z) or 1)


def count_against(mesh: Triangulation, shape: Shape) -> int:
    return len(judge(mesh, shape)["against_mark"])


def judge(mesh: Triangulation, shape: Shape) -> dict[str, Any]:
    """A crease is against its mark if a tenth of its folding is."""
    lines, against, flat = marked(mesh), [], 0
    ends = np.cumsum([len(edges) for _, edges in lines])
    angles = np.split(angles_at(shape, stack_edges([edges for _, edges in lines])), ends)
    for (crease, edges), folds in zip(lines, angles, strict=False):
        signed = SIGNS[crease.fold] * folds
        flat += bool(np.abs(folds).max() <= FLAT)
        if -signed[signed < -FLAT].sum() > np.abs(folds).sum() / 10:
            worst = signed.argmin()
            against.append(
                {
                    "crease": crease.key,
                    "mark": WORDS[crease.fold],
                    "fold_angle_deg": float(np.degrees(folds[worst])),
                    "at": mesh.points[edges[worst]].mean(axis=0).tolist(),
                }
            )
    return {"marked": len(lines), "flat": flat, "against_mark": against}
