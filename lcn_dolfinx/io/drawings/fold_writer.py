"""Writes a drawing as a FOLD 1.2 crease pattern."""

import json
import math
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.triangulation import components
from lcn_dolfinx.io.drawings.fold_angles import segment_angles
from lcn_dolfinx.io.drawings.fold_reader import ANGLE, ASSIGNMENTS, DIRECTOR, SEAM
from lcn_dolfinx.io.drawings.sketch import FOLDS, Drawing
from lcn_dolfinx.io.drawings.snapping import close_gaps, split_at_junctions

type Edge = tuple[int, int]


def write_fold(path: str | Path, drawing: Drawing) -> None:
    """Write a drawing as a planar graph, with its faces and their directors.

    Raises:
        InputError: The file cannot be written.
    """
    points, edges, letters, fold_angles = _graph(drawing)
    seams = _seams(points, edges)
    tree = shapely.STRtree([face for face, _ in drawing.faces])
    faces, directors = [], []
    for face in _walk(points, edges + seams):
        area = shapely.make_valid(shapely.Polygon(points[face]), method="structure")
        if drawing.outline.contains(inner := area.point_on_surface()):
            angles = [drawing.faces[index][1] for index in sorted(tree.query(inner, "intersects"))]
            faces.append(face)
            directors.append([math.cos(angles[-1]), math.sin(angles[-1])] if angles else None)
    document = {
        "file_spec": 1.2,
        "file_creator": "lcn-dolfinx",
        "file_classes": ["singleModel"],
        "frame_classes": ["creasePattern"],
        "frame_attributes": ["2D", *["cuts"] * ("C" in letters), *["joins"] * bool(seams)],
        "vertices_coords": points.tolist(),
        "edges_vertices": edges + seams,
        "edges_assignment": letters + ["J"] * len(seams),
        "faces_vertices": faces,
    }
    if any(angle is not None for angle in drawing.fold_angles):
        document[ANGLE] = fold_angles + [0] * len(seams)
    if seams:
        document[SEAM] = [False] * len(edges) + [True] * len(seams)
    if drawing.faces:
        document[DIRECTOR] = directors
    entries = ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in document.items())
    try:
        Path(path).write_text(f"{{\n{entries}\n}}\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write the file ({error.strerror})", path) from None


def _graph(drawing: Drawing) -> tuple[Floats, list[Edge], list[str], list[float | None]]:
    """The vertices, the edges, their assignments and their fold angles in degrees."""
    role_of = {letter: role for role, letter in FOLDS.items()}
    folds = drawing.folds or ["U"] * len(drawing.creases)
    rings = shapely.get_rings([face for face, _ in drawing.faces] or shapely.Polygon())
    lines = [
        *(("outline", shapely.get_coordinates(r)) for r in shapely.get_rings(drawing.outline)),
        *(("cut", cut) for cut in drawing.cuts),
        *((role_of[fold], crease) for fold, crease in zip(folds, drawing.creases, strict=True)),
        *(("border", line) for line in (*drawing.borders, *map(shapely.get_coordinates, rings))),
    ]
    tolerance = 1e-9 * np.ptp(lines[0][1], axis=0).max()
    letter_of = {role: letter for letter, role in reversed(ASSIGNMENTS.items())}
    vertices: dict[tuple[float, ...], int] = {}
    edges, letters = [], []
    degrees: list[float | None] = []
    joined = split_at_junctions(close_gaps(lines, tolerance), tolerance)
    given = drawing.fold_angles or [None] * len(folds)
    drawn = list(zip(map(role_of.__getitem__, folds), drawing.creases, given, strict=True))
    for (role, line), angles in zip(joined, segment_angles(joined, drawn), strict=True):
        missing = None if role in FOLDS else 0
        degrees += [missing if a is None else round(math.degrees(a), 10) + 0.0 for a in angles]
        chain = [vertices.setdefault(tuple(point), len(vertices)) for point in line.tolist()]
        edges += list(pairwise(chain))
        letters += [letter_of[role]] * (len(chain) - 1)
    return np.array(list(vertices)), edges, letters, degrees


def _seams(points: Floats, edges: list[Edge]) -> list[Edge]:
    """Edges that tie each hole or loose line to the rest, on its left and on its right."""
    label = components(len(points), *np.transpose(edges))
    tree = shapely.STRtree(shapely.linestrings(points[np.array(edges)]))
    seams: list[Edge] = []
    drawn: list[shapely.LineString] = []
    for part in range(label.max() + 1):
        members = np.flatnonzero(label == part)
        for x in (points[:, 0], -points[:, 0]):
            tip = int(members[x[members].argmax()])
            beyond = np.flatnonzero(x > x[tip])
            for other in beyond[np.linalg.norm(points[beyond] - points[tip], axis=1).argsort()]:
                if (other, tip) in seams:
                    break
                # Short of its ends, a seam must touch nothing.
                probe = shapely.LineString(
                    [[1 - 1e-6, 1e-6], [1e-6, 1 - 1e-6]] @ points[[tip, other]]
                )
                if not (tree.query(probe, "intersects").size or probe.intersects(drawn).any()):
                    seams.append((tip, int(other)))
                    drawn.append(probe)
                    break
    return seams


def _walk(points: Floats, edges: list[Edge]) -> list[list[int]]:
    """The bounded faces of a connected planar graph, counter-clockwise."""
    around = defaultdict(list)
    for a, b in edges:
        around[a].append(b)
        around[b].append(a)
    z = points @ [1, 1j]
    following = {}
    for vertex, others in around.items():
        others = [others[i] for i in np.angle(z[others] - z[vertex]).argsort()]
        for index, other in enumerate(others):
            following[other, vertex] = vertex, others[index - 1]
    faces = []
    for edge in list(following):
        face = []
        while edge in following:
            face.append(edge[0])
            edge = following.pop(edge)
        ring = z[face] - z[face[:1]]
        if (ring.conj() * np.roll(ring, -1)).imag.sum() > 0:
            faces.append(face)
    return faces
