"""A simulated economy, whose monthly GDP is known."""

import numpy as np
import pandas as pd


def economy(years=25, seed=0, indicators=3, last="2019-12", shocks=None, noise=0.3):
    """Return monthly indicators and monthly GDP, which share one business cycle.

    `shocks` adds to the cycle in some months, and does not persist.
    """
    generator = np.random.default_rng(seed)
    months = pd.period_range(end=last, periods=12 * years, freq="M")
    cycle = generator.normal(size=len(months))
    for row in range(1, len(cycle)):
        cycle[row] += 0.4 * cycle[row - 1]
    for month, size in (shocks or {}).items():
        cycle[months.get_loc(month)] += size
    own = generator.normal(size=(len(months), indicators + 1))
    growth = 0.002 + 0.003 * (cycle[:, None] + noise * own)
    names = [f"x{number}" for number in range(indicators)] + ["gdp"]
    table = pd.DataFrame(500 * np.exp(growth.cumsum(axis=0)), months, names)
    return table.drop(columns="gdp"), table["gdp"]


def quarters(monthly, how="mean"):
    return monthly.groupby(monthly.index.asfreq("Q")).agg(how)


def years(monthly):
    return monthly.groupby(monthly.index.year).mean()


def published(**settings):
    """Return what is known two months into the last quarter."""
    monthly, gdp = economy(**settings)
    return [monthly.iloc[:-1], quarters(gdp).iloc[:-1]]
