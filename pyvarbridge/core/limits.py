"""Sizes past which a request is refused before it allocates anything."""

from pyvarbridge.core.errors import DataError

LIMITS = {
    "bytes in a file": 250_000_000,
    "columns in a file": 20_000,
    "series in a VAR": 60,
    "lags": 400,
    "cells in a regression": 200_000_000,
    "steps": 10_000,
    "bootstrap runs": 100_000,
    "impulse-response values": 100_000_000,
    "coefficients in the joint filter": 2_000,
    "coefficients in a report's joint filter": 600,
    "values in a filter's output": 1_000_000_000,
    "cells in a conditional forecast": 2_500,
    "cells in a mixed-frequency model": 60_000_000,
    "rows in a report's adaptive forecast": 5_000,
    "states in a component": 400,
    "values in a simulation": 100_000_000,
    "particles": 1_000_000,
}


def check_limit(what: str, size: int, remedy: str) -> int:
    """Return `size` if it is within the limit on `what`, a key of `LIMITS`."""
    if size > LIMITS[what]:
        raise DataError(
            f"{size:,} {what} are past the limit of {LIMITS[what]:,}. {remedy}"
        )
    return size
