"""The commands that run a whole analysis: report and check."""

import sys
from pathlib import Path
from typing import Any

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.terminal import (
    DISAGREE,
    NO_R,
    conclude,
    say,
    show_frame,
    show_json,
    show_verdict,
)


@click.command()
@options.analysis
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .html, .md or .json file.  [default: report.html, or none with --json]",
)
@click.option("--title", help="The report's heading.")
def report(output: Path | None, title: str | None, as_json: bool, **given: Any) -> None:
    """Identify a VAR, update it, forecast, check against R, and write it up."""
    from pyvarbridge.report.write import report_format, write_report
    from pyvarbridge.workflow.analysis import analyze

    source = given["data"]
    if output is None and not as_json:
        output = Path("report.html")
    if output is not None:
        report_format(output, source)
    analysis = analyze(options.read_data(given), **given)
    if output is not None:
        write_report(analysis, output, title=title or f"VAR report: {source.name}")
    conclude(analysis, as_json, output)


@click.command()
@options.analysis
def check(as_json: bool, **given: Any) -> None:
    """Compute everything in R and in Python, and compare."""
    from pyvarbridge.workflow.crosscheck import crosscheck

    found = crosscheck(options.read_data(given), **given)
    if as_json:
        show_json(found)
    else:
        shown = found.table.drop(columns="note").fillna({"first_row": ""})
        show_frame(shown.rename(columns={"first_row": "first row"}), digits=2)
        for reason in found.table["note"].dropna().unique():
            say(reason)
        for skipped in found.skipped:
            say(repr(skipped))
        show_verdict(found)
    sys.exit({"passed": 0, "failed": DISAGREE, "not checked": NO_R}[found.verdict])
