"""Out-of-sample errors of each way of updating, from rolling origins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.intervals import normal_path
from pyvarbridge.core.limits import LIMITS
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import METHODS, check_choice, check_count, check_flag
from pyvarbridge.core.records import ForecastSpec
from pyvarbridge.core.text import counted
from pyvarbridge.core.time.index import label_at
from pyvarbridge.filters.tracker import Steps
from pyvarbridge.filters.updating import Progress, Updater
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.updating.from_fit import own_rows, start_updating
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.native.var.estimation import coefficients, forecast_moments
from pyvarbridge.workflow.backtest.accuracy import diebold_mariano, scores
from pyvarbridge.workflow.backtest.first_rows import first_fit
from pyvarbridge.workflow.job import Job, plan_job

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.figures import Card


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """Forecasts from each of the `origins`, and how they turned out.

    `table` has a row for each method, series and horizon: the number `n` of forecasts,
    `rmse` and `mae` in the data's own units, the intervals' `coverage`, and the
    Diebold-Mariano test against the random walk. `fit` is the model as it was
    identified at the first origin.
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
        ratios = np.log(self._ratios()).mean(axis=1)
        steps = pd.RangeIndex(1, ratios.shape[1] + 1, name="horizon")
        return pd.DataFrame(np.exp(ratios), list(self._paths), steps)

    @property
    def coverage(self) -> pd.Series:
        """The share of all its intervals that held the outcome, by method."""
        table = self.table.set_index("method")
        counts = table[["n"]].assign(held=table["n"] * table["coverage"])
        totals = counts.groupby("method", sort=False).sum()
        return (totals["held"] / totals["n"]).rename("coverage")

    def plot(self) -> "Figure":
        """Draw each series' RMSE by horizon, relative to the random walk's."""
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

        ratios = self._ratios()[:-1]
        return [
            skill_card(str(name), dict(zip(self._paths, ratios[:, column])))
            for column, name in enumerate(self.fit.names)
        ]

    def _contents(self) -> Mapping[str, Any]:
        model = {
            name: getattr(self.fit, name)
            for name in ("lags", "diff", "log", "transforms", "engine")
        }
        shown = {"table": self.table.to_dict("records"), "fit": model}
        return {**super()._contents(), **shown, "relative_rmse": self.relative_rmse}

    def _headline(self) -> str:
        return "\n".join([*self.notes, "RMSE relative to a random walk, by horizon:"])

    def _table(self) -> pd.DataFrame:
        return self.relative_rmse.round(3)


def backtest(
    data: Any,
    *,
    exog: Any = None,
    initial: int | None = None,
    prior: Any = "fit",
    known_exog: bool = False,
    methods: Sequence[str] = METHODS,
    **options: Any,
) -> Backtest:
    """Identify on the first rows, then update and forecast from each later row.

    Parameters
    ----------
    initial
        How many rows the model is identified on, lags and differences included. The
        default is half, or more if the model needs them or 200 origins are left.
    prior
        For ``"joint"``, as in `UpdatedVAR.from_fit`.
    known_exog
        Let forecasts see the future of the exogenous series, as suits a calendar
        dummy. By default each stays at its value at the origin.
    methods
        Which ways of updating to run, beside the two benchmarks.
    **options
        Those of `analyze`. `steps` is the longest horizon.
    """
    job = plan_job(data, exog, options)
    initial = None if initial is None else check_count("initial", initial, 1)
    chosen = [
        check_choice("methods", one, METHODS) for one in np.atleast_1d(methods).tolist()
    ]
    engine = get_engine(job.options["engine"])
    return run_backtest(
        job, engine, initial, prior, check_flag("known_exog", known_exog), chosen
    )


