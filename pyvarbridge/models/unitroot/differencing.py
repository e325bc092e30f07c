"""The order of differencing that ADF tests suggest."""

from collections.abc import Hashable
from dataclasses import dataclass

import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.transforms import Transform, transform_series
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.unitroot.dickey_fuller import adf_on, check_adf_length
from pyvarbridge.models.unitroot.result import UnitRootTest

MOST_DIFFERENCES = 2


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


def choose_differences(
    sample: Sample, log: bool, diff: int | None, engine: Engine
) -> Differencing:
    """Test each order up to `diff`; if None, until every series rejects."""

    def test_each(order: int) -> dict[Hashable, UnitRootTest]:
        transform, terms = Transform(log, order), Terms("const")
        check_adf_length(len(sample.data), order, terms, 1)
        values, scale = (
            engine.run(transform_series, sample.values, transform),
            transform.describe(),
        )
        check_varies(values, sample.names, scale)
        return {
            name: adf_on(column, f"{str(name)!r} in {scale}", terms, 1, None, engine)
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
