"""The walk through an SVG document: which shapes it shows, where, and in what style."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from lcn_dolfinx.base.arrays import Floats
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings.sketch import Sketch
from lcn_dolfinx.io.svg.areas import Window, enclosed, rectangle
from lcn_dolfinx.io.svg.css import BOX, UNREAD, Cascade
from lcn_dolfinx.io.svg.path_data import SHAPES, Subpath, moved, parse_path, path_data, sampled
from lcn_dolfinx.io.svg.svg_style import Style, computed, font, keyword, opacity
from lcn_dolfinx.io.svg.svg_values import PIXELS, Ruler, fragment, quantity
from lcn_dolfinx.io.svg.transform import (
    TRANSFORMS,
    affine,
    fitted,
    is_plain,
    transform_of,
    view_box,
    zoom,
)

_DRAWN = {*SHAPES, "svg", "g", "a", "switch", "use"}
_NO_LINES = {"text", "image", "flowRoot", "foreignObject"}
_ACTIVE = {"script", "set", "animate", "animateTransform", "animateMotion", "animateColor"}
_SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])
_NEUTRAL = ("none", "auto", "normal", "1", "100%")


@dataclass(frozen=True)
class Context:
    """The place of an element in its document.

    Attributes:
        layers: The names of it and its groups, innermost first.
        copy: The innermost ``use`` that it is drawn through, and the element which that refers to.
        measuring: Only its geometry is wanted, so opacity and clipping do not count.
    """

    matrix: Floats
    ruler: Ruler = field(default_factory=Ruler)
    style: Style = field(default_factory=dict)
    window: Window | None = None
    layers: tuple[str, ...] = ()
    depth: int = 0
    copy: tuple[Element, Element] | None = None
    measuring: bool = False


type Shapes = Iterator[tuple[Element, Context]]


def names_of(element: Element) -> list[str]:
    return list(filter(None, map(element.get, ("inkscape:label", "data-name", "id"))))


@contextmanager
def reading(element: Element) -> Iterator[None]:
    """Name the element in whatever goes wrong."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, ArithmeticError, shapely.errors.GEOSException) as error:
        detail = f": {error}" if type(error) is ValueError and error.args else ""
        names = names_of(element)
        where = f"<{element.tag}> {names[0][:40]!r}" if names else f"a <{element.tag}>"
        raise InputError(f"cannot read {where}{detail[:110]}") from None


