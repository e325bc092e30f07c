"""What a backtest found, and how the methods stand to the benchmarks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import BENCHMARKS, METHODS, check_choice
from pyvarbridge.core.tables import labels_for
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.workflow.backtest.accuracy import Intervals, diebold_mariano
from pyvarbridge.workflow.backtest.standing import Standing, find_standing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card

Score: TypeAlias = Literal["rmse", "mae", "interval_score", "crps"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Forecasts from rolling origins, and how they turned out.

    Attributes
    ----------
    table
        One row for each method, series and horizon. It has the number ``n`` of
        forecasts, the intervals' ``coverage``, the Diebold-Mariano test against the
        random walk, and in the data's own units ``rmse``, ``mae``, ``interval_score``
        and ``crps``.
    origins
        The last row that each round of forecasts had seen.
    level
        The coverage that the intervals were meant to have.
    notes
        Sentences on how the backtest was run.
    fit
        The model as it was identified at the first origin.
    """

    table: pd.DataFrame
    origins: pd.Index
    level: float
    notes: tuple[str, ...]
    fit: EstimatedVAR
    _actual: Array
    _paths: dict[str, Intervals]
    _errors: dict[str, Array]

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast, by method, origin, horizon and series, with what happened."""
        keys = pd.MultiIndex.from_product(
            [list(self._paths), self.origins, self._horizons, self.fit.names],
            names=["method", "origin", "horizon", "series"],
        )
        table = keys.to_frame(index=False)
        parts = np.stack(list(self._paths.values()), axis=1)
        table[["forecast", "lower", "upper"]] = parts.reshape(3, -1).T
        table["actual"] = np.tile(self._actual.ravel(), len(self._paths))
        return table.dropna(subset="actual").reset_index(drop=True)

    def compare(self, method: str, against: str) -> pd.DataFrame:
        """Test two methods for equal accuracy, as ``forecast::dm.test`` does.

        Parameters
        ----------
        method, against
            Any two of the methods and benchmarks in `table`.

        Returns
        -------
        pandas.DataFrame
            The Diebold-Mariano statistic and its p-value, for each series and horizon.
            A negative statistic means that `method` has the smaller errors.
        """
        first = self._errors[check_choice("method", method, list(self._errors))]
        second = self._errors[check_choice("against", against, list(self._errors))]
        rows = []
        for column, name in enumerate(self.fit.names):
            for horizon in self._horizons:
                cells = np.s_[:, horizon - 1, column]
                test = diebold_mariano(first[cells], second[cells], horizon)
                rows.append((name, horizon, test.statistic, test.pvalue))
        return pd.DataFrame(rows, columns=["series", "horizon", "statistic", "pvalue"])

    @property
    def relative_rmse(self) -> pd.DataFrame:
        """RMSE over the random walk's, as a geometric mean over the series."""
        return self.relative(against="random_walk")

    def relative(self, score: Score = "rmse", *, against: str = "best") -> pd.DataFrame:
        """Return each method's score over another's.

        Parameters
        ----------
        score
            ``"rmse"``, ``"mae"``, ``"interval_score"`` or ``"crps"``.
        against
            A method, such as ``"state"`` to see what learning adds, or ``"best"`` for
            the benchmark that scores lowest at each horizon.

        Returns
        -------
        pandas.DataFrame
            One row for each method and one column for each horizon. Each ratio is a
            geometric mean over the series, and one below 1 means smaller errors.
            A series that some method forecasts exactly is left out of the mean.
        """
        scores = self._score(check_choice("score", score, get_args(Score)))
        methods = list(self._paths)
        check_choice("against", against, ["best", *methods])
        rivals = self._benchmarks if against == "best" else [against]
        with np.errstate(all="ignore"):
            counts = ~(scores == 0).any(axis=0)
            logs = np.where(counts, np.log(scores / scores[-1]), 0)
            mean_logs = logs.sum(axis=1) / counts.sum(axis=0)
            lowest = np.fmin.reduce(mean_logs[np.isin(methods, rivals)])
            ratios = np.exp(mean_logs - lowest)
        return pd.DataFrame(ratios, labels_for(methods), self._horizons)

    @property
    def best_benchmark(self) -> pd.Series:
        """By horizon, the benchmark with the lowest RMSE."""
        return self.relative_rmse.loc[self._benchmarks].fillna(np.inf).idxmin()

    @property
    def summary(self) -> str:
        """How the best method did against the best benchmark, and if that is chance."""
        return " ".join(standing.describe() for standing in self._standings())

    @property
    def coverage(self) -> pd.Series:
        """The share of all its intervals that held the outcome, by method."""
        counts = self._score("n")
        held = np.nansum(counts * self._score("coverage"), axis=(1, 2))
        methods = pd.Index(list(self._paths), name="method")
        return pd.Series(held / counts.sum(axis=(1, 2)), methods, name="coverage")

    def plot(self) -> "Figure":
        """Draw each series' RMSE by horizon, relative to the autoregression's.

        Returns
        -------
        matplotlib.figure.Figure
            One panel for each series.
        """
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    @property
    def _horizons(self) -> pd.RangeIndex:
        return pd.RangeIndex(1, self._actual.shape[1] + 1, name="horizon")

    @property
    def _methods(self) -> list[str]:
        """The ways of updating that were run."""
        return [name for name in self._paths if name in METHODS]

    @property
    def _benchmarks(self) -> list[str]:
        return [name for name in self._paths if name in BENCHMARKS]

    def _standing(self, horizon: int, methods: Sequence[str]) -> Standing:
        """Compare the best of `methods` with the benchmarks."""
        known = np.s_[: len(self.origins) + 1 - horizon, horizon - 1]
        errors = {name: own[known] for name, own in self._errors.items()}
        rmse = self.relative_rmse[horizon]
        return find_standing(horizon, errors, rmse, methods, self._benchmarks)

    def _standings(self) -> list[Standing]:
        """Compare all the methods with the benchmarks at the first and last horizon."""
        if not self._methods:
            return []
        horizons = sorted({1, len(self._horizons)})
        return [self._standing(horizon, self._methods) for horizon in horizons]

    def _score(self, name: str) -> Array:
        """Return a column of `table`, as (method, series, horizon)."""
        shape = (len(self._paths), len(self.fit.names), -1)
        return self.table[name].to_numpy().reshape(shape)

    def _ratios(self) -> Array:
        """Return each RMSE over the random walk's, as (method, series, horizon)."""
        rmse = self._score("rmse")
        with np.errstate(divide="ignore", invalid="ignore"):
            return rmse / rmse[-1]

    def _cards(self) -> list["Card"]:
        from pyvarbridge.plots.learning import skill_card

        ratios = dict(zip(self._paths, self._ratios()))
        cards = []
        for column, name in enumerate(self.fit.names):
            yardstick = ratios["autoregression"][column]
            lines = {
                method: ratios[method][column] / yardstick
                for method in (*self._methods, "random_walk")
            }
            cards.append(skill_card(str(name), lines))
        return cards

    def _contents(self) -> Mapping[str, object]:
        return {
            **super()._contents(),
            "table": self.table.to_dict("records"),
            "fit": {
                "lags": self.fit.lags,
                "diff": self.fit.diff,
                "log": self.fit.log,
                "transforms": self.fit.transforms,
                "engine": self.fit.engine,
            },
            "relative_rmse": self.relative_rmse,
            "relative_to_best": self.relative(),
            "summary": self.summary,
        }

    def _headline(self) -> str:
        caption = "RMSE relative to the best benchmark, by horizon:"
        return "\n".join([*self.notes, self.summary, caption])

    def _table(self) -> pd.DataFrame:
        return self.relative().round(3)
