"""Out-of-sample errors of each way of updating, from rolling origins."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.limits import LIMITS
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import METHODS, check_choice, check_count, check_flag
from pyvarbridge.core.progress import progress as progress_bar
from pyvarbridge.core.records import ForecastSpec
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.index import label_at, rows_in_a_year
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.updating.from_fit import (
    adaptive_transform,
    own_rows,
    start_learning,
    start_updating,
)
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.native.var.estimation import coefficients, forecast_moments
from pyvarbridge.workflow.backtest.accuracy import scores
from pyvarbridge.workflow.backtest.benchmarks import benchmarks, is_seasonal
from pyvarbridge.workflow.backtest.first_rows import first_fit, refits
from pyvarbridge.workflow.backtest.result import Backtest
from pyvarbridge.workflow.job import Job, outliving_r, plan_job


@outliving_r
def backtest(
    data: Any,
    *,
    exog: Any = None,
    initial: int | None = None,
    prior: Any = "fit",
    known_exog: bool = False,
    methods: Sequence[str] = ("state", "joint", "refit"),
    **options: Any,
) -> Backtest:
    """Identify on the first rows, then update and forecast from each later row.

    Parameters
    ----------
    initial
        How many rows the model is identified on, lags and differences included. The
        default is half, or more if the model needs them or 200 origins are left.
    prior
        For ``"joint"``, as in `UpdatedVAR.from_fit`.
    known_exog
        Let forecasts see the future of the exogenous series, as suits a calendar
        dummy. By default each stays at its value at the origin.
    methods
        Which ways of updating to run, beside the benchmarks. Add ``"adaptive"``.
    **options
        Those of `analyze`. `steps` is the longest horizon.
    """
    job = plan_job(data, exog, options)
    initial = None if initial is None else check_count("initial", initial, 1)
    chosen = [
        check_choice("methods", one, METHODS) for one in np.atleast_1d(methods).tolist()
    ]
    known_exog = check_flag("known_exog", known_exog)
    fit = first_fit(job, get_engine(job.options["engine"]), initial)
    return run_backtest(job, fit, prior, known_exog, chosen)


def run_backtest(
    job: Job,
    fit: EstimatedVAR,
    prior: Any = "fit",
    known_exog: bool = False,
    methods: Sequence[str] = METHODS,
) -> Backtest:
    """`fit` is of the first rows. Each row from its last one on is an origin."""
    sample, options = job.sample, job.options
    rows, total = own_rows(sample), len(sample.data)
    initial = len(fit.data)

    steps, size = min(options["steps"], total - initial), len(fit.names)
    origins = np.arange(initial - 1, total - 1)
    targets = origins[:, None] + np.arange(1, steps + 1)
    seen = (
        np.minimum(targets, total - 1)
        if known_exog
        else origins[:, None].repeat(steps, 1)
    )
    future = rows[seen, size:]
    # The first fit lacks exogenous series that had not moved, such as a late dummy.
    used = np.flatnonzero(sample.exog.columns.isin(fit.exog_names))
    own = rows[:, [*range(size), *(size + used)]]
    settings = {
        "state": (options["noise"], 0.0, "fit"),
        "joint": (options["noise"], options["drift"], prior),
        "refit": (0.0, 0.0, "fit"),
        "adaptive": (0.0, 0.0, "fit"),
    }
    found, skipped = {}, []
    for method, (noise, drift, start) in settings.items():
        if method not in methods:
            continue
        if method == "joint" and (reason := why_not_joint(fit)):
            skipped.append(f"The method 'joint' is left out: {reason}.")
            continue
        if method == "refit" and fit._spec.relations is not None:
            found[method] = _refit_with_rank(fit, own, origins, future[..., used])
        elif method == "adaptive":
            first = start_learning(
                sample.head(initial), adaptive_transform(fit), fit._spec.terms
            )
            found[method] = _roll(*first, rows, origins, future)
        else:
            parts = []
            for one, later in refits(job, fit, method != "state"):
                columns = np.flatnonzero(sample.exog.columns.isin(one.exog_names))
                started = start_updating(one, method, noise, drift, start)
                given = rows[:, [*range(size), *(size + columns)]]
                parts.append(
                    vars(
                        _roll(
                            *started, given, origins[later], future[later][..., columns]
                        )
                    ).values()
                )
            found[method] = Steps(*(np.vstack(one) for one in zip(*parts)))
    updater, progress = start_updating(fit, "state", 0.0, 0.0, "fit")
    found["never_updated"] = _never_updated(
        updater, progress, own, origins, steps, known_exog
    )
    levels = updater.levels(rows)
    changes = [one.lost > 0 for one in adaptive_transform(fit).each(size)]
    year = rows_in_a_year(sample.data.index)
    season = fit.season or (year if is_seasonal(levels[:initial], year) else None)
    found |= benchmarks(levels, origins, steps, changes, season)

    level, paths = np.array([options["level"]]), {}
    for method, ahead in found.items():
        path = normal_path(ahead.expected, ahead.deviation, level, updater.log)
        paths[method] = path.mean, path.lower[0], path.upper[0]
    actual = np.vstack([rows[:, :size], np.full((steps, size), np.nan)])[targets]
    index = sample.data.index
    if late := [name for name in sample.exog.columns if name not in fit.exog_names]:
        skipped.append(
            f"{quoted(late)} had not moved by then, so 'state' goes without. The "
            "methods "
            "that learn take it in once it has."
        )
    notes = (*_notes(fit, index, initial, known_exog), *skipped)
    table = scores(found, paths, actual, fit.names, level[0], updater.log)
    return Backtest(table, index[origins], float(level[0]), notes, fit, actual, paths)


def why_not_joint(fit: EstimatedVAR) -> str | None:
    if fit._spec.relations is not None:
        return "it would drop the cointegration rank"
    if fit.params.size > LIMITS["coefficients in a report's joint filter"]:
        return "it has too many coefficients"
    return None


def _roll(
    updater: Any, progress: Any, rows: Array, origins: Any, future: Array
) -> Steps:
    ahead = []
    with progress_bar(f"Backtest of {updater.method}", len(origins)) as show:
        for origin, exog in zip(origins, future):
            progress = updater.advance(progress, rows[progress.rows : origin + 1])[0]
            steps = updater.look_ahead(progress, exog)
            ahead.append((steps.expected, steps.deviation))
            show(len(ahead))
    return Steps(*np.swapaxes(ahead, 0, 1))


def _refit_with_rank(
    fit: EstimatedVAR, rows: Array, origins: Any, future: Array
) -> Steps:
    """No recursion keeps the rank, so the VECM is estimated at each origin."""
    transform, size, ahead = fit._problem.transform, len(fit.names), []
    for origin, exog in zip(origins, future):
        history, known = np.split(rows[: origin + 1], [size], axis=1)
        values = transform.apply(history)
        spec = replace(fit._spec, values=values, exog=known[transform.lost :])
        params, errors = coefficients(spec)
        request = ForecastSpec(exog, np.empty(0), transform, history)
        ahead.append(
            forecast_moments(params, errors.T @ errors / spec.nobs, spec, request)
        )
    return Steps(*np.swapaxes(ahead, 0, 1))


def _never_updated(
    updater: Updater,
    progress: Progress,
    rows: Array,
    origins: Any,
    steps: int,
    known_exog: bool,
) -> Steps:
    """One long forecast from the first origin, read off at each later one."""
    first = origins[0]
    progress = updater.advance(progress, rows[progress.rows : first + 1])[0]
    later = np.minimum(first + 1 + np.arange(len(origins) + steps), len(rows) - 1)
    exog = rows[later if known_exog else np.full_like(later, first), updater.size :]
    ahead = updater.look_ahead(progress, exog)
    places = origins[:, None] - first + np.arange(steps)
    return Steps(ahead.expected[places], ahead.deviation[places])


def _notes(
    fit: EstimatedVAR, index: pd.Index, initial: int, known_exog: bool
) -> list[str]:
    origins = len(index) - initial
    relations = fit._spec.relations
    rank = f" of cointegration rank {relations.rank}" if relations else ""
    notes = [
        f"A VAR({fit.lags}){rank} in {fit._problem.scale} was identified on "
        f"the first {initial:,} rows alone, up to {label_at(index, initial - 1)}. It "
        f"then forecast from each of {counted(origins, 'origin')}."
    ]
    if origins < 20:
        notes.append("So few origins say little about which method is better.")
    if fit.exog_names:
        notes.append(
            "The forecasts knew the future of the exogenous series."
            if known_exog
            else "The exogenous series were held at their values at each origin."
        )
    return notes
