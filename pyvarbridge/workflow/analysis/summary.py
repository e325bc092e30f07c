"""An analysis in plain sentences: what was done, and why."""

from typing import Any

from pyvarbridge.core.text import counted, listed
from pyvarbridge.core.time.index import label_at
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.unitroot.differencing import MOST_DIFFERENCES
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.workflow.crosscheck.parts import Side


def describe(side: Side) -> list[str]:
    """Say what the model is, and why it was chosen."""
    fit, index = side["fit"], side.job.sample.data.index
    exog = f" and the exogenous {listed(fit.exog_names)}" if fit.exog_names else ""
    where = "R" if fit.engine == "r" else "Python"
    kind, terms = f"VAR({fit.lags}) of", fit._spec.terms.describe()
    if side["vecm"] is not None:
        changes, inside = (
            counted(fit.lags - 1, "lagged change"),
            side.job.model.restricted,
        )
        kind = f"VECM of rank {side['vecm'].rank} with {changes}, for"
        terms += {
            "none": "",
            "const": " (the constant inside the relations)",
            "trend": " (the trend inside the relations)",
        }[inside]
    return [
        f"The model is a {kind} {len(fit.names)} series in "
        f"{fit._problem.scale}, with {terms}"
        f"{exog}. It was fitted in {where} to the data from {label_at(index, 0)} to "
        f"{label_at(index, -1)}, which leave {counted(fit.nobs, 'usable row')}.",
        f"{_why_differences(side)} {_why_lags(side)}",
        *_out_of_sample(side["backtest"]),
    ]


def _out_of_sample(found: Any) -> list[str]:
    if isinstance(found, Skipped):
        return []
    return [
        f"In a backtest from {counted(len(found.origins), 'origin')}: {found.summary}"
    ]


def _why_differences(side: Side) -> str:
    diff = side["fit"].diff
    if side.job.model.rank is not None:
        return _why_rank(side)
    if side["transform_choice"] is not None:
        return (
            "The transforms were chosen from each series' growth and unit-root tests."
        )
    if side.job.model.transform is not None:
        return "The transforms were given."
    if side.job.model.diff is not None or isinstance(side["differencing"], Skipped):
        return "The number of differences was given."
    if side["differencing"].with_unit_root:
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


def _why_rank(side: Side) -> str:
    found, given = side["cointegration"].rank, side.job.model.rank
    rank = found if given == "auto" else given
    said = f"Johansen's trace test finds rank {found}"
    if given != "auto":
        said = f"Rank {given} was given, and {said}"
    if side["vecm"] is not None:
        return f"{said}."
    model = "in differences" if rank == 0 else "in levels, with no VECM"
    return f"{said}. Rank {rank} means a VAR {model}."


def _why_lags(side: Side) -> str:
    selection, lags = side["order_selection"], side["fit"].lags
    if not isinstance(selection, OrderSelection):
        return "The lag order was given."
    most = len(selection.criteria)
    others = [f"{c} picks {n}" for c, n in selection.selected.items() if n != lags]
    dissent = f"; {listed(others)}" if others else ""
    if side.job.model.lags is not None:
        return f"The lag order was given{dissent if most > 1 else ''}."
    if most == 1:
        if side.job.model.max_lags:
            return "Lag 1 is the only order that max_lags allows."
        return (
            "Lag 1 was chosen, because the sample is too short to compare longer ones."
        )
    criterion = side.job.model.criterion
    edge = ", the longest tried" if lags == most else ""
    return (
        f"Lag {lags}{edge}{',' * bool(edge)} has the lowest {criterion} of "
        f"lags 1 to {most}{dissent or ', and the other criteria agree'}."
    )
