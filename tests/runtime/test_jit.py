"""Other numbers need no new compilation."""

import os

import pytest
from helpers import run

pytestmark = pytest.mark.serial

SOLVES = """
import os, sys, lcn_dolfinx as lcn
from lcn_dolfinx.runtime.jit import cache_folder
name, key, *values = sys.argv[1:]
for value in map(float, values):
    lcn.solve(lcn.load(name).set({"mesh.h": 0.3 + value, "material.s": value, key: value}))
    print(len(os.listdir(cache_folder())))
"""


@pytest.mark.parametrize("case", [("cone", "c_r"), ("plate-cone", "sheet.thickness")])
def test_a_second_solve_adds_nothing_to_the_cache(case, tmp_path):
    def counts(*values):
        env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
        done = run("-c", SOLVES, *case, *values, module=None, env=env)
        assert done.returncode == 0, done.stderr
        return [int(count) for count in done.stdout.split()]

    first, *later = counts(0.1, 0.11, 0.12, 0.13) + counts(0.14, 0.15)
    assert first > 1 and later == [first] * 5
