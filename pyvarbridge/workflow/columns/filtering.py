"""One state-space model for each column of a table, checked against R."""

from collections.abc import Hashable, Iterator, Mapping

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import TableLike
from pyvarbridge.core.options import (
    FILTER_MODELS,
    FilterModel,
    SeasonOption,
    StarMethod,
    check_choice,
    check_flag,
)
from pyvarbridge.core.tables import as_table
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.core.time.index import labels_of
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.regression_checks import check_varies
from pyvarbridge.models.base.sample import check_positive
from pyvarbridge.models.star.estimation import ESTIMATED
from pyvarbridge.models.star.model import STAR, STARFit
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
from pyvarbridge.workflow import provenance
from pyvarbridge.workflow.columns.check import check_columns
from pyvarbridge.workflow.columns.models import (
    Column,
    Request,
    build_column_model,
    season_of,
)
from pyvarbridge.workflow.columns.result import FilteredColumns

_PARAMETERS: dict[FilterModel, tuple[str, ...]] = {
    "local-level": ("obs_var", "level_var"),
    "local-trend": ("obs_var", "level_var", "slope_var"),
    "seasonal": ("obs_var", "level_var", "slope_var", "seasonal_var"),
    "estar": ESTIMATED,
    "lstar": ESTIMATED,
}
_MODEL_NAMES: dict[FilterModel, str] = {
    "local-level": "A local level",
    "local-trend": "A local linear trend",
    "seasonal": "A local linear trend and seasonal",
    "estar": "An exponential smooth-transition",
    "lstar": "A logistic smooth-transition",
}


def filter_columns(
    data: TableLike,
    *,
    model: FilterModel = "local-level",
    standardize: bool = False,
    prior_mean: float | None = None,
    prior_var: float | None = None,
    method: StarMethod | None = None,
    seed: int = 0,
    season: SeasonOption = None,
    log: bool = False,
    **parameters: float | None,
) -> FilteredColumns:
    """Filter each column with its own model, estimating what is not given.

    In R this is ``dlmMLE``, ``dlmFilter`` and ``dlmSmooth`` on each column. Python's
    results are shown, and R's are compared with them.

    Parameters
    ----------
    data
        One column for each series. Values may be missing.
    model
        ``"local-level"``, ``"local-trend"``, ``"estar"``, ``"lstar"``, or
        ``"seasonal"``, which is the local trend plus seasonal factors.
    standardize
        Subtract each column's mean and divide by its sample standard deviation. The
        parameters and the results are then on that scale.
    prior_mean
        The mean of the level before the first row. The default is the series' mean. A
        slope has the mean 0.
    prior_var
        The variance of the states before the first row. For the level, the default is
        1000 times the series' variance, or that variance itself in a smooth transition.
        For a slope or a season, it is 1000 times the mean square of the changes.
    method
        The filter of a smooth transition, as in `STAR.filter`. The default is
        ``"ukf"``.
    seed
        The seed of a smooth transition's search and particles.
    season
        The number of rows in the seasonal model's cycle. None or ``"auto"`` takes it
        from the calendar, for months and quarters.
    log
        Take logs first, as suits a season that grows with the level.
    **parameters
        Values that are not to be estimated: those of `StateSpace.local_level`,
        `StateSpace.local_linear_trend` or `STAR`, and `seasonal_var`.

    Returns
    -------
    FilteredColumns
        Each column's model and states, with the cross-check.

    Raises
    ------
    DataError
        If a column is constant or has fewer than two values, or if a parameter belongs
        to another model.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> crops = pvb.datasets.kenya_agriculture()[["Crops"]]
    >>> found = pvb.filter_columns(crops, standardize=True, obs_var=3, level_var=0.2)
    >>> print(round(found.to_frame()["filtered"].iloc[-1], 3))
    0.982
    """
    model = check_choice("model", model, FILTER_MODELS)
    given = _check_parameters(model, parameters, method)
    standardize = check_flag("standardize", standardize)
    table = as_table(data)
    period = None
    if model == "seasonal":
        period = season_of(table.frame.index, season)
    elif season is not None:
        raise DataError("season belongs to the model 'seasonal'. Ask for that.")
    if check_flag("log", log):
        check_positive(table.frame)
        if standardize and model == "seasonal":
            raise DataError("Logs cannot be undone after standardize. Give only one.")
    request = Request(model, standardize, prior_mean, prior_var, given, period, log)

    star_method = method or "ukf"
    columns = {
        name: _filter_column(raw, request, star_method, seed)
        for name, raw in table.frame.items()
    }
    check = check_columns(columns, request)
    rows = [_parameter_row(column, given) for column in columns.values()]
    return FilteredColumns(
        summary=tuple(_summarize(request, table.frame)),
        cautions=tuple(_cautions(columns, star_method)),
        notes=table.notes,
        params=pd.DataFrame(rows, table.frame.columns),
        models={name: column.model for name, column in columns.items()},
        fits={name: one.fit for name, one in columns.items() if one.fit is not None},
        results={name: column.result for name, column in columns.items()},
        crosscheck=check,
        options=_options_used(request, star_method, seed),
        versions=provenance.versions(check.versions),
        data_hash=provenance.data_hash(table.frame),
    )


