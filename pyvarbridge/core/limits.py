"""Sizes past which a request is refused before it allocates anything."""

from pyvarbridge.core.errors import DataError

LIMITS = {
    "coefficients in the joint filter": 2_000,
    "steps": 10_000,
    "bootstrap runs": 100_000,
    "impulse-response values": 100_000_000,
}


def check_limit(what: str, size: int, remedy: str) -> int:
    if size > LIMITS[what]:
        raise DataError(
            f"{size:,} {what} are past the limit of {LIMITS[what]:,}. {remedy}"
        )
    return size
