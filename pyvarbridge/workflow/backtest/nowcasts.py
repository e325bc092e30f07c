"""A backtest of nowcasts, on the values that had been published at each origin."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, ShortSampleError
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count, check_level, check_steps
from pyvarbridge.core.progress import progress
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.core.transforms import logged
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.models.nowcast.estimation import estimate_model
from pyvarbridge.models.nowcast.forms import PERIOD_WORDS, SeriesForm
from pyvarbridge.models.nowcast.frequencies import (
    rows_per_year,
    slow_series,
    spacing_of,
)
from pyvarbridge.models.nowcast.options import MixedOptions
from pyvarbridge.models.nowcast.selection import FEWEST_CHANGES
from pyvarbridge.workflow.backtest.benchmarks import (
    changes_differ_by_season,
    run_benchmarks,
)
from pyvarbridge.workflow.backtest.nowcast_result import NowcastBacktest, score_nowcasts

# By default there are at most this many origins, since each estimates the model anew.
_MOST_ORIGINS = 120
_OPTIONS = ("steps", "level", "transform")


class _Made(NamedTuple):
    """One method's forecasts of one series from one origin, after logs if `form` has.

    `last` is the row of the series' last published value.
    """

    method: str
    origin: int
    last: int
    form: SeriesForm
    mean: Array
    deviation: Array


def refuse_var_options(given: Iterable[str]) -> None:
    """Refuse the options that only a VAR has."""
    unknown = [name for name in given if name not in _OPTIONS]
    if unknown:
        raise DataError(
            f"The data mix frequencies, so the backtest is of the nowcast, which takes "
            f"no {listed(unknown, 'or')}. Leave that out, or give series of one "
            "frequency."
        )


def backtest_nowcasts(
    table: pd.DataFrame,
    options: MixedOptions,
    given_delays: Mapping[Hashable, int],
    initial: int | None,
    *,
    steps: int,
    level: float,
) -> NowcastBacktest:
    """Nowcast from each row of a joined table after the `initial` ones."""
    steps = check_steps(steps)
    level = check_level(level)
    options.check_names(table.columns)
    targets = [name for name in table if str(name) == options.target]
    targets = targets or list(slow_series(table))
    if not targets:
        raise DataError("No series is slower than the others. Name the target.")
    delays = _publication_delays(table, given_delays)
    origins = _choose_origins(table, targets, delays, initial)

    made: list[_Made] = []
    with progress("Nowcasting", len(origins)) as show, warnings.catch_warnings():
        # Early origins leave out the series that have not begun.
        warnings.simplefilter("ignore", DataWarning)
        for done, origin in enumerate(origins):
            seen = published_by(table, delays, origin)
            made += _nowcasts(seen, options, targets, steps)
            show(done + 1)
    for target in targets:
        own = [one for one in made if one.form.name == target]
        made += _benchmarks(table[target], own, steps)

    forecasts = _forecast_table(table, made, level)
    return NowcastBacktest(
        table=score_nowcasts(forecasts, level),
        forecasts=forecasts,
        origins=table.index[origins],
        level=level,
        delays=delays,
        notes=_describe_setup(table, origins, delays),
    )


def published_by(table: pd.DataFrame, delays: pd.Series, origin: int) -> pd.DataFrame:
    """Return the table as it stood when the row at position `origin` came out."""
    rows = np.arange(origin + 1)[:, None]
    seen = table.iloc[: origin + 1].mask(rows + delays.to_numpy() > origin)
    seen.attrs = dict(table.attrs)
    return seen


def _publication_delays(
    table: pd.DataFrame, given: Mapping[Hashable, int]
) -> pd.Series:
    """Return the rows by which each series comes out after its period has ended.

    The table's end shows how late a series can be. A slower one may come sooner than
    that, and the later date is taken, so that no nowcast sees too much.
    """
    names = [str(name) for name in table]
    if not isinstance(given, Mapping) or not set(map(str, given)) <= set(names):
        raise DataError(
            f"delays must give a number of rows for some of {quoted(names)}, such as "
            f"{names[0]}=1, and not {given!r}."
        )
    delays = table.notna().to_numpy()[::-1].argmax(axis=0)
    is_slow = table.columns.isin(list(slow_series(table)))
    delays[is_slow] = np.maximum(delays[is_slow], 1)
    for name, delay in given.items():
        delays[names.index(str(name))] = check_count("A delay", delay, 0)
    return pd.Series(delays, table.columns)


def _choose_origins(
    table: pd.DataFrame, targets: list[Hashable], delays: pd.Series, initial: int | None
) -> range:
    """Return the rows at which every target has a history, and some an outcome."""
    earliest = 0
    stop = 0
    for name in targets:
        rows = np.flatnonzero(table[name].notna())
        in_a_row = rows[1:][np.diff(rows) == spacing_of(table[name])[0]]
        if len(in_a_row) <= FEWEST_CHANGES:
            raise ShortSampleError(
                f"A backtest needs {FEWEST_CHANGES + 2} values of {str(name)!r} in a "
                f"row, and it has {len(rows)} in all. Give it a longer history."
            )
        earliest = max(earliest, in_a_row[FEWEST_CHANGES - 1] + delays[name])
        stop = max(stop, min(len(table), rows[-1] + delays[name]))
    if earliest >= stop:
        raise ShortSampleError(
            f"Too few values of {quoted(targets)} would have been published in time to "
            "score a nowcast. Give a longer history, or shorter delays."
        )
    if initial is None:
        halfway = max(stop // 2, (3 * earliest + stop) // 4)
        return range(max(halfway, stop - _MOST_ORIGINS), stop)
    if not earliest < initial <= stop:
        raise ShortSampleError(
            f"initial must be from {earliest + 1} to {stop} rows here, not {initial}. "
            f"The rows are counted from {table.index[0]}."
        )
    return range(initial - 1, stop)


def _nowcasts(
    seen: pd.DataFrame, options: MixedOptions, targets: list[Hashable], steps: int
) -> list[_Made]:
    """Estimate the model on what was `seen`, and forecast each target."""
    model = estimate_model(seen, options)
    made = []
    for target in targets:
        form = model.form_of(target)
        last = seen[target].last_valid_index()
        cells = [(last + step * form.spacing, target) for step in range(1, steps + 1)]
        mean, cov = model.moments(seen, cells)
        place = seen.index.get_loc(last)
        deviation = np.sqrt(np.diag(cov))
        made.append(_Made("nowcast", len(seen) - 1, place, form, mean, deviation))
    return made


def _benchmarks(column: pd.Series, nowcasts: list[_Made], steps: int) -> list[_Made]:
    """Forecast from the same published values, by the series' own past alone.

    The logs and the difference are those that the model chose at the first origin.
    """
    form = nowcasts[0].form
    if column.min() <= 0:
        form = replace(form, log=False)
    ends = form.ends(column.index)
    ends = ends[ends >= column.notna().to_numpy().argmax()]
    # An origin's last value is a published one, so a gap is filled only from its past.
    values = logged(column.to_numpy()[ends], form.log)
    levels = pd.Series(values).interpolate().to_numpy()[:, None]
    lasts = np.searchsorted(ends, [one.last for one in nowcasts])
    origins, places = np.unique(lasts, return_inverse=True)
    per_year = 12 // form.months
    is_seasonal = changes_differ_by_season(levels[: origins[0] + 1], per_year)
    found: dict[str, Steps] = run_benchmarks(
        levels, origins, steps, [form.differenced], per_year if is_seasonal else None
    )
    return [
        one._replace(
            method=method,
            form=form,
            mean=ahead.expected[place, :, 0],
            deviation=ahead.deviation[place, :, 0],
        )
        for method, ahead in found.items()
        for one, place in zip(nowcasts, places)
    ]


def _forecast_table(
    table: pd.DataFrame, made: list[_Made], level: float
) -> pd.DataFrame:
    """Return each forecast whose outcome is known, in the series' own units."""
    row_months = 12 // rows_per_year(table.index)
    rows = []
    for one in made:
        form = one.form
        path = normal_path(one.mean, one.deviation, np.array([level]), form.log)
        actual = table[form.name].to_numpy()
        for step in range(len(one.mean)):
            end = one.last + (step + 1) * form.spacing
            if end >= len(actual) or np.isnan(actual[end]):
                continue
            rows.append(
                {
                    "method": one.method,
                    "origin": table.index[one.origin],
                    "horizon": step + 1,
                    "series": form.name,
                    "time": form.period_of(table.index[end]),
                    "months_known": (one.origin - end + form.spacing) * row_months,
                    "forecast": path.mean[step],
                    "lower": path.lower[0, step],
                    "upper": path.upper[0, step],
                    "actual": actual[end],
                }
            )
    return pd.DataFrame(rows)


def _describe_setup(
    table: pd.DataFrame, origins: range, delays: pd.Series
) -> tuple[str, ...]:
    row = PERIOD_WORDS[12 // rows_per_year(table.index)]
    notes = [
        f"The model was estimated anew at each of {counted(len(origins), 'origin')}, "
        f"from {table.index[origins[0]]} to {table.index[origins[-1]]}, on the values "
        "that were published by then. They are as revised since."
    ]
    late = [
        f"{quoted(own.index)} by {counted(delay, row)}"
        for delay, own in delays[delays > 0].groupby(delays[delays > 0])
    ]
    if late:
        notes.append(f"These series were held back: {'; '.join(late)}.")
    return tuple(notes)
