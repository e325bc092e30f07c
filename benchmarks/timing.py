"""Clocks, and the check that two sides have done the same work."""

import time

import numpy as np


def elapsed(run):
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def in_turns(*runs, budget=1.5):
    """Each one's median seconds. They alternate, so the machine's load falls on all."""
    longest = max(min(elapsed(run), elapsed(run)) for run in runs)
    burst = int(np.clip(0.02 / longest, 1, 10))
    turns = int(np.clip(budget / longest / burst, 3, 30))
    found = [
        [[elapsed(run) for _ in range(burst)] for run in runs] for _ in range(turns)
    ]
    return np.median(found, axis=(0, 2))


def assert_agree(ours, theirs, tolerance=1e-8):
    for one, other in zip(ours, theirs, strict=True):
        floor = tolerance * np.abs(np.asarray(other)).max()
        np.testing.assert_allclose(np.ravel(one), np.ravel(other), 0, floor)
