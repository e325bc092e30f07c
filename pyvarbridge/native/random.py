"""Random draws, a row for each run. `state` is a seed, or what the last call gave."""

from typing import Any

import numpy as np

from pyvarbridge.core.options import check_count


def resampled_rows(rows: int, runs: int, state: Any) -> tuple[np.ndarray, Any]:
    generator = np.random.default_rng(state)
    return generator.integers(rows, size=(runs, rows)), generator


def normal_draws(rows: int, runs: int, state: Any) -> tuple[np.ndarray, Any]:
    generator = np.random.default_rng(state)
    return generator.standard_normal((runs, rows)), generator


def random_generator(seed: object) -> np.random.Generator:
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(check_count("seed", seed, 0))
