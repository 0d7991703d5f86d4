"""A result as a closed body, with the thickness that its case gives it."""

import shutil
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.files import replacing
from lcn_dolfinx.case.case import load
from lcn_dolfinx.case.drafting import draft
from lcn_dolfinx.geometry.plane import size
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.geometry.solid import thicken
from lcn_dolfinx.io.shapes.exports import write_obj, write_stl

WRITERS = {".stl": write_stl, ".obj": write_obj}


def export_solid(
    shape: Shape, path: Path, thickness: float | None, own: Callable[[], Floats | float]
) -> None:
    """Write a shape as a closed body. `own` gives the sheet's thickness, if there is no other."""
    if (write := WRITERS.get(path.suffix.lower())) is None:
        raise InputError("a solid is written as .stl or .obj", path)
    most = size(shape.reference)
    if thickness is not None and not 0 < thickness <= most:
        cause = f"must be above 0 and at most the sheet's size, {most:.6g}, not {thickness:g}"
        raise InputError(cause, path, "thickness")
    values = thickness or own()
    points, triangles = thicken(shape, np.broadcast_to(values, len(shape.triangles)))
    with replacing(path) as file:
        write(file, replace(shape, points=points, triangles=triangles))


def plate_thickness(shape: Shape, case_text: str, inputs: Mapping[str, object]) -> Floats | float:
    """Each triangle's thickness, by the case that a shape came from and the files that it reads."""
    if shape.setup and shape.setup.layers:
        return shape.setup.layers.thickness
    # A result need not have a folder, and its case reads its files from one.
    with TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(case_text, encoding="utf-8")
        Path(folder, "inputs").mkdir()
        for name, source in inputs.items():
            if isinstance(source, Path):
                shutil.copyfile(source, Path(folder, name))
        try:
            case = load(Path(folder))
            tables = (case.spec.material, *case.spec.regions)
            if case.spec.sheet and not any(table.thickness or table.layers for table in tables):
                return case.spec.sheet.thickness or 0.0
            regions = draft(case).regions
        except InputError as error:
            raise InputError(error.cause, "case.toml", error.key) from None
    centroids, region = shape.reference[shape.triangles].mean(axis=1), shape.cell_data["region"]
    if case.spec.sheet is None or region.max() >= len(regions):
        raise InputError("is not the case of this shape: give --thickness", "case.toml")
    values = np.empty(len(region))
    for k in np.unique(region):
        points = centroids[region == k]
        values[region == k] = sum(layer.thickness(points) for layer in regions[k].material.layers)
    return values
