"""A p-value that is read from a table lies on the line between two of its points."""

from functools import partial

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.support import assert_digits, r_values


def candidates(persistence, columns):
    """Yield autoregressions, until the caller finds one that suits it."""
    for seed in range(500):
        values = np.random.default_rng(seed).normal(size=(120, columns))
        for row in range(1, len(values)):
            values[row] += persistence * values[row - 1]
        yield values


@pytest.mark.r
@pytest.mark.parametrize(
    "test, persistence, columns",
    [
        (partial(pvb.dfgls, deterministic="both"), 0.85, 1),
        (pvb.zivot_andrews, 0.75, 1),
        (pvb.schmidt_phillips, 0.88, 1),
        (pvb.phillips_ouliaris, 0.8, 2),
        (pvb.kpss, 0.8, 1),
    ],
    ids=["dfgls", "zivot_andrews", "schmidt_phillips", "phillips_ouliaris", "kpss"],
)
def test_between_the_5_and_10_percent_points(test, persistence, columns):
    for values in candidates(persistence, columns):
        found = test(values, engine="native")
        five = found.critical_values["5%"]
        ten = found.critical_values["10%"]
        if 0.15 < (found.statistic - five) / (ten - five) < 0.4:
            break
    else:
        pytest.fail("No statistic fell between the two points.")
    code = f"keep(p = approx(c({five}, {ten}), c(0.05, 0.1), {found.statistic})$y)"
    assert_digits(found.pvalue, r_values(code)["p"])
