"""The XML of an SVG file, parsed without fetching anything or expanding entities without end."""

from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.base.limits import MAX_DRAWING_BYTES
from lcn_dolfinx.readers.sketch import MAX_ELEMENTS
from lcn_dolfinx.readers.text import read_text


def parse_svg(path: Path) -> Element:
    """The root element, with tags and attributes under the prefixes that the file writes."""
    text = read_text(path, MAX_DRAWING_BYTES, legacy=True)
    builder, parser = TreeBuilder(), expat.ParserCreate()
    references, count = text.count("&"), 0

    def entity(name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        # Illustrator's entities are short plain strings: namespaces and styles.
        if value is None or is_parameter or "&" in value:
            raise InputError(f"the XML entity '{name[:40]}' refers to a file or another entity")
        if len(value) * references > 2 * MAX_DRAWING_BYTES:
            raise InputError(f"the XML entity '{name[:40]}' expands to too much text")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        if (count := count + 1) > MAX_ELEMENTS:
            raise InputError(f"the drawing has more than {MAX_ELEMENTS:,} elements")
        for key in list(attributes):
            if key.endswith(":href"):
                attributes.setdefault("href", attributes[key])
        if "\ufffd" in attributes.get("class", "") + attributes.get("href", ""):
            raise InputError(
                f"line {parser.CurrentLineNumber} is not UTF-8; save the file as UTF-8"
            )
        builder.start(tag.removeprefix("svg:"), attributes)

    parser.specified_attributes = parser.buffer_text = True
    parser.EntityDeclHandler = entity
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(tag.removeprefix("svg:"))
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML, or truncated ({error})") from None
    root = builder.close()
    if root.tag != "svg":
        raise InputError(f"this is not an SVG file: it starts with <{root.tag[:40]}>")
    return root
