"""Redraws the pictures of the tutorial and the how-to pages: ``python -m docs.tools.pictures``."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from docs.tools.examples import follow
from docs.tools.markdown import ROOT

PICTURES = {
    "tutorial": {
        "design": ("pyramid/design.png", 420),
        "shape": ("pyramid/shape.png", 760),
        "sweep": ("pyramid-sweep/sweep.png", 700),
        "press": ("pyramid-press/press.png", 700),
        "print": ("pyramid-fabricate/fabrication.png", 420),
    },
    "how-to/material": {"fit": ("strip-fit/fit.png", 440)},
    "how-to/laminates": {"shape": ("hinge/shape.png", 800)},
    "how-to/light": {"evolve": ("lit-evolve/tip.png", 600)},
    "how-to/shape": {"dome": ("dome/shape.png", 1000)},
    "how-to/trust": {"explore": ("table-explore/shapes.png", 520)},
}
"""By page and name: the file that the page's commands write under out/, and the width to show."""


def plot_tip(folder: Path) -> None:
    """One curve of the many in evolve.png."""
    rows = np.genfromtxt(folder / "evolve.csv", delimiter=",", names=True)
    figure = Figure((6, 2.6), dpi=150, layout="constrained")
    ax = figure.subplots()
    ax.plot(rows["time"], rows["tip_displacement_z"])
    ax.set(xlabel="time (s)", ylabel="height of the tip (mm)")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(folder / "tip.png")


def redraw(page: str) -> None:
    with TemporaryDirectory() as folder:
        follow(ROOT / f"docs/{page}.md", Path(folder))
        if page == "how-to/light":
            plot_tip(Path(folder, "out/lit-evolve"))
        for name, (file, width) in PICTURES[page].items():
            image = Image.open(Path(folder, "out", file)).convert("RGB")
            image.thumbnail((width, width * 2), Image.Resampling.LANCZOS)
            path = ROOT / f"docs/images/{Path(page).name}-{name}.png"
            image.quantize(96, dither=Image.Dither.NONE).save(path, optimize=True)


if __name__ == "__main__":
    for page in sys.argv[1:] or PICTURES:
        redraw(page)
