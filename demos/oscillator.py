"""Does the strip swing by itself? Only if its response lags the light."""

from pathlib import Path

import numpy as np
from mpi4py import MPI

import lcn_dolfinx as lcn


def main(h=0.5, out=Path("out"), end=5):
    case = lcn.load("oscillator").set({"mesh.h": h, "time.end": end, "time.frames": 20 * end})
    swings = {}
    for lag in (0.001, 0.1):
        run = lcn.evolve(case.set({"material.response_time": lag}), out / f"oscillator-{lag}")
        swings[lag] = np.ptp(run["tip_position_z"][-15:])
        if MPI.COMM_WORLD.rank == 0:
            print(
                f"lag {lag} s: the tip ends swinging by {swings[lag]:.2g} mm; {run.files['report']}"
            )
    return swings


if __name__ == "__main__":
    main()
