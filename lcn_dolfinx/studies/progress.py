"""The states of an unfinished study on disk. `identity` tells one study from any other."""

import json
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lcn_dolfinx.base import files
from lcn_dolfinx.base.errors import InputError, log
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.readers.results.vtu import read_vtu
from lcn_dolfinx.results.figures import Reading
from lcn_dolfinx.runtime.occupancy import occupied
from lcn_dolfinx.studies.trace import FORMAT, PROGRESS, Trace
from lcn_dolfinx.writers.vtu import write_vtu

STATE = "state.json"


def exists(folder: Path) -> bool:
    return (folder / PROGRESS / STATE).exists()


def keep(folder: Path, identity: Any, trace: Trace, readings: Sequence[Reading]) -> None:
    """Add the trace's last state. Its first, or none, takes the place of an earlier study's."""
    with occupied(folder):
        if len(trace.rows) <= 1:
            shutil.rmtree(folder / PROGRESS, ignore_errors=True)
        if trace.rows:
            keep_shape(folder, len(trace.rows) - 1, trace.shapes[-1])
    state = {"format": FORMAT, "identity": identity, "reached": trace.reached}
    with files.replacing(folder / PROGRESS / STATE) as draft:
        draft.write_text(json.dumps(state | {"rows": trace.rows, "readings": readings}))


def keep_shape(folder: Path, row: int, shape: Shape) -> None:
    with files.replacing(folder / PROGRESS / f"{row:04}.vtu") as draft:
        write_vtu(draft, shape)


def read(folder: Path, identity: Any, resume: bool) -> tuple[Trace, list[Reading]] | None:
    """What there is to `resume`. In any case, the folder must be one that can be written."""
    files.check_writable(folder)
    if not (resume and exists(folder)):
        if resume:
            log.warning(f"{folder} holds nothing unfinished: starting from the beginning")
        return None
    path = folder / PROGRESS / STATE
    try:
        state = json.loads(path.read_bytes())
        known, rows, reached = (state["format"], state["identity"]), state["rows"], state["reached"]
        readings = [Reading(*reading) for reading in state.get("readings", [])]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError("the file is damaged; run without --resume", path) from None
    if known != (FORMAT, json.loads(json.dumps(identity))):
        raise InputError("belongs to another case or range; run without --resume", path)
    shapes = [read_vtu(path.with_name(f"{k:04}.vtu")) for k in range(len(rows))]
    return Trace(rows, shapes, reached), readings
