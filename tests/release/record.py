"""Records a release: ``python record.py FOLDER``, with that release's package on the path.

It writes the interface, one folder of each kind, and what each unfinished run ends with.
"""

import json
import shutil
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import interface
import numpy as np
import trimesh

import lcn_dolfinx as lcn

CONE = lcn.load("plate-cone").set({"mesh.h": 0.3, "thickness": 0.1})
WEIGHTED = CONE.set({"loads": {"floor": 0, "gravity": [0, 0, -1e-3]}})
ROUGH = CONE.set({"contact.friction": 0.5})
GRIPPER = lcn.load("rod-gripper").set({"mesh.h": 1, "probes": [{"name": "tip", "at": [8, 0]}]})
ROUGH_GRIP = CONE.set(
    {
        "supports": [{"points": [[0, 0]], "fix": ["x", "y"]}],
        "loads.floor": 0,
        "contact": {
            "friction": 0.3,
            "obstacles": [{"name": "ball", "sphere": {"center": [0, 0, 1.5], "radius": 1}}],
        },
    }
)
PULLED = lcn.load("blocked-force").set({"mesh.h": 2})
PRINTED = CONE.set({"units.length": "cm", "fabrication": {"line_width": 0.2, "layers": 1}})
EXPOSED = CONE.set({"fabrication": {"process": "photoalign", "pixel": 0.1, "bins": 2}})


def sweep(folder, **options):
    return lcn.sweep(PULLED, "pull", [0, 1, 2], folder, **options)


def press(folder, **options):
    return lcn.press(ROUGH, folder, steps=2, to=0.9, back=True, **options)


def invert(folder):
    ball = trimesh.creation.icosphere(2, radius=10)
    with TemporaryDirectory() as scratch:
        ball.submesh([ball.triangles_center[:, 2] > 6], append=True).export(f"{scratch}/cap.stl")
        keys = {"material.stretch": 0.75, "sheet.thickness": 0.3, "mesh.h": 2}
        return lcn.invert(lcn.load(f"{scratch}/cap.stl").set(keys), folder)


WHOLE = {
    "contact": lambda out: lcn.solve(GRIPPER, out),
    "explore": lambda out: lcn.explore(CONE, out, starts=2),
    "whole-sweep": sweep,
    "whole-press": press,
    "inverse": invert,
    "print": lambda out: lcn.fabricate(PRINTED, out),
    "photoalign": lambda out: lcn.fabricate(EXPOSED, out),
}
"""What writes each kind of folder."""


def contents(folder):
    """Its files, and the keys and the columns in them. Numbers in file names do not count."""

    def keys(node):
        if isinstance(node, list):
            return {key for item in node for key in keys(item)}
        items = node.items() if isinstance(node, dict) else ()
        return {k for k, _ in items} | {f"{k}.{key}" for k, item in items for key in keys(item)}

    found = set()
    for path in filter(Path.is_file, folder.rglob("*")):
        name = "".join(letter for letter in str(path.relative_to(folder)) if not letter.isdigit())
        found.add(name)
        if path.suffix == ".json":
            found |= {f"{name}: {key}" for key in keys(json.loads(path.read_text()))}
        elif path.suffix == ".csv" and (header := path.read_text().partition("\n")[0]).islower():
            found |= {f"{name}: {column}" for column in header.split(",")}
    return sorted(found)


def killed(run, file, when):
    """Run until ``when`` holds for a version of `file`, and end as a kill would."""
    real = Path.replace

    def replace(draft, target):
        real(draft, target)
        if Path(target).name == file and when(Path(target)):
            raise KeyboardInterrupt

    Path.replace = replace
    with suppress(KeyboardInterrupt):
        run()
    Path.replace = real


def unfinished(out):
    """Writes the stopped runs, and returns what the whole ones give."""

    def beyond(share):
        def test(path):
            with np.load(path) as file:
                return (json.loads(file["header"].tobytes())["reached"] or 0) > share

        return test

    def has_two_rows(path):
        return len(json.loads(path.read_text())["rows"]) == 2

    ends, often = {}, {"output.checkpoint_seconds": 0}
    for name, case, share in (("path", WEIGHTED, 0.1), ("contact-path", ROUGH_GRIP, 0.7)):
        killed(partial(lcn.solve, case.set(often), out / name), "checkpoint.npz", beyond(share))
        ends[name] = lcn.solve(case).summary
    for name, study in (("sweep", sweep), ("press", press)):
        killed(partial(study, out / name), "state.json", has_two_rows)
        ends[name] = study(None).rows
    return ends


def main(out):
    out.mkdir(parents=True)
    (out / "interface.json").write_text(interface.as_text())
    (out / "ends.json").write_text(json.dumps(unfinished(out), indent=1) + "\n")
    listed = {}
    for name, write in WHOLE.items():
        write(out / name)
        listed[name] = contents(out / name)
    (out / "contents.json").write_text(json.dumps(listed, indent=1) + "\n")
    # Pictures are large, and nothing reads them.
    for path in [*out.rglob("*")]:
        if path.suffix in (".png", ".gif", ".html") and not path.name.startswith("mask"):
            path.unlink()
    for name in ("explore", "whole-sweep", "whole-press"):
        shutil.rmtree(out / name)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
