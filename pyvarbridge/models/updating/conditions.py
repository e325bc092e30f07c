"""The path that a conditional forecast is given."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.foreign.tables import as_pandas
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.calendar import match_calendar
from pyvarbridge.core.time.index import is_timed, label_at
from pyvarbridge.models.base.sample import check_positive


def given_path(
    given: Any, index: pd.Index, names: Sequence[Hashable], log: Any
) -> Array:
    """Return (steps, k) in the data's own units, with NaN where a value is free."""
    check_limit(
        "cells in a conditional forecast",
        len(index) * len(names),
        "Ask for fewer steps.",
    )
    given = as_pandas(given)
    if isinstance(given, Mapping):  # Its lists may differ in length.
        given = pd.DataFrame(
            {
                k: x
                if isinstance(x, pd.Series)
                else pd.Series(np.ravel(x), dtype=object)
                for k, x in given.items()
            }
        )
    if not isinstance(given, (pd.DataFrame, pd.Series)):
        raise DataError(
            f"given must name its series, as in {{{names[0]!r}: [1.5, 2]}}."
        )
    by_text = {str(name): name for name in names}
    frame = as_table(given, keep=list(names), regular=False).frame
    if unknown := [name for name in frame.columns if str(name) not in by_text]:
        raise DataError(
            f"given has {quoted(unknown)}, and the series are {quoted(names)}. Correct "
            "the name."
        )
    if is_timed(frame.index) and is_timed(index):
        frame = frame.set_axis(match_calendar(index, frame.index))
        places = index.get_indexer(frame.index)
    else:
        places = np.where(np.arange(len(frame)) < len(index), np.arange(len(frame)), -1)
    if (outside := (places < 0) & frame.notna().any(axis=1).to_numpy()).any():
        raise DataError(
            f"given has values for {counted(int(outside.sum()), 'row')} outside the "
            "forecast, "
            f"{label_at(index, 0)} to {label_at(index, -1)}. Ask for more steps, or "
            "leave them out."
        )
    path = np.full((len(index), len(names)), np.nan)
    columns = [list(by_text).index(str(name)) for name in frame.columns]
    path[np.ix_(places[places >= 0], columns)] = frame.to_numpy()[places >= 0]
    remedy = "The model takes this series in logs, so give it a path above zero."
    check_positive(pd.DataFrame(path, index, list(by_text)), log, remedy)
    return path
