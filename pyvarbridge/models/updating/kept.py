"""The numbers of a kept model: a method, a checkpoint, and the rows after it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.models.updating.method import AnyMethod, MethodState
from pyvarbridge.models.updating.recent_rows import History, rows_to_last_value


@dataclass(frozen=True, eq=False)
class KeptModel:
    """A method, its state at a `checkpoint`, and the `history` of rows after that."""

    updater: AnyMethod
    checkpoint: MethodState
    history: History

    @cached_property
    def _replayed(self) -> tuple[MethodState, Steps]:
        return self.updater.advance(self.checkpoint, self.history.values)

    @property
    def final_state(self) -> MethodState:
        """The method's state after the recent rows."""
        return self._replayed[0]

    @property
    def one_step(self) -> Steps:
        """The forecast of each recent row, from the rows before it."""
        return self._replayed[1]

    @cached_property
    def innovations(self) -> Array:
        """The errors of those forecasts, in standard deviations."""
        return standardised_errors(self.updater, self.history.values, self.one_step)

    @cached_property
    def logged_columns(self) -> np.ndarray:
        """Marks the columns whose logs are taken. No exogenous series is among them."""
        marks = np.zeros(len(self.history.columns), dtype=bool)
        marks[: self.history.size] = self.updater.log
        return marks

    def with_tail(self, tail: int) -> "KeptModel":
        """Move the checkpoint up to `tail` rows before the last that has a value."""
        count = max(0, rows_to_last_value(self.history.series) - tail)
        retiring = self.history.values[:count]
        checkpoint = self.updater.advance(self.checkpoint, retiring)[0]
        return KeptModel(self.updater, checkpoint, self.history.retire(count))

    def smooth(self, rows: np.ndarray, columns: np.ndarray) -> tuple[Array, Array]:
        """Estimate the levels in some recent cells from all rows, the later ones too.

        `rows` must be in order. Return the estimates, and their standard deviations.
        """
        values = self.history.values
        first = rows[0] if len(rows) else len(values)
        before = self.updater.advance(self.checkpoint, values[:first])[0]
        found = self.updater.look_back(before, values[first:])
        cells = rows - first, columns
        return found.expected[cells], found.deviation[cells]


def standardised_errors(updater: AnyMethod, rows: Array, steps: Steps) -> Array:
    """Return the errors of the forecasts `steps` of `rows`, in standard deviations."""
    with np.errstate(all="ignore"):
        return (updater.levels(rows) - steps.expected) / steps.deviation
