"""A linear Gaussian state-space model's matrices, and how models combine."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import check_choice
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.core.time.calendar import match_calendar
from pyvarbridge.core.time.index import is_timed
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.result import Result, freeze
from pyvarbridge.models.statespace.components import Component, recognised

DLM_PRIOR = 1e7


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Matrices(Result):
    """The data of a `StateSpace`, which describes them."""

    transition: Array
    state_cov: Array
    design: Array
    obs_cov: Array
    prior_mean: Array
    prior_cov: Array
    names: tuple[Hashable, ...]
    # Which states have dlm's prior without being asked, and which a flat one.
    _default_prior: np.ndarray
    _diffuse: np.ndarray
    _declared: tuple[Component, ...] | None
    _times: pd.Index | None

    def __init__(
        self,
        *,
        transition: Any,
        state_cov: Any,
        design: Any,
        obs_cov: Any,
        prior_mean: Any = 0.0,
        prior_cov: Any = None,
        names: Sequence[Hashable] | None = None,
    ) -> None:
        moves = np.array(finite_array("transition", transition), ndmin=2)
        size = moves.shape[-1]
        if moves.ndim > 3 or moves.size == 0 or moves.shape[-2] != size:
            raise DataError(
                "transition must be a square matrix, or one for each row, but its "
                f"shape is {np.shape(transition)}."
            )
        states = matrix_input.labels("names", names, "x", size)
        moving = matrix_input.dimensions("design", design) == 3
        rows = len(design) if moving else 1
        sees = matrix_input.design_matrices(design, states, rows)
        prior, flat = _prior(prior_cov, states)
        vars(self).update(
            transition=moves,
            state_cov=matrix_input.open_covariance("state_cov", state_cov, states),
            design=sees if moving else sees[0],
            obs_cov=matrix_input.open_covariance(
                "obs_cov", obs_cov, range(sees.shape[1])
            ),
            prior_mean=matrix_input.starting_rows("prior_mean", prior_mean, 1, states)[
                0
            ],
            prior_cov=prior,
            names=states,
            _default_prior=np.full(size, prior_cov is None),
            _diffuse=flat,
            _declared=None,
            _times=None,
        )
        freeze(*vars(self).values())

    def __add__(self, other: "Matrices") -> Self:
        """Measure the sum of two independent models, as ``+`` does in dlm."""
        if not isinstance(other, Matrices):
            return NotImplemented
        counts = self.design.shape[-2], other.design.shape[-2]
        if counts[0] != counts[1]:
            raise DataError(
                f"Models that add must measure as many series, not {counts[0]} and "
                f"{counts[1]}. To set them side by side, use StateSpace.stack."
            )
        design = np.concatenate(_over_same_rows(self.design, other.design), axis=-1)
        noise = np.add(*_over_same_rows(self.obs_cov, other.obs_cov))
        return self._joined(other, design=design, obs_cov=noise)

    @classmethod
    def stack(cls, first: Self, *others: Self) -> Self:
        """Set independent models side by side, each with its own series: dlm's %+%."""
        if not all(isinstance(one, cls) for one in (first, *others)):
            raise DataError("stack takes StateSpace models, one after another.")
        for other in others:
            design = _on_diagonal(first.design, other.design)
            first = first._joined(
                other, design=design, obs_cov=_on_diagonal(first.obs_cov, other.obs_cov)
            )
        return first

    def replace(self, **changes: Any) -> Self:
        """Return the model with other matrices, as ``V(model) <- ...`` does in dlm.

        The names are those of the constructor. The components stay, unless the
        transition or the design changes.
        """
        usual = "transition state_cov design obs_cov prior_mean prior_cov names".split()
        for name in changes:
            check_choice("What to replace", name, usual)
        known = {name: getattr(self, name) for name in usual} | changes
        blank = np.isnan(self.transition).any() or np.isnan(self.prior_cov).any()
        if blank or any(one.stationary for one in self._components):
            raise DataError(
                "An ARMA part with unknown coefficients or a stationary prior ties its "
                "matrices together. Build it again with StateSpace.arma."
            )
        other = type(self)(**known)
        kept = {} if "design" in changes else {"_times": self._times}
        if "prior_cov" not in changes:
            kept["_default_prior"] = self._default_prior
        tied = any(one.ar is not None for one in self._components)
        if not {"transition", "design", "state_cov" * tied} & set(changes):
            kept["_declared"] = self._components
        return other._with(**kept)

    def diffuse(self) -> Self:
        """Return the model with the exact diffuse start, in the place of its prior.

        An ARMA component starts from its stationary distribution instead.
        """
        parts = tuple(
            replace(one, stationary=one.kind == "arma") for one in self._components
        )
        flat = np.concatenate([[not one.stationary] * one.size for one in parts])
        changed = self._with(
            _declared=parts,
            _diffuse=flat,
            _default_prior=flat & False,
            prior_cov=np.diag(np.where(flat, np.inf, 0)),
        )
        return changed._settled()

    @cached_property
    def _components(self) -> tuple[Component, ...]:
        if self._declared is not None:
            return self._declared
        arrays = (
            np.array(x, ndmin=3) for x in (self.transition, self.state_cov, self.design)
        )
        parts = recognised(*arrays)
        if any(one.kind == "other" for one in parts):  # Its states' names say more.
            parts = [
                replace(one, name=str(self.names[one.first]))
                if one.kind == "other"
                else one
                for one in parts
            ]
        names = _distinct([one.name for one in parts])
        return tuple(one.moved(0, name) for one, name in zip(parts, names))

    def _with(self, **changes: Any) -> Self:
        """A copy with some of its fields changed, unchecked."""
        other = object.__new__(type(self))
        vars(other).update({**vars(self), **changes})
        if "_declared" in changes:
            vars(other).pop("_components", None)
        freeze(*changes.values())
        return other

    def _settled(self) -> Self:
        """Give each stationary component the prior that its coefficients imply."""
        prior = self.prior_cov.copy()
        for one in (one for one in self._components if one.stationary):
            block = np.s_[..., one.states, one.states]
            moves, shocks = (
                np.array(x[block], ndmin=3)[0]
                for x in (self.transition, self.state_cov)
            )
            if np.isnan(moves + shocks).any():
                prior[block] = np.nan
            elif np.abs(np.linalg.eigvals(moves)).max() >= 1:
                raise DataError(
                    f"The component {one.name!r} is not stationary, so it has no such "
                    "prior. Change its coefficients, or give it prior_var='diffuse'."
                )
            else:
                found = scipy.linalg.solve_discrete_lyapunov(moves, shocks)
                prior[block] = (found + found.T) / 2
        return self._with(prior_cov=prior)

    def _joined(self, other: "Matrices", **measurement: Array) -> Self:
        size, times = len(self.names), [
            x for x in (self._times, other._times) if x is not None
        ]
        if len(times) == 2 and all(map(is_timed, times)):
            if match_calendar(times[0], times[1])[0] != times[0][0]:
                raise DataError(
                    "The two models' regressors must begin at the same time."
                )
        parts = [*self._components, *(x.moved(size, x.name) for x in other._components)]
        names = _distinct([one.name for one in parts])
        beside = ("prior_mean", "_default_prior", "_diffuse")
        apart = ("transition", "state_cov", "prior_cov")
        return self._with(
            **measurement,
            **{n: np.append(getattr(self, n), getattr(other, n)) for n in beside},
            **{n: _on_diagonal(getattr(self, n), getattr(other, n)) for n in apart},
            names=tuple(_distinct([*self.names, *other.names])),
            _declared=tuple(one.moved(0, name) for one, name in zip(parts, names)),
            _times=max(times, key=is_timed, default=None),
        )

    @property
    def _flat(self) -> Array | None:
        return 1.0 * self._diffuse if self._diffuse.any() else None

    def _described(self, states: Sequence[int]) -> str:
        """Name the components that hold those states."""
        own = [
            one.name
            for one in self._components
            if set(states) & set(range(one.first, one.first + one.size))
        ]
        return quoted(own)

    def _matrices(self) -> dict[str, Array]:
        return {
            n: getattr(self, n)
            for n in ("transition", "state_cov", "design", "obs_cov")
        }

    def _spec(self, rows: int) -> FilterSpec:
        found = {}
        for name, matrix in self._matrices().items():
            if matrix.ndim == 3 and len(matrix) < rows:
                raise DataError(
                    f"{name} changes over {counted(len(matrix), 'row')}, but {rows:,} "
                    "are needed. Give it an entry for each row, and for each step of "
                    "a forecast."
                )
            found[name] = matrix[:rows] if matrix.ndim == 3 else matrix[None]
        return FilterSpec(
            coefs=found["transition"][:, None],
            intercept=np.zeros((1, len(self.names))),
            state_cov=found["state_cov"],
            design=found["design"],
            noise=found["obs_cov"],
            prior_mean=self.prior_mean[None],
            prior_cov=np.where(np.isinf(self.prior_cov), 0.0, self.prior_cov),
        )

    def _known_spec(self, rows: int) -> FilterSpec:
        unknown = [name for name, x in self._matrices().items() if np.isnan(x).any()]
        if unknown:
            raise DataError(
                "The model has unknown variances or coefficients in "
                f"{quoted(unknown)}. Give them, or "
                "estimate them with .fit(observed).model."
            )
        return self._spec(rows)

    def _headline(self) -> str:
        moving = [name for name, x in self._matrices().items() if x.ndim == 3]
        return (
            f"State-space model of {counted(len(self.names), 'state')} and "
            f"{counted(self.design.shape[-2], 'measurement')}"
            + (f", with changing {quoted(moving)}" if moving else "")
            + ". Variances, blank where unknown:"
        )

    def _table(self) -> pd.DataFrame:
        firsts = [
            np.diag(x[0] if x.ndim == 3 else x) for x in (self.state_cov, self.obs_cov)
        ]
        return pd.DataFrame(
            {"variance": np.concatenate(firsts)}, self._variance_names()
        )

    def _variance_names(self) -> list[str]:
        count = self.design.shape[-2]
        measured = ["obs"] if count == 1 else [f"obs{n + 1}" for n in range(count)]
        return [f"{name}_var" for name in (*self.names, *measured)]


