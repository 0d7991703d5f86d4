"""From the tables of a case to a design."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.design import Copy, Design, Region, copies
from lcn_dolfinx.case.fields import Fields, path_notes, path_shape, pointing_to_paths, uniform
from lcn_dolfinx.case.jumps.jump_search import fit_jumps
from lcn_dolfinx.case.lifted_ring import Ring
from lcn_dolfinx.case.material_keys import build_material
from lcn_dolfinx.geometry.plane import (
    CURVE_SAMPLES,
    Crease,
    Line,
    circle,
    containing,
    polygon,
    rings,
    spot,
)

if TYPE_CHECKING:
    from lcn_dolfinx.io.drawings.sketch import Drawing

MARKS = {"mountain": "M", "valley": "V", None: "U"}
MAX_DRAWN_DEG = 175
"""A hinge has no side at 180°, which is what flat-foldable patterns give every crease."""


def draft(case: Case) -> Design:
    spec, design, drawing = case.spec, Design(), None
    if spec.target or "inverse" in spec.model_fields_set:
        key = "target" if spec.target else "inverse"
        raise InputError("belongs to 'lcn invert', whose result folder is the design", key=key)
    # A run in time cannot change its lengths once it finds that it needs geodesic ones.
    ours = (spec.mesh.h is None and spec.mesh.file is None) or spec.time is not None
    design.geodesic = spec.mesh.lengths == "geodesic" if spec.mesh.lengths else ours
    if spec.drawing:
        drawing = _add_drawing(design, spec.drawing)
    for k, crease in enumerate(spec.creases):
        hinge, mark = _fold(crease), MARKS[crease.fold]
        design.creases += [Crease(*line, *hinge, mark) for line in _lines(f"creases.{k}", crease)]
    for k, cut in enumerate(spec.cuts):
        design.cuts += [Line(*line) for line in _lines(f"cuts.{k}", cut)]
    for k, hole in enumerate(spec.holes):
        shape = shape_of(f"holes.{k}", hole)
        design.holes |= {f"holes.{k}{c.label}": _moved(shape, c) for c in copies(hole.repeat)}

    maps: dict[str, Field] = {}
    _add_regions(design, spec, drawing, maps)
    for k, lift in enumerate(spec.lifts):
        with blame(key=f"lifts.{k}"):
            _add_lift(design, f"lifts.{k}", lift, spec, maps)
    design.notes += path_notes(spec, maps)
    design.notes += [
        f"{k}: {note}" for k, own in maps.items() for note in getattr(own, "notes", ())
    ]
    design.notes += [note for curve in spec.scope.curves.values() for note in curve.notes]
    design.notes += spec.scope.unit_notes() if spec.conducts_heat else []
    units = spec.scope.units
    if spec.time and spec.time.inertia and not units.time and replace(units, time="s").inertia != 1:
        design.notes.append(f"with masses in {units.mass}, times are not seconds; set units.time")
    used = frozenset().union(*(region.material.stimuli for region in design.regions))
    design.layered = "light" in used or ("temperature" in used and spec.conducts_heat)
    design.layered |= bool(spec.time and (used or spec.time.viscosity))
    if spec.lights and not ("light" in used or spec.conducts_heat):
        design.notes.append(
            "the lamps do nothing: no formula uses 'light', and there is no heat.convection"
        )

    for support in spec.supports:
        design.anchors += map(np.array, [*(support.points or []), *(support.line or [])])
        design.borders += [np.array(support.line)] if support.line else []
    for kind in ("forces", "springs"):
        for k, load in enumerate(getattr(spec.loads, kind)):
            design.anchors += map(np.array, [load.at] if load.at else load.line or [])
            design.borders += [np.array(load.line)] if load.line else []
            if patch := shape_of(f"loads.{kind}.{k}", load):
                design.borders += rings(patch)
    fit_jumps(design, spec.mesh)
    return design


def _trial(spec: schema.Tables) -> tuple[float, float, float]:
    """Stimuli well away from rest. Any would do, since only the places of jumps are wanted."""
    warm = spec.heat.ambient + 50 if spec.heat else 0.0
    return 0.37 * spec.time.end if spec.time else 0.0, warm, 1.0


def _add_regions(
    design: Design, spec: schema.Tables, drawing: "Drawing | None", maps: dict[str, Field]
) -> None:
    defaults = [("material", spec.material)]
    drawn_angle = _face_angles(drawing.faces) if drawing and drawing.faces else None
    if drawn_angle or not (spec.regions or spec.lifts):
        material = build_material(defaults, spec.sheet, Fields(maps, _trial(spec)), drawn_angle)
        design.regions.append(Region("material", material))
    spots = [tuple(r.at + c.offset) for r in spec.regions if r.at for c in copies(r.repeat)]
    faces = _faces(design, spec) if spots else []
    found = dict(zip(spots, containing(faces, np.reshape(spots, (-1, 2))), strict=True))
    for k, table in enumerate(spec.regions):
        key, drawn = f"regions.{k}", shape_of(f"regions.{k}", table)
        if table.group and not spec.mesh.file:
            raise InputError("a group needs a [mesh] file to come from", key=f"{key}.group")
        if table.repeat and not (drawn or table.at):
            raise InputError("needs a shape to repeat", key=f"{key}.repeat")
        for copy in copies(table.repeat):
            shape = drawn and _moved(drawn, copy)
            if table.at:
                shape = _face_at(f"{key}.at", faces, found, tuple(table.at + copy.offset))
            tables = [(key, table), *defaults]
            material = build_material(
                tables, spec.sheet, Fields(maps, _trial(spec), copy), drawn_angle
            )
            design.regions.append(Region(key + copy.label, material, shape, table.group))
            if table.repeat and shape and material.varies:
                design.copy_area = min(design.copy_area, shape.area)
            design.centres += [table.disc.center + copy.offset] if table.disc else []
            design.centres += [np.array(shape.centroid.coords[0])] if shape and table.paths else []


def _faces(design: Design, spec: schema.Tables) -> list[shapely.Polygon]:
    """The faces of the drawing.

    Without one, the other regions' borders take the place of its lines.
    """
    if spec.drawing:
        return design.faces(design.borders)
    drawn = [(shape_of(f"regions.{k}", table), table) for k, table in enumerate(spec.regions)]
    shapes = [_moved(shape, c) for shape, table in drawn if shape for c in copies(table.repeat)]
    if not shapes:
        return []
    outline = shapely.union_all(shapes)
    faces = replace(design, outline=outline).faces([ring for s in shapes for ring in rings(s)])
    return [face for face in faces if outline.contains(face.point_on_surface())]


def _moved(shape: shapely.Polygon, copy: Copy) -> shapely.Polygon:
    return shapely.transform(shape, lambda x: x + copy.offset) if copy.offset.any() else shape


def shape_of(key: str, table: Any) -> shapely.Polygon | None:
    """The polygon, disc, mask or printed area of a table, if it has one."""
    if table.polygon:
        with blame(key=f"{key}.polygon"):
            return polygon(np.array(table.polygon))
    if table.disc:
        with blame(key=f"{key}.disc"):
            return polygon(circle(np.array(table.disc.center), table.disc.radius))
    if mask := getattr(table, "mask", None):
        from lcn_dolfinx.io.tables.mask import read_mask

        with blame(key=f"{key}.mask"):
            return read_mask(
                mask.file, rows=mask.rows, extent=mask.extent, labels=mask.labels, sheet=mask.sheet
            )
    if paths := getattr(table, "paths", None):
        return path_shape(f"{key}.paths", paths)
    return None


def _lines(key: str, table: schema.Line) -> list[tuple[str, Floats | None, str | None]]:
    points = np.array(table.points) if table.points else None
    if table.circle:
        points = circle(np.array(table.circle.center), table.circle.radius)
    if table.curve:
        t = np.linspace(*table.curve.t, 4 * CURVE_SAMPLES + 1)
        with blame(key=f"{key}.curve"):
            axes = (table.curve.x.evaluate(t=t), table.curve.y.evaluate(t=t))
        points = np.column_stack([np.broadcast_to(axis, t.shape) for axis in axes])
    if points is None:
        return [(key, None, table.group)]
    return [(key + copy.label, points + copy.offset, None) for copy in copies(table.repeat)]


def _fold(table: schema.Fold, sign: int = 1) -> tuple[float, float, float]:
    return table.c_r, table.stiffness, sign * float(np.radians(table.rest_angle_deg))


def drawing_of(table: schema.Drawing) -> "Drawing":
    from lcn_dolfinx.io.drawings.drawing import read_drawing

    with blame(key="drawing.file"), pointing_to_paths(table.file):
        return read_drawing(
            table.file,
            scale=table.scale,
            width=table.width,
            snap=table.snap,
            layers=table.layers,
            dashes=table.dashes,
            units=table.units,
        )


def gives_rest_angle(table: schema.Drawing) -> bool:
    return "rest_angle_deg" in table.model_fields_set


def _rest_angles(table: schema.Drawing, drawing: "Drawing") -> tuple[list[float], list[str]]:
    """The rest angle of each crease, and notes on the file's fold angles."""
    own = [_fold(table, {"V": 1, "M": -1}.get(fold, 0))[2] for fold in drawing.folds]
    if not any(drawing.fold_angles):
        return own, []
    if gives_rest_angle(table):
        return own, ["the file's fold angles are unused, since rest_angle_deg is given"]
    if not table.stiffness:
        return own, ["the file's fold angles are unused, since the creases have no stiffness"]
    angles = np.array([angle or 0.0 for angle in drawing.fold_angles])
    shut = abs(angles) > np.radians(179.999)
    angles[shut] = np.sign(angles[shut]) * np.radians(MAX_DRAWN_DEG)
    notes = ["the file's fold angles are the creases' rest angles"]
    notes += [f"fold angles of 180° are read as {MAX_DRAWN_DEG}°"] if shut.any() else []
    return angles.tolist(), notes


