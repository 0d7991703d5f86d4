"""Recomputes docs/gallery.md and its pictures: ``python -m benchmarks.gallery [CASE]...``

A case's text is the comment at the top of its file.
"""

import logging
import sys
from itertools import takewhile

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

import lcn_dolfinx as lcn
from benchmarks.gallery_checks import CHECKS, Run
from benchmarks.page import DOCS, off, solve, table, update
from lcn_dolfinx.case import gallery
from lcn_dolfinx.geometry.shape import Shape
from lcn_dolfinx.io.pictures import style

PAGE, PICTURES = DOCS / "gallery.md", DOCS / "images" / "gallery"
SIZE = 360, 240
TOPICS = {
    "First shapes": ["plate-cone", "cone", "anticone", "bilayer-strip", "twisted-ribbon"],
    "Laminates and forces": [
        "blocked-force", "clamped-plate", "bilayer-gripper", "rod-gripper", "lifting-array", "lab-sample",
    ],
    "Motion": ["sunflower", "oscillator", "crawler", "roller", "jumper"],
    "Origami": ["pyramid", "pyramid-unfitted", "table", "table-up-down", "cube"],
    "The paper's membranes": [
        "defect-half", "defect-3-halves", "defect-2", "defect-5", "defect-minus-1", "defect-minus-5",
        "lifted-square", "lifted-square-no-creases", "lifted-square-one-cut", "lifted-square-four-cuts",
        "lifted-m",
    ],
}  # fmt: skip
NAMES = [name for names in TOPICS.values() for name in names]
MOVING = {"oscillator", "crawler", "roller", "jumper"}
VIEWS: dict[str, dict] = {
    "blocked-force": {"setup": True},
    "clamped-plate": {"field": "height"},
    "rod-gripper": {"setup": True, "azimuth": -70, "elevation": 15},
    "sunflower": {"azimuth": -135, "elevation": 20},
    "oscillator": {"azimuth": -125},
    "crawler": {"field": "metric_defect"},
    "jumper": {"field": "height", "elevation": 18},
    "table": {"azimuth": -25, "elevation": 22},
    "table-up-down": {"azimuth": -15, "elevation": 22},
}
"""Arguments of `draw_shape`, where its defaults would hide the point."""
CAPTIONS = {
    "clamped-plate": "The picture is coloured by height.",
    "crawler": "The picture is coloured by the metric defect, which marks the lit stripe.",
    "jumper": "The picture shows the top of the jump, and is coloured by height.",
}
COARSE = "Its mesh is coarse for a quick run, and the program warns of that."
HEAD = """
# Gallery

These cases come with the program, and you can run each by its name, as in `lcn solve cone`. Those under Motion need `lcn evolve`.
In the pictures the upper face of a sheet is amber, its lower face is blue, and creases are red.

{contents}

[Validation](validation.md) compares the simplest of them with formulas. Each other entry ends with a check, and the difference from its
reference in brackets. Where no formula gives the shape, that check is a weak one, such as a balance of forces.
The command `python -m benchmarks.gallery` computes this page.
"""


def description(name: str) -> str:
    lines = gallery.path(name).read_text("utf-8").splitlines()
    return "\n".join(line[2:] for line in takewhile(lambda line: line.startswith("#"), lines))


def shown(name: str, run: Run) -> Shape:
    if isinstance(run, lcn.Result):
        return run.shape
    if name == "jumper":
        return max(run.shapes, key=lambda shape: shape.points[:, 2].min())
    if name == "crawler":
        return min(run.shapes, key=lambda shape: np.ptp(shape.points[:, 0]))
    return max(run.shapes, key=lambda shape: np.ptp(shape.points[:, 2]))


def draw(name: str, shape: Shape) -> None:
    # Drawn at twice the size, for smooth edges.
    figure = style.new_figure(3.6, 2.4, dpi=200)
    lcn.picture.draw_shape(style.panel(figure, 0.1, 0.1, 3.4, 2.2), shape, **VIEWS.get(name, {}))
    (canvas := FigureCanvasAgg(figure)).draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.resize(SIZE, Image.Resampling.LANCZOS).save(PICTURES / f"{name}.webp", quality=85)


def entry(name: str) -> str:
    run = lcn.evolve(name) if name in MOVING else solve(name)
    if not (run.complete if name in MOVING else run.stable):
        raise RuntimeError(f"{name} is not complete or not stable")
    draw(name, shown(name, run))
    pairs = CHECKS[name](run) if name in CHECKS else {}
    checks = " ".join(f"{statement} ({off(*pair)})." for statement, pair in pairs.items())
    coarse = any("set mesh.h" in note for note in run.summary["notes"])
    remarks = filter(None, [description(name), CAPTIONS.get(name), coarse and COARSE, checks])
    topic = "".join(f"## {topic}\n\n" for topic, names in TOPICS.items() if names[0] == name)
    return f"""
{topic}### {name}

![{lcn.load(name).title}](images/gallery/{name}.webp)

{"\n".join(remarks)}
"""


def main(names: list[str]) -> None:
    logging.disable(logging.WARNING)
    PICTURES.mkdir(exist_ok=True)
    rows = [
        (topic, ", ".join(f"[{name}](#{name})" for name in own)) for topic, own in TOPICS.items()
    ]
    head = HEAD.format(contents=table(["Topic", "Cases"], rows))
    for name in names or NAMES:
        update(PAGE, head, NAMES, {name: entry(name)})
        print(name, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
