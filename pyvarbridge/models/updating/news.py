"""The news between two times of a kept VAR.

The earlier model's coefficients are held fixed, which makes it linear. Then:

1. Each revision moves the forecasts by its weight among the values known before.
2. Each new value is compared with what the earlier model expected, given the revisions.
   It moves them by its weight among all the values known afterwards.
3. What is left is learning. The method "state" leaves nothing.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array, lag_matrices
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.index import labels_of
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.filters.weights import FixedVAR, Projection
from pyvarbridge.models.base.sample import exog_on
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
from pyvarbridge.models.updating.kept import KeptModel
from pyvarbridge.models.updating.recent_rows import History
from pyvarbridge.models.updating.update_report import UpdateReport


@dataclass(frozen=True, eq=False)
class LastStep:
    """The recent rows `before` an update, and `after` it with none of them retired."""

    before: History
    after: History
    report: UpdateReport

    def follows(self, history: History) -> bool:
        """Tell whether the update began from these rows."""
        is_same_past = history.digest == self.before.digest
        return is_same_past and history.frame().equals(self.before.frame())


@dataclass(frozen=True, eq=False)
class _Vintages:
    """The data of both models, from the earlier one's first recent row on.

    `new` is in the earlier model's units. `unseen` counts the rows that came and left
    the tail between the two.
    """

    index: pd.Index
    old: Array
    new: Array
    units: Units
    unseen: int


def news_between(
    before: KeptModel,
    after: KeptModel,
    step: LastStep | None,
    steps: int,
    exog: TableLike | None,
    exog_before: TableLike | None,
) -> News:
    """Split the change in the forecasts of the `steps` rows that follow `after`."""
    data = _vintages(before, after, step)
    history = before.history
    size = history.size
    known = len(history.index)
    future = after.history.following(steps)
    index = data.index.append(future)
    ahead = np.full((steps, len(history.columns)), np.nan)
    old = np.vstack([data.old, ahead])
    new = np.vstack([data.new, ahead])
    notes = []
    if data.unseen:
        notes.append(
            f"The later model has retired {counted(data.unseen, 'new row')}. What they "
            "add to the rows after them counts as learning."
        )

    # The exogenous series are known to both models in every row.
    exog_names = list(history.columns[size:])
    exog_units = data.units.of(np.arange(size, len(history.columns)))
    if exog is None and exog_names:
        exog = np.repeat(after.history.values[-1:, size:], steps, axis=0)
        notes.append(f"The forecasts hold {quoted(exog_names)} at the last value.")
    future_exog = exog_on(future, exog, exog_names)
    new[-steps:, size:] = exog_units.to_old(future_exog)
    old[known:, size:] = new[known:, size:]
    if exog_before is not None:
        old[known:, size:] = exog_on(index[known:], exog_before, exog_names)
    if np.isnan(old[:, size:]).any():
        raise DataError(
            "The later model has retired some of the new rows, and the earlier "
            "forecast needs their exogenous values. Give them as exog_before."
        )
    new[:, size:] = np.where(np.isnan(new), old, new)[:, size:]

    is_logged = before.logged_columns
    was = after_logs(old, is_logged)
    now = after_logs(new, is_logged)
    is_revised = ~np.isnan(old) & (old != new)
    is_new = np.isnan(old) & ~np.isnan(new)
    earlier = before.updater.look_ahead(before.final_state, old[known:, size:])
    expected = _expected_levels(before, was, is_new, earlier)

    model = _with_fixed_coefficients(before)
    target_rows, target_columns = np.indices((steps, size)).reshape(2, -1)
    cells = len(data.index) + target_rows, target_columns
    weights = Projection(model, ~np.isnan(new[:, :size])).weights(*cells)
    if is_revised.any():
        projection = Projection(model, ~np.isnan(old[:, :size]))
        weights[is_revised] = projection.weights(*cells)[is_revised]
        shifts = projection.shift(np.where(is_revised, now - was, 0.0))
        expected[:, :size] += np.where(is_new[:, :size], shifts, 0.0)

    rows, columns = np.nonzero(is_new | is_revised)
    has_come = (known <= rows) & (rows < len(data.index))
    causes = Causes(
        times=index[rows],
        periods=labels_of(index[rows]),
        series=[history.columns[column] for column in columns],
        is_new=is_new[rows, columns] | has_come,
        is_logged=is_logged[columns],
        units=data.units.of(columns),
        expected=expected[rows, columns],
        old=old[rows, columns],
        values=new[rows, columns],
        weights=weights[rows, columns],
    )
    units = data.units.of(target_columns)
    logs = is_logged[target_columns]
    later = after.updater.look_ahead(after.final_state, future_exog).expected.ravel()
    converted = after_logs(units.to_old(before_logs(later, logs)), logs)
    targets = Targets(
        times=future[target_rows],
        series=[history.columns[column] for column in target_columns],
        is_logged=logs,
        units=units,
        before=earlier.expected[-steps:].ravel(),
        after=np.where(units.changed, converted, later),
        deviation=earlier.deviation[-steps:].ravel(),
    )
    rebased = [history.columns[one] for one in np.flatnonzero(data.units.changed)]
    return share_out(causes, targets, now=data.index[-1:], rebased=rebased, notes=notes)


def _expected_levels(
    before: KeptModel, was: Array, is_new: np.ndarray, forecast: Steps
) -> Array:
    """Complete the levels that `before` had by its own forecasts and nowcasts."""
    known = len(before.history.index)
    expected = was.copy()
    expected[known:, : before.history.size] = forecast.expected
    rows, columns = np.nonzero(is_new[:known])
    if len(rows):
        expected[rows, columns] = before.smooth(rows, columns)[0]
    return expected


def _with_fixed_coefficients(model: KeptModel) -> FixedVAR:
    """Return the VAR of the model's latest estimates, from its checkpoint on."""
    updater = model.updater
    params, sigma = updater.estimates(model.final_state)
    exog_count = len(model.history.columns) - updater.size
    if isinstance(model.checkpoint, Progress):
        diff = updater.transform.diff
        root = model.checkpoint.belief.fixed().root
    else:  # The adaptive method's coefficients are of the levels.
        diff = 0
        root = np.zeros((1, updater.size * (1 + updater.lags)))
    return FixedVAR(
        coefs=lag_matrices(params, updater.lags),
        exog_coefs=params[:, params.shape[1] - exog_count :],
        diff=diff,
        sigma=sigma,
        noise=updater.noise,
        start_cov=root.T @ root,
    )


