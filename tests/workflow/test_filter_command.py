"""The commands filter and reproduce."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.report.test_report import figures, marks
from tests.support import (
    KENYA,
    RECORDED,
    assert_digits,
    in_r,
    invoke,
    noise_table,
    r_series,
    strict_json,
)
from tests.workflow.faults import corrupt

AWE = "--model local-level --standardize --obs-var 3 --level-var 0.2".split()


def test_awe_and_adepojus_analysis_is_one_command(tmp_path):
    assert invoke("filter", KENYA, *AWE, "-o", tmp_path / "out.csv").exit_code == 0
    table = pd.read_csv(tmp_path / "out.csv")
    crops = table[table["series"] == "Crops"]
    assert len(table) == 110 and list(crops["time"][:2]) == [2000, 2001]
    assert_digits(
        crops["filtered"].iloc[[0, 1, -1]], [-1.2024146426, -1.200701535, 0.9816091627]
    )
    assert_digits(crops["forecast"][1:], crops["filtered"][:-1])


@pytest.mark.slow
@pytest.mark.r
@pytest.mark.parametrize("model", ["local-level", "local-trend", "estar", "lstar"])
@pytest.mark.parametrize(
    "file, flags", [(KENYA, []), (RECORDED / "canada.csv", ["--standardize"])]
)
def test_each_model_is_estimated_checked_and_drawn(model, file, flags, tmp_path):
    result = invoke(
        "filter", file, "--model", model, *flags, "--json", "-o", tmp_path / "r.html"
    )
    found, page = strict_json(result.stdout), (tmp_path / "r.html").read_text()
    assert result.exit_code == 0 and found["crosscheck"]["passed"], result.stderr
    assert len(figures(page)) == len(found["fits"]) == len(found["params"]["index"])
    assert ("only the linear case" in page) == model.endswith("star")
    assert ("Two optimisers" in page) == model.startswith("local")


@pytest.mark.r
def test_gaps_are_filtered_and_a_wrong_value_fails_the_check(kenya, monkeypatch):
    kenya.iloc[[0, 7], 1] = np.nan
    found = pvb.filter_columns(kenya, model="local-trend")
    assert found.crosscheck.passed and found.to_frame()["filtered"].notna().all()
    corrupt(monkeypatch, "smooth", "smoothed")
    assert invoke("filter", KENYA, *AWE).exit_code == 1


def test_a_parameter_of_another_model_is_refused():
    result = invoke("filter", KENYA, "--gamma", 1)
    assert result.exit_code == 2 and "not 'gamma'" in result.stderr
    result = invoke("filter", KENYA, "--model", "estar", "--gamma", 0)
    assert result.exit_code == 2 and "gamma must be" in result.stderr


@pytest.mark.slow
def test_reproduce(tmp_path):
    """The RMSEs are from a plain numpy version of each recursion, on other draws."""
    assert invoke("reproduce", "-o", tmp_path / "out").exit_code == 0
    found = strict_json((tmp_path / "out" / "results.json").read_text())
    errors = pd.DataFrame(**found["updated_var"]).astype(float)
    exact = [0.0250, 0.0241, 0.0241, 0.185, 0.0236, 0.826, 0.841, 0.0248, 0.0308]
    assert_digits(errors["exact"], exact, 0.04)
    assert np.isnan(errors.loc["5.5", "as_published"])
    assert errors.loc["3.46", "as_published"] > 3 * errors.loc["3.46", "raw"]
    kenya = pd.DataFrame(**found["kenya"])
    differing = " ".join(kenya["quantity"][~kenya["agrees"]])
    assert "A[" not in differing
    of_q = kenya[kenya["quantity"].str.startswith("Q[")]
    np.testing.assert_allclose(
        of_q["ours"].astype(float), of_q["printed"].astype(float), 0, 1.1e-7
    )
    assert "slope), Forestry" in differing and "lag by AIC" in differing
    star = [found["star"][name] for name in ("raw", "linear", "ekf", "ukf")]
    assert_digits(star, [0.503, 0.335, 0.302, 0.294], 0.05)
    page = (tmp_path / "out" / "report.html").read_text()
    assert len(figures(page)) == 27
    assert all("hecked against R" in mark for mark in marks(page).values())


@pytest.mark.slow
@pytest.mark.r
def test_the_seasonal_model_writes_the_adjusted_series(tmp_path):
    air = r_series("AirPassengers", "1949-01", "M")
    air.mask(air.index == "1955-03").rename_axis("month").to_csv(tmp_path / "air.csv")
    options = ["--model", "seasonal", "--log", "-o", tmp_path / "out.csv", "--json"]
    found = strict_json(invoke("filter", tmp_path / "air.csv", *options).stdout)
    assert found["crosscheck"]["passed"] and not found["crosscheck"]["unchecked"]
    variances = found["fits"]["y"]["variances"]
    expected = in_r(
        "y <- replace(log(AirPassengers), 75, NA); v <- as.numeric(files)\n"
        "model <- dlmModPoly(2, v[4], v[1:2], C0 = diag(100, 2))\n"
        "model <- model + dlmModSeas(12, 0, c(v[3], numeric(10)), C0 = diag(100, 11))\n"
        "show(c(exp(y - dlmSmooth(y, model)$s[-1, 3]))[-75])",
        *variances.values(),
    )
    assert_digits(
        pd.read_csv(tmp_path / "out.csv")["adjusted"].dropna(), expected, 1e-4
    )
    result = invoke("filter", KENYA, "--model", "seasonal")
    assert result.exit_code == 2 and "--season 7" in result.stderr


def test_an_automatic_season_is_the_calendars(tmp_path):
    quarters = pd.period_range("2000Q1", periods=24, freq="Q", name="quarter")
    noise_table(24, "y", index=quarters).to_csv(tmp_path / "y.csv")
    variances = "--obs-var 1 --level-var 1 --slope-var 1 --seasonal-var 1".split()
    options = ["--model", "seasonal", "--season", "auto", *variances, "--json"]
    found = strict_json(invoke("filter", tmp_path / "y.csv", *options).stdout)
    assert found["options"]["season"] == 4
