"""port replaces only its own unchanged files, and never one that the script read."""

import json
import os
from pathlib import Path

import pytest

import pyvarbridge as pvb
from pyvarbridge.workflow.port.output.ownership import OutputFolder, digest

NAMES = ["a.py", "a.report.html", "a_data/y.csv", "a_plots/Rplots.pdf"]


def fill(folder, text, names=NAMES):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def publish(tmp_path, text, inputs=()):
    drafts = fill(tmp_path / "drafts", text)
    OutputFolder(tmp_path / "out", "a").publish(drafts, inputs)
    return tmp_path / "out"


def assert_refused(tmp_path, match, inputs=()):
    before = contents(tmp_path / "out")
    with pytest.raises(pvb.DataError, match=match):
        publish(tmp_path, "second", inputs)
    assert contents(tmp_path / "out") == before


def test_a_second_run_replaces_the_first(tmp_path):
    publish(tmp_path, "first")
    out = publish(tmp_path, "second")
    assert {(out / name).read_text() for name in NAMES} == {"second"}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("ported_before", [False, True])
def test_somebody_s_file_is_kept(tmp_path, name, ported_before):
    if ported_before:
        publish(tmp_path, "first")
    fill(tmp_path / "out", "mine", [name])
    assert_refused(tmp_path, "would be lost")


def test_a_plot_that_the_program_drew_again_is_kept_and_stops_nothing(tmp_path):
    plot = ["a_plots/python_1_line_3.png"]
    fill(tmp_path / "drafts", "first", plot)
    out = fill(publish(tmp_path, "first"), "on new data", plot)
    publish(tmp_path, "second")
    assert (out / plot[0]).read_text() == "on new data"
    assert (out / "a.py").read_text() == "second"


@pytest.mark.parametrize("dangling", [False, True])
def test_a_link_is_not_followed(tmp_path, dangling):
    out = publish(tmp_path, "first")
    (out / "a.py").rename(tmp_path / "kept.py")
    (out / "a.py").symlink_to(tmp_path / ("missing.py" if dangling else "kept.py"))
    assert_refused(tmp_path, "would be lost")
    assert not (tmp_path / "missing.py").exists()


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_another_name(tmp_path, link):
    link(publish(tmp_path, "first") / "a_data" / "y.csv", tmp_path / "input.csv")
    assert_refused(tmp_path, "The script reads", [tmp_path / "input.csv"])


def test_output_without_a_list_is_known_by_its_json(tmp_path):
    out = fill(tmp_path / "out", 'y = read("y")')
    keys = {"python": "a.py", "report": NAMES[1], "data": "a_data", "plots": "a_plots"}
    verdicts = {"files": keys, "python_sha256": digest(out / "a.py")}
    (out / "a.port.json").write_text(json.dumps(verdicts))
    table = out / "a_data" / "y.csv"
    written = table.stat().st_mtime
    os.utime(table, (written + 60, written + 60))
    assert_refused(tmp_path, "would be lost")
    os.utime(table, (written, written))
    assert (publish(tmp_path, "second") / NAMES[2]).read_text() == "second"


@pytest.mark.r
@pytest.mark.slow
def test_our_own_output_is_kept_once_the_script_reads_it(ported):
    ported("print(1:3)")
    printed = Path(ported("print(1:4)").files["r_output"])
    before = contents(printed.parent)
    with pytest.raises(pvb.DataError, match="The script reads"):
        ported("print(nchar(readLines(file.path('..', 'out', 'analysis.R.txt'))))")
    assert contents(printed.parent) == before
