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


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck(Result):
    """How far R and Python differ on one data set.

    `verdict` is ``"passed"``, ``"failed"`` or ``"not checked"``, and `reason` says
    why for the last two. `table` has a row for each quantity: the largest `difference`
    in its own units, the largest one `relative` to its scale, the `tolerance` for
    that, the `verdict`, and for a path the `first_row` at which the engines part.
    A `note` gives the reason for a tolerance above 1e-8.
    `skipped` lists what the data could not support on either engine.
    """

    verdict: str
    reason: str | None
    table: pd.DataFrame
    skipped: tuple[Skipped, ...]
    versions: dict[str, str]

    @property
    def passed(self) -> bool:
        """True only if R ran and every quantity agrees."""
        return self.verdict == PASSED

    @property
    def summary(self) -> str:
        """The verdict as a sentence or two."""
        if self.verdict == NOT_CHECKED:
            return f"These numbers were not checked against R. {self.reason}"
        if self.verdict == FAILED:
            return f"R and Python disagree. {self.reason}"
        strict = self.table["relative"][self.table["tolerance"] <= TOLERANCE]
        said = [f"R and Python agree on all {len(self.table)} quantities checked."]
        if len(strict):
            said.append(
                f"For {len(strict)} the tolerance is {TOLERANCE:.0e}, and the largest "
                f"relative difference is {strict.max():.0e}."
            )
        if len(strict) < len(self.table):
            looser = len(self.table) - len(strict)
            said.append(f"For {looser} the tolerance is looser, for a stated reason.")
        return " ".join(said)

    def _contents(self) -> dict[str, Any]:
        rows = self.table.to_dict("records")
        return {"passed": self.passed, **super()._contents(), "table": rows}

    def _headline(self) -> str:
        return self.summary

    def _table(self) -> pd.DataFrame:
        return self.table.set_index("quantity").fillna({"first_row": "", "note": ""})


def check_against_r(
    known: list[Quantity],
    both_sides: Callable[[], tuple[list[Quantity], list[Quantity]]],
    skipped: Sequence[Skipped],
    explanation: Callable[[], str | None],
) -> CrossCheck:
    """Compare `both_sides`, R's first. Without R, the `known` ones are unchecked."""
    try:
        in_r, in_python = both_sides()
    except (RUnavailableError, RError) as error:
        table = pd.DataFrame([_row(one, NOT_CHECKED) for one in known])
        versions = session.versions() if isinstance(error, RError) else {}
        return CrossCheck(NOT_CHECKED, str(error), table, tuple(skipped), versions)
    left, right = ({one.name: one for one in side} for side in (in_r, in_python))
    table = pd.DataFrame(
        [
            _compare(one, left.get(name), right.get(name))
            for name, one in (left | right).items()
        ]
    )
    failed, reason = table["quantity"][table["verdict"] == FAILED], None
    if len(failed):
        why = explanation()
        advice = "Do not rely on those numbers until the cause is known."
        reason = (
            f"They differ by more than the tolerance in: {listed(failed, most=5)}. "
            + (f"Rounding may be the cause. {why}" if why else advice)
        )
    verdict = FAILED if reason else PASSED
    return CrossCheck(verdict, reason, table, tuple(skipped), session.versions())


def _compare(
    one: Quantity, r: Quantity | None, native: Quantity | None
) -> dict[str, Any]:
    if r is None or native is None or r.values.shape != native.values.shape:
        return _row(one, FAILED, np.inf, np.inf)
    with np.errstate(all="ignore"):
        equal = r.values == native.values
        difference = np.where(equal, 0.0, np.abs(r.values - native.values))
        # The smaller scale, so that a wild value cannot excuse itself.
        relative = np.where(equal, 0.0, difference / np.minimum(r.scale, native.scale))
    difference, relative = (
        np.where(np.isnan(values), np.inf, values) for values in (difference, relative)
    )
    apart = (relative > one.tolerance).reshape(len(relative), -1).any(axis=1)
    first = None
    if apart.any() and r.index is not None:
        first = labels_of(r.index[apart][:1])[0]
    verdict = FAILED if apart.any() else PASSED
    return _row(one, verdict, difference.max(), relative.max(), first)


def _row(
    one: Quantity,
    verdict: str,
    difference: float = np.nan,
    relative: float = np.nan,
    first_row: str | None = None,
) -> dict[str, Any]:
    return {
        "quantity": one.name,
        "difference": difference,
        "relative": relative,
        "tolerance": one.tolerance,
        "verdict": verdict,
        "first_row": first_row,
        "note": one.note,
    }
