"""The designer in a cell of a real JupyterLab."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest
from browser import CHROMIUM, DRIVER, chromium
from designer_page import Page, solvers, until

pytestmark = [
    pytest.mark.serial,
    pytest.mark.slow,
    pytest.mark.skipif(
        not (CHROMIUM and DRIVER and find_spec("jupyterlab")),
        reason="needs chromium and jupyterlab",
    ),
]
CELL = """import os, pathlib, lcn_dolfinx as lcn
runs = globals().get("runs", 0) + 1
designer = lcn.design(lcn.load("plate-cone").set({"mesh.h": 0.2, "thickness": 0.1 * max(runs, 2)}))
pathlib.Path(f"run-{runs}").write_text(f"{os.getpid()} {designer.case.title}")
designer"""


@pytest.fixture
def lab(tmp_path):
    cell = {
        "cell_type": "code",
        "source": CELL,
        "metadata": {},
        "outputs": [],
        "execution_count": None,
    }
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python"}}
    notebook = {"cells": [cell], "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    (tmp_path / "a.ipynb").write_text(json.dumps(notebook))
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
    ]
    options += ["--LabApp.news_url=", "--LabApp.extension_manager=readonly"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    home = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    home |= {"IPYTHONDIR": str(tmp_path / "ipython")}
    home["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
    command, log = [sys.executable, "-m", "jupyterlab", *options], tmp_path / "log"
    with (
        log.open("w") as out,
        subprocess.Popen(command, cwd=tmp_path, env=os.environ | home, stderr=out) as server,
    ):
        try:
            found = until(
                lambda: re.search(r"(http://127.0.0.1:[1-9]\d*/lab)(\S+=\w+)", log.read_text())
            )
            yield f"{found[1]}/tree/a.ipynb{found[2]}"
        finally:
            server.terminate()


def test_a_cell_that_runs_again_keeps_its_edits_and_leaves_no_solver_behind(lab, tmp_path):
    def run(number):
        browser.send("/frame", {"id": None})
        browser.run("await jupyterapp.commands.execute('notebook:run-all-cells')")
        until(lambda: browser.run("return document.querySelector('.jp-OutputArea iframe')"))
        browser.send("/frame", {"id": browser.find(".jp-OutputArea iframe")})
        until(lambda: page.text)
        page.says("Checked")
        return (tmp_path / f"run-{number}").read_text().split(maxsplit=1)

    with chromium() as browser:
        browser.open(lab)
        ready = "return window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus"
        until(lambda: browser.run(ready) == "idle")
        page = Page(browser)
        kernel, _ = run(1)
        page.type("[name=title]", "Mine")
        assert run(2) == [kernel, "Mine"] and page.tables["title"] == "Mine"
        assert run(3)[1] != "Mine" and page.tables["parameters"]["thickness"] == pytest.approx(0.3)
        until(lambda: len(solvers(kernel)) == 1, 20)
