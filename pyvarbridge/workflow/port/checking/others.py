"""The statistics that a script calls outside vars, urca and dlm. None goes unnamed."""

from collections.abc import Iterator, Mapping

from pyvarbridge.workflow.port.checking.outcomes import Outcome
from pyvarbridge.workflow.port.checking.verdicts import (
    AGREES,
    DIFFERS,
    RANDOM,
    UNCOVERED,
    Verdict,
)
from pyvarbridge.workflow.port.recording.syntax import (
    ASSIGNMENTS,
    Apply,
    Function,
    Node,
    calls_in,
    function_of,
    name_of,
    nodes_of,
    walk,
)
from pyvarbridge.workflow.port.translation import pictures

#: Packages that handle data, and those whose calls have verdicts of their own.
_NOT_STATISTICS = (
    pictures.PACKAGES
    | set(
        """
    base utils methods tools parallel vars urca dlm dplyr tidyr tibble readr readxl
    purrr stringr forcats lubridate magrittr zoo xts data.table janitor haven foreign
    openxlsx writexl reshape2 reshape plyr here knitr rmarkdown scales pacman
    rstudioapi rlang glue tidyselect tsibble timetk tsbox quantmod rio generics broom
    remotes devtools
    """.split()
    )
    | {""}
)
#: The functions of stats that only handle data, or read a part of a result.
_PLUMBING = set(
    """
    ts as.ts is.ts window window<- start end frequency deltat cycle time tsp lag
    diffinv ts.union ts.intersect na.omit na.exclude na.pass na.fail complete.cases
    aggregate embed filter sd var cor cov median quantile IQR mad weighted.mean
    cov2cor setNames reshape reorder relevel formula as.formula reformulate
    model.matrix approx spline ave xtabs coef coefficients resid residuals fitted
    fitted.values predict logLik AIC BIC nobs vcov Box.test adf.test kpss.test pp.test
    ndiffs grangertest qqnorm qqline ts.plot plot.ts monthplot tsdiag lag.plot
    autoplot autolayer L d trend season rnorm runif rt rchisq rgamma rbinom rpois
    pnorm qnorm dnorm pt qt pchisq qchisq pf qf plogis
    """.split()
)


def other_statistics(
    outcomes: list[Outcome],
) -> Iterator[tuple[Outcome, Apply, Verdict]]:
    """Yield each such call with the verdict of the statement that made it."""
    functions: dict[str, Node] = {}
    for outcome in outcomes:
        syntax = outcome.statement.syntax
        if function_of(syntax) in ASSIGNMENTS and isinstance(
            nodes_of(syntax)[1], Function
        ):
            functions[name_of(nodes_of(syntax)[0])] = nodes_of(syntax)[1]
            continue
        bodies = [
            functions[name] for name in sorted(outcome.reads) if name in functions
        ]
        seen = set()
        for call in (
            x
            for node in (syntax, *bodies)
            for x in statistics_in(node, outcome.statement.homes)
        ):
            if (call.function, call.text) not in seen:
                seen.add((call.function, call.text))
                yield outcome, call, _verdict(outcome, call)


def statistics_in(node: Node, homes: Mapping[str, str]) -> Iterator[Apply]:
    """Yield the calls of such statistics in some code, also through apply."""
    passed = [
        Apply(name_of(one), text=call.text)
        for call in calls_in(node)
        if "apply" in call.function or call.function.startswith("map")
        for one in call.nodes[1:]
    ]
    for call in [*(x for x in walk(node) if isinstance(x, Apply)), *passed]:
        package = call.package or homes.get(call.function, "")
        is_picture = call.function in pictures.FUNCTIONS
        if (
            package not in _NOT_STATISTICS
            and call.function not in _PLUMBING
            and not is_picture
        ):
            yield call


def _verdict(outcome: Outcome, call: Apply) -> Verdict:
    is_translated = call.function in outcome.findings.functions
    if (
        outcome.status in ("translated", "random")
        and is_translated
        and outcome.compared
    ):
        if outcome.status == "random":
            return Verdict(RANDOM, outcome.reason)
        return Verdict(
            AGREES,
            difference=outcome.difference,
            compared=sorted(outcome.writes) or ["what it prints"],
        )
    if outcome.status == "differs" and is_translated:
        return Verdict(DIFFERS, outcome.reason, explained=True)
    if outcome.status in ("frozen", "left out"):
        return Verdict(UNCOVERED, outcome.reason)
    return Verdict(
        UNCOVERED, "It stands in a plot, or in code that was not compared with R."
    )
