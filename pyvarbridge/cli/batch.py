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
    from pyvarbridge.batches.groups import OUTPUTS, batch
    from pyvarbridge.io.files import check_destination
    from pyvarbridge.io.tables import cells_for

    for name in OUTPUTS if output.is_dir() else ():
        check_destination(output / name, data)
    dialect = {name: given.pop(name) for name in ("decimal", "encoding", "sheet")}
    given["columns"] = options.take_columns(given)
    found = batch(cells_for(data, given, **dialect), output=output, **given)
    if as_json:
        show_json(found)
    else:
        say(found._headline())
    for row in found.table.dropna(subset=["message"]).itertuples():
        note(f"{row.group}: {row.message}")
    note(f"Worked on {found.computed} of them. Wrote {output / 'index.html'}")
    if found.failed:
        sys.exit(BAD_INPUT)
    if (found.table["check"] == "failed").any():
        sys.exit(DISAGREE)
