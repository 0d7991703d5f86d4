"""FOLD 1.2 crease patterns, with a director for each face."""

import json
import math
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_DRAWING_BYTES
from lcn_dolfinx.io.drawings.sketch import FOLDS, MAX_DEPTH, MAX_POINTS, Sketch
from lcn_dolfinx.io.text import read_text

DIRECTOR = "faces_lcn:director"
"""The key of each face's vector [mx, my], or null."""
SEAM = "edges_lcn:seam"
"""The key that says whether an edge exists only because a FOLD face cannot have holes."""
ANGLE = "edges_foldAngle"
ASSIGNMENTS = {
    "B": "outline",
    "C": "cut",
    "M": "mountain",
    "V": "valley",
    "U": "crease",
    "F": "border",
    "J": "border",
}

type Frame = dict[str, Any]
_FLAT = 1e-3
"""How far a pattern may leave its plane, over its size: files round their coordinates."""


def read_fold(path: Path) -> Sketch:
    """Read the first flat crease pattern among a file's frames."""
    text = read_text(path, MAX_DRAWING_BYTES)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}: not valid JSON, or truncated ({error.msg})"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("the JSON nests too deeply or holds an endless number") from None
    if not isinstance(document, dict):
        raise InputError("a FOLD file is a JSON object with vertices_coords")
    sketch = Sketch(outline_hint='mark its edges "B"')
    frame, points = _flat_frame(document, sketch)
    faces = _indices(frame, "faces_vertices", len(points), range(3, MAX_POINTS))
    edges = _indices(frame, "edges_vertices", len(points), range(2, 3))
    sides = Counter(frozenset(side) for face in faces for side in pairwise([*face, face[0]]))
    if not edges:
        edges = [sorted(side) for side in sides if len(side) == 2]
    if not edges:
        raise InputError("the pattern has neither edges_vertices nor faces_vertices")
    sketch.spend(len(edges))

    roles = _roles(frame, len(edges))
    seams = _each(frame, SEAM, len(edges), False)
    for edge, role, seam in zip(edges, roles, seams, strict=True):
        if seam is not True:
            sketch.strokes.append((role, points[edge]))
    _read_angles(frame, sketch, roles, points[edges])
    if "outline" not in roles:
        _guess_outline(sketch, points, edges, sides)

    for index, director in enumerate(_each(frame, DIRECTOR, len(faces), None)):
        if director is not None:
            if not (_is_vector(director) and any(director[:2]) and not any(director[2:])):
                raise InputError(f"{DIRECTOR}[{index}] must be a nonzero vector [mx, my], or null")
            face = shapely.make_valid(shapely.Polygon(points[faces[index]]))
            sketch.faces.append((face, math.atan2(director[1], director[0])))
    if sketch.faces:
        unlisted = sides.keys() - map(frozenset, edges)
        sketch.strokes += [("border", points[sorted(side)]) for side in unlisted if len(side) == 2]
    for key in frame:
        if "lcn:" in key and key not in (DIRECTOR, SEAM):
            sketch.notes[f"the key {key!r:.60} is ignored; directors go in '{DIRECTOR}'"] += 1
    return sketch


def _roles(frame: Frame, count: int) -> list[str]:
    roles = []
    for index, letter in enumerate(_each(frame, "edges_assignment", count, "U")):
        if not isinstance(letter, str) or letter.strip().upper() not in ASSIGNMENTS:
            raise InputError(
                f"edges_assignment[{index}] is {letter!r:.20}, not one of {', '.join(ASSIGNMENTS)}"
            )
        roles.append(ASSIGNMENTS[letter.strip().upper()])
    return roles


