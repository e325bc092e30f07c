"""Replay a fitted sample as if its later rows had arrived one by one."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.updating.from_fit import own_rows, start_updating
from pyvarbridge.models.updating.joint import JointEstimate, joint_estimate
from pyvarbridge.models.updating.priors import check_learnable
from pyvarbridge.models.var.fit import VARFit, fit_sample
from pyvarbridge.workflow.analysis.quantities import of_learning, of_refit
from pyvarbridge.workflow.crosscheck.quantities import Quantity
from pyvarbridge.workflow.job import Job

# dlm's work grows as rows times the cube of the coefficients. This is a few seconds'.
_DLM_BUDGET = 3e8
_MOST_ROWS = 2000


def early_fit(job: Job, fit: VARFit) -> VARFit:
    """Fit the same model to the first third of the rows, or as many as it needs."""
    total, spec = len(job.sample.data), fit._spec
    needed = fit.diff + spec.lags + spec.width + spec.size
    if needed >= total:
        raise ShortSampleError(
            "The model needs every row, so none is left to learn from."
        )
    model = replace(job.model, lags=fit.lags, diff=fit.diff)
    rows = max(needed, total // 3, total - _MOST_ROWS)
    while True:
        try:
            return fit_sample(job.sample.head(rows), model, get_engine("native"))
        except DataError:  # A dummy, say, may still be zero on all of these rows.
            if rows >= total - 1:
                raise
            rows = (rows + total) // 2


def learn(job: Job, fit: VARFit, early: VARFit) -> JointEstimate:
    """Learn the coefficients over the rest, with the job's noise and drift."""
    check_limit(
        "coefficients in a report's joint filter",
        fit.params.size,
        "Use joint_estimate.",
    )
    sigma, noise = fit._covariances(job.options["noise"])
    return _joint(job, fit, early, fit.nobs, sigma=sigma, noise=noise)


def joint_quantities(
    job: Job, fit: VARFit, early: VARFit, engine: str
) -> list[Quantity]:
    """With zero noise, on as many rows as dlm can take in a few seconds."""
    check_learnable(fit._spec)
    rows = int(_DLM_BUDGET / fit.params.size**3)
    if rows < 1:
        raise DataError(f"dlm is too slow to check {fit.params.size:,} coefficients.")
    found = _joint(job, fit, early, rows, sigma=fit.sigma, engine=engine)
    return list(of_learning(found))


def refit_quantities(job: Job, fit: VARFit, early: VARFit) -> Iterator[Quantity]:
    updater, start = start_updating(early, "refit", 0.0, 0.0, "fit")
    now = updater.advance(start, own_rows(job.sample)[start.rows :])[0]
    dynamics, belief = updater.current(now)
    return of_refit(belief.params, dynamics.sigma, fit)


def _joint(
    job: Job, fit: VARFit, early: VARFit, most: int, **options: Any
) -> JointEstimate:
    rest = fit.transformed.iloc[len(early.transformed) :].iloc[:most]
    return joint_estimate(
        rest,
        prior=early,
        drift=job.options["drift"],
        exog=job.sample.exog.reindex(rest.index) if fit.exog_names else None,
        **options,
    )
