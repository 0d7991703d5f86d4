"""Mountain and valley marks choose the start, and the result is held against them."""

import numpy as np
import pytest

import lcn_dolfinx as lcn

LAM = 0.85


def pyramids(signs, **tables):
    regions, creases = [], []
    for (i, j), sign in np.ndenumerate(signs):
        square = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]]
        angle = f"where(abs(x - {i + 0.5}) > abs(y - {j + 0.5}), 90, 0)"
        regions.append({"polygon": square, "angle_deg": angle, "stretch": LAM})
        fold = "mountain" if sign > 0 else "valley"
        creases += [{"points": square[k::2], "fold": fold} for k in (0, 1)]
    n, m = np.shape(signs)
    creases += [{"points": [[i, 0], [i, m]]} for i in range(1, n)]
    creases += [{"points": [[0, j], [n, j]]} for j in range(1, m)]
    if tables.get("sheet"):
        creases = [crease | {"stiffness": 1e-7} for crease in creases]
    return lcn.Case(regions=regions, creases=creases, mesh={"h": 0.2}, **tables)


@pytest.mark.parametrize("sheet", [None, {"thickness": 0.01}])
@pytest.mark.one_rank
def test_each_pyramid_goes_the_way_of_its_marks(sheet):
    signs = np.array([[-1, 1], [1, 1]])
    result = lcn.solve(pyramids(signs, sheet=sheet))
    for (i, j), sign in np.ndenumerate(signs):
        apex, *base = result.at([i + 0.5, j + 0.5], [i, j], [i + 1, j + 1])
        assert sign * (apex - np.mean(base, axis=0))[2] > 0.2
    assert result.summary["creases"] == {"marked": 8, "flat": 0, "against_mark": []}


def test_a_given_start_wins_and_the_creases_against_their_marks_are_named():
    start = {"z": "0.5 - max(abs(x - 0.5), abs(y - 0.5))"}
    result = lcn.solve(pyramids([[-1]], initial=start, probes=[{"crease": [0.2, 0.2]}]))
    against = result.summary["creases"]["against_mark"]
    assert [(c["crease"], c["mark"]) for c in against] == [
        (f"creases.{k}", "valley") for k in (0, 1)
    ]
    assert "2 of 2 marked creases folded against" in result.summary["notes"][0]
    # Each face's normal leans from the axis by acos(λ^(3/2)).
    angle = result.summary["probes"]["probe-0"]["fold_angle_deg"]
    assert angle == pytest.approx(-np.degrees(np.arccos(LAM**3)), rel=1e-5)
