"""The news between two vintages of a mixed-frequency table.

Under the earlier estimates, each forecast is linear in the data after logs. A revision
has its weight among the values known before, and a new value its weight among all that
are known afterwards. What estimating the model again adds is learning.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Growth
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import quoted
from pyvarbridge.filters.banded import WhitenedVAR
from pyvarbridge.models.news import vintages
from pyvarbridge.models.news.result import News
from pyvarbridge.models.news.sharing import (
    Causes,
    Targets,
    after_logs,
    before_logs,
    share_out,
)
from pyvarbridge.models.news.vintages import Units, not_one_model
from pyvarbridge.models.nowcast.model import Cell, Expectation, MixedModel


@dataclass(frozen=True, eq=False)
class Vintage:
    """A joined `table`, and the `model` that was estimated from it."""

    model: MixedModel
    table: pd.DataFrame


def mixed_news(
    before: Vintage,
    after: Vintage,
    cells: Sequence[Cell],
    times: pd.Index,
    growth: Growth | None = None,
) -> News:
    """Split the change in the forecasts of `cells`, or of their growth.

    `times` are the labels that the cells get in the result.
    """
    model = before.model
    notes = _check_one_model(before, after)
    first = min(before.table.index[0], after.table.index[0])
    last = max(before.table.index[-1], after.table.index[-1])
    index = pd.period_range(first, last)
    old = _values_on(index, model.names, before.table)
    new = _values_on(index, model.names, after.table)
    shared = [x for x, name in enumerate(model.names) if _has(after.table, name)]
    shared_names = [model.names[column] for column in shared]
    vintages.check_same_data(old[:, shared], new[:, shared], shared_names)
    vintages.check_nothing_lost(old[:, shared], new[:, shared], index, shared_names)
    is_logged = np.array(model.logged)
    units = vintages.find_units(old, new, is_logged)
    new = vintages.in_old_units(old, np.where(np.isnan(new), old, new), units)

    def given(values: Array) -> Expectation:
        table = pd.DataFrame(values, index, labels_for(model.names))
        return model.given(table, max(row for row, _ in cells))

    # The model cannot see a value whose period begins before its first row.
    places = index.asi8 - model.start.ordinal
    is_seen = places[:, None] >= model.spans[: len(model.names)] - 1
    is_revised = is_seen & ~np.isnan(old) & (old != new)
    is_new = is_seen & np.isnan(old) & ~np.isnan(new)
    rows, columns = np.nonzero(is_new | is_revised)
    kinds = is_new[rows, columns]
    changed = [(index[row], model.names[column]) for row, column in zip(rows, columns)]

    needed, contrasts = _contrasts(model, cells, growth)
    earlier = given(old)
    weights = np.zeros((len(rows), len(cells)))
    expected = after_logs(old, is_logged)[rows, columns]
    revised = earlier
    if is_revised.any():
        revised = given(np.where(is_revised, new, old))
        weights = _weights(earlier, needed, contrasts, changed)
    if is_new.any():
        expected[kinds] = revised.means(changed)[kinds]
        weights[kinds] = _weights(given(new), needed, contrasts, changed)[kinds]

    causes = Causes(
        times=index[rows],
        periods=[
            str(model.forms[column].period_of(row))
            for (row, _), column in zip(changed, columns)
        ],
        series=[name for _, name in changed],
        is_new=kinds,
        is_logged=is_logged[columns],
        units=units.of(columns),
        expected=expected,
        old=old[rows, columns],
        values=new[rows, columns],
        weights=weights,
    )
    later = _later_means(model, after, needed, units)
    target_columns = np.array([model.column_of(name) for _, name in cells])
    logs = is_logged[target_columns]
    target_units, measure = _measure(units.of(target_columns), logs, growth)
    targets = Targets(
        times=times,
        series=[name for _, name in cells],
        is_logged=logs,
        units=target_units,
        before=contrasts @ earlier.means(needed),
        after=contrasts @ later,
        deviation=np.linalg.norm(earlier.root(needed) @ contrasts.T, axis=0),
        measure=measure,
    )
    rebased = [model.names[column] for column in np.flatnonzero(units.changed)]
    return share_out(causes, targets, now=index[-1:], rebased=rebased, notes=notes)


def _has(table: pd.DataFrame, name: Hashable) -> bool:
    return str(name) in map(str, table.columns)


def _values_on(
    index: pd.PeriodIndex, names: Sequence[Hashable], table: pd.DataFrame
) -> Array:
    by_text = table.set_axis([str(name) for name in table.columns], axis=1)
    return by_text.reindex(index=index, columns=list(map(str, names))).to_numpy()


def _check_one_model(before: Vintage, after: Vintage) -> list[str]:
    """Refuse other series or periods. Return notes on what was chosen differently."""
    remedy = "Give both the same series and options, with more or revised values."
    earlier = {str(form.name): form for form in before.model.forms}
    later = {str(form.name): form for form in after.model.forms}
    absent = [name for name in earlier if not _has(after.table, name)]
    absent += [name for name in later if not _has(before.table, name)]
    if absent:
        raise not_one_model(f"only one of them has {quoted(absent)}", remedy)
    other_periods = []
    chosen_anew = sorted(earlier.keys() ^ later.keys())
    for name in [name for name in earlier if name in later]:
        was = earlier[name]
        now = later[name]
        periods = [(x.per_year, x.spacing, x.phase, x.aggregation) for x in (was, now)]
        if periods[0] != periods[1]:
            other_periods.append(name)
        if (was.log, was.differenced) != (now.log, now.differenced):
            chosen_anew.append(name)
    if other_periods:
        raise not_one_model(
            f"they differ in the frequency or aggregation of {quoted(other_periods)}",
            remedy,
        )
    if not chosen_anew:
        return []
    return [
        f"The later model takes {quoted(chosen_anew)} in another way. The effect of "
        "that counts as learning."
    ]


def _contrasts(
    model: MixedModel, cells: Sequence[Cell], growth: Growth | None
) -> tuple[list[Cell], Array]:
    """Return the cells that the targets are made of, and each target's weights."""
    identity = np.eye(len(cells))
    if growth is None:
        return list(cells), identity
    form = model.form_of(cells[0][1])
    back = form.per_year if growth == "year" else form.spacing
    rate = 12 / form.months if growth == "annualized" else 1.0
    bases = [(row - back, name) for row, name in cells]
    return [*cells, *bases], np.hstack([rate * identity, -rate * identity])


