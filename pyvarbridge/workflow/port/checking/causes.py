"""Why a call differs from R. A cause is given only on evidence about that very call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyvarbridge.core.matrices import Array
from pyvarbridge.workflow.port.checking.comparing import NOTABLE, Comparison
from pyvarbridge.workflow.port.checking.plain_filter import plain_paths
from pyvarbridge.workflow.port.recording.log import CallRecord
from pyvarbridge.workflow.port.translation import from_r
from pyvarbridge.workflow.port.translation.terms import Term, Value


@dataclass(frozen=True)
class Dispute:
    """A call that differs. `sources` are the calls that it builds on, nearest first."""

    record: CallRecord
    result: Term
    comparison: Comparison
    sources: list[tuple[CallRecord, Term]]

    def is_only_in(self, *parts: str) -> bool:
        return all(
            one.label.partition("$")[0] in parts for one in self.comparison.wrong
        )

    def option(self, function: str, name: str, usual: str) -> str:
        """Return a word that was given to one of the calls that this one builds on."""
        for record, _ in self.sources:
            if record.name == function:
                return "".join(filter(None, record.given(name).texts[:1])) or usual
        return ""


def cause_of(dispute: Dispute) -> str:
    """Return the cause in sentences, or "" if none is known."""
    if dispute.comparison.has_misfit:
        return ""
    special = _CAUSES.get(dispute.record.name)
    return (
        _repeated(dispute) or _table(dispute) or (special(dispute) if special else "")
    )


def _repeated(dispute: Dispute) -> str:
    record = dispute.record
    if not dispute.comparison.wrong_parts & set(record.repeated.names):
        return ""
    again = Comparison(dispute.comparison.scope, dispute.comparison.tolerance)
    again.compare(dispute.result.value, dispute.result.form, record.repeated, "")
    if again.wrong:
        return ""
    how = record.repeated_how
    return f"R is the one that is off: the same call gives our numbers {how}."


def _table(dispute: Dispute) -> str:
    """Tell whether R's critical values are the slips that our tables correct."""
    record = dispute.record
    test = dispute.result.value
    if not dispute.is_only_in("cval") or record.name not in ("ur.df", "ur.sp", "ca.jo"):
        return ""
    if record.name == "ca.jo":
        slips = test._urca_critical_values(
            dispute.result.form.traits["test"]
        ).to_numpy()
    else:
        slips = [
            list(one._urca_critical_values.values())
            for one in (test, *test.joint.values())
        ]
    if not np.isin(record.result["cval"].numbers, slips).all():
        return ""
    slip = {
        "ur.df": "ur.df repeats phi3's 5% and 10% points for 100 rows at 250",
        "ur.sp": "In ur.sp, some points of tau stand one sample size late",
        "ca.jo": "ca.jo's trace points for six series without a relation are too low",
    }
    return f"{slip[record.name]}. Ours are corrected, and the statistics agree."


def _shares(dispute: Dispute) -> str:
    theirs = np.stack([part.numbers for part in dispute.record.result], axis=1)
    totals = theirs.sum(axis=2, keepdims=True)
    if not np.allclose(
        theirs / totals, dispute.result.value.shares, 0, dispute.comparison.tolerance
    ):
        return ""
    return (
        f"R's shares of a restricted VAR add up to as much as {totals.max():.3f}. "
        "Scaled to 1, they are ours."
    )


def _trend_too_far(dispute: Dispute) -> str:
    is_longrun = dispute.option("ca.jo", "spec", "longrun").startswith("l")
    if not is_longrun or not dispute.option("ca.jo", "ecdet", "none").startswith("t"):
        return ""
    # R's first forecast is then off by K - 1 times the trend's coefficient.
    model = dispute.sources[0][1].value
    theirs = np.array([part.numbers[0, 0] for part in dispute.record.result["fcst"]])
    expected = (
        dispute.result.value.mean.iloc[0] + (model.lags - 1) * model.params["trend"]
    )
    if not np.allclose(theirs, expected, 1e-6, 0):
        return ""
    return (
        'With spec = "longrun", predict takes the restricted trend K - 1 rows too far. '
        'With spec = "transitory" it gives our forecast.'
    )


def _degrees_of_freedom(dispute: Dispute) -> str:
    if (
        not dispute.is_only_in("pval")
        or dispute.option("ca.jo", "ecdet", "none") == "none"
    ):
        return ""
    return (
        "ablrtest leaves the restricted term's row of H out of its degrees of freedom. "
        "Ours are the sum of those of blrtest and alrtest."
    )


def _stops_short(dispute: Dispute) -> str:
    test = dispute.result.value
    theirs = dispute.record.result["teststat"].numbers.item()
    degrees = dispute.record.result["pval"].numbers[1]
    span = dispute.record.given("H").numbers
    restricted = test.beta.to_numpy()[
        :, : int(dispute.record.given("r1").numbers.item())
    ]
    is_in_span = np.allclose(span @ np.linalg.pinv(span) @ restricted, restricted)
    if theirs <= test.statistic or degrees != test.df or not is_in_span:
        return ""
    return (
        "bh6lrtest stops short of the maximum likelihood. Our relations meet the same "
        f"restriction with a statistic of {test.statistic:.6g}, where R has "
        f"{theirs:.6g}."
    )


