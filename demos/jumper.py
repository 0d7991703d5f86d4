"""At what temperature does the cone snap, and how high does it jump?"""

from pathlib import Path

import numpy as np
from mpi4py import MPI

import lcn_dolfinx as lcn


def main(h=0.7, out=Path("out")):
    run = lcn.evolve(lcn.load("jumper").set({"mesh.h": h}), out / "jumper")
    clearance = np.array([shape.points[:, 2].min() for shape in run.shapes])
    temperature = run["tip_temperature"][run["kinetic_energy"].argmax()]
    if MPI.COMM_WORLD.rank == 0:
        print(f"it snaps at {temperature:.0f} °C, and clears the floor by {clearance.max():.2g} mm")
        print(run.files["report"])
    return clearance.max()


if __name__ == "__main__":
    main()
