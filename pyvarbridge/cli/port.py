"""The port command."""

import signal
import sys
from pathlib import Path

import click

from pyvarbridge.cli.terminal import BAD_INPUT, DISAGREE, FAULT, note, say, show_json


@click.command()
@click.argument("script", type=click.Path(path_type=Path))
@click.argument("arguments", nargs=-1)
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="The folder for the Python and the report.  [default: NAME_port]",
)
@click.option("--strict", is_flag=True, help="Exit 1 also if a call is not covered.")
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
    strict: bool,
    timeout: float,
    as_json: bool,
) -> None:
    """Run an R script, check its numbers, and write it as Python.

    SCRIPT is run as it stands, from its own folder, with any ARGUMENTS. Port only a
    script that you trust. Exit status: 1 if a call differs, 2 if the script fails.
    """
    from pyvarbridge.report import porting

    # So that being told to end also ends R, which is in a session of its own.
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        folder = output or Path(f"{script.stem}_port")
        found = porting.port(script, folder, arguments=arguments, timeout=timeout)
    finally:
        signal.signal(signal.SIGTERM, before)
    if as_json:
        show_json(found)
    else:
        open_ = found.calls[found.calls["status"].isin(["differs", "not covered"])]
        lines = (
            f"{x.file}:{x.line}: {x.function} {x.status}. {x.reason}"
            for x in open_.itertuples()
        )
        for line in dict.fromkeys(lines):
            say(line)
    for number, sentence in enumerate(found.summary):
        if as_json or found.error and not number:
            note(sentence)
        else:
            say(sentence)
    note(f"Wrote {found.files['python']} and {found.files['report']}")
    if found.faults:
        sys.exit(FAULT)
    if found.error:
        sys.exit(BAD_INPUT)
    if not found.passed or strict and found.counts["not covered"]:
        sys.exit(DISAGREE)
