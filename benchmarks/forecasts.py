"""The adaptive method against an AR(4) and against BVAR, on real panels.

It needs R's BVAR package, for its data and as the peer: install.packages("BVAR").
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import pyvarbridge as pvb
from benchmarks import panels

STEPS, LEVEL, PEER_ORIGINS = 4, 0.8, 12
QUANTILES = 0.5, 0.1, 0.9
COLUMNS = [f"{name} {h}" for name in ("RMSE", "interval", "held") for h in (1, 4)]


def adaptive(table):
    """Return the origins, and the point and bounds as (3, origins, steps, series)."""
    options = {"transform": "auto", "lags": 1, "engine": "native"}
    found = pvb.backtest(
        table, methods=["adaptive"], steps=STEPS, level=LEVEL, **options
    )
    return table.index.get_indexer(found.origins), np.array(found._paths["adaptive"])


def autoregression(values, origins):
    """Written apart from the package's own, and always on first differences."""
    paths = np.empty((3, len(origins), STEPS, values.shape[1]))
    for n, origin in enumerate(origins):
        for column, series in enumerate(values[: origin + 1].T):
            rows = np.lib.stride_tricks.sliding_window_view(np.diff(series), 5)[:, ::-1]
            regressors = np.column_stack([rows[:, 1:], np.ones(len(rows))])
            slopes, (squares,) = np.linalg.lstsq(regressors, rows[:, 0], rcond=None)[:2]
            changes, response = list(rows[-1, :4]), [1, 0, 0, 0]
            for _ in range(STEPS):
                changes.insert(0, slopes @ [*changes[:4], 1])
                response.insert(0, slopes[:4] @ response[:4])
            spread = (
                np.cumsum(np.cumsum(response[::-1][3:-1]) ** 2)
                * squares
                / (len(rows) - 5)
            )
            point = series[-1] + np.cumsum(changes[::-1][4:])
            paths[:, n, :, column] = point + np.outer(
                stats.norm.ppf(QUANTILES), spread**0.5
            )
    return paths


def peer(values, origins, lags):
    with tempfile.TemporaryDirectory() as folder:
        data, found = Path(folder, "data.txt"), Path(folder, "found.txt")
        np.savetxt(data, values)
        script = Path(__file__).with_name("bvar.R")
        subprocess.run(
            ["Rscript", script, data, found, *map(str, (lags, *origins + 1))],
            check=True,
        )
        return (
            np.loadtxt(found).reshape(len(origins), -1, STEPS, 3).transpose(3, 0, 2, 1)
        )


def scores(paths, values, origins):
    """(score, horizon, series), one and four steps ahead."""
    found = []
    for step in (0, STEPS - 1):
        known = origins + step + 1 < len(values)
        actual, (point, low, high) = (
            values[origins[known] + step + 1],
            paths[:, known, step],
        )
        missed = np.maximum(np.maximum(low - actual, actual - high), 0)
        rmse = np.sqrt(np.mean((point - actual) ** 2, axis=0))
        found.append(
            [
                rmse,
                np.mean(high - low + 10 * missed, axis=0),
                np.mean(missed == 0, axis=0),
            ]
        )
    return np.swapaxes(found, 0, 1)


def relative(paths, rival, values, origins):
    ours, theirs = scores(paths, values, origins), scores(rival, values, origins)
    return [*stats.gmean(ours[:2] / theirs[:2], axis=2).ravel(), *ours[2].mean(axis=1)]


def main(with_peer):
    warnings.simplefilter("ignore", pvb.PyVarBridgeWarning)
    groups = {
        "Tuning": panels.TUNING,
        "Held out": panels.HELD_OUT,
        "Prices": panels.PRICES,
    }
    for title, group in groups.items():
        rows, sampled = {}, {"adaptive": [], "BVAR": []}
        for name, table, logged in panels.load(group):
            start = time.perf_counter()
            origins, paths = adaptive(table)
            seconds = time.perf_counter() - start
            values, paths = (
                np.log(x, out=x.copy(), where=logged)
                for x in (table.to_numpy(float), paths)
            )
            rival = autoregression(values, origins)
            rows[name] = [
                *relative(paths, rival, values, origins),
                table.shape[1],
                len(origins),
                seconds,
            ]
            if with_peer and title == "Held out":
                few = np.linspace(0, len(origins) - STEPS, PEER_ORIGINS).astype(int)
                lags = 6 if table.index.freqstr == "M" else 4
                theirs = peer(values, origins[few], lags)
                for key, one in (("adaptive", paths[:, few]), ("BVAR", theirs)):
                    sampled[key].append(
                        relative(one, rival[:, few], values, origins[few])
                    )
        table = pd.DataFrame(rows, [*COLUMNS, "series", "origins", "seconds"]).T
        table.loc["mean"] = table[COLUMNS].mean()
        print(title, table.round(3).to_string(na_rep=""), sep="\n")
    if with_peer:
        means = pd.DataFrame(
            {k: np.mean(x, axis=0) for k, x in sampled.items()}, COLUMNS
        ).T
        print(
            f"Held out, {PEER_ORIGINS} origins each",
            means.round(3).to_string(),
            sep="\n",
        )


if __name__ == "__main__":
    main("--no-peer" not in sys.argv)
