"""Stretches of real data on which R, called naively, loses digits. No false alarm."""

import pytest

import pyvarbridge as pvb
from pyvarbridge.models.statespace import estimation
from pyvarbridge.models.statespace import model as statespace
from tests.support import r_table, read_recorded, us_macro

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


def test_dlmmle_does_not_stop_short_of_a_small_variance():
    data = read_recorded("canada.csv")[["e"]][:80]
    found = pvb.filter_columns(data, model="local-trend", standardize=True)
    assert found.crosscheck.passed, found.crosscheck.reason


def test_a_second_maximum_at_a_fixed_slope_is_found():
    """UK consumption. dlmMLE reaches 80.2221, and another maximum is at 79.99."""
    data = r_table("local({data(Raotbl3, package = 'urca'); na.omit(Raotbl3)['lc']})")
    found = pvb.filter_columns(data, model="seasonal", season=4, standardize=True)
    assert found.crosscheck.passed and found.fits["lc"].loglik > 80.222


def test_a_search_that_ends_off_the_maximum_still_fails(monkeypatch):
    """R's second run, from the shown estimates, must not just echo them."""
    search = estimation.search_unknowns

    def misled(model, unknowns, frame, engine, *more):
        return search(
            model,
            unknowns,
            frame * (1.01 if engine.name == "native" else 1),
            engine,
            *more,
        )

    monkeypatch.setattr(statespace, "search_unknowns", misled)
    data = read_recorded("canada.csv")[["e"]][:80]
    table = pvb.filter_columns(
        data, model="local-trend", standardize=True
    ).crosscheck.table
    assert table.set_index("quantity")["verdict"]["e: estimated variances"] == "failed"
