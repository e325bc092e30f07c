"""How long the commands take, from start to end.

    python -m benchmarks.waiting [COMMIT]

With a commit, its code runs the same commands in turn. That takes a quarter of an hour.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import pyvarbridge as pvb

ROOT = Path(__file__).parents[1]
KENYA = ROOT / "data" / "kenya_agriculture.csv"
CANADA = ROOT / "tests" / "recorded" / "canada.csv"


def write_inputs(folder):
    wide = pvb.VARProcess(np.eye(50) / 2, 1).simulate(300, seed=1)[0]
    pd.DataFrame(wide).add_prefix("y").to_csv(folder / "wide.csv", index=False)
    process = pvb.VARProcess([[0.5, 0.1], [0.2, 0.4]], 1)
    groups = (
        pd.DataFrame(process.simulate(60, seed=n)[0], columns=["a", "b"]).assign(
            group=f"g{n}"
        )
        for n in range(200)
    )
    pd.concat(groups).to_csv(folder / "groups.csv", index=False)


def cases(folder):
    """Yield a name, how often to run, and Python's arguments."""
    own, model, page = (
        ["-m", "pyvarbridge"],
        folder / "model.json",
        ["-o", folder / "r.html"],
    )
    batch = ["--by", "group", "--runs", 0, "--workers", 1, "-o", folder / "out"]
    yield "import pandas", 5, ["-c", "import pandas"]
    yield "--help", 5, [*own, "--help"]
    yield "update", 5, [*own, "update", model, CANADA]
    yield "forecast", 5, [*own, "forecast", model]
    yield "Kenya report", 5, [
        *own,
        "report",
        KENYA,
        "--log",
        "--deterministic",
        "trend",
        "--noise",
        0.001,
        *page,
    ]
    yield "report, 50 series", 1, [*own, "report", folder / "wide.csv", *page]
    yield "batch, 200 groups", 1, [*own, "batch", folder / "groups.csv", *batch]


def seconds(words, code, folder):
    """Each run finds a model that lacks one row, and no earlier batch."""
    fit = pvb.fit_var(pvb.read_table(CANADA)[:-1], lags=2, engine="native")
    pvb.UpdatedVAR.from_fit(fit).save(folder / "model.json")
    shutil.rmtree(folder / "out", ignore_errors=True)
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *map(str, words)],
        cwd=code,
        env=os.environ | {"PYTHONPATH": str(code)},
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - start


def main(commits):
    with tempfile.TemporaryDirectory() as name:
        folder, trees = Path(name), {"now": ROOT}
        write_inputs(folder)
        for commit in commits:
            trees[commit] = folder / commit
            subprocess.run(["git", "clone", "-q", ROOT, trees[commit]], check=True)
            subprocess.run(
                ["git", "checkout", "-q", commit], cwd=trees[commit], check=True
            )
        for tree in trees.values():
            compileall.compile_dir(tree / "pyvarbridge", quiet=1)
        for title, count, words in cases(folder):
            # The first of several runs may compile, and the median leaves that out.
            found = [
                [seconds(words, x, folder) for x in trees.values()]
                for _ in range(count)
            ]
            print(
                title,
                *(f"{k}: {x:.2f} s" for k, x in zip(trees, np.median(found, axis=0))),
                sep=", ",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
