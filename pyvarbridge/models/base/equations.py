"""Regressions with their names: what R's ``summary.lm`` gives for each equation."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.records import GOODNESS, RegressionTable
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.summary import Block, Summary, digits


@dataclass(frozen=True, eq=False, repr=False)
class Equations(Result):
    """One or more regressions, as R's ``summary.lm`` describes them.

    Attributes
    ----------
    params, std_errors, pvalues
        The coefficients, their standard errors and their two-sided p-values, with one
        row for each equation and one column for each term.
    goodness
        Each equation's residual standard error and degrees of freedom, R squared, and
        F test.
    centered
        Whether R squared and the F test measure variation about the mean. If not, they
        measure it about zero, as in R wherever ``lm`` does not know of a constant.
    """

    params: pd.DataFrame
    std_errors: pd.DataFrame
    pvalues: pd.DataFrame
    goodness: pd.DataFrame
    centered: bool

    @classmethod
    def _of(
        cls,
        table: RegressionTable,
        names: Sequence[Hashable],
        terms: Sequence[str],
        centered: bool,
    ) -> "Equations":
        """Label an engine's table with the equations' `names` and their `terms`."""
        rows = pd.Index(names, tupleize_cols=False)
        columns = list(terms)
        return cls(
            params=pd.DataFrame(table.params.copy(), rows, columns),
            std_errors=pd.DataFrame(table.std_errors.copy(), rows, columns),
            pvalues=pd.DataFrame(table.pvalues.copy(), rows, columns),
            goodness=pd.DataFrame(table.goodness.copy(), rows, GOODNESS),
            centered=centered,
        )

    @property
    def tvalues(self) -> pd.DataFrame:
        """The coefficients divided by their standard errors."""
        return self.params / self.std_errors

    @property
    def rsquared(self) -> pd.Series:
        """Each equation's R squared."""
        return self.goodness["rsquared"].copy()

    @property
    def rsquared_adj(self) -> pd.Series:
        """Each equation's R squared, adjusted for its degrees of freedom."""
        return self.goodness["rsquared_adj"].copy()

    def to_frame(self) -> pd.DataFrame:
        """Return the coefficients as one long table.

        Returns
        -------
        pandas.DataFrame
            The `estimate`, `std_error`, `tvalue` and `pvalue`, by equation and term.
            A term that an equation leaves out has no row.
        """
        parts = {
            "estimate": self.params,
            "std_error": self.std_errors,
            "tvalue": self.tvalues,
            "pvalue": self.pvalues,
        }
        rows = pd.MultiIndex.from_product(
            [self.params.index, self.params.columns], names=["equation", "term"]
        )
        columns = {name: np.ravel(part) for name, part in parts.items()}
        frame = pd.DataFrame(columns, rows)
        return frame[frame["std_error"].notna()]

    def summary(self) -> Summary:
        """Write out each equation, as R's ``summary.lm`` does.

        Returns
        -------
        Summary
            It prints as text, and converts to HTML and LaTeX.
        """
        return Summary(("Least squares",), self._blocks(), self.to_frame())

    def _blocks(self) -> list[Block]:
        """Return a table for each equation, with its measures of fit below it."""
        frame = self.to_frame()
        blocks = []
        ends = np.cumsum([0, *self.std_errors.notna().sum(axis=1)])
        about = "" if self.centered else " (uncentred)"
        for row, (name, one) in enumerate(self.goodness.iterrows()):
            table = frame.iloc[ends[row] : ends[row + 1]].droplevel(0).rename_axis(None)
            after = [
                f"Residual standard error {digits(one.residual_se)} on {one.df:.0f} "
                "degrees of freedom",
                f"R squared{about} {digits(one.rsquared)}, adjusted "
                f"{digits(one.rsquared_adj)}",
                f"F({one.f_df:.0f}, {one.df:.0f}) = {digits(one.f_statistic)}, "
                f"p = {one.f_pvalue:.4g}",
            ]
            blocks.append(Block(f"Equation of {name}", table, after))
        return blocks

    def _contents(self) -> Mapping[str, object]:
        return {**super()._contents(), "tvalues": self.tvalues}

    def _headline(self) -> str:
        return "Least squares"

    def _table(self) -> pd.DataFrame:
        return self.to_frame()
