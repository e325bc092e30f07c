"""Plain data to and from R, through ``rpy2.rinterface`` and no converters.

rpy2's converters and its named-list access differ between versions; the few calls
used here do not.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pyvarbridge.bridge.wire import Callback, RValue

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp


def to_r(value: RValue, make_function: Callable[[Callback], "Sexp"]) -> "Sexp":
    """Convert what `wire.pack` gives. `make_function` gives R's side of a callback."""
    from rpy2 import rinterface

    if value is None:
        return rinterface.NULL
    if isinstance(value, bool):
        return rinterface.BoolSexpVector([value])
    if isinstance(value, str):
        return rinterface.StrSexpVector([value])
    if isinstance(value, bytes):
        return rinterface.ByteSexpVector.from_memoryview(memoryview(value))
    if isinstance(value, Callback):
        return make_function(value)
    if isinstance(value, list):
        return rinterface.ListSexpVector([to_r(item, make_function) for item in value])
    if isinstance(value, dict):
        named = to_r(list(value.values()), make_function)
        if value:
            named.do_slot_assign("names", rinterface.StrSexpVector(list(value)))
        return named
    flat = value.flatten(order="F")
    doubles = rinterface.FloatSexpVector
    vector = doubles.from_memoryview(flat.data) if flat.size else doubles([])
    if value.ndim > 1:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(value.shape))
    return vector


def serialized(value: "Sexp") -> bytes:
    """Return the bytes of an object in the R that the user started in this process."""
    from rpy2 import rinterface
    from rpy2.rinterface_lib import openrlib

    with openrlib.rlock:
        raw = rinterface.baseenv["serialize"](value, rinterface.NULL)
        return np.array(raw).tobytes()


def from_r(value: "Sexp") -> RValue:
    """Convert what ``plain`` in r/session.R returns.

    Doubles become an array, also when there is one; strings become a list.
    """
    from rpy2 import rinterface

    if value.typeof == rinterface.RTYPES.REALSXP:
        # Not by memoryview(): in rpy2 3.5.9, a few thousand calls of that crash Python.
        array = np.array(value, order="C") if len(value) else np.empty(0)
        # R's NA is a signalling NaN, and arithmetic on that makes numpy warn.
        array[np.isnan(array)] = np.nan
        return array
    if value.typeof == rinterface.RTYPES.STRSXP:
        return [str(item) for item in value]
    items = [from_r(item) for item in value]
    if "names" in tuple(value.list_attrs()):
        return dict(zip(value.do_slot("names"), items))
    return items
