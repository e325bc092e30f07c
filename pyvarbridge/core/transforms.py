"""Logs and differences, alike for every series or one transform for each."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import listed


@dataclass(frozen=True)
class Transform:
    """Take natural logs if `log`, then difference `diff` times.

    A tuple has an entry for each series, and stands only where they differ. Every
    series loses as many first rows as the one that is differenced most.
    """

    log: bool | tuple[bool, ...] = False
    diff: int | tuple[int, ...] = 0

    @classmethod
    def joined(cls, each: Iterable["Transform"]) -> "Transform":
        """From the transform of each series in turn."""
        columns: Any = zip(*((one.log, one.diff) for one in each))
        log, diff = (x if len(set(x)) > 1 else x[0] for x in columns)
        return cls(log, diff)

    def each(self, size: int) -> list["Transform"]:
        if isinstance(self.log, bool) and isinstance(self.diff, int):
            return [self] * size
        logs, diffs = (np.broadcast_to(x, size).tolist() for x in (self.log, self.diff))
        return [Transform(log, diff) for log, diff in zip(logs, diffs)]

    @property
    def mixed(self) -> bool:
        return isinstance(self.log, tuple) or isinstance(self.diff, tuple)

    @property
    def lost(self) -> int:
        return max(self.diff) if isinstance(self.diff, tuple) else self.diff

    @property
    def common_log(self) -> bool | None:
        return None if isinstance(self.log, tuple) else self.log

    @property
    def common_diff(self) -> int | None:
        return None if isinstance(self.diff, tuple) else self.diff

    def shifted(self, by: int, size: int) -> "Transform":
        """Difference each series `by` times more, and never fewer than none."""
        each = (Transform(one.log, max(0, one.lost + by)) for one in self.each(size))
        return Transform.joined(each)

    def apply(self, values: Array) -> Array:
        return differences(logged(values, self.log), self.diff)

    def undifference(self, future: Array, history: Array) -> Array:
        """Cumulate modelled values that follow `history`; logs stay logs."""
        for order in reversed(range(self.lost)):
            last = Transform(self.log, order).apply(history[-order - 1 :])
            undone = last + np.cumsum(future, axis=0)
            future = np.where(np.greater(self.diff, order), undone, future)
        return future

    def cumulate(self, responses: Array) -> Array:
        """Turn (steps, series, shock) of the modelled values into those of levels."""
        for order in range(self.lost):
            wanted = np.greater(self.diff, order).reshape(-1, 1)
            responses = np.where(wanted, np.cumsum(responses, axis=0), responses)
        return responses

    def words(self, names: Sequence[Hashable]) -> dict[Hashable, str]:
        """Each series' transform as `transform=` takes it."""
        return {name: one.word for name, one in zip(names, self.each(len(names)))}

    @property
    def word(self) -> str:
        """The option's word for the transform of one series."""
        diff = {0: "", 1: "diff"}.get(self.lost, f"diff{self.lost}")
        return "-".join(filter(None, ["log" if self.log else "", diff])) or "none"

    def describe(self, names: Sequence[Hashable] = ()) -> str:
        """Words that follow "in", with the series of each kind if `names` are given."""
        if self.mixed:
            kinds: dict[str, list[Hashable]] = {}
            for name, one in zip(names, self.each(len(names)) if names else ()):
                kinds.setdefault(one.describe(), []).append(name)
            parts = [f"{kind} ({listed(own, most=4)})" for kind, own in kinds.items()]
            return listed(parts) or "the modelled form"
        words = {0: "", 1: "first differences", 2: "second differences"}
        changes = words.get(self.lost, f"differences of order {self.diff}")
        if self.log:
            return f"{changes} of the logs" if changes else "logs"
        return changes or "levels"


def logged(values: Array, which: Any) -> Array:
    """Take logs of the series, along the last axis, that `which` marks."""
    return _where(np.log, values, which)


def unlogged(values: Array, which: Any) -> Array:
    return _where(np.exp, values, which)


def _where(function: Any, values: Array, which: Any) -> Array:
    if isinstance(which, bool) or np.ndim(which) == 0:
        return function(values) if which else values
    return np.where(which, function(np.where(which, values, 1.0)), values)


def differences(levels: Array, orders: int | tuple[int, ...]) -> Array:
    if not isinstance(orders, tuple):
        return np.diff(levels, n=orders, axis=0)
    most = max(orders)
    columns = [np.diff(one[most - n :], n) for one, n in zip(levels.T, orders)]
    return np.column_stack(columns)


def level_weights(orders: int | tuple[int, ...], back: int, size: int) -> Array:
    """(back, size): a level is its difference plus these times the levels before."""
    each = np.broadcast_to(orders, size).tolist()
    return np.array(
        [[-((-1.0) ** n) * math.comb(d, n) for d in each] for n in range(1, back + 1)]
    )


def transform_series(values: Array, transform: Transform) -> Array:
    """`Transform.apply`, as a function that either engine can run."""
    return transform.apply(values)
