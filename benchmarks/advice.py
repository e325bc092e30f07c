"""How often a report's sentences are true, on simulated data whose truth is known.

    python -m benchmarks.advice [RUNS]

It also measures how often the bootstrap bands hold the true response.
"""

import re
import shlex
import sys
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

import pyvarbridge as pvb
from pyvarbridge.bridge.session import set_aside

ROWS = 160
QUARTERS = pd.period_range("1980Q1", periods=ROWS, freq="Q")


def autoregress(shocks, coefs, lag=1):
    """Return y with y[t] = coefs @ y[t - lag] + shocks[t]."""
    values = shocks.copy()
    for row in range(lag, len(values)):
        values[row] += np.dot(coefs, values[row - lag])
    return values


def noise(shocks):
    return shocks


def walks(shocks):
    return shocks.cumsum(axis=0)


def walk_and_noise(shocks):
    return np.column_stack([shocks[:, 0].cumsum(), shocks[:, 1]])


def cointegration(shocks):
    trend = shocks[:, 0].cumsum()
    return np.column_stack([trend, trend + autoregress(shocks[:, 1], 0.5)])


def seasons(shocks):
    pattern = np.array([[1.5, 0], [0, 1], [-1, 1], [-0.5, -2]])
    return autoregress(shocks, 0.3) + np.resize(pattern, shocks.shape)


def a_break(shocks):
    later = np.arange(ROWS) >= 70
    return shocks + np.outer(later, [1.5, 0])


def changing_variance(shocks):
    stormy = np.arange(ROWS) // 40 % 2 == 1
    return shocks * np.where(stormy, 3, 1)[:, None]


def an_outlier(shocks):
    values = shocks.copy()
    values[100, 0] = 8
    return values


def a_leader(shocks):
    return autoregress(shocks, [[0, 0], [1.5, 0]])


def a_long_lag(shocks):
    """The report is told to use one lag."""
    return autoregress(shocks, 0.5, lag=3)


KINDS = (
    noise,
    walks,
    walk_and_noise,
    cointegration,
    seasons,
    a_break,
    changing_variance,
    an_outlier,
    a_leader,
    a_long_lag,
)


@dataclass(frozen=True)
class Sentence:
    """It is true of the kinds in `true_of`, arguable of `unclear`, and else false."""

    words: str
    true_of: tuple
    unclear: tuple = ()


# A wrong number of differences, or a fault that is left in the model, spoils other
# tests.
MISSPECIFIED = (walk_and_noise, cointegration, seasons, a_break)
SENTENCES = (
    Sentence("seasons, and the model has no dummies", (seasons,)),
    Sentence("test as cointegrated", (cointegration,)),
    Sentence("may be over-differenced", (walk_and_noise,)),
    Sentence("changes within the sample", (a_break,)),
    Sentence("variance changes over time", (changing_variance,), (an_outlier,)),
    Sentence("look autocorrelated", (a_long_lag,), MISSPECIFIED),
    Sentence("do not look normal", (an_outlier, changing_variance)),
    Sentence("beats the best benchmark", (a_leader, seasons), (cointegration, a_break)),
)


def simulate(kind, seed):
    """Return a table of that kind, and the options to analyse it with."""
    shocks = np.random.default_rng(seed).normal(size=(ROWS, 2))
    options = {"lags": 1} if kind is a_long_lag else {}
    return pd.DataFrame(kind(shocks), QUARTERS, ["a", "b"]), options


def analyze(data, options):
    with set_aside("Only the sentences are in question."), warnings.catch_warnings():
        warnings.simplefilter("ignore", pvb.PyVarBridgeWarning)
        return pvb.analyze(data, runs=0, engine="native", **options)


def follow(caution, data, options):
    """Return the data and options after a caution's advice, or None if it has none."""
    flags = re.search(r"(?: --[a-z]+(?: [^-\s]\S*)?)+$", caution)
    if flags is None:
        return None
    words = shlex.split(flags[0])
    if words == ["--exog"]:
        special = re.search(r"in (\d{4}Q\d)", caution)[1]
        return data.assign(dummy=(data.index == special) * 1.0), options | {
            "exog": "dummy"
        }
    changed = dict(options)
    for flag, value in zip(words[::2], words[1::2]):
        if flag == "--start":
            data = data[value:]
        else:
            changed[flag.removeprefix("--")] = int(value) if value.isdigit() else value
    return data, changed


def observe(runs):
    """Return whether each sentence was said in each run, and if its advice helped."""
    rows = []
    for kind in KINDS:
        for seed in range(runs):
            data, options = simulate(kind, seed)
            found = analyze(data, options)
            for sentence in SENTENCES:
                texts = (*found.summary, *found.cautions)
                said = [text for text in texts if sentence.words in text]
                followed = follow(said[0], data, options) if said else None
                helped = np.nan
                if followed is not None:
                    helped = sentence.words not in " ".join(analyze(*followed).cautions)
                truth = "true" if kind in sentence.true_of else "false"
                if kind in sentence.unclear:
                    truth = "unclear"
                rows.append((sentence.words, kind.__name__, truth, bool(said), helped))
    columns = ["sentence", "kind", "truth", "said", "helped"]
    return pd.DataFrame(rows, columns=columns).astype({"helped": float})


def rates(observed):
    """Return for each sentence how often it is said, is true, and helps."""
    by_truth = observed.pivot_table("said", "sentence", "truth", sort=False)
    decided = observed[observed["said"] & (observed["truth"] != "unclear")]
    false = observed[observed["truth"] == "false"]
    false_by_kind = false.pivot_table("said", "sentence", "kind")
    return pd.DataFrame(
        {
            "said if true": by_truth["true"],
            "said if false": by_truth["false"],
            "at worst": false_by_kind.max(axis=1),
            "true if said": (decided["truth"] == "true")
            .groupby(decided["sentence"])
            .mean(),
            "advice helps": observed.groupby("sentence")["helped"].mean(),
        }
    )


def band_coverage(root, rows, runs):
    """Return how often the 95% bands hold a response, and how often there is a caution.

    The response is the first series' to its own shock, over steps 1 to 8.
    """
    coefs = np.array([[root, 0], [0.5, 0.3]])
    truth = root ** np.arange(1, 9)
    held = []
    cautioned = []
    for seed in range(runs):
        shocks = np.random.default_rng(seed).normal(size=(100 + rows, 2))
        fit = pvb.fit_var(autoregress(shocks, coefs)[100:], engine="native")
        found = fit.irf(8, runs=200, seed=seed)
        held.append((found.lower[1:, 0, 0] <= truth) & (truth <= found.upper[1:, 0, 0]))
        cautioned.append(bool(found.cautions))
    return np.mean(held), np.mean(cautioned)


def main(runs=100):
    observed = observe(runs)
    said = observed.pivot_table("said", "sentence", "kind", sort=False)
    print(said.round(2).to_string(), rates(observed).round(2).to_string(), sep="\n\n")
    print("\nroot  rows  held  cautioned")
    for root, rows in ((0.5, 100), (0.7, 100), (0.9, 100), (0.9, 300), (0.9, 1000)):
        held, cautioned = band_coverage(root, rows, 4 * runs)
        print(f"{root:4}  {rows:4}  {held:4.0%}  {cautioned:4.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
