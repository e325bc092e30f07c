"""The result of `joint_estimate`: each coefficient's path, with its uncertainty."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, lag_matrices
from pyvarbridge.core.options import EngineName, check_level
from pyvarbridge.core.text import counted, quoted
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card

_TERMS_DRAWN = 4


@dataclass(frozen=True, eq=False, repr=False)
class JointEstimate(Result):
    """Coefficients and states, with one row for each entry of `index`.

    Attributes
    ----------
    param_path, param_std_path
        The coefficients after each row and their standard deviations, as (rows, k,
        terms) and laid out like `params`. Rows that only serve as the first lags hold
        the prior.
    filtered
        The state after each row: the series without their measurement noise.
    sigma
        The covariance of the shocks, which was taken as known.
    loglik
        The log-likelihood of the rows after the first lags.
    lags
        The order of the VAR.
    index
        The times of the rows.
    names, terms
        The names of the series, and of each equation's regressors.
    engine
        Which engine ran the filter.
    """

    param_path: Array
    param_std_path: Array
    filtered: Array
    sigma: Array
    loglik: float
    lags: int
    index: pd.Index
    names: tuple[Hashable, ...]
    terms: tuple[str, ...]
    engine: EngineName

    @property
    def coef_path(self) -> Array:
        """`coefs` after each row, as (rows, lags, k, k)."""
        return lag_matrices(self.param_path, self.lags)

    @property
    def coef_std_path(self) -> Array:
        """The standard deviations of `coef_path`."""
        return lag_matrices(self.param_std_path, self.lags)

    @property
    def coefs(self) -> Array:
        """The lag matrices after the last row, as (lags, k, k), like a `VARFit`'s."""
        return lag_matrices(self.param_path[-1], self.lags)

    @property
    def coef_std(self) -> Array:
        """The standard deviations of `coefs`."""
        return lag_matrices(self.param_std_path[-1], self.lags)

    @property
    def params(self) -> pd.DataFrame:
        """Every coefficient after the last row, like ``vars::Bcoef``."""
        return self._by_term(self.param_path[-1])

    @property
    def std_errors(self) -> pd.DataFrame:
        """The standard deviations of `params`."""
        return self._by_term(self.param_std_path[-1])

    def bands(self, *, level: float = 0.95) -> tuple[Array, Array]:
        """Return Gaussian bounds around `coef_path`.

        Parameters
        ----------
        level
            The coverage of each band.

        Returns
        -------
        tuple of ndarray
            The lower bounds and the upper ones, each shaped like `coef_path`.
        """
        quantile = scipy.special.ndtri((1 + check_level(level)) / 2)
        margin = quantile * self.coef_std_path
        return self.coef_path - margin, self.coef_path + margin

    def plot(self, *, terms: Sequence[str] | None = None) -> "Figure":
        """Draw, for each equation, coefficient paths with 95% bands, and box plots.

        Parameters
        ----------
        terms
            Which regressors' coefficients to draw. The default is the four lag terms
            that end furthest from zero, in standard deviations.

        Returns
        -------
        Figure
            One panel of paths for each equation, with its box plots.
        """
        from pyvarbridge.plots.figures import grid

        if terms is not None:
            terms = [terms] if isinstance(terms, str) else list(terms)
            if not terms or set(terms) - set(self.terms):
                raise DataError(f"terms must be among {quoted(self.terms)}.")
        return grid(self._cards(terms, boxes=True))

    def _cards(self, terms: Sequence[str] | None, boxes: bool) -> list["Card"]:
        """Return each equation's figure, for `plot` and for reports."""
        from pyvarbridge.plots.learning import coefficient_card

        lag_terms = self.lags * len(self.names)
        strength = (self.params / self.std_errors).abs().to_numpy()[:, :lag_terms]
        cards = []
        for row, name in enumerate(self.names):
            if terms:
                columns = [self.terms.index(term) for term in terms]
            else:
                columns = sorted(np.argsort(-strength[row])[:_TERMS_DRAWN])
            labels = [self.terms[column] for column in columns]
            path = pd.DataFrame(self.param_path[:, row, columns], self.index, labels)
            std = self.param_std_path[:, row, columns]
            cards.append(coefficient_card(str(name), path, std, boxes))
        return cards

    def _by_term(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values.copy(), list(self.names), list(self.terms))

    def _contents(self) -> Mapping[str, object]:
        last = {"params": self.params, "std_errors": self.std_errors}
        return {**last, **super()._contents()}

    def _headline(self) -> str:
        return (
            f"Coefficients of a VAR({self.lags}) learned over "
            f"{counted(len(self.index), 'row')}, {ENGINE_WORDS[self.engine]}"
        )

    def _table(self) -> pd.DataFrame:
        return self.params
