"""Any model in the form that the square-root recursions run.

Each new state is a sum of products of two numbers from one pool: the state, a one, the
row's `coefs`, and its `inputs`. A product of two states, such as a learned coefficient
and its regressor, makes the filter an extended Kalman filter. Only the products that
are listed cost time, so lags, seasons and coefficients need no recursion of their own.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import (
    Array,
    Places,
    covariance_root,
    side_by_side,
    writable,
)
from pyvarbridge.core.options import RECURSIONS
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.filters.kernels.roots import run_filter, run_smoother, run_trials

UNWANTED = np.empty((0, 0, 0))


class Contradiction(DataError):
    """The measurement in `row`, from 0, differs from what the model fixes exactly."""

    def __init__(self, row: int) -> None:
        super().__init__(row)
        self.row = row

    def __str__(self) -> str:
        return (
            f"Row {self.row + 1} of the observations is impossible under this model: "
            "with no noise, the model fixes a measurement exactly, and the value "
            "differs. Give a positive noise."
        )


@dataclass(frozen=True, eq=False)
class Products:
    """A row of `terms` is a new state, and the places in the pool of two factors.

    The new states count from the first that is not learned.
    `slopes` are the same with a state as the first factor, in that state's order.
    Those of state i begin at ``starts[i]``.
    """

    terms: Places
    slopes: Places
    starts: Places

    @classmethod
    def of(cls, terms: list[tuple[int, int, int]], size: int) -> "Products":
        listed = np.array(terms, np.uint32).reshape(-1, 3)
        both = np.concatenate([listed, listed[:, [0, 2, 1]]])
        both = both[np.argsort(both[:, 1], kind="stable")]
        starts = np.searchsorted(both[:, 1], np.arange(size + 1)).astype(np.uint32)
        return cls(listed, np.ascontiguousarray(both[: starts[-1]]), starts)


@lru_cache(32)
def _linear(pattern: bytes, size: int) -> Products:
    """Y[t] = A Y + d where `pattern` has A's nonzeros, and then the lags move on."""
    used, count = np.frombuffer(pattern, bool), len(pattern) // size
    terms = [(r, size, size + 1 + len(used) + r) for r in range(count)]
    terms += [(n // size, n % size, size + 1 + n) for n in used.nonzero()[0].tolist()]
    return Products.of(terms + [(r, r - count, size) for r in range(count, size)], size)


@dataclass(frozen=True, eq=False)
class RootModel:
    """Each array has a first axis of length 1 if constant, and otherwise of the rows.

    `shocks` and `noise` are roots of covariances, and the first may cover only the
    first states, as may `design`. Learned coefficients stand ahead of the states that
    the products and shocks make, and take random steps with the deviations `drift`.
    """

    products: Products
    coefs: Array
    inputs: Array
    shocks: Array
    design: Array
    noise: Array
    singular: bool
    drift: Array

    @classmethod
    def of(cls, spec: FilterSpec) -> "RootModel":
        rows, lags, size, _ = spec.coefs.shape  # A diffuse start may leave no rows.
        coefs = writable(side_by_side(spec.coefs).reshape(rows, lags * size * size))
        return cls(
            _linear(coefs.any(axis=0).tobytes(), spec.prior_mean.size),
            coefs,
            writable(spec.intercept),
            covariance_roots(spec.state_cov)[0],
            writable(spec.design),
            *covariance_roots(spec.noise),
            np.empty(0),
        )

    def filter(
        self,
        observed: Array,
        mean: Array,
        root: Array,
        outputs: list[Array],
        recursion: str = "exact",
    ) -> tuple[Array, Array, float]:
        """Return the last state's mean and root, and the log-likelihood.

        `outputs` are filled with the predicted means and covariances, which begin
        after the learned states, with the filtered ones, and with the filtered roots.
        A covariance with one column takes only the variances.
        """
        pool, root, loglik = self._pool(mean), np.array(root, order="C"), 0.0
        values, terms = writable(observed), vars(self.products).values()
        matrices = self.coefs, self.inputs, self.shocks, self.design, self.noise
        options = self.singular, self.drift, RECURSIONS.index(recursion)
        for run, part in run_filter.in_slices(len(values), self._steps):
            model = _during(part, *matrices)
            written = [x[part] for x in outputs]
            density, contradiction = run(
                values[part], *terms, *model, *options, pool, root, *written, UNWANTED
            )
            if contradiction >= 0:
                raise Contradiction(part.start + contradiction)
            loglik += float(density)
        return pool[: len(mean)], root, loglik

    def loglik(
        self, observed: Array, mean: Array, root: Array, kept: bool = False
    ) -> tuple[float, Array]:
        """The one trial of its own roots. It is minus infinity for impossible data."""
        own = self.shocks[None], self.noise[None]
        logliks, news = self.trials(observed, mean, root, *own, kept)
        return float(logliks[0]), news[0]

    def trials(
        self,
        observed: Array,
        mean: Array,
        root: Array,
        shocks: Array,
        noise: Array,
        kept: bool = False,
    ) -> tuple[Array, Array]:
        """The log-likelihood under other roots, which have a first axis of trials.

        If `kept`, also each value's standardised error and its deviation's log.
        """
        count, values, pieces = len(shocks), writable(observed), []
        logliks, terms = np.zeros(count), vars(self.products).values()
        states = [x[None].repeat(count, axis=0) for x in (self._pool(mean), root)]
        for _, part in run_trials.in_slices(len(values), count * self._steps):
            A, d, P = _during(part, self.coefs, self.inputs, self.design)
            Qr, Rr = (
                x[:, part].copy() if x.shape[1] > 1 else x for x in (shocks, noise)
            )
            X, model = values[part], (*terms, A, d, Qr, P, Rr, self.singular)
            pieces.append(np.zeros((count, len(X) * kept, X.shape[1], 2)))
            run_trials(X, *model, *states, logliks, pieces[-1])
        return logliks, pieces[0] if len(pieces) == 1 else np.hstack(pieces)

    def go_back(self, predicted: Array, *moments: Array) -> None:
        """Change the `moments` of `run_smoother` in place."""
        (rows, size), terms = predicted.shape, self.products
        pool = self._pool(np.zeros(size))
        for run, part in run_smoother.in_slices(rows, 3 * size**3 + 50):
            # It includes the row to go back from.
            back = slice(rows - part.stop, rows - part.start + 1)
            run(
                terms.slopes,
                terms.starts,
                *_during(back, self.coefs, self.inputs, self.shocks),
                pool,
                *(x[back] for x in (predicted, *moments)),
            )

    def _pool(self, mean: Array) -> Array:
        pool = np.zeros(len(mean) + 1 + self.coefs.shape[1] + self.inputs.shape[1])
        pool[: len(mean)], pool[len(mean)] = mean, 1.0
        return pool

    @cached_property
    def _steps(self) -> int:
        """Passes of an innermost loop in a row."""
        size, measured = len(self.products.starts) - 1, self.design.shape[1]
        rotated = 2 + measured + np.count_nonzero(self.drift) // 3
        moving = (size - len(self.drift)) ** 2 * self.shocks.shape[1]
        return (size + measured) ** 2 * rotated + moving + 30


def _during(rows: slice, *arrays: Array) -> list[Array]:
    """Those rows of the arrays that change, and the constant ones as they are."""
    return [x[rows] if len(x) > 1 else x for x in arrays]


def covariance_roots(covariances: Array) -> tuple[Array, bool]:
    """Return the root of each matrix, and whether any is singular."""
    variances = covariances.diagonal(axis1=1, axis2=2)
    if np.count_nonzero(covariances) == np.count_nonzero(variances):
        return np.sqrt(np.abs(covariances, order="C")), not variances.all()
    # A matrix that changes often repeats itself, and is then factored once.
    changes = np.append(True, (covariances[1:] != covariances[:-1]).any(axis=(1, 2)))
    found = [covariance_root(matrix) for matrix in covariances[changes]]
    roots = np.array([root for root, _ in found])[np.cumsum(changes) - 1]
    return roots, any(flag for _, flag in found)
