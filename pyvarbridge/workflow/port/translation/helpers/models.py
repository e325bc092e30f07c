"""Helpers for models and their results."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy.linalg
import scipy.stats

from pyvarbridge.models.statespace.model import StateSpace
from pyvarbridge.workflow.port.translation.helpers.series import (
    decimal_years,
    frequency_of,
    regular_times,
)
from pyvarbridge.workflow.port.translation.helpers.statistics import as_test

if TYPE_CHECKING:
    from pyvarbridge.models.statespace.smoothed import SmoothResult
    from pyvarbridge.models.unitroot.result import UnitRootTest
    from pyvarbridge.models.var.fit import VARFit
    from pyvarbridge.models.var.stability import Stability


def coefficient_table(equations: pd.DataFrame, equation: int = 0) -> pd.DataFrame:
    """One equation's estimates and tests, from the table of all the equations."""
    table = equations.loc[equations.index.unique(0)[equation]]
    return table.set_axis(["Estimate", "Std. Error", "t value", "Pr(>|t|)"], axis=1)


def forecast_tables(forecast: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each series, its forecast, its bounds and their distance from it."""
    table = forecast.rename(columns={"forecast": "fcst"})[["fcst", "lower", "upper"]]
    table = table.assign(CI=table["upper"] - table["fcst"])
    return {
        name: table.loc[name].reset_index(drop=True) for name in table.index.unique(0)
    }


def choose_responses(
    responses: pd.DataFrame,
    impulse: str | Sequence[str] | None = None,
    response: str | Sequence[str] | None = None,
) -> pd.DataFrame:
    """The rows of these impulses and responses, in the model's order."""
    for level, names in {"impulse": impulse, "response": response}.items():
        if names is not None:
            is_chosen = responses.index.get_level_values(level).isin(np.ravel(names))
            responses = responses[is_chosen]
    return responses


def by_impulse(responses: pd.Series) -> dict[str, pd.DataFrame]:
    """For each impulse, a table of the responses, with a row for each step."""
    names = responses.index.unique("response")
    return {
        impulse: responses.loc[impulse]
        .unstack("response")[names]
        .reset_index(drop=True)
        for impulse in responses.index.unique("impulse")
    }


def by_series(shares: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each series, a table with a row for each horizon."""
    names = shares.index.unique(0)
    return {name: shares.loc[name].reset_index(drop=True) for name in names}


def over_time(fixed: np.ndarray, columns: np.ndarray, table: np.ndarray) -> np.ndarray:
    """A matrix for each row. `columns` say, from 1, which entries the table gives."""
    places = np.array(columns, ndmin=2, dtype=int)
    rows = np.asarray(table).reshape(len(table), -1)
    return np.where(places > 0, rows[:, places - 1], np.array(fixed))


def stationary_ar(raw: np.ndarray) -> np.ndarray:
    """AR coefficients whose partial autocorrelations are tanh(raw)."""
    found = np.empty(0)
    for partial in np.tanh(np.array(raw, ndmin=1)):
        found = np.append(found - partial * found[::-1], partial)
    return found


class Filtered:
    """A Kalman filter's `result`, with the `model` and the `data` that it came from."""

    def __init__(self, model: StateSpace, data: pd.Series | np.ndarray) -> None:
        self.model = model
        self.data = data.copy()
        self.result = model.filter(np.asarray(data, dtype=float))

    def __repr__(self) -> str:
        return str(self.states())

    def states(self) -> np.ndarray | pd.DataFrame:
        """The states' means, beginning one period before the data."""
        return self.dated(np.vstack([self.model.prior_mean, self.result.filtered]))

    def covariances(self) -> list[np.ndarray]:
        """The states' covariances, beginning one period before the data."""
        return [self.model.prior_cov, *self.result.filtered_cov]

    def dated(self, rows: np.ndarray) -> np.ndarray | pd.DataFrame:
        """Give rows that end with the data the data's calendar, if those have one."""
        values = rows[:, 0] if rows.shape[1] == 1 else rows
        times = getattr(self.data, "index", pd.Index([]))
        if not isinstance(times, pd.PeriodIndex) and times.name != "time":
            return values
        frequency = frequency_of(self.data)
        start = decimal_years(times)[0] - (len(rows) - len(times)) / frequency
        index = regular_times(start, len(rows), frequency)
        return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, index)


class Smoothed(Filtered):
    """The same for the smoother, whose states are estimated from all the data."""

    def __init__(self, model: StateSpace, data: pd.Series | np.ndarray) -> None:
        self.model = model
        self.data = data.copy()
        self.result: "SmoothResult" = model.smooth(np.asarray(data, dtype=float))
        transition = model.transition.reshape(-1, *model.prior_cov.shape)[0]
        precision = scipy.linalg.pinvh(self.result.predicted_cov[0], rtol=1e-15)
        # The smoother's step back from the first row to the period before it.
        self.gain = model.prior_cov @ transition.T @ precision

    def states(self) -> np.ndarray | pd.DataFrame:
        surprise = self.result.smoothed[0] - self.result.predicted[0]
        first = self.model.prior_mean + self.gain @ surprise
        return self.dated(np.vstack([first, self.result.smoothed]))

    def covariances(self) -> list[np.ndarray]:
        learned = self.result.predicted_cov[0] - self.result.smoothed_cov[0]
        first = self.model.prior_cov - self.gain @ learned @ self.gain.T
        return [first, *self.result.smoothed_cov]


def forecast_states(
    start: Filtered | StateSpace,
    steps: int,
    draws: int = 0,
    rng: np.random.Generator | None = None,
) -> dict[str, object]:
    """Forecast the states (a, with covariances R) and the measurements (f, with Q).

    With `draws`, so many futures are simulated too, as newStates and newObs.
    """
    model = start.model if isinstance(start, Filtered) else start
    if isinstance(start, Filtered):
        first = start.result.filtered[-1], start.result.filtered_cov[-1]
    else:
        first = model.prior_mean, model.prior_cov
    mean, cov = first
    means = []
    covs = []
    for _ in range(steps):
        mean = model.transition @ mean
        cov = model.transition @ cov @ model.transition.T + model.state_cov
        means.append(mean)
        covs.append(cov)
    states = np.array(means)
    measured = states @ model.design.T
    if isinstance(start, Filtered) and hasattr(start.dated(states), "index"):
        frequency = frequency_of(start.data)
        after = decimal_years(pd.DataFrame(start.data).index)[-1] + 1 / frequency
        times = regular_times(after, steps, frequency)
        states = pd.DataFrame(states, times)
        measured = pd.DataFrame(measured, times)
    spreads = [model.design @ one @ model.design.T + model.obs_cov for one in covs]
    found: dict[str, object] = {"a": states, "R": covs, "f": measured, "Q": spreads}
    if draws and rng is not None:
        futures = [simulate_future(model, *first, steps, rng) for _ in range(draws)]
        found["newStates"] = [future[0] for future in futures]
        found["newObs"] = [future[1] for future in futures]
    return found


def simulate_future(
    model: StateSpace,
    mean: np.ndarray,
    cov: np.ndarray,
    steps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw one path of the states and the measurements, from a state's distribution."""
    states = [rng.multivariate_normal(mean, cov)]
    for _ in range(steps):
        expected = model.transition @ states[-1]
        states.append(rng.multivariate_normal(expected, model.state_cov))
    path = np.array(states[1:])
    noise = rng.multivariate_normal(np.zeros(len(model.obs_cov)), model.obs_cov, steps)
    return path, path @ model.design.T + noise


def random_model(measured: int, states: int, rng: np.random.Generator) -> StateSpace:
    """A stable state-space model whose matrices are drawn at random."""
    transition = rng.normal(size=(states, states))
    radius = np.abs(np.linalg.eigvals(transition)).max()
    return StateSpace(
        transition=transition * rng.uniform() / radius if radius > 1 else transition,
        design=rng.normal(size=(measured, states)),
        obs_cov=scipy.stats.wishart.rvs(2 * measured, np.eye(measured), 1, rng),
        state_cov=scipy.stats.wishart.rvs(2 * states, np.eye(states), 1, rng),
        prior_cov=100 * np.eye(states),
    )


def robust_covariance(
    residuals: pd.DataFrame, data: pd.DataFrame, terms: Sequence[str], power: int
) -> np.ndarray:
    """White's covariance of all a VAR's coefficients. A `power` of 2 gives HC3."""
    rows = np.arange(len(data) - len(residuals), len(data))
    known: Mapping[str, np.ndarray] = {
        "const": np.ones(len(rows)),
        "trend": rows + 1.0,
        **{
            f"{name}.l{lag}": data[name].to_numpy()[rows - lag]
            for lag in range(1, rows[0] + 1)
            for name in data
        },
    }
    in_order = sorted(terms, key=lambda term: term != "const")
    design = np.column_stack([known[term] for term in in_order])
    weights = np.linalg.pinv(design).T
    errors = residuals.to_numpy() / (1 - (design * weights).sum(1))[:, None] ** (
        power / 2
    )
    scores = np.hstack([weights * error[:, None] for error in errors.T])
    return scores.T @ scores


def equations_of(fit: "VARFit") -> dict[str, dict[str, object]]:
    """Each equation of a VAR by itself, with its estimates, tests and residuals."""
    tables = fit.summary().to_frame()
    found: dict[str, dict[str, object]] = {}
    for place, name in enumerate(fit.names):
        table = coefficient_table(tables, place)
        found[str(name)] = {
            "table": table,
            "coefficients": table["Estimate"],
            "residuals": fit.residuals[name].to_numpy(),
            "fitted": fit.fitted[name].to_numpy(),
            "r.squared": fit.rsquared[name],
            "adj.r.squared": fit.rsquared_adj[name],
        }
    return found


def adf_table(test: "UnitRootTest") -> pd.DataFrame:
    """The statistic and its critical values, for tau and for each joint test."""
    number = {"none": 1, "const": 2, "both": 3}[test.deterministic]
    rows = {
        name: [one.statistic, *(one.critical_values[x] for x in ("1%", "5%", "10%"))]
        for name, one in {f"tau{number}": test, **test.joint}.items()
    }
    return pd.DataFrame(rows, ["statistic", "1pct", "5pct", "10pct"]).T


def kpss_points(deterministic: str) -> pd.DataFrame:
    """The critical values of Kwiatkowski, Phillips, Schmidt and Shin (1992)."""
    points = {
        "const": [0.347, 0.463, 0.574, 0.739],
        "both": [0.119, 0.146, 0.176, 0.216],
    }
    levels = ["10pct", "5pct", "2.5pct", "1pct"]
    return pd.DataFrame([points[deterministic]], ["critical values"], levels)


def simulate_model(
    model: StateSpace, rows: int, rng: np.random.Generator
) -> dict[str, object]:
    """A model, with states (theta) and measurements (y) that are drawn from it."""
    states, measured = simulate_future(
        model, model.prior_mean, model.prior_cov, rows, rng
    )
    return {"mod": model, "theta": states, "y": measured}


def factor_covariances(covariances: Sequence[np.ndarray]) -> tuple[list, np.ndarray]:
    """Write each covariance as U @ diag(D ** 2) @ U.T. Return every U, and every D."""
    factors = [np.linalg.svd(one) for one in covariances]
    return [one[0] for one in factors], np.sqrt([one[1] for one in factors])


def maximize_likelihood(
    build: Callable,
    data: np.ndarray,
    start: Sequence[float],
    lower: np.ndarray | None = None,
    upper: np.ndarray | None = None,
) -> dict[str, object]:
    """The fit, its estimates, and minus the log-likelihood without its constant."""
    fit = StateSpace.maximize(build, data, start=start, lower=lower, upper=upper)
    constant = np.isfinite(data).sum() * np.log(2 * np.pi) / 2
    return {
        "par": fit.params.to_numpy(),
        "value": -fit.loglik - constant,
        "fit": fit,
        "objective": lambda point: -build(point).filter(data).loglik - constant,
    }


def draw_states(filtered: Filtered, rng: np.random.Generator) -> np.ndarray | pd.Series:
    """Draw one path of the states given the data, beginning one period before them."""
    model = filtered.model
    data = np.asarray(filtered.data, dtype=float)
    path = np.asarray(model.sample_states(data, seed=int(rng.integers(2**31)))[0])
    transition = model.transition.reshape(-1, *model.prior_cov.shape)[0]
    precision = scipy.linalg.pinvh(filtered.result.predicted_cov[0], rtol=1e-15)
    gain = model.prior_cov @ transition.T @ precision
    mean = model.prior_mean + gain @ (path[0] - filtered.result.predicted[0])
    cov = model.prior_cov - gain @ transition @ model.prior_cov
    first = rng.multivariate_normal(mean, cov, check_valid="ignore")
    return filtered.dated(np.vstack([first, path]))


def draw_variances(
    model: StateSpace,
    data: np.ndarray,
    draws: int,
    rng: np.random.Generator,
    noise_prior: tuple,
    state_prior: tuple,
    free: np.ndarray | slice = slice(None),
    thin: int = 0,
) -> dict[str, np.ndarray]:
    """Gibbs sampling of the noise's variance (dV), the states' (dW), and the states.

    Each prior is the shape and the rate of a gamma distribution for the precision.
    """
    kept = []
    for _ in range(draws * (thin + 1)):
        path = np.asarray(draw_states(Filtered(model, data), rng))
        path = path.reshape(len(path), -1)
        errors = np.ravel(data) - (model.design @ path[1:, :, None]).ravel()
        shape = noise_prior[0] + np.isfinite(errors).sum() / 2
        noise = 1 / rng.gamma(shape, 1 / (noise_prior[1] + np.nansum(errors**2) / 2))
        shocks = (path[1:] - (model.transition @ path[:-1, :, None])[..., 0])[:, free]
        rates = state_prior[1] + (shocks**2).sum(axis=0) / 2
        variances = np.diag(model.state_cov).copy()
        variances[free] = 1 / rng.gamma(state_prior[0] + len(shocks) / 2, 1 / rates)
        model = model.replace(obs_cov=noise, state_cov=np.diag(variances))
        kept.append((noise, variances[free], path))
    noises, states, paths = zip(*kept[thin :: thin + 1])
    return {"dV": np.array(noises), "dW": np.array(states), "theta": np.dstack(paths)}


def regression_of(table: pd.DataFrame) -> dict[str, object]:
    """One equation's table of estimates and tests, and its coefficients alone."""
    return {"table": table, "coefficients": table["Estimate"]}


def matrices_of(model: StateSpace) -> dict[str, np.ndarray]:
    """A model's matrices by dlm's names, so that they can change size one at a time.

    An entry of FF that changes over time has its column of X, counted from 1, in JFF.
    """
    found = {"m0": model.prior_mean, "C0": model.prior_cov, "FF": model.design}
    found |= {"V": model.obs_cov, "GG": model.transition, "W": model.state_cov}
    if model.design.ndim == 3:
        changes = np.ptp(model.design, axis=0) > 0
        found["FF"] = np.where(changes, 1.0, model.design[0])
        found["JFF"] = changes * np.cumsum(changes).reshape(changes.shape)
        found["X"] = model.design[:, changes]
    return {name: np.array(matrix, dtype=float) for name, matrix in found.items()}


def forecasts_by_series(fit: "VARFit", steps: int) -> dict[str, dict[str, object]]:
    """For each series, its forecast (mean) and its bounds at 80% and 95%."""
    bands = {f"{level}%": fit.forecast(steps, level=level / 100) for level in (80, 95)}
    return {
        str(name): {
            "mean": bands["95%"].mean[name],
            "lower": pd.DataFrame({k: x.lower[name] for k, x in bands.items()}),
            "upper": pd.DataFrame({k: x.upper[name] for k, x in bands.items()}),
        }
        for name in fit.names
    }


def hessian_at(function: Callable, point: np.ndarray, step: float = 1e-3) -> np.ndarray:
    """A function's second derivatives, from central differences."""
    steps = step * np.eye(len(point))
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    bends = [
        [sum(i * j * function(point + i * a + j * b) for i, j in signs) for a in steps]
        for b in steps
    ]
    return np.array(bends) / (4 * step**2)


def critical_points(tests: pd.DataFrame) -> pd.DataFrame:
    """The critical values of Johansen's tests, under urca's names for the levels."""
    points = tests[["10%", "5%", "1%"]].to_numpy()
    return pd.DataFrame(points, columns=["10pct", "5pct", "1pct"])


def fluctuations(found: "Stability") -> dict[str, dict[str, object]]:
    """For each equation, its fluctuation process and the test on that."""
    return {
        name: {
            "process": path.dropna().to_numpy(),
            "test": as_test(found.statistics[name], found.pvalues[name]),
        }
        for name, path in found.process.items()
    }


def all_coefficients(equations: pd.DataFrame) -> pd.DataFrame:
    """All the equations' estimates and tests in one table, each constant first."""
    tables = []
    for place, name in enumerate(equations.index.unique(0)):
        table = coefficient_table(equations, place).rename({"const": "(Intercept)"})
        in_order = sorted(table.index, key=lambda term: term != "(Intercept)")
        tables.append(table.loc[in_order].T.add_prefix(f"{name}:").T)
    return pd.concat(tables)
