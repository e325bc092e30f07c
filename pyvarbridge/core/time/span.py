"""Choose the rows between a start and an end that the user gave."""

import re

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TimeLike
from pyvarbridge.core.time.index import is_dated, labels_of
from pyvarbridge.core.time.labels import FORMS, parse_time


def between(
    index: pd.Index, start: TimeLike | None, end: TimeLike | None
) -> np.ndarray:
    """Mark the rows that reach into the span. An end of 2019 takes all of that year."""
    inside = np.ones(len(index), dtype=bool)
    if start is not None:
        earliest, _ = _read_bound("start", start, index)
        _, row_ends = _edges(index)
        inside &= row_ends >= earliest
    if end is not None:
        _, latest = _read_bound("end", end, index)
        row_starts, _ = _edges(index)
        inside &= row_starts <= latest
    if not inside.any():
        first, last = labels_of(index.sort_values()[[0, -1]])
        raise DataError(
            f"No row is within start and end. The rows run from {first} to {last}."
        )
    return inside


def _read_bound(
    option: str, label: TimeLike, index: pd.Index
) -> tuple[pd.Timestamp, pd.Timestamp] | tuple[int, int]:
    """Return the first and the last instant, or row number, that `label` covers."""
    text = str(label)
    bound = parse_time(pd.Series([text], name=option))
    if not is_dated(index):
        if re.fullmatch(r"-?\d+", text):
            return int(text), int(text)
        raise DataError(
            f"{option} must be a row's number, as these rows have no dates, and not "
            f"{text!r}."
        )
    if bound is None:
        raise DataError(f"{option} must be a time such as {FORMS}, and not {text!r}.")
    if isinstance(bound, pd.DatetimeIndex):
        if bound.tz and getattr(index, "tz", None):
            bound = bound.tz_convert(index.tz)
        bound = bound.tz_localize(None)
        if (bound == bound.normalize()).all():
            bound = bound.to_period("D")
    starts, ends = _edges(bound)
    return starts[0], ends[0]


def _edges(times: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Return where each entry starts and ends, on the local clock."""
    if isinstance(times, pd.PeriodIndex):
        return times.start_time, times.end_time
    if isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None)
    return times, times
