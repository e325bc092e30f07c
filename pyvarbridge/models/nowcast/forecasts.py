"""Forecasts and nowcasts from an estimated mixed-frequency model."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TransformOption
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_level, check_steps
from pyvarbridge.core.text import quoted
from pyvarbridge.core.transforms import unlogged
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.nowcast.estimation import estimate_model
from pyvarbridge.models.nowcast.forms import SeriesForm
from pyvarbridge.models.nowcast.frequencies import TablesLike, join_tables, slow_series
from pyvarbridge.models.nowcast.model import MixedModel
from pyvarbridge.models.nowcast.options import AggregationOption, MixedOptions
from pyvarbridge.models.nowcast.result import Nowcast


def nowcast(
    tables: TablesLike,
    target: Hashable | None = None,
    *,
    level: float = 0.95,
    steps: int | None = None,
    aggregation: AggregationOption = "mean",
    transform: TransformOption = "auto",
) -> Nowcast:
    """Estimate a series, such as quarterly GDP, from others that are published sooner.

    Series may start and end where they do, and have gaps. There is nothing to tune.
    vars has no such function. `crosscheck` checks the result's filter by ``dlmFilter``.

    Parameters
    ----------
    tables
        A list of tables, Series or paths of files, each dated at its own frequency. Or
        one monthly table, in which a quarterly series stands in each quarter's last
        month. A yearly series works the same way. Daily and weekly series are averaged
        to months.
    target
        The name of the series. It may be left out if only one series is the slowest.
    level
        The intervals' coverage.
    steps
        How many of the target's periods to give, from the first after its last value.
        The default reaches the period after the one under way, and is at least 2.
    aggregation
        Whether a quarter or a year is the ``"mean"``, the ``"sum"`` or the ``"last"``
        of its months: one word, or a dict by series. Choose ``"last"`` for a stock at
        the period's end. The other two differ only in the size of `Nowcast.path`.
    transform
        As in `fit_var`, with at most one difference. A series that is not named is
        left to ``"auto"``.

    Returns
    -------
    Nowcast
        The target's next periods, their growth, and its monthly path.

    Raises
    ------
    DataError
        If a table has no dates, or the target is not among the series.
    ShortSampleError
        If the target has fewer than 8 values in a row.

    Warns
    -----
    DataWarning
        If a series is averaged, moved to its period's last row, or left out.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> import numpy as np
    >>> import pandas as pd
    >>> months = pd.period_range("2005-01", "2024-11", freq="M")
    >>> growth = np.random.default_rng(0).normal(0.002, 0.005, len(months))
    >>> sales = pd.Series(200 * np.exp(growth.cumsum()), months, name="sales")
    >>> gdp = 5 * sales[:-2].groupby(months[:-2].asfreq("Q")).mean().rename("gdp")
    >>> found = pvb.nowcast([sales, gdp], "gdp", level=0.8)
    >>> print(*found.mean.index)
    2024Q4 2025Q1
    >>> bool(np.isclose(found.path["2024-07":"2024-09"].mean(), gdp["2024Q3"]))
    True
    >>> list(found.growth("annualized"))
    ['forecast', 'lower', 'upper']
    """
    check_level(level)
    if steps is not None:
        check_steps(steps)
    table = join_tables(tables)
    if target is None:
        target = only_target(table)
    model = estimate_model(table, MixedOptions.checked(target, aggregation, transform))
    return nowcast_of(model, table, target, level, steps)


def only_target(table: pd.DataFrame) -> Hashable:
    """Return the one series of a joined table that is slower than all the others."""
    spacings = slow_series(table)
    slowest = [name for name in spacings if spacings[name] == max(spacings.values())]
    if table.shape[1] == 1:
        return table.columns[0]
    if len(slowest) != 1:
        raise DataError(
            "Name the target (--target): one of "
            f"{quoted(slowest or table.columns, 'or')}."
        )
    return slowest[0]


def nowcast_of(
    model: MixedModel,
    table: pd.DataFrame,
    target: Hashable,
    level: float = 0.95,
    steps: int | None = None,
) -> Nowcast:
    """Return the nowcast of `target` that a model makes from a joined table."""
    levels = fan_levels(level)
    form = model.form_of(target)
    data = table.loc[: table.last_valid_index()].reindex(columns=model.names)
    last = data[form.name].last_valid_index()
    if steps is None:
        periods_begun = -((last.ordinal - data.index[-1].ordinal) // form.spacing)
        steps = max(2, periods_begun + 1)
    # Growth on the year before needs the last year's periods too.
    per_year = 12 // form.months
    numbers = range(1 - per_year, check_steps(steps) + 1)
    ends = pd.PeriodIndex([last + number * form.spacing for number in numbers])
    expectation = model.given(data, ends[-1])
    moments = expectation.moments([(row, form.name) for row in ends])

    mean = moments.mean[per_year:, None]
    deviation = np.sqrt(np.diag(moments.cov))[per_year:, None]
    history = data[[form.name]].iloc[form.ends(data.index)].loc[:last]
    history = history.loc[history.first_valid_index() :]
    forecast = label_forecast(
        normal_path(mean, deviation, levels, form.log),
        levels,
        history.set_axis(form.periods_of(history.index)),
        form.periods_of(ends[per_year:]),
        log=form.log,
        notes=(*table.attrs.get("notes", ()), *model.notes),
        engine="native",
    )
    first = max(history.index[0] - form.spacing + 1, model.start)
    rows = pd.period_range(first, ends[-1])
    places = rows.asi8 - model.start.ordinal
    values = expectation.values[places, model.column_of(target)]
    return Nowcast(
        **vars(forecast),
        target=form.name,
        aggregation=form.aggregation,
        path=_path_in_own_units(values, rows, form),
        known_through=pd.Series(
            [data[name].last_valid_index() for name in data], data.columns
        ),
        _model=model,
        _data=data,
        _table_given=table.loc[: table.last_valid_index()],
        _ends=ends[per_year:],
        _moments=moments,
    )


def _path_in_own_units(
    values: Array, rows: pd.PeriodIndex, form: SeriesForm
) -> pd.Series:
    """Undo the logs of a path, so that it aggregates exactly to its periods' values.

    The model takes a period's log to be the mean of its rows' logs, which is only
    nearly so. Each period's rows are scaled by one factor, which closes the gap.
    """
    whole = len(values) % form.spacing
    by_period = values[whole:].reshape(-1, form.spacing)
    path = unlogged(by_period, form.log)
    if form.log and form.aggregation != "last":
        path *= (np.exp(by_period.mean(axis=1)) / path.mean(axis=1))[:, None]
    if form.aggregation == "sum":
        path = path / form.spacing
    return pd.Series(path.ravel(), rows[whole:], name=form.name)


def forecast_table(
    model: MixedModel, table: pd.DataFrame, steps: int, level: float
) -> Forecast:
    """Forecast every series for `steps` rows after the table's last value.

    In each row, a slower series has the period that ends in that row.
    """
    levels = fan_levels(level)
    history = table.loc[: table.last_valid_index()].reindex(columns=model.names)
    index = pd.period_range(history.index[-1] + 1, periods=check_steps(steps))
    cells = [(row, name) for row in index for name in model.names]
    expectation = model.given(history, index[-1])
    mean = expectation.means(cells).reshape(len(index), -1)
    deviation = np.linalg.norm(expectation.root(cells), axis=0).reshape(mean.shape)
    notes = (*table.attrs.get("notes", ()), *model.notes)
    if any(form.spacing > 1 for form in model.forms):
        notes += ("A slower series' row is for the period that ends in that row.",)
    return label_forecast(
        normal_path(mean, deviation, levels, model.logged),
        levels,
        history,
        index,
        log=model.logged,
        notes=notes,
        engine="native",
    )