def _vintages(before: KeptModel, after: KeptModel, step: LastStep | None) -> _Vintages:
    """Put both models' data on the same rows, if they are one model at two times."""
    _check_same_form(before, after)
    earlier = before.history
    if step is not None and not step.follows(earlier):
        step = None
    later = after.history if step is None else step.after
    index = _joint_index(earlier, later)
    old = earlier.frame().reindex(index).to_numpy()
    new = later.frame().reindex(index).to_numpy()
    # A row that the later model has retired is taken to be as it was.
    is_retired = index < later.index[0]
    new = np.where(is_retired[:, None], np.nan, new)
    vintages.check_nothing_lost(
        old[~is_retired], new[~is_retired], index[~is_retired], earlier.columns
    )

    units = vintages.find_units(old, new, before.logged_columns)
    if step is None:
        size = earlier.size
        vintages.check_same_data(old[:, :size], new[:, :size], earlier.columns[:size])
        units = _units_taken_up(before, after, units)
    else:
        rebased = step.report.rebased
        units = units.only(np.array([name in rebased for name in earlier.columns]))
    if step is None or step.before is not earlier:
        _check_same_fit(before, after, units)
    new = vintages.in_old_units(old, new, units)
    new[is_retired] = old[is_retired]
    unseen = int(is_retired[len(earlier.index) :].sum())
    return _Vintages(index, old, new, units, unseen)