class Scene:
    """A document, with y up and in the unit of its width.

    Attributes:
        pixel: The length of a CSS pixel.
        page: What the root's children inherit.
        paper: The page's area, if the file gives its size.
        layers: The names of the visible elements, in lower case.
    """

    page: Context
    paper: Window | None = None

    def __init__(self, root: Element, sketch: Sketch) -> None:
        self.root, self.sketch, self.notes = root, sketch, sketch.notes
        self.cascade = Cascade(root, self.notes)
        self.ids = {element.get("id"): element for element in reversed(list(root.iter()))}
        self.parents = {child: parent for parent in root.iter() for child in parent}
        self.layers: set[str] = set()
        self.notes.update(f"<{e.tag}> is ignored" for e in root.iter() if e.tag in _ACTIVE)
        self.size = [self._page_length(key) for key in ("width", "height")]
        self.pixel = 1 / PIXELS.get(quantity(self.size[0])[1], 1)

    def shapes(self) -> Shapes:
        """The shapes, in the order in which they are painted."""
        return self._visit(self.root, Context(affine(self.pixel, -self.pixel)))

    def paths(self, shape: Element, context: Context) -> list[Subpath]:
        """A shape's paths, in the shape's own coordinates."""
        data = path_data(shape, context.style, context.ruler, self.notes)
        return parse_path(data, self.sketch.spend if shape.tag != "line" else lambda: None)

    def _in_place(self, element: Element) -> tuple[Style, Ruler]:
        """A definition inherits, and takes percentages, from its parents and not from its user."""
        line = [element]
        while line[-1] is not self.root:
            self.sketch.spend(0, len(line))
            line.append(self.parents[line[-1]])
        context = replace(self.page, style={}, ruler=replace(self.page.ruler, font=font({})))
        for ancestor in reversed(line):
            style = computed(self.cascade.of(ancestor), context.style, self.notes)
            context = replace(context, style=style, ruler=replace(context.ruler, font=font(style)))
            if ancestor.tag in ("svg", "symbol") and ancestor is not self.root:
                context = self._viewport(ancestor, context)
        return context.style, context.ruler

    def _page_length(self, key: str) -> str:
        given, styled = self.root.get(key, "").strip(), self.cascade.of(self.root).get(key, "")
        # A relative size in CSS only fits the picture into a web page.
        if styled == given or quantity(styled)[1] not in PIXELS:
            return given or "auto"
        if given and quantity(styled)[0] != quantity(given)[0]:
            self.notes[f"the page's {key} is {styled[:20]}, as its style says"] += 1
        return styled

    def _visit(self, element: Element, outer: Context) -> Shapes:
        with reading(element):
            if (context := self._enter(element, outer)) is None:
                return
            if element.tag in SHAPES:
                yield element, context
                return
            children, inner = self._contents(element, context)
            for child in children:
                yield from self._visit(child, inner)

    def _is_offered(self, element: Element) -> bool:
        if "requiredExtensions" in element.attrib:
            return False
        if (languages := element.get("systemLanguage")) is None:
            return True
        self.notes["systemLanguage is decided as in an English browser"] = 1
        return any(name.strip().lower().split("-")[0] == "en" for name in languages.split(","))

    def _enter(self, element: Element, outer: Context) -> Context | None:
        """The context inside an element, or None if it draws nothing."""
        self.sketch.spend(depth=outer.depth)
        tag, top = element.tag, outer.copy[1] if outer.copy else None
        if tag in _NO_LINES and self._is_offered(element):
            self.notes[f"<{tag}> is ignored"] += not outer.measuring
        if not (tag in _DRAWN or (tag == "symbol" and element is top)):
            return None
        if not self._is_offered(element):
            return None
        style = computed(self.cascade.of(element, top), outer.style, self.notes)
        names = names_of(element)
        layers = [name.strip().lower() for name in names]
        ruler = replace(outer.ruler, font=font(style))
        context = replace(
            outer, style=style, ruler=ruler, layers=(*layers, *outer.layers), depth=outer.depth + 1
        )
        # What is transparent still counts in a bounding box.
        shown = keyword(style, "display", "") != "none" and (outer.measuring or opacity(style))
        if shown and any(key in style for key in TRANSFORMS):
            context = replace(context, matrix=outer.matrix @ self._transform(element, context))
        if not shown or zoom(context.matrix) == 0:
            name = f" {names[0][:40]!r}" if names else ""
            self.notes[f"the hidden <{element.tag}>{name} is ignored"] += not outer.measuring
            return None
        if element.tag == "use":
            shift = affine(x=ruler.x(style.get("x", "0")), y=ruler.y(style.get("y", "0")))
            context = replace(context, matrix=context.matrix @ shift)
        if outer.measuring:
            return context
        self.layers.update(layers)
        for key in UNREAD:
            if keyword(style, key) not in _NEUTRAL:
                self.notes[f"the property {key} is ignored, so lines count as if without it"] += 1
        if keyword(style, "display") == "contents":
            self.notes["'display: contents' is ignored"] += 1
        # A viewport's clip path is in the coordinates of its contents.
        return context if element.tag in ("svg", "symbol") else self._clipped(element, context)

    def _contents(self, element: Element, context: Context) -> tuple[list[Element], Context]:
        """What a container draws, and where."""
        children = list(element)
        if element.tag == "use":
            link = element.get("href", "").strip()
            if not link.startswith("#") or link[1:] not in self.ids:
                raise InputError(f"<use> refers to {link[:40]!r}, which is not in the file")
            return [self.ids[link[1:]]], replace(context, copy=(element, self.ids[link[1:]]))
        if element.tag == "switch":
            drawn = (child for child in children if child.tag in _DRAWN | _NO_LINES)
            children = list(filter(self._is_offered, drawn))[:1]
        elif element is self.root and context.depth == 1:
            context = self._page(context)
        elif element.tag in ("svg", "symbol"):
            context = self._clipped(element, self._viewport(element, context))
        return children, context

    def _transform(self, element: Element, context: Context) -> Floats:
        box, corner = context.ruler, (0.0, 0.0)
        if (text := element.get("transform", "")) == context.style.get(
            "transform"
        ) and not is_plain(text):
            self.notes[f"the transform {text[:40]!r} is read, but a browser may ignore it"] += 1
        kind = keyword(context.style, "transform-box", "view-box")
        if element is self.root:
            # The page turns about its middle, but a shift of the whole drawing changes nothing.
            return transform_of(context.style | {"transform-origin": "0 0"}, Ruler(0, 0), corner)
        if kind in ("stroke-box", "border-box"):
            self.notes[f"'transform-box: {kind}' is read as fill-box"] += 1
        if kind in ("fill-box", "content-box", "stroke-box", "border-box"):
            x, y, width, height = self._bounds(element, context)
            box, corner = Ruler(width, height, box.font), (x, y)
        return transform_of(context.style, box, corner)

    def _bounds(self, element: Element, context: Context) -> tuple[float, ...]:
        """Corner and size of all its geometry, stroked or not, in its own coordinates."""
        inner = replace(context, matrix=affine(), window=None, measuring=True)
        points = []
        if element.tag in SHAPES:
            points = [
                sampled(s, 1024) for path in self.paths(element, inner) for s in path.segments
            ]
        else:
            children, inner = self._contents(element, inner)
            for child in children:
                # Browsers turn a child's box, and not its geometry.
                if (place := self._enter(child, inner)) and any(box := self._bounds(child, place)):
                    x, y, width, height = box
                    points.append(moved(_SQUARE, place.matrix @ affine(width, height, x, y)))
        cloud = np.vstack(points or [np.zeros(2)])
        return (*cloud.min(axis=0), *np.ptp(cloud, axis=0))

    def _box(self, element: Element, context: Context) -> list[str]:
        """The attributes x, y, width and height, each empty if it is automatic."""
        texts = [element.get(key, "").strip() for key in BOX]
        if texts != [context.style.get(key, "") for key in BOX]:
            self.notes[f"a place or size that CSS gives to <{element.tag}> is ignored"] += 1
        return [text.replace("auto", "") for text in texts]

    def _page(self, context: Context) -> Context:
        # The page has no parent to be a percentage of.
        width, height = (
            0 if text == "auto" or quantity(text)[1] in ("%", "vw", "vh") else context.ruler.x(text)
            for text in self.size
        )
        if box := view_box(self.root):
            scale = width / box[2] or height / box[3] or 1
            width, height = width or scale * box[2], height or scale * box[3]
        if 0 < width * height < math.inf:
            self.paper = Window(rectangle(width, height, context.matrix))
        self.page = self._fit(self.root, context, width or math.nan, height or math.nan)
        return self._clipped(self.root, self.page)

    def _viewport(self, element: Element, context: Context) -> Context:
        ruler, (x, y, w, h) = context.ruler, self._box(element, context)
        if context.copy and context.copy[1] is element:
            use = context.copy[0]
            w = use.get("width", "").replace("auto", "") or w
            h = use.get("height", "").replace("auto", "") or h
        if element.get("refX") or element.get("refY"):
            self.notes["a symbol's refX and refY are ignored, as in a browser"] += 1
        width, height = ruler.x(w) if w else ruler.width, ruler.y(h) if h else ruler.height
        matrix = context.matrix @ affine(x=ruler.x(x or "0"), y=ruler.y(y or "0"))
        window = context.window
        if width <= 0 or height <= 0:
            window = Window(shapely.Polygon())
        elif math.isnan(width * height):
            if view_box(element):
                raise ValueError("it needs a width and a height, since the page has none")
        elif keyword(context.style, "overflow") not in ("visible", "auto"):
            window = Window(rectangle(width, height, matrix), window)
        return self._fit(element, replace(context, matrix=matrix, window=window), width, height)

    def _fit(self, element: Element, context: Context, width: float, height: float) -> Context:
        matrix = context.matrix
        if box := view_box(element):
            matrix, (width, height) = matrix @ fitted(element, box, width, height), box[2:]
        return replace(context, matrix=matrix, ruler=Ruler(width, height, context.ruler.font))

    def _clipped(self, element: Element, context: Context) -> Context:
        """The context with the element's clip path added to the window."""
        if context.measuring or keyword(context.style, "clip-path") == "none":
            return context
        text = context.style["clip-path"]
        clip = self.ids.get(fragment(text) or "")
        if clip is None or clip.tag != "clipPath" or clip.find("text") is not None:
            self.notes[f"the clip path {text[:40]} is ignored, so its lines count in full"] += 1
            return context
        self.sketch.spend(depth=context.depth)
        style, ruler = self._in_place(clip)
        inner = replace(context, style=style, ruler=ruler, copy=None, depth=context.depth + 1)
        if keyword(inner.style, "display", "") == "none":
            return context
        window = self._clipped(element, inner).window
        matrix = context.matrix @ transform_of(inner.style, inner.ruler, (0, 0))
        if clip.get("clipPathUnits") == "objectBoundingBox":
            x, y, width, height = self._bounds(element, context)
            matrix = matrix @ affine(width, height, x, y)
        inner = replace(inner, matrix=matrix, window=None)
        areas = [area for child in clip for area in self._clip_areas(child, inner)]
        return replace(context, window=Window(shapely.union_all(areas), window))

    def _clip_areas(self, child: Element, outer: Context) -> Iterator[shapely.Geometry]:
        if child.tag not in (*SHAPES, "use"):
            return
        for shape, place in self._visit(child, replace(outer, measuring=True)):
            if keyword(place.style, "visibility") not in ("hidden", "collapse"):
                rule = keyword(place.style, "clip-rule")
                area = enclosed(self.paths(shape, place), place.matrix, rule)
                yield Window(
                    area, self._clipped(shape, replace(place, measuring=False)).window
                ).area
