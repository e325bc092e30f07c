"""The three parts of a kept model, as they are held between updates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.models.updating.method import AnyMethod, MethodState
from pyvarbridge.models.updating.recent_rows import History, reported


@dataclass(frozen=True, eq=False)
class KeptModel:
    """A method, its state at a `checkpoint`, and the `history` of rows after that."""

    updater: AnyMethod
    checkpoint: MethodState
    history: History

    @cached_property
    def replayed(self) -> tuple[MethodState, Steps]:
        """The state after the recent rows, and their one-step forecasts."""
        return self.updater.advance(self.checkpoint, self.history.values)

    @cached_property
    def innovations(self) -> Array:
        """Each recent value's forecast error, in standard deviations."""
        return standardised_errors(self.updater, self.history.values, self.replayed[1])

    def with_tail(self, tail: int) -> "KeptModel":
        """Move the checkpoint up to `tail` rows before the last that has a value."""
        values = self.history.values
        count = max(0, reported(values[:, : self.history.size]) - tail)
        checkpoint = self.updater.advance(self.checkpoint, values[:count])[0]
        return KeptModel(self.updater, checkpoint, self.history.retire(count))


def standardised_errors(updater: AnyMethod, rows: Array, steps: Steps) -> Array:
    """Return the errors of the forecasts `steps` of `rows`, in standard deviations."""
    with np.errstate(all="ignore"):
        return (updater.levels(rows) - steps.expected) / steps.deviation