def _prior(given: Any, states: Sequence[Hashable]) -> tuple[Array, np.ndarray]:
    """The prior's covariance, and which states have an infinite variance in it."""
    if isinstance(given, str):
        check_choice("A prior's variance", given, ["diffuse"])
        given = np.inf
    given = matrix_input.by_name(DLM_PRIOR if given is None else given, states)
    try:
        infinite = np.asarray(given, dtype=float) == np.inf
    except (TypeError, ValueError):
        infinite = np.array(False)
    finite = np.where(infinite, 0.0, given) if infinite.any() else given
    prior = matrix_input.covariance("prior_cov", finite, states)
    flat = np.broadcast_to(
        np.diag(infinite) if infinite.ndim == 2 else infinite, len(states)
    )
    if infinite.ndim == 2 and infinite.sum() > flat.sum():
        raise DataError("Only variances can be infinite in prior_cov, not covariances.")
    prior[flat, flat] = np.inf
    return prior, flat.copy()


def _over_same_rows(first: Array, second: Array) -> tuple[Array, Array]:
    """If either changes, give both the rows that both have."""
    lengths = [len(one) for one in (first, second) if one.ndim == 3]
    if not lengths:
        return first, second
    rows = min(lengths)
    one, other = (
        x[:rows] if x.ndim == 3 else np.repeat(x[None], rows, 0)
        for x in (first, second)
    )
    return one, other


def _on_diagonal(first: Array, second: Array) -> Array:
    first, second = _over_same_rows(first, second)
    *lead, rows, columns = first.shape
    whole = np.zeros((*lead, rows + second.shape[-2], columns + second.shape[-1]))
    whole[..., :rows, :columns], whole[..., rows:, columns:] = first, second
    return whole


def _distinct(names: Sequence[Any]) -> list[Any]:
    """A name that comes again gets _2, _3 and so on."""
    found: list[Any] = []
    for name in names:
        trial, number = name, 1
        while str(trial) in map(str, found):
            number += 1
            trial = f"{name}_{number}"
        found.append(trial)
    return found
