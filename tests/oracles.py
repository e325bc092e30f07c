"""Filters with no recursion in them, or written straight from the paper."""

import decimal

import numpy as np
from scipy import linalg, stats


def dense_filter(coefs, intercept, sigma, design, noise, mean0, cov0, observed):
    """Condition the joint Gaussian of all states and measurements, row by row.

    Every argument has its full shape, with time first. The stacked path solves
    L Y = shocks, with the p starting rows in front.
    """
    rows, lags, k, _ = coefs.shape
    system = np.eye((lags + rows) * k)

    def block(t):
        return slice((lags + t) * k, (lags + t + 1) * k)

    for t in range(rows):
        for lag in range(lags):
            system[block(t), block(t - lag - 1)] = -coefs[t, lag]
    inverse = np.linalg.inv(system)
    mean = inverse @ np.concatenate([mean0.ravel(), intercept.ravel()])
    cov = (
        inverse
        @ linalg.block_diag(*[cov0] * lags, *np.broadcast_to(sigma, (rows, k, k)))
        @ inverse.T
    )
    measure = linalg.block_diag(np.zeros((0, lags * k)), *design)
    noises = np.broadcast_to(noise, (rows, *np.shape(noise)[-2:]))
    spread = measure @ cov @ measure.T + linalg.block_diag(*noises)
    values, seen = observed.ravel(), ~np.isnan(observed.ravel())
    when = np.repeat(np.arange(rows), observed.shape[1])

    def given(t, last):
        used = seen & (when <= last)
        cross = cov[block(t)] @ measure[used].T
        gain = np.linalg.solve(spread[np.ix_(used, used)], cross.T).T
        return (
            mean[block(t)] + gain @ (values - measure @ mean)[used],
            cov[block(t), block(t)] - gain @ cross.T,
        )

    found = {}
    lasts = {"predicted": np.arange(rows) - 1, "filtered": np.arange(rows)}
    for name, last in (lasts | {"smoothed": [rows] * rows}).items():
        moments = [given(t, last[t]) for t in range(rows)]
        found[name] = np.array([one[0] for one in moments])
        found[f"{name}_cov"] = np.array([one[1] for one in moments])
    found["loglik"] = stats.multivariate_normal.logpdf(
        values[seen], (measure @ mean)[seen], spread[np.ix_(seen, seen)]
    )
    return found


def algorithm_2(
    coefs, intercept, sigma, design, noise, mean0, cov0, observed, misprint
):
    """Algorithm 2 of Musyoki (2023), with or without the extra A1 of its step 4."""
    means, covs = list(mean0), [cov0] * len(mean0)
    for A, d, P, x in zip(coefs, intercept, design, observed):
        a = d + sum(Ai @ means[-1 - i] for i, Ai in enumerate(A))
        S = sigma + sum(Ai @ covs[-1 - i] @ Ai.T for i, Ai in enumerate(A))
        seen = ~np.isnan(x)
        P, R = P[seen], noise[np.ix_(seen, seen)]
        K = S @ P.T @ np.linalg.inv(P @ S @ P.T + R)
        means.append((A[0] @ a if misprint else a) + K @ (x[seen] - P @ a))
        covs.append(S - K @ P @ S)
    lags = len(mean0)
    return {"filtered": np.array(means[lags:]), "filtered_cov": np.array(covs[lags:])}


def levels_var(coefs, diff):
    """The coefficients of (1 - L)^d A(L), which is the same VAR in levels."""
    polynomial = np.concatenate([np.eye(coefs.shape[1])[None], -coefs])
    for _ in range(diff):
        polynomial = np.diff(np.pad(polynomial, ((1, 1), (0, 0), (0, 0))), axis=0)
    return -polynomial[1:]


def textbook_ekf(observed, known, lags, sigma, noise, prior_var, drift):
    """Joint estimation with dense matrices and a complex-step Jacobian."""
    k = observed.shape[1]
    size, count = k * lags, k * (k * lags + known.shape[1])

    def step(z, t):
        y = z[size:].reshape(k, -1) @ np.concatenate([z[:size], known[t]])
        return np.concatenate([y, z[: size - k], z[size:]])

    z = np.concatenate([observed[:lags][::-1].ravel(), np.zeros(count)])
    C = linalg.block_diag(*[noise] * lags, prior_var * np.eye(count))
    path, std = [], []
    for t in range(lags, len(observed)):
        C[size:, size:] += drift * np.eye(count)
        F = np.array([step(z + 1e-30j * e, t).imag * 1e30 for e in np.eye(len(z))]).T
        z, C = step(z, t), F @ C @ F.T
        C[:k, :k] += sigma
        seen = np.flatnonzero(~np.isnan(observed[t]))
        K = C[:, seen] @ np.linalg.inv((C[:k, :k] + noise)[np.ix_(seen, seen)])
        z, C = z + K @ (observed[t, seen] - z[seen]), C - K @ C[seen]
        path.append(z[size:])
        std.append(np.sqrt(np.diag(C)[size:]))
    return np.array(path), np.array(std)


