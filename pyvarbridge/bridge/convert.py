"""Plain data to and from R, through ``rpy2.rinterface`` and no converters.

rpy2's converters and its named-list access differ between versions; the few calls
used here do not. The caller holds R's lock.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any

import numpy as np

_lent: list[Any] = []


def to_r(value: Any) -> Any:
    """Convert None, a bool, text, numbers, or a list, dict or record of those.

    A tuple of numbers is a vector, and a function takes one. R's own objects pass.
    """
    from rpy2 import rinterface

    if isinstance(value, rinterface.Sexp):
        return value
    if value is None:
        return rinterface.NULL
    if isinstance(value, bool):
        return rinterface.BoolSexpVector([value])
    if isinstance(value, str):
        return rinterface.StrSexpVector([value])
    if callable(value) and not is_dataclass(value):
        return _callback(value)
    if is_dataclass(value):
        return to_r({one.name: getattr(value, one.name) for one in fields(value)})
    nested = isinstance(value, tuple) and not all(isinstance(x, Real) for x in value)
    if isinstance(value, list) or nested:
        return rinterface.ListSexpVector([to_r(item) for item in value])
    if isinstance(value, Mapping):
        named = to_r(list(value.values()))
        if value:
            named.do_slot_assign("names", rinterface.StrSexpVector(list(value)))
        return named
    array = np.asarray(value, dtype=np.float64)
    flat = array.flatten(order="F")
    doubles = rinterface.FloatSexpVector
    vector = doubles.from_memoryview(flat.data) if flat.size else doubles([])
    if array.ndim > 1:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(array.shape))
    return vector


def _callback(function: Any) -> Any:
    """An R function of one vector of doubles. `function` must not raise."""
    from rpy2 import rinterface

    _lent.append(rinterface.rternalize(lambda point: to_r(function(from_r(point)))))
    return _lent[-1]


@contextmanager
def lending_functions() -> Iterator[None]:
    """R holds only the address of a Python function: keep each until the call ends."""
    before = len(_lent)
    try:
        yield
    finally:
        del _lent[before:]


def from_r(value: Any) -> Any:
    """Convert what ``plain`` in r/session.R returns.

    Doubles become an array, also when there is one; strings become a list.
    """
    from rpy2 import rinterface

    if value.typeof == rinterface.RTYPES.REALSXP:
        # The view is of R's own memory, which R may free.
        array = np.array(value.memoryview(), order="C") if len(value) else np.empty(0)
        # R's NA is a signalling NaN, and arithmetic on that makes numpy warn.
        array[np.isnan(array)] = np.nan
        return array
    if value.typeof == rinterface.RTYPES.STRSXP:
        return [str(item) for item in value]
    items = [from_r(item) for item in value]
    if "names" in tuple(value.list_attrs()):
        return dict(zip(value.do_slot("names"), items))
    return items
