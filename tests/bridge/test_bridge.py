"""The bridge to live R, and the ways in which R gives a wrong answer quietly."""

from concurrent.futures import ThreadPoolExecutor
from typing import Literal, NamedTuple, Optional

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.bridge.counterpart import read_as
from pyvarbridge.bridge.session import call
from tests.support import assert_digits, noise_table, python

pytestmark = pytest.mark.r


def test_arrays_cross_unchanged():
    for shape in [(1,), (5,), (1, 1), (3, 1), (2, 3), (2, 3, 4), (2, 1, 3, 2)]:
        values = np.random.default_rng(0).normal(size=shape)[..., ::-1]
        values.setflags(write=False)
        assert np.array_equal(call("identity", x=values), values)
    assert call("dim", x=np.zeros((4, 0))).tolist() == [4, 0]
    assert call("sum", x=np.arange(6).reshape(2, 3)[0]).item() == 3


def test_r_calls_back_any_number_of_times_and_may_be_called_from_there():
    doubled = call("sapply", X=np.arange(20_000), FUN=lambda x: 2 * x)
    assert doubled.sum() == 19_999 * 20_000
    assert call("sapply", X=(4, 9), FUN=lambda x: call("sqrt", x=x)).tolist() == [2, 3]


class Settings(NamedTuple):
    lags: int
    trend: Literal["none", "const"]
    criterion: Literal["AIC", "SC"] | None
    level: Optional[float]


@pytest.mark.parametrize(
    "sent", [Settings(2, "const", "SC", None), Settings(1, "none", None, 0.5)]
)
def test_a_named_tuple_comes_back_with_the_types_of_its_fields(sent):
    received = read_as(Settings, call("identity", x=sent))
    assert repr(received) == repr(sent)


def test_an_integer_na_arrives_as_nan():
    assert np.isnan(call("strtoi", x="z")).all()


def test_errors_and_warnings_come_back_as_pythons():
    with pytest.raises(pvb.RError, match="R failed in stop: no good"):
        call("stop", message="no good")
    with pytest.warns(pvb.RWarning, match="R warned in warning: careful"):
        call("warning", message="careful")
    assert call("sqrt", x=9).item() == 3


@pytest.mark.parametrize(
    "names",
    [
        ["e", "construction", "rw", "U"],
        ["trend", "sd1", "x", "x.l1"],
        ["a b", "`;stop('x')", "<b>R&D $x$</b>", "Größe 名"],
        [0, 1, 2, 3],
    ],
)
def test_names_do_not_change_the_answer(canada, names):
    """causality(VAR(Canada, 2), "e") gives F = 6.2768; with "construction", 128.3."""
    fit = pvb.fit_var(canada.set_axis(names, axis=1), lags=2, engine="r")
    assert fit.granger(names[0]).statistic == pytest.approx(6.2768, abs=5e-5)
    assert list(fit.forecast(1).mean.columns) == names


@pytest.mark.slow
def test_twelve_series_are_not_confused_by_their_numbers():
    check = pvb.crosscheck(noise_table(150, range(12)), diff=0, lags=2)
    assert check.passed, check


def test_two_seasons_and_an_exog(seeded):
    dummy = np.resize([0.5, -0.5], 120)
    data, exog = seeded.iloc[:115, :3], seeded[["x"]]
    fit = pvb.fit_var(data, season=2, exog=exog, engine="r")
    by_hand = pvb.fit_var(data, exog=exog.assign(d=dummy)[["d", "x"]], engine="native")
    assert list(fit.params.columns[-2:]) == ["sd1", "x"]
    assert_digits(fit.params, by_hand.params)
    assert_digits(fit.forecast(5).mean, by_hand.forecast(5).mean)


def test_threads_get_their_own_answers():
    tables = [noise_table(60, "abc", seed) for seed in range(24)]

    def statistic(table, engine="r"):
        return pvb.fit_var(table, lags=2, engine=engine).granger("a").statistic

    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(statistic, tables))
    assert_digits(found, [statistic(table, "native") for table in tables])


def run(script):
    child = python("-c", "import pyvarbridge as pvb\n" + script)
    assert (child.returncode, child.stderr) == (0, "")
    return child.stdout.strip()


def test_r_can_start_from_several_threads_at_once():
    script = """
from concurrent.futures import ThreadPoolExecutor
data = pvb.datasets.kenya_agriculture()
with ThreadPoolExecutor(4) as pool:
    fits = list(pool.map(lambda _: pvb.fit_var(data, engine="r"), range(4)))
print({fit.engine for fit in [*fits, pvb.fit_var(data)]})
"""
    assert run(script) == "{'r'}"


@pytest.mark.slow
def test_the_users_own_r_is_neither_changed_nor_used():
    script = """
import warnings
from rpy2 import rinterface
warnings.filterwarnings("ignore", "Environment variable")
rinterface.initr()
rinterface.evalr("diff <- t <- VAR <- function(...) stop('mine'); set.seed(1)")
state = "paste(c(ls(globalenv(), all.names = TRUE), search(), .Random.seed[1:9]))"
before = list(rinterface.evalr(state))
check = pvb.crosscheck(pvb.datasets.kenya_agriculture(), log=True, engine="r", runs=5)
print(check.verdict, list(rinterface.evalr(state)) == before)
"""
    assert run(script) == "passed True"
