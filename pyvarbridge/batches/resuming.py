"""One group's task, and the files by which a later run knows that it is done."""

import hashlib
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pyvarbridge.core.version import __version__
from pyvarbridge.io.documents import to_json
from pyvarbridge.io.files import write_atomically

SUMMARY_COLUMNS = (
    "group status check rows diff lags largest_root cautions message report transform"
).split()


@dataclass(frozen=True)
class Task:
    name: str
    rows: pd.DataFrame
    reading: dict[str, Any]
    options: dict[str, Any]
    format: str

    @property
    def stem(self) -> str:
        """A file name that is safe everywhere, and differs for every group."""
        words = re.sub(r"[^a-z0-9]+", "-", self.name.lower()).strip("-")[:40]
        return f"{words or 'group'}-{_digest(self.name)[:10]}"

    def files(self, folder: Path) -> tuple[Path, Path]:
        """The report, and the record of how it was made."""
        ending = "html" if self.format == "html" else "numbers.json"
        return (
            folder / "reports" / f"{self.stem}.{ending}",
            folder / "reports" / f"{self.stem}.json",
        )

    @property
    def fingerprint(self) -> str:
        return _digest(
            to_json([__version__, self.rows, self.reading, self.options, self.format])
        )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()


def kept_row(task: Task, folder: Path) -> dict[str, Any] | None:
    """Return the last run's result, if it still holds."""
    page, record = task.files(folder)
    try:
        saved = json.loads(record.read_bytes())
        return (
            saved["row"]
            if saved["fingerprint"] == task.fingerprint and page.exists()
            else None
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


def store_row(task: Task, folder: Path, row: dict[str, Any], page: str | None) -> Any:
    path, record = task.files(folder)
    row = dict.fromkeys(SUMMARY_COLUMNS) | row | {"group": task.name}
    record.unlink(missing_ok=True)
    for form in ("html", "json"):  # An older report of this group would now be wrong.
        if page is None or form != task.format:
            replace(task, format=form).files(folder)[0].unlink(missing_ok=True)
    if page is None:
        return row
    row["report"] = f"reports/{path.name}"
    write_atomically(path, page)
    write_atomically(
        record,
        to_json({"fingerprint": task.fingerprint, "row": row}),
    )
    return row
