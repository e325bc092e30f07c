"""Whether the data can tell a model's unknowns, and how large they are likely to be."""

from itertools import combinations

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.unknowns import Unknowns


def check_estimable(
    model: Matrices, unknowns: Unknowns, blank: FilterSpec, observed: Array
) -> None:
    count, size = int(np.sum(~np.isnan(observed))), len(model.names)
    needed = len(unknowns.variances) + len(unknowns.coefficients) + size + 1
    if count < needed:
        largest = max(model._components, key=lambda one: one.size)
        most = f" {largest.name!r} alone has {largest.size} states." * (
            largest.size > 2
        )
        raise ShortSampleError(
            f"Estimating these variances takes at least {needed} values, and there are "
            f"{count}.{most} Give more rows, or give the variances."
        )
    seen = (blank.design * ~np.isnan(observed)[:, :, None]).any(axis=(0, 1))
    moves = np.array(np.nan_to_num(model.transition, nan=1.0), ndmin=3).any(axis=0)
    for _ in range(size):
        seen = seen | moves[seen].any(axis=0)
    for name, places in unknowns.variances.items():
        if places[0] < size and not seen[places].any():
            raise DataError(
                f"{name} cannot be estimated: no observed value depends on that state "
                f"of {model._described(places)}, as with a regressor that is always "
                "zero. Leave it out, or give the variance."
            )
    walks = [
        (name, places[0])
        for name, places in unknowns.variances.items()
        if places[0] < size
        and np.count_nonzero(moves[places[0]] | moves[:, places[0]]) == 1
    ]
    for (name, one), (other_name, other) in combinations(walks, 2):
        alike = np.array_equal(
            blank.coefs[..., one, one], blank.coefs[..., other, other]
        )
        if alike and blank.coefs[..., one, one].all():
            if np.array_equal(blank.design[..., one], blank.design[..., other]):
                raise DataError(
                    f"{name} and {other_name} cannot be told apart, because their "
                    "states "
                    "do the same. Leave one out, as by intercept=False, or give its "
                    "variance."
                )


def likely_variances(spec: FilterSpec, frame: pd.DataFrame) -> Array:
    """A likely size for each variance, from the size of the data's changes."""
    changes = []
    for name, column in zip(frame.columns, frame.to_numpy().T):
        seen = column[~np.isnan(column)]
        if len(seen) < 2:
            raise DataError(f"Column {str(name)!r} has under two values. Leave it out.")
        check_varies(seen[:, None], [name], "the data")
        changes.append(np.mean(np.diff(seen) ** 2))
    reach = np.mean(spec.design**2, axis=0).T @ (1 / np.array(changes))
    # A state that is not measured, such as a slope, goes by those that it moves.
    passed_on = np.mean(spec.coefs[:, 0] ** 2, axis=0).T @ reach
    reach = np.where(
        reach > 0, reach, np.where(passed_on > 0, passed_on, 1 / np.mean(changes))
    )
    return np.concatenate([1 / reach, changes])
