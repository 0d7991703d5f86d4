"""The reference of commands, from their help."""

from collections.abc import Iterator
from typing import Any

import typer

from docs.tools.markdown import NOTICE, table
from lcn_dolfinx.app.commands import app

HEAD = """
# Commands

`lcn COMMAND --help` prints the same text. [Results](../results.md) describes the files that the
commands write, and their exit status.
"""


def commands_page() -> Iterator[str]:
    commands = typer.main.get_command(app).commands
    yield NOTICE.format("lcn_dolfinx/app/commands.py") + HEAD

    def option_row(option: Any) -> list[str]:
        if option.param_type_name == "argument":
            return [f"`{argument_name(option)}`", option.help]
        value = "" if option.is_flag else f" {option.metavar}"
        default = (
            f" The default is {option.default}." if type(option.default) in (int, float) else ""
        )
        return [", ".join(f"`{flag}{value}`" for flag in option.opts), option.help + default]

    def argument_name(option: Any) -> str:
        return option.metavar or option.name.upper()

    rows = [[option_row(option) for option in command.params] for command in commands.values()]
    common = [line for line in rows[0] if sum(line in own for own in rows) > len(rows) / 2]
    yield "Most commands take these."
    yield table(["Option", "Meaning"], common)
    for (name, command), own in zip(commands.items(), rows, strict=True):
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        words = [argument_name(p) if p.required else f"[{argument_name(p)}]" for p in arguments]
        yield f"## lcn {name}"
        yield f"`lcn {' '.join([name, *words])}`"
        yield command.help
        if own := [line for line in own if line not in common]:
            yield table(["Option", "Meaning"], own)
