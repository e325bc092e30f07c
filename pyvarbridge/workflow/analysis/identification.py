"""The parts of an analysis that either engine computes, and what is compared of each.

To add a statistic to the analysis and to its cross-check, declare it in `PARTS`.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

import pandas as pd

from pyvarbridge.core.time.index import is_dated
from pyvarbridge.core.transforms import logged
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import HypothesisTest, Skipped
from pyvarbridge.models.cointegration.choice import Choice, choose_model
from pyvarbridge.models.cointegration.vecm import VECM
from pyvarbridge.models.unitroot.differencing import Differencing, choose_differences
from pyvarbridge.models.unitroot.kpss_phillips_perron import kpss, perron_tau
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.unitroot.seasonality import (
    Seasonality,
    SeasonFinder,
    find_seasons,
)
from pyvarbridge.models.unitroot.transform_choice import TransformChoice
from pyvarbridge.models.var import causality
from pyvarbridge.models.var.diagnostics import NAMES
from pyvarbridge.models.var.order import OrderSelection, compare_orders
from pyvarbridge.models.var.stability import Stability
from pyvarbridge.native.unitroot.seasons import remove_seasons
from pyvarbridge.workflow.crosscheck.comparison import uncheckable
from pyvarbridge.workflow.crosscheck.parts import Part, Side, nothing
from pyvarbridge.workflow.crosscheck.quantities import (
    Quantity,
    as_absolute,
    as_statistic,
    of_tests,
)
from pyvarbridge.workflow.crosscheck.results import named, of_result
from pyvarbridge.workflow.job import attempt

TestsBySeries: TypeAlias = dict[Hashable, HypothesisTest]
UnitRootTests: TypeAlias = dict[str, dict[Hashable, UnitRootTest]]
Diagnostics: TypeAlias = dict[str, HypothesisTest | Skipped]

_NO_TEST_IN_R = uncheckable("vars, urca and dlm have no test for seasons.")


def _choice(side: Side) -> Choice:
    given = side.job.given_fit
    if given is not None and given.engine == side.engine.name:
        return Choice(given)
    return choose_model(side.job.sample, side.job.model, side.engine)


def _of_vecm(found: VECM, side: Side) -> Iterator[Quantity]:
    yield from of_result(found)
    yield from named("levels model's", of_result(found.to_var()))


def _differencing(side: Side) -> Differencing:
    """Return the tests behind the choice of differences, or run them on those given."""
    fit = side["fit"]
    if fit.differencing is not None:
        return fit.differencing
    used = fit._problem.transform
    if side["vecm"] is not None:
        used = used.shifted(1, len(fit.names))
    sample = side.job.sample
    return choose_differences(sample, used.log, used.diff, side.engine, fit.season)


def _seasonality(side: Side) -> Seasonality | None:
    """Return the test for seasons if it chose them, or finds some that are left out."""
    fit = side["fit"]
    if fit.seasonality is not None:
        return fit.seasonality
    found = find_seasons(side.job.sample, fit._problem.transform)
    if found.season is not None:
        return None if (fit.season or 1) % found.season == 0 else found
    # Rows without dates get a note only if they show a pattern.
    shows_a_pattern = found.note is not None and not is_dated(fit.data.index)
    return found if shows_a_pattern and fit.season is None else None


def _of_seasonality(found: Seasonality, side: Side) -> Iterator[Quantity]:
    if found.period is not None:
        yield as_statistic("test for seasons", found.table, gaps=True)


def _of_transform_choice(found: TransformChoice, side: Side) -> Iterator[Quantity]:
    evidence = found.table.drop(columns="transform")
    yield as_statistic("evidence for the transforms", evidence, gaps=True)


def _of_differencing(found: Differencing, side: Side) -> Iterator[Quantity]:
    tests = [test for order in found.tests for test in order.values()]
    yield as_statistic("ADF statistic", [test.statistic for test in tests])
    yield as_absolute("ADF p-value", [test.pvalue for test in tests])
    critical = [list(test.critical_values.values()) for test in tests]
    yield as_statistic("ADF critical values", critical)


def _stationarity(side: Side) -> UnitRootTests:
    """Test the series as they are modelled, and like the ADF test without seasons."""
    fit = side["fit"]
    series = fit.transformed.reset_index(drop=True)
    if side["vecm"] is not None:
        series = series.diff().iloc[1:]
    finder = SeasonFinder(fit.data.index, fit.season)
    levels = logged(side.job.sample.values, fit._problem.transform.log)
    found: UnitRootTests = {"Phillips-Perron": {}, "KPSS": {}}
    for (name, column), own_levels in zip(series.items(), levels.T):
        seasons = finder.seasons_of(own_levels)
        if seasons is not None:
            own = seasons[-len(column) :]
            adjusted = side.engine.run(remove_seasons, column.to_numpy(), own)
            column = pd.Series(adjusted, column.index, name=name)
        found["Phillips-Perron"][name] = perron_tau(column, engine=side.engine)
        found["KPSS"][name] = kpss(column, engine=side.engine.name)
    return found


def _of_stationarity(found: UnitRootTests, side: Side) -> Iterator[Quantity]:
    for name, tests in found.items():
        rows = [
            [test.statistic, test.pvalue, *test.critical_values.values()]
            for test in tests.values()
        ]
        yield as_statistic(f"{name} statistic, p-value and critical values", rows)


def _orders(side: Side) -> OrderSelection | Skipped:
    fit = side["fit"]
    if fit.order_selection is not None:
        return fit.order_selection
    most = side.job.model.max_lags
    compare = partial(compare_orders, fit._problem, most, side.engine)
    # A max_lags that the user gave must work, or be refused.
    return compare() if most else attempt("Lag criteria", compare)


def _against_the_rest(
    key: str, name: str, test: Callable[..., Sequence[HypothesisTest]]
) -> Part:
    """Declare a part that tests each series against all the others."""

    def compute(side: Side) -> TestsBySeries:
        fit = side["fit"]
        each = [causality.partition(fit.names, one) for one in fit.names]
        return dict(zip(fit.names, test(fit._spec, fit.names, each, side.engine)))

    return Part(key, None, compute, lambda found, _: of_tests(name, found.values()))


def _of_pairs(pairs: pd.DataFrame, side: Side) -> Iterator[Quantity]:
    yield as_statistic("pairwise Granger statistic", pairs[["statistic", "df1", "df2"]])
    yield as_absolute("pairwise Granger p-value", pairs["pvalue"])


def _diagnostics(side: Side) -> Diagnostics:
    fit = side["model"]
    tests: dict[str, Callable[[], HypothesisTest]] = {
        "normality": fit.normality,
        "portmanteau": fit.serial,
        "breusch_godfrey": lambda: fit.serial(method="breusch_godfrey"),
        "edgerton_shukur": lambda: fit.serial(method="edgerton_shukur"),
        "arch": fit.arch,
    }
    return {key: attempt(NAMES[key], test) for key, test in tests.items()}


def _of_diagnostics(found: Diagnostics, side: Side) -> Iterator[Quantity]:
    for test in found.values():
        if isinstance(test, HypothesisTest):
            yield from of_tests(test.name, [test])


def _of_correlograms(found: tuple[pd.DataFrame, ...], side: Side) -> Iterator[Quantity]:
    for name, table in zip(("ACF", "PACF"), found):
        yield as_absolute(f"residual {name}", table, index=table.index)


def _stability(side: Side) -> Stability | None:
    """The test's distribution needs a constant, and no cointegrated levels."""
    applies = side["vecm"] is None and side["fit"]._spec.terms.has_constant
    return side["fit"].stability() if applies else None


