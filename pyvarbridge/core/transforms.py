"""Logs and differences."""

from dataclasses import dataclass

import numpy as np

from pyvarbridge.core.matrices import Array


@dataclass(frozen=True)
class Transform:
    """Take natural logs if `log`, then difference `diff` times."""

    log: bool = False
    diff: int = 0

    def apply(self, values: Array) -> Array:
        return np.diff(np.log(values) if self.log else values, n=self.diff, axis=0)

    def undifference(self, future: Array, history: Array) -> Array:
        """Cumulate modelled values that follow `history`; logs stay logs."""
        for order in reversed(range(self.diff)):
            last = Transform(self.log, order).apply(history[-order - 1 :])
            future = last + np.cumsum(future, axis=0)
        return future

    def describe(self) -> str:
        words = {0: "", 1: "first differences", 2: "second differences"}
        differences = words.get(self.diff, f"differences of order {self.diff}")
        if self.log:
            return f"{differences} of the logs" if differences else "logs"
        return differences or "levels"


def transform_series(values: Array, transform: Transform) -> Array:
    """`Transform.apply`, as a function that either engine can run."""
    return transform.apply(values)
