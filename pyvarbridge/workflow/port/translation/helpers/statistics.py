"""Helpers for regressions and tests that statsmodels and scipy compute."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy.integrate
import scipy.linalg
import scipy.signal
import scipy.sparse
import scipy.sparse.linalg
import scipy.stats

from pyvarbridge.workflow.port.translation.helpers.series import (
    decimal_years,
    frequency_of,
    regular_times,
)

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import RegressionResults
    from statsmodels.tsa.arima.model import ARIMAResults


def design_matrix(
    terms: Mapping[str, object], rows: pd.Index, intercept: bool = True
) -> pd.DataFrame:
    """A column for each regressor. Text gives a dummy for each value but the first."""
    columns = [pd.Series(1.0, rows, name="(Intercept)")] if intercept else []
    has_level = intercept
    for name, values in terms.items():
        table = pd.DataFrame(values)
        if table.index.name != "time" and not isinstance(table.index, pd.PeriodIndex):
            table = table.set_axis(rows)
        first = table.iloc[:, 0]
        if not pd.api.types.is_numeric_dtype(first):
            dummies = pd.get_dummies(first, drop_first=has_level, dtype=float)
            columns.append(dummies.add_prefix(name).mask(first.isna()))
            has_level = True
        elif table.shape[1] == 1:
            columns.append(first.rename(name))
        else:
            labels = [x + 1 if isinstance(x, int) else x for x in table.columns]
            columns.append(table.set_axis(labels, axis=1).add_prefix(name))
    return pd.concat([one.reindex(rows) for one in columns], axis=1).astype(float)


def fit_ols(
    response: pd.Series | np.ndarray,
    terms: Mapping[str, object],
    intercept: bool = True,
) -> "RegressionResults":
    """Least squares on the rows that have no missing value."""
    from statsmodels.regression.linear_model import OLS

    y = pd.Series(response, dtype=float)
    design = design_matrix(terms, y.index, intercept)
    fit = OLS(y, design, missing="drop", hasconst=intercept).fit()
    sizes = np.linalg.norm(fit.model.exog, axis=0)
    if not sizes.all() or np.linalg.cond(fit.model.exog / sizes) > 1e12:
        raise ValueError("The regressors are collinear.")
    return fit


def predict_ols(
    fit: "RegressionResults", terms: Mapping[str, object], rows: int
) -> np.ndarray:
    """The fitted values for new values of the regressors."""
    each = [design_matrix({k: x}, pd.RangeIndex(rows), False) for k, x in terms.items()]
    design = pd.concat(each, axis=1).assign(**{"(Intercept)": 1.0})
    is_dummy = [
        not pd.api.types.is_numeric_dtype(pd.DataFrame(x).iloc[:, 0])
        for x in terms.values()
    ]
    if any(is_dummy):  # A value that the new rows lack has a dummy of zero.
        design = design.reindex(columns=fit.params.index, fill_value=0.0)
    return design[fit.params.index].to_numpy() @ fit.params.to_numpy()


def ols_table(fit: "RegressionResults", cov: np.ndarray | None = None) -> pd.DataFrame:
    """Estimates and t tests, with the usual covariance unless another is given."""
    errors = np.sqrt(np.diag(fit.cov_params() if cov is None else cov))
    ratios = fit.params / errors
    return pd.DataFrame(
        {
            "Estimate": fit.params,
            "Std. Error": errors,
            "t value": ratios,
            "Pr(>|t|)": 2 * scipy.stats.t.sf(ratios.abs(), fit.df_resid),
        }
    )


def fit_arima(
    series: pd.Series | np.ndarray,
    order: Sequence[int] = (0, 0, 0),
    seasonal: Sequence[int] = (0, 0, 0, 0),
    mean: bool = True,
    regressors: pd.DataFrame | None = None,
    drift: bool = False,
) -> "ARIMAResults":
    """Fit by exact maximum likelihood. A differenced series has no mean."""
    from statsmodels.tsa.arima.model import ARIMA

    has_mean = mean and not order[1] + seasonal[1]
    model = ARIMA(
        np.asarray(series, dtype=float),
        exog=None if regressors is None else np.asarray(regressors, dtype=float),
        order=(int(order[0]), int(order[1]), int(order[2])),
        seasonal_order=tuple(map(int, seasonal)),
        trend=("c" if has_mean else "") + ("t" if drift else "") or "n",
        concentrate_scale=bool(order[0] + order[2] + seasonal[0] + seasonal[2]),
    )
    fit = model.fit(method_kwargs={"maxiter": 500, "pgtol": 1e-8, "factr": 1e3})
    fit.series = series
    return fit


def arima_coefficients(fit: "ARIMAResults") -> pd.Series:
    """The AR and MA coefficients, the seasonal ones, the mean and the regressors."""
    found = pd.Series(fit.params, fit.param_names).drop("sigma2", errors="ignore")
    found = found[sorted(found.index, key=lambda name: ".L" not in name)]
    period = fit.model.seasonal_periods
    names = []
    for name in found.index:
        kind, _, lag = name.partition(".S.L")
        names.append(f"s{kind}{int(lag) // period}" if lag else name.replace(".L", ""))
    return found.set_axis(names).rename({"const": "intercept"})


def autocorrelations(
    series: pd.Series | np.ndarray, lags: int | None = None, partial: bool = False
) -> np.ndarray:
    """From lag 0, or the partial ones from lag 1."""
    from statsmodels.tsa import stattools

    values = np.asarray(series, dtype=float).ravel()
    most = min(10 * np.log10(len(values)) if lags is None else lags, len(values) - 1)
    found = stattools.acf(values, nlags=int(most), fft=False, missing="raise")
    if partial:
        return stattools.levinson_durbin(found, int(most), isacov=True)[2][1:]
    return found


def hp_filter(series: pd.Series | np.ndarray, smoothing: float) -> dict[str, object]:
    """Hodrick and Prescott's cycle and trend."""
    count = len(series)
    bends = scipy.sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (count - 2, count))
    system = scipy.sparse.eye(count) + smoothing * bends.T @ bends
    trend = scipy.sparse.linalg.spsolve(system.tocsc(), np.asarray(series, dtype=float))
    cycle = series - trend
    return {"cycle": cycle, "trend": series - cycle}


