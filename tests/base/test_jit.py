"""The cache of compiled kernels."""

import json
import os
import shutil
import subprocess
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
from helpers import ROOT, run

from lcn_dolfinx.base import fenicsx, jit
from lcn_dolfinx.base.errors import SetupError
from lcn_dolfinx.base.fenicsx import MPI, dolfinx, ufl

pytestmark = pytest.mark.serial

SOLVES = """
import os, sys, lcn_dolfinx as lcn
from lcn_dolfinx.base.jit import cache_folder
name, key, *values = sys.argv[1:]
for value in map(float, values):
    lcn.solve(lcn.load(name).set({"mesh.h": 0.3 + value, "material.s": value, key: value}))
    print(len(os.listdir(cache_folder())))
"""


@pytest.mark.parametrize("case", [("cone", "c_r"), ("plate-cone", "sheet.thickness")])
@pytest.mark.slow
def test_a_second_solve_adds_nothing_to_the_cache(case, tmp_path):
    def counts(*values):
        env = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
        done = run("-c", SOLVES, *case, *values, module=None, env=env)
        assert done.returncode == 0, done.stderr
        return [int(count) for count in done.stdout.split()]

    first, *later = counts(0.1, 0.11, 0.12, 0.13) + counts(0.14, 0.15)
    assert first > 1 and later == [first] * 5


@pytest.fixture
def empty(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return jit.cache_folder()


def moment(power):
    mesh = dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 2, 2)
    x = ufl.SpatialCoordinate(mesh)[0]
    jit.compile_at_centroids(x**power, MPI.COMM_SELF)
    return jit.integrate(x**power * ufl.dx)


def test_each_entry_holds_the_one_module_that_dolfinx_then_loads(empty):
    assert moment(2) == pytest.approx(1 / 3)
    assert [len(list(entry.glob("*.so"))) for entry in empty.iterdir()] == [1, 1]


def fill(folder):
    for name in ("kernel.c", "kernel.c.cached", "kernel.so"):
        (folder / name).write_text("whole")


@pytest.mark.parametrize("name", ["kernel.c", "kernel.c.cached", "kernel.so", "seal"])
@pytest.mark.parametrize("damage", [os.unlink, lambda path: path.write_text("wh")])
def test_a_damaged_entry_heals(empty, name, damage):
    before = {path.name: path.read_text() for path in jit.entry("key", fill).iterdir()}
    damage(empty / "key" / name)
    assert {path.name: path.read_text() for path in jit.entry("key", fill).iterdir()} == before
    assert os.listdir(empty) == ["key"] and jit.entry("key", pytest.fail) == empty / "key"


def test_runs_that_compile_at_once_share_one_entry(empty):
    all_started = Barrier(4, timeout=30)

    def build(folder):
        all_started.wait()
        fill(folder)

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(jit.entry, ["key"] * 4, [build] * 4)) == {empty / "key"}
    assert os.listdir(empty) == ["key"]


def test_a_cache_that_cannot_be_written_is_done_without(empty, caplog):
    empty.write_text("in the way")
    assert (jit.entry("key", fill) / "kernel.so").read_text() == "whole"
    assert "set XDG_CACHE_HOME" in caplog.text


def test_missing_headers_and_a_complex_petsc_get_one_line(empty, monkeypatch):
    monkeypatch.setattr(fenicsx.PETSc, "ScalarType", np.complex128)
    with pytest.raises(SetupError, match="PETSc is built for complex128"):
        fenicsx.check_build()
    monkeypatch.undo()
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(empty))
    monkeypatch.setitem(sysconfig.get_config_vars(), "INCLUDEPY", str(empty))
    with pytest.raises(SetupError, match=r"install python3\.\d+-dev"):
        jit._check_tools()


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("setpriv"), reason="needs root")
def test_dockers_entry_point_writes_as_the_owner_of_the_folder(tmp_path):
    (line,) = [x for x in (ROOT / "Dockerfile").read_text().splitlines() if "ENTRYPOINT" in x]
    os.chown(tmp_path, 1234, 4321)
    subprocess.run([*json.loads(line.partition(" ")[2]), "touch", "a b"], cwd=tmp_path, check=True)
    made = (tmp_path / "a b").stat()
    assert (made.st_uid, made.st_gid) == (1234, 4321)