def _measure(
    units: Units, is_logged: np.ndarray, growth: Growth | None
) -> tuple[Units, str]:
    """Return the units in which the targets are shown, and the word for them."""
    if growth is None:
        return units, "forecast"
    ones = np.ones(len(is_logged))
    if is_logged.all():
        return Units(100 * ones, -100 * ones), "growth"
    return Units(units.factor, 0 * ones), "change"


def _later_means(
    model: MixedModel, after: Vintage, cells: Sequence[Cell], units: Units
) -> Array:
    """Return what `after` expects of the cells, in the units and logs of `model`."""
    columns = np.array([model.column_of(name) for _, name in cells])
    logs_now = np.array([after.model.form_of(name).log for _, name in cells])
    own = before_logs(after.model.means(after.table, cells), logs_now)
    return after_logs(units.of(columns).to_old(own), np.array(model.logged)[columns])


def _weights(
    given: Expectation, cells: Sequence[Cell], contrasts: Array, data: Sequence[Cell]
) -> Array:
    """Return the weights of the known cells `data` in each contrast: (data, contrasts).

    Let t be a contrast's loadings on all values, Q their precision, and v their
    covariance with it, given the data. Then t - Q v is its slope in each value.
    """
    model = given.model
    levels = given.levels
    process = model.process_over(len(levels.mean))
    ends, columns, spans = given.places(cells)
    data_ends, data_columns, data_spans = given.places(data)
    moves_on = levels.rows[levels.transfer] + 1, levels.columns[levels.transfer]
    weights = np.zeros((len(data), len(contrasts)))
    for target, contrast in enumerate(contrasts):
        loadings = np.zeros(levels.mean.shape)
        for one in np.flatnonzero(contrast):
            period = slice(ends[one] - spans[one] + 1, ends[one] + 1)
            size = contrast[one] * model.scale[columns[one]] / spans[one]
            loadings[period, columns[one]] += size
        on_unknowns = loadings[levels.rows, levels.columns]
        on_unknowns[levels.transfer] -= loadings[moves_on]
        solved = scipy.linalg.cho_solve_banded((levels.factor, True), on_unknowns)
        cov = np.zeros(levels.mean.shape)
        cov[levels.rows, levels.columns] = solved
        cov[moves_on] -= solved[levels.transfer]
        slopes = loadings - _times_precision(process, cov)
        # A known mean of several rows moves them all.
        for back in range(data_spans.max()):
            slope = slopes[data_ends - back, data_columns]
            weights[:, target] += np.where(back < data_spans, slope, 0.0)
    return weights / model.scale[data_columns, None]


def _times_precision(process: WhitenedVAR, values: Array) -> Array:
    """Multiply `values` by the precision matrix of all the rows."""
    shocks = process.residuals(values) + process.intercepts
    shocks /= process.volatility[:, None] ** 2
    product = np.zeros(values.shape)
    for lag, matrix in enumerate(process.coefs[: len(values)]):
        product[: len(values) - lag] += shocks[lag:] @ matrix
    return product
