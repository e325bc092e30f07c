"""What was read from a file, as plain data."""

from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.core.time.index import frequency_of, labels_of


def overview(table: pd.DataFrame) -> dict[str, Any]:
    labels, series = labels_of(table.index), []
    for name, column in table.items():
        seen = np.flatnonzero(column.notna())
        breaks = np.flatnonzero(np.diff(seen) > 1)
        gaps = [
            dict.fromkeys([labels[seen[n] + 1], labels[seen[n + 1] - 1]])
            for n in breaks
        ]
        series.append(
            {
                "name": str(name),
                "first": labels[seen[0]] if len(seen) else None,
                "last": labels[seen[-1]] if len(seen) else None,
                "values": len(seen),
                "min": float(column.min()) if len(seen) else None,
                "max": float(column.max()) if len(seen) else None,
                "transform": table.attrs.get("transforms", {}).get(name),
                "gaps": [" to ".join(ends) for ends in gaps],
            }
        )
    return {
        "layout": table.attrs["layout"],
        "frequency": frequency_of(table.index),
        "first": labels[0],
        "last": labels[-1],
        "rows": len(table),
        "series": series,
        "notes": list(table.attrs["notes"]),
    }
