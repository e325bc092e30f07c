"""The batch command."""

import sys
from pathlib import Path
from typing import Any

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.options import option
from pyvarbridge.cli.terminal import BAD_INPUT, DISAGREE, note, say, show_json


@click.command()
@options.analysis
@option(
    "--by", metavar="COLUMN", required=True, help="The column that names the groups."
)
@option(
    "-o", "--output", type=click.Path(path_type=Path), required=True, help="A folder."
)
@option(
    "--format",
    type=click.Choice(["html", "json"]),
    default="html",
    help="Each report as a page, or only its numbers.",
)
@option("--workers", type=int, help="Local processes.  [default: one per core]")
@option("--scheduler", metavar="ADDRESS", help="Use this Dask cluster instead.")
def batch(data: Path, output: Path, as_json: bool, **given: Any) -> None:
    """Write one report for each group of a long table, and an index of them."""
    from pyvarbridge.batches.groups import INDEX_FILE, SUMMARY_FILE, batch
    from pyvarbridge.io.files import check_destination
    from pyvarbridge.io.tables import read_grid

    if output.is_dir():
        check_destination(output / INDEX_FILE, data)
        check_destination(output / SUMMARY_FILE, data)
    grid = read_grid(
        data,
        sheet=given.pop("sheet"),
        encoding=given.pop("encoding"),
        decimal=given.pop("decimal"),
        # These two also apply to each group's rows.
        frequency=given["frequency"],
        missing=given["missing"],
    )
    columns = options.take_columns(given)
    result = batch(grid, output=output, columns=columns, **given)
    if as_json:
        show_json(result)
    else:
        say(result._headline())
    for row in result.table.dropna(subset=["message"]).itertuples():
        note(f"{row.group}: {row.message}")
    note(f"Worked on {result.computed} of them. Wrote {output / INDEX_FILE}")
    if result.failed:
        sys.exit(BAD_INPUT)
    if (result.table["check"] == "failed").any():
        sys.exit(DISAGREE)
