"""Johansen's tests and the levels model that follows from them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import RESTRICTED, SeasonOption, check_choice, check_count
from pyvarbridge.core.records import Relations, VARSpec
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.text import counted
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.base.engine import ENGINE_WORDS, Engine, get_engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.recipe import repeatable
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.base.sample import prepare_sample
from pyvarbridge.models.base.summary import Block, Summary, digits
from pyvarbridge.models.cointegration.caveats import (
    first_not_rejected,
    johansen_caveats,
)
from pyvarbridge.models.cointegration.restrictions import (
    RestrictionTest,
    partial_test,
    restriction_test,
)
from pyvarbridge.models.cointegration.vecm import (
    VECM,
    UnrestrictedVECM,
    error_correction,
    inside,
    levels_model,
    unrestricted,
)
from pyvarbridge.models.unitroot.seasonality import Seasonality
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.specification import (
    Problem,
    build_problem,
    given_transforms,
    model_options,
)
from pyvarbridge.native.cointegration import johansen as native
from pyvarbridge.native.cointegration.tables import (
    JOHANSEN_MOST_SERIES,
    RankTest,
    johansen_points,
    urca_johansen_points,
)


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
    engine: str
    _problem: Problem
    _spec: VARSpec
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    corrected_rank: int = field(default=0, kw_only=True)

    @property
    def season(self) -> int | None:
        """The number of seasons that have dummies, or None."""
        return self._spec.terms.season

    @property
    def seasonality(self) -> Seasonality | None:
        """The test that ``season="auto"`` went by, or None."""
        return self._problem.seasonality

    @repeatable
    def vecm(self, rank: int | None = None, *, form: str = "transitory") -> VECM:
        """Return the error-correction model, as ``cajorls`` does.

        `rank` defaults to the trace test's. With ``form="longrun"``, ca.jo's default,
        the relations stand `lags` rows back and not one, which changes only the
        coefficients of the past changes and of a constant beside a trend.
        """
        return error_correction(self.to_var(rank), form)

    @repeatable
    def to_var(self, rank: int | None = None) -> EstimatedVAR:
        """Return the VAR in levels with `rank` cointegrating relations (``vec2var``).

        It has forecasts, responses and residual tests, and `UpdatedVAR` can keep it
        current by ``"state"``.
        """
        relations, engine = self._relations(rank), get_engine(self.engine)
        return levels_model(self._problem, self._spec, relations, engine)

    @repeatable
    def test_beta(self, H: Any, rank: int | None = None) -> RestrictionTest:
        """Test that beta = H phi, as ``blrtest`` does. `H` has the rows of `beta`."""
        return self._test(rank, H=H)

    @repeatable
    def test_alpha(self, A: Any, rank: int | None = None) -> RestrictionTest:
        """Test that alpha = A psi, as ``alrtest`` does. `A` has the rows of `alpha`."""
        return self._test(rank, A=A)

    @repeatable
    def test_both(self, H: Any, A: Any, rank: int | None = None) -> RestrictionTest:
        """Test beta = H phi and alpha = A psi together, as ``ablrtest`` does."""
        return self._test(rank, H=H, A=A)

    @repeatable
    def test_some(
        self, H: Any, rank: int | None = None, *, count: int | None = None
    ) -> RestrictionTest:
        """Test that the columns of `H` are some of the relations, as ``bh5lrtest``.

        With a `count`, that many relations need only combine them, as in ``bh6lrtest``.
        They come first in `beta`.
        """
        names, engine = self._problem.sample.names, get_engine(self.engine)
        return partial_test(self._spec, names, self._relations(rank), H, count, engine)

    @repeatable
    def unrestricted(self, *, form: str = "transitory") -> UnrestrictedVECM:
        """Regress the changes on every level, as ``cajools`` does."""
        engine = get_engine(self.engine)
        return unrestricted(self._problem, self._spec, self.restricted, form, engine)

    @repeatable
    def test_trend(self, rank: int | None = None) -> HypothesisTest:
        """Test that the series have no linear trend, as ``lttest`` does.

        That is ``restricted="const"`` against ``"none"``, whichever this result has.
        """
        rank, engine = self._relations(rank).rank, get_engine(self.engine)
        spec = replace(self._spec, terms=Terms("const", self._spec.terms.season))
        null = f"the series have no linear trend, at rank {rank}"
        found = engine.run(native.trend_test, spec, rank)
        return HypothesisTest._of("Likelihood-ratio", null, found, engine.name, None)

    def summary(self) -> Summary:
        """What ``summary(ca.jo(...))`` prints, for both tests."""
        values = "Eigenvalues: " + " ".join(map(digits, self.eigenvalues))
        blocks = [
            Block("Trace test", self.trace),
            Block("Largest-eigenvalue test", self.eigen),
            Block("Cointegrating vectors, strongest first", self.beta),
            Block("Their loadings", self.alpha),
        ]
        term = {"none": "no term", "const": "a constant", "trend": "a trend"}
        model = (
            f"{counted(self.lags, 'lag')} of the {self._problem.scale}, with "
            f"{term[self.restricted]} in the relations"
        )
        heading = (*self._headline().splitlines(), model, values)
        return Summary(heading, blocks, self._table())

    def _relations(self, rank: int | None) -> Relations:
        size = self._spec.size
        rank = self.rank if rank is None else check_count("rank", rank, 0)
        if not 0 < rank < size:
            raise DataError(
                f"A cointegrated model needs a rank from 1 to {size - 1}, not "
                f"{rank}. Use fit_var "
                f"{'with diff=1' if rank == 0 else 'on the levels'}."
            )
        return Relations(rank, self.restricted)

    def _test(self, rank: int | None, **given: Any) -> RestrictionTest:
        names, engine = self._problem.sample.names, get_engine(self.engine)
        return restriction_test(self._spec, names, self._relations(rank), given, engine)

    def _repeated(self, engine: str) -> "Cointegration":
        chosen = get_engine(engine)
        problem = self._problem.recomputed(chosen)
        return johansen_on(problem, self.lags, self.restricted, chosen)

    def _urca_critical_values(self, test: RankTest) -> pd.DataFrame:
        """Return the critical values that ca.jo prints, slips included, from rank 0."""
        points = urca_johansen_points(test, self.restricted, self._spec.size)
        return pd.DataFrame(points, self.trace.index)

    def _headline(self) -> str:
        verdict = (
            f"Johansen's tests, {ENGINE_WORDS[self.engine]}: rank {self.rank} by the "
            f"trace and {self.eigen_rank} by the largest eigenvalue, at 5%"
        )
        return "\n".join([verdict, *self.notes])

    def _table(self) -> pd.DataFrame:
        return pd.concat({"trace": self.trace, "eigen": self.eigen}, axis=1)


def johansen(
    data: Any,
    *,
    lags: int = 2,
    restricted: str = "none",
    season: SeasonOption = None,
    exog: Any = None,
    log: bool = False,
    transform: Any = None,
    engine: str = "auto",
) -> Cointegration:
    """Test for cointegration, as ``urca::ca.jo`` does.

    Parameters
    ----------
    lags
        The order of the VAR in levels. It is ca.jo's ``K``, one more than the number
        of lagged differences, and here may also be 1.
    restricted
        ca.jo's ``ecdet``: the term inside the cointegrating relations. With ``"none"``
        and ``"trend"`` the model also has a free constant.
    log, transform
        As in `fit_var`. They give the series to test, so these are usually logs and not
        differences. ``"auto"`` takes one difference fewer than it would for a VAR.
    """
    check_choice("restricted", restricted, RESTRICTED)
    terms, lags = "both" if restricted == "trend" else "const", check_count(
        "lags", lags, 1
    )
    options = model_options(lags, terms, season, log, 0, None, "SC", transform)
    sample, chosen = prepare_sample(data, exog, log=options.log), get_engine(engine)
    problem = build_problem(sample, options, chosen)
    problem.warn_of_doubts()
    if problem.transform_choice is not None:
        given, found = given_transforms(sample, options), problem.transform.each(
            len(sample.names)
        )
        levels = (one or auto.shifted(-1, 1) for one, auto in zip(given, found))
        problem = problem.recomputed(chosen, Transform.joined(levels))
    return johansen_on(problem, lags, restricted, chosen)


def johansen_on(
    problem: Problem, lags: int, restricted: str, engine: Engine
) -> Cointegration:
    problem = replace(problem, terms=problem.terms.within(len(problem.values)))
    if problem.terms.shifts:
        raise DataError(
            "ca.jo's seasons count rows, so they slip when the clocks change. Leave "
            "season out, and give dummies for the hours as exog."
        )
    spec, names = problem.spec(lags), problem.sample.names
    if spec.size > JOHANSEN_MOST_SERIES:
        raise DataError(
            f"The critical values of ca.jo are for up to {JOHANSEN_MOST_SERIES} "
            f"series, and there are {spec.size}. Test fewer."
        )
    if lags == 1 and (short := spec.width + 2 * spec.size - spec.nobs) > 0:
        raise ShortSampleError(f"Johansen's tests need {counted(short, 'more row')}.")
    found = engine.run(native.johansen, spec, restricted)
    trace = _test_table(found.trace, johansen_points("trace", restricted, spec.size))
    eigen = _test_table(found.eigen, johansen_points("eigen", restricted, spec.size))
    caveats = johansen_caveats(spec, restricted, found.trace)
    columns = pd.RangeIndex(1, spec.size + 1)
    return Cointegration(
        trace=trace,
        eigen=eigen,
        rank=_rank(trace),
        eigen_rank=_rank(eigen),
        eigenvalues=found.eigenvalues,
        beta=pd.DataFrame(found.beta, inside(names, restricted), columns),
        alpha=pd.DataFrame(found.alpha, inside(names, "none"), columns),
        lags=lags,
        restricted=restricted,
        engine=engine.name,
        _problem=problem,
        _spec=spec,
        notes=caveats.notes,
        corrected_rank=caveats.corrected_rank,
    )


def _test_table(statistics: Array, points: dict[str, Array]) -> pd.DataFrame:
    ranks = pd.RangeIndex(len(statistics), name="rank")
    return pd.DataFrame({"statistic": statistics, **points}, ranks)


def _rank(test: pd.DataFrame) -> int:
    return first_not_rejected(test["statistic"].to_numpy(), test["5%"].to_numpy())
