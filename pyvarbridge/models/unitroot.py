"""Unit-root tests, and the order of differencing that they suggest."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.engine import Engine
from pyvarbridge.core.errors import DataError, DataWarning, ShortSampleError, warn
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    DETERMINISTIC,
    check_choice,
    check_count,
    check_count_or_auto,
    check_criterion,
)
from pyvarbridge.core.records import UnitRootStatistic, lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.engines import ENGINE_WORDS, get_engine
from pyvarbridge.models.estimable import check_varies, first_dependence, largest
from pyvarbridge.models.result import Result
from pyvarbridge.models.sample import Sample, prepare_sample

MOST_DIFFERENCES = 2


@dataclass(frozen=True, eq=False, repr=False)
class UnitRootTest(Result):
    """An ADF, Phillips-Perron or KPSS test. `lags` is the number that was used."""

    name: str
    null: str
    statistic: float
    pvalue: float
    pvalue_method: str
    critical_values: dict[str, float]
    deterministic: str
    lags: int
    nobs: int
    engine: str

    @property
    def rejected(self) -> bool:
        """Whether the statistic is past the 5% critical value.

        That allows for the sample's length and the p-value does not, so in a short
        sample the two can disagree.
        """
        critical = self.critical_values["5%"]
        return self.statistic > critical if critical > 0 else self.statistic < critical

    def _headline(self) -> str:
        return (
            f"{self.name} test with {Terms(self.deterministic).describe()} and "
            f"{counted(self.lags, 'lag')}, {ENGINE_WORDS[self.engine]}\n"
            f"Null: {self.null}\nstatistic = {self.statistic:.6g}, 5% critical value "
            f"= {self.critical_values['5%']:.4g}: "
            f"{'rejected' if self.rejected else 'not rejected'}\n"
            f"p = {self.pvalue:.4g} ({self.pvalue_method})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Differencing(Result):
    """ADF tests with a constant and one lag: ``tests[d][name]`` after d differences.

    The test assumes at most one unit root, and can reject by mistake on a series with
    more. `doubtful` are those that reject at the last order but not at the next.
    """

    tests: tuple[dict[Hashable, UnitRootTest], ...]
    doubtful: tuple[Hashable, ...]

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
        """The series whose test does not reject at the last order tried."""
        return [name for name, test in self.tests[-1].items() if not test.rejected]

    @property
    def cautions(self) -> list[str]:
        """What speaks against the last order tried, in sentences."""
        last, found = len(self.tests) - 1, []
        if self.with_unit_root:
            found.append(
                f"After {counted(last, 'difference')}, the ADF test still does not "
                f"reject a unit root in {listed(self.with_unit_root)}."
            )
        if self.doubtful:
            found.append(
                f"The ADF test rejects a unit root in {listed(self.doubtful)}, but not "
                "after one more difference, so that rejection may be spurious. Try "
                f"diff={last + 1}."
            )
        sooner = [name for name, d in self.orders.items() if d is not None and d < last]
        if sooner:
            found.append(
                f"By the ADF test, {listed(sooner)} could do with fewer differences "
                f"than {last}, and may be over-differenced."
            )
        return found

    def _warn(self) -> None:
        for caution in self.cautions:
            warn(caution, DataWarning)

    def _headline(self) -> str:
        return "\n".join([*self.cautions, "ADF statistics by number of differences:"])

    def _table(self) -> pd.DataFrame:
        rows = [{name: one.statistic for name, one in t.items()} for t in self.tests]
        return pd.DataFrame(rows).T


def adf(
    series: Any,
    *,
    deterministic: str = "const",
    lags: int | str = 1,
    max_lags: int | None = None,
    criterion: str | None = None,
    engine: str = "auto",
) -> UnitRootTest:
    """The augmented Dickey-Fuller test, as ``urca::ur.df`` computes it.

    Parameters
    ----------
    deterministic
        ``"none"``, ``"const"`` or ``"both"``. As in ur.df, a trend always comes with
        a constant, so ``"trend"`` means ``"both"``.
    lags
        The number of lagged differences, or ``"auto"`` to search from 1.
    max_lags, criterion
        With ``lags="auto"``: where the search ends, and ``"AIC"`` or ``"SC"`` (the
        default, also called ``"BIC"``). The default end is 12 (n / 100)^(1/4), or
        less to leave two rows for each coefficient.
    """
    check_choice("deterministic", deterministic, DETERMINISTIC)
    terms = Terms("both" if deterministic == "trend" else deterministic)
    fixed = check_count_or_auto("lags", lags, 0)
    values, name = single_series(series)
    if fixed is None:
        criterion = check_criterion(criterion or "SC", ("AIC", "SC"))
        most = _default_max_lags(len(values), terms) if max_lags is None else max_lags
        fixed = check_count("max_lags", most, 1)
    elif max_lags is not None or criterion is not None:
        raise DataError("max_lags and criterion steer a search: add lags='auto'.")
    return _adf(values, name, terms, fixed, criterion, get_engine(engine))


def single_series(series: Any) -> tuple[Array, str]:
    sample = prepare_sample(series)
    if len(sample.names) != 1:
        raise DataError(
            f"The test takes one series, not {len(sample.names)}. Pick one."
        )
    return sample.values[:, 0], repr(str(sample.names[0]))


def choose_differences(
    sample: Sample, log: bool, diff: int | None, engine: Engine
) -> Differencing:
    """Test each order up to `diff`; if None, until every series rejects."""

    def test_each(order: int) -> dict[Hashable, UnitRootTest]:
        transform, terms = Transform(log, order), Terms("const")
        _check_length(len(sample.data), order, terms, 1)
        values, scale = engine.transform(sample.values, transform), transform.describe()
        check_varies(values, sample.names, scale)
        return {
            name: _adf(column, f"{str(name)!r} in {scale}", terms, 1, None, engine)
            for name, column in zip(sample.names, values.T)
        }

    rounds = []
    for order in range((MOST_DIFFERENCES if diff is None else diff) + 1):
        rounds.append(test_each(order))
        if diff is None and all(test.rejected for test in rounds[-1].values()):
            break
    try:
        beyond = test_each(len(rounds))
    except DataError:
        beyond = {}
    doubtful = [
        n for n, t in beyond.items() if rounds[-1][n].rejected and not t.rejected
    ]
    return Differencing(tuple(rounds), tuple(doubtful))


def _adf(
    values: Array,
    name: str,
    terms: Terms,
    lags: int,
    criterion: str | None,
    engine: Engine,
) -> UnitRootTest:
    _check_length(len(values), 0, terms, lags)
    check_testable(values, name, terms, lags)
    found = engine.adf(values, terms, lags, criterion)
    return unit_root_test("Augmented Dickey-Fuller", name, terms, found, engine)


def check_testable(values: Array, name: str, terms: Terms, lags: int) -> None:
    check_limit("lags", lags, "Use fewer.")
    changes = np.diff(values)[:, None]
    columns = [terms.matrix(lags, len(changes) - lags), values[lags:-1, None]]
    if first_dependence(np.hstack([*columns, lagged(changes, lags), changes[lags:]])):
        raise DataError(
            f"A unit-root test cannot be run on {name}, which is constant or follows "
            "from its own past, to seven digits. Leave the series out; or, if it only "
            "varies little around a large value, subtract that value."
        )


def unit_root_test(
    test: str, name: str, terms: Terms, found: UnitRootStatistic, engine: Engine
) -> UnitRootTest:
    """Label a statistic that has the Dickey-Fuller distribution."""
    from statsmodels.tsa.adfvalues import mackinnonp

    regression = {"none": "n", "const": "c", "both": "ct"}[terms.deterministic]
    return UnitRootTest(
        name=test,
        null=f"{name} has a unit root",
        statistic=found.value,
        pvalue=float(mackinnonp(found.value, regression)),
        pvalue_method="MacKinnon 1994, asymptotic",
        critical_values=dict(zip(("1%", "5%", "10%"), found.critical_values)),
        deterministic=terms.deterministic,
        lags=found.lags,
        nobs=found.nobs,
        engine=engine.NAME,
    )


def _default_max_lags(rows: int, terms: Terms) -> int:
    schwert = int(12 * (rows / 100) ** 0.25)
    return max(1, largest(schwert, lambda n: rows - 1 - n >= 2 * (1 + terms.count + n)))


def _check_length(rows: int, diff: int, terms: Terms, lags: int) -> None:
    needed = diff + 2 * lags + terms.count + 3
    if rows < needed:
        after = f" after {counted(diff, 'difference')}" if diff else ""
        raise ShortSampleError(
            f"The ADF test with {counted(lags, 'lag')}{after} needs at least "
            f"{needed} rows, and there are {rows}. Give more rows."
        )
