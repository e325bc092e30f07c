"""The sizes that analysts have, beside statsmodels and R, for the same outputs.

Each side's model is built outside the timer, and its outputs are read inside it.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import macrodata, nile
from statsmodels.tsa.api import SARIMAX, VAR, UnobservedComponents
from statsmodels.tsa.statespace import kalman_smoother as kalman

import pyvarbridge as pvb
from benchmarks.timing import assert_agree, in_turns
from pyvarbridge.filters.kernels.jit import always_compile

NOISE = 0.5
SIZES = (5, 1, 300), (5, 4, 300), (20, 2, 1000)


def simulated(size, lags, rows, missing=0.1):
    random = np.random.default_rng(0)
    coefs = (
        0.5 * np.eye(size) + random.normal(size=(lags, size, size)) / 5 / size**0.5
    )
    process = pvb.VARProcess(coefs / lags, 0.7 * np.eye(size) + 0.3)
    observed = process.simulate(rows, noise=NOISE, seed=1)[1]
    return process, np.where(random.random(observed.shape) < missing, np.nan, observed)


def for_the_peers(model, observed, shocked):
    """The model in statsmodels, and as R's inputs. The first states have shocks."""
    moves, shocks, prior = model.transition, model.state_cov, model.prior_cov
    theirs = kalman.KalmanSmoother(observed.shape[1], len(moves), shocked)
    theirs.bind(observed)
    theirs["design"], theirs["obs_cov"] = model.design, model.obs_cov
    theirs["transition"], theirs["selection"] = moves, np.eye(len(moves), shocked)
    theirs["state_cov"] = shocks[:shocked, :shocked]
    theirs.initialize_known(np.zeros(len(moves)), moves @ prior @ moves.T + shocks)
    theirs.smoother_output = kalman.SMOOTHER_STATE | kalman.SMOOTHER_STATE_COV
    inputs = {"y": observed, "FF": model.design, "GG": moves, "W": shocks, "C0": prior}
    return theirs, inputs


def filtering(size, lags, rows, smooth=False, missing=0.1):
    """Return our run, statsmodels', and what the same work in R is called and needs."""
    process, observed = simulated(size, lags, rows, missing)
    states = size * lags
    design, moves = np.eye(size, states), np.eye(states, k=-size)
    moves[:size] = np.hstack(process.coefs)
    prior, shocks = (
        np.kron(np.eye(lags), process.sigma),
        design.T @ process.sigma @ design,
    )
    ours = pvb.StateSpace(
        transition=moves,
        state_cov=shocks,
        design=design,
        obs_cov=NOISE,
        prior_cov=prior,
    )
    theirs, inputs = for_the_peers(ours, observed, size)

    def our_run():
        if smooth:
            return smoothed_by_us(ours, observed)
        found = pvb.filter_var(process, observed, noise=NOISE)
        return found.filtered, found.filtered_cov, found.predicted_cov, found.loglik

    def their_run():
        if smooth:
            return smoothed_by_them(theirs)
        found = theirs.filter()
        covs = found.filtered_state_cov, found.predicted_state_cov[..., :-1]
        return (
            found.filtered_state[:size].T,
            *(x[:size, :size].T for x in covs),
            found.llf,
        )

    return our_run, their_run, ("smooth" if smooth else "filter", inputs)


def decomposing(rows):
    """A trend and twelve seasons, which take the square-root recursions."""
    S, values = pvb.StateSpace, simulated(1, 1, rows)[1]
    ours = S.polynomial(2, obs_var=NOISE, var=[1, 0.1], prior_var=10)
    ours += S.seasonal(12, var=0.1, prior_var=10)
    theirs, inputs = for_the_peers(ours, values, len(ours.names))
    return (
        lambda: smoothed_by_us(ours, values),
        lambda: smoothed_by_them(theirs),
        ("smooth", inputs),
    )


def smoothed_by_us(model, observed):
    found = model.smooth(observed)
    return found.smoothed, found.smoothed_cov, found.loglik


def smoothed_by_them(model):
    found = model.smooth()
    return found.smoothed_state.T, found.smoothed_state_cov.T, found.llf


def likelihood(ours, theirs, values, in_r=None):
    """Two optimisers agree only roughly, so their maxima are compared."""
    found = ours.fit(values)
    own = np.append(found.coefficients, np.roll(found.variances, 1))
    assert_agree([theirs.loglike(own)], [theirs.fit(disp=0).llf], 1e-6)
    return (
        lambda: ours.fit(values).variances,
        lambda: theirs.fit(disp=0, return_params=True),
        (in_r, {"y": values}),
    )


