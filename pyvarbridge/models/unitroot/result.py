"""The one shape of every unit-root test, and the checks of input that they share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import UnitRootStatistic, lagged
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import prepare_sample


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
