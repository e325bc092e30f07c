"""The order of differencing that ADF tests suggest."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.transforms import Transform, logged, transform_series
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.unitroot.dickey_fuller import (
    adf_on,
    check_adf_length,
    default_adf_lags,
)
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.unitroot.seasonality import SeasonFinder
from pyvarbridge.models.unitroot.transform_option import as_flag
from pyvarbridge.native.unitroot.seasons import remove_seasons

MOST_DIFFERENCES = 2
INSTEAD = "In place of any log and diff options, use"


@dataclass(frozen=True, eq=False, repr=False)
class Differencing(Result):
    """ADF tests with a constant and one lag: ``tests[d][name]`` after d differences.

    The test assumes at most one unit root, and can reject by mistake on a series with
    more. `doubtful` are those that reject at the order used but not at the next.
    The `seasonal` series were tested without their seasons, and before differencing
    with the lags that SC chooses.
    """

    tests: tuple[dict[Hashable, UnitRootTest], ...]
    doubtful: tuple[Hashable, ...]
    _used: Transform
    seasonal: tuple[Hashable, ...] = ()

    @property
    def orders(self) -> dict[Hashable, int | None]:
        """The fewest differences after which each series' test rejects, if any."""
        return {
            name: next(
                (d for d, tests in enumerate(self.tests) if tests[name].rejected), None
            )
            for name in self.tests[0]
        }

    @property
    def with_unit_root(self) -> list[Hashable]:
        """The series whose test does not reject at the order used."""
        used = self._each.items()
        return [name for name, one in used if not self.tests[one.lost][name].rejected]

    @property
    def cautions(self) -> list[str]:
        """What speaks against the orders used. Each ends with the option to try."""
        return list(self._cautions().values())

    def _cautions(self) -> dict[str, str]:
        used, last, found = self._each, self._used.common_diff, {}
        after = "its differences" if last is None else counted(last, "difference")
        if self.with_unit_root:
            found["unit root"] = (
                f"After {after}, the ADF test still does not reject a unit root in "
                f"{listed(self.with_unit_root)}. {self._one_more(self.with_unit_root)}"
            )
        if self.doubtful:
            found["doubtful"] = (
                f"The ADF test rejects a unit root in {listed(self.doubtful)}, but not "
                "after one more difference, so that rejection may be spurious. "
                + self._one_more(self.doubtful)
            )
        sooner = {
            name: order
            for name, order in self.orders.items()
            if order is not None and order < used[name].lost
        }
        if sooner:
            found["too many"] = (
                f"By the ADF test, {listed(sooner)} could do with fewer differences"
                f"{'' if last is None else f' than {last}'}, and may be "
                f"over-differenced. {self._remedy(sooner)}"
            )
        return found

    @property
    def _each(self) -> dict[Hashable, Transform]:
        return dict(zip(self.tests[0], self._used.each(len(self.tests[0]))))

    def _one_more(self, names: Sequence[Hashable]) -> str:
        orders = {name: self._each[name].lost + 1 for name in names}
        if max(orders.values()) > MOST_DIFFERENCES:
            return f"The test is weak in a short sample. {INSTEAD} --transform auto"
        if len(orders) == len(self._each) and not self._used.mixed:
            return f"Try diff={self._used.lost + 1}. {self._remedy(orders)}"
        return self._remedy(orders)

    def _remedy(self, orders: Mapping[Hashable, int]) -> str:
        changed = Transform.joined(
            Transform(one.log, min(orders.get(name, one.lost), MOST_DIFFERENCES))
            for name, one in self._each.items()
        )
        return f"{INSTEAD} {as_flag(changed, list(self._each))}"

    def _warn(self) -> None:
        for caution in self.cautions:
            warn(caution, DataWarning)

    def _headline(self) -> str:
        return "\n".join([*self.cautions, "ADF statistics by number of differences:"])

    def _table(self) -> pd.DataFrame:
        rows = [{name: one.statistic for name, one in t.items()} for t in self.tests]
        return pd.DataFrame(rows).T


def choose_differences(
    sample: Sample, log: Any, diff: Any, engine: Engine, season: int | None = None
) -> Differencing:
    """Test each order up to `diff`; if None, until every series rejects.

    `log` and `diff` are as in a `Transform`, and `season` is the model's.
    """
    finder = SeasonFinder(sample.data.index, season)
    seasons = [finder.seasons_of(one) for one in logged(sample.values, log).T]

    def test_one(
        column: Array, name: str, own: Array | None, order: int
    ) -> UnitRootTest:
        if own is not None:
            column = engine.run(remove_seasons, column, own[order:])
            # What a changing pattern leaves behind would pass for mean reversion.
            if order == 0:
                return adf_with_chosen_lags(column, name, engine)
        return adf_on(column, name, Terms("const"), 1, None, engine)

    def test_each(order: int) -> dict[Hashable, UnitRootTest]:
        transform, terms = Transform(log, order), Terms("const")
        check_adf_length(len(sample.data), order, terms, 1)
        values = engine.run(transform_series, sample.values, transform)
        scale = transform.describe()
        check_varies(values, sample.names, scale)
        return {
            name: test_one(column, f"{str(name)!r} in {scale}", own, order)
            for name, column, own in zip(sample.names, values.T, seasons)
        }

    rounds = []
    for order in range((MOST_DIFFERENCES if diff is None else np.max(diff)) + 1):
        rounds.append(test_each(order))
        if diff is None and all(test.rejected for test in rounds[-1].values()):
            break
    try:
        beyond = test_each(len(rounds))
    except DataError:
        beyond = {}
    used = Transform(log, len(rounds) - 1 if diff is None else diff)
    doubtful, further = [], [*rounds[1:], beyond]
    for name, one in zip(sample.names, used.each(len(sample.names))):
        then = further[one.lost].get(name)
        if rounds[one.lost][name].rejected and then is not None and not then.rejected:
            doubtful.append(name)
    seasonal = [name for name, own in zip(sample.names, seasons) if own is not None]
    return Differencing(tuple(rounds), tuple(doubtful), used, tuple(seasonal))


def adf_with_chosen_lags(values: Array, name: str, engine: Engine) -> UnitRootTest:
    """Run the ADF test with a constant, and with the lags that SC chooses."""
    terms = Terms("const")
    try:
        lags = default_adf_lags(len(values), terms)
        return adf_on(values, name, terms, lags, "SC", engine)
    except DataError:  # A step function has too few changes for long lags.
        return adf_on(values, name, terms, 1, None, engine)
