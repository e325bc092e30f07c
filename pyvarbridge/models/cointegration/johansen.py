"""Johansen's tests, and the models and further tests that follow from them."""

from dataclasses import dataclass, field, replace

import pandas as pd

from pyvarbridge.core.errors import DataError, ShortSampleError
from pyvarbridge.core.inputs import ExogLike, MatrixLike, TableLike, TransformOption
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import (
    RESTRICTED,
    EngineName,
    EngineOption,
    Restricted,
    SeasonOption,
    check_choice,
    check_count,
)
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
    Restrictions,
    RestrictionTest,
    partial_test,
    restriction_test,
)
from pyvarbridge.models.cointegration.vecm import (
    VECM,
    UnrestrictedVECM,
    beta_rows,
    fit_unrestricted,
    fit_vecm,
    levels_model,
)
from pyvarbridge.models.unitroot.seasonality import Seasonality
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.specification import (
    ModelOptions,
    Problem,
    build_problem,
    given_transforms,
    model_options,
)
from pyvarbridge.native.cointegration import johansen as native
from pyvarbridge.native.cointegration import tables
from pyvarbridge.native.cointegration.reduced_rank import Form

_TERM_WORDS = {"none": "no term", "const": "a constant", "trend": "a trend"}


@dataclass(frozen=True, eq=False, repr=False)
class Cointegration(Result):
    """Johansen's tests of the number of cointegrating relations.

    Attributes
    ----------
    trace, eigen
        The statistics and critical values of the trace and largest-eigenvalue tests.
        There is a row for each rank that a null allows, from 0.
    rank, eigen_rank
        The first rank that each of the two tests does not reject at 5%.
    eigenvalues
        The squared canonical correlations of the changes and levels, largest first.
    beta, alpha
        The cointegrating vectors, strongest first, and their loadings.
    lags, restricted
        The order of the VAR in levels, and the term inside the relations.
    engine
        Where the tests were computed: ``"r"`` or ``"native"``.
    notes
        The reasons, if any, why the critical values do not hold for these data.
    corrected_rank
        The trace test's rank after allowing for a drift and for a short sample. Where
        the notes mention neither, it equals `rank`.
    """

    trace: pd.DataFrame
    eigen: pd.DataFrame
    rank: int
    eigen_rank: int
    eigenvalues: Array
    beta: pd.DataFrame
    alpha: pd.DataFrame
    lags: int
    restricted: Restricted
    engine: EngineName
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
    def vecm(self, rank: int | None = None, *, form: Form = "transitory") -> VECM:
        """Fit the error-correction model, as ``urca::cajorls`` does.

        Parameters
        ----------
        rank
            The number of relations. The default is the trace test's.
        form
            With ``"longrun"``, which is ca.jo's default, the relations stand `lags`
            rows back and not one. That changes only the coefficients of the past
            changes, and of a constant beside a trend.

        Returns
        -------
        VECM
            The relations, their loadings, and each series' equation.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> import numpy as np
        >>> noise = np.random.default_rng(0).normal(size=(3, 200))
        >>> walk = noise[0].cumsum()
        >>> found = pvb.johansen({"a": walk + noise[1], "b": walk + noise[2]})
        >>> print(found.vecm().beta.round(2))
           ect1
        a  1.00
        b -1.02
        """
        return fit_vecm(self.to_var(rank), form)

    @repeatable
    def to_var(self, rank: int | None = None) -> EstimatedVAR:
        """Fit the VAR in levels that has this rank, as ``vars::vec2var`` does.

        Parameters
        ----------
        rank
            The number of relations. The default is the trace test's.

        Returns
        -------
        EstimatedVAR
            It has forecasts, impulse responses and tests of the residuals.
            `UpdatedVAR` can keep it current by the method ``"state"``.
        """
        relations = self._relations(rank)
        return levels_model(self._problem, self._spec, relations, self._engine)

    @repeatable
    def test_beta(self, H: MatrixLike, rank: int | None = None) -> RestrictionTest:
        """Test that beta = H phi, as ``urca::blrtest`` does.

        Parameters
        ----------
        H
            A matrix with the rows of `beta`. Every relation combines its columns.
        rank
            The number of relations. The default is the trace test's.

        Returns
        -------
        RestrictionTest
            The likelihood-ratio test, with the estimates under the restriction.

        Examples
        --------
        >>> import pyvarbridge as pvb
        >>> import numpy as np
        >>> noise = np.random.default_rng(0).normal(size=(3, 200))
        >>> walk = noise[0].cumsum()
        >>> found = pvb.johansen({"a": walk + noise[1], "b": walk + noise[2]})
        >>> round(found.test_beta([1, -1]).pvalue, 2)  # Is a - b the relation?
        0.35
        """
        return self._test_restrictions({"H": H}, rank)

    @repeatable
    def test_alpha(self, A: MatrixLike, rank: int | None = None) -> RestrictionTest:
        """Test that alpha = A psi, as ``urca::alrtest`` does.

        Parameters
        ----------
        A
            A matrix with the rows of `alpha`. A row of zeros says that its series does
            not adjust to the relations, so that it is weakly exogenous.
        rank
            The number of relations. The default is the trace test's.

        Returns
        -------
        RestrictionTest
            The likelihood-ratio test, with the estimates under the restriction.
        """
        return self._test_restrictions({"A": A}, rank)

    @repeatable
    def test_both(
        self, H: MatrixLike, A: MatrixLike, rank: int | None = None
    ) -> RestrictionTest:
        """Test beta = H phi and alpha = A psi together, as ``urca::ablrtest`` does.

        Parameters
        ----------
        H, A
            The matrices of `test_beta` and `test_alpha`.
        rank
            The number of relations. The default is the trace test's.

        Returns
        -------
        RestrictionTest
            The likelihood-ratio test, with the estimates under the restriction.
        """
        return self._test_restrictions({"H": H, "A": A}, rank)

    @repeatable
    def test_some(
        self, H: MatrixLike, rank: int | None = None, *, count: int | None = None
    ) -> RestrictionTest:
        """Test a restriction on some of the relations, and leave the others free.

        Parameters
        ----------
        H
            A matrix with the rows of `beta`.
        rank
            The number of relations. The default is the trace test's.
        count
            Without it, each column of `H` is a relation, as in ``urca::bh5lrtest``.
            With it, that many relations combine the columns, as in ``bh6lrtest``.

        Returns
        -------
        RestrictionTest
            The restricted relations come first in its `beta`.
        """
        names = self._problem.sample.names
        relations = self._relations(rank)
        return partial_test(self._spec, names, relations, H, count, self._engine)

    @repeatable
    def unrestricted(self, *, form: Form = "transitory") -> UnrestrictedVECM:
        """Regress the changes on every level, as ``urca::cajools`` does.

        Parameters
        ----------
        form
            Where the levels stand, as in `vecm`.

        Returns
        -------
        UnrestrictedVECM
            Each series' equation.
        """
        return fit_unrestricted(
            self._problem, self._spec, self.restricted, form, self._engine
        )

    @repeatable
    def test_trend(self, rank: int | None = None) -> HypothesisTest:
        """Test that the series have no linear trend, as ``urca::lttest`` does.

        Parameters
        ----------
        rank
            The number of relations. The default is the trace test's.

        Returns
        -------
        HypothesisTest
            The likelihood ratio of ``restricted="const"`` against ``"none"``, whatever
            term this result has.
        """
        rank = self._relations(rank).rank
        spec = replace(self._spec, terms=Terms("const", self.season))
        found = self._engine.run(native.trend_test, spec, rank)
        null = f"the series have no linear trend, at rank {rank}"
        return HypothesisTest._of("Likelihood-ratio", null, found, self.engine, None)

    def summary(self) -> Summary:
        """Write out both tests, the vectors and their loadings.

        Returns
        -------
        Summary
            What ``summary(ca.jo(...))`` prints. It converts to HTML and LaTeX.
        """
        model = (
            f"{counted(self.lags, 'lag')} of the {self._problem.scale}, with "
            f"{_TERM_WORDS[self.restricted]} in the relations"
        )
        eigenvalues = "Eigenvalues: " + " ".join(map(digits, self.eigenvalues))
        heading = (*self._headline().splitlines(), model, eigenvalues)
        blocks = [
            Block("Trace test", self.trace),
            Block("Largest-eigenvalue test", self.eigen),
            Block("Cointegrating vectors, strongest first", self.beta),
            Block("Their loadings", self.alpha),
        ]
        return Summary(heading, blocks, self._table())

    @property
    def _engine(self) -> Engine:
        return get_engine(self.engine)

    def _relations(self, rank: int | None) -> Relations:
        """Check a rank for a cointegrated model. None stands for the trace test's."""
        size = self._spec.size
        rank = self.rank if rank is None else check_count("rank", rank, 0)
        if not 0 < rank < size:
            how = "with diff=1" if rank == 0 else "on the levels"
            raise DataError(
                f"A cointegrated model needs a rank from 1 to {size - 1}, not "
                f"{rank}. Use fit_var {how}."
            )
        return Relations(rank, self.restricted)

    def _test_restrictions(
        self, given: Restrictions, rank: int | None
    ) -> RestrictionTest:
        names = self._problem.sample.names
        relations = self._relations(rank)
        return restriction_test(self._spec, names, relations, given, self._engine)

    def _repeated(self, engine: EngineName) -> "Cointegration":
        chosen = get_engine(engine)
        problem = self._problem.recomputed(chosen)
        return johansen_on(problem, self.lags, self.restricted, chosen)

    def _urca_critical_values(self, test: tables.RankTest) -> pd.DataFrame:
        """Return the critical values that ca.jo prints, slips included, from rank 0."""
        points = tables.urca_johansen_points(test, self.restricted, self._spec.size)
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
    data: TableLike,
    *,
    lags: int = 2,
    restricted: Restricted = "none",
    season: SeasonOption = None,
    exog: ExogLike | None = None,
    log: bool = False,
    transform: TransformOption | None = None,
    engine: EngineOption = "auto",
) -> Cointegration:
    """Test how many cointegrating relations there are, as ``urca::ca.jo`` does.

    Parameters
    ----------
    data
        From 2 to 11 series in levels, one in each column.
    lags
        The order of the VAR in levels. It is ca.jo's ``K``, one more than the number
        of lagged differences. Unlike ``K``, it may be 1.
    restricted
        ca.jo's ``ecdet``: the term inside the cointegrating relations. With ``"none"``
        and ``"trend"`` the model also has a free constant.
    season
        The number of seasons to add centred dummies for, or ``"auto"`` to add them if
        a test finds seasons.
    exog
        Exogenous series: a table, or the names of columns of `data`. The critical
        values do not allow for them.
    log, transform
        As in `fit_var`. They give the series to test, so these are usually logs and not
        differences. ``"auto"`` takes one difference fewer than it would for a VAR.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it is available.

    Returns
    -------
    Cointegration
        Both tests, and the rank that each finds. Its methods fit the VECM.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(size=(3, 200))
    >>> walk = noise[0].cumsum()
    >>> found = pvb.johansen({"a": walk + noise[1], "b": walk + noise[2]})
    >>> found.rank
    1
    >>> print(found.trace.round(2))
          statistic    10%     5%     1%
    rank
    0         99.22  15.66  17.95  23.52
    1          3.55   6.50   8.18  11.65
    """
    check_choice("restricted", restricted, RESTRICTED)
    lags = check_count("lags", lags, 1)
    options = model_options(
        lags=lags,
        deterministic="both" if restricted == "trend" else "const",
        season=season,
        log=log,
        diff=0,
        max_lags=None,
        criterion="SC",
        transform=transform,
    )
    sample = prepare_sample(data, exog, log=options.log)
    chosen = get_engine(engine)
    problem = build_problem(sample, options, chosen)
    problem.warn_of_doubts()
    if problem.transform_choice is not None:
        problem = problem.recomputed(chosen, _levels_transform(problem, options))
    return johansen_on(problem, lags, restricted, chosen)