def _read_angles(frame: Frame, sketch: Sketch, roles: list[str], edges: Floats) -> None:
    if f"{ANGLE}s" in frame:
        sketch.notes[f"the key '{ANGLE}s' is ignored; degrees go in '{ANGLE}'"] += 1
    for index, angle in enumerate(_each(frame, ANGLE, len(roles), None)):
        role = roles[index]
        if angle is not None and not (type(angle) in (int, float) and abs(angle) <= 180.001):
            raise InputError(f"{ANGLE}[{index}] is {angle!r:.20}, not -180 to 180 degrees or null")
        if role not in FOLDS:
            if angle and role == "border":
                sketch.notes["the fold angle of an edge marked as flat is ignored"] += 1
            continue
        if angle and angle * {"mountain": -1, "valley": 1}.get(role, 0) < 0:
            sketch.notes[f"the fold angle of a {role} has the wrong sign, which is changed"] += 1
            angle = -angle
        sketch.angles.append((role, edges[index], None if angle is None else math.radians(angle)))
    if all(angle is None for _, _, angle in sketch.angles):
        sketch.angles.clear()


def _flat_frame(document: Frame, sketch: Sketch) -> tuple[Frame, Floats]:
    frames = [document, *_list(document, "file_frames")]
    if not all(isinstance(frame, dict) for frame in frames):
        raise InputError("file_frames must be a list of objects")
    folded = ""
    merged = [_inherited(frames, own) for own in frames[:1000]]
    claims = ["foldedForm" in _list(frame, "frame_classes") for frame in merged]
    for number in sorted(range(len(merged)), key=claims.__getitem__):
        frame = merged[number]
        if not (coordinates := _list(frame, "vertices_coords")):
            continue
        sketch.spend(len(coordinates) // 10)
        for index, vertex in enumerate(coordinates):
            if not _is_vector(vertex):
                raise InputError(f"vertices_coords[{index}] is not two or three finite numbers")
        points = np.array([[*vertex, 0][:3] for vertex in coordinates], float)
        faces = _indices(frame, "faces_vertices", len(points), range(3, MAX_POINTS))
        sketch.spend(len(faces) // 10)
        if (view := in_plane(points, faces)) is None:
            folded = folded or "a folded 3D form"
        elif _is_folded(frame, view[0], faces, claims[number]):
            folded = folded or "a flat-folded form"
        else:
            if len(frames) > 1:
                sketch.notes[f"only frame {number} of the {len(frames)} frames is read"] += 1
            sketch.notes[view[1]] += bool(view[1])
            return frame, view[0]
    if folded:
        raise InputError(f"this is {folded}, not a flat crease pattern; export the unfolded one")
    raise InputError("the file has no vertices_coords")


def _is_folded(frame: Frame, points: Floats, faces: list[list[int]], claimed: bool) -> bool:
    edges = _indices(frame, "edges_vertices", len(points), range(2, 3))
    roles = _roles(frame, len(edges)) if edges else []
    folding = [e for e, role in zip(edges, roles, strict=True) if role in ("mountain", "valley")]
    return overlaps(points, faces, edges, folding, claimed)


def _inherited(frames: list[Frame], frame: Frame) -> Frame:
    merged = dict(frame)
    for _ in range(MAX_DEPTH):
        if not frame.get("frame_inherit"):
            return merged
        parent = frame.get("frame_parent")
        if type(parent) is not int or not 0 <= parent < len(frames):
            raise InputError(f"frame_parent {parent!r:.20} is not a frame")
        frame = frames[parent]
        merged = frame | merged
    raise InputError("a frame inherits from itself")


def _guess_outline(
    sketch: Sketch, points: Floats, edges: list[list[int]], sides: Counter[frozenset[int]]
) -> None:
    sketch.notes['no edge is marked "B", so the outermost edges are the outline'] += 1
    if sides:
        rim = [points[sorted(side)] for side, n in sides.items() if n == 1 and len(side) == 2]
    else:
        area = shapely.union_all(
            shapely.get_parts(shapely.polygonize(shapely.linestrings(points[edges])))
        )
        rim = [shapely.get_coordinates(r) for r in shapely.get_rings(shapely.get_parts(area))]
    sketch.strokes += [("outline", line) for line in rim]


def _is_vector(value: object) -> bool:
    return (
        isinstance(value, list)
        and len(value) in (2, 3)
        and all(type(x) in (int, float) and abs(x) < 1e15 for x in value)
    )


def _list(frame: Frame, key: str) -> list[Any]:
    value = frame.get(key)
    if value is not None and not isinstance(value, list):
        raise InputError(f"{key} must be a list")
    return value or []


def _each(frame: Frame, key: str, count: int, default: object) -> list[Any]:
    values = _list(frame, key) or [default] * count
    if len(values) != count:
        raise InputError(f"{key} has {len(values)} entries for {count} {key.split('_')[0]}")
    return values


def _indices(frame: Frame, key: str, count: int, lengths: range) -> list[list[int]]:
    rows = _list(frame, key)
    for index, row in enumerate(rows):
        if not (
            isinstance(row, list)
            and len(row) in lengths
            and all(type(i) in (int, float) and 0 <= i < count and i % 1 == 0 for i in row)
        ):
            raise InputError(
                f"{key}[{index}] must list {lengths[0]} {'or more ' * (len(lengths) > 1)}"
                f"vertices, numbered 0 to {count - 1}"
            )
    return [[int(i) for i in row] for row in rows]


def in_plane(points: Floats, faces: list[list[int]]) -> tuple[Floats, str] | None:
    """The points in their plane and a note on the view, or None if they have no plane."""
    spread = np.ptp(points, axis=0)
    level = spread <= 1e-6 * spread.max()
    if level[2]:
        return points[:, :2], ""
    if level[1]:
        note = "the pattern lies in the xz plane, and is read as seen from +y"
        return points[:, [0, 2]] * [1, -1], note
    centred = points - points.mean(axis=0)
    normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    if abs(centred @ normal).max() > _FLAT * spread.max():
        return None
    # FOLD lists a face counter-clockwise as seen from the side that mountains point to.
    turn = sum(np.cross(centred[f], np.roll(centred[f], -1, 0)).sum(0) @ normal for f in faces)
    normal = normal * np.sign(turn or normal[abs(normal).argmax()])
    x = np.eye(3)[int(abs(normal[0]) > 0.9)]
    x = x - (x @ normal) * normal
    x /= np.linalg.norm(x)
    side = ", ".join(f"{value + 0.0:g}" for value in normal.round(3))
    note = f"the pattern is not in the xy plane, and is read as seen from the direction ({side})"
    return points @ np.column_stack([x, np.cross(normal, x)]), note


def overlaps(
    points: Floats,
    faces: list[list[int]],
    edges: list[list[int]],
    folding: list[list[int]],
    claimed: bool,
) -> bool:
    """Whether parts of the sheet lie on each other. The `folding` edges are creases.

    Untidy patterns overlap too, so unless the file has `claimed` it, a crease must be on the rim.
    """
    if faces:
        areas = shapely.make_valid([shapely.Polygon(points[face]) for face in faces])
        shadow = shapely.union_all(areas)
        doubled = shapely.area(areas).sum() > 1.001 * shadow.area
        return bool(doubled and (claimed or _on_rim(shadow, points, folding)))
    if not (edges and claimed):
        return False
    lines = shapely.multilinestrings(points[edges])
    if not lines.is_simple:
        return True
    return _on_rim(
        shapely.union_all(shapely.get_parts(shapely.polygonize([lines]))), points, folding
    )


def _on_rim(area: shapely.Geometry, points: Floats, edges: list[list[int]]) -> bool:
    if not (edges and area.area):
        return False
    rim = shapely.multilinestrings(shapely.get_rings(shapely.get_parts(area)))
    middles = shapely.points(points[edges].mean(axis=1))
    return bool(shapely.dwithin(rim, middles, 1e-9 * rim.length).any())
