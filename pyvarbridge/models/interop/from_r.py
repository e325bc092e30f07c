"""R's objects as ours."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.bridge import interop
from pyvarbridge.bridge.counterpart import read_as
from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.records import VAREstimate
from pyvarbridge.core.tables import as_table, noted_table
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform
from pyvarbridge.io.files import check_source
from pyvarbridge.io.readers.rds import r_frame
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.statespace.model import StateSpace
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.specification import Problem
from pyvarbridge.native.var.estimation import least_squares


def read_rds(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    time: str | None = None,
) -> VARFit | StateSpace | pd.DataFrame:
    """Open what R's ``saveRDS`` wrote. This needs R, and a file that you trust.

    A ``varest`` gives a `VARFit` with R's stored estimates, and a ``dlm`` a
    `StateSpace`. A ``ts``, matrix or data.frame gives a table like `read_table`'s,
    and `columns` and `time` are as there.
    """
    return _ours(interop.read_object(check_source(Path(path))), columns, time)


def from_r(
    value: Any, *, columns: Sequence[str] | None = None, time: str | None = None
) -> VARFit | StateSpace | pd.DataFrame:
    """Do what `read_rds` does, for a live rpy2 object."""
    return _ours(interop.describe(value), columns, time)


def _ours(
    found: dict[str, Any], columns: Sequence[str] | None, time: str | None
) -> VARFit | StateSpace | pd.DataFrame:
    if found["kind"] == "table":
        return noted_table(r_frame(found), columns=columns, time=time)
    if columns is not None or time is not None:
        raise DataError(
            f"columns and time are for tables, and this is a {found['kind']}. Leave "
            "them out."
        )
    return _fit(found) if found["kind"] == "varest" else _state_space(found)


def _fit(found: dict[str, Any]) -> VARFit:
    data, lags = r_frame(found["data"]), int(found["lags"].item())
    if data.index.dtype.kind not in "iu" and not isinstance(data.index, pd.PeriodIndex):
        dated = as_table(data, keep=list(data.columns))
        in_order = np.array_equal(dated.source_rows, range(len(data)))
        data = (
            dated.frame if in_order else data.set_axis(pd.RangeIndex(1, len(data) + 1))
        )
    others = (
        r_frame(found["others"]) if found["others"]["columns"] else data.iloc[lags:, :0]
    )
    terms = _terms(found["deterministic"][0], others, lags)
    # A varest keeps only the rows of exog that it used.
    exog = others.iloc[:, terms.count :].set_axis(data.index[lags:]).reindex(data.index)
    sample = Sample(data, exog, data.iloc[:0], ())
    problem = Problem(sample, Transform(), terms, sample.values)
    spec, estimate = problem.spec(lags), read_as(VAREstimate, found["estimate"])
    fresh = least_squares(spec)
    edited = bool(
        (np.abs(estimate.params - fresh.params.T) > 1e-5 * fresh.std_errors.T).any()
    )
    if edited:
        warn(
            "The stored coefficients are not the least-squares ones of the stored "
            "data. Forecasts and filters use them as they are; tests and impulse "
            "responses use a new fit.",
            DataWarning,
        )
    return VARFit("r", problem, spec, estimate, _edited=edited)


def _terms(deterministic: str, others: pd.DataFrame, lags: int) -> Terms:
    """Tell seasonal dummies from exogenous series by their names and their values."""
    dummies = [name for name in others.columns if re.fullmatch(r"sd\d+|season1", name)]
    for terms in (
        Terms(deterministic, len(dummies) + 1 if dummies else None),
        Terms(deterministic),
    ):
        stored = others.to_numpy()[:, : terms.count]
        if np.allclose(stored, terms.matrix(lags, len(others)), rtol=0, atol=1e-12):
            return terms
    raise DataError(
        "pyvarbridge cannot represent a varest whose constant or trend was altered. "
        "Fit it again with vars::VAR."
    )


def _state_space(found: dict[str, Any]) -> StateSpace:
    def matrix(name: str) -> Array:
        """JFF and its like hold, for each entry that changes, its column of X."""
        fixed = np.atleast_2d(found[name])
        pointers = np.atleast_2d(found.get(f"J{name}", 0 * fixed)).astype(int)
        if not pointers.any():
            return fixed
        columns = found["X"].reshape(len(found["X"]), -1)
        return np.where(pointers > 0, columns[:, pointers - 1], fixed)

    try:
        return StateSpace(
            transition=matrix("GG"),
            state_cov=matrix("W"),
            design=matrix("FF"),
            obs_cov=matrix("V"),
            prior_mean=found["m0"].ravel(),
            prior_cov=matrix("C0"),
        )
    except (KeyError, IndexError) as error:
        raise DataError(
            f"The dlm is incomplete ({error}). Build it with dlm()."
        ) from None
