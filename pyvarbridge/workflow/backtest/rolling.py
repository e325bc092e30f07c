"""A backtest: forecast from rolling origins by each method, and score the forecasts."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Unpack

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import ExogLike
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.limits import LIMITS
from pyvarbridge.core.options import (
    METHODS,
    Method,
    PriorName,
    check_choice,
    check_count,
    check_flag,
)
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.index import label_at, rows_in_a_year
from pyvarbridge.core.transforms import logged
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.nowcast.frequencies import TablesLike, is_mixed, join_tables
from pyvarbridge.models.nowcast.options import AggregationOption, MixedOptions
from pyvarbridge.models.updating.from_fit import adaptive_transform
from pyvarbridge.models.updating.priors import Minnesota
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.workflow.backtest.accuracy import (
    Intervals,
    forecast_errors,
    score_table,
)
from pyvarbridge.workflow.backtest.benchmarks import (
    changes_differ_by_season,
    run_benchmarks,
)
from pyvarbridge.workflow.backtest.first_rows import first_fit
from pyvarbridge.workflow.backtest.nowcast_result import NowcastBacktest
from pyvarbridge.workflow.backtest.nowcasts import backtest_nowcasts, refuse_var_options
from pyvarbridge.workflow.backtest.replay import Replay
from pyvarbridge.workflow.backtest.result import Backtest
from pyvarbridge.workflow.job import Job, JobOptions, outliving_r, plan_job

_FEW_ORIGINS = 20
_USUAL_METHODS: tuple[Method, ...] = ("state", "joint", "refit")


@outliving_r
def backtest(
    data: TablesLike | VARFit,
    *,
    exog: ExogLike | None = None,
    initial: int | None = None,
    prior: PriorName | Minnesota = "fit",
    known_exog: bool = False,
    methods: Sequence[Method] = _USUAL_METHODS,
    target: Hashable | None = None,
    aggregation: AggregationOption | None = None,
    delays: Mapping[Hashable, int] | None = None,
    **options: Unpack[JobOptions],
) -> Backtest | NowcastBacktest:
    """Identify a VAR on the first rows, then update and forecast from each later row.

    vars has no such function. The same could be done there by a loop of ``VAR`` and
    ``predict``.

    Tables of mixed frequencies, as `nowcast` takes them, get a backtest of the nowcast.
    Of the options, they take ``steps``, ``level`` and ``transform``.

    Parameters
    ----------
    data, exog
        As in `fit_var`.
    initial
        How many rows the model is identified on, lags and differences included. The
        default is half, or more if the model needs them or 200 origins are left.
    prior
        For ``"joint"``, as in `UpdatedVAR.from_fit`.
    known_exog
        Let forecasts see the future of the exogenous series, as suits a calendar
        dummy. By default each stays at its value at the origin.
    methods
        Which ways of updating to run, beside the benchmarks. ``"adaptive"`` runs only
        if it is named.
    target, aggregation
        For mixed frequencies, as in `nowcast`. By default every slower series is
        scored.
    delays
        For mixed frequencies: how many rows after its period's end a series is
        published, by name. The default is how far it lags at the end of the data.
    **options
        Those of `analyze`. ``steps`` is the longest horizon.

    Returns
    -------
    Backtest or NowcastBacktest
        Every forecast, its scores, and a summary in words.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> found = pvb.backtest(data, log=True, diff=1, lags=1, steps=1)
    >>> len(found.origins)
    8
    >>> print(found.best_benchmark[1])
    drift
    """
    if initial is not None:
        initial = check_count("initial", initial, 1)
    asks_for_nowcasts = any(one is not None for one in (target, aggregation, delays))
    if not isinstance(data, Result) and (asks_for_nowcasts or is_mixed(data)):
        is_given = {
            "exog": exog is not None,
            "prior": prior != "fit",
            "known_exog": known_exog,
            "methods": tuple(methods) != _USUAL_METHODS,
        }
        refuse_var_options([*options, *(name for name in is_given if is_given[name])])
        chosen_options = MixedOptions.checked(
            target, aggregation or "mean", options.get("transform") or "auto"
        )
        return backtest_nowcasts(
            join_tables(data),
            chosen_options,
            delays or {},
            initial,
            steps=options.get("steps", 2),
            level=options.get("level", 0.95),
        )
    if asks_for_nowcasts:
        raise DataError(
            "target, aggregation and delays are for tables of mixed frequencies. Give "
            "the tables in place of the fitted model."
        )
    job = plan_job(data, exog, options)
    given = np.atleast_1d(methods).tolist()
    chosen = [check_choice("methods", one, METHODS) for one in given]
    known_exog = check_flag("known_exog", known_exog)
    fit = first_fit(job, get_engine(job.options["engine"]), initial)
    return run_backtest(job, fit, prior, known_exog, chosen)


def run_backtest(
    job: Job,
    fit: EstimatedVAR,
    prior: PriorName | Minnesota = "fit",
    known_exog: bool = False,
    methods: Sequence[Method] = METHODS,
) -> Backtest:
    """`fit` is of the first rows. Each row from its last one on is an origin."""
    replay = Replay(job, fit, known_exog)
    notes = _describe_setup(replay)
    moments: dict[str, Steps] = {}
    for method in METHODS:
        if method not in methods:
            continue
        reason = why_not_joint(fit) if method == "joint" else None
        if reason:
            notes.append(f"The method 'joint' is left out: {reason}.")
        else:
            moments[method] = replay.forecasts_of(method, prior)
    moments["never_updated"] = replay.never_updated()
    moments |= _benchmarks(replay)
    late = [name for name in job.sample.exog.columns if name not in fit.exog_names]
    if late:
        notes.append(
            f"{quoted(late)} had not moved by then, so 'state' goes without. The "
            "methods that learn take it in once it has."
        )

    level = job.options["level"]
    log = fit._problem.transform.log
    intervals = {}
    for name, ahead in moments.items():
        path = normal_path(ahead.expected, ahead.deviation, np.array([level]), log)
        intervals[name] = Intervals(path.mean, path.lower[0], path.upper[0])
    actual = replay.outcomes()
    sizes = np.abs(job.sample.values).max(axis=0)
    errors = {
        name: forecast_errors(one.point, actual, sizes)
        for name, one in intervals.items()
    }
    return Backtest(
        table=score_table(moments, intervals, errors, actual, fit.names, level, log),
        origins=job.sample.data.index[replay.origins],
        level=level,
        notes=tuple(notes),
        fit=fit,
        _actual=actual,
        _paths=intervals,
        _errors=errors,
    )


def why_not_joint(fit: EstimatedVAR) -> str | None:
    """Say why the coefficients of `fit` cannot be learned, if they cannot."""
    if fit._spec.relations is not None:
        return "it would drop the cointegration rank"
    if fit.params.size > LIMITS["coefficients in a report's joint filter"]:
        return "it has too many coefficients"
    return None


def _benchmarks(replay: Replay) -> dict[str, Steps]:
    fit = replay.fit
    levels = logged(replay.job.sample.values, fit._problem.transform.log)
    transforms = adaptive_transform(fit).each(len(fit.names))
    has_unit_root = [one.lost > 0 for one in transforms]
    season = fit.season
    year = rows_in_a_year(replay.job.sample.data.index)
    if season is None and changes_differ_by_season(levels[: len(fit.data)], year):
        season = year
    return run_benchmarks(levels, replay.origins, replay.steps, has_unit_root, season)


def _describe_setup(replay: Replay) -> list[str]:
    fit = replay.fit
    relations = fit._spec.relations
    rank = f" of cointegration rank {relations.rank}" if relations else ""
    seasons = f", with dummies for {fit.season} seasons," if fit.season else ""
    notes = [
        f"A VAR({fit.lags}){rank} in {fit._problem.scale}{seasons} was identified on "
        f"the first {len(fit.data):,} rows alone, up to "
        f"{label_at(fit.data.index, -1)}. It then forecast from each of "
        f"{counted(len(replay.origins), 'origin')}."
    ]
    if len(replay.origins) < _FEW_ORIGINS:
        notes.append("So few origins say little about which method is better.")
    if fit.exog_names and replay.known_exog:
        notes.append("The forecasts knew the future of the exogenous series.")
    elif fit.exog_names:
        notes.append("The exogenous series were held at their values at each origin.")
    return notes