def _form(model: KeptModel) -> dict[str, str]:
    """Describe what no update changes."""
    updater = model.updater
    names = model.history.columns[: updater.size]
    return {
        "series": quoted(names) + f" ({len(names)})",
        "exogenous series": quoted(model.history.columns[updater.size :]) or "none",
        "method": repr(updater.method),
        "transforms": ", ".join(updater.transform.words(names).values()),
        "lags": str(updater.lags),
        "terms": updater.terms.describe(),
    }


def _check_same_form(before: KeptModel, after: KeptModel) -> None:
    earlier = _form(before)
    later = _form(after)
    differing = [what for what in earlier if earlier[what] != later[what]]
    if differing:
        what = differing[0]
        raise not_one_model(
            f"they differ in their {what}, with {earlier[what]} before and "
            f"{later[what]} after"
        )
    if list(map(str, before.history.columns)) != list(map(str, after.history.columns)):
        raise not_one_model("they differ in their series")


def _joint_index(earlier: History, later: History) -> pd.Index:
    """Return the times from the first row of `earlier` to the last of `later`."""
    added = later.retired + len(later.index) - earlier.retired - len(earlier.index)
    if earlier.index.dtype != later.index.dtype:
        raise not_one_model("their rows have different kinds of time")
    if later.index[-1] < earlier.index[-1]:
        raise not_one_model(
            "the later one ends before the earlier one",
            "Check their order, which is after.news(before).",
        )
    index = earlier.index.union(later.index[later.index >= earlier.index[0]])
    unseen = len(earlier.index) + added - len(index)
    if unseen > 0 and later.index[0] > earlier.index[-1]:
        index = index.union(earlier.following(unseen))
    if len(index) != len(earlier.index) + added:
        raise not_one_model("their data do not begin in the same period")
    return index


def _check_same_fit(before: KeptModel, after: KeptModel, units: Units) -> None:
    """Refuse models from different fits, or with different settings.

    "refit" and "adaptive" keep nothing of their fit that a forecast depends on.
    """
    earlier = before.updater
    later = after.updater
    if not isinstance(earlier, Updater) or earlier.method == "refit":
        return
    assert isinstance(later, Updater)
    was = earlier.dynamics
    now = later.dynamics
    scales = np.where(before.logged_columns, 1.0, units.factor)[: earlier.size]
    converted = np.diag(was.sigma) * scales**2
    is_converted = units.changed.any() and np.allclose(
        np.diag(now.sigma), converted, rtol=0.05, atol=0
    )
    # When "joint" learns anew, it estimates sigma again from the rows of its fit.
    may_move = earlier.prior_rows > 0 and not was.noise.any()
    has_same_sigma = is_converted or np.allclose(was.sigma, now.sigma, atol=0)
    if earlier.prior_rows != later.prior_rows or not (has_same_sigma or may_move):
        raise not_one_model("they come from different fits")
    has_same_noise = np.allclose(was.noise, now.noise, atol=0)
    has_same_drift = np.allclose(was.drift, now.drift, atol=0)
    if not (units.changed.any() or (has_same_noise and has_same_drift)):
        raise not_one_model("they have other settings of noise or drift")


def _units_taken_up(before: KeptModel, after: KeptModel, units: Units) -> Units:
    """Leave out a change of units that "state" has taken for revised values.

    Its coefficients are then the same as before. Those suit other units only where
    differences remove the change.
    """
    updater = before.updater
    if updater.method != "state":
        return units
    params = updater.estimates(before.checkpoint)[0]
    if not np.array_equal(params, after.updater.estimates(after.checkpoint)[0]):
        return units
    is_differenced = np.zeros(len(units.factor), dtype=bool)
    is_differenced[: updater.size] = np.array(updater.transform.diff) > 0
    is_removed = np.where(before.logged_columns, units.shift == 0, units.factor == 1)
    return units.only(is_differenced & is_removed)
