"""The usual components, with dlm's states and priors. A variance of None is unknown."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import MatrixLike, TableLike
from pyvarbridge.core.limits import check_limit
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count, check_flag, check_number
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.sample import complete_exog, exog_table
from pyvarbridge.models.statespace import components
from pyvarbridge.models.statespace.components import Component, Kind
from pyvarbridge.models.statespace.matrices import (
    Matrices,
    OpenCovariance,
    PriorCovariance,
    StateValues,
)
from pyvarbridge.models.var.filtering import check_unmoved

#: A number or a square matrix for each lag. None or NaN is an unknown number.
LagCoefficients: TypeAlias = MatrixLike | Sequence[float | None] | None


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Builders(Matrices):
    """The class methods of `StateSpace` that build a component."""

    @classmethod
    def local_level(
        cls,
        *,
        obs_var: float | None = None,
        level_var: float | None = None,
        prior_mean: StateValues = 0.0,
        prior_var: PriorCovariance = None,
    ) -> Self:
        """Build a random walk that is seen through noise, as ``dlmModPoly(1)`` does.

        Parameters
        ----------
        obs_var
            The variance of the measurement noise. None leaves it for `fit`.
        level_var
            The variance of the level's shocks. None leaves it for `fit`.
        prior_mean
            The states' mean one step before the first row: one number, or one each.
        prior_var
            Their variance or covariance, or ``"diffuse"``. None is dlm's 1e7.

        Returns
        -------
        StateSpace
            A model with the one state ``level``.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> pvb.StateSpace.local_level(obs_var=3, level_var=0.2).state_cov.tolist()
        [[0.2]]
        """
        variances = {"level": _check_variance("level_var", level_var)}
        return cls._build("trend", 1, 1, variances, obs_var, prior_mean, prior_var)

    @classmethod
    def local_linear_trend(
        cls,
        *,
        obs_var: float | None = None,
        level_var: float | None = None,
        slope_var: float | None = None,
        prior_mean: StateValues = 0.0,
        prior_var: PriorCovariance = None,
    ) -> Self:
        """Build a level that moves by a changing slope, as ``dlmModPoly(2)`` does.

        Parameters
        ----------
        obs_var
            The variance of the measurement noise. None leaves it for `fit`.
        level_var, slope_var
            The variances of the two states' shocks. None leaves one for `fit`.
        prior_mean
            The states' mean one step before the first row: one number, or one each.
        prior_var
            Their variance or covariance, or ``"diffuse"``. None is dlm's 1e7.

        Returns
        -------
        StateSpace
            A model with the states ``level`` and ``slope``.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> pvb.StateSpace.local_linear_trend().transition.tolist()
        [[1.0, 1.0], [0.0, 1.0]]
        """
        variances = {
            "level": _check_variance("level_var", level_var),
            "slope": _check_variance("slope_var", slope_var),
        }
        transition = components.polynomial_matrix(2)
        return cls._build(
            "trend", transition, [1, 0], variances, obs_var, prior_mean, prior_var
        )

    @classmethod
    def integrated_random_walk(
        cls,
        *,
        obs_var: float | None = None,
        slope_var: float | None = None,
        prior_mean: StateValues = 0.0,
        prior_var: PriorCovariance = None,
    ) -> Self:
        """Build a smooth trend: the local linear trend with no shock to its level.

        This matches ``dlmModPoly(2, dW = c(0, slope_var))``.

        Parameters
        ----------
        obs_var
            The variance of the measurement noise. None leaves it for `fit`.
        slope_var
            The variance of the slope's shocks. None leaves it for `fit`.
        prior_mean
            The states' mean one step before the first row: one number, or one each.
        prior_var
            Their variance or covariance, or ``"diffuse"``. None is dlm's 1e7.

        Returns
        -------
        StateSpace
            A model with the states ``level`` and ``slope``.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> pvb.StateSpace.integrated_random_walk(slope_var=2).state_cov.tolist()
        [[0.0, 0.0], [0.0, 2.0]]
        """
        return cls.local_linear_trend(
            obs_var=obs_var,
            level_var=0,
            slope_var=slope_var,
            prior_mean=prior_mean,
            prior_var=prior_var,
        )

    @classmethod
    def dynamic_regression(
        cls,
        regressors: TableLike,
        *,
        obs_var: float | None = None,
        coef_var: OpenCovariance = None,
        intercept: bool = True,
        prior_mean: StateValues = 0.0,
        prior_var: PriorCovariance = None,
    ) -> Self:
        """Build a regression whose coefficients are random walks, as ``dlmModReg``.

        Parameters
        ----------
        regressors
            A column for each regressor, with no missing value. The rows must begin
            with those of the data, and any beyond the data serve forecasts.
        obs_var
            The variance of the measurement noise. None leaves it for `fit`.
        coef_var
            The variance of the coefficients' steps: one for all, or one for each. 0
            keeps a coefficient constant, and None leaves its variance for `fit`.
        intercept
            Whether to put a constant, named ``const``, before the regressors.
        prior_mean
            The states' mean one step before the first row: one number, or one each.
        prior_var
            Their variance or covariance, or ``"diffuse"``. None is dlm's 1e7.

        Returns
        -------
        StateSpace
            A model whose states are the coefficients.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.dynamic_regression([1, 2, 3], obs_var=1, coef_var=0)
        >>> model.filter([3, 5, 7]).filtered[-1].round(3).tolist()
        [1.0, 2.0]
        """
        table = exog_table(regressors, ())
        check_unmoved(table)
        values = complete_exog(table.frame)
        names = list(table.frame.columns)
        if check_flag("intercept", intercept):
            values = np.insert(values, 0, 1.0, axis=1)
            names.insert(0, "const")
        states = matrix_input.labels("regressors", names, "", len(names))
        variances = _check_variances("coef_var", coef_var, states)
        transition = np.eye(len(names))
        design = values[:, None, :]
        model = cls._build(
            "regression", transition, design, variances, obs_var, prior_mean, prior_var
        )
        return model._with(_times=table.frame.index)

    @classmethod
    def polynomial(
        cls,
        order: int,
        *,
        obs_var: float | None = None,
        var: OpenCovariance = None,
        prior_mean: StateValues = 0.0,
        prior_var: PriorCovariance = None,
    ) -> Self:
        """Build a trend in which each state moves by the next, as ``dlmModPoly`` does.

        Parameters
        ----------
        order
            The number of states: 1 is the local level, and 2 the local linear trend.
        obs_var
            The variance of the measurement noise. None leaves it for `fit`.
        var
            The variance of the states' shocks: one for all, or one for each. None
            leaves a variance for `fit`.
        prior_mean
            The states' mean one step before the first row: one number, or one each.
        prior_var
            Their variance or covariance, or ``"diffuse"``. None is dlm's 1e7.

        Returns
        -------
        StateSpace
            A model with the states ``level``, ``slope``, ``slope2`` and so on.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> pvb.StateSpace.polynomial(3, var=[0, 0, None]).names
        ('level', 'slope', 'slope2')
        """
        order = check_count("order", order, 1)
        check_limit("states in a component", order, "Use fewer.")
        names = ["level", "slope", *(f"slope{number}" for number in range(2, order))]
        variances = _check_variances("var", var, names[:order])
        transition = components.polynomial_matrix(order)
        design = np.eye(1, order)
        return cls._build(
            "trend", transition, design, variances, obs_var, prior_mean, prior_var
        )

    @classmethod
    def seasonal(
        cls,
        period: int,
        *,
        var: float | None = None,
        obs_var: float | None = 0.0,
        prior_mean: StateValues = 0.0,
        prior_var: PriorCovariance = None,
    ) -> Self:
        """Build seasonal factors whose sum over a period is a shock, as ``dlmModSeas``.

        Parameters
        ----------
        period
            The number of seasons, such as 4 or 12.
        var
            The variance of that shock. 0 fixes the pattern, and None leaves it for
            `fit`.
        obs_var
            The variance of the measurement noise. None leaves it for `fit`. It is 0
            by default, so that a sum of components has only one noise.
        prior_mean
            The states' mean one step before the first row: one number, or one each.
        prior_var
            Their variance or covariance, or ``"diffuse"``. None is dlm's 1e7.

        Returns
        -------
        StateSpace
            A model with ``period - 1`` states: this season's factor and earlier ones.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> pvb.StateSpace.seasonal(4).names
        ('seasonal', 'seasonal.l1', 'seasonal.l2')
        """
        period = check_count("period", period, 2)
        size = period - 1
        remedy = "Use trigonometric, with a few harmonics."
        check_limit("states in a component", size, remedy)
        variances = {"seasonal": _check_variance("var", var)}
        for lag in range(1, size):
            variances[f"seasonal.l{lag}"] = 0.0
        transition = components.seasonal_matrix(period)
        design = np.eye(1, size)
        return cls._build(
            "seasonal", transition, design, variances, obs_var, prior_mean, prior_var
        )

    @classmethod
    def trigonometric(
        cls,
        period: float,
        *,
        harmonics: int | None = None,
        var: float | None = None,
        obs_var: float | None = 0.0,
        prior_mean: StateValues = 0.0,
        prior_var: PriorCovariance = None,
    ) -> Self:
        """Build a season as a sum of waves, as ``dlmModTrig`` does.

        Parameters
        ----------
        period
            The number of rows in a cycle. It need not be whole.
        harmonics
            How many waves to use. By default they are all that the period has, which
            is half of it, rounded down.
        var
            The one variance of all the waves' shocks. None leaves it for `fit`.
        obs_var
            The variance of the measurement noise. None leaves it for `fit`. It is 0
            by default, so that a sum of components has only one noise.
        prior_mean
            The states' mean one step before the first row: one number, or one each.
        prior_var
            Their variance or covariance, or ``"diffuse"``. None is dlm's 1e7.

        Returns
        -------
        StateSpace
            A model with two states for each wave, or one for a wave of two rows.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> pvb.StateSpace.trigonometric(52.18, harmonics=2).names
        ('harmonic1', 'harmonic1*', 'harmonic2', 'harmonic2*')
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
        names = []
        for number in range(1, count + 1):
            names += [f"harmonic{number}", f"harmonic{number}*"]
        variances = dict.fromkeys(names[: len(moves)], _check_variance("var", var))
        design = np.resize([1, 0], len(moves))
        return cls._build(
            "trigonometric", moves, design, variances, obs_var, prior_mean, prior_var
        )

    @classmethod
    def arma(
        cls,
        *,
        ar: LagCoefficients = (),
        ma: LagCoefficients = (),
        var: OpenCovariance = None,
        obs_var: OpenCovariance = 0.0,
        prior_mean: StateValues = 0.0,
        prior_var: Literal["stationary"] | PriorCovariance = None,
    ) -> Self:
        """Build an ARMA process with the mean zero, as ``dlmModARMA`` does.

        It is ``y[t] = ar[0] y[t-1] + ... + e[t] + ma[0] e[t-1] + ...``.

        Parameters
        ----------
        ar, ma
            A coefficient for each lag. None or NaN leaves one for `fit`. For several
            series, each is a matrix, and must be known.
        var
            The variance of e. None leaves it for `fit`. For several series it is a
            covariance, and must be known.
        obs_var
            The variance of the measurement noise. None leaves it for `fit`. It is 0
            by default, so that a sum of components has only one noise.
        prior_mean
            The states' mean one step before the first row: one number, or one each.
        prior_var
            Their variance or covariance, or ``"diffuse"``. None is dlm's 1e7. With
            ``"stationary"``, the likelihood is the exact one of R's ``arima``.

        Returns
        -------
        StateSpace
            A model whose first states are the series. The others hold what the past
            adds to later values.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> model = pvb.StateSpace.arma(ar=[0.5], var=3, prior_var="stationary")
        >>> model.prior_cov.round(6).tolist()
        [[4.0]]
        """
        ar_lags = _check_lags("ar", ar)
        ma_lags = _check_lags("ma", ma)
        sizes = {lags.shape[-1] for lags in (ar_lags, ma_lags) if len(lags)}
        series = max(sizes) if sizes else len(np.atleast_1d(np.asarray(var)))
        variance = matrix_input.open_covariance("var", var, range(series))
        unknown = any(np.isnan(given).any() for given in (ar_lags, ma_lags, variance))
        if len(sizes) > 1 or variance.ndim > 2 or series > 1 and unknown:
            raise DataError(
                "For several series, ar, ma and var must be known matrices of one "
                "size. To estimate them, use StateSpace.maximize."
            )
        ar_lags = ar_lags.reshape(-1, series, series)
        ma_lags = ma_lags.reshape(-1, series, series)
        transition, state_cov = components.arma_matrices(ar_lags, ma_lags, variance)
        size = len(transition)
        stationary = isinstance(prior_var, str) and prior_var == "stationary"
        # The constructor refuses unknown coefficients, so it is given zeros for them.
        model = cls(
            transition=np.nan_to_num(transition),
            state_cov=0,
            design=np.eye(series, size),
            obs_cov=obs_var,
            prior_mean=prior_mean,
            prior_cov=0 if stationary else prior_var,
            names=["arma", *(f"arma{number}" for number in range(2, size + 1))],
        )
        component = Component("arma", "arma", 0, size, ar_lags, ma_lags, stationary)
        model = model._with(
            transition=transition, state_cov=state_cov, _declared=(component,)
        )
        return model._with_stationary_priors()

    @classmethod
    def _build(
        cls,
        kind: Kind,
        transition: MatrixLike,
        design: MatrixLike,
        variances: Mapping[str, float] | Mapping[Hashable, float],
        obs_var: float | None,
        prior_mean: StateValues,
        prior_var: PriorCovariance,
    ) -> Self:
        """Return a model of one component. `variances` has each state's, by name."""
        try:
            model = cls(
                transition=transition,
                state_cov=list(variances.values()),
                design=design,
                obs_cov=_check_variance("obs_var", obs_var),
                prior_mean=prior_mean,
                prior_cov=prior_var,
                names=list(variances),
            )
        except DataError as error:  # Here the argument has another name.
            raise DataError(str(error).replace("prior_cov", "prior_var")) from None
        size = len(variances)
        name = "level" if kind == "trend" and size == 1 else kind
        return model._with(_declared=(Component(name, kind, 0, size),))


