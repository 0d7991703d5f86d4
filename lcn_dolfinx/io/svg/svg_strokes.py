"""SVG drawings in Origami Simulator's colours: the strokes of a scene, each with its role."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError, suggestion
from lcn_dolfinx.base.limits import MAX_DRAWING_BYTES
from lcn_dolfinx.io.drawings.sketch import FOLDS, Sketch
from lcn_dolfinx.io.svg.colours import colour_role, hex_colour
from lcn_dolfinx.io.svg.path_data import Segment, Subpath, moved, part, sampled
from lcn_dolfinx.io.svg.scene import Context, Scene, reading
from lcn_dolfinx.io.svg.svg_style import Style, keyword, opacity
from lcn_dolfinx.io.svg.svg_values import PIXELS, Ruler, factor, fragment, quantity
from lcn_dolfinx.io.svg.svg_xml import parse_svg
from lcn_dolfinx.io.text import read_text

DASHES = ("joined", "separate")


_ILLUSTRATOR = re.compile(r"Generator: Adobe Illustrator|<svg [^>]*\bdata-name=")


def read_svg(path: Path, layers: dict[str, str], dashes: str | None = None) -> Sketch:
    """Read the visible strokes, with y up and in the unit of the document's width."""
    if dashes is not None and dashes not in DASHES:
        raise InputError(f"dashes: unknown value '{dashes}'; {suggestion(dashes, DASHES)}")
    reader = Reader(path, layers, separate=dashes == "separate")
    reader.read()
    seen = "; ".join(list(+reader.sketch.notes)[:3])
    reader.sketch.outline_hint = (
        'draw it with a black stroke, or give its colour the role "outline" in layers'
    ) + (f" ({seen})" if seen else "")
    return reader.sketch


