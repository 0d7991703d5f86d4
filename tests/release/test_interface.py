"""A program written against any release keeps working."""

import json
import tomllib

import pytest
from helpers import ROOT, run
from release import interface

RECORDS = sorted(ROOT.glob("tests/data/*/interface.json"))
NEW_DEFAULTS = ("contact.self", "sheet.density", "fabrication.extrusion")


@pytest.fixture(params=RECORDS, ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text())


def accepts(now, then):
    """Whether every call of the old arguments means the same to the new ones."""
    if then is None:
        return True
    positional = [argument for argument in then if argument[1] == "POSITIONAL_OR_KEYWORD"]
    by_name = {name: (kind, default) for name, kind, default in now or []}
    added = [by_name[name] for name in by_name.keys() - {argument[0] for argument in then}]
    return (
        now is not None
        and now[: len(positional)] == positional
        and all(by_name.get(name) == (kind, default) for name, kind, default in then)
        and all(default != "(required)" or kind.startswith("VAR") for kind, default in added)
    )


@pytest.mark.one_rank
def test_python_names_and_their_arguments(released):
    now = interface.python_names()
    then = released["python_names"].items()
    assert [name for name, old in then if name not in now or not accepts(now[name], old)] == []


@pytest.mark.parametrize("part", ["commands", "case_keys"])
def test_flags_and_keys_with_their_defaults(released, part):
    now = getattr(interface, part)()
    changed = {name: old for name, old in released[part].items() if now.get(name, "(gone)") != old}
    for name in NEW_DEFAULTS:
        assert f"`{name}`" in (ROOT / "docs/upgrading.md").read_text()
        changed.pop(name, None)
    # A key that had to be given may become optional.
    assert {
        name: old for name, old in changed.items() if name not in now or old != "(required)"
    } == {}


def test_a_changed_signature_is_noticed():
    def old(a, b=1, *, c=2): ...
    def wider(a, b=1, d=0, *, e=0, c=2): ...
    def reordered(a, d=0, b=1, *, c=2): ...
    def other_default(a, b=1, *, c=3): ...
    def demanding(a, b=1, *, c=2, d): ...

    then, *others = map(interface.arguments, (old, wider, reordered, other_default, demanding))
    assert [accepts(now, then) for now in others] == [True, False, False, False]


@pytest.mark.serial
def test_the_version_is_one_number_with_notes_for_upgrading():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert run("--version").stdout == f"lcn-dolfinx {version}\n"
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## To {version}\n" in (ROOT / "docs/upgrading.md").read_text()
