"""Any simple polygon can be lifted as the paper lifts its M. Here, a star."""

from pathlib import Path

import numpy as np

import lcn_dolfinx as lcn

WIDTH, STRETCH = 0.1, 0.8


def main(h=1 / 48, out=Path("out")):
    angles, radii = np.pi / 5 * np.arange(10), np.tile([0.3, 0.2], 5)
    star = radii[:, None] * np.c_[np.sin(angles), np.cos(angles)]
    case = lcn.Case(
        title="Lifted star",
        lifts=[{"polygon": star, "width": WIDTH, "stretch": STRETCH}],
        mesh={"h": h},
        regularization={"c_r": 5},
    )
    result = lcn.solve(case)
    result.export(out / "lifted_polygon.png")
    return result.height


if __name__ == "__main__":
    main()
