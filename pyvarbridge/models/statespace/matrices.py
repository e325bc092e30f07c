"""A linear Gaussian state-space model's matrices, and the models made from them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import MatrixLike
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import check_choice
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.calendar import match_calendar
from pyvarbridge.core.time.index import is_timed
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.result import Result, freeze
from pyvarbridge.models.statespace.combining import (
    align_rows,
    block_diagonal,
    make_unique,
    name_uniquely,
)
from pyvarbridge.models.statespace.components import Component, find_components

#: The prior's variance in dlm's builders.
DLM_PRIOR = 1e7
#: A number, a vector or a matrix, or a dict with a number for each state's name.
StateValues: TypeAlias = MatrixLike | Mapping[str, float]
#: A covariance, in which None or NaN is an unknown variance.
OpenCovariance: TypeAlias = StateValues | Sequence[float | None] | None
#: The prior's covariance. None is dlm's default.
PriorCovariance: TypeAlias = Literal["diffuse"] | StateValues | None
#: The type of the model that a function is given, which it also returns.
Model = TypeVar("Model", bound="Matrices")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Matrices(Result):
    """The fields of a `StateSpace`, whose docstring describes them."""

    transition: Array
    state_cov: Array
    design: Array
    obs_cov: Array
    prior_mean: Array
    prior_cov: Array
    names: tuple[Hashable, ...]
    # For each state, whether it has dlm's prior because none was given.
    _default_prior: np.ndarray
    # For each state, whether its prior is diffuse.
    _diffuse: np.ndarray
    # The components that it was built from. If None, they are read from the matrices.
    _declared: tuple[Component, ...] | None
    # The index of its regressors, if it has any.
    _times: pd.Index | None

    def __init__(
        self,
        *,
        transition: MatrixLike,
        state_cov: OpenCovariance,
        design: StateValues,
        obs_cov: OpenCovariance,
        prior_mean: StateValues = 0.0,
        prior_cov: PriorCovariance = None,
        names: Sequence[Hashable] | None = None,
    ) -> None:
        moves = _check_transition(transition)
        size = moves.shape[-1]
        states = matrix_input.labels("names", names, "x", size)
        loadings = _check_design(design, states)
        measurements = range(loadings.shape[-2])
        prior, diffuse = _check_prior(prior_cov, states)
        shocks = matrix_input.open_covariance("state_cov", state_cov, states)
        noise = matrix_input.open_covariance("obs_cov", obs_cov, measurements)
        [mean] = matrix_input.starting_rows("prior_mean", prior_mean, 1, states)
        vars(self).update(
            transition=moves,
            state_cov=shocks,
            design=loadings,
            obs_cov=noise,
            prior_mean=mean,
            prior_cov=prior,
            names=states,
            _default_prior=np.full(size, prior_cov is None),
            _diffuse=diffuse,
            _declared=None,
            _times=None,
        )
        freeze(*vars(self).values())

    def __add__(self, other: "Matrices") -> Self:
        """Measure the sum of two independent models, as ``+`` does in dlm."""
        if not isinstance(other, Matrices):
            return NotImplemented
        if self._series_count != other._series_count:
            raise DataError(
                "Models that add must measure as many series, not "
                f"{self._series_count} and {other._series_count}. To set them side by "
                "side, use StateSpace.stack."
            )
        design = np.concatenate(align_rows(self.design, other.design), axis=-1)
        obs_cov = np.add(*align_rows(self.obs_cov, other.obs_cov))
        return self._join(other, design, obs_cov)

    @classmethod
    def stack(cls, first: Self, *others: Self) -> Self:
        """Set independent models side by side, each with its own series.

        This matches dlm's ``%+%``, or ``dlmSum``.

        Parameters
        ----------
        first, *others
            The models, in the order of the data's columns.

        Returns
        -------
        StateSpace
            A model with all their states. A name that comes again gets a number.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> level = pvb.StateSpace.local_level()
        >>> pvb.StateSpace.stack(level, level).names
        ('level', 'level_2')
        """
        if not all(isinstance(model, cls) for model in (first, *others)):
            raise DataError("stack takes StateSpace models, one after another.")
        stacked = first
        for other in others:
            design = block_diagonal(stacked.design, other.design)
            obs_cov = block_diagonal(stacked.obs_cov, other.obs_cov)
            stacked = stacked._join(other, design, obs_cov)
        return stacked

    def replace(
        self, **changes: OpenCovariance | PriorCovariance | Sequence[Hashable]
    ) -> Self:
        """Return the model with other matrices, as ``V(model) <- ...`` does in dlm.

        Parameters
        ----------
        **changes
            New values for any of the arguments of `StateSpace`.

        Returns
        -------
        StateSpace
            A new model. Its components are recognised again from its matrices if the
            transition or the design changes, or `state_cov` beside an ARMA component.

        Raises
        ------
        DataError
            If an ARMA component has unknown coefficients or a stationary prior.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.local_level(obs_var=1, level_var=1)
        >>> model.replace(obs_cov=4).obs_cov.tolist()
        [[4.0]]
        """
        arguments: dict[str, Any] = {
            **self._matrices(),
            "prior_mean": self.prior_mean,
            "prior_cov": self.prior_cov,
            "names": self.names,
        }
        for name in changes:
            check_choice("What to replace", name, list(arguments))
        unknown = np.isnan(self.transition).any() or np.isnan(self.prior_cov).any()
        if unknown or any(component.stationary for component in self._components):
            raise DataError(
                "An ARMA part with unknown coefficients or a stationary prior ties its "
                "matrices together. Build it again with StateSpace.arma."
            )
        arguments.update(changes)
        model = type(self)(**arguments)
        if "design" not in changes:
            model = model._with(_times=self._times)
        if "prior_cov" not in changes:
            model = model._with(_default_prior=self._default_prior)
        structure = {"transition", "design"}
        if any(component.ar is not None for component in self._components):
            structure.add("state_cov")  # It holds the MA coefficients.
        if structure.isdisjoint(changes):
            model = model._with(_declared=self._components)
        return model

    def diffuse(self) -> Self:
        """Return the model with the exact diffuse start in the place of its prior.

        The start is that of Durbin and Koopman (2012, chapter 5), and does not depend
        on the data's units. dlm has none, so such a model runs only natively.

        Returns
        -------
        StateSpace
            A new model. An ARMA component starts from its stationary distribution,
            and every other state has an infinite prior variance.

        Raises
        ------
        DataError
            If an ARMA component is not stationary.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.local_level(obs_var=1, level_var=1).diffuse()
        >>> model.filter([5e6, 5e6 + 3]).filtered.round(3).tolist()
        [[5000000.0], [5000002.0]]
        """
        components = tuple(
            replace(component, stationary=component.kind == "arma")
            for component in self._components
        )
        diffuse = np.full(len(self.names), True)
        for component in components:
            diffuse[component.states] = not component.stationary
        model = self._with(
            _declared=components,
            _diffuse=diffuse,
            _default_prior=np.full(len(self.names), False),
            prior_cov=np.diag(np.where(diffuse, np.inf, 0)),
        )
        return model._with_stationary_priors()

    @cached_property
    def _components(self) -> tuple[Component, ...]:
        """The components that were declared, or else those that the matrices show."""
        if self._declared is not None:
            return self._declared
        components = find_components(
            with_time_axis(self.transition),
            with_time_axis(self.state_cov),
            with_time_axis(self.design),
        )
        for number, component in enumerate(components):
            if component.kind == "other":  # Its first state's name says more.
                name = str(self.names[component.first])
                components[number] = replace(component, name=name)
        return name_uniquely(components)

    @property
    def _series_count(self) -> int:
        return self.design.shape[-2]

    @property
    def _diffuse_marks(self) -> Array | None:
        """`_diffuse` as the engines take it: ones and zeros, or None if all zero."""
        return self._diffuse.astype(float) if self._diffuse.any() else None

    def _with(self, **changes: object) -> Self:
        """Return a copy with some of its fields changed, without any check."""
        copy = object.__new__(type(self))
        vars(copy).update({**vars(self), **changes})
        if "_declared" in changes:
            vars(copy).pop("_components", None)  # The cached value is out of date.
        freeze(*changes.values())
        return copy

    def _with_stationary_priors(self) -> Self:
        """Give each stationary component the prior that its coefficients imply."""
        prior = self.prior_cov.copy()
        for component in self._components:
            if not component.stationary:
                continue
            block = (component.states, component.states)
            moves = with_time_axis(self.transition)[0][block]
            shocks = with_time_axis(self.state_cov)[0][block]
            if np.isnan(moves + shocks).any():
                prior[block] = np.nan
            elif np.abs(np.linalg.eigvals(moves)).max() >= 1:
                raise DataError(
                    f"The component {component.name!r} is not stationary, so it has no "
                    "such prior. Change its coefficients, or give it "
                    "prior_var='diffuse'."
                )
            else:
                solution = scipy.linalg.solve_discrete_lyapunov(moves, shocks)
                prior[block] = (solution + solution.T) / 2
        return self._with(prior_cov=prior)

    def _join(self, other: "Matrices", design: Array, obs_cov: Array) -> Self:
        """Return the model that has these states and then those of `other`."""
        indexes = [times for times in (self._times, other._times) if times is not None]
        if len(indexes) == 2 and all(map(is_timed, indexes)):
            own, others = indexes
            if match_calendar(own, others)[0] != own[0]:
                raise DataError(
                    "The two models' regressors must begin at the same time."
                )
        appended = [
            replace(component, first=component.first + len(self.names))
            for component in other._components
        ]
        return self._with(
            transition=block_diagonal(self.transition, other.transition),
            state_cov=block_diagonal(self.state_cov, other.state_cov),
            design=design,
            obs_cov=obs_cov,
            prior_mean=np.append(self.prior_mean, other.prior_mean),
            prior_cov=block_diagonal(self.prior_cov, other.prior_cov),
            names=tuple(make_unique([*self.names, *other.names])),
            _default_prior=np.append(self._default_prior, other._default_prior),
            _diffuse=np.append(self._diffuse, other._diffuse),
            _declared=name_uniquely([*self._components, *appended]),
            _times=max(indexes, key=is_timed, default=None),
        )

    def _name_components(self, states: Sequence[int]) -> str:
        """Return, for a message, the names of the components that hold those states."""
        names = [
            component.name
            for component in self._components
            if any(state in component.state_numbers for state in states)
        ]
        return quoted(names)

    def _matrices(self) -> dict[str, Array]:
        """Return the four matrices that may change over the rows, by name."""
        return {
            "transition": self.transition,
            "state_cov": self.state_cov,
            "design": self.design,
            "obs_cov": self.obs_cov,
        }

    def _spec(self, rows: int) -> FilterSpec:
        """Return the model as the engines take it, for so many rows."""
        timed = {}
        for name, matrix in self._matrices().items():
            if matrix.ndim == 3 and len(matrix) < rows:
                raise DataError(
                    f"{name} changes over {counted(len(matrix), 'row')}, but {rows:,} "
                    "are needed. Give it an entry for each row, and for each step of "
                    "a forecast."
                )
            timed[name] = matrix[:rows] if matrix.ndim == 3 else matrix[None]
        return FilterSpec(
            coefs=timed["transition"][:, None],
            intercept=np.zeros((1, len(self.names))),
            state_cov=timed["state_cov"],
            design=timed["design"],
            noise=timed["obs_cov"],
            prior_mean=self.prior_mean[None],
            prior_cov=np.where(np.isinf(self.prior_cov), 0.0, self.prior_cov),
        )

    def _known_spec(self, rows: int) -> FilterSpec:
        """Return `_spec`, or raise if the model still has unknowns."""
        unknown = [
            name for name, matrix in self._matrices().items() if np.isnan(matrix).any()
        ]
        if unknown:
            raise DataError(
                "The model has unknown variances or coefficients in "
                f"{quoted(unknown)}. Give them, or estimate them with "
                ".fit(observed).model."
            )
        return self._spec(rows)

    def _variances(self) -> Array:
        """Return the first row's variances: the shocks', and then the noise's."""
        shocks = np.diag(with_time_axis(self.state_cov)[0])
        noise = np.diag(with_time_axis(self.obs_cov)[0])
        return np.concatenate([shocks, noise])

    def _variance_names(self) -> list[str]:
        """Return a name for each of `_variances`."""
        if self._series_count == 1:
            measured = ["obs"]
        else:
            measured = [f"obs{number + 1}" for number in range(self._series_count)]
        return [f"{name}_var" for name in (*self.names, *measured)]

    def _headline(self) -> str:
        text = (
            f"State-space model of {counted(len(self.names), 'state')} and "
            f"{counted(self._series_count, 'measurement')}"
        )
        moving = [name for name, matrix in self._matrices().items() if matrix.ndim == 3]
        if moving:
            text += f", with changing {quoted(moving)}"
        return f"{text}. Variances, blank where unknown:"

    def _table(self) -> pd.DataFrame:
        return pd.DataFrame({"variance": self._variances()}, self._variance_names())


