"""The port command."""

import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pyvarbridge.cli.terminal import BAD_INPUT, DISAGREE, FAULT, note, say, show_json

if TYPE_CHECKING:
    from pyvarbridge.workflow.port.result import Port


@click.command()
@click.argument("script", type=click.Path(path_type=Path))
@click.argument("arguments", nargs=-1)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The folder for the Python and the report.  [default: NAME_port]",
)
@click.option(
    "--folder",
    type=click.Path(path_type=Path),
    help="The folder to run the script from.  [default: found from its paths]",
)
@click.option(
    "--file",
    "files",
    multiple=True,
    metavar="[NAME=]PATH",
    help="A file for a path that does not exist here, or for file.choose().",
)
@click.option(
    "--strict",
    is_flag=True,
    help="Exit 1 also if a call is not covered.",
)
@click.option("--whole", is_flag=True, help="Exit 1 also if the program is not whole.")
@click.option(
    "--timeout",
    type=float,
    default=600.0,
    show_default=True,
    help="Seconds that the script may take.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the verdicts as JSON.")
def port(
    script: Path,
    arguments: tuple[str, ...],
    output: Path | None,
    folder: Path | None,
    files: tuple[str, ...],
    strict: bool,
    whole: bool,
    timeout: float,
    as_json: bool,
) -> None:
    """Translate an R script into Python, and check each statement against R.

    SCRIPT is run as it stands, with any ARGUMENTS. It may be R Markdown or Quarto.
    Port only a script that you trust. Exit status: 1 if a call differs, 2 if the script
    fails.
    """
    from pyvarbridge.report import porting

    # So that being told to end also ends R, which is in a session of its own.
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        found = porting.port(
            script,
            output or Path(f"{script.stem}_port"),
            arguments=arguments,
            timeout=timeout,
            folder=folder,
            files=files,
        )
    finally:
        signal.signal(signal.SIGTERM, before)
    if as_json:
        show_json(found)
    for number, sentence in enumerate(found.summary):
        if as_json or found.error and not number:
            note(sentence)
        else:
            say(sentence)
    if not as_json:
        _list_unsettled(found)
    note(f"Wrote {found.files['python']} and {found.files['report']}")
    if found.faults:
        sys.exit(FAULT)
    if found.error:
        sys.exit(BAD_INPUT)
    falls_short = strict and found.counts["not covered"] or whole and not found.whole
    if not found.passed or falls_short:
        sys.exit(DISAGREE)


def _list_unsettled(found: "Port") -> None:
    lines = [
        f"{row.file}:{row.line}: {', '.join(row.variables) or 'the statement'} "
        f"{row.status}. {row.reason}"
        for row in found.statements.itertuples()
        if row.status in ("frozen", "left out")
    ]
    lines += [
        f"{row.file}:{row.line}: {row.function} {row.status}. {row.reason}"
        for row in found.calls.itertuples()
        if row.status in ("differs", "not covered")
    ]
    for line in dict.fromkeys(lines):
        say(line)