def estimating():
    """dlm has no diffuse start, and no stationary one."""
    S, flow = pvb.StateSpace, nile.load_pandas().data["volume"].to_numpy()
    output = 100 * np.log(macrodata.load_pandas().data["realgdp"].to_numpy())
    level = UnobservedComponents(flow, "llevel")
    trend = UnobservedComponents(output, "lltrend")
    for peer in (level, trend):
        peer.ssm.initialize_approximate_diffuse(1e7)
    yield "Local level MLE, Nile, 100 rows", likelihood(
        S.local_level(), level, flow, "level"
    )
    ours = S.local_linear_trend()
    yield "Local trend MLE, US GDP, 203 rows", likelihood(ours, trend, output, "trend")
    trend = UnobservedComponents(output, "lltrend", use_exact_diffuse=True)
    yield "The same from a diffuse start", likelihood(ours.diffuse(), trend, output)
    growth = np.diff(output) - np.diff(output).mean()
    ours = S.arma(ar=[None], ma=[None], prior_var="stationary")
    yield "ARMA(1, 1) MLE, its growth", likelihood(
        ours, SARIMAX(growth, order=(1, 0, 1)), growth
    )


def quarters(rows):
    index = pd.period_range("1920Q1", periods=rows, freq="Q")
    return pd.DataFrame(simulated(5, 2, rows, 0)[1], index, list("abcde"))


def fitting():
    data = quarters(400)

    def our_run():
        fit = pvb.fit_var(data, lags=2, engine="native")
        return fit.coefs, fit.params, fit.pvalues

    def their_run():  # Its p-values are the normal distribution's, and ours Student's.
        fit = VAR(data).fit(2)
        return fit.coefs, fit.params, fit.pvalues

    return our_run, their_run, ("fit", {"y": data})


def updating(method, dates=False):
    """Only "refit" ends on the same coefficients as statsmodels' new fit."""
    data = quarters(401).to_timestamp() if dates else quarters(401)
    fit, row = pvb.fit_var(data[:400], lags=2, engine="native"), data[400:]
    model = pvb.UpdatedVAR.from_fit(fit, method=method)
    if method == "refit":
        found = np.roll(model.update(row).params, 1, axis=1)
        assert_agree([found], [VAR(data).fit(2).params.T])
    return (
        lambda: model.update(row).coefs,
        lambda: VAR(data).fit(2).coefs,
        ("fit", {"y": data}),
    )


def cases():
    for smooth in (False, True):
        for size in SIZES:
            name = "{} series, {} lags, {:,} rows".format(*size)
            yield f"{'Smoother' if smooth else 'Filter'}, {name}", filtering(
                *size, smooth
            )
    yield "Smoother, trend and 12 seasons, 300 rows", decomposing(300)
    yield from estimating()
    yield "fit_var with p-values, 5 series, 400 rows", fitting()
    for method in ("state", "refit"):
        yield f"One-row update by {method}, against a refit", updating(method)
    yield "One-row update by state, with dates for periods", updating("state", True)
    yield "Filter, 5 series, 100,000 rows", filtering(5, 1, 100_000)
    yield "The same without gaps", filtering(5, 1, 100_000, missing=0)


def in_r(work, inputs):
    """Return the median seconds, timed inside R, and the last row of its answer."""
    with tempfile.TemporaryDirectory() as folder:
        for name, values in inputs.items():
            np.savetxt(Path(folder, name), values)
        script = Path(__file__).with_name("usual.R")
        found = subprocess.run(
            ["Rscript", script, work, folder], check=True, stdout=subprocess.PIPE
        )
    seconds, *answer = map(float, found.stdout.split())
    return seconds, answer


def main(with_r):
    warnings.simplefilter("ignore")
    always_compile()  # As after a process's first few small filters.
    rows = {}
    for name, (ours, theirs, work) in cases():
        if work[0] in ("filter", "smooth", "fit") and "update" not in name:
            count = 1 if work[0] == "fit" else None
            assert_agree(ours()[:count], theirs()[:count])
        seconds, answer = in_r(*work) if with_r and work[0] else (np.nan, [])
        if answer:
            assert_agree([ours()[0][-1, :5]], [answer], 1e-6)
        own, other = in_turns(ours, theirs)
        rows[name] = 1e3 * own, 1e3 * other, other / own, 1e3 * seconds, seconds / own
    columns = ["ours, ms", "statsmodels, ms", "times", "R, ms", "times"]
    print(pd.DataFrame(rows, columns).T.round(2).to_string())


if __name__ == "__main__":
    main("--no-r" not in sys.argv)
