"""What a backtest of nowcasts found, by how much of the period was known."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from pyvarbridge.core.options import SIGNIFICANCE, check_choice
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.result import Result
from pyvarbridge.workflow.backtest.accuracy import (
    Intervals,
    diebold_mariano,
    interval_losses,
)
from pyvarbridge.workflow.backtest.standing import BENCHMARK_WORDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Score: TypeAlias = Literal["rmse", "mae", "interval_score"]

_CASE = ["series", "horizon", "months_known"]


@dataclass(frozen=True, eq=False, repr=False)
class NowcastBacktest(Result):
    """Nowcasts from rolling origins, and how they turned out.

    Attributes
    ----------
    table
        One row for each method, series, horizon and ``months_known``. Horizon 1 is the
        first period that was not yet published. ``months_known`` counts from that
        period's start to the origin, so it is 0 or less before the period begins. The
        columns are the number ``n`` of forecasts, ``rmse``, ``mae``, ``coverage``,
        ``interval_score``, and the Diebold-Mariano test against the autoregression.
    forecasts
        Every forecast, with its origin, its period (``time``) and what happened.
    origins
        The last row that each round of nowcasts had seen, of a series with no delay.
    level
        The coverage that the intervals were meant to have.
    delays
        The number of rows by which each series was held back.
    notes
        Sentences on how the backtest was run.
    """

    table: pd.DataFrame
    forecasts: pd.DataFrame
    origins: pd.Index
    level: float
    delays: pd.Series
    notes: tuple[str, ...]

    def relative(self, score: Score = "rmse", *, against: str = "best") -> pd.DataFrame:
        """Return each method's score over another's.

        Parameters
        ----------
        score
            ``"rmse"``, ``"mae"`` or ``"interval_score"``.
        against
            A method, such as ``"autoregression"``, or ``"best"`` for the benchmark that
            scores lowest in each column.

        Returns
        -------
        pandas.DataFrame
            One row for each series and method, and one column for each number of months
            known. A ratio below 1 means smaller errors.
        """
        check_choice("score", score, get_args(Score))
        methods = self.table["method"].unique().tolist()
        check_choice("against", against, ["best", *methods])
        ratios = {}
        for name, own in self.table.groupby("series", sort=False):
            # A gap in the series can give the same month two horizons.
            own = own.sort_values("n").drop_duplicates(
                ["method", "months_known"], keep="last"
            )
            scores = own.pivot(index="method", columns="months_known", values=score)
            scores = scores.reindex(methods)
            rivals = (
                scores.drop("nowcast") if against == "best" else scores.loc[[against]]
            )
            ratios[name] = (scores / rivals.min()).dropna(how="all")
        return pd.concat(ratios, names=["series", "method"]).sort_index(axis=1)

    @property
    def coverage(self) -> pd.Series:
        """The share of all its intervals that held the outcome, by method."""
        found = self.forecasts
        held = found["actual"].between(found["lower"], found["upper"])
        return held.groupby(found["method"], sort=False).mean().rename("coverage")

    @property
    def summary(self) -> str:
        """How the last nowcast before each release did against the best benchmark."""
        sentences = []
        for name, own in self.table.groupby("series", sort=False):
            first = own[own["horizon"] == own["horizon"].min()]
            sentences.append(self._describe(name, first))
        sentences.append(
            f"Its {100 * self.level:g}% intervals held {self.coverage['nowcast']:.0%} "
            "of the outcomes."
        )
        return " ".join(sentences)

    def plot(self) -> "Figure":
        """Draw the nowcast's RMSE over the autoregression's, by the months known.

        Returns
        -------
        matplotlib.figure.Figure
            One panel for each series.
        """
        from pyvarbridge.plots.figures import grid
        from pyvarbridge.plots.learning import nowcast_skill_card

        ratios = self.relative(against="autoregression").xs("nowcast", level="method")
        cards = []
        for name, row in ratios.iterrows():
            row = row[np.isfinite(row)]
            months = row.index.to_numpy(dtype=float)
            cards.append(nowcast_skill_card(str(name), months, row.to_numpy()))
        return grid(cards)

    def _describe(self, name: object, scores: pd.DataFrame) -> str:
        """Say how one series' nowcasts did, with the most months known."""
        usual = scores[scores["n"] >= scores["n"].max() / 2]
        months = usual["months_known"].max()
        rows = usual[usual["months_known"] == months].set_index("method")
        rivals = rows["rmse"].drop("nowcast")
        best = rivals.idxmin()
        when = f"With {counted(months, 'month')} known"
        if not rivals[best] > 0:
            return f"{when}, {BENCHMARK_WORDS[best]} forecasts {name} exactly."
        ratio = rows["rmse"]["nowcast"] / rivals[best]
        found = self.forecasts
        same = (found["series"] == name) & (found["months_known"] == months)
        errors = (found["forecast"] - found["actual"])[same]
        nowcast, rival = (
            errors[found["method"] == method].to_numpy() for method in ("nowcast", best)
        )
        pvalue = diebold_mariano(nowcast, rival, 1).pvalue
        said = (
            f"{when}, the RMSE of the nowcast of {name} is {abs(ratio - 1):.0%} "
            f"{'lower' if ratio < 1 else 'higher'} than that of the best benchmark, "
            f"{BENCHMARK_WORDS[best]}."
        )
        if np.isnan(pvalue):
            return f"{said} There are too few forecasts to test that gap."
        return said if pvalue < SIGNIFICANCE else f"{said} That gap may be chance."

    def _contents(self) -> Mapping[str, object]:
        relative = self.relative().rename(columns=str).reset_index()
        return {
            **super()._contents(),
            "table": self.table.to_dict("records"),
            "forecasts": self.forecasts.to_dict("records"),
            "delays": {str(name): delay for name, delay in self.delays.items()},
            "relative_to_best": relative.to_dict("records"),
            "summary": self.summary,
        }

    def _headline(self) -> str:
        caption = "RMSE relative to the best benchmark, by months known:"
        return "\n".join([*self.notes, self.summary, caption])

    def _table(self) -> pd.DataFrame:
        return self.relative().round(3)


def score_nowcasts(forecasts: pd.DataFrame, level: float) -> pd.DataFrame:
    """Return the scores of each method, series, horizon and number of months known."""
    forecasts = forecasts.assign(error=forecasts["forecast"] - forecasts["actual"])
    rows = []
    for case, same in forecasts.groupby(_CASE, sort=False):
        yardstick = same["error"][same["method"] == "autoregression"].to_numpy()
        for method, own in same.groupby("method", sort=False):
            errors = own["error"].to_numpy()
            intervals = Intervals(*own[["forecast", "lower", "upper"]].to_numpy().T)
            inside, losses = interval_losses(intervals, own["actual"].to_numpy(), level)
            test = diebold_mariano(errors, yardstick, own["horizon"].iloc[0])
            rows.append(
                {
                    "method": method,
                    **dict(zip(_CASE, case)),
                    "n": len(own),
                    "rmse": np.sqrt(np.mean(errors**2)),
                    "mae": np.abs(errors).mean(),
                    "coverage": inside.mean(),
                    "dm_statistic": test.statistic,
                    "dm_pvalue": test.pvalue,
                    "interval_score": losses.mean(),
                }
            )
    table = pd.DataFrame(rows).sort_values(
        "months_known", ascending=False, kind="stable"
    )
    groups = table.groupby(["method", "series"], sort=False).ngroup().to_numpy()
    return table.iloc[np.argsort(groups, kind="stable")].reset_index(drop=True)
