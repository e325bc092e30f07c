"""Normal intervals, with logs undone."""

from statistics import NormalDist
from typing import Any

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.core.transforms import unlogged


def normal_path(mean: Array, deviation: Array, levels: Array, log: Any) -> ForecastPath:
    """The bounds get a first axis for `levels`. What overflows is left infinite.

    `log` marks the values, along the last axis, that are logs.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        margin = np.multiply.outer(
            [NormalDist().inv_cdf((1 + x) / 2) for x in levels], deviation
        )
        paths = [mean, mean - margin, mean + margin]
        return ForecastPath(*(unlogged(path, log) for path in paths))
