"""The patterns of a structural model: read them, and see that they identify it."""

from dataclasses import replace

import numpy as np

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import MatrixLike
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.options import check_choice
from pyvarbridge.core.records import Pattern
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.matrix_input import by_name
from pyvarbridge.models.structural.reduced_form import ReducedForm
from pyvarbridge.native.var.structural import plan_search
from pyvarbridge.native.var.structural_search import Search


def var_pattern(
    fit: ReducedForm,
    A: MatrixLike | None,
    B: MatrixLike | None,
    long_run: MatrixLike | None,
) -> Pattern:
    """Check the user's patterns for a VAR. A or B is the identity if it is left out."""
    if long_run is not None:
        pattern = _blanchard_quah_pattern(fit, long_run)
        if A is not None or B is not None:
            raise DataError("long_run identifies the shocks alone. Leave out A and B.")
        return pattern
    if A is None and B is None:
        raise DataError(
            "Give the pattern A, B or both, with NaN for each free element, or "
            "long_run='triangular'. For the Cholesky shocks, irf() is enough."
        )
    identity = np.eye(len(fit.names))
    pattern = Pattern(
        A=identity if A is None else _read_matrix("A", A, fit),
        B=identity if B is None else _read_matrix("B", B, fit),
        long_run=None,
    )
    _check_short_run(pattern.A, pattern.B)
    return pattern


def _blanchard_quah_pattern(fit: ReducedForm, long_run: MatrixLike) -> Pattern:
    size = len(fit.names)
    free = np.full((size, size), np.nan)
    triangular = np.tril(free)
    if isinstance(long_run, str):
        check_choice("long_run", long_run, ["triangular"])
    else:
        given = _read_matrix("long_run", long_run, fit)
        if not np.array_equal(given, triangular, equal_nan=True):
            raise DataError(
                "As in vars, a VAR's long-run pattern must be lower triangular. Order "
                "the series to suit, and give long_run='triangular'."
            )
    return Pattern(np.eye(size), free, triangular)


def _check_short_run(A: Array, B: Array) -> None:
    """Refuse a form of A and B that cannot be estimated, whatever the data."""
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


def vecm_pattern(
    model: ReducedForm, long_run: MatrixLike | None, short_run: MatrixLike | None
) -> Pattern:
    """Check the user's patterns for a VECM. One that is left out is all free."""
    return Pattern(
        A=np.eye(len(model.names)),
        B=_read_zeros("short_run", short_run, model),
        long_run=_read_zeros("long_run", long_run, model),
    )


def _read_zeros(name: str, given: MatrixLike | None, model: ReducedForm) -> Array:
    if given is None:
        size = len(model.names)
        return np.full((size, size), np.nan)
    matrix = _read_matrix(name, given, model)
    if np.nan_to_num(matrix).any():
        raise DataError(f"{name} may hold only 0, and NaN for a free element.")
    return matrix


def free_parameters(model: ReducedForm, pattern: Pattern) -> int:
    """Count the free parameters. Refuse a pattern that does not identify the shocks."""
    size = len(model.names)
    relations = model._spec.relations
    most = size * (size + 1) // 2
    if pattern.long_run is not None and relations is None:
        return most
    search = plan_search(model._spec, pattern)
    count = len(search.directions)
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
        hint = ""
        if relations:
            hint = (
                f" The long-run matrix has rank {size - relations.rank}, so a column "
                "of zeros in it counts for only that many."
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
    """Refuse a pattern under which different parameters give the same covariance.

    It is tested at one random point, since what holds there holds at nearly all.
    """
    point = np.random.default_rng(0).normal(size=len(search.directions))
    singular = np.linalg.cond(search.matrices_at(point)) > 1e10
    if singular.any():
        name = "A" if singular[0] else "B"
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


def _read_matrix(name: str, given: MatrixLike, model: ReducedForm) -> Array:
    """Return a pattern as a square array, in the order of the model's series."""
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
