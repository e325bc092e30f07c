"""The parts of an analysis on how shocks spread, and on cointegration."""

from collections.abc import Iterator
from dataclasses import replace

from pyvarbridge.bridge.session import RDied
from pyvarbridge.core.errors import DataError, RError, ShortSampleError
from pyvarbridge.core.terms import Terms
from pyvarbridge.models.cointegration.johansen import Cointegration, johansen_on
from pyvarbridge.models.structural import responses
from pyvarbridge.models.structural.responses import ImpulseResponses
from pyvarbridge.workflow.crosscheck.parts import Part, Side
from pyvarbridge.workflow.crosscheck.quantities import Quantity
from pyvarbridge.workflow.crosscheck.results import of_result

# The default bootstrap, and the most rows times coefficients for which R's is quick.
_RUNS, _QUICK_BOOTSTRAP = 100, 100_000


def _responses(side: Side) -> dict[str, ImpulseResponses]:
    fit, options = side["model"], side.options
    runs, seed = options["runs"], options["seed"]
    if runs is None:
        runs = _RUNS * (fit.nobs * fit.params.size <= _QUICK_BOOTSTRAP)
    if side is not side.shown and isinstance(side.shown["irf"], dict):
        seed = side.shown["irf"]["orthogonal"].seed  # It is drawn, if none was given.
    request = responses.response_spec(options["irf_steps"], True, False)
    resampled = responses.bootstrap(fit._spec, request, runs, seed, side.engine)
    found = {
        name: responses.irf(
            fit._spec,
            fit.names,
            replace(request, cumulative=name == "cumulative"),
            resampled,
            options["level"],
            side.engine,
        )
        for name in ("orthogonal", "cumulative")
    }
    return found | {"plain": fit.irf(options["irf_steps"], orthogonal=False)}


def _of_responses(found: dict[str, ImpulseResponses], side: Side) -> Iterator[Quantity]:
    for one in found.values():
        yield from of_result(one)


def _cointegration(side: Side) -> Cointegration | None:
    """Test the series as they were before their last difference."""
    fit, asked = side["fit"], side["choice"].cointegration
    if asked is not None or not fit._problem.transform.lost:
        return asked
    levels, lags = fit._problem.transform.shifted(-1, len(fit.names)), fit.lags + 1
    problem = fit._problem.recomputed(side.engine, levels)
    problem = replace(problem, terms=Terms("const", fit.season))
    outline = problem.outline(lags)
    if outline.nobs < 2 * outline.width:
        raise ShortSampleError(
            f"They need {2 * outline.width} usable rows, and there are {outline.nobs}."
        )
    try:
        return johansen_on(problem, lags, "none", side.engine)
    except RDied:
        raise
    except RError as error:
        raise DataError(str(error)) from None


PARTS = (
    Part("irf", "Impulse responses", _responses, _of_responses),
    Part(
        "fevd",
        "Variance decomposition",
        lambda side: side["model"].fevd(side.options["irf_steps"]),
    ),
    Part("cointegration", "Johansen's tests", _cointegration),
)
