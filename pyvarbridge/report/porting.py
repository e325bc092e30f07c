"""Port an R script, and write its report."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from pyvarbridge.core.errors import DataError
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import write_atomically
from pyvarbridge.workflow.port.job import Port, port_script
from pyvarbridge.workflow.port.output.ownership import OutputFolder


def port(
    script: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    arguments: Sequence[str] = (),
    timeout: float = 600.0,
) -> Port:
    """Run an R script, check its calls to vars, urca and dlm, and write it as Python.

    The script is run as it stands, with your rights: port only one that you trust.
    If it fails, the result has the calls so far and says why in `error`.

    Parameters
    ----------
    output
        The folder for the Python file, its data, the plots and the report.
    arguments
        What the script gets from ``commandArgs``.
    timeout
        Seconds that the script may take, and then the Python file.
    """
    from pyvarbridge.report.render import html_page
    from pyvarbridge.report.sections.port import sections

    if isinstance(arguments, str):
        raise DataError("arguments must be a list of words, not one text.")
    path = Path(script)
    folder = OutputFolder(Path(output).absolute(), path.stem)
    with tempfile.TemporaryDirectory() as scratch:
        drafts = Path(scratch, "drafts")
        drafts.mkdir()
        found = port_script(path, folder, drafts, list(map(str, arguments)), timeout)
        write_atomically(drafts / Path(found.files["json"]).name, to_json(found))
        page = html_page(f"{found.script} in Python", sections(found))
        write_atomically(drafts / Path(found.files["report"]).name, page)
        folder.publish(drafts, found._inputs)
    return found
