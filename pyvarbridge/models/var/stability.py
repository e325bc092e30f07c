"""Tests of whether a VAR's coefficients stayed the same over the sample."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import SIGNIFICANCE, EngineName, check_choice
from pyvarbridge.core.records import VARSpec
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.unitroot.caveats import stability_notes
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.native.var import stability as native
from pyvarbridge.native.var.stability import StabilityKind

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card

_NAMES: dict[StabilityKind, str] = {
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

    In R this is ``vars::stability``, followed by strucchange's ``sctest``.

    Attributes
    ----------
    kind
        Which test it is.
    statistics, pvalues
        One value for each equation.
    process
        One column for each equation, dated by the last row that a value uses. The
        fluctuation test has a process for each coefficient, and this holds the largest
        of them in size.
    boundary
        The null is rejected at 5% if the process leaves plus or minus this.
    engine
        The engine that computed it.
    notes
        Sentences that say where the p-values do not hold.
    """

    kind: StabilityKind
    statistics: pd.Series
    pvalues: pd.Series
    process: pd.DataFrame
    boundary: pd.DataFrame
    engine: EngineName
    notes: tuple[str, ...]

    @property
    def rejected(self) -> pd.Series:
        """Whether each equation's null is rejected at 5%."""
        return self.pvalues < SIGNIFICANCE

    def to_frame(self) -> pd.DataFrame:
        """Return the tests as a table.

        Returns
        -------
        pandas.DataFrame
            Each equation's statistic and p-value.
        """
        return pd.DataFrame({"statistic": self.statistics, "pvalue": self.pvalues})

    def plot(self) -> "Figure":
        """Draw each equation's process between its bounds.

        Returns
        -------
        matplotlib.figure.Figure
            One panel for each equation.
        """
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _cards(self) -> list["Card"]:
        from pyvarbridge.plots.stability import boundary_card

        signs = [1] if self.kind == "fluctuation" else [1, -1]
        least = 0.01 if self.kind.endswith("mosum") else 0.001
        cards = []
        for name, pvalue in self.pvalues.items():
            shown = f"< {least}" if pvalue <= least else f"= {pvalue:.3f}"
            caption = f"{_NAMES[self.kind]} with 5% bounds, p {shown}"
            bounds = np.outer(self.boundary[name], signs)
            cards.append(boundary_card(str(name), caption, self.process[name], bounds))
        return cards

    def _headline(self) -> str:
        title = f"{_NAMES[self.kind]} tests, {ENGINE_WORDS[self.engine]}"
        null = "Null: the equation's coefficients are constant."
        if self.kind.endswith("mosum"):
            null += " The table's p-values stop at 0.01, and those above 0.1 are rough."
        return "\n".join([title, null, *self.notes])

    def _table(self) -> pd.DataFrame:
        return self.to_frame().assign(rejected=self.rejected)


def stability(fit: EstimatedVAR, kind: StabilityKind) -> Stability:
    """Test each equation of `fit` for constant coefficients."""
    kind = check_choice("kind", kind, list(_NAMES))
    spec = fit._spec
    for regressors in native.own_regressors(spec):
        _check_rows(kind, regressors)
    tests = fit._engine.run(native.stability, spec, kind)

    # The equations of a restricted VAR have processes of different lengths.
    rows = max(len(test.process) for test in tests)
    process = np.full((rows, spec.size), np.nan)
    boundary = process.copy()
    for column, test in enumerate(tests):
        length = len(test.process)
        process[-length:, column] = test.process
        boundary[-length:, column] = test.critical * native.boundary_shape(kind, length)

    notes = stability_notes(kind, spec, float(fit.root_moduli.max()))
    if kind.startswith("ols") and not _has_constants(spec):
        notes.insert(0, _NO_CONSTANT)
    names = fit.residuals.columns
    return Stability(
        kind=kind,
        statistics=pd.Series([test.value for test in tests], names, name="statistic"),
        pvalues=pd.Series([test.pvalue for test in tests], names, name="pvalue"),
        process=fit._by_time(process),
        boundary=fit._by_time(boundary),
        engine=fit.engine,
        notes=tuple(notes),
    )


def _has_constants(spec: VARSpec) -> bool:
    """Whether every equation has a constant, which is the first term after the lags."""
    if not spec.terms.has_constant:
        return False
    return spec.keep is None or bool(spec.keep[:, spec.size * spec.lags].all())


def _check_rows(kind: StabilityKind, regressors: Array) -> None:
    """Refuse an equation whose rows cannot support the test."""
    name = _NAMES[kind]
    rows, width = regressors.shape
    recursive = not kind.startswith("ols")
    needed = {
        "ols_cusum": 0,
        "ols_mosum": 7,
        "rec_cusum": width + 2,
        "rec_mosum": width + max(7, width + 1),
        "fluctuation": width + 2,
    }[kind]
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
