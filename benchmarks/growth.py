"""How time and memory grow with the rows, and how long the commands take to answer."""

import subprocess
import sys
import tempfile
import warnings
from functools import partial

import pyvarbridge as pvb
from benchmarks.peers import HERE, PROCESS, peak_megabytes, seconds


def with_covariances(observed):
    return pvb.filter_var(PROCESS, observed, noise=0.5).filtered_cov


def command(*arguments):
    words = [sys.executable, "-m", "pyvarbridge", *arguments]
    subprocess.run(words, check=True, capture_output=True)


def main():
    warnings.simplefilter("ignore", pvb.SurpriseWarning)
    observed = PROCESS.simulate(1_000_000, noise=0.5, seed=1)[1]
    for rows in (100_000, 1_000_000):
        means = partial(pvb.filter_var, PROCESS, observed[:rows], noise=0.5)
        both = partial(with_covariances, observed[:rows])
        for name, run in (("means", means), ("with covariances", both)):
            cost = f"{seconds(run, 3):.3f} s, {peak_megabytes(run):.0f} MB"
            print(f"filter of {rows:,} rows, {name}: {cost}")
    for rows in (100, 100_000):
        fit = pvb.fit_var(observed[:rows], engine="native")
        for method in ("state", "joint", "refit"):
            model = pvb.UpdatedVAR.from_fit(fit, method=method)
            cost = 1e3 * seconds(partial(model.update, observed[rows]), 31)
            print(f"one row after {rows:,}, {method}: {cost:.1f} ms")
    print(f"--help: {seconds(partial(command, '--help'), 3):.1f} s")
    with tempfile.TemporaryDirectory() as folder:
        data = HERE.parent / "data" / "kenya_agriculture.csv"
        options = "--log --deterministic trend --noise 0.001 -o".split()
        report = partial(command, "report", data, *options, f"{folder}/report.html")
        print(f"the Kenya report: {seconds(report, 3):.1f} s")


if __name__ == "__main__":
    main()
