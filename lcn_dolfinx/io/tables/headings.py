"""The name and the unit in a column's heading."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from lcn_dolfinx.io.tables.cells import Row

_ALIASES = {
    "angle": ("theta", "θ", "director"),
    "stretch": ("lambda", "λ", "stretchalong"),
    "stretchacross": ("lambdaacross", "λacross"),
}
_SIGN = (
    r"(?:[nuμmckKMG]?(?:m|N|Pa|s|W|J|Hz)|[mk]?gf?|°?[CFK]|°|%|h|t"
    r"|(?i:lbf?|ozf|[pk]si|in|inch(?:es)?|mils?|min\w*|sec\w*|deg\w*|rad\w*|newtons?|\w*metres?))"
)
_UNIT = re.compile(rf"\(?{_SIGN}\^?-?\d?(?:[/*· ]\(?{_SIGN}\^?-?\d?\)?)*")
_FORMS = (
    r"(.*?)\s*\[(.*)\]",
    r"(.*?)\s*\(((?:[^()]|\([^()]*\))*)\)",
    rf"(.*?)\s*[(\[]({_UNIT.pattern})[)\]].*",
    rf"(.*?)(?:\s*[/,_]\s*| in )(?![htgF]$)({_UNIT.pattern})",
    rf"(.*?) (?!.$|in$|min$)({_SIGN})",
    r"(.*?)\s*/\s*(..+)",
    r"(?i)(.*?)(?:\s*/.|[_ ](?:[cmu]?m|c|k))()",
)


@lru_cache(4096)
def name_and_unit(heading: str) -> tuple[str, str]:
    """The name and the unit of "Force (N)", "Force/N", "force_N" and the like.

    The unit may be any word in brackets.
    """
    heading = " ".join(unicodedata.normalize("NFKC", heading[:100]).split())
    match = next(filter(None, (re.fullmatch(form, heading) for form in _FORMS)), None)
    return (match[1], match[2].strip()) if match else (heading, "")


def joined(name: str) -> str:
    """What is left of it without its case, and whatever joins its words."""
    name = unicodedata.normalize("NFKC", name[:100]).casefold()
    return re.sub(r"[\s_.()\[\]°-]+", "", name) or name


def places_of(
    name: str, row: Row, below: Row | None = None, known: Sequence[str] = ()
) -> list[int]:
    """The columns with this name: as it is written, or else spelled ever more freely.

    A heading that is another `known` name, such as "Stretch (across)", has no unit to leave out.
    """
    wanted, taken = joined(name), set(map(joined, known))
    whole = [joined(cell) for cell in row.cells]
    units = below.at(range(len(whole))) if below else [""] * len(whole)
    bare = [joined(name_and_unit(cell)[0]) for cell in row.cells]
    bare = [own if own in taken else stem for own, stem in zip(whole, bare, strict=True)]
    for spellings, targets in (
        (row.cells, [name]),
        (whole, [wanted]),
        ([own + joined(unit) for own, unit in zip(whole, units, strict=True)], [wanted]),
        (bare, [wanted]),
        (bare, _ALIASES.get(wanted, ()) if known else ()),
    ):
        if places := [k for k, spelling in enumerate(spellings) if spelling in targets]:
            return places
    return []


def unit_of(captions: Sequence[Row], place: int) -> str:
    """The unit in a column's heading, or in the rows of words below it, among any remarks."""
    parts = [name_and_unit(row.at([place])[0]) for row in captions]
    stated = [unit for k, (name, unit) in enumerate(parts) if unit and not (k and name)]
    likely = (unit or name * bool(k) for k, (name, unit) in enumerate(parts))
    return next(filter(_UNIT.fullmatch, likely), "".join(stated[:1]))
