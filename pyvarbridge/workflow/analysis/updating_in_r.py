"""R's side of the parts that Python's filters compute. The R code is in r/updating/.

Each function sends the user's rows and options, with the lags and differences that R
chose. R then transforms, fits and builds the deterministic terms by itself.
"""

from dataclasses import dataclass
from typing import TypedDict

import numpy as np
import pandas as pd

from pyvarbridge.bridge.session import call
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import Relations
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import rows_in_a_year
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.matrix_input import covariance
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.noise import is_mle
from pyvarbridge.workflow.backtest.first_rows import early_fit, first_fit
from pyvarbridge.workflow.backtest.rolling import why_not_joint
from pyvarbridge.workflow.crosscheck.comparison import Uncheckable
from pyvarbridge.workflow.crosscheck.findings import NOTABLE_GAP, add_finding
from pyvarbridge.workflow.crosscheck.parts import Side
from pyvarbridge.workflow.crosscheck.quantities import RAnswer

# Each budget is about a minute of R's time, in the units of the function that uses it.
_NOISE_BUDGET = 1e6
_RECURSION_BUDGET = 3e10
_REFIT_BUDGET = 5e9
# dlm's work grows as rows times the cube of the coefficients. This is a few seconds.
_DLM_BUDGET = 3e8


@dataclass(frozen=True, eq=False)
class UserData:
    """Rows in their own units. The first `complete` have no gap; the rest is ragged."""

    values: Array
    exog: Array
    complete: int
    transform: Transform
    terms: Terms
    lags: int
    relations: Relations | None


class _Covariances(TypedDict):
    """The filters' covariances. If `sigma` is None, R takes that of its residuals."""

    sigma: Array | None
    noise: Array


def noise(side: Side) -> RAnswer:
    """Return R's estimates of the model's noise and sigma."""
    return _estimate_noise(side, side["model"], side.shown["model"])


def backtests_noise(side: Side) -> RAnswer:
    """Return R's estimates of the noise and sigma of the backtest's first fit."""
    return _estimate_noise(side, backtest_fit(side), side.shown["backtest"].fit)


def updated(side: Side) -> RAnswer:
    """Return R's filter of the updated VAR."""
    return call(
        "updated_var",
        data=_user_data(side, side["model"]),
        recursion=side.options["recursion"],
        **_covariances(side, side.shown["model"]),
    )


def refit(side: Side) -> RAnswer:
    """Return R's fit to all the rows, on which refitting row by row must end."""
    return call("refit", data=_user_data(side, side["fit"]))


def learning(side: Side) -> RAnswer:
    """Return R's paths of the coefficients over the later rows."""
    fit = side["fit"]
    covariances = _covariances(side, side.shown["model"])
    early = len(early_fit(side.job, fit, side.engine).data)
    rows = len(fit.data) - early
    suits_dlm = rows * fit.params.size**3 <= _DLM_BUDGET
    _check_budget(rows * _learning_work(side, fit), _RECURSION_BUDGET, fit, rows)
    return call(
        "learning",
        data=_user_data(side, side["model"]),
        early=early,
        drift=side.options["drift"],
        by_dlm=suits_dlm and not covariances["noise"].any(),
        **covariances,
    )


def nowcast(side: Side) -> RAnswer:
    """Return R's estimates of the cells that are missing in the last rows."""
    fit = side["fit"]
    rows = len(side.job.sample.ragged_end)
    work = rows * (rows * len(fit.names)) ** 3 / 30
    _check_budget(work, _RECURSION_BUDGET, fit, rows)
    return call(
        "nowcast",
        data=_user_data(side, side["model"]),
        level=side.options["level"],
        **_covariances(side, side.shown["model"]),
    )


