"""The outline, creases and cuts of a sheet from an SVG, FOLD, DXF or .cp file."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.base.units import UnitSystem
from lcn_dolfinx.geometry.plane import linestrings, spot
from lcn_dolfinx.io.drawings.cp import read_cp
from lcn_dolfinx.io.drawings.dxf import read_dxf
from lcn_dolfinx.io.drawings.fold_angles import split_by_angle
from lcn_dolfinx.io.drawings.fold_reader import read_fold
from lcn_dolfinx.io.drawings.outlining import enclosed, without_loose_pieces
from lcn_dolfinx.io.drawings.sketch import (
    FOLDS,
    Drawing,
    Sketch,
    check_scaling,
    checked_layers,
    converted,
    counted,
)
from lcn_dolfinx.io.drawings.snapping import Lines
from lcn_dolfinx.io.drawings.tidying import tidy


def read_drawing(
    path: str | Path,
    *,
    scale: float | None = None,
    width: float | None = None,
    snap: float | None = None,
    layers: Mapping[str, str] | None = None,
    dashes: str | None = None,
    units: UnitSystem | None = None,
) -> Drawing:
    """Read a drawing, with y pointing up and the picture not mirrored.

    FOLD and DXF keep their coordinates. An SVG is measured in the unit of its ``width``, from the
    lower left corner of the outline's bounding box.

    Args:
        path: A ``.svg``, ``.fold``, ``.dxf`` or ``.cp`` file.
        scale: Multiplies the coordinates.
        width: Instead of `scale`, the width that the outline is scaled to.
        snap: The largest gap or overshoot to close, as a fraction of the sheet's size.
            By default 0.001, and up to 0.01 where a miss does not look meant.
        layers: Roles by layer or colour, in a DXF or SVG file: "outline", "crease",
            "mountain", "valley", "cut", "border" or "ignore".
        dashes: Whether a dashed cut in an SVG is one cut, "joined", or many, "separate".
        units: Those of a case, to which the file's own is converted unless it is scaled.

    Raises:
        InputError: The file cannot be read or does not describe one flat sheet.
    """
    with blame(path), np.errstate(all="ignore"):
        if scale is not None and width is not None:
            raise InputError("give scale or width, not both")
        check_scaling(scale, width)
        if snap is not None and not 0 <= snap <= 0.05:
            raise InputError(f"snap is a fraction of the sheet's size from 0 to 0.05, not {snap:g}")
        sketch = _read(Path(path), checked_layers(layers), dashes)
        try:
            tidied = tidy(sketch, snap)
            rim = np.vstack([points for role, points in tidied.lines if role == "outline"])
            origin = rim.min(axis=0) if Path(path).suffix.lower() == ".svg" else np.zeros(2)
            extent = np.ptp(rim, axis=0)
            scale = width / (extent[0] or extent[1]) if width else scale
            factor = scale or converted(sketch.unit, extent[0], units, sketch.notes)

            def place(points: Floats) -> Floats:
                return (points - origin) * factor

            sketch.notes.update(tidied.notes(place, factor))
            sketch.faces = [(shapely.transform(face, place), angle) for face, angle in sketch.faces]
            sketch.angles = [(role, place(points), angle) for role, points, angle in sketch.angles]
            lines = [(role, place(points)) for role, points in tidied.lines]
            return _assemble(sketch, lines, tidied.gap * factor)
        except shapely.errors.GEOSException:
            raise InputError("the lines overlap too closely to sort out; change snap") from None


def _read(path: Path, layers: dict[str, str], dashes: str | None) -> Sketch:
    match path.suffix.lower():
        case ".svg":
            from lcn_dolfinx.io.svg.svg_strokes import read_svg

            return read_svg(path, layers, dashes)
        case ".dxf":
            return read_dxf(path, layers)
        case ".fold" | ".json" | ".cp" as suffix:
            if layers:
                raise InputError(f"a {'.cp' if suffix == '.cp' else 'FOLD'} file has no layers")
            return read_cp(path) if suffix == ".cp" else read_fold(path)
    raise InputError("a drawing must be a .svg, .fold, .dxf or .cp file")


def _assemble(sketch: Sketch, lines: Lines, gap: float) -> Drawing:
    outline = enclosed([points for role, points in lines if role == "outline"])
    outline, fallen = without_loose_pieces(outline, lines)
    for piece in fallen:
        where = f" at {spot(piece.point_on_surface().coords[0])}" if len(fallen) < 4 else ""
        sketch.notes[f"the piece inside a closed cut{where} falls out and leaves a hole"] += 1
    # A line may span a hole. It is split at the rim, and the part in the hole is dropped below.
    rim, margin = outline.boundary, shapely.Polygon(outline.exterior).buffer(1.5 * gap, quad_segs=2)
    shapely.prepare([outline, rim, margin])
    kept: Lines = []
    shapes = linestrings([points for _, points in lines])
    middles = shapely.line_interpolate_point(shapes, 0.5, normalized=True)
    on_sheet = shapely.intersects(outline, middles)
    for (role, points), line, inside in zip(lines, shapes, on_sheet, strict=True):
        if role in ("outline", "cut") and rim.covers(line):
            continue
        if not margin.covers(line):
            if role == "border":
                sketch.notes["a guide line outside the sheet is ignored"] += 1
                continue
            stray = shapely.get_coordinates(line.difference(margin))
            where = spot(stray[shapely.distance(outline, shapely.points(stray)).argmax()])
            if role == "outline":
                raise InputError(f"an outline line strays from the sheet, to {where}")
            name = "crease" if role in FOLDS else role
            raise InputError(f"a {name} lies outside the outline, at {where}")
        if inside:
            if role == "outline":
                sketch.notes["outline lines inside the sheet are read as cuts"] += 1
            kept.append(("cut" if role == "outline" else role, points))
        elif role != "border" and line.length > 2 * gap:
            sketch.notes["the part of a line that lies in a hole is left out"] += 1
    creases = split_by_angle([line for line in kept if line[0] in FOLDS], sketch.angles)
    return Drawing(
        outline=outline,
        creases=[points for _, points, _ in creases],
        cuts=[points for role, points in kept if role == "cut"],
        folds=[FOLDS[role] for role, _, _ in creases],
        borders=[points for role, points in kept if role == "border"],
        faces=_faces(sketch, outline, lines),
        notes=counted(sketch.notes),
        fold_angles=[angle for _, _, angle in creases] if sketch.angles else [],
    )


def _faces(
    sketch: Sketch, outline: shapely.Polygon, lines: Lines
) -> list[tuple[shapely.Polygon, float]]:
    """The areas between the tidied lines, each with the director of the face drawn there."""
    if not sketch.faces:
        return []
    areas = shapely.get_parts(shapely.polygonize(linestrings([p for _, p in lines])))
    inner = shapely.point_on_surface(areas)
    area, face = shapely.STRtree([face for face, _ in sketch.faces]).query(inner, "intersects")
    return [
        (shapely.orient_polygons(areas[index].normalize()), sketch.faces[source][1])
        for index, source in dict(zip(area, face, strict=True)).items()
        if outline.contains(inner[index])
    ]
