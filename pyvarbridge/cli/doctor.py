"""The doctor command."""

import sys

import click

from pyvarbridge.cli import options
from pyvarbridge.cli.terminal import NO_R, say, show_json, show_table


@click.command()
@click.option("--install", is_flag=True, help="Install vars, urca and dlm if missing.")
@options.as_json
def doctor(install: bool, as_json: bool) -> None:
    """Say what is wrong with the R set-up, and how to mend it."""
    from pyvarbridge.bridge.doctor import examine, install_packages

    if install:
        install_packages()
    findings = examine(after_install=install)
    faults = [finding for finding in findings if finding.problem]
    if as_json:
        show_json({"usable": not faults, "findings": list(map(vars, findings))})
    else:
        rows = [
            (finding.part, finding.version or "-", finding.problem or "ok")
            for finding in findings
        ]
        show_table(("part", "version", "state"), rows)
        for remedy in dict.fromkeys(fault.remedy for fault in faults):
            say(f"Remedy: {remedy}")
        if faults:
            say("R is not usable. The native engine works without it.", color="yellow")
        else:
            say("R is ready.", color="green")
    sys.exit(NO_R if faults else 0)
