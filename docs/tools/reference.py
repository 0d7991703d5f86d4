"""Writes docs/reference/: ``python -m docs.tools.reference``."""

from pathlib import Path

from docs.tools.commands import commands_page
from docs.tools.keys import keys_page
from docs.tools.markdown import ROOT
from docs.tools.names import python_page


def pages() -> dict[Path, str]:
    parts = {"keys": keys_page(), "commands": commands_page(), "python": python_page()}
    return {
        ROOT / f"docs/reference/{name}.md": "\n\n".join(map(str.strip, own)).replace("``", "`")
        + "\n"
        for name, own in parts.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
