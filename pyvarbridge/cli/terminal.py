"""Terminal output. Results go to standard output, and all else to standard error."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import click

# Exit statuses.
DISAGREE, BAD_INPUT, NO_R, MACHINE, FAULT = 1, 2, 3, 4, 5


def printable(text: object) -> str:
    """Keep control characters in a user's text from acting on the terminal."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def say(text: str, *, color: str | None = None) -> None:
    for line in text.split("\n"):
        click.secho(printable(line), fg=color)


def note(text: str) -> None:
    click.echo(printable(text), err=True)


def show_json(value: Any) -> None:
    from pyvarbridge.io.documents import to_json

    click.echo(to_json(value), nl=False)


def show_verdict(check: Any) -> None:
    colors = {"passed": "green", "failed": "red", "not checked": "yellow"}
    say(check.summary, color=colors[check.verdict])


def conclude(result: Any, as_json: bool, output: object) -> None:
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


def show_frame(frame: Any, digits: int = 6) -> None:
    """Print a DataFrame without its index. NaN is left blank."""

    def written(cell: object) -> object:
        if not isinstance(cell, float):
            return cell
        if cell != cell:
            return ""
        return (
            f"{cell:.0f}" if 10**digits <= abs(cell) < 1e15 else f"{cell:.{digits}g}"
        )

    text = frame.apply(lambda c: c.astype(str) if c.dtype.kind == "M" else c)
    numbers = [n for n, kind in enumerate(frame.dtypes) if kind.kind in "if"]
    rows = (list(map(written, row)) for row in text.itertuples(index=False))
    show_table(list(frame.columns), rows, numbers)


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
