"""One state-space model for each column of a table, checked against R."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import FILTER_MODELS, check_choice, check_flag
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.core.time.index import labels_of
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import check_positive
from pyvarbridge.models.star.estimation import ESTIMATED
from pyvarbridge.models.star.model import STAR, STARFit, STARResult
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
from pyvarbridge.models.statespace.smoothed import SmoothResult
from pyvarbridge.workflow import provenance
from pyvarbridge.workflow.columns.check import Column, check_columns
from pyvarbridge.workflow.columns.models import (
    Request,
    adjusted,
    build_column_model,
    season_of,
)
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pyvarbridge.plots.panel import Card

_PARAMETERS = {
    "local-level": ("obs_var", "level_var"),
    "local-trend": ("obs_var", "level_var", "slope_var"),
    "seasonal": ("obs_var", "level_var", "slope_var", "seasonal_var"),
    "estar": ESTIMATED,
    "lstar": ESTIMATED,
}
_WORDS = {
    "local-level": "local level",
    "local-trend": "local linear trend",
    "seasonal": "local linear trend and seasonal",
    "estar": "exponential smooth-transition",
    "lstar": "logistic smooth-transition",
}


@dataclass(frozen=True, eq=False, repr=False)
class FilteredColumns(Result):
    """What `filter_columns` returns, by column name.

    `params` has a row for each series, with its log-likelihood. `fits` is empty if
    every parameter was given.
    """

    summary: tuple[str, ...]
    cautions: tuple[str, ...]
    notes: tuple[str, ...]
    params: pd.DataFrame
    models: dict[Hashable, StateSpace | STAR]
    fits: dict[Hashable, StateSpaceFit | STARFit]
    results: dict[Hashable, FilterResult]
    crosscheck: CrossCheck
    options: dict[str, Any]
    versions: dict[str, str]
    data_hash: str

    def to_frame(self) -> pd.DataFrame:
        """One row for each series and time, with a 95% band around `filtered`.

        `adjusted`, under the seasonal model, has any logs undone.
        """
        log = self.options.get("log", False)
        return pd.concat(
            [_rows(one, log) for one in self.results.values()], ignore_index=True
        )

    def plot(self) -> "Figure":
        """Draw each series with its filtered state and its one-step forecast."""
        from pyvarbridge.plots.figures import grid

        return grid(self._cards())

    def _cards(self) -> list["Card"]:
        from pyvarbridge.plots.states import state_card

        if self.options["model"] == "seasonal":
            smoothed = [x for x in self.results.values() if isinstance(x, SmoothResult)]
            return [card for one in smoothed for card in one._decomposition()]
        return [
            state_card(str(name), _rows(result, False).set_axis(result.index))
            for name, result in self.results.items()
        ]

    def _headline(self) -> str:
        warned = [f"Caution: {caution}" for caution in self.cautions]
        return "\n".join([*self.summary, self.crosscheck.summary, *warned])

    def _table(self) -> pd.DataFrame:
        return self.params


def filter_columns(
    data: Any,
    *,
    model: str = "local-level",
    standardize: bool = False,
    prior_mean: float | None = None,
    prior_var: float | None = None,
    method: str | None = None,
    seed: int = 0,
    season: int | None = None,
    log: bool = False,
    **parameters: float | None,
) -> FilteredColumns:
    """Filter each column with its own model, estimating what is not given.

    Parameters
    ----------
    model
        ``"local-level"``, ``"local-trend"``, ``"estar"``, ``"lstar"``, or
        ``"seasonal"``: the local trend plus seasonal factors, with `seasonal_var`.
    season
        The seasonal model's period. Months and quarters need none.
    log
        Take logs first, as suits a season that grows with the level.
    standardize
        Subtract each column's mean and divide by its sample standard deviation. The
        parameters and the results are then on that scale.
    prior_mean, prior_var
        They default to the series' mean and 1000 times its variance; for the
        smooth-transition models, to its mean and its variance. A slope has the mean 0,
        and 1000 times the mean square of the changes.
    method, seed
        As in `STAR.filter`.
    **parameters
        Those of `StateSpace.local_level`, `StateSpace.local_linear_trend` or `STAR`.
    """
    known = _PARAMETERS[check_choice("model", model, FILTER_MODELS)]
    given = {name: value for name, value in parameters.items() if value is not None}
    nonlinear = model.endswith("star")
    stray = [*(given.keys() - known), *["method"] * bool(method and not nonlinear)]
    if stray:
        raise DataError(
            f"The model {model!r} takes {quoted(known)}, not {quoted(stray)}."
        )
    standardize = check_flag("standardize", standardize)
    table, columns = as_table(data), {}
    if model == "seasonal":
        season = season_of(table.frame.index, season)
    elif season is not None:
        raise DataError("season belongs to the model 'seasonal'. Ask for that.")
    if check_flag("log", log):
        check_positive(table.frame)
        if standardize and model == "seasonal":
            raise DataError("Logs cannot be undone after standardize. Give only one.")
    request = Request(model, standardize, prior_mean, prior_var, given, season, log)
    for name, raw in table.frame.items():
        if raw.count() < 2:
            raise DataError(f"Column {str(name)!r} has under two values. Leave it out.")
        check_varies(raw.dropna().to_numpy()[:, None], [name], "the data")
        series, start = build_column_model(raw, request, get_engine("native"))
        fit = _fit(start, series, len(given) < len(known), seed)
        used = start if fit is None else fit.model
        result = (
            used.smooth(series)
            if isinstance(used, StateSpace)
            else used.filter(series, method=method or "ukf", seed=seed)
        )
        columns[name] = Column(raw, series, used, fit, result)

    results = {name: column.result for name, column in columns.items()}
    check = check_columns(columns, request)
    fits = {
        name: column.fit for name, column in columns.items() if column.fit is not None
    }
    options = {"model": model, "standardize": standardize, **given}
    options |= {"prior_mean": prior_mean, "prior_var": prior_var}
    options |= {"method": method or "ukf", "seed": seed} if nonlinear else {}
    options |= {name: x for name, x in (("season", season), ("log", log)) if x}
    rows = [_params(column, given) for column in columns.values()]
    return FilteredColumns(
        summary=_summary(
            model, standardize, table.frame, [n for n in known if n not in given]
        )
        + ("Logs were taken first, and parameters and figures are of those.",) * log,
        cautions=tuple(_cautions(fits, results, method)),
        notes=table.notes,
        params=pd.DataFrame(rows, table.frame.columns),
        models={name: column.model for name, column in columns.items()},
        fits=fits,
        results=results,
        crosscheck=check,
        options=options,
        versions=provenance.versions(check.versions),
        data_hash=provenance.data_hash(table.frame),
    )


def _fit(
    model: StateSpace | STAR, series: pd.Series, needed: bool, seed: int
) -> StateSpaceFit | STARFit | None:
    if not needed:
        return None
    try:
        return (
            model.fit(series, seed=seed)
            if isinstance(model, STAR)
            else model.fit(series)
        )
    except DataError as error:
        raise type(error)(f"In column {str(series.name)!r}: {error}") from None


def _params(column: Column, given: Any) -> dict[str, float]:
    fit, result, row = column.fit, column.result, dict(given)
    if isinstance(fit, STARFit):
        return (
            row
            | dict(fit.params)
            | {"loglik": fit.loglik, "aic": fit.aic, "linear_aic": fit.linear_aic}
        )
    return (
        row | ({} if fit is None else dict(fit.variances)) | {"loglik": result.loglik}
    )


def _rows(result: FilterResult, log: bool) -> pd.DataFrame:
    state, margin = result.filtered[:, 0], 1.959963984540054 * np.sqrt(
        result.filtered_cov[:, 0, 0]
    )
    z = result.standardized_innovations[:, 0]
    rows = {
        "series": str(result.observed_names[0]),
        "time": labels_of(result.index),
        "observed": result.observed[:, 0],
        "filtered": state,
        "lower": state - margin,
        "upper": state + margin,
        "forecast": result.one_step[:, 0],
        "z": z,
        "outlier": np.abs(z) > 3,
    }
    if isinstance(result, SmoothResult):
        rows["smoothed"] = result.smoothed[:, 0]
    if isinstance(result, STARResult):
        rows["weight"] = result.weight
    if "slope" in result.names:
        rows["slope"] = result.filtered[:, 1]
    if isinstance(result, SmoothResult) and "seasonal" in result.names:
        rows["seasonal"] = result.components["seasonal"].to_numpy()
        rows["adjusted"] = adjusted(result, log).to_numpy()[:, 0]
    return pd.DataFrame(rows)


def _summary(
    model: str, standardize: bool, frame: pd.DataFrame, estimated: list[str]
) -> tuple[str, ...]:
    how = (
        f"Maximum likelihood gave {listed(estimated)}."
        if estimated
        else "Every parameter was given."
    )
    text = (
        f"A {_WORDS[model]} model filtered each of {frame.shape[1]} "
        f"{'standardised ' * bool(standardize)}series over "
        f"{counted(len(frame), 'row')}. {how}"
    ).replace("A exp", "An exp")
    scope = (
        "R has no smooth-transition filter, so the check against R covers only the "
        "linear case, psi1 = psi2."
    )
    return (text, scope) if model.endswith("star") else (text,)


def _cautions(
    fits: dict[Hashable, StateSpaceFit | STARFit],
    results: dict[Hashable, FilterResult],
    method: str | None,
) -> Iterator[str]:
    if method == "as_published":
        yield "The recursion as published does not estimate the state."
    for name, result in results.items():
        fit, said = fits.get(name), []
        if isinstance(fit, STARFit):
            said += fit.cautions
        elif fit is not None:
            said += ["the search did not converge"] * (not fit.converged)
            said += [f"{listed(fit.at_boundary)} estimated at zero"] * bool(
                fit.at_boundary
            )
        times = pd.Index(result.outliers()["time"])
        said += [f"outliers at {listed(labels_of(times), most=5)}"] * bool(len(times))
        if said:
            yield f"{name}: {'; '.join(said)}."
