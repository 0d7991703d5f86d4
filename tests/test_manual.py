"""The manual does what it says, and says what the code does."""

import ast
import re
from pathlib import Path

import pytest
from helpers import ROOT

import lcn_dolfinx as lcn
from docs.tools import reference
from docs.tools.examples import agree, follow

pytestmark = pytest.mark.serial

DOCS = ROOT / "docs"
HOW_TO = [
    page
    for page in sorted(DOCS.glob("how-to/*.md"))
    if re.search("```(sh|python)\n", page.read_text())
]


@pytest.mark.parametrize(
    "page",
    [
        DOCS / "tutorial.md",
        DOCS / "theory.md",
        *(pytest.param(page, marks=pytest.mark.slow) for page in HOW_TO),
    ],
    ids=lambda page: page.stem,
)
def test_a_reader_gets_what_the_page_shows(page, tmp_path):
    assert follow(page, tmp_path) == len(re.findall("```(sh|python)\n", page.read_text())) > 0


def test_a_wrong_figure_is_noticed(tmp_path):
    assert agree("height 5.69 mm", "height   5.69292 mm")
    assert not agree("stable yes", "stable NO")
    (page := tmp_path / "page.md").write_text(
        "```sh\necho height 2\n```\n\n```text\nheight 3\n```\n"
    )
    with pytest.raises(AssertionError, match="height 3"):
        follow(page, tmp_path)


def test_the_reference_is_up_to_date():
    stale = [path.name for path, text in reference.pages().items() if path.read_text() != text]
    assert stale == [], "run make docs"


def test_each_explained_warning_exists():
    trees = [ast.parse(path.read_text()) for path in Path(lcn.__file__).parent.rglob("*.py")]
    nodes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    said = "\n".join(node.value for node in nodes if isinstance(node.value, str))
    rows = re.findall(r'(?m)^\| (".*?") \|', (DOCS / "how-to/warnings.md").read_text())
    quoted = re.findall(r'"(.*?)"', " ".join(rows))
    assert len(quoted) > 40 and [words for words in quoted if words not in said] == []


def test_the_readme_leads_to_pages_that_exist():
    """The site's build checks the links of the pages themselves."""
    links = re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text())
    assert len(links) > 10
    for file, anchor in links:
        assert (ROOT / file).exists(), file
        headings = re.findall(r"(?m)^#+ (.*)", (ROOT / file).read_text()) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
