"""Learn a model again from its first row, when an update gives the whole history.

A model's file does not hold the rows before its checkpoint, so a revision cannot reach
them. But a table with the whole history brings them back, and the method can run over
them once more. What a method learns is then as if the history had always been so. What
it holds fixed, such as the coefficients of "state", is converted to any new units.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.adaptive.learner import Learner
from pyvarbridge.filters.adaptive.state import LearnerState
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.models.updating.from_fit import exog_units
from pyvarbridge.models.updating.incoming.units import UnitChange
from pyvarbridge.models.updating.kept import KeptModel
from pyvarbridge.models.updating.method import AnyMethod
from pyvarbridge.models.updating.recent_rows import History

# One model is clearly better than another if its log likelihood is so much higher.
_CLEARLY_BETTER = 3.0
# Coefficients are in other units than a history if its errors, in standard deviations,
# have a root mean square below the first number, or a median size above the second.
_TOO_CALM = 0.05
_TOO_WILD = 8.0
# Older rows matter if they move a model more than an outlier of this size does.
_OUTLIER = 3.0
# A step of so many standard deviations is not left in a model.
_STEP = 4.0
# After logs, a shift of up to this share of the level is as good as a factor.
_SMALL_SHIFT = 0.1


def can_relearn(updater: AnyMethod) -> bool:
    """Tell whether a model's file holds all that is needed to start it again.

    The prior of "joint" is not kept, unless it is the fit.
    """
    if not isinstance(updater, Updater):
        return True
    return updater.method != "joint" or updater.prior_rows > 0


def relearn(
    model: KeptModel, whole: History, changes: Sequence[UnitChange] = ()
) -> KeptModel | None:
    """Return `model` as it would be after the rows of `whole`, and no others.

    `changes` say how their units differ from those of the model's recent rows. The
    answer is None if the method cannot run over these rows.
    """
    updater = model.updater
    if not (can_relearn(updater) and _is_usable(updater, whole)):
        return None
    if isinstance(updater, Learner):
        design = updater.design
        if any(change.column >= whole.size for change in changes):
            units = exog_units(whole.values[:, whole.size :])
            design = replace(design, exog_units=units)
        learner = Learner(updater.transform, design)
        start = learner.start(whole.values)
        return KeptModel(learner, start, whole.retire(start.rows))

    assert isinstance(updater, Updater) and isinstance(model.checkpoint, Progress)
    params = model.checkpoint.belief.params
    unconverted = _restart(updater, params, whole)
    if updater.method == "refit":
        return unconverted
    if not changes:
        return _check_same_units(unconverted)
    in_new_units = _convert_units(updater, params, whole, changes)
    if in_new_units is None:
        return None
    converted = _restart(*in_new_units, whole)
    # If it was the recent rows that had the wrong units, the settings are right.
    if _loglik(unconverted) > _loglik(converted) + _CLEARLY_BETTER:
        return _check_same_units(unconverted)
    return _check_same_units(converted)


def older_rows_matter(kept: KeptModel, fresh: KeptModel) -> bool:
    """Tell whether a model must be replaced by `fresh`, which has learned anew.

    It must if their forecasts of the recent rows are further apart than an error of
    three standard deviations among all the rows would make them. But if those of
    `fresh` are clearly worse, the older rows are more likely mistyped than corrected.
    """
    if _has_learned_a_step(kept, fresh):
        return True
    recent = len(kept.history.values)
    ours = kept.one_step
    steps = fresh.one_step
    theirs = Steps(steps.expected[-recent:], steps.deviation[-recent:])
    with np.errstate(all="ignore"):
        in_mean = (ours.expected - theirs.expected) / theirs.deviation
        in_spread = np.log(ours.deviation / theirs.deviation)
    squares = np.nan_to_num(in_mean**2 + 2 * in_spread**2)
    distance = fresh.final_state.rows * squares.mean(axis=0).max()
    gain = _loglik(fresh, recent) - _loglik(kept)
    return distance > _OUTLIER**2 and gain > -_CLEARLY_BETTER


def _has_learned_a_step(kept: KeptModel, fresh: KeptModel) -> bool:
    """Tell whether `kept` bears the mark of a step that the history does not have.

    The adaptive method's mean level is then off. For "refit" and "joint", a step of z
    standard deviations among n rows has multiplied a sum of squares by 1 + z² / n.
    """
    ours = kept.final_state
    theirs = fresh.final_state
    our_variances = np.diag(kept.updater.estimates(ours)[1])
    their_variances = np.diag(fresh.updater.estimates(theirs)[1])
    if isinstance(ours, LearnerState) and isinstance(theirs, LearnerState):
        apart = np.abs(ours.moments.mean_level - theirs.moments.mean_level)
        return bool((apart > np.sqrt(their_variances)).any())
    assert isinstance(ours, Progress) and isinstance(theirs, Progress)
    ratios = our_variances / their_variances
    if kept.updater.method == "joint":
        # Its sigma is fixed, but the step has made its coefficients look too certain.
        certainty = (
            theirs.belief.params_deviations / ours.belief.params_deviations
        ) ** 2
        ratios = ratios[:, None] * certainty.reshape(len(ratios), -1)
    return bool(ours.rows * (ratios.max() - 1) > _STEP**2)


def _is_usable(updater: AnyMethod, whole: History) -> bool:
    """Tell whether the rows have every value that the method needs, in its range."""
    series = whole.series
    exog = whole.values[updater.lags + updater.transform.lost :, whole.size :]
    needed = updater.lead
    if updater.method == "refit":
        needed = len(series)
    elif isinstance(updater, Updater):
        needed = max(needed, updater.prior_rows)
    return not (
        len(series) <= updater.lead
        or np.isnan(series[:needed]).any()
        or np.isnan(exog).any()
        or ((series <= 0) & updater.log).any()
        or (np.abs(whole.values) > 1e100).any()
    )


def _restart(updater: Updater, params: Array, whole: History) -> KeptModel:
    """Start at the first row. "joint" first fits its prior again."""
    rows = whole.values
    root = None
    if updater.method == "joint":
        refit = replace(updater, method="refit", prior_rows=0)
        start = refit.start(rows, params, None)
        fitted = refit.advance(start, rows[start.rows : updater.prior_rows])[0]
        params, sigma = refit.estimates(fitted)
        if not updater.noise.any():  # Otherwise sigma may have been estimated with it.
            updater = replace(updater, dynamics=replace(updater.dynamics, sigma=sigma))
        assert fitted.regression is not None
        root = fitted.regression.params_root(updater.dynamics.sigma)
    start = updater.start(rows, params, root)
    return KeptModel(updater, start, whole.retire(start.rows))


def _convert_units(
    updater: Updater, params: Array, whole: History, changes: Sequence[UnitChange]
) -> tuple[Updater, Array] | None:
    """Return the settings and the coefficients in the new units, if there are such.

    Each modelled or exogenous column y becomes ``scale * y + offset``. So a coefficient
    is multiplied by its equation's scale and divided by its regressor's, and the
    constant takes up the offsets.
    """
    size = updater.size
    scales = np.ones(len(whole.columns))
    offsets = np.zeros(len(whole.columns))
    transforms = updater.transform.each(size)
    for change in changes:
        column = change.column
        if column < size and transforms[column].log:
            level = np.nanmedian(whole.values[:, column])
            if abs(change.shift) > _SMALL_SHIFT * level:
                return None
            offsets[column] = np.log(change.factor * level / (level - change.shift))
        else:
            scales[column] = change.factor
            offsets[column] = change.shift
        if column < size and transforms[column].lost:
            offsets[column] = 0

    def by_regressor(by_column: Array, for_terms: float) -> Array:
        lagged = np.tile(by_column[:size], updater.lags)
        terms = np.full(updater.terms.count, for_terms)
        return np.concatenate([lagged, terms, by_column[size:]])

    ratios = np.outer(scales[:size], 1 / by_regressor(scales, 1.0))
    params = params * ratios
    if updater.terms.has_constant:
        constant = size * updater.lags
        params[:, constant] += offsets[:size] - params @ by_regressor(offsets, 0.0)
    elif offsets.any() and updater.method == "state":
        return None
    products = np.outer(scales[:size], scales[:size])
    dynamics = replace(
        updater.dynamics,
        sigma=updater.dynamics.sigma * products,
        noise=updater.dynamics.noise * products,
        drift=updater.dynamics.drift * ratios**2,
    )
    return replace(updater, dynamics=dynamics), params


def _check_same_units(model: KeptModel) -> KeptModel:
    """Refuse a history that is plainly in other units than the fixed settings."""
    for name, errors in zip(model.history.columns, model.innovations.T):
        sizes = np.abs(errors[np.isfinite(errors)])
        if np.sqrt(np.mean(sizes**2)) < _TOO_CALM or np.median(sizes) > _TOO_WILD:
            raise DataError(
                f"The history of {str(name)!r} is not in the units that the model was "
                f"fitted in, and the method {model.updater.method!r} keeps the "
                "estimates of that fit. Fit the model again on this history."
            )
    return model


def _loglik(model: KeptModel, last: int = 0) -> float:
    """Sum each series' one-step log likelihood, over all rows or the `last` ones."""
    steps = model.one_step
    errors = model.innovations
    with np.errstate(all="ignore"):
        terms = -np.log(steps.deviation) - errors**2 / 2
    return float(np.nansum(terms[-last:]))
