"""The result that every unit-root test returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Deterministic, EngineName
from pyvarbridge.core.records import UnitRootStatistic
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.summary import Block, Summary
from pyvarbridge.native.unitroot.tables import LEVELS


@dataclass(frozen=True, eq=False, repr=False)
class UnitRootTest(Result):
    """A test whose critical values come from a table.

    Attributes
    ----------
    name
        The name of the test.
    null
        The null hypothesis, in words.
    statistic, pvalue
        The statistic and its p-value. A p-value that is interpolated in a table stops
        at the table's ends, and then prints with ``<`` or ``>``.
    pvalue_method
        Where the p-value comes from.
    critical_values
        The critical values, under the keys ``"1%"``, ``"5%"`` and ``"10%"``.
    deterministic
        The test's terms: ``"none"``, ``"const"``, or ``"both"`` with a trend.
    lags
        The number of lags that were used, or the window of the long-run variance.
    nobs
        The number of rows in the test's regression.
    engine
        Where the test was computed: ``"r"`` or ``"native"``.
    joint
        For the ADF test, Dickey and Fuller's joint tests by name, such as ``"phi1"``.
    regression
        The test's own regression, where R prints one.
    notes
        What a reader of the verdict should know, such as that the critical values do
        not hold for these data. They print with the result.
    auxiliary
        For the Phillips-Perron test, the statistics of the constant and the trend.
    """

    name: str
    null: str
    statistic: float
    pvalue: float
    pvalue_method: str
    critical_values: dict[str, float]
    deterministic: Deterministic
    lags: int
    nobs: int
    engine: EngineName
    joint: dict[str, "UnitRootTest"] = field(default_factory=dict)
    regression: Equations | None = None
    notes: tuple[str, ...] = ()
    _pvalue_ends: tuple[float, float] = (-np.inf, np.inf)
    auxiliary: dict[str, float] = field(default_factory=dict)
    _urca_points: tuple[float, ...] | None = None

    @property
    def rejected(self) -> bool:
        """Whether the statistic is past the 5% critical value.

        That value may allow for the sample's length where the p-value does not, so in
        a short sample the two can disagree.
        """
        critical = self.critical_values["5%"]
        rejects_large_values = self.critical_values["1%"] > critical
        if rejects_large_values:
            return self.statistic > critical
        return self.statistic < critical

    def summary(self) -> Summary:
        """Write out every statistic with its critical values, and the regression.

        Returns
        -------
        Summary
            What R's ``summary`` of the test prints. It converts to HTML and LaTeX.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> crops = pvb.datasets.kenya_agriculture()["Crops"]
        >>> print(pvb.adf(crops).summary().to_frame().round(2))
              statistic    1%    5%   10%
        tau       -0.50 -3.75 -3.00 -2.63
        phi1       1.79  7.88  5.18  4.12
        """
        own_name = "tau" if self.joint else self.name
        tests = {own_name: self, **self.joint}
        rows = [
            {"statistic": test.statistic, **test.critical_values}
            for test in tests.values()
        ]
        below = [f"{name}: {test.null}" for name, test in self.joint.items()]
        below += [f"{name}: {value:.6g}" for name, value in self.auxiliary.items()]
        statistics = Block("Statistics", pd.DataFrame(rows, list(tests)), below)
        blocks = [statistics]
        if self.regression is not None:
            blocks += self.regression._blocks()
        heading = tuple(self._headline().splitlines())
        return Summary(heading, blocks, statistics.table)

    @property
    def _urca_critical_values(self) -> dict[str, float]:
        """The critical values that urca prints, slips included."""
        if self._urca_points is None:
            return self.critical_values
        return dict(zip(self.critical_values, self._urca_points))

    def _with_table(
        self, points: Array | Sequence[float], levels: Sequence[float], table: str
    ) -> Self:
        """Return the test with its critical values and p-value read from a table.

        There is one of the `points` for each of the `levels`. `table` is their source.
        """
        by_level = dict(zip(levels, map(float, points)))
        ascending = np.argsort(points)
        pvalue = np.interp(
            self.statistic, np.take(points, ascending), np.take(levels, ascending)
        )
        low = min(levels)
        high = max(levels)
        return replace(
            self,
            pvalue=float(pvalue),
            pvalue_method=f"interpolated in {table}, which spans {low:g} to {high:g}",
            critical_values={f"{level:.0%}": by_level[level] for level in LEVELS},
            _pvalue_ends=(low, high),
        )

    def _pvalue_relation(self) -> str:
        low, high = self._pvalue_ends
        if self.pvalue <= low:
            return "<"
        return ">" if self.pvalue >= high else "="

    def _headline(self) -> str:
        terms = Terms(self.deterministic).describe()
        lags = counted(self.lags, "lag")
        critical = self.critical_values["5%"]
        verdict = "rejected" if self.rejected else "not rejected"
        lines = [
            f"{self.name} test with {terms} and {lags}, {ENGINE_WORDS[self.engine]}",
            f"Null: {self.null}",
            f"statistic = {self.statistic:.6g}, 5% critical value = {critical:.4g}: "
            f"{verdict}",
            f"p {self._pvalue_relation()} {self.pvalue:.4g} ({self.pvalue_method})",
        ]
        return "\n".join([*lines, *self.notes])


def label_test(
    title: str, series_name: str, terms: Terms, found: UnitRootStatistic, engine: Engine
) -> UnitRootTest:
    """Make the result of a test that has the Dickey-Fuller null and distribution.

    Other tests then replace what differs, such as the null or the table.
    """
    return UnitRootTest(
        name=title,
        null=f"{series_name} has a unit root",
        statistic=found.value,
        pvalue=found.pvalue,
        pvalue_method="MacKinnon 1994, asymptotic",
        critical_values=dict(zip(("1%", "5%", "10%"), found.critical_values)),
        deterministic=terms.deterministic,
        lags=found.lags,
        nobs=found.nobs,
        engine=engine.name,
    )


def bare_statistic(value: float, lags: int, nobs: int) -> UnitRootStatistic:
    """Return a statistic with no critical values yet, for `_with_table` to complete."""
    return UnitRootStatistic(float(value), np.nan, (), lags, nobs)


def past_change_names(lags: int) -> list[str]:
    """Name the lagged changes in a test's regression."""
    return [f"change.l{lag}" for lag in range(1, lags + 1)]
