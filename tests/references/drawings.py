"""Cases with many creases: a square grid of cells, each inner cell side a line of its own."""

import json
from itertools import product
from pathlib import Path
from typing import Any, Literal

import tomli_w

type Side = tuple[tuple[int, int], tuple[int, int]]


def write_grid(
    folder: Path,
    cells: int = 50,
    source: Literal["svg", "fold", "creases"] = "svg",
    regions: bool = False,
) -> Path:
    """Write a case with 2 n (n - 1) creases, for n `cells` a side, and return its path.

    Args:
        folder: Takes ``case.toml`` and the drawing.
        cells: 50 gives 4,900 creases. Each cell is a unit square, two mesh edges wide.
        source: A ``[drawing]`` in one of two formats, or one ``[[creases]]`` entry per side.
        regions: Give each cell a ``[[regions]]`` entry, with the directors of a chessboard.
    """
    folder.mkdir(parents=True, exist_ok=True)
    inner = _sides(cells, range(1, cells))
    case: dict[str, Any] = {
        "title": f"Grid of {len(inner):,} creases",
        "material": {"stretch": 0.9, "angle_deg": 0},
        "mesh": {"h": 0.5},
        "initial": {"z": f"0.1 * sin(pi * x / {cells}) * sin(pi * y / {cells})"},
    }
    if source == "creases":
        case["creases"] = [{"points": side} for side in inner]
        case["regions"] = [{"polygon": _square(0, 0, cells)}]
    else:
        text = _svg(cells, inner) if source == "svg" else _fold(cells, inner)
        (folder / f"grid.{source}").write_text(text)
        case["drawing"] = {"file": f"grid.{source}", "width": cells}
    if regions:
        case["regions"] = [
            ({"polygon": _square(i, j, 1)} if source == "creases" else {"at": [i + 0.5, j + 0.5]})
            | {"angle_deg": 45 if (i + j) % 2 else -45}
            for i, j in product(range(cells), repeat=2)
        ]
    (path := folder / "case.toml").write_text(tomli_w.dumps(case))
    return path


def _sides(cells: int, levels: range) -> list[Side]:
    upright = [((i, j), (i, j + 1)) for i in levels for j in range(cells)]
    return upright + [((y0, x0), (y1, x1)) for (x0, y0), (x1, y1) in upright]


def _square(x: int, y: int, side: int) -> list[list[int]]:
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side]]


def _svg(cells: int, inner: list[Side]) -> str:
    lines = [
        f'<line x1="{x0}" y1="{y0}" x2="{x1}" y2="{y1}" stroke="red"/>'
        for (x0, y0), (x1, y1) in inner
    ]
    outline = f'<rect width="{cells}" height="{cells}" fill="none" stroke="black"/>'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {cells} {cells}">'
    return "\n".join([head, outline, *lines, "</svg>"])


def _fold(cells: int, inner: list[Side]) -> str:
    rim = _sides(cells, range(0, cells + 1, cells))
    pattern = {
        "vertices_coords": list(product(range(cells + 1), repeat=2)),
        "edges_vertices": [[x * (cells + 1) + y for x, y in side] for side in rim + inner],
        "edges_assignment": ["B"] * len(rim) + ["M"] * len(inner),
    }
    return json.dumps(pattern)
