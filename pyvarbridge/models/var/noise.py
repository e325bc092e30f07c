"""The measurement noise of a fitted VAR, by maximum likelihood."""

from dataclasses import replace

import numpy as np

from pyvarbridge.core.errors import ConvergenceWarning, DataError, warn
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import (
    Array,
    companion_roots,
    conditional_variances,
    covariance_root,
    lag_matrices,
)
from pyvarbridge.core.records import GOODNESS, VAREstimate, VARSpec
from pyvarbridge.filters.linear import prior_state
from pyvarbridge.filters.square_root import RootModel
from pyvarbridge.native.descent import descend
from pyvarbridge.native.var.noisy import NoisyEstimate, estimate_jointly, noisy_spec


def is_mle(noise: object) -> bool:
    return isinstance(noise, str) and noise == "mle"


def is_joint_mle(noise: object) -> bool:
    return isinstance(noise, str) and noise == "joint_mle"


def estimate_with_noise(spec: VARSpec) -> tuple[VAREstimate, NoisyEstimate]:
    """Estimate the coefficients, sigma and a diagonal noise together."""
    if spec.constrained:
        raise DataError("'joint_mle' would drop the model's restrictions. Use 'mle'.")
    what = "coefficients in a report's joint filter"
    check_limit(what, spec.size * spec.width, "Use fewer series or lags.")
    found = estimate_jointly(spec)
    if not found.converged:
        warn(
            "The search stopped before it converged. Use fewer lags.",
            ConvergenceWarning,
        )
    params = found.params
    unknown = np.full_like(params, np.nan)
    estimate = VAREstimate(
        params=params,
        std_errors=unknown,
        pvalues=unknown,
        goodness=np.full((spec.size, len(GOODNESS)), np.nan),
        residuals=spec.targets - spec.regressors() @ params.T,
        sigma=found.sigma,
        sigma_centered=found.sigma,
        loglik=found.loglik,
        roots=companion_roots(lag_matrices(params, spec.lags)),
    )
    return estimate, found


def estimate_noise(spec: VARSpec, estimate: VAREstimate) -> tuple[Array, Array]:
    """Return sigma and a diagonal noise that maximise the filter's likelihood.

    The coefficients stay at their estimates. Sigma cannot: the residuals' covariance
    already holds the noise, and would leave none to find.

    Each noise is searched as a share of its residual's variance given the others. That
    is all the room it has, and it is tiny where series are nearly collinear.
    """
    size = spec.size
    root = covariance_root(estimate.sigma)[0]
    upper = np.triu_indices(size)
    model = noisy_spec(spec, estimate.params, estimate.sigma, estimate.sigma)
    # Filter the true series less the observed ones. That has the same likelihood, and
    # no large levels whose rounding would blur it.
    errors = spec.targets - spec.regressors() @ estimate.params.T
    no_deviations = np.zeros_like(errors)
    model = replace(
        model, intercept=-errors, prior_mean=np.zeros_like(model.prior_mean)
    )
    fixed = RootModel.of(model)
    room = conditional_variances(estimate.sigma)

    def roots(point: Array) -> tuple[Array, Array]:
        """Return square roots of sigma and of the noise.

        `point` holds each noise's share, and then the upper triangle of a factor that
        multiplies the residuals' root. So the search does not depend on the units.
        """
        factor = np.zeros((size, size))
        factor[upper] = point[size:]
        return factor @ root, np.diag(np.sqrt(point[:size] * room))

    def loss(point: Array) -> float:
        """Return the log-likelihood per row that is lost against least squares."""
        shocks, noise = roots(point)
        singular = not point[:size].all()
        tried = replace(
            fixed, shocks=shocks[None], noise=noise[None], singular=singular
        )
        found = tried.loglik(no_deviations, *prior_state(model, noise))[0]
        return (estimate.loglik - found) / spec.nobs

    on_diagonal = upper[0] == upper[1]
    start = np.append(np.full(size, 0.05), 0.95 * on_diagonal)
    noise_bounds = [(0, None) for _ in range(size)]
    factor_bounds = [(1e-3 if is_on else None, None) for is_on in on_diagonal]
    minimum = descend(
        loss,
        start,
        jac="3-point",  # With collinear series, rounding swamps a one-sided slope.
        bounds=[*noise_bounds, *factor_bounds],
        options={"ftol": 1e-12, "gtol": 1e-6, "maxfun": 200_000, "maxiter": 1000},
    )
    if not minimum.converged:
        warn(
            "The search for the noise stopped before it converged. Give the noise as "
            "a number.",
            ConvergenceWarning,
        )
    shocks, noise = roots(minimum.point)
    return shocks.T @ shocks, noise**2
