"""Results as plain data, and as strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.time.index import labels_of

#: What JSON can hold: a dict, a list, a text, a finite number, a bool or None.
JsonValue: TypeAlias = Any
#: A JSON object, such as a result's `to_dict()` or the contents of a model file.
Document: TypeAlias = dict[str, JsonValue]


def plain(value: object) -> JsonValue:
    """Reduce `value` to dicts, lists, strings, bools, None and finite numbers.

    A table becomes ``{"index", "columns", "data"}``, with `data` row by row. JSON has
    no NaN or infinity, so those become None.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, (str, bool, int)):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, pd.Index):
        return value.tolist() if value.dtype.kind in "iu" else labels_of(value)
    if isinstance(value, pd.DataFrame):
        table = {"index": value.index, "columns": value.columns, "data": value.values}
        return plain(table)
    if isinstance(value, np.ndarray):
        finite = value.dtype.kind == "f" and np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, (Mapping, pd.Series)):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return value.to_dict() if hasattr(value, "to_dict") else str(value)


def to_json(value: object) -> str:
    """Return `value` as one line of strict JSON."""
    return json.dumps(plain(value), allow_nan=False) + "\n"