def _add_drawing(design: Design, table: schema.Drawing) -> "Drawing":
    drawing = drawing_of(table)
    angles, notes = _rest_angles(table, drawing)
    design.notes += [f"drawing: {note}" for note in (*drawing.notes, *notes)]
    design.outline, design.borders = drawing.outline, list(drawing.borders)
    for k, (points, fold) in enumerate(zip(drawing.creases, drawing.folds, strict=True)):
        hinge = table.c_r, table.stiffness, angles[k]
        design.creases.append(Crease(f"drawing (crease {k + 1})", points, None, *hinge, fold))
    design.cuts += [Line(f"drawing (cut {k + 1})", cut) for k, cut in enumerate(drawing.cuts)]
    design.centres.append(np.array(drawing.outline.centroid.coords[0]))
    return drawing


def _face_angles(faces: list[tuple[shapely.Polygon, float]]) -> Field:
    tree, angles = shapely.STRtree([face for face, _ in faces]), np.array([a for _, a in faces])

    def angle(points: Floats) -> Floats:
        (_, face), gaps = tree.query_nearest(
            shapely.points(points), return_distance=True, all_matches=False
        )
        if gaps.max(initial=0) > 1e-2 * np.sqrt(shapely.area(tree.geometries).sum()):
            raise InputError(
                f"the face at {spot(points[gaps.argmax()])} has no director", key="drawing"
            )
        return angles[face]

    return angle


