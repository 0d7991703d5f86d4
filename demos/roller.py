"""How fast does a twisted ribbon roll over a hot plate, before it comes to rest?"""

from pathlib import Path

import numpy as np
from mpi4py import MPI

import lcn_dolfinx as lcn


def main(h=0.6, out=Path("out"), end=8):
    case = lcn.load("roller").set({"mesh.h": h, "time.end": end, "time.frames": 10 * end})
    run = lcn.evolve(case, out / "roller")
    centres = np.array([shape.points.mean(axis=0) for shape in run.shapes])
    speed = np.linalg.norm(centres[20:] - centres[:-20], axis=1).max() / 2
    if MPI.COMM_WORLD.rank == 0:
        print(f"{speed:.2g} mm/s over its fastest two seconds; {run.files['report']}")
    return speed


if __name__ == "__main__":
    main()
