"""The measurement noise of a fitted VAR, by maximum likelihood."""


import numpy as np

from pyvarbridge.core.errors import ConvergenceWarning, warn
from pyvarbridge.core.matrices import Array, covariance_root, lag_matrices
from pyvarbridge.core.records import FilterSpec, VAREstimate, VARSpec
from pyvarbridge.filters.updated_var import likelihood


def is_mle(noise: object) -> bool:
    return isinstance(noise, str) and noise == "mle"


def estimate_noise(spec: VARSpec, estimate: VAREstimate) -> tuple[Array, Array]:
    """Return sigma and a diagonal noise that maximise the filter's likelihood.

    The coefficients stay at their estimates. Sigma cannot: the residuals' covariance
    already holds the noise, and would leave none to find.
    """
    from scipy import optimize

    size, lagged = spec.size, spec.size * spec.lags
    root, upper = covariance_root(estimate.sigma)[0], np.triu_indices(size)
    model = FilterSpec(
        coefs=lag_matrices(estimate.params, spec.lags)[None],
        intercept=spec.regressors()[:, lagged:] @ estimate.params[:, lagged:].T,
        state_cov=estimate.sigma[None],
        design=np.eye(size)[None],
        noise=estimate.sigma[None],
        prior_mean=spec.values[: spec.lags],
        prior_cov=estimate.sigma,
    )

    loglik = likelihood(model, spec.targets)

    def roots(point: Array) -> tuple[Array, Array]:
        """`point` is in units of the residuals, so the search is free of the data's."""
        factor = np.zeros((size, size))
        factor[upper] = point[size:]
        return factor @ root, np.diag(np.sqrt(point[:size] * np.diag(estimate.sigma)))

    def loss(point: Array) -> float:
        shocks, noise = roots(point)
        found = loglik(shocks[None], noise[None], not point[:size].all(), noise)
        return (estimate.loglik - found) / spec.nobs

    diagonal = upper[0] == upper[1]
    found = optimize.minimize(
        loss,
        np.append(np.full(size, 0.05), 0.95 * diagonal),
        method="L-BFGS-B",
        bounds=[(0, None)] * size + [(1e-3 if one else None, None) for one in diagonal],
        options={"ftol": 1e-12, "gtol": 1e-6, "maxfun": 200_000, "maxiter": 1000},
    )
    if found.status == 1:
        warn(
            "The search for the noise stopped before it converged. Give the noise as "
            "a number.",
            ConvergenceWarning,
        )
    shocks, noise = roots(found.x)
    return shocks.T @ shocks, noise**2
