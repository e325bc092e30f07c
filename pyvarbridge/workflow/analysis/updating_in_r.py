"""R's side of the parts that Python's filters compute. The R code is in r/updating/.

Each function sends the user's rows and options, with the lags and differences that R
chose. R then transforms, fits and builds the deterministic terms by itself.
"""

from dataclasses import dataclass
from typing import Any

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
from pyvarbridge.workflow.backtest.first_rows import (
    early_fit,
    first_fit,
)
from pyvarbridge.workflow.backtest.rolling import why_not_joint
from pyvarbridge.workflow.crosscheck.comparison import Uncheckable
from pyvarbridge.workflow.crosscheck.findings import NOTABLE_GAP, add_finding
from pyvarbridge.workflow.crosscheck.parts import Side

# Budgets of work, each about a minute's in R. Each function counts its own.
_NOISE_BUDGET, _RECURSION_BUDGET, _REFIT_BUDGET = 1e6, 3e10, 5e9
# dlm's work grows as rows times the cube of the coefficients. This is a few seconds'.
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


def noise(side: Side) -> dict[str, Array]:
    return _noise_of(side, side["model"], side.shown["model"])


def backtests_noise(side: Side) -> dict[str, Array]:
    return _noise_of(side, backtest_fit(side), side.shown["backtest"].fit)


def updated(side: Side) -> dict[str, Array]:
    recursion = side.options["recursion"]
    return call("updated_var", recursion=recursion, **_inputs(side))


def refit(side: Side) -> dict[str, Array]:
    return call("refit", data=_user_data(side, side["fit"]))


def learning(side: Side) -> dict[str, Array]:
    fit, inputs = side["fit"], _inputs(side)
    early = len(early_fit(side.job, fit, side.engine).data)
    rows = len(fit.data) - early
    by_dlm = not inputs["noise"].any() and rows * fit.params.size**3 <= _DLM_BUDGET
    _afford(rows * _learning_step(side, fit), _RECURSION_BUDGET, fit, rows)
    drift = side.options["drift"]
    return call("learning", early=early, drift=drift, by_dlm=by_dlm, **inputs)


def nowcast(side: Side) -> dict[str, Array]:
    fit, rows = side["fit"], len(side.job.sample.ragged_end)
    _afford(rows * (rows * len(fit.names)) ** 3 / 30, _RECURSION_BUDGET, fit, rows)
    return call("nowcast", level=side.options["level"], **_inputs(side))


def backtest(side: Side) -> dict[str, Array]:
    first, options = backtest_fit(side), side.options
    initial, total = len(first.data), len(side.job.sample.data)
    if len(first.exog_names) < side.job.sample.exog.shape[1]:
        raise Uncheckable("R's side cannot take in an exogenous series along the way.")
    origins, learn = total - initial, why_not_joint(first) is None
    steps = min(options["steps"], origins)
    # vars runs lm() once for each equation, and each run has a fixed cost for a row.
    size, width = first.params.shape
    by_vars, by_qr = size * (200 + width**2), (width + size) ** 2
    each = by_vars if first._spec.relations else by_qr + 2 * by_vars / origins
    _afford(origins * total * each, _REFIT_BUDGET, first, total)
    work = learn * origins * (steps + 1) * _learning_step(side, first)
    _afford(work, _RECURSION_BUDGET, first, total)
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
    """The model that this side's backtest starts from. It raises if there is none."""
    return side["backtest_fit"] or first_fit(side.job, side.engine)


def _noise_of(side: Side, fit: EstimatedVAR, shown: EstimatedVAR) -> dict[str, Array]:
    """Return dlmMLE's noise and sigma for `fit`, which is `shown` as R estimates it."""
    size = len(fit.names)
    parameters, states = size * (size + 3) / 2, size * fit.lags + 1
    _afford(fit.nobs * parameters * (30 + states**2), _NOISE_BUDGET, fit, fit.nobs)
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


def _inputs(side: Side) -> dict[str, Any]:
    data = _user_data(side, side["model"])
    return {"data": data, **_covariances(side, side.shown["model"])}


def _user_data(side: Side, fit: EstimatedVAR) -> UserData:
    sample = side.job.sample
    rows = pd.concat([sample.data, sample.ragged_end])
    return UserData(
        rows.to_numpy(dtype=np.float64),
        sample.exog[fit.exog_names].reindex(rows.index).to_numpy(dtype=np.float64),
        len(sample.data),
        fit._problem.transform,
        fit._spec.terms,
        fit.lags,
        fit._spec.relations,
    )


def _covariances(side: Side, shown: EstimatedVAR) -> dict[str, Any]:
    """The noise as it was given, and no sigma, which R then estimates by itself.

    Two optimisers agree to too few digits for paths to be compared to 1e-8. So after
    dlmMLE has checked an estimated noise and sigma, R takes them as if they were given.
    """
    given = side.options["noise"]
    if is_mle(given):
        return dict(zip(("sigma", "noise"), shown._covariances(given)))
    return {"sigma": None, "noise": covariance("noise", given, shown.names)}


def _learning_step(side: Side, fit: EstimatedVAR) -> float:
    """With drift, each step factors the coefficients' covariance afresh."""
    count = fit.params.size
    return count**2 * (count * 3 if side.options["drift"] else 30 * len(fit.names))


def _afford(work: float, budget: float, fit: EstimatedVAR, rows: int) -> None:
    if work > budget:
        raise Uncheckable(
            f"R would take minutes over {fit.params.size:,} coefficients and "
            f"{counted(rows, 'row')}."
        )
