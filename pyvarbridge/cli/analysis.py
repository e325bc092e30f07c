"""The commands that run a whole analysis: report and check."""

import sys
from pathlib import Path
from typing import Any

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.terminal import DISAGREE, NO_R, note, say, show_json, show_table

_COLORS = {"passed": "green", "failed": "red", "not checked": "yellow"}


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
    check = analysis.crosscheck
    if output is not None:
        write_report(analysis, output, title=title or f"VAR report: {source.name}")
    if as_json:
        show_json(analysis)
        note(check.summary)
    else:
        for paragraph in analysis.summary:
            say(paragraph)
        say(check.summary, color=_COLORS[check.verdict])
        for caution in analysis.cautions:
            say(f"Caution: {caution}")
    if output is not None:
        note(f"Wrote {output}")
    if check.verdict == "failed":
        sys.exit(DISAGREE)


@click.command()
@options.analysis
def check(as_json: bool, **given: Any) -> None:
    """Compute everything in R and in Python, and compare."""
    from pyvarbridge.report.numbers import tiny
    from pyvarbridge.workflow.crosscheck import crosscheck

    found = crosscheck(options.read_data(given), **given)
    if as_json:
        show_json(found)
    else:
        header = (
            "quantity",
            "difference",
            "relative",
            "tolerance",
            "verdict",
            "first row",
        )
        rows = (
            (name, tiny(difference), tiny(relative), f"{tolerance:.0e}", *words)
            for name, difference, relative, tolerance, *words in found.table.fillna(
                {"first_row": ""}
            ).itertuples(index=False)
        )
        show_table(header, rows, numbers=(1, 2, 3))
        for skipped in found.skipped:
            say(repr(skipped))
        say(found.summary, color=_COLORS[found.verdict])
    sys.exit({"passed": 0, "failed": DISAGREE, "not checked": NO_R}[found.verdict])
