"""What was read from a file, as plain data."""

import numpy as np
import pandas as pd

from pyvarbridge.core.time.index import frequency_of, labels_of
from pyvarbridge.io.documents import Document


def overview(table: pd.DataFrame) -> Document:
    """Describe a table from `read_table`: its layout, span, series and notes."""
    labels = labels_of(table.index)
    transforms = table.attrs.get("transforms", {})
    return {
        "layout": table.attrs["layout"],
        "frequency": frequency_of(table.index),
        "first": labels[0],
        "last": labels[-1],
        "rows": len(table),
        "series": [
            _describe_series(column, labels, transforms.get(name))
            for name, column in table.items()
        ],
        "notes": list(table.attrs["notes"]),
    }


def _describe_series(
    column: pd.Series, labels: list[str], transform: str | None
) -> Document:
    observed = np.flatnonzero(column.notna())
    has_values = len(observed) > 0
    return {
        "name": str(column.name),
        "first": labels[observed[0]] if has_values else None,
        "last": labels[observed[-1]] if has_values else None,
        "values": len(observed),
        "min": float(column.min()) if has_values else None,
        "max": float(column.max()) if has_values else None,
        "transform": transform,
        "gaps": _describe_gaps(observed, labels),
    }


def _describe_gaps(observed: np.ndarray, labels: list[str]) -> list[str]:
    """Name each stretch between the `observed` rows, such as "1972 to 1980"."""
    gaps = []
    for position in np.flatnonzero(np.diff(observed) > 1):
        first = labels[observed[position] + 1]
        last = labels[observed[position + 1] - 1]
        gaps.append(first if first == last else f"{first} to {last}")
    return gaps
