"""Compute everything on both engines, and compare."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.bridge import session
from pyvarbridge.core.errors import RError, RUnavailableError, StabilityWarning
from pyvarbridge.core.text import listed
from pyvarbridge.core.timeindex import labels_of
from pyvarbridge.models.engines import get_engine
from pyvarbridge.models.filtering import FilterResult
from pyvarbridge.models.fit import VARFit
from pyvarbridge.models.hypothesis import Skipped
from pyvarbridge.models.result import Result
from pyvarbridge.workflow.identification import (
    Identification,
    Job,
    attempt,
    identify,
    plan_job,
)
from pyvarbridge.workflow.learning import early_fit, joint_quantities, refit_quantities
from pyvarbridge.workflow.quantities import (
    Quantity,
    of_filter,
    of_identification,
    of_refit,
)
from pyvarbridge.workflow.summary import collinearity

TOLERANCE = 1e-8
PASSED, FAILED, NOT_CHECKED = "passed", "failed", "not checked"


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck(Result):
    """How far R and Python differ on one data set.

    `verdict` is ``"passed"``, ``"failed"`` or ``"not checked"``, and `reason` says
    why for the last two. `table` has a row for each quantity: the largest `difference`
    in its own units, the largest one `relative` to its scale, the `tolerance` for
    that, the `verdict`, and for a path the `first_row` at which the engines part.
    `skipped` lists what the data could not support on either engine.
    """

    verdict: str
    reason: str | None
    table: pd.DataFrame
    skipped: tuple[Skipped, ...]
    versions: dict[str, str]

    @property
    def passed(self) -> bool:
        """True only if R ran and every quantity agrees."""
        return self.verdict == PASSED

    @property
    def summary(self) -> str:
        """The verdict as a sentence or two."""
        if self.verdict == NOT_CHECKED:
            return f"These numbers were not checked against R. {self.reason}"
        if self.verdict == FAILED:
            return f"R and Python disagree. {self.reason}"
        return (
            f"R and Python agree on all {len(self.table)} quantities checked: the "
            f"largest relative difference is {self.table['relative'].max():.0e}, and "
            f"the tolerance is {TOLERANCE:.0e}."
        )

    def _contents(self) -> dict[str, Any]:
        rows = self.table.to_dict("records")
        return {"passed": self.passed, **super()._contents(), "table": rows}

    def _headline(self) -> str:
        return self.summary

    def _table(self) -> pd.DataFrame:
        return self.table.set_index("quantity").fillna({"first_row": ""})


def crosscheck(data: Any, *, exog: Any = None, **options: Any) -> CrossCheck:
    """Identify, test, forecast and filter on both engines, and compare every result.

    The options are those of `analyze`. Each engine makes its own choice of differences
    and lags. Both filters run the model that `engine` fitted.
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
    joint, refit = None, []
    if isinstance(early, VARFit):
        refit = list(refit_quantities(job, fit, early))
        joint = attempt(
            "Joint estimation", partial(joint_quantities, job, fit, early, "native")
        )
    parts = [*vars(found).values(), *found.diagnostics.values(), early, joint]
    skipped = tuple(part for part in parts if isinstance(part, Skipped))
    filtered = [
        *of_filter(updated),
        *(joint if isinstance(joint, list) else []),
        *refit,
    ]

    try:
        other = identify(job, get_engine("native" if fit.engine == "r" else "r"))
        in_r, in_python = (found, other) if fit.engine == "r" else (other, found)
        with warnings.catch_warnings():  # The native run has warned of this already.
            warnings.simplefilter("ignore", StabilityWarning)
            by_r = [
                *of_identification(in_r),
                *of_filter(run_updated_var(job, fit, "r")),
            ]
        if isinstance(early, VARFit):
            by_r += (
                joint_quantities(job, fit, early, "r")
                if isinstance(joint, list)
                else []
            )
            by_r += of_refit(in_r.fit.params.to_numpy(), in_r.fit.sigma, in_r.fit)
    except (RUnavailableError, RError) as error:
        names = [one.name for one in (*of_identification(found), *filtered)]
        table = pd.DataFrame([_row(name, NOT_CHECKED) for name in names])
        versions = session.versions() if isinstance(error, RError) else {}
        return CrossCheck(NOT_CHECKED, str(error), table, skipped, versions)

    table = compare(by_r, [*of_identification(in_python), *filtered])
    failed = list(table["quantity"][table["verdict"] == FAILED])
    verdict, reason = (FAILED, _diagnosis(failed, found)) if failed else (PASSED, None)
    return CrossCheck(verdict, reason, table, skipped, session.versions())


def compare(in_r: list[Quantity], in_python: list[Quantity]) -> pd.DataFrame:
    """Return one row for each quantity that either engine gave."""
    left, right = ({one.name: one for one in side} for side in (in_r, in_python))
    return pd.DataFrame(
        [_compare(name, left.get(name), right.get(name)) for name in left | right]
    )


def _compare(name: str, r: Quantity | None, native: Quantity | None) -> dict[str, Any]:
    if r is None or native is None or r.values.shape != native.values.shape:
        return _row(name, FAILED, np.inf, np.inf)
    with np.errstate(all="ignore"):
        equal = r.values == native.values
        difference = np.where(equal, 0.0, np.abs(r.values - native.values))
        # The smaller scale, so that a wild value cannot excuse itself.
        relative = np.where(equal, 0.0, difference / np.minimum(r.scale, native.scale))
    difference, relative = (
        np.where(np.isnan(values), np.inf, values) for values in (difference, relative)
    )
    apart = (relative > TOLERANCE).reshape(len(relative), -1).any(axis=1)
    first = None
    if apart.any() and r.index is not None:
        first = labels_of(r.index[apart][:1])[0]
    verdict = FAILED if apart.any() else PASSED
    return _row(name, verdict, difference.max(), relative.max(), first)


def _row(
    name: str,
    verdict: str,
    difference: float = np.nan,
    relative: float = np.nan,
    first_row: str | None = None,
) -> dict[str, Any]:
    return {
        "quantity": name,
        "difference": difference,
        "relative": relative,
        "tolerance": TOLERANCE,
        "verdict": verdict,
        "first_row": first_row,
    }


def _diagnosis(failed: list[str], found: Identification) -> str:
    reason = f"They differ by more than {TOLERANCE:.0e} in: {listed(failed, most=5)}."
    collinear = collinearity(found.fit)
    if collinear:
        return f"{reason} Rounding may be the cause. {collinear}"
    return f"{reason} Do not rely on those numbers until the cause is known."
