"""The main job: everything that a report shows, as data."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pyvarbridge.core.errors import (
    DataError,
    RError,
    RUnavailableError,
    SurpriseWarning,
)
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.cointegration.johansen import Cointegration, johansen_on
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.updating.joint import JointEstimate
from pyvarbridge.models.updating.updated_var import UpdatedVAR
from pyvarbridge.models.var.diagnostics import correlograms
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.responses import ImpulseResponses, VarianceDecomposition
from pyvarbridge.workflow import provenance
from pyvarbridge.workflow.analysis import summary
from pyvarbridge.workflow.analysis.crosscheck import check_job, run_updated_var
from pyvarbridge.workflow.analysis.identification import identify
from pyvarbridge.workflow.analysis.learning import early_fit, learn
from pyvarbridge.workflow.backtest.rolling import Backtest, run_backtest
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck
from pyvarbridge.workflow.job import Job, attempt, plan_job


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """What `analyze` returns. A part that the data cannot support is `Skipped`.

    `summary`, `cautions` and `notes` are sentences; the notes say how the table was
    changed on the way in. `granger` and `instantaneous` test each series against all
    the others, `updated` is the updated VAR on the fitted rows, and `learning` is
    joint estimation over the later ones.
    """

    summary: tuple[str, ...]
    cautions: tuple[str, ...]
    notes: tuple[str, ...]
    differencing: Differencing | Skipped
    order_selection: OrderSelection | Skipped
    fit: VARFit
    granger: dict[Hashable, HypothesisTest]
    instantaneous: dict[Hashable, HypothesisTest]
    granger_table: pd.DataFrame
    diagnostics: dict[str, HypothesisTest | Skipped]
    acf: pd.DataFrame
    pacf: pd.DataFrame
    updated: FilterResult
    forecast: Forecast | Skipped
    stationarity: dict[str, dict[Hashable, UnitRootTest]] | Skipped
    cointegration: Cointegration | Skipped
    irf: dict[str, ImpulseResponses] | Skipped
    fevd: VarianceDecomposition | Skipped
    nowcast: pd.DataFrame | Skipped
    learning: JointEstimate | Skipped
    backtest: Backtest | Skipped
    crosscheck: CrossCheck
    options: dict[str, Any]
    versions: dict[str, str]
    data_hash: str

    def _contents(self) -> dict[str, Any]:
        return {
            **super()._contents(),
            "granger_table": self.granger_table.to_dict("records"),
            "data": self.fit.data,
            "transformed": self.fit.transformed,
        }

    def _headline(self) -> str:
        warned = [f"Caution: {caution}" for caution in self.cautions]
        return "\n".join([*self.summary, self.crosscheck.summary, *warned, *self.notes])


def analyze(data: Any, *, exog: Any = None, **options: Any) -> Analysis:
    """Identify a VAR, test it, update it, forecast, and check all that against R.

    Parameters
    ----------
    lags, deterministic, season, exog, log, diff, max_lags, criterion
        As in `fit_var`, but `lags` and `diff` default to ``"auto"``.
    noise, recursion
        As in `VARFit.filter`. The noise is a variance on the modelled scale.
    drift
        As in `joint_estimate`.
    steps, level
        The forecast's horizon (5) and coverage (0.95).
    irf_steps, runs, seed
        As in `VARFit.irf`. The default is 100 runs, or none on a large model.
    engine
        Whose estimates are shown. The other engine runs too, for the check.
    """
    job = plan_job(data, exog, options)
    engine = get_engine(job.options["engine"])
    found = identify(job, engine)
    fit, updated = found.fit, run_updated_var(job, found.fit)
    check = check_job(job, found, updated)
    backtest = attempt("Backtest", lambda: run_backtest(job, engine))
    cointegration = _cointegration(fit)
    acf, pacf = correlograms(found.fit.residuals)
    return Analysis(
        **vars(found),
        summary=tuple(summary.describe(job, found)),
        cautions=(
            *summary.cautions(job, found),
            *summary.cointegration_cautions(cointegration),
            *summary.backtest_cautions(backtest),
        ),
        notes=job.sample.notes,
        acf=acf,
        pacf=pacf,
        updated=updated,
        learning=attempt(
            "Joint estimation", lambda: learn(job, fit, early_fit(job, fit))
        ),
        backtest=backtest,
        nowcast=attempt("Nowcast", lambda: _nowcast(job, fit)),
        cointegration=cointegration,
        crosscheck=check,
        options=job.options | {"exog": found.fit.exog_names},
        versions=provenance.versions(check.versions),
        data_hash=provenance.data_hash(job.sample.data, job.sample.exog),
    )


def _nowcast(job: Job, fit: VARFit) -> pd.DataFrame:
    """Estimate the cells that are missing after the last complete row."""
    if job.sample.ragged_end.empty:
        return pd.DataFrame(columns=["time", "series", "estimate", "lower", "upper"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurpriseWarning)
        tail = max(2, len(job.sample.ragged_end))
        model = UpdatedVAR.from_fit(fit, noise=job.options["noise"], tail=tail)
    return model.nowcast(level=job.options["level"])


def _cointegration(fit: VARFit) -> Cointegration | Skipped:
    """Test the series as they were before their last difference."""
    name = "Johansen's tests"
    if not fit.diff:
        return Skipped(name, "The series were not differenced.")
    transform, lags = Transform(fit.log, fit.diff - 1), fit.lags + 1
    values, terms = transform.apply(fit.data.to_numpy()), Terms("const", fit.season)
    problem = replace(fit._problem, transform=transform, terms=terms, values=values)
    outline = problem.outline(lags)
    if outline.nobs < 2 * outline.width:
        reason = (
            f"They need {2 * outline.width} usable rows, and there are {outline.nobs}."
        )
        return Skipped(name, reason)
    try:
        return johansen_on(problem, lags, "none")
    except (DataError, RError, RUnavailableError) as error:
        return Skipped(name, str(error))
