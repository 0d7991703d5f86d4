"""Where each table and each value stands in a valid TOML text."""

import re
import tomllib
from dataclasses import dataclass, field

from lcn_dolfinx.base.errors import InputError

type Key = tuple[str | int, ...]

_BASIC, _LITERAL = r'"(?:\\.|[^"\\])*"', r"'[^']*'"
_NAME = re.compile(rf"[\w-]+|{_BASIC}|{_LITERAL}")
_DOTTED = rf"((?:{_NAME.pattern})(?:[ \t]*\.[ \t]*(?:{_NAME.pattern}))*)"
_HEADER = re.compile(rf"(\[\[?)[ \t]*{_DOTTED}")
_ASSIGNED = re.compile(rf"{_DOTTED}[ \t]*=[ \t]*")
_LONG = r'"""(?:\\.|[^\\])*?"{3,5}|' + r"'''.*?'{3,5}"
_SCALAR = re.compile(rf"{_LONG}|{_BASIC}|{_LITERAL}|[^,\]}}#\n]*[^,\]}}#\s]", re.DOTALL)
_BETWEEN = re.compile(r"(?:[\s,]|#[^\n]*)*")


@dataclass(eq=False)
class Section:
    """A header and its pairs. The pairs before any header have one of no length."""

    key: Key
    start: int
    end: int
    parts: list["Value"] = field(default_factory=list)


@dataclass(eq=False)
class Value:
    """The span of a value. `lead` is where its name begins, if it has one."""

    key: Key
    within: "Section | Value"
    lead: int
    start: int
    end: int = 0
    parts: list["Value"] = field(default_factory=list)


class Spans:
    def __init__(self, text: str) -> None:
        self.text, self.sections = text, [Section((), 0, 0)]
        self.values: dict[Key, Value] = {}
        self._counts: dict[Key, int] = {}
        at = self._next(0)
        while at < len(text):
            if header := _HEADER.match(text, at):
                key, end = self._table(header), self.line_end(header.end())
                self.sections.append(Section(key, self.line_start(at), end))
            else:
                end = self._pair(at, self.sections[-1])
            at = self._next(end)

    def line_start(self, at: int) -> int:
        return self.text.rfind("\n", 0, at) + 1

    def line_end(self, at: int) -> int:
        """Where the next line starts."""
        return self.text.find("\n", at) + 1 or len(self.text)

    def comments_above(self, start: int, limit: int) -> int:
        """The start of the comment lines directly above this line, back to `limit`."""
        while start > limit and self._is_comment(above := self.line_start(start - 1)):
            start = above
        return start

    def last_line(self, section: Section) -> int:
        """The end of the line of its last pair, or of its header."""
        return self.line_end(section.parts[-1].end) if section.parts else section.end

    def block(self, section: Section) -> tuple[int, int]:
        """The span of a table.

        It has the comments directly above, and those below that do not head the next one.
        """
        k, end = self.sections.index(section), self.last_line(section)
        start = k and self.comments_above(section.start, self.last_line(self.sections[k - 1]))
        following = self.sections[k + 1 : k + 2]
        limit = self.comments_above(following[0].start, end) if following else len(self.text)
        while end < limit and self._is_comment(end):
            end = self.line_end(end)
        return start, end

    def _is_comment(self, start: int) -> bool:
        return self.text[start : self.line_end(start)].lstrip().startswith("#")

    def _next(self, at: int) -> int:
        return _match(_BETWEEN, self.text, at).end()

    def _table(self, header: re.Match[str]) -> Key:
        key: Key = ()
        for k, name in enumerate(names := _names(header[2]), 1):
            key += (name,)
            if header[1] == "[[" and k == len(names):
                self._counts[key] = self._counts.get(key, -1) + 1
            key += (self._counts[key],) if key in self._counts else ()
        return key

    def _pair(self, at: int, within: Section | Value) -> int:
        assigned = _match(_ASSIGNED, self.text, at)
        return self._value(Value(within.key + _names(assigned[1]), within, at, assigned.end()))

    def _value(self, value: Value) -> int:
        self.values[value.key] = value
        value.within.parts.append(value)
        if (opening := self.text[value.start]) not in "[{":
            value.end = _match(_SCALAR, self.text, value.start).end()
            return value.end
        at = self._next(value.start + 1)
        while self.text[at] not in "]}":
            item = Value((*value.key, len(value.parts)), value, at, at)
            at = self._next(self._pair(at, value) if opening == "{" else self._value(item))
        value.end = at + 1
        return value.end


def line_of(text: str, error: InputError) -> int | None:
    """The line, counted from 0, that gives most of the error's key."""
    if not error.key:
        found = re.search(r"at line (\d+)", error.cause)
        return int(found[1]) - 1 if found else None
    spans, wanted = Spans(text), re.split(r"[.\[\] ]+", error.key)
    starts = [(s.start, s.key) for s in spans.sections]
    starts += [(value.lead, key) for key, value in spans.values.items()]
    best, longest = None, 0
    for start, key in sorted(starts, key=lambda pair: pair[0]):
        shared = min(len(key), len(wanted))
        if shared > longest and [*map(str, key[:shared])] == wanted[:shared]:
            best, longest = text.count("\n", 0, start), shared
    return best


def _names(dotted: str) -> Key:
    names = _NAME.findall(dotted)
    return tuple(tomllib.loads(f"a = {n}")["a"] if n[0] in "\"'" else n for n in names)


def _match(pattern: re.Pattern[str], text: str, at: int) -> re.Match[str]:
    found = pattern.match(text, at)
    assert found
    return found
