"""What the generated pages share."""

from functools import cache
from pathlib import Path

import griffe

import lcn_dolfinx as lcn

ROOT = Path(__file__).parents[2]
NOTICE = "<!-- `make docs` writes this page from {}. Edit it there. -->\n"


@cache
def package() -> griffe.Module:
    return griffe.load(
        "lcn_dolfinx", search_paths=[Path(lcn.__file__).parents[1]], docstring_parser="google"
    )


def row(*cells: str) -> str:
    return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join([row(*header), row(*["---"] * len(header)), *(row(*cells) for cells in rows)])


def text_of(thing: griffe.Object) -> str:
    if not thing.docstring:
        raise ValueError(f"{thing.path} is in the manual, so it needs a docstring")
    return thing.docstring.value


def listed(words: list[str], last: str = "and") -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if words[1:] else words[0]
