"""Whether the data can identify a model's unknowns, and how large those should be.

`spec` is the model with every unknown at zero.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.statespace.matrices import Matrices, with_time_axis
from pyvarbridge.models.statespace.unknowns import Unknowns


def check_estimable(
    model: Matrices, unknowns: Unknowns, spec: FilterSpec, observed: Array
) -> None:
    """Raise if there are too few values, or a variance is plainly not identified."""
    _check_enough_values(model, unknowns, observed)
    of_states = {
        name: places
        for name, places in unknowns.variances.items()
        if places[0] < len(model.names)
    }
    # Entry (i, j) says whether state j moves state i. An unknown coefficient does.
    moves = with_time_axis(np.nan_to_num(model.transition, nan=1.0)).any(axis=0)
    _check_observable(model, of_states, moves, spec, observed)
    _check_distinct(of_states, moves, spec)


def likely_variances(spec: FilterSpec, frame: pd.DataFrame) -> Array:
    """Return a likely size for each state's variance, and then for each noise's.

    It is the variance that would alone explain the mean square of the data's changes.
    """
    changes = []
    for name, column in zip(frame.columns, frame.to_numpy().T):
        seen = column[~np.isnan(column)]
        if len(seen) < 2:
            raise DataError(f"Column {str(name)!r} has under two values. Leave it out.")
        check_varies(seen[:, None], [name], "the data")
        changes.append(np.mean(np.diff(seen) ** 2))
    direct = np.mean(spec.design**2, axis=0).T @ (1 / np.array(changes))
    # A state that is not measured, such as a slope, goes by those that it moves.
    indirect = np.mean(spec.coefs[:, 0] ** 2, axis=0).T @ direct
    precisions = np.where(indirect > 0, indirect, 1 / np.mean(changes))
    precisions = np.where(direct > 0, direct, precisions)
    return np.concatenate([1 / precisions, changes])


def _check_enough_values(model: Matrices, unknowns: Unknowns, observed: Array) -> None:
    """There must be more values than parameters and states together."""
    count = int(np.sum(~np.isnan(observed)))
    parameters = len(unknowns.variances) + len(unknowns.coefficients)
    needed = parameters + len(model.names) + 1
    if count >= needed:
        return
    message = (
        f"Estimating these variances takes at least {needed} values, and there are "
        f"{count}."
    )
    largest = max(model._components, key=lambda component: component.size)
    if largest.size > 2:
        message += f" {largest.name!r} alone has {largest.size} states."
    raise ShortSampleError(f"{message} Give more rows, or give the variances.")


def _check_observable(
    model: Matrices,
    variances: dict[str, list[int]],
    moves: np.ndarray,
    spec: FilterSpec,
    observed: Array,
) -> None:
    """Each variance's state must be measured, or move one that is in the end."""
    present = ~np.isnan(observed)
    observable = (spec.design * present[:, :, None]).any(axis=(0, 1))
    for _ in model.names:
        observable = observable | moves[observable].any(axis=0)
    for name, places in variances.items():
        if not observable[places].any():
            raise DataError(
                f"{name} cannot be estimated: no observed value depends on that state "
                f"of {model._name_components(places)}, as with a regressor that is "
                "always zero. Leave it out, or give the variance."
            )


def _check_distinct(
    variances: dict[str, list[int]], moves: np.ndarray, spec: FilterSpec
) -> None:
    """No two variances may belong to lone states that move and are measured alike."""
    lone = {}
    for name, places in variances.items():
        state = places[0]
        if np.count_nonzero(moves[state] | moves[:, state]) == 1:
            lone[name] = state
    for (name, state), (other_name, other) in combinations(lone.items(), 2):
        persistence = spec.coefs[..., state, state]
        if (
            persistence.all()
            and np.array_equal(persistence, spec.coefs[..., other, other])
            and np.array_equal(spec.design[..., state], spec.design[..., other])
        ):
            raise DataError(
                f"{name} and {other_name} cannot be told apart, because their states "
                "do the same. Leave one out, as by intercept=False, or give its "
                "variance."
            )
