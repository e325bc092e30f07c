"""The options of `read_table` that say how cells become series."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pyvarbridge.core.inputs import Names, TimeLike
from pyvarbridge.core.options import DateOrder, Frequency

#: Numbers or words that mark a missing value. The word "none" keeps every number.
MissingOption: TypeAlias = float | str | Sequence[float | str] | None


@dataclass(frozen=True)
class ShapeOptions:
    """Each field is the option of `read_table` that has its name."""

    dates: DateOrder | None = None
    frequency: Frequency | None = None
    series: str | Sequence[str] | None = None
    values: str | Sequence[str] | None = None
    missing: MissingOption = None
    start: TimeLike | None = None
    end: TimeLike | None = None


def as_list(option: Names | None) -> list[Hashable]:
    """Return an option that takes one item or several as a list."""
    if option is None:
        return []
    if isinstance(option, Iterable) and not np.isscalar(option):
        return list(option)
    return [option]
