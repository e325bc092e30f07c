"""The verdict of a cross-check on all of a job's claims."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from pyvarbridge.bridge import session
from pyvarbridge.core.errors import RError, RUnavailableError
from pyvarbridge.core.text import listed
from pyvarbridge.models.base.hypothesis import Skipped
from pyvarbridge.models.base.result import Result
from pyvarbridge.workflow.crosscheck.comparison import (
    FAILED,
    NOT_CHECKED,
    PASSED,
    Claim,
    Row,
    Uncheckable,
    Verdict,
    compare_claim,
    limited_by_rounding,
    table_row,
)
from pyvarbridge.workflow.crosscheck.findings import collect_findings
from pyvarbridge.workflow.crosscheck.quantities import TOLERANCE

# How the bridge begins the message of an error in R.
_R_FAILED = "R failed in "
# The summary quotes this many of R's failures, and this many findings.
_MOST_QUOTED = 2


class _Unchecked(NamedTuple):
    """One row of `CrossCheck.unchecked`."""

    quantity: str
    part: str
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck(Result):
    """How far R and Python differ on one data set.

    Attributes
    ----------
    verdict
        ``"passed"``, ``"failed"`` or ``"not checked"``.
    reason
        Why the check failed or did not run. It is None if the check passed.
    table
        One row for each `quantity` that was compared. `difference` is the largest one
        in the quantity's own units, and `relative` the largest one divided by its
        scale. The `verdict` holds that against the `tolerance`. For a path, `first_row`
        is where the engines begin to differ. `note` gives the reason for a tolerance
        above 1e-8, and `part` names the result that holds the quantity.
    skipped
        What the data could not support, so that neither engine computed it.
    versions
        The versions of R and its packages.
    unchecked
        One row for each `quantity` that is shown but was not compared, with its `part`
        and the `reason`. If R failed on that part, the reason is R's message.
    findings
        Differences that are no fault, such as a search in R that stops at a lower
        maximum, or a model on which dlm loses digits.
    """

    verdict: Verdict
    reason: str | None
    table: pd.DataFrame
    skipped: tuple[Skipped, ...]
    versions: dict[str, str]
    unchecked: pd.DataFrame
    findings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """True only if R ran most of the check, and all that was compared agrees."""
        return self.verdict == PASSED

    @property
    def summary(self) -> str:
        """The verdict in sentences, with what was checked and what was not."""
        if self.verdict == NOT_CHECKED:
            return self._describe_no_check()
        if self.verdict == FAILED:
            wrong = (self.table["verdict"] == FAILED).sum()
            return (
                f"R and Python disagree on {wrong} of the {len(self.table)} quantities "
                f"checked. {self.reason} {self._describe_unchecked()}"
            )
        sentences = [self._describe_agreement(), self._describe_unchecked()]
        sentences += self.findings[:_MOST_QUOTED]
        if len(self.findings) > _MOST_QUOTED:
            sentences.append(f"There are {len(self.findings)} findings in all.")
        return " ".join(sentences)

    def _describe_no_check(self) -> str:
        count = len(self.unchecked)
        text = f"These {count} quantities were not checked against R. {self.reason}"
        agreed = (self.table["verdict"] == PASSED).sum()
        if agreed:
            text += f" R and Python agree on the other {agreed}."
        return text

    def _describe_agreement(self) -> str:
        count = len(self.table)
        strict = self.table["relative"][self.table["tolerance"] <= TOLERANCE]
        looser = count - len(strict)
        sentences = [f"R and Python agree on all {count} quantities checked."]
        if len(strict):
            which = f"For {len(strict)} the" if looser else "The"
            sentences.append(
                f"{which} tolerance is {TOLERANCE:.0e}, and the largest "
                f"relative difference is {strict.max():.0e}."
            )
        if looser:
            sentences.append(
                f"For {looser} the tolerance is looser, for a stated reason."
            )
        return " ".join(sentences)

    def _describe_unchecked(self) -> str:
        count = len(self.unchecked)
        if not count:
            return "None is left unchecked."
        names = listed(self.unchecked["quantity"], most=4)
        verb = "are" if count > 1 else "is"
        reasons = self.unchecked["reason"].unique()
        failures = [reason for reason in reasons if reason.startswith(_R_FAILED)]
        first = f"Another {count} {verb} not checked against R: {names}."
        return " ".join([first, *failures[:_MOST_QUOTED]])

    def _contents(self) -> Mapping[str, object]:
        return {
            "passed": self.passed,
            **super()._contents(),
            "table": self.table.to_dict("records"),
            "unchecked": self.unchecked.to_dict("records"),
        }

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
    """Compare each claim's two sides. A failure in R costs only its own claim.

    If the check fails, `explanation` is asked what in the data may have caused that.
    """
    rows: list[Row] = []
    unchecked: list[_Unchecked] = []
    findings: list[str] = []
    r_failures: list[str] = []
    lost_to_failures = 0
    versions: dict[str, str] = {}
    for claim in claims:
        try:
            versions = session.versions()
            with collect_findings() as found:
                compared = compare_claim(claim)
        except (Uncheckable, RUnavailableError, RError) as error:
            why = str(error)
            unchecked += [_Unchecked(one.name, claim.part, why) for one in claim.shown]
            if not isinstance(error, Uncheckable):
                r_failures.append(why)
                lost_to_failures += len(claim.shown)
            continue
        limited = limited_by_rounding(claim, compared)
        rows += [row for row in compared if row["quantity"] not in limited]
        unchecked += [_Unchecked(name, claim.part, limited[name]) for name in limited]
        lead = "Finding" if claim.series is None else f"Finding for {claim.series}"
        findings += [f"{lead}: {finding}" for finding in found]

    verdict, reason = _judge_rows(rows, explanation)
    if not rows and r_failures:
        verdict = NOT_CHECKED
        reason = r_failures[0]
        for claim in claims:
            rows += [table_row(one, claim.part, NOT_CHECKED) for one in claim.shown]
    elif verdict == PASSED and lost_to_failures > len(rows):
        # As when R fails on the fit itself. The few rows left cannot vouch for the job.
        verdict = NOT_CHECKED
        reason = r_failures[0]
    elif not rows and unchecked:  # Nothing was compared, so nothing has passed.
        verdict = NOT_CHECKED
        reason = unchecked[0].reason
    return CrossCheck(
        verdict=verdict,
        reason=reason,
        table=pd.DataFrame(rows, columns=list(Row.__annotations__)),
        skipped=tuple(skipped),
        versions=versions,
        unchecked=pd.DataFrame(unchecked, columns=list(_Unchecked._fields)),
        findings=tuple(dict.fromkeys(findings)),
    )


def _judge_rows(
    rows: Sequence[Row], explanation: Callable[[], str | None]
) -> tuple[Verdict, str | None]:
    """Return the verdict and, if it is a failure, the reason."""
    failed = [row["quantity"] for row in rows if row["verdict"] == FAILED]
    if not failed:
        return PASSED, None
    cause = explanation()
    if cause:
        advice = f"Rounding may be the cause. {cause}"
    else:
        advice = "Do not rely on those numbers until the cause is known."
    names = listed(failed, most=5)
    return FAILED, f"They differ by more than the tolerance in: {names}. {advice}"
