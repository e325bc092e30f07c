"""The cross-check of a state-space model's results and estimates."""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pyvarbridge.bridge.session import call
from pyvarbridge.core.errors import DataError, PyVarBridgeWarning
from pyvarbridge.core.matrices import Array
from pyvarbridge.filters.statespace import filter_states
from pyvarbridge.models.base.engine import Engine, other_engine
from pyvarbridge.models.statespace.curvature import curvature
from pyvarbridge.models.statespace.estimation import search_unknowns
from pyvarbridge.models.statespace.likelihood import engine_loglik
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.maximum import BuiltProblem, Maximum
from pyvarbridge.models.statespace.model import StateSpace, StateSpaceFit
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

#: The result of `StateSpace.fit` or of `StateSpace.maximize`.
Estimate: TypeAlias = StateSpaceFit | Maximum[StateSpace]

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


class _OtherSearch(NamedTuple):
    """The other engine's own search. Its `std_errors` are at the shown estimates."""

    name: str
    maximum: float
    std_errors: Array | None


def model_claim(
    part: str,
    model: Matrices,
    shown: Sequence[Quantity],
    second: Callable[[], Sequence[Quantity]],
) -> Claim:
    """Return a claim about `model`, which is not checked if its start is diffuse."""
    if model._diffuse.any():
        return Claim(part, shown, uncheckable(_NO_DIFFUSE))
    return Claim(part, shown, second)


def estimate_claim(part: str, found: Estimate) -> Claim:
    """Claim that the other engine confirms the likelihood, and finds none higher.

    If its search ends at a lower maximum, that is a finding.
    """
    other = Engine(other_engine(found.engine))
    if isinstance(found, StateSpaceFit):
        observed = found._observed.to_numpy()
        std_errors = None
    else:
        observed = _problem_of(found).observed
        std_errors = found.std_errors.to_numpy()

    def second() -> list[Quantity]:
        at_estimates = _loglik(found.model, observed, other)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PyVarBridgeWarning)
            if isinstance(found, StateSpaceFit):
                search = _fit_again(found, other)
            else:
                search = _maximize_again(found, other)
        if search.maximum < at_estimates - NOTABLE_GAP:
            witness = "R" if other.name == "r" else "the native filter"
            add_finding(
                f"{search.name} stops at a log-likelihood of {search.maximum:.6g}. The "
                f"estimates that are shown reach {at_estimates:.6g}, which {witness} "
                "confirms."
            )
        highest = found.loglik + max(0, search.maximum - at_estimates)
        return _of_estimate(at_estimates, highest, search.std_errors, observed)

    shown = _of_estimate(found.loglik, found.loglik, std_errors, observed)
    return model_claim(part, found.model, shown, second)


def _of_estimate(
    at_estimates: float, highest: float, std_errors: Array | None, observed: Array
) -> list[Quantity]:
    count = int(np.isfinite(observed).sum())
    quantities = [
        as_likelihood("log-likelihood at the estimates", at_estimates, count),
        Quantity(
            "maximum log-likelihood",
            values=np.array([highest]),
            scale=np.array(count),
            tolerance=1e-5,
            note=_MAXIMA,
        ),
    ]
    if std_errors is not None:
        quantities.append(
            as_relative(
                "standard errors", std_errors, tolerance=LOOSEST, note=_CURVATURE
            )
        )
    return quantities


def _loglik(model: Matrices, observed: Array, engine: Engine) -> float:
    return engine.run(filter_states, model._spec(len(observed)), observed, None).loglik


def _problem_of(found: Maximum[StateSpace]) -> BuiltProblem[StateSpace]:
    if found._problem is None:
        raise DataError(
            "A pickle keeps no build function. Check the result before that."
        )
    return found._problem


def _fit_again(found: StateSpaceFit, engine: Engine) -> _OtherSearch:
    unfitted = found._unfitted
    several = engine.name == "native" or len(unfitted.names) <= _QUICK_STATES
    model, _ = search_unknowns(
        unfitted, Unknowns.of(unfitted), found._observed, engine, several
    )
    name = "dlmMLE" if engine.name == "r" else "Python's search"
    return _OtherSearch(name, _loglik(model, found._observed.to_numpy(), engine), None)


def _maximize_again(found: Maximum[StateSpace], engine: Engine) -> _OtherSearch:
    """Search once on `engine`, from the start that the user gave."""
    problem = _problem_of(found)
    if engine.name == "r":
        name = "dlmMLE, from the given start,"
        point = call(
            "plain_mle",
            build=problem.build,
            observed=problem.observed,
            start=problem.start,
            bounds=problem.bounds,
        )["point"]
    else:
        name = "Python's search"
        point = maximize_likelihood(
            problem.build, problem.observed, problem.start, problem.bounds, None
        ).point
    loglik = engine_loglik(problem.build, problem.observed, None, engine)
    covariance, _ = curvature(loglik, found.params.to_numpy(), problem.bounds)
    problem.raise_faults()
    return _OtherSearch(name, loglik(point), np.sqrt(np.diag(covariance)))
