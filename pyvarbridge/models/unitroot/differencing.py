"""The order of differencing that ADF tests suggest."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Literal, TypeAlias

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
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.unitroot.seasonality import SeasonFinder
from pyvarbridge.models.unitroot.transform_option import as_flag
from pyvarbridge.native.unitroot.seasons import remove_seasons

MOST_DIFFERENCES = 2
INSTEAD = "In place of any log and diff options, use"

#: What can speak against the number of differences that a series was given.
Finding: TypeAlias = Literal["unit root", "doubtful", "too many"]


@dataclass(frozen=True, eq=False, repr=False)
class Differencing(Result):
    """ADF tests with a constant and one lag: the evidence behind ``diff="auto"``.

    Attributes
    ----------
    tests
        ``tests[d][name]`` is the test of a series after d differences.
    doubtful
        The series that reject a unit root at the order used, but not at the next. The
        test assumes at most one unit root, and can reject by mistake if there are more.
    seasonal
        The series that were tested without their seasons. Before differencing, their
        test has the lags that SC chooses.
    """

    tests: tuple[dict[Hashable, UnitRootTest], ...]
    doubtful: tuple[Hashable, ...]
    _used: Transform
    #: The series that could do with fewer differences, and with how many.
    _over_differenced: dict[Hashable, int]
    seasonal: tuple[Hashable, ...] = ()

    @property
    def orders(self) -> dict[Hashable, int | None]:
        """The fewest differences after which each series' test rejects, if any."""
        return {name: self._fewest_differences(name) for name in self.tests[0]}

    @property
    def with_unit_root(self) -> list[Hashable]:
        """The series whose test does not reject at the order used."""
        used = self._each.items()
        return [name for name, one in used if not self.tests[one.lost][name].rejected]

    @property
    def cautions(self) -> list[str]:
        """What speaks against the orders used. All end with the same option to try."""
        findings = self._findings()
        return [f"{text} {self._remedy(findings)}" for text in findings.values()]

    def _findings(self) -> dict[Finding, str]:
        """Return a sentence for each kind of evidence against the orders used."""
        common = self._used.common_diff
        found: dict[Finding, str] = {}
        if self.with_unit_root:
            after = (
                "its differences" if common is None else counted(common, "difference")
            )
            found["unit root"] = (
                f"After {after}, the ADF test still does not reject a unit root in "
                f"{listed(self.with_unit_root)}."
            )
        if self.doubtful:
            found["doubtful"] = (
                f"The ADF test rejects a unit root in {listed(self.doubtful)}, but not "
                "after one more difference, so that rejection may be spurious."
            )
        if self._over_differenced:
            than = "" if common is None else f" than {common}"
            found["too many"] = (
                f"By the ADF test, {listed(self._over_differenced)} could do with "
                f"fewer differences{than}, and may be over-differenced."
            )
        return found

    def _remedy(self, findings: Collection[Finding]) -> str:
        """Return the one option that mends all of these findings."""
        each = self._each
        orders = {name: min(one.lost, MOST_DIFFERENCES) for name, one in each.items()}
        if "too many" in findings:
            orders |= self._over_differenced
        for name in (*self.with_unit_root, *self.doubtful):
            orders[name] = each[name].lost + 1
        if max(orders.values()) > MOST_DIFFERENCES:
            return f"The test is weak in a short sample. {INSTEAD} --transform auto"
        changed = Transform.joined(
            Transform(one.log, orders[name]) for name, one in each.items()
        )
        advice = f"{INSTEAD} {as_flag(changed, list(each))}"
        if not changed.mixed and changed.lost > self._used.lost:
            return f"Try diff={changed.lost}. {advice}"
        return advice

    def _fewest_differences(self, name: Hashable) -> int | None:
        rejecting = (d for d, tests in enumerate(self.tests) if tests[name].rejected)
        return next(rejecting, None)

    @property
    def _each(self) -> dict[Hashable, Transform]:
        """The transform that was used for each series."""
        return dict(zip(self.tests[0], self._used.each(len(self.tests[0]))))

    def _warn(self) -> None:
        for caution in self.cautions:
            warn(caution, DataWarning)

    def _headline(self) -> str:
        return "\n".join([*self.cautions, "ADF statistics by number of differences:"])

    def _table(self) -> pd.DataFrame:
        rows = [
            {name: test.statistic for name, test in tests.items()}
            for tests in self.tests
        ]
        return pd.DataFrame(rows).T


