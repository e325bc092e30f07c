"""A report gives one piece of advice for each option, and following it helps."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from benchmarks import advice
from pyvarbridge.bridge.session import set_aside
from tests.support import invoke, read_recorded, strict_json, us_macro

FLAGS = r"(?: --[a-z]+(?: [^-\s]\S*)?)+$"


def cautions_of(path, *words):
    with set_aside("Only the advice is in question."):
        result = invoke("report", path, *words, "--runs", 0, "--json")
    assert result.exit_code == 0, (words, result.stderr)
    return strict_json(result.stdout)["cautions"]


def hourly_break():
    data, _ = advice.simulate(advice.a_break, 0)
    return data.set_axis(pd.date_range("2020-03-01", periods=len(data), freq="60min"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "data, options, finding, flag",
    [
        (us_macro(), "--log --diff 2", "over-differenced", "--transform"),
        (us_macro(), "--diff 0", "does not reject a unit root", "--transform"),
        (us_macro(), "--recursion as_published", "misprint", "--recursion"),
        (us_macro("infl", "realint", "tbilrate"), "--diff 0", "collinear", "--columns"),
        (read_recorded("canada.csv"), "--diff 1 --rank 3", "and not 3", "--rank"),
        (advice.simulate(advice.seasons, 0)[0], "", "no dummies", "--season"),
        (advice.simulate(advice.cointegration, 0)[0], "", "cointegrated", "--rank"),
        (advice.simulate(advice.a_long_lag, 0)[0], "--lags 1", "autocorr", "--lags"),
        (advice.simulate(advice.noise, 0)[0][:60], "--lags 7", "is short", "--lags"),
        (advice.simulate(advice.a_break, 0)[0], "", "changes within", "--start"),
        (hourly_break(), "", "changes within", "--start"),
    ],
)
def test_following_the_advice_removes_the_finding(
    data, options, finding, flag, tmp_path
):
    path = tmp_path / "data.csv"
    data.rename_axis("time").to_csv(path)
    cautions = cautions_of(path, *options.split())
    flags = re.findall(r" (--[a-z]+)", " ".join(cautions))
    assert len(flags) == len(set(flags))

    (caution,) = [one for one in cautions if finding in one]
    remedy = re.search(FLAGS, caution)[0]
    assert flag in remedy
    if flag == "--transform":
        options = re.sub(r"--log|--diff \S+", "", options)
    after = cautions_of(path, *options.split(), *shlex.split(remedy))
    assert not [one for one in after if finding in one]


def test_a_changing_variance_is_not_answered_with_a_wider_level():
    found = advice.analyze(us_macro(), {"transform": "auto"})
    said = " ".join(found.cautions)
    assert "variance changes over time" in said
    assert "--level" not in said and said.count("--lags") <= 1


def test_too_few_and_too_many_differences_get_one_transform():
    walk, noise = np.random.default_rng(0).normal(size=(2, 200))
    data = pd.DataFrame({"twice": walk.cumsum().cumsum(), "never": noise})
    said = " ".join(advice.analyze(data, {"diff": 1}).cautions)
    assert re.findall(r"--transform \S+", said) == [
        "--transform twice=diff2,never=none"
    ]


def test_a_series_whose_growth_slows_is_not_called_over_differenced(canada):
    """The real wage rises throughout, and yet its ADF test rejects a unit root."""
    assert pvb.adf(canada["rw"], engine="native").rejected
    assert "over-diff" not in " ".join(advice.analyze(canada, {"diff": 1}).cautions)


def test_logs_are_advised_where_the_shocks_grow_with_the_level():
    growth = 0.02 + 0.03 * np.random.default_rng(0).normal(size=(200, 2))
    data = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), columns=["a", "b"])
    said = " ".join(advice.analyze(data, {}).cautions)
    assert said.count("--transform") == 1
    after = " ".join(advice.analyze(data, {"transform": "auto"}).cautions)
    assert "variance changes" in said and "variance changes" not in after
