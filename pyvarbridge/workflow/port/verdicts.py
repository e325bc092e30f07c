"""Run each call's rule, and say how its numbers stand to R's."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyvarbridge.core.errors import DataError, PyVarBridgeWarning
from pyvarbridge.core.text import listed
from pyvarbridge.workflow.crosscheck.comparison import FAILED, compare
from pyvarbridge.workflow.port.call import Call
from pyvarbridge.workflow.port.program import Program, Uncovered
from pyvarbridge.workflow.port.rules import (
    cointegration,
    responses,
    statespace,
    unitroot,
    var,
)
from pyvarbridge.workflow.port.values import Record, RValue

# Importing them registers their rules.
_SUBJECTS = cointegration, responses, statespace, unitroot, var
STATUSES = AGREES, RANDOM, DIFFERS, UNCOVERED = (
    "agrees",
    "random",
    "differs",
    "not covered",
)


@dataclass(frozen=True)
class Verdict:
    """`difference` is the largest, relative to its scale, in the `compared` quantities.

    A call that differs is `explained` if the `reason` gives the cause.
    """

    status: str
    reason: str = ""
    explained: bool = False
    difference: float = np.nan
    tolerance: float = np.nan
    compared: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class Judge:
    """Calls are translated when they are first needed, and once."""

    def __init__(self, records: Sequence[Record], program: Program) -> None:
        self.records, self.program = {one.id: one for one in records}, program
        self.calls: dict[int, Call] = {}
        self.verdicts: dict[int, Verdict] = {}
        self.faults: list[str] = []

    def call(self, id: int) -> Call:
        if id not in self.calls:
            record, first = self.records[id], len(self.program.steps)
            call = self.calls[id] = Call(record, self.program, self.call)
            with warnings.catch_warnings(record=True) as warned:
                warnings.simplefilter("ignore")
                warnings.simplefilter("always", PyVarBridgeWarning)
                verdict = self._verdict(call)
            notes = dict.fromkeys([*call.notes, *(str(one.message) for one in warned)])
            self.verdicts[id] = replace(verdict, notes=list(notes))
            for step in self.program.steps[first:]:  # Its inputs stand under its line.
                step.record = step.record or record
        return self.calls[id]

    def _verdict(self, call: Call) -> Verdict:
        try:
            if call.record.failed:
                raise Uncovered("R raised an error here.")
            if call.record.lost:
                raise RuntimeError(f"it could not be recorded: {call.record.lost}")
            pairs = list(call.pairs())
        except Uncovered as why:
            reason = str(why)
        except DataError as error:
            reason = f"pyvarbridge refuses this input. {error}"
        except Exception as error:  # It must not cost the verdicts on the rest.
            cause = f"{type(error).__name__}: {error}"
            reason = f"This is a fault in pyvarbridge ({cause}). Please report it."
            self.faults.append(f"{call.where()}: {reason}")
        else:
            return self._compared(call, pairs)
        call.step = None
        return Verdict(UNCOVERED, reason)

    def _compared(self, call: Call, pairs: list[Any]) -> Verdict:
        rows = []
        for ours, theirs in pairs:
            ours = replace(
                ours, tolerance=max(ours.tolerance, call.tolerance), index=None
            )
            theirs = np.asarray(theirs, dtype=float)
            if theirs.squeeze().shape == ours.values.squeeze().shape:
                theirs = theirs.reshape(ours.values.shape)
            rows.append(compare(ours, replace(ours, values=theirs), ""))
        worst: dict[str, Any] = max(
            rows, key=lambda row: row["relative"] / row["tolerance"], default={}
        )
        found = Verdict(
            AGREES,
            difference=worst.get("relative", np.nan),
            tolerance=worst.get("tolerance", np.nan),
            compared=[row["quantity"] for row in rows],
        )
        if wrong := [row["quantity"] for row in rows if row["verdict"] == FAILED]:
            cause = self._cause(call, wrong)
            size = f" by up to {found.difference:.1e} of their scale"
            unknown = (
                f"The numbers differ{size * bool(np.isfinite(found.difference))}, "
            )
            reason = cause or f"{unknown}for no known cause, so rely on neither."
            reason += f" Affected: {listed(wrong, most=4)}."
            return replace(found, status=DIFFERS, reason=reason, explained=bool(cause))
        if call.unfinished:
            return replace(found, status=UNCOVERED, reason=call.unfinished)
        if call.random:
            reason = (
                f"R's draws cannot be repeated, so this is not compared: {call.random}."
            )
            return replace(found, status=RANDOM, reason=reason)
        return found

    def _cause(self, call: Call, wrong: list[str]) -> str:
        causes = [call.excuses.get(name, call.excuses.get("")) for name in wrong]
        for source in call.sources:
            if self.verdicts[source.record.id].explained and not all(causes):
                return f"That follows from {source.where()}."
        if all(causes):
            return " ".join(dict.fromkeys(map(str, causes)))
        if call.record.repeated:
            twin = Call(
                replace(call.record, result=call.record.repeated, repeated=RValue()),
                self.program,
                self.call,
            )
            if self._verdict(twin).status == AGREES:
                return (
                    "R is the one that is off: the same call gives our numbers "
                    f"{call.record.repeated_how}."
                )
        return ""
