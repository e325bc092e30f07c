"""An analysis in plain sentences: what was done, and why."""

from collections.abc import Hashable

from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.time.index import label_at
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.unitroot.differencing import MOST_DIFFERENCES
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.specification import ModelOptions
from pyvarbridge.workflow.analysis.result import Analysis

_INSIDE_THE_RELATIONS = {
    "none": "",
    "const": " (the constant inside the relations)",
    "trend": " (the trend inside the relations)",
}


def describe(analysis: Analysis, options: ModelOptions) -> tuple[str, ...]:
    """Say what the model is, why it was chosen, and how it forecast in the past."""
    reasons = [
        _why_differences(analysis, options),
        _why_seasons(analysis, options),
        _why_lags(analysis, options),
    ]
    paragraphs = [
        _what_the_model_is(analysis, options),
        " ".join(filter(None, reasons)),
        _out_of_sample(analysis),
    ]
    return tuple(filter(None, paragraphs))


def how_the_backtest_differs(analysis: Analysis) -> str | None:
    """Say how the model of the backtest differs from the one that is reported.

    A backtest may not look ahead, so it makes every automatic choice on its first rows.
    """
    if isinstance(analysis.backtest, Skipped):
        return None
    tested = analysis.backtest.fit
    reported = analysis.model
    differences = [
        f"{first} in place of {whole}"
        for first, whole in zip(_choices(tested), _choices(reported))
        if first != whole
    ]
    differences += _other_transforms(tested, reported)
    if not differences:
        return None
    return (
        "The backtest's VAR is not the one that is reported. It was chosen on the "
        f"first {len(tested.data):,} rows alone, and has {listed(differences)}."
    )


def _choices(model: EstimatedVAR) -> list[str]:
    """Put in words the lags, seasons, rank and exogenous series of a model."""
    relations = model._spec.relations
    return [
        counted(model.lags, "lag"),
        f"dummies for {model.season} seasons" if model.season else "no seasons",
        f"cointegration rank {relations.rank}" if relations else "no cointegration",
        f"{len(model.exog_names)} exogenous series",
    ]


def _other_transforms(tested: EstimatedVAR, reported: EstimatedVAR) -> list[str]:
    """Name the series that the two models transform differently."""
    size = len(reported.names)
    pairs = zip(
        tested._problem.transform.each(size), reported._problem.transform.each(size)
    )
    names_by_change: dict[str, list[Hashable]] = {}
    for name, (first, whole) in zip(reported.names, pairs):
        if first != whole:
            change = f"{first.describe()} in place of {whole.describe()}"
            names_by_change.setdefault(change, []).append(name)
    return [
        f"{change} ({listed(names, most=4)})"
        for change, names in names_by_change.items()
    ]


def _what_the_model_is(analysis: Analysis, options: ModelOptions) -> str:
    fit = analysis.fit
    terms = fit._spec.terms.describe()
    if analysis.vecm is None:
        kind = f"VAR({fit.lags}) of"
    else:
        changes = counted(fit.lags - 1, "lagged change")
        kind = f"VECM of rank {analysis.vecm.rank} with {changes}, for"
        terms += _INSIDE_THE_RELATIONS[options.restricted]
    if fit.exog_names:
        terms += f" and the exogenous {listed(fit.exog_names)}"
    where = "R" if fit.engine == "r" else "Python"
    index = fit.data.index
    return (
        f"The model is a {kind} {len(fit.names)} series in {fit._problem.scale}, with "
        f"{terms}. It was fitted in {where} to the data from {label_at(index, 0)} to "
        f"{label_at(index, -1)}, which leave {counted(fit.nobs, 'usable row')}."
    )


def _out_of_sample(analysis: Analysis) -> str | None:
    found = analysis.backtest
    if isinstance(found, Skipped):
        return None
    said = (
        f"In a backtest from {counted(len(found.origins), 'origin')}: {found.summary}"
    )
    return " ".join(filter(None, [said, how_the_backtest_differs(analysis)]))


def _why_differences(analysis: Analysis, options: ModelOptions) -> str:
    if options.rank is not None and isinstance(analysis.cointegration, Cointegration):
        tests = analysis.cointegration
        return " ".join([_why_rank(analysis, tests.rank, options), *tests.notes])
    if analysis.transform_choice is not None:
        return (
            "The transforms were chosen from each series' growth and unit-root tests."
        )
    if options.transform is not None:
        return "The transforms were given."
    if options.diff is not None or isinstance(analysis.differencing, Skipped):
        return "The number of differences was given."
    diff = analysis.fit._problem.transform.lost
    if analysis.differencing.with_unit_root:
        return (
            f"No number of differences up to {MOST_DIFFERENCES} makes the ADF test "
            f"reject a unit root in every series, so {diff} were taken."
        )
    if diff == 0:
        return "No differencing is needed: the ADF test rejects a unit root in each."
    return (
        f"It takes {counted(diff, 'difference')} for the ADF test to reject a unit "
        "root in every series."
    )


def _why_rank(analysis: Analysis, found: int, options: ModelOptions) -> str:
    said = f"Johansen's trace test finds rank {found}."
    if options.rank != "auto":
        said = f"Rank {options.rank} was given, and {said}"
    if analysis.vecm is not None:
        return said
    rank = found if options.rank == "auto" else options.rank
    model = "in differences" if rank == 0 else "in levels, with no VECM"
    return f"{said} Rank {rank} means a VAR {model}."


def _why_seasons(analysis: Analysis, options: ModelOptions) -> str | None:
    found = analysis.seasonality
    if found is None or found.period is None or not options.auto_season:
        return None
    if found.seasonal:
        return f"A test finds seasons in {listed(found.seasonal)}."
    return "A test finds seasons in none of the series."


def _why_lags(analysis: Analysis, options: ModelOptions) -> str:
    selection = analysis.order_selection
    if not isinstance(selection, OrderSelection):
        return "The lag order was given."
    lags = analysis.fit.lags
    most = len(selection.criteria)
    others = [
        f"{criterion} picks {picked}"
        for criterion, picked in selection.selected.items()
        if picked != lags
    ]
    dissent = f"; {listed(others)}" if others else ""
    if options.lags is not None:
        return f"The lag order was given{dissent if most > 1 else ''}."
    if most == 1 and options.max_lags:
        return "Lag 1 is the only order that max_lags allows."
    if most == 1:
        return (
            "Lag 1 was chosen, because the sample is too short to compare longer ones."
        )
    chosen = f"Lag {lags}, the longest tried," if lags == most else f"Lag {lags}"
    return (
        f"{chosen} has the lowest {options.criterion} of lags 1 to {most}"
        f"{dissent or ', and the other criteria agree'}."
    )
