"""Choose each series' logarithm and differences, by docs/guides/transforms.md."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import EngineName
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform, transform_series
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.unitroot.checks import check_testable
from pyvarbridge.models.unitroot.dickey_fuller import check_adf_length
from pyvarbridge.models.unitroot.differencing import adf_with_chosen_lags
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss
from pyvarbridge.models.unitroot.seasonality import SeasonFinder
from pyvarbridge.native.unitroot import seasons as native

# Mean growth this many standard errors from zero is steady. A random walk stays below.
_STEADY_GROWTH = 4.0
# Logs change little in a series whose largest value is under this times its smallest.
_WIDE_RANGE = 1.5
# No percentage that is usually modelled exceeds this.
_LARGEST_RATE = 100
# A loss of log-likelihood that clearly speaks against logs.
_CLEAR_LOSS = 2.0
# The loss of log-likelihood per row that outweighs even steady growth.
_LARGE_LOSS_PER_ROW = 0.25
_COLUMNS = [
    "transform",
    "growth_t",
    "log_gain",
    "adf_p_0",
    "kpss_0",
    "adf_p_1",
    "kpss_1",
]


@dataclass(frozen=True, eq=False, repr=False)
class TransformChoice(Result):
    """Why ``transform="auto"`` chose each series' transform.

    Attributes
    ----------
    table
        One row for each series that was left to ``"auto"``, with its `transform` and
        the evidence. `growth_t` is the t statistic of the mean growth, and `log_gain`
        the rise in log-likelihood from taking logs. `adf_p_0` and `kpss_0` are the ADF
        p-value and the KPSS statistic before differencing, and `adf_p_1` and `kpss_1`
        after one difference. NaN is evidence that was not needed. Where a series has
        seasons, all of these allow for them.
    reasons
        The reason for each series' transform, in words.
    engine
        Where the tests were run: ``"r"`` or ``"native"``.
    """

    table: pd.DataFrame
    reasons: dict[Hashable, str]
    engine: EngineName

    def _headline(self) -> str:
        words = self.table["transform"]
        return "\n".join(
            f"{name}: {word}. {reason}"
            for word, (name, reason) in zip(words, self.reasons.items())
        )

    def _table(self) -> pd.DataFrame:
        return self.table


def choose_transforms(
    sample: Sample,
    given: Sequence[Transform | None],
    engine: Engine,
    season: int | None = None,
) -> tuple[Transform, TransformChoice | None]:
    """Choose the transforms that are None in `given`.

    Return the transform of all the series, and the evidence if any was chosen.
    `season` is the model's, if it has one.
    """
    if all(given):
        return Transform.joined(filter(None, given)), None
    check_adf_length(len(sample.data), 1, Terms("const"), 1)
    finder = SeasonFinder(sample.data.index, season)
    transforms = []
    rows: list[dict[str, object]] = []
    reasons = {}
    for name, transform in zip(sample.names, given):
        if transform is None:
            chooser = _SeriesChooser(sample, name, finder, engine)
            transform, reasons[name] = chooser.choose()
            rows.append({"transform": transform.word, **chooser.evidence})
        transforms.append(transform)
    names = pd.Index(list(reasons), tupleize_cols=False)
    choice = TransformChoice(pd.DataFrame(rows, names, _COLUMNS), reasons, engine.name)
    return Transform.joined(transforms), choice


class _SeriesChooser:
    """Chooses the transform of one series. `evidence` collects its statistics."""

    def __init__(
        self, sample: Sample, name: Hashable, finder: SeasonFinder, engine: Engine
    ) -> None:
        values: Array = sample.data[name].to_numpy(dtype=np.float64)
        self.values = values
        self.name = repr(str(name))
        self.engine = engine
        self.evidence: dict[str, float] = {}
        self.is_positive = (values > 0).all() and not (
            sample.ragged_end[name] <= 0
        ).any()
        self.is_amount = self.is_positive and values.max() > _LARGEST_RATE
        self.seasons = finder.seasons_of(np.log(values) if self.is_positive else values)

    def choose(self) -> tuple[Transform, str]:
        """Return the transform, and the reasons for it in words."""
        if self.is_positive:
            growth_t, log_gain = self._log_evidence()
            grows = growth_t >= _STEADY_GROWTH
            log, about_logs = self._choose_log(grows, log_gain)
        else:
            grows = False
            log = False
            about_logs = "It is not always positive."
        order, about_order = self._choose_order(log, grows)
        reasons = [about_logs, about_order]
        if self.seasons is not None:
            reasons.append(
                f"The tests allow for its {self.seasons.max() + 1:.0f} seasons."
            )
        return Transform(log, order), " ".join(reasons)

    def _log_evidence(self) -> tuple[float, float]:
        """Return the t statistic of growth, and the log-likelihood gained by logs."""
        for values in (self.values, np.log(self.values)):
            check_testable(values, self.name, Terms("const"), 1)
        seasons = np.zeros_like(self.values) if self.seasons is None else self.seasons
        growth_t, log_gain = self.engine.run(native.log_evidence, self.values, seasons)
        self.evidence["growth_t"] = growth_t
        self.evidence["log_gain"] = log_gain
        return growth_t, log_gain

    def _choose_log(self, grows: bool, log_gain: float) -> tuple[bool, str]:
        """Return whether to take logs of a positive series, and why."""
        is_wide = self.values.max() >= _WIDE_RANGE * self.values.min()
        if grows and (self.is_amount or is_wide):
            if log_gain > -_LARGE_LOSS_PER_ROW * len(self.values):
                return True, "It grows steadily."
            return False, "It grows steadily, but logs fit it much worse."
        if self.is_amount:
            if log_gain > -_CLEAR_LOSS:
                return True, "It is an amount."
            return False, "It is an amount, but logs fit it worse."
        return False, "It could be a rate, or a log already."

    def _choose_order(self, log: bool, grows: bool) -> tuple[int, str]:
        """Return the number of differences, and why."""
        strong = not self.is_amount
        unit_root = self._has_unit_root(Transform(log, 0), strong)
        if not (unit_root or grows):
            sign = "strong" if strong else "clear"
            return 0, f"There is no {sign} sign of a unit root."
        if self._has_unit_root(Transform(log, 1), strong=True):
            return 2, "Both tests strongly point to a unit root in its differences too."
        if unit_root:
            return 1, "Both tests point to one unit root."
        return 1, "One difference takes out its trend."

    def _has_unit_root(self, transform: Transform, strong: bool) -> bool:
        """Tell whether ADF fails to reject a unit root, and KPSS rejects stationarity.

        With `strong`, they must do so at the levels 10% and 1%, in place of 5%.
        """
        engine = self.engine
        order = transform.lost
        values = engine.run(transform_series, self.values[:, None], transform)[:, 0]
        if self.seasons is not None:
            values = engine.run(native.remove_seasons, values, self.seasons[order:])
        name = f"{self.name} in {transform.describe()}"
        adf_test = adf_with_chosen_lags(values, name, engine)
        kpss_test = kpss(values, engine=engine.name)
        self.evidence[f"adf_p_{order}"] = adf_test.pvalue
        self.evidence[f"kpss_{order}"] = kpss_test.statistic
        if strong:
            beyond_1_percent = kpss_test.statistic > kpss_test.critical_values["1%"]
            return adf_test.pvalue > 0.1 and beyond_1_percent
        return not adf_test.rejected and kpss_test.rejected
