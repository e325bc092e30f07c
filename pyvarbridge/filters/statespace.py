"""Filter, smooth and sample a model of one lag, from a proper or a diffuse prior.

`diffuse` is 1 for the states with a flat prior, and is None if there are none. The rows
with an infinite variance run in diffuse.py, and the rest on the compiled kernels.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, covariance_root, triangle, writable
from pyvarbridge.core.records import FilterPath, FilterSpec, SmoothedPath
from pyvarbridge.filters.diffuse import (
    DiffusePhase,
    DiffuseState,
    condition,
    filter_diffuse,
)
from pyvarbridge.filters.kernels.paths import run_backward_draws
from pyvarbridge.filters.kernels.roots import UNWANTED, SmootherArrays
from pyvarbridge.filters.linear import (
    check_output_size,
    filter_with_roots,
    measure,
    prior_state,
)
from pyvarbridge.filters.plain_var import PlainVAR
from pyvarbridge.filters.square_root import Contradiction, RootModel

PathType = TypeVar("PathType", bound=FilterPath)


class Undetermined(DataError):
    """The data leave the `states` with an infinite variance."""

    def __init__(self, states: list[int]) -> None:
        super().__init__(states)
        self.states = states


@dataclass(frozen=True, eq=False)
class BackwardSampler:
    """The distribution of each state x[t], given x[t+1] and the data.

    Its mean is ``filtered[t] + (x[t+1] - predicted[t+1]) @ gains[t]``, and its
    covariance has the root ``roots[t]``. The last row's is the filtered distribution.
    """

    predicted: Array
    filtered: Array
    gains: Array
    roots: Array

    def draw(self, normals: Array) -> Array:
        """Turn standard normal (runs, rows, k) into draws of the states, in place."""
        run_backward_draws(
            writable(self.predicted),
            writable(self.filtered),
            writable(self.gains),
            writable(self.roots),
            normals,
        )
        return normals


def filter_states(
    spec: FilterSpec, observed: Array, diffuse: Array | None
) -> FilterPath:
    """Return the moments of each state given the rows up to it."""
    model = _as_plain_var(spec, observed)
    if model is not None:
        head, rest = _run_plain_var(model.filter, model.lags, spec, observed, diffuse)
        if rest is not None:
            return rest if head is None else _join_paths(head, rest, head.loglik)
    return _filter_roots(spec, observed, diffuse)[0]


def smooth(spec: FilterSpec, observed: Array, diffuse: Array | None) -> SmoothedPath:
    """Return the filter's path, and the moments of each state given every row."""
    model = _as_plain_var(spec, observed)
    if model is None:
        return _smooth_roots(spec, observed, diffuse)
    head, rest = _run_plain_var(model.smooth, model.lags, spec, observed, diffuse)
    if rest is None:
        return _smooth_roots(spec, observed, diffuse)
    if head is None:
        return rest
    lead = len(head.filtered)
    smoothed_head = _smooth_roots(spec, observed[: lead + 1], diffuse, rest)
    return _join_paths(smoothed_head, rest, head.loglik, overlap=1)


def state_loglik(spec: FilterSpec, observed: Array, diffuse: Array | None) -> float:
    """Return the log-likelihood: minus infinity for data that the model rules out."""
    diffuse_loglik = 0.0
    prior_root = None
    if diffuse is not None:
        try:
            phase = _resolve_diffuse(spec, diffuse, observed)
        except Contradiction:
            return -np.inf
        spec = _spec_after(spec, phase)
        observed = observed[len(phase.filtered) :]
        diffuse_loglik = phase.loglik
        prior_root = phase.filtered[-1].root
    mean, root = prior_state(spec, prior_root)
    return diffuse_loglik + RootModel.of(spec).loglik(observed, mean, root)[0]


def forecast_states(
    spec: FilterSpec, observed: Array, steps: int, diffuse: Array | None
) -> tuple[Array, Array]:
    """Return the state's mean and covariance for `steps` rows after `observed`."""
    missing = np.full((steps, observed.shape[1]), np.nan)
    path = filter_states(spec, np.vstack([observed, missing]), diffuse)
    return path.predicted[-steps:], path.predicted_cov[-steps:]


