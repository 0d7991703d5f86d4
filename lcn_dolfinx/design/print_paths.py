"""The keys ``paths`` and ``angle_paths``. Their readers load SciPy, so they are imported late."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import shapely

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema

if TYPE_CHECKING:
    from lcn_dolfinx.readers.paths.printed import Printed


class PathDirector:
    """The field of an ``angle_paths`` key."""

    def __init__(self, key: str, table: schema.Paths) -> None:
        self.table = table
        with blame(key=key), blame(table.file):
            self.angle = _read(table).director

    def __call__(self, points: Floats) -> Floats:
        with blame(self.table.file):
            return self.angle(points)


def path_shape(key: str, table: schema.Paths) -> shapely.Polygon:
    with blame(key=key), blame(table.file):
        return _read(table).outline


def path_notes(spec: schema.Tables, maps: dict[str, Field]) -> list[str]:
    """What the readers left out or assumed, and keys that place one file in two ways."""
    shapes = {f"regions.{k}.paths": r.paths for k, r in enumerate(spec.regions) if r.paths}
    angles = {key: field.table for key, field in maps.items() if isinstance(field, PathDirector)}
    tables = (shapes | angles).values()
    notes = [f"{table.file.name}: {note}" for table in tables for note in _read(table).notes]
    places = {(table.file, table.scale, table.width, table.shift) for table in shapes.values()}
    for key, table in angles.items():
        place = table.file, table.scale, table.width, table.shift
        if place not in places and any(file == table.file for file, *_ in places):
            notes.append(f"{key} has another scale, width or shift than paths of the same file")
    return list(dict.fromkeys(notes))


@contextmanager
def pointing_to_paths(file: Path) -> Iterator[None]:
    """Add to a drawing's error that its file may be meant for another key."""
    try:
        yield
    except InputError as error:
        from lcn_dolfinx.readers.paths.printed import looks_like_paths

        if not looks_like_paths(file):
            raise
        hint = "if these are print paths, give the file as a region's paths and angle_paths"
        raise InputError(f"{error.cause}; {hint}", error.file, error.key) from None


def _read(table: schema.Paths) -> "Printed":
    from lcn_dolfinx.readers.paths.printed import read_paths

    return read_paths(**dict(table), units=table.units)
