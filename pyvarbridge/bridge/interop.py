"""Read and write R's own objects, through the functions in r/interop/."""

from pathlib import Path

from pyvarbridge.bridge.convert import serialized
from pyvarbridge.bridge.session import call
from pyvarbridge.bridge.wire import RList
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, VARSpec
from pyvarbridge.core.text import quoted


def read_object(path: Path, name: str | None = None) -> RList:
    """Read an R file as plain data, whose "kind" is "table" or a model's class.

    Of a workspace it takes the object `name`, or else the only table.
    """
    found = call("read_object", path=str(path.absolute()), name=name)
    if found["kind"] == ["choice"]:
        wanted = "one table" if name is None else repr(name)
        if found["names"]:
            remedy = f"Choose {quoted(found['names'], 'or')} with --sheet."
        else:
            remedy = "Save a data frame, a matrix or a ts."
        raise DataError(f"{path.name!r} holds no {wanted}. {remedy}")
    if found["kind"] == ["unreadable"]:
        raise DataError(
            f"R cannot read {str(path)!r}: {found['why'][0]}. Give a file that "
            "saveRDS() or save() wrote."
        )
    return _check_kind(found)


def describe(value: object) -> RList:
    """Return a live rpy2 object as the plain data that `read_object` gives."""
    if not any(kind.__module__.startswith("rpy2.") for kind in type(value).__mro__):
        raise DataError(f"from_r takes an rpy2 object, not a {type(value).__name__}.")
    return _check_kind(call("describe_serialized", raw=serialized(value)))


def write_fit(
    spec: VARSpec, names: list[str], calendar: Array, path: Path
) -> list[str]:
    """Save a ``varest`` or a ``vec2var``, and return the names that it has in R."""
    return call(
        "write_fit",
        spec=spec,
        names=names,
        calendar=calendar,
        path=str(path.absolute()),
    )


def write_dlm(spec: FilterSpec, path: Path) -> None:
    """Save a state-space model as a ``dlm``."""
    call("write_dlm", spec=spec, path=str(path.absolute()))


def _check_kind(found: RList) -> RList:
    """Refuse an object that has no counterpart here, or else unwrap its kind."""
    if found["kind"] == ["refused"]:
        raise DataError(
            f"pyvarbridge cannot represent {found['why'][0]}. It takes a varest, "
            "svarest, ca.jo, vec2var, svecest, dlm, ts, zoo, xts, matrix or data.frame."
        )
    return found | {"kind": found["kind"][0]}
