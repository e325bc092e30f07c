"""The examples in the README and the docs run, and their links lead somewhere."""

import re

import pytest

from tests.support import ROOT, in_r

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


@pytest.mark.filterwarnings("ignore::pyvarbridge.DataWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(
            page, id=page.name, marks=[pytest.mark.r] * bool(blocks(page, "r"))
        )
        for page in PAGES
        if blocks(page, "python")
    ],
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {}
    if blocks(page, "r"):  # The page's Python opens the files that its R saves.
        in_r("setwd(files)\n" + "".join(blocks(page, "r")), tmp_path)
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), scope)
    assert "pvb" in scope


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
