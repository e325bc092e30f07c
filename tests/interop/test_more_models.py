"""Restricted, structural and cointegrated models, to and from .rds files."""

import numpy as np
import pytest

import pyvarbridge as pvb
from tests.support import assert_checked, assert_close, assert_digits, in_r, invoke

pytestmark = pytest.mark.r
SETUP = """x <- cbind(pulse = as.numeric(1:84 %in% c(20, 50)))
fit <- VAR(diff(Canada), 2)
A <- diag(4); A[2, 1] <- A[4, 1] <- NA
jo <- ca.jo(Canada, ecdet = "trend", K = 3, season = 4, dumvar = x)
SR <- LR <- matrix(NA, 4, 4); SR[4, 2] <- LR[1, 2:4] <- LR[2:4, 4] <- 0
set.seed(1)
"""
RESPONSES = "show(do.call(rbind, irf(model, n.ahead = 4, boot = FALSE)$irf))"


@pytest.mark.parametrize(
    "call",
    [
        "restrict(VAR(Canada, 2, 'both', exogen = x), thresh = 1)",
        "SVAR(fit, Amat = A, Bmat = diag(NA, 4))",
        "SVAR(fit, Amat = replace(A, A == 1, NA))",
        "SVAR(restrict(fit, thresh = 1), Bmat = replace(A, A == 1, NA))",
        "BQ(fit)",
        "vec2var(jo, 2)",
        "vec2var(ca.jo(Canada, ecdet = 'const', spec = 'transitory'), 1)",
        "SVEC(ca.jo(Canada[, c(2, 1, 4, 3)], ecdet = 'trend', K = 3), LR, SR, "
        "conv.crit = 1e-10)",
    ],
)
def test_a_model_comes_over_with_its_responses(call, tmp_path):
    path = tmp_path / "model.rds"
    expected = in_r(
        f"{SETUP} model <- {call}; saveRDS(model, files); {RESPONSES}", path
    )
    model = pvb.read_rds(path)
    assert_close(model.irf(4).responses.transpose(2, 0, 1), expected, 1e-7)
    assert_checked(model, model.fevd(3))
    assert invoke("check", path).exit_code == 0


def test_a_direct_search_that_stopped_early_is_finished(tmp_path):
    call = "SVAR(fit, 'direct', replace(A, A == 1, NA), control = list(maxit = 50))"
    in_r(f"{SETUP} saveRDS({call}, files)", tmp_path / "early.rds")
    with pytest.warns(pvb.DataWarning, match="not the maximum"):
        model = pvb.read_rds(tmp_path / "early.rds")
    expected = in_r(
        f"{SETUP} show(SVAR(fit, Amat = replace(A, A == 1, NA), conv.crit = 1e-11)$A)"
    )
    assert_close(model.A, expected)


def test_a_ca_jo_comes_over(tmp_path):
    expected = in_r(
        f"{SETUP} saveRDS(jo, files); show(rev(jo@teststat))", tmp_path / "jo.rds"
    )
    jo = pvb.read_rds(tmp_path / "jo.rds")
    assert_digits(jo.eigen["statistic"], expected, 1e-7)
    assert jo.to_var(1).exog_names == ["pulse"] and jo.to_var(1).season == 4


@pytest.mark.parametrize("kind", ["restricted", "none", "const", "trend"])
def test_a_model_goes_to_r_and_back(canada, kind, tmp_path):
    options = {"lags": 2, "season": 4, "exog": np.sin(np.arange(84.0))}
    if kind == "restricted":
        model = pvb.fit_var(canada, **options).restrict(threshold=1)
    else:
        model = pvb.johansen(canada, restricted=kind, **options).to_var(2)
    pvb.write_rds(model, tmp_path / "model.rds")
    found = in_r(
        "model <- readRDS(files); ahead <- predict(model, n.ahead = 3, dumvar = "
        "cbind(x1 = 1:3))\n"
        "show(sapply(ahead$fcst, function(x) x[, 'lower']))\n"
        "show(irf(model, 'e', n.ahead = 2, runs = 5, seed = 1)$Upper$e)",
        tmp_path / "model.rds",
    )
    assert_digits(found[:12], model.forecast(3, exog=[1, 2, 3]).lower)
    assert_close(found[12:], model.irf(2, runs=5, seed=1).upper[:, :, 0], 1e-6)
    back = pvb.read_rds(tmp_path / "model.rds")
    assert_close(back.params, model.params)
    assert back.data.index.equals(canada.index)


def test_a_levels_model_of_one_lag_goes_too(canada, tmp_path):
    vecm = pvb.johansen(canada, lags=1).vecm(1)
    with pytest.warns(pvb.DataWarning, match="boot = FALSE"):
        pvb.write_rds(vecm, tmp_path / "model.rds")
    found = in_r(f"model <- readRDS(files); {RESPONSES}", tmp_path / "model.rds")
    assert_close(vecm.to_var().irf(4).responses.transpose(2, 0, 1), found)
    assert pvb.read_rds(tmp_path / "model.rds").lags == 1
