"""The path that a conditional forecast is given.

The path is treated as future rows in which only some cells have a value. The forecast
is then each method's estimate of the other cells, as for a nowcast.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.calendar import match_calendar
from pyvarbridge.core.time.index import is_timed, label_at
from pyvarbridge.core.transforms import Logs
from pyvarbridge.models.base.sample import check_positive


def given_path(
    given: TableLike, index: pd.Index, names: Sequence[Hashable], log: Logs
) -> Array:
    """Return the path as (steps, k) in the data's own units, with NaN where it is free.

    `index` has the times of the forecast, and `names` the model's series.
    """
    cells = len(index) * len(names)
    check_limit("cells in a conditional forecast", cells, "Ask for fewer steps.")
    frame = _as_frame(given, names)
    texts = [str(name) for name in names]
    unknown = [name for name in frame.columns if str(name) not in texts]
    if unknown:
        raise DataError(
            f"given has {quoted(unknown)}, and the series are {quoted(names)}. Correct "
            "the name."
        )

    steps = _steps_of_rows(frame.index, index)
    is_inside = steps >= 0
    has_value = frame.notna().any(axis=1).to_numpy()
    outside = int(np.sum(has_value & ~is_inside))
    if outside:
        raise DataError(
            f"given has values for {counted(outside, 'row')} outside the forecast, "
            f"{label_at(index, 0)} to {label_at(index, -1)}. Ask for more steps, or "
            "leave them out."
        )

    path = np.full((len(index), len(names)), np.nan)
    columns = np.array([texts.index(str(name)) for name in frame.columns])
    path[np.ix_(steps[is_inside], columns)] = frame.to_numpy()[is_inside]
    remedy = "The model takes this series in logs, so give it a path above zero."
    check_positive(pd.DataFrame(path, index, texts), log, remedy)
    return path


def _as_frame(given: TableLike, names: Sequence[Hashable]) -> pd.DataFrame:
    """Check a table with names, or a dict whose lists may differ in length."""
    table = as_pandas(given)
    if isinstance(table, Mapping):
        columns = {}
        for name, cells in table.items():
            if not isinstance(cells, pd.Series):
                cells = pd.Series(np.ravel(cells), dtype=object)
            columns[name] = cells
        table = pd.DataFrame(columns)
    if not isinstance(table, (pd.DataFrame, pd.Series)):
        raise DataError(
            f"given must name its series, as in {{{names[0]!r}: [1.5, 2]}}."
        )
    return as_table(table, keep=list(names), regular=False).frame


def _steps_of_rows(given: pd.Index, forecast: pd.Index) -> np.ndarray:
    """Return each given row's step, or -1. Undated rows begin at the first step."""
    if is_timed(given) and is_timed(forecast):
        return forecast.get_indexer(match_calendar(forecast, given))
    steps = np.arange(len(given))
    return np.where(steps < len(forecast), steps, -1)
