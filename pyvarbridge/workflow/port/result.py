"""What `port` found."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

import pandas as pd

from pyvarbridge.core.text import counted, listed
from pyvarbridge.models.base.result import Result
from pyvarbridge.workflow.port.checking.verdicts import DIFFERS, STATUSES, UNCOVERED

_VERBS = {
    "agrees": ("agrees", "agree"),
    "random": ("has random draws", "have random draws"),
    "differs": ("differs", "differ"),
    "not covered": ("is not covered", "are not covered"),
}


class Loop(TypedDict):
    """A place whose calls were only sampled."""

    file: str
    line: int
    function: str
    made: int
    checked: int


class Failure(TypedDict):
    """Where the script stopped, and why."""

    message: str
    file: str
    line: int


def describe_program(statements: pd.DataFrame, script: str, stopped: bool) -> str:
    """Say in one line whether the program is whole, and otherwise what it lacks."""

    def places(rows: pd.DataFrame) -> list[str]:
        return [
            f"line {row.line}" + ("" if row.file == script else f" of {row.file}")
            for row in rows.itertuples()
        ]

    frozen = statements[statements["status"] == "frozen"]
    missing = statements[
        (statements["status"] == "left out") | (statements["gaps"].map(len) > 0)
    ]
    lacks = []
    if stopped:
        lacks.append("It ends where the script stopped.")
    if len(frozen):
        names = [
            listed(variables, most=3) or "a statement"
            for variables in frozen["variables"]
        ]
        items = [f"{name} ({place})" for name, place in zip(names, places(frozen))]
        lacks.append(f"Frozen at R's value: {listed(items, most=8)}.")
    if len(missing):
        lines = listed(dict.fromkeys(places(missing)), most=8)
        lacks.append(f"Not translated, in whole or in part: {lines}.")
    if lacks:
        return " ".join(["The program is not whole.", *lacks])
    return "The program is whole: every result comes from the data, and none is frozen."


@dataclass(frozen=True, eq=False, repr=False)
class Port(Result):
    """What `port` found.

    Attributes
    ----------
    script
        The name of the script.
    calls
        A row for each statistical call, with its `line`, `function` and `status`. That
        is "agrees", "random", "differs" or "not covered", with a `reason` for the last
        three.
    statements
        A row for each statement, with its `line`, the `variables` that it sets, its
        `python` and its `status`. That is "translated", "random", "differs", "frozen",
        "left out", "plot" or "setup".
    loops
        The places whose calls were only sampled.
    error
        The `message`, `file` and `line` if the script failed, and else None.
    python_error
        The message if the ported program failed, and else None.
    faults
        Failures of pyvarbridge itself.
    notes
        What was passed over, and what became of the plots.
    files
        The paths that were written.
    python_sha256
        The hash of the program.
    """

    script: str
    calls: pd.DataFrame
    statements: pd.DataFrame
    loops: list[Loop]
    error: Failure | None
    python_error: str | None
    faults: list[str]
    notes: list[str]
    files: dict[str, str]
    python_sha256: str
    # The lines of each file of R, and the files that the script read.
    _texts: dict[str, list[str]]
    _inputs: list[Path]

    @property
    def counts(self) -> dict[str, int]:
        """The number of calls with each status."""
        found = Counter(self.calls["status"])
        return {status: found[status] for status in STATUSES}

    @property
    def passed(self) -> bool:
        """True if the script and its Python ran, and no call differs."""
        failed = self.error or self.python_error or self.faults
        return not (failed or self.counts[DIFFERS])

    @property
    def whole(self) -> bool:
        """True if nothing is frozen, and nothing but plots is left out."""
        is_missing = self.statements["status"].isin(["frozen", "left out"])
        has_gaps = self.statements["gaps"].map(len) > 0
        return not (
            self.error or self.python_error or is_missing.any() or has_gaps.any()
        )

    @property
    def summary(self) -> list[str]:
        """The verdict in sentences."""
        name = Path(self.files["python"]).name
        said = [describe_program(self.statements, self.script, bool(self.error))]
        if self.python_error:
            said = [f"The program is not whole: {name} failed: {self.python_error}"]
        if self.error:
            line = self.error["line"]
            place = f" at line {line} of {self.error['file']}" if line else ""
            said.insert(0, f"The script stopped{place}: {self.error['message']}")
        said.append(self._tally())
        said += [
            f"Line {loop['line']} called {loop['function']} {loop['made']:,} times. A "
            f"sample of {loop['checked']} was checked call by call."
            for loop in self.loops
        ]
        if not self.python_error:
            said.append(f"{name} ran without R.")
        return [*said, *self.faults, *self.notes]

    def _tally(self) -> str:
        if not len(self.calls):
            return (
                "No statistical call was recorded, so nothing was checked call by call."
            )
        tally = [
            f"{n} {_VERBS[status][n > 1]}" for status, n in self.counts.items() if n
        ]
        so_far = " so far" if self.error else ""
        return f"Of {counted(len(self.calls), 'call')}{so_far}, {listed(tally)}."

    def _contents(self) -> Mapping[str, object]:
        return {
            "passed": self.passed,
            "whole": self.whole,
            "counts": self.counts,
            **super()._contents(),
            "calls": self.calls.to_dict("records"),
            "statements": self.statements.to_dict("records"),
        }

    def _headline(self) -> str:
        return "\n".join(self.summary)

    def _table(self) -> pd.DataFrame | None:
        unsettled = self.calls[self.calls["status"].isin([DIFFERS, UNCOVERED])]
        if not len(unsettled):
            return None
        return unsettled[["line", "function", "status", "reason"]].set_index("line")