def backtest(side: Side) -> RAnswer:
    """Return R's forecasts from each origin of the backtest, and their scores."""
    first = backtest_fit(side)
    if len(first.exog_names) < side.job.sample.exog.shape[1]:
        raise Uncheckable("R's side cannot take in an exogenous series along the way.")
    options = side.options
    initial = len(first.data)
    total = len(side.job.sample.data)
    origins = total - initial
    steps = min(options["steps"], origins)
    work = origins * total * _refit_work(first, origins)
    _check_budget(work, _REFIT_BUDGET, first, total)
    learn = why_not_joint(first) is None
    if learn:
        work = origins * (steps + 1) * _learning_work(side, first)
        _check_budget(work, _RECURSION_BUDGET, first, total)
    return call(
        "backtest",
        data=_user_data(side, first),
        initial=initial,
        steps=steps,
        level=options["level"],
        drift=options["drift"],
        learn=learn,
        per_year=rows_in_a_year(first.data.index),
        **_covariances(side, side.shown["backtest"].fit),
    )


def backtest_fit(side: Side) -> EstimatedVAR:
    """Return the model that this side's backtest starts from, or raise."""
    return side["backtest_fit"] or first_fit(side.job, side.engine)


def _estimate_noise(side: Side, fit: EstimatedVAR, shown: EstimatedVAR) -> RAnswer:
    """Return dlmMLE's noise and sigma for `fit`, which is `shown` as R estimates it."""
    size = len(fit.names)
    parameters = size * (size + 3) / 2
    states = size * fit.lags + 1
    work = fit.nobs * parameters * (30 + states**2)
    _check_budget(work, _NOISE_BUDGET, fit, fit.nobs)
    found = call(
        "noise_by_likelihood",
        data=_user_data(side, fit),
        rows=len(fit.data),
        shown=_covariances(side, shown),
    )
    shortfall = found["shortfall"].item()
    if shortfall > NOTABLE_GAP:
        add_finding(
            f"dlmMLE's search for the noise stops at a log-likelihood {shortfall:.2g} "
            "below that of the estimates that are shown, by dlmLL. So it ran again "
            "from those."
        )
    return found


def _user_data(side: Side, fit: EstimatedVAR) -> UserData:
    sample = side.job.sample
    rows = pd.concat([sample.data, sample.ragged_end])
    exog = sample.exog[fit.exog_names].reindex(rows.index)
    return UserData(
        values=rows.to_numpy(dtype=np.float64),
        exog=exog.to_numpy(dtype=np.float64),
        complete=len(sample.data),
        transform=fit._problem.transform,
        terms=fit._spec.terms,
        lags=fit.lags,
        relations=fit._spec.relations,
    )


def _covariances(side: Side, shown: EstimatedVAR) -> _Covariances:
    """Return the noise as it was given, and no sigma, which R then estimates itself.

    Two optimisers agree to too few digits for paths to be compared to 1e-8. So after
    dlmMLE has checked an estimated noise and sigma, R takes them as if they were given.
    """
    given = side.options["noise"]
    if is_mle(given):
        sigma, estimated = shown._covariances(given)
        return _Covariances(sigma=sigma, noise=estimated)
    return _Covariances(sigma=None, noise=covariance("noise", given, shown.names))


def _refit_work(fit: EstimatedVAR, origins: int) -> float:
    """Return R's work for each row of one refit in a backtest."""
    size, width = fit.params.shape
    # vars runs lm() once for each equation, and each run has a fixed cost for a row.
    by_vars = size * (200 + width**2)
    if fit._spec.relations:
        return by_vars
    # A VAR is refitted by a QR decomposition, and by vars at only two origins.
    return (width + size) ** 2 + 2 * by_vars / origins


def _learning_work(side: Side, fit: EstimatedVAR) -> float:
    """Return R's work for one row of learning the coefficients."""
    count = fit.params.size
    if side.options["drift"]:  # Each step then factors their covariance afresh.
        return 3 * count**3
    return 30 * len(fit.names) * count**2


def _check_budget(work: float, budget: float, fit: EstimatedVAR, rows: int) -> None:
    if work > budget:
        raise Uncheckable(
            f"R would take minutes over {fit.params.size:,} coefficients and "
            f"{counted(rows, 'row')}."
        )
