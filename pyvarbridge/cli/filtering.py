"""The commands filter and reproduce."""

import sys
from pathlib import Path

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.options import ClickValue, option
from pyvarbridge.cli.terminal import (
    DISAGREE,
    conclude,
    note,
    say,
    show_frame,
    show_json,
    show_verdict,
)
from pyvarbridge.core.options import FILTER_MODELS, STAR_METHODS

_PARAMETERS = {
    "--obs-var": "The measurement's variance.",
    "--level-var": "The variance of the level's shocks.",
    "--slope-var": "The variance of the slope's shocks (local-trend, seasonal).",
    "--seasonal-var": "The variance of the season's shocks (seasonal).",
    "--state-var": "The variance of the state's shocks (estar, lstar).",
    "--psi1": "The coefficient where the transition weight is 0.",
    "--psi2": "The coefficient where it is 1.",
    "--gamma": "The speed of the transition.",
    "--threshold": "The centre of the transition.",
    "--prior-mean": "[default: the series' mean]",
    "--prior-var": "[default: 1000 times its variance; once, for estar and lstar]",
}
_PARAMETER_OPTIONS = [
    option(name, type=float, help=text) for name, text in _PARAMETERS.items()
]


@click.command("filter")
@options.reading
@options.columns
@option("--model", type=click.Choice(FILTER_MODELS), default="local-level")
@option("--standardize", is_flag=True, help="Give each series mean 0 and variance 1.")
@options.season("Rows in a cycle (seasonal).  [default: 12 or 4, by the calendar]")
@option("--log", is_flag=True, help="Take logarithms first.")
@options.together(*_PARAMETER_OPTIONS)
@option(
    "--method",
    type=click.Choice(STAR_METHODS),
    help="For estar and lstar.  [default: ukf]",
)
@options.seed
@option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A .csv, .json, .html or .md file.",
)
@options.as_json
def filter_(output: Path | None, as_json: bool, **given: ClickValue) -> None:
    """Filter every column with a state-space model. What is not given is estimated."""
    options.start_r()
    from pyvarbridge.io.sheets import check_sheet, write_sheet
    from pyvarbridge.report.write import report_format, write_report
    from pyvarbridge.workflow.columns.filtering import filter_columns

    source = given["data"]
    as_csv = output is not None and output.suffix.lower() == ".csv"
    # A destination that cannot be written is refused before the work starts.
    if output is not None and as_csv:
        check_sheet(output, source)
    elif output is not None:
        report_format(output, source)
    found = filter_columns(options.read_data(given), **given)
    if output is not None and as_csv:
        write_sheet(output, found.to_frame(), found)
    elif output is not None:
        write_report(found, output, title=f"Filter report: {source.name}")
    if not as_json:
        show_frame(found.params.rename_axis("series").reset_index())
    conclude(found, as_json, output)


@click.command()
@option(
    "-o", "--output", type=click.Path(path_type=Path), required=True, help="A folder."
)
@option("--seed", default=1, help="Drives every simulation.")
@options.as_json
def reproduce(output: Path, seed: int, as_json: bool) -> None:
    """Recompute the three papers' examples into report.html and results.json."""
    options.start_r()
    from pyvarbridge.io.files import make_folder
    from pyvarbridge.report.write import write_report
    from pyvarbridge.workflow.papers.reproduction import reproduce

    make_folder(output)
    found = reproduce(seed=seed)
    for name in ("report.html", "results.json"):
        note(f"Wrote {write_report(found, output / name)}")
    checks = [found.kenya_analysis.crosscheck, found.local_level.crosscheck]
    if as_json:
        show_json(found)
    else:
        say(found._headline())
        show_frame(found.updated_var.rename_axis("equation").reset_index(), digits=3)
        for check in checks:
            show_verdict(check)
    if any(check.verdict == "failed" for check in checks):
        sys.exit(DISAGREE)
