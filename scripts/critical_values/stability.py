"""The stability tests' statistics for many samples, written apart from the package."""

import numpy as np

from scripts.critical_values.unit_roots import Array

WINDOW_SHARE = 0.15
# The largest value of a random walk falls short of that of the Brownian motion through
# it by about this many standard deviations of a step. It is -zeta(1/2) / sqrt(2 pi).
_OVERSHOOT = 0.5826


def limit_statistics(noise: Array, *, continuous: bool) -> dict[str, Array]:
    """Return each test's statistic in its limit, from rows of standard normal noise.

    With `continuous`, the statistics allow for the peaks between two rows.
    """
    rows = noise.shape[1]
    motion = np.pad(noise.cumsum(axis=1), ((0, 0), (1, 0))) / np.sqrt(rows)
    time = np.linspace(0, 1, rows + 1)
    bridge = motion - time * motion[:, -1:]
    window = int(WINDOW_SHARE * rows)
    missed = _OVERSHOOT / np.sqrt(rows) if continuous else 0.0

    def largest_move(path: Array) -> Array:
        moves = np.abs(path[:, window:] - path[:, :-window])
        return moves.max(axis=1) + np.sqrt(2) * missed

    return {
        "ols_cusum": np.abs(bridge).max(axis=1) + missed,
        "rec_cusum": ((np.abs(motion) + missed) / (1 + 2 * time)).max(axis=1),
        "ols_mosum": largest_move(bridge),
        "rec_mosum": largest_move(motion),
    }
