"""A nowcast: the target's periods that are not yet published, and its monthly path."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    GROWTHS,
    Aggregation,
    Growth,
    check_choice,
    check_steps,
)
from pyvarbridge.core.records import ForecastPath
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.news.result import News
from pyvarbridge.models.news.vintages import not_one_model
from pyvarbridge.models.nowcast.forms import PERIOD_WORDS, SeriesForm
from pyvarbridge.models.nowcast.model import MixedModel, Moments
from pyvarbridge.models.nowcast.news import Vintage, mixed_news

if TYPE_CHECKING:
    from pyvarbridge.plots.panel import Card


@dataclass(frozen=True, eq=False, repr=False)
class Nowcast(Forecast):
    """The forecast of one series at its own frequency, from series that come sooner.

    It has all that a `Forecast` has. `mean`, `lower` and `upper` have one column, and
    begin with the target's first period after its last value.

    Attributes
    ----------
    target
        The name of the series.
    aggregation
        Whether a period is the ``"mean"``, the ``"sum"`` or the ``"last"`` of its rows.
    path
        The target in each row of the joined table, which is usually a month, up to the
        end of the last forecast. Aggregated, it gives every published value and `mean`.
    known_through
        The last row in which each series has a value.
    """

    target: Hashable
    aggregation: Aggregation
    path: pd.Series
    known_through: pd.Series
    _model: MixedModel
    _data: pd.DataFrame
    #: The same, with any series that the model left out.
    _table_given: pd.DataFrame
    #: The rows in which the periods of the forecast end.
    _ends: pd.PeriodIndex
    #: After logs: the periods of the last year, and then those of the forecast.
    _moments: Moments

    def growth(self, kind: Growth = "period") -> pd.DataFrame:
        """Return the target's growth in each period, with its interval.

        Growth is in percent if the target is modelled in logs. For any other target,
        such as a rate or a balance, it is the change in the target's own units. The
        interval allows for the error in the earlier period, where that is a forecast.

        Parameters
        ----------
        kind
            ``"period"`` for growth on the period before, ``"annualized"`` for that at a
            yearly rate, or ``"year"`` for growth on the same period a year before.

        Returns
        -------
        pandas.DataFrame
            The columns ``forecast``, ``lower`` and ``upper``, by period.
        """
        path = self._growth(check_choice("kind", kind, GROWTHS), self._levels[-1:])
        columns = {
            "forecast": path.mean,
            "lower": path.lower[0],
            "upper": path.upper[0],
        }
        return pd.DataFrame(columns, self.mean.index)

    def news(
        self,
        before: "Nowcast",
        *,
        steps: int | None = None,
        growth: Growth | None = None,
    ) -> News:
        """Split the change in the nowcast among new values, revisions and learning.

        Parameters
        ----------
        before
            The nowcast from an earlier vintage of the same series.
        steps
            How many of this nowcast's periods to explain. The default is all of them.
        growth
            Explain this kind of `growth`, in place of the target's own values.

        Returns
        -------
        News
            Its `impacts` add up to the change in each period's nowcast.

        Raises
        ------
        DataError
            If the two are not of one target and one set of series, at two times.
        """
        if not isinstance(before, Nowcast):
            raise not_one_model(f"before is a {type(before).__name__}")
        if str(before.target) != str(self.target):
            raise not_one_model(
                f"their targets are {str(before.target)!r} and {str(self.target)!r}",
                "Give both the same target.",
            )
        if growth is not None:
            check_choice("growth", growth, GROWTHS)
        count = len(self._ends) if steps is None else check_steps(steps)
        rows = [self._ends[0] + step * self._form.spacing for step in range(count)]
        return mixed_news(
            Vintage(before._model, before._table_given),
            Vintage(self._model, self._table_given),
            [(row, self.target) for row in rows],
            self._form.periods_of(pd.PeriodIndex(rows)),
            growth,
        )

    @property
    def _form(self) -> SeriesForm:
        return self._model.form_of(self.target)

    def _growth(self, kind: Growth, levels: Array) -> ForecastPath:
        """Return growth, with its bounds at each of the `levels`."""
        per_year = 12 // self._form.months
        back = per_year if kind == "year" else 1
        periods = np.eye(len(self._moments.mean))
        contrasts = (periods - np.roll(periods, back, axis=0))[per_year:]
        if kind == "annualized":
            contrasts *= per_year
        variances = np.sum(contrasts @ self._moments.cov * contrasts, axis=1)
        deviations = np.sqrt(np.maximum(variances, 0))
        log = self._form.log
        path = normal_path(contrasts @ self._moments.mean, deviations, levels, log)
        if not log:
            return path
        return ForecastPath(
            mean=100 * (path.mean - 1),
            lower=100 * (path.lower - 1),
            upper=100 * (path.upper - 1),
        )

    def _describe_growth(self, kind: Growth) -> str:
        period = "year" if kind == "year" else PERIOD_WORDS[self._form.months]
        rate = " at a yearly rate" if kind == "annualized" else ""
        if self._form.log:
            return f"growth on the {period} before{rate}, in percent"
        return f"change from the {period} before{rate}"

    def _with_growth(self, kind: Growth) -> pd.DataFrame:
        """Return the forecast and its growth side by side, each with its interval."""
        word = "growth" if self._form.log else "change"
        names = [word, f"{word}_lower", f"{word}_upper"]
        growth = self.growth(kind).set_axis(names, axis=1)
        table = pd.concat([self.to_frame().droplevel(0), growth], axis=1)
        return table.rename_axis("time")

    def _cards(self, beside: pd.DataFrame | None = None) -> list["Card"]:
        from pyvarbridge.plots.cards import fan_card

        history = self._history.iloc[:, 0]
        past = (
            100 * (history / history.shift() - 1) if self._form.log else history.diff()
        )
        period = PERIOD_WORDS[self._form.months]
        growth = fan_card(
            f"Growth in a {period}, %" if self._form.log else f"Change in a {period}",
            past.iloc[1:],
            self.mean.index,
            self._levels,
            self._growth("period", self._levels),
        )
        return [*super()._cards(), growth]

    def _contents(self) -> Mapping[str, object]:
        return {
            **super()._contents(),
            "known_through": {str(x): str(y) for x, y in self.known_through.items()},
            "growth": {kind: self.growth(kind) for kind in GROWTHS},
            "growth_in_percent": self._form.log,
        }

    def _headline(self, growth: Growth = "period") -> str:
        periods = counted(len(self.mean), PERIOD_WORDS[self._form.months])
        title = (
            f"Nowcast of {self.target} for {periods}, from data up to "
            f"{self.known_through.max()}: the {self.point} with its "
            f"{100 * self.level:g}% interval, and its {self._describe_growth(growth)}"
        )
        cautions = [f"Caution: {caution}" for caution in self.cautions]
        return "\n".join([title, *self.notes, *cautions])

    def _table(self) -> pd.DataFrame:
        return self._with_growth("period")
