"""A transform for each series, everywhere that log and diff go."""

import json
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.core.matrices import companion
from tests.support import (
    ROOT,
    assert_close,
    assert_digits,
    in_r,
    invoke,
    strict_json,
    us_macro,
)

WORDS = {"realgdp": "log-diff", "cpi": "log-diff2", "unemp": "log"}
FLAG = "realgdp=log-diff,cpi=log-diff2,unemp=log"
US = us_macro()
pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.SurpriseWarning")


def by_hand(data):
    logs = np.log(data)
    columns = [
        logs["realgdp"].diff(),
        logs["cpi"].diff().diff(),
        logs["unemp"],
        data["tbilrate"],
    ]
    return pd.concat(columns, axis=1).iloc[2:]


def test_the_fit_is_that_of_the_series_transformed_by_hand(engine):
    options = {"deterministic": "both", "season": 4, "engine": engine}
    fit = pvb.fit_var(US, lags=2, transform=WORDS, **options)
    assert_close(fit.params, pvb.fit_var(by_hand(US), lags=2, **options).params)
    assert fit.transforms == WORDS | {"tbilrate": "none"}
    assert (fit.log, fit.diff) == (None, None)
    orders = pvb.select_order(US, transform=FLAG, **options)
    assert_close(orders.criteria, pvb.select_order(by_hand(US), **options).criteria)


def test_forecasts_return_to_each_series_own_units(engine):
    """The same model, written as a VAR(4) in the logs, needs no undoing."""
    fit = pvb.fit_var(US, lags=2, transform=WORDS, engine=engine)
    differences = [np.eye(4), -np.diag([1, 2, 0, 0]), np.diag([0, 1, 0, 0])]
    polynomial = np.zeros((5, 4, 4))
    for i, left in enumerate([np.eye(4), *-fit.coefs]):
        for j, right in enumerate(differences):
            polynomial[i + j] += left @ right
    moves = companion(-polynomial[1:])
    levels = np.log(US).assign(tbilrate=US["tbilrate"]).to_numpy()
    state, cov, found = levels[:-5:-1].ravel(), np.zeros((16, 16)), fit.forecast(6)
    for step in range(6):
        state, cov = moves @ state, moves @ cov @ moves.T
        state[:4] += fit.params["const"]
        cov[:4, :4] += fit.sigma
        upper = state[:4] + 1.959963984540054 * np.sqrt(np.diag(cov)[:4])
        for ours, theirs in ((found.mean, state[:4]), (found.upper, upper)):
            assert_digits(ours.iloc[step], [*np.exp(theirs[:3]), theirs[3]])


def test_one_word_is_log_and_diff(tmp_path):
    fit, same = pvb.fit_var(US, transform="log-diff"), pvb.fit_var(US, log=True, diff=1)
    assert fit.to_dict() == same.to_dict() and (fit.log, fit.diff) == (True, 1)
    pvb.UpdatedVAR.from_fit(fit).save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 1
    rest = pvb.fit_var(US, transform="*=log-diff, unemp = none")
    assert list(rest.transforms.values()) == [
        "log-diff",
        "log-diff",
        "none",
        "log-diff",
    ]


@pytest.mark.parametrize("method", ["state", "joint", "refit"])
def test_version_2_files_open_whole(method, tmp_path):
    """Each was fitted to 150 rows and has absorbed 160. Never rewrite these files."""
    file = ROOT / "tests" / "released" / "model_files" / f"version-2-{method}.json"
    model = pvb.load(file).update(US)
    fit = pvb.fit_var(US[: 150 if method == "state" else None], lags=2, transform=WORDS)
    assert model.transforms == fit.transforms
    assert_digits(model.params, fit.params, 1e-7)
    step = fit.params @ [*by_hand(US).iloc[:-3:-1].to_numpy().ravel(), 1]
    gdp, cpi = US["realgdp"].iloc[-1], US["cpi"].to_numpy()
    base = np.array([gdp, cpi[-1] ** 2 / cpi[-2], 1])
    assert_digits(
        model.forecast(1).mean, [*(base * np.exp(step[:3])), step.iloc[3]], 1e-7
    )
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text())["version"] == 2
    assert (
        pvb.load(tmp_path / "again.json")
        .forecast(3)
        .upper.equals(model.forecast(3).upper)
    )


def test_only_a_logged_series_must_stay_positive():
    model = pvb.UpdatedVAR.from_fit(pvb.fit_var(US[:-1], transform=WORDS))
    assert model.update(US[-1:].assign(tbilrate=-0.5)).nobs == model.nobs + 1
    with pytest.raises(pvb.DataError, match="'unemp' is -1 at 2009Q3"):
        model.update(US[-1:].assign(unemp=-1))
    late = US.assign(cpi=US["cpi"].where(US.index.year < 2009, -1))
    with pytest.raises(pvb.DataError, match="'cpi' is -1"):
        pvb.backtest(late, transform="auto")


