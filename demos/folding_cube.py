"""The cube folds along the paper's gradient flow."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from mpi4py import MPI

import lcn_dolfinx as lcn


def main(h=1 / 8, out=Path("out")):
    # The panels end flat, so a coarse mesh is exact. They must be as stiff as in the paper,
    # c_r h² = 100/32², or the flow irons the starting shape out and the cube opens.
    mesh = {"mesh.h": h, "mesh.h_crease": h, "regularization.c_r": 100 / (32 * h) ** 2}
    flow = {"solver.method": "flow", "output.export": ["gif"]}
    result = lcn.solve(lcn.load("cube").set(mesh | flow))
    result.export(out / "folding_cube.gif")

    steps = list(result.frames)
    shown = [steps[round(share * (len(steps) - 1))] for share in (0, 0.05, 0.1, 0.2, 0.4, 1)]
    gap = np.linalg.norm(np.subtract(*result.at([0, 2], [3**0.5, 1])))
    if MPI.COMM_WORLD.rank == 0:
        shapes = [replace(result.shape, points=result.frames[step]) for step in shown]
        captions = [f"step {step}: energy {result.history[step].energy:.2g}" for step in shown]
        lcn.picture.save_gallery(out / "folding_cube.png", shapes, captions, columns=3)
        print(f"the corners that meet are {gap:.1e} apart\n{out / 'folding_cube.png'}")
    return gap


if __name__ == "__main__":
    main()
