"""Johansen's tests and the levels model that follows from them. These need R."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import companion_roots, lag_matrices
from pyvarbridge.core.options import check_choice, check_count
from pyvarbridge.core.records import VAREstimate, VARSpec
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.specification import Problem, model_options, pose
from pyvarbridge.native.regression import gaussian_loglik, regress

_MOST_SERIES = 11


@dataclass(frozen=True, eq=False, repr=False)
class Cointegration(Result):
    """The `trace` and `eigen` tests, by the rank that each null allows, from 0.

    `rank` and `eigen_rank` are the first rank that each does not reject at 5%. The
    columns of `beta` are cointegrating vectors, strongest first, and those of `alpha`
    their loadings.
    """

    trace: pd.DataFrame
    eigen: pd.DataFrame
    rank: int
    eigen_rank: int
    eigenvalues: np.ndarray
    beta: pd.DataFrame
    alpha: pd.DataFrame
    lags: int
    restricted: str
    _problem: Problem
    _spec: VARSpec

    def to_var(self, rank: int | None = None) -> EstimatedVAR:
        """Return the VAR in levels with `rank` cointegrating relations (``vec2var``).

        It forecasts and filters, and `UpdatedVAR` can keep it current by ``"state"``.
        """
        spec = self._spec
        rank = self.rank if rank is None else check_count("rank", rank, 0)
        if not 0 < rank < spec.size:
            raise DataError(
                f"A cointegrated model needs a rank from 1 to {spec.size - 1}, not "
                f"{rank}. Use fit_var "
                f"{'with diff=1' if rank == 0 else 'on the levels'}."
            )
        found = call("levels_var", spec=spec, restricted=self.restricted, rank=rank)
        lags, errors = found["lags"], found["residuals"]
        # urca numbers its trend its own way, so read the terms off what they add up to.
        past, others = np.split(spec.regressors(), [lags.shape[1]], axis=1)
        terms = regress(spec.targets - past @ lags.T - errors, others).params.T
        params, sigma = np.hstack([lags, terms]), errors.T @ errors / spec.nobs
        unknown = np.full(params.shape, np.nan)
        roots = companion_roots(lag_matrices(params, spec.lags))
        estimate = VAREstimate(
            params,
            unknown,
            unknown,
            errors,
            sigma,
            sigma,
            gaussian_loglik(errors),
            roots,
        )
        return EstimatedVAR("r", self._problem, spec, estimate)

    def _headline(self) -> str:
        return (
            f"Johansen's tests, in R: rank {self.rank} by the trace and "
            f"{self.eigen_rank} by the largest eigenvalue, at 5%"
        )

    def _table(self) -> pd.DataFrame:
        return pd.concat({"trace": self.trace, "eigen": self.eigen}, axis=1)


def johansen(
    data: Any,
    *,
    lags: int = 2,
    restricted: str = "none",
    season: int | None = None,
    exog: Any = None,
    log: bool = False,
) -> Cointegration:
    """Test for cointegration with ``urca::ca.jo``.

    Parameters
    ----------
    lags
        The order of the VAR in levels, at least 2. It is ca.jo's ``K``, one more than
        the number of lagged differences.
    restricted
        ca.jo's ``ecdet``: the term inside the cointegrating relations. With ``"none"``
        and ``"trend"`` the model also has a free constant.
    """
    check_choice("restricted", restricted, ("none", "const", "trend"))
    terms = "both" if restricted == "trend" else "const"
    options = model_options(
        check_count("lags", lags, 2), terms, season, log, 0, None, "SC"
    )
    sample = prepare_sample(data, exog, log=options.log)
    return johansen_on(pose(sample, options, get_engine("r")), int(lags), restricted)


def johansen_on(problem: Problem, lags: int, restricted: str) -> Cointegration:
    spec, names = problem.spec(lags), problem.sample.names
    if spec.size > _MOST_SERIES:
        raise DataError(
            f"ca.jo has critical values for up to {_MOST_SERIES} series, and there are "
            f"{spec.size}. Test fewer."
        )
    found = call("johansen", spec=spec, restricted=restricted)
    nulls = pd.RangeIndex(spec.size, name="rank")
    trace, eigen = (
        pd.DataFrame(found[name], nulls, ["statistic", "10%", "5%", "1%"])
        for name in ("trace", "eigen")
    )
    inside = names + [restricted] * (restricted != "none")
    return Cointegration(
        trace=trace,
        eigen=eigen,
        rank=_rank(trace),
        eigen_rank=_rank(eigen),
        eigenvalues=found["eigenvalues"],
        beta=pd.DataFrame(found["beta"], inside, nulls.rename(None) + 1),
        alpha=pd.DataFrame(found["alpha"], names, nulls.rename(None) + 1),
        lags=lags,
        restricted=restricted,
        _problem=problem,
        _spec=spec,
    )


def _rank(test: pd.DataFrame) -> int:
    return int((test["statistic"] > test["5%"]).cumprod().sum())
