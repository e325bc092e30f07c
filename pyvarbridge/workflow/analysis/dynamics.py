"""The parts of an analysis on how shocks spread, and on cointegration."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import (
    DataError,
    RError,
    RUnavailableError,
    ShortSampleError,
)
from pyvarbridge.core.terms import Terms
from pyvarbridge.core.transforms import transform_series
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.models.cointegration.johansen import Cointegration, johansen_on
from pyvarbridge.models.var import responses
from pyvarbridge.models.var.responses import ImpulseResponses
from pyvarbridge.workflow.crosscheck.parts import Part, Side
from pyvarbridge.workflow.crosscheck.quantities import (
    Quantity,
    as_absolute,
    as_coefficients,
    as_relative,
    as_statistic,
)
from pyvarbridge.workflow.crosscheck.verdict import uncheckable

# The default bootstrap, and the most rows times coefficients for which R's is quick.
_RUNS, _QUICK_BOOTSTRAP = 100, 100_000


def _responses(side: Side) -> dict[str, ImpulseResponses]:
    fit, options = side["fit"], side.options
    runs, seed = options["runs"], options["seed"]
    if runs is None:
        runs = _RUNS * (fit.nobs * fit.params.size <= _QUICK_BOOTSTRAP)
    if side is not side.shown and isinstance(side.shown["irf"], dict):
        seed = side.shown["irf"]["orthogonal"].seed  # It is drawn, if none was given.
    request = responses.response_spec(options["irf_steps"], True, False)
    # Both sides refit on the same rows: those that the shown engine's generator picks.
    resampled = responses.bootstrap(
        fit._spec, request, runs, seed, side.engine, drawn_by=side.shown.engine
    )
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
    deviations = np.sqrt(np.diag(side["fit"].sigma))
    for name, one in found.items():
        shock = deviations[:, None] / (1 if one.orthogonal else deviations)
        steps, values = pd.RangeIndex(len(one.responses)), one.responses
        yield as_coefficients(f"{name} impulse responses", values, shock, index=steps)
        if one.lower is not None and one.upper is not None:
            bands = np.stack([one.lower, one.upper], axis=1)
            yield as_coefficients(f"{name} bootstrap bands", bands, shock, index=steps)


def _cointegration(side: Side) -> Cointegration | None:
    """Test the series as they were before their last difference."""
    fit = side["fit"]
    if not fit._problem.transform.lost:
        return None
    try:
        engine = get_engine("r")
    except RUnavailableError as error:
        raise DataError(str(error)) from None
    transform, lags = fit._problem.transform.shifted(-1, len(fit.names)), fit.lags + 1
    values = engine.run(transform_series, fit.data.to_numpy(), transform)
    terms = Terms("const", fit.season)
    problem = replace(fit._problem, transform=transform, terms=terms, values=values)
    outline = problem.outline(lags)
    if outline.nobs < 2 * outline.width:
        raise ShortSampleError(
            f"They need {2 * outline.width} usable rows, and there are {outline.nobs}."
        )
    try:
        return johansen_on(problem, lags, "none")
    except RError as error:
        raise DataError(str(error)) from None


def _of_cointegration(found: Cointegration, side: Side) -> Iterator[Quantity]:
    yield as_statistic("Johansen's tests", [found.trace, found.eigen])
    yield as_absolute("Johansen's eigenvalues", found.eigenvalues)
    yield as_relative("cointegrating vectors and loadings", [found.beta, found.alpha])


PARTS = (
    Part("irf", "Impulse responses", _responses, _of_responses),
    Part(
        "fevd",
        "Variance decomposition",
        lambda side: side["fit"].fevd(side.options["irf_steps"]),
        lambda found, _: [as_absolute("variance decomposition", found.shares)],
    ),
    Part(
        "cointegration",
        "Johansen's tests",
        _cointegration,
        _of_cointegration,
        uncheckable("They come from R's ca.jo alone, with no second computation."),
    ),
)
