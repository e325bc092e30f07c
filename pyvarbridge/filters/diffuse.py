"""The exact diffuse start (Durbin and Koopman 2012, chapter 5), in square roots.

A belief is a mean, a root U of the finite covariance, and rows D along which the
variance is infinite. A measurement that sees D uses up one of its rows.
"""

from dataclasses import dataclass

import numpy as np

from pyvarbridge.core.matrices import Array, covariance_root, triangle
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.filters.square_root import Contradiction

# A sum this much smaller than its terms is zero: along D, and of a standard deviation.
_CANCELLED, _VANISHED = 1e-10, 1e-13


@dataclass(frozen=True, eq=False)
class Belief:
    mean: Array
    root: Array
    diffuse: Array


@dataclass(frozen=True, eq=False)
class Conditioning:
    """What measurements tell, whatever their values. Errors are row vectors.

    Errors times `gain` move the mean, times `white` are independent standard normals,
    and times `exact` must be zero. `log_scale` is the rest of minus the log density.
    """

    gain: Array
    root: Array
    diffuse: Array
    white: Array
    exact: Array
    log_scale: float


@dataclass(frozen=True, eq=False)
class Start:
    """The beliefs before and after each row, until no variance is infinite."""

    predicted: list[Belief]
    filtered: list[Belief]
    loglik: float


def seen_along(diffuse: Array, design: Array) -> Array:
    """Return D P', with exact zeros in the columns that D does not reach."""
    turned = np.swapaxes(design, -1, -2)
    product, terms = diffuse @ turned, np.abs(diffuse) @ np.abs(turned)
    reached = np.abs(product).sum(axis=-2) > _CANCELLED * terms.sum(axis=-2)
    return product * reached[..., None, :]


def condition(belief: Belief, design: Array, noise_root: Array) -> Conditioning:
    """Condition on P x + e, one entry at a time, by Gram-Schmidt on [U P' U; Rr 0]."""
    (count, size), U = design.shape, belief.root
    M = np.block([[U @ design.T, U], [noise_root, np.zeros((len(noise_root), size))]])
    D = np.hstack([seen_along(belief.diffuse, design), belief.diffuse])
    reach = np.abs(belief.diffuse).sum(axis=0) @ np.abs(
        np.hstack([design.T, np.eye(size)])
    )
    spread = np.linalg.norm(M, axis=0)
    spread[:count] += spread[count:] @ np.abs(design.T)
    E, white, exact, log_scale = np.eye(count, count + size), [], [], 0.0
    for j in range(count):
        if D[:, j].any():
            length = np.linalg.norm(D[:, j])
            row = D[:, j] @ D / length**2
            D = np.linalg.qr(D[:, [j]], mode="complete")[0][:, 1:].T @ D
            D *= np.abs(D).sum(axis=0) > _CANCELLED * reach
            spread = spread + np.abs(row) * spread[j]
        elif (length := np.linalg.norm(M[:, j])) > _VANISHED * spread[j]:
            row = M[:, j] @ M / length**2
            white.append(E[:, j] / length)
        else:
            exact.append(E[:, j].copy())
            continue
        log_scale += np.log(length * np.sqrt(2 * np.pi))
        M, E = M - np.outer(M[:, j], row), E - np.outer(E[:, j], row)
    left = M[:, count:] * (np.linalg.norm(M, axis=0) > _VANISHED * spread)[count:]
    free, fixed = (np.reshape(one, (-1, count)).T for one in (white, exact))
    return Conditioning(
        -E[:, count:], triangle(left), D[:, count:], free, fixed, log_scale
    )


def diffuse_start(spec: FilterSpec, diffuse: Array, observed: Array) -> Start:
    """Filter a model of one lag whose states that `diffuse` marks have a flat prior.

    The likelihood is the limit for a variance of kappa times the identity at the first
    row, plus half the log of kappa for each such state, as in Durbin and Koopman.
    """
    # D is kept in units in which each state moves the measurements alike.
    weights = np.abs(spec.design).max(axis=(0, 1))
    units = 1 / np.where(weights > 0, weights, 1.0)
    belief = Belief(
        spec.prior_mean[0],
        covariance_root(spec.prior_cov)[0],
        np.diag(units)[diffuse > 0],
    )
    predicted, filtered, loglik = [], [], 0.0
    for row, values in enumerate(observed):
        now = spec.rows(row, row + 1)
        belief = _predicted(belief, now)
        if row == 0:
            _, sizes, basis = np.linalg.svd(belief.diffuse / units, full_matrices=False)
            basis = (
                basis[sizes > _CANCELLED * sizes.max()]
                * units
                * belief.diffuse.any(axis=0)
            )
            belief = Belief(belief.mean, belief.root, basis)
            loglik += np.log(np.abs(np.diag(np.linalg.qr(basis.T, mode="r")))).sum()
        predicted.append(belief)
        seen = ~np.isnan(values)
        if seen.any():
            design, noise = (
                now.design[0][seen],
                covariance_root(now.noise[0])[0][:, seen],
            )
            told, errors = (
                condition(belief, design, noise),
                values[seen] - design @ belief.mean,
            )
            sizes = np.abs(values[seen]) + np.abs(design) @ np.abs(belief.mean)
            if (np.abs(errors @ told.exact) > 1e-9 * sizes @ np.abs(told.exact)).any():
                raise Contradiction(row)
            loglik -= told.log_scale + np.sum((errors @ told.white) ** 2) / 2
            belief = Belief(belief.mean + errors @ told.gain, told.root, told.diffuse)
        filtered.append(belief)
        if not belief.diffuse.any():
            break
    return Start(predicted, filtered, float(loglik))


def _predicted(belief: Belief, now: FilterSpec) -> Belief:
    moves, shocks = now.coefs[0, 0], covariance_root(now.state_cov[0])[0]
    return Belief(
        moves @ belief.mean + now.intercept[0],
        triangle(np.vstack([belief.root @ moves.T, shocks])),
        seen_along(belief.diffuse, moves),
    )
