"""From a formula, a map or print paths to a field that checks its own values."""

from dataclasses import dataclass, field, replace

import numpy as np

from lcn_dolfinx.base.arrays import Field, Floats
from lcn_dolfinx.base.errors import InputError, blame
from lcn_dolfinx.case import schema
from lcn_dolfinx.design.copies import ORIGINAL, Copy
from lcn_dolfinx.design.print_paths import PathDirector
from lcn_dolfinx.design.source import Source
from lcn_dolfinx.geometry.plane import spot

MAX_STRETCH = 10
"""Far beyond any material, so a larger value was meant as a percentage."""
STRETCHES = ("stretch", "stretch_across")
BODY = ("thickness", "shear_modulus", "density")
LOWER_BOUNDS = {"s": -1, "s0": -1, "poisson": -1} | dict.fromkeys(
    [*STRETCHES, "thickness", "shear_modulus"], 0
)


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
    """

    maps: dict[str, Field]
    copy: Copy = ORIGINAL
    varying: dict[str, Source] = field(default_factory=dict)
    has_table: bool = False

    def of(self, key: str, given: Field | schema.Map | schema.Paths) -> Field:
        name, label = quantity(key), key + self.copy.label
        if key in self.varying and name not in BODY:
            return self.varying[key]
        if isinstance(given, schema.Paths):
            if key not in self.maps:
                self.maps[key] = PathDirector(key, given)
            self.has_table = True
            return self._checked(key, self.maps[key])
        grid = None
        if isinstance(given, schema.Map):
            from lcn_dolfinx.readers.tables.maps import Grid

            given = self._read(key, given)
            if not isinstance(given, Grid):
                self.has_table = True
                return self._checked(key, given)
            grid = replace(given, extent=tuple(given.extent + self.copy.offset.repeat(2)))
        checked = self._checked(key, given)
        if getattr(given, "constant", False):
            return checked
        if name in BODY:
            # These have units, so their jumps are measured as ratios.
            self.varying[key] = Source(label, lambda x: np.log(checked(x) + 1e-300))
            return checked
        return self.varying.setdefault(key, Source(label, checked, name.startswith("angle"), grid))

    def _read(self, key: str, table: schema.Map) -> Field:
        from lcn_dolfinx.readers.tables.maps import read_map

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
                )
        return self.maps[key]

    def _checked(self, key: str, given: Field) -> Field:
        name, offset = quantity(key), self.copy.offset
        bound = LOWER_BOUNDS.get(name, -np.inf)

        def evaluate(points: Floats) -> Floats:
            with blame(key=key):
                values = given(points - offset)
            least, most = values.min(initial=np.inf), values.max(initial=0)
            if least <= bound or (name == "density" and least < 0):
                place = f" at {spot(points[values.argmin()])}" if np.ptp(values) else ""
                limit = "at least 0" if name == "density" else f"greater than {bound}"
                raise InputError(f"must be {limit}, not {least:g}{place}", key=key)
            if name in STRETCHES and most > MAX_STRETCH:
                raise InputError(f"is a ratio of lengths such as 0.85, not {most:g}", key=key)
            if name == "poisson" and most > 0.5:
                raise InputError(f"must be at most 0.5, not {most:g}", key=key)
            return np.radians(values) if name.endswith("_deg") else values

        return evaluate
