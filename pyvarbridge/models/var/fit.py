"""A VAR fitted by least squares."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, standardize
from pyvarbridge.core.options import CRITERIA, SeasonOption
from pyvarbridge.core.records import VARSpec
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.sample import Sample, prepare_sample
from pyvarbridge.models.base.summary import Block, Summary, digits
from pyvarbridge.models.structural.model import StructuralVAR, identified
from pyvarbridge.models.structural.patterns import var_pattern
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.unitroot.seasonality import Seasonality
from pyvarbridge.models.unitroot.transform_choice import TransformChoice
from pyvarbridge.models.var import causality
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.order import OrderSelection, compare_orders
from pyvarbridge.models.var.restriction import restricted_spec
from pyvarbridge.models.var.specification import (
    ModelOptions,
    Problem,
    build_problem,
    model_options,
)
from pyvarbridge.models.var.stability import Stability, stability
from pyvarbridge.native.var import estimation as native


@dataclass(frozen=True, eq=False, repr=False)
class VARFit(EstimatedVAR):
    """What `fit_var` returns.

    `order_selection`, `differencing` and `transform_choice` hold the evidence behind
    ``"auto"``, and are None where the choice was given.
    """

    order_selection: OrderSelection | None = None

    @property
    def differencing(self) -> Differencing | None:
        return self._problem.differencing

    @property
    def transform_choice(self) -> TransformChoice | None:
        return self._problem.transform_choice

    @property
    def seasonality(self) -> Seasonality | None:
        """The evidence behind ``season="auto"``, or None if `season` was given."""
        return self._problem.seasonality

    @property
    def std_errors(self) -> pd.DataFrame:
        return self._by_term(self._estimate.std_errors)

    @property
    def tvalues(self) -> pd.DataFrame:
        return self.params / self.std_errors

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided, from Student's t."""
        return self._by_term(self._estimate.pvalues)

    @property
    def sigma_centered(self) -> Array:
        """R's ``summary(fit)$covres``. With a constant in the model it is `sigma`."""
        return self._estimate.sigma_centered

    @property
    def rsquared(self) -> pd.Series:
        """By equation. As in R, it is uncentred with no constant or once restricted."""
        return self._equations.rsquared

    @property
    def rsquared_adj(self) -> pd.Series:
        return self._equations.rsquared_adj

    @property
    def criteria(self) -> pd.Series:
        """AIC, HQ, SC and FPE on the fitted rows, on the scale of `select_order`."""
        rows, size = self.nobs, len(self.names)
        log_det = -2 * self.loglik / rows - size * (1 + np.log(2 * np.pi))
        penalties = np.array([2, 2 * np.log(np.log(rows)), np.log(rows)]) / rows
        width = self._free / size
        with np.errstate(over="ignore"):
            fpe = np.exp(log_det + size * np.log((rows + width) / (rows - width)))
        return pd.Series([*(log_det + penalties * self._free), fpe], list(CRITERIA))

    @property
    def aic(self) -> float:
        """R's ``AIC(fit)``: minus twice the log-likelihood, plus 2 a coefficient."""
        return -2 * self.loglik + 2 * self._free

    @property
    def bic(self) -> float:
        """R's ``BIC(fit)``."""
        return -2 * self.loglik + float(np.log(self.nobs)) * self._free

    # Tests

    @repeatable
    def granger(
        self,
        cause: Any,
        effect: Any = None,
        *,
        covariance: str = "classical",
        runs: int = 0,
        seed: int | None = None,
    ) -> HypothesisTest:
        """F-test that `cause` does not help to predict `effect`.

        Each is a name or a list of names. No `effect` means all the other series, as
        in ``vars::causality``. A `covariance` from ``"HC0"`` to ``"HC4"`` allows for
        heteroskedasticity. With `runs`, the p-value comes from a wild bootstrap.
        """
        group, spec = (
            causality.partition(self.names, cause, effect),
            self._unrestricted(),
        )
        draws = Draws.of(runs, seed)
        return causality.one_granger(
            spec, self.names, group, covariance, draws, self._engine
        )

    def granger_table(self) -> pd.DataFrame:
        """One row for each ordered pair of series, tested within this VAR."""
        return causality.pairwise(self._unrestricted(), self.names, self._engine)

    @repeatable
    def instantaneous(self, cause: Any) -> HypothesisTest:
        """Test that the shocks of `cause` are uncorrelated with all the others."""
        groups = [causality.partition(self.names, cause)]
        return causality.instantaneous(self._spec, self.names, groups, self._engine)[0]

    @repeatable
    def stability(self, *, kind: str = "ols_cusum") -> Stability:
        """Test each equation for a change in its coefficients, as ``vars::stability``.

        `kind` is ``"ols_cusum"``, ``"rec_cusum"``, ``"ols_mosum"``, ``"rec_mosum"`` or
        ``"fluctuation"``. A moving sum spans 15% of the rows.
        """
        return stability(self, kind)

    # Models that follow from this one

    @repeatable
    def restrict(self, *, threshold: float | None = None, keep: Any = None) -> "VARFit":
        """Fit again with some coefficients at zero, as ``vars::restrict`` does.

        Either drop each equation's weakest term until every t value reaches
        `threshold` (2), or give `keep`: a table like `params`, false or 0 for each
        coefficient to drop.
        """
        spec = restricted_spec(self, threshold, keep)
        estimate = self._engine.run(native.estimate, spec)
        return replace(self, _spec=spec, _estimate=estimate, _edited=False)

    @repeatable
    def structural(
        self,
        *,
        A: Any = None,
        B: Any = None,
        long_run: Any = None,
        runs: int = 0,
        seed: int | None = None,
    ) -> StructuralVAR:
        """Identify the shocks e in A u = B e, as ``vars::SVAR`` and ``BQ`` do.

        In the patterns `A` and `B`, NaN is a free element, and one that is left out is
        the identity. Or give ``long_run="triangular"``, for Blanchard and Quah's model.
        With `runs`, a bootstrap gives standard errors of the shocks' effects.
        """
        return identified(self, var_pattern(self, A, B, long_run), Draws.of(runs, seed))

    def summary(self) -> Summary:
        """What R's ``summary(fit)`` prints, with the information criteria."""
        moduli = " ".join(f"{x:.4g}" for x in self.root_moduli)
        criteria = ", ".join(f"{k} {digits(v)}" for k, v in self.criteria.items())
        heading = (*self._headline().splitlines(), criteria, f"Root moduli: {moduli}")
        equations, names = self._equations, self._equations.params.index
        about_means = {
            "Covariance of the residuals": self.sigma_centered,
            "Correlation of the residuals": standardize(self.sigma_centered)[0],
        }
        blocks = [
            Block(k, pd.DataFrame(v, names, names)) for k, v in about_means.items()
        ]
        return Summary(heading, [*equations._blocks(), *blocks], equations.to_frame())

    @property
    def _equations(self) -> Equations:
        centered = self._spec.terms.has_constant and self._spec.keep is None
        terms = self._problem.term_names(self.lags)
        return Equations._of(self._estimate, self.names, terms, centered)

    @property
    def _free(self) -> int:
        keep = self._spec.keep
        return self._estimate.params.size if keep is None else int(keep.sum())

    def _unrestricted(self) -> VARSpec:
        if self._spec.keep is not None:
            raise DataError(
                "A restricted fit has already set coefficients to zero, so it cannot "
                "test them. Run the Granger test on the fit before restrict()."
            )
        return self._spec

    def _contents(self) -> Mapping[str, Any]:
        more = (
            "std_errors tvalues pvalues sigma_centered rsquared rsquared_adj criteria"
        )
        return {**super()._contents(), **{n: getattr(self, n) for n in more.split()}}


