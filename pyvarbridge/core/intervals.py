"""Normal intervals, with logs undone."""

import numpy as np
from scipy import special

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import ForecastPath


def normal_path(
    mean: Array, deviation: Array, levels: Array, log: bool
) -> ForecastPath:
    """The bounds get a first axis for `levels`. What overflows is left infinite."""
    with np.errstate(over="ignore", invalid="ignore"):
        margin = np.multiply.outer(special.ndtri((1 + levels) / 2), deviation)
        paths = [mean, mean - margin, mean + margin]
        return ForecastPath(*(map(np.exp, paths) if log else paths))
