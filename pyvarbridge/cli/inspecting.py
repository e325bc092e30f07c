"""The inspect command."""

from typing import Any

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.terminal import say, show_json, show_table


@click.command()
@options.reading
@options.columns
@options.as_json
def inspect(as_json: bool, **given: Any) -> None:
    """Show how a file is read, and fit nothing."""
    import warnings

    from pyvarbridge.core.errors import DataWarning
    from pyvarbridge.core.text import counted
    from pyvarbridge.io.inspection import overview

    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", DataWarning
        )  # The notes are part of the result.
        found = overview(options.read_data(given))
    if as_json:
        show_json(found)
        return
    rows = found["series"]
    say(f"Layout: {found['layout']}")
    say(f"Frequency: {found['frequency']}")
    say(f"Span: {found['first']} to {found['last']}, {counted(found['rows'], 'row')}")
    keys = [key for key in rows[0] if any(row[key] not in (None, []) for row in rows)]
    cells = ([_written(row[key]) for key in keys] for row in rows)
    show_table(
        keys,
        cells,
        [n for n, key in enumerate(keys) if key in ("values", "min", "max")],
    )
    for note in found["notes"]:
        say(f"Note: {note}")


def _written(cell: Any) -> str:
    from pyvarbridge.core.text import listed

    if isinstance(cell, list):
        return listed(cell, most=3)
    return (
        "" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)
    )
