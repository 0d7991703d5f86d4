"""Any simple polygon can be lifted as the paper lifts its M. Here, a star."""

from pathlib import Path

import numpy as np

import lcn_dolfinx as lcn

WIDTH, STRETCH = 0.06, 0.7


def main(h=1 / 48, out=Path("out")):
    angles, radii = np.pi / 5 * np.arange(10), np.tile([0.3, 0.17], 5)
    star = radii[:, None] * np.c_[np.sin(angles), np.cos(angles)]
    case = lcn.Case(
        title="Lifted star",
        regions=[{"disc": {"radius": 0.6}, "stretch": 1}],
        lifts=[{"polygon": star, "width": WIDTH, "stretch": STRETCH}],
        mesh={"h": h},
        regularization={"c_r": 5},
    )
    result = lcn.solve(case)
    result.export(out / "lifted_polygon.png")
    centre, *around = result.at([0, 0], [0, 0.55], [0, -0.55], [0.55, 0], [-0.55, 0])
    return centre[2] - np.mean(around, axis=0)[2]


if __name__ == "__main__":
    main()
