"""Likelihood-ratio tests of restrictions on the relations and their loadings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.errors import DataError
from pyvarbridge.core.matrices import Array, finite_array
from pyvarbridge.core.options import check_count
from pyvarbridge.core.records import Relations, Statistic, VARSpec
from pyvarbridge.core.text import counted, listed, quoted
from pyvarbridge.models.base.engine import Engine
from pyvarbridge.models.base.hypothesis import HypothesisTest
from pyvarbridge.models.base.matrix_input import by_name
from pyvarbridge.models.base.regression_checks import first_dependence
from pyvarbridge.models.cointegration.vecm import inside
from pyvarbridge.native.cointegration import johansen as native


@dataclass(frozen=True, eq=False, repr=False)
class RestrictionTest(HypothesisTest):
    """Also the estimates under the null. Each column of `beta` begins with 1."""

    beta: pd.DataFrame
    alpha: pd.DataFrame
    eigenvalues: Array

    def _table(self) -> pd.DataFrame:
        return pd.concat({"beta": self.beta, "alpha": self.alpha})


def restriction_test(
    spec: VARSpec,
    names: list[Any],
    relations: Relations,
    given: dict[str, Any],
    engine: Engine,
) -> RestrictionTest:
    """`given` holds H, A or both."""
    rows = {"H": inside(names, relations.restricted), "A": inside(names, "none")}
    spans = {key: _span(key, x, rows[key], relations.rank) for key, x in given.items()}
    if all(span.shape[0] == span.shape[1] for span in spans.values()):
        raise DataError(
            f"{listed(spans)} must have fewer columns than rows, or nothing is "
            "restricted."
        )
    H, A = (
        spans[key] if key in spans and spans[key].shape[1] < len(rows[key]) else None
        for key in "HA"
    )
    found, vectors = engine.run(native.restriction_test, spec, relations, H, A)
    parts = {"H": "the relations", "A": "the loadings"}
    null = listed(f"{parts[key]} combine the columns of {key}" for key in spans)
    null += f", at rank {relations.rank}"
    return _labelled(null, found, vectors, rows["H"], engine)


def partial_test(
    spec: VARSpec,
    names: list[Any],
    relations: Relations,
    H: Any,
    count: int | None,
    engine: Engine,
) -> RestrictionTest:
    rows, rank = inside(names, relations.restricted), relations.rank
    span = _span("H", H, rows, 1)
    count = span.shape[1] if count is None else check_count("count", count, 1)
    if not count < rank or not count <= span.shape[1] < len(rows) - rank + count:
        raise DataError(
            f"Restrict fewer relations than the {rank} that there are, and give H from "
            f"count to count + {len(rows) - rank - 1} columns. To restrict them all, "
            "use "
            "test_beta."
        )
    found, vectors = engine.run(native.partial_test, spec, relations, span, count)
    null = f"the columns of H span {count} of the {rank} relations"
    return _labelled(null, found, vectors, rows, engine)


def _labelled(
    null: str, found: Statistic, vectors: native.Vectors, rows: pd.Index, engine: Engine
) -> RestrictionTest:
    test = HypothesisTest._of("Likelihood-ratio", null, found, engine.name, None)
    columns = pd.RangeIndex(1, vectors.beta.shape[1] + 1)
    return RestrictionTest(
        **vars(test),
        beta=pd.DataFrame(vectors.beta + 0.0, rows, columns),
        alpha=pd.DataFrame(vectors.alpha + 0.0, rows[: len(vectors.alpha)], columns),
        eigenvalues=vectors.eigenvalues,
    )


def _span(name: str, given: Any, rows: pd.Index, rank: int) -> Array:
    matrix = finite_array(name, by_name(given, list(rows), [0]))
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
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
    peaks = np.abs(matrix).max(axis=1, keepdims=True)
    even = matrix / np.where(peaks > 0, peaks, 1)
    if matrix.shape[1] > len(rows) or first_dependence(even):
        raise DataError(f"The columns of {name} are collinear. Leave one out.")
    return matrix
