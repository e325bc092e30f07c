"""Calls into r/interop/."""

from pathlib import Path
from typing import Any

from pyvarbridge.bridge.convert import serialized
from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.records import FilterSpec, VARSpec
from pyvarbridge.core.text import quoted


def read_object(path: Path, name: str | None = None) -> dict[str, Any]:
    """``readRDS``, as plain data whose "kind" is "table" or a model's class.

    Of a workspace it takes the object `name`, or else the only table.
    """
    found = call("read_object", path=str(path.absolute()), name=name)
    if found["kind"] == ["choice"]:
        which = f"Choose {quoted(found['names'], 'or')} with --sheet."
        raise DataError(
            f"{path.name!r} holds no {'one table' if name is None else repr(name)}. "
            + (which if found["names"] else "Save a data frame, a matrix or a ts.")
        )
    if found["kind"] == ["unreadable"]:
        raise DataError(
            f"R cannot read {str(path)!r}: {found['why'][0]}. Give a file that "
            "saveRDS() or save() wrote."
        )
    return _accepted(found)


def describe(value: Any) -> dict[str, Any]:
    """The same for a live rpy2 object."""
    if not any(kind.__module__.startswith("rpy2.") for kind in type(value).__mro__):
        raise DataError(f"from_r takes an rpy2 object, not a {type(value).__name__}.")
    return _accepted(call("describe_serialized", raw=serialized(value)))


def write_fit(spec: VARSpec, names: list[str], calendar: Any, path: Path) -> list[str]:
    """Save a ``varest`` or a ``vec2var``, and return the names that it has in R."""
    return call(
        "write_fit",
        spec=spec,
        names=names,
        calendar=calendar,
        path=str(path.absolute()),
    )


def write_dlm(spec: FilterSpec, path: Path) -> None:
    call("write_dlm", spec=spec, path=str(path.absolute()))


def _accepted(found: dict[str, Any]) -> dict[str, Any]:
    if found["kind"] == ["refused"]:
        raise DataError(
            f"pyvarbridge cannot represent {found['why'][0]}. It takes a varest, "
            "svarest, ca.jo, vec2var, svecest, dlm, ts, zoo, xts, matrix or data.frame."
        )
    return found | {"kind": found["kind"][0]}
