"""The examples in the manual run as they stand, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
from manual import BLOCK, has_examples, in_a_process, in_this_process, run_examples

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
HOW_TO = sorted((ROOT / "docs" / "how-to").glob("*.md"))  # each compiles models of its own, and so is slow
PAGES = [README, *sorted((ROOT / "docs").glob("*.md")), *HOW_TO]


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page in HOW_TO)) for page in PAGES if has_examples(page)],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    # Starting a process takes longer than most examples, so only those of the README get one.
    run_examples(page, tmp_path, monkeypatch, in_a_process if page == README else in_this_process)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
