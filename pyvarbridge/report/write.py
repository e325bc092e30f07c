"""Write an analysis to a file."""

from pathlib import Path

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import PathLike
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import check_destination, write_atomically
from pyvarbridge.report.document import Section
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.columns.result import FilteredColumns
from pyvarbridge.workflow.papers.reproduction import Reproduction

_FORMATS = {".html": "html", ".htm": "html", ".md": "markdown", ".json": "json"}


def write_report(
    analysis: Analysis | FilteredColumns | Reproduction,
    path: PathLike,
    *,
    title: str | None = None,
) -> Path:
    """Write a result as a report, in the format that the file's ending names.

    Parameters
    ----------
    analysis
        What `analyze`, `filter_columns` or `reproduce` returned.
    path
        ``.html`` is one self-contained file. ``.md`` is Markdown, with its figures in a
        folder beside it: ``report_files`` for ``report.md``. ``.json`` is the numbers.
    title
        The report's heading. By default it names the kind of report.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> found = pvb.analyze(pvb.datasets.kenya_agriculture(), log=True, runs=0)
    >>> pvb.write_report(found, "kenya.html", title="Kenya's agriculture").name
    'kenya.html'
    """
    if not isinstance(analysis, (Analysis, FilteredColumns, Reproduction)):
        raise DataError(
            "write_report takes what analyze, filter_columns or reproduce returns."
        )
    path = Path(path)
    form = report_format(path)
    if form == "json":
        files = {path: to_json(analysis)}
    else:
        from pyvarbridge.report.render import html_page, markdown_files

        usual, sections = _contents(analysis)
        if form == "html":
            files = {path: html_page(title or usual, sections)}
        else:
            files = markdown_files(title or usual, sections, path)
    for file, text in files.items():
        write_atomically(file, text)
    return path


def _contents(
    result: Analysis | FilteredColumns | Reproduction,
) -> tuple[str, list[Section]]:
    """Return the usual title of a result's report, and its sections."""
    from pyvarbridge.report.sections import analysis, columns, papers

    if isinstance(result, Analysis):
        return "VAR report", analysis.analysis_sections(result)
    if isinstance(result, FilteredColumns):
        return "Filter report", columns.sections(result)
    return "The papers' examples, recomputed", papers.sections(result)


def report_format(path: Path, *inputs: Path) -> str:
    """Check that a report can go to `path`, which is none of the `inputs`."""
    check_destination(path, *inputs)
    if path.suffix.lower() not in _FORMATS:
        raise DataError(
            f"Cannot tell a format from {path.name!r}. End it in .html, .md or .json."
        )
    return _FORMATS[path.suffix.lower()]
