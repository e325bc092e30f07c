"""The quantities of each kind of result that both engines compute."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError, DataWarning
from pyvarbridge.core.matrices import Array
from pyvarbridge.models.base.draws import drawn_by
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import BootstrapTest, HypothesisTest
from pyvarbridge.models.base.result import Result
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.cointegration.restrictions import RestrictionTest
from pyvarbridge.models.cointegration.vecm import VECM, UnrestrictedVECM
from pyvarbridge.models.statespace.matrices import Matrices
from pyvarbridge.models.statespace.maximum import Maximum
from pyvarbridge.models.statespace.model import StateSpaceFit
from pyvarbridge.models.structural.model import StructuralVAR
from pyvarbridge.models.structural.responses import (
    ImpulseResponses,
    VarianceDecomposition,
)
from pyvarbridge.models.unitroot.detrended import BreakTest
from pyvarbridge.models.unitroot.result import UnitRootTest
from pyvarbridge.models.var.estimated_var import EstimatedVAR
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.models.var.order import OrderSelection
from pyvarbridge.models.var.stability import Stability
from pyvarbridge.native.var.estimation import least_squares
from pyvarbridge.workflow.crosscheck.comparison import Claim
from pyvarbridge.workflow.crosscheck.quantities import (
    Quantity,
    as_absolute,
    as_coefficients,
    as_covariances,
    as_likelihood,
    as_path,
    as_relative,
    as_statistic,
    of_filter,
    of_forecast,
    of_tests,
)
from pyvarbridge.workflow.crosscheck.statespace import check_estimate, within_dlms_reach
from pyvarbridge.workflow.crosscheck.verdict import CrossCheck, check_against_r

_SEARCH: dict[str, Any] = {
    "tolerance": 1e-6,
    "note": "Both engines search for the maximum likelihood, and stop a little apart.",
}


def check_result(result: Result) -> CrossCheck:
    """Ask the other engine for the same result, and compare the two."""
    if isinstance(result, (StateSpaceFit, Maximum)):
        return check_estimate(result)
    shown = list(of_result(result))
    engine = getattr(result, "engine")

    def second() -> list[Quantity]:
        with warnings.catch_warnings(), drawn_by(Engine(engine)):
            warnings.simplefilter("ignore", DataWarning)  # The result has warned.
            try:
                return list(
                    of_result(result._repeated("native" if engine == "r" else "r"))
                )
            except DataError:
                if type(result)._repeated is Result._repeated and "_recipe" not in vars(
                    result
                ):
                    raise
                return []  # Only one side refuses these data: a disagreement.

    model = getattr(vars(result).get("_recipe"), "owner", None)
    if isinstance(model, Matrices):
        return check_against_r([within_dlms_reach("result", model, shown, second)])
    return check_against_r([Claim("result", shown, second)])


@singledispatch
def of_result(result: Any) -> Iterator[Quantity]:
    raise DataError(
        f"crosscheck takes data, or a result that R computes too, and not a "
        f"{type(result).__name__}. A whole job's result has its own .crosscheck."
    )


def named(prefix: str, quantities: Iterator[Quantity]) -> Iterator[Quantity]:
    return (replace(one, name=f"{prefix} {one.name}") for one in quantities)


def choices(model: EstimatedVAR) -> list[int]:
    """Each series' log and differences, then the lags and the rank."""
    each = model._problem.transform.each(len(model.names))
    relations = model._spec.relations
    rank = relations.rank if relations else len(each)
    return [*(x for one in each for x in (bool(one.log), one.lost)), model.lags, rank]


def coefficient_scale(model: EstimatedVAR) -> Array:
    """The standard errors or, for a levels model, those without its rank."""
    if isinstance(model, VARFit):
        return model.std_errors.to_numpy()
    return least_squares(model._spec).std_errors.T


@of_result.register
def _(model: EstimatedVAR) -> Iterator[Quantity]:
    yield as_path("transformed series", model.transformed)
    yield as_absolute("differences and lags used", [*choices(model), model.nobs])
    if isinstance(model, VARFit):
        yield from of_equations(model._equations)
    else:
        yield as_coefficients("coefficients", model.params, coefficient_scale(model))
    yield as_path("residuals", model.residuals)
    yield as_covariances("residual covariance", model.sigma, model.sigma)
    yield as_likelihood("log-likelihood", model.loglik, model.nobs * len(model.names))
    # A repeated root at zero, as restrictions make, is only known to a few digits.
    roots = (
        model.roots
        if model._spec.keep is None
        else model.roots[model.root_moduli > 1e-2]
    )
    yield as_statistic("root moduli", np.append(np.abs(roots), [0] * (not len(roots))))
    # Roots of one modulus come in any order, so each part is sorted by itself.
    if len(roots):
        yield as_statistic("roots", np.sort([roots.real, roots.imag]))
    if isinstance(model, VARFit):
        yield as_covariances(
            "centred residual covariance", model.sigma_centered, model.sigma
        )
        yield as_statistic("the fit's AIC, HQ and SC", model.criteria.iloc[:3])
        yield as_relative("the fit's FPE", model.criteria.iloc[3:])


def of_equations(found: Equations) -> Iterator[Quantity]:
    yield as_coefficients("coefficients", found.params, found.std_errors)
    yield as_relative("standard errors", found.std_errors, gaps=True)
    yield as_statistic("t values", found.tvalues, gaps=True)
    yield as_absolute("coefficient p-values", found.pvalues, gaps=True)
    yield as_relative("residual standard errors", found.goodness["residual_se"])
    yield as_statistic("R squared and F", found.goodness.drop(columns="residual_se"))


