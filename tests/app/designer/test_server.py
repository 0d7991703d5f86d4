"""The server of ``lcn design``, spoken to as its page does."""

import os
import signal
import socket
import time
import tomllib
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
from designer_page import height, serving, solvers, talking, until
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import lcn_dolfinx as lcn
from tests.references.cases import case

pytestmark = pytest.mark.serial
CONE = case("plate-cone", 0.12)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("designer")).joinpath("cone.toml").write_text(CONE.text)
    with serving(folder, "cone.toml") as process:
        process.folder = folder
        yield process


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
            ("new", {"name": "../x"}),
            ("open", {"id": "../x.toml"}),
            ("text", {"text": "", "document": "another"}),
            ("job", {"command": "rm"}),
        ):
            assert page.ask(do, **more)["refusal"]
        page.shape("checked")
        os.kill(*solvers(server.pid), signal.SIGKILL)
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


def fetch(server, name):
    url = urlsplit(server.url)
    connection = HTTPConnection(url.hostname, url.port)
    connection.request("GET", url.path + name)
    return connection.getresponse()


def test_a_job_offers_what_it_has_written_and_nothing_else(server):
    with talking(server.url) as page:
        page.edit("fabrication", {"line_width": 0.1, "bore": 4})
        job = page.job("fabricate")
        assert (job["state"], job["folder"]) == ("done", "out/cone-fabricate")
        program = server.folder / "out/cone-fabricate/print.gcode"
        with fetch(server, f"{job['folder']}/{job['files'][0]}") as response:
            assert response.read() == program.read_bytes()
            assert response.getheader("Content-Type").startswith("text/plain")
            assert "sandbox" in response.getheader("Content-Security-Policy")
        (program.parent / "mine.csv").touch()
        program.unlink()
        program.symlink_to(__file__)
        for name in ("print.gcode", "mine.csv", "../../cone.toml", "%2e%2e/%2e%2e/cone.toml"):
            with fetch(server, f"{job['folder']}/{name}") as response:
                assert response.status == 404
        page.ask("undo")
        assert page.job()["is_outdated"] and "print.gcode" not in page.job()["files"]
        program.unlink()
        page.ask("job", command="fabricate")
        page.ask("stop")
        assert (page.job()["state"], page.job()["files"]) == ("stopped", [])
    assert not list(server.folder.glob(".job*"))


def test_a_map_or_a_case_that_changes_on_disk_is_solved_anew(server):
    with talking(server.url) as page:
        page.ask("new", name="")
        page.ask("text", text=CONE.text)
        page.upload("stretch.csv", b"0.9,0.9\n0.9,0.9")
        page.ask("save", name="mapped")
        path, heights = server.folder / "mapped.toml", [height(page.shape("checked"))]
        for file, old, new in (
            (server.folder / "mapped-inputs/stretch.csv", "0.9", "0.8"),
            (path, "radius = 1", "radius = 0.9"),
        ):
            request = page.document["request"]
            file.write_text(file.read_text().replace(old, new))
            page.wait("document", request=request + 1, is_saved=True)
            heights.append(height(page.shape("checked")))
            assert heights[-1] == pytest.approx(lcn.solve(path).height, rel=1e-5)
        assert np.abs(np.diff(heights)).min() > 0.03
        page.upload("cone.toml", CONE.text.encode())
        assert (page.document["name"], page.document["is_saved"]) == ("cone.toml", True)


def test_a_clamped_strip_that_is_moved_far_has_the_same_shape(server):
    strip = {"polygon": [[0, 0], [10, 0], [10, 2], [0, 2]], "angle_deg": 0, "twist_deg": 90}
    root = {"line": [[0, 0], [0, 2]], "kind": "clamped"}
    text = CONE.set({"regions": [strip], "supports": [root], "mesh.h": 0.5, "thickness": 0.4}).text
    with talking(server.url) as page:
        page.ask("text", text=text.replace("0.82", "0.97"))
        before = height(page.shape("checked"))
        page.ask(
            "edit", changes=[{"shift": f"regions.0.polygon.{k}.0", "value": 12} for k in range(4)]
        )
        assert height(page.shape("preview", converged=True)) == pytest.approx(before, rel=0.1)
        assert height(page.shape("checked")) == pytest.approx(before, rel=0.01)
        assert "error" not in page.last or page.last["error"]["request"] < page.document["request"]
        page.ask("revert")


SQUARE = '<svg xmlns="http://www.w3.org/2000/svg"><path d="M0 0H800V%dH0Z" stroke="black"/></svg>'


def test_dropped_files_ask_what_they_need_and_newer_ones_replace_the_older(tmp_path):
    with serving(tmp_path) as server, talking(server.url) as page:
        assert page.ask("upload", b"", name="a.geo")["refusal"]
        assert page.ask("upload", (SQUARE % 400).encode(), name="tag.svg")["questions"]
        (question,) = page.ask("upload", b"x,y,angle\n0,0,1\n1,?,1\n0,1,1", name="a.csv")[
            "questions"
        ]
        assert "line 3" in question["label"] and not list(tmp_path.glob("[!.]*"))
        page.upload("tag.svg", (SQUARE % 400).encode(), width=20)
        page.edit("material.stretch", 0.7)
        table = b"x,y,angle (rad)\n0,0,7\n20,0,7\n20,20,7\n0,20,7"
        assert page.upload("a.csv", table)["unit"] == "rad"
        assert (
            page.upload("lambda.csv", b"0.9,0.9\n0.9,0.9", region="new", width=4)["role"]
            == "stretch"
        )
        first = page.document["text"]
        page.upload("ink.csv", b"T,stretch\n20,1\n90,0.8", role="other")
        assert (tmp_path / "tag-inputs/ink.csv").exists()
        assert page.upload("tag.svg", (SQUARE % 800).encode()) == {}
        assert page.upload("lambda.csv", b"0.8,0.8\n0.8,0.8") == {}
        newer = first.replace("/tag.svg", "/2/tag.svg").replace("/lambda", "/2/lambda")
        assert page.document["text"] == newer != first and page.document["name"] == "tag.toml"
        assert tomllib.loads(newer)["drawing"]["width"] == 20
        assert (tmp_path / "tag-inputs/lambda.csv").read_text().startswith("0.9")


