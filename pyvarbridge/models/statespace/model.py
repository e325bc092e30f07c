"""The general linear Gaussian state-space model, with dlm's conventions."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import check_flag, check_number, check_steps
from pyvarbridge.core.records import FilterSpec
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.core.time.calendar import like
from pyvarbridge.core.time.index import following, is_timed, label_at
from pyvarbridge.filters import updated_var as native
from pyvarbridge.models.base import matrix_input
from pyvarbridge.models.base.engine import ENGINE_WORDS, get_engine
from pyvarbridge.models.base.filter_result import FilterResult, SmoothResult
from pyvarbridge.models.base.forecast import Forecast, fan_levels, label_forecast
from pyvarbridge.models.base.result import Result, freeze
from pyvarbridge.models.base.sample import complete_exog, exog_table
from pyvarbridge.models.statespace.estimation import search_variances
from pyvarbridge.models.var.filtering import check_unmoved, check_width

KNOWN_PARAMETERS = "The intervals leave out the uncertainty of the parameters."
_DLM_PRIOR = 1e7


@dataclass(frozen=True, eq=False, repr=False, init=False)
class StateSpace(Result):
    """x[t] = transition x[t-1] + w and y[t] = design x[t] + v.

    w has the covariance `state_cov`, and v `obs_cov`. A matrix that changes has a first
    axis with an entry for each row; entries beyond the data serve forecasts. A
    covariance is also a number or a diagonal, in which NaN or None is a variance for
    `fit` to estimate. The prior stands one step before the first row, and as in dlm its
    defaults are the mean 0 and the variance 1e7. `names` label the states.
    """

    transition: Array
    state_cov: Array
    design: Array
    obs_cov: Array
    prior_mean: Array
    prior_cov: Array
    names: tuple[Hashable, ...]
    _default_prior: bool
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
        prior = _DLM_PRIOR if prior_cov is None else prior_cov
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
            prior_cov=matrix_input.covariance("prior_cov", prior, states),
            names=states,
            _default_prior=prior_cov is None,
            _times=None,
        )
        freeze(*vars(self).values())

    @classmethod
    def local_level(
        cls,
        *,
        obs_var: float | None = None,
        level_var: float | None = None,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> "StateSpace":
        """A random walk seen through noise, like ``dlmModPoly(1)``."""
        shocks = {"level": _variance("level_var", level_var)}
        return cls._built(1, 1, obs_var, shocks, prior_mean, prior_var)

    @classmethod
    def local_linear_trend(
        cls,
        *,
        obs_var: float | None = None,
        level_var: float | None = None,
        slope_var: float | None = None,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> "StateSpace":
        """A level that moves by a slope, each with shocks, like ``dlmModPoly(2)``."""
        shocks = {
            "level": _variance("level_var", level_var),
            "slope": _variance("slope_var", slope_var),
        }
        return cls._built(
            [[1, 1], [0, 1]], [1, 0], obs_var, shocks, prior_mean, prior_var
        )

    @classmethod
    def integrated_random_walk(
        cls,
        *,
        obs_var: float | None = None,
        slope_var: float | None = None,
        prior_mean: Any = 0.0,
        prior_var: Any = None,
    ) -> "StateSpace":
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
    ) -> "StateSpace":
        """Coefficients that are random walks, like ``dlmModReg``; the intercept first.

        `regressors` must begin with the data. `coef_var` is one variance, or one
        for each coefficient.
        """
        table = exog_table(regressors, ())
        check_unmoved(table)
        values, names = complete_exog(table.frame), list(table.frame.columns)
        if check_flag("intercept", intercept):
            values, names = np.insert(values, 0, 1.0, axis=1), ["const", *names]
        variances = matrix_input.open_covariance("coef_var", coef_var, names)
        if variances.ndim > 2 or np.triu(variances, 1).any():
            raise DataError("coef_var must be a number, or one for each coefficient.")
        shocks = dict(
            zip(
                matrix_input.labels("regressors", names, "", len(names)),
                np.diag(variances),
            )
        )
        design = values[:, None, :]
        model = cls._built(
            np.eye(len(names)), design, obs_var, shocks, prior_mean, prior_var
        )
        vars(model)["_times"] = table.frame.index
        return model

    @classmethod
    def _built(
        cls,
        transition: Any,
        design: Any,
        obs_var: float | None,
        shocks: dict[Any, float],
        prior_mean: Any,
        prior_var: Any,
    ) -> "StateSpace":
        if prior_var is not None:
            prior_var = matrix_input.covariance("prior_var", prior_var, list(shocks))
        return cls(
            transition=transition,
            state_cov=list(shocks.values()),
            design=design,
            obs_cov=_variance("obs_var", obs_var),
            prior_mean=prior_mean,
            prior_cov=prior_var,
            names=list(shocks),
        )

    def filter(self, observed: Any, *, engine: str = "native") -> FilterResult:
        """Filter (rows, n) measurements, with NaN for a missing one."""
        frame, chosen = self._checked(observed), get_engine(engine)
        spec = self._known_spec(len(frame))
        path = chosen.run(native.filter_var, spec, frame.to_numpy(), "exact")
        labels = frame, self.names, "exact", chosen.name
        return FilterResult._of(path, spec.design, spec.noise, *labels)

    def smooth(self, observed: Any, *, engine: str = "native") -> SmoothResult:
        """Filter, and then estimate each state from all the rows."""
        frame, chosen = self._checked(observed), get_engine(engine)
        spec = self._known_spec(len(frame))
        path = chosen.run(native.smooth, spec, frame.to_numpy())
        labels = frame, self.names, "exact", chosen.name
        return SmoothResult._of(path, spec.design, spec.noise, *labels)

    def forecast(
        self, observed: Any, steps: int, *, level: float = 0.95, engine: str = "native"
    ) -> Forecast:
        """Forecast the measurements for `steps` rows after `observed`."""
        frame, chosen = self._checked(observed), get_engine(engine)
        steps, levels = check_steps(steps), fan_levels(level)
        spec = self._known_spec(len(frame) + steps)
        means, covariances = chosen.run(
            native.forecast_states, spec, frame.to_numpy(), steps
        )
        design, noise = spec.design[-steps:], np.einsum("tii->ti", spec.noise[-steps:])
        deviations = np.sqrt(native.measured_variances(design, covariances) + noise)
        return label_forecast(
            normal_path(native.measure(design, means), deviations, levels, False),
            levels,
            frame,
            following(frame.index, steps),
            log=False,
            notes=(KNOWN_PARAMETERS,),
            engine=chosen.name,
        )

    def fit(self, observed: Any, *, engine: str = "native") -> "StateSpaceFit":
        """Estimate the unknown variances by maximum likelihood.

        If none is unknown, every positive variance of a constant, diagonal covariance
        is estimated.
        """
        frame, chosen = self._checked(observed), get_engine(engine)
        free, rows = self._free(), len(frame)
        blank = self._filled(free, np.zeros(len(free)))._spec(rows)
        found = search_variances(blank, frame, free, chosen)
        model = self._filled(free, found.point)
        loglik = chosen.run(
            native.filter_var, model._spec(rows), frame.to_numpy(), "exact"
        ).loglik
        variances = pd.Series(found.point, [self._variance_names()[n] for n in free])
        return StateSpaceFit(
            model=model,
            variances=variances,
            loglik=loglik,
            aic=2 * len(free) - 2 * loglik,
            converged=found.converged,
            at_boundary=tuple(variances.index[variances == 0]),
            message=found.message,
            engine=chosen.name,
        )

    def _free(self) -> np.ndarray:
        """Number the variances to estimate: the state's, and then the noise's."""
        unknown, positive = [], []
        for matrix in (self.state_cov, self.obs_cov):
            diagonal = (
                np.diag(matrix) if matrix.ndim == 2 else np.zeros(matrix.shape[-1])
            )
            unknown.append(np.isnan(diagonal))
            positive.append((diagonal > 0) & (not np.triu(matrix, 1).any()))
        for marks in (unknown, positive):
            if np.concatenate(marks).any():
                return np.flatnonzero(np.concatenate(marks))
        raise DataError(
            "The model has no variance to estimate. Mark one as NaN or None."
        )

    def _filled(self, free: np.ndarray, variances: Array) -> "StateSpace":
        matrices, size = [self.state_cov.copy(), self.obs_cov.copy()], len(self.names)
        for position, variance in zip(free, variances):
            own = position if position < size else position - size
            matrices[int(position >= size)][own, own] = variance
        other = object.__new__(type(self))  # The new covariances need no check.
        vars(other).update(vars(self), state_cov=matrices[0], obs_cov=matrices[1])
        freeze(*matrices)
        return other

    def _checked(self, observed: Any) -> pd.DataFrame:
        table = as_table(observed)
        check_width(table.frame, self.design.shape[-2])
        if any(matrix.ndim == 3 for matrix in self._matrices().values()):
            check_unmoved(table)
        index, own = table.frame.index, self._times
        if own is not None and is_timed(own) and is_timed(index):
            if not like(own, index).equals(own[: len(index)]):
                raise DataError(
                    f"The regressors begin at {label_at(own, 0)}, and the data at "
                    f"{label_at(index, 0)}. Give the regressors the data's rows."
                )
        if self._default_prior and self._likely_state(table.frame) > np.sqrt(
            _DLM_PRIOR
        ):
            warn(
                "The default prior, of variance 1e7, is too narrow for data this "
                "large, and pulls the first states towards its mean. Give the prior's "
                "variance.",
                DataWarning,
            )
        return table.frame

    def _likely_state(self, frame: pd.DataFrame) -> float:
        """The size of a state that explained a measurement by itself."""
        weights = np.abs(self.design.reshape(-1, *self.design.shape[-2:])).max(axis=0)
        sizes = np.fmax.reduce(np.abs(frame.to_numpy()), initial=0)[:, None]
        return float(np.max(sizes / np.where(weights > 0, weights, np.inf)))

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
            prior_cov=self.prior_cov,
        )

    def _known_spec(self, rows: int) -> FilterSpec:
        unknown = [name for name, x in self._matrices().items() if np.isnan(x).any()]
        if unknown:
            raise DataError(
                f"The model has unknown variances in {quoted(unknown)}. Give them, or "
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


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(Result):
    """`model` with the estimated `variances` filled in.

    `at_boundary` names those that the likelihood puts at zero. `aic` counts only the
    estimated variances.
    """

    model: StateSpace
    variances: pd.Series
    loglik: float
    aic: float
    converged: bool
    at_boundary: tuple[str, ...]
    message: str
    engine: str

    def _headline(self) -> str:
        state = "converged" if self.converged else f"did not converge ({self.message})"
        zero = f"; at zero: {listed(self.at_boundary)}" if self.at_boundary else ""
        return (
            f"Maximum likelihood {ENGINE_WORDS[self.engine]} {state}: log-likelihood "
            f"{self.loglik:.6g}, AIC {self.aic:.6g}{zero}"
        )

    def _table(self) -> pd.DataFrame:
        return self.variances.to_frame("variance")


def _variance(name: str, value: float | None) -> float:
    return np.nan if value is None else check_number(name, value, zero=True)
