"""The points of a 3D scan, from a surface or a point cloud."""

from pathlib import Path

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.readers.surfaces.formats import read_polygons
from lcn_dolfinx.readers.tables.columns import Columns

SURFACES, TABLES = (".ply", ".stl", ".obj", ".off"), (".xyz", ".csv", ".txt", ".tsv")
FEWEST = 20


def read_scan(path: Path, most: int) -> Floats:
    """At most so many, drawn at random but alike in every run. Of a surface, its vertices."""
    with blame(path):
        if (suffix := path.suffix.lower()) not in SURFACES + TABLES:
            raise InputError(f"a scan must be one of: {', '.join(SURFACES + TABLES)}")
        points = read_polygons(path)[0] if suffix in SURFACES else _listed(Columns(path))
        # Scanners mark what they missed as NaN, and STL repeats each vertex.
        points = points[np.isfinite(points).all(axis=1)]
        random = np.random.default_rng(0)
        points = np.unique(random.permutation(points)[: 8 * most], axis=0)
        if len(points) < FEWEST:
            raise InputError(f"a scan needs at least {FEWEST} points, not {len(points)}")
        return random.permutation(points)[:most]


def _listed(table: Columns) -> Floats:
    if table.has(["x", "y", "z"]):
        return table.read(["x", "y", "z"], advice="a scan needs only x, y and z")
    points = table.read([1, 2, 3], advice="the first three columns are read as x, y and z")
    if len(points) > 2 and (np.diff(points[:, 0]) == 1).all():
        raise InputError("its first column counts the rows; head the coordinates x, y and z")
    return points