def backward_sampler(
    spec: FilterSpec, observed: Array, diffuse: Array | None
) -> BackwardSampler:
    """Filter, and return what is needed to draw the states from the last row back."""
    roots, gains, conditional_roots = np.zeros(
        (3, len(observed), *spec.prior_cov.shape)
    )
    path, diffuse_states = _filter_roots(spec, observed, diffuse, roots)
    arrays = SmootherArrays(path.filtered, roots, gains, conditional_roots)
    _smooth_from(len(diffuse_states), spec, path.predicted, arrays)
    for row, state in enumerate(diffuse_states):
        gains[row], conditional_roots[row] = _diffuse_smoother_step(spec, row, state)
    conditional_roots[-1] = roots[-1]
    return BackwardSampler(path.predicted, path.filtered, gains, conditional_roots)


def prepend_prior_row(spec: FilterSpec, observed: Array) -> tuple[FilterSpec, Array]:
    """Put an empty row in front of the model and the data. Its state is the prior's."""
    size = len(spec.prior_cov)

    def prepend(first: Array, values: Array) -> Array:
        each_row = np.broadcast_to(values, (len(observed), *values.shape[1:]))
        return np.concatenate([first[None], each_row])

    def repeat_first(values: Array) -> Array:
        return prepend(values[0], values) if len(values) > 1 else values

    longer = replace(
        spec,
        coefs=prepend(np.eye(size)[None], spec.coefs),
        intercept=prepend(np.zeros(size), spec.intercept),
        state_cov=prepend(np.zeros((size, size)), spec.state_cov),
        design=repeat_first(spec.design),
        noise=repeat_first(spec.noise),
    )
    return longer, np.vstack([observed[:1] * np.nan, observed])


def _as_plain_var(spec: FilterSpec, observed: Array) -> PlainVAR | None:
    """Return the model for the quick recursions, or None if they do not apply."""
    model = PlainVAR.of(spec)
    if model is None or len(spec.intercept) > 1:
        return None
    check_output_size(spec, observed)
    return model


def _run_plain_var(
    run: Callable[[Array, Array, Array], PathType | None],
    lags: int,
    spec: FilterSpec,
    observed: Array,
    diffuse: Array | None,
) -> tuple[FilterPath | None, PathType | None]:
    """Run the filter or the smoother of a `PlainVAR` on as many rows as it can take.

    It cannot start from a wide prior, so square roots then filter the first rows.
    Return their path, or None if they are not needed, and the path that `run` gives
    for the other rows, or None if it cannot take those either.
    """
    if diffuse is None:
        whole = run(observed, spec.prior_mean[0], spec.prior_cov)
        if whole is not None:
            return None, whole
    lead = 2 * lags + 4
    try:
        head, _ = _filter_roots(spec, observed[:lead], diffuse)
    except Undetermined:
        return None, None
    if len(observed) <= lead:
        return None, None
    return head, run(observed[lead:], head.filtered[-1], head.filtered_cov[-1])


def _join_paths(
    head: PathType, rest: PathType, head_loglik: float, overlap: int = 0
) -> PathType:
    """Continue `head` by `rest`, which also has the last `overlap` rows of it."""
    lead = len(head.filtered) - overlap
    joined = {
        name: np.concatenate([getattr(head, name)[:lead], values])
        for name, values in vars(rest).items()
        if isinstance(values, np.ndarray)
    }
    return replace(head, **joined, loglik=head_loglik + rest.loglik)


