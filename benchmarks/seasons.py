"""Simulate the test for seasons, and the choice of transforms on seasonal series.

    python -m benchmarks.seasons

It prints the tables of docs/guides/transforms.md.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.sample import Sample, prepare_sample
from pyvarbridge.models.unitroot.differencing import choose_differences
from pyvarbridge.models.unitroot.seasonality import find_seasons
from pyvarbridge.models.unitroot.transform_choice import choose_transforms

#: Each calendar's frequency, number of seasons and number of rows.
CALENDARS = {
    "24 quarters": ("Q", 4, 24),
    "120 quarters": ("Q", 4, 120),
    "36 months": ("M", 12, 36),
    "180 months": ("M", 12, 180),
    "40 half-years": ("2Q", 2, 40),
    "140 days": ("D", 7, 140),
    "260 weeks": ("W", 52, 260),
}


def autoregression(shocks: Array, root: float) -> Array:
    return lfilter([1], [1, -root], shocks, axis=0)


def walk(shocks: Array) -> Array:
    return shocks.cumsum(axis=0)


def garch(shocks: Array) -> Array:
    """Return GARCH(1, 1) errors, with weights of 0.15 and 0.8."""
    errors = np.empty_like(shocks)
    variance = np.ones(shocks.shape[1])
    for row, shock in enumerate(shocks):
        errors[row] = np.sqrt(variance) * shock
        variance = 0.05 + 0.15 * errors[row] ** 2 + 0.8 * variance
    return errors


def with_crash(shocks: Array) -> Array:
    """Make the middle row's shock one of 30 standard deviations."""
    changed = shocks.copy()
    changed[len(shocks) // 2] = -30
    return changed


def with_gaps(values: Array) -> Array:
    """Leave out a tenth of the values at random, except in the first and last rows."""
    missing = np.random.default_rng(0).random(values.shape) < 0.1
    missing[[0, -1]] = False
    return np.where(missing, np.nan, values)


def pattern(rows: int, period: int) -> Array:
    """Return a column of seasonal effects whose standard deviation is 1."""
    angles = 2 * np.pi * np.arange(period) / period
    cycle = np.cos(angles) + 0.7 * np.sin(2 * angles) + 0.5 * (angles == angles[-1])
    return np.resize((cycle - cycle.mean()) / cycle.std(), rows)[:, None]


def drifting_pattern(shocks: Array, period: int) -> Array:
    """Return seasonal effects that drift: their sum over each cycle is noise."""
    return lfilter([1], np.ones(period), shocks, axis=0)


#: Series without seasons, each made from standard normal shocks.
WITHOUT_SEASONS: dict[str, Callable[[Array], Array]] = {
    "noise": lambda shocks: shocks,
    "root of 0.9": lambda shocks: autoregression(shocks, 0.9),
    "random walk": walk,
    "persistent growth": lambda shocks: walk(autoregression(shocks, 0.8)),
    "walk with noise": lambda shocks: walk(shocks) + 2 * shocks[::-1, ::-1],
    "exponential trend": lambda shocks: np.exp(walk(0.03 + 0.03 * shocks)),
    "walk with GARCH": lambda shocks: walk(garch(shocks)),
    "walk with a crash": lambda shocks: walk(with_crash(shocks)),
    "walk with gaps": lambda shocks: with_gaps(walk(shocks)),
}
#: Series with seasons: one of the kinds above, and the size of its seasonal effects.
WITH_SEASONS = [
    ("noise", 0.5),
    ("noise", 1.0),
    ("random walk", 0.5),
    ("random walk", 1.0),
    ("random walk", 5.0),
    ("walk with a crash", 1.0),
    ("walk with gaps", 1.0),
]
#: Series whose right transform is known, each from shocks and seasonal effects.
TRUTHS: dict[str, Callable[[Array, Array], Array]] = {
    "none": lambda shocks, effects: autoregression(shocks, 0.5) + effects,
    "diff": lambda shocks, effects: walk(shocks) - 50 + effects,
    "log-diff": lambda shocks, effects: np.exp(0.02 * (walk(0.6 + shocks) + effects)),
}


def as_sample(values: Array, frequency: str) -> Sample:
    index = pd.period_range("1980-01-01", periods=len(values), freq=frequency)
    return prepare_sample(pd.DataFrame(values, index).add_prefix("y"), gaps=True)


def pvalues(values: Array, frequency: str) -> pd.Series:
    """Return the p-value of the test for seasons in each column."""
    return find_seasons(as_sample(values, frequency), Transform()).table["pvalue"]


def share_found(runs: int) -> pd.DataFrame:
    """Return how often a series is found seasonal, in percent, by kind and calendar."""
    generator = np.random.default_rng(0)
    shares: dict[str, dict[str, float]] = {}
    kinds = [(kind, 0.0) for kind in WITHOUT_SEASONS] + WITH_SEASONS
    for calendar, (frequency, period, rows) in CALENDARS.items():
        shares[calendar] = {}
        for kind, size in kinds:
            values = WITHOUT_SEASONS[kind](generator.normal(size=(rows, runs)))
            found = pvalues(values + size * pattern(rows, period), frequency) < 0.001
            shares[calendar][f"{kind}, seasons of {size}"] = 100 * found.mean()
    return pd.DataFrame(shares)


def share_chosen(
    truth: str, seasons: str, calendar: str, runs: int
) -> tuple[float, float]:
    """Return how often ``transform="auto"`` and ``diff="auto"`` choose the truth.

    `seasons` is "no", "fixed" or "drifting". The shocks are the same for all three.
    """
    frequency, period, rows = CALENDARS[calendar]
    shocks, seasonal_shocks = np.random.default_rng(0).normal(size=(2, rows, runs))
    effects = np.zeros((rows, 1))
    if seasons != "no":
        effects = 5 * pattern(rows, period)
    if seasons == "drifting":
        effects = effects + drifting_pattern(0.3 * seasonal_shocks, period)
    engine = get_engine("native")
    right_transform = []
    right_order = []
    for column in TRUTHS[truth](shocks, effects).T:
        sample = as_sample(column, frequency)
        right_transform.append(
            choose_transforms(sample, [None], engine)[0].word == truth
        )
        tests = choose_differences(sample, truth == "log-diff", None, engine)
        right_order.append(tests.orders["y0"] == int(truth != "none"))
    return float(np.mean(right_transform)), float(np.mean(right_order))


def main() -> None:
    print("Found seasonal, in percent of 4,000 series")
    print(share_found(4000).round(1).to_string())
    print("\nRight choices by transform and by diff, in shares of 200 series")
    for calendar in ("120 quarters", "180 months"):
        for truth in TRUTHS:
            for seasons in ("no", "fixed", "drifting"):
                shares = share_chosen(truth, seasons, calendar, 200)
                print(f"{calendar}, {truth}, {seasons} seasons: {shares}")


if __name__ == "__main__":
    main()
