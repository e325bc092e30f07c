"""R's values, as r/port/values.R writes them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pyvarbridge.core.matrices import Array

#: One object of the recorder's JSON.
Entry: TypeAlias = dict[str, Any]


def as_text(data: bytes) -> str:
    """Decode UTF-8, or else the usual encoding of Windows."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def texts_of(entry: Entry, key: str) -> list[str]:
    """Return texts that travel in hexadecimal."""
    return [as_text(bytes.fromhex(one or "")) for one in entry.get(key, ())]


def text_of(entry: Entry, key: str) -> str:
    return next(iter(texts_of(entry, key)), "")


def count_of(entry: Entry, key: str) -> int:
    """Return a whole number or a truth value. In R, each is a vector of one."""
    return int(next(iter(entry.get(key, ())), 0))


@dataclass(frozen=True, eq=False)
class RValue:
    """A value of R's. NULL is false, and so is a part that a list does not have.

    Long vectors stay in the file `store`, and are read each time they are asked for.
    """

    entry: Entry = field(default_factory=dict)
    store: Path = Path()

    def __bool__(self) -> bool:
        return bool(self.entry)

    def __iter__(self) -> Iterator["RValue"]:
        return iter(self.parts)

    def __getitem__(self, name: str) -> "RValue":
        return dict(zip(self.names, self.parts)).get(name, RValue())

    @cached_property
    def classes(self) -> list[str]:
        return texts_of(self.entry, "classes")

    @property
    def type(self) -> str:
        """R's typeof, or "factor", "picture", "opaque" or "stack" (of matrices)."""
        return text_of(self.entry, "type")

    def inherits(self, *classes: str) -> bool:
        return any(name in self.classes for name in classes)

    @property
    def is_list(self) -> bool:
        return "parts" in self.entry or self.type == "stack"

    @property
    def is_text(self) -> bool:
        return "texts" in self.entry or "stored_texts" in self.entry

    @property
    def numbers(self) -> Array:
        """The cells in R's shape. A complex value has all its real parts first."""
        if "stored_numbers" in self.entry:
            cells = np.frombuffer(self._read("stored_numbers"))
        else:
            cells = np.array(self.entry.get("numbers", ()), dtype=float)
        if self.type == "complex":
            return cells
        return cells.reshape(self.shape or -1, order="F")

    @property
    def texts(self) -> list[str | None]:
        """The cells column by column, with None for NA."""
        if "stored_texts" in self.entry:
            cells = as_text(self._read("stored_texts")).split("\0")[:-1]
            return [None if cell == "\1" else cell for cell in cells]
        return [
            None if cell is None else as_text(bytes.fromhex(cell))
            for cell in self.entry.get("texts", ())
        ]

    @property
    def shape(self) -> tuple[int, ...]:
        """R's dim, which a plain vector does not have."""
        return tuple(map(int, self.entry.get("dim", ())))

    @cached_property
    def parts(self) -> list["RValue"]:
        if self.type == "stack":
            matrices = np.moveaxis(self.numbers, -1, 0)
            return [self.of_numbers(matrix) for matrix in matrices]
        return [RValue(part or {}, self.store) for part in self.entry.get("parts", ())]

    @property
    def names(self) -> list[str]:
        """The names of a vector or a list, or those of a matrix's columns."""
        return [name or "" for name in self._inner("names").texts]

    @property
    def levels(self) -> list[str]:
        return [level or "" for level in self._inner("levels").texts]

    @property
    def rows(self) -> "RValue":
        """The names of the rows, or the times of a zoo series."""
        return self._inner("rows")

    @property
    def calendar(self) -> tuple[float, ...]:
        """The start, the end and the frequency of a ts."""
        return tuple(self.entry.get("calendar", ()))

    @property
    def counts(self) -> tuple[float, ...]:
        """The numbers of parameters and of rows behind a log-likelihood."""
        return tuple(self.entry.get("counts", ()))

    @classmethod
    def of_numbers(cls, numbers: Array) -> "RValue":
        return cls({"numbers": numbers.ravel("F"), "dim": numbers.shape})

    def _inner(self, key: str) -> "RValue":
        return RValue(self.entry.get(key) or {}, self.store)

    def _read(self, key: str) -> bytes:
        start, size = map(int, self.entry[key])
        with open(self.store, "rb") as file:
            file.seek(start)
            return file.read(size)
