"""The paper's closed-form and asymptotic profiles, above the shapes computed from them."""

from dataclasses import replace
from pathlib import Path

from mpi4py import MPI

import lcn_dolfinx as lcn

STRETCH = 1.1  # cooling, as in the paper's figures
DIRECTORS = {
    "cone": "theta",
    "degree-half": "where(x < 0, theta, pi/2)",
    "degree-three-halves": "where(x < 0, 2*theta, theta + pi/2)",
    "degree-n": "2*theta",
}


def main(h=1 / 32, out=Path("out")):
    formulas, computed, distances = [], [], {}
    for name, angle in DIRECTORS.items():
        case = lcn.Case(
            regions=[{"disc": {"radius": 1}, "angle_rad": angle, "stretch": STRETCH}],
            mesh={"h": h},
            regularization={"c_r": 0.2},
            initial={"profile": {"name": name}},
        )
        result, profile = lcn.solve(case), lcn.theory.profile(name, STRETCH)
        formulas.append(replace(result.shape, points=profile(result.shape.reference)))
        computed.append(result.shape)
        distances[name] = result.distance(profile)
    if MPI.COMM_WORLD.rank == 0:
        out.mkdir(exist_ok=True)
        captions = [*DIRECTORS, *(f"computed, {d:.3f} away" for d in distances.values())]
        lcn.picture.save_gallery(out / "profiles.png", formulas + computed, captions)
        print(out / "profiles.png")
    return distances


if __name__ == "__main__":
    main()
