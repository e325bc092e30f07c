"""Filter, smooth and sample a model of one lag, from a proper or a diffuse prior.

`diffuse` marks the states with a flat prior, and is None if there are none. Those rows
run in diffuse.py, and the rest on the compiled kernels.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, covariance_root, triangle, writable
from pyvarbridge.core.records import FilterPath, FilterSpec, SmoothedPath
from pyvarbridge.filters.diffuse import Belief, Start, condition, diffuse_start
from pyvarbridge.filters.kernels.paths import run_backward_draws
from pyvarbridge.filters.linear import (
    check_output,
    filter_with_roots,
    measure,
    prior_state,
)
from pyvarbridge.filters.plain_var import PlainVAR
from pyvarbridge.filters.square_root import UNWANTED, Contradiction, RootModel


class Undetermined(DataError):
    """The data leave the `states` with an infinite variance."""

    def __init__(self, states: list[int]) -> None:
        super().__init__(states)
        self.states = states


@dataclass(frozen=True, eq=False)
class Backward:
    """x[t] given x[t+1] and the data: its mean moves by the surprise times `gains`.

    `spreads` are the roots of what is left, and the last is the last filtered root.
    """

    predicted: Array
    means: Array
    gains: Array
    spreads: Array

    def states(self, normals: Array) -> Array:
        """Turn standard normal (runs, rows, k) into draws of the states, in place."""
        run_backward_draws(*map(writable, vars(self).values()), normals)
        return normals


def filter_states(
    spec: FilterSpec, observed: Array, diffuse: Array | None
) -> FilterPath:
    found = _as_plain_var(spec, observed, diffuse, smoothing=False)
    return found or _forward(spec, observed, diffuse, UNWANTED)[0]


def state_loglik(spec: FilterSpec, observed: Array, diffuse: Array | None) -> float:
    """The log-likelihood alone: minus infinity for data that the model rules out."""
    total, root = 0.0, None
    if diffuse is not None:
        try:
            start = _determined(spec, diffuse, observed)
        except Contradiction:
            return -np.inf
        spec, observed = _after(spec, start), observed[len(start.filtered) :]
        total, root = start.loglik, start.filtered[-1].root
    return total + RootModel.of(spec).loglik(observed, *prior_state(spec, root))[0]


def smooth(spec: FilterSpec, observed: Array, diffuse: Array | None) -> SmoothedPath:
    found = _as_plain_var(spec, observed, diffuse, smoothing=True)
    return found or _smooth_roots(spec, observed, diffuse)


def _as_plain_var(
    spec: FilterSpec, observed: Array, diffuse: Array | None, smoothing: bool
) -> Any:
    """Or None. Square roots take the rows in which a wide prior wears off."""
    model = PlainVAR.of(spec)
    if model is None or len(spec.intercept) > 1:
        return None
    check_output(spec, observed)
    run: Any = model.smooth if smoothing else model.filter
    if diffuse is None and (found := run(observed, spec.prior_mean[0], spec.prior_cov)):
        return found
    lead = 2 * model.lags + 4
    try:
        head = _forward(spec, observed[:lead], diffuse, UNWANTED)[0]
    except Undetermined:
        return None
    rest = len(observed) > lead and run(
        observed[lead:], head.filtered[-1], head.filtered_cov[-1]
    )
    if not rest:
        return None
    total = head.loglik + rest.loglik
    if smoothing:
        head = _smooth_roots(spec, observed[: lead + 1], diffuse, rest)
    rows = {name: x for name, x in vars(rest).items() if isinstance(x, np.ndarray)}
    joined = {
        name: np.concatenate([getattr(head, name)[:lead], x])
        for name, x in rows.items()
    }
    return replace(head, **joined, loglik=total)


def _smooth_roots(
    spec: FilterSpec,
    observed: Array,
    diffuse: Array | None,
    rest: SmoothedPath | None = None,
) -> SmoothedPath:
    """`rest` is already smoothed, and begins at the last of these rows."""
    roots = np.empty((len(observed), *spec.prior_cov.shape))
    path, beliefs = _forward(spec, observed, diffuse, roots)
    means = path.filtered.copy()
    if rest is not None:
        means[-1], roots[-1] = (
            rest.smoothed[0],
            covariance_root(rest.smoothed_cov[0])[0],
        )
    _run_back(spec, path.predicted, means, roots, len(beliefs), UNWANTED, UNWANTED)
    for row in reversed(range(len(beliefs))):
        gain, spread = _step_back(spec, row, beliefs[row])
        means[row] += (means[row + 1] - path.predicted[row + 1]) @ gain
        roots[row] = triangle(np.vstack([spread, roots[row + 1] @ gain]))
    covariances = np.swapaxes(roots, 1, 2) @ roots
    return SmoothedPath(**vars(path), smoothed=means, smoothed_cov=covariances)


def backward(spec: FilterSpec, observed: Array, diffuse: Array | None) -> Backward:
    roots, gains, spreads = np.zeros((3, len(observed), *spec.prior_cov.shape))
    path, beliefs = _forward(spec, observed, diffuse, roots)
    _run_back(spec, path.predicted, path.filtered, roots, len(beliefs), gains, spreads)
    for row, belief in enumerate(beliefs):
        gains[row], spreads[row] = _step_back(spec, row, belief)
    spreads[-1] = roots[-1]
    return Backward(path.predicted, path.filtered, gains, spreads)


def from_the_prior(spec: FilterSpec, observed: Array) -> tuple[FilterSpec, Array]:
    """The same model with one more row in front, whose state is the prior's own."""
    rows, size = len(observed), len(spec.prior_cov)

    def led(values: Array, first: Array) -> Array:
        return np.concatenate(
            [first[None], np.broadcast_to(values, (rows, *values.shape[1:]))]
        )

    longer = replace(
        spec,
        coefs=led(spec.coefs, np.eye(size)[None]),
        intercept=led(spec.intercept, np.zeros(size)),
        state_cov=led(spec.state_cov, np.zeros((size, size))),
        **{
            n: led(x, x[0])
            for n in ("design", "noise")
            if len(x := getattr(spec, n)) > 1
        },
    )
    return longer, np.vstack([observed[:1] * np.nan, observed])


