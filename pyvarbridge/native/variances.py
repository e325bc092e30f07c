"""Likelihoods for variances that stand alone on a state-space model's diagonals."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.filters.linear import prior_state
from pyvarbridge.filters.square_root import RootModel
from pyvarbridge.native.scoring import Scoring


def variance_scoring(
    spec: FilterSpec,
    observed: Array,
    search: VarianceSearch,
    places: Iterable[Sequence[int]] = (),
) -> Scoring:
    """`places` lists where each variance stands, if some stand in more than one."""
    size, groups = len(spec.prior_cov), [*places] or search.free[:, None]
    free = np.array([place for own in groups for place in own])
    owners = np.array([number for number, own in enumerate(groups) for _ in own])
    states, measured = free[free < size], free[free >= size] - size
    # They have no covariances, so each one's root stands alone too.
    shocks, noise = spec.state_cov.copy(), spec.noise.copy()
    shocks[:, states, states] = noise[:, measured, measured] = 1
    model = RootModel.of(replace(spec, state_cov=shocks, noise=noise))
    prior = prior_state(spec)

    def trials(shares: Array, kept: bool) -> tuple[Array, Array]:
        roots = np.sqrt(shares * search.scale).take(owners, 1)[:, None]
        shocks = model.shocks[None].repeat(len(roots), axis=0)
        noise = model.noise[None].repeat(len(roots), axis=0)
        shocks[:, :, states, states] = roots[..., : len(states)]
        noise[:, :, measured, measured] = roots[..., len(states) :]
        return model.trials(observed, *prior, shocks, noise, kept)

    bounds = np.array([search.bounds] * len(groups)).T
    return Scoring(trials, len(groups), bounds, observed)


def estimate_variances(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Optimum:
    return variance_scoring(spec, observed, search).climb(search.start)
