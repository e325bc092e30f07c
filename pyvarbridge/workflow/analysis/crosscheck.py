"""The cross-check of a VAR: everything on both engines."""

import warnings
from functools import partial
from typing import Any

from pyvarbridge.core.errors import StabilityWarning
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.workflow.analysis.identification import Identification, identify
from pyvarbridge.workflow.analysis.learning import (
    early_fit,
    joint_quantities,
    refit_quantities,
)
from pyvarbridge.workflow.analysis.quantities import (
    of_bands,
    of_identification,
    of_refit,
)
from pyvarbridge.workflow.analysis.summary import collinearity
from pyvarbridge.workflow.crosscheck.quantities import Quantity, of_filter
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r
from pyvarbridge.workflow.job import Job, attempt, plan_job


def crosscheck(data: Any, *, exog: Any = None, **options: Any) -> CrossCheck:
    """Identify, test, forecast and filter on both engines, and compare every result.

    The options are those of `analyze`. Each engine makes its own choice of differences
    and lags. Both filters run the model that `engine` fitted. `data` may also be a
    `VARFit`, such as one from `read_rds`, whose own estimates are then checked.
    """
    job = plan_job(data, exog, options)
    found = identify(job, get_engine(job.options["engine"]))
    return check_job(job, found, run_updated_var(job, found.fit))


def run_updated_var(job: Job, fit: VARFit, engine: str = "native") -> FilterResult:
    noise, recursion = job.options["noise"], job.options["recursion"]
    return fit.filter(noise=noise, recursion=recursion, engine=engine)


def check_job(job: Job, found: Identification, updated: FilterResult) -> CrossCheck:
    """Run what the job's engine has not, and compare the two sides."""
    fit = found.fit
    early = attempt("Joint estimation and refit", lambda: early_fit(job, fit))
    parts = [*vars(found).values(), *found.diagnostics.values(), early]
    filtered, joint = list(of_filter(updated)), None
    if isinstance(early, VARFit):
        joint = partial(joint_quantities, job, fit, early)
        learned = attempt("Joint estimation", partial(joint, "native"))
        if isinstance(learned, Skipped):
            parts, joint = [*parts, learned], None
        else:
            filtered += learned
        filtered += refit_quantities(job, fit, early)
    skipped = [part for part in parts if isinstance(part, Skipped)]

    def both_sides() -> tuple[list[Quantity], list[Quantity]]:
        other = identify(job, get_engine("native" if fit.engine == "r" else "r"))
        in_r, in_python = (found, other) if fit.engine == "r" else (other, found)
        with warnings.catch_warnings():  # The native run has warned of this already.
            warnings.simplefilter("ignore", StabilityWarning)
            by_r = [
                *of_identification(in_r),
                *of_filter(run_updated_var(job, fit, "r")),
            ]
        by_r += joint("r") if joint else []
        if isinstance(early, VARFit):
            by_r += of_refit(in_r.fit.params.to_numpy(), in_r.fit.sigma, in_r.fit)
        by_r += of_bands(in_r, in_r)
        return by_r, [
            *of_identification(in_python),
            *filtered,
            *of_bands(in_python, in_r),
        ]

    known = [*of_identification(found), *filtered]
    return check_against_r(known, both_sides, skipped, lambda: collinearity(fit))
