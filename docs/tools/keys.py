"""The reference of case keys, from the schema."""

import ast
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import MISSING
from inspect import get_annotations
from typing import Any

import griffe

from docs.tools.markdown import NOTICE, listed, package, table, text_of
from lcn_dolfinx.case.schema import Tables
from lcn_dolfinx.case.values import Table
from lcn_dolfinx.solvers.settings import Settings

HEAD = """
# Case keys

A case is a text file in the [TOML](https://toml.io) format. The [tutorial](../tutorial.md) builds
one, and `lcn gallery NAME` prints others. A heading in single brackets, such as `[sheet]`, stands
once. One in double brackets, such as `[[regions]]`, may be repeated.

Any number may be a [formula](../inputs.md#formulas) in quotes. A *field* is a number, or a formula
that may use the place `x`, `y`, `r` and `theta`. Names of files are relative to the case file.
A number with a dimension may carry a [unit](../words.md#units), as in `"50 um"`.
An unknown key is an error, and so is one that the chosen model would ignore.
"""
KINDS = {
    "Number": "number",
    "Positive": "number above 0",
    "NonNegative": "number, 0 or more",
    "Length": "number above 0",
    "Extent": "list of 4: number",
    "Count": "whole number",
    "Spatial": "field",
    "Responsive": "field; may use `time`, `temperature`, `light`",
    "TimedSpatial": "field; may use `time`",
    "InSpace": "field; may use `z`, `time`",
    "Parametric": "formula of `t`",
    **dict.fromkeys(("Timed", "TimedPositive", "TimedNonNegative"), "number; may use `time`"),
    **dict.fromkeys(("TimedVector", "Direction"), "`[x, y, z]`; may use `time`"),
    "Point": "`[x, y]`",
    "Points": "`[x, y]`, or a list of them",
    **dict.fromkeys(("Polyline", "Polygon"), "list of `[x, y]`"),
    **dict.fromkeys(("Name", "str", "Group"), "text"),
    "File": "name of a file",
    "Column": "heading, or number from 1",
    "Error": "number or heading",
    "StrictBool": "`true` or `false`",
    "Listed": "[column](#column)",
}
PARTS = {
    "Layer": "Layer",
    "Face": "Face",
    "Disc": "Circle",
    "Curve": "Curved line",
    "Repeat": "Copies",
    "Map": "Map",
    "AngleMap": "Angle map",
    "Mask": "Mask",
    "Paths": "Print paths",
    "Profile": "Profile",
    "Sphere": "Ball",
    "Cylinder": "Rod",
    "Plane": "Wall",
    "Series": "Column",
    "Template": "Template",
}
"""The tables that stand inside a line, with their headings."""
INHERITS = {"Region": "Material", "Layer": "Material", "Face": "Material", "AngleMap": "Map"}
"""Long lists of keys stand once, in the second table."""


def subclasses(kind: type) -> set[type]:
    return {kind}.union(*map(subclasses, kind.__subclasses__()))


MODELS: dict[str, Any] = {model.__name__: model for model in subclasses(Table)}


def declared(model: Any, key: str) -> griffe.Attribute:
    owner = next(base for base in model.__mro__ if key in get_annotations(base))
    return package().modules_collection[f"{owner.__module__}.{owner.__name__}.{key}"]


def headings(model: Any = Tables, prefix: str = "") -> Iterator[tuple[str, str]]:
    """The class and the heading of each table that has a heading in a case file."""
    for key in model.model_fields:
        annotation = str(declared(model, key).annotation)
        for name in set(re.findall(r"\w+", annotation)) & MODELS.keys() - PARTS.keys():
            brackets = "[[{}]]" if "..." in annotation else "[{}]"
            yield name, f"`{brackets.format(prefix + key)}`"
            yield from headings(MODELS[name], f"{prefix}{key}.")


def link(name: str) -> str:
    heading = (dict(headings()) | PARTS)[name]
    anchor = re.sub(r"[^\w ]", "", heading.lower()).replace(" ", "-")
    return f"[{heading.lower()}](#{anchor})"


def kind_of(node: ast.expr) -> str:
    """An annotation in words."""
    match node:
        case ast.BinOp(left, _, ast.Constant(None)):
            return kind_of(left)
        case ast.Name(name):
            return link(name) if name in MODELS else KINDS[name]
        case ast.Subscript(ast.Name("Annotated"), ast.Tuple([first, *_])):
            return kind_of(first)
        case ast.Subscript(ast.Name("Literal"), words):
            return listed([f'`"{word}"`' for word in ast.literal_eval(words)], "or")
        case ast.Subscript(ast.Name("dict"), ast.Tuple([_, value])):
            return "table" + (f" of {kind_of(value)}" if ast.unparse(value) == "Listed" else "")
        case ast.Subscript(ast.Name("tuple"), ast.Tuple([item, ast.Constant()])) | ast.Subscript(
            ast.Name("list"), item
        ):
            return f"list of {kind_of(item)}"
        case ast.Subscript(ast.Name("tuple"), ast.Tuple(items)):
            return f"list of {len(items)}: {kind_of(items[0])}"
    raise ValueError(f"no words for the type {ast.unparse(node)}")


def default_of(model: Any, key: str) -> str:
    if (field := model.model_fields[key]).is_required():
        return "required"
    value = (
        Settings.__dataclass_fields__[key].default if model.__name__ == "Solver" else field.default
    )
    if value in (None, (), MISSING) or field.default_factory or key in ("within", "shift"):
        return ""
    return "`" + re.sub(r"\.0\b", "", json.dumps(value)).replace("e-0", "e-") + "`"


def key_row(model: Any, key: str) -> list[str]:
    source = declared(model, key)
    kind = kind_of(ast.parse(str(source.annotation), mode="eval").body)
    return [f"`{key}`", kind, default_of(model, key), text_of(source)]


def table_section(name: str, heading: str) -> Iterator[str]:
    model = MODELS[name]
    yield heading
    yield text_of(package().modules_collection[f"{model.__module__}.{name}"])
    parent = MODELS[INHERITS[name]].model_fields if name in INHERITS else {}
    shared = [
        k
        for k in model.model_fields
        if k in parent and declared(model, k) is declared(MODELS[INHERITS[name]], k)
    ]
    own = [key for key in model.model_fields if key not in shared]
    if shared and len(shared) == len(parent):
        yield f"It takes all the keys of {link(INHERITS[name])}, and these."
    elif shared:
        yield f"It takes these keys of {link(INHERITS[name])}: {quoted(shared)}."
    if own:
        yield table(["Key", "Value", "Default", "Meaning"], [key_row(model, key) for key in own])
    if model.exactly_one:
        yield f"Give exactly one of {quoted(model.exactly_one)}."
    rivals = [[key for key in keys if key in own] for keys in model.at_most_one]
    if rivals := [quoted(keys) for keys in rivals if keys[1:]]:
        yield f"These keys exclude each other: {'; '.join(rivals)}."


def quoted(keys: Iterable[str]) -> str:
    return listed([f"`{key}`" for key in keys])


def keys_page() -> Iterator[str]:
    top = [key_row(Tables, key) for key in ("title", "parameters")]
    yield NOTICE.format("lcn_dolfinx/case/schema/") + HEAD
    yield table(["Key", "Value", "Meaning"], [[key, kind, text] for key, kind, _, text in top])
    for name, heading in headings():
        yield from table_section(name, f"## {heading}")
    yield "## Tables inside a line"
    yield "These are written in braces, as the value of one key."
    for name, heading in PARTS.items():
        yield from table_section(name, f"### {heading}")
