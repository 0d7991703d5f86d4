"""One edit from the page, with all that follows from it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from lcn_dolfinx.case.case import tables_of
from lcn_dolfinx.case.scope import Scope
from lcn_dolfinx.designer.editing import defects
from lcn_dolfinx.designer.editing.changes import Change, action_of, edited, rivals_of, value_at
from lcn_dolfinx.designer.editing.consequences import Consequences, matters

CHOICES = ("unit", "title", "name", "kind", "fold", "through")
"""Their text is no formula."""


def revised(
    text: str, changes: Sequence[Change], scope_of: Callable[[dict[str, Any]], Scope]
) -> tuple[str, str]:
    """The new text, and a remark on whatever the edit has dropped or left behind.

    `scope_of` refuses tables whose files may not be read. A change that `is_meant` was typed
    over the old value, so that needs no remark.
    """
    new, dropped, before, rest = text, list[str](), tables_of(text), []
    for change in changes:
        if defects.KEY.fullmatch(action_of(change)[1]):
            own = defects.as_formula(change, tables := tables_of(new), scope_of(tables))
            dropped += _dropped(tables, own)
            new = edited(new, [own])
        else:
            dropped += _dropped(before, change)
            rest.append(change)
    new, left = edited(new, rest), list[str]()
    if placing := [*filter(matters, rest)]:
        scope_of(after := tables_of(new))
        more = Consequences(placing, before, after, scope_of(before))
        new, left = edited(new, more.changes), more.left
    remarks = [f"This has replaced {', '.join(dict.fromkeys(dropped))}. Undo brings it back."]
    remarks = remarks * bool(dropped) + [f"{key} cannot follow, and has stayed." for key in left]
    return new, " ".join(remarks)


def _dropped(tables: dict[str, Any], change: Change) -> Iterator[str]:
    """The formulas, maps and layers that it takes away in passing."""
    action, key = action_of(change)
    table, _, last = key.rpartition(".")
    if action not in ("set", "remove") or last in CHOICES or last.isdecimal():
        return
    for name in rivals_of(last) if action == "set" else [last]:
        old, new = value_at(tables, own := f"{table}.{name}".lstrip(".")), change.get("value")
        is_work = isinstance(old, str | dict) or (name == "layers" and old)
        is_kept = old == new or (isinstance(old, str) and old in str(new))
        if is_work and not (is_kept or (name == last and change.get("is_meant"))):
            yield own
