"""What `UpdatedVAR` asks of a way of updating.

Two classes meet this protocol. `filters.updating.Updater` is the methods "state",
"joint" and "refit", and `filters.adaptive.learner.Learner` is the method "adaptive".
Each object holds only settings. What it has learned from the rows is a separate value,
its state, which it takes and returns but never changes. So a model can keep an earlier
state as a checkpoint, and run the later rows again after a revision.

Rows are arrays in the data's own units, with the exogenous series in the last columns.
"Levels" are the other series after any logs, and before any differences.
"""

from typing import Any, Protocol, TypeAlias, TypeVar

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Method
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Logs, Transform
from pyvarbridge.filters.tracker import Steps


class MethodState(Protocol):
    """What a method knows after some rows. Only that method looks further inside."""

    @property
    def rows(self) -> int:
        """How many rows have been absorbed, from the first row of the data on."""


State = TypeVar("State", bound=MethodState)


class UpdateMethod(Protocol[State]):
    """A way of absorbing rows, whose states are of the type `State`."""

    @property
    def method(self) -> Method:
        """The method's name."""

    @property
    def size(self) -> int:
        """The number of series, without the exogenous ones."""

    @property
    def lags(self) -> int:
        """The number of lags in the coefficients that `estimates` returns."""

    @property
    def lead(self) -> int:
        """How many first rows only serve as lags and differences."""

    @property
    def transform(self) -> Transform:
        """The logs and differences of each series."""

    @property
    def log(self) -> Logs:
        """Whether logs are taken: one answer for all series, or one for each."""

    @property
    def terms(self) -> Terms:
        """The constant, the trend and the seasons."""

    @property
    def noise(self) -> Array:
        """The covariance of the measurement noise."""

    def levels(self, rows: Array) -> Array:
        """Return the levels of `rows`."""

    def advance(self, state: State, rows: Array, /) -> tuple[State, Steps]:
        """Absorb `rows`. Return the new state, and each row's one-step forecast."""

    def look_ahead(self, state: State, exog: Array, /) -> Steps:
        """Forecast the levels of the next ``len(exog)`` rows."""

    def look_back(self, state: State, rows: Array, /) -> Steps:
        """Estimate each level of the next `rows` from all of them: a smoother."""

    def estimates(self, state: State, /) -> tuple[Array, Array]:
        """Return the coefficients, like ``vars::Bcoef``, and the shocks' covariance."""


#: Either class. Whoever holds one gives it only states that it has made itself.
AnyMethod: TypeAlias = UpdateMethod[Any]
