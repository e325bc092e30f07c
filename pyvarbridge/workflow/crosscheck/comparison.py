"""Compare the two sides of one claim, quantity by quantity."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final, Literal, NoReturn, TypeAlias, TypedDict

import numpy as np

from pyvarbridge.core.time.index import labels_of
from pyvarbridge.workflow.crosscheck.quantities import LOOSEST, Quantity

Verdict: TypeAlias = Literal["passed", "failed", "not checked"]
PASSED: Final = "passed"
FAILED: Final = "failed"
NOT_CHECKED: Final = "not checked"

# Rounding explains a difference of up to this many times the movement that it causes.
# Each engine rounds many times, and the movement is measured on only a few trials.
_ROUNDING_REACH = 30


class Uncheckable(Exception):
    """A part has no second opinion. The message says why, as a sentence."""


def uncheckable(reason: str) -> Callable[..., NoReturn]:
    """Return a second opinion that always declines, with `reason`."""

    def decline(*_: object) -> NoReturn:
        raise Uncheckable(reason)

    return decline


@dataclass(frozen=True, eq=False)
class Claim:
    """The quantities that one part of a result shows, and how to compute them again.

    Attributes
    ----------
    part
        The name of the part.
    shown
        Its quantities, as the user sees them.
    second
        Computes them on the other engine, or raises `Uncheckable`.
    series
        The series that the claim is about, in a job that treats each by itself.
    nudged
        Computes them in Python several times, each time with the last binary digit of
        the data changed. It is called only if the two sides differ.
    """

    part: str
    shown: Sequence[Quantity]
    second: Callable[[], Sequence[Quantity]]
    series: str | None = None
    nudged: Callable[[], Sequence[Sequence[Quantity]]] = list


class Row(TypedDict):
    """One row of `CrossCheck.table`, whose docstring describes the columns."""

    quantity: str
    difference: float
    relative: float
    tolerance: float
    verdict: Verdict
    first_row: str | None
    note: str | None
    part: str


def compare_claim(claim: Claim) -> list[Row]:
    """Return a row for each quantity. One that only one side has is a disagreement."""
    shown = {one.name: one for one in claim.shown}
    other = {one.name: one for one in claim.second()}
    rows = []
    for name, quantity in (shown | other).items():
        if name in shown and name in other:
            rows.append(compare(shown[name], other[name], claim.part))
        else:
            rows.append(table_row(quantity, claim.part, FAILED, np.inf, np.inf))
    return rows


def compare(shown: Quantity, other: Quantity, part: str) -> Row:
    """Return the row for one quantity, under the tolerance of `shown`."""
    if shown.values.shape != other.values.shape:
        return table_row(shown, part, FAILED, np.inf, np.inf)
    with np.errstate(all="ignore"):
        equal = shown.values == other.values
        if shown.gaps:
            equal |= np.isnan(shown.values) & np.isnan(other.values)
        difference = np.where(equal, 0.0, np.abs(shown.values - other.values))
        # The smaller scale is used, so that a wild value cannot excuse itself.
        scale = np.minimum(np.abs(shown.scale), np.abs(other.scale))
        relative = np.where(equal, 0.0, difference / scale)
    difference = np.where(np.isnan(difference), np.inf, difference)
    relative = np.where(np.isnan(relative), np.inf, relative)
    apart = (relative > shown.tolerance).reshape(len(relative), -1).any(axis=1)
    verdict: Verdict = FAILED if apart.any() else PASSED
    row = table_row(shown, part, verdict, difference.max(), relative.max())
    if apart.any() and shown.index is not None:
        row["first_row"] = labels_of(shown.index[apart][:1])[0]
    return row


def table_row(
    quantity: Quantity,
    part: str,
    verdict: Verdict,
    difference: float = np.nan,
    relative: float = np.nan,
) -> Row:
    """Return a quantity's row with the given verdict."""
    return Row(
        quantity=quantity.name,
        difference=difference,
        relative=relative,
        tolerance=quantity.tolerance,
        verdict=verdict,
        first_row=None,
        note=quantity.note,
        part=part,
    )


def limited_by_rounding(claim: Claim, rows: Sequence[Row]) -> dict[str, str]:
    """Find the failed rows that these data do not determine to their tolerance.

    If the last binary digit of the data moves a quantity about as far as the engines
    differ, neither engine is at fault. The result maps its name to that explanation.
    A quantity with fewer than three digits left fails, whatever the cause.
    """
    suspects = [
        row for row in rows if row["verdict"] == FAILED and row["relative"] < LOOSEST
    ]
    if not suspects:
        return {}
    trials = [{one.name: one for one in trial} for trial in claim.nudged()]
    reasons = {}
    for row in suspects:
        name = row["quantity"]
        versions = [trial[name] for trial in trials if name in trial]
        moves = [compare(versions[0], one, "")["relative"] for one in versions[1:]]
        movement = max(moves, default=0.0)
        if row["relative"] < _ROUNDING_REACH * movement and movement < LOOSEST:
            digits = math.floor(-math.log10(max(row["relative"], movement)))
            reasons[name] = (
                f"R and Python agree to {digits} digits, and rounding allows no more "
                "on these data: changing their last binary digit moves the result "
                "about as far."
            )
    return reasons