def _forecast(side: Side) -> Forecast:
    return side["model"].forecast(side.options["steps"], level=side.options["level"])


PARTS = (
    Part("choice", None, _choice, nothing),
    Part("fit", None, lambda side: side["choice"].fit),
    Part("vecm", None, lambda side: side["choice"].vecm, _of_vecm),
    # What is tested, followed and forecast: the fit, or the VECM in its levels.
    Part("model", None, lambda side: side["choice"].model, nothing),
    Part(
        "transform_choice",
        None,
        lambda side: side["fit"].transform_choice,
        _of_transform_choice,
    ),
    Part("seasonality", None, _seasonality, _of_seasonality, _NO_TEST_IN_R),
    Part("differencing", "Unit-root tests", _differencing, _of_differencing),
    Part("stationarity", "KPSS and Phillips-Perron", _stationarity, _of_stationarity),
    Part("order_selection", None, _orders),
    _against_the_rest("granger", "Granger", causality.granger),
    Part("granger_table", None, lambda side: side["fit"].granger_table(), _of_pairs),
    _against_the_rest(
        "instantaneous", "instantaneous causality", causality.instantaneous
    ),
    Part("diagnostics", None, _diagnostics, _of_diagnostics),
    Part(
        "correlograms",
        None,
        lambda side: side["model"]._correlograms(side.engine.name),
        _of_correlograms,
    ),
    Part("forecast", "Forecast", _forecast),
    Part("stability", None, _stability),
)
