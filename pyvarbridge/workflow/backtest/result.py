"""What a backtest found, and how the methods stand to the benchmarks."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import BENCHMARKS, check_choice
from pyvarbridge.core.tables import labels_for
from pyvarbridge.core.text import counted
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.workflow.backtest.accuracy import diebold_mariano

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card


_WORDS = dict(
    zip(
        BENCHMARKS,
        (
            "each series' own autoregression",
            "the same season's last value",
            "a random walk with drift",
            "a random walk",
        ),
    )
)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Forecasts from each of the `origins`, and how they turned out.

    `table` has a row for each method, series and horizon: the number `n` of forecasts,
    the intervals' `coverage`, the Diebold-Mariano test against the random walk, and in
    the data's own units `rmse`, `mae`, `interval_score` and `crps`. `fit` is the model
    as it was identified at the first origin.
    """

    table: pd.DataFrame
    origins: pd.Index
    level: float
    notes: tuple[str, ...]
    fit: EstimatedVAR
    _actual: Array
    _paths: dict[str, tuple[Array, Array, Array]]

    @property
    def forecasts(self) -> pd.DataFrame:
        """Every forecast, by method, origin, horizon and series, with what happened."""
        steps = range(1, self._actual.shape[1] + 1)
        keys = pd.MultiIndex.from_product(
            [list(self._paths), self.origins, steps, self.fit.names],
            names=["method", "origin", "horizon", "series"],
        )
        table = keys.to_frame(index=False)
        parts = np.stack(list(self._paths.values()), axis=1)
        table[["forecast", "lower", "upper"]] = parts.reshape(3, -1).T
        table["actual"] = np.tile(self._actual.ravel(), len(self._paths))
        return table.dropna(subset=["actual"]).reset_index(drop=True)

    def compare(self, method: str, against: str) -> pd.DataFrame:
        """Diebold-Mariano tests by series and horizon. Below zero favours `method`."""
        first, second = (
            self._paths[check_choice(name, value, list(self._paths))][0] - self._actual
            for name, value in (("method", method), ("against", against))
        )
        rows = [
            (
                name,
                step + 1,
                *diebold_mariano(first[:, step, k], second[:, step, k], step + 1),
            )
            for k, name in enumerate(self.fit.names)
            for step in range(self._actual.shape[1])
        ]
        return pd.DataFrame(rows, columns=["series", "horizon", "statistic", "pvalue"])

    @property
    def relative_rmse(self) -> pd.DataFrame:
        """RMSE over the random walk's, as a geometric mean over the series."""
        return self.relative(against="random_walk")

    def relative(self, score: str = "rmse", *, against: str = "best") -> pd.DataFrame:
        """Each method's score over another's, as a geometric mean over the series.

        `against` is a method, such as ``"state"`` to see what learning adds, or
        ``"best"`` for the benchmark that scores lowest at each horizon.
        """
        check_choice("score", score, ("rmse", "mae", "interval_score", "crps"))
        methods, own = list(self._paths), self._score(score)
        check_choice("against", against, ["best", *methods])
        rivals = self._benchmarks if against == "best" else [against]
        with np.errstate(all="ignore"):
            means = np.log(own / own[-1]).mean(axis=1)
            ratios = np.exp(means - np.fmin.reduce(means[np.isin(methods, rivals)]))
        steps = pd.RangeIndex(1, own.shape[2] + 1, name="horizon")
        return pd.DataFrame(ratios, labels_for(methods), steps)

    @property
    def best_benchmark(self) -> pd.Series:
        """By horizon, the benchmark with the lowest RMSE."""
        return self.relative_rmse.loc[self._benchmarks].fillna(np.inf).idxmin()

    @property
    def summary(self) -> str:
        """How the best of the methods did against the best of the benchmarks."""
        ratios = (
            self.relative().drop([*self._benchmarks, "never_updated"]).fillna(np.inf)
        )
        said = []
        for step in dict.fromkeys([1, ratios.shape[1]] * bool(len(ratios))):
            method, ratio = ratios[step].idxmin(), ratios[step].min()
            rival = f"the best benchmark, {_WORDS[self.best_benchmark[step]]}"
            ahead = f"{counted(step, 'step')} ahead"
            if ratio < 0.995:
                said.append(
                    f"{ahead}, {method!r} beats {rival}: its RMSE is {1 - ratio:.0%} "
                    "lower."
                )
            elif ratio < 1.005:
                said.append(f"{ahead}, {method!r} only ties with {rival}.")
            else:
                said.append(
                    f"{ahead}, every method loses to {rival}: the RMSE of the closest, "
                    f"{method!r}, is {ratio - 1:.0%} higher."
                )
        return " ".join(said)

    @property
    def _benchmarks(self) -> list[str]:
        return [name for name in self._paths if name in BENCHMARKS]

    @property
    def coverage(self) -> pd.Series:
        """The share of all its intervals that held the outcome, by method."""
        counts = self._score("n")
        held = np.nansum(counts * self._score("coverage"), axis=(1, 2))
        methods = pd.Index(list(self._paths), name="method")
        return pd.Series(held / counts.sum(axis=(1, 2)), methods, name="coverage")

    def plot(self) -> "Figure":
        """Draw each series' RMSE by horizon, relative to the autoregression's."""
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _score(self, name: str) -> Array:
        """A column of `table`, as (method, series, horizon)."""
        shape = len(self._paths), len(self.fit.names), -1
        return self.table[name].to_numpy().reshape(shape)

    def _ratios(self) -> Array:
        rmse = self._score("rmse")
        with np.errstate(divide="ignore", invalid="ignore"):
            return rmse / rmse[-1]

    def _cards(self) -> list["Card"]:
        from pyvarbridge.plots.learning import skill_card

        ratios = dict(zip(self._paths, self._ratios()))
        drawn = [x for x in ratios if x not in (*BENCHMARKS[:-1], "never_updated")]
        return [
            skill_card(
                str(name),
                {
                    x: ratios[x][column] / ratios["autoregression"][column]
                    for x in drawn
                },
            )
            for column, name in enumerate(self.fit.names)
        ]

    def _contents(self) -> Mapping[str, Any]:
        model = {
            name: getattr(self.fit, name)
            for name in ("lags", "diff", "log", "transforms", "engine")
        }
        shown: dict[str, Any] = {"table": self.table.to_dict("records"), "fit": model}
        shown |= {
            "relative_rmse": self.relative_rmse,
            "relative_to_best": self.relative(),
        }
        return {**super()._contents(), **shown, "summary": self.summary}

    def _headline(self) -> str:
        return "\n".join(
            [
                *self.notes,
                self.summary,
                "RMSE relative to the best benchmark, by horizon:",
            ]
        )

    def _table(self) -> pd.DataFrame:
        return self.relative().round(3)
