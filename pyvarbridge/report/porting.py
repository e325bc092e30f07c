"""Port an R script, and write its report."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from pyvarbridge.bridge.script import ScriptRun, find_r
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import PathLike
from pyvarbridge.core.options import check_number
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import check_source, write_atomically
from pyvarbridge.workflow.port.output.ownership import OutputFolder
from pyvarbridge.workflow.port.recording.running import find_folder, named_files
from pyvarbridge.workflow.port.result import Port


def port(
    script: PathLike,
    output: PathLike,
    *,
    arguments: Sequence[str] = (),
    timeout: float = 600.0,
    folder: PathLike | None = None,
    files: Sequence[PathLike] | Mapping[str, PathLike] = (),
) -> Port:
    """Translate an R script into a Python program that runs on next month's data.

    R runs the script as it stands, with your rights: port only one that you trust.
    Each statement is then translated, run, and compared with R's value. One that has
    no translation is frozen: the program uses R's value for as long as the inputs of
    that statement stay the same, and stops once they change.

    Parameters
    ----------
    script
        An R script, or an R Markdown or Quarto file. It is never changed.
    output
        The folder for the program, its saved values, the plots and the report.
    arguments
        What the script gets from ``commandArgs``.
    timeout
        Seconds that the script may take, and then the program.
    folder
        The folder to run the script from. By default that is the script's own, or the
        one above it from which its paths lead to files.
    files
        Files that stand in for paths that do not exist here, and that answer
        ``file.choose()``. Each is matched by its file name. If the script calls it
        something else, give a mapping from that name to the path.

    Returns
    -------
    Port
        The verdict on each statement and each statistical call. If the script fails,
        it covers the lines before that, and `error` says why.

    Raises
    ------
    DataError
        If a file would be replaced that someone else wrote or changed, or that the
        script reads. Nothing is written then.
    RUnavailableError
        If there is no R.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> from pathlib import Path
    >>> _ = Path("prices.csv").write_text("price\\n100\\n102\\n105\\n")
    >>> _ = Path("growth.R").write_text('g <- diff(log(read.csv("prices.csv")$price))')
    >>> found = pvb.port("growth.R", "ported")
    >>> found.whole
    True
    >>> print(found.statements["python"][0])
    g = np.log(pd.read_csv(PRICES_FILE)["price"]).diff().iloc[1:].to_numpy()
    """
    from pyvarbridge.report.render import html_page
    from pyvarbridge.report.sections.port import sections
    from pyvarbridge.workflow.port.job import port_script

    if isinstance(arguments, str):
        raise DataError("arguments must be a list of words, not one text.")
    path = check_source(Path(script)).absolute()
    how = ScriptRun(
        script=path,
        folder=find_folder(path, None if folder is None else Path(folder)),
        arguments=list(map(str, arguments)),
        seconds=check_number("timeout", timeout),
        files=named_files(_as_words(files)),
    )
    find_r()
    destination = OutputFolder(Path(output).absolute(), path.stem)
    with tempfile.TemporaryDirectory() as scratch:
        drafts = Path(scratch, "drafts")
        drafts.mkdir()
        found = port_script(how, destination, drafts)
        write_atomically(drafts / Path(found.files["json"]).name, to_json(found))
        page = html_page(f"{found.script} in Python", sections(found))
        write_atomically(drafts / Path(found.files["report"]).name, page)
        destination.publish(drafts, found._inputs)
    return found


def _as_words(files: Sequence[PathLike] | Mapping[str, PathLike]) -> list[str]:
    """Return the files as the command line gives them."""
    if isinstance(files, Mapping):
        return [f"{name}={os.fspath(path)}" for name, path in files.items()]
    if isinstance(files, (str, os.PathLike)):
        raise DataError("files must be a list of paths, not one path.")
    return [os.fspath(path) for path in files]
