"""The second process draws what the first would, and is never needed."""

import sys

import pytest
from analytic_shapes import cone, cube
from helpers import run

from lcn_dolfinx.io.pictures import picture, picture_worker

pytestmark = pytest.mark.serial


@pytest.fixture
def process():
    picture_worker.start()
    started = picture_worker._process
    yield started
    picture_worker.stop()
    started.wait(60)


def drawn(path, shape):
    picture_worker.draw(picture_worker.save_picture, path, shape, "title")
    return path.read_bytes()


def expected(path, shape):
    picture.save_picture(path, shape, "title")
    return path.read_bytes()


def test_it_draws_the_same_and_ends_with_its_input(process, tmp_path, monkeypatch):
    here = [expected(tmp_path / "a.png", shape) for shape in (cone(), cube())]
    monkeypatch.delattr(picture, "save_picture")
    assert [drawn(tmp_path / "b.png", shape) for shape in (cone(), cube())] == here
    picture_worker.stop()
    assert process.wait(60) == 0


def test_the_picture_outlives_it(process, tmp_path):
    process.kill()
    assert drawn(tmp_path / "a.png", cone()) == expected(tmp_path / "b.png", cone())


def test_its_error_is_raised_here(process, tmp_path):
    with pytest.raises(ValueError, match="not supported"):
        drawn(tmp_path / "a.unknown", cone())


def test_an_abandoned_picture_does_not_pass_for_the_next(process, tmp_path):
    with (
        pytest.raises(KeyError),
        picture_worker.drawing(picture_worker.save_picture, tmp_path / "a.png", cube(), ""),
    ):
        raise KeyError
    assert drawn(tmp_path / "a.png", cone()) == expected(tmp_path / "b.png", cone())


def test_it_is_not_started_beside_mpi(monkeypatch):
    assert not picture_worker.is_welcome()
    monkeypatch.delitem(sys.modules, "mpi4py.MPI")
    monkeypatch.setenv("PMI_RANK", "0")
    assert not picture_worker.is_welcome()


def test_a_small_study_loads_neither_matplotlib_nor_scipy():
    script = (
        "import sys, lcn_dolfinx as lcn\n"
        "lcn.press, lcn.sweep(lcn.load('cone'), 'mesh.h', [0.4, 0.3])\n"
        "print({'matplotlib', 'scipy'} & sys.modules.keys())"
    )
    assert run("-c", script, module=None).stdout.strip() == "set()"
