"""For FEniCSx users: your mesh, your tags, a UFL director, and a term of your own."""

from mpi4py import MPI  # isort: skip

from pathlib import Path

import numpy as np
import ufl
from dolfinx import io, mesh

import lcn_dolfinx as lcn


def main(h=1 / 32, out=Path("out")):
    n = 2 * round(0.5 / h)
    square = mesh.create_rectangle(
        MPI.COMM_WORLD, [[-0.5, -0.5], [0.5, 0.5]], [n, n], diagonal=mesh.DiagonalType.crossed
    )
    diagonals = np.union1d(
        mesh.locate_entities(square, 1, lambda x: np.isclose(x[0], x[1])),
        mesh.locate_entities(square, 1, lambda x: np.isclose(x[0], -x[1])),
    )
    x = ufl.SpatialCoordinate(square)
    m = ufl.conditional(abs(x[0]) > abs(x[1]), ufl.as_vector([0, 1]), ufl.as_vector([1, 0]))
    sheet = lcn.Sheet(square, m, s=0.1, s0=1, creases=mesh.meshtags(square, 1, diagonals, 7))

    energy = lcn.membrane(sheet, c_r=100, creases={7: 0})
    energy.add("border springs", energy.y[2] ** 2 * ufl.ds)  # keep the base on z = 0
    y = lcn.minimize(energy)

    with io.XDMFFile(square.comm, out / "own_mesh.xdmf", "w") as file:
        file.write_mesh(square)
        file.write_function(y)
    return square.comm.allreduce(abs(y.x.array[2::3]).max(), MPI.MAX)


if __name__ == "__main__":
    print(f"height {main():.5f}")
