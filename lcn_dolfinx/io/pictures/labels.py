"""Writes names beside their signs, clear of each other where there is room."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.io.pictures import style

SIZE = 8.0
LONGEST = 24
_WAYS = np.array([(0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


class Label(NamedTuple):
    """A name beside a sign.

    `text` may be empty. No label should cover the points that are `taken`.
    """

    text: str
    at: Floats
    colour: str
    taken: Floats


def draw_labels(ax: Axes, labels: Sequence[Label], point: float) -> Floats:
    """Draw the labels.

    Returns points all over the signs and their labels. `point` is 1 pt in the axes' units.
    """
    covered = [np.empty((0, 2)), *(label.taken for label in labels)]
    # Boxes by their centres and half sizes, in points.
    centres = np.concatenate(covered) / point
    halves = np.full_like(centres, 4)
    low, high = np.column_stack([ax.get_xlim(), ax.get_ylim()]) / point
    for label in labels:
        if not label.text:
            continue
        text = style.legible(label.text, LONGEST)
        half = np.array([style.text_width(text, SIZE) * 36 + 2, 0.7 * SIZE])
        gaps = np.repeat([6, 17], len(_WAYS))[:, None]
        places = label.at / point + np.tile(_WAYS, (2, 1)) * (half + gaps)
        overlap = (half + halves - np.abs(places[:, None] - centres)).clip(0, 2 * half)
        outside = np.maximum(low - places + half, places + half - high).clip(min=0)
        cost = overlap.prod(axis=2).sum(axis=1) + outside @ half[::-1] + gaps[:, 0]
        best = places[cost.argmin()]
        centres, halves = np.vstack([centres, best]), np.vstack([halves, half])
        covered.append(point * np.linspace(best - half * [1, 0], best + half * [1, 0], 12))
        x, y = best * point
        box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
        options = {"ha": "center", "va": "center", "zorder": 7, "bbox": box, **style.LITERAL}
        ax.text(x, y, text, size=SIZE, color=label.colour, **options)
    return np.concatenate(covered)
