"""Likelihood-ratio tests of restrictions on the relations and their loadings."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.inputs import MatrixLike
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import check_count
from pyvarbridge.core.records import Relations, Statistic, VARSpec
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.matrix_input import by_name
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.cointegration.vecm import beta_rows
from pyvarbridge.native.cointegration import restrictions as native
from pyvarbridge.native.cointegration.reduced_rank import Vectors

#: What the user gave: H, which restricts beta; A, which restricts alpha; or both.
Restrictions: TypeAlias = Mapping[Literal["H", "A"], MatrixLike]

_RESTRICTED_PART = {"H": "the relations", "A": "the loadings"}


@dataclass(frozen=True, eq=False, repr=False)
class RestrictionTest(HypothesisTest):
    """A test of a restriction on a VECM, with the estimates under that restriction.

    Attributes
    ----------
    beta
        The cointegrating vectors. Each column begins with 1, after any zeros.
    alpha
        Their loadings.
    eigenvalues
        One for each vector, largest first.
    """

    beta: pd.DataFrame
    alpha: pd.DataFrame
    eigenvalues: Array

    def _table(self) -> pd.DataFrame:
        return pd.concat({"beta": self.beta, "alpha": self.alpha})


def restriction_test(
    spec: VARSpec,
    names: Sequence[Hashable],
    relations: Relations,
    given: Restrictions,
    engine: Engine,
) -> RestrictionTest:
    """Test that beta combines the columns of H, and alpha those of A."""
    rows = {"H": beta_rows(names, relations.restricted), "A": beta_rows(names, "none")}
    binding = {}
    for key, matrix in given.items():
        span = _checked_span(key, matrix, rows[key], relations.rank)
        if span.shape[1] < span.shape[0]:  # A square matrix restricts nothing.
            binding[key] = span
    if not binding:
        raise DataError(
            f"{listed(given)} must have fewer columns than rows, or nothing is "
            "restricted."
        )
    found, vectors = engine.run(
        native.restriction_test, spec, relations, binding.get("H"), binding.get("A")
    )
    claims = [f"{_RESTRICTED_PART[key]} combine the columns of {key}" for key in given]
    null = f"{listed(claims)}, at rank {relations.rank}"
    return _label_test(null, found, vectors, rows["H"], engine)


def partial_test(
    spec: VARSpec,
    names: Sequence[Hashable],
    relations: Relations,
    H: MatrixLike,
    count: int | None,
    engine: Engine,
) -> RestrictionTest:
    """Test that `count` of the relations combine the columns of H."""
    rank = relations.rank
    rows = beta_rows(names, relations.restricted)
    span = _checked_span("H", H, rows, rank=1)
    columns = span.shape[1]
    count = columns if count is None else check_count("count", count, 1)
    most_extra = len(rows) - rank - 1
    if count >= rank or not count <= columns <= count + most_extra:
        raise DataError(
            f"Restrict fewer relations than the {rank} that there are, and give H from "
            f"count to count + {most_extra} columns. To restrict them all, use "
            "test_beta."
        )
    found, vectors = engine.run(native.partial_test, spec, relations, span, count)
    null = f"the columns of H span {count} of the {rank} relations"
    return _label_test(null, found, vectors, rows, engine)


def _label_test(
    null: str, found: Statistic, vectors: Vectors, rows: pd.Index, engine: Engine
) -> RestrictionTest:
    """Give an engine's answer the `rows` of beta, and the words of the `null`."""
    test = HypothesisTest._of("Likelihood-ratio", null, found, engine.name, None)
    columns = pd.RangeIndex(1, vectors.beta.shape[1] + 1)
    # Adding zero turns -0.0 into 0.0.
    return RestrictionTest(
        **vars(test),
        beta=pd.DataFrame(vectors.beta + 0.0, rows, columns),
        alpha=pd.DataFrame(vectors.alpha + 0.0, rows[: len(vectors.alpha)], columns),
        eigenvalues=vectors.eigenvalues,
    )


def _checked_span(name: str, given: MatrixLike, rows: pd.Index, rank: int) -> Array:
    """Return a matrix with these `rows`, and at least `rank` independent columns."""
    matrix = finite_array(name, by_name(given, list(rows), [0]))
    if matrix.ndim == 1:
        matrix = matrix[:, None]
    if matrix.ndim != 2 or len(matrix) != len(rows):
        raise DataError(
            f"{name} must have a row for each of {quoted(rows)}, but its shape is "
            f"{matrix.shape}."
        )
    if matrix.shape[1] < rank:
        raise DataError(
            f"{name} has {counted(matrix.shape[1], 'column')}, too few for {rank} "
            "relations. Give it at least one for each."
        )
    # Each row has the units of its own series, which must not decide the rank.
    row_sizes = np.abs(matrix).max(axis=1, keepdims=True)
    scaled = matrix / np.where(row_sizes > 0, row_sizes, 1)
    if matrix.shape[1] > len(rows) or first_dependence(scaled):
        raise DataError(f"The columns of {name} are collinear. Leave one out.")
    return matrix
