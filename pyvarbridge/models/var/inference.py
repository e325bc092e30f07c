"""What follows from a VAR's estimates: residual tests, and responses to shocks."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from pyvarbridge.core.options import EngineName, SerialMethod, check_level
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.structural import responses
from pyvarbridge.models.structural.responses import (
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.models.var import diagnostics
from pyvarbridge.models.var.diagnostics import NormalityPart
from pyvarbridge.models.var.estimates import LabelledVAR

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class VARInference(LabelledVAR):
    """The part of `EstimatedVAR` that tests its residuals and follows its shocks."""

    @repeatable
    def normality(
        self, *, part: NormalityPart = "joint", series: Hashable = None
    ) -> HypothesisTest:
        """Test that the residuals are normal, as ``vars::normality.test`` does.

        This is the multivariate Jarque-Bera test. It depends on the order of the
        series.

        Parameters
        ----------
        part
            ``"joint"``, or one of its halves: ``"skewness"`` or ``"kurtosis"``.
        series
            The name of one series, to test its residuals alone.

        Returns
        -------
        HypothesisTest
            A small p-value speaks against normal residuals.

        Raises
        ------
        ShortSampleError
            If there are too few rows for the test. It says what would work.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> round(fit.normality().pvalue, 3)
        0.97
        """
        single = diagnostics.single_series(self.names, series)
        return diagnostics.normality(self._spec, part, single, self._engine)

    @repeatable
    def serial(
        self, *, method: SerialMethod = "portmanteau", lags: int | None = None
    ) -> HypothesisTest:
        """Test the residuals for autocorrelation, as ``vars::serial.test`` does.

        Parameters
        ----------
        method
            ``"portmanteau"``, ``"adjusted_portmanteau"``, ``"breusch_godfrey"`` or
            ``"edgerton_shukur"``. The last is best in a short sample.
        lags
            The longest lag to test. The default is R's 16 for the portmanteau tests and
            5 for the others, or fewer in a short sample.

        Returns
        -------
        HypothesisTest
            A small p-value shows autocorrelation, which more lags in the VAR may cure.

        Raises
        ------
        ShortSampleError
            If there are too few rows for the test. It says what would work.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> round(fit.serial(method="edgerton_shukur", lags=2).pvalue, 3)
        0.048
        """
        return diagnostics.serial(self._spec, method, lags, self._engine)

    @repeatable
    def arch(
        self, *, lags: int | None = None, series: Hashable = None
    ) -> HypothesisTest:
        """Test for variances that change in clusters, as ``vars::arch.test`` does.

        Parameters
        ----------
        lags
            The longest lag to test. The default is R's 5, or 16 for one series. In a
            short sample it is fewer.
        series
            The name of one series, to test its residuals alone.

        Returns
        -------
        HypothesisTest
            The ARCH-LM test. A small p-value shows that large shocks come together.

        Raises
        ------
        ShortSampleError
            If there are too few rows for the test. It says what would work.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> round(fit.arch(lags=1).pvalue, 3)
        0.539
        """
        single = diagnostics.single_series(self.names, series)
        return diagnostics.arch(self._spec, lags, single, self._engine)

    @repeatable
    def irf(
        self,
        steps: int = 10,
        *,
        orthogonal: bool = True,
        cumulative: bool = False,
        runs: int = 0,
        level: float = 0.95,
        seed: int | None = None,
    ) -> ImpulseResponses:
        """Compute impulse responses on the modelled scale, as ``vars::irf`` does.

        Parameters
        ----------
        steps
            How many steps to follow each shock, after the step in which it occurs.
        orthogonal
            If true, each shock is of one standard deviation and is identified by the
            Cholesky factor, so the responses depend on the order of the series. If
            false, each shock is an error of 1 in one equation.
        cumulative
            Whether to add up the responses over the steps.
        runs
            The number of residual bootstrap runs, for percentile bands. 0 gives none.
        level
            The coverage of the bands.
        seed
            Makes the bands repeatable. The two engines draw different numbers from one
            seed. On R, the bands are those of ``irf(seed = seed)``.

        Returns
        -------
        ImpulseResponses
            The response of each series to each shock, at steps 0 to `steps`.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> fit.irf(4).responses.shape
        (5, 2, 2)
        """
        request = responses.response_spec(steps, orthogonal, cumulative)
        level = check_level(level)
        engine = self._engine
        resampled = responses.bootstrap(self._spec, request, runs, seed, engine)
        return responses.irf(self._spec, self.names, request, resampled, level, engine)

    @repeatable
    def fevd(self, steps: int = 10) -> VarianceDecomposition:
        """Decompose the variance of the forecast errors, as ``vars::fevd`` does.

        Parameters
        ----------
        steps
            The longest forecast horizon.

        Returns
        -------
        VarianceDecomposition
            Each orthogonal shock's share, for each series and horizon. The shares
            depend on the order of the series.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
        >>> fit = pvb.fit_var(data, transform="log-diff")
        >>> fit.fevd(4).shares.shape
        (4, 2, 2)
        """
        return responses.fevd(self._spec, self.names, steps, self._engine)

    def plot(self) -> "Figure":
        """Draw each series' residual histogram, ACF and PACF.

        Returns
        -------
        matplotlib.figure.Figure
            Three panels for each series.
        """
        from pyvarbridge.plots.cards import residual_cards
        from pyvarbridge.plots.figures import grid

        return grid(residual_cards(self.residuals, *self._correlograms("native")))

    def _correlograms(self, engine: EngineName) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the residuals' ACF and PACF, as `engine` computes them."""
        names = self._problem.sample.data.columns
        return diagnostics.correlograms(self._spec, names, get_engine(engine))