def _levels_transform(problem: Problem, options: ModelOptions) -> Transform:
    """Return the transforms with one difference fewer wherever "auto" chose them."""
    given = given_transforms(problem.sample, options)
    chosen = problem.transform.each(len(given))
    return Transform.joined(
        own or automatic.shifted(-1, 1) for own, automatic in zip(given, chosen)
    )


def johansen_on(
    problem: Problem, lags: int, restricted: Restricted, engine: Engine
) -> Cointegration:
    """Run the tests on series that are already checked and transformed."""
    problem = replace(problem, terms=problem.terms.within(len(problem.values)))
    spec = _checked_spec(problem, lags)
    found = engine.run(native.johansen, spec, restricted)
    trace = _test_table(found.trace, "trace", restricted)
    eigen = _test_table(found.eigen, "eigen", restricted)
    caveats = johansen_caveats(spec, restricted, found.trace)
    names = problem.sample.names
    columns = pd.RangeIndex(1, spec.size + 1)
    return Cointegration(
        trace=trace,
        eigen=eigen,
        rank=first_not_rejected(found.trace, trace["5%"].to_numpy()),
        eigen_rank=first_not_rejected(found.eigen, eigen["5%"].to_numpy()),
        eigenvalues=found.eigenvalues,
        beta=pd.DataFrame(found.beta, beta_rows(names, restricted), columns),
        alpha=pd.DataFrame(found.alpha, beta_rows(names, "none"), columns),
        lags=lags,
        restricted=restricted,
        engine=engine.name,
        _problem=problem,
        _spec=spec,
        notes=caveats.notes,
        corrected_rank=caveats.corrected_rank,
    )