def _check_variance(name: str, value: float | None) -> float:
    """Return a variance, with NaN for an unknown one."""
    unknown = value is None or isinstance(value, float) and np.isnan(value)
    return np.nan if unknown else check_number(name, value, zero=True)


def _check_variances(
    name: str, given: OpenCovariance, states: Sequence[Hashable]
) -> dict[Hashable, float]:
    """Return a variance for each of the `states`, with NaN for an unknown one."""
    matrix = matrix_input.open_covariance(name, given, states)
    if matrix.ndim > 2 or np.triu(matrix, 1).any():
        raise DataError(
            f"{name} must be a number, or one for each of {quoted(states)}."
        )
    return dict(zip(states, np.diag(matrix)))


def _check_lags(name: str, given: LagCoefficients) -> Array:
    """Return the coefficients as (lags, n, n), with NaN for an unknown one."""
    message = f"{name} must list numbers or square matrices, one for each lag."
    try:
        values = np.array(() if given is None else given, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise DataError(message) from None
    values = values[:, None, None] if values.ndim == 1 else np.array(values, ndmin=3)
    if values.ndim > 3 or values.shape[1] != values.shape[2] or np.isinf(values).any():
        raise DataError(message)
    check_limit("lags", len(values), "Use fewer.")
    return values
