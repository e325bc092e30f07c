"""An analysis in plain sentences: what was done, why, and what to be wary of."""

import numpy as np

from pyvarbridge.core.matrices import standardize
from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.time.index import label_at
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.unitroot.differencing import MOST_DIFFERENCES, Differencing
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.workflow.backtest.rolling import Backtest
from pyvarbridge.workflow.crosscheck.parts import Side

_SHORT_SAMPLE = 50
_ROWS_PER_COEFFICIENT = 5
_NEAR_UNIT_ROOT = 0.98
# Breusch-Godfrey rejects far too often in a short sample, so its F form speaks for it.
_CONSEQUENCES = {
    "normality": "The residuals do not look normal, so intervals are approximate",
    "portmanteau": "The residuals are autocorrelated, so the model misses dynamics",
    "edgerton_shukur": "The residuals are autocorrelated at short lags",
    "arch": "The residuals' variance changes over time, so intervals are approximate",
}


def describe(side: Side) -> list[str]:
    """Say what the model is, and why it was chosen."""
    fit, index = side["fit"], side.job.sample.data.index
    exog = f" and the exogenous {listed(fit.exog_names)}" if fit.exog_names else ""
    where = "R" if fit.engine == "r" else "Python"
    return [
        f"The model is a VAR({fit.lags}) of {len(fit.names)} series in "
        f"{fit._problem.scale}, with {side.job.model.terms.describe()}"
        f"{exog}. It was fitted in {where} to the data from {label_at(index, 0)} to "
        f"{label_at(index, -1)}, which leave {counted(fit.nobs, 'usable row')}.",
        f"{_why_differences(side)} {_why_lags(side)}",
    ]


def cautions(side: Side) -> list[str]:
    fit, width = side["fit"], side["fit"].params.shape[1]
    said = []
    if fit.nobs < max(_SHORT_SAMPLE, _ROWS_PER_COEFFICIENT * width):
        said.append(
            f"The sample is short: {fit.nobs} rows for {width} coefficients in each "
            "equation. Estimates are imprecise, p-values are rough, and the forecast "
            "intervals are too narrow."
        )
    root = fit.root_moduli[0]
    if root >= 1:
        said.append(
            f"The model is not stable: its largest root is {root:.4f}, so shocks never "
            "die out and the usual p-values may not hold. Consider differencing."
        )
    elif root >= _NEAR_UNIT_ROOT:
        said.append(f"The model is barely stable: its largest root is {root:.4f}.")
    said += filter(None, [collinearity(fit)])
    if isinstance(side["differencing"], Differencing):
        said += side["differencing"].cautions
    for key, consequence in _CONSEQUENCES.items():
        test = side["diagnostics"][key]
        if isinstance(test, HypothesisTest) and test.rejected:
            pvalue = "< 0.001" if test.pvalue < 0.001 else f"= {test.pvalue:.3f}"
            said.append(f"{consequence} ({test.name} test, p {pvalue}).")
    skipped = [t.name for t in side["diagnostics"].values() if isinstance(t, Skipped)]
    if skipped:
        tests = "test" if len(skipped) == 1 else "tests"
        said.append(f"The sample is too short for the {listed(skipped)} {tests}.")
    if isinstance(side["forecast"], Skipped):
        said.append(f"There is no forecast. {side['forecast'].reason}")
    if side.options["recursion"] == "as_published":
        said.append(
            "The updated paths follow the recursion as published, misprint included. "
            "They are not estimates of the true series."
        )
    said += _cointegration_cautions(side["cointegration"])
    return said + _backtest_cautions(side["backtest"])


def _cointegration_cautions(found: Cointegration | Skipped | None) -> list[str]:
    if not isinstance(found, Cointegration) or not 0 < found.rank < len(found.trace):
        return []
    return [
        f"The series test as cointegrated, with rank {found.rank} by Johansen's trace "
        "test. Differencing them drops that long-run relation from the model."
    ]


def _backtest_cautions(backtest: Backtest | Skipped) -> list[str]:
    if isinstance(backtest, Skipped):
        return []
    best = backtest.relative_rmse[1].drop(["never_updated", "random_walk"]).min()
    caution = (
        f"In the backtest, from {counted(len(backtest.origins), 'origin')}, a random "
        "walk forecast one step ahead better than the model did."
    )
    return [caution] if best > 1 else []


def collinearity(fit: VARFit) -> str | None:
    """Say so if the data are close enough to collinear to cost several digits."""
    values, vectors = np.linalg.eigh(standardize(fit.sigma)[0])
    if values[0] < 1e-5:
        involved = [
            n for n, weight in zip(fit.names, vectors[:, 0]) if abs(weight) > 0.01
        ]
        return (
            f"The shocks of {listed(involved)} are nearly collinear, as those of a "
            "rounded total and its parts are. Leave one of them out."
        )
    regressors = fit._spec.regressors()
    condition = np.linalg.cond(regressors / np.linalg.norm(regressors, axis=0))
    if condition > 1e6:
        return (
            "The regressors are nearly collinear, with a condition number over 1e6. "
            "Difference the series, or subtract a large level from them."
        )
    return None


def _why_differences(side: Side) -> str:
    diff = side["fit"].diff
    if side["transform_choice"] is not None:
        return (
            "The transforms were chosen from each series' growth and unit-root tests."
        )
    if side.job.model.transform is not None:
        return "The transforms were given."
    if side.job.model.diff is not None or isinstance(side["differencing"], Skipped):
        return "The number of differences was given."
    if side["differencing"].with_unit_root:
        return (
            f"No number of differences up to {MOST_DIFFERENCES} makes the ADF test "
            f"reject a unit root in every series, so {diff} were taken."
        )
    if diff == 0:
        return "No differencing is needed: the ADF test rejects a unit root in each."
    return (
        f"It takes {counted(diff, 'difference')} for the ADF test to reject a unit "
        "root in every series."
    )


def _why_lags(side: Side) -> str:
    selection, lags = side["order_selection"], side["fit"].lags
    if not isinstance(selection, OrderSelection):
        return "The lag order was given."
    most = len(selection.criteria)
    others = [f"{c} picks {n}" for c, n in selection.selected.items() if n != lags]
    dissent = f"; {listed(others)}" if others else ""
    if side.job.model.lags is not None:
        return f"The lag order was given{dissent if most > 1 else ''}."
    if most == 1:
        if side.job.model.max_lags:
            return "Lag 1 is the only order that max_lags allows."
        return (
            "Lag 1 was chosen, because the sample is too short to compare longer ones."
        )
    criterion = side.job.model.criterion
    edge = ", the longest tried" if lags == most else ""
    return (
        f"Lag {lags}{edge}{',' * bool(edge)} has the lowest {criterion} of "
        f"lags 1 to {most}{dissent or ', and the other criteria agree'}."
    )