class Reader:
    """Fills `sketch`. With `separate`, each dash of a cut is a cut."""

    scene: Scene

    def __init__(self, path: Path, layers: dict[str, str], separate: bool = False) -> None:
        self.sketch, self.layers, self.separate = Sketch(), layers, separate
        self.notes = self.sketch.notes
        text = read_text(path, MAX_DRAWING_BYTES)
        self.root = parse_svg(text, self.notes)
        # Its pixels are points. Inkscape keeps the comment, but not those pixels.
        self._is_illustrator = bool(_ILLUSTRATOR.search(text, 0, 2000)) and "inkscape:" not in text
        self.colours = {hex_colour(name): name for name in layers}
        self.used: set[str] = set()
        # Each opaque fill, and how many strokes lie under it.
        self.fills: list[tuple[shapely.Polygon, int]] = []

    def read(self) -> None:
        try:
            self.scene = Scene(self.root, self.sketch)
            self.sketch.unit = self._unit()
            for shape, context in self.scene.shapes():
                with reading(shape):
                    self._shape(shape, context)
        except RecursionError:
            raise InputError("styles or clip paths nest too deep") from None
        for name in sorted(self.layers.keys() - self.used - self.scene.layers):
            raise InputError(f"the drawing has no visible layer or stroke colour '{name}'")
        self._note_unseen()

    def role_of(self, colour: str) -> str:
        """The role of a stroke which `layers` does not name."""
        return colour_role(colour, self.notes)

    def add(self, role: str, segments: list[Segment], context: Context) -> None:
        self.sketch.strokes += [(role, segment) for segment in segments]

    def _unit(self) -> str:
        """A page that names none is drawn in the user's own, unless it is Illustrator's."""
        across, down = (own if (own := quantity(n)[1]) in PIXELS else "" for n in self.scene.size)
        unit = across or "px" * bool(down)
        return "pt" if unit in ("", "px") and self._is_illustrator else unit

    def _shape(self, shape: Element, context: Context) -> None:
        if (role := self._role(shape, context)) == "ignore":
            return
        style, paths = context.style, self.scene.paths(shape, context)
        if any(keyword(style, f"marker-{at}") != "none" for at in ("start", "mid", "end")):
            self.notes["markers, such as arrowheads, are ignored"] += 1
        if (effect := keyword(style, "vector-effect")) not in ("none", "non-scaling-stroke"):
            self.notes[f"'vector-effect: {effect[:30]}' is ignored"] += 1
        self._record_fill(paths, context)
        segments = self._stroked(shape, paths, role, context)
        if window := context.window:
            shown = [[s] if window.shows(s) else window.parts(s) for s in segments]
            kept = [segment for parts in shown for segment in parts]
            if list(map(id, kept)) != list(map(id, segments)):
                self.notes["what a clip path or a nested viewport hides is left out"] = 1
            segments = kept
        self.add(role, segments, context)

    def _role(self, shape: Element, context: Context) -> str:
        style = context.style
        if keyword(style, "visibility") in ("hidden", "collapse"):
            self.notes[f"the hidden <{shape.tag}> is ignored"] += 1
            return "ignore"
        role = next((self.layers[name] for name in context.layers if name in self.layers), None)
        colour = self._paint(style, "stroke")
        if role is None and (colour == "none" or not opacity(style, "stroke-opacity")):
            self.notes["a shape without a stroke is ignored"] += 1
            return "ignore"
        if role is None and quantity(style.get("stroke-width", "1"))[0] == 0:
            self.notes["a stroke of width 0 is ignored"] += 1
            return "ignore"
        if colour in self.colours:
            self.used.add(self.colours[colour])
            role = role or self.layers[self.colours[colour]]
        return role or self.role_of(colour)

    def _paint(self, style: Style, key: str) -> str:
        text = style.get(key, "none")
        if (name := fragment(text)) is not None:
            if (server := self.scene.ids.get(name)) is None:
                text = text.partition(")")[2].strip()
            else:
                text = self._swatch(server) or text
        return hex_colour(style.get("color", "black") if text.lower() == "currentcolor" else text)

    def _swatch(self, gradient: Element) -> str | None:
        """The colour of a gradient that has only one, which is how Inkscape saves a swatch."""
        if not len(gradient):
            gradient = self.scene.ids.get(gradient.get("href", "")[1:], gradient)
        stops = [self.scene.cascade.of(stop) for stop in gradient.findall("stop")]
        self.sketch.spend(len(stops))
        colours = {hex_colour(stop.get("stop-color", "black")) for stop in stops}
        return colours.pop() if len(colours) == 1 else None

    def _stroked(
        self, shape: Element, paths: list[Subpath], role: str, context: Context
    ) -> list[Segment]:
        """The segments on the page, in dashes where those count."""
        matrix, dashes = context.matrix, dashes_of(context.style, context.ruler)
        cuts = [role == "cut" or (role == "outline" and not path.closed) for path in paths]
        if dashes is not None:
            self.notes.update({self._dash_note(role, is_cut) for is_cut in cuts})
        if dashes is None or not self.separate:
            return [moved(segment, matrix) for path in paths for segment in path.segments]
        unit, lines = 1.0, [path.segments for path in paths]
        if (stated := factor(shape.get("pathLength", "0"))) > 0:
            unit = sum(distances(segment)[-1] for line in lines for segment in line) / stated
        if keyword(context.style, "vector-effect") == "non-scaling-stroke":
            lines = [[moved(segment, matrix) for segment in line] for line in lines]
            unit, matrix = unit * self.scene.pixel, np.eye(3)
        return [
            moved(segment, matrix)
            for line, is_cut in zip(lines, cuts, strict=True)
            for segment in (dashes.of(line, unit, self.sketch.spend) if is_cut else line)
        ]

    def _dash_note(self, role: str, is_cut: bool) -> str:
        name = "crease" if role in FOLDS else role
        if not is_cut:
            return f"a dashed {name} is read as one line"
        if self.separate:
            return f'a dashed {name} is read dash by dash; dashes = "joined" makes it one line'
        return f'a dashed {name} is read as one line; dashes = "separate" cuts each dash'

    def _record_fill(self, paths: list[Subpath], context: Context) -> None:
        style = context.style
        if len(paths) != 1 or self._paint(style, "fill") == "none":
            return
        if min(opacity(style), opacity(style, "fill-opacity")) >= 1:
            ring = np.vstack([sampled(moved(s, context.matrix), 16) for s in paths[0].segments])
            if len(ring) > 3 and abs(ring).max() < 1e15:
                self.fills.append((shapely.Polygon(ring), len(self.sketch.strokes)))

    def _note_unseen(self) -> None:
        """Name the lines that count although the picture does not show them."""
        strokes = [stroke for _, stroke in self.sketch.strokes]
        if not strokes or not (self.scene.paper or self.fills):
            return
        points = [sampled(stroke, 8) for stroke in strokes]
        if not abs(cloud := np.vstack(points)).max() < 1e15:
            return
        if self.scene.paper and not self.scene.paper.holds(cloud):
            self.notes["lines beyond the edge of the page count too"] = 1
        middles = np.array([p[len(p) // 2] if len(p) > 2 else (p[0] + p[1]) / 2 for p in points])
        tree = shapely.STRtree(shapely.points(middles))
        for fill, count in self.fills:
            under = tree.geometries[[i for i in tree.query(fill, "contains") if i < count]]
            if (shapely.distance(fill.exterior, under) > 1e-3 * fill.length).any():
                self.notes["lines that lie under a filled shape count too"] = 1
                return


@dataclass(frozen=True)
class Dashes:
    """Lengths of dash and gap in turn, and how far into them each subpath starts."""

    pattern: list[float]
    offset: float

    def of(
        self, segments: list[Segment], unit: float, spend: Callable[[], None]
    ) -> Iterator[Segment]:
        """The drawn pieces of a subpath. The pattern's lengths are multiplied by `unit`."""
        steps = cycle(enumerate(unit * step for step in self.pattern))
        drawn, start = False, 0.0
        end = -unit * (self.offset % sum(self.pattern))
        for segment in segments:
            along = distances(segment)
            t, total = np.linspace(0, 1, len(along)), along[-1]
            while True:
                if drawn and min(end, total) - max(start, 0) > 1e-9 * total:
                    yield part(segment, *np.interp([start, end], along, t))
                if end >= total:
                    break
                spend()
                index, step = next(steps)
                drawn, start, end = index % 2 == 0, end, end + step
            start, end = start - total, end - total


def dashes_of(style: Style, ruler: Ruler) -> Dashes | None:
    """The dashes of a stroke, or None if it has no gaps."""
    if (text := keyword(style, "stroke-dasharray")) in ("none", "null"):
        return None
    pattern = [ruler.diagonal(word) for word in text.replace(",", " ").split()]
    pattern *= 1 + len(pattern) % 2
    if not any(pattern[1::2]) or min(pattern) < 0:
        return None
    return Dashes(pattern, ruler.diagonal(style.get("stroke-dashoffset", "0")))


def distances(segment: Segment) -> Floats:
    """The length up to each of some evenly spaced parameters."""
    return np.append(0, np.hypot(*np.diff(sampled(segment, 1024), axis=0).T).cumsum())