def _checked_spec(problem: Problem, lags: int) -> VARSpec:
    """Return the VAR in levels, unless ca.jo or its tables cannot take it."""
    if problem.terms.shifts:
        raise DataError(
            "ca.jo's seasons count rows, so they slip when the clocks change. Leave "
            "season out, and give dummies for the hours as exog."
        )
    spec = problem.spec(lags)
    if spec.size > tables.JOHANSEN_MOST_SERIES:
        raise DataError(
            f"The critical values of ca.jo are for up to {tables.JOHANSEN_MOST_SERIES} "
            f"series, and there are {spec.size}. Test fewer."
        )
    # With one lag, R needs spare rows for the stand-ins of the lagged changes.
    lacking = spec.width + 2 * spec.size - spec.nobs
    if lags == 1 and lacking > 0:
        raise ShortSampleError(f"Johansen's tests need {counted(lacking, 'more row')}.")
    return spec


def _test_table(
    statistics: Array, test: tables.RankTest, restricted: Restricted
) -> pd.DataFrame:
    """Put the statistics beside their critical values, with a row for each rank."""
    points = tables.johansen_points(test, restricted, len(statistics))
    ranks = pd.RangeIndex(len(statistics), name="rank")
    return pd.DataFrame({"statistic": statistics, **points}, ranks)
