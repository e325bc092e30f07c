"""Why statsmodels gives another number than R: its default, and the aligned call."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import companion
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.unitroot.dickey_fuller import adf
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.workflow.analysis.analyze import shown_side
from pyvarbridge.workflow.crosscheck.parts import Side
from pyvarbridge.workflow.crosscheck.quantities import TOLERANCE
from pyvarbridge.workflow.job import attempt

_CRITERIA = {"AIC": "aic", "HQ": "hqic", "SC": "bic", "FPE": "fpe"}
_CONVENTIONS = {
    "lag order": "statsmodels searches from lag 0, up to another maximum, and so on "
    "other rows. Aligned: select_order(maxlags=), without lag 0.",
    "ADF statistic": "adfuller searches for the lags by AIC, and refits on the longer "
    "sample. Aligned: adfuller(maxlag=1, autolag=None).",
    "coefficient p-value": "statsmodels uses the normal distribution, and R Student's "
    "t. Aligned: its tvalues on t with df_resid.",
    "root modulus": "statsmodels gives the roots of the lag polynomial, and R their "
    "reciprocals. Aligned: 1 / abs(roots).",
    "Granger p-value": "test_causality takes the effect first, where causality() takes "
    "the cause. Aligned: test_causality(others, cause).",
    "portmanteau p-value": "test_whiteness uses 10 lags, and centres the residuals, "
    "which matters without a constant. Aligned: our lags, uncentred.",
    "filter log-likelihood": "statsmodels' prior stands at the first row, and dlm's "
    "one step before it. Aligned: the prior moved one step on.",
}


@dataclass(frozen=True, eq=False, repr=False)
class StatsmodelsComparison(Result):
    """`table` sets `ours` beside statsmodels' `default` and its `aligned` call.

    The `verdict` is ``"same"``, ``"explained"`` by the `convention`, or
    ``"unexplained"``. A value that statsmodels cannot give is NaN. Where a quantity has
    many entries, all are compared and the row shows the one that differs most.
    """

    table: pd.DataFrame
    engine: str

    @property
    def unexplained(self) -> list[str]:
        return list(self.table["quantity"][self.table["verdict"] == "unexplained"])

    def _contents(self) -> dict[str, Any]:
        return {"engine": self.engine, "table": self.table.to_dict("records")}

    def _headline(self) -> str:
        return (
            f"R's conventions, computed {ENGINE_WORDS[self.engine]}, beside statsmodels"
        )

    def _table(self) -> pd.DataFrame:
        return self.table.drop(columns="convention").set_index("quantity")


def compare_statsmodels(
    data: Any, *, exog: Any = None, **options: Any
) -> StatsmodelsComparison:
    """Fit the same model in statsmodels, and explain each difference from R.

    The options are those of `analyze`.
    """
    side = shown_side(data, exog, options)
    fit = side["fit"]
    if side["vecm"] is not None:
        raise DataError("The comparison with statsmodels is for a VAR. Leave rank out.")
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # statsmodels' warnings are about its defaults.
        rows = [_row(*case) for case in _cases(side)]
    return StatsmodelsComparison(pd.DataFrame(rows), fit.engine)


Case = tuple[str, str, Any, Callable[[], Any], Callable[[], Any]]


def _row(
    kind: str,
    detail: str,
    value: Any,
    default: Callable[[], Any],
    aligned: Callable[[], Any],
) -> dict[str, Any]:
    ours = np.ravel(value).astype(float)

    def gaps(call: Callable[[], Any]) -> tuple[Any, Any]:
        try:
            theirs = np.ravel(call()).astype(float)
        except (ValueError, IndexError, np.linalg.LinAlgError):
            theirs = np.full(len(ours), np.nan)
        apart = np.abs(theirs - ours) / np.maximum(1, np.abs(ours))
        return theirs, np.nan_to_num(apart, nan=np.inf)

    (usual, before), (matched, after) = gaps(default), gaps(aligned)
    verdict = "explained" if after.max() <= TOLERANCE else "unexplained"
    shown = int(np.argmax(before if verdict == "explained" else after))
    return {
        "quantity": f"{kind}{detail}",
        "ours": ours[shown],
        "default": usual[shown],
        "aligned": matched[shown],
        "verdict": "same" if before.max() <= TOLERANCE else verdict,
        "convention": _CONVENTIONS[kind],
    }


def _cases(side: Side) -> Iterator[Case]:
    from statsmodels.tsa.stattools import adfuller
    from statsmodels.tsa.vector_ar.var_model import VAR

    fit, spec = side["fit"], side["fit"]._spec
    # statsmodels has no lone trend and no dummies, so those go in as exog.
    constant = int(spec.terms.has_constant)
    others = np.hstack(
        [spec.terms.matrix(0, len(spec.values))[:, constant:], spec.exog]
    )
    model, trend = (
        VAR(spec.values.copy(), others if others.size else None),
        "nc"[constant],
    )
    theirs = model.fit(fit.lags, trend=trend)

    def chosen(name: str, most: int | None) -> int:
        selection = model.select_order(most, trend=trend)
        if most is None:
            return int(selection.selected_orders[name])
        return int(np.argmin(selection.ics[name][-most:])) + 1

    if isinstance(side["order_selection"], OrderSelection):
        most = len(side["order_selection"].criteria)
        for ours, name in _CRITERIA.items():
            lag = side["order_selection"].selected[ours]
            yield "lag order", f" by {ours}", lag, partial(chosen, name, None), partial(
                chosen, name, most
            )

    def tau(column: Any, *settings: Any) -> float:
        found = adfuller(column, *settings)  # A tuple, until statsmodels 0.16.
        return float(found.statistic if hasattr(found, "statistic") else found[0])

    for series, column in fit.transformed.items():
        test = attempt("ADF", partial(adf, column, engine=fit.engine))
        if hasattr(test, "statistic"):
            yield "ADF statistic", f", {series}", test.statistic, partial(
                tau, column
            ), partial(tau, column, 1, "c", None)

    def like_params(values: Any) -> Any:
        return np.roll(values, spec.size * spec.lags, axis=0).T

    yield (
        "coefficient p-value",
        "",
        fit.pvalues,
        lambda: like_params(theirs.pvalues),
        lambda: like_params(
            2 * special.stdtr(theirs.df_resid, -np.abs(theirs.tvalues))
        ),
    )
    moduli = np.sort(np.abs(theirs.roots))
    yield "root modulus", "", fit.root_moduli, lambda: moduli, lambda: 1 / moduli

    def granger(*groups: Any) -> float:
        return float(theirs.test_causality(*groups).pvalue)

    for number, series in enumerate(fit.names):
        rest = [other for other in range(spec.size) if other != number]
        ours_p = side["granger"][series].pvalue
        yield "Granger p-value", f", {series}", ours_p, partial(
            granger, number, rest
        ), partial(granger, rest, number)

    whiteness = side["diagnostics"]["portmanteau"]
    if isinstance(whiteness, HypothesisTest):
        aligned = partial(_portmanteau, theirs, whiteness, bool(constant))
        calls = (lambda: theirs.test_whiteness().pvalue), aligned
        yield ("portmanteau p-value", "", whiteness.pvalue, *calls)
    noise = side.options["noise"]
    likelihood = partial(_filter_likelihood, fit, noise)
    ours_ll = fit._on_complete_rows().filter(noise=noise).loglik
    yield "filter log-likelihood", "", ours_ll, partial(likelihood, False), partial(
        likelihood, True
    )


def _portmanteau(theirs: Any, ours: HypothesisTest, constant: bool) -> float:
    from statsmodels.tsa.stattools import ccovf

    if constant:
        return float(theirs.test_whiteness(ours.lags).pvalue)
    errors = theirs.resid.T
    moments = np.array([[ccovf(a, b, False, False) for b in errors] for a in errors]).T
    inverse = np.linalg.inv(moments[0])
    terms = [
        np.trace(c.T @ inverse @ c @ inverse) for c in moments[1 : (ours.lags or 0) + 1]
    ]
    return float(special.chdtrc(ours.df, theirs.nobs * sum(terms)))


def _filter_likelihood(fit: VARFit, noise: Any, aligned: bool) -> float:
    from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

    spec, (sigma, noise_cov) = fit._spec, fit._covariances(noise)
    size, states, moves = spec.size, spec.size * spec.lags, companion(fit.coefs)
    pushes = np.zeros((spec.nobs + 1, states))
    pushes[:-1, :size] = (
        spec.regressors()[:, states:] @ fit.params.to_numpy()[:, states:].T
    )
    mean, cov = spec.regressors()[0, :states], linalg.block_diag(
        *[noise_cov] * spec.lags
    )
    model = KalmanFilter(size, states, size)
    model.bind(np.array(spec.targets, order="C"))
    model["design"], model["obs_cov"] = np.eye(size, states), noise_cov
    model["transition"], model["selection"] = moves, np.eye(states, size)
    model["state_cov"], model["state_intercept"] = sigma.copy(), pushes[1:].T
    if aligned:
        mean, cov = moves @ mean + pushes[0], moves @ cov @ moves.T
        cov[:size, :size] += sigma
        model.tolerance = (
            0  # Its shortcut to a steady state depends on the data's units.
        )
    model.initialize_known(mean, cov)
    return float(model.loglike())
