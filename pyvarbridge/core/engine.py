"""What an engine computes. The R engine and the native one each do all of it."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import (
    FilterPath,
    FilterSpec,
    ForecastPath,
    ForecastSpec,
    Optimum,
    OrderCriteria,
    Partition,
    ResponseSpec,
    SmoothedPath,
    Statistic,
    UnitRootStatistic,
    VAREstimate,
    VarianceSearch,
    VARSpec,
)
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform


class Engine(Protocol):
    """A module of functions from checked records to records."""

    NAME: str

    def transform(self, values: Array, transform: Transform) -> Array:
        """Take logs and differences."""

    def adf(
        self, series: Array, terms: Terms, lags: int, criterion: str | None
    ) -> UnitRootStatistic:
        """Test with `lags` lags, or with the best of 1 to `lags` by `criterion`."""

    def kpss(self, series: Array, terms: Terms, lags: int) -> UnitRootStatistic:
        """Test for stationarity, with a Bartlett window of `lags`."""

    def phillips_perron(
        self, series: Array, terms: Terms, lags: int
    ) -> UnitRootStatistic:
        """The Z-tau test, with a Bartlett window of `lags`."""

    def select_order(self, spec: VARSpec) -> OrderCriteria:
        """Compare lags 1 to ``spec.lags`` on the rows that the longest leaves."""

    def estimate(self, spec: VARSpec) -> VAREstimate:
        """Fit by least squares."""

    def forecast(self, spec: VARSpec, request: ForecastSpec) -> ForecastPath:
        """Forecast from the end of the sample."""

    def irf(self, spec: VARSpec, request: ResponseSpec) -> Array:
        """Impulse responses, as (steps + 1, response, impulse)."""

    def bootstrap_irf(
        self, spec: VARSpec, request: ResponseSpec, runs: int, seed: int
    ) -> Iterator[Array]:
        """Responses of fits to resampled residuals, in short batches."""

    def fevd(self, spec: VARSpec, steps: int) -> Array:
        """Shares of forecast-error variance, as (steps, response, impulse)."""

    def granger(self, spec: VARSpec, groups: Sequence[Partition]) -> list[Statistic]:
        """F-test that the lags of each cause are absent from its effects' equations."""

    def instantaneous(
        self, spec: VARSpec, causes: Sequence[tuple[int, ...]]
    ) -> list[Statistic]:
        """Wald-test that each cause's errors are uncorrelated with all the others."""

    def normality(self, spec: VARSpec) -> Statistic:
        """The multivariate Jarque-Bera test."""

    def serial(self, spec: VARSpec, method: str, lags: int) -> Statistic:
        """A test of residual autocorrelation, one of ``SERIAL_METHODS``."""

    def arch(self, spec: VARSpec, lags: int) -> Statistic:
        """The multivariate ARCH-LM test."""

    def filter_var(
        self, spec: FilterSpec, observed: Array, recursion: str
    ) -> FilterPath:
        """Run the updated VAR over `observed`, where NaN is a missing value."""

    def smooth(self, spec: FilterSpec, observed: Array) -> SmoothedPath:
        """Filter and smooth a model of one lag."""

    def forecast_states(
        self, spec: FilterSpec, observed: Array, steps: int
    ) -> tuple[Array, Array]:
        """The state's means and covariances for `steps` rows after `observed`."""

    def estimate_variances(
        self, spec: FilterSpec, observed: Array, search: VarianceSearch
    ) -> Optimum:
        """Maximise the likelihood of a model of one lag."""
