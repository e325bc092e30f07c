"""The square-root filter and smoother, and least squares by the same rotations.

A covariance C is carried as an upper-triangular U with C = U'U and changed only by
Givens rotations. It therefore stays positive semi-definite and keeps its digits
under a diffuse prior, tiny noise or none at all.

`square_root.py` describes the model. In the loops, A and d are its coefficients and
inputs, P is the design, and Qr and Rr are the roots of the state and measurement
covariances. The kernels unpack their named tuples by position.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pyvarbridge.core.matrices import Array, Places
from pyvarbridge.filters.kernels.jit import Kernel, unsigned

# The positions of the recursions in `core.options.RECURSIONS`.
EXACT, PER_LAG, AS_PUBLISHED = range(3)
#: Stands for an output of matrices that is not to be written.
UNWANTED = np.empty((0, 0, 0))
_LOG_2PI = math.log(2 * math.pi)
# With singular noise, a standard deviation that has shrunk by this factor is zero.
_VANISHED = 1e-13
# A measurement that the model fixes exactly may differ from it by this, relatively.
_AGREEMENT = 1e-9
# The square of anything smaller could underflow.
_TINY = 1e-150


class Products(NamedTuple):
    """The transition, as a list of products of two numbers in the pool.

    A row of `terms` is a new state, counted from the first that is not learned, and
    the places of its two factors. `slopes` are the rows whose first factor is a state,
    sorted by it, and so the Jacobian. Those of state i begin at ``starts[i]``.
    """

    terms: Places
    slopes: Places
    starts: Places

    @classmethod
    def of(cls, terms: list[tuple[int, int, int]], size: int) -> "Products":
        """Index the `terms` of a model that has `size` states."""
        listed = np.array(terms, np.uint32).reshape(-1, 3)
        both = np.concatenate([listed, listed[:, [0, 2, 1]]])
        both = both[np.argsort(both[:, 1], kind="stable")]
        starts = np.searchsorted(both[:, 1], np.arange(size + 1)).astype(np.uint32)
        return cls(listed, np.ascontiguousarray(both[: starts[-1]]), starts)


class Transition(NamedTuple):
    """The state equation's arrays, which `RootModel` describes."""

    coefs: Array
    inputs: Array
    shocks: Array
    drift: Array


class Measurement(NamedTuple):
    """The measurement equation, which `RootModel` describes."""

    design: Array
    noise: Array
    singular: bool


class FilterState(NamedTuple):
    """The pool, which begins with the state's mean, and the covariance's root."""

    pool: Array
    root: Array


class FilterOutputs(NamedTuple):
    """The moments that the filter fills in. An array with no rows is not written.

    The predicted moments begin after the learned states. Each array takes as many
    states as it has room for, and a covariance with one column takes only variances.
    """

    predicted: Array
    predicted_cov: Array
    filtered: Array
    filtered_cov: Array


class FilterDetails(NamedTuple):
    """Further outputs, for the smoother and for Fisher scoring, if they have rows.

    `roots` are those of the filtered covariances. `innovations` (rows, n, 2) has each
    value's error given those before it, in standard deviations, and the log of that
    deviation.
    """

    roots: Array
    innovations: Array


class SmootherArrays(NamedTuple):
    """The filtered `means` and `roots`, which the smoother turns into smoothed ones.

    If `gains` has rows, the means and roots stay as they are. The smoother then writes
    its gains, transposed, and the roots of x[t]'s covariance given x[t+1].
    """

    means: Array
    roots: Array
    gains: Array = UNWANTED
    conditional_roots: Array = UNWANTED


@Kernel
def _fold(U: Array, v: Array, first: int, stop: int) -> float:
    """Rotate entries `first` to `stop` of v into U; all of them add v v' to U'U.

    Return the product of the cosines.
    """
    cosines = 1.0
    for i in range(unsigned(first), unsigned(stop)):
        if abs(v[i]) > _TINY:
            r = math.sqrt(U[i, i] * U[i, i] + v[i] * v[i])
            c, s = U[i, i] / r, v[i] / r
            U[i, i] = r
            cosines *= c
            for j in range(i + unsigned(1), unsigned(len(v))):
                a, b = U[i, j], v[j]
                U[i, j], v[j] = c * a + s * b, c * b - s * a
    return cosines


@Kernel
def _write_variances(U: Array, first: int, stop: int, out: Array) -> None:
    """Write the variances of states `first` to `stop` into those places of `out`."""
    for j in range(unsigned(first), unsigned(stop)):
        out[j] = 0.0
    for i in range(unsigned(stop)):
        for j in range(max(i, unsigned(first)), unsigned(stop)):
            out[j] += U[i, j] * U[i, j]