def precise_smoother(G, W, F, V, C0, observed, digits=60):
    """The covariance-form filter and smoother of a scalar measurement, in decimals."""
    with decimal.localcontext(prec=digits):
        exact = np.vectorize(lambda x: decimal.Decimal(float(x)), otypes=[object])
        G, W, F, V, C = map(exact, (G, W, F, V, C0))
        m, ahead, after = exact(np.zeros(len(G))), [], []
        for y in exact(observed):
            a, R = G @ m, G @ C @ G.T + W
            K = R @ F / (F @ R @ F + V)
            m, C = a + K * (y - F @ a), R - np.outer(K, F @ R)
            ahead.append((a, R))
            after.append((m, C))
        smoothed = [after[-1]]
        for (m, C), (a, R) in zip(after[-2::-1], ahead[::-1]):
            table = np.hstack([R, G @ C])  # Gauss-Jordan leaves the gain's transpose.
            for i in range(len(G)):
                row = table[i] / table[i, i]
                table -= np.outer(table[:, i], row)
                table[i] = row
            J = table[:, len(G) :].T
            s, S = smoothed[0]
            smoothed.insert(0, (m + J @ (s - a), C + J @ (S - R) @ J.T))
    return [np.array(part, dtype=float) for x in (after, smoothed) for part in zip(*x)]


def grid_filter(step, state_var, obs_var, prior_var, observed):
    """Bayes' rule on a fine grid of states. Return the means and the log-likelihood."""
    x = np.linspace(-6, 6, 601)
    moves = stats.norm.pdf(x[:, None], step(x), np.sqrt(state_var)) * (x[1] - x[0])
    belief = stats.norm.pdf(x, 0, np.sqrt(prior_var)) * (x[1] - x[0])
    means, loglik = [], 0
    for y in observed:
        belief = moves @ belief * np.exp(-((y - x) ** 2) / (2 * obs_var))
        loglik += np.log(belief.sum() / np.sqrt(2 * np.pi * obs_var))
        belief /= belief.sum()
        means.append(x @ belief)
    return np.array(means), loglik


def dense_diffuse(G, W, F, V, C0, flat, observed):
    """Smoothed moments, by generalised least squares on the first state's flat part.

    F has time first. Also return the diffuse log-likelihood.
    """
    rows, k = len(observed), len(G)
    reach = np.linalg.inv(np.eye(rows * k) - np.kron(np.eye(rows, k=-1), G))
    cov = reach @ linalg.block_diag(G @ C0 @ G.T + W, *[W] * (rows - 1)) @ reach.T
    seen = ~np.isnan(observed.ravel())
    measure, y, free = (
        linalg.block_diag(*F)[seen],
        observed.ravel()[seen],
        reach[:, :k][:, flat],
    )
    spread = measure @ cov @ measure.T + np.kron(np.eye(rows), V)[np.ix_(seen, seen)]
    root = np.linalg.cholesky(spread)
    X, y, cross = (
        linalg.solve_triangular(root, x, lower=True)
        for x in (measure @ free, y, measure @ cov)
    )
    upper, first = np.linalg.qr(X, mode="r"), np.linalg.lstsq(X, y, rcond=None)[0]
    left = y - X @ first
    unexplained = linalg.solve_triangular(upper, (free - cross.T @ X).T, trans="T")
    cov = cov - cross.T @ cross + unexplained.T @ unexplained
    blocks = [cov[t * k : (t + 1) * k, t * k : (t + 1) * k] for t in range(rows)]
    dets = np.log(np.diag(root)).sum() + np.log(np.abs(np.diag(upper))).sum()
    loglik = -dets - (len(y) * np.log(2 * np.pi) + left @ left) / 2
    return (free @ first + cross.T @ left).reshape(rows, k), np.array(blocks), loglik
