"""Runs the command in processes of its own, and times them."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from time import perf_counter
from typing import Any

import lcn_dolfinx as lcn
from lcn_dolfinx.app.commands import NOT_CONVERGED

ROOT = Path(__file__).parents[1]


def launcher(ranks: int) -> list[str]:
    return [str(shutil.which("mpiexec")), "-n", str(ranks)] if ranks > 1 else []


def process(*words: Any, **variables: Any) -> tuple[float, int]:
    """The wall time of a process, and its peak memory."""
    # Users have their bytecode cached.
    inherited = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    env = inherited | {k: str(v) for k, v in (variables | {"PYTHONPATH": ROOT}).items()}
    with TemporaryFile("w+") as errors:
        began = perf_counter()
        child = subprocess.Popen(
            list(map(str, words)), stdout=subprocess.DEVNULL, stderr=errors, env=env, cwd=ROOT
        )
        _, status, usage = os.wait4(child.pid, 0)
        seconds = perf_counter() - began
        if os.waitstatus_to_exitcode(status) not in (0, NOT_CONVERGED):
            errors.seek(0)
            raise RuntimeError(f"failed: {words}\n{errors.read()}")
    return seconds, usage.ru_maxrss * 1024


def command(*words: Any, ranks: int = 1, converges: bool = True, **options: Any) -> dict[str, Any]:
    """The summary of ``lcn solve``, with its times, ``wall``, ``memory`` and the ``result``."""
    with TemporaryDirectory() as out:
        wall, memory = process(
            *launcher(ranks),
            sys.executable,
            "-m",
            "lcn_dolfinx",
            "solve",
            *words,
            "-o",
            out,
            **options,
        )
        result = lcn.load_result(out)
    if converges and not result.converged:
        raise RuntimeError(f"did not converge: {words}")
    figures = {"wall": wall, "memory": memory, "result": result}
    return result.summary | result.summary["seconds"] | figures


def printed_rows(module: str, ranks: int, *words: str) -> list[dict[str, Any]]:
    """Of a benchmark that prints lines of JSON."""
    line = [*launcher(ranks), sys.executable, "-m", f"benchmarks.{module}", *words]
    output = subprocess.run(line, capture_output=True, text=True, check=True).stdout
    return [json.loads(row) for row in output.splitlines()]