@Kernel
def _copy(U: Array, V: Array, size: int) -> None:
    """Copy the first `size` rows and columns of U into V."""
    for i in range(unsigned(size)):
        for j in range(unsigned(size)):
            V[i, j] = U[i, j]


@Kernel
def _load(
    t: int, A: Array, d: Array, Qr: Array, pool: Array, S: Array, v: Array
) -> None:
    """Load row t of the arrays that have one: A and d into the pool, and Qr into S."""
    first = len(pool) - A.shape[1] - d.shape[1]
    for j in range(A.shape[1] if t < len(A) else 0):
        pool[first + j] = A[t, j]
    for j in range(d.shape[1] if t < len(d) else 0):
        pool[first + A.shape[1] + j] = d[t, j]
    if t < len(Qr):
        for i in range(len(S)):
            for j in range(len(S)):
                S[i, j] = 0.0
        for i in range(Qr.shape[1]):
            for j in range(len(v)):
                v[j] = Qr[t, i, j] if j < Qr.shape[2] else 0.0
            _fold(S, v, 0, len(S))


@Kernel
def _move_root(U: Array, slopes: Places, starts: Places, pool: Array, W: Array) -> None:
    """Write U G' into W, where G is the Jacobian of the transition."""
    for i in range(unsigned(len(W))):
        for j in range(unsigned(W.shape[1])):
            W[i, j] = 0.0
        for c in range(i, unsigned(len(W))):
            entry = U[i, c]
            if entry != 0.0:
                for e in range(starts[c], starts[c + unsigned(1)]):
                    W[i, slopes[e, 0]] += entry * pool[slopes[e, 2]]


@Kernel
def _triangularize(V: Array, first: int, S: Array, W: Array, v: Array) -> None:
    """Put the rows of W and of S into V, in its columns from `first` on.

    Rows before `first` are triangular as they are. The others are folded in from the
    last one up, so that a state that is only copied lands in an empty row.
    """
    at = unsigned(first)
    width = unsigned(W.shape[1])
    shocked = unsigned(len(S))
    for i in range(at):
        for j in range(width):
            V[i, at + j] = W[i, j]
    for i in range(width):
        for j in range(i, width):
            V[at + i, at + j] = S[i, j] if j < shocked else 0.0
    for i in range(len(W) - 1, first - 1, -1):
        for j in range(width):
            v[at + j] = W[unsigned(i), j]
        _fold(V, v, first, len(v))


@Kernel
def _observe(V: Array, size: int, column: int, gain: Array) -> float:
    """Rotate a column of V into the row `gain`, and return its standard deviation.

    Working upwards keeps the first `size` rows triangular.
    """
    last = unsigned(column)
    for j in range(last):
        gain[j] = 0.0
    total = 0.0
    r = 0.0
    for i in range(len(V) - 1, -1, -1):
        entry = V[unsigned(i), last]
        if abs(entry) > _TINY:
            total += entry * entry
            root = math.sqrt(total)
            c, s, r = r / root, entry / root, root
            for j in range(unsigned(min(i, size)), last):
                a, b = gain[j], V[unsigned(i), j]
                gain[j], V[unsigned(i), j] = c * a + s * b, c * b - s * a
    return r


@Kernel
def _store(
    m: Array, U: Array, first: int, t: int, mean: Array, cov: Array, v: Array
) -> None:
    """Write row t of the moments from state `first` on, as far as there is room."""
    at = unsigned(first)
    count = unsigned(cov.shape[1])
    for r in range(unsigned(mean.shape[1])):
        mean[t, r] = m[at + r]
    if cov.shape[2] == 1:
        _write_variances(U, first, first + cov.shape[1], v)
        for r in range(count):
            cov[t, r, 0] = v[at + r]
        return
    for r in range(count):
        for c in range(r, count):
            total = 0.0
            for i in range(at + r + unsigned(1)):
                total += U[i, at + r] * U[i, at + c]
            cov[t, r, c] = cov[t, c, r] = total


