"""An index and its calendar as plain data, free of pandas' changing aliases."""

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.calendar import Calendar
from pyvarbridge.core.time.index import labels_of, weekmask_of
from pyvarbridge.core.time.zones import fixed_zone, named_in, zone_name, zone_with
from pyvarbridge.io.documents import Document


def encode_time(index: pd.Index, calendar: Calendar) -> Document:
    """Return the field ``time`` of a model file."""
    document: Document = {
        "name": None if index.name is None else str(index.name),
        "holidays": calendar.holidays,
    }
    if isinstance(index, pd.DatetimeIndex):
        return document | {
            "kind": "date",
            "labels": [date.isoformat() for date in index],
            "zone": None if index.tz is None else zone_name(index),
            "step": _encode_offset(calendar.step),
        }
    if isinstance(index, pd.PeriodIndex):
        return document | {
            "kind": "period",
            "labels": labels_of(index),
            "period": _encode_offset(index.freq),
            "step": calendar.step,
        }
    return document | {
        "kind": "number",
        "labels": index.tolist(),
        "step": calendar.step,
    }


def decode_time(document: Document) -> tuple[pd.Index, Calendar]:
    """Return the index and the calendar that `encode_time` wrote."""
    kind = document["kind"]
    labels = document["labels"]
    step = document["step"]
    if kind == "date":
        step = _decode_offset(step)
        dates = [pd.Timestamp(label) for label in labels]
        if document["zone"]:
            zone = named_in(document["zone"]) or _zone_of(dates)
            dates = [date.tz_convert(zone) for date in dates]
        index = pd.DatetimeIndex(dates)
    elif kind == "period":
        period = _decode_offset(document["period"])
        # A week is written as its first and its last day, with a slash between.
        firsts = [label.split("/")[0] for label in labels]
        index = pd.PeriodIndex([pd.Period(first, period) for first in firsts])
    else:
        index = pd.Index(labels, dtype="int64")
    return index.rename(document["name"]), Calendar(step, document["holidays"])


def _zone_of(dates: list[pd.Timestamp]) -> str:
    """Return a zone with the dates' offsets from UTC, where the file names none."""
    offsets = pd.TimedeltaIndex([date.utcoffset() for date in dates])
    instants = pd.DatetimeIndex([date.tz_convert("UTC") for date in dates])
    changing = zone_with(instants, offsets) if offsets.nunique() > 1 else None
    return changing or fixed_zone(offsets[-1])


def _encode_offset(offset: pd.offsets.BaseOffset) -> Document:
    """Write a frequency as its class and its settings, which pandas does not rename."""
    if isinstance(offset, pd.offsets.CustomBusinessDay):
        week = weekmask_of(offset)
        return {"offset": "CustomBusinessDay", "n": int(offset.n), "weekmask": week}
    # BusinessDay lists a zero timedelta among its settings.
    settings = {
        name: value for name, value in offset.kwds.items() if name != "offset" or value
    }
    if not all(isinstance(value, (int, type(None))) for value in settings.values()):
        raise DataError(
            f"A model cannot keep the frequency {offset!r}. Index the data by plain "
            "dates or periods."
        )
    return {"offset": type(offset).__name__, "n": int(offset.n), **settings}


def _decode_offset(document: Document) -> pd.offsets.BaseOffset:
    settings = dict(document)
    kind = getattr(pd.offsets, settings.pop("offset"))
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise ValueError(f"{kind.__name__} is not an offset")
    return kind(**settings)
