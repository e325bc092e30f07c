"""Choice of the lag order."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.options import CRITERIA, SeasonOption
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine, get_engine
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.regression_checks import default_max_lags
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.var.specification import Problem, build_problem, model_options
from pyvarbridge.native.var import estimation as native


@dataclass(frozen=True, eq=False, repr=False)
class OrderSelection(Result):
    """Criteria by lag, all on the same `nobs` rows, and the lag that each selects."""

    criteria: pd.DataFrame
    selected: dict[str, int]
    nobs: int
    engine: str

    def _headline(self) -> str:
        picks = ", ".join(f"{name} {lag}" for name, lag in self.selected.items())
        return f"Lag order on {self.nobs} rows, {ENGINE_WORDS[self.engine]}: {picks}"

    def _table(self) -> pd.DataFrame:
        return self.criteria


@repeatable
def select_order(
    data: Any,
    *,
    max_lags: int | None = None,
    deterministic: str = "const",
    season: SeasonOption = None,
    exog: Any = None,
    log: bool = False,
    diff: int | str = 0,
    transform: Any = None,
    engine: str = "auto",
) -> OrderSelection:
    """Compare lags 1 to `max_lags`, as ``vars::VARselect`` does.

    `max_lags` defaults to the largest lag, up to 10, that leaves two rows for each
    coefficient of an equation. The other options are those of `fit_var`, except that
    `data` may be a single series.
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
    lags_tried = max_lags or default_max_lags(problem.outline(1))
    while True:
        try:
            spec = problem.spec(lags_tried, "max_lags")
            break
        except DataError:  # A long default can cut off the only row of a dummy.
            if max_lags or lags_tried == 1:
                raise
            lags_tried -= 1
    found = engine.run(native.select_order, spec)
    lags = pd.RangeIndex(1, spec.lags + 1, name="lag")
    return OrderSelection(
        criteria=pd.DataFrame(found.values, lags, list(CRITERIA)),
        selected=dict(zip(CRITERIA, found.selected)),
        nobs=spec.nobs,
        engine=engine.name,
    )
