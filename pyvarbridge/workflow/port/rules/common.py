"""The numbers of R's tests and regressions, beside ours."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyvarbridge.models.base.equations import Equations
from pyvarbridge.workflow.crosscheck.quantities import (
    as_absolute,
    as_coefficients,
    as_relative,
    as_statistic,
)
from pyvarbridge.workflow.port.call import Pairs
from pyvarbridge.workflow.port.values import RValue

NATIVE: dict[str, Any] = {"engine": "native"}


def of_htest(test: Any, r: RValue, title: str = "", drawn: bool = False) -> Pairs:
    title = title or test.name
    yield as_statistic(f"{title} statistic", [test.statistic]), r["statistic"].numbers
    if not drawn:
        degrees = getattr(test, "df", test.lags)
        yield as_absolute(f"{title} parameter", np.ravel(degrees)), r[
            "parameter"
        ].numbers
        yield as_absolute(f"{title} p-value", [test.pvalue]), r["p.value"].numbers


def equations_in(r: RValue) -> list[RValue]:
    """An lm is a list of its equations, and a VAR a list of those."""
    return [r] if r["table"] else [one for part in r for one in equations_in(part)]


def of_regression(ours: Equations, r: RValue, rows: Sequence[int] = ()) -> Pairs:
    """`rows` are the equations that R gives, if it gives only some."""
    if not (theirs := equations_in(r)):
        return
    names = ours.params.index[list(rows)] if len(rows) else ours.params.index
    frame = ours.to_frame()
    table = np.vstack([frame.loc[name].to_numpy() for name in names]).T
    yield from of_table(table, np.vstack([one["table"].numbers for one in theirs]).T)
    goodness = ours.goodness.loc[names].to_numpy()[:, :6].T
    found = np.array([one["goodness"].numbers for one in theirs]).T
    yield as_relative("residual standard errors", goodness[0]), found[0]
    yield as_statistic("R squared and F", goodness[1:]), found[1:]


def of_table(ours: Any, theirs: Any) -> Pairs:
    yield as_coefficients("coefficients", ours[0], ours[1]), theirs[0]
    yield as_relative("standard errors", ours[1]), theirs[1]
    yield as_statistic("t values", ours[2]), theirs[2]
    yield as_absolute("p-values", ours[3]), theirs[3]


def residuals_in(r: RValue) -> Any:
    return np.transpose([one["residuals"].numbers for one in equations_in(r)])
