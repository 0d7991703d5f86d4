"""A shape in the formats of other tools: STL, OBJ, ParaView series and PyVista."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, SetupError
from lcn_dolfinx.geometry.shape import DESIGN_DATA, Shape
from lcn_dolfinx.io.shapes.shape_vtu import vtk_arrays, write_vtu


def write_stl(path: str | Path, shape: Shape) -> None:
    """Write the mid-surface, without thickness, as STL.

    The file is binary, unless the sheet is too far from the origin for single precision.
    """
    import meshio

    rounding = np.abs(shape.points - shape.points.astype(np.float32)).max()
    binary = bool(rounding <= 1e-5 * np.ptp(shape.points, axis=0).max())
    meshio.stl.write(str(path), meshio.Mesh(shape.points, [("triangle", shape.triangles)]), binary)


def write_obj(path: str | Path, shape: Shape) -> None:
    """Write the mid-surface as Wavefront OBJ."""
    import meshio

    meshio.obj.write(str(path), meshio.Mesh(shape.points, [("triangle", shape.triangles)]))


def write_series(
    path_pvd: str | Path, shape: Shape, frames: Sequence[Floats], times: Sequence[float]
) -> None:
    """Write a ParaView time series: ``NAME.pvd``, and its files in ``NAME_frames`` beside it.

    The frames carry the design's cell data only: the shape's metric defect and stress belong
    to its final state.

    Args:
        path_pvd: The file to open in ParaView.
        shape: The mesh and its design.
        frames: Positions of the vertices, each of shape (n, 3).
        times: One per frame, increasing.
    """
    if len(frames) != len(times) or not (np.diff(times) > 0).all():
        raise ValueError("a series needs one time per frame, in increasing order")
    if any(frame.shape != shape.points.shape for frame in frames):
        raise ValueError(f"every frame must have shape {shape.points.shape}")
    path = Path(path_pvd)
    folder = path.with_name(f"{path.stem}_frames")
    folder.mkdir(parents=True, exist_ok=True)
    # ParaView groups numbered files, so those of an earlier, longer series would join this one.
    earlier = sorted(folder.glob(f"frame_{'[0-9]' * 6}.vtu"))
    listed = path.read_bytes() if path.is_file() else b""
    for frame in earlier:
        if f"/{frame.name}".encode() not in listed:
            raise InputError(f"is no frame of {path.name}: move it, or choose another name", frame)
    for frame in earlier:
        frame.unlink()

    design = {name: shape.cell_data[name] for name in DESIGN_DATA}
    names = [f"{folder.name}/frame_{k:06d}.vtu" for k in range(len(frames))]
    for name, points in zip(names, frames, strict=True):
        write_vtu(path.parent / name, replace(shape, points=points, cell_data=design))
    write_collection(path, names, times)


def write_collection(path: Path, names: Sequence[str], times: Iterable[float]) -> None:
    """Write the ``.pvd`` file that lists these files, which lie under its folder."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for name, time in zip(names, times, strict=True):
        ElementTree.SubElement(collection, "DataSet", timestep=repr(float(time)), file=name)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def to_pyvista(shape: Shape) -> Any:
    """A copy of the shape as ``pyvista.PolyData``, with the arrays of ``shape.vtu``.

    Raises:
        SetupError: PyVista is not installed.
    """
    try:
        import pyvista
    except ImportError as error:
        raise SetupError("this needs PyVista; install it with: pip install pyvista") from error

    mesh = pyvista.PolyData.from_regular_faces(shape.points, shape.triangles)
    point_data, cell_data = vtk_arrays(shape)
    mesh.point_data.update(point_data)
    mesh.cell_data.update(cell_data)
    mesh.set_active_scalars(None)
    return mesh.copy(deep=True)