def test_auto_logs_amounts_and_leaves_rates_of_growth_alone(engine):
    data = us_macro("realgdp", "realinv", "cpi", "unemp", "tbilrate", "infl")
    data["growth"] = np.append(
        1, 400 * np.diff(np.log(us_macro("realcons")["realcons"]))
    )
    fit = pvb.fit_var(data, transform="auto", engine=engine)
    assert list(fit.transforms.values()) == [
        *["log-diff"] * 3,
        "none",
        "diff",
        "none",
        "none",
    ]
    evidence = fit.transform_choice.table
    growth = np.diff(np.log(data["realgdp"]))
    assert_digits(
        evidence.at["realgdp", "growth_t"],
        growth.mean() / growth.std(ddof=1) * 202**0.5,
    )
    assert_digits(evidence.at["unemp", "kpss_0"], pvb.kpss(data["unemp"]).statistic)
    assert "could be a rate" in fit.transform_choice.reasons["tbilrate"]
    some = pvb.fit_var(US, transform={"cpi": "auto", "unemp": "diff"}, engine=engine)
    assert list(some.transforms.values()) == ["none", "log-diff", "diff", "none"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"transform": "logdiff"}, "'auto' or 'file', not 'logdiff'"),
        ({"transform": {"gdp": "log"}}, "names 'gdp', and the series are 'realgdp'"),
        ({"transform": "log", "diff": 1}, "Leave out log and diff"),
        ({"transform": ["log"] * 4}, "or a dict"),
        ({"transform": "cpi=log,cpi=diff"}, "twice"),
        ({"transform": "cpi=log,unemp"}, "Cannot read 'unemp'"),
        ({"transform": {"cpi": "log"}, "exog": "cpi"}, "used as they are given"),
    ],
)
def test_bad_transforms(options, message):
    with pytest.raises(pvb.DataError, match=message):
        pvb.fit_var(US, **options)


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    US.rename(columns={"unemp": "jobless, % (a=b)"}).rename_axis("quarter").to_csv(
        "us.csv"
    )
    return "us.csv"


@pytest.mark.slow
def test_the_caution_gives_a_transform_that_works(file):
    def report(*options):
        return strict_json(
            invoke("report", file, *options, "--runs", 0, "--json").stdout
        )

    caution = next(
        c for c in report("--log", "--diff", 2)["cautions"] if "over-diff" in c
    )
    again = report(*shlex.split(caution[caution.index("--transform") :]))
    assert again["fit"]["transforms"]["realgdp"] == "log-diff"
    assert not [c for c in again["cautions"] if "over-diff" in c]


@pytest.mark.slow
@pytest.mark.r
def test_the_commands_and_the_replay_script(file):
    flag = [
        "--transform",
        "realgdp=log-diff,cpi=log-diff2",
        "--transform",
        "jobless, % (a=b)=log",
    ]
    expected = pvb.fit_var(US, lags=2, transform=WORDS).forecast(5)
    result = invoke(
        "report", file, *flag, "--lags", 2, "--runs", 0, "--replay", "r.R", "--json"
    )
    assert strict_json(result.stdout)["crosscheck"]["passed"]
    replayed = in_r(
        "x <- capture.output(source(files)); show(results$upper)", Path("r.R").resolve()
    )
    assert_digits(replayed, expected.upper)
    assert invoke("fit", file, *flag, "--lags", 2, "-o", "m.json").exit_code == 0
    forecast = strict_json(invoke("forecast", "m.json", "--json").stdout)
    assert_digits(forecast["upper"]["data"], expected.upper)
    tested = strict_json(invoke("backtest", file, *flag, "--json").stdout)
    assert tested["fit"]["transforms"]["cpi"] == "log-diff2"


@pytest.mark.slow
def test_a_batch_chooses_for_each_group(tmp_path):
    groups = {"a": US.iloc[:, :2], "b": US.iloc[:, 2:].set_axis(US.columns[:2], axis=1)}
    long = pd.concat(groups, names=["group"]).reset_index(level=0)
    with ThreadPoolExecutor(1) as executor:
        found = pvb.batch(
            long,
            by="group",
            output=tmp_path,
            executor=executor,
            transform="auto",
            runs=0,
        )
    assert list(found.table["transform"]) == ["log-diff", "realgdp=none,cpi=diff"]