def test_a_table_keeps_its_own_places_unless_they_cannot_be_meant(server):
    def table(end, unit):
        rows = (f"{x},{y},{x / 100},0.9" for x in (-end, end) for y in (-end, end))
        return "\n".join([f"x,y,angle ({unit}),stretch", *rows]).encode()

    with talking(server.url) as page:
        assert page.upload("t.csv", table(2, "deg"))["place"] == "own"
        assert "extent" not in page.document["text"]
        page.ask("revert")
        assert page.upload("t.csv", table(1000, "deg"))["place"] == "fit"
        page.upload("t.csv", table(1000, "deg"), role="stretch")
        assert page.upload("t.csv", table(2000, "rad")) == {}
        region = page.document["tables"]["regions"][0]
        page.ask("revert")
    assert region["angle_map"]["extent"] == region["stretch_map"]["extent"] == [-2, 2, -2, 2]
    assert region["angle_map"]["unit"] == "rad"


def dome(rise):
    x, y = np.mgrid[-1:1:9j, -1:1:9j].reshape(2, -1)
    lines = [f"v {a} {b} {-rise * (a * a + b * b)}" for a, b in zip(x, y, strict=True)]
    corners = (k for k in range(1, 72) if k % 9)
    return "\n".join([*lines, *(f"f {k} {k + 9} {k + 10} {k + 1}" for k in corners)]).encode()


def test_a_target_is_drawn_and_checked(server):
    with talking(server.url) as page:
        page.upload("roof.obj", dome(0.2), width=20)
        assert height(page.shape("target")) == pytest.approx(4)
        page.edit("target.width", 0.2)
        assert "does not suit a target" in page.wait("error")["cause"]
        page.upload("cone.toml", CONE.text.encode())


def test_a_saved_inverse_design_keeps_its_shape_when_the_next_one_is_run(tmp_path):
    with serving(tmp_path) as server, talking(server.url) as page:
        page.upload("roof.obj", dome(0.1), width=10)
        page.edit("inverse", {"tolerance": 0.05})
        target = page.document["id"]
        assert page.job("invert")["has_design"]
        page.ask("adopt")
        page.ask("save", name="first")
        first = height(page.shape("checked"))
        page.ask("open", id=target)
        page.upload("roof.obj", dome(0.2))
        page.ask("job", command="invert")
        page.ask("stop")
        assert not page.job()["has_design"] and page.ask("adopt")["refusal"]
        page.job("invert")
        page.ask("save", name="renamed")
        page.ask("adopt")
        assert height(page.shape("checked")) > 1.5 * first
    assert lcn.solve(tmp_path / "first.toml").height == pytest.approx(first, rel=1e-5)


def test_a_film_has_its_floor_its_supports_its_probes_and_its_units(server):
    moving = case("oscillator", 0.8, time__end=0.1, time__frames=3, loads={"floor": -3})
    with talking(server.url) as page:
        page.ask("text", text=moving.text)
        assert page.wait("played")["converged"]
        last, (setup,) = page.last["shape"], page.last["shape"]["scene"]["setups"]
        page.ask("revert")
    assert (last["frame"], last["time"]) == (3, "0.1 s") and "mm" in last["figures"]["height"]
    assert height(last) == pytest.approx(lcn.evolve(moving)["height"][-1], rel=1e-5)
    assert {fixture["kind"] for fixture in setup["fixtures"]} == {"clamped", "probe"}
    assert setup["plates"][0]["name"] == "floor" and "tip position" in last["figures"]


def test_a_slow_link_gets_the_whole_of_a_long_file(server):
    url = urlsplit(server.url)
    with socket.socket() as link:
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        link.connect((url.hostname, url.port))
        link.sendall(f"GET {url.path}plotly.min.js HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode())
        time.sleep(12)
        head, _, body = b"".join(iter(lambda: link.recv(2**16), b"")).partition(b"\r\n\r\n")
    assert f"Content-Length: {len(body)}".encode() in head and len(body) > 2**21


def test_a_notebook_gets_one_designer_for_a_case_and_a_solver_only_while_it_is_shown(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("lcn_dolfinx.app.designer.session.IDLE", 0.1)
    designer, other = lcn.design(CONE), lcn.design(CONE.set({"thickness": 0.07}))
    try:
        assert f'<iframe src="{designer.url}"' in designer._repr_html_()
        assert not solvers(os.getpid())
        with talking(designer.url) as page:
            page.edit("parameters.thickness", 0.05)
            until(lambda: solvers(os.getpid()))
        until(lambda: not solvers(os.getpid()))
        assert lcn.design(CONE) is designer and designer.case.spec.sheet.thickness == 0.05
        assert other.case.spec.sheet.thickness == 0.07
    finally:
        designer.close(), other.close()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(designer.url).port))
