"""Call the R function that mirrors a native one.

It has the same name and the same arguments. A record, which is a dataclass or a named
tuple, goes to it as a named list. What comes back is read as the type that the native
function returns.
"""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import (
    Any,
    Literal,
    TypeAlias,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.bridge.wire import RValue
from pyvarbridge.core.matrices import ComplexArray

#: A type as a signature writes it, such as `float` or `list[Array] | None`.
Annotation: TypeAlias = Any
Returned = TypeVar("Returned")

_annotations_of = cache(get_type_hints)
_signature_of = cache(inspect.signature)


def counterpart(
    function: Callable[..., Returned], *arguments: object, **named: object
) -> Returned:
    """Run R's function of the same name as `function`, on the same arguments."""
    given = _signature_of(function).bind(*arguments, **named).arguments
    answer = call(function.__name__, **given)
    return read_as(_annotations_of(function)["return"], answer)


def read_as(kind: Annotation, value: RValue) -> RValue:
    """Give plain data from R, where even one number is an array, the type `kind`."""
    origin = get_origin(kind)
    parts = get_args(kind)
    if _is_record(kind):
        types = _annotations_of(kind)
        names = _fields_from_r(kind)
        return kind(*(read_as(types[name], value[name]) for name in names))
    if origin in (UnionType, Union):
        return _read_union(parts, value)
    if origin is Literal:
        return read_as(type(parts[0]), value)
    if origin is list or (origin is tuple and parts[-1] is ...):
        return origin(read_as(parts[0], item) for item in value)
    if origin is tuple:
        return tuple(read_as(part, item) for part, item in zip(parts, value))
    if kind in (float, int, bool, str):
        return kind(np.asarray(value).item())
    if kind == ComplexArray:  # R sends the two parts as two columns.
        return value @ np.array([1, 1j])
    return value


def _is_record(kind: Annotation) -> bool:
    return is_dataclass(kind) or hasattr(kind, "_fields")


def _fields_from_r(record: Annotation) -> list[str]:
    """Return the fields that R fills in: all except those that are keyword-only."""
    if is_dataclass(record):
        return [field.name for field in fields(record) if not field.kw_only]
    return list(record._fields)


def _read_union(alternatives: tuple[Annotation, ...], value: RValue) -> RValue:
    """Read `X | None`, where an empty value is None. Leave other unions unread."""
    if NoneType not in alternatives:
        return value
    if len(value) == 0:
        return None
    kinds = [kind for kind in alternatives if kind is not NoneType]
    return read_as(kinds[0], value)
