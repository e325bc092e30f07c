"""The main job: compute everything that a report shows, and check it against R."""

from dataclasses import fields, replace
from typing import Unpack

from pyvarbridge.core.inputs import ExogLike, TableLike
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.workflow import provenance
from pyvarbridge.workflow.analysis import dynamics, identification, updating
from pyvarbridge.workflow.analysis.advice.cautions import find_cautions
from pyvarbridge.workflow.analysis.advice.specification import collinearity
from pyvarbridge.workflow.analysis.result import Analysis
from pyvarbridge.workflow.analysis.summary import describe
from pyvarbridge.workflow.crosscheck.parts import Side
from pyvarbridge.workflow.crosscheck.single import check_result
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r
from pyvarbridge.workflow.job import (
    JobOptions,
    outliving_r,
    plan_job,
    refuse_model_options,
)

PARTS = (*identification.PARTS, *dynamics.PARTS, *updating.PARTS)


@outliving_r
def analyze(
    data: TableLike | VARFit,
    *,
    exog: ExogLike | None = None,
    **options: Unpack[JobOptions],
) -> Analysis:
    """Identify a VAR, test it, update it, forecast, and check all that against R.

    This does the work of an R script that calls ``ur.df``, ``VARselect``, ``VAR``,
    ``causality``, the residual tests, ``irf``, ``fevd``, ``predict`` and ``dlmFilter``.

    Parameters
    ----------
    data
        A table with one row for each period and at least two series. Or a `VARFit`,
        which brings its own data and model.
    exog
        Exogenous series, as in `fit_var`.
    **options
        ``lags``, ``deterministic``, ``season``, ``log``, ``diff``, ``transform``,
        ``max_lags`` and ``criterion`` are as in `fit_var`, except that ``lags`` and
        ``diff`` default to ``"auto"``.

        ``rank``, a cointegration rank or ``"auto"`` for the trace test's, asks for a
        VECM. ``lags`` and ``restricted`` are then as in `johansen`. The VECM takes one
        difference by itself, which counts as one of those in ``diff`` or ``transform``.

        ``noise`` and ``recursion`` are as in `VARFit.filter`, and ``drift`` as in
        `joint_estimate`. The noise is a variance on the modelled scale.

        ``steps`` (5) and ``level`` (0.95) are the forecast's horizon and coverage.

        ``irf_steps``, ``runs`` and ``seed`` are as in `VARFit.irf`. The default is 100
        runs, or none on a large model.

        ``engine`` says whose estimates are shown. The other runs too, for the check.

    Returns
    -------
    Analysis
        Every result, with a summary, cautions and the cross-check. `write_report` turns
        it into a page.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> found = pvb.analyze(data, log=True, deterministic="trend", runs=0)
    >>> found.fit.diff, found.fit.lags
    (2, 1)
    """
    side = shown_side(data, exog, options)
    check = _check(side)
    sample = side.job.sample
    names = [field.name for field in fields(Analysis) if field.name in side.parts]
    parts = {name: side[name] for name in names}
    if parts["cointegration"] is None:
        reason = "The series were not differenced."
        parts["cointegration"] = Skipped(dynamics.JOHANSEN, reason)
    acf, pacf = side["correlograms"]
    numbers = Analysis(
        **parts,
        summary=(),
        cautions=(),
        notes=sample.notes,
        acf=acf,
        pacf=pacf,
        crosscheck=check,
        options={**side.options, "exog": side["fit"].exog_names},
        versions=provenance.versions(check.versions),
        data_hash=provenance.data_hash(sample.data, sample.exog),
    )
    return replace(
        numbers,
        summary=describe(numbers, side.job.model),
        cautions=find_cautions(numbers, side.job),
    )


@outliving_r
def crosscheck(
    data: TableLike | Result,
    *,
    exog: ExogLike | None = None,
    **options: Unpack[JobOptions],
) -> CrossCheck:
    """Compute results in R and again in Python, and compare them.

    Parameters
    ----------
    data
        For a table, all that `analyze` does is compared, and each engine makes its own
        choice of differences and lags. For a `VARFit`, such as one from `read_rds`, its
        own estimates are checked too. For any other result that both engines compute,
        such as a test or a structural model, the other engine computes that alone.
    exog
        Exogenous series, as in `fit_var`.
    **options
        Those of `analyze`.

    Returns
    -------
    CrossCheck
        The verdict, and a row for each quantity that was compared.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> fit = pvb.fit_var(pvb.datasets.kenya_agriculture(), transform="log-diff")
    >>> pvb.crosscheck(fit.granger("Crops")).verdict
    'passed'
    """
    is_plain_var = isinstance(data, VARFit) and not data._spec.constrained
    if isinstance(data, Result) and not is_plain_var:
        refuse_model_options({**options, "exog": exog})
        return check_result(data)
    return _check(shown_side(data, exog, options))


def shown_side(
    data: TableLike | Result, exog: ExogLike | None, options: JobOptions
) -> Side:
    """Return the side of the engine whose results the user sees."""
    job = plan_job(data, exog, options)
    return Side(job, PARTS, get_engine(job.options["engine"]))


def _check(side: Side) -> CrossCheck:
    def explain_disagreement() -> str | None:
        found = collinearity(side["fit"])
        return None if found is None else found.text

    claims = side.claims()
    # Johansen's tests are a comment on the model, and no part of it is missing.
    skipped = [one for one in side.skipped() if one.name != dynamics.JOHANSEN]
    return check_against_r(claims, skipped, explain_disagreement)
