"""Notebooks, projects, foreign paths and calls that need a person."""

import runpy

import pytest

import pyvarbridge as pvb
from pyvarbridge.workflow.port.recording.notebooks import as_script
from tests.port.conftest import text_of
from tests.support import in_r, invoke

NOTEBOOK = """---
title: A note
---

Prices *rose*, by `r 1 + 1`.

```{r first, echo=FALSE}
answer <- 1
```

```{r, eval = FALSE}
answer <- 2
```

```{r}
#| eval: false
answer <- 3
```

```{python}
answer = 4
```

```r
answer <- 5
```
"""


def test_a_notebook_keeps_its_lines_and_only_the_chunks_that_run():
    lines = as_script(NOTEBOOK.splitlines())
    code = {n: x for n, x in enumerate(lines, 1) if x and not x.startswith("#")}
    assert code == {8: "answer <- 1"} and len(lines) == len(NOTEBOOK.splitlines())


def test_a_notebook_can_turn_its_chunks_off():
    text = (
        "```{r}\nopts_chunk$set(eval = F)\n```\n```{r}\na\n```\n```{r eval=T}\nb\n```"
    )
    lines = as_script(text.splitlines())
    assert (lines[4], lines[7]) == ("# a", "b")


@pytest.mark.r
@pytest.mark.slow
def test_a_notebook_s_prose_stays_as_comments(script, tmp_path):
    path = script(NOTEBOOK, "note.qmd")
    found = pvb.port(path, tmp_path / "out")
    assert "# Prices *rose*" in text_of(found) and path.read_text() == NOTEBOOK
    assert runpy.run_path(found.files["python"])["answer"] == 1


@pytest.mark.r
@pytest.mark.slow
def test_a_project_is_found_and_a_desktop_is_passed_over(script, tmp_path):
    script("x\n1\n2\n", "data/x.csv")
    path = script(
        'setwd("C:/Users/me")\ninstall.packages("nothing")\n'
        'd <- read.csv("data/x.csv")\nView(d)\n'
        "wide <- (1)\u3000+ 1\nanswer <- sum(d$x)\n",
        "code/a.R",
    )
    found = pvb.port(path, tmp_path / "out")
    assert found.whole and text_of(found).count("x.csv") == 1
    assert runpy.run_path(found.files["python"])["answer"] == 3
    assert list(found.statements["line"]) == [1, 2, 3, 4, 5, 6]
    said = " ".join(found.notes)
    assert all(f"{x} was passed over" in said for x in ("setwd", "packages", "View"))


@pytest.mark.r
@pytest.mark.slow
@pytest.mark.parametrize(
    "source, remedy, name",
    [
        (r'"C:\\Users\\me\\old.csv"', "--file 'old.csv=PATH'", "old.csv="),
        ("file.choose()", "--file PATH", ""),
    ],
)
def test_a_missing_file_has_a_remedy_that_works(script, source, remedy, name):
    data = script("x\n1\n2\n", "mine.csv")
    path = script(f"answer <- sum(read.csv({source})$x)")
    out = path.parent / "out"
    done = invoke("port", path, "-o", out)
    assert done.exit_code == 2 and remedy in " ".join(done.stderr.split())
    done = invoke("port", path, "-o", out, "--whole", "--file", f"{name}{data}")
    data.write_text("x\n1\n2\n3\n")
    assert done.exit_code == 0
    assert runpy.run_path(out / "analysis.py")["answer"] == 6


@pytest.mark.r
@pytest.mark.slow
def test_r_s_own_files_are_read_without_r(script, ported):
    folder = script("").parent
    in_r(
        "d <- data.frame(day = as.Date('2020-01-01') + 0:2, n = 1:3, "
        "x = c(1.5, NA, 2), f = factor(c('b', 'a', 'b')), s = c('u', NA, 'w')); "
        "y <- cbind(mdeaths, fdeaths); "
        f"setwd({folder.as_posix()!r}); save(d, y, file = 'a.RData'); "
        "saveRDS(list(flow = Nile, m = diag(2)), 'b.rds', compress = 'xz')"
    )
    found = ported("load('a.RData'); b <- readRDS('b.rds'); total <- sum(b$flow)")
    assert found.whole and runpy.run_path(found.files["python"])["total"] == 91935