def run_backtest(
    job: Job,
    engine: Engine,
    initial: int | None = None,
    prior: Any = "fit",
    known_exog: bool = False,
    methods: Sequence[str] = METHODS,
) -> Backtest:
    sample, options = job.sample, job.options
    rows, total = own_rows(sample), len(sample.data)
    fit = first_fit(job, engine, initial)
    initial = len(fit.data)

    steps, size = min(options["steps"], total - initial), len(fit.names)
    origins = np.arange(initial - 1, total - 1)
    targets = origins[:, None] + np.arange(1, steps + 1)
    seen = (
        np.minimum(targets, total - 1)
        if known_exog
        else origins[:, None].repeat(steps, 1)
    )
    future = rows[seen, size:]
    settings = {
        "state": (options["noise"], 0.0, "fit"),
        "joint": (options["noise"], options["drift"], prior),
        "refit": (0.0, 0.0, "fit"),
    }
    found, skipped = {}, []
    for method, (noise, drift, start) in settings.items():
        if method not in methods:
            continue
        if method == "joint" and (reason := why_not_joint(fit)):
            skipped.append(f"The method 'joint' is left out: {reason}.")
            continue
        if method == "refit" and fit._spec.relations is not None:
            found[method] = _refit_with_rank(fit, rows, origins, future)
            continue
        updater, progress = start_updating(fit, method, noise, drift, start)
        found[method] = _roll(updater, progress, rows, origins, future)
    updater, progress = start_updating(fit, "state", 0.0, 0.0, "fit")
    found["never_updated"] = _never_updated(
        updater, progress, rows, origins, steps, known_exog
    )
    found["random_walk"] = _random_walk(updater.levels(rows), origins, steps)

    level, paths = np.array([options["level"]]), {}
    for method, ahead in found.items():
        path = normal_path(ahead.expected, ahead.deviation, level, updater.log)
        paths[method] = path.mean, path.lower[0], path.upper[0]
    actual = np.vstack([rows[:, :size], np.full((steps, size), np.nan)])[targets]
    index = sample.data.index
    notes = (*_notes(fit, index, initial, known_exog), *skipped)
    table = scores(paths, actual, fit.names)
    return Backtest(table, index[origins], float(level[0]), notes, fit, actual, paths)


def why_not_joint(fit: EstimatedVAR) -> str | None:
    if fit._spec.relations is not None:
        return "it would drop the cointegration rank"
    if fit.params.size > LIMITS["coefficients in a report's joint filter"]:
        return "it has too many coefficients"
    return None


def _roll(
    updater: Updater, progress: Progress, rows: Array, origins: Any, future: Array
) -> Steps:
    ahead = []
    for origin, exog in zip(origins, future):
        progress = updater.advance(progress, rows[progress.rows : origin + 1])[0]
        steps = updater.look_ahead(progress, exog)
        ahead.append((steps.expected, steps.deviation))
    return Steps(*np.swapaxes(ahead, 0, 1))


def _refit_with_rank(
    fit: EstimatedVAR, rows: Array, origins: Any, future: Array
) -> Steps:
    """No recursion keeps the rank, so the VECM is estimated at each origin."""
    transform, size, ahead = fit._problem.transform, len(fit.names), []
    for origin, exog in zip(origins, future):
        history, known = np.split(rows[: origin + 1], [size], axis=1)
        values = transform.apply(history)
        spec = replace(fit._spec, values=values, exog=known[transform.lost :])
        params, errors = coefficients(spec)
        request = ForecastSpec(exog, np.empty(0), transform, history)
        ahead.append(
            forecast_moments(params, errors.T @ errors / spec.nobs, spec, request)
        )
    return Steps(*np.swapaxes(ahead, 0, 1))


def _never_updated(
    updater: Updater,
    progress: Progress,
    rows: Array,
    origins: Any,
    steps: int,
    known_exog: bool,
) -> Steps:
    """One long forecast from the first origin, read off at each later one."""
    first = origins[0]
    progress = updater.advance(progress, rows[progress.rows : first + 1])[0]
    later = np.minimum(first + 1 + np.arange(len(origins) + steps), len(rows) - 1)
    exog = rows[later if known_exog else np.full_like(later, first), updater.size :]
    ahead = updater.look_ahead(progress, exog)
    places = origins[:, None] - first + np.arange(steps)
    return Steps(ahead.expected[places], ahead.deviation[places])


def _random_walk(levels: Array, origins: Any, steps: int) -> Steps:
    squares = np.cumsum(np.diff(levels, axis=0) ** 2, axis=0)
    variance = squares[origins - 1] / origins[:, None]
    horizons = np.arange(1, steps + 1)[:, None]
    expected = np.repeat(levels[origins, None], steps, axis=1)
    return Steps(expected, np.sqrt(variance[:, None] * horizons))


def _notes(
    fit: EstimatedVAR, index: pd.Index, initial: int, known_exog: bool
) -> list[str]:
    origins = len(index) - initial
    relations = fit._spec.relations
    rank = f" of cointegration rank {relations.rank}" if relations else ""
    notes = [
        f"A VAR({fit.lags}){rank} in {fit._problem.scale} was identified on "
        f"the first {initial:,} rows alone, up to {label_at(index, initial - 1)}. It "
        f"then forecast from each of {counted(origins, 'origin')}."
    ]
    if origins < 20:
        notes.append("So few origins say little about which method is better.")
    if fit.exog_names:
        notes.append(
            "The forecasts knew the future of the exogenous series."
            if known_exog
            else "The exogenous series were held at their values at each origin."
        )
    return notes
