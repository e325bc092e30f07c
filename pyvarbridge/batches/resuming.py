"""A group's report, and the record by which a later run knows that it is up to date."""

import hashlib
import json
import re
from dataclasses import asdict, replace
from pathlib import Path

from pyvarbridge.batches.tasks import (
    REPORT_FORMATS,
    Outcome,
    ReportFormat,
    SummaryRow,
    Task,
)
from pyvarbridge.core.version import __version__
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import write_atomically

#: The folder, within a batch's own, that holds the reports and their records.
REPORTS = "reports"


def stored_row(task: Task, folder: Path) -> SummaryRow | None:
    """Return the last run's result for a group, or None if it must be made again."""
    try:
        record = json.loads(_record_path(task, folder).read_bytes())
        has_report = _report_path(task, folder, task.settings.format).exists()
        if has_report and record["fingerprint"] == _fingerprint(task):
            return SummaryRow(**record["row"])
    except (OSError, ValueError, KeyError, TypeError):
        pass  # A record that is missing or damaged only costs the work again.
    return None


def store_outcome(task: Task, folder: Path, outcome: Outcome) -> SummaryRow:
    """Write a group's report and record, and return its row with the report's path."""
    record_path = _record_path(task, folder)
    record_path.unlink(missing_ok=True)
    # An older report of this group would now be wrong.
    for format in REPORT_FORMATS:
        if outcome.report is None or format != task.settings.format:
            _report_path(task, folder, format).unlink(missing_ok=True)
    if outcome.report is None:
        return outcome.row
    report_path = _report_path(task, folder, task.settings.format)
    row = replace(outcome.row, report=f"{REPORTS}/{report_path.name}")
    write_atomically(report_path, outcome.report)
    record = {"fingerprint": _fingerprint(task), "row": asdict(row)}
    write_atomically(record_path, to_json(record))
    return row


def _fingerprint(task: Task) -> str:
    """Return a hash of what a report rests on: the version, rows and settings."""
    settings = vars(task.settings) | {"shape": vars(task.settings.shape)}
    return _digest(to_json([__version__, task.rows, settings]))


def _report_path(task: Task, folder: Path, format: ReportFormat) -> Path:
    ending = "html" if format == "html" else "numbers.json"
    return folder / REPORTS / f"{_file_stem(task.name)}.{ending}"


def _record_path(task: Task, folder: Path) -> Path:
    return folder / REPORTS / f"{_file_stem(task.name)}.json"


def _file_stem(group: str) -> str:
    """Return a file name that is safe everywhere, and differs for every group."""
    words = re.sub(r"[^a-z0-9]+", "-", group.lower()).strip("-")[:40]
    return f"{words or 'group'}-{_digest(group)[:10]}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()
