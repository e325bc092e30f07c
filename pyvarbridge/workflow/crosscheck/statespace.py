"""The cross-check of a state-space model's results, within what dlm can reach."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import DataError, PyVarBridgeWarning
from pyvarbridge.filters.statespace import filter_states
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.statespace import maximum
from pyvarbridge.models.statespace.estimation import search_unknowns
from pyvarbridge.models.statespace.likelihood import engine_loglik
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.maximum import Maximum
from pyvarbridge.models.statespace.model import StateSpaceFit
from pyvarbridge.models.statespace.unknowns import Unknowns
from pyvarbridge.native.statespace import maximize_likelihood
from pyvarbridge.workflow.crosscheck.comparison import Claim, uncheckable
from pyvarbridge.workflow.crosscheck.findings import NOTABLE_GAP, add_finding
from pyvarbridge.workflow.crosscheck.quantities import (
    LOOSEST,
    Quantity,
    as_likelihood,
    as_relative,
)
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r

_NO_DIFFUSE = "dlm has no exact diffuse start."
_MAXIMA = (
    "Two optimisers stop at slightly different points. The other engine's maximum may "
    "not exceed the one that is shown by more than 1e-05 for each observed value."
)
_CURVATURE = (
    "Standard errors rest on differences of the likelihood, which keep few digits."
)
# With more states, several starts would take dlmMLE most of a minute.
_QUICK_STATES = 5


def within_dlms_reach(
    part: str,
    model: Matrices,
    shown: Sequence[Quantity],
    second: Callable[[], Sequence[Quantity]],
) -> Claim:
    """Return a claim about `model`, which is not checked if its start is diffuse."""
    if model._diffuse.any():
        return Claim(part, shown, uncheckable(_NO_DIFFUSE))
    return Claim(part, shown, second)


def check_estimate(found: StateSpaceFit | Maximum) -> CrossCheck:
    return check_against_r([estimate_claim("estimates", found)])


def estimate_claim(part: str, found: StateSpaceFit | Maximum) -> Claim:
    """The other engine confirms the likelihood, and must find no higher maximum.

    If it ends at a lower one, that is a finding.
    """
    other = Engine("native" if found.engine == "r" else "r")
    values = (
        found._observed.to_numpy()
        if isinstance(found, StateSpaceFit)
        else _problem(found).observed
    )

    def quantities(there: float, highest: float, errors: Any) -> Iterator[Quantity]:
        count = int(np.isfinite(values).sum())
        yield as_likelihood("log-likelihood at the estimates", there, count)
        yield Quantity(
            "maximum log-likelihood",
            np.array([highest]),
            np.array(count),
            None,
            1e-5,
            _MAXIMA,
        )
        if errors is not None:
            yield as_relative(
                "standard errors", errors, tolerance=LOOSEST, note=_CURVATURE
            )

    def second() -> list[Quantity]:
        there = other.run(
            filter_states, found.model._spec(len(values)), values, None
        ).loglik
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PyVarBridgeWarning)
            own, errors, who = _other_search(found, other)
        if own < there - NOTABLE_GAP:
            add_finding(
                f"{who} stops at a log-likelihood of {own:.6g}. The estimates "
                f"that are shown reach {there:.6g}, which "
                f"{'R' if other.name == 'r' else 'the native filter'} confirms."
            )
        return list(quantities(there, found.loglik + max(0, own - there), errors))

    errors = found.std_errors if isinstance(found, Maximum) else None
    shown = list(quantities(found.loglik, found.loglik, errors))
    return within_dlms_reach(part, found.model, shown, second)


def _problem(found: Maximum) -> maximum.BuiltProblem:
    if found._problem is None:
        raise DataError(
            "A pickle keeps no build function. Check the result before that."
        )
    return found._problem


def _other_search(
    found: StateSpaceFit | Maximum, other: Engine
) -> tuple[float, Any, str]:
    """Its maximum, its standard errors at the shown estimates, and its name."""
    who = "dlmMLE" if other.name == "r" else "Python's search"
    if isinstance(found, StateSpaceFit):
        start, frame = found._unfitted, found._observed
        several = other.name == "native" or len(start.names) <= _QUICK_STATES
        model = search_unknowns(start, Unknowns.of(start), frame, other, several)[0]
        spec, values = model._spec(len(frame)), frame.to_numpy()
        return other.run(filter_states, spec, values, None).loglik, None, who
    problem = _problem(found)
    given: Any = problem.build, problem.observed, problem.start, problem.bounds
    if other.name == "r":
        end = call(
            "plain_mle", **dict(zip(("build", "observed", "start", "bounds"), given))
        )
        point, who = end["point"], "dlmMLE, from the given start,"
    else:
        point = maximize_likelihood(*[*given, None]).point
    loglik = engine_loglik(problem.build, problem.observed, None, other)
    cov = maximum.curvature(loglik, found.params.to_numpy(), problem.bounds)[0]
    problem.raise_faults()
    return loglik(point), np.sqrt(np.diag(cov)), who
