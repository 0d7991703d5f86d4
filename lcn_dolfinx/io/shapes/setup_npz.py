"""A shape's set-up as a file of its result folder, written and read back."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from lcn_dolfinx.base.arrays import Floats, Ints
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.geometry.setup import FOLDS, KINDS, PLY_KEYS, Body, Fixture, Layers, Setup, Stack
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.shapes.archive import open_archive

REMEDY = "remove it to open the result without its set-up"
BYTES_PER_CELL = 1024
"""Far more than the layers and the lists of fixtures take."""


def write_setup(path: Path, shape: Shape) -> None:
    """An npz file: an array for each value by triangle, and all the rest as JSON in ``text``."""
    assert shape.setup
    plain = asdict(replace(shape.setup, layers=None)) | {"mesh": shape.mesh_digest}
    arrays: dict[str, Any] = {}
    if layers := shape.setup.layers:
        arrays = asdict(layers)
        plain["layers"] = arrays.pop("stacks")
    text = json.dumps(plain, default=np.ndarray.tolist)
    np.savez_compressed(path, text=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_setup(path: Path, shape: Shape) -> Setup | None:
    """Read what `write_setup` wrote for this shape. None if there is no file.

    Raises:
        InputError: The file is damaged, or is that of another mesh.
    """
    try:
        with open_archive(path, BYTES_PER_CELL * len(shape.triangles)) as file:
            plain = json.loads(file["text"].tobytes())
            if plain["mesh"] == shape.mesh_digest:
                return _setup(plain, file, shape)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from None
    except Exception as error:  # NumPy passes on whatever its zip and zlib layers raise
        raise InputError(f"is damaged: {REMEDY}", path) from error
    raise InputError(f"belongs to another mesh: {REMEDY}", path)


def _setup(plain: dict[str, Any], arrays: Any, shape: Shape) -> Setup:
    vertices, cells = len(shape.points), len(shape.triangles)
    layers = None
    if stacks := plain["layers"]:
        layers = Layers(
            [_stack(stack, cells) for stack in stacks],
            arrays["angles"].astype(float).reshape(cells, 2),
            *(_numbers(arrays[name], cells) for name in ("stretch", "thickness")),
        )
    folds = plain["folds"]
    return Setup(
        {name: str(label) for name, label in plain["units"].items()},
        [_fixture(fixture, vertices, cells) for fixture in plain["fixtures"]],
        {name: float(_numbers(value)) for name, value in plain["loads"].items()},
        None if plain["gravity"] is None else _numbers(plain["gravity"], 3),
        bool(plain["resting"]),
        {name: _indices(folds[name], vertices, -1, 2) for name in FOLDS if name in folds},
        layers,
        # Folders from before there was contact lack these.
        [_body(body) for body in plain.get("obstacles", [])],
        bool(plain.get("self_contact")),
        float(_numbers(plain.get("friction", 0))),
    )


def _body(plain: dict[str, Any]) -> Body:
    centre, axis = _numbers(plain["centre"], 3), _numbers(plain["axis"], 3)
    radius = float(_numbers(plain["radius"]))
    if radius < 0 or not (radius or axis.any()):
        raise ValueError("not an obstacle")
    return Body(str(plain["name"]), centre, axis, radius)


def _fixture(plain: dict[str, Any], vertices: int, cells: int) -> Fixture:
    if plain["kind"] not in KINDS or not (plain["corners"] or plain["edges"] or plain["cells"]):
        raise ValueError("not a fixture")
    return Fixture(
        plain["kind"],
        str(plain["name"]),
        _numbers(plain["vector"], 3),
        _indices(plain["corners"], vertices, -1, 3),
        _numbers(plain["weights"], len(plain["corners"]), 3),
        _indices(plain["edges"], vertices, -1, 2),
        _indices(plain["cells"], cells, -1),
        float(plain["travel"]),
    )


def _stack(plain: dict[str, Any], cells: int) -> Stack:
    if not plain["plies"]:
        raise ValueError("a stack without plies")
    plies = []
    for ply in plain["plies"]:
        names = {*ply, *PLY_KEYS, *(("turn", "twist") if "angle" in ply else ())}
        plies.append({name: tuple(_numbers(ply[name], 2).tolist()) for name in names})
    return Stack(plies, [str(key) for key in plain["regions"]], int(_indices(plain["cell"], cells)))


def _numbers(values: Any, *shape: int) -> Floats:
    return np.asarray_chkfinite(values, dtype=float).reshape(shape)


def _indices(values: Any, count: int, *shape: int) -> Ints:
    indices = np.array(values, dtype=np.int64).reshape(shape)
    if ((indices < 0) | (indices >= count)).any():
        raise ValueError("an index beyond the mesh")
    return indices
