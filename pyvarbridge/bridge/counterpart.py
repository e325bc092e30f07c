"""Call the R function that mirrors a native one.

It has the same name and the same arguments. A record goes to it as a named list, and
what comes back is read as the type that the native function returns.
"""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import ComplexArray

_hints = cache(get_type_hints)
_signature = cache(inspect.signature)


def counterpart(function: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
    given = _signature(function).bind(*arguments, **named).arguments
    return read_as(_hints(function)["return"], call(function.__name__, **given))


def read_as(kind: Any, value: Any) -> Any:
    """Give plain data from R, where even one number is an array, the type `kind`."""
    origin, parts = get_origin(kind), get_args(kind)
    if is_dataclass(kind):
        types = _hints(kind)
        own = [one.name for one in fields(kind) if not one.kw_only]  # R has no others.
        return kind(*(read_as(types[name], value[name]) for name in own))
    if origin is UnionType and parts[-1] is NoneType:
        return read_as(parts[0], value) if len(value) else None
    if origin is list or origin is tuple and parts[-1] is ...:
        return origin(read_as(parts[0], item) for item in value)
    if origin is tuple:
        return tuple(read_as(part, item) for part, item in zip(parts, value))
    if kind in (float, int, bool, str):
        return kind(np.asarray(value).item())
    if kind == ComplexArray:  # R sends the two parts as two columns.
        return value @ np.array([1, 1j])
    return value
