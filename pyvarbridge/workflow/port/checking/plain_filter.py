"""The textbook Kalman recursions in extended precision, as a third opinion.

They take the matrices that R recorded, so no translation enters them.
"""

from typing import NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.models.statespace.model import StateSpace


class PlainPaths(NamedTuple):
    filtered: Array
    smoothed: Array
    #: Minus the log-likelihood, without its constant.
    objective: float


def _inverse(matrix: Array) -> Array:
    rough = np.linalg.inv(matrix.astype(float)).astype(np.longdouble)
    return rough @ (2 * np.eye(len(matrix)) - matrix @ rough)


def plain_paths(model: StateSpace, data: Array) -> PlainPaths:
    """Filter and smooth as in Durbin and Koopman (2012), sections 4.3 and 4.4."""

    def at(matrix: Array, row: int) -> Array:
        return (matrix[row] if matrix.ndim == 3 else matrix).astype(np.longdouble)

    mean = model.prior_mean.astype(np.longdouble)
    cov = model.prior_cov.astype(np.longdouble)
    filtered = []
    steps = []
    objective = 0.0
    for row, values in enumerate(data.reshape(len(data), -1)):
        seen = ~np.isnan(values)
        transition = at(model.transition, row)
        design = at(model.design, row)[seen]
        mean = transition @ mean
        cov = transition @ cov @ transition.T + at(model.state_cov, row)
        error = values[seen] - design @ mean
        variance = design @ cov @ design.T + at(model.obs_cov, row)[np.ix_(seen, seen)]
        precision = _inverse(variance)
        gain = cov @ design.T @ precision
        kept = np.eye(len(mean)) - gain @ design
        steps.append((mean, cov, design.T @ precision @ error, kept, transition))
        objective += (
            np.linalg.slogdet(variance.astype(float))[1] + error @ precision @ error
        ) / 2
        mean = mean + gain @ error
        cov = kept @ cov
        cov = (cov + cov.T) / 2
        filtered.append(mean)
    smoothed = []
    score = np.zeros_like(mean)
    for predicted, predicted_cov, news, kept, transition in reversed(steps):
        score = news + kept.T @ score
        smoothed.append(predicted + predicted_cov @ score)
        score = transition.T @ score
    return PlainPaths(
        np.array(filtered, float), np.array(smoothed[::-1], float), float(objective)
    )
