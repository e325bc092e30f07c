"""Minimise a function within bounds. Every use of L-BFGS-B goes through here."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import scipy

from pyvarbridge.core.matrices import Array

#: A point gives its loss or, if ``jac=True``, its loss and the gradient.
Loss: TypeAlias = Callable[[Array], float | tuple[float, Array]]
#: The lower and the upper bound of each coordinate. None is no bound.
Bounds: TypeAlias = Sequence[tuple[float | None, float | None]]

# A restart that lowers the loss by less than this has gained nothing.
_LEAST_GAIN = 1e-9
# scipy's status for a run that reached its limit of iterations or evaluations.
_EXHAUSTED = 1


@dataclass(frozen=True, eq=False)
class Minimum:
    """The lowest `point` that a search found, and how the search ended."""

    point: Array
    loss: float
    gradient: Array
    converged: bool
    message: str


def descend(
    loss: Loss,
    start: Array,
    *,
    jac: Literal[True, "3-point"],
    bounds: Bounds,
    options: Mapping[str, float],
    restarts: int = 10,
) -> Minimum:
    """Minimise `loss` by L-BFGS-B. `jac`, `bounds` and `options` are scipy's.

    Beside a bound, a stale estimate of the curvature can shorten the steps until a run
    stops too early. So a run is followed by up to `restarts` others, each from the end
    of the last, and the search has converged once one of them gains nothing. With no
    restarts, it has converged if scipy says so.
    """

    def run(point: Array) -> "scipy.optimize.OptimizeResult":
        return scipy.optimize.minimize(
            loss, point, method="L-BFGS-B", jac=jac, bounds=bounds, options=options
        )

    best = run(start)
    converged = restarts == 0 and bool(best.success)
    for _ in range(restarts):
        if best.get("status") == _EXHAUSTED:
            break
        again = run(best.x)
        if not again.fun < best.fun - _LEAST_GAIN:
            converged = True
            break
        best = again
    # If the bounds fix every coordinate, scipy gives no status and no gradient.
    gradient = best.get("jac", np.zeros(len(start)))
    return Minimum(best.x, float(best.fun), gradient, converged, str(best.message))
