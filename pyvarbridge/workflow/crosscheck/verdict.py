"""Compare what R and Python gave, quantity by quantity."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyvarbridge.bridge import session
from pyvarbridge.core.errors import RError, RUnavailableError
from pyvarbridge.core.text import listed
from pyvarbridge.core.time.index import labels_of
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.base.result import Result
from pyvarbridge.workflow.crosscheck.quantities import TOLERANCE, Quantity

PASSED, FAILED, NOT_CHECKED = "passed", "failed", "not checked"
_COLUMNS = "quantity difference relative tolerance verdict first_row note part".split()


class Uncheckable(Exception):
    """A part has no second opinion. The message says why, as a sentence."""


def uncheckable(reason: str) -> Callable[..., Any]:
    """Return a second opinion that always declines."""

    def decline(*_: object) -> Any:
        raise Uncheckable(reason)

    return decline


@dataclass(frozen=True, eq=False)
class Claim:
    """The quantities that one `part` of a result shows, and the other side's.

    `second` computes those, or raises `Uncheckable`.
    """

    part: str
    shown: Sequence[Quantity]
    second: Callable[[], Sequence[Quantity]]


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck(Result):
    """How far R and Python differ on one data set.

    `verdict` is ``"passed"``, ``"failed"`` or ``"not checked"``, and `reason` says
    why for the last two. `table` has a row for each quantity: the largest `difference`
    in its own units, the largest one `relative` to its scale, the `tolerance` for
    that, the `verdict`, and for a path the `first_row` at which the engines part.
    A `note` gives the reason for a tolerance above 1e-8, and `part` names the result
    that holds the quantity.

    `unchecked` has a row for each `quantity` that is shown but was not compared, with
    its `part` and the `reason`. `skipped` lists what the data could not support.
    `findings` are differences that are no fault, such as a higher maximum.
    """

    verdict: str
    reason: str | None
    table: pd.DataFrame
    skipped: tuple[Skipped, ...]
    versions: dict[str, str]
    unchecked: pd.DataFrame
    findings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """True only if R ran and every quantity in `table` agrees."""
        return self.verdict == PASSED

    @property
    def summary(self) -> str:
        """The verdict in sentences, with what was checked and what was not."""
        count, left = len(self.table), len(self.unchecked)
        if self.verdict == NOT_CHECKED:
            return f"These {left} quantities were not checked against R. {self.reason}"
        rest = "None is left unchecked."
        if left:
            names = listed(self.unchecked["quantity"], most=4)
            verb = "are" if left > 1 else "is"
            rest = f"Another {left} {verb} not checked against R: {names}."
        if self.verdict == FAILED:
            wrong = (self.table["verdict"] == FAILED).sum()
            return (
                f"R and Python disagree on {wrong} of the {count} quantities checked. "
                f"{self.reason} {rest}"
            )
        strict = self.table["relative"][self.table["tolerance"] <= TOLERANCE]
        said = [f"R and Python agree on all {count} quantities checked."]
        if len(strict):
            which = "The" if len(strict) == count else f"For {len(strict)} the"
            said.append(
                f"{which} tolerance is {TOLERANCE:.0e}, and the largest "
                f"relative difference is {strict.max():.0e}."
            )
        if len(strict) < count:
            looser = count - len(strict)
            said.append(f"For {looser} the tolerance is looser, for a stated reason.")
        return " ".join([*said, rest, *self.findings])

    def _contents(self) -> dict[str, Any]:
        tables = {"table": self.table, "unchecked": self.unchecked}
        records = {name: table.to_dict("records") for name, table in tables.items()}
        return {"passed": self.passed, **super()._contents(), **records}

    def _headline(self) -> str:
        return self.summary

    def _table(self) -> pd.DataFrame:
        table = self.table.drop(columns="part").set_index("quantity")
        return table.fillna({"first_row": "", "note": ""})


def check_against_r(
    claims: Sequence[Claim],
    skipped: Sequence[Skipped] = (),
    explanation: Callable[[], str | None] = lambda: None,
) -> CrossCheck:
    """Compare each claim's two sides. If R is missing or fails, none is checked."""
    rows: list[dict[str, Any]] = []
    unchecked: list[tuple[str, str, str]] = []
    versions: dict[str, str] = {}
    try:
        versions = session.versions()
        for claim in claims:
            try:
                rows += _compared(claim)
            except Uncheckable as why:
                unchecked += [(one.name, claim.part, str(why)) for one in claim.shown]
        verdict, reason = _judged(rows, explanation)
        if unchecked and not rows:  # Nothing was compared, so nothing has passed.
            verdict, reason = NOT_CHECKED, unchecked[0][2]
    except (RUnavailableError, RError) as error:
        verdict, reason = _judged(rows, explanation)
        if verdict != FAILED:  # A disagreement stands, whatever R does later.
            verdict, reason, rows = NOT_CHECKED, str(error), []
        done = {row["part"] for row in rows}
        left = [(one, c.part) for c in claims if c.part not in done for one in c.shown]
        unchecked = [(one.name, part, str(error)) for one, part in left]
        rows = rows or [_row(one, part, NOT_CHECKED) for one, part in left]
    return CrossCheck(
        verdict,
        reason,
        pd.DataFrame(rows, columns=_COLUMNS),
        tuple(skipped),
        versions,
        pd.DataFrame(unchecked, columns=["quantity", "part", "reason"]),
    )


