"""Choose each series' logarithm and differences, by docs/guides/transforms.md."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform, transform_series
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.unitroot.dickey_fuller import check_adf_length
from pyvarbridge.models.unitroot.differencing import (
    MOST_DIFFERENCES,
    adf_with_chosen_lags,
)
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss
from pyvarbridge.models.unitroot.result import check_testable
from pyvarbridge.models.unitroot.seasonality import SeasonFinder
from pyvarbridge.native.unitroot import seasons as native

# Mean growth this many standard errors from zero is steady. A random walk stays below.
_STEADY = 4.0
# Logs change little in a series whose largest value is under this times its smallest.
_WIDE = 1.5
# No percentage that is usually modelled exceeds this.
_LARGEST_RATE = 100
# A clear loss of log-likelihood, and the loss per row that outweighs steady growth.
_CLEAR, _MUCH_WORSE = 2.0, -0.25
_COLUMNS = "transform growth_t log_gain".split() + [
    f"{test}_{order}" for order in range(MOST_DIFFERENCES) for test in ("adf_p", "kpss")
]


@dataclass(frozen=True, eq=False, repr=False)
class TransformChoice(Result):
    """Why ``"auto"`` chose each series' transform. `reasons` say it in words.

    In `table`, `growth_t` is the t statistic of the mean growth, and `log_gain` the
    rise in log-likelihood from taking logs. `adf_p_0` and `kpss_0` are the ADF p-value
    and the KPSS statistic before differencing, and `adf_p_1` and `kpss_1` after one
    difference. NaN is evidence that was not needed.
    """

    table: pd.DataFrame
    reasons: dict[Hashable, str]
    engine: str

    def _headline(self) -> str:
        words = self.table["transform"]
        return "\n".join(
            f"{name}: {word}. {reason}"
            for word, (name, reason) in zip(words, self.reasons.items())
        )

    def _table(self) -> pd.DataFrame:
        return self.table


def choose_transforms(
    sample: Sample,
    given: Sequence[Transform | None],
    engine: Engine,
    season: int | None = None,
) -> tuple[Transform, TransformChoice | None]:
    """Fill in the transforms that are None. `season` is the model's, if it has one."""
    if all(given):
        return Transform.joined(filter(None, given)), None
    each, rows, reasons = [], [], {}
    finder = SeasonFinder(sample.data.index, season)
    for name, one in zip(sample.names, given):
        if one is None:
            check_adf_length(len(sample.data), 1, Terms("const"), 1)
            column = sample.data[name].to_numpy(dtype=np.float64)
            positive = (column > 0).all() and not (sample.ragged_end[name] <= 0).any()
            seasons = finder.seasons_of(np.log(column) if positive else column)
            evidence = _Evidence(column, seasons, repr(str(name)), engine)
            one, reasons[name] = evidence.choice(positive)
            rows.append({"transform": one.word, **evidence.found})
        each.append(one)
    names = pd.Index(list(reasons), tupleize_cols=False)
    choice = TransformChoice(pd.DataFrame(rows, names, _COLUMNS), reasons, engine.name)
    return Transform.joined(each), choice if rows else None


class _Evidence:
    """The tests on one series. `found` collects those that were run."""

    def __init__(
        self, values: Array, seasons: Array | None, name: str, engine: Engine
    ) -> None:
        self.seasons = seasons
        self.values, self.name, self.engine = values, name, engine
        self.found: dict[str, Any] = {}

    def choice(self, positive: bool) -> tuple[Transform, str]:
        low, high = self.values.min(), self.values.max()
        amount, growth, gain = positive and high > _LARGEST_RATE, 0.0, 0.0
        if positive:
            for values in (self.values, np.log(self.values)):
                check_testable(values, self.name, Terms("const"), 1)
            seasons = (
                np.zeros_like(self.values) if self.seasons is None else self.seasons
            )
            growth, gain = self.engine.run(native.log_evidence, self.values, seasons)
            self.found |= {"growth_t": growth, "log_gain": gain}
        grows = growth >= _STEADY
        if not positive:
            log, why = False, "It is not always positive"
        elif grows and (amount or high >= _WIDE * low):
            log = gain > _MUCH_WORSE * len(self.values)
            why = "It grows steadily" + ", but logs fit it much worse" * (not log)
        elif amount:
            log = gain > -_CLEAR
            why = "It is an amount" + ", but logs fit it worse" * (not log)
        else:
            log, why = False, "It could be a rate, or a log already"
        order, because = self._order(log, grows, strong=not amount)
        if self.seasons is not None:
            because += f" The tests allow for its {self.seasons.max() + 1:.0f} seasons."
        return Transform(bool(log), order), f"{why}. {because}"

    def _order(self, log: bool, grows: bool, strong: bool) -> tuple[int, str]:
        unit_root = self._has_unit_root(Transform(bool(log), 0), strong)
        if not (unit_root or grows):
            return (
                0,
                f"There is no {'strong' if strong else 'clear'} sign of a unit root.",
            )
        if self._has_unit_root(Transform(bool(log), 1), strong=True):
            return 2, "Both tests strongly point to a unit root in its differences too."
        if unit_root:
            return 1, "Both tests point to one unit root."
        return 1, "One difference takes out its trend."

    def _has_unit_root(self, transform: Transform, strong: bool) -> bool:
        """The ADF test must fail to reject one, and KPSS must reject stationarity."""
        engine, order = self.engine, transform.lost
        values = engine.run(transform_series, self.values[:, None], transform)[:, 0]
        name = f"{self.name} in {transform.describe()}"
        if self.seasons is not None:
            values = engine.run(native.remove_seasons, values, self.seasons[order:])
        adf = adf_with_chosen_lags(values, name, engine)
        level = kpss(values, engine=engine.name)
        self.found |= {f"adf_p_{order}": adf.pvalue, f"kpss_{order}": level.statistic}
        if strong:
            return adf.pvalue > 0.1 and level.statistic > level.critical_values["1%"]
        return not adf.rejected and level.rejected
