"""The data that a state-space model is given, and whether its prior suits them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.matrices import Array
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


def checked_rows(model: Matrices, observed: Any) -> pd.DataFrame:
    table = as_table(observed)
    check_width(table.frame, model.design.shape[-2])
    if any(matrix.ndim == 3 for matrix in model._matrices().values()):
        check_unmoved(table)
    index, own = table.frame.index, model._times
    if own is not None and is_timed(own) and is_timed(index):
        if not match_calendar(own, index).equals(own[: len(index)]):
            raise DataError(
                f"The regressors begin at {label_at(own, 0)}, and the data at "
                f"{label_at(index, 0)}. Give the regressors the data's rows."
            )
    return table.frame


def engine_for(model: Matrices, name: str) -> Engine:
    if model._diffuse.any() and name == "r":
        raise DataError("dlm has no diffuse start. Use engine='native'.")
    return get_engine("native" if model._diffuse.any() and name == "auto" else name)


@contextmanager
def naming_the_undetermined(model: Matrices) -> Iterator[None]:
    try:
        yield
    except native.Undetermined as error:
        raise DataError(
            f"The data do not determine {model._described(error.states)} (the states "
            f"{listed((model.names[n] for n in error.states), most=5)}), so a diffuse "
            "start leaves an infinite variance. There may be too few rows, a regressor "
            "that never moves, or two components that do the same, such as a level and "
            "an intercept. Leave one out, or give it a prior_var."
        ) from None


def warn_if_the_prior_matters(model: Matrices, frame: pd.DataFrame) -> None:
    """More rows only lessen a prior's effect, so most models pass on a few."""
    if not model._default_prior.any():
        return
    few = 4 * len(model.names) // frame.shape[1] + 20
    for rows in sorted({min(len(frame), few), len(frame)}):
        moved = _moved_states(model, frame.to_numpy()[:rows])
        if not moved:
            return
    warn(
        "The default prior, of variance 1e7, is too narrow here: it moves the "
        "estimates "
        f"of {model._described(moved)}. Use the exact diffuse start, by "
        "prior_var='diffuse' or the model's .diffuse(), or give the prior's variance.",
        DataWarning,
    )


def warn_if_it_shrinks_an_ar(unfitted: Matrices, fitted: Matrices, rows: int) -> bool:
    """A wide prior adds minus the log of the last AR coefficient to the likelihood.

    That moves the coefficient by 1 / t of its standard error, or all the way to zero.
    A state for the MA part, beyond the last lag, prevents it.
    """
    for blank, one in zip(unfitted._components, fitted._components):
        if blank.ar is None or one.ar is None or len(one.ar) < one.size:
            continue
        if np.isnan(blank.ar[-1]).any() and fitted._default_prior[one.states].all():
            last = one.ar[-1].item()
            if 1 - last**2 > _HARMLESS**2 * rows * last**2:
                warn(
                    "The default prior, of variance 1e7, pulls the last AR coefficient "
                    f"of {one.name!r} towards zero. Give that component "
                    "prior_var='stationary', or use the model's .diffuse().",
                    DataWarning,
                )
                return True
    return False


def _moved_states(model: Matrices, observed: Array) -> list[int]:
    """Compare the smoothed prior state with what a flat prior would give.

    In units of the prior, let its covariance have the eigenvalues l, and its mean the
    parts u. A flat prior then moves the mean by u sqrt(l / (1 - l)) of its deviations.
    """
    own = np.flatnonzero(model._default_prior)
    spec = model._spec(len(observed))
    try:
        with np.errstate(all="ignore"):
            found = native.smooth(*native.from_the_prior(spec, observed), model._flat)
        shares, directions = np.linalg.eigh(
            found.smoothed_cov[0][np.ix_(own, own)] / DLM_PRIOR
        )
    except (DataError, np.linalg.LinAlgError):  # The filter itself says what is wrong.
        return []
    parts = (
        (found.smoothed[0] - model.prior_mean)[own] @ directions / np.sqrt(DLM_PRIOR)
    )
    open_ = shares > 1 - 1e-9
    shares = np.clip(np.where(open_, 0.0, shares), 0, None)
    moved = (np.abs(parts) * np.sqrt(shares / (1 - shares)) > _HARMLESS) | (
        shares > _HARMLESS
    )
    # What the data leave open matters if a state might have to pass the prior's range.
    weights = np.abs(spec.design).max(axis=(0, 1))[own]
    needed = np.fmax.reduce(np.abs(observed).ravel(), initial=0) / np.where(
        weights > 0, weights, np.inf
    )
    moved |= open_ & (needed @ directions**2 > np.sqrt(DLM_PRIOR))
    return own[(np.abs(directions[:, moved]) > 0.1).any(axis=1)].tolist()
