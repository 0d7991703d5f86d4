"""Compare the SVG reader with Chromium: ``python -m tests.references.svg_browser [COUNT [SEED]]``."""

import base64
import io
import json
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import batched
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import shapely
from PIL import Image
from scipy.spatial import KDTree

from lcn_dolfinx.io.drawings.sketch import ROLES
from lcn_dolfinx.io.svg.path_data import sampled
from lcn_dolfinx.io.svg.svg_strokes import read_svg
from tests.browser import chromium
from tests.references.svg_drawings import KINDS, drawing

PIXELS = 400
TOLERANCE = 3.0
"""In pixels. Strokes are about 1.6 wide."""

_PAINT = """
return await Promise.all(%s.map(async text => {
  const image = new Image(), canvas = document.createElement("canvas");
  image.src = "data:image/svg+xml," + encodeURIComponent(text);
  await image.decode();
  canvas.width = canvas.height = image.width;
  canvas.getContext("2d", {willReadFrequently: true}).drawImage(image, 0, 0);
  return canvas.toDataURL().split(",")[1];
}))"""


def compare(seeds: range, folder: Path) -> Iterator[tuple[int, str, float]]:
    """Each drawing's seed and kind, and the distance between its two readings."""
    with chromium() as browser:
        for batch in batched(seeds, 50):
            kinds, texts = zip(*(drawing(seed, PIXELS) for seed in batch), strict=True)
            pictures = browser.run(_PAINT % json.dumps(texts))
            for seed, kind, text, png in zip(batch, kinds, texts, pictures, strict=True):
                (path := folder / f"{seed}.svg").write_text(text)
                picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGBA")
                yield seed, kind, distance(path, np.asarray(picture))


def distance(path: Path, picture: np.ndarray) -> float:
    """The farthest that a line is from ink, or ink from a line of its colour, in pixels."""
    lines: dict[str, list[np.ndarray]] = {role: [np.empty((0, 2))] for role in ROLES}
    for role, stroke in read_svg(path, {}, "separate").strokes:
        line = shapely.LineString(sampled(stroke) * [1, -1])
        if line.length > 0.5:
            lines[role].append(shapely.get_coordinates(line.segmentize(0.5)))
    alpha = picture[..., 3]
    worst = _farthest(np.vstack([p for points in lines.values() for p in points]), _ink(alpha > 0))
    for channel, role in enumerate(("mountain", "cut", "valley")):
        ink = _ink((alpha > 127) & (picture[..., channel] > 200))
        worst = max(worst, _farthest(ink, np.vstack(lines[role])))
    return worst


def _ink(mask: np.ndarray) -> np.ndarray:
    return np.argwhere(mask)[:, ::-1] + 0.5


def _farthest(points: np.ndarray, others: np.ndarray) -> float:
    points = points[(abs(points - PIXELS / 2) < PIXELS / 2 - TOLERANCE).all(axis=1)]
    return float(KDTree(others).query(points)[0].max(initial=0))


def main(count: int = 900, first: int = 0) -> int:
    total, agreed = Counter[str](), Counter[str]()
    with TemporaryDirectory() as folder:
        for seed, kind, gap in compare(range(first, first + count), Path(folder)):
            total[kind] += 1
            agreed[kind] += gap <= TOLERANCE
            if gap > TOLERANCE:
                print(f"seed {seed} ({kind}) is {gap:.1f} pixels off")
    for kind in KINDS:
        print(f"{kind}: {agreed[kind]} of {total[kind]}")
    print(f"{agreed.total()} of {count} agree within {TOLERANCE:g} pixels of {PIXELS}")
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
