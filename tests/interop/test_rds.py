"""Objects from and to R, each checked by a separate, plain R process."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import (
    KENYA,
    RECORDED,
    assert_close,
    assert_digits,
    in_r,
    invoke,
    noise_table,
    python,
    strict_json,
)

pytestmark = [
    pytest.mark.r,
    pytest.mark.filterwarnings("ignore::pyvarbridge.SurpriseWarning"),
]
OBJECTS = """
set.seed(1)
oil <- cbind(oil = rnorm(84))
fit <- local({ s <- 4; VAR(Canada, p = 2, type = "both", season = s, exogen = oil) })
plain <- VAR(window(Canada, end = c(1997, 4)), p = 1)
edited <- plain
edited$varresult$e$coefficients[2] <- 0.5
objects <- list(
  fit = fit, plain = plain, edited = edited, mts = Canada, ts = AirPassengers,
  yearly = Nile, matrix = matrix(c(1:5, NA), 3), latest = window(Canada, 1997),
  frame = data.frame(when = as.Date("2001-01-01") + 0:2, a = c(1.5, NA, 3), n = 3:1),
  two_times = data.frame(year = 2003:2001, step = 3:1, a = 7:9, b = 4:6),
  regression = dlmModReg(oil, dV = 2, dW = c(0.1, 0.2)), trend = dlmModPoly(2),
  test = ur.df(Nile), call = quote(stop("never run"))
)
for (n in names(objects)) saveRDS(objects[[n]], file.path(files, paste0(n, ".rds")))
show(Bcoef(fit), dlmFilter(Canada[, "U"], objects$regression)$m[85, ])
"""


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rds")
    return folder, in_r(OBJECTS, folder)


def test_tables_come_with_their_calendar(saved, canada):
    def read(name):
        return pvb.read_rds(saved[0] / f"{name}.rds")

    pd.testing.assert_frame_equal(read("mts"), canada.rename_axis(None), rtol=1e-13)
    assert [str(read(name).index[-1]) for name in ("ts", "yearly")] == [
        "1960-12",
        "1970",
    ]
    np.testing.assert_array_equal(read("matrix"), [[1, 4], [2, 5], [3, np.nan]])
    np.testing.assert_array_equal(read("frame"), [[1.5, 3], [np.nan, 2], [3, 1]])
    assert str(read("frame").index[2].date()) == "2001-01-03"


def test_a_table_takes_its_columns_and_time_and_keeps_its_notes(saved):
    with pytest.warns(pvb.DataWarning, match="sorted"):
        table = pvb.read_rds(saved[0] / "two_times.rds", columns="b", time="step")
    assert table.to_dict() == {"b": {1: 6, 2: 5, 3: 4}}
    assert "sorted" in table.attrs["notes"][0]
    with pytest.raises(pvb.DataError, match="this is a varest"):
        pvb.read_rds(saved[0] / "fit.rds", columns="e")


def test_a_varest_and_a_dlm_bring_rs_numbers(saved, canada):
    folder, expected = saved
    fit = pvb.read_rds(folder / "fit.rds")
    assert (fit.lags, fit.deterministic, fit.season, fit.exog_names) == (
        2,
        "both",
        4,
        ["oil"],
    )
    assert fit.params.to_numpy().ravel().tolist() == expected[:-2].tolist()
    assert str(fit.forecast(1, exog=[0.0]).mean.index[0]) == "2001Q1"
    model = pvb.read_rds(folder / "regression.rds")
    assert_digits(model.filter(canada["U"]).filtered[-1], expected[-2:])
    assert pvb.read_rds(folder / "trend.rds").transition.tolist() == [[1, 1], [0, 1]]


@pytest.mark.parametrize(
    "name, message",
    [
        ("test", "class 'ur.df'"),
        ("call", "class 'call'"),
        ("absent", "Cannot read"),
    ],
)
def test_what_cannot_be_represented_is_refused_by_name(saved, name, message):
    with pytest.raises(pvb.DataError, match=message):
        pvb.read_rds(saved[0] / f"{name}.rds")


def test_a_live_object(canada):
    from rpy2 import rinterface

    rinterface.initr()
    fit = pvb.from_r(rinterface.evalr("vars::VAR(vars::Canada, p = 2)"))
    assert_digits(fit.params, pvb.fit_var(canada, lags=2, engine="native").params)
    with pytest.raises(pvb.DataError, match="takes an rpy2 object"):
        pvb.from_r(canada)


@pytest.mark.slow
def test_the_commands_take_rds_files(saved, canada, tmp_path):
    folder, model = saved[0], tmp_path / "model.json"
    for name in ("fit", "mts"):
        assert invoke("check", folder / f"{name}.rds", "--runs", 0).exit_code == 0
    edited = invoke("check", folder / "edited.rds", "--runs", 0)
    assert edited.exit_code == 1 and "not the least-squares ones" in edited.stderr
    assert "its own lags" in invoke("check", folder / "fit.rds", "--lags", 3).stderr
    assert "holds a dlm" in invoke("check", folder / "trend.rds").stderr
    assert invoke("filter", folder / "yearly.rds").exit_code == 0
    invoke("fit", folder / "plain.rds", "--method", "refit", "-o", model)
    assert "Added 12 rows" in invoke("update", model, folder / "latest.rds").stdout
    assert_digits(pvb.load(model).params, pvb.fit_var(canada).params)
    (tmp_path / "text.rds").write_text("a,b")
    assert "saveRDS" in invoke("check", tmp_path / "text.rds").stderr


@pytest.mark.filterwarnings("ignore:vars cannot work rightly|In R the dummy")
@pytest.mark.parametrize("season", [None, 2, 4])
@pytest.mark.parametrize("names", [list("abcx"), ["a", "construction", "`;q()", "é"]])
def test_a_saved_fit_is_a_working_varest(seeded, names, season, tmp_path):
    data = seeded.iloc[:, :4].set_axis(names, axis=1)
    data.index = pd.period_range("1990-03", periods=120, freq="M")
    fit = pvb.fit_var(data, exog=names[3], lags=2, season=season, engine="r")
    pvb.write_rds(fit, tmp_path / "fit.rds")
    found = in_r(
        """fit <- readRDS(files); stopifnot(inherits(fit, "varest"))
        future <- fit$call$exogen[1:2, , drop = FALSE]; future[, ncol(future)] <- 1:2
        show(start(fit$y), summary(fit)$covres)
        show(causality(fit, colnames(fit$y)[1])$Granger$p.value)
        show(predict(fit, n.ahead = 2, dumvar = future)$fcst[[2]][, "lower"])
        show(irf(fit, n.ahead = 2, runs = 10, seed = 3)$Upper[[1]][3, ])""",
        tmp_path / "fit.rds",
    )
    ours = [
        [1990, 3],
        fit.sigma_centered.ravel(),
        [fit.granger("a").pvalue],
        fit.forecast(2, exog=[1, 2]).lower.iloc[:, 1],
        fit.irf(2, runs=10, seed=3).upper[2, :, 0],
    ]
    assert_digits(found, np.concatenate(ours))
    back = pvb.read_rds(tmp_path / "fit.rds")
    assert (back.names, back.season) == (names[:3], season) and back.data.equals(
        fit.data
    )


def test_a_name_that_misleads_vars_is_replaced_with_a_note(canada, tmp_path):
    pvb.write_rds(pvb.fit_var(canada), tmp_path / "fit.rds")
    with pytest.warns(pvb.DataWarning, match="'construction' is y00002"):
        fit = pvb.fit_var(canada.rename(columns={"prod": "construction"}))
        pvb.write_rds(fit, tmp_path / "fit.rds")


def test_a_saved_state_space_model_is_a_working_dlm(seeded, tmp_path):
    model = pvb.StateSpace.dynamic_regression(
        seeded["x"], obs_var=1, coef_var=0.1, prior_var=9
    )
    pvb.write_rds(model, tmp_path / "model.rds")
    code = "show(dlmSmooth(read.csv(files[2])$a, dlm(readRDS(files[1])))$s[-1, ])"
    found = in_r(code, tmp_path / "model.rds", RECORDED / "seeded.csv")
    assert_close(found, model.smooth(seeded["a"]).smoothed)


@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("exog", [None, ["x"]])
def test_a_saved_updated_model_goes_on_in_dlm(seeded, noise, exog, tmp_path):
    data = seeded[["a", "b", "c", *(exog or [])]]
    fit = pvb.fit_var(data.iloc[:90], exog=exog, lags=2, deterministic="both", season=4)
    model = pvb.UpdatedVAR.from_fit(fit, noise=noise).update(data.iloc[:101])
    pvb.write_rds(
        model, tmp_path / "model.rds", exog=data[exog].iloc[101:] if exog else None
    )
    code = """y <- as.matrix(read.csv(files[2])[102:120, 1:3])
    show(dlmFilter(y, readRDS(files[1]))$f)"""
    found = in_r(code, tmp_path / "model.rds", RECORDED / "seeded.csv")
    ours = [
        model.update(data.iloc[:row])
        .forecast(1, exog=data[exog].iloc[[row]] if exog else None)
        .mean
        for row in range(101, 120)
    ]
    assert_close(found, ours)


NASTY = ['a"); stop("x', "`b` \\", "'c'\n# \u540d"]


@pytest.mark.slow
@pytest.mark.parametrize("case", ["kenya", "nasty", "exog"])
def test_the_replay_script_repeats_the_analysis(case, kenya, seeded, tmp_path):
    data, options = {
        "kenya": (kenya, {"log": True, "deterministic": "trend", "noise": 0.001}),
        "nasty": (
            noise_table(80, NASTY).cumsum(),
            {"lags": 2, "steps": 1, "season": 4},
        ),
        "exog": (
            seeded.iloc[:115, :3],
            {"exog": seeded[["x"]], "season": 2, "noise": "mle"},
        ),
    }[case]
    analysis = pvb.analyze(data, runs=10, **options)
    script = pvb.write_replay(analysis, tmp_path / "replay.R")
    fit = analysis.fit
    ours = {
        "results$params": fit.params,
        "results$criteria": analysis.order_selection.criteria,
        "results$granger": [test.pvalue for test in analysis.granger.values()],
        "results$edgerton_shukur": analysis.diagnostics["edgerton_shukur"].pvalue,
        "results$kpss": [t.statistic for t in analysis.stationarity["KPSS"].values()],
        "results$irf$Upper[[2]]": analysis.irf["orthogonal"].upper[:, :, 1],
        "results$updated": analysis.updated.filtered,
        "results$lower": analysis.forecast.lower,
        "utf8ToInt(paste(labels, collapse = ''))": list(map(ord, "".join(fit.names))),
    }
    found = in_r(f"source(files); show({', '.join(ours)})", script)
    for name, values in ours.items():
        # One estimated noise is zero, and the script says that it then gives 6 digits.
        tolerance = 1e-6 if (case, name) == ("exog", "results$updated") else 1e-8
        assert_close(found[: np.size(values)], values, tolerance)
        found = found[np.size(values) :]
    assert len(script.read_text("ascii").splitlines()) < 2 * len(data) + 90


def test_replay_on_the_command_line(tmp_path):
    result = invoke(
        "report", KENYA, "--log", "--json", "--replay", tmp_path / "replay.R"
    )
    assert (
        strict_json(result.stdout)
        and "VAR(y, p = 1" in (tmp_path / "replay.R").read_text()
    )


def test_without_r_these_say_so(tmp_path):
    script = """
import pyvarbridge as pvb
data = pvb.datasets.kenya_agriculture()
for call in (lambda: pvb.johansen(data, engine="r"), lambda: pvb.read_rds("README.md"),
             lambda: pvb.write_rds(pvb.fit_var(data), "never.rds")):
    try:
        call()
    except pvb.RUnavailableError:
        print("unavailable")
"""
    assert (
        python("-c", script, PATH=tmp_path, R_HOME=None).stdout.count("unavailable")
        == 3
    )
