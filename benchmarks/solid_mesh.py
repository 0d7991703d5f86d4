"""Boxes that fill a laminate, or the half or quarter of it that its symmetry leaves."""

from itertools import pairwise

import numpy as np

from tests.references.solid_sheet import Layer, Sheet

GROWTH = 1.0  # of the size of cells, per distance from an edge


def faces(sheet: Sheet) -> list[np.ndarray]:
    """For each part, the heights of its layers' faces over the plane that a plate follows."""
    stacks = [[(a.thickness, a.modulus) for a in part.layers] for part in sheet.parts]
    shared = set(stacks[0]) & set(stacks[-1]) if sheet.patch else set()
    if len(shared) > 1:
        raise ValueError("The parts share several layers, so the plane to follow is not defined")
    found = []
    for stack in stacks:
        thickness, modulus = np.transpose(stack)
        z = np.r_[0, np.cumsum(thickness)]
        weights = [layer in shared for layer in stack] if shared else thickness * modulus
        found.append((z - np.average(z[1:] - thickness / 2, weights=weights)).round(10))
    return found


def mirrors(sheet: Sheet) -> tuple[int, ...]:
    """The axes along which the sheet and its supports are their own mirror image."""
    if any(a.twist or (a.angle or 0) % 90 for part in sheet.parts for a in part.layers):
        return ()
    return (1,) if sheet.held == "clamped" else (0, 1)


def _graded(stops: list[float], edges: list[float], least: float, most: float) -> np.ndarray:
    """Lines through all stops, `least` apart at the edges and at most `most` apart."""
    lines = [stops[0]]
    for a, b in pairwise(stops):
        x = np.linspace(a, b, 2001)
        sizes = np.minimum(least + GROWTH * np.abs(x[:, None] - edges).min(axis=1), most)
        count = np.r_[0, np.cumsum(np.diff(x) * 2 / (sizes[1:] + sizes[:-1]))]
        cells = int(np.ceil(count[-1] - 0.2)) or 1
        lines.extend(np.interp(np.linspace(0, count[-1], cells + 1)[1:], count, x))
    return np.array(lines)


class Grid:
    """Cells between the `lines` of each axis, where there is material.

    Attributes:
        boxes: The three indices of each cell.
        layers, middles: Each cell's layer, and the height of that layer's middle.
    """

    def __init__(self, sheet: Sheet, mirrored: tuple[int, ...], fineness: float = 1.0) -> None:
        self.sheet, self.mirrored = sheet, mirrored
        self.centre = np.array([sheet.length / 2, 0, 0])
        heights = faces(sheet)
        self.lines = [self._plane(0, fineness), self._plane(1, fineness)]
        self.lines.append(self._through(np.unique(np.concatenate(heights)), fineness))
        middles = [(line[1:] + line[:-1]) / 2 for line in self.lines]
        boxes, self.layers, self.middles = [], list[Layer](), []
        for box in np.ndindex(*map(len, middles)):
            x, y, z = [middle[k] for middle, k in zip(middles, box, strict=True)] - self.centre
            part, levels = [
                (part, levels)
                for part, levels in zip(sheet.parts, heights, strict=True)
                if abs(x) < part.length / 2 and abs(y) < part.width / 2
            ][-1]
            if levels[0] < z < levels[-1]:
                k = np.searchsorted(levels, z) - 1
                boxes.append(box)
                self.layers.append(part.layers[k])
                self.middles.append(levels[k : k + 2].mean())
        self.boxes = np.array(boxes)

    def _plane(self, axis: int, fineness: float) -> np.ndarray:
        spans = [(part.length, part.width)[axis] for part in self.sheet.parts]
        edges = sorted({side * span / 2 for span in spans for side in (-1, 1)})
        stops = [0, *edges[len(edges) // 2 :]] if axis in self.mirrored else edges
        least, most = 0.25 * self.sheet.thickness, spans[0] / (10, 2)[axis]
        if not self.mirrored:
            least *= 2  # a whole sheet costs four quarters
        if axis == 0 and self.sheet.patch:
            most = min(2 * most, max(spans[1] / 5, most / 2))
        return self.centre[axis] + _graded(stops, edges, least / fineness, most / fineness)

    def _through(self, levels: np.ndarray, fineness: float) -> np.ndarray:
        most = (0.6 if self.mirrored else 0.8) * self.sheet.thickness / fineness
        cuts = [np.linspace(a, b, int(np.ceil((b - a) / most)) + 1) for a, b in pairwise(levels)]
        return np.unique(np.concatenate(cuts))

    def corners(self) -> tuple[np.ndarray, np.ndarray]:
        """The vertices of each cell in DOLFINx's order, and their places."""
        indices = self.boxes[:, None] + np.array(list(np.ndindex(2, 2, 2)))[:, ::-1]
        used, cells = np.unique(indices.reshape(-1, 3), axis=0, return_inverse=True)
        places = [line[k] for line, k in zip(self.lines, used.T, strict=True)]
        return cells.reshape(-1, 8), np.column_stack(places)

    def locate(self, points: np.ndarray) -> np.ndarray:
        """A cell that holds each point, also of the surface."""
        numbers = np.full([len(line) + 1 for line in self.lines], -1)
        numbers[tuple(self.boxes.T + 1)] = np.arange(len(self.boxes))
        found = np.full(len(points), -1)
        for signs in np.ndindex(2, 2, 2):
            moved = points + 1e-8 * self.sheet.length * (np.array(signs) - 0.5)
            box = tuple(map(np.searchsorted, self.lines, moved.T))
            found = np.maximum(found, numbers[box])
        if (found < 0).any():
            raise ValueError(f"{points[found.argmin()]} is outside the solid")
        return found