def _check_parameters(
    model: FilterModel, parameters: Mapping[str, float | None], method: str | None
) -> dict[str, float]:
    """Return the parameters that have a value, and refuse those of another model."""
    known = _PARAMETERS[model]
    given = {name: value for name, value in parameters.items() if value is not None}
    stray = [name for name in given if name not in known]
    if method and not model.endswith("star"):
        stray.append("method")
    if stray:
        raise DataError(
            f"The model {model!r} takes {quoted(known)}, not {quoted(stray)}."
        )
    return given


def _to_estimate(request: Request) -> list[str]:
    return [name for name in _PARAMETERS[request.model] if name not in request.given]


def _filter_column(
    raw: pd.Series, request: Request, method: StarMethod, seed: int
) -> Column:
    if raw.count() < 2:
        raise DataError(f"Column {str(raw.name)!r} has under two values. Leave it out.")
    check_varies(raw.dropna().to_numpy()[:, None], [raw.name], "the data")
    series, model = build_column_model(raw, request, get_engine("native"))
    fit = None
    if _to_estimate(request):
        fit = _fit_column(model, series, seed)
        model = fit.model
    result: FilterResult
    if isinstance(model, STAR):
        result = model.filter(series, method=method, seed=seed)
    else:
        result = model.smooth(series)
    return Column(raw, series, model, fit, result)


def _fit_column(
    model: StateSpace | STAR, series: pd.Series, seed: int
) -> StateSpaceFit | STARFit:
    """Estimate the unknown parameters. An error names the column."""
    try:
        if isinstance(model, STAR):
            return model.fit(series, seed=seed)
        return model.fit(series)
    except DataError as error:
        raise type(error)(f"In column {str(series.name)!r}: {error}") from None


def _parameter_row(column: Column, given: Mapping[str, float]) -> dict[str, float]:
    fit = column.fit
    row = dict(given)
    if isinstance(fit, STARFit):
        row.update(fit.params)
        row.update(loglik=fit.loglik, aic=fit.aic, linear_aic=fit.linear_aic)
        return row
    if fit is not None:
        row.update(fit.variances)
    row["loglik"] = column.result.loglik
    return row


def _options_used(
    request: Request, method: StarMethod, seed: int
) -> dict[str, str | float | None]:
    options: dict[str, str | float | None] = {
        "model": request.model,
        "standardize": request.standardize,
        **request.given,
        "prior_mean": request.prior_mean,
        "prior_var": request.prior_var,
    }
    if request.is_star:
        options.update(method=method, seed=seed)
    if request.season:
        options["season"] = request.season
    if request.log:
        options["log"] = request.log
    return options


def _summarize(request: Request, frame: pd.DataFrame) -> Iterator[str]:
    estimated = _to_estimate(request)
    if estimated:
        source = f"Maximum likelihood gave {listed(estimated)}."
    else:
        source = "Every parameter was given."
    series = "standardised series" if request.standardize else "series"
    yield (
        f"{_MODEL_NAMES[request.model]} model filtered each of {frame.shape[1]} "
        f"{series} over {counted(len(frame), 'row')}. {source}"
    )
    if request.is_star:
        yield (
            "R has no smooth-transition filter, so the check against R covers only the "
            "linear case, psi1 = psi2."
        )
    if request.log:
        yield "Logs were taken first, and parameters and figures are of those."


def _cautions(columns: Mapping[Hashable, Column], method: StarMethod) -> Iterator[str]:
    if method == "as_published":
        yield "The recursion as published does not estimate the state."
    for name, column in columns.items():
        problems = "; ".join(_problems_of(column))
        if problems:
            yield f"{name}: {problems}."


def _problems_of(column: Column) -> Iterator[str]:
    fit = column.fit
    if isinstance(fit, STARFit):
        yield from fit.cautions
    elif fit is not None:
        if not fit.converged:
            yield "the search did not converge"
        if fit.at_boundary:
            yield f"{listed(fit.at_boundary)} estimated at zero"
    times = pd.Index(column.result.outliers()["time"])
    if len(times):
        yield f"outliers at {listed(labels_of(times), most=5)}"
