"""Compute each statistical call again from R's own arguments, and give it a verdict.

The rules are those that write the program. Since the arguments are R's, a call gets its
verdict even where the statement around it is frozen.
"""

import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyvarbridge.core.errors import PyVarBridgeWarning
from pyvarbridge.core.matrices import Array
from pyvarbridge.core.text import listed
from pyvarbridge.models.statespace.model import StateSpace
from pyvarbridge.workflow.port.checking.causes import Dispute, cause_of
from pyvarbridge.workflow.port.checking.comparing import TOLERANCE, Comparison
from pyvarbridge.workflow.port.checking.verdicts import (
    AGREES,
    DIFFERS,
    RANDOM,
    UNCOVERED,
    Verdict,
)
from pyvarbridge.workflow.port.recording.log import CallRecord, Given
from pyvarbridge.workflow.port.recording.syntax import (
    Apply,
    Argument,
    Constant,
    Function,
    Node,
    Symbol,
    apply,
)
from pyvarbridge.workflow.port.recording.values import RValue
from pyvarbridge.workflow.port.translation import from_r
from pyvarbridge.workflow.port.translation.functions import declare
from pyvarbridge.workflow.port.translation.helpers.models import maximize_likelihood
from pyvarbridge.workflow.port.translation.helpers.program import fingerprint_of
from pyvarbridge.workflow.port.translation.models.builders import MATRICES
from pyvarbridge.workflow.port.translation.rules import RULES, evaluate
from pyvarbridge.workflow.port.translation.scope import Files, Retry, Scope, Script
from pyvarbridge.workflow.port.translation.terms import Form, Term, Untranslatable

# As ALL_UP_TO in r/port/records.R. Of a longer loop, only the first few are checked.
_ALL_UP_TO = 50
_FIRST_FEW = 5
# An argument of up to so many values is passed as the script would spell it out.
_SPELLED_OUT = 30


def describe_fault(error: Exception) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return (
        f"This is a fault in pyvarbridge ({type(error).__name__}: {error}, in "
        f"{Path(place.filename).name}, line {place.lineno}). Please report it."
    )


