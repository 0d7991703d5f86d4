"""The dashes of an SVG stroke."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.readers.drawings.svg.path import Segment, part, sampled
from lcn_dolfinx.readers.drawings.svg.style import Style, keyword
from lcn_dolfinx.readers.drawings.svg.values import Ruler


@dataclass(frozen=True)
class Dashes:
    """Lengths of dash and gap in turn, and how far into them each subpath starts."""

    pattern: list[float]
    offset: float

    def of(
        self, segments: list[Segment], unit: float, spend: Callable[[], None]
    ) -> Iterator[Segment]:
        """The drawn pieces of a subpath. The pattern's lengths are multiplied by `unit`."""
        steps = cycle(enumerate(unit * step for step in self.pattern))
        drawn, start = False, 0.0
        end = -unit * (self.offset % sum(self.pattern))
        for segment in segments:
            along = distances(segment)
            t, total = np.linspace(0, 1, len(along)), along[-1]
            while True:
                if drawn and min(end, total) - max(start, 0) > 1e-9 * total:
                    yield part(segment, *np.interp([start, end], along, t))
                if end >= total:
                    break
                spend()
                index, step = next(steps)
                drawn, start, end = index % 2 == 0, end, end + step
            start, end = start - total, end - total


def dashes_of(style: Style, ruler: Ruler) -> Dashes | None:
    """None for a stroke without gaps."""
    if (text := keyword(style, "stroke-dasharray")) in ("none", "null"):
        return None
    pattern = [ruler.diagonal(word) for word in text.replace(",", " ").split()]
    pattern *= 1 + len(pattern) % 2
    if not any(pattern[1::2]) or min(pattern) < 0:
        return None
    return Dashes(pattern, ruler.diagonal(style.get("stroke-dashoffset", "0")))


def distances(segment: Segment) -> Floats:
    """The length up to each of some evenly spaced parameters."""
    return np.append(0, np.hypot(*np.diff(sampled(segment, 1024), axis=0).T).cumsum())
