"""Installed away from the checkout: from a wheel, an sdist and a git URL."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import DEMO, ROOT, strict_json

PARTS = ("pyproject.toml", "README.md", "LICENSE", "pyvarbridge", "r", "data")
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet")
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation")


def run(*words, cwd, **environment):
    child = subprocess.run(
        list(map(str, words)),
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert child.returncode == 0, child.stderr
    return child


def wheel(source):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", "dist", ".", cwd=source)
    return next(source.glob("dist/*.whl"))


def sdist(source):
    build = "from setuptools import build_meta; build_meta.build_sdist('dist')"
    run(sys.executable, "-c", build, cwd=source)
    return next(source.glob("dist/*.tar.gz"))


def git_url(source):
    who = "-c", "user.name=test", "-c", "user.email=test@example.org"
    for words in (["init"], ["add", "."], [*who, "commit", "-m", "Add everything"]):
        run("git", *words, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.slow
@pytest.mark.r
@pytest.mark.parametrize("package", [wheel, sdist, git_url])
def test_a_report_with_live_r_from_any_folder(package, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for part in PARTS:
        if (ROOT / part).is_dir():
            shutil.copytree(
                ROOT / part, source / part, ignore=shutil.ignore_patterns("__py*")
            )
        else:
            shutil.copy(ROOT / part, source)
    run(
        *PIP,
        "install",
        *OFFLINE,
        "--no-compile",
        "--target",
        site,
        package(source),
        cwd=tmp_path,
    )
    shutil.rmtree(source)
    installed = site / "pyvarbridge"
    assert (installed / "py.typed").exists() and (
        installed / "_r" / "workflow.R"
    ).exists()

    # A file in the cache's place stops even root from writing there.
    (installed / "filters" / "kernels" / "__pycache__").touch()
    there = {
        "cwd": tmp_path,
        "PYTHONPATH": str(site),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
    }
    script = "import pyvarbridge as p; print(p); "
    script += "p.datasets.kenya_agriculture().to_csv('k.csv')"
    assert str(installed) in run(sys.executable, "-c", script, **there).stdout
    outputs = "-o", "report.html", "--replay", "replay.R", "--json", "--runs", "0"
    report = run(
        site / "bin" / "pyvarbridge", "report", "k.csv", *DEMO, *outputs, **there
    )
    assert strict_json(report.stdout)["crosscheck"]["passed"]
    assert (
        "Compiling the filters" in report.stderr and (tmp_path / "report.html").exists()
    )
