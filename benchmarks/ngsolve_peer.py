"""Algorithm 1 in NGSolve, the paper's own stack: ``python ngsolve_peer.py PROBLEM.npz RESULT.npz``

It gets what an expert would give it: a compiled integrand, one quadrature point, 3×3 block matrices,
constant matrices assembled once, and one symbolic factorization. The clock covers what ours covers:
assembly and solves, not compilation.
"""

import sys
from time import perf_counter

import ngsolve as ng
import numpy as np
from netgen.meshing import Mesh


def build_mesh(points, triangles):
    mesh = Mesh(dim=2)
    mesh.AddPoints(np.ascontiguousarray(points))
    mesh.AddElements(dim=2, index=mesh.AddRegion("sheet", dim=2), data=triangles.astype(np.int32))
    return ng.Mesh(mesh)


def main(source, target):
    data = np.load(source)
    points, tau = data["points"], float(data["tau"])
    mesh = build_mesh(points, data["triangles"])

    def field(space, values):
        function = ng.GridFunction(space)
        function.vec.FV().NumPy()[:] = values
        return function

    m1, m2, s, s0 = (field(ng.L2(mesh), v) for v in (*data["director"].T, data["s"], data["s0"]))
    edges = [sorted(vertex.nr for vertex in edge.vertices) for edge in mesh.edges]
    creases = {tuple(sorted(edge)) for edge in data["creases"]}
    weights = [
        0 if (a, b) in creases else data["c_r"] * np.linalg.norm(points[a] - points[b])
        for a, b in edges
    ]
    weight = field(ng.FacetFESpace(mesh, order=0), weights)

    space = ng.H1(mesh, order=1, dim=3, dgjumps=True)
    F, m = ng.Grad(space.TrialFunction()), ng.CF((m1, m2))
    I = F.trans * F
    J, C = ng.Det(I), m * (I * m)
    W = ((s + 1) / (s0 + 1)) ** (1 / 3) * (1 / J + (ng.Trace(I) + s0 * C + s * J / C) / (s + 1)) - 3
    centroid = ng.dx(intrules={ng.TRIG: ng.IntegrationRule(ng.TRIG, 0)})
    stretching = ng.BilinearForm(space)
    stretching += ng.Variation(W.Compile(realcompile=True, wait=True) * centroid)
    p, q = (scalars := ng.H1(mesh, order=1, dgjumps=True)).TnT()
    kinks, h1 = ng.BilinearForm(scalars), ng.BilinearForm(scalars)
    jump_p, jump_q = (ng.grad(w) - ng.grad(w.Other()) for w in (p, q))
    kinks += 2 * weight * jump_p * jump_q * ng.dx(skeleton=True)
    h1 += (p * q + ng.grad(p) * ng.grad(q)) / tau * ng.dx
    y = field(space, data["start"].ravel()).vec

    began = perf_counter()
    stretching.AssembleLinearization(y)
    R, M, constant, matrix = (stretching.mat.CreateMatrix() for _ in range(4))
    for blocks, form in ((R, kinks), (M, h1)):
        entries = form.Assemble().mat.AsVector().FV().NumPy()
        blocks.AsVector().FV().NumPy()[:] = np.outer(entries, np.eye(3)).ravel()
    constant.AsVector().data = R.AsVector() + M.AsVector()
    pull, residual, update = (y.CreateVector() for _ in range(3))

    def energy():
        update.data = R * y
        return stretching.Energy(y) + ng.InnerProduct(update, y) / 2

    energies, solves, inverse = [energy()], 0, None
    while len(energies) < 2 or abs(energies[-1] - energies[-2]) / tau > data["tol_flow"]:
        pull.data = M * y
        for _ in range(25):
            stretching.Apply(y, residual)
            residual.data += constant * y - pull
            stretching.AssembleLinearization(y)
            matrix.AsVector().data = stretching.mat.AsVector() + constant.AsVector()
            if inverse is None:
                inverse = matrix.Inverse(inverse="sparsecholesky")
            else:
                inverse.Update()
            update.data = inverse * residual
            y.data -= update
            solves += 1
            if abs(ng.InnerProduct(residual, update)) ** 0.5 <= data["tol_newton"]:
                break
        else:
            sys.exit("Newton did not converge")
        energies.append(energy())
    seconds = perf_counter() - began
    np.savez(
        target,
        points=y.FV().NumPy().reshape(-1, 3),
        energies=energies,
        solves=solves,
        seconds=seconds,
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
