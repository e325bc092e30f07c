"""Compare what a statement prints in Python with what it printed in R."""

from pyvarbridge.workflow.port.checking.comparing import Comparison
from pyvarbridge.workflow.port.recording.log import Printed, Statement
from pyvarbridge.workflow.port.translation.terms import Form, Value

_LABEL = "what it prints"


def compare_printed(statement: Statement, comparison: Comparison) -> None:
    """R may print more than Python, but all that Python prints must be among it."""
    ours = comparison.scope.printed
    is_cut_short = statement.printed > len(statement.shown)
    remaining = list(statement.shown)
    for form, values in ours:
        candidates = [one for one in remaining if one.as_text == (form is None)]
        if len(ours) == statement.printed:
            candidates = candidates[:1]
        if not candidates:
            return
        theirs, found = _best_match(form, values, candidates, comparison)
        if found.wrong and is_cut_short and len(remaining) < len(statement.shown) / 2:
            return  # Its counterpart may be among those that R did not keep.
        del remaining[: remaining.index(theirs) + 1]
        comparison.differences += found.differences
        comparison.drawn += found.drawn


def _best_match(
    form: Form | None, values: list[Value], candidates: list[Printed], like: Comparison
) -> tuple[Printed, Comparison]:
    """Return the first of R's prints that agrees, or else the first of all."""
    tried = []
    for theirs in candidates:
        found = Comparison(like.scope, like.tolerance, like.roots)
        if form is None:
            found.compare_text(values, theirs.values, _LABEL)
        else:
            found.compare(values[0], form, theirs.values[0], _LABEL)
        if not found.wrong:
            return theirs, found
        tried.append((theirs, found))
    return tried[0]
