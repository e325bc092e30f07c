"""What each release did to a forecast, as tables, in words and as a chart."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TimeLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_count
from pyvarbridge.core.text import listed, quoted
from pyvarbridge.models.base.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: What stands in the column ``series`` of a row of learning.
THE_MODEL = "(model)"
# An impact below this share of its forecast's typical error is not worth a sentence.
_NEGLIGIBLE = 1e-6
_MOST_CARDS = 6


@dataclass(frozen=True, eq=False, repr=False)
class News(Result):
    """The change in each forecast between two times, split among its causes.

    R has no counterpart, so these numbers are not checked against R.

    Attributes
    ----------
    impacts
        A row for each cause and each forecast. The cause has a ``time``, a ``series``
        and a ``kind``: ``"new"``, ``"revised"`` or ``"learning"``. The forecast is of
        ``target`` at ``target_time``. ``impact`` is ``weight`` times ``surprise``,
        which is ``value`` less ``expected``, all in the series' own units. For a
        revision, ``expected`` is the old value. ``period`` names the value's own
        period.
    forecasts
        A row for each ``target`` and ``target_time``, with the forecast ``before`` and
        ``after``. Its impacts add up to its ``change``.
    measure
        What is forecast: ``"forecast"`` for the series itself, its ``"growth"`` in
        percent, or its ``"change"`` from an earlier period.
    up_to
        The last row of the later data.
    notes
        Sentences on how the split was made.
    """

    impacts: pd.DataFrame
    forecasts: pd.DataFrame
    measure: str
    up_to: str
    notes: tuple[str, ...]
    #: A typical error of each forecast, by which impacts on different ones compare.
    _scales: Array

    def largest(self, count: int = 3) -> list[str]:
        """Say the largest impacts in words.

        Each cause is named once, with the forecast that it moved most for the size of
        that forecast's errors.

        Parameters
        ----------
        count
            The most sentences to give.

        Returns
        -------
        list of str
            The sentences, with the largest impact first.
        """
        count = check_count("count", count, 1)
        targets = len(self.forecasts)
        impacts = self.impacts["impact"].to_numpy().reshape(-1, targets)
        sizes = np.abs(impacts) / np.where(self._scales > 0, self._scales, np.inf)
        causes = np.argsort(-sizes.max(axis=1), kind="stable")[:count]
        return [
            self._sentence(cause * targets + sizes[cause].argmax())
            for cause in causes
            if sizes[cause].max() > _NEGLIGIBLE
        ]

    def plot(
        self,
        *,
        earlier: Sequence["News"] = (),
        target: Hashable | None = None,
        target_time: TimeLike | None = None,
    ) -> "Figure":
        """Draw a forecast over successive updates, with their impacts as stacked bars.

        Parameters
        ----------
        earlier
            The news of the updates before this one, with the oldest first. Each needs
            enough `steps` to reach `target_time`.
        target
            The series. By default, each of the first six gets a chart.
        target_time
            The period that is forecast. By default it is the first.

        Returns
        -------
        matplotlib.figure.Figure
            For each series, its forecast above the bars.
        """
        from pyvarbridge.plots.news import news_figure

        updates = [*earlier, self]
        if any(getattr(one, "measure", None) != self.measure for one in updates):
            raise DataError(
                "earlier must be a list of what news() returned, all with the same "
                "growth option as this."
            )
        names = self.forecasts["target"].drop_duplicates().tolist()
        chosen = names[:_MOST_CARDS] if target is None else [target]
        if str(chosen[0]) not in map(str, names):
            raise DataError(f"Choose the target from {quoted(names)}.")
        first_time = self.forecasts["target_time"].astype(str).iloc[0]
        time = first_time if target_time is None else str(target_time)
        time = time.removesuffix(" 00:00:00")
        charts = {}
        for name in chosen:
            title = f"{self.measure.capitalize()} of {name} for {time}"
            steps = [one._by_source(name, time) for one in updates]
            start = updates[0]._forecast_of(name, time)["before"].iloc[0]
            bars = pd.DataFrame(steps, [one.up_to for one in updates]).fillna(0.0)
            ends = [one._forecast_of(name, time)["after"].iloc[0] for one in updates]
            charts[title] = bars, np.array([start, *ends])
        return news_figure(charts)

    def _forecast_of(self, target: Hashable, time: str) -> pd.DataFrame:
        """Return one row of `forecasts`."""
        found = _rows_about(self.forecasts, target, time)
        if found.empty:
            times = self.forecasts["target_time"].astype(str).unique()
            raise DataError(
                f"The news up to {self.up_to} has no forecast of {str(target)!r} for "
                f"{time}, only for {listed(times, most=5)}. Choose another "
                "target_time, or ask news() for more steps."
            )
        return found

    def _by_source(self, target: Hashable, time: str) -> dict[tuple[str, str], float]:
        """Sum the impacts on one forecast by their kind and, if new, their series."""
        rows = _rows_about(self.impacts, target, time)
        series = rows["series"].map(str).where(rows["kind"] == "new", "")
        return rows["impact"].groupby([rows["kind"], series]).sum().to_dict()

    def _sentence(self, place: int) -> str:
        """Say one row of `impacts`."""
        row = self.impacts.iloc[place]
        time = self.impacts["target_time"].iloc[[place]].astype(str).iloc[0]
        forecast = f"the {self.measure} of {row['target']} for {time}"
        size = _rounded(abs(row["impact"]))
        if self.measure == "growth":
            size += " points"
        effect = f"added {size} to" if row["impact"] > 0 else f"took {size} off"
        if row["kind"] == "learning":
            return f"What the model learned {effect} {forecast}."
        if np.isnan(row["surprise"]):
            return f"The new units of {row['series']} {effect} {forecast}."
        distance = _rounded(abs(row["surprise"]))
        is_up = row["surprise"] > 0
        if row["kind"] == "new":
            event = f"came in {distance} {'above' if is_up else 'below'} expectation"
        else:
            event = f"was revised {'up' if is_up else 'down'} by {distance}"
        return (
            f"{row['series']} for {row['period']} {event}, which {effect} {forecast}."
        )

    def _contents(self) -> Mapping[str, object]:
        return {
            **super()._contents(),
            "impacts": _records(self.impacts),
            "forecasts": _records(self.forecasts),
            "largest": self.largest(),
        }

    def _headline(self) -> str:
        sentences = self.largest() or ["No forecast has moved."]
        return "\n".join([f"News up to {self.up_to}:", *sentences, *self.notes])

    def _table(self) -> pd.DataFrame:
        table = self.forecasts.copy()
        for kind in ("new", "revised", "learning"):
            impacts = self.impacts["impact"].where(self.impacts["kind"] == kind, 0.0)
            table[kind] = impacts.to_numpy().reshape(-1, len(table)).sum(axis=0)
        return table.set_index(["target", "target_time"])


def _rows_about(table: pd.DataFrame, target: Hashable, time: str) -> pd.DataFrame:
    if table.empty:
        return table
    times = table["target_time"].astype(str).str.removesuffix(" 00:00:00")
    return table[(table["target"].map(str) == str(target)) & (times == time)]


def _records(table: pd.DataFrame) -> list[dict[Hashable, object]]:
    """Return the rows, with their times written as in a forecast's JSON."""
    times = [name for name in ("time", "target_time") if name in table]
    as_text = {name: str for name in times if table[name].dtype.kind not in "iu"}
    return table.astype(as_text).to_dict("records")


def _rounded(size: float) -> str:
    """Write a positive number to three digits, and a large one in full."""
    return f"{size:,.0f}" if 100 <= size < 1e15 else f"{size:.3g}"
