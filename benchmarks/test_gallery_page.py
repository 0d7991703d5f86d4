"""The gallery page keeps up with the cases. `python -m benchmarks.gallery NAME` mends it."""

import pytest

from benchmarks.gallery import CHECKS, NAMES, PAGE, PICTURES, description
from lcn_dolfinx.case import gallery


def test_each_case_has_one_topic_and_one_picture():
    pictures = sorted(file.stem for file in PICTURES.iterdir())
    assert sorted(NAMES) == pictures == gallery.names() and CHECKS.keys() <= set(NAMES)


@pytest.mark.parametrize("name", gallery.names())
def test_the_page_shows_the_case_with_its_present_text(name):
    entry = PAGE.read_text("utf-8").partition(f"\n### {name}\n")[2].partition("<!--")[0]
    assert description(name) and description(name) in entry
    assert f"(images/gallery/{name}.webp)" in entry and ("%)." in entry) == (name in CHECKS)
    assert (PICTURES / f"{name}.webp").stat().st_size < 15_000
