"""The estimates of a VAR, with the names and dates of its data."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array, ComplexArray, lag_matrices
from pyvarbridge.core.options import Deterministic, EngineName
from pyvarbridge.core.records import VAREstimate, VARSpec
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine, get_engine
from pyvarbridge.models.base.result import Result, freeze
from pyvarbridge.models.var.process import VARProcess
from pyvarbridge.models.var.specification import Problem


@dataclass(frozen=True, eq=False, repr=False)
class LabelledVAR(Result):
    """The part of `EstimatedVAR` that holds the model and its estimates."""

    engine: EngineName
    _problem: Problem
    _spec: VARSpec
    _estimate: VAREstimate
    # Estimates that were altered in R, and that a new fit would therefore not give.
    _edited: bool = False

    def __post_init__(self) -> None:
        freeze(*vars(self._estimate).values(), self._spec.values, self._spec.exog)

    # The model

    @property
    def names(self) -> list[Hashable]:
        """The names of the series, in the order of the equations."""
        return self._problem.sample.names

    @property
    def exog_names(self) -> list[Hashable]:
        """The names of the exogenous series."""
        return list(self._problem.sample.exog.columns)

    @property
    def lags(self) -> int:
        """The order of the VAR."""
        return self._spec.lags

    @property
    def deterministic(self) -> Deterministic:
        """One of ``"none"``, ``"const"``, ``"trend"`` or ``"both"``."""
        return self._spec.terms.deterministic

    @property
    def season(self) -> int | None:
        """The number of seasons, or None if the model has no seasonal dummies."""
        return self._spec.terms.season

    @property
    def transforms(self) -> dict[Hashable, str]:
        """Each series' transform, in the words that `fit_var` takes."""
        return self._problem.transform.words(self.names)

    @property
    def log(self) -> bool | None:
        """Whether logs were taken, or None if only of some series."""
        return self._problem.transform.common_log

    @property
    def diff(self) -> int | None:
        """The number of differences, or None if the series differ in that."""
        return self._problem.transform.common_diff

    @property
    def nobs(self) -> int:
        """The number of rows that remain after differencing and lags."""
        return self._spec.nobs

    @property
    def data(self) -> pd.DataFrame:
        """The rows that were used, in their own units."""
        return self._problem.sample.data.copy()

    @property
    def transformed(self) -> pd.DataFrame:
        """The series as modelled, after logs and differences."""
        return self._by_time(self._spec.values)

    # The estimates

    @property
    def coefs(self) -> Array:
        """``coefs[i][r, c]`` is the effect of series c, i + 1 steps back, on r."""
        return lag_matrices(self._estimate.params, self.lags)

    @property
    def params(self) -> pd.DataFrame:
        """One row per equation and one column per term, like ``vars::Bcoef``."""
        return self._by_term(self._estimate.params)

    @property
    def residuals(self) -> pd.DataFrame:
        """The residuals, on the modelled scale, like R's ``resid(fit)``."""
        return self._by_time(self._estimate.residuals)

    @property
    def fitted(self) -> pd.DataFrame:
        """The modelled series less their residuals."""
        return self._by_time(self._spec.targets - self._estimate.residuals)

    @property
    def sigma(self) -> Array:
        """The covariance of the shocks, as R's impulse responses use it."""
        return self._estimate.sigma

    @property
    def loglik(self) -> float:
        """The Gaussian log-likelihood, like R's ``logLik(fit)``."""
        return self._estimate.loglik

    @property
    def roots(self) -> ComplexArray:
        """The companion matrix's complex eigenvalues, largest modulus first."""
        return self._estimate.roots

    @property
    def root_moduli(self) -> Array:
        """The moduli of `roots`. The VAR is stable if all of these are below 1."""
        return np.abs(self.roots)

    @property
    def process(self) -> VARProcess:
        """The estimates without the data. Its first row is that of `transformed`."""
        return self._process(self.sigma)

    def _process(self, sigma: Array) -> VARProcess:
        """Return the process with these coefficients, and `sigma` for its shocks."""
        terms = self._spec.terms
        # After the lags come the constant, the trend, the dummies and then exog.
        others = self._estimate.params[:, self.lags * len(self.names) :]
        first_dummy = int(terms.has_constant) + int(terms.has_trend)
        return VARProcess(
            self.coefs,
            sigma,
            intercept=others[:, 0] if terms.has_constant else None,
            trend=others[:, first_dummy - 1] if terms.has_trend else None,
            seasonal=others[:, first_dummy : terms.count],
            exog_coefs=others[:, terms.count :],
            names=self.names,
            exog_names=self.exog_names,
            index=self._problem.index,
        )

    @property
    def _engine(self) -> Engine:
        return get_engine(self.engine)

    def _by_term(self, values: Array) -> pd.DataFrame:
        """Label a table with a row for each equation and a column for each term."""
        terms = labels_for(self._problem.term_names(self.lags))
        return pd.DataFrame(
            values.copy(), self._problem.sample.data.columns, terms, copy=False
        )

    def _by_time(self, values: Array) -> pd.DataFrame:
        """Label values that belong to the last rows of the sample."""
        index = self._problem.index[-len(values) :]
        return pd.DataFrame(values.copy(), index, self._problem.sample.data.columns)

    def _contents(self) -> Mapping[str, object]:
        return {
            "engine": self.engine,
            "names": self.names,
            "exog_names": self.exog_names,
            "lags": self.lags,
            "deterministic": self.deterministic,
            "season": self.season,
            "log": self.log,
            "diff": self.diff,
            "transforms": self.transforms,
            "nobs": self.nobs,
            "coefs": self.coefs,
            "params": self.params,
            "sigma": self.sigma,
            "loglik": self.loglik,
            "root_moduli": self.root_moduli,
            "residuals": self.residuals,
            "roots": {"real": self.roots.real, "imag": self.roots.imag},
        }

    def _headline(self) -> str:
        spec = self._spec
        model = (
            f"VAR({self.lags}) of {len(self.names)} series in {self._problem.scale}, "
            f"with {spec.terms.describe()}"
        )
        if spec.keep is not None:
            zeros = np.sum(spec.keep == 0)
            model += f". {zeros} of {spec.keep.size} coefficients are zero."
        elif spec.relations is not None:
            model += f". Its cointegration rank is {spec.relations.rank}."
        return (
            f"{model}\nFitted {ENGINE_WORDS[self.engine]} to "
            f"{counted(self.nobs, 'row')}: log-likelihood {self.loglik:.6g}, largest "
            f"root {self.root_moduli[0]:.4f}"
        )

    def _table(self) -> pd.DataFrame:
        return self.params
