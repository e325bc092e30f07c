"""What to be wary of in an analysis. Each caution ends with an option to try.

The option comes last and without a full stop, so that it can be copied.
"""

import shlex
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from pyvarbridge.core.matrices import standardize
from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.time.index import label_at
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.base.regression_checks import spare_rows
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.unitroot.differencing import (
    INSTEAD,
    MOST_DIFFERENCES,
    Differencing,
)
from pyvarbridge.models.unitroot.transform_option import as_flag
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.workflow.crosscheck.parts import Side

_SHORT_SAMPLE = 50
_ROWS_PER_COEFFICIENT = 5
_NEAR_UNIT_ROOT = 0.98
_AUTO = f"{INSTEAD} --transform auto"
# Breusch-Godfrey rejects far too often in a short sample, so its F form speaks for it.
_CONSEQUENCES = {
    "normality": "The residuals do not look normal, so intervals are approximate",
    "portmanteau": "The residuals are autocorrelated, so the model misses dynamics",
    "edgerton_shukur": "The residuals are autocorrelated at short lags",
    "arch": "The residuals' variance changes over time, so intervals are approximate",
}


def cautions(side: Side) -> list[str]:
    checks = _of_fit, _of_differences, _of_residuals, _of_rank, _of_forecasts
    return [caution for check in checks for caution in check(side)]


def collinearity(fit: VARFit) -> str | None:
    """Say so if the data are close enough to collinear to cost several digits."""
    values, vectors = np.linalg.eigh(standardize(fit.sigma)[0])
    if values[0] < 1e-5:
        weights = np.abs(vectors[:, 0])
        involved = [name for name, one in zip(fit.names, weights) if one > 0.01]
        others = [name for name in fit.names if name != fit.names[weights.argmax()]]
        return (
            f"The shocks of {listed(involved)} are nearly collinear, as those of a "
            "rounded total and its parts are. Leave one of them out: "
            f"{_columns(others)}"
        )
    regressors = fit._spec.regressors()
    condition = np.linalg.cond(regressors / np.linalg.norm(regressors, axis=0))
    if condition > 1e6:
        return (
            "The regressors are nearly collinear, with a condition number over 1e6. "
            "Subtract a large level from the series, or difference them. "
            f"{_differenced(fit)}"
        )
    return None


def _of_fit(side: Side) -> Iterator[str]:
    fit, width = side["fit"], side["fit"].params.shape[1]
    if fit.nobs < max(_SHORT_SAMPLE, _ROWS_PER_COEFFICIENT * width):
        yield (
            f"The sample is short: {fit.nobs} rows for {width} coefficients in each "
            "equation. Estimates are imprecise, p-values are rough, and the forecast "
            f"intervals are too narrow. {_smaller(fit)}"
        )
    root = fit.root_moduli[0]
    if side["vecm"] is not None:
        root = side["model"].root_moduli[0]
        if root > 1 + 1e-6:
            yield (
                f"The VECM is explosive: its largest root is {root:.4f}. Try a lower "
                f"rank: --rank {side['vecm'].rank - 1}"
            )
    elif root >= _NEAR_UNIT_ROOT:
        verdict = "not stable" if root >= 1 else "barely stable"
        effect = ", so shocks never die out and the usual p-values may not hold"
        yield (
            f"The model is {verdict}: its largest root is {root:.4f}"
            f"{effect * bool(root >= 1)}. {_auto_or(side, _differenced(fit))}"
        )
    yield from filter(None, [collinearity(fit)])
    tests = side["stability"]
    if tests is not None and tests.pvalues.min() < SIGNIFICANCE / len(fit.names):
        drift = 10 * (side.options["drift"] or 1e-5)
        yield (
            f"The coefficients of {tests.pvalues.idxmin()} change within the sample "
            f"(OLS-CUSUM test, {_p(tests.pvalues.min())}). To see how, and whether "
            f"following them forecasts better, let them move: --drift {drift:g}"
        )


def _of_differences(side: Side) -> Iterator[str]:
    """A chosen transform has its own evidence, which rests on more than this test."""
    found = side["differencing"]
    if isinstance(found, Differencing) and side["transform_choice"] is None:
        for kind, caution in found._cautions().items():
            if side.job.model.rank is None or kind != "too many":
                yield caution


def _of_residuals(side: Side) -> Iterator[str]:
    tests = side["diagnostics"]
    for key, consequence in _CONSEQUENCES.items():
        test = tests[key]
        if isinstance(test, HypothesisTest) and test.rejected:
            remedy = {"normality": _dummy, "arch": _steadier}.get(key, _longer)(side)
            yield f"{consequence} ({test.name} test, {_p(test.pvalue)}). {remedy}"
    skipped = [test.name for test in tests.values() if isinstance(test, Skipped)]
    if skipped:
        kind = "test" if len(skipped) == 1 else "tests"
        yield (
            f"The sample is too short for the {listed(skipped)} {kind}. "
            + _smaller(side["fit"])
        )


