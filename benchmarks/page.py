"""Builds a page of the docs from sections that can be computed one at a time."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import lcn_dolfinx as lcn
from tests.references.cases import case

DOCS = Path(__file__).parents[1] / "docs"
COMPARED = ["Computed", "Reference", "Difference"]


def solve(name: str, h: float | None = None, **changes: Any) -> lcn.Result:
    """A gallery case that must converge."""
    result = lcn.solve(case(name, h, **changes))
    if not result.converged:
        raise RuntimeError(f"{name} did not converge with h = {h} and {changes}")
    return result


def table(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 4) -> str:
    def line(cells: Sequence[object]) -> str:
        texts = (f"{cell:.{digits}g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return f"| {' | '.join(texts)} |"

    return "\n".join(map(line, [header, ["---"] * len(header), *rows]))


def percent(share: float) -> str:
    return f"{100 * share:.0f}%" if share >= 0.1 else f"{max(100 * share, 0.001):.2g}%"


def off(value: float, target: float) -> str:
    share = value / target - 1
    return "under 0.001%" if abs(share) < 1e-5 else "+-"[bool(share < 0)] + percent(abs(share))


def compared(value: float, reference: float) -> tuple[float, float, str]:
    """The cells under `COMPARED`."""
    return float(value), float(reference), off(value, reference)


def order(sizes: Sequence[float], values: Sequence[float]) -> float:
    """The exponent of the power law that fits best."""
    return float(np.polyfit(np.log(sizes), np.log(np.abs(values)), 1)[0])


def picture(name: str, caption: str, draw: Callable[[Path], object]) -> str:
    """Draw a picture, shrink it for the repository, and return its Markdown."""
    from PIL import Image

    draw(path := DOCS / "images" / f"{name}.png")
    image = Image.open(path).convert("RGB")
    image.thumbnail((1300, 1300), Image.Resampling.LANCZOS)
    image.quantize(128, dither=Image.Dither.NONE).save(path, optimize=True)
    return f"![{caption}](images/{name}.png)"


def update(path: Path, head: str, names: Iterable[str], fresh: Mapping[str, str]) -> None:
    """Write the page, keeping the sections that were not computed anew."""
    parts = re.split(r"<!-- ([\w-]+) -->\n", path.read_text() if path.exists() else "")
    sections = dict(zip(parts[1::2], parts[2::2], strict=True)) | dict(fresh)
    body = [f"<!-- {name} -->\n{sections[name].strip()}" for name in names if name in sections]
    path.write_text("\n\n".join([head.strip(), *body]) + "\n")
