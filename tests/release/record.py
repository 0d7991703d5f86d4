"""Records a release: ``python record.py FOLDER``, with that release's package on the path.

It writes the interface, one folder of each kind, and what each unfinished run ends with.
"""

import json
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import interface
import numpy as np
import trimesh
import typer

import lcn_dolfinx as lcn
from lcn_dolfinx.app import commands

CONE = lcn.load("plate-cone").set({"mesh.h": 0.3, "thickness": 0.1})
WEIGHTED = CONE.set({"loads": {"floor": 0, "gravity": [0, 0, -1e-3]}, "sheet.density": 1})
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
PRINTED = CONE.set(
    {"units.length": "cm", "fabrication": {"line_width": 0.2, "layers": 1, "extrusion": 1}}
)
EXPOSED = CONE.set({"fabrication": {"process": "photoalign", "pixel": 0.1, "bins": 2}})
SWUNG = lcn.Case(
    sheet={"thickness": 0.5, "density": 1e-9},
    regions=[{"polygon": [[0, 0], [10, 0], [10, 2], [0, 2]], "s": 0, "s0": 0}],
    supports=[{"line": [[0, 0], [0, 2]], "kind": "clamped"}],
    loads={"gravity": [0, 0, "-1000*tanh(100*time)"]},
    probes=[{"name": "tip", "at": [10, 1]}],
    time={"end": 0.03, "frames": 3, "inertia": True, "tolerance": 0.001},
    mesh={"h": 2},
    output={"checkpoint_seconds": 0},
)


def sweep(folder, **options):
    return lcn.sweep(PULLED, "pull", [0, 1, 2], folder, **options)


def press(folder, **options):
    return lcn.press(ROUGH, folder, steps=2, to=0.9, back=True, **options)


def lines(folder, **options):
    keys = {"sheet.thickness": [0.1, 0.2], "pull": [0, 1]}
    return lcn.sweep(PULLED, keys, out=folder, **options)


def evolve(folder, **options):
    return lcn.evolve(SWUNG, folder, **options)


def fit(folder, **options):
    with TemporaryDirectory() as scratch:
        Path(scratch, "force.csv").write_text("pull,force\n0,0.30\n1,0.36\n2,0.41\n")
        data = {"given": {"pull": "pull"}, "measured": {"grip_force_x": "force"}}
        table = {"vary": {"sheet.shear_modulus": [0.01, 50]}}
        table["data"] = [data | {"file": f"{scratch}/force.csv"}]
        return lcn.fit(PULLED.set({"fit": table}), folder, **options)


def command(*words):
    app = typer.main.get_command(commands.app)
    return app([*map(str, words)], standalone_mode=False)


def invert(folder):
    ball = trimesh.creation.icosphere(2, radius=10)
    with TemporaryDirectory() as scratch:
        ball.submesh([ball.triangles_center[:, 2] > 6], append=True).export(f"{scratch}/cap.stl")
        keys = {"material.stretch": 0.75, "sheet.thickness": 0.3, "mesh.h": 2}
        return lcn.invert(lcn.load(f"{scratch}/cap.stl").set(keys), folder)


WHOLE = {
    "contact": lambda out: lcn.solve(GRIPPER, out),
    "exports": lambda out: lcn.solve(CONE.set({"output.export": ["stl", "series"]}), out),
    "check": lambda out: command("check", "plate-cone", "--set", "mesh.h=0.5", "-o", out),
    "whole-evolve": evolve,
    "whole-fit": fit,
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
    for path in filter(Path.is_file, folder.rglob("[!.]*")):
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

    def has_two_frames(path):
        return path.with_name("0001.vtu").exists()

    ends, often = {}, {"output.checkpoint_seconds": 0}
    for name, case, share in (("path", WEIGHTED, 0.1), ("contact-path", ROUGH_GRIP, 0.7)):
        killed(partial(lcn.solve, case.set(often), out / name), "checkpoint.npz", beyond(share))
        ends[name] = lcn.solve(case).summary
    for name, study in (("sweep", sweep), ("press", press)):
        killed(partial(study, out / name), "state.json", has_two_rows)
        ends[name] = study(None).rows
    killed(partial(lines, out / "lines"), "0000.vtu", lambda path: "line-2" in path.parts)
    killed(partial(evolve, out / "evolve"), "evolve.npz", has_two_frames)
    killed(partial(fit, out / "fit"), "fit.json", bool)
    killed(partial(invert, out / "best-so-far"), "angle.npy", bool)
    ends |= {"lines": lines(None).rows, "evolve": evolve(None).rows}
    return ends | {"fit": fit(None).summary["fit"]}


def main(out):
    out.mkdir(parents=True)
    (out / "interface.json").write_text(interface.as_text(Path(lcn.__file__).parents[1] / "docs"))
    (out / "ends.json").write_text(json.dumps(unfinished(out), indent=1) + "\n")
    listed = {}
    for name, write in WHOLE.items():
        write(out / name)
        listed[name] = contents(out / name)
    (out / "contents.json").write_text(json.dumps(listed, indent=1) + "\n")
    # These are large, and nothing reads them but to see that they are there.
    for path in [*out.rglob("*")]:
        is_picture = path.suffix in (".png", ".gif", ".html") and path.name != "design.png"
        if is_picture or path.parent.name.endswith(("_shapes", "_frames")):
            path.write_bytes(b"")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
