"""What became of each statement, and which frozen values the program really needs."""

import ast
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

from pyvarbridge.workflow.port.recording.log import Statement
from pyvarbridge.workflow.port.translation.scope import Findings
from pyvarbridge.workflow.port.translation.terms import Value

#: A statement is "left out" if it prints a result that the program does not. A "plot"
#: is left out too, and so is what only prepares one. "setup" needs no Python.
Status = Literal[
    "translated", "random", "differs", "frozen", "left out", "plot", "setup"
]


@dataclass(frozen=True)
class Frozen:
    """R's `values` by their names in Python, and what they depend on.

    `inputs` has each input's label, with its code and the fingerprint of its value.
    """

    values: dict[str, Value]
    inputs: dict[str, tuple[str, str]]


@dataclass(eq=False)
class Outcome:
    """One statement with its Python `block`, and the variables it `reads` and `writes`.

    It `computes` if it calls a statistical function. `draws_used` are the statements
    whose random numbers it reads.

    A frozen one `stops` the program at once if a later result needs its value. One that
    only shows such values is skipped `unless_missing` any of them.
    """

    statement: Statement
    file: str
    status: Status
    reason: str = ""
    block: list[ast.stmt] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    compared: int = 0
    difference: float = 0.0
    has_plot: bool = False
    computes: bool = False
    draws_used: set[Statement] = field(default_factory=set)
    frozen: Frozen | None = None
    stops: bool = True
    unless_missing: set[str] = field(default_factory=set)


class Purpose(IntEnum):
    """What a value is needed for, from the least to the most important."""

    PLOT = 0
    SHOWN = 1
    RESULT = 2


def settle_needs(outcomes: list[Outcome]) -> None:
    """Let a frozen value stop the program only if a later result needs it."""
    for_plots = _find_uses(outcomes)
    dropped: set[str] = set()
    waiting: set[str] = set()
    for outcome in outcomes:
        if outcome in for_plots or outcome.reads & dropped:
            _drop(outcome)
            dropped |= outcome.writes
            continue
        if outcome.block:
            outcome.unless_missing = outcome.reads & waiting
        dropped -= outcome.writes
        waiting -= outcome.writes
        if outcome.frozen and not outcome.stops:
            waiting |= outcome.writes


def _drop(outcome: Outcome) -> None:
    """A statistic that is only plotted is still a result that the program lacks."""
    is_statistic = outcome.frozen is not None and outcome.computes
    outcome.block = []
    outcome.frozen = None
    outcome.findings = Findings()
    if is_statistic or outcome.status == "left out":
        outcome.status = "left out"
        return
    outcome.status = "plot"
    outcome.findings.plots_left_out = int(outcome.has_plot)
    outcome.reason = "It only prepares a plot." if outcome.writes else ""


def _find_uses(outcomes: list[Outcome]) -> set[Outcome]:
    """Go backwards, noting what each value is for. Return those frozen for plots."""
    uses: dict[str, Purpose] = {}
    for_plots = set()
    for outcome in reversed(outcomes):
        later = max((uses.pop(x) for x in outcome.writes & set(uses)), default=None)
        if outcome.frozen:
            outcome.stops = later == Purpose.RESULT
        purpose = _purpose_of(outcome, later)
        if outcome.frozen and purpose == Purpose.PLOT:
            for_plots.add(outcome)
        for name in outcome.reads:
            uses[name] = max(uses.get(name, Purpose.PLOT), purpose)
    return for_plots


def _purpose_of(outcome: Outcome, later: Purpose | None) -> Purpose:
    """Return what a statement's inputs are for, given what its variables are for."""
    if outcome.status == "plot":
        return Purpose.PLOT
    if outcome.frozen:
        if later is None:
            return Purpose.PLOT if outcome.has_plot else Purpose.SHOWN
        return later
    if outcome.writes:
        is_for_plots = later == Purpose.PLOT and not outcome.computes
        return Purpose.PLOT if is_for_plots else Purpose.RESULT
    is_plot = outcome.findings.plots_drawn and not outcome.computes
    return Purpose.PLOT if is_plot else Purpose.SHOWN