@Kernel
def run_filter(
    X: Array,
    products: Products,
    transition: Transition,
    measurement: Measurement,
    recursion: int,
    state: FilterState,
    outputs: FilterOutputs,
    details: FilterDetails,
) -> tuple[float, int]:
    """Filter the rows of X, and move `state` on in place.

    Return the log-likelihood, and the first row that contradicts the model or -1.
    The work is done in V, the joint root of the states and the measurements, and in
    their means a. The measurements are V's further columns, the first one last.
    """
    terms, slopes, starts = products
    A, d, Qr, drift = transition
    P, Rr, singular = measurement
    pool, U = state
    predicted, predicted_cov, filtered, filtered_cov = outputs
    roots, innovations = details
    size = len(U)
    learned = len(drift)
    moving = size - learned
    _, n, k = P.shape
    V = np.zeros((size + n, size + n))
    W = np.empty((size, moving))
    S = np.empty((moving, moving))
    a = np.empty(size + n)
    v = np.empty(size)
    shock = np.empty(moving)
    gain = np.empty(size + n)
    # Under singular noise: the predicted variances, the least deviation that counts for
    # each measurement, and how far one that is fixed exactly may be off.
    before = np.empty(size)
    least = np.zeros(n)
    slack = np.empty(n)
    _copy(U, V, size)
    loglik = 0.0
    for t in range(len(X)):
        # Predict the state.
        if t < max(len(A), len(d), len(Qr)):
            _load(t, A, d, Qr, pool, S, shock)
        for j in range(learned):
            if drift[j] > 0.0:
                for i in range(unsigned(j), unsigned(size)):
                    v[i] = 0.0
                v[j] = drift[j]
                _fold(V, v, j, size)
        for i in range(unsigned(size)):
            a[i] = pool[i] if i < unsigned(learned) else 0.0
        for e in range(unsigned(len(terms))):
            a[unsigned(learned) + terms[e, 0]] += pool[terms[e, 1]] * pool[terms[e, 2]]
        _move_root(V, slopes, starts, pool, W)
        _triangularize(V, learned, S, W, v)
        for i in range(size if recursion != EXACT else 0):
            for j in range(max(i, k), size):  # The lags are taken as independent.
                V[i, j] = W[i - k, j] if i >= k else 0.0
        if len(predicted):
            _store(a, V, learned, t, predicted, predicted_cov, v)
        if singular:
            _write_variances(V, learned, size, before)

        # Append a column for each value that is observed, with minus its error in a.
        tp = unsigned(min(t, len(P) - 1))
        tr = unsigned(min(t, len(Rr) - 1))
        stop = size
        for j in range(n - 1, -1, -1):
            if math.isnan(X[t, j]):
                continue
            at = unsigned(stop)
            own = unsigned(j)
            for i in range(unsigned(size)):
                V[i, at] = 0.0
            a[at] = spread = noise = 0.0
            magnitude = abs(X[t, own])
            for i in range(unsigned(n)):
                entry = V[unsigned(size + n - 1) - i, at] = Rr[tr, i, own]
                noise += entry * entry
            for c in range(unsigned(learned), unsigned(k)):
                weight = P[tp, own, c]
                if weight != 0.0:
                    a[at] += weight * a[c]
                    for i in range(c + unsigned(1)):
                        V[i, at] += weight * V[i, c]
                    if singular:
                        spread += abs(weight) * math.sqrt(before[c])
                        magnitude += abs(weight * a[c])
            a[at] -= X[t, own]
            if singular:
                spread += math.sqrt(noise)
                least[j] = _VANISHED * spread
                slack[j] = _AGREEMENT * (magnitude + spread)
            stop += 1

        # Condition on those columns, one at a time.
        for j in range(n):
            if math.isnan(X[t, j]):
                continue
            stop -= 1
            if singular:
                total = 0.0
                for i in range(unsigned(size + n)):
                    total += V[i, stop] * V[i, stop]
                if math.sqrt(total) <= least[j]:
                    if abs(a[stop]) > slack[j]:
                        return loglik, t
                    continue
            deviation = _observe(V, size, stop, gain)
            z = -a[stop] / deviation
            scale = math.log(deviation)
            loglik -= scale + (_LOG_2PI + z * z) / 2
            for c in range(unsigned(stop)):
                a[c] += gain[c] * z
            if len(innovations):
                innovations[t, j, 0] = z
                innovations[t, j, 1] = scale
        if singular:
            _write_variances(V, learned, size, v)
            for c in range(learned, size):
                if 0.0 < v[c] <= _VANISHED**2 * before[c]:
                    for i in range(c + 1):
                        V[i, c] = 0.0

        if recursion == AS_PUBLISHED:  # It applies A1 to the prediction once more.
            for r in range(k):
                a[r] -= predicted[t, r]
            for e in range(starts[k]):
                if slopes[e, 0] < k:
                    a[slopes[e, 0]] += pool[slopes[e, 2]] * predicted[t, slopes[e, 1]]
        for i in range(unsigned(size)):
            pool[i] = a[i]
        if len(filtered):
            _store(a, V, 0, t, filtered, filtered_cov, v)
        for i in range(unsigned(size if len(roots) else 0)):
            for j in range(unsigned(size)):
                roots[t, i, j] = V[i, j]
    _copy(V, U, size)
    return loglik, -1


