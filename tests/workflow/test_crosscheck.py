"""The cross-check passes on a grid of real models, and fails when a value is wrong."""

import itertools

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.filters.updating import Updater
from pyvarbridge.models.updating import joint
from tests.support import DEMO, KENYA, invoke, noise_table, r_table, strict_json
from tests.workflow.faults import corrupt, spoil

pytestmark = pytest.mark.r
TYPES = ("none", "const", "trend", "both")


@pytest.mark.slow
@pytest.mark.parametrize(
    "lags, deterministic, season", list(itertools.product((1, 3), TYPES, (None, 4)))
)
def test_canada(canada, lags, deterministic, season):
    model = {"lags": lags, "deterministic": deterministic, "season": season, "runs": 10}
    check = pvb.crosscheck(canada, diff=lags // 3, noise=0.1 * (season or 0), **model)
    assert check.passed and not check.skipped, check


@pytest.mark.slow
@pytest.mark.parametrize(
    "lags, deterministic, season", list(itertools.product((2, "auto"), TYPES, (2, 12)))
)
def test_seeded_with_exog(seeded, lags, deterministic, season):
    model = {"lags": lags, "deterministic": deterministic, "season": season, "runs": 10}
    check = pvb.crosscheck(seeded.iloc[:113, :3], exog=seeded[["x", "z"]], **model)
    assert check.passed and not check.skipped, check


@pytest.mark.filterwarnings("ignore::pyvarbridge.StabilityWarning")
@pytest.mark.parametrize("recursion", ["exact", "per_lag", "as_published"])
@pytest.mark.parametrize("deterministic", TYPES)
@pytest.mark.parametrize("log", [False, True])
def test_kenya(kenya, log, deterministic, recursion):
    model = {
        "log": log,
        "deterministic": deterministic,
        "recursion": recursion,
        "runs": 0,
    }
    check = pvb.crosscheck(kenya, noise=0.001, **model)
    assert check.passed, check
    assert [skipped.name for skipped in check.skipped] == ["ARCH-LM"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "function, field, quantity",
    [
        ("adf", "value", "ADF statistic"),
        ("adf", "critical_values", "ADF critical values"),
        ("select_order", "values", "FPE"),
        ("estimate", "params", "coefficients"),
        ("estimate", "std_errors", "standard errors"),
        ("estimate", "pvalues", "coefficient p-values"),
        ("estimate", "residuals", "residuals"),
        ("estimate", "sigma", "residual covariance"),
        ("estimate", "sigma_centered", "centred residual covariance"),
        ("estimate", "loglik", "log-likelihood"),
        ("estimate", "roots", "root moduli"),
        ("granger", "value", "pairwise Granger statistic"),
        ("granger", "pvalue", "Granger p-value"),
        ("instantaneous", "value", "instantaneous causality statistic and df"),
        ("normality", "pvalue", "Jarque-Bera p-value"),
        ("serial", "value", "Breusch-Godfrey statistic and df"),
        ("arch", "value", "ARCH-LM statistic and df"),
        ("kpss", "value", "KPSS statistic, p-value and critical values"),
        ("forecast", "mean", "forecast"),
        ("irf", None, "plain impulse responses"),
        ("fevd", None, "variance decomposition"),
        ("forecast", "lower", "forecast lower bound"),
        ("forecast", "upper", "forecast upper bound"),
        ("filter_var", "predicted", "predicted means"),
        ("filter_var", "predicted_cov", "predicted covariances"),
        ("filter_var", "filtered", "filtered means"),
        ("filter_var", "filtered_cov", "filtered covariances"),
        ("filter_var", "innovations", "innovations"),
        ("filter_var", "loglik", "filter log-likelihood"),
    ],
)
def test_one_wrong_value_fails_its_row(canada, monkeypatch, function, field, quantity):
    # Responses die away, so there it is U's own on impact.
    corrupt(monkeypatch, function, field, 15 if function == "irf" else -1)
    # The corrupted value belongs to U, which is a billion times smaller than e.
    check = pvb.crosscheck(canada * [1e9, 1, 1, 1], runs=0, diff=1, lags=2, noise=0.1)
    assert (check.verdict, check.passed) == ("failed", False)
    assert check.table.set_index("quantity").loc[quantity, "verdict"] == "failed"


@pytest.mark.parametrize("shown", ["r", "native"])
def test_the_backtests_first_fit_comes_from_both_engines(canada, monkeypatch, shown):
    corrupt(monkeypatch, "estimate", "params", -1)
    table = pvb.crosscheck(canada, runs=0, diff=1, lags=1, engine=shown).table
    verdicts = table.set_index("quantity")["verdict"]
    assert verdicts["backtest's first coefficients"] == "failed"


@pytest.mark.parametrize(
    "owner, function, quantity",
    [
        (joint, "track", "joint coefficient paths"),
        (Updater, "levels", "refit coefficients"),
    ],
)
def test_a_wrong_row_in_an_update_fails(canada, monkeypatch, owner, function, quantity):
    original = getattr(owner, function)

    def nudged(*arguments, **named):
        position = 2 if function == "track" else 1
        rows = arguments[position].copy()
        rows[-1, 0] *= 1 + 1e-6
        return original(
            *arguments[:position], rows, *arguments[position + 1 :], **named
        )

    monkeypatch.setattr(owner, function, nudged)
    table = pvb.crosscheck(canada, diff=1).table.set_index("quantity")
    assert table.loc[quantity, "verdict"] == "failed"


@pytest.mark.parametrize("factor", [1 + 1e-6, np.nan, np.inf])
def test_the_command_fails_with_status_1_and_names_the_row(monkeypatch, factor):
    corrupt(monkeypatch, "estimate", "residuals", 5 * 7, factor)
    result = invoke("check", KENYA, *DEMO, "--json")
    assert result.exit_code == 1
    rows = strict_json(result.stdout)["table"]
    failed = [(r["quantity"], r["first_row"]) for r in rows if r["verdict"] != "passed"]
    assert failed == [("residuals", "2010")]


def test_a_report_that_fails_the_check_is_written_and_says_so(monkeypatch, tmp_path):
    corrupt(monkeypatch, "filter_var", "filtered")
    result = invoke("report", KENYA, *DEMO, "-o", tmp_path / "report.html")
    assert result.exit_code == 1
    page = (tmp_path / "report.html").read_text()
    assert "R and Python disagree" in page and "from 2021" in page


def test_bands_that_are_too_wide_fail(canada, monkeypatch):
    spoil(monkeypatch, "bootstrap_irf", lambda draws: draws * (1 + 1e-6))
    table = pvb.crosscheck(canada, diff=1).table.set_index("quantity")
    assert table.loc["orthogonal bootstrap bands", "verdict"] == "failed"
    assert table.loc["orthogonal bootstrap bands", "tolerance"] == 1e-8


def test_the_command_passes_with_status_0():
    result = invoke("check", KENYA, *DEMO)
    assert result.exit_code == 0
    assert "filtered covariances" in result.stdout and "agree on all" in result.stdout


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"diff": 0, "lags": 2}])
def test_us_macro_data_with_a_rate_that_two_others_nearly_determine(options):
    """On these residuals as they stand, vars::arch.test keeps only six digits."""
    from statsmodels.datasets import macrodata

    analysis = pvb.analyze(macrodata.load_pandas().data, **options)
    assert analysis.crosscheck.passed, analysis.crosscheck
    assert "tbilrate, infl and realint are nearly collinear" in repr(analysis)


@pytest.mark.slow
def test_rounding_that_leaves_under_three_digits_fails_and_says_why():
    parts = noise_table(300, "abc")
    check = pvb.crosscheck(parts.assign(total=parts.sum(axis=1).round(5)), lags=2)
    assert check.verdict == "failed"
    assert "Rounding may be the cause. The shocks of a, b, c and total" in check.reason


def test_drift_on_series_of_very_different_sizes():
    """dlmFilter keeps only seven digits here, so R filters by QR."""
    data = r_table("as.data.frame(Seatbelts)[1:100, c('PetrolPrice', 'kms')]")
    options = {"lags": 3, "diff": 2, "deterministic": "trend", "drift": 1e-5}
    check = pvb.analyze(data, runs=0, **options).crosscheck
    assert check.passed and "joint coefficient paths" in list(check.table["quantity"])
