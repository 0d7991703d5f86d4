"""Compatible origami: one pattern, two shapes of zero energy; and a pyramid on any mesh."""

from pathlib import Path

import numpy as np
from mpi4py import MPI

import lcn_dolfinx as lcn

NAMES = ["pyramid", "pyramid-unfitted", "table", "table-up-down"]


def main(h=1 / 32, out=Path("out")):
    results = [lcn.solve(lcn.load(name).set({"mesh.h": h})) for name in NAMES]
    heights = {}
    for name, result in zip(NAMES, results, strict=True):
        apex, *corners = result.at([0.5, 0.5], [0, 0], [1, 0], [1, 1], [0, 1])
        heights[name] = np.linalg.norm(apex - np.mean(corners, axis=0))
    if MPI.COMM_WORLD.rank == 0:
        out.mkdir(exist_ok=True)
        captions = [f"{name}: height {height:.5f}" for name, height in heights.items()]
        lcn.picture.save_gallery(out / "origami.png", [r.shape for r in results], captions)
        exact = lcn.theory.pyramid_height(4, 0.5, lcn.theory.stretch(0.1, 1))
        print(f"exact height {exact:.5f}\n{out / 'origami.png'}")
    return heights


if __name__ == "__main__":
    main()
