"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest

import pyvarbridge as pvb
from tests.support import ROOT, in_r, invoke, python, read_recorded

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


def commands_of(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [
        shlex.split(x, comments=True)[1:] for x in lines if x.startswith("pyvarbridge ")
    ]


@pytest.mark.filterwarnings("ignore::pyvarbridge.DataWarning")
@pytest.mark.filterwarnings("ignore::pyvarbridge.SurpriseWarning")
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
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        other = page.parent / target if target else page
        assert other.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", other.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings
            ]


def test_the_citation_names_this_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"version: {pvb.__version__}" in citation.splitlines()


@pytest.mark.slow
def test_the_tutorials_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "tutorials" / "tutorial.md"
    exec(blocks(page, "python")[0], {})
    assert len(commands_of(page)) > 4
    for words in commands_of(page):
        assert invoke(*words).exit_code == 0, words


@pytest.mark.slow
@pytest.mark.r
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page.name != "tutorial.md" and commands_of(page)],
    ids=lambda page: page.name,
)
def test_the_other_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "analysis.R").write_text("vars::VAR(vars::Canada)")
    shutil.copytree(ROOT / "data", "data")
    for name in ("yours.csv", "history.csv", "latest.csv"):
        read_recorded("canada.csv")[:40].to_csv(name)
    if page.name in ("nowcasting.md", "news.md"):  # The first example writes files.
        exec(blocks(page, "python")[0], {})
    for words in commands_of(page):
        assert invoke(*words).exit_code == 0, words


@pytest.mark.slow
def test_the_notebook_runs_and_shows_tables_and_plots(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    # The system's own kernel would not see this environment.
    assert python("-m", "ipykernel", "install", "--prefix", tmp_path).returncode == 0
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "share" / "jupyter"))
    notebook = nbformat.read(str(ROOT / "docs" / "tutorials" / "tour.ipynb"), 4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [one for cell in notebook.cells for one in cell.get("outputs", ())]
    assert {"text/html", "image/png"} <= {
        kind for one in outputs for kind in one.get("data", ())
    }