def choose_differences(
    sample: Sample,
    log: bool | tuple[bool, ...],
    diff: int | tuple[int, ...] | None,
    engine: Engine,
    season: int | None = None,
) -> Differencing:
    """Test each order up to `diff`, or if that is None until every series rejects.

    `log` and `diff` are as in a `Transform`, and `season` is the model's.
    """
    finder = SeasonFinder(sample.data.index, season)
    levels = logged(sample.values, log)
    seasons = [finder.seasons_of(series) for series in levels.T]

    def test_each(order: int) -> dict[Hashable, UnitRootTest]:
        transform = Transform(log, order)
        check_adf_length(len(sample.data), order, Terms("const"), 1)
        values = engine.run(transform_series, sample.values, transform)
        scale = transform.describe()
        check_varies(values, sample.names, scale)
        return {
            name: _test_one(column, f"{str(name)!r} in {scale}", own, order, engine)
            for name, column, own in zip(sample.names, values.T, seasons)
        }

    most = MOST_DIFFERENCES if diff is None else int(np.max(diff))
    rounds = []
    for order in range(most + 1):
        rounds.append(test_each(order))
        if diff is None and all(test.rejected for test in rounds[-1].values()):
            break
    used = Transform(log, len(rounds) - 1 if diff is None else diff)

    try:
        one_further = [*rounds[1:], test_each(len(rounds))]
    except DataError:
        one_further = [*rounds[1:], {}]
    doubtful = []
    over_differenced = {}
    for name, series, one in zip(sample.names, levels.T, used.each(len(sample.names))):
        then = one_further[one.lost].get(name)
        if rounds[one.lost][name].rejected and then is not None and not then.rejected:
            doubtful.append(name)
        for order in range(min(one.lost, MOST_DIFFERENCES + 1)):
            if rounds[order][name].rejected and not _wanders(np.diff(series, order)):
                over_differenced[name] = order
                break
    seasonal = [name for name, own in zip(sample.names, seasons) if own is not None]
    return Differencing(
        tuple(rounds), tuple(doubtful), used, over_differenced, tuple(seasonal)
    )


def _wanders(values: Array) -> bool:
    """Return whether KPSS rejects stationarity at 1%.

    The ADF test alone takes a series whose growth slows down for a stationary one.
    """
    try:
        test = kpss(values, engine="native")
    except DataError:
        return False
    return test.statistic > test.critical_values["1%"]


def _test_one(
    values: Array, name: str, seasons: Array | None, order: int, engine: Engine
) -> UnitRootTest:
    """Test a series that was differenced `order` times, without any `seasons`."""
    if seasons is not None:
        values = engine.run(remove_seasons, values, seasons[order:])
        # What a changing pattern leaves behind would pass for mean reversion.
        if order == 0:
            return adf_with_chosen_lags(values, name, engine)
    return adf_on(values, name, Terms("const"), 1, None, engine)


def adf_with_chosen_lags(values: Array, name: str, engine: Engine) -> UnitRootTest:
    """Run the ADF test with a constant, and with the lags that SC chooses."""
    terms = Terms("const")
    try:
        lags = default_adf_lags(len(values), terms)
        return adf_on(values, name, terms, lags, "SC", engine)
    except DataError:  # A step function has too few changes for long lags.
        return adf_on(values, name, terms, 1, None, engine)
