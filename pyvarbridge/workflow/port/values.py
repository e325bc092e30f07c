"""The recorder's log, as r/port/values.R and records.R write it."""

import errno
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyvarbridge.core.matrices import Array


@dataclass(frozen=True, eq=False)
class RValue:
    """A value of R's. NULL is false, and so is a part that a list does not have.

    `names` are those of a vector, a list or a model's series, or a matrix's columns.
    """

    classes: tuple[str, ...] = ()
    numbers: Array = field(default_factory=lambda: np.empty(0))
    texts: tuple[str, ...] = ()
    parts: tuple["RValue", ...] = ()
    names: tuple[str, ...] = ()
    calendar: tuple[float, ...] = ()
    rows: tuple[str, ...] = ()

    @classmethod
    def of(cls, found: dict[str, Any] | None) -> "RValue":
        found = {key: value for key, value in (found or {}).items() if value}
        numbers = np.array(found.get("numbers", ()), dtype=float)
        return cls(
            tuple(found.get("class", ())),
            numbers.reshape(found.get("dim", -1), order="F"),
            tuple(found.get("texts", ())),
            tuple(map(cls.of, found.get("parts", ()))),
            *(tuple(found.get(key, ())) for key in ("names", "calendar", "rows")),
        )

    def __bool__(self) -> bool:
        return bool(self.classes)

    def __iter__(self) -> Iterator["RValue"]:
        return iter(self.parts)

    def __getitem__(self, name: str) -> "RValue":
        return dict(zip(self.names, self.parts)).get(name, RValue())


@dataclass(frozen=True)
class Argument:
    """`origin` is the id of the call whose result this is, or whose `part`."""

    value: RValue = RValue()
    origin: int | None = None
    part: str = ""
    expression: str = ""


@dataclass(frozen=True)
class Build:
    """dlmMLE's function, and its models at the `first` parameters and at the `last`."""

    parameter: str
    body: dict[str, Any]
    constants: dict[str, Argument]
    first: RValue
    last: RValue


@dataclass(frozen=True)
class Record:
    """One line of the log. A call is the `nth` from its `site`, a place in the script.

    A call that is not `listed` was not made by the script: it rebuilds an argument.
    `fitted_by` is the dlmMLE call whose estimates the script was turning into a model.
    """

    kind: str
    id: int = 0
    name: str = ""
    file: str = ""
    line: int = 0
    text: str = ""
    target: str = ""
    via: str = ""
    listed: bool = False
    site: int | None = None
    nth: int = 1
    failed: bool = False
    lost: str = ""
    message: str = ""
    fitted_by: int | None = None
    arguments: dict[str, Argument] = field(default_factory=dict)
    result: RValue = RValue()
    build: Build | None = None
    repeated: RValue = RValue()
    repeated_how: str = ""
    inputs: tuple[str, ...] = ()


def read_log(path: Path, finished: bool = True) -> list[Record]:
    """Read the log of a script. If that `finished`, the log must be whole."""
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    try:
        entries = [_decoded(json.loads(line)) for line in lines]
    except ValueError:
        raise _lost(path) from None
    entries = [entry for entry in entries if entry["kind"] != ["fork"]] + [
        entry | {"entry": None} for entry in entries if entry["kind"] == ["fork"]
    ]
    numbers = [number[0] for entry in entries if (number := entry.pop("entry"))]
    ended = any(entry["kind"] == ["end"] for entry in entries)
    if numbers != list(range(1, len(numbers) + 1)) or finished and not ended:
        raise _lost(path)
    return list(map(_record, entries))


def _lost(path: Path) -> OSError:
    return OSError(
        errno.EIO,
        f"Part of the record of R's run was lost in {str(path.parents[1])!r}, so "
        "nothing was checked. Make room there, or set TMPDIR to another folder",
    )


def as_text(data: bytes) -> str:
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _decoded(value: Any) -> Any:
    if isinstance(value, str):
        return as_text(bytes.fromhex(value))
    if isinstance(value, dict):
        return {_decoded(key): _decoded(item) for key, item in value.items()}
    nested = isinstance(value, list) and value and not isinstance(value[0], float | int)
    return list(map(_decoded, value)) if nested else value


def _record(entry: dict[str, Any]) -> Record:
    build = entry.pop("build", None)
    return Record(
        arguments=_arguments(entry.pop("arguments", None)),
        result=RValue.of(entry.pop("result", None)),
        repeated=RValue.of(entry.pop("repeated", None)),
        inputs=tuple(entry.pop("inputs", None) or ()),
        build=build
        and Build(
            build["parameter"][0],
            build["body"],
            _arguments(build["constants"]),
            *(RValue.of(build[key]) for key in ("first", "last")),
        ),
        **_single({key: value for key, value in entry.items() if key != "vague"}),
    )


def _arguments(given: dict[str, Any] | None) -> dict[str, Argument]:
    return {
        name: Argument(RValue.of(one.pop("value")), **_single(one))
        for name, one in (given or {}).items()
    }


def _single(entry: dict[str, Any]) -> dict[str, Any]:
    """In R, one value is a vector of one."""
    return {key: value[0] for key, value in entry.items() if value}
