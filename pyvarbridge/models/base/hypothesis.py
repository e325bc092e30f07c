"""The one shape that every test's result has."""

from dataclasses import dataclass

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import SIGNIFICANCE, EngineName
from pyvarbridge.core.records import Statistic
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.engine import ENGINE_WORDS
from pyvarbridge.models.base.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest(Result):
    """A test with a chi-squared or an F statistic.

    Attributes
    ----------
    name
        The name of the test.
    null
        The null hypothesis, in words.
    statistic, pvalue
        The statistic, and the chance of one at least as large if the null is true.
    df
        The degrees of freedom: one number for chi-squared, and a pair for F.
    lags
        The lags that were tested, or None for a test that has no lag to choose.
    engine
        Where the test was computed: ``"r"`` or ``"native"``.
    """

    name: str
    null: str
    statistic: float
    pvalue: float
    df: int | tuple[int, ...]
    lags: int | None
    engine: EngineName

    @classmethod
    def _of(
        cls,
        name: str,
        null: str,
        found: Statistic,
        engine: EngineName,
        lags: int | None,
    ) -> "HypothesisTest":
        df: int | tuple[int, ...] = found.df[0] if len(found.df) == 1 else found.df
        return cls(name, null, found.value, found.pvalue, df, lags, engine)

    @property
    def distribution(self) -> str:
        """The statistic's distribution under the null, such as ``"F(2, 40)"``."""
        return f"chi-squared({self.df})" if isinstance(self.df, int) else f"F{self.df}"

    @property
    def rejected(self) -> bool:
        """Whether the null is rejected at the 5% level."""
        return self.pvalue < SIGNIFICANCE

    def _pvalue_text(self) -> str:
        return f"p = {self.pvalue:.4g}"

    def _headline(self) -> str:
        verdict = "rejected" if self.rejected else "not rejected"
        return (
            f"{self.name} test, {ENGINE_WORDS[self.engine]}\nNull: {self.null}\n"
            f"{self.distribution} = {self.statistic:.6g}, {self._pvalue_text()}: "
            f"{verdict} at 5%"
        )


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapTest(HypothesisTest):
    """A test whose p-value is the share of the `draws` that exceed the statistic.

    Attributes
    ----------
    runs
        The number of bootstrap runs.
    seed
        The seed that repeats them on the same engine.
    draws
        The statistic of each run.
    """

    runs: int
    seed: int | None
    draws: Array

    def _pvalue_text(self) -> str:
        value = super()._pvalue_text() if self.pvalue else f"p < {1 / self.runs:.2g}"
        return f"{value} from {counted(self.runs, 'bootstrap run')}"


@dataclass(frozen=True, eq=False, repr=False)
class Skipped(Result):
    """Takes the place of a part of an analysis that the data cannot support.

    Attributes
    ----------
    name
        What was not computed.
    reason
        Why it was not, and what would make it possible.
    """

    name: str
    reason: str

    def _headline(self) -> str:
        return f"{self.name}: not computed. {self.reason}"
