"""The commands that run a whole analysis: report and check."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.terminal import (
    DISAGREE,
    NO_R,
    conclude,
    note,
    say,
    show_frame,
    show_json,
    show_verdict,
)
from pyvarbridge.core.text import listed

if TYPE_CHECKING:
    from pyvarbridge.workflow.analysis.beside_statsmodels import StatsmodelsComparison
    from pyvarbridge.workflow.crosscheck.verdict import CrossCheck


@click.command()
@options.analysis
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .html, .md or .json file.  [default: report.html, or none with --json]",
)
@click.option("--title", help="The report's heading.")
@click.option(
    "--replay",
    type=click.Path(path_type=Path),
    help="Also write an R script that repeats it.",
)
def report(
    output: Path | None,
    title: str | None,
    replay: Path | None,
    as_json: bool,
    **given: options.ClickValue,
) -> None:
    """Identify a VAR, update it, forecast, check against R, and write it up."""
    options.start_r()
    from pyvarbridge.io.files import check_destination
    from pyvarbridge.report.replay import write_replay
    from pyvarbridge.report.write import report_format, write_report
    from pyvarbridge.workflow.analysis.analyze import analyze
    from pyvarbridge.workflow.warm_up import load_meanwhile

    source = given["data"]
    if output is None and not as_json:
        output = Path("report.html")
    if output is not None:
        report_format(output, source)
    if replay is not None:
        check_destination(replay, source, output or source)
    data = options.read_data(given, fits=True)
    load_meanwhile()
    analysis = analyze(data, **given)
    if replay is not None:
        note(f"Wrote {write_replay(analysis, replay)}")
    if output is not None:
        write_report(analysis, output, title=title or f"VAR report: {source.name}")
    conclude(analysis, as_json, output)


@click.command()
@options.analysis
@click.option(
    "--statsmodels", is_flag=True, help="Also explain how statsmodels differs."
)
def check(as_json: bool, statsmodels: bool, **given: options.ClickValue) -> None:
    """Compute everything in R and in Python, and compare. DATA may be an R model."""
    options.start_r()
    from pyvarbridge.workflow.analysis.analyze import crosscheck
    from pyvarbridge.workflow.analysis.beside_statsmodels import compare_statsmodels
    from pyvarbridge.workflow.warm_up import load_meanwhile

    data = options.read_data(given, fits=True)
    load_meanwhile()
    found = crosscheck(data, **given)
    comparison = compare_statsmodels(data, **given) if statsmodels else None
    if as_json:
        document = found.to_dict()
        if comparison is not None:
            document["statsmodels"] = comparison.to_dict()
        show_json(document)
    else:
        _show_check(found)
        if comparison is not None:
            _show_statsmodels(comparison)
    sys.exit({"passed": 0, "failed": DISAGREE, "not checked": NO_R}[found.verdict])


def _show_check(found: "CrossCheck") -> None:
    shown = found.table.drop(columns=["note", "part"]).fillna({"first_row": ""})
    show_frame(shown.rename(columns={"first_row": "first row"}), digits=2)
    for reason in found.table["note"].dropna().unique():
        say(reason)
    for skipped in found.skipped:
        say(repr(skipped))
    if found.verdict != "not checked":
        for reason, rows in found.unchecked.groupby("reason", sort=False):
            say(f"Not checked against R: {listed(rows['quantity'])}. {reason}")
    show_verdict(found)


def _show_statsmodels(found: "StatsmodelsComparison") -> None:
    say(f"\n{found._headline()}. A blank is a call that fails on these data.")
    show_frame(found.table.drop(columns="convention"))
    differing = found.table[found.table["verdict"] != "same"]
    for convention in differing["convention"].unique():
        say(f"- {convention}")
