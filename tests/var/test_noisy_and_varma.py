"""The updated VARMA, and a VAR estimated together with its noise."""

import numpy as np
import pytest
from scipy import linalg, optimize

import pyvarbridge as pvb
from pyvarbridge.core.matrices import lag_matrices
from tests.support import assert_close, assert_digits, invoke, us_macro

A = np.array([[[0.5, 0.1], [0.2, 0.3]], [[0.1, 0], [0, -0.2]]])
MA = np.array([[[0.4, 0.3], [-0.2, 0.6]], [[0, 0.2], [0.1, 0]]])
SIGMA = np.array([[1, 0.3], [0.3, 0.5]])
VARMA = pvb.VARProcess(A, SIGMA, ma=MA, intercept=[1, 0])


def dense_moments(rows):
    """Of the stacked path. Before it, two rows and two shocks are each N(0, sigma)."""
    total = rows + 2
    ar = np.eye(2 * total) - sum(np.kron(np.eye(total, k=-n - 1), A[n]) for n in (0, 1))
    ma = np.eye(2 * total) + sum(
        np.kron(np.eye(total, k=-n - 1), MA[n]) for n in (0, 1)
    )
    ar[:4], ma[:4] = np.eye(4, 2 * total), 0
    inverse = np.linalg.inv(ar)[4:]
    loads = inverse @ np.hstack([np.eye(2 * total, 4), ma])
    mean = inverse @ np.append(np.zeros(4), np.tile([1, 0], rows))
    return mean, loads @ linalg.block_diag(*[SIGMA] * (total + 2)) @ loads.T


@pytest.mark.parametrize("noise", [0.3, 0])
def test_filter_and_forecast_are_the_dense_gaussian(engine, noise):
    from scipy import stats

    y = VARMA.simulate(12, noise=noise, seed=1)[1]
    y[[2, 5, 5, 11], [0, 0, 1, 1]] = np.nan
    mean, cov = dense_moments(15)
    seen = np.flatnonzero(~np.isnan(y.ravel()))
    spread = cov[np.ix_(seen, seen)] + noise * np.eye(len(seen))
    gain = cov[:, seen] @ np.linalg.inv(spread)
    means = (mean + gain @ (y.ravel()[seen] - mean[seen])).reshape(15, 2)
    variances = np.diag(cov - gain @ cov[seen]).reshape(15, 2)
    found = pvb.filter_var(VARMA, y, noise=noise, engine=engine)
    assert_close(found.filtered[-1], means[11])
    assert_close(np.diag(found.filtered_cov[-1]), variances[11])
    assert_digits(
        found.loglik,
        stats.multivariate_normal(mean[seen], spread).logpdf(y.ravel()[seen]),
    )
    ahead = pvb.forecast_var(VARMA, y, 3, noise=noise, engine=engine)
    assert_close(
        ahead.upper,
        means[12:] + stats.norm.ppf(0.975) * np.sqrt(variances[12:] + noise),
    )


def test_a_simulation_has_the_autocovariances():
    path = VARMA.simulate(200_000, seed=2)[0]
    pairs = np.hstack([path[:-2], path[1:-1], path[2:]])
    assert_close(np.cov(pairs.T), dense_moments(60)[1][-6:, -6:], 0.02)
    with pytest.raises(pvb.DataError, match="ma must have the shape"):
        pvb.VARProcess(A, SIGMA, ma=[0.5])
    with pytest.raises(pvb.DataError, match="only the exact recursion"):
        pvb.filter_var(VARMA, path[:9], recursion="per_lag")


def noisy_fit(rows, seed):
    data = pvb.VARProcess(0.9 * np.eye(2), 1).simulate(rows, noise=1, seed=seed)[1]
    return pvb.fit_var(data, engine="native")


@pytest.mark.slow
def test_the_joint_estimate_recovers_what_the_other_misses():
    """docs/reference/methods.md quotes these."""
    fits = [noisy_fit(3000, seed) for seed in range(6)]
    joint = [fit.with_noise() for fit in fits]
    assert_close(np.mean([one.noise for one in joint], axis=0), np.eye(2), 0.06)
    assert_close(np.mean([one.sigma for one in joint], axis=0), np.eye(2), 0.06)
    assert_close(np.mean([one.coefs for one in joint], axis=0), 0.9 * np.eye(2), 0.015)
    assert np.mean([np.diag(fit._covariances("mle")[1]) for fit in fits]) < 0.65


def test_no_general_optimiser_climbs_higher():
    fit = pvb.fit_var(us_macro("infl", "tbilrate"), lags=2, engine="native")
    found = fit.with_noise()

    def loss(x):
        root = np.array([[x[10], 0], [x[11], x[12]]])
        params = x[:10].reshape(2, 5)
        process = pvb.VARProcess(
            lag_matrices(params, 2), root @ root.T, intercept=params[:, 4]
        )
        noise, rows = x[13:] ** 2, fit.transformed.to_numpy()
        return -pvb.filter_var(
            process, rows[2:], noise=noise, prior_mean=rows[:2], prior_cov=noise
        ).loglik

    root = np.linalg.cholesky(found.sigma)[np.tril_indices(2)]
    start = np.concatenate(
        [np.ravel(found.params), root, np.sqrt(np.diag(found.noise))]
    )
    assert_digits(
        [-loss(start), fit.filter(noise="joint_mle").loglik], [found.loglik] * 2
    )
    assert -optimize.minimize(loss, start + 0.01).fun < found.loglik + 1e-5
    assert found.converged and found.gain > 2


def test_it_is_kept_current_and_saved(tmp_path):
    fit = noisy_fit(300, 1)
    fit.data.to_csv(tmp_path / "data.csv", index=False)
    options = ["--diff", 0, "--lags", 1, "--noise", "joint_mle"]
    assert (
        invoke(
            "fit", tmp_path / "data.csv", *options, "-o", tmp_path / "m.json"
        ).exit_code
        == 0
    )
    model, found = pvb.load(tmp_path / "m.json"), fit.with_noise()
    assert_close(model.noise, found.noise, 1e-4)
    assert_close(
        model.forecast(1).mean, found.params @ [*found.filter().filtered[-1], 1], 1e-4
    )
    assert (
        "Use it with the command fit"
        in invoke("report", tmp_path / "data.csv", *options, "--json").stderr
    )
