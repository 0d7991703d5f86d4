"""The XML of an SVG file, parsed without fetching anything or expanding entities without end."""

import re
from collections import Counter
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.io.drawings.sketch import MAX_ELEMENTS
from lcn_dolfinx.io.svg.path_data import SHAPES

_SVG = "http://www.w3.org/2000/svg"
_MOST_NAMES = 500


def parse_svg(text: str, notes: Counter[str]) -> Element:
    """The root element, with SVG's tags bare, and other names under the file's prefixes."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    references = Counter(re.findall(r"&([^\s&;]+);", text))
    count, declared_attributes, room = 0, 0, 2**20 + 4 * len(text)
    # The open elements, each with the namespaces in force. Hand-written files declare none.
    stack: list[tuple[str, dict[str, str]]] = [("", {"": _SVG, "svg": _SVG})]

    def entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        nonlocal room
        # Illustrator's entities are short plain strings: namespaces and styles.
        if value is None or is_parameter or "&" in value:
            raise InputError(f"the XML entity '{name[:40]}' refers to a file or another entity")
        if (room := room - len(value) * references[name]) < 0:
            raise InputError(f"the XML entity '{name[:40]}' expands to too much text")

    def attribute(_tag: str, name: str, _kind: str, default: str | None, _fixed: int) -> None:
        nonlocal declared_attributes
        # Older programs declare their namespaces in this way, which changes nothing drawn.
        harmless = default is None or name.startswith("xmlns")
        if not harmless or (declared_attributes := declared_attributes + 1) > _MOST_NAMES:
            raise InputError(f"the DOCTYPE's declaration of '{name[:40]}' is not read; remove it")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > MAX_ELEMENTS:
            raise InputError(f"the drawing has more than {MAX_ELEMENTS:,} elements")
        for key in list(attributes):
            if key.endswith(":href"):
                attributes.setdefault("href", attributes[key])
        spaces = stack[-1][1]
        if declared := {k[6:]: v for k, v in attributes.items() if k.split(":")[0] == "xmlns"}:
            spaces = spaces | declared
        if max(len(spaces), len(stack)) > _MOST_NAMES:
            raise InputError(
                f"elements nest more than {_MOST_NAMES} deep, or have as many namespaces"
            )
        prefix, _, name = tag.rpartition(":")
        # A root with a mistyped namespace still says what its file means by SVG.
        own = (stack[1][1] if len(stack) > 1 else spaces)[""]
        if spaces.get(prefix) == _SVG or (not prefix and spaces[""] == own):
            tag = name
        elif not prefix:
            tag = f"foreign:{name}"
            if name in SHAPES:
                notes[f"a <{name}> outside SVG's namespace is ignored"] += 1
        stack.append((tag, spaces))
        builder.start(tag, attributes)

    def instruction(target: str, _: str) -> None:
        if target == "xml-stylesheet":
            notes["an imported style sheet is ignored"] += 1

    parser.specified_attributes = parser.buffer_text = True
    parser.EntityDeclHandler = entity
    parser.AttlistDeclHandler = attribute
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: builder.end(stack.pop()[0])
    parser.ProcessingInstructionHandler = instruction
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML, or truncated ({error})") from None
    root = builder.close()
    if root.tag != "svg":
        raise InputError(f"this is not an SVG file: it starts with <{root.tag[:40]}>")
    return root