def fit_var(
    data: Any,
    *,
    lags: int | str = 1,
    deterministic: str = "const",
    season: SeasonOption = None,
    exog: Any = None,
    log: bool = False,
    diff: int | str = 0,
    transform: Any = None,
    max_lags: int | None = None,
    criterion: str = "SC",
    engine: str = "auto",
) -> VARFit:
    """Fit a VAR by least squares, as ``vars::VAR`` does.

    Parameters
    ----------
    data
        A DataFrame or an array, with one row per period and at least two series.
    lags
        The order, or ``"auto"`` for the best of 1 to `max_lags` by `criterion`
        (``"AIC"``, ``"HQ"``, ``"SC"`` or ``"FPE"``). See `select_order`.
    deterministic
        ``"none"``, ``"const"``, ``"trend"`` (with no constant) or ``"both"``.
    season
        The number of seasons in a year, to add centred dummies. ``"auto"`` adds the
        calendar's if a test finds seasons in any series.
    exog
        Exogenous series, or the names of columns of `data`. They are not transformed.
        Rows go by date where both sides have dates, and otherwise by position.
    log, diff
        Take logs, then difference this many times. ``"auto"`` takes the fewest
        differences, up to 2, after which the ADF test rejects for every series, and
        warns if the series need different numbers or no number is enough.
    transform
        In place of `log` and `diff`: ``"none"``, ``"log"``, ``"diff"``, ``"diff2"``,
        ``"log-diff"``, ``"log-diff2"`` or ``"auto"``, for all the series or as a dict
        by name. A series that is left out gets the word under ``"*"``, or ``"none"``.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it works.
    """
    options = model_options(
        lags, deterministic, season, log, diff, max_lags, criterion, transform
    )
    sample = prepare_sample(data, exog, log=options.log)
    fit = fit_sample(sample, options, get_engine(engine))
    fit._problem.warn_of_doubts()
    return fit


def fit_sample(sample: Sample, options: ModelOptions, engine: Engine) -> VARFit:
    return fit_problem(build_problem(sample, options, engine), options, engine)


def fit_problem(problem: Problem, options: ModelOptions, engine: Engine) -> VARFit:
    lags, selection = options.lags, None
    if lags is None:
        selection = compare_orders(problem, options.max_lags, engine)
        lags = selection.selected[options.criterion]
    spec = problem.spec(lags)
    estimate = engine.run(native.estimate, spec)
    return VARFit(engine.name, problem, spec, estimate, order_selection=selection)