def decompose_seasons(
    series: pd.Series, period: int, model: str = "additive"
) -> dict[str, object]:
    """Split a series by moving averages into its seasons, its trend and the rest."""
    from statsmodels.tsa.seasonal import seasonal_decompose

    found = seasonal_decompose(series.to_numpy(), model, period=period)
    parts = {"seasonal": found.seasonal, "trend": found.trend, "random": found.resid}
    dated = {name: pd.Series(values, series.index) for name, values in parts.items()}
    return {"x": series, **dated, "type": model}


def loess_seasons(
    series: pd.Series, window: int | None = None, robust: bool = False
) -> dict[str, pd.DataFrame]:
    """Split a series by loess. Without a `window`, every year has the same seasons."""
    from statsmodels.tsa.seasonal import STL

    period = int(frequency_of(series))
    span = window or 10 * len(series) + 1
    trend = int(np.ceil(1.5 * period / (1 - 1.5 / span)))
    spans = {"seasonal": span, "trend": trend | 1, "low_pass": period | 1}
    jumps = {f"{name}_jump": int(np.ceil(x / 10)) for name, x in spans.items()}
    spans["seasonal"] |= 1
    model = STL(
        series.to_numpy(), period, seasonal_deg=0, robust=robust, **spans, **jumps
    )
    found = model.fit(*((1, 15) if robust else (2, 0)))
    seasons = pd.Series(found.seasonal, series.index)
    if window is None:
        seasons = seasons.groupby(np.arange(len(series)) % period).transform("mean")
    parts = {"seasonal": seasons, "trend": found.trend}
    rest = series - seasons - found.trend
    return {"time.series": pd.DataFrame({**parts, "remainder": rest})}


def forecast_accuracy(forecast: np.ndarray, actual: np.ndarray) -> pd.DataFrame:
    """Mean errors: plain, root square and absolute, and then two in percent."""
    errors = actual - forecast
    percent = 100 * errors / actual
    found = {
        "ME": errors.mean(),
        "RMSE": np.sqrt(np.mean(errors**2)),
        "MAE": np.abs(errors).mean(),
        "MPE": percent.mean(),
        "MAPE": np.abs(percent).mean(),
    }
    return pd.DataFrame(found, ["Test set"])


def as_test(statistic: float, pvalue: float, *_: float) -> dict[str, float]:
    """A test's statistic and p-value, by name."""
    return {"statistic": float(statistic), "p.value": float(pvalue)}


def arima_residuals(fit: "ARIMAResults") -> pd.Series:
    """The one-step errors, scaled to have one variance."""
    spread = np.sqrt(fit.forecasts_error_cov[0, 0] / fit.scale)
    times = getattr(fit.series, "index", regular_times(1, len(spread), 1))
    return pd.Series(fit.resid / spread, times)


def arima_forecast(fit: "ARIMAResults", steps: int) -> dict[str, pd.Series]:
    """The forecasts (pred) and their standard errors (se)."""
    errors = arima_residuals(fit)
    frequency = frequency_of(errors)
    after = decimal_years(errors.index)[-1] + 1 / frequency
    times = regular_times(after, steps, frequency)
    found = fit.get_forecast(steps)
    return {
        "pred": pd.Series(found.predicted_mean, times),
        "se": pd.Series(found.se_mean, times),
    }