def forecast_states(
    spec: FilterSpec, observed: Array, steps: int, diffuse: Array | None
) -> tuple[Array, Array]:
    """Return the state's mean and covariance for `steps` rows after `observed`."""
    missing = np.full((steps, observed.shape[1]), np.nan)
    path = filter_states(spec, np.vstack([observed, missing]), diffuse)
    return path.predicted[-steps:], path.predicted_cov[-steps:]


def _determined(spec: FilterSpec, diffuse: Array, observed: Array) -> Start:
    start = diffuse_start(spec, diffuse, observed)
    _require_finite(start.filtered[-1].diffuse)
    return start


def _require_finite(diffuse: Array) -> None:
    if diffuse.any():
        raise Undetermined(np.flatnonzero(diffuse.any(axis=0)).tolist())


def _after(spec: FilterSpec, start: Start) -> FilterSpec:
    return replace(
        spec.rows(len(start.filtered)), prior_mean=start.filtered[-1].mean[None]
    )


def _forward(
    spec: FilterSpec, observed: Array, diffuse: Array | None, roots: Array
) -> tuple[FilterPath, list[Belief]]:
    """The path, and the filtered beliefs that still have an infinite variance."""
    if diffuse is None:
        return filter_with_roots(spec, observed, "exact", roots), []
    start = _determined(spec, diffuse, observed)
    count, size, last = len(start.filtered), len(diffuse), start.filtered[-1]
    try:
        rest = filter_with_roots(
            _after(spec, start), observed[count:], "exact", roots[count:], last.root
        )
    except Contradiction as error:
        raise Contradiction(error.row + count) from None
    if len(roots):
        roots[count - 1] = last.root
    moments, infinite = {}, np.zeros((count, 2, size, size))
    for side, name in enumerate(("predicted", "filtered")):
        beliefs = getattr(start, name)
        moments[name] = np.vstack([[one.mean for one in beliefs], getattr(rest, name)])
        first = [one.root.T @ one.root for one in beliefs]
        moments[f"{name}_cov"] = np.concatenate([first, getattr(rest, f"{name}_cov")])
        for row, one in enumerate(beliefs):
            infinite[row, side, : len(one.diffuse)] = one.diffuse
    errors = observed - measure(spec.design, moments["predicted"])
    total = start.loglik + rest.loglik
    path = FilterPath(**moments, innovations=errors, loglik=total, diffuse=infinite)
    return path, start.filtered[:-1]


def _run_back(
    spec: FilterSpec,
    predicted: Array,
    means: Array,
    roots: Array,
    first: int,
    gains: Array,
    spreads: Array,
) -> None:
    moments = predicted, means, roots, gains, spreads
    RootModel.of(spec.rows(first)).go_back(*(x[first:] for x in moments))


def _step_back(spec: FilterSpec, row: int, belief: Belief) -> tuple[Array, Array]:
    """The next state is a measurement of this one, with the shocks for its noise."""
    then = spec.rows(row + 1, row + 2)
    told = condition(belief, then.coefs[0, 0], covariance_root(then.state_cov[0])[0])
    _require_finite(told.diffuse)
    return told.gain, told.root
