"""Incompatible origami: where the metric jumps, the defect and the stress gather."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import lcn_dolfinx as lcn

RATIO = 0.7


def main(h=1 / 64, out=Path("out")):
    shape = lcn.solve(lcn.load("lifted-square-no-creases").set({"ratio": RATIO, "mesh.h": h})).shape
    if MPI.COMM_WORLD.rank == 0:
        out.mkdir(exist_ok=True)
        figure = Figure((14, 4))
        left, middle, right = figure.subplots(1, 3, gridspec_kw={"wspace": 0.45})
        lcn.picture.draw_shape(left, shape)
        lcn.picture.draw_field(middle, shape, "metric_defect")
        lcn.picture.draw_field(right, shape, "stress_l1")
        figure.savefig(out / "lifted_square.png")
        print(out / "lifted_square.png")

    centroids = shape.reference[shape.triangles].mean(axis=1)
    at_jump = abs(abs(centroids - 0.5).max(axis=1) - RATIO / 2) < h
    defect = shape.cell_data["metric_defect"]
    return np.mean(defect[at_jump]) / np.mean(defect[~at_jump])


if __name__ == "__main__":
    main()
