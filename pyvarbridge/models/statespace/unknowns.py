"""What `fit` estimates: variances, some of them tied, and ARMA coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, companion_roots
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.models.statespace.components import (
    arma_matrices,
    stationary_coefficients,
)
from pyvarbridge.models.statespace.matrices import Matrices, Model, with_time_axis
from pyvarbridge.native.variances import set_variance


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The names of the parameters that are to be estimated.

    `variances` gives each name its places, which count along the diagonal of
    `state_cov` and then along that of `obs_cov`. `coefficients` names the unknown
    ones of each ARMA component, AR before MA.
    """

    variances: dict[str, list[int]]
    coefficients: list[str]

    @classmethod
    def of(cls, model: Matrices) -> "Unknowns":
        """Return what is NaN or, if nothing is, each positive variance that is free."""
        coefficients = _unknown_coefficients(model)
        free = _free_variances(model)
        values = model._variances()
        variances = {
            name: places for name, places in free.items() if np.isnan(values[places[0]])
        }
        if variances or coefficients:
            return cls(variances, coefficients)
        variances = {
            name: places for name, places in free.items() if values[places[0]] > 0
        }
        if not variances:
            raise DataError(
                "The model has no variance to estimate. Mark one as NaN or None."
            )
        return cls(variances, [])

    @property
    def first_places(self) -> list[int]:
        """The first place of each variance."""
        return [places[0] for places in self.variances.values()]

    def fill(self, model: Model, variances: Array, unbounded: Array) -> Model:
        """Return the model with these values for its unknowns.

        `unbounded` has a number for each coefficient, as `_fill_lags` takes them.
        """
        transition = model.transition.copy()
        state_cov = model.state_cov.copy()
        obs_cov = model.obs_cov.copy()
        for places, variance in zip(self.variances.values(), variances):
            set_variance(state_cov, obs_cov, places, variance)
        numbers = iter(unbounded)
        components = []
        for component in model._components:
            if component.is_univariate_arma:
                assert component.ar is not None and component.ma is not None
                ar = _fill_lags(component.ar, numbers, "AR")
                ma = _fill_lags(component.ma, numbers, "MA")
                first = slice(component.first, component.first + 1)
                shock_var = with_time_axis(state_cov)[0, first, first]
                block = np.s_[..., component.states, component.states]
                transition[block], state_cov[block] = arma_matrices(ar, ma, shock_var)
                component = replace(component, ar=ar, ma=ma)
            components.append(component)
        filled = model._with(
            transition=transition,
            state_cov=state_cov,
            obs_cov=obs_cov,
            _declared=tuple(components),
        )
        return filled._with_stationary_priors()

    def zeroed_spec(self, model: Matrices, rows: int) -> FilterSpec:
        """Return the model as the engines take it, with every unknown at zero."""
        variances = np.zeros(len(self.variances))
        coefficients = np.zeros(len(self.coefficients))
        return self.fill(model, variances, coefficients)._spec(rows)


def estimated_coefficients(unfitted: Matrices, fitted: Matrices) -> Array:
    """Return the fitted values of the coefficients that were unknown, in order."""
    estimates: list[float] = []
    for before, after in zip(unfitted._components, fitted._components):
        for given, filled in ((before.ar, after.ar), (before.ma, after.ma)):
            if given is not None and filled is not None:
                estimates.extend(filled[np.isnan(given)])
    return np.array(estimates, dtype=float)


def _unknown_coefficients(model: Matrices) -> list[str]:
    """Return names such as ar1. Those of a second ARMA begin with its own name."""
    names = []
    for component in model._components:
        prefix = "" if component.name == "arma" else f"{component.name}_"
        for part, values in (("ar", component.ar), ("ma", component.ma)):
            if values is not None:
                lags = np.flatnonzero(np.isnan(values)) + 1
                names += [f"{prefix}{part}{lag}" for lag in lags]
    return names


def _free_variances(model: Matrices) -> dict[str, list[int]]:
    """Return the places of each variance that can be estimated, by its name."""
    names = model._variance_names()
    state_cov = with_time_axis(model.state_cov)
    obs_cov = with_time_axis(model.obs_cov)
    free = {}
    for component in model._components:
        if component.kind == "trigonometric":
            free[f"{component.name}_var"] = list(component.state_numbers)
        elif component.is_univariate_arma:
            free[names[component.first]] = [component.first]
        else:
            for state in component.state_numbers:
                if _stands_alone(state_cov, state):
                    free[names[state]] = [state]
    for series in range(model._series_count):
        if _stands_alone(obs_cov, series):
            place = len(model.names) + series
            free[names[place]] = [place]
    return free


def _stands_alone(covariances: Array, place: int) -> bool:
    """Whether that variance is the same in every row, and has no covariances."""
    entries = np.where(np.isnan(covariances[:, place]), 1.0, covariances[:, place])
    constant = (entries == entries[0]).all()
    return bool(constant and not np.delete(entries[0], place).any())


def _fill_lags(
    given: Array, numbers: Iterator[float], part: Literal["AR", "MA"]
) -> Array:
    """Fill the NaN in `given` from `numbers`, so that the roots stay inside the circle.

    If every coefficient is unknown, any numbers map to such coefficients. If some are
    fixed, there is no such mapping: the numbers are used as they are, or refused.
    """
    unknown = np.isnan(given)
    if not unknown.any():
        return given
    taken = np.array(list(islice(numbers, unknown.sum())))
    sign = 1 if part == "AR" else -1
    if unknown.all():
        return sign * stationary_coefficients(taken)[:, None, None]
    values = given.copy()
    values[unknown] = taken
    if np.abs(companion_roots(sign * values)[0]) >= 1:
        needed = "stationary" if part == "AR" else "invertible"
        raise DataError(
            f"With its fixed coefficients, the {part} part is not {needed}. Change or "
            "free them."
        )
    return values
