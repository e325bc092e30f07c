"""Longer jobs beside R, after checking that the answers agree."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pyvarbridge as pvb
from benchmarks.timing import assert_agree, in_turns
from benchmarks.usual import simulated

HERE = Path(__file__).parent
ROWS = simulated(5, 1, 2000, missing=0)[1]


def in_r():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame(ROWS).add_prefix("y").to_csv(folder / "rows.csv", index=False)
        subprocess.run(["Rscript", HERE / "jobs.R", folder], check=True)
        return {f.name: np.loadtxt(f) for f in folder.iterdir() if not f.suffix}


def cases():
    """Yield the name of each case in jobs.R, our call, and how to get its answer."""
    canada = pvb.read_table(HERE.parent / "tests" / "recorded" / "canada.csv")
    fit = pvb.fit_var(canada, lags=2, engine="native")
    learning = {"lags": 2, "sigma": 1, "deterministic": "const"}
    rolling = {"lags": 2, "diff": 0, "steps": 1, "initial": 500, "engine": "native"}
    yield "learning", partial(
        pvb.joint_estimate, ROWS[:, :4], **learning
    ), lambda x: x.params
    yield "irf", partial(fit.irf, 20, runs=1000, seed=1), lambda x: x.responses[:, :, 0]
    run = partial(pvb.backtest, ROWS[:1000], methods=["refit"], **rolling)
    yield "backtest", run, lambda x: x.forecasts.query("method == 'refit'")["forecast"]


def main():
    theirs = in_r()
    for name, run, answer in cases():
        seconds, *expected = theirs[name]
        assert_agree([answer(run())], [expected])
        (own,) = in_turns(run)
        print(
            f"{name}: {1e3 * own:.1f} ms, R {1e3 * seconds:.0f} ms, "
            f"{seconds / own:.0f} times"
        )


if __name__ == "__main__":
    main()
