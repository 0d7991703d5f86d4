"""From a formula, a map or print paths to a field that checks its own values."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.case.design import ORIGINAL, Copy
from lcn_dolfinx.case.formula import STIMULI, Formula
from lcn_dolfinx.geometry.plane import spot
from lcn_dolfinx.materials.source import Source

if TYPE_CHECKING:
    from lcn_dolfinx.io.paths.printed import Printed

MIN_STRETCH, MAX_STRETCH = 0.01, 10
"""Far beyond any material. A larger value was meant as a percentage."""
STRETCHES = ("stretch", "stretch_across")
BODY = ("thickness", "shear_modulus", "density")
LOWER_BOUNDS = {"s": -1, "s0": -1, "poisson": -1} | dict.fromkeys(
    [*STRETCHES, "thickness", "shear_modulus", "penetration"], 0
)
NEVER_NEGATIVE = ("density", "response_time")
UNSEEN = ("penetration", "response_time")
"""Keys that change no metric by themselves, so that the mesh need not follow their jumps."""


def uniform(value: float) -> Field:
    return lambda points: np.full(len(points), float(value))


def quantity(key: str) -> str:
    return key.rpartition(".")[2].removesuffix("_map")


@dataclass
class Fields:
    """Makes the fields of one region.

    Attributes:
        maps: Those read so far, by key. All regions share them.
        copy: Which one the region is. Its fields move with it.
        varying: The fields that can jump, by key.
        has_table: Whether one is a scattered table or print paths, which vary but never jump.
        trial: A time, a temperature and a light at which a pattern that responds to them shows.
        stimuli: Those that the fields so far respond to.
    """

    maps: dict[str, Field]
    trial: tuple[float, float, float] = (0.0, 0.0, 0.0)
    copy: Copy = ORIGINAL
    varying: dict[str, Source] = field(default_factory=dict)
    has_table: bool = False
    stimuli: set[str] = field(default_factory=set)

    def of(self, key: str, given: Field | schema.Map | schema.Paths) -> Field:
        name, label = quantity(key), key + self.copy.label
        if isinstance(given, Formula) and given.stimuli:
            return self._responding(key, given)
        if key in self.varying and name not in BODY:
            return self.varying[key]
        if isinstance(given, schema.Paths):
            if key not in self.maps:
                self.maps[key] = PathDirector(key, given)
            self.has_table = True
            return self._checked(key, self.maps[key])
        grid = None
        if isinstance(given, schema.Map):
            from lcn_dolfinx.io.tables.maps import Grid

            given = self._read(key, given)
            if not isinstance(given, Grid):
                self.has_table = True
                return self._checked(key, given)
            grid = replace(given, extent=tuple(given.extent + self.copy.offset.repeat(2)))
        checked = self._checked(key, given)
        if getattr(given, "constant", False) or name in UNSEEN:
            return checked
        if name in BODY:
            # These have units, so their jumps are measured as ratios.
            self.varying[key] = Source(label, lambda x: np.log(checked(x) + 1e-300))
            return checked
        return self.varying.setdefault(key, Source(label, checked, name.startswith("angle"), grid))

    def _responding(self, key: str, formula: Formula) -> Field:
        self.stimuli |= formula.stimuli.keys()
        offset, trial, is_body = self.copy.offset, self.trial, quantity(key) in BODY

        def on_trial(points: Floats) -> Floats:
            x, y = (points - offset).T
            values = formula.on_trial(x, y, **dict(zip(STIMULI, trial, strict=True)))
            return np.log(np.abs(values) + 1e-300) if is_body else values

        if not formula.constant:
            self.varying.setdefault(key, Source(key + self.copy.label, on_trial))
        return self._checked(key, formula)

    def _read(self, key: str, table: schema.Map) -> Field:
        from lcn_dolfinx.io.tables.maps import read_map

        if key not in self.maps:
            with blame(key=key):
                self.maps[key] = read_map(
                    table.file,
                    unit=getattr(table, "unit", None),
                    rows=table.rows,
                    extent=table.extent,
                    value_range=table.range,
                    clockwise=getattr(table, "clockwise", False),
                    column=quantity(key),
                    labels=table.labels,
                    sheet=table.sheet,
                    units=table.units,
                )
        return self.maps[key]

    def _checked(self, key: str, given: Field) -> Field:
        name, offset = quantity(key), self.copy.offset
        bound = LOWER_BOUNDS.get(name, -np.inf)

        def evaluate(points: Floats) -> Floats:
            own = points if getattr(given, "stimuli", None) else points[:, :2]
            with blame(key=key):
                values = given(own - np.pad(offset, (0, own.shape[1] - 2)) if offset.any() else own)
            least, most = values.min(initial=np.inf), values.max(initial=0)
            if least <= bound or (name in NEVER_NEGATIVE and least < 0):
                at = points[values.argmin()]
                place = f" at {spot(at[:2])}" if np.ptp(values) else ""
                for stimulus, value in zip(STIMULI, at[2:], strict=False):
                    used = stimulus in getattr(given, "stimuli", ())
                    place += f", where {stimulus} = {value:g}" * used
                limit = "at least 0" if name in NEVER_NEGATIVE else f"greater than {bound}"
                raise InputError(f"must be {limit}, not {least:g}{place}", key=key)
            if name in STRETCHES and most > MAX_STRETCH:
                raise InputError(f"is a ratio of lengths such as 0.85, not {most:g}", key=key)
            if name in STRETCHES and least < MIN_STRETCH:
                raise InputError(f"must be at least {MIN_STRETCH}, not {least:g}", key=key)
            if name == "poisson" and most > 0.5:
                raise InputError(f"must be at most 0.5, not {most:g}", key=key)
            return np.radians(values) if name.endswith("_deg") else values

        return evaluate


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
        from lcn_dolfinx.io.paths.printed import looks_like_paths

        if not looks_like_paths(file):
            raise
        hint = "if these are print paths, give the file as a region's paths and angle_paths"
        raise InputError(f"{error.cause}; {hint}", error.file, error.key) from None


def _read(table: schema.Paths) -> "Printed":
    from lcn_dolfinx.io.paths.printed import read_paths

    return read_paths(**dict(table), units=table.units)
