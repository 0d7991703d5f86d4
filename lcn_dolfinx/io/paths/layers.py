"""Which lines of a print form a layer."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.geometry.plane import segments_of, total_length
from lcn_dolfinx.io.paths.line_spacing import measure, probes_along

LEAST_SUPPORT = 0.2
"""The share of its length by which a layer lies on the one below, at least."""
MOST_SLOPING = 0.2
"""The greatest share of the paths along which z may change, for it to give layers."""

type Support = Callable[[list[Floats], list[Floats]], bool]


def stacked(levels: Sequence[list[Floats]], lies_on: Support | None = None) -> list[list[int]]:
    """The numbers of the levels in each layer, for the lines at each height from the bed up.

    Lines that lie on no others are on the bed, whatever their height. So a skirt, a priming line
    or a thicker part beside the sheet belongs to the first layer.
    """
    if len(levels) == 1:
        return [[0]]
    lies_on = lies_on or support_test(max(levels, key=total_length))
    layers = [[0]]
    for k, lines in enumerate(levels[1:], 1):
        below = (levels[j] for layer in (layers[-1], layers[0]) for j in layer[-8:])
        if any(lies_on(lines, other) for other in below):
            layers.append([k])
        else:
            layers[0].append(k)
    return layers


def support_test(hatched: list[Floats], least: float = LEAST_SUPPORT) -> Support:
    """Tells whether the first lines lie on the second, in a print with the spacing of these."""
    spacing = measure(hatched)

    def lies_on(upper: list[Floats], lower: list[Floats]) -> bool:
        if spacing is None:
            return True
        places = probes_along(segments_of(upper), 100)[1]
        tree = shapely.STRtree(shapely.linestrings(segments_of(lower)))
        points = np.column_stack([places.real, places.imag])
        (near, _), gaps = tree.query_nearest(
            shapely.points(points), 0.6 * spacing.usual, return_distance=True, all_matches=False
        )
        # What is nearest to the end of a line lies beyond it, not on it.
        ends = KDTree(np.vstack([line[[0, -1]] for line in lower])).query(points[near])[0]
        return bool(np.count_nonzero(gaps < 0.999 * ends) > least * len(places))

    return lies_on
