"""The one shape of every unit-root test, and the checks of input that they share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_choice, check_count
from pyvarbridge.core.records import UnitRootStatistic, lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.base.summary import Block, Summary
from pyvarbridge.native.unitroot.tables import LEVELS


@dataclass(frozen=True, eq=False, repr=False)
class UnitRootTest(Result):
    """A test whose critical values come from a table. `lags` is the number used.

    A p-value that is read from the table stops at the table's ends. `joint` has the ADF
    test's phi statistics, and `regression` is the test's own, where R prints one.
    `auxiliary` has the Phillips-Perron test's statistics of the constant and the trend.
    """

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
    joint: dict[str, "UnitRootTest"] = field(default_factory=dict)
    regression: Equations | None = None
    notes: tuple[str, ...] = ()
    _pvalue_ends: tuple[float, float] = (-np.inf, np.inf)
    auxiliary: dict[str, float] = field(default_factory=dict)
    _urca_points: tuple[float, ...] | None = None

    @property
    def _urca_critical_values(self) -> dict[str, float]:
        """The critical values that urca prints, slips included."""
        if self._urca_points is None:
            return self.critical_values
        return dict(zip(self.critical_values, self._urca_points))

    @property
    def rejected(self) -> bool:
        """Whether the statistic is past the 5% critical value.

        That allows for the sample's length and the p-value does not, so in a short
        sample the two can disagree.
        """
        critical = self.critical_values["5%"]
        if self.critical_values["1%"] > critical:
            return self.statistic > critical
        return self.statistic < critical

    def summary(self) -> Summary:
        """Every statistic with its critical values, and the test's regression."""
        own = {"tau" if self.joint else self.name: self, **self.joint}
        rows = [{"statistic": t.statistic, **t.critical_values} for t in own.values()]
        nulls = [f"{name}: {test.null}" for name, test in self.joint.items()]
        nulls += [f"{name}: {value:.6g}" for name, value in self.auxiliary.items()]
        tests = Block("Statistics", pd.DataFrame(rows, list(own)), nulls)
        blocks = [] if self.regression is None else self.regression._blocks()
        heading = tuple(self._headline().splitlines())
        return Summary(heading, [tests, *blocks], tests.table)

    def _read_from(self, points: Any, levels: Sequence[float], table: str) -> Self:
        """Take critical values and the p-value from `points`, one for each level."""
        by_level = dict(zip(levels, map(float, points)))
        order = np.argsort(points)
        pvalue = np.interp(
            self.statistic, np.take(points, order), np.take(levels, order)
        )
        low, high = min(levels), max(levels)
        return replace(
            self,
            pvalue=float(pvalue),
            pvalue_method=f"interpolated in {table}, which spans {low:g} to {high:g}",
            critical_values={f"{level:.0%}": by_level[level] for level in LEVELS},
            _pvalue_ends=(low, high),
        )

    def _headline(self) -> str:
        low, high = self._pvalue_ends
        relation = "<" if self.pvalue <= low else ">" if self.pvalue >= high else "="
        return (
            f"{self.name} test with {Terms(self.deterministic).describe()} and "
            f"{counted(self.lags, 'lag')}, {ENGINE_WORDS[self.engine]}\n"
            f"Null: {self.null}\nstatistic = {self.statistic:.6g}, 5% critical value "
            f"= {self.critical_values['5%']:.4g}: "
            f"{'rejected' if self.rejected else 'not rejected'}\n"
            f"p {relation} {self.pvalue:.4g} ({self.pvalue_method})"
        ) + "".join(f"\n{note}" for note in self.notes)


def single_series(series: Any) -> tuple[Array, str]:
    sample = prepare_sample(series)
    if len(sample.names) != 1:
        raise DataError(
            f"The test takes one series, not {len(sample.names)}. Pick one."
        )
    return sample.values[:, 0], repr(str(sample.names[0]))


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
    return UnitRootTest(
        name=test,
        null=f"{name} has a unit root",
        statistic=found.value,
        pvalue=found.pvalue,
        pvalue_method="MacKinnon 1994, asymptotic",
        critical_values=dict(zip(("1%", "5%", "10%"), found.critical_values)),
        deterministic=terms.deterministic,
        lags=found.lags,
        nobs=found.nobs,
        engine=engine.name,
    )


def unread(value: float, lags: int, nobs: int) -> UnitRootStatistic:
    """A statistic that is still to be looked up, by `UnitRootTest._read_from`."""
    return UnitRootStatistic(float(value), np.nan, (), lags, nobs)


def window(lags: int | str, rows: int, least: int) -> int:
    """``"short"`` is 4 (rows / 100)^(1/4) lags, and ``"long"`` three times that."""
    if isinstance(lags, str):
        factors = {"short": 4, "long": 12}
        factor = factors[check_choice("lags", lags, list(factors))]
        lags = max(1, int(factor * (rows / 100) ** 0.25))
    return check_count("lags", lags, least)


def require_rows(rows: int, needed: int, what: str) -> None:
    if rows < needed:
        raise ShortSampleError(
            f"{what}, the test needs at least {needed} rows, and there are {rows}. "
            "Give more rows, or fewer lags."
        )


def constant_or_trend(deterministic: str) -> Terms:
    """As in urca, a trend always comes with a constant."""
    check_choice("deterministic", deterministic, ("const", "trend", "both"))
    return Terms("const" if deterministic == "const" else "both")


def change_terms(lags: int) -> list[str]:
    return [f"change.l{lag + 1}" for lag in range(lags)]
