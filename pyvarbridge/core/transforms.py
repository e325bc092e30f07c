"""Logs and differences, alike for every series or one transform for each."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import listed

#: Whether logs are taken: one value for all the series, or one for each.
Logs: TypeAlias = bool | tuple[bool, ...]
#: The number of differences: one value for all the series, or one for each.
Orders: TypeAlias = int | tuple[int, ...]


@dataclass(frozen=True)
class Transform:
    """Take natural logs if `log`, then difference `diff` times.

    Either is a tuple, with an entry for each series, only if the series differ. Every
    series loses as many first rows as the one that is differenced most.
    """

    log: Logs = False
    diff: Orders = 0

    @classmethod
    def joined(cls, each: Iterable["Transform"]) -> "Transform":
        """Combine the transforms of single series into one for the whole table."""
        transforms = list(each)
        logs = tuple(bool(one.log) for one in transforms)
        orders = tuple(one.lost for one in transforms)
        return cls(
            log=logs if len(set(logs)) > 1 else logs[0],
            diff=orders if len(set(orders)) > 1 else orders[0],
        )

    def each(self, size: int) -> list["Transform"]:
        """Return the transform of each of `size` series."""
        if isinstance(self.log, bool) and isinstance(self.diff, int):
            return [self for _ in range(size)]
        logs = np.broadcast_to(self.log, size).tolist()
        orders = np.broadcast_to(self.diff, size).tolist()
        return [Transform(log, order) for log, order in zip(logs, orders)]

    @property
    def mixed(self) -> bool:
        """Whether the series differ in their transforms."""
        return isinstance(self.log, tuple) or isinstance(self.diff, tuple)

    @property
    def lost(self) -> int:
        """The number of first rows that differencing costs: the highest order."""
        return max(self.diff) if isinstance(self.diff, tuple) else self.diff

    @property
    def common_log(self) -> bool | None:
        """Whether logs are taken, or None if only of some series."""
        return None if isinstance(self.log, tuple) else self.log

    @property
    def common_diff(self) -> int | None:
        """The number of differences, or None if the series differ in that."""
        return None if isinstance(self.diff, tuple) else self.diff

    def shifted(self, by: int, size: int) -> "Transform":
        """Return this with `by` more differences for each series, and at least 0."""
        each = (Transform(one.log, max(0, one.lost + by)) for one in self.each(size))
        return Transform.joined(each)

    def apply(self, values: Array) -> Array:
        """Return the modelled values, from series in their own units."""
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
        if self.lost == 0:
            return "log" if self.log else "none"
        diff = "diff" if self.lost == 1 else f"diff{self.lost}"
        return f"log-{diff}" if self.log else diff

    def describe(self, names: Sequence[Hashable] = ()) -> str:
        """Return words that can follow "in", such as "first differences".

        Where the series differ, each kind of transform is followed by its `names`.
        """
        if self.mixed:
            if not names:
                return "the modelled form"
            kinds: dict[str, list[Hashable]] = {}
            for name, one in zip(names, self.each(len(names))):
                kinds.setdefault(one.describe(), []).append(name)
            parts = [f"{kind} ({listed(own, most=4)})" for kind, own in kinds.items()]
            return listed(parts)
        words = {0: "", 1: "first differences", 2: "second differences"}
        changes = words.get(self.lost, f"differences of order {self.diff}")
        if self.log:
            return f"{changes} of the logs" if changes else "logs"
        return changes or "levels"


def logged(values: Array, which: Logs) -> Array:
    """Take logs of the series, along the last axis, that `which` marks."""
    return _on_marked_series(np.log, values, which)


def unlogged(values: Array, which: Logs) -> Array:
    """Undo `logged`."""
    return _on_marked_series(np.exp, values, which)


def _on_marked_series(
    function: Callable[[Array], Array], values: Array, which: Logs
) -> Array:
    if isinstance(which, bool) or np.ndim(which) == 0:
        return function(values) if which else values
    # The other series may hold values that have no logarithm, or that overflow.
    safe = np.where(which, values, 1.0)
    return np.where(which, function(safe), values)


def differences(levels: Array, orders: Orders) -> Array:
    """Difference each column, and keep the rows that all of them still have."""
    if not isinstance(orders, tuple):
        return np.diff(levels, n=orders, axis=0)
    most = max(orders)
    columns = [
        np.diff(series[most - order :], order)
        for series, order in zip(levels.T, orders)
    ]
    return np.column_stack(columns)


def level_weights(orders: Orders, back: int, size: int) -> Array:
    """Return the weights that undo differences, for lags 1 to `back` of each series.

    A level is its difference plus these (back, size) weights times the levels before.
    """
    each = np.broadcast_to(orders, size).tolist()
    weights = []
    for lag in range(1, back + 1):
        sign = 1.0 if lag % 2 else -1.0
        weights.append([sign * math.comb(order, lag) for order in each])
    return np.array(weights)


def transform_series(values: Array, transform: Transform) -> Array:
    """`Transform.apply`, as a function that either engine can run."""
    return transform.apply(values)
