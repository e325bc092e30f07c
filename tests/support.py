"""Helpers that several test modules share."""

import functools
import inspect
import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pyvarbridge as pvb
from pyvarbridge.cli.main import main

ROOT = Path(__file__).parents[1]
RECORDED = ROOT / "tests" / "recorded"
KENYA = ROOT / "data" / "kenya_agriculture.csv"
DEMO = ["--log", "--deterministic", "trend", "--noise", "0.001"]


def read_recorded(name):
    return pvb.read_table(RECORDED / name)


@functools.cache
def recorded(path=RECORDED / "output.tsv"):
    """R's output, as {case: {quantity: flat array}}."""
    cases = {}
    for line in path.read_text().splitlines():
        case, quantity, numbers = line.split("\t")
        cases.setdefault(case, {})[quantity] = np.array(numbers.split(), dtype=float)
    return cases


def assert_close(actual, expected, tolerance=1e-8):
    """Agree to `tolerance` of the largest expected value; NaN must match NaN."""
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert actual.size == expected.size
    floor = tolerance * np.nanmax(np.abs(expected))
    np.testing.assert_allclose(actual.ravel(), expected.ravel(), rtol=0, atol=floor)


def assert_digits(actual, expected, tolerance=1e-8):
    """Agree to `tolerance` of each value."""
    np.testing.assert_allclose(np.ravel(actual), np.ravel(expected), rtol=tolerance)


def random_covariance(generator, size):
    factor = generator.normal(size=(size, size + 2))
    return factor @ factor.T / size


def noise_table(rows, names, seed=0, index=None):
    values = np.random.default_rng(seed).normal(size=(rows, len(names)))
    return pd.DataFrame(values, index, list(names))


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


def invoke(*arguments, **settings):
    """Run the command line in this process."""
    try:
        runner = CliRunner(mix_stderr=False)
    except TypeError:  # From click 8.2 the streams are always apart.
        runner = CliRunner()
    words = list(map(str, arguments))
    return runner.invoke(main, words, catch_exceptions=False, **settings)


def python(*arguments, **environment):
    """Run a fresh interpreter, with changes to the environment; None unsets."""
    changed = {
        k: str(v) for k, v in (os.environ | environment).items() if v is not None
    }
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=changed,
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=300,
    )


def rscript(*arguments):
    """Run plain R in its own process, and return what it prints."""
    child = subprocess.run(
        ["Rscript", *map(str, arguments)], cwd=ROOT, capture_output=True, text=True
    )
    assert child.returncode == 0, child.stderr
    return child.stdout


def in_r(code, *arguments):
    """Run code in plain R, and return the numbers that it passes to show(), by rows."""
    preamble = """suppressMessages({library(vars); library(urca); library(dlm)})
    show <- function(...) for (x in list(...)) cat(">", sprintf("%.17g", t(x)), "\\n")
    files <- commandArgs(TRUE)
    """
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script.R").write_text(preamble + code, encoding="utf-8")
        lines = rscript(Path(folder, "script.R"), *arguments).splitlines()
    shown = " ".join(line[1:] for line in lines if line.startswith(">"))
    return np.array(shown.split(), dtype=float)


@functools.cache
def r_values(code):
    """Run code in plain R once, and return what it gives keep(name = x), by rows."""
    preamble = """suppressMessages({library(vars); library(urca); library(dlm)})
    for (name in c("denmark", "finland", "nporg")) data(list = name)
    keep <- function(...) for (name in names(list(...))) {
      cat("\\n>", name, sprintf("%.17g", t(unlist(list(...)[[name]]))), "\\n")
    }
    """
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "script.R").write_text(preamble + code, encoding="utf-8")
        lines = rscript(Path(folder, "script.R")).replace(" NA", " nan").splitlines()
    kept = {}
    for _, name, *numbers in (line.split() for line in lines if line.startswith(">")):
        kept.setdefault(name, []).append(np.array(numbers, dtype=float))
    return {
        name: found[0] if len(found) == 1 else found for name, found in kept.items()
    }


@functools.cache
def r_table(code):
    """A data set of R's, such as one of urca's."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        r_values(f"write.csv(format({code}, digits = 17), '{path}', row.names = FALSE)")
        return pd.read_csv(path, float_precision="round_trip")


def us_macro(*columns):
    from statsmodels.datasets import macrodata

    columns = columns or ("realgdp", "cpi", "unemp", "tbilrate")
    data = macrodata.load_pandas().data[list(columns)]
    return data.set_axis(pd.period_range("1959Q1", periods=len(data), freq="Q"))


def assert_checked(*results):
    """The other engine gives the same."""
    for result in results:
        check = pvb.crosscheck(result)
        assert check.passed and len(check.table), check


def require(found, what):
    """Skip a test whose tool is missing or, in CI, fail it."""
    if not found:
        stop = pytest.fail if os.environ.get("PYVARBRIDGE_REQUIRE_R") else pytest.skip
        stop(f"needs {what}: run `bash scripts/setup.sh testing`")


def r_series(name, start, frequency):
    """One of R's own time series, with its calendar."""
    values = r_table(f"data.frame(y = c({name}))")["y"].to_numpy()
    return pd.Series(
        values, pd.period_range(start, periods=len(values), freq=frequency), name="y"
    )


def nile_flow():
    from statsmodels.datasets import nile

    return nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]


def plain_tuple(test):
    """statsmodels 0.15 warns that `adfuller` and `kpss` will return objects."""
    asks = "result_object" in inspect.signature(test).parameters
    return partial(test, result_object=False) if asks else test
