"""The patterns of a structural model: read them, and see that they identify it."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_choice
from pyvarbridge.core.records import Pattern
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.matrix_input import by_name
from pyvarbridge.models.structural.reduced_form import ReducedForm
from pyvarbridge.native.var.structural import plan_search
from pyvarbridge.native.var.structural_search import Search


def var_pattern(fit: ReducedForm, A: Any, B: Any, long_run: Any) -> Pattern:
    size = len(fit.names)
    if long_run is not None:
        triangular = np.tril(np.full((size, size), np.nan))
        named = isinstance(long_run, str)
        if named:
            check_choice("long_run", long_run, ["triangular"])
        elif not np.array_equal(_matrix("long_run", long_run, fit), triangular, True):
            raise DataError(
                "As in vars, a VAR's long-run pattern must be lower triangular. Order "
                "the series to suit, and give long_run='triangular'."
            )
        if A is not None or B is not None:
            raise DataError("long_run identifies the shocks alone. Leave out A and B.")
        return Pattern(np.eye(size), np.full((size, size), np.nan), triangular)
    if A is None and B is None:
        raise DataError(
            "Give the pattern A, B or both, with NaN for each free element, or "
            "long_run='triangular'. For the Cholesky shocks, irf() is enough."
        )
    A, B = (
        np.eye(size) if x is None else _matrix(name, x, fit)
        for name, x in (("A", A), ("B", B))
    )
    if (np.diag(A) == 0).any():
        raise DataError(
            "A has a zero on its diagonal. Order its rows so that each series stands "
            "in its own equation."
        )
    if np.isnan(B).any() and np.isnan(np.diag(A)).any():
        raise DataError(
            "With free elements in B, the diagonal of A must be fixed: an equation "
            "could otherwise be multiplied by any number. Set it to 1, as vars does."
        )
    if not np.isnan(B).any() and (B != np.diag(np.diag(B))).any():
        raise DataError(
            "A fixed B must be diagonal, as vars cannot estimate any other. Free its "
            "diagonal with NaN, and fix that of A at 1."
        )
    return Pattern(A, B, None)


def vecm_pattern(model: ReducedForm, long_run: Any, short_run: Any) -> Pattern:
    size, patterns = len(model.names), []
    for name, given in (("short_run", short_run), ("long_run", long_run)):
        free = np.full((size, size), np.nan)
        patterns.append(free if given is None else _matrix(name, given, model))
        if np.nan_to_num(patterns[-1]).any():
            raise DataError(f"{name} may hold only 0, and NaN for a free element.")
    return Pattern(np.eye(size), *patterns)


def free_parameters(model: ReducedForm, pattern: Pattern) -> int:
    """Count them, and refuse a pattern that fails the order or the rank condition."""
    size, relations = len(model.names), model._spec.relations
    if pattern.long_run is not None and relations is None:
        return size * (size + 1) // 2
    search = plan_search(model._spec, pattern)
    count, most = len(search.directions), size * (size + 1) // 2
    if relations and pattern.long_run is not None:
        transitory = int((pattern.long_run == 0).all(axis=0).sum())
        if transitory > relations.rank:
            raise DataError(
                f"long_run has {transitory} columns of zeros, but with rank "
                f"{relations.rank} only that many shocks can fade. Free a column."
            )
    if count == 0:
        raise DataError("The pattern has no free element. Mark each with NaN.")
    if count > most:
        hint = (
            f" The long-run matrix has rank {size - relations.rank}, so a column of "
            "zeros in it counts for only that many."
            if relations
            else ""
        )
        raise DataError(
            f"The model is not identified: the pattern leaves {count} free parameters, "
            f"and the covariance of {size} series determines only {most}. Fix at least "
            f"{count - most} more.{hint}"
        )
    if search.fixes_sizes:
        # The rank does not depend on the units. But where the series differ widely in
        # size, so do the fixed values in standard units, and rounding hides it.
        search = _with_moderate_values(search)
    _check_rank(model, search)
    return count


def _with_moderate_values(search: Search) -> Search:
    """Return the search in the units that bring its fixed values nearest to 1.

    Each equation and each series gets a new unit, by least squares on the logarithms.
    B is then scaled by columns, which changes only the size of the shocks.
    """
    A, B = search.fixed
    size = len(A)
    rows, columns = np.nonzero(np.hstack([A, B]))
    values = np.hstack([A, B])[rows, columns]
    design = np.hstack([np.eye(size)[rows], np.eye(2 * size)[columns]])
    logs = np.linalg.lstsq(design, np.log(np.abs(values)), rcond=None)[0]
    of_equations, of_series, of_shocks = np.exp(logs).reshape(3, size)
    A = A / np.outer(of_equations, of_series)
    B = B / np.outer(of_equations, of_shocks)
    return replace(search, fixed=np.array([A, B]))


def _check_rank(model: ReducedForm, search: Search) -> None:
    """What holds at one point drawn at random holds at nearly all."""
    point = np.random.default_rng(0).normal(size=len(search.directions))
    for name, matrix in zip("AB", search.matrices_at(point)):
        if np.linalg.cond(matrix) > 1e10:
            raise DataError(
                f"The model is not identified: {name} is singular whatever its free "
                "elements are, as with a row or a column of zeros. Free more of it."
            )
    jacobian = search.jacobian(point)
    _, values, vectors = np.linalg.svd(jacobian / np.linalg.norm(jacobian, axis=0))
    if values[-1] > 1e-9 * values[0]:
        return
    moves = np.abs(np.tensordot(vectors[-1], search.directions, 1))
    labels = ("A", "short_run" if model._spec.relations else "B")
    cells = [
        f"{labels[matrix]}[{model.names[row]}, {model.names[column]}]"
        for matrix, row, column in np.argwhere(moves > 1e-7 * moves.max())
    ]
    raise DataError(
        "The model is not identified: it has enough restrictions, but not in the right "
        f"places. {listed(cells, most=8)} can change together and leave the fit as it "
        "is. Fix one of them, and free another element if you like."
    )


def _matrix(name: str, given: Any, model: ReducedForm) -> Array:
    size = len(model.names)
    try:
        matrix = np.array(by_name(given, model.names), dtype=np.float64)
    except DataError:
        raise
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (size, size) or np.isinf(matrix).any():
        raise DataError(
            f"{name} must be a {size} by {size} matrix of finite numbers, with NaN for "
            "each free element."
        )
    return matrix
