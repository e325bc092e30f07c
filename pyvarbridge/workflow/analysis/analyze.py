"""The main job: everything that a report shows, as data."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import pandas as pd

from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.cointegration.vecm import VECM
from pyvarbridge.models.structural.responses import (
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.unitroot.transform_choice import TransformChoice
from pyvarbridge.models.updating.joint import JointEstimate
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.stability import Stability
from pyvarbridge.workflow import provenance
from pyvarbridge.workflow.analysis import (
    cautions,
    dynamics,
    identification,
    summary,
    updating,
)
from pyvarbridge.workflow.backtest.result import Backtest
from pyvarbridge.workflow.crosscheck.parts import Side
from pyvarbridge.workflow.crosscheck.results import check_result
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r
from pyvarbridge.workflow.job import (
    DEFAULTS,
    outliving_r,
    plan_job,
    refuse_model_options,
)

PARTS = (*identification.PARTS, *dynamics.PARTS, *updating.PARTS)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """What `analyze` returns. A part that the data cannot support is `Skipped`.

    `summary`, `cautions` and `notes` are sentences; the notes say how the table was
    changed on the way in. `granger` and `instantaneous` test each series against all
    the others, `updated` is the updated VAR on the fitted rows, and `learning` is
    joint estimation over the later ones. `adaptive` is the adaptive method's forecast,
    and `forecast` the VAR's.

    Beside a `vecm`, `fit` is the VAR in its
    levels without the rank, and serves only the lag criteria and the causality tests.
    """

    summary: tuple[str, ...]
    cautions: tuple[str, ...]
    notes: tuple[str, ...]
    transform_choice: TransformChoice | None
    differencing: Differencing | Skipped
    order_selection: OrderSelection | Skipped
    fit: VARFit
    vecm: VECM | None
    stability: Stability | None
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
    adaptive: Forecast | Skipped

    @property
    def model(self) -> EstimatedVAR:
        """What was tested, followed and forecast: `fit`, or the VECM in its levels."""
        return self.fit if self.vecm is None else self.vecm.to_var()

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


@outliving_r
def analyze(data: Any, *, exog: Any = None, **options: Any) -> Analysis:
    """Identify a VAR, test it, update it, forecast, and check all that against R.

    Parameters
    ----------
    lags, deterministic, season, exog, log, diff, transform, max_lags, criterion
        As in `fit_var`, but `lags` and `diff` default to ``"auto"``.
    rank, restricted
        A cointegration rank, or ``"auto"`` for the trace test's, asks for a VECM.
        `lags` and `restricted` are then as in `johansen`. The VECM takes one difference
        by itself, which counts as one of those in `diff` or `transform`.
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
    side = shown_side(data, exog, options)
    check, sample = _checked(side), side.job.sample
    parts = {
        one.name: side[one.name] for one in fields(Analysis) if one.name in side.parts
    }
    parts["cointegration"] = parts["cointegration"] or Skipped(
        "Johansen's tests", "The series were not differenced."
    )
    acf, pacf = side["correlograms"]
    return Analysis(
        **parts,
        summary=tuple(summary.describe(side)),
        cautions=tuple(cautions.cautions(side)),
        notes=sample.notes,
        acf=acf,
        pacf=pacf,
        crosscheck=check,
        options=side.options | {"exog": side["fit"].exog_names},
        versions=provenance.versions(check.versions),
        data_hash=provenance.data_hash(sample.data, sample.exog),
    )


@outliving_r
def crosscheck(data: Any, *, exog: Any = None, **options: Any) -> CrossCheck:
    """Compute all that `analyze` does, in R and in Python, and compare every result.

    The options are those of `analyze`. Each engine makes its own choice of differences
    and lags. `data` may also be a `VARFit`, such as one from `read_rds`, whose own
    estimates are then checked. Or it may be any other result that both engines compute,
    such as a test or a structural model: the other engine then computes that alone.
    """
    if isinstance(data, Result) and not (
        isinstance(data, VARFit) and not data._spec.constrained
    ):
        refuse_model_options(DEFAULTS | options | {"exog": exog})
        return check_result(data)
    return _checked(shown_side(data, exog, options))


def shown_side(data: Any, exog: Any, options: dict[str, Any]) -> Side:
    job = plan_job(data, exog, options)
    return Side(job, PARTS, get_engine(job.options["engine"]))


def _checked(side: Side) -> CrossCheck:
    explanation = partial(cautions.collinearity, side["fit"])
    claims = side.claims()
    # Johansen's tests are a comment on the model, and no part of it is missing.
    skipped = [one for one in side.skipped() if one is not side["cointegration"]]
    return check_against_r(claims, skipped, explanation)
