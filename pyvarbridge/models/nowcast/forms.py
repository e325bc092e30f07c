"""How each series enters the model: its frequency, logs, differences and seasons."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Aggregation
from pyvarbridge.core.transforms import Transform
from pyvarbridge.native.unitroot.seasons import season_test

#: The name of a period, by its number of months.
PERIOD_WORDS = {1: "month", 3: "quarter", 6: "half-year", 12: "year"}
# No percentage that is usually modelled exceeds this.
_LARGEST_RATE = 100
# Mean growth this many standard errors above zero is steady.
_STEADY_GROWTH = 4.0
# A series whose logs often change by more than this comes too near zero for logs.
_WILD_LOG_CHANGE = 1.0
# A series is differenced if it is this correlated with itself a quarter earlier.
_PERSISTENT_AMOUNT = 0.5
_PERSISTENT_RATE = 0.8
# A monthly series in levels, such as a survey, enters with its changes too.
_PERSISTENT_INDICATOR = 0.95
_SEASON_LEVEL = 0.001
# The weight of a season's value falls by this factor for each year of distance.
_SEASON_MEMORY = 0.85
# The same for the mean.
_MEAN_MEMORY = 0.96
#: A value further from the usual than this many deviations is an outlier.
OUTLIER = 4.0


@dataclass(frozen=True)
class SeriesForm:
    """One series of a table that has `per_year` rows in a year.

    Its period has `spacing` rows. A period ends in the rows whose ordinal leaves the
    remainder `phase`, and `aggregation` says how it is made from its rows.
    """

    name: Hashable
    per_year: int
    spacing: int
    phase: int
    aggregation: Aggregation
    log: bool
    differenced: bool

    @property
    def months(self) -> int:
        """The number of months in one of its periods."""
        return self.spacing * 12 // self.per_year

    @property
    def span(self) -> int:
        """The number of rows that a published value is the mean of."""
        return 1 if self.aggregation == "last" else self.spacing

    @property
    def weights(self) -> Array:
        """The weights of the rows' modelled values in a period's, newest first.

        For the growth of a quarter's mean they are 1, 2, 3, 2, 1 over 3 (Mariano and
        Murasawa 2003).
        """
        mean = np.full(self.span, 1 / self.span)
        return np.convolve(mean, np.ones(self.spacing)) if self.differenced else mean

    def ends(self, index: pd.PeriodIndex) -> np.ndarray:
        """Return the positions of the rows in which a period ends."""
        return np.flatnonzero(index.asi8 % self.spacing == self.phase)

    def period_of(self, row: pd.Period) -> pd.Period:
        """Return the series' own period that holds a row of the table.

        pandas has no half-years, so one of those is named by its last row.
        """
        last = row + (self.phase - row.ordinal) % self.spacing
        if self.spacing == 1 or self.months == 6:
            return last
        if self.months == 3:
            return last.asfreq("Q")
        return last.asfreq(pd.offsets.YearEnd(month=last.asfreq("M").month))

    def periods_of(self, rows: pd.PeriodIndex) -> pd.PeriodIndex:
        """Return the series' own periods that end in these rows of the table."""
        return rows.asfreq(self.period_of(rows[0]).freq)


@dataclass(frozen=True, eq=False)
class Standardized:
    """A series at its own frequency, after logs, split into the usual and the rest.

    The series is `baseline` plus `scale` times a standardized level. `values` has that
    level, or its changes if the series is differenced. `baseline` runs a year further,
    and grows by `drift` in each period on average.
    """

    values: Array
    baseline: Array
    drift: float
    scale: float
    seasonal: bool


