"""Each difference from statsmodels is traced to a convention, or called unexplained."""

import pytest
from statsmodels.tsa.stattools import adfuller

import pyvarbridge as pvb
from tests.support import DEMO, KENYA, assert_digits, invoke, plain_tuple, strict_json
from tests.workflow.test_crosscheck import corrupt


@pytest.mark.parametrize("deterministic", ["none", "const", "trend", "both"])
@pytest.mark.parametrize("season, noise", [(None, 0), (4, 0.05)])
def test_every_difference_is_explained(canada, deterministic, season, noise, engine):
    model = {"deterministic": deterministic, "season": season, "noise": noise}
    found = pvb.compare_statsmodels(canada, diff=1, lags=2, engine=engine, **model)
    assert not found.unexplained, found
    table = found.table.set_index("quantity")
    differing = ["coefficient p-value", "root modulus", "Granger p-value, e"]
    differing += ["portmanteau p-value", "filter log-likelihood"]
    assert set(table.loc[differing, "verdict"]) == {"explained"}
    assert_digits(
        table.loc["ADF statistic, rw", "default"],
        plain_tuple(adfuller)(canada["rw"].diff()[1:])[0],
    )


def test_a_difference_that_remains_is_unexplained(canada, monkeypatch):
    corrupt(monkeypatch, "estimate", "roots")
    found = pvb.compare_statsmodels(canada, engine="native")
    assert found.unexplained == ["root modulus"]


@pytest.mark.slow
def test_the_command_on_a_sample_too_short_for_statsmodels_defaults():
    assert "their reciprocals" in invoke("check", KENYA, *DEMO, "--statsmodels").stdout
    result = invoke("check", KENYA, *DEMO, "--statsmodels", "--json")
    rows = strict_json(result.stdout)["statsmodels"]["table"]
    assert {row["verdict"] for row in rows} <= {"same", "explained"}
