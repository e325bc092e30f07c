"""L-BFGS-B, run until a fresh start gains nothing."""

from collections.abc import Callable
from typing import Any

import scipy

from pyvarbridge.core.matrices import Array

_RUNS, _GAIN = 10, 1e-9


def descend(
    loss: Callable[[Array], Any], start: Array, **settings: Any
) -> tuple[Array, float, bool]:
    """Return the lowest point, its loss, and if the search converged.

    Beside a bound, a stale estimate of the curvature can shorten the steps until a run
    takes itself for finished. So each run is followed by another from its end.
    """

    def run(point: Array) -> Any:
        return scipy.optimize.minimize(loss, point, method="L-BFGS-B", **settings)

    best = run(start)
    for _ in range(_RUNS):
        if best.status == 1:  # It ran out of iterations.
            break
        again = run(best.x)
        if not again.fun < best.fun - _GAIN:
            return best.x, float(best.fun), True
        best = again
    return best.x, float(best.fun), False
