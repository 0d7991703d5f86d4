"""Changes a case's text by its keys, and keeps its comments and formulas."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import tomlkit

from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.schema import RIVALS

type Change = Mapping[str, Any]
"""Has a dotted key under ``set``, ``shift``, ``add`` or ``remove``, and a ``value``."""

_OFFSET = re.compile(r"(.*[^-+*/^(,<>=%\s])\s([-+])\s(\d+\.?\d*(?:e[-+]?\d+)?)")
_HEADER = re.compile(r"\s*(\[\[?)([\w. ]+)\]")
_CROWDED = re.compile(r"^([^#\n].*\n)(\[\[?[\w.]+\]\]?\n)", re.MULTILINE)
"""A header with no blank line before it, as a new one has."""
_KEY = re.compile(r"\s*([\w.]+)\s*=")


def edited(text: str, changes: Iterable[Change]) -> str:
    """`set` replaces a value, `shift` adds a number to it, and `add` appends a table to a list."""
    try:
        document = tomlkit.parse(text)
    except (tomlkit.exceptions.TOMLKitError, RecursionError):
        raise InputError("the text is not valid TOML: mend it, or undo") from None
    for change in changes:
        (action,) = change.keys() - {"value"}
        try:
            _apply(document, action, change[action].split("."), change.get("value"))
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError("does not fit the text any more", key=change[action]) from None
    result = tomlkit.dumps(document)
    if result.count("\n[") > text.count("\n["):
        result = _CROWDED.sub(r"\1\n\2", result)
    return result


def _apply(document: tomlkit.TOMLDocument, action: str, path: list[str], value: Any) -> None:
    node: Any = document
    for name in path[:-1]:
        if isinstance(node, dict) and name not in node:
            if action == "remove":
                return
            node[name] = [0, 0] if name == "center" else {} if node is document else _inline({})
        node = node[int(name) if isinstance(node, list) else name]
    last: Any = int(path[-1]) if isinstance(node, list) else path[-1]
    if action == "remove":
        if isinstance(node, list) or last in node:
            del node[last]
        if isinstance(node, tomlkit.items.AoT) and not node:
            _apply(document, action, path[:-1], None)
    elif action == "shift":
        if value:
            node[last] = _shifted(
                node[last] if isinstance(node, list) else node.get(last, 0), value
            )
    elif action == "add":
        _append(node, str(last), value)
    elif action == "set":
        for rivals in (*RIVALS, ("thickness", "layers")) if path[0] != "parameters" else ():
            for rival in rivals if last in rivals else ():
                if rival != last and rival in node:
                    del node[rival]
        node[last] = _inline(value)
    else:
        raise ValueError(action)


def _append(node: Any, name: str, values: Mapping[str, Any]) -> None:
    if name not in node:
        node[name] = tomlkit.aot()
    if not isinstance(node[name], tomlkit.items.AoT):
        node[name].append(_inline(values))
        return
    table = tomlkit.table()
    table.update({key: _inline(value) for key, value in values.items()})
    node[name].append(table)


def _inline(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array.multiline(any(isinstance(item, Mapping) for item in value))
    return _tidy(value) if isinstance(value, float) else value


def _tidy(number: float) -> float:
    number = float(f"{number:.10g}")
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _shifted(old: Any, by: float) -> float | str:
    """A formula keeps its words, and gets a number added at its end."""
    if not isinstance(old, str):
        return _tidy(0.0 if abs(old + by) < 1e-10 * abs(by) else float(old + by))
    # A comparison binds less tightly than a sum.
    formula, offset = str(old), 0.0
    if re.search("[<>=]", re.sub(r"\(.*\)", "", formula)):
        formula = f"({formula})"
    elif found := _OFFSET.fullmatch(formula):
        formula, offset = found[1], float(found[2] + found[3])
    if abs(total := _tidy(offset + by)) < 1e-9 * abs(by):
        return formula
    return f"{formula} {'+' if total > 0 else '-'} {abs(total)}"


def line_of(text: str, error: InputError) -> int | None:
    """The line, counted from 0, that gives most of the error's key."""
    if found := re.search(r"at line (\d+)", error.cause if not error.key else ""):
        return int(found[1]) - 1
    wanted, table = re.split(r"[.\[\] ]+", error.key or ""), list[str]()
    counts: dict[str, int] = {}
    best, longest = None, 0
    for number, line in enumerate(text.split("\n")):
        if header := _HEADER.match(line):
            path = table = []
            for part in header[2].replace(" ", "").split("."):
                table += [part]
                name = ".".join(table)
                if header[1] == "[[" and header[2].strip().endswith(part):
                    counts[name] = counts.get(name, -1) + 1
                table += [str(counts[name])] if name in counts else []
        elif key := _KEY.match(line):
            path = table + key[1].split(".")
        else:
            continue
        shared = min(len(path), len(wanted))
        if path[:shared] == wanted[:shared] and shared > longest:
            best, longest = number, shared
    return best