class Judge:
    """A call is computed when it is first needed, and only once."""

    def __init__(self, records: Sequence[CallRecord], scratch: Path) -> None:
        self.records = {record.id: record for record in records}
        self.counts: Counter[int] = Counter()
        for record in records:
            self.counts[record.site] = max(self.counts[record.site], record.nth)
        self.checked = [one for one in records if one.listed and self._is_sampled(one)]
        self.faults: list[str] = []
        self._scratch = scratch
        self._maxima: dict[str, dict[str, object]] = {}
        self._verdicts: dict[int, Verdict] = {}
        self._results: dict[int, Term] = {}
        self._wrong_parts: dict[int, set[str]] = {}
        self._tolerances: dict[int, float] = {}

    def maximize(
        self,
        build: Callable[[Array], StateSpace],
        data: Array,
        start: Sequence[float],
        **bounds: Array,
    ) -> dict[str, object]:
        """Search once, though the translation and its checks all ask for it."""
        point = np.array(start, dtype=float)
        models = [build(point), build(point + np.linspace(0.01, 0.02, len(point)))]
        matrices = [getattr(x, name) for x in models for name in MATRICES.values()]
        key = fingerprint_of([matrices, data, point, bounds])
        if key not in self._maxima:
            self._maxima[key] = maximize_likelihood(build, data, start, **bounds)
        return dict(self._maxima[key])

    def is_in_long_loop(self, record: CallRecord) -> bool:
        return self.counts[record.site] > _ALL_UP_TO

    def _is_sampled(self, record: CallRecord) -> bool:
        return not (
            self.is_in_long_loop(record) and _FIRST_FEW < record.nth <= _ALL_UP_TO
        )

    def verdict(self, record: CallRecord) -> Verdict:
        if record.id not in self._verdicts:
            for source in self._sources(record):
                self.verdict(source)
            with warnings.catch_warnings(record=True) as warned:
                warnings.simplefilter("ignore")
                warnings.simplefilter("always", PyVarBridgeWarning)
                verdict = self._judge(record)
            notes = list(dict.fromkeys(str(one.message) for one in warned))
            self._verdicts[record.id] = replace(verdict, notes=notes)
        return self._verdicts[record.id]

    def _sources(self, record: CallRecord) -> list[CallRecord]:
        origins = (given.origin for given in record.arguments.values())
        return [self.records[origin] for origin in origins if origin in self.records]

    def _judge(self, record: CallRecord) -> Verdict:
        if record.failed:
            return Verdict(UNCOVERED, "R raised an error here.")
        try:
            scope, result = self._compute(record)
            self._results[record.id] = result
            tolerances = [self._tolerances[one.id] for one in self._sources(record)]
            tolerance = max(TOLERANCE, scope.findings.tolerance, *tolerances)
            self._tolerances[record.id] = tolerance
            comparison = Comparison(scope, tolerance, scope.findings.roots)
            if record.listed:
                comparison.compare(result.value, result.form, _expected(record), "")
            return self._weigh(record, comparison, scope.findings.random)
        except Untranslatable as why:
            return Verdict(UNCOVERED, str(why))
        except Exception as error:  # It must not cost the verdicts on the rest.
            self._results.pop(record.id, None)
            self.faults.append(f"{_place(record)}: {describe_fault(error)}")
            return Verdict(UNCOVERED, describe_fault(error))

    def _compute(self, record: CallRecord) -> tuple[Scope, Term]:
        functions = (
            x.code for x in (*record.arguments.values(), *record.surroundings.values())
        )
        script = Script.of([code for code in functions if code is not None])
        while True:
            scope = Scope(Files(self._scratch, self._scratch, self._scratch), script)
            scope.shared["maximize_likelihood"] = self.maximize
            for name, given in record.surroundings.items():
                self._define(scope, name, given)
            try:
                return scope, evaluate(scope, self._syntax(scope, record))
            except Retry:
                continue

    def _syntax(self, scope: Scope, record: CallRecord) -> Apply:
        name = record.via or record.name
        arguments = []
        for place, (formal, given) in enumerate(record.arguments.items()):
            node = _spelled_out(given) or self._define(scope, f"{formal} given", given)
            is_by_place = formal.startswith("..") or name in ("+", "%+%")
            is_first = (
                place == 0
                and formal in ("x", "object", "obj")
                and name != "grangertest"
            )
            arguments.append(Argument("" if is_by_place or is_first else formal, node))
        packages = [x for x in ("vars", "tseries") if f"{x}::{name}" in RULES]
        return Apply(name, tuple(arguments), next(iter(packages), "base"))

    def _define(self, scope: Scope, name: str, given: Given) -> Node:
        if isinstance(given.code, Function):
            declare(scope, name, given.code)
        elif given.code is not None:
            return given.code
        elif given.origin:
            source = self.records[given.origin]
            if source.id not in self._results:
                raise Untranslatable(
                    f"It builds on {_place(source)}, which is not covered."
                )
            scope.define(
                name, self._results[source.id].value, self._results[source.id].form
            )
        elif given.value.inherits("dlm"):
            try:
                scope.define(name, from_r.python_model(given.value), Form("dlm"))
            except ValueError:  # It is only half changed.
                scope.define(name, from_r.python_value(given.value), Form())
        elif from_r.is_complete(given.value):
            scope.define(
                name, from_r.python_value(given.value), from_r.form_of(given.value)
            )
        else:
            scope.forms[name] = Form()
        return Symbol(name)

    def _weigh(
        self, record: CallRecord, comparison: Comparison, is_drawn: bool
    ) -> Verdict:
        worst = comparison.worst
        labels = (one.label or "value" for one in comparison.differences)
        found = Verdict(AGREES, compared=list(dict.fromkeys(labels)))
        if is_drawn and not comparison.has_misfit:
            return replace(found, status=RANDOM, reason=_not_compared(["the values"]))
        if worst is not None:
            found = replace(found, difference=worst.size, tolerance=worst.tolerance)
        if comparison.wrong:
            cause = self._cause(record, comparison)
            size = (
                f" by up to {found.difference:.1e} of their scale"
                if np.isfinite(found.difference)
                else ""
            )
            reason = (
                cause
                or f"The numbers differ{size}, for no known cause, so rely on neither."
            )
            affected = dict.fromkeys(
                one.label or "the value" for one in comparison.wrong
            )
            reason += f" Affected: {listed(affected, most=4)}."
            return replace(found, status=DIFFERS, reason=reason, explained=bool(cause))
        if comparison.drawn:
            return replace(found, status=RANDOM, reason=_not_compared(comparison.drawn))
        if record.listed and worst is None and not from_r.is_complete(record.result):
            return Verdict(UNCOVERED, "Its result is too large to be recorded.")
        return found

    def _cause(self, record: CallRecord, comparison: Comparison) -> str:
        chain = self._sources(record)
        for source in chain:
            chain += self._sources(source)
        sources = [(one, self._results[one.id]) for one in chain]
        cause = cause_of(Dispute(record, self._results[record.id], comparison, sources))
        self._wrong_parts[record.id] = comparison.wrong_parts
        for source in self._sources(record):
            is_explained = self._verdicts[source.id].explained
            if (
                not cause
                and is_explained
                and comparison.can_follow_from(self._wrong_parts[source.id])
            ):
                return f"That follows from {_place(source)}."
        return cause


def _spelled_out(given: Given) -> Node | None:
    value = given.value
    if not value:
        return Constant(None)
    is_plain = (
        value.inherits("numeric", "integer", "logical", "character") and not value.names
    )
    cells = list(value.texts) or value.numbers.tolist() if is_plain else []
    if not 0 < len(cells) <= _SPELLED_OUT:
        return None
    nodes = [Constant(_plain(cell, value.type)) for cell in cells]
    return nodes[0] if len(nodes) == 1 else apply("c", *nodes)


def _plain(cell: str | float | None, kind: str) -> str | float:
    if not isinstance(cell, float):
        return np.nan if cell is None else cell
    if kind == "logical" and not np.isnan(cell):
        return bool(cell)
    return int(cell) if cell.is_integer() and abs(cell) < 1e7 else cell


def _expected(record: CallRecord) -> RValue:
    """AIC and BIC are recorded as the log-likelihood that they ask for."""
    if record.via not in ("AIC", "BIC"):
        return record.result
    parameters, rows = record.result.counts
    price = 2 if record.via == "AIC" else np.log(rows)
    return RValue.of_numbers(-2 * record.result.numbers + price * parameters)


def _not_compared(parts: list[str]) -> str:
    names = listed(dict.fromkeys(parts), most=4)
    return f"R's draws cannot be repeated, so this is not compared: {names}."


def _place(record: CallRecord) -> str:
    name = record.via or record.name
    return f"{name} on line {record.line}" if record.line else f"a model of {name}"
