"""Random draws, a row for each run. `state` is a seed, or what the last call gave."""

from typing import Any

import numpy as np


def resampled_rows(rows: int, runs: int, state: Any) -> tuple[np.ndarray, Any]:
    generator = np.random.default_rng(state)
    return generator.integers(rows, size=(runs, rows)), generator


def normal_draws(rows: int, runs: int, state: Any) -> tuple[np.ndarray, Any]:
    generator = np.random.default_rng(state)
    return generator.standard_normal((runs, rows)), generator
