"""Draws of a state-space model's states, and of its variances by Gibbs sampling.

`state` is a seed, or what the last call gave.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.filters.linear import measure
from pyvarbridge.filters.statespace import backward, from_the_prior


@dataclass(frozen=True, eq=False)
class GammaPriors:
    """Priors of precisions. Each has its `places`: the state's, then the noise's."""

    places: list[tuple[int, ...]]
    shapes: Array
    rates: Array


def sample_states(
    spec: FilterSpec, observed: Array, runs: int, state: Any, diffuse: Array | None
) -> tuple[Array, Any]:
    """Forward filtering and backward sampling (Frühwirth-Schnatter 1994)."""
    generator = np.random.default_rng(state)
    normals = generator.standard_normal((runs, len(observed), len(spec.prior_cov)))
    return backward(spec, observed, diffuse).states(normals), generator


def gibbs(
    spec: FilterSpec,
    observed: Array,
    priors: GammaPriors,
    runs: int,
    state: Any,
    diffuse: Array | None,
) -> tuple[Array, Array, Any]:
    """Draw states and variances in turn, from those in `spec` on. Return both."""
    generator, size = np.random.default_rng(state), len(spec.prior_cov)
    spec = replace(spec, state_cov=spec.state_cov.copy(), noise=spec.noise.copy())
    variances, paths = np.empty((runs, len(priors.places))), np.empty(
        (runs, len(observed), size)
    )
    for run in range(runs):
        path = sample_states(*from_the_prior(spec, observed), 1, generator, diffuse)[0][
            0
        ]
        paths[run] = path[1:]
        shocks = path[1:] - measure(spec.coefs[:, 0], path[:-1])
        errors = np.hstack([shocks, observed - measure(spec.design, path[1:])])
        for n, places in enumerate(list(one) for one in priors.places):
            own = errors[:, places][~np.isnan(errors[:, places])]
            rate = priors.rates[n] + own @ own / 2
            variances[run, n] = rate / generator.gamma(priors.shapes[n] + len(own) / 2)
            matrix, cells = (
                (spec.state_cov, places)
                if places[0] < size
                else (spec.noise, [places[0] - size])
            )
            matrix[:, cells, cells] = variances[run, n]
    return variances, paths, generator


def effective_size(draws: Array) -> float:
    """How many independent draws a chain is worth (Geyer 1992, initial sequence)."""
    count = len(draws)
    power = np.abs(np.fft.rfft(draws - draws.mean(), 2 * count)) ** 2
    moments = np.fft.irfft(power)[: count - count % 2]
    pairs = np.minimum.accumulate(moments[::2] + moments[1::2])
    time = 2 * pairs[pairs > 0].sum() / moments[0] - 1
    return float(count / max(time, 1 / np.log10(max(count, 10))))
