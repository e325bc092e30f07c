"""Fit a VAR by least squares, choosing whatever the options leave open."""

from pyvarbridge.core.inputs import ExogLike, TableLike, TransformOption
from pyvarbridge.core.options import (
    Auto,
    CriterionOption,
    Deterministic,
    EngineOption,
    SeasonOption,
)
from pyvarbridge.models.base.engine import Engine, get_engine
from pyvarbridge.models.base.sample import Sample, prepare_sample
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import compare_orders
from pyvarbridge.models.var.specification import (
    ModelOptions,
    Problem,
    build_problem,
    model_options,
)
from pyvarbridge.native.var import estimation as native


def fit_var(
    data: TableLike,
    *,
    lags: int | Auto = 1,
    deterministic: Deterministic = "const",
    season: SeasonOption = None,
    exog: ExogLike | None = None,
    log: bool = False,
    diff: int | Auto = 0,
    transform: TransformOption | None = None,
    max_lags: int | None = None,
    criterion: CriterionOption = "SC",
    engine: EngineOption = "auto",
) -> VARFit:
    """Fit a VAR by least squares, as ``vars::VAR`` does.

    Parameters
    ----------
    data
        A DataFrame or an array, with one row per period and at least two series.
    lags
        The order, or ``"auto"`` for the best of 1 to `max_lags` by `criterion`.
    deterministic
        ``"none"``, ``"const"``, ``"trend"`` (with no constant) or ``"both"``.
    season
        The number of seasons in a year, to add centred dummies. ``"auto"`` adds those
        of the data's calendar if a test finds seasons in any series.
    exog
        Exogenous series, or the names of columns of `data`. They are not transformed.
        Rows are matched by date where both sides have dates, and otherwise by position.
    log
        Whether to take logs of every series.
    diff
        How many times to difference every series, after any logs. ``"auto"`` takes the
        fewest differences, up to 2, after which the ADF test rejects for every series.
    transform
        In place of `log` and `diff`: ``"none"``, ``"log"``, ``"diff"``, ``"diff2"``,
        ``"log-diff"``, ``"log-diff2"`` or ``"auto"``, for all the series or as a dict
        by name. A series that is left out gets the word under ``"*"``, or ``"none"``.
    max_lags
        The longest lag that ``lags="auto"`` tries. See `select_order` for the default.
    criterion
        What chooses the lag: ``"AIC"``, ``"HQ"``, ``"SC"`` (also called ``"BIC"``) or
        ``"FPE"``.
    engine
        ``"r"``, ``"native"``, or ``"auto"`` for R where it works.

    Returns
    -------
    VARFit
        The estimates, with methods for tests, responses, forecasts and filtering.

    Raises
    ------
    DataError
        If the data cannot be modelled, as with a gap, a constant series, collinear
        series or too few rows.

    Warns
    -----
    DataWarning
        If incomplete rows are left out. Also if ``diff="auto"`` finds that the series
        need different numbers of differences, or that no number is enough, and if
        ``season="auto"`` cannot decide.

    Examples
    --------
    >>> import pyvarbridge as pvb
    >>> data = pvb.datasets.kenya_agriculture()[["Crops", "Livestock"]]
    >>> fit = pvb.fit_var(data, transform="log-diff")
    >>> print(fit.params.round(3))
               Crops.l1  Livestock.l1  const
    Crops         0.176        -0.112  0.063
    Livestock     0.570        -0.051  0.092
    """
    options = model_options(
        lags, deterministic, season, log, diff, max_lags, criterion, transform
    )
    sample = prepare_sample(data, exog, log=options.log)
    fit = fit_sample(sample, options, get_engine(engine))
    fit._problem.warn_of_doubts()
    return fit


def fit_sample(sample: Sample, options: ModelOptions, engine: Engine) -> VARFit:
    """Fit a VAR to data and options that have been checked."""
    return fit_problem(build_problem(sample, options, engine), options, engine)


def fit_problem(problem: Problem, options: ModelOptions, engine: Engine) -> VARFit:
    """Fit a VAR to series that have been transformed, choosing the lags if need be."""
    lags = options.lags
    selection = None
    if lags is None:
        selection = compare_orders(problem, options.max_lags, engine)
        lags = selection.selected[options.criterion]
    spec = problem.spec(lags)
    estimate = engine.run(native.estimate, spec)
    return VARFit(engine.name, problem, spec, estimate, order_selection=selection)
