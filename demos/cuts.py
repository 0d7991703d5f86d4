"""Cuts along the inner square relieve the mismatch of lengths."""

from pathlib import Path

from mpi4py import MPI

import lcn_dolfinx as lcn

NAMES = {0: "lifted-square-no-creases", 1: "lifted-square-one-cut", 4: "lifted-square-four-cuts"}


def main(h=1 / 32, out=Path("out")):
    results = {n: lcn.solve(lcn.load(name).set({"mesh.h": h})) for n, name in NAMES.items()}
    if MPI.COMM_WORLD.rank == 0:
        out.mkdir(exist_ok=True)
        captions = [f"{n} cut: energy {result.energy:.4f}" for n, result in results.items()]
        lcn.picture.save_gallery(out / "cuts.png", [r.shape for r in results.values()], captions)
        print(out / "cuts.png")
    return {n: result.energy for n, result in results.items()}


if __name__ == "__main__":
    main()