def with_time_axis(matrix: Array) -> Array:
    """Give a constant matrix a first axis of length 1, as one that changes has."""
    return matrix if matrix.ndim == 3 else matrix[None]


def _check_transition(given: MatrixLike) -> Array:
    array = finite_array("transition", given)
    matrix = np.array(array, ndmin=2)
    if matrix.ndim > 3 or matrix.size == 0 or matrix.shape[-2] != matrix.shape[-1]:
        raise DataError(
            "transition must be a square matrix, or one for each row, but its "
            f"shape is {array.shape}."
        )
    return matrix


def _check_design(given: StateValues, states: Sequence[Hashable]) -> Array:
    """Return the design as (n, k) or, if it changes, as (rows, n, k)."""
    if matrix_input.dimensions("design", given) == 3:
        matrices = np.asarray(given)
        return matrix_input.design_matrices(matrices, states, len(matrices))
    return matrix_input.design_matrices(given, states, 1)[0]


def _check_prior(
    given: PriorCovariance, states: Sequence[Hashable]
) -> tuple[Array, np.ndarray]:
    """Return the prior's covariance, and which states have an infinite variance."""
    if given is None:
        given = DLM_PRIOR
    elif isinstance(given, str):
        check_choice("A prior's variance", given, ["diffuse"])
        given = np.inf
    values = matrix_input.by_name(given, states)
    try:
        infinite = np.asarray(values, dtype=float) == np.inf
    except (TypeError, ValueError):  # The check of the covariance names the fault.
        infinite = np.array(False)
    finite = np.where(infinite, 0.0, values) if infinite.any() else values
    prior = matrix_input.covariance("prior_cov", finite, states)
    is_matrix = infinite.ndim == 2
    diffuse = np.broadcast_to(np.diag(infinite) if is_matrix else infinite, len(states))
    if is_matrix and infinite.sum() > diffuse.sum():
        raise DataError("Only variances can be infinite in prior_cov, not covariances.")
    prior[diffuse, diffuse] = np.inf
    return prior, diffuse.copy()
