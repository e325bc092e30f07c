"""The usual components, with dlm's states and priors. A variance of None is unknown."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count, check_flag, check_number
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.sample import complete_exog, exog_table
from pyvarbridge.models.statespace import components
from pyvarbridge.models.statespace.components import Component
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.var.filtering import check_unmoved


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Builders(Matrices):
    """Each takes `prior_mean` and `prior_var`, which may be ``"diffuse"``."""

    @classmethod
    def local_level(
        cls,
        *,
        obs_var: float | None = None,
        level_var: float | None = None,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> Self:
        """A random walk seen through noise, like ``dlmModPoly(1)``."""
        shocks = {"level": _variance("level_var", level_var)}
        return cls._built("level", 1, 1, obs_var, shocks, prior_mean, prior_var)

    @classmethod
    def local_linear_trend(
        cls,
        *,
        obs_var: float | None = None,
        level_var: float | None = None,
        slope_var: float | None = None,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> Self:
        """A level that moves by a slope, each with shocks, like ``dlmModPoly(2)``."""
        shocks = {
            "level": _variance("level_var", level_var),
            "slope": _variance("slope_var", slope_var),
        }
        return cls._built(
            "trend", [[1, 1], [0, 1]], [1, 0], obs_var, shocks, prior_mean, prior_var
        )

    @classmethod
    def integrated_random_walk(
        cls,
        *,
        obs_var: float | None = None,
        slope_var: float | None = None,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> Self:
        """A smooth trend: the local linear trend with no shock to its level."""
        prior = {"prior_mean": prior_mean, "prior_var": prior_var}
        return cls.local_linear_trend(
            obs_var=obs_var, level_var=0, slope_var=slope_var, **prior
        )

    @classmethod
    def dynamic_regression(
        cls,
        regressors: Any,
        *,
        obs_var: float | None = None,
        coef_var: Any = None,
        intercept: bool = True,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> Self:
        """Coefficients that are random walks, like ``dlmModReg``; the intercept first.

        `regressors` must begin with the data. `coef_var` is one variance, or one
        for each coefficient.
        """
        table = exog_table(regressors, ())
        check_unmoved(table)
        values, names = complete_exog(table.frame), list(table.frame.columns)
        if check_flag("intercept", intercept):
            values, names = np.insert(values, 0, 1.0, axis=1), ["const", *names]
        labels = matrix_input.labels("regressors", names, "", len(names))
        shocks = _variances("coef_var", coef_var, labels)
        design = values[:, None, :]
        model = cls._built(
            "regression",
            np.eye(len(names)),
            design,
            obs_var,
            shocks,
            prior_mean,
            prior_var,
        )
        return model._with(_times=table.frame.index)

    @classmethod
    def polynomial(
        cls,
        order: int,
        *,
        obs_var: float | None = None,
        var: Any = None,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> Self:
        """A trend of `order` states, like ``dlmModPoly``: level, slope and so on.

        `var` is one variance for each state, or one for them all.
        """
        order = check_limit(
            "states in a component", check_count("order", order, 1), "Use fewer."
        )
        names = ["level", "slope", *(f"slope{n}" for n in range(2, order))][:order]
        moves, shocks = components.polynomial_matrix(order), _variances(
            "var", var, names
        )
        kind = "trend" if order > 1 else "level"
        return cls._built(
            kind, moves, np.eye(1, order), obs_var, shocks, prior_mean, prior_var
        )

    @classmethod
    def seasonal(
        cls,
        period: int,
        *,
        var: float | None = None,
        obs_var: float | None = 0.0,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> Self:
        """Seasonal factors whose sum over a period is a shock, like ``dlmModSeas``."""
        size = check_count("period", period, 2) - 1
        check_limit(
            "states in a component", size, "Use trigonometric, with a few harmonics."
        )
        shocks = {"seasonal": _variance("var", var)} | {
            f"seasonal.l{n}": 0.0 for n in range(1, size)
        }
        moves = components.seasonal_matrix(size + 1)
        return cls._built(
            "seasonal", moves, np.eye(1, size), obs_var, shocks, prior_mean, prior_var
        )

    @classmethod
    def trigonometric(
        cls,
        period: float,
        *,
        harmonics: int | None = None,
        var: float | None = None,
        obs_var: float | None = 0.0,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> Self:
        """A season as a sum of waves, like ``dlmModTrig``, of any period.

        `harmonics` defaults to all that the period has. Their shocks share `var`.
        """
        most = int(check_number("period", period) // 2)
        count = most if harmonics is None else check_count("harmonics", harmonics, 1)
        if not 0 < count <= most:
            raise DataError(
                f"A period of {period:g} rows has {counted(most, 'harmonic')}, as a "
                "wave needs two rows. Ask for no more, or give a longer period."
            )
        check_limit("states in a component", 2 * count, "Ask for fewer harmonics.")
        moves = components.harmonic_matrix(period, count)
        names = [f"harmonic{n // 2 + 1}" + "*" * (n % 2) for n in range(len(moves))]
        shocks, design = (
            dict.fromkeys(names, _variance("var", var)),
            1 - np.arange(len(moves)) % 2,
        )
        return cls._built(
            "trigonometric", moves, design, obs_var, shocks, prior_mean, prior_var
        )

    @classmethod
    def arma(
        cls,
        *,
        ar: Any = (),
        ma: Any = (),
        var: Any = None,
        obs_var: Any = 0.0,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> Self:
        """y[t] = ar[0] y[t-1] + ... + e[t] + ma[0] e[t-1] + ..., like ``dlmModARMA``.

        A coefficient of None or NaN is for `fit` to estimate. For several series, `ar`
        and `ma` list known matrices, and `var` is the covariance of e. With
        ``prior_var="stationary"``, the likelihood is the exact one of R's ``arima``.
        """
        ar, ma = _lag_list("ar", ar), _lag_list("ma", ma)
        sizes = {one.shape[-1] for one in (ar, ma) if len(one)}
        count = max(sizes) if sizes else len(np.atleast_1d(var))
        variance = matrix_input.open_covariance("var", var, range(count))
        unknown = any(np.isnan(one).any() for one in (ar, ma, variance))
        if len(sizes) > 1 or variance.ndim > 2 or count > 1 and unknown:
            raise DataError(
                "For several series, ar, ma and var must be known matrices of one "
                "size. To estimate them, use StateSpace.maximize."
            )
        ar, ma = (one.reshape(-1, count, count) for one in (ar, ma))
        moves, shocks = components.arma_matrices(ar, ma, variance)
        stationary = isinstance(prior_var, str) and prior_var == "stationary"
        model = cls(
            transition=np.nan_to_num(moves),
            state_cov=0,
            design=np.eye(count, len(moves)),
            obs_cov=obs_var,
            prior_mean=prior_mean,
            prior_cov=0 if stationary else prior_var,
            names=["arma", *(f"arma{n + 1}" for n in range(1, len(moves)))],
        )
        part = Component("arma", "arma", 0, len(moves), ar, ma, stationary)
        return model._with(
            transition=moves, state_cov=shocks, _declared=(part,)
        )._settled()

    @classmethod
    def _built(
        cls,
        name: str,
        transition: Any,
        design: Any,
        obs_var: float | None,
        shocks: dict[Any, float],
        prior_mean: Any,
        prior_var: Any,
    ) -> Self:
        try:
            model = cls(
                transition=transition,
                state_cov=list(shocks.values()),
                design=design,
                obs_cov=_variance("obs_var", obs_var),
                prior_mean=prior_mean,
                prior_cov=prior_var,
                names=list(shocks),
            )
        except DataError as error:  # Here the argument has another name.
            raise DataError(str(error).replace("prior_cov", "prior_var")) from None
        kind = "trend" if name == "level" else name
        return model._with(_declared=(Component(name, kind, 0, len(shocks)),))


def _variance(name: str, value: float | None) -> float:
    unknown = value is None or isinstance(value, float) and np.isnan(value)
    return np.nan if unknown else check_number(name, value, zero=True)


def _variances(name: str, given: Any, states: Sequence[Hashable]) -> dict[Any, float]:
    matrix = matrix_input.open_covariance(name, given, states)
    if matrix.ndim > 2 or np.triu(matrix, 1).any():
        raise DataError(
            f"{name} must be a number, or one for each of {quoted(states)}."
        )
    return dict(zip(states, np.diag(matrix)))


def _lag_list(name: str, given: Any) -> Array:
    """Return (lags, n, n), with NaN for None."""
    try:
        values = np.array(() if given is None else given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        values = np.array([np.inf])
    values = values[:, None, None] if values.ndim == 1 else np.array(values, ndmin=3)
    if values.ndim > 3 or values.shape[1] != values.shape[2] or np.isinf(values).any():
        raise DataError(
            f"{name} must list numbers or square matrices, one for each lag."
        )
    check_limit("lags", len(values), "Use fewer.")
    return values
