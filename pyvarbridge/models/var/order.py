"""Choice of the lag order."""

from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import ExogLike, TableLike, TransformOption
from pyvarbridge.core.options import (
    CRITERIA,
    Auto,
    Criterion,
    Deterministic,
    EngineName,
    EngineOption,
    SeasonOption,
)
from pyvarbridge.core.records import VARSpec
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine, get_engine
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import default_max_lags
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.var.specification import Problem, build_problem, model_options
from pyvarbridge.native.var import estimation as native


@dataclass(frozen=True, eq=False, repr=False)
class OrderSelection(Result):
    """Information criteria by lag, like the output of ``vars::VARselect``.

    Attributes
    ----------
    criteria
        AIC, HQ, SC and FPE, with one row for each lag. Smaller is better.
    selected
        The lag that each criterion selects.
    nobs
        The number of rows on which every lag was fitted.
    engine
        Where it was computed: ``"r"`` or ``"native"``.
    """

    criteria: pd.DataFrame
    selected: dict[Criterion, int]
    nobs: int
    engine: EngineName

    def _headline(self) -> str:
        picks = ", ".join(f"{name} {lag}" for name, lag in self.selected.items())
        return f"Lag order on {self.nobs} rows, {ENGINE_WORDS[self.engine]}: {picks}"

    def _table(self) -> pd.DataFrame:
        return self.criteria


@repeatable
def select_order(
    data: TableLike,
    *,
    max_lags: int | None = None,
    deterministic: Deterministic = "const",
    season: SeasonOption = None,
    exog: ExogLike | None = None,
    log: bool = False,
    diff: int | Auto = 0,
    transform: TransformOption | None = None,
    engine: EngineOption = "auto",
) -> OrderSelection:
    """Compare lags 1 to `max_lags` by four criteria, as ``vars::VARselect`` does.

    Parameters
    ----------
    data
        A DataFrame or an array with one row per period. It may be a single series.
    max_lags
        The longest lag to compare. The default is the largest lag, up to 10, that
        leaves two rows for each coefficient of an equation.
    deterministic, season, exog, log, diff, transform, engine
        As in `fit_var`.

    Returns
    -------
    OrderSelection
        The criteria, and the lag that each selects.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
    >>> pvb.select_order(data, max_lags=3, transform="log-diff").selected
    {'AIC': 2, 'HQ': 2, 'SC': 1, 'FPE': 2}
    """
    options = model_options(
        "auto", deterministic, season, log, diff, max_lags, "SC", transform
    )
    sample = prepare_sample(data, exog, log=options.log)
    chosen = get_engine(engine)
    problem = build_problem(sample, options, chosen, allow_single=True)
    problem.warn_of_doubts()
    return compare_orders(problem, options.max_lags, chosen)


def compare_orders(
    problem: Problem, max_lags: int | None, engine: Engine
) -> OrderSelection:
    """Compare the lags of series that have been transformed. None is the default."""
    if max_lags is None:
        spec = _longest_usable_spec(problem)
    else:
        spec = problem.spec(max_lags, "max_lags")
    found = engine.run(native.select_order, spec)
    lags = pd.RangeIndex(1, spec.lags + 1, name="lag")
    return OrderSelection(
        criteria=pd.DataFrame(found.values, lags, list(CRITERIA)),
        selected=dict(zip(CRITERIA, found.selected)),
        nobs=spec.nobs,
        engine=engine.name,
    )


def _longest_usable_spec(problem: Problem) -> VARSpec:
    """Return the VAR with the default `max_lags`, or with fewer if that one fails.

    Long lags can cut off the only row on which a dummy is not zero.
    """
    for lags in range(default_max_lags(problem.outline(1)), 1, -1):
        with suppress(DataError):
            return problem.spec(lags, "max_lags")
    return problem.spec(1, "max_lags")
