"""The covariance of estimates, from the curvature of the log-likelihood."""

from itertools import combinations

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.native.statespace import Loglik

# Each parameter's step is sized to lose about so much log-likelihood.
_DROP = 2e-3


def curvature(loglik: Loglik, point: Array, bounds: Array) -> tuple[Array, float]:
    """Return the inverse of minus the Hessian, and the most that a nearby step gains.

    `bounds` has a row of lower bounds and a row of upper ones. The steps are sized by
    the likelihood, so units do not matter. A parameter that lies on a bound, or in
    which the likelihood is flat, gets an infinite variance.
    """
    top = loglik(point)
    steps = np.zeros(len(point))
    gain = 0.0
    for axis in range(len(point)):
        steps[axis], rise = _size_step(loglik, point, top, axis, bounds)
        gain = max(gain, rise)

    def second_difference(move: Array) -> float:
        return 2 * top - loglik(point + move) - loglik(point - move)

    # This is minus the Hessian of the parameters that are curved, in units of steps.
    moves = np.diag(steps)[steps > 0]
    information = np.diag([second_difference(move) for move in moves])
    for i, j in combinations(range(len(moves)), 2):
        along_sum = second_difference((moves[i] + moves[j]) / 2)
        along_difference = second_difference((moves[i] - moves[j]) / 2)
        information[i, j] = information[j, i] = along_sum - along_difference

    cov = np.diag(np.full(len(point), np.inf))
    if len(moves) and np.isfinite(information).all():
        inverse, identified = _invert_information(information)
        axes = np.flatnonzero(steps)[identified]
        units = np.outer(steps[axes], steps[axes])
        cov[np.ix_(axes, axes)] = inverse[np.ix_(identified, identified)] * units
    return cov, gain


def _size_step(
    loglik: Loglik, point: Array, top: float, axis: int, bounds: Array
) -> tuple[float, float]:
    """Return a step along `axis` that loses about `_DROP`, and the largest gain seen.

    The step is zero if there is none. `top` is the log-likelihood at `point`.
    """
    unit = np.eye(len(point))[axis]
    room = min(point[axis] - bounds[0, axis], bounds[1, axis] - point[axis])
    step = min(1e-2 * max(abs(point[axis]), 1e-2), room)
    gain = 0.0
    if not step > 0:
        return 0.0, gain
    for _ in range(25):
        below = loglik(point - step * unit) - top
        above = loglik(point + step * unit) - top
        gain = max(gain, below, above)
        drop = -(below + above) / 2
        if _DROP / 4 < drop < 4 * _DROP:
            # One side that stays level is a plateau, as for the log of a zero.
            curved = min(-below, -above) > drop / 4
            return (step if curved else 0.0), gain
        factor = np.sqrt(_DROP / max(drop, 1e-300))
        step = min(room, step * np.clip(factor, 0.1, 3))
    return 0.0, gain


def _invert_information(information: Array) -> tuple[Array, np.ndarray]:
    """Return the pseudo-inverse, and which parameters lie in no flat direction."""
    values, vectors = np.linalg.eigh(information)
    curved = values > 1e-5 * values[-1]
    identified = np.abs(vectors[:, ~curved]).max(axis=1, initial=0) < 0.02
    return vectors[:, curved] / values[curved] @ vectors[:, curved].T, identified
