"""The data that a kept mixed-frequency model holds, and their form in its file."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.tables import as_table, labels_for
from pyvarbridge.core.time.index import is_dated
from pyvarbridge.io.documents import Document, plain
from pyvarbridge.models.nowcast.frequencies import (
    TablesLike,
    join_tables,
    months_of,
    rows_per_year,
    separate_tables,
)


@dataclass(frozen=True, eq=False)
class Holdings:
    """The joined `table`, and the `days` of the series that it has as monthly means.

    A release may bring only the last days of a month, so its earlier days are kept.
    """

    table: pd.DataFrame
    days: pd.DataFrame

    @classmethod
    def of(cls, tables: TablesLike) -> "Holdings":
        """Join the tables that a model begins with."""
        frames = checked_frames(tables)
        faster = [
            by_day(frame[[name]])
            for frame in frames
            for name in frame
            if _is_faster_than_months(frame[name])
        ]
        table = join_tables(frames)
        table.attrs.pop("notes")  # They are about these files, and would go stale.
        days = pd.DataFrame(index=pd.DatetimeIndex([]))
        if faster:
            days = pd.concat(faster, axis=1, sort=True)
        return cls(table, days)

    def encode(self) -> Document:
        """Return the fields of a model file."""
        table = self.table
        return plain(
            {
                "columns": _plain_names(table.columns),
                "per_year": rows_per_year(table.index),
                "start": str(table.index[0]),
                "values": table.to_numpy(),
                "file_transforms": table.attrs.get("transforms", {}),
                "days": {
                    "columns": _plain_names(self.days.columns),
                    "labels": [day.isoformat() for day in self.days.index],
                    "values": self.days.to_numpy(dtype=np.float64),
                },
            }
        )

    @classmethod
    def decode(cls, document: Document) -> "Holdings":
        """Read the fields of a model file. pandas refuses a wrong shape."""
        values = np.array(document["values"], dtype=np.float64)
        frequency = {12: "M", 4: "Q"}[document["per_year"]]
        index = pd.period_range(document["start"], periods=len(values), freq=frequency)
        table = pd.DataFrame(values, index, labels_for(document["columns"]))
        if document["file_transforms"]:
            table.attrs["transforms"] = dict(document["file_transforms"])
        saved = document["days"]
        shape = len(saved["labels"]), len(saved["columns"])
        days = pd.DataFrame(
            np.array(saved["values"], dtype=np.float64).reshape(shape),
            pd.DatetimeIndex([pd.Timestamp(label) for label in saved["labels"]]),
            labels_for(saved["columns"]),
        )
        return cls(table, days)


def checked_frames(
    tables: TablesLike, names: Sequence[Hashable] = ()
) -> list[pd.DataFrame]:
    """Return each table as numbers by time. None of `names` is taken for the time."""
    frames = []
    for part in separate_tables(tables):
        table = as_table(part, regular=False, keep=names)
        frame = table.frame
        frame.attrs = {**getattr(part, "attrs", {}), "notes": table.notes}
        frames.append(frame)
    return frames


def by_day(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have a value, by plain dates. A week is its last day."""
    index = frame.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end").floor("s")
    days = pd.DataFrame(frame.to_numpy(), index.tz_localize(None), frame.columns)
    return days.dropna(how="all").groupby(level=0).mean()


def _is_faster_than_months(series: pd.Series) -> bool:
    index = series.dropna().index
    return is_dated(index) and bool((np.diff(months_of(index)) == 0).any())


def _plain_names(names: pd.Index) -> list[int | str]:
    return [name if isinstance(name, int) else str(name) for name in names]
