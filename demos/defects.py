"""Discs with a point defect of each degree in the paper."""

from pathlib import Path

from mpi4py import MPI

import lcn_dolfinx as lcn

NAMES = ["cone", "anticone", "defect-half", "defect-3-halves"]
NAMES += ["defect-2", "defect-minus-1", "defect-5", "defect-minus-5"]


def main(h=1 / 32, out=Path("out")):
    results = [lcn.solve(lcn.load(name).set({"mesh.h": h})) for name in NAMES]
    if MPI.COMM_WORLD.rank == 0:
        out.mkdir(exist_ok=True)
        captions = [f"{n}: energy {r.energy:.3g}" for n, r in zip(NAMES, results, strict=True)]
        lcn.picture.save_gallery(out / "defects.png", [r.shape for r in results], captions)
        print(out / "defects.png")
    return dict(zip(NAMES, results, strict=True))


if __name__ == "__main__":
    main()
