"""The verdict on one statistical call."""

import math
from dataclasses import dataclass, field

AGREES = "agrees"
RANDOM = "random"
DIFFERS = "differs"
UNCOVERED = "not covered"
STATUSES = AGREES, RANDOM, DIFFERS, UNCOVERED


@dataclass(frozen=True)
class Verdict:
    """`difference` is the largest, relative to its scale, in the `compared` quantities.

    A call that differs is `explained` if the `reason` gives the cause.
    """

    status: str
    reason: str = ""
    explained: bool = False
    difference: float = math.nan
    tolerance: float = math.nan
    compared: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
