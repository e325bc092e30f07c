"""The parts of an analysis on how shocks spread, and on cointegration."""

from collections.abc import Iterator
from dataclasses import replace

from pyvarbridge.core.errors import ShortSampleError
from pyvarbridge.core.terms import Terms
from pyvarbridge.models.cointegration.johansen import Cointegration, johansen_on
from pyvarbridge.models.structural import responses
from pyvarbridge.models.structural.responses import ImpulseResponses
from pyvarbridge.workflow.crosscheck.parts import Part, Side
from pyvarbridge.workflow.crosscheck.quantities import Quantity
from pyvarbridge.workflow.crosscheck.results import of_result

JOHANSEN = "Johansen's tests"
_DEFAULT_RUNS = 100
# The most rows times coefficients for which R's bootstrap is quick.
_QUICK_BOOTSTRAP = 100_000


def _responses(side: Side) -> dict[str, ImpulseResponses]:
    """Return the three kinds of response. One bootstrap serves the orthogonal two."""
    fit = side["model"]
    options = side.options
    runs = options["runs"]
    seed = options["seed"]
    if runs is None:
        is_quick = fit.nobs * fit.params.size <= _QUICK_BOOTSTRAP
        runs = _DEFAULT_RUNS if is_quick else 0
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
    fit = side["fit"]
    asked = side["choice"].cointegration
    if asked is not None or not fit._problem.transform.lost:
        return asked
    levels = fit._problem.transform.shifted(-1, len(fit.names))
    lags = fit.lags + 1
    problem = fit._problem.recomputed(side.engine, levels)
    problem = replace(problem, terms=Terms("const", fit.season))
    outline = problem.outline(lags)
    if outline.nobs < 2 * outline.width:
        raise ShortSampleError(
            f"They need {2 * outline.width} usable rows, and there are {outline.nobs}."
        )
    return johansen_on(problem, lags, "none", side.engine)


PARTS = (
    Part("irf", "Impulse responses", _responses, _of_responses),
    Part(
        "fevd",
        "Variance decomposition",
        lambda side: side["model"].fevd(side.options["irf_steps"]),
    ),
    Part("cointegration", JOHANSEN, _cointegration),
)
