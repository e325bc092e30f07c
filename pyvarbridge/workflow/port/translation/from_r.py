"""R's values as the Python values that a translated program has for them."""

import numpy as np
import pandas as pd

from pyvarbridge.models.interop.from_r import state_space_of
from pyvarbridge.workflow.port.recording.values import RValue
from pyvarbridge.workflow.port.translation.helpers.series import regular_times
from pyvarbridge.workflow.port.translation.terms import Form, Value

# The dates of pandas 1 end about so far from 1970. Others stay numbers.
_MOST_SECONDS = 9e9


def form_of(value: RValue) -> Form:
    """Return the form of `python_value(value)`."""
    if value.inherits("data.frame"):
        return Form("tibble" if value.inherits("tbl_df") else "frame")
    if value.is_list:
        names = value.names or map(str, range(len(value.parts[:50])))
        traits = (
            {}
            if value.inherits("list") or not value.classes
            else {"class": value.classes[0]}
        )
        return Form("list", traits, {x: form_of(part) for x, part in zip(names, value)})
    for kind in ("xts", "zoo", "ts", "matrix"):
        if value.inherits(kind):
            return Form(kind)
    return Form()


def is_complete(value: RValue) -> bool:
    """Tell whether the value itself was recorded, and not only its class."""
    return value.type not in ("opaque", "picture")


def python_value(value: RValue) -> Value:
    """Convert a value. A model becomes a dictionary of its recorded parts."""
    if not value or not is_complete(value):
        return None
    if value.inherits("data.frame"):
        columns = {n: _column(part) for n, part in enumerate(value)}
        table = pd.DataFrame(columns).set_axis(value.names, axis=1)
        return table.set_axis(value.rows.texts) if value.rows else table
    if value.is_list:
        parts = [python_value(part) for part in value]
        is_named = value.names and len(set(value.names)) == len(parts)
        return dict(zip(value.names, parts)) if is_named else parts
    return _labelled(value, cells_of(value))


def python_model(value: RValue) -> Value:
    """Convert one of dlm's models."""
    numbers = {name: part.numbers for name, part in zip(value.names, value)}
    return state_space_of({name: x for name, x in numbers.items() if x.size})


def cells_of(value: RValue) -> Value:
    """Return the cells as an array, or as a Series if they are dates or a factor."""
    if value.type == "factor":
        return pd.Series(pd.Categorical(value.texts, value.levels))
    if value.is_text:
        texts = np.array(
            [np.nan if x is None else x for x in value.texts], dtype=object
        )
        return texts.reshape(value.shape or -1, order="F")
    numbers = value.numbers
    if value.type == "complex":
        return np.array([1, 1j]) @ numbers.reshape(2, -1)
    if value.inherits("Date", "POSIXct"):
        seconds = numbers.ravel() * (86400 if value.inherits("Date") else 1)
        if np.nanmax(np.abs(seconds), initial=0) < _MOST_SECONDS:
            return pd.Series(pd.to_datetime(seconds, unit="s"))
    if (
        value.inherits("yearmon", "yearqtr")
        and ((numbers > 1700) & (numbers < 2200)).all()
    ):
        months = np.round(numbers.ravel() * 12).astype(int)
        times = pd.to_datetime(
            {"year": months // 12, "month": months % 12 + 1, "day": 1}
        )
        return times.dt.to_period("M" if value.inherits("yearmon") else "Q")
    if value.type in ("logical", "integer") and not np.isnan(numbers).any():
        return numbers.astype(bool if value.type == "logical" else int)
    return numbers.copy()


def _column(value: RValue) -> Value:
    if value.is_list or not is_complete(value):
        return pd.Series([python_value(part) for part in value], dtype=object)
    cells = cells_of(value)
    if np.ndim(cells) == 2:
        return pd.Series(cells[:, 0] if cells.shape[1] == 1 else cells.tolist())
    return pd.Series(cells)


def _labelled(value: RValue, cells: Value) -> Value:
    index = None
    if value.calendar:
        start, _, frequency = value.calendar
        index = regular_times(start, len(cells), frequency)
    elif value.rows:
        index = pd.Index(cells_of(value.rows))
    if np.ndim(cells) == 2 and (value.names or index is not None):
        return pd.DataFrame(cells, index, value.names or None)
    if np.ndim(cells) != 1:
        return cells
    if index is None and len(cells) == 1:
        return pd.Series(cells).tolist()[0]
    if index is None and value.names:
        index = pd.Index(value.names)
    return cells if index is None else pd.Series(cells).set_axis(index)
