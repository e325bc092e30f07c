"""An index and its calendar as plain data, free of pandas' changing aliases."""

from typing import Any

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.time.calendar import Calendar
from pyvarbridge.core.time.index import labels_of, weekmask_of
from pyvarbridge.core.time.zones import fixed_zone, named_in, zone_name, zone_with


def encode_time(index: pd.Index, calendar: Calendar) -> dict[str, Any]:
    document = {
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
        period = {"labels": labels_of(index), "period": _encode_offset(index.freq)}
        return document | {"kind": "period", **period, "step": calendar.step}
    return document | {
        "kind": "number",
        "labels": index.tolist(),
        "step": calendar.step,
    }


def decode_time(document: dict[str, Any]) -> tuple[pd.Index, Calendar]:
    kind, labels, step = document["kind"], document["labels"], document["step"]
    if kind == "date":
        zone, step = document["zone"], _decode_offset(step)
        dates = [pd.Timestamp(label) for label in labels]
        zone = zone and (named_in(zone) or _zone_of(dates))
        index = pd.DatetimeIndex([d.tz_convert(zone) if zone else d for d in dates])
    elif kind == "period":
        period = _decode_offset(document["period"])
        index = pd.PeriodIndex([pd.Period(x.split("/")[0], period) for x in labels])
    else:
        index = pd.Index(labels, dtype="int64")
    return index.rename(document["name"]), Calendar(step, document["holidays"])


def _zone_of(dates: list[pd.Timestamp]) -> str:
    """An offset, or what an earlier release wrote for a zone without a name."""
    offsets = pd.TimedeltaIndex([date.utcoffset() for date in dates])
    instants = pd.DatetimeIndex([date.tz_convert("UTC") for date in dates])
    changing = zone_with(instants, offsets) if offsets.nunique() > 1 else None
    return changing or fixed_zone(offsets[-1])


def _encode_offset(offset: Any) -> dict[str, Any]:
    if isinstance(offset, pd.offsets.CustomBusinessDay):
        week = weekmask_of(offset)
        return {"offset": "CustomBusinessDay", "n": int(offset.n), "weekmask": week}
    # BusinessDay lists a zero timedelta among its settings.
    settings = {k: v for k, v in offset.kwds.items() if k != "offset" or v}
    if not all(isinstance(value, (int, type(None))) for value in settings.values()):
        raise DataError(
            f"A model cannot keep the frequency {offset!r}. Index the data by plain "
            "dates or periods."
        )
    return {"offset": type(offset).__name__, "n": int(offset.n), **settings}


def _decode_offset(document: dict[str, Any]) -> Any:
    settings = dict(document)
    kind = getattr(pd.offsets, settings.pop("offset"))
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise ValueError(f"{kind.__name__} is not an offset")
    return kind(**settings)
