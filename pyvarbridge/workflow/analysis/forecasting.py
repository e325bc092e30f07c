"""An analysis' adaptive forecast and its backtest, and what of them R can check."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.limits import LIMITS, check_limit
from pyvarbridge.core.options import METHODS
from pyvarbridge.core.time.index import following
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.updating.updated_var import UpdatedVAR
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.workflow.analysis import updating_in_r as in_r
from pyvarbridge.workflow.analysis.adaptive_member import ADAPTIVE_MEMBER
from pyvarbridge.workflow.backtest.first_rows import first_fit
from pyvarbridge.workflow.backtest.result import Backtest, Score
from pyvarbridge.workflow.backtest.rolling import run_backtest
from pyvarbridge.workflow.crosscheck.comparison import uncheckable
from pyvarbridge.workflow.crosscheck.parts import Part, Side
from pyvarbridge.workflow.crosscheck.quantities import (
    Quantity,
    as_absolute,
    as_coefficients,
    as_relative,
    as_statistic,
    of_forecast,
    of_intervals,
)
from pyvarbridge.workflow.crosscheck.results import choices, coefficient_scale

_ROWS = "rows in a report's adaptive forecast"
_ONLY_HERE = uncheckable(
    "R has no adaptive method. One of its filters is checked against dlmFilter, and "
    "its backtest is scored by the code that scores the others."
)
_SCORES: tuple[Score, ...] = ("rmse", "interval_score", "crps")


def _adaptive(side: Side) -> Forecast:
    """Forecast from the last complete row, as the VAR does."""
    fit = side["model"]
    sample = side.job.sample
    steps = side.options["steps"]
    check_limit(_ROWS, len(sample.data), "Use the command forecast.")
    model = UpdatedVAR.from_fit(fit._on_complete_rows(), method="adaptive")
    exog = None
    if fit.exog_names:
        exog = sample.exog.reindex(following(sample.data.index, steps))
    found = model.forecast(steps, level=side.options["level"], exog=exog)
    return replace(found, _history=sample.data)


def _first_fit(side: Side) -> EstimatedVAR | None:
    try:
        return first_fit(side.job, side.engine)
    except DataError:  # The backtest meets it again, and says why it is left out.
        return None


def _of_first_fit(fit: EstimatedVAR, side: Side) -> Iterator[Quantity]:
    chosen = [*choices(fit), len(fit.data)]
    yield as_absolute("backtest's differences, lags and rows", chosen)
    scale = coefficient_scale(fit)
    yield as_coefficients("backtest's first coefficients", fit.params, scale)


def _backtest(side: Side) -> Backtest:
    too_long = len(side.job.sample.data) > LIMITS[_ROWS]
    methods = [one for one in METHODS if not (too_long and one == "adaptive")]
    return run_backtest(side.job, in_r.backtest_fit(side), methods=methods)


def _of_backtest(found: Backtest, side: Side) -> Iterator[Quantity]:
    chosen = [name != "adaptive" for name in found._paths]
    yield from _of_forecasts(found, chosen)
    yield from _of_scores(found, chosen)


def _adaptives_backtest(side: Side) -> Backtest | None:
    found = side["backtest"]
    return found if isinstance(found, Backtest) and "adaptive" in found._paths else None


def _of_adaptives_backtest(found: Backtest, side: Side) -> Iterator[Quantity]:
    chosen = [name == "adaptive" for name in found._paths]
    yield _as_one("adaptive forecasts in the backtest", _of_forecasts(found, chosen))
    yield _as_one("adaptive scores in the backtest", _of_scores(found, chosen))


def _as_one(name: str, quantities: Iterable[Quantity]) -> Quantity:
    """Join quantities that R cannot check, so that they are listed only once."""
    return as_relative(name, np.concatenate([one.values.ravel() for one in quantities]))


def _of_forecasts(found: Backtest, chosen: list[bool]) -> Iterator[Quantity]:
    """An explosive model's far forecasts overflow, so they may have gaps."""
    mean, lower, upper = np.stack(list(found._paths.values()), axis=1)[:, chosen]
    log = found.fit._problem.transform.log
    yield from of_intervals("backtest forecast", mean, lower, upper, log, gaps=True)


def _of_scores(found: Backtest, chosen: list[bool]) -> Iterator[Quantity]:
    """A test needs enough origins, so the scores may have gaps."""
    score = found._score
    to_best = np.stack([found.relative(name) for name in _SCORES], axis=1)
    for name, values, scaled, field in (
        ("RMSE", score("rmse"), as_relative, "rmse"),
        ("MAE", score("mae"), as_relative, "mae"),
        ("interval score", score("interval_score"), as_relative, "interval_score"),
        ("CRPS", score("crps"), as_relative, "crps"),
        ("coverage", score("coverage"), as_absolute, "coverage"),
        ("overall coverage", found.coverage, as_absolute, "overall_coverage"),
        ("RMSE ratios by series", found._ratios(), as_relative, "ratios"),
        ("relative RMSE", found.relative_rmse, as_relative, "relative_rmse"),
        ("scores over the best benchmark's", to_best, as_relative, "to_best"),
        ("Diebold-Mariano test", score("dm_statistic"), as_statistic, "dm_statistic"),
        ("Diebold-Mariano p-value", score("dm_pvalue"), as_absolute, "dm_pvalue"),
    ):
        own = np.asarray(values)[chosen]
        yield scaled(f"backtest {name}", own, gaps=True, field=field)


def _of_adaptive(found: Forecast, side: Side) -> Iterator[Quantity]:
    yield _as_one("adaptive forecast", of_forecast(found))


PARTS = (
    Part("adaptive", "Adaptive forecast", _adaptive, _of_adaptive, _ONLY_HERE),
    ADAPTIVE_MEMBER,
    Part("backtest_fit", None, _first_fit, _of_first_fit),
    Part("backtest", "Backtest", _backtest, _of_backtest, in_r.backtest),
    Part(
        "adaptives_backtest",
        None,
        _adaptives_backtest,
        _of_adaptives_backtest,
        _ONLY_HERE,
    ),
)
