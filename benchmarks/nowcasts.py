"""The accuracy and the speed of nowcasts, on FRED-MD and FRED-QD from R's BVAR.

    python -m benchmarks.nowcasts [tuning] [held_out] [wide] [peer] [pandemic] [speed]

With no argument, every part runs. Each nowcast knows two months of its quarter, and the
target up to the quarter before. Errors are those of the quarter's growth, in logs.
"""

import resource
import sys
import time
import warnings
from functools import cache

import numpy as np
import pandas as pd

import pyvarbridge as pvb
from benchmarks.panels import _source

# The model's settings were chosen on these targets, each with its monthly series.
TUNING = {
    "GDPC1": "INDPRO PAYEMS DPCERA3M086SBEA RETAILx CMRMTSPLx W875RX1 UNRATE HOUST "
    "AMDMNOx",
    "PCECC96": "DPCERA3M086SBEA RETAILx RPI PAYEMS UMCSENTx",
    "PRFIx": "HOUST PERMIT USCONS GS10 PAYEMS",
    "Y033RC1Q027SBEAx": "IPBUSEQ ANDENOx AMDMNOx CMRMTSPLx DMANEMP CUMFNS",
    "GDPCTPI": "CPIAUCSL PCEPI WPSFD49207 OILPRICEx CES0600000008",
    "HOANBS": "PAYEMS AWHMAN CE16OV UNRATE CLAIMSx INDPRO",
    "GPDIC1": "INDPRO IPBUSEQ HOUST BUSINVx AMDMNOx PAYEMS CMRMTSPLx",
}
# None of these is the mean of one of its monthly series.
HELD_OUT = {
    "OUTNFB": "INDPRO PAYEMS DPCERA3M086SBEA CMRMTSPLx W875RX1 HOUST AWHMAN",
    "PCDGx": "RETAILx DPCERA3M086SBEA IPDCONGD UMCSENTx RPI",
    "PCNDx": "RETAILx DPCERA3M086SBEA IPNCONGD DNDGRG3M086SBEA RPI",
    "PNFIx": "IPBUSEQ ANDENOx AMDMNOx USCONS CMRMTSPLx PAYEMS",
    "IMPGSC1": "INDPRO CMRMTSPLx RETAILx BUSINVx AMDMNOx IPMAT",
    "EXPGSC1": "INDPRO IPMAT AMDMNOx MANEMP EXCAUSx EXJPUSx",
    "DPIC96": "RPI W875RX1 PAYEMS PCEPI",
    "PCEPILFE": "PCEPI CPIAUCSL CPIULFSL DSERRG3M086SBEA DDURRG3M086SBEA OILPRICEx",
}
QUARTERS = pd.period_range("2000Q1", "2019Q4", freq="Q")
LEVEL = 0.8

source = cache(_source)


def known_at(quarter, target, names):
    """Return the monthly table and the target, two months into the quarter."""
    monthly = source("fred_md")[names].loc[: quarter.asfreq("M") - 1]
    return monthly, source("fred_qd")[target].loc[: quarter - 1]


def ours(monthly, quarterly):
    """Return the log of the nowcast, and of its bounds."""
    found = pvb.nowcast([monthly, quarterly], quarterly.name, level=LEVEL)
    return np.log(found.to_frame().iloc[0].to_numpy())


def autoregression(quarterly):
    """Return the log of an AR(4)'s forecast, fitted to growth by least squares."""
    logs = np.log(quarterly.dropna().to_numpy())
    growth = np.diff(logs)
    lags = np.lib.stride_tricks.sliding_window_view(growth, 4)
    regressors = np.column_stack([lags, np.ones(len(lags))])
    params = np.linalg.lstsq(regressors[:-1], growth[4:], rcond=None)[0]
    return logs[-1] + regressors[-1] @ params


def factor_model(monthly, quarterly):
    """Return the log of DynamicFactorMQ's forecast, with its default settings."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    changes = np.log(monthly).diff().iloc[3:]
    growth = np.log(quarterly).diff().iloc[1:]
    model = DynamicFactorMQ(changes, endog_quarterly=growth.to_frame())
    ahead = model.fit(disp=False).forecast(1)
    return np.log(quarterly.iloc[-1]) + ahead[quarterly.name].iloc[-1]


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


def score(target, names, quarters):
    """Return our RMSE over the AR(4)'s, and the share of intervals that held."""
    cases = [known_at(quarter, target, names) for quarter in quarters]
    actual = np.log(source("fred_qd")[target][quarters].to_numpy())
    point, lower, upper = np.transpose([ours(*case) for case in cases])
    yardstick = [autoregression(quarterly) for _, quarterly in cases]
    return {
        "RMSE over AR(4)": rmse(point - actual) / rmse(yardstick - actual),
        "80% held": np.mean((lower <= actual) & (actual <= upper)),
    }


def show(title, rows):
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(f"\n{title}\n{table.round(2).to_string()}", flush=True)


def tuning():
    rows = {x: score(x, names.split(), QUARTERS) for x, names in TUNING.items()}
    show("Tuning, every quarter of 2000 to 2019", rows)


def held_out():
    rows = {x: score(x, names.split(), QUARTERS) for x, names in HELD_OUT.items()}
    show("Held out, every quarter of 2000 to 2019", rows)


def wide():
    names = list(source("fred_md"))
    rows = {}
    for target in ("OUTNFB", "PNFIx"):
        rows[f"{target}, all"] = score(target, names, QUARTERS[::5])
        rows[f"{target}, few"] = score(target, HELD_OUT[target].split(), QUARTERS[::5])
    show("From all of FRED-MD and from a few series, every fifth quarter", rows)


def pandemic():
    for first, last in [("2020Q1", "2020Q4"), ("2021Q1", "2023Q2")]:
        quarters = pd.period_range(first, last, freq="Q")
        rows = {x: score(x, names.split(), quarters) for x, names in HELD_OUT.items()}
        show(f"Held out, {first} to {last}", rows)


def peer():
    """Both run on every eleventh quarter, from another first one for each target."""
    rows = {}
    for number, (target, names) in enumerate(HELD_OUT.items()):
        quarters = QUARTERS[number::11]
        cases = [known_at(quarter, target, names.split()) for quarter in quarters]
        actual = np.log(source("fred_qd")[target][quarters].to_numpy())
        yardstick = rmse([autoregression(case[1]) for case in cases] - actual)
        rows[target] = {}
        for name, method in {"ours": ours, "DynamicFactorMQ": factor_model}.items():
            begun = time.process_time()
            points = [np.ravel(method(*case))[0] for case in cases]
            rows[target][f"{name}, s"] = (time.process_time() - begun) / len(cases)
            rows[target][f"{name}, RMSE"] = rmse(points - actual) / yardstick
    show("Held out, every eleventh quarter: CPU seconds, and RMSE over AR(4)", rows)


def speed():
    everything = list(source("fred_md"))
    print()
    for names in (TUNING["GDPC1"].split(), everything):
        monthly, quarterly = known_at(QUARTERS[-1], "GDPC1", names)
        case = monthly.loc["1970":], quarterly.loc["1970":]
        ours(*case)
        begun = time.process_time()
        ours(*case)
        seconds = time.process_time() - begun
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
        print(f"{len(names) + 1} series, 50 years: {seconds:.2f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {
        one.__name__: one for one in (speed, tuning, held_out, wide, pandemic, peer)
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
