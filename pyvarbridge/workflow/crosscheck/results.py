"""The quantities of each kind of result that both engines compute."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import singledispatch

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.models.base.equations import Equations
from pyvarbridge.models.base.filter_result import FilterResult
from pyvarbridge.models.base.forecast import Forecast
from pyvarbridge.models.base.hypothesis import BootstrapTest, HypothesisTest
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.cointegration.restrictions import RestrictionTest
from pyvarbridge.models.cointegration.vecm import VECM, UnrestrictedVECM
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
    with_tolerance,
)

# An eigenvalue of a restricted VAR below this may be a repeated root at zero. Rounding
# leaves only a few digits of such a root.
_LEAST_ROOT = 1e-2


@singledispatch
def of_result(result: object) -> Iterator[Quantity]:
    """Yield the quantities of a result. Each kind of result registers its own below."""
    raise DataError(
        f"crosscheck takes data, or a result that R computes too, and not a "
        f"{type(result).__name__}. A whole job's result has its own .crosscheck."
    )


def named(prefix: str, quantities: Iterable[Quantity]) -> Iterator[Quantity]:
    """Put `prefix` before the name of each quantity."""
    return (replace(one, name=f"{prefix} {one.name}") for one in quantities)


def choices(model: EstimatedVAR) -> list[int]:
    """Return each series' log and differences, and then the lags and the rank."""
    size = len(model.names)
    numbers: list[int] = []
    for transform in model._problem.transform.each(size):
        numbers += [bool(transform.log), transform.lost]
    relations = model._spec.relations
    rank = relations.rank if relations else size
    return [*numbers, model.lags, rank]


def coefficient_scale(model: EstimatedVAR) -> Array:
    """Return the standard errors or, for a VECM's levels, those without its rank."""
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
    yield from _of_roots(model)
    if isinstance(model, VARFit):
        yield as_covariances(
            "centred residual covariance", model.sigma_centered, model.sigma
        )
        yield as_statistic("the fit's AIC, HQ and SC", model.criteria.iloc[:3])
        yield as_relative("the fit's FPE", model.criteria.iloc[3:])


def _of_roots(model: EstimatedVAR) -> Iterator[Quantity]:
    roots = model.roots
    if model._spec.keep is not None:
        roots = roots[model.root_moduli > _LEAST_ROOT]
    if not len(roots):
        yield as_statistic("root moduli", [0])
        return
    yield as_statistic("root moduli", np.abs(roots))
    # Roots of one modulus come in any order, so each part is sorted by itself.
    yield as_statistic("roots", np.sort([roots.real, roots.imag]))


def of_equations(found: Equations) -> Iterator[Quantity]:
    """Yield what ``summary.lm`` prints of each equation."""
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
    """Judge an entry by the size at which its term would be the relation's largest."""
    size = levels.shape[1]
    spreads = levels.std().to_numpy()[:, None]
    largest = (beta.abs().to_numpy()[:size] * spreads).max(axis=0)
    floor = np.empty(beta.shape)
    floor[:size] = largest / spreads
    floor[size:] = largest / len(levels)  # This row is a restricted constant or trend.
    return as_coefficients(name, beta, floor)


@of_result.register
def _(found: Cointegration) -> Iterator[Quantity]:
    levels = pd.DataFrame(found._spec.values)
    yield as_statistic("Johansen's tests", [found.trace, found.eigen])
    yield as_absolute("Johansen's eigenvalues", found.eigenvalues)
    yield _as_vectors("cointegrating vectors", found.beta, levels)
    # A loading is judged by the size at which its relation would move the series.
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
        # An entry that is zero except for rounding is judged by its vector's largest.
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
    # A response is judged by the responding series' shock, per unit of the impulse.
    floor = found._deviations[:, None]
    if not found.orthogonal:
        floor = floor / found._deviations
    arrays = {f"{name} impulse responses": found.responses}
    if found.lower is not None and found.upper is not None:
        arrays[f"{name} bootstrap bands"] = np.stack([found.lower, found.upper], axis=1)
    steps = pd.RangeIndex(len(found.responses))
    quantities = [
        as_coefficients(title, values, floor, index=steps)
        for title, values in arrays.items()
    ]
    yield from _from_a_search(quantities) if found.structural else quantities


@of_result.register
def _(found: VarianceDecomposition) -> Iterator[Quantity]:
    quantities = [as_absolute("variance decomposition", found.shares)]
    yield from _from_a_search(quantities) if found.structural else quantities


@of_result.register
def _(found: StructuralVAR) -> Iterator[Quantity]:
    series_sizes = np.sqrt(np.diag(found._model.sigma))
    equation_sizes = np.abs(found.B.to_numpy()).max(axis=1)[:, None]
    floors = {
        "A": equation_sizes / series_sizes,
        "B": equation_sizes,
        "impact": series_sizes[:, None],
        "long_run": series_sizes[:, None],
    }
    quantities = []
    for key, matrix in found._matrices().items():
        name = f"structural {key.replace('_', ' ')}"
        quantities.append(as_coefficients(name, matrix, floors[key]))
        if key in found.std_errors:
            title = f"{name}, standard errors"
            errors = found.std_errors[key]
            quantities.append(as_coefficients(title, errors, floors[key] / 100))
    yield from _from_a_search(quantities)
    if found.lr_test is not None:
        yield from of_tests(found.lr_test.name, [found.lr_test])


def _from_a_search(quantities: Iterable[Quantity]) -> list[Quantity]:
    note = "Both engines search for the maximum likelihood, and stop a little apart."
    return with_tolerance(quantities, 1e-6, note)


of_result.register(UnrestrictedVECM, of_equations)
of_result.register(Forecast, of_forecast)
of_result.register(FilterResult, of_filter)
