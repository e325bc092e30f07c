"""Collect what a cross-check learns on the way that is no fault.

An example is a search in R that stops at a lower maximum than the one that is shown.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pyvarbridge.core.errors import RWarning

#: A gap between two log-likelihoods that is worth a finding.
NOTABLE_GAP = 1e-2
# How the warning of r/statespace/filter.R begins.
_LOST_DIGITS = "dlm keeps fewer than 8 digits"

_collected: ContextVar[list[str] | None] = ContextVar("findings", default=None)


def add_finding(sentences: str) -> None:
    """Add a finding to the cross-check that is running, if one is."""
    collected = _collected.get()
    if collected is not None:
        collected.append(sentences)


@contextmanager
def collect_findings() -> Iterator[list[str]]:
    """Yield a list that holds the block's findings when the block has ended.

    R's warning that dlm lost digits becomes a finding. Other warnings pass through.
    """
    findings: list[str] = []
    caught: list[warnings.WarningMessage] = []
    token = _collected.set(findings)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", f".*{_LOST_DIGITS}", RWarning)
            yield findings
    finally:
        _collected.reset(token)
        for warning in caught:
            _, lost_digits, rest = str(warning.message).partition(_LOST_DIGITS)
            if lost_digits:
                findings.append(f"{lost_digits}{rest}.")
            else:
                warnings.warn_explicit(
                    warning.message, warning.category, warning.filename, warning.lineno
                )
