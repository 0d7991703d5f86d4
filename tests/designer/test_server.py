"""The server of ``lcn design``, spoken to as its page does."""

import os
import signal
import socket
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from designer_page import serving, talking, until
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import lcn_dolfinx as lcn
from benchmarks.cases import case

pytestmark = pytest.mark.serial
CONE = case("plate-cone", 0.12)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("designer")).joinpath("cone.toml").write_text(CONE.text)
    with serving(folder, "cone.toml") as process:
        process.folder = folder
        yield process


def height(message):
    return float(message["figures"]["height"])


def test_it_answers_only_its_own_page(server):
    url = urlsplit(server.url)

    def status(path, **headers):
        connection = HTTPConnection(url.hostname, url.port)
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response.status

    assert url.hostname == "127.0.0.1" and status(url.path) == 200
    assert status("/") == status(url.path[:-2] + "/") == 403
    assert status(url.path, Host=f"example.org:{url.port}") == 403
    assert status(url.path, Origin="http://example.org") == 403
    assert status(url.path + "cone.toml") == status(url.path + "../server.py") == 404
    for origin in (None, "null", f"http://127.0.0.1:{url.port + 1}"):
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"ws://{url.netloc}{url.path}socket", origin=origin, proxy=None)
    listening = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    addresses = {
        row[1] for row in listening if row[3] == "0A" and row[1].endswith(f":{url.port:04X}")
    }
    assert addresses == {f"{socket.htonl(0x7F000001):08X}:{url.port:04X}"}


def test_the_preview_is_near_and_the_heat_slider_follows_the_actuation(server):
    with talking(server.url) as page:
        checked = height(page.shape("checked"))
        assert checked == pytest.approx(lcn.solve(CONE).height, rel=1e-5)
        heights = []
        for share in (0.5, 0, 1):
            page.ask("heat", value=share)
            heights.append(height(page.shape("preview", converged=True)))
    # A thin cone is as high as the root of its strain, roughly.
    assert heights == pytest.approx([0.7 * checked, 0, checked], rel=0.1, abs=1e-3)


@pytest.mark.slow
def test_free_creases_open_again_in_the_cold(tmp_path):
    pyramid = case("pyramid", 0.025, regularization=None, initial=None, sheet={"thickness": 0.01})
    (tmp_path / "pyramid.toml").write_text(pyramid.text)
    with serving(tmp_path, "pyramid.toml") as server, talking(server.url) as page:
        assert height(page.shape("checked")) > 0.3
        for share in (0.1, 0):
            page.ask("heat", value=share)
            cooled = height(page.shape("partial"))
    assert cooled < 1e-6


def test_bad_text_bad_requests_and_a_killed_solver_leave_it_running(server):
    with talking(server.url) as page:
        page.shape("checked")
        page.ask("edit", changes=[{"set": "material.stretch", "value": -1}])
        error = page.last["document"]["error"] or page.wait("error")
        assert (
            error["key"] == "material.stretch"
            and CONE.text.split("\n")[error["line"]] == "stretch = 0.82"
        )
        page.ask("undo")
        for do, more in (
            ("edit", {"changes": 3}),
            ("open", {"name": "../x"}),
            ("job", {"command": "rm"}),
        ):
            assert page.ask(do, **more)["refusal"]
        page.shape("checked")
        (solver,) = Path(f"/proc/{server.pid}/task/{server.pid}/children").read_text().split()
        os.kill(int(solver), signal.SIGKILL)
        assert "the solver was ended" in page.wait("error")["cause"]
        page.ask("heat", value=1)
        assert page.shape("checked")["converged"]


def test_a_new_edit_cancels_the_solve_under_way(server):
    with talking(server.url) as page:
        page.ask("edit", changes=[{"set": "mesh.h", "value": 0.015}])
        dropped = page.wait("checking", request=page.last["document"]["request"])["request"]
        page.ask("undo")
        while (shape := page.wait("shape"))["status"] != "checked":
            continue
        assert shape["request"] == dropped + 1


@pytest.mark.slow
def test_its_buttons_write_the_folders_of_the_commands_and_can_be_stopped(server):
    with talking(server.url) as page:
        page.ask("edit", changes=[{"set": "fabrication.line_width", "value": 0.05}])
        for command in ("solve", "fabricate"):
            page.ask("job", command=command)
            page.wait("job", state="done", command=command)
        assert lcn.load_result(server.folder / "out/cone").height == pytest.approx(
            lcn.solve(CONE).height
        )
        assert list((server.folder / "out/cone-fabricate").glob("*.gcode"))
        dome = "v 0 0 0.3\nv 1 0 0\nv 0 1 0\nv -1 0 0\nv 0 -1 0\nf 1 2 3\nf 1 3 4\nf 1 4 5\nf 1 5 2"
        page.ask("upload", dome.encode(), name="roof.obj", region=None, extent=None)
        assert page.last["document"]["state"] == "target"
        page.ask("job", command="invert")
        page.wait("job", state="running", command="invert")
        page.ask("stop")
        page.wait("job", state="stopped")
        page.ask("revert")
    until(lambda: not list(server.folder.glob(".job*")))


@pytest.mark.slow
def test_a_case_with_a_time_sends_its_frames(tmp_path):
    moving = case("oscillator", 0.8, time__end=0.3, time__frames=6)
    (tmp_path / "a.toml").write_text(moving.text)
    with serving(tmp_path, "a.toml") as server, talking(server.url) as page:
        assert page.wait("played")["converged"]
        assert page.last["shape"]["frame"] == 6 and page.last["shape"]["time"] == pytest.approx(0.3)
        assert height(page.last["shape"]) == pytest.approx(
            lcn.evolve(moving)["height"][-1], rel=1e-5
        )


def test_a_notebook_gets_a_frame_and_the_edited_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    designer = lcn.design(CONE)
    try:
        assert f'<iframe src="{designer.url}"' in designer._repr_html_()
        with talking(designer.url) as page:
            page.ask("edit", changes=[{"set": "parameters.thickness", "value": 0.05}])
        assert designer.case.spec.sheet.thickness == 0.05
    finally:
        designer.close()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(designer.url).port))
