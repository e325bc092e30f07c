"""Compiled recursions of the smooth-transition model.

    x[t] = f(x[t-1]) + w,  f(x) = psi1 x (1 - G(x)) + psi2 x G(x),  y[t] = H x[t] + v

`theta` is (psi1, psi2, gamma, c, var w, var v, H, prior mean, prior variance).
"""

import math

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.jit import Kernel

UKF, QUADRATURE, EKF, PUBLISHED_PLUS, PUBLISHED_MINUS = range(5)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)


@Kernel
def _weight(x: float, gamma: float, c: float, logistic: bool) -> tuple[float, float]:
    """Return G and its derivative."""
    if logistic:
        G = 0.5 + 0.5 * math.tanh(gamma * (x - c) / 2)
        return G, gamma * G * (1 - G)
    rest = math.exp(-gamma * (x - c) ** 2)
    return 1 - rest, 2 * gamma * (x - c) * rest


@Kernel
def _map(x: float, theta: Array, logistic: bool) -> tuple[float, float]:
    """Return f and its derivative."""
    G, slope = _weight(x, theta[2], theta[3], logistic)
    psi = theta[0] + (theta[1] - theta[0]) * G
    return psi * x, psi + (theta[1] - theta[0]) * slope * x


@Kernel
def _mixture_update(
    y: float, m: float, C: float, theta: Array, logistic: bool
) -> tuple[float, float, float]:
    """Update exactly from each Gauss-Hermite node of the last state, and mix."""
    W, V, H = theta[4], theta[5], theta[6]
    F = H * H * W + V
    total = first = second = 0.0
    nearest = math.inf
    for node in range(len(_NODES)):
        a = _map(m + math.sqrt(C) * _NODES[node], theta, logistic)[0]
        distance = (y - H * a) ** 2 / (2 * F)
        if distance < nearest:  # Weights are relative to the best, or would underflow.
            shrink, nearest = math.exp(distance - nearest), distance
            total, first, second = total * shrink, first * shrink, second * shrink
        weight = _WEIGHTS[node] * math.exp(nearest - distance)
        moved = a + H * W * (y - H * a) / F - m
        total, first = total + weight, first + weight * moved
        second += weight * moved * moved
    spread = max(0.0, second / total - (first / total) ** 2)
    density = math.log(total / (2 * math.pi * math.sqrt(F))) - nearest
    return m + first / total, spread + W * V / F, density


@Kernel
def run_star(y: Array, theta: Array, logistic: bool, method: int, out: Array) -> float:
    """Fill `out` (4, rows) with the predicted and filtered means and variances."""
    psi1, psi2, gamma, c = theta[0], theta[1], theta[2], theta[3]
    W, V, H, m, C = theta[4], theta[5], theta[6], theta[7], theta[8]
    loglik = 0.0
    for t in range(len(y)):
        a, slope = _map(m, theta, logistic)
        if method in (
            UKF,
            QUADRATURE,
        ):  # Three points that match a normal's first four moments.
            low = _map(m - math.sqrt(3 * C), theta, logistic)[0] - a
            high = _map(m + math.sqrt(3 * C), theta, logistic)[0] - a
            shift = (low + high) / 6
            a, S = a + shift, (low * low + high * high) / 6 - shift * shift + W
        elif method == EKF:
            S = slope * slope * C + W
        else:  # Equations 13 and 31 of Tasi'u et al., as printed.
            part = (psi1 - psi2) * math.exp(-gamma * (m - c) ** 2)
            root = math.sqrt((2 * psi2 + (gamma * c * c + 2) * part) / (gamma * part))
            a = psi1 * (-c + (root if method == PUBLISHED_PLUS else -root)) / 2
            S = psi1 * psi1 * C + W
        # After a gap or the prior, the last state is too vague for a few nodes.
        if method == QUADRATURE and t > 0 and not math.isnan(y[t - 1] + y[t]):
            m, C, density = _mixture_update(y[t], m, C, theta, logistic)
            loglik += density
        elif math.isnan(y[t]):
            m, C = a, S
        else:
            error, F = y[t] - H * a, H * H * S + V
            m, C = a + H * S * error / F, S * V / F
            loglik -= (math.log(2 * math.pi * F) + error * error / F) / 2
        out[0, t], out[1, t], out[2, t], out[3, t] = a, S, m, C
    return loglik


@Kernel
def run_star_process(theta: Array, logistic: bool, x: float, path: Array) -> None:
    """Turn the shocks in `path` into the states that follow x."""
    for t in range(len(path)):
        x = path[t] = _map(x, theta, logistic)[0] + path[t]
