"""How much do the paper's lab samples lift? Millimetres and newtons, at a modulus of 1 MPa."""

from pathlib import Path

from matplotlib.figure import Figure
from mpi4py import MPI

import lcn_dolfinx as lcn


def main(h=0.5, out=Path("out"), steps=15):
    case = lcn.load("lab-sample").set({"mesh.h": h})
    curves = {a: lcn.press(case.set({"inner": a}), steps=steps, to=0.4) for a in (4.8, 8, 11.2)}
    if MPI.COMM_WORLD.rank == 0:
        out.mkdir(exist_ok=True)
        ax = Figure(layout="constrained").subplots()
        for inner, curve in curves.items():
            ax.plot(curve["height"], curve["force"], "o-", label=f"inner square {inner} mm")
        ax.set(xlabel="height (mm)", ylabel="force (N)")
        ax.legend()
        ax.figure.savefig(out / "lifting_force.png")
        print(out / "lifting_force.png")
    return {inner: curve.summary for inner, curve in curves.items()}


if __name__ == "__main__":
    main()