def arima_intervals(fit: "ARIMAResults", steps: int) -> dict[str, object]:
    """The forecasts (mean), and their bounds at 80% and 95%."""
    found = arima_forecast(fit, steps)
    rows = fit.nobs_effective
    free = len(arima_coefficients(fit))
    errors = found["se"] * np.sqrt(rows / (rows - free))
    margins = {f"{x}%": scipy.stats.norm.isf(0.5 - x / 200) * errors for x in (80, 95)}
    return {
        "mean": found["pred"],
        "lower": pd.DataFrame({k: found["pred"] - x for k, x in margins.items()}),
        "upper": pd.DataFrame({k: found["pred"] + x for k, x in margins.items()}),
    }


def cross_correlations(table: np.ndarray, lags: int | None = None) -> np.ndarray:
    """Entry [k, i, j] is the correlation of series i with series j lagged by k."""
    rows, count = table.shape
    most = int(10 * np.log10(rows / count) if lags is None else lags)
    scaled = (table - table.mean(axis=0)) / table.std(axis=0)
    lagged = range(min(most, rows - 1) + 1)
    return np.array([scaled[lag:].T @ scaled[: rows - lag] / rows for lag in lagged])


def fit_ar(
    series: pd.Series | np.ndarray,
    by_ols: bool = False,
    most: int | None = None,
    choose: bool = True,
) -> dict[str, object]:
    """An autoregression by Yule and Walker's equations or by least squares.

    With `choose`, its order is the one up to `most` that has the lowest AIC.
    """
    values = np.asarray(series, dtype=float).reshape(len(series), -1)
    rows, count = values.shape
    centred = values - values.mean(axis=0)
    most = min(rows - 1, int(10 * np.log10(rows))) if most is None else most
    fits = []
    for order in range(most + 1) if choose else [most]:
        # Yule and Walker's estimates are least squares on data with zeros around them.
        padded = centred if by_ols else np.pad(centred, ((order, order), (0, 0)))
        lagged = [padded[order - k : len(padded) - k] for k in range(order + 1)]
        design = np.hstack([np.ones((len(lagged[0]), int(by_ols))), *lagged[1:]])
        slopes = np.linalg.lstsq(design, lagged[0], rcond=None)[0]
        errors = lagged[0] - design @ slopes
        cov = errors.T @ errors / (len(errors) if by_ols else rows)
        aic = rows * np.linalg.slogdet(cov)[1] + 2 * slopes.size
        fits.append((aic, order, slopes, cov))
    _, order, slopes, cov = min(fits, key=lambda fit: fit[0])
    lags = slopes[int(by_ols) :].reshape(order, count, count).transpose(0, 2, 1)
    return {
        "order": order,
        "ar": lags[:, 0, 0] if count == 1 else lags,
        "var.pred": (
            cov if by_ols else cov * rows / (rows - count * (order + 1))
        ).squeeze()[()],
        "x.mean": values.mean(axis=0).squeeze()[()],
        "x.intercept": slopes[0].squeeze()[()] if by_ols else 0.0,
        "series": series,
    }


def ar_forecast(fit: dict, steps: int) -> dict[str, pd.Series]:
    """The forecasts (pred) of one series, and their standard errors (se)."""
    series = fit["series"]
    path = list(np.asarray(series, dtype=float).ravel() - fit["x.mean"])
    for _ in range(steps):
        path.append(fit["x.intercept"] + fit["ar"] @ path[: -fit["order"] - 1 : -1])
    weights = scipy.signal.lfilter([1], np.r_[1, -fit["ar"]], np.eye(1, steps)[0])
    dated = pd.Series(0, getattr(series, "index", regular_times(1, len(series), 1)))
    frequency = frequency_of(dated)
    times = regular_times(
        decimal_years(dated.index)[-1] + 1 / frequency, steps, frequency
    )
    return {
        "pred": pd.Series(path[-steps:], times) + fit["x.mean"],
        "se": pd.Series(np.sqrt(fit["var.pred"] * np.cumsum(weights**2)), times),
    }


def durbin_watson(fit: "RegressionResults") -> dict[str, float]:
    """The statistic, and its p-value against positive autocorrelation.

    The p-value is exact for under 100 rows (Imhof 1961), and else from a normal curve.
    """
    errors = fit.resid.to_numpy()
    statistic = np.sum(np.diff(errors) ** 2) / np.sum(errors**2)
    changes = np.diff(scipy.linalg.null_space(fit.model.exog.T), axis=0)
    roots = np.linalg.eigvalsh(changes.T @ changes)
    if len(errors) >= 100:
        spread = np.sqrt(2 * roots.var() / (len(roots) + 2))
        return as_test(statistic, scipy.stats.norm.cdf(statistic, roots.mean(), spread))

    def integrand(u: float) -> float:
        scaled = (roots - statistic) * u
        return (
            np.sin(np.arctan(scaled).sum() / 2)
            / u
            * np.exp(-np.log1p(scaled**2).sum() / 4)
        )

    area = scipy.integrate.quad(integrand, 0, np.inf, epsabs=1e-14, limit=200)[0]
    return as_test(statistic, max(0.5 - area / np.pi, 0))
