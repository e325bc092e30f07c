"""Likelihoods for variances that stand alone on a state-space model's diagonals.

A variance's places count along the diagonal of the state's covariance, and then along
that of the noise's. Only a variance of the states can have more than one place.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec, Optimum, VarianceSearch
from pyvarbridge.filters.linear import prior_state
from pyvarbridge.filters.square_root import RootModel
from pyvarbridge.native.scoring import Scoring


def set_variance(
    state_cov: Array, noise: Array, places: Sequence[int], variance: float
) -> None:
    """Write a variance into its `places` in the two covariances, in every row."""
    size = state_cov.shape[-1]
    if places[0] < size:
        state_cov[..., places, places] = variance
    else:
        noise[..., places[0] - size, places[0] - size] = variance


def variance_scoring(
    spec: FilterSpec,
    observed: Array,
    search: VarianceSearch,
    places: Sequence[Sequence[int]],
) -> Scoring:
    """Return the search over the variances that have these `places` in `spec`."""
    size = len(spec.prior_cov)
    all_places = np.array([place for own in places for place in own])
    # For each of those places, the number of the variance that stands there.
    owners = np.array([number for number, own in enumerate(places) for _ in own])
    states = all_places[all_places < size]
    measured = all_places[all_places >= size] - size
    # They have no covariances, so the matrices are factored once with ones in their
    # places. A trial then only writes standard deviations into the roots.
    state_cov = spec.state_cov.copy()
    state_cov[:, states, states] = 1
    noise_cov = spec.noise.copy()
    noise_cov[:, measured, measured] = 1
    model = RootModel.of(replace(spec, state_cov=state_cov, noise=noise_cov))
    mean, root = prior_state(spec)

    def trials(shares: Array, keep_innovations: bool) -> tuple[Array, Array]:
        deviations = np.sqrt(shares * search.scale).take(owners, 1)[:, None]
        shocks = model.shocks[None].repeat(len(deviations), axis=0)
        noise = model.noise[None].repeat(len(deviations), axis=0)
        shocks[:, :, states, states] = deviations[..., : len(states)]
        noise[:, :, measured, measured] = deviations[..., len(states) :]
        return model.trials(observed, mean, root, shocks, noise, keep_innovations)

    bounds = np.array([search.bounds for _ in places]).T
    return Scoring(trials, len(places), bounds, observed)


def estimate_variances(
    spec: FilterSpec, observed: Array, search: VarianceSearch
) -> Optimum:
    """Run one search from `search.start`, as ``dlmMLE`` does in R."""
    places = [[place] for place in search.free]
    return variance_scoring(spec, observed, search, places).maximize(search.start)