def choose_transform(values: Array, months: int) -> Transform:
    """Choose logs and a difference for a series whose periods have `months` months.

    A unit-root test has little power on a few years of quarters, and takes no gaps.
    What matters for a nowcast is only whether the series is persistent.
    """
    may_log = _has_tame_logs(values)
    grows = may_log and _grows_steadily(np.log(values), 12 // months)
    log = grows or (may_log and bool(np.nanmax(values) > _LARGEST_RATE))
    if grows:
        return Transform(log, 1)
    levels = np.log(values) if log else values
    if has_seasons(levels, 12 // months):
        changes = np.diff(levels, prepend=np.nan)
        pattern = _local_seasons(changes - np.nanmean(changes), 12 // months)
        levels = levels - np.cumsum(pattern[: len(levels)])
    if months == 1:
        limit = _PERSISTENT_INDICATOR
    else:
        limit = _PERSISTENT_AMOUNT if log else _PERSISTENT_RATE
    # In a short sample, a random walk's autocorrelation falls short by about this.
    quarters = np.sum(~np.isnan(levels)) * min(months, 3) / 3
    bias = min(5 / quarters, limit / 3)
    lag = 3 if months == 1 else 1
    return Transform(log, int(_rank_autocorrelation(levels, lag) > limit - bias))


def _has_tame_logs(values: Array) -> bool:
    """Tell whether a series is positive, and stays well away from zero."""
    if np.nanmin(values) <= 0:
        return False
    return bool(np.nanquantile(np.abs(np.diff(np.log(values))), 0.9) < _WILD_LOG_CHANGE)


def _grows_steadily(logs: Array, per_year: int) -> bool:
    """Tell whether the mean growth over a year is clearly above zero."""
    growth = logs[per_year:] - logs[:-per_year]
    growth = growth[~np.isnan(growth)]
    if len(growth) <= per_year:
        return False
    years = len(growth) / per_year
    return bool(growth.mean() * np.sqrt(years) > _STEADY_GROWTH * growth.std())


def _rank_autocorrelation(values: Array, lag: int) -> float:
    """Return the correlation of ranks `lag` periods apart. Outliers do not move it."""
    ranks = pd.Series(values).rank().to_numpy()
    pairs = np.column_stack([ranks[lag:], ranks[:-lag]])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 3 or not pairs.std(axis=0).all():
        return 1.0
    return float(np.corrcoef(pairs.T)[0, 1])


def has_seasons(levels: Array, per_year: int) -> bool:
    """Tell whether a test finds seasons in a series with `per_year` periods a year."""
    if per_year == 1 or len(levels) < 3 * per_year:
        return False
    seasons = np.arange(len(levels), dtype=np.float64) % per_year
    return bool(season_test(levels, seasons, per_year).pvalue < _SEASON_LEVEL)


def standardize(levels: Array, form: SeriesForm) -> Standardized:
    """Take the mean and any seasons out of a series, and scale what is left."""
    per_year = 12 // form.months
    modelled = np.diff(levels, prepend=np.nan) if form.differenced else levels
    known = ~np.isnan(modelled)
    seasonal = has_seasons(levels, per_year)
    usual = np.zeros(len(levels) + per_year)
    if seasonal:
        usual = _local_seasons(modelled, per_year)
    adjusted = (modelled - usual[: len(levels)])[known]

    centre = np.median(adjusted)
    # A series with no variation left, such as an exact trend, still needs a unit.
    scale = max(robust_scale(adjusted - centre), 1e-9 * np.nanmax(np.abs(levels)))
    clipped = np.clip(adjusted, centre - OUTLIER * scale, centre + OUTLIER * scale)
    years_back = (np.flatnonzero(known)[-1] - np.flatnonzero(known)) / per_year
    mean = float(np.average(clipped, weights=_MEAN_MEMORY**years_back))
    usual += mean
    values = (modelled - usual[: len(levels)]) / scale
    if not form.differenced:
        return Standardized(values, usual, 0.0, scale, seasonal)
    baseline = np.cumsum(usual)
    first = np.argmax(~np.isnan(levels))
    baseline += levels[first] - baseline[first]
    return Standardized(values, baseline, mean, scale, seasonal)


def robust_scale(deviations: Array) -> float:
    """Return a standard deviation that a tenth of the values cannot spoil."""
    scale = np.quantile(np.abs(deviations), 0.9) / 1.645
    # A series that seldom moves has nothing at that quantile.
    spread = np.sqrt(np.mean(deviations**2))
    return float(scale if scale > 0.01 * spread else spread)


def _local_seasons(values: Array, per_year: int) -> Array:
    """Return a slowly moving seasonal pattern, for each period and one year more."""
    years = len(values) // per_year + 2
    by_year = np.full((years, per_year), np.nan)
    by_year.flat[: len(values)] = values
    known = ~np.isnan(by_year)
    typical = pd.DataFrame(by_year).median().fillna(0.0).to_numpy()
    deviations = np.nan_to_num(by_year - typical)
    limit = OUTLIER * robust_scale(deviations[known])
    distance = np.abs(np.subtract.outer(np.arange(years), np.arange(years)))
    weights = _SEASON_MEMORY**distance
    totals = weights @ np.clip(deviations, -limit, limit)
    pattern = typical + totals / np.maximum(weights @ known, 1e-300)
    pattern -= pattern.mean(axis=1, keepdims=True)
    return pattern.ravel()[: len(values) + per_year]
