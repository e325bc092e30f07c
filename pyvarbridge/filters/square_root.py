"""Any model in the form that the square-root recursions run.

Each new state is a sum of products of two numbers from one pool: the state, a one, the
row's `coefs`, and its `inputs`. A product of two states, such as a learned coefficient
and its regressor, makes the filter an extended Kalman filter. Only the products that
are listed cost time, so lags, seasons and coefficients need no recursion of their own.

The root of a covariance C is a matrix U with U'U = C.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, covariance_root, side_by_side, writable
from pyvarbridge.core.options import RECURSIONS, Recursion
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.filters.kernels.roots import (
    UNWANTED,
    FilterDetails,
    FilterOutputs,
    FilterState,
    Measurement,
    Products,
    SmootherArrays,
    Transition,
    run_filter,
    run_smoother,
    run_trials,
)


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
class RootModel:
    """A model for the square-root filter.

    `coefs`, `inputs`, `shocks`, `design` and `noise` have a first axis of length 1 if
    they are constant, and otherwise an entry for each row. `shocks` and `noise` are
    roots of covariances, and `singular` says that the noise's may be singular.
    `shocks` and `design` may cover only the first states.

    Learned coefficients stand ahead of the states that the products and shocks make.
    They take random steps, whose standard deviations are `drift`.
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
        """Write a linear model in this form. Its state is the stacked lags."""
        rows, lags, size, _ = spec.coefs.shape  # A diffuse start may leave no rows.
        coefs = writable(side_by_side(spec.coefs).reshape(rows, lags * size * size))
        nonzero = coefs.any(axis=0)
        shocks, _ = covariance_roots(spec.state_cov)
        noise, singular = covariance_roots(spec.noise)
        return cls(
            products=_linear_products(nonzero.tobytes(), spec.prior_mean.size),
            coefs=coefs,
            inputs=writable(spec.intercept),
            shocks=shocks,
            design=writable(spec.design),
            noise=noise,
            singular=singular,
            drift=np.empty(0),
        )

    def filter(
        self,
        observed: Array,
        mean: Array,
        root: Array,
        outputs: FilterOutputs,
        recursion: Recursion = "exact",
        roots: Array = UNWANTED,
    ) -> tuple[Array, Array, float]:
        """Filter on from the state with this `mean` and `root`, and fill `outputs`.

        Return the last state's mean and root, and the log-likelihood. If `roots` has
        rows, it is filled with the roots of the filtered covariances.
        """
        values = writable(observed)
        state = FilterState(self._pool(mean), np.array(root, order="C"))
        loglik = 0.0
        for run, rows in run_filter.in_slices(len(values), self._steps_per_row):
            density, contradiction = run(
                values[rows],
                self.products,
                self._transition(rows, self.shocks),
                self._measurement(rows, self.noise),
                RECURSIONS.index(recursion),
                state,
                FilterOutputs._make([output[rows] for output in outputs]),
                FilterDetails(roots[rows], UNWANTED),
            )
            if contradiction >= 0:
                raise Contradiction(rows.start + contradiction)
            loglik += float(density)
        return state.pool[: len(mean)], state.root, loglik

    def loglik(
        self, observed: Array, mean: Array, root: Array, keep_innovations: bool = False
    ) -> tuple[float, Array]:
        """Return what `trials` does, for the model's own shocks and noise."""
        logliks, innovations = self.trials(
            observed, mean, root, self.shocks[None], self.noise[None], keep_innovations
        )
        return float(logliks[0]), innovations[0]

    def trials(
        self,
        observed: Array,
        mean: Array,
        root: Array,
        shocks: Array,
        noise: Array,
        keep_innovations: bool = False,
    ) -> tuple[Array, Array]:
        """Filter under other `shocks` and `noise`, which have a first axis of trials.

        Return each trial's log-likelihood, which is minus infinity if the data are
        impossible, and its innovations as in `FilterDetails`. Those have no rows
        unless they are kept.
        """
        count = len(shocks)
        values = writable(observed)
        states = FilterState(
            self._pool(mean)[None].repeat(count, axis=0),
            root[None].repeat(count, axis=0),
        )
        logliks = np.zeros(count)
        pieces = []
        for _, rows in run_trials.in_slices(len(values), count * self._steps_per_row):
            kept_rows = rows.stop - rows.start if keep_innovations else 0
            innovations = np.zeros((count, kept_rows, values.shape[1], 2))
            # A search makes many calls, so even a small one runs compiled.
            run_trials(
                values[rows],
                self.products,
                self._transition(rows, shocks),
                self._measurement(rows, noise),
                states,
                logliks,
                innovations,
            )
            pieces.append(innovations)
        return logliks, pieces[0] if len(pieces) == 1 else np.hstack(pieces)

    def smooth(self, predicted: Array, arrays: SmootherArrays) -> None:
        """Smooth `arrays` in place, given the filter's `predicted` means."""
        rows, size = predicted.shape
        pool = self._pool(np.zeros(size))
        for run, part in run_smoother.in_slices(rows, 3 * size**3 + 50):
            # The slices run from the end, and each includes the row to go back from.
            back = slice(rows - part.stop, rows - part.start + 1)
            run(
                self.products,
                self._transition(back, self.shocks),
                pool,
                predicted[back],
                SmootherArrays._make([array[back] for array in arrays]),
            )

    def _transition(self, rows: slice, shocks: Array) -> Transition:
        """Return the state equation over those rows, with these `shocks`."""
        coefs = self.coefs[rows] if len(self.coefs) > 1 else self.coefs
        inputs = self.inputs[rows] if len(self.inputs) > 1 else self.inputs
        return Transition(coefs, inputs, _matrices_in(rows, shocks), self.drift)

    def _measurement(self, rows: slice, noise: Array) -> Measurement:
        """Return the measurement equation over those rows, with this `noise`."""
        design = _matrices_in(rows, self.design)
        return Measurement(design, _matrices_in(rows, noise), self.singular)

    def _pool(self, mean: Array) -> Array:
        """Return the mean and a one, with room for a row of `coefs` and `inputs`."""
        pool = np.zeros(len(mean) + 1 + self.coefs.shape[1] + self.inputs.shape[1])
        pool[: len(mean)] = mean
        pool[len(mean)] = 1.0
        return pool

    @cached_property
    def _steps_per_row(self) -> int:
        """About how many passes of an innermost loop the filter makes in a row."""
        size = len(self.products.starts) - 1
        measured = self.design.shape[1]
        rotated = 2 + measured + np.count_nonzero(self.drift) // 3
        moving = (size - len(self.drift)) ** 2 * self.shocks.shape[1]
        return (size + measured) ** 2 * rotated + moving + 30


