"""An edit changes only what it is about."""

import copy
import re
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

import lcn_dolfinx as lcn
from lcn_dolfinx.app import designer
from lcn_dolfinx.app.designer.editing.changes import edited, rivals_of
from lcn_dolfinx.app.designer.editing.toml_spans import line_of
from lcn_dolfinx.case import gallery
from lcn_dolfinx.case.case import of_text

pytestmark = pytest.mark.serial

TEXT = """# My strip
[parameters]
side = 10  # measured

[material]
stretch = 0.8

[[regions]]  # the body
polygon = [[0, 0], ["side", 0], ["side", 2], [0, 2]]
angle_rad = "0.1*x"  # as printed

# Its tip
[[probes]]
at = [10, 1]

# A patch
[[regions]]
disc = { radius = 0.5 }
angle_deg = 0
# angle_deg = 45

# From the caliper
[sheet]
thickness = 0.1
"""
PIECES = [
    TEXT[TEXT.index("[[regions]]") : TEXT.index("# Its tip")],
    "# a hole\n[[holes]]\ndisc.radius=1e0 # dotted\ndisc . center = [ 1_0,2.0 ]\n",
    "  # indented\n  [[ probes ]]\n  'name' = '# [[no]] table'\n  at = [1,2,]\n",
    '[[probes]] # odd\nname = """two\n[lines] = \\""""\n"at" = [ # x\n  0,\n  # y\n  1 # up\n]\n',
    "# layered\n[[regions]]\nlayers = [\n  # glass\n  { thickness = 1 }, # cut\n  {s=0,s0=0}\n]\n",
    "[[regions]]\nangle_deg = 3\n# its outline\n[regions.disc]\nradius = 2\n",
    "[[regions]]\n# below\n[[regions.layers]]\ns = 1\n# above\n[[regions.layers]]\ns = 2\n",
    "# pushes\n[[loads.forces]]\nat = [1, 1]\nforce = [0\n  , 0 # none\n  , -1]\n# force = 0\n",
    "\n# --- on its own ---\n\n",
    "\n",
]
ONCE = ["[material]\nstretch = 0.8 # hot\ntop = {}\n", "# held\n[mesh]\nh = '1/24'\n"]
HEADS = [
    "",
    "# head\n\n",
    'title = "A" # mine\n',
    "cuts = [{points = [[0, 0], [1, 1]]}]\nunits.a = 1\n",
]
NAMES = [
    "angle_deg",
    "angle_rad",
    "thickness",
    "layers",
    "name",
    "at",
    "loads.floor",
    "top.s",
    "cuts",
    "holes",
    "probes",
]
PLAIN = st.integers(-9, 9) | st.sampled_from([0.25, "a + 1", 'q"#\n]\x7f é', True])
VALUES = PLAIN | st.lists(PLAIN, max_size=3) | st.dictionaries(st.sampled_from("ab"), PLAIN)


@st.composite
def cases(draw):
    if draw(st.integers(0, 4)) == 0:
        return gallery.path(draw(st.sampled_from(gallery.names()))).read_text()
    pieces = draw(st.lists(st.sampled_from(PIECES), min_size=1, max_size=6))
    pieces += draw(st.lists(st.sampled_from(ONCE), unique=True))
    # Each piece's comments bear its number, so that their places can be told.
    numbered = [re.sub(r"(?<!')#", f"#{k}", p) for k, p in enumerate(draw(st.permutations(pieces)))]
    text = draw(st.sampled_from(HEADS)) + draw(st.sampled_from(["", "\n"])).join(numbered)
    text = text.rstrip("\n" * draw(st.booleans()))
    return text.replace("\n", draw(st.sampled_from(["\n", "\r\n"])))


def keys(node, path=()):
    if isinstance(node, dict | list):
        for name, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield (*path, name), item
            yield from keys(item, (*path, name))


def dotted(key):
    return ".".join(map(str, key))


def pruned(node):
    """An empty table or list is as good as none."""
    if isinstance(node, dict):
        return {k: v for k, v in ((k, pruned(v)) for k, v in node.items()) if v not in ({}, [])}
    return [*map(pruned, node)] if isinstance(node, list) else node


def difference(old, new):
    """What is left of each between all that they share at both ends."""
    head = next((k for k, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), None)
    head = min(len(old), len(new)) if head is None else head
    pairs = zip(old[head:][::-1], new[head:][::-1], strict=False)
    tail = next((k for k, (a, b) in enumerate(pairs) if a != b), min(len(old), len(new)) - head)
    return old[head : len(old) - tail], new[head : len(new) - tail]


def lies_within(short, long):
    rest = iter(long)
    return all(item in rest for item in short)


def comments(text):
    return re.findall(r"#\d[^\r\n]*", text)


@settings(max_examples=300)
@given(cases(), st.data())
def test_a_new_number_changes_its_own_characters_alone(text, data):
    tables = tomllib.loads(text)
    numbers = [key for key, value in keys(tables) if type(value) in (int, float)]
    if numbers:
        key = data.draw(st.sampled_from(numbers))
        after = edited(text, [{"set": dotted(key), "value": 98765}])
        reduce(getitem, key[:-1], tables)[key[-1]] = 98765
        old, new = difference(text, after)
        assert tomllib.loads(after) == tables
        assert re.fullmatch(r"[-\w.]*", old) and new in "98765"


