"""A material key that varies over the sheet, and where it jumps along given segments."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lcn_dolfinx.base.arrays import Field, Floats, Ints

if TYPE_CHECKING:
    from lcn_dolfinx.io.tables.maps import Grid

LEAST_JUMP = 1e-3
"""The least jump: in radians, in s or the stretch, or as a share of a thickness, modulus or
density."""
PARTS, ROUNDS = 8, 9
"""A jump is a step that outlasts so many divisions of a segment into so many parts."""


@dataclass(eq=False)
class Source:
    """The field of one key. The search for jumps sets the last four attributes.

    Attributes:
        director: Whether values that differ by π are the same.
        grid: The pixels, if it is a map.
        jumps: Whether the field may jump. If not, nothing more is asked of it.
        least: The smallest step that counts as a jump.
        places: Points on the jumps of a map.
        slack: How far those may be from the line that they stand for.
    """

    key: str
    field: Field
    director: bool = False
    grid: "Grid | None" = None
    jumps: bool = False
    least: float = LEAST_JUMP
    places: Floats | None = None
    slack: float = 0.0

    def __call__(self, points: Floats) -> Floats:
        return self.field(points)

    def wrap(self, steps: Floats) -> Floats:
        """Differences of values, the short way round for a director."""
        return steps - np.pi * np.rint(steps / np.pi) if self.director else steps

    def crossings(self, starts: Floats, ends: Floats) -> tuple[Ints, Floats]:
        """The segment of each jump, in order, and the last point before that jump."""
        rows, along = np.arange(len(starts)), ends - starts
        # Most segments are so smooth that their halves rise alike.
        rough = abs(np.diff(self._steps(starts, along / 2, 2))[:, 0]) > self.least
        rows, starts, along = rows[rough], starts[rough], along[rough]
        for depth in range(ROUNDS):
            if not len(rows):
                break
            along = along / PARTS
            steps = self._steps(starts, along, PARTS)
            # Less the slope, which could hide a small jump.
            excess = np.nan_to_num(abs(steps - np.sort(steps)[:, PARTS // 2, None]))
            found = excess > self.least
            if depth:  # only the first round branches, which bounds the work
                found &= np.arange(PARTS) == excess.argmax(axis=1)[:, None]
            k, part = np.nonzero(found)
            rows, starts, along = rows[k], starts[k] + part[:, None] * along[k], along[k]
        return rows, starts

    def _steps(self, starts: Floats, stride: Floats, count: int) -> Floats:
        points = starts[:, None] + np.arange(count + 1)[:, None] * stride[:, None]
        return self.wrap(np.diff(self.field(points.reshape(-1, 2)).reshape(-1, count + 1)))