@Kernel
def run_trials(
    X: Array,
    products: Products,
    transition: Transition,
    measurement: Measurement,
    states: FilterState,
    logliks: Array,
    innovations: Array,
) -> None:
    """Run the exact filter once for each trial, and add its result to `logliks`.

    The shocks, the noise and the last three arguments have a first axis of trials. A
    trial under which the data are impossible gets minus infinity.
    """
    A, d, Qr, drift = transition
    P, Rr, singular = measurement
    pools, roots = states
    means = np.empty((0, 0))
    covs = np.empty((0, 0, 0))
    for s in range(len(logliks)):
        # With the very types that Python passes, numba need not compile it again.
        arguments: Any = (
            X,
            products,
            (A, d, Qr[s], drift),
            (P, Rr[s], singular),
            np.intp(EXACT),
            (pools[s], roots[s]),
            (means, covs, means, covs),
            (covs, innovations[s]),
        )
        loglik, contradiction = run_filter(*arguments)
        possible = contradiction < 0 and not math.isnan(loglik)
        logliks[s] += loglik if possible else -math.inf


@Kernel
def run_smoother(
    products: Products,
    transition: Transition,
    pool: Array,
    predicted: Array,
    arrays: SmootherArrays,
) -> None:
    """Smooth a linear model in place, going back from its last row.

    The joint root V of x[t+1] and x[t] gives the gain of the one on the other, and the
    root of what is left unknown. The gain is applied to the surprise in the next mean,
    and to the rows of the next smoothed root. If the gains themselves are wanted, it
    is applied to the identity.
    """
    _, slopes, starts = products
    A, d, Qr, _ = transition
    means, roots, gains, conditional_roots = arrays
    k = means.shape[1]
    V = np.zeros((2 * k, 2 * k))
    S = np.empty((k, k))
    W = np.empty((k, 2 * k))
    v = np.empty(2 * k)
    shock = np.empty(k)
    inverse = np.empty(k)
    _load(0, A, d, Qr, pool, S, shock)
    for t in range(len(means) - 2, -1, -1):
        _load(t + 1, A, d, Qr, pool, S, shock)
        _move_root(roots[t], slopes, starts, pool, W)
        for i in range(unsigned(k)):
            for j in range(unsigned(k)):
                W[i, unsigned(k) + j] = roots[t, i, j]
        _triangularize(V, 0, S, W, v)
        _write_variances(V, 0, k, inverse)
        for j in range(k):
            if abs(V[j, j]) > _VANISHED * math.sqrt(inverse[j]):
                inverse[j] = 1 / V[j, j]
            else:  # The states before it fix this one, so its row belongs to the rest.
                for c in range(j, 2 * k):
                    v[c] = V[j, c]
                    V[j, c] = 0.0
                inverse[j] = 0.0
                _fold(V, v, j + 1, 2 * k)
        for i in range(k, -1, -1):
            for j in range(unsigned(k)):
                v[unsigned(k) + j] = 0.0
                if i == k:
                    v[j] = means[t + 1, j] - predicted[t + 1, j]
                elif len(gains):
                    v[j] = 1.0 if i == j else 0.0
                else:
                    v[j] = roots[t + 1, i, j]
            for j in range(unsigned(i % k), unsigned(k)):
                z = v[j] * inverse[j]
                for c in range(j + unsigned(1), unsigned(2 * k)):
                    v[c] -= z * V[j, c]
            if len(gains):
                for j in range(k if i < k else 0):
                    gains[t, i, j] = -v[k + j]
            elif i == k:
                for j in range(k):
                    means[t, j] -= v[k + j]
            else:
                _fold(V, v, k, 2 * k)
        out = conditional_roots if len(gains) else roots
        for i in range(unsigned(k)):
            for j in range(unsigned(k)):
                out[t, i, j] = V[unsigned(k) + i, unsigned(k) + j]


@Kernel
def run_least_squares(
    rows: Array, R: Array, count: int, errors: Array, deviation: Array
) -> None:
    """Fold `rows` of (regressors, targets) into R, the QR factor of `count` others.

    Also give each row's error of prediction from the rows before it, and that error's
    standard deviation. They mean nothing until those rows determine the coefficients.
    """
    k = errors.shape[1]
    n = len(R) - k
    for t in range(len(rows)):
        v = rows[t].copy()
        # What is left of v is the error times these cosines, 1 / sqrt(1 + leverage).
        cosines = _fold(R, v, 0, n)
        for r in range(k):
            squares = 0.0
            for i in range(n, n + r + 1):
                squares += R[i, n + r] * R[i, n + r]
            errors[t, r] = v[n + r] / cosines
            deviation[t, r] = math.sqrt(squares / max(1, count + t - n)) / abs(cosines)
        _fold(R, v, n, n + k)
