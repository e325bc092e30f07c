"""What the cross-check compares, and the scale that each difference is judged on.

A scale never mixes series, so an error in a small series cannot hide behind a large
one. To check a new statistic, yield it here.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy import special

from pyvarbridge.core.matrices import Array
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.updating.joint import JointEstimate
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.responses import VarianceDecomposition
from pyvarbridge.workflow.analysis.identification import Identification
from pyvarbridge.workflow.crosscheck.quantities import (
    Quantity,
    as_absolute,
    as_likelihood,
    as_path,
    as_relative,
    as_statistic,
    covariance_scale,
    of_forecast,
)

_BANDS = (
    "The engines draw different random numbers, so bootstrap bands are compared within "
    "their Monte Carlo error: by the share of each engine's draws outside R's bands. "
    "Chance alone exceeds the tolerance less than once in 10,000 checks."
)


def of_identification(found: Identification) -> Iterator[Quantity]:
    yield as_path("transformed series", found.fit.transformed)
    if isinstance(found.differencing, Differencing):
        yield from _of_differencing(found.differencing)
    if isinstance(found.order_selection, OrderSelection):
        yield from _of_order(found.order_selection)
    yield as_absolute("differences and lags used", [found.fit.diff, found.fit.lags])
    yield from _of_fit(found.fit)
    yield from _of_tests("Granger", found.granger.values())
    pairs = found.granger_table
    yield as_statistic("pairwise Granger statistic", pairs["statistic"])
    yield as_absolute("pairwise Granger p-value", pairs["pvalue"])
    yield from _of_tests("instantaneous causality", found.instantaneous.values())
    for test in found.diagnostics.values():
        if isinstance(test, HypothesisTest):
            yield from _of_tests(test.name, [test])
    if isinstance(found.forecast, Forecast):
        yield from of_forecast(found.forecast)
    if isinstance(found.stationarity, dict):
        for name, tests in found.stationarity.items():
            rows = [
                [t.statistic, t.pvalue, *t.critical_values.values()]
                for t in tests.values()
            ]
            yield as_statistic(f"{name} statistic, p-value and critical values", rows)
    if isinstance(found.irf, dict):
        deviations = np.sqrt(np.diag(found.fit.sigma))
        for name, one in found.irf.items():
            shock = deviations[:, None] / (1 if one.orthogonal else deviations)
            scale = np.maximum(np.abs(one.responses), shock)
            steps = pd.RangeIndex(len(scale))
            yield Quantity(f"{name} impulse responses", one.responses, scale, steps)
    if isinstance(found.fevd, VarianceDecomposition):
        yield as_absolute("variance decomposition", found.fevd.shares)


def of_bands(found: Identification, bands_from: Identification) -> Iterator[Quantity]:
    """The share of one engine's bootstrap draws outside the bands from `bands_from`.

    If both engines draw from one distribution, the count beyond an order statistic of
    the other's draws is beta-binomial, whatever that distribution is.
    """
    if not (isinstance(found.irf, dict) and isinstance(bands_from.irf, dict)):
        return
    for name, one in found.irf.items():
        bands = bands_from.irf[name]
        if one._draws is None or bands.lower is None or bands.upper is None:
            continue
        slack = 1e-6 * np.abs(bands.responses).max(axis=0)
        outside = [one._draws < bands.lower - slack, one._draws > bands.upper + slack]
        shares, runs = np.mean(outside, axis=1), one.runs
        order = int(np.ceil((runs - 1) * (1 - one.level) / 2)) + 1
        count, rest = np.arange(runs, -1, -1), runs + 1 - order
        logs = special.betaln(count + order, runs - count + rest) - special.betaln(
            order, rest
        )
        tail = np.exp(logs - special.betaln(count + 1, runs - count + 1)) / (runs + 1)
        most = runs - int(np.searchsorted(np.cumsum(tail), 1e-5 / shares.size))
        tolerance = max(most - order + 2, order) / runs
        yield Quantity(
            f"{name} bootstrap bands", shares, np.ones(()), None, tolerance, _BANDS
        )


def of_learning(found: JointEstimate) -> Iterator[Quantity]:
    path, std = found.param_path, found.param_std_path
    scale = np.maximum(np.abs(path), std)
    yield Quantity("joint coefficient paths", path, scale, found.index)
    yield Quantity("joint coefficient standard deviations", std, std, found.index)
    yield as_likelihood("joint log-likelihood", found.loglik, found.filtered.size)


def of_refit(params: Array, sigma: Array, fit: VARFit) -> Iterator[Quantity]:
    """Estimates that should be those of `fit`, on its scales."""
    scale = np.maximum(np.abs(params), fit.std_errors.to_numpy())
    yield Quantity("refit coefficients", params, scale)
    yield Quantity("refit residual covariance", sigma, covariance_scale(fit.sigma))


def _of_differencing(differencing: Differencing) -> Iterator[Quantity]:
    tests = [test for order in differencing.tests for test in order.values()]
    yield as_statistic("ADF statistic", [test.statistic for test in tests])
    yield as_absolute("ADF p-value", [test.pvalue for test in tests])
    critical = [list(test.critical_values.values()) for test in tests]
    yield as_statistic("ADF critical values", critical)


def _of_order(selection: OrderSelection) -> Iterator[Quantity]:
    criteria = selection.criteria
    yield as_statistic("AIC, HQ and SC", criteria[["AIC", "HQ", "SC"]])
    yield as_relative("FPE", criteria["FPE"])
    yield as_absolute(
        "lag selected by each criterion", list(selection.selected.values())
    )


def _of_fit(fit: VARFit) -> Iterator[Quantity]:
    params, errors = fit.params.to_numpy(), fit.std_errors.to_numpy()
    yield Quantity("coefficients", params, np.maximum(np.abs(params), errors))
    yield as_relative("standard errors", errors)
    yield as_absolute("coefficient p-values", fit.pvalues)
    yield as_path("residuals", fit.residuals)
    scale = covariance_scale(fit.sigma)
    yield Quantity("residual covariance", fit.sigma, scale)
    yield Quantity("centred residual covariance", fit.sigma_centered, scale)
    yield as_likelihood("log-likelihood", fit.loglik, fit.nobs * len(fit.names))
    yield as_statistic("root moduli", fit.root_moduli)


def _of_tests(name: str, tests: Iterable[HypothesisTest]) -> Iterator[Quantity]:
    rows = [[test.statistic, test.pvalue, *np.ravel(test.df)] for test in tests]
    table = np.array(rows)
    yield as_statistic(f"{name} statistic and df", np.delete(table, 1, axis=1))
    yield as_absolute(f"{name} p-value", table[:, 1])
