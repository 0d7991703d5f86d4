"""Changes the values of a TOML text, and leaves each other byte where it is."""

import json
import re
import tomllib
from functools import reduce
from operator import getitem
from typing import Any

from lcn_dolfinx.app.designer.editing.formula_edits import tidy
from lcn_dolfinx.app.designer.editing.toml_spans import Key, Section, Spans, Value

type Splice = tuple[int, int, str]

_COMMA = re.compile(r"(?:\s|#[^\n]*+)*+,")
_LINE_REST = re.compile(r"[ \t]*,?[ \t]*(?:#[^\n]*)?\r?\n")


class Editor:
    """A comment belongs to the line that it ends, or to the table directly below it."""

    def __init__(self, text: str) -> None:
        self._newline = "\r\n" if "\r\n" in text else "\n"
        self._is_open = bool(text) and not text.endswith("\n")
        self._read(text + self._newline * self._is_open)

    @property
    def text(self) -> str:
        text = self._with([*self._waiting.values()])
        return re.sub(r"\r?\n\Z", "", text) if self._is_open else text

    def get(self, key: Key) -> Any:
        try:
            return reduce(getitem, key, self.tables)  # type: ignore[arg-type]
        except KeyError:
            return None

    def set(self, key: Key, value: Any, comment: str = "") -> None:
        """The `comment` goes behind a pair that gets a new line."""
        old = self.get(key)
        if isinstance(old, dict) and isinstance(value, dict) and value:
            for name, item in value.items():
                self.set((*key, name), item)
            for name in [name for name in old if name not in value]:
                self.remove((*key, name))
        elif isinstance(old, list) and isinstance(value, list) and len(old) == len(value):
            for k, item in enumerate(value):
                self.set((*key, k), item)
        elif old is None or written(old) != written(value):
            self._put(key, old, value, comment)

    def replace(self, key: Key, name: str, value: Any) -> None:
        """Give another key of the same table the place of this one."""
        new = (*key[:-1], name)
        if pair := self._settled().values.get(key):
            self._splice((pair.lead, pair.end, _pair(new[len(pair.within.key) :], value)))
        else:
            self.set(new, value)
            self.remove(key)

    def append(self, key: Key, table: dict[str, Any]) -> None:
        spans, holder = self._settled(), self._holder(key)
        if key in spans.values:
            self._append_item(spans.values[key], written(table))
        elif holder and not self._sections(key[:-1]):
            self.set(key, [table])
        else:
            pairs = [_pair((name,), value) for name, value in table.items()]
            self._add_section(key, f"[[{_header(key)}]]", pairs)

    def remove(self, key: Key) -> None:
        """A table takes its comments along. One that is left with nothing at all goes too."""
        if self.get(key) is None:
            return
        if value := self._settled().values.get(key):
            self._remove_value(value)
        else:
            # From the last one, so that the others keep their numbers.
            for k in reversed(range(len(self._sections(key)))):
                self._remove_section(self._sections(key)[k])
            while isinstance(key[-1], str) and (dotted := self._pairs(key)):
                self._remove_value(dotted[0])
        for section in self._spans.sections[1:]:
            if section.key == key[:-1] and not (section.parts or isinstance(key[-2], int)):
                start, end = self._spans.block(section)
                if "#" not in self._spans.text[start:end]:
                    return self._remove_section(section)

    def _read(self, text: str) -> None:
        self.tables, self._spans = tomllib.loads(text), Spans(text)
        self._waiting: dict[Key, Splice] = {}

    def _with(self, splices: list[Splice]) -> str:
        text, pieces, at = self._spans.text, [], 0
        for start, end, new in sorted(splices, key=lambda splice: splice[0]):
            pieces += [text[at:start], new.replace("\n", self._newline)]
            at = end
        return "".join(pieces) + text[at:]

    def _splice(self, *splices: Splice) -> None:
        self._read(self._with([*splices]))

    def _settled(self) -> Spans:
        if self._waiting:
            self._splice(*self._waiting.values())
        return self._spans

    def _put(self, key: Key, old: Any, value: Any, comment: str) -> None:
        if old is not None and not any(isinstance(v, dict | list) for v in (old, value)):
            # Plain values wait, since a drag changes thousands of them.
            span = self._spans.values[key]
            self._waiting[key] = span.start, span.end, written(value)
            self.get(key[:-1])[key[-1]] = value
        elif whole := self._settled().values.get(key):
            self._splice((whole.start, whole.end, written(value)))
        else:
            self.remove(key)
            self._insert(key, value, f"  # {' '.join(comment.split())}" * bool(comment))

    def _sections(self, key: Key) -> list[Section]:
        return [section for section in self._spans.sections if _starts(section.key, key)]

    def _pairs(self, key: Key) -> list[Value]:
        return [value for value in self._spans.values.values() if _starts(value.key, key)]

    def _depth(self, key: Key) -> int:
        """How many of the tables that lead to it exist."""
        return max(n for n in range(len(key)) if self.get(key[:n]) is not None)

    def _holder(self, key: Key) -> Section | Value | None:
        """The table that can take a new pair for this key, unless that needs its own header."""
        spans, depth = self._spans, self._depth(key)
        if (table := key[:depth]) in spans.values:
            return spans.values[table]
        if not table:
            return spans.sections[0] if len(key) == 1 else None
        sections = (section for section in spans.sections if section.key == table)
        dotted = (value.within for value in self._pairs(table))
        return next(sections, None) or next((w for w in dotted if len(w.key) < depth), None)

    def _insert(self, key: Key, value: Any, comment: str) -> None:
        holder, depth = self._holder(key), max(self._depth(key), len(key) > 1)
        if not all(isinstance(name, str) for name in key[depth:]):
            raise KeyError(key)
        for name in key[:depth:-1]:
            value = {name: value}
        key, spans = key[: depth + 1], self._spans
        if holder is None:
            header = f"[{_header(key[:-1])}]"
            return self._add_section(key[:-1], header, [_pair(key[-1:], value) + comment])
        pair = _pair(key[len(holder.key) :], value)
        if isinstance(holder, Value):
            return self._append_item(holder, pair)
        if holder.key or holder.parts:
            at = spans.last_line(holder)
            return self._splice((at, at, f"{pair}{comment}\n"))
        at = spans.block(spans.sections[1])[0] if spans.sections[1:] else len(spans.text)
        self._splice((at, at, f"{pair}{comment}\n" + "\n" * bool(spans.sections[1:])))

    def _add_section(self, key: Key, header: str, pairs: list[str]) -> None:
        """Add a table after the last table that it is most nearly related to."""
        kin = next(filter(None, (self._sections(key[:n]) for n in range(len(key), 0, -1))), None)
        at = self._spans.block(kin[-1])[1] if kin else len(self._spans.text)
        self._splice((at, at, "\n" * bool(at) + "\n".join([header, *pairs, ""])))

    def _append_item(self, whole: Value, item: str) -> None:
        spans = self._spans
        if not whole.parts:
            return self._splice((whole.start + 1, whole.start + 1, item))
        last = whole.parts[-1]
        comma, lines = _COMMA.match(spans.text, last.end), self._own_lines(last)
        if not lines or (comma and comma.end() > lines[1]):
            return self._splice((last.end, last.end, f", {item}"))
        line = f"{spans.text[lines[0] : last.lead]}{item}{',' * bool(comma)}\n"
        self._splice((last.end, last.end, "," * (not comma)), (lines[1], lines[1], line))

    def _own_lines(self, value: Value) -> tuple[int, int] | None:
        """The lines of a value, if nothing else but a comment stands on them."""
        text, start = self._spans.text, self._spans.line_start(value.lead)
        rest = _LINE_REST.match(text, value.end)
        return (start, rest.end()) if rest and not text[start : value.lead].strip() else None

    def _remove_value(self, value: Value) -> None:
        spans, lines = self._spans, self._own_lines(value)
        if isinstance(value.within, Section):
            assert lines
            return self._splice((*lines, ""))
        k, text = value.within.parts.index(value), spans.text
        before = value.within.parts[k - 1].end if k else value.within.start + 1
        comma, (start, end) = _COMMA.match(text, value.end), lines or (value.lead, value.end)
        if lines:
            start = spans.comments_above(start, spans.line_end(before))
        elif text[before:start].strip(" \t") == ",":
            return self._splice((before, end, ""))
        elif following := re.compile(r"[ \t]*,[ \t]*").match(text, end):
            end = following.end()
        apart = [(comma.end() - 1, comma.end(), "")] if comma and comma.end() > end else []
        self._splice((start, end, ""), *apart)

    def _remove_section(self, section: Section) -> None:
        spans, (start, end) = self._spans, self._spans.block(section)
        above = spans.line_start(max(start - 1, 0))
        is_spaced = not spans.text[end : spans.line_end(end)].strip()
        # One blank line goes too, unless it keeps a comment off the next table.
        if start and not spans.text[above:start].strip():
            start = above if is_spaced or spans.comments_above(above, 0) == above else start
        elif not start and is_spaced:
            end = spans.line_end(end)
        self._splice((start, end, ""))


def written(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair((k,), v) for k, v in value.items())} }}" if value else "{}"
    if isinstance(value, list):
        if any(isinstance(item, dict) for item in value):
            return "".join(["[\n", *(f"    {written(item)},\n" for item in value), "]"])
        return f"[{', '.join(map(written, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return str(tidy(value) if isinstance(value, float) else value)


def _pair(names: Key, value: Any) -> str:
    return f"{_header(names)} = {written(value)}"


def _header(key: Key) -> str:
    names = (name for name in key if isinstance(name, str))
    return ".".join(n if re.fullmatch(r"[\w-]+", n, re.ASCII) else written(n) for n in names)


def _starts(key: Key, prefix: Key) -> bool:
    return key[: len(prefix)] == prefix