def _filter_roots(
    spec: FilterSpec, observed: Array, diffuse: Array | None, roots: Array = UNWANTED
) -> tuple[FilterPath, list[DiffuseState]]:
    """Return the path, and the filtered states that still have an infinite variance.

    If `roots` has rows, it takes the filtered roots of the rows after those.
    """
    if diffuse is None:
        return filter_with_roots(spec, observed, "exact", roots), []
    phase = _resolve_diffuse(spec, diffuse, observed)
    count = len(phase.filtered)
    last_root = phase.filtered[-1].root
    later = _spec_after(spec, phase)
    try:
        rest = filter_with_roots(
            later, observed[count:], "exact", roots[count:], last_root
        )
    except Contradiction as error:
        raise Contradiction(error.row + count) from None
    if len(roots):
        roots[count - 1] = last_root

    def means(states: list[DiffuseState], others: Array) -> Array:
        return np.vstack([[state.mean for state in states], others])

    def covariances(states: list[DiffuseState], others: Array) -> Array:
        return np.concatenate([[state.root.T @ state.root for state in states], others])

    infinite = np.zeros((count, 2, len(diffuse), len(diffuse)))
    for row, (before, after) in enumerate(zip(phase.predicted, phase.filtered)):
        infinite[row, 0, : len(before.diffuse)] = before.diffuse
        infinite[row, 1, : len(after.diffuse)] = after.diffuse
    predicted = means(phase.predicted, rest.predicted)
    path = FilterPath(
        predicted=predicted,
        predicted_cov=covariances(phase.predicted, rest.predicted_cov),
        filtered=means(phase.filtered, rest.filtered),
        filtered_cov=covariances(phase.filtered, rest.filtered_cov),
        innovations=observed - measure(spec.design, predicted),
        loglik=phase.loglik + rest.loglik,
        diffuse=infinite,
    )
    return path, phase.filtered[:-1]


def _smooth_roots(
    spec: FilterSpec,
    observed: Array,
    diffuse: Array | None,
    rest: SmoothedPath | None = None,
) -> SmoothedPath:
    """Filter and smooth in square roots.

    `rest`, if given, is a smoothed path that begins at the last of these rows.
    """
    roots = np.empty((len(observed), *spec.prior_cov.shape))
    path, diffuse_states = _filter_roots(spec, observed, diffuse, roots)
    means = path.filtered.copy()
    if rest is not None:
        means[-1] = rest.smoothed[0]
        roots[-1] = covariance_root(rest.smoothed_cov[0])[0]
    arrays = SmootherArrays(means, roots)
    _smooth_from(len(diffuse_states), spec, path.predicted, arrays)
    for row in reversed(range(len(diffuse_states))):
        gain, conditional_root = _diffuse_smoother_step(spec, row, diffuse_states[row])
        means[row] += (means[row + 1] - path.predicted[row + 1]) @ gain
        roots[row] = triangle(np.vstack([conditional_root, roots[row + 1] @ gain]))
    covariances = np.swapaxes(roots, 1, 2) @ roots
    return SmoothedPath(**vars(path), smoothed=means, smoothed_cov=covariances)


def _smooth_from(
    first: int, spec: FilterSpec, predicted: Array, arrays: SmootherArrays
) -> None:
    """Run the compiled smoother over the rows from `first` on."""
    later = SmootherArrays._make(array[first:] for array in arrays)
    RootModel.of(spec.rows(first)).smooth(predicted[first:], later)


def _diffuse_smoother_step(
    spec: FilterSpec, row: int, state: DiffuseState
) -> tuple[Array, Array]:
    """Return the gain of the next state on this one, and the root of what is left.

    The next state is a measurement of this one, with the shocks for its noise.
    """
    following = spec.rows(row + 1, row + 2)
    shock_root = covariance_root(following.state_cov[0])[0]
    update = condition(state, following.coefs[0, 0], shock_root)
    _require_finite(update.diffuse)
    return update.gain, update.root


def _resolve_diffuse(spec: FilterSpec, diffuse: Array, observed: Array) -> DiffusePhase:
    """Filter until every variance is finite. Raise if the data end before that."""
    phase = filter_diffuse(spec, diffuse, observed)
    _require_finite(phase.filtered[-1].diffuse)
    return phase


def _require_finite(diffuse: Array) -> None:
    if diffuse.any():
        raise Undetermined(np.flatnonzero(diffuse.any(axis=0)).tolist())


def _spec_after(spec: FilterSpec, phase: DiffusePhase) -> FilterSpec:
    """Return the model for the rows after the diffuse phase, from its last mean."""
    later = spec.rows(len(phase.filtered))
    return replace(later, prior_mean=phase.filtered[-1].mean[None])
