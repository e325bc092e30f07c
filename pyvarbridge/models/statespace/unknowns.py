"""What `fit` estimates: variances, some of them tied, and ARMA coefficients."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, companion_roots
from pyvarbridge.models.statespace.components import arma_matrices, from_partials
from pyvarbridge.models.statespace.matrices import Matrices

M = TypeVar("M", bound=Matrices)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """`variances` number the diagonal places of each: the state's, then the noise's.

    `coefficients` name those of the ARMA components that are NaN, AR before MA.
    """

    variances: dict[str, list[int]]
    coefficients: list[str]

    @classmethod
    def of(cls, model: Matrices) -> "Unknowns":
        """Those that are NaN or, if none is, every positive variance that can be."""
        coefficients = [
            f"{one.name}_" * (one.name != "arma") + f"{kind}{lag + 1}"
            for one in model._components
            for kind, values in (("ar", one.ar), ("ma", one.ma))
            if values is not None
            for lag in np.flatnonzero(np.isnan(values))
        ]
        groups = _variance_groups(model)
        values = _diagonal(model)
        for wanted in (np.isnan(values), values > 0):
            found = {name: own for name, own in groups.items() if wanted[own[0]]}
            if found or coefficients:
                return cls(found, coefficients)
        raise DataError(
            "The model has no variance to estimate. Mark one as NaN or None."
        )

    def filled(self, model: M, variances: Array, free: Array) -> M:
        """The model with these variances, and the coefficients that `free` maps to."""
        size = len(model.names)
        moves, shocks, noise = (
            x.copy() for x in (model.transition, model.state_cov, model.obs_cov)
        )
        for places, variance in zip(self.variances.values(), variances):
            matrix, own = (
                (shocks, places) if places[0] < size else (noise, [places[0] - size])
            )
            matrix[..., own, own] = variance
        parts, rest = [], list(free)
        for one in model._components:
            if one.ar is not None and one.ma is not None and one.ar.shape[-1] == 1:
                ar, ma = _completed(one.ar, rest, 1), _completed(one.ma, rest, -1)
                variance = np.array(shocks[..., one.first, one.first]).reshape(-1)[
                    :1, None
                ]
                block = np.s_[..., one.states, one.states]
                moves[block], shocks[block] = arma_matrices(ar, ma, variance)
                one = replace(one, ar=ar, ma=ma)
            parts.append(one)
        changes = {"transition": moves, "state_cov": shocks, "obs_cov": noise}
        return model._with(**changes, _declared=tuple(parts))._settled()

    def estimated(self, unfitted: Matrices, fitted: Matrices) -> list[float]:
        """The values of `coefficients` in the fitted model."""
        return [
            value
            for before, after in zip(unfitted._components, fitted._components)
            for blank, full in ((before.ar, after.ar), (before.ma, after.ma))
            if blank is not None and full is not None
            for value in full[np.isnan(blank)]
        ]


def _diagonal(model: Matrices) -> Array:
    matrices = model.state_cov, model.obs_cov
    return np.concatenate([np.diag(np.array(x, ndmin=3)[0]) for x in matrices])


def _variance_groups(model: Matrices) -> dict[str, list[int]]:
    """The variances that stay the same over time, and have no free covariances."""
    names, size, groups = model._variance_names(), len(model.names), {}
    shocks, noise = (np.array(x, ndmin=3) for x in (model.state_cov, model.obs_cov))

    def alone(matrix: Array, place: int) -> bool:
        own = np.where(np.isnan(matrix[:, place]), 1.0, matrix[:, place])
        return bool(
            (own == own[0]).all() and np.count_nonzero(own[0]) == (own[0, place] != 0)
        )

    for one in model._components:
        states = list(range(one.first, one.first + one.size))
        if one.kind == "trigonometric":
            groups[f"{one.name}_var"] = states
        elif one.ar is not None and one.ar.shape[-1] == 1:
            groups[names[one.first]] = states[:1]
        else:
            groups |= {names[n]: [n] for n in states if alone(shocks, n)}
    measured = range(noise.shape[-1])
    return groups | {names[size + n]: [size + n] for n in measured if alone(noise, n)}


def _completed(given: Array, free: list[float], sign: int) -> Array:
    """Fill the NaN from the front of `free`, so that the roots stay inside the circle.

    With some coefficients fixed no mapping ensures that, so other values are refused.
    """
    unknown = np.isnan(given)
    if not unknown.any():
        return given
    taken = np.array([free.pop(0) for _ in range(unknown.sum())])
    if unknown.all():
        return sign * from_partials(taken)[:, None, None]
    values = given.copy()
    values[unknown] = taken
    if np.abs(companion_roots(sign * values)[0]) >= 1:
        part = "AR part is not stationary" if sign > 0 else "MA part is not invertible"
        raise DataError(
            f"With its fixed coefficients, the {part}. Change or free them."
        )
    return values
