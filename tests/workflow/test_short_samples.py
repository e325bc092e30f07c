"""Stretches of real data on which R, called naively, loses digits. No false alarm."""

import pytest

import pyvarbridge as pvb
from tests.support import read_recorded, us_macro

pytestmark = [
    pytest.mark.r,
    pytest.mark.filterwarnings("ignore::pyvarbridge.DataWarning"),
]
CASES = {
    "a VECM of large levels": ("e prod rw U", 0, 40, {"rank": "auto"}),
    "the same with one lag": ("e prod rw U", 0, 40, {"rank": 2, "lags": 1}),
    "a wide log-normal CRPS": (
        "realinv realdpi realgdp unemp tbilrate",
        75,
        60,
        {"noise": 1e-4},
    ),
    "a small ratio of determinants": (
        "realcons realgovt pop unemp realinv m1",
        91,
        60,
        {"lags": 3},
    ),
    "that ratio in a VECM": (
        "realdpi m1 realgovt pop tbilrate",
        8,
        40,
        {"rank": "auto"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_engines_agree(case):
    names, first, count, options = CASES[case]
    table = read_recorded("canada.csv") if "prod" in names else us_macro(*names.split())
    check = pvb.crosscheck(table[first : first + count], log=True, runs=0, **options)
    assert check.passed, check.reason
