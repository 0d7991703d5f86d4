"""The reference of Python names, from their docstrings."""

from collections.abc import Iterator

import griffe

import lcn_dolfinx as lcn
from docs.tools.markdown import NOTICE, package, table, text_of

HEAD = """
# Python reference

These are the public names of `lcn_dolfinx`. [Use Python](../how-to/python.md) has examples.
"""
ORDER = (
    *("load", "Case", "solve", "explore", "sweep", "press", "evolve", "fit", "invert"),
    *("fabricate", "design", "load_result", "Result", "Model", "advance", "picture"),
    *("Sheet", "membrane", "plate", "Hinge", "minimize", "measure", "InputError", "NotConverged"),
)
RETURNED = {
    "Result": ["geometry.shape.Shape", "studies.trace.Trace"],
    "advance": ["simulation.state.State"],
    "plate": ["solvers.energy.Energy"],
}
"""Classes that functions return, by the name that they are shown after."""
MEMBERS = {
    "Case": "data title text set",
    "Result": "converged stable energy height shape summary history frames "
    "at distance save export to_pyvista",
    "Shape": "reference points triangles cell_data creases cuts",
    "Trace": "rows shapes summary complete interrupted files",
    "Model": "parameters result close",
    "State": "shape share step converged energy height",
    "Energy": "y F terms add place hold deformation",
    "picture": "draw_design draw_field draw_shape save_gallery",
    "Sheet": "mesh director s s0 creases prestrain curvature "
    "quadrature_degree stiffness rigidity poisson",
}
"""What is promised of each. The other members serve the package itself."""


def call_of(name: str, thing: griffe.Object) -> str:
    words, starred = [], False
    for parameter in thing.parameters:
        kind = parameter.kind.value
        if kind == "keyword-only" and not starred:
            words.append("*")
        starred |= kind in ("keyword-only", "variadic positional")
        stars = {"variadic positional": "*", "variadic keyword": "**"}.get(kind, "")
        default = f"={parameter.default}" if parameter.default and not stars else ""
        words += [stars + parameter.name + default] * (parameter.name != "self")
    return f"`{name}({', '.join(words)})`".replace("'", '"')


def docstring_parts(thing: griffe.Object) -> Iterator[str]:
    text_of(thing)
    for section in thing.docstring.parse("google", warnings=False):
        if section.kind.value == "text":
            yield section.value
        elif section.kind.value == "parameters":
            rows = [[f"`{item.name}`", item.description] for item in section.value]
            yield table(["Argument", "Meaning"], rows)
        elif section.kind.value == "returns":
            text = " ".join(item.description for item in section.value)
            yield f"It returns {text[0].lower()}{text[1:]}"
        elif section.kind.value == "raises":
            for item in section.value:
                yield f"Raises `{item.annotation}`: {item.description}"


def python_section(name: str, thing: griffe.Object, is_public: bool = True) -> Iterator[str]:
    yield f"## {name}"
    is_built = thing.is_class and name in ("Case", "Model", "Sheet", "Hinge")
    if is_public and (thing.is_function or is_built):
        yield call_of(f"lcn.{name}", thing)
    yield from docstring_parts(thing)
    sections = thing.docstring.parse("google", warnings=False)
    items = [item for s in sections if s.kind.value == "attributes" for item in s.value]
    described, rows, methods = {item.name: item.description for item in items}, [], []
    for key in MEMBERS.get(name, "").split():
        if key in described:
            rows.append([f"`{key}`", described[key]])
            continue
        member = thing[key].final_target if thing[key].is_alias else thing[key]
        if member.is_function:
            methods += [f"### {name}.{key}", call_of(key, member), *docstring_parts(member)]
        else:
            rows.append([f"`{key}`", text_of(member)])
    yield from [table(["Attribute", "Meaning"], rows)] * bool(rows) + methods


def python_page() -> Iterator[str]:
    if missing := set(lcn.__all__) ^ {*ORDER, "theory"}:
        raise ValueError(f"ORDER and the public names differ in {missing}")
    yield NOTICE.format("the docstrings") + HEAD
    for name in ORDER:
        thing = package()[name]
        yield from python_section(name, thing.final_target if thing.is_alias else thing)
        for path in RETURNED.get(name, ()):
            yield from python_section(path.rpartition(".")[2], package()[path], is_public=False)
    yield "## theory"
    yield "The paper's formulas have [a page of their own](../theory.md)."
