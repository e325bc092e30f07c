"""Terminal output. Results go to standard output, and all else to standard error."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd

    from pyvarbridge.workflow.analysis.result import Analysis
    from pyvarbridge.workflow.columns.result import FilteredColumns
    from pyvarbridge.workflow.crosscheck.verdict import CrossCheck

# The exit statuses.
DISAGREE = 1  # R and Python give different numbers.
BAD_INPUT = 2
NO_R = 3  # R was needed, and is not usable.
MACHINE = 4  # There is no memory, or no room on the disk.
FAULT = 5  # The fault is in pyvarbridge.
INTERRUPTED = 130


def printable(text: object) -> str:
    """Keep control characters in a user's text from acting on the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def say(text: str, *, color: str | None = None) -> None:
    """Print a part of the result, on standard output."""
    for line in text.split("\n"):
        click.secho(printable(line), fg=color)


def note(text: str) -> None:
    """Print one line that is not the result, on standard error."""
    click.echo(printable(text), err=True)


def show_json(value: object) -> None:
    """Print a result, or plain data, as one JSON document."""
    from pyvarbridge.io.documents import to_json

    click.echo(to_json(value), nl=False)


def show_verdict(check: "CrossCheck") -> None:
    """Print how the check against R ended, in the colour of its verdict."""
    colors = {"passed": "green", "failed": "red", "not checked": "yellow"}
    say(check.summary, color=colors[check.verdict])


def conclude(
    result: "Analysis | FilteredColumns", as_json: bool, output: object
) -> None:
    """End a whole job: its summary or JSON, and status 1 if the engines disagree."""
    if as_json:
        show_json(result)
        note(result.crosscheck.summary)
    else:
        for paragraph in result.summary:
            say(paragraph)
        show_verdict(result.crosscheck)
        for caution in result.cautions:
            say(f"Caution: {caution}")
    if output is not None:
        note(f"Wrote {output}")
    if result.crosscheck.verdict == "failed":
        sys.exit(DISAGREE)


def show_frame(frame: "pd.DataFrame", digits: int = 6) -> None:
    """Print a DataFrame without its index. NaN is left blank."""
    kinds = [dtype.kind for dtype in frame.dtypes]
    numbers = [column for column, kind in enumerate(kinds) if kind in "if"]
    rows = [
        [_write_cell(cell, digits) for cell in row]
        for row in frame.apply(_dates_as_text).itertuples(index=False)
    ]
    show_table(list(frame.columns), rows, numbers)


def _dates_as_text(column: "pd.Series") -> "pd.Series":
    """Write dates as a whole column, which leaves out a time of day that none has."""
    return column.astype(str) if column.dtype.kind == "M" else column


def _write_cell(cell: object, digits: int) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if math.isnan(cell):
        return ""
    if 10**digits <= abs(cell) < 1e15:  # A large amount is clearer with no exponent.
        return f"{cell:.0f}"
    return f"{cell:.{digits}g}"


def show_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], numbers: Sequence[int] = ()
) -> None:
    """Print a table. The columns in `numbers` are aligned to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, name in enumerate(header):
        right = position in numbers
        table.add_column(
            Text(printable(name)), justify="right" if right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = 1000  # A script wants each row on one line.
    console.print(table)
