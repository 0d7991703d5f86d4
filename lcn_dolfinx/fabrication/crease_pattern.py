"""Writes a case's design as a FOLD crease pattern."""

from pathlib import Path

import numpy as np
import shapely

from lcn_dolfinx.base.errors import InputError, blame, log
from lcn_dolfinx.case.case import Case
from lcn_dolfinx.case.design import Region
from lcn_dolfinx.case.drafting import draft, drawing_of, gives_rest_angle
from lcn_dolfinx.geometry.plane import rings
from lcn_dolfinx.io.drawings.fold_writer import write_fold
from lcn_dolfinx.io.drawings.sketch import Drawing


def export_fold(case: Case, path: Path) -> None:
    """A face gets a director if that is the same all over it. FOLD does not hold s and s0."""
    with blame(case.source):
        if case.spec.mesh.file:
            raise InputError("a case with a mesh file has no drawing to write", key="mesh.file")
        design = draft(case)
        outline = design.extent()
        if not isinstance(outline, shapely.Polygon):
            raise InputError("the sheet is in separate pieces", key="regions")
        shapes = [outline.intersection(region.shape or outline) for region in design.regions]
        borders = [*design.borders, *(ring for shape in shapes for ring in rings(shape))]
        creases = [crease.points for crease in design.creases if crease.points is not None]
        cuts = [cut.points for cut in design.cuts if cut.points is not None]
        faces, varying = [], 0
        for face in design.faces(borders):
            inner = face.point_on_surface()
            covering = [r for r, s in zip(design.regions, shapes, strict=True) if s.contains(inner)]
            if covering and (angle := _uniform_angle(covering[-1], face)) is not None:
                faces.append((face, angle))
            elif covering:
                varying += 1
    if varying:
        log.warning(f"{varying} faces are written without a director, since theirs varies")
    folds = [crease.fold for crease in design.creases]
    angles = [crease.rest_angle if crease.stiffness else None for crease in design.creases]
    if (table := case.spec.drawing) and not gives_rest_angle(table):
        # The file's own angles go back as they came, also where the case does not use them.
        drawn = drawing_of(table).fold_angles
        angles[: len(drawn)] = drawn
    write_fold(path, Drawing(outline, creases, cuts, folds, borders, faces, fold_angles=angles))


def _uniform_angle(region: Region, face: shapely.Polygon) -> float | None:
    probes = shapely.centroid(shapely.get_parts(shapely.constrained_delaunay_triangles(face)))
    points = np.vstack([shapely.get_coordinates(probes), face.point_on_surface().coords])
    m = region.material.sample(points).director
    return float(np.arctan2(m[0, 1], m[0, 0])) if np.abs(m @ m[0]).min() > 1 - 1e-12 else None