def _of_rank(side: Side) -> Iterator[str]:
    found, fit = side["cointegration"], side["fit"]
    if not isinstance(found, Cointegration):
        return
    size, given = len(fit.names), side.job.model.rank
    each = fit._problem.transform.each(size)
    # A series that is stationary by itself counts as a relation, and is not lost.
    if given is None and sum(not one.lost for one in each) < found.rank < size:
        chosen = side.job.model.diff is None and side.job.model.transform is None
        yield (
            f"The series test as cointegrated, with rank {found.rank} by Johansen's "
            "trace test. Differencing them drops that long-run relation from the "
            "model. "
            "To keep it, fit a VECM: "
            + f"--diff {fit.diff} " * (chosen and fit.diff > 1)
            + "--deterministic const " * (fit.deterministic != "const")
            + f"--lags {found.lags} --rank {found.rank}"
        )
    elif given not in (None, "auto", found.rank):
        yield (
            f"Johansen's trace test finds rank {found.rank}, and not {given}. To "
            "follow "
            "it, use --rank auto"
        )


def _of_forecasts(side: Side) -> Iterator[str]:
    fit, forecast, backtest = side["fit"], side["forecast"], side["backtest"]
    if isinstance(forecast, Skipped):
        ahead = len(side.job.sample.exog) - len(fit.data)
        steps = max(1, min(ahead or 5, side.options["steps"] - 1))
        remedy = f"Or look less far: --steps {steps}"
        if fit.exog_names and not ahead:
            remedy = "Put future values in rows below the data, or leave out --exog"
        yield f"There is no forecast. {forecast.reason} {remedy}"
    if side.options["recursion"] == "as_published":
        yield (
            "The updated paths follow the recursion as published, misprint included. "
            "They are not estimates of the true series. For those, use --recursion "
            "exact"
        )
    if isinstance(backtest, Skipped):
        return
    ratios = backtest.relative()[1]
    if ratios.filter(["state", "joint", "refit"]).min() > 1:
        rival = (
            backtest.best_benchmark[1]
            .replace("_", " ")
            .replace("drift", "random walk with drift")
        )
        remedy = _auto_or(side, _smaller(fit))
        yield (
            f"In the backtest, from {counted(len(backtest.origins), 'origin')}, the "
            f"{rival} "
            "forecast one step ahead better than the VAR did. "
            + "The adaptive forecast beat both. " * bool(ratios.get("adaptive", 1) < 1)
            + remedy
        )


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def _auto_or(side: Side, otherwise: str) -> str:
    return _AUTO if side["transform_choice"] is None else otherwise


def _columns(names: Sequence[Hashable]) -> str:
    cells = [f'"{name}"' if "," in str(name) else str(name) for name in names]
    return f"--columns {shlex.quote(','.join(cells))}"


def _smaller(fit: VARFit) -> str:
    if fit.lags > 1:
        return f"Try a shorter model: --lags {fit.lags // 2}"
    if len(fit.names) > 2:
        fewer = fit.names[: max(2, len(fit.names) // 2)]
        return f"Try fewer series, such as {_columns(fewer)}"
    return "The model can shrink no further, so allow for more error: --level 0.99"


def _differenced(fit: VARFit) -> str:
    each = fit._problem.transform.each(len(fit.names))
    order = min(min(one.lost for one in each) + 1, MOST_DIFFERENCES)
    more = Transform.joined(
        Transform(one.log, min(max(one.lost, order), MOST_DIFFERENCES)) for one in each
    )
    return f"{INSTEAD} {as_flag(more, fit.names)}"


def _dummy(side: Side) -> str:
    errors = side["model"].residuals
    z = (errors / errors.std()).abs().to_numpy()
    row, column = np.unravel_index(z.argmax(), z.shape)
    if z.max() < 3:
        return _steadier(side)
    return (
        f"The largest is that of {errors.columns[column]} in "
        f"{label_at(errors.index, int(row))}. If that period was special, add a column "
        "that is 1 there and otherwise 0, also in rows below the data, and name it "
        "with --exog"
    )


def _steadier(side: Side) -> str:
    wider = 1 - (1 - side.options["level"]) / 5
    unlogged = side["fit"].log is False and (side["fit"].data > 0).all().any()
    if unlogged and side["transform_choice"] is None:
        return f"Logs may help. {_AUTO}"
    return (
        "The adaptive forecast allows for that. The VAR's cannot, so widen its "
        f"intervals: --level {wider:g}"
    )


def _longer(side: Side) -> str:
    fit, orders = side["fit"], side["order_selection"]
    picks = orders.selected if isinstance(orders, OrderSelection) else {}
    for criterion in ("HQ", "AIC"):
        if picks.get(criterion, 0) > fit.lags:
            return f"Try the lag that {criterion} picks: --lags {picks[criterion]}"
    if spare_rows(fit._spec, fit.lags + 1) >= 0:
        return f"Try a longer model: --lags {fit.lags + 1}"
    return _smaller(fit)
