"""The one shape that every test's result has."""

from dataclasses import dataclass

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import SIGNIFICANCE
from pyvarbridge.core.records import Statistic
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest(Result):
    """A test of the hypothesis that `null` states in words.

    `df` is a number for a chi-squared statistic, and a pair for an F statistic.
    `lags` is None for a test that has no lag to choose.
    """

    name: str
    null: str
    statistic: float
    pvalue: float
    df: int | tuple[int, ...]
    lags: int | None
    engine: str

    @classmethod
    def _of(
        cls, name: str, null: str, found: Statistic, engine: str, lags: int | None
    ) -> "HypothesisTest":
        df: int | tuple[int, ...] = found.df[0] if len(found.df) == 1 else found.df
        return cls(name, null, found.value, found.pvalue, df, lags, engine)

    @property
    def distribution(self) -> str:
        return f"chi-squared({self.df})" if isinstance(self.df, int) else f"F{self.df}"

    @property
    def rejected(self) -> bool:
        """Whether the null is rejected at the 5% level."""
        return self.pvalue < SIGNIFICANCE

    def _p(self) -> str:
        return f"p = {self.pvalue:.4g}"

    def _headline(self) -> str:
        return (
            f"{self.name} test, {ENGINE_WORDS[self.engine]}\nNull: {self.null}\n"
            f"{self.distribution} = {self.statistic:.6g}, {self._p()}: "
            f"{'rejected' if self.rejected else 'not rejected'} at 5%"
        )


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapTest(HypothesisTest):
    """`pvalue` is the share of the `draws` that exceed the statistic."""

    runs: int
    seed: int | None
    draws: Array

    def _p(self) -> str:
        value = super()._p() if self.pvalue else f"p < {1 / self.runs:.2g}"
        return f"{value} from {counted(self.runs, 'bootstrap run')}"


@dataclass(frozen=True, eq=False, repr=False)
class Skipped(Result):
    """Stands in a whole job's results for one that the data cannot support."""

    name: str
    reason: str

    def _headline(self) -> str:
        return f"{self.name}: not computed. {self.reason}"
