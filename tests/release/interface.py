"""Describes the interface of whichever lcn_dolfinx is importable. record.py stores it."""

import dataclasses
import inspect
import json
import re
import typing

import typer

import lcn_dolfinx as lcn
from lcn_dolfinx.app import commands as command_line

PLAIN = (bool, int, float, str, type(None))


def arguments(function):
    """The name, kind and default of each. A default that is an object is only said to exist."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "(required)"
        return value if isinstance(value, PLAIN) else "(object)"

    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in parameters if p.name != "self"]


def members(name, thing, instance=None):
    found = {}
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    for member in {*vars(thing), *fields, *getattr(instance, "__dict__", ())}:
        if not member.startswith("_"):
            value = inspect.getattr_static(thing, member, None)
            found[f"{name}.{member}"] = arguments(value) if inspect.isfunction(value) else None
    return found


def python_names():
    modules = {"lcn_dolfinx": lcn, "theory": lcn.theory, "picture": lcn.picture}
    things = {f"{k}.{name}": getattr(m, name) for k, m in modules.items() for name in m.__all__}
    found = {}
    for name, thing in things.items():
        own = callable(thing) and thing is not lcn.NotConverged
        found[name] = arguments(thing) if own else None
        if inspect.isclass(thing):
            found |= members(name, thing, lcn.Case() if thing is lcn.Case else None)

    # Objects that are returned, but whose classes have no public name.
    case = lcn.load("plate-cone").set({"mesh.h": 0.5})
    trace, result = lcn.sweep(case, "thickness", [0.1]), lcn.solve(case)
    with lcn.Model(case) as model:
        found |= members("state", type([*lcn.advance(model, result)][-1]))
    found |= members("trace", type(trace)) | members("shape", type(result.shape))
    found |= {f"step.{name}": None for name in result.history[0]._fields}
    found |= {f"summary.{name}": None for name in result.summary}
    found |= {f"row.{name}": None for name in trace.rows[0]}
    return found | members("energy", typing.get_type_hints(lcn.membrane)["return"])


def shown_names(docs):
    """The Python names that the manual in this folder shows, spelt as by `python_names`."""
    names = set()
    for section in (docs / "reference/python.md").read_text().split("\n## ")[1:]:
        title = section.partition("\n")[0]
        owner = f"lcn_dolfinx.{title}" if title in lcn.__all__ else title.lower()
        names.add(owner)
        attributes = section.partition("| Attribute |")[2].partition("\n\n")[0]
        listed = re.findall(r"(?m)^\| `(\w+)`", attributes) + re.findall(r"### \w+\.(\w+)", section)
        names |= {f"{title if title == 'picture' else owner}.{name}" for name in listed}
    for page, owners in (("theory.md", ["theory"]), ("results.md", ["summary", "row"])):
        words = re.findall(r"`(\w+)[`(]", (docs / page).read_text())
        names |= {f"{owner}.{word}" for owner in owners for word in words}
    return names


def commands():
    app = typer.main.get_command(command_line.app)
    found = {flag: p.default for p in app.params for flag in p.opts}
    for name, command in app.commands.items():
        options = [p for p in command.params if p.param_type_name == "option"]
        found |= {f"{name} {flag}": p.default for p in options for flag in p.opts}
        positional = [p for p in command.params if p not in options]
        found |= {f"{name} argument {k}": p.required for k, p in enumerate(positional)}
    return found


def case_keys(table=None, prefix=""):
    """Each dotted key with its default, and each word that a key may take."""
    found = {}
    for name, field in (table or type(lcn.Case().spec)).model_fields.items():
        default = "(required)" if field.is_required() else field.default
        found[prefix + name] = default if isinstance(default, PLAIN) else None
        kinds = [field.annotation]
        while kinds:
            kind = kinds.pop()
            if typing.get_origin(kind) is typing.Literal:
                found |= {f"{prefix}{name} = {word}": None for word in typing.get_args(kind)}
            elif inspect.isclass(kind) and hasattr(kind, "model_fields"):
                found |= case_keys(kind, f"{prefix}{name}.")
            else:
                kinds += typing.get_args(kind)
    return found


def as_text(docs):
    """Only what the manual shows is promised. It shows every flag and every key."""
    parts = {part.__name__: part() for part in (python_names, commands, case_keys)}
    shown = shown_names(docs)
    parts["python_names"] = {k: v for k, v in parts["python_names"].items() if k in shown}
    blocks = (
        ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(part.items()))
        for part in parts.values()
    )
    body = ",\n".join(f'"{n}": {{\n{block}\n}}' for n, block in zip(parts, blocks, strict=True))
    return f"{{\n{body}\n}}\n"
