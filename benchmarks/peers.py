"""Time the public API beside R and statsmodels, after checking that they agree."""

import subprocess
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import nile
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import pyvarbridge as pvb

HERE = Path(__file__).parent
A = 0.6 * np.eye(5) + np.random.default_rng(0).normal(size=(5, 5)) / 10
Q = 0.7 * np.eye(5) + 0.3
PROCESS = pvb.VARProcess(A, Q)
FULL = PROCESS.simulate(100_000, noise=0.5, seed=1)[1]
GAPS = np.where(np.random.default_rng(2).random(FULL.shape) < 0.1, np.nan, FULL)


def elapsed(run):
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def seconds(run, times=9):
    """The median, after one run that loads whatever is needed."""
    run()
    return float(np.median([elapsed(run) for _ in range(times)]))


def assert_agree(ours, theirs, tolerance=1e-8):
    floor = tolerance * np.abs(theirs).max()
    np.testing.assert_allclose(np.ravel(ours), theirs, 0, floor)


def peak_megabytes(run):
    """What Python and numpy allocate. R's own memory is not seen."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def in_r():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for key, values in {"A": A, "Q": Q, "full": FULL, "gaps": GAPS}.items():
            table = pd.DataFrame(values).add_prefix("y")
            table.to_csv(folder / f"{key}.csv", index=False, na_rep="NA")
        subprocess.run(["Rscript", HERE / "peers.R", folder], check=True)
        return {f.name: np.loadtxt(f) for f in folder.iterdir() if not f.suffix}


def in_statsmodels(observed):
    model = KalmanFilter(5, 5)
    model.bind(observed)
    model["design"], model["obs_cov"] = np.eye(5), np.eye(5) / 2
    model["transition"], model["selection"], model["state_cov"] = A, np.eye(5), Q
    model.initialize_known(np.zeros(5), A @ Q @ A.T + Q)
    return [seconds(model.filter, 3), *model.filter().filtered_state[:, -1]]


def cases():
    """Return the name of each case in peers.R, our call, and how to get its answer."""
    canada = pvb.read_table(HERE.parent / "tests" / "recorded" / "canada.csv")
    fit = pvb.fit_var(canada, lags=2, engine="native")
    flow = nile.load_pandas().data["volume"]
    learning = {"lags": 2, "sigma": 1, "deterministic": "const"}
    rolling = {"lags": 2, "diff": 0, "steps": 1, "initial": 500, "engine": "native"}

    def refits(found):
        return found.forecasts.query("method == 'refit'")["forecast"]

    run = partial(pvb.filter_var, PROCESS, noise=0.5)
    calls = {
        "gaps": partial(run, GAPS),
        "full": partial(run, FULL),
        "learning": partial(pvb.joint_estimate, FULL[:2000, :4], **learning),
        "irf": partial(fit.irf, 20, runs=1000, seed=1),
        "mle": partial(pvb.StateSpace.local_level().fit, flow),
        "backtest": partial(pvb.backtest, FULL[:1000], methods=["refit"], **rolling),
    }
    answers = {
        **dict.fromkeys(("gaps", "full"), lambda found: found.filtered[-1]),
        "learning": lambda found: found.params,
        "irf": lambda found: found.responses[:, :, 0],
        "mle": lambda found: found.variances[::-1],
        "backtest": refits,
    }
    return [(name, call, answers[name]) for name, call in calls.items()]


def main():
    peers = {(name, "R"): found for name, found in in_r().items()}
    for name, observed in (("gaps", GAPS), ("full", FULL)):
        peers[name, "statsmodels"] = in_statsmodels(observed)
    rows = []
    for name, run, answer in cases():
        theirs = {peer: found for (case, peer), found in peers.items() if case == name}
        # Two optimisers agree only to their own precision.
        tolerance = 1e-4 if name == "mle" else 1e-8
        for found in theirs.values():
            assert_agree(answer(run()), found[1:], tolerance)
        ours, memory = 1e3 * seconds(run), peak_megabytes(run)
        for peer, found in theirs.items():
            took = 1e3 * found[0]
            rows.append((name, peer, took, ours, took / ours, memory))
    columns = ["case", "peer", "peer ms", "our ms", "times as fast", "our peak MB"]
    print(pd.DataFrame(rows, columns=columns).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
