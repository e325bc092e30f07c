"""Compiled recursions of the smooth-transition model.

    x[t] = f(x[t-1]) + w,  f(x) = psi1 x (1 - G(x)) + psi2 x G(x),  y[t] = H x[t] + v

W and V are the variances of w and v, and c is the threshold. The state has the mean m
and the variance C after a row, and a and S before it.
"""

import math
from typing import NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.kernels.jit import Kernel

UKF, QUADRATURE, EKF, PUBLISHED_PLUS, PUBLISHED_MINUS = range(5)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)


class Parameters(NamedTuple):
    """A model in which everything is known. The fields are those of `STAR`."""

    psi1: float
    psi2: float
    gamma: float
    threshold: float
    state_var: float
    obs_var: float
    design: float
    prior_mean: float
    prior_var: float
    logistic: bool


@Kernel
def _weight(x: float, gamma: float, c: float, logistic: bool) -> tuple[float, float]:
    """Return G and its derivative."""
    if logistic:
        G = 0.5 + 0.5 * math.tanh(gamma * (x - c) / 2)
        return G, gamma * G * (1 - G)
    rest = math.exp(-gamma * (x - c) ** 2)
    return 1 - rest, 2 * gamma * (x - c) * rest


@Kernel
def _transition(x: float, model: Parameters) -> tuple[float, float]:
    """Return f and its derivative."""
    G, slope = _weight(x, model.gamma, model.threshold, model.logistic)
    psi = model.psi1 + (model.psi2 - model.psi1) * G
    return psi * x, psi + (model.psi2 - model.psi1) * slope * x


@Kernel
def _mixture_update(
    y: float, m: float, C: float, model: Parameters
) -> tuple[float, float, float]:
    """Update exactly from each Gauss-Hermite node of the last state, and mix.

    Return the new state's mean and variance, and the log density of y.
    """
    W = model.state_var
    V = model.obs_var
    H = model.design
    F = H * H * W + V
    total = first = second = 0.0
    nearest = math.inf
    for node in range(len(_NODES)):
        a = _transition(m + math.sqrt(C) * _NODES[node], model)[0]
        distance = (y - H * a) ** 2 / (2 * F)
        if distance < nearest:  # Weights are relative to the best, or would underflow.
            shrink = math.exp(distance - nearest)
            nearest = distance
            total *= shrink
            first *= shrink
            second *= shrink
        weight = _WEIGHTS[node] * math.exp(nearest - distance)
        moved = a + H * W * (y - H * a) / F - m
        total += weight
        first += weight * moved
        second += weight * moved * moved
    spread = max(0.0, second / total - (first / total) ** 2)
    density = math.log(total / (2 * math.pi * math.sqrt(F))) - nearest
    return m + first / total, spread + W * V / F, density


@Kernel
def run_star(y: Array, model: Parameters, method: int, moments: Array) -> float:
    """Fill `moments` (4, rows) with a, S, m and C, and return the log-likelihood."""
    model = Parameters(*model)  # It arrives as a plain tuple.
    psi1, psi2, gamma, c, W, V, H, m, C, _ = model
    loglik = 0.0
    for t in range(len(y)):
        a, slope = _transition(m, model)
        if method in (UKF, QUADRATURE):
            # These three points match a normal's first four moments.
            low = _transition(m - math.sqrt(3 * C), model)[0] - a
            high = _transition(m + math.sqrt(3 * C), model)[0] - a
            shift = (low + high) / 6
            a += shift
            S = (low * low + high * high) / 6 - shift * shift + W
        elif method == EKF:
            S = slope * slope * C + W
        else:  # Equations 13 and 31 of Tasi'u et al., as printed.
            part = (psi1 - psi2) * math.exp(-gamma * (m - c) ** 2)
            root = math.sqrt((2 * psi2 + (gamma * c * c + 2) * part) / (gamma * part))
            a = psi1 * (-c + (root if method == PUBLISHED_PLUS else -root)) / 2
            S = psi1 * psi1 * C + W
        # After a gap or the prior, the last state is too vague for a few nodes.
        if method == QUADRATURE and t > 0 and not math.isnan(y[t - 1] + y[t]):
            m, C, density = _mixture_update(y[t], m, C, model)
            loglik += density
        elif math.isnan(y[t]):
            m = a
            C = S
        else:
            error = y[t] - H * a
            F = H * H * S + V
            m = a + H * S * error / F
            C = S * V / F
            loglik -= (math.log(2 * math.pi * F) + error * error / F) / 2
        moments[0, t] = a
        moments[1, t] = S
        moments[2, t] = m
        moments[3, t] = C
    return loglik


@Kernel
def run_star_process(model: Parameters, x: float, path: Array) -> None:
    """Turn the shocks in `path` into the states that follow x."""
    model = Parameters(*model)
    for t in range(len(path)):
        x = _transition(x, model)[0] + path[t]
        path[t] = x
