"""Shapes with known geometry, for the tests of files and pictures."""

from dataclasses import replace

import numpy as np

from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.triangulation import border_edges, sides, twins

NO_EDGES = np.empty((0, 2), dtype=np.int64)


def grid(nx, ny, x=(0, 1), y=(0, 1)):
    """Vertices and triangles of a rectangle."""
    points = np.stack(np.meshgrid(np.linspace(*x, nx + 1), np.linspace(*y, ny + 1)), -1)
    a = (np.arange(ny)[:, None] * (nx + 1) + np.arange(nx)).ravel()
    lower, upper = [a, a + 1, a + nx + 2], [a, a + nx + 2, a + nx + 1]
    return points.reshape(-1, 2), np.concatenate([np.transpose(lower), np.transpose(upper)])


def sheet(reference, triangles, points, angle=0.0, s=0.1, region=0):
    count = len(triangles)
    angle = np.broadcast_to(angle, count)
    x, y = ((reference[triangles].mean(axis=1) - reference.min(0)) / np.ptp(reference, axis=0)).T
    data = {
        "director": np.column_stack([np.cos(angle), np.sin(angle)]),
        "s": np.full(count, s),
        "s0": np.ones(count),
        "region": np.full(count, region),
        "metric_defect": 0.1 * x**2,
        "stress_l1": 3 * y,
    }
    return Shape(reference, points, triangles, data, NO_EDGES, NO_EDGES)


def graph(height, n=24):
    """The graph of a function over the square from -1 to 1."""
    flat, triangles = grid(n, n, (-1, 1), (-1, 1))
    return sheet(flat, triangles, np.column_stack([flat, height(*flat.T)]))


def saddle(n=24):
    return graph(lambda x, y: (x**2 - y**2) / 2, n)


def cone(n=24):
    """A unit disc with circular directors, as the cone of radius 0.8 and height 0.6."""
    square, triangles = grid(n, n, (-1, 1), (-1, 1))
    flat = square * np.sqrt(1 - square[:, ::-1] ** 2 / 2)
    points = np.column_stack([0.8 * flat, 0.6 * (1 - np.hypot(*flat.T))])
    x, y = flat[triangles].mean(axis=1).T
    return sheet(flat, triangles, points, angle=np.arctan2(y, x) + np.pi / 2)


def cube(n=6):
    """A cross of six unit squares, folded shut."""
    flat, triangles = grid(4 * n, 3 * n, (-1, 3), (-1, 2))
    i, j = np.floor(flat[triangles].mean(axis=1)).astype(int).T
    kept = (i == 0) | (j == 0)
    used, numbers = np.unique(triangles[kept], return_inverse=True)
    flat, triangles, face = flat[used], numbers.reshape(-1, 3), (3 * i + j + 3)[kept]
    x, y = flat.T
    corners = [-1, 0, 1, 2, 3]
    z = np.interp(x, corners, [1, 0, 0, 1, 1]) + np.abs(y - y.clip(0, 1))
    points = np.column_stack([np.interp(x, corners, [0, 0, 1, 1, 0]), y.clip(0, 1), z])
    twin = twins(triangles)
    creases = sides(triangles)[(twin >= 0) & (np.repeat(face, 3) < face[twin // 3])]
    shape = sheet(
        flat, triangles, points, np.pi / 2 * (face % 2), np.where(face == 3, 1, 0.1), face
    )
    return replace(shape, creases=creases)


def slit(n=24, opening=0.3):
    """A square cut along y = 0 for |x| < 1/2, with one lip lifted and the other lowered."""
    flat, triangles = grid(n, n, (-1, 1), (-1, 1))
    lip = np.flatnonzero((np.abs(flat[:, 1]) < 1e-9) & (np.abs(flat[:, 0]) < 0.5 - 1e-9))
    renumber = np.arange(len(flat))
    renumber[lip] = len(flat) + np.arange(len(lip))
    above = flat[triangles, 1].mean(axis=1) > 0
    triangles[above] = renumber[triangles[above]]
    flat = np.concatenate([flat, flat[lip]])
    side = -np.ones(len(flat))
    side[triangles[above]] = 1
    x, y = flat.T
    z = opening * side * np.cos(np.pi * x.clip(-0.5, 0.5)) ** 2 * (1 - np.abs(y)) ** 2
    border = border_edges(triangles)
    s = 0.1 + 1.2 * np.hypot(*flat[triangles].mean(axis=1).T)
    shape = sheet(flat, triangles, np.column_stack([flat, z]), angle=np.pi / 2, s=s)
    return replace(shape, cuts=border[np.abs(flat[border]).max(axis=(1, 2)) < 0.75])


def ribbon(n=4):
    """A strip of 30 by 1, wound at 45° around a cylinder of radius 1."""
    flat, triangles = grid(30 * n, n, (0, 30))
    along, around = (flat @ np.array([[1, 1], [-1, 1]]) / np.sqrt(2)).T
    points = np.column_stack([along, np.sin(around), np.cos(around)])
    return sheet(flat, triangles, points, angle=np.pi / 4)


def moved(shape, scale, offset):
    """The same shape in other units and somewhere else."""
    reference, points = scale * shape.reference + offset, scale * shape.points + offset
    return replace(shape, reference=reference, points=points)
