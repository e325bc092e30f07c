"""A VAR fitted by least squares."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import MatrixLike, Names
from pyvarbridge.core.matrices import Array, standardize
from pyvarbridge.core.options import CRITERIA
from pyvarbridge.core.records import VARSpec
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.summary import Block, Summary, digits
from pyvarbridge.models.structural.model import StructuralVAR, identified
from pyvarbridge.models.structural.patterns import var_pattern
from pyvarbridge.models.unitroot.differencing import Differencing
from pyvarbridge.models.unitroot.seasonality import Seasonality
from pyvarbridge.models.unitroot.transform_choice import TransformChoice
from pyvarbridge.models.var import causality
from pyvarbridge.models.var.causality import Covariance
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.restriction import restricted_spec
from pyvarbridge.models.var.stability import Stability, stability
from pyvarbridge.native.var import estimation as native
from pyvarbridge.native.var.stability import StabilityKind


@dataclass(frozen=True, eq=False, repr=False)
class VARFit(EstimatedVAR):
    """A VAR fitted by least squares: what `fit_var` returns, like R's ``varest``.

    It also has everything that an `EstimatedVAR` has.

    Attributes
    ----------
    order_selection
        The evidence behind ``lags="auto"``, or None if the order was given.
    """

    order_selection: OrderSelection | None = None

    @property
    def differencing(self) -> Differencing | None:
        """The evidence behind ``diff="auto"``, or None if `diff` was given."""
        return self._problem.differencing

    @property
    def transform_choice(self) -> TransformChoice | None:
        """The evidence behind ``transform="auto"``, or None if it was not used."""
        return self._problem.transform_choice

    @property
    def seasonality(self) -> Seasonality | None:
        """The evidence behind ``season="auto"``, or None if `season` was given."""
        return self._problem.seasonality

    @property
    def std_errors(self) -> pd.DataFrame:
        """The standard errors of `params`."""
        return self._by_term(self._estimate.std_errors)

    @property
    def tvalues(self) -> pd.DataFrame:
        """The coefficients divided by their standard errors."""
        return self.params / self.std_errors

    @property
    def pvalues(self) -> pd.DataFrame:
        """The two-sided p-values of `params`, from Student's t."""
        return self._by_term(self._estimate.pvalues)

    @property
    def sigma_centered(self) -> Array:
        """R's ``summary(fit)$covres``. With a constant in the model it is `sigma`."""
        return self._estimate.sigma_centered

    @property
    def rsquared(self) -> pd.Series:
        """Each equation's R squared.

        As in R, it is uncentred if the model has no constant, or is restricted.
        """
        return self._equations.rsquared

    @property
    def rsquared_adj(self) -> pd.Series:
        """Each equation's R squared, adjusted for its degrees of freedom."""
        return self._equations.rsquared_adj

    @property
    def criteria(self) -> pd.Series:
        """AIC, HQ, SC and FPE on the fitted rows, on the scale of `select_order`."""
        rows = self.nobs
        size = len(self.names)
        log_det = -2 * self.loglik / rows - size * (1 + np.log(2 * np.pi))
        penalties = np.array([2, 2 * np.log(np.log(rows)), np.log(rows)]) / rows
        width = self._coefficient_count / size
        with np.errstate(over="ignore"):
            fpe = np.exp(log_det + size * np.log((rows + width) / (rows - width)))
        aic, hq, sc = log_det + penalties * self._coefficient_count
        return pd.Series([aic, hq, sc, fpe], list(CRITERIA))

    @property
    def aic(self) -> float:
        """R's ``AIC(fit)``: minus twice the log-likelihood, plus 2 a coefficient."""
        return -2 * self.loglik + 2 * self._coefficient_count

    @property
    def bic(self) -> float:
        """R's ``BIC(fit)``."""
        return -2 * self.loglik + float(np.log(self.nobs)) * self._coefficient_count

    # Tests

    @repeatable
    def granger(
        self,
        cause: Names,
        effect: Names | None = None,
        *,
        covariance: Covariance = "classical",
        runs: int = 0,
        seed: int | None = None,
    ) -> HypothesisTest:
        """Test whether the past of some series helps to predict others.

        This is the F test of ``vars::causality``.

        Parameters
        ----------
        cause
            The name of a series, or a list of names.
        effect
            The series to be predicted. The default is all the others, as in R.
        covariance
            ``"classical"``, or one of ``"HC0"`` to ``"HC4"`` to allow for
            heteroskedasticity.
        runs
            If above 0, the p-value comes from a wild bootstrap with this many runs.
        seed
            Makes the bootstrap repeatable.

        Returns
        -------
        HypothesisTest
            A small p-value shows that `cause` helps to predict `effect`. With `runs`,
            it is a `BootstrapTest`.

        Raises
        ------
        DataError
            If the fit is restricted.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> print(fit.granger("Crops").null)
        the past of Crops does not help to predict Livestock
        >>> round(fit.granger("Crops").pvalue, 3)
        0.002
        """
        group = causality.partition(self.names, cause, effect)
        spec = self._unrestricted()
        draws = Draws.of(runs, seed)
        return causality.one_granger(
            spec, self.names, group, covariance, draws, self._engine
        )

    def granger_table(self) -> pd.DataFrame:
        """Run the Granger test for each ordered pair of series, within this VAR.

        Returns
        -------
        pandas.DataFrame
            One row for each `cause` and `effect`, with the F `statistic`, its degrees
            of freedom `df1` and `df2`, and the `pvalue`.
        """
        return causality.pairwise(self._unrestricted(), self.names, self._engine)

    @repeatable
    def instantaneous(self, cause: Names) -> HypothesisTest:
        """Test whether the shocks of some series are correlated with the others'.

        This is the Wald test of ``vars::causality``.

        Parameters
        ----------
        cause
            The name of a series, or a list of names.

        Returns
        -------
        HypothesisTest
            A small p-value shows correlation. It says nothing about the direction.
        """
        groups = [causality.partition(self.names, cause)]
        return causality.instantaneous(self._spec, self.names, groups, self._engine)[0]

    @repeatable
    def stability(self, *, kind: StabilityKind = "ols_cusum") -> Stability:
        """Test each equation for changing coefficients, as ``vars::stability`` does.

        Parameters
        ----------
        kind
            ``"ols_cusum"``, ``"rec_cusum"``, ``"ols_mosum"``, ``"rec_mosum"`` or
            ``"fluctuation"``. A moving sum spans 15% of the rows.

        Returns
        -------
        Stability
            Each equation's test, and the path that it is based on.
        """
        return stability(self, kind)

    # Models that follow from this one

    @repeatable
    def restrict(
        self, *, threshold: float | None = None, keep: MatrixLike | None = None
    ) -> "VARFit":
        """Fit again with some coefficients at zero, as ``vars::restrict`` does.

        Parameters
        ----------
        threshold
            Drop each equation's weakest term until every t value is at least this large
            in absolute value. The default is 2.
        keep
            In place of `threshold`: a table like `params`, with false or 0 for each
            coefficient to drop.

        Returns
        -------
        VARFit
            The restricted fit. This one is unchanged.

        Raises
        ------
        DataError
            If an equation would have no term left.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> small = fit.restrict(keep=[[1, 0, 1], [0, 1, 1]])
        >>> print(small.params.round(3))
                   Crops.l1  Livestock.l1  const
        Crops          0.15         0.000  0.051
        Livestock      0.00         0.134  0.101
        """
        spec = restricted_spec(self, threshold, keep)
        estimate = self._engine.run(native.estimate, spec)
        return replace(self, _spec=spec, _estimate=estimate, _edited=False)

    @repeatable
    def structural(
        self,
        *,
        A: MatrixLike | None = None,
        B: MatrixLike | None = None,
        long_run: Literal["triangular"] | MatrixLike | None = None,
        runs: int = 0,
        seed: int | None = None,
    ) -> StructuralVAR:
        """Identify the shocks e in A u = B e, as ``vars::SVAR`` and ``vars::BQ`` do.

        Parameters
        ----------
        A, B
            Square patterns, with NaN for each free element and a number for each fixed
            one. A pattern that is left out is the identity.
        long_run
            In place of `A` and `B`: ``"triangular"``, for Blanchard and Quah's model.
        runs
            If above 0, a bootstrap with this many runs gives standard errors of the
            shocks' effects.
        seed
            Makes the bootstrap repeatable.

        Returns
        -------
        StructuralVAR
            The estimates, with their own impulse responses and variance decomposition.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> free = float("nan")
        >>> model = fit.structural(B=[[free, 0], [free, free]])
        >>> model.B.round(3).to_numpy().tolist()
        [[0.113, 0.0], [0.015, 0.077]]
        """
        pattern = var_pattern(self, A, B, long_run)
        return identified(self, pattern, Draws.of(runs, seed))

    def summary(self) -> Summary:
        """Write out the fit, as R's ``summary(fit)`` does, with the criteria.

        Returns
        -------
        Summary
            It prints as text, and converts to HTML and LaTeX.
        """
        moduli = " ".join(f"{modulus:.4g}" for modulus in self.root_moduli)
        criteria = ", ".join(
            f"{name} {digits(value)}" for name, value in self.criteria.items()
        )
        heading = (*self._headline().splitlines(), criteria, f"Root moduli: {moduli}")
        equations = self._equations
        names = equations.params.index
        covariance = pd.DataFrame(self.sigma_centered, names, names)
        correlation = pd.DataFrame(standardize(self.sigma_centered)[0], names, names)
        blocks = [
            *equations._blocks(),
            Block("Covariance of the residuals", covariance),
            Block("Correlation of the residuals", correlation),
        ]
        return Summary(heading, blocks, equations.to_frame())

    @property
    def _equations(self) -> Equations:
        centered = self._spec.terms.has_constant and self._spec.keep is None
        terms = self._problem.term_names(self.lags)
        return Equations._of(self._estimate, self.names, terms, centered)

    @property
    def _coefficient_count(self) -> int:
        """The number of coefficients that were estimated, in all the equations."""
        keep = self._spec.keep
        return self._estimate.params.size if keep is None else int(keep.sum())

    def _unrestricted(self) -> VARSpec:
        """Return the spec for a Granger test, which a restricted fit cannot have."""
        if self._spec.keep is not None:
            raise DataError(
                "A restricted fit has already set coefficients to zero, so it cannot "
                "test them. Run the Granger test on the fit before restrict()."
            )
        return self._spec

    def _contents(self) -> Mapping[str, object]:
        return {
            **super()._contents(),
            "std_errors": self.std_errors,
            "tvalues": self.tvalues,
            "pvalues": self.pvalues,
            "sigma_centered": self.sigma_centered,
            "rsquared": self.rsquared,
            "rsquared_adj": self.rsquared_adj,
            "criteria": self.criteria,
        }
