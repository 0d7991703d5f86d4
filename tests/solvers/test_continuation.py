"""Following a branch, on energies with one mode that matters."""

import numpy as np
import pytest
from helpers import COMM
from solvers.problems import gathered, on_a_bed, problem_of

from lcn_dolfinx.solvers.continuation import LONGEST_STRIDE, Continuation

SOFT = 1e-5
"""Against the plate's own stiffness, so that it stays flat."""


def follow(potential, behind=0.0, start=0.0):
    """The shares and the heights of the stages, for ``potential(z, share)``."""
    shares = []

    def density(z, sheet):
        shares.append(sheet.constant(0))
        return SOFT * potential(z, shares[0])

    energy = on_a_bed(density)
    energy.place(lambda x: x + np.array([[0], [0], [start]]))
    # The floor of the relative residual would hide so soft a mode.
    energy.softness = SOFT
    with problem_of(energy, tol=1e-2) as problem:
        path = Continuation(problem, problem.settings, shares[0].value.fill, 0.0, behind, 1e-3)
        stages = []
        while path.reached < 1 and path.advance():
            stages.append((path.reached, gathered(problem)[:, 2].mean()))
    assert COMM.allgather(stages) == [stages] * COMM.size
    return np.transpose(stages)


def test_a_straight_branch_is_predicted_exactly_in_strides_that_grow():
    shares, z = follow(lambda z, share: z**2 / 2 - share * z)
    assert z == pytest.approx(shares, rel=1e-4) and shares[-1] == 1
    assert len(shares) <= 7 and (shares[1:] / shares[:-1] <= 1.1 + LONGEST_STRIDE).all()


@pytest.mark.one_rank
def test_a_pitchfork_is_left_along_its_stable_branch():
    shares, z = follow(lambda z, share: z**4 / 4 - (share - 0.3) * z**2 / 2)
    assert np.abs(z) == pytest.approx(np.sqrt(np.maximum(shares - 0.3, 0)), abs=0.02)
    assert shares[-1] == 1 and len(set(np.sign(z[shares > 0.3]))) == 1


def test_a_branch_is_kept_up_to_its_limit_point_and_then_snaps():
    """z³ - z = f has a stable negative root up to f = 2/√27, though it is not the lowest."""

    def end(force):
        return follow(lambda z, share: z**4 / 4 - z**2 / 2 - force * share * z, 1.0, -1.0)[1][-1]

    for force, pick in ((0.3, min), (0.5, max)):
        roots = np.roots([1, 0, -1, -force])
        assert end(force) == pytest.approx(pick(roots[roots.imag == 0].real), abs=0.02)
