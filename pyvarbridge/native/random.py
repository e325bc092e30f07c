"""Random draws, with a row for each run.

Each draw takes a `state`, which is a seed or what the last call returned, and returns
the state from which to go on. The functions of the same names in R return R's own.
"""

from typing import TypeAlias

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count

#: A whole number, a generator to go on from, or None for fresh randomness.
Seed: TypeAlias = int | np.random.Generator | None


def resampled_rows(
    rows: int, runs: int, state: Seed
) -> tuple[np.ndarray, np.random.Generator]:
    """Draw row numbers, from 0, with replacement."""
    generator = np.random.default_rng(state)
    return generator.integers(rows, size=(runs, rows)), generator


def normal_draws(
    rows: int, runs: int, state: Seed
) -> tuple[Array, np.random.Generator]:
    """Draw standard normal numbers."""
    generator = np.random.default_rng(state)
    return generator.standard_normal((runs, rows)), generator


def random_generator(seed: Seed) -> np.random.Generator:
    """Check a user's `seed`, and return its generator."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(check_count("seed", seed, 0))
