"""How far does a strip crawl in one pass of light? By the length that the stripe takes out."""

from pathlib import Path

import numpy as np
from mpi4py import MPI

import lcn_dolfinx as lcn


def main(h=0.8, out=Path("out")):
    one_pass = {"mesh.h": h, "time.end": 10, "time.frames": 20}
    run = lcn.evolve(lcn.load("crawler").set(one_pass), out / "crawler")
    x = np.linspace(-10, 10, 201)
    stride = np.trapezoid(1 / (1 - 0.1 * np.exp(-((x / 2) ** 2))) - 1, x)
    advance = run["head_displacement_x"][-1]
    if MPI.COMM_WORLD.rank == 0:
        print(f"it advances by {advance:.3f} mm, of {stride:.3f} mm; {run.files['animation']}")
    return advance, stride


if __name__ == "__main__":
    main()