def _search(dispute: Dispute) -> str:
    ours = dispute.result.value["value"]
    theirs = dispute.record.result["value"].numbers.item()
    if not dispute.is_only_in("maximum") or ours > theirs - NOTABLE:
        return ""
    best = dispute.result.value["fit"].loglik
    return (
        f"dlmMLE stopped early, at a log-likelihood of {best - theirs + ours:.6g}. Our "
        f"estimates reach {best:.6g}."
    )


def _filter(dispute: Dispute) -> str:
    record = dispute.record
    if not record.given("mod"):
        record = dispute.sources[0][0]
    plain = plain_paths(
        from_r.python_model(record.given("mod")), record.given("y").numbers
    )
    ours = dispute.result.value
    if dispute.record.name == "dlmLL":
        pair = ours, np.array(plain.objective)
    elif dispute.record.name == "dlmSmooth":
        pair = ours.result.smoothed, plain.smoothed
    else:
        pair = ours.result.filtered, plain.filtered
    if not np.allclose(*pair, 1e-6, 1e-6 * np.abs(pair[1]).max()):
        return ""
    return (
        "R is the one that is off: the plain Kalman recursion, in extended precision "
        "and on R's own matrices, gives our numbers. dlm loses digits where a variance "
        "is near zero or a prior is very wide."
    )


def _structure(dispute: Dispute) -> str:
    found = dispute.result.value
    r = dispute.record.result
    residuals = found.shocks.to_numpy() @ found.impact.to_numpy().T
    source = dispute.sources[0][1].value
    sigma = source.sigma if r["A"] else residuals.T @ residuals / len(residuals)

    def loglik(impact: Array) -> float:
        misfit = np.trace(np.linalg.solve(impact @ impact.T, sigma))
        return float(-len(residuals) * (np.linalg.slogdet(impact)[1] + misfit / 2))

    if r["A"] and dispute.is_only_in("Ase", "Bse", "LR"):
        causes = []
        if not dispute.is_only_in("LR"):
            causes.append(_observed_errors(dispute, loglik))
        if not dispute.is_only_in("Ase", "Bse"):
            causes.append(
                next((x for x in found.notes if "vars leaves that out" in x), "")
            )
        return " ".join(causes) if all(causes) else ""
    if not _meets_patterns(dispute):
        return ""
    impact = (
        np.linalg.solve(r["A"].numbers, r["B"].numbers) if r["A"] else r["SR"].numbers
    )
    gain = loglik(found.impact.to_numpy()) - loglik(impact)
    if gain > 1e-6:
        return (
            f"R's estimates are not the maximum: their log-likelihood is {gain:.2g} "
            "below that of ours, which meet the same restrictions."
        )
    if gain > -1e-6 and not np.allclose(
        impact, found.impact, 1e-2, 1e-2 * np.abs(impact).max()
    ):
        return (
            "R found another solution with the same likelihood, such as one with the "
            "opposite sign of a shock."
        )
    return ""


def _meets_patterns(dispute: Dispute) -> bool:
    found = dispute.result.value
    names = {"Amat": "A", "Bmat": "B", "LR": "long_run", "SR": "impact"}
    for argument, name in names.items():
        pattern = dispute.record.given(argument).numbers
        if pattern.size:
            ours = getattr(found, name).to_numpy()
            fixed = ~np.isnan(pattern)
            if not np.allclose(
                ours[fixed], pattern[fixed], 0, 1e-8 * np.abs(ours).max()
            ):
                return False
    return True


def _observed_errors(dispute: Dispute, loglik: Callable[[Array], float]) -> str:
    """Tell whether R's standard errors are those of the likelihood's curvature."""
    found: Value = dispute.result.value
    both = np.array([found.A, found.B])
    errors = np.array([found.std_errors[key] for key in "AB"])
    free = errors > 0
    steps = np.diag(errors[free] / 100)

    def at(change: Array) -> float:
        moved = both.copy()
        moved[free] += change
        return loglik(np.linalg.solve(*moved))

    bends = [
        [at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps
    ]
    observed = 2 * np.diag(steps) * np.sqrt(np.abs(np.diag(np.linalg.inv(bends))))
    theirs = np.array([dispute.record.result[f"{key}se"].numbers for key in "AB"])
    if not np.allclose(theirs[free], observed, 0.02, 0):
        return ""
    return (
        'With estmethod = "direct", R takes standard errors from the likelihood\'s '
        "curvature. Ours come from its expected value, as R's do under scoring."
    )


_CAUSES: dict[str, Callable[[Dispute], str]] = {
    "fevd": _shares,
    "predict": _trend_too_far,
    "ablrtest": _degrees_of_freedom,
    "bh6lrtest": _stops_short,
    "dlmMLE": _search,
    **dict.fromkeys(("dlmFilter", "dlmSmooth", "dlmLL"), _filter),
    **dict.fromkeys(("SVAR", "SVEC"), _structure),
}
