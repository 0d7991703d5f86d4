"""Films the designer for the manual: ``python -m docs.tools.animation``. It needs Chromium."""

import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from PIL import Image

from docs.tools.markdown import ROOT

WIDTH = 760


def film(page: Any) -> list[tuple[Image.Image, int]]:
    """Each frame, with how many milliseconds it stays."""
    frames = []

    def shoot(stay: int, status: str = "") -> None:
        page.says(status)
        image = Image.fromarray(page.browser.screenshot("body"))
        image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
        frames.append((image, stay))

    page.begin()
    page.draw("Rectangle", [(-8, -8), (8, 8)])
    shoot(900, "Checked")
    for crease in ([(-8, -8), (8, 8)], [(8, -8), (-8, 8)]):
        page.draw("Crease", crease)
        shoot(600, "Checked")
    for stroke in ([(5, -1), (5, 2)], [(-5, -1), (-5, 2)]):
        page.draw("Director", stroke)
        shoot(1100, "Checked")
    for heat in (*np.linspace(0.8, 0.2, 4) ** 2, 0, *np.linspace(0.2, 0.8, 4) ** 2, 1):
        before = page.shape()
        script = "heat.value = arguments[0]; heat.dispatchEvent(new Event('input'))"
        page.browser.run(script, heat)
        import_module("designer_page").until(
            lambda old=before: not np.array_equal(old, page.shape())
        )
        shoot(*((2000, "Checked") if heat == 1 else (220,)))
    still = Image.fromarray(page.browser.screenshot("body"))
    still.quantize(256, dither=Image.Dither.NONE).save(ROOT / "docs/images/designer.png")
    # A viewer that does not play the film shows its first frame.
    return [frames[-1], *frames[:-1]]


def main() -> None:
    sys.path.append(str(ROOT / "tests"))
    browsers, pages = import_module("browser"), import_module("designer_page")
    with (
        TemporaryDirectory() as folder,
        pages.serving(Path(folder)) as server,
        browsers.chromium() as browser,
    ):
        browser.resize(1280, 720)
        images, stays = zip(*film(pages.Page(browser, server.url)), strict=True)
    palette = images[0].quantize(96)
    first, *others = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    path = ROOT / "docs/images/designer.gif"
    first.save(path, save_all=True, append_images=others, duration=stays, loop=0, optimize=True)


if __name__ == "__main__":
    main()
