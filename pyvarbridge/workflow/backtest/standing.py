"""How the methods of a backtest stand to its benchmarks, and what may be said of that.

The best of several methods often has a lower RMSE than every benchmark by luck alone.
So a method "beats" the benchmarks only if a test tells it apart from each of them,
after the p-value is multiplied by the number of methods that were tried (Bonferroni).
In the same way, a loss is put down to more than
chance only if a test tells one benchmark apart from each of the methods.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.text import counted
from pyvarbridge.workflow.backtest.accuracy import pooled_diebold_mariano

BENCHMARK_WORDS = {
    "autoregression": "each series' own autoregression",
    "seasonal_naive": "the same season's last value",
    "mean": "each series' mean",
    "drift": "a random walk with drift",
    "random_walk": "a random walk",
}
# A difference in RMSE below this rounds to 0%.
_TIE = 0.005


@dataclass(frozen=True)
class Standing:
    """The best method against the best benchmark, at one horizon.

    `ratio` is the method's RMSE over the benchmark's. `pvalue` is that of the claim
    that the better of the two is truly better, and is NaN where there is no test.
    """

    horizon: int
    method: str
    benchmark: str
    ratio: float
    pvalue: float

    @property
    def verdict(self) -> Literal["beats", "loses", "undecided"]:
        """Whether the test supports a difference, and which way."""
        if not self.pvalue < SIGNIFICANCE or abs(self.ratio - 1) < _TIE:
            return "undecided"
        return "beats" if self.ratio < 1 else "loses"

    def describe(self) -> str:
        """Say in one sentence what the errors show."""
        ahead = f"{counted(self.horizon, 'step')} ahead"
        method = repr(self.method)
        rival = f"the best benchmark, {BENCHMARK_WORDS[self.benchmark]}"
        gap = f"{abs(self.ratio - 1):.0%} {'lower' if self.ratio < 1 else 'higher'}"
        if np.isnan(self.ratio):
            return f"{ahead}, the methods' errors cannot be compared."
        if abs(self.ratio - 1) < _TIE:
            return f"{ahead}, {method} only ties with {rival}."
        if self.ratio > 1:
            said = (
                f"every method loses to {rival}: the RMSE of the closest, {method}, is "
                f"{gap}"
            )
        elif self.verdict == "beats":
            said = f"{method} beats {rival}: its RMSE is {gap}"
        else:
            said = f"the RMSE of {method} is {gap} than that of {rival}"
        if self.verdict != "undecided":
            return f"{ahead}, {said}."
        if np.isnan(self.pvalue):
            return f"{ahead}, {said}. There are too few forecasts to test that gap."
        return f"{ahead}, {said}. That gap may be chance."


def find_standing(
    horizon: int,
    errors: Mapping[str, Array],
    rmse: pd.Series,
    methods: Sequence[str],
    benchmarks: Sequence[str],
) -> Standing:
    """Compare `methods` with `benchmarks`.

    `errors` holds each one's errors at this horizon, as (origins, series), and `rmse`
    each one's RMSE relative to any common yardstick.
    """
    rmse = rmse.fillna(np.inf)
    method = rmse[list(methods)].idxmin()
    benchmark = rmse[list(benchmarks)].idxmin()
    with np.errstate(invalid="ignore"):
        ratio = float(rmse[method] / rmse[benchmark])
    if ratio < 1:
        pvalue = _pvalue_of_winning(horizon, errors, method, benchmarks) * len(methods)
    else:
        pvalue = _pvalue_of_winning(horizon, errors, benchmark, methods)
        pvalue *= len(benchmarks)
    return Standing(horizon, method, benchmark, ratio, float(np.minimum(pvalue, 1)))


def _pvalue_of_winning(
    horizon: int, errors: Mapping[str, Array], winner: str, rivals: Sequence[str]
) -> float:
    """Return the largest p-value of the tests of `winner` against each rival."""
    pvalues = []
    for rival in rivals:
        test = pooled_diebold_mariano(errors[winner], errors[rival], horizon)
        pvalues.append(1.0 if test.statistic > 0 else test.pvalue)
    return float(np.max(pvalues))