@lru_cache(32)
def _linear_products(pattern: bytes, size: int) -> Products:
    """Return the products of Y[t] = A Y + d, where Y has `size` stacked lags.

    `pattern` marks the entries of A that are not zero.
    """
    nonzero = np.frombuffer(pattern, bool)
    series = len(nonzero) // size
    # The places in the pool of the one, and of the first entries of A and of d.
    one = size
    first_coef = one + 1
    first_input = first_coef + len(nonzero)
    intercepts = [(row, one, first_input + row) for row in range(series)]
    lag_terms = [
        (entry // size, entry % size, first_coef + entry)
        for entry in nonzero.nonzero()[0].tolist()
    ]
    copies = [(row, row - series, one) for row in range(series, size)]
    return Products.of(intercepts + lag_terms + copies, size)


def _matrices_in(rows: slice, matrices: Array) -> Array:
    """Return those rows of matrices that change, which may have trials first."""
    if matrices.shape[-3] > 1:
        return writable(matrices[..., rows, :, :])
    return matrices


def covariance_roots(covariances: Array) -> tuple[Array, bool]:
    """Return the root of each matrix, and whether any is singular."""
    variances = covariances.diagonal(axis1=1, axis2=2)
    if np.count_nonzero(covariances) == np.count_nonzero(variances):
        return np.sqrt(np.abs(covariances, order="C")), not variances.all()
    # A matrix that changes often repeats itself, and is then factored once.
    changes = np.append(True, (covariances[1:] != covariances[:-1]).any(axis=(1, 2)))
    factored = [covariance_root(matrix) for matrix in covariances[changes]]
    distinct = np.array([root for root, _ in factored])
    singular = any(flag for _, flag in factored)
    return distinct[np.cumsum(changes) - 1], singular
