"""R's objects as ours.

R describes an object as a named list (r/interop/objects.R), whose ``kind`` says what it
is. The functions here rebuild the table or the model from that list.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.bridge import interop
from pyvarbridge.bridge.counterpart import read_as
from pyvarbridge.bridge.wire import RList
from pyvarbridge.core.errors import DataError, DataWarning, warn
from pyvarbridge.core.inputs import PathLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import Deterministic
from pyvarbridge.core.records import Pattern, Relations, VAREstimate
from pyvarbridge.core.tables import as_table, noted_table
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import Transform
from pyvarbridge.io.files import check_source
from pyvarbridge.io.readers.rds import r_frame
from pyvarbridge.models.base.draws import Draws
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.sample import Sample
from pyvarbridge.models.cointegration.johansen import Cointegration, johansen_on
from pyvarbridge.models.cointegration.vecm import levels_model
from pyvarbridge.models.statespace.matrices import DLM_PRIOR
from pyvarbridge.models.statespace.model import StateSpace
from pyvarbridge.models.structural.model import StructuralVAR, identified
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.specification import Problem
from pyvarbridge.native.var.estimation import coefficients, least_squares

Ours: TypeAlias = (
    EstimatedVAR | Cointegration | StructuralVAR | StateSpace | pd.DataFrame
)


def read_rds(
    path: PathLike,
    *,
    columns: Sequence[str] | None = None,
    time: str | None = None,
) -> Ours:
    """Open what R's ``saveRDS`` wrote. This needs R, and a file that you trust.

    Parameters
    ----------
    path
        The ``.rds`` file.
    columns, time
        For a table: as in `read_table`.

    Returns
    -------
    model or DataFrame
        A ``varest``, restricted or not, gives a `VARFit` with R's stored estimates. A
        ``vec2var`` gives the levels model, an ``svarest`` or ``svecest`` a structural
        model, a ``ca.jo`` what `johansen` returns, and a ``dlm`` a `StateSpace`. A
        ``ts``, matrix or data.frame gives a table like that of `read_table`.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()
    >>> pvb.write_rds(pvb.fit_var(data, lags=1, log=True, diff=1), "fit.rds")
    >>> pvb.read_rds("fit.rds").lags
    1
    """
    return _rebuild(interop.read_object(check_source(Path(path))), columns, time)


def from_r(
    value: object, *, columns: Sequence[str] | None = None, time: str | None = None
) -> Ours:
    """Do what `read_rds` does, for a live rpy2 object.

    Parameters
    ----------
    value
        The R object.
    columns, time
        For a table: as in `read_table`.

    Returns
    -------
    model or DataFrame
        What `read_rds` returns for an object of that kind.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> from rpy2 import robjects
    >>> varest = robjects.r("vars::VAR(vars::Canada, p = 2)")
    >>> pvb.from_r(varest).lags
    2
    """
    return _rebuild(interop.describe(value), columns, time)


def _rebuild(found: RList, columns: Sequence[str] | None, time: str | None) -> Ours:
    """Return our counterpart of the object that R has described."""
    if found["kind"] == "table":
        return noted_table(r_frame(found), columns=columns, time=time)
    if columns is not None or time is not None:
        raise DataError(
            f"columns and time are for tables, and this is a {found['kind']}. Leave "
            "them out."
        )
    if found["kind"] == "ca.jo":
        problem, lags = _rebuild_problem(found)
        return johansen_on(problem, lags, found["restricted"][0], get_engine("r"))
    if "pattern" in found:
        model = _rebuild_fit(found["model"])
        pattern = read_as(Pattern, found["pattern"])
        return identified(model, pattern, Draws(0, None), found["matrices"])
    if found["kind"] == "dlm":
        return state_space_of(found)
    return _rebuild_fit(found)


def _rebuild_problem(found: RList) -> tuple[Problem, int]:
    """Return the data and the terms that a model of R's was fitted to, and its lags."""
    data = r_frame(found["data"])
    lags = int(found["lags"].item())
    if data.index.dtype.kind not in "iu" and not isinstance(data.index, pd.PeriodIndex):
        dated = as_table(data, keep=list(data.columns))
        if np.array_equal(dated.source_rows, range(len(data))):
            data = dated.frame
        else:  # R took the rows as they stood, so their dates are no calendar.
            data = data.set_axis(pd.RangeIndex(1, len(data) + 1))
    # The regressors that are not lags: the terms, and then the exogenous series.
    others = data.iloc[lags:, :0]
    if found["others"]["columns"]:
        others = r_frame(found["others"])
    terms = _recognise_terms(found["deterministic"][0], others, lags)
    # A varest keeps only the rows of exog that it used.
    exog = others.iloc[:, terms.count :].set_axis(data.index[lags:]).reindex(data.index)
    sample = Sample(data, exog, data.iloc[:0], ())
    return Problem(sample, Transform(), terms, sample.values), lags


