"""`forecast` with and without ``season="auto"``, against the seasonal naive forecast.

The first argument is the file data/tourism.rda, from the source of R's Tcomp package.
It has the tourism competition's series. Any others say which sixths of them to take,
from 1 to 6. The settings were chosen on the fourth, and the default is the first.
"""

import subprocess
import sys
import warnings

import numpy as np
import pandas as pd

import pyvarbridge as pvb

LEVEL = 0.8
# Each line of R's answer has a series' frequency, its horizon, and all its values.
_TOURISM = """
load(commandArgs(TRUE))
for (one in unclass(tourism)) cat(frequency(one$x), one$h, one$x, one$xx, "\\n")
"""
_OWN_SETS = """
data(UKconsumption, package = "urca")
sets <- list(
  AirPassengers, co2, nottem, UKgas, USAccDeaths, ldeaths, UKDriverDeaths,
  JohnsonJohnson, Seatbelts[, "front"], Seatbelts[, "rear"], Seatbelts[, "kms"],
  UKconsumption[, "cons"], UKconsumption[, "inc"]
)
for (one in sets) cat(frequency(one), 2 * frequency(one), one, "\\n")
"""


def read_series(code, *arguments):
    """Return each series that R prints, as its frequency, horizon and values."""
    answer = subprocess.run(
        ["Rscript", "-e", code, *arguments], check=True, capture_output=True, text=True
    )
    lines = [np.array(line.split(), float) for line in answer.stdout.splitlines()]
    return [(int(line[0]), int(line[1]), line[2:]) for line in lines]


def scores(period, steps, values):
    """Return the MASE of each forecast, and how often its intervals held."""
    past = values[:-steps]
    actual = values[-steps:]
    unit = np.mean(np.abs(past[period:] - past[:-period]))
    naive = np.resize(past[-period:], steps)
    row = {"naive": np.mean(np.abs(naive - actual)) / unit}
    index = pd.period_range("1950", periods=len(past), freq={4: "Q", 12: "M"}[period])
    for name, season in (("plain", None), ("auto", "auto")):
        found = pvb.forecast(pd.Series(past, index), steps, level=LEVEL, season=season)
        point, lower, upper = found.to_frame().to_numpy().T
        row[name] = np.mean(np.abs(point - actual)) / unit
        row[f"{name} held"] = np.mean((lower <= actual) & (actual <= upper))
    return row


def main(path, sixths):
    warnings.simplefilter("ignore", pvb.PyVarBridgeWarning)
    tourism = read_series(_TOURISM, path)
    groups = {}
    for name, period in (("monthly", 12), ("quarterly", 4)):
        chosen = [one for one in tourism if one[0] == period]
        for sixth in sixths:
            groups[f"tourism, {name}, sixth {sixth}"] = chosen[sixth - 1 :: 6]
    # R's own sets are forecast from up to three origins, two years apart.
    groups["R's own sets"] = [
        (period, steps, values[:end])
        for period, steps, values in read_series(_OWN_SETS)
        for end in len(values) - steps * np.arange(3)
        if end - steps >= 4 * period
    ]
    rows = {}
    for name, group in groups.items():
        means = pd.DataFrame([scores(*one) for one in group]).mean()
        rows[name] = {**means, "auto / naive": means["auto"] / means["naive"]}
        rows[name]["forecasts"] = len(group)
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main(sys.argv[1], [int(word) for word in sys.argv[2:]] or [1])
