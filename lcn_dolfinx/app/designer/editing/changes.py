"""Changes a case's text by its dotted keys."""

from collections.abc import Mapping, Sequence
from typing import Any

from lcn_dolfinx.app.designer.editing.formula_edits import shifted
from lcn_dolfinx.app.designer.editing.toml_edits import Editor
from lcn_dolfinx.app.designer.editing.toml_spans import Key
from lcn_dolfinx.base.errors import InputError
from lcn_dolfinx.case.schema import RIVALS

type Change = Mapping[str, Any]
"""Has a dotted key under one of the `ACTIONS`, and a ``value``."""

ACTIONS = ("set", "shift", "add", "remove")
EXCLUSIVE = (*RIVALS, ("thickness", "layers"), ("scale", "width", "area"))


def edited(text: str, changes: Sequence[Change]) -> str:
    """The text after some changes.

    `set` replaces a value, `shift` adds a number to it, and `add` appends a table to a list.
    """
    if not changes:
        return text
    editor = Editor(text)
    for change in changes:
        action, dotted = action_of(change)
        try:
            _apply(editor, action, key_of(dotted), change)
        except (LookupError, TypeError, ValueError, AttributeError):
            raise InputError("does not fit the text any more", key=dotted) from None
    return editor.text


def action_of(change: Change) -> tuple[str, str]:
    (action,) = change.keys() & ACTIONS
    return action, change[action]


def key_of(dotted: str) -> Key:
    return tuple(int(name) if name.isdecimal() else name for name in dotted.split("."))


def value_at(tables: Any, dotted: str) -> Any:
    try:
        for name in key_of(dotted) if dotted else ():
            tables = tables[name]
    except (LookupError, TypeError):
        return None
    return tables


def rivals_of(name: str | int) -> tuple[str | int, ...]:
    """The keys that exclude this one, and itself."""
    return next((rivals for rivals in EXCLUSIVE if name in rivals), (name,))


def _apply(editor: Editor, action: str, key: Key, change: Change) -> None:
    if action == "remove":
        return editor.remove(key)
    if (value := change["value"]) is None:
        raise ValueError(value)
    if action == "add":
        return editor.append(key, dict(value))
    if action == "shift" and not value:
        return None
    if key[-2:-1] in (("center",), ("shift",)) and editor.get(key[:-1]) is None:
        editor.set(key[:-1], [0, 0])
    if action == "shift":
        return editor.set(key, shifted(editor.get(key) or 0, value))
    for rival in rivals_of(key[-1]) if key[0] != "parameters" else ():
        if rival != key[-1] and editor.get(other := (*key[:-1], rival)) is not None:
            if editor.get(key) is None:
                editor.replace(other, str(key[-1]), value)
            editor.remove(other)
    editor.set(key, value, change.get("comment", ""))