@of_result.register
def _(found: VECM) -> Iterator[Quantity]:
    yield from named("VECM", of_equations(found))
    yield _as_vectors("VECM relations", found.beta, found._levels.transformed)
    yield as_path("VECM residuals", found.residuals)


def _as_vectors(name: str, beta: pd.DataFrame, levels: pd.DataFrame) -> Quantity:
    """An entry counts by its term's spread, against its relation's largest term."""
    spreads = np.append(levels.std(), 1 / len(levels))[: len(beta), None]
    largest = (beta.abs().to_numpy() * spreads)[: levels.shape[1]].max(axis=0)
    floor = largest / spreads
    floor[levels.shape[1] :] = largest / len(levels)
    return as_coefficients(name, beta, floor)


@of_result.register
def _(found: Cointegration) -> Iterator[Quantity]:
    levels = pd.DataFrame(found._spec.values)
    yield as_statistic("Johansen's tests", [found.trace, found.eigen])
    yield as_absolute("Johansen's eigenvalues", found.eigenvalues)
    yield _as_vectors("cointegrating vectors", found.beta, levels)
    # A loading goes by the size at which its relation would move the series.
    relations = levels.to_numpy() @ found.beta.to_numpy()[: levels.shape[1]]
    floor = np.outer(levels.diff().std(), 1 / relations.std(axis=0))
    yield as_coefficients("loadings", found.alpha, floor / np.sqrt(len(levels)))


@of_result.register
def _(test: HypothesisTest) -> Iterator[Quantity]:
    yield from of_tests(test.name, [test])
    if isinstance(test, BootstrapTest):
        yield as_statistic("bootstrap statistics", test.draws)
    if isinstance(test, RestrictionTest):
        yield as_absolute("restricted eigenvalues", test.eigenvalues)
        # An entry that is zero but for rounding goes by its vector's largest.
        floor = 1e-6 * test.beta.abs().max().to_numpy()
        yield as_coefficients("restricted vectors", test.beta, floor)
        yield as_relative("restricted loadings", test.alpha)


@of_result.register
def _(test: UnitRootTest) -> Iterator[Quantity]:
    for one in (test, *test.joint.values()):
        numbers = [one.statistic, one.lags, one.nobs, *one.critical_values.values()]
        yield as_statistic(f"{one.name} statistic, lags and critical values", numbers)
        yield as_absolute(f"{one.name} p-value", [one.pvalue])
    if test.auxiliary:
        yield as_statistic("auxiliary statistics", list(test.auxiliary.values()))
    if test.regression is not None:
        yield from of_equations(test.regression)
    if isinstance(test, BreakTest):
        path = test.statistics
        yield as_statistic("statistic for each break", path, index=path.index)


@of_result.register
def _(found: OrderSelection) -> Iterator[Quantity]:
    yield as_statistic("AIC, HQ and SC", found.criteria[["AIC", "HQ", "SC"]])
    yield as_relative("FPE", found.criteria["FPE"])
    yield as_absolute("lag selected by each criterion", list(found.selected.values()))


@of_result.register
def _(found: Stability) -> Iterator[Quantity]:
    yield as_path("fluctuation processes", found.process, gaps=True)
    yield as_statistic("fluctuation tests and p-values", found.to_frame())
    yield as_path("fluctuation bounds", found.boundary, gaps=True)


@of_result.register
def _(found: ImpulseResponses) -> Iterator[Quantity]:
    name = found._kind().lower().replace("cumulative orthogonal", "cumulative")
    more, deviations = _SEARCH if found.structural else {}, found._deviations
    shock = deviations[:, None] / (1 if found.orthogonal else deviations)
    steps, values = pd.RangeIndex(len(found.responses)), found.responses
    yield as_coefficients(
        f"{name} impulse responses", values, shock, index=steps, **more
    )
    if found.lower is not None and found.upper is not None:
        bands = np.stack([found.lower, found.upper], axis=1)
        yield as_coefficients(
            f"{name} bootstrap bands", bands, shock, index=steps, **more
        )


@of_result.register
def _(found: VarianceDecomposition) -> Iterator[Quantity]:
    more = _SEARCH if found.structural else {}
    yield as_absolute("variance decomposition", found.shares, **more)


@of_result.register
def _(found: StructuralVAR) -> Iterator[Quantity]:
    sizes = np.sqrt(np.diag(found._model.sigma))
    rows = np.abs(found.B.to_numpy()).max(axis=1)[:, None]
    floors = {
        "A": rows / sizes,
        "B": rows,
        "impact": sizes[:, None],
        "long_run": sizes[:, None],
    }
    for key, floor in floors.items():
        name = f"structural {key.replace('_', ' ')}"
        if getattr(found, key) is not None:
            yield as_coefficients(name, getattr(found, key), floor, **_SEARCH)
        if key in found.std_errors:
            errors = found.std_errors[key]
            yield as_coefficients(
                f"{name}, standard errors", errors, floor / 100, **_SEARCH
            )
    if found.lr_test is not None:
        yield from of_tests(found.lr_test.name, [found.lr_test])


of_result.register(UnrestrictedVECM, of_equations)
of_result.register(Forecast, of_forecast)
of_result.register(FilterResult, of_filter)
