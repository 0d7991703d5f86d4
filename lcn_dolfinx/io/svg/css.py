"""The cascade: which of an SVG file's attributes and style rules win on each element."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2
from tinycss2.color4 import parse_color

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.svg.svg_values import quantity
from lcn_dolfinx.io.svg.transform import TRANSFORMS, is_css

MAX_RULES = 200_000

INHERITED = {
    *("stroke", "stroke-opacity", "stroke-width", "stroke-linecap", "stroke-dasharray"),
    *("stroke-dashoffset", "color", "visibility", "fill", "fill-opacity", "clip-rule"),
    *("font-size", "marker-start", "marker-mid", "marker-end"),
}
UNREAD = (
    *("mask", "mask-image", "filter", "clip", "zoom", "all", "offset", "offset-path"),
    *("animation", "animation-name"),
)
"""Properties that change the picture and only get a note."""
BOX = ("x", "y", "width", "height")
_ATTRIBUTES = {
    *INHERITED,
    *BOX,
    *("d", "cx", "cy", "r", "rx", "ry", "transform", "transform-origin", "display", "opacity"),
    *("overflow", "clip-path", "vector-effect", "stop-color", "mask", "filter", "clip"),
}
_PROPERTIES = {*_ATTRIBUTES, *UNREAD, *TRANSFORMS, "transform-box", "marker", "font"}
_MEDIA = {"all": True, "screen": True, "print": False, "speech": False}
_MEDIA |= {"(prefers-color-scheme:light)": True, "(prefers-color-scheme:dark)": False}
_PAINTS = ("none", "inherit", "initial", "unset", "revert", "revert-layer")
# cssselect2 takes any element without a parent for :root, also the top of a copy.
_ROOT = "data-lcn-root"
_NO_LINES = ("font-face", "charset", "namespace", "page", "keyframes", "-webkit-keyframes")

type _Declarations = list[tuple[str, str, bool]]
"""Property, value, and whether it is important."""


class _Matcher(cssselect2.Matcher):
    """Counts its work, since a short selector can ask for a very long search."""

    work = 0

    def spend(self, count: int = 1) -> None:
        self.work += count
        if self.work > 10 * MAX_RULES:
            raise InputError("the style sheet is too intricate")

    def add_relevant_selectors(self, element: Any, selectors: Any, relevant: Any) -> None:
        self.spend(len(selectors))
        super().add_relevant_selectors(element, selectors, relevant)


class _Node(cssselect2.ElementWrapper):
    """Charges each step through the tree to the matcher, which the root holds."""

    @cached_property
    def matcher(self) -> _Matcher:
        return self.parent.matcher

    def _chain(self, link: str) -> Iterator[Any]:
        node = self
        while (node := getattr(node, link)) is not None:
            self.matcher.spend()
            yield node

    def iter_children(self) -> Iterator[Any]:
        self.matcher.spend(len(self.etree_element))
        return super().iter_children()

    ancestors = property(lambda self: self._chain("parent"))
    previous_siblings = property(lambda self: self._chain("previous"))


class Cascade:
    """The style sheets of a document, as a screen with a light theme applies them."""

    def __init__(self, root: Element, notes: Counter[str]) -> None:
        self._notes, self._matcher = notes, _Matcher()
        self._cache: dict[tuple[Element, Element], dict[str, str]] = {}
        self._trees: dict[Element, dict[Element, Any]] = {}
        self._root = root
        root.set(_ROOT, "")
        self._inline: dict[str, _Declarations] = {}
        sheets = [(style, "".join(style.itertext())) for style in root.iter("style")]
        if sum(css.count("{") + css.count(",") for _, css in sheets) > MAX_RULES:
            raise InputError("the style sheet is too large")
        for style, css in sheets:
            is_sheet = style.get("type", "").strip().lower() in ("", "text/css")
            if is_sheet and self._applies(style.get("media", "")):
                self._add(tinycss2.parse_stylesheet(css, True, True))

    def of(self, element: Element, top: Element | None = None) -> dict[str, str]:
        """The properties that are set on the element itself.

        In the copy that ``use`` makes of `top`, selectors see nothing outside `top`.
        """
        key = element, self._root if top is None or not self._matcher.order else top
        if key not in self._cache:
            rules = self._matcher.match(self._tree(key[1])[element]) if self._matcher.order else []
            found = [item for *_, pseudo, items in rules if not pseudo for item in items]
            if (text := element.get("style", "")) not in self._inline:
                self._inline[text] = self._declarations(text)
            found = sorted(found + self._inline[text], key=lambda item: item[2])
            own = {k: v.strip() for k, v in element.attrib.items() if k in _ATTRIBUTES}
            own |= {key: value for key, value, _ in found}
            self._cache[key] = {name: value for name, value in own.items() if value}
        return self._cache[key]

    def _tree(self, top: Element) -> dict[Element, Any]:
        if top not in self._trees:
            root = _Node.from_xml_root(top)
            root.matcher = self._matcher
            self._trees[top] = {node.etree_element: node for node in root.iter_subtree()}
        return self._trees[top]

    def _applies(self, media: str) -> bool:
        for query in media.lower().split(","):
            words = re.sub(r"\s*:\s*", ":", query).split()
            terms = [_MEDIA.get(word) for word in words if word not in ("only", "not", "and")]
            if None in terms and False not in terms:
                self._notes[f"the style rules for {query.strip()[:40]!r} are ignored"] += 1
            elif all(terms) != (words[:1] == ["not"]):
                return True
        return False

    def _add(self, rules: list[Any]) -> None:
        for rule in rules:
            if rule.type == "error":
                self._notes["a broken style rule is ignored"] += 1
                continue
            head = tinycss2.serialize([t for t in rule.prelude if t.type != "comment"]).strip()
            if rule.type == "qualified-rule":
                self._add_rule(head, self._declarations(rule.content, sheet=True))
            elif rule.lower_at_keyword == "media":
                if self._applies(head):
                    self._add(tinycss2.parse_rule_list(rule.content or [], True, True))
            elif rule.lower_at_keyword == "import":
                self._notes["an imported style sheet is ignored"] += 1
            elif rule.lower_at_keyword not in _NO_LINES:
                self._notes[f"the style rules in @{rule.lower_at_keyword[:40]} are ignored"] += 1

    def _add_rule(self, head: str, declarations: _Declarations) -> None:
        selectors = re.sub(r"(?i):root\b", f"[{_ROOT}]", head)
        try:
            for selector in cssselect2.compile_selector_list(selectors) if declarations else ():
                self._matcher.add_selector(selector, declarations)
        except (cssselect2.SelectorError, SyntaxError, NotImplementedError):
            self._notes[f"the style rule {head[:40]!r} is ignored"] += 1

    def _declarations(self, content: str | list[Any], sheet: bool = False) -> _Declarations:
        found: _Declarations = []
        for item in tinycss2.parse_blocks_contents(content, True, True):
            if item.type != "declaration":
                self._notes["a nested or broken style rule is ignored"] += 1
                continue
            key = item.name if item.name.startswith("--") else item.lower_name
            key = key.removeprefix("-webkit-")
            if key not in _PROPERTIES and not key.startswith("--"):
                continue
            value = tinycss2.serialize([t for t in item.value if t.type != "comment"])
            value = value.replace("/**/", "").strip()
            if not _is_valid(key, value, sheet):
                self._notes[f"'{key}: {value[:40]}' is not valid CSS, and is ignored"] += 1
            elif key == "marker":
                found += [(f"marker-{at}", value, item.important) for at in ("start", "mid", "end")]
            elif key == "font":
                size = re.search(r"(?<![\d.])[\d.]+([a-z]+|%)", value)
                found.append(("font-size", size[0] if size else value, item.important))
            elif value:
                found.append((key, value, item.important))
        return found


def _is_valid(key: str, value: str, sheet: bool) -> bool:
    """False for the usual slips, such as an attribute's notation where CSS has a stricter one."""
    if key == "stroke" and re.fullmatch(r"#?\w+", value):
        return value.lower() in _PAINTS or parse_color(value) is not None
    if key in ("width", "height", "r", "rx", "ry", "stroke-width") and quantity(value)[0] < 0:
        return False
    if key in (*TRANSFORMS, "transform-origin"):
        return is_css(key, value)
    if key == "d":
        return not re.match(r"""["']|[Mm][\s\d.+-]""", value)
    if sheet and key in ("width", "height"):
        number, unit = quantity(value)
        return bool(unit) or not number
    return True
