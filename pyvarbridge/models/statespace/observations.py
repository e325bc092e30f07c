"""The data that a state-space model is given, and whether its prior suits them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineOption
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.calendar import match_calendar
from pyvarbridge.core.time.index import is_timed, label_at
from pyvarbridge.filters import statespace as native
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.statespace.matrices import DLM_PRIOR, Matrices
from pyvarbridge.models.var.filtering import check_unmoved, check_width

# The prior may move a state by this many standard deviations, or supply this share of
# what is known about it.
_HARMLESS = 0.1


def check_observed(model: Matrices, observed: TableLike) -> pd.DataFrame:
    """Return the data as a table, if its columns and dates suit the model."""
    table = as_table(observed)
    check_width(table.frame, model._series_count)
    if any(matrix.ndim == 3 for matrix in model._matrices().values()):
        check_unmoved(table)
    index = table.frame.index
    times = model._times
    if times is not None and is_timed(times) and is_timed(index):
        if not match_calendar(times, index).equals(times[: len(index)]):
            raise DataError(
                f"The regressors begin at {label_at(times, 0)}, and the data at "
                f"{label_at(index, 0)}. Give the regressors the data's rows."
            )
    return table.frame


def choose_engine(model: Matrices, name: EngineOption) -> Engine:
    """Return the engine that was asked for. A diffuse start needs the native one."""
    if model._diffuse.any():
        if name == "r":
            raise DataError("dlm has no diffuse start. Use engine='native'.")
        if name == "auto":
            return get_engine("native")
    return get_engine(name)


@contextmanager
def naming_undetermined_states(model: Matrices) -> Iterator[None]:
    """Turn the filter's `Undetermined`, which has only numbers, into a message."""
    try:
        yield
    except native.Undetermined as error:
        components = model._name_components(error.states)
        states = listed((model.names[state] for state in error.states), most=5)
        raise DataError(
            f"The data do not determine {components} (the states {states}), so a "
            "diffuse start leaves an infinite variance. There may be too few rows, a "
            "regressor that never moves, or two components that do the same, such as a "
            "level and an intercept. Leave one out, or give it a prior_var."
        ) from None


def warn_if_prior_matters(model: Matrices, frame: pd.DataFrame) -> None:
    """Warn if dlm's default prior moves the estimates of the states.

    More rows only lessen a prior's effect, so a few are tried first. Most models pass
    on those.
    """
    if not model._default_prior.any():
        return
    observed = frame.to_numpy()
    few = 4 * len(model.names) // frame.shape[1] + 20
    moved = _states_moved_by_prior(model, observed[:few])
    if moved and len(observed) > few:
        moved = _states_moved_by_prior(model, observed)
    if moved:
        warn(
            "The default prior, of variance 1e7, is too narrow here: it moves the "
            f"estimates of {model._name_components(moved)}. Use the exact diffuse "
            "start, by prior_var='diffuse' or the model's .diffuse(), or give the "
            "prior's variance.",
            DataWarning,
        )


def warn_if_prior_shrinks_ar(unfitted: Matrices, fitted: Matrices, rows: int) -> bool:
    """Warn if dlm's default prior biases an AR estimate, and return whether it does.

    A wide prior adds minus the log of the last AR coefficient to the log-likelihood.
    That moves the coefficient by its standard error over its t statistic, or all the
    way to zero. A state for the MA part, beyond the last lag, prevents it.
    """
    for given, component in zip(unfitted._components, fitted._components):
        if given.ar is None or component.ar is None:
            continue
        if len(component.ar) < component.size:
            continue
        estimated = np.isnan(given.ar[-1]).any()
        if estimated and fitted._default_prior[component.states].all():
            last = component.ar[-1].item()
            # Its t statistic is about last * sqrt(rows / (1 - last**2)).
            if 1 - last**2 > _HARMLESS**2 * rows * last**2:
                warn(
                    "The default prior, of variance 1e7, pulls the last AR coefficient "
                    f"of {component.name!r} towards zero. Give that component "
                    "prior_var='stationary', or use the model's .diffuse().",
                    DataWarning,
                )
                return True
    return False


def _states_moved_by_prior(model: Matrices, observed: Array) -> list[int]:
    """Return the states whose estimates a flat prior would change from the default's.

    Smooth the state that stands before the first row, in units of the prior. An
    eigenvalue s of its covariance is the share of what is known in that direction that
    the prior supplies. If the mean has moved by u along it, a flat prior would move it
    by a further u sqrt(s / (1 - s)) of its standard deviations.
    """
    states = np.flatnonzero(model._default_prior)
    spec = model._spec(len(observed))
    try:
        with np.errstate(all="ignore"):
            longer, padded = native.prepend_prior_row(spec, observed)
            path = native.smooth(longer, padded, model._diffuse_marks)
        covariance = path.smoothed_cov[0][np.ix_(states, states)]
        shares, directions = np.linalg.eigh(covariance / DLM_PRIOR)
    except (DataError, np.linalg.LinAlgError):  # The filter itself says what is wrong.
        return []
    prior_deviation = np.sqrt(DLM_PRIOR)
    change = (path.smoothed[0] - model.prior_mean)[states]
    distances = change @ directions / prior_deviation
    unidentified = shares > 1 - 1e-9
    shares = np.clip(np.where(unidentified, 0.0, shares), 0, None)
    shifts = np.abs(distances) * np.sqrt(shares / (1 - shares))
    moved = (shifts > _HARMLESS) | (shares > _HARMLESS)

    # What the data leave open matters if a state might have to pass the prior's range.
    weights = np.abs(spec.design).max(axis=(0, 1))[states]
    largest = np.fmax.reduce(np.abs(observed).ravel(), initial=0)
    needed = largest / np.where(weights > 0, weights, np.inf)
    moved |= unidentified & (needed @ directions**2 > prior_deviation)
    involved = (np.abs(directions[:, moved]) > 0.1).any(axis=1)
    return states[involved].tolist()