def _rebuild_fit(found: RList) -> EstimatedVAR:
    """Rebuild a ``varest`` or a ``vec2var``, and warn if its estimates were edited."""
    problem, lags = _rebuild_problem(found)
    spec = problem.spec(lags)
    estimate = read_as(VAREstimate, found["estimate"])
    if "rank" in found:
        relations = Relations(int(found["rank"].item()), found["restricted"][0])
        spec = replace(spec, relations=relations)
    elif found["keep"].size:
        spec = replace(spec, keep=found["keep"])
    apart = np.abs(estimate.params - coefficients(spec)[0])
    edited = bool((apart > 1e-5 * least_squares(spec).std_errors.T).any())
    if edited:
        warn(
            "The stored coefficients are not the least-squares ones of the stored "
            "data. Forecasts and filters use them as they are; tests and impulse "
            "responses use a new fit.",
            DataWarning,
        )
    if spec.relations is not None and not edited:  # ca.jo loses digits to large means.
        return levels_model(problem, spec, spec.relations, get_engine("r"))
    kind = VARFit if spec.relations is None else EstimatedVAR
    return kind("r", problem, spec, estimate, _edited=edited)


def _recognise_terms(
    deterministic: Deterministic, others: pd.DataFrame, lags: int
) -> Terms:
    """Tell seasonal dummies from exogenous series by their names and their values."""
    dummies = [name for name in others.columns if re.fullmatch(r"sd\d+|season1", name)]
    season = len(dummies) + 1 if dummies else None
    for terms in (Terms(deterministic, season), Terms(deterministic)):
        stored = others.to_numpy()[:, : terms.count]
        if np.allclose(stored, terms.matrix(lags, len(others)), rtol=0, atol=1e-12):
            return terms
    raise DataError(
        "pyvarbridge cannot represent a varest whose constant or trend was altered. "
        "Fit it again with vars::VAR."
    )


def state_space_of(found: RList) -> StateSpace:
    """Rebuild a ``dlm``."""

    def matrix(name: str) -> Array:
        """Return a matrix, with one for each row if it changes over time.

        JFF and its like hold, for each entry that changes, its column of X.
        """
        fixed = np.atleast_2d(found[name])
        pointers = np.atleast_2d(found.get(f"J{name}", np.zeros_like(fixed))).astype(
            int
        )
        if not pointers.any():
            return fixed
        columns = found["X"].reshape(len(found["X"]), -1)
        return np.where(pointers > 0, columns[:, pointers - 1], fixed)

    try:
        as_default = np.array_equal(matrix("C0"), DLM_PRIOR * np.eye(found["m0"].size))
        return StateSpace(
            transition=matrix("GG"),
            state_cov=matrix("W"),
            design=matrix("FF"),
            obs_cov=matrix("V"),
            prior_mean=found["m0"].ravel(),
            prior_cov=None if as_default else matrix("C0"),
        )
    except (KeyError, IndexError) as error:
        raise DataError(
            f"The dlm is incomplete ({error}). Build it with dlm()."
        ) from None
