"""Normal intervals, with logs undone."""

from statistics import NormalDist

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.core.transforms import Logs, unlogged


def normal_path(
    mean: Array, deviation: Array, levels: Array, log: Logs
) -> ForecastPath:
    """Return a mean and its normal bounds, which get a first axis for `levels`.

    `log` marks the values, along the last axis, that are logs, and these are undone.
    What overflows is left infinite.
    """
    quantiles = [NormalDist().inv_cdf((1 + level) / 2) for level in levels]
    with np.errstate(over="ignore", invalid="ignore"):
        margin = np.multiply.outer(quantiles, deviation)
        return ForecastPath(
            mean=unlogged(mean, log),
            lower=unlogged(mean - margin, log),
            upper=unlogged(mean + margin, log),
        )