def _face_at(
    key: str,
    faces: list[shapely.Polygon],
    found: dict[tuple[float, float], list[int]],
    point: tuple[float, float],
) -> shapely.Polygon:
    if found[point]:
        return faces[found[point][0]]
    cause = (
        f"{spot(np.array(point))} is inside no face of the sheet"
        if faces
        else "needs a [drawing], or another region with a shape"
    )
    raise InputError(cause, key=key)


def _add_lift(
    design: Design, key: str, table: schema.Lift, spec: schema.Tables, maps: dict[str, Field]
) -> None:
    inner = np.array(table.polygon)
    ring = Ring.around(inner, table.width) if table.width else Ring(inner, np.array(table.outer))
    actuation = schema.Face.model_construct(s=table.s, stretch=table.stretch)
    undirected = spec.material.model_copy(update=dict.fromkeys(schema.ANGLE_KEYS))
    tables = [(key, actuation), ("material", undirected)]
    for k, (panel, angle) in enumerate(zip(ring.panels, ring.angles, strict=True)):
        material = build_material(tables, spec.sheet, Fields(maps, _trial(spec)), uniform(angle))
        design.regions.append(Region(f"{key} (panel {k + 1})", material, panel))
    material = build_material(tables, spec.sheet, Fields(maps, _trial(spec)), idle=True)
    design.regions.append(Region(key, material, polygon(ring.inner)))
    if table.creases:
        lines = enumerate(ring.creases, 1)
        design.creases += [Crease(f"{key} (crease {k})", points) for k, points in lines]
