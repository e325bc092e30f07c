"""Invented monthly data for the scripts in scripts/."""

import numpy as np
import pandas as pd


def write_monthly(folder, rows, seed, own_lag=0.0):
    """With an `own_lag`, the rate follows its value of three months before."""
    rng = np.random.default_rng(seed)
    rate = rng.normal(size=rows)
    for row in range(3, rows):
        rate[row] += own_lag * rate[row - 3]
    gappy = rng.normal(size=rows).round(1)
    gappy[rng.choice(np.arange(2, rows - 2), 4, replace=False)] = np.nan
    table = {
        "date": pd.date_range("2001-03-01", periods=rows, freq="MS"),
        "price": 100 * np.exp(rng.normal(0, 0.02, rows).cumsum()),
        "rate": rate,
        "output": 50 * np.exp(rng.normal(0, 0.01, rows).cumsum()),
        "gappy": gappy,
        "region": rng.choice(["north", "south", "east"], rows),
    }
    pd.DataFrame(table).to_csv(folder / "monthly.csv", index=False)
