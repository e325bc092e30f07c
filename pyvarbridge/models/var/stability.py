"""Tests of whether a VAR's coefficients stayed the same over the sample."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import SIGNIFICANCE, check_choice
from pyvarbridge.core.records import VARSpec
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.unitroot.caveats import stability_notes
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.native.var import stability as native

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card

_NAMES = {
    "ols_cusum": "OLS-CUSUM",
    "rec_cusum": "Recursive CUSUM",
    "ols_mosum": "OLS-MOSUM",
    "rec_mosum": "Recursive MOSUM",
    "fluctuation": "Fluctuation",
}

_NO_CONSTANT = (
    "These p-values hold only for an equation with a constant. For the others, use "
    "kind='rec_cusum'."
)


@dataclass(frozen=True, eq=False, repr=False)
class Stability(Result):
    """A test for each equation, whose null is that its coefficients are constant.

    `process` has a column for each, dated by the last row that a value uses. The null
    is rejected at 5% if it leaves plus or minus `boundary`. Of the fluctuation test's
    processes, one for each coefficient, it holds the largest in size.
    """

    kind: str
    statistics: pd.Series
    pvalues: pd.Series
    process: pd.DataFrame
    boundary: pd.DataFrame
    engine: str
    notes: tuple[str, ...]

    @property
    def rejected(self) -> pd.Series:
        return self.pvalues < SIGNIFICANCE

    def to_frame(self) -> pd.DataFrame:
        """Return each equation's statistic and p-value."""
        return pd.DataFrame({"statistic": self.statistics, "pvalue": self.pvalues})

    def plot(self) -> "Figure":
        """Draw each equation's process between its bounds."""
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _cards(self) -> list["Card"]:
        from pyvarbridge.plots.stability import boundary_card

        signs, cards = [1] if self.kind == "fluctuation" else [1, -1], []
        for name, pvalue in self.pvalues.items():
            least = 0.01 if self.kind.endswith("mosum") else 0.001
            shown = f"< {least}" if pvalue <= least else f"= {pvalue:.3f}"
            caption = f"{_NAMES[self.kind]} with 5% bounds, p {shown}"
            bounds = np.outer(self.boundary[name], signs)
            cards.append(boundary_card(str(name), caption, self.process[name], bounds))
        return cards

    def _headline(self) -> str:
        floor = ""
        if self.kind.endswith("mosum"):
            floor = " The table's p-values stop at 0.01, and those above 0.1 are rough."
        return (
            f"{_NAMES[self.kind]} tests, {ENGINE_WORDS[self.engine]}\n"
            f"Null: the equation's coefficients are constant.{floor}"
        ) + "".join(f"\n{note}" for note in self.notes)

    def _table(self) -> pd.DataFrame:
        return self.to_frame().assign(rejected=self.rejected)


def stability(fit: EstimatedVAR, kind: str) -> Stability:
    name, spec = _NAMES[check_choice("kind", kind, list(_NAMES))], fit._spec
    for regressors in native.own_regressors(spec):
        _check_rows(name, kind, regressors)
    found = fit._engine.run(native.stability, spec, kind)
    rows, names = max(len(one.process) for one in found), fit.residuals.columns
    process, boundary = np.full((2, rows, spec.size), np.nan)
    for column, one in enumerate(found):
        length = len(one.process)
        process[-length:, column] = one.process
        boundary[-length:, column] = one.critical * native.boundary_shape(kind, length)
    return Stability(
        kind,
        pd.Series([one.value for one in found], names, name="statistic"),
        pd.Series([one.pvalue for one in found], names, name="pvalue"),
        fit._by_time(process),
        fit._by_time(boundary),
        fit.engine,
        (_NO_CONSTANT,) * (kind.startswith("ols") and not _has_constants(spec))
        + tuple(stability_notes(kind, spec, float(fit.root_moduli.max()))),
    )


def _has_constants(spec: VARSpec) -> bool:
    kept = spec.keep is None or spec.keep[:, spec.size * spec.lags :][:, :1].all()
    return bool(spec.terms.has_constant and kept)


def _check_rows(name: str, kind: str, regressors: Array) -> None:
    (rows, width), recursive = regressors.shape, not kind.startswith("ols")
    needed = {
        "ols_cusum": 0,
        "ols_mosum": 7,
        "rec_mosum": width + max(7, width + 1),
    }.get(kind, width + 2)
    if rows < needed:
        raise ShortSampleError(
            f"The {name} test needs {needed} rows here, and there are {rows}. Use "
            "kind='ols_cusum'."
        )
    if recursive and first_dependence(regressors[:width]):
        raise DataError(
            f"The {name} test starts from a fit to the first {width} rows, and their "
            "terms are collinear, as with a dummy that is still zero. Use "
            "kind='ols_cusum' or 'ols_mosum'."
        )
