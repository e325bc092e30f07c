"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest

from tests.support import RECORDED, ROOT, in_r, invoke, python

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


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
    for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_the_tutorials_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = ROOT / "docs" / "tutorial.md"
    exec(blocks(page, "python")[0], {})
    commands = [shlex.split(line) for line in "".join(blocks(page, "sh")).splitlines()]
    assert len(commands) > 4
    for program, *words in commands:
        assert program == "pyvarbridge" and invoke(*words).exit_code == 0, words


@pytest.mark.r
def test_the_readmes_commands_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "analysis.R").write_text("vars::VAR(vars::Canada)")
    for name in ("yours.csv", "history.csv", "latest.csv"):
        shutil.copy(RECORDED / "canada.csv", name)
    lines = "".join(blocks(ROOT / "README.md", "sh")).splitlines()
    commands = [
        shlex.split(line, comments=True) for line in lines if "pyvarbridge" in line
    ]
    assert commands and all(invoke(*words[1:]).exit_code == 0 for words in commands)


def test_the_notebook_runs_and_shows_tables_and_plots(tmp_path, monkeypatch):
    import nbclient
    import nbformat

    # The system's own kernel would not see this environment.
    assert python("-m", "ipykernel", "install", "--prefix", tmp_path).returncode == 0
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "share" / "jupyter"))
    notebook = nbformat.read(str(ROOT / "docs" / "tour.ipynb"), 4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [one for cell in notebook.cells for one in cell.get("outputs", ())]
    assert {"text/html", "image/png"} <= {
        kind for one in outputs for kind in one.get("data", ())
    }
