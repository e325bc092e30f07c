"""Write an analysis to a file."""

import os
from pathlib import Path

from pyvarbridge.core.errors import DataError
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import check_destination, write_atomically
from pyvarbridge.workflow.analysis import Analysis

_FORMATS = {".html": "html", ".htm": "html", ".md": "markdown", ".json": "json"}


def write_report(
    analysis: Analysis, path: str | os.PathLike[str], *, title: str = "VAR report"
) -> Path:
    """Write `analysis` in the format that the file's ending names, and return `path`.

    ``.html`` is one self-contained file. ``.md`` is Markdown, with its figures in a
    folder beside it: ``report_files`` for ``report.md``. ``.json`` is the numbers.
    """
    if not isinstance(analysis, Analysis):
        raise DataError("write_report takes what analyze() returns.")
    path = Path(path)
    form = report_format(path)
    if form == "json":
        files = {path: to_json(analysis)}
    else:
        # These load matplotlib, which nothing else in a script may need.
        from pyvarbridge.report.render import html_page, markdown_files
        from pyvarbridge.report.sections import analysis_sections

        sections = analysis_sections(analysis)
        if form == "html":
            files = {path: html_page(title, sections)}
        else:
            files = markdown_files(title, sections, path)
    for file, text in files.items():
        write_atomically(file, text)
    return path


def report_format(path: Path, *inputs: Path) -> str:
    """Check that a report can go to `path`, which is none of the `inputs`."""
    check_destination(path, *inputs)
    if path.suffix.lower() not in _FORMATS:
        raise DataError(
            f"Cannot tell a format from {path.name!r}. End it in .html, .md or .json."
        )
    return _FORMATS[path.suffix.lower()]
