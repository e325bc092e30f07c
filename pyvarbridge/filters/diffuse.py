"""The exact diffuse start (Durbin and Koopman 2012, chapter 5), in square roots.

A state has a mean, a root U of its finite covariance, and rows D along which its
variance is infinite. A measurement that depends on D uses up one of its rows.
"""

from dataclasses import dataclass, replace

import numpy as np

from pyvarbridge.core.matrices import Array, covariance_root, triangle
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.filters.square_root import Contradiction

# Along D, a sum that is this much smaller than its terms is zero.
_CANCELLED = 1e-10
# A standard deviation that has shrunk by this factor is zero.
_VANISHED = 1e-13
# A measurement that the model fixes exactly may differ from it by this, relatively.
_AGREEMENT = 1e-9


@dataclass(frozen=True, eq=False)
class DiffuseState:
    """The state's `mean`, the `root` U, and the `diffuse` rows D."""

    mean: Array
    root: Array
    diffuse: Array


@dataclass(frozen=True, eq=False)
class MeasurementUpdate:
    """The part of an update that does not depend on the values that are measured.

    The forecast errors are a row vector. Times `gain` they move the mean, times
    `whitening` they are independent standard normals, and times `constraints` they must
    be zero. `root` and `diffuse` are the updated state's. `log_scale` is the part of
    minus the log density that does not depend on the errors.
    """

    gain: Array
    root: Array
    diffuse: Array
    whitening: Array
    constraints: Array
    log_scale: float


@dataclass(frozen=True, eq=False)
class DiffusePhase:
    """The states before and after each row, until no variance is infinite."""

    predicted: list[DiffuseState]
    filtered: list[DiffuseState]
    loglik: float


def project_diffuse(diffuse: Array, design: Array) -> Array:
    """Return D P', with exact zeros in the columns that D does not reach."""
    transposed = np.swapaxes(design, -1, -2)
    product = diffuse @ transposed
    terms = np.abs(diffuse) @ np.abs(transposed)
    reached = np.abs(product).sum(axis=-2) > _CANCELLED * terms.sum(axis=-2)
    return product * reached[..., None, :]


def condition(
    state: DiffuseState, design: Array, noise_root: Array
) -> MeasurementUpdate:
    """Condition on the measurements P x + e, one at a time, by Gram-Schmidt.

    The columns of M, D and E are the measurements and then the states. M is their
    finite root, D has their diffuse rows, and E gives each column as a combination of
    the forecast errors.
    """
    count, size = design.shape
    U = state.root
    M = np.block([[U @ design.T, U], [noise_root, np.zeros((len(noise_root), size))]])
    D = np.hstack([project_diffuse(state.diffuse, design), state.diffuse])
    E = np.eye(count, count + size)
    # The sizes of the columns before anything cancels, against which a zero is judged.
    loadings = np.abs(np.hstack([design.T, np.eye(size)]))
    diffuse_size = np.abs(state.diffuse).sum(axis=0) @ loadings
    finite_size = np.linalg.norm(M, axis=0)
    finite_size[:count] += finite_size[count:] @ np.abs(design.T)

    whitening = []
    constraints = []
    log_scale = 0.0
    for j in range(count):
        if D[:, j].any():
            length = np.linalg.norm(D[:, j])
            slopes = D[:, j] @ D / length**2
            complement = np.linalg.qr(D[:, [j]], mode="complete")[0][:, 1:]
            D = complement.T @ D
            D *= np.abs(D).sum(axis=0) > _CANCELLED * diffuse_size
            finite_size = finite_size + np.abs(slopes) * finite_size[j]
        else:
            length = np.linalg.norm(M[:, j])
            if not length > _VANISHED * finite_size[j]:
                constraints.append(E[:, j].copy())
                continue
            slopes = M[:, j] @ M / length**2
            whitening.append(E[:, j] / length)
        log_scale += np.log(length * np.sqrt(2 * np.pi))
        M = M - np.outer(M[:, j], slopes)
        E = E - np.outer(E[:, j], slopes)
    uncertain = np.linalg.norm(M, axis=0) > _VANISHED * finite_size
    return MeasurementUpdate(
        gain=-E[:, count:],
        root=triangle(M[:, count:] * uncertain[count:]),
        diffuse=D[:, count:],
        whitening=np.reshape(whitening, (-1, count)).T,
        constraints=np.reshape(constraints, (-1, count)).T,
        log_scale=log_scale,
    )


def filter_diffuse(spec: FilterSpec, diffuse: Array, observed: Array) -> DiffusePhase:
    """Filter a model of one lag whose states that `diffuse` marks have a flat prior.

    It stops once no variance is infinite. The likelihood is the limit for a variance of
    kappa times the identity at the first row, plus half the log of kappa for each such
    state, as in Durbin and Koopman.
    """
    # D is kept in units in which each state moves the measurements alike.
    weights = np.abs(spec.design).max(axis=(0, 1))
    units = 1 / np.where(weights > 0, weights, 1.0)
    state = DiffuseState(
        mean=spec.prior_mean[0],
        root=covariance_root(spec.prior_cov)[0],
        diffuse=np.diag(units)[diffuse > 0],
    )
    predicted = []
    filtered = []
    loglik = 0.0
    for row, values in enumerate(observed):
        current = spec.rows(row, row + 1)
        state = _predict(state, current)
        if row == 0:
            basis = _diffuse_basis(state.diffuse, units)
            state = replace(state, diffuse=basis)
            loglik += np.log(np.abs(np.diag(triangle(basis.T)))).sum()
        predicted.append(state)
        if not np.isnan(values).all():
            state, density = _update(state, current, values, row)
            loglik += density
        filtered.append(state)
        if not state.diffuse.any():
            break
    return DiffusePhase(predicted, filtered, float(loglik))


def _diffuse_basis(diffuse: Array, units: Array) -> Array:
    """Return rows that span those of `diffuse`, and are orthonormal in `units`."""
    _, singular_values, directions = np.linalg.svd(diffuse / units, full_matrices=False)
    spanning = singular_values > _CANCELLED * singular_values.max()
    return directions[spanning] * units * diffuse.any(axis=0)


def _predict(state: DiffuseState, current: FilterSpec) -> DiffuseState:
    transition = current.coefs[0, 0]
    shock_root = covariance_root(current.state_cov[0])[0]
    return DiffuseState(
        mean=transition @ state.mean + current.intercept[0],
        root=triangle(np.vstack([state.root @ transition.T, shock_root])),
        diffuse=project_diffuse(state.diffuse, transition),
    )


def _update(
    state: DiffuseState, current: FilterSpec, values: Array, row: int
) -> tuple[DiffuseState, float]:
    """Return the state given the `values` that are not NaN, and their log density."""
    seen = ~np.isnan(values)
    design = current.design[0][seen]
    noise_root = covariance_root(current.noise[0])[0][:, seen]
    update = condition(state, design, noise_root)
    errors = values[seen] - design @ state.mean
    magnitudes = np.abs(values[seen]) + np.abs(design) @ np.abs(state.mean)
    slack = _AGREEMENT * magnitudes @ np.abs(update.constraints)
    if (np.abs(errors @ update.constraints) > slack).any():
        raise Contradiction(row)
    density = -(update.log_scale + np.sum((errors @ update.whitening) ** 2) / 2)
    mean = state.mean + errors @ update.gain
    return DiffuseState(mean, update.root, update.diffuse), density