def _judged(
    rows: list[dict[str, Any]], explanation: Callable[[], str | None]
) -> tuple[str, str | None]:
    failed = [row["quantity"] for row in rows if row["verdict"] == FAILED]
    if not failed:
        return PASSED, None
    why = explanation()
    advice = "Do not rely on those numbers until the cause is known."
    return FAILED, (
        f"They differ by more than the tolerance in: {listed(failed, most=5)}. "
        + (f"Rounding may be the cause. {why}" if why else advice)
    )


def _compared(claim: Claim) -> list[dict[str, Any]]:
    """A quantity that only one side has is a disagreement."""
    shown, other = ({q.name: q for q in side} for side in (claim.shown, claim.second()))
    return [
        compare(shown[name], other[name], claim.part)
        if name in shown and name in other
        else _row(one, claim.part, FAILED, np.inf, np.inf)
        for name, one in (shown | other).items()
    ]


def compare(shown: Quantity, other: Quantity, part: str) -> dict[str, Any]:
    """One row of the table."""
    if shown.values.shape != other.values.shape:
        return _row(shown, part, FAILED, np.inf, np.inf)
    with np.errstate(all="ignore"):
        equal = shown.values == other.values
        if shown.gaps:
            equal |= np.isnan(shown.values) & np.isnan(other.values)
        difference = np.where(equal, 0.0, np.abs(shown.values - other.values))
        # The smaller scale, so that a wild value cannot excuse itself.
        scale = np.minimum(np.abs(shown.scale), np.abs(other.scale))
        relative = np.where(equal, 0.0, difference / scale)
    difference, relative = (
        np.where(np.isnan(values), np.inf, values) for values in (difference, relative)
    )
    apart = (relative > shown.tolerance).reshape(len(relative), -1).any(axis=1)
    first = None
    if apart.any() and shown.index is not None:
        first = labels_of(shown.index[apart][:1])[0]
    verdict = FAILED if apart.any() else PASSED
    return _row(shown, part, verdict, difference.max(), relative.max(), first)


def _row(
    one: Quantity,
    part: str,
    verdict: str,
    difference: float = np.nan,
    relative: float = np.nan,
    first_row: str | None = None,
) -> dict[str, Any]:
    found = difference, relative, one.tolerance, verdict, first_row
    return dict(zip(_COLUMNS, (one.name, *found, one.note, part)))
