"""Regressions with their names: what R's ``summary.lm`` gives for each equation."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.records import GOODNESS, RegressionTable
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.summary import Block, Summary, digits


@dataclass(frozen=True, eq=False, repr=False)
class Equations(Result):
    """Tables with one row per equation, and one column per term.

    `goodness` has each equation's residual standard error and degrees of freedom, R
    squared, and F test. Unless `centered`, the last two are about zero and not about
    the mean, as in R wherever lm() does not know of a constant.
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
        rows = pd.Index(names, tupleize_cols=False)
        params, errors, pvalues = (
            pd.DataFrame(values.copy(), rows, list(terms))
            for values in (table.params, table.std_errors, table.pvalues)
        )
        goodness = pd.DataFrame(table.goodness.copy(), rows, GOODNESS)
        return cls(params, errors, pvalues, goodness, centered)

    @property
    def tvalues(self) -> pd.DataFrame:
        return self.params / self.std_errors

    @property
    def rsquared(self) -> pd.Series:
        return self.goodness["rsquared"].copy()

    @property
    def rsquared_adj(self) -> pd.Series:
        return self.goodness["rsquared_adj"].copy()

    def to_frame(self) -> pd.DataFrame:
        """Return one row for each equation and term that is in it."""
        parts = {
            "estimate": self.params,
            "std_error": self.std_errors,
            "tvalue": self.tvalues,
            "pvalue": self.pvalues,
        }
        rows = pd.MultiIndex.from_product(
            [self.params.index, self.params.columns], names=["equation", "term"]
        )
        frame = pd.DataFrame({k: np.ravel(v) for k, v in parts.items()}, rows)
        return frame[frame["std_error"].notna()]

    def summary(self) -> Summary:
        return Summary(("Least squares",), self._blocks(), self.to_frame())

    def _blocks(self) -> list[Block]:
        frame, blocks = self.to_frame(), []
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

    def _contents(self) -> Mapping[str, Any]:
        return {**super()._contents(), "tvalues": self.tvalues}

    def _headline(self) -> str:
        return "Least squares"

    def _table(self) -> pd.DataFrame:
        return self.to_frame()