@settings(max_examples=500)
@given(cases(), st.data())
def test_what_is_added_keeps_every_byte_and_can_be_taken_away_again(text, data):
    tables = tomllib.loads(text)
    owners = [(), *(key for key, value in keys(tables) if isinstance(value, dict))]
    owner = data.draw(st.sampled_from(owners))
    *way, name = data.draw(st.sampled_from(NAMES)).split(".")
    key, wanted = dotted((*owner, *way, name)), copy.deepcopy(tables)
    table = reduce(lambda t, n: t.setdefault(n, {}), way, reduce(getitem, owner, wanted))
    if name.endswith("s") and not table.keys() & {"thickness"}:
        change = {"add": key, "value": {"a": data.draw(VALUES)}}
        table.setdefault(name, []).append(change["value"])
        key += f".{len(table[name]) - 1}" * (len(table[name]) > 1)
    elif not table.keys() & set(rivals_of(name)):
        change = {"set": key, "value": table.setdefault(name, data.draw(VALUES))}
    else:
        return
    after = edited(text, [change])
    assert tomllib.loads(after) == wanted and lies_within(text, after)
    assert ("\r" in text) == ("\r" in after) or "\n" not in text
    back = edited(after, [{"remove": key}])
    assert pruned(tomllib.loads(back)) == pruned(tables)
    # But for a comma or the braces that it has needed.
    bare = [re.sub(r"[\s,]|[\w.]*(loads|top) = \{ *\}", "", own) for own in (back, text)]
    assert bare[0].replace("top={}", "") == bare[1]


@settings(max_examples=500)
@given(cases(), st.data())
def test_what_is_removed_takes_no_comment_of_another_table_along(text, data):
    tables = tomllib.loads(text)
    if not tables:
        return
    key = data.draw(st.sampled_from([key for key, _ in keys(tables)]))
    after = edited(text, [{"remove": dotted(key)}])
    del reduce(getitem, key[:-1], tables)[key[-1]]
    assert pruned(tomllib.loads(after)) == pruned(tables) and lies_within(after, text)
    gone = set(comments(text)) - set(comments(after))
    assert not any("on its own" in comment for comment in gone)
    if any(isinstance(name, int) for name in key):
        assert len({comment.split()[0] for comment in gone}) <= 1


@settings(max_examples=200)
@given(cases(), st.sampled_from(["regions", "holes", "probes", "loads.forces"]))
def test_a_new_table_comes_between_no_comment_and_its_table(text, name):
    after = edited(text, [{"add": name, "value": {"new": 1}}])
    for pair in re.findall(r"#\d.*\n *\[\[?[ a-z].*", text):
        assert pair.rstrip("\r") in after


def test_comments_stay_with_their_tables():
    without = edited(TEXT, [{"remove": "probes.0"}, {"remove": "regions.1"}])
    assert without == TEXT[: TEXT.index("# Its tip")] + TEXT[TEXT.index("# From the") :]
    turned = edited(TEXT, [{"set": "regions.0.angle_deg", "value": 30}])
    assert turned == TEXT.replace('angle_rad = "0.1*x"', "angle_deg = 30")
    thick = edited(TEXT, [{"set": "regions.0.thickness", "value": 0.2}])
    assert thick == TEXT.replace("printed\n", "printed\nthickness = 0.2\n")
    moved = edited(TEXT, [{"shift": "regions.1.disc.center.1", "value": 1}])
    assert moved == TEXT.replace("0.5 }", "0.5, center = [0, 1] }")


def test_a_formula_keeps_its_words():
    moved = edited(TEXT, [{"shift": "regions.0.polygon.1.0", "value": 1.5}])
    assert moved == TEXT.replace('["side", 0]', '["side + 1.5", 0]')
    assert edited(moved, [{"shift": "regions.0.polygon.1.0", "value": -1.5}]) == TEXT


@pytest.mark.parametrize(
    "formula", ["side - 3", "2 * -1", "(side) > (3)", "1e-3", "2 ^ side - 1", "-side"]
)
def test_a_shifted_formula_is_larger_by_the_shift(formula, tmp_path):
    text = TEXT.replace("[material]", f'more = "{formula}"\n[material]')
    after = edited(text, [{"shift": "parameters.more", "value": 0.25}])
    values = [of_text(t, tmp_path).spec.scope.parameters["more"] for t in (text, after)]
    assert values[1] == pytest.approx(values[0] + 0.25)


@pytest.mark.parametrize(
    "change", [{"set": "regions.5.s", "value": 1}, {"set": "loads.gravity.2", "value": 1}]
)
def test_a_change_that_does_not_fit_is_refused(change):
    with pytest.raises(lcn.InputError, match="does not fit"):
        edited(TEXT, [change])


def test_each_gallery_case_has_its_picture():
    pictures = Path(designer.__file__).with_name("thumbnails").iterdir()
    assert {path.stem for path in pictures} >= set(gallery.names())


@pytest.mark.parametrize(
    ("good", "bad"),
    [("radius = 0.5", "radius = -1"), ("thickness", "thicknes"), ("= 0.8", "= 0.8.")],
)
def test_an_error_points_at_its_line(good, bad, tmp_path):
    with pytest.raises(lcn.InputError) as error:
        of_text(text := TEXT.replace(good, bad), tmp_path)
    assert bad in text.split("\n")[line_of(text, error.value)]
