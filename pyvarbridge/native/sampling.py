"""Draws of a state-space model's states, and of its variances by Gibbs sampling.

`state` is the random generator's, as in random.py.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.filters.linear import measure
from pyvarbridge.filters.statespace import backward_sampler, prepend_prior_row
from pyvarbridge.native.random import Seed
from pyvarbridge.native.variances import set_variance


@dataclass(frozen=True, eq=False)
class GammaPriors:
    """The gamma priors of the precisions that are drawn.

    Each variance has its `places`, which count along the diagonal of the state's
    covariance and then along that of the noise's.
    """

    places: list[tuple[int, ...]]
    shapes: Array
    rates: Array


def sample_states(
    spec: FilterSpec, observed: Array, runs: int, state: Seed, diffuse: Array | None
) -> tuple[Array, np.random.Generator]:
    """Draw (runs, rows, k) by filtering forward and sampling backward.

    The method is that of Frühwirth-Schnatter (1994).
    """
    generator = np.random.default_rng(state)
    normals = generator.standard_normal((runs, len(observed), len(spec.prior_cov)))
    return backward_sampler(spec, observed, diffuse).draw(normals), generator


def gibbs(
    spec: FilterSpec,
    observed: Array,
    priors: GammaPriors,
    runs: int,
    state: Seed,
    diffuse: Array | None,
) -> tuple[Array, Array, np.random.Generator]:
    """Draw the states and the variances in turn, starting from those in `spec`.

    Return the variances (runs, variances) and the states (runs, rows, k).
    """
    generator = np.random.default_rng(state)
    spec = replace(spec, state_cov=spec.state_cov.copy(), noise=spec.noise.copy())
    variances = np.empty((runs, len(priors.places)))
    paths = np.empty((runs, len(observed), len(spec.prior_cov)))
    for run in range(runs):
        # The first shock needs the state before the first row.
        longer, padded = prepend_prior_row(spec, observed)
        [path], _ = sample_states(longer, padded, 1, generator, diffuse)
        paths[run] = path[1:]
        shocks = path[1:] - measure(spec.coefs[:, 0], path[:-1])
        noise = observed - measure(spec.design, path[1:])
        disturbances = np.hstack([shocks, noise])
        for number, places in enumerate(priors.places):
            columns = disturbances[:, list(places)]
            sample = columns[~np.isnan(columns)]
            shape = priors.shapes[number] + len(sample) / 2
            rate = priors.rates[number] + sample @ sample / 2
            variances[run, number] = rate / generator.gamma(shape)
            set_variance(spec.state_cov, spec.noise, places, variances[run, number])
    return variances, paths, generator


def effective_size(draws: Array) -> float:
    """Return how many independent draws a chain is worth.

    This is the initial monotone sequence estimator of Geyer (1992).
    """
    count = len(draws)
    power = np.abs(np.fft.rfft(draws - draws.mean(), 2 * count)) ** 2
    autocovariances = np.fft.irfft(power)[: count - count % 2]
    pairs = np.minimum.accumulate(autocovariances[::2] + autocovariances[1::2])
    autocorrelation_time = 2 * pairs[pairs > 0].sum() / autocovariances[0] - 1
    # A chain that alternates could otherwise be worth any number of draws.
    shortest = 1 / np.log10(max(count, 10))
    return float(count / max(autocorrelation_time, shortest))
