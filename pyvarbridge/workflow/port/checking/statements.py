"""Translate the script statement by statement, and hold each against R's values."""

import ast
import warnings
from dataclasses import replace
from pathlib import Path

from pyvarbridge.core.progress import progress
from pyvarbridge.workflow.port.checking.calls import Judge, describe_fault
from pyvarbridge.workflow.port.checking.comparing import TOLERANCE, Comparison
from pyvarbridge.workflow.port.checking.departures import Departures
from pyvarbridge.workflow.port.checking.freezing import Dependencies, names_in_statement
from pyvarbridge.workflow.port.checking.others import statistics_in
from pyvarbridge.workflow.port.checking.outcomes import Outcome, Status, settle_needs
from pyvarbridge.workflow.port.checking.printed import compare_printed
from pyvarbridge.workflow.port.checking.verdicts import DIFFERS
from pyvarbridge.workflow.port.recording.log import Statement
from pyvarbridge.workflow.port.recording.running import Recording
from pyvarbridge.workflow.port.recording.syntax import (
    Function,
    assigned_in,
    calls_in,
    nodes_of,
)
from pyvarbridge.workflow.port.recording.values import RValue
from pyvarbridge.workflow.port.translation import from_r, layout, pictures
from pyvarbridge.workflow.port.translation.scope import (
    Files,
    Retry,
    Scope,
    Script,
    Snapshot,
)
from pyvarbridge.workflow.port.translation.statements import Use, execute
from pyvarbridge.workflow.port.translation.terms import Form, Untranslatable, Value

_LOADERS = {"library", "require", "p_load", "install.packages", "installed.packages"}
_LOADERS |= {"opts_chunk", "opts_knit"}


def translate_script(
    recording: Recording, judge: Judge, scratch: Path
) -> "ScriptTranslation":
    """Translate it all. If a frozen value needs R's draws, those are frozen too."""
    keep_draws: set[Statement] = set()
    while True:
        translation = ScriptTranslation(recording, judge, scratch, keep_draws)
        frozen = [outcome for outcome in translation.outcomes if outcome.frozen]
        needed = {draw for outcome in frozen for draw in outcome.draws_used}
        if needed <= keep_draws:
            return translation
        keep_draws |= needed


class ScriptTranslation:
    """`outcomes` says what became of each statement. `faults` are our own failures."""

    def __init__(
        self,
        recording: Recording,
        judge: Judge,
        scratch: Path,
        keep_draws: set[Statement],
    ) -> None:
        statements = recording.log.statements
        folder = recording.how.folder.resolve()
        files = Files(folder, folder, scratch, list(recording.how.files))
        self.scope = Scope(files, Script.of([one.syntax for one in statements]))
        self.scope.script.empty_as |= _what_empty_ones_become(statements)
        self.scope.shared["maximize_likelihood"] = judge.maximize
        self.outcomes: list[Outcome] = []
        self.faults: list[str] = []
        self._recording = recording
        self._judge = judge
        self._keep_draws = keep_draws
        self._dependencies = Dependencies(self.scope)
        self._departures = Departures()
        self._latest: dict[str, RValue] = {}
        self._last_call = 0
        with progress("Statements", len(statements)) as show:
            for done, statement in enumerate(statements, 1):
                with warnings.catch_warnings(record=True):
                    self.outcomes.append(self._deal_with(statement))
                show(done)
        settle_needs(self.outcomes)

    def _deal_with(self, statement: Statement) -> Outcome:
        scope = self.scope
        outcome = self._begin(statement)
        saved = scope.snapshot(outcome.writes)
        try:
            if statement in self._keep_draws:
                raise Untranslatable("A frozen value further on needs R's own draws.")
            if _only_loads_packages(statement) and not outcome.computes:
                for name in outcome.writes:
                    scope.forget(name)
                    scope.forms[name] = Form()
            elif not statement.sourced:
                self._translate_either_way(outcome, saved)
        except Untranslatable as why:
            self._give_up(outcome, saved, str(why))
        except Exception as error:  # It must not cost the rest of the script.
            self.faults.append(f"Line {statement.first_line}: {describe_fault(error)}")
            self._give_up(outcome, saved, describe_fault(error))
        is_translated = outcome.status not in ("frozen", "left out")
        self._dependencies.note(statement, outcome.writes, is_translated)
        for name in statement.removed:
            scope.forget(name)
            self._latest.pop(name, None)
        self._last_call = statement.last_call
        scope.files.folder = statement.folder
        return outcome

    def _begin(self, statement: Statement) -> Outcome:
        """Tell the scope what R knows of a statement. Return its blank outcome."""
        scope = self.scope
        script = scope.script
        syntax = statement.syntax
        self._latest |= statement.changed
        script.homes |= statement.homes
        script.data_sets |= statement.borrowed
        calls = calls_in(syntax)
        if calls and calls[0].function == "data" and not statement.reads:
            script.data_sets |= statement.changed
        script.line = statement.first_line
        comments = self._recording.comments_of(statement).items()
        script.comments = {n: text for n, text in comments if n > statement.first_line}
        scope.files.made = statement.made
        known = {*scope.forms, *scope.functions}
        reads = self._dependencies.names_reached(syntax) & known
        departures = self._departures.of(reads).values()
        has_calls = statement.last_call > self._last_call
        return Outcome(
            statement,
            self._recording.file_name(statement.file),
            "setup",
            reads=reads,
            writes=set(statement.changed) | assigned_in(syntax),
            has_plot=pictures.draws(scope, syntax),
            computes=has_calls or any(statistics_in(syntax, statement.homes)),
            draws_used={draw for one in departures for draw in one.draws},
        )

    def _translate_either_way(self, outcome: Outcome, saved: Snapshot) -> None:
        """A loop's code is that of its second pass, or failing that of its first."""
        script = self.scope.script
        script.passes = 2
        script.passes_differed = False
        try:
            self._translate(outcome, saved)
        except Untranslatable as why:
            if not script.passes_differed:
                raise
            script.passes = 1
            try:
                self._translate(outcome, saved)
            except Untranslatable:
                raise why from None

    def _translate(self, outcome: Outcome, saved: Snapshot) -> None:
        scope = self.scope
        block = self._write(outcome, saved)
        outcome.writes |= scope.findings.attached
        if scope.findings.reads_by_name:
            outcome.reads |= set(saved.forms)
        if scope.findings.assigned_by_name:
            computed = outcome.writes - assigned_in(outcome.statement.syntax)
            scope.forms |= dict.fromkeys(computed, scope.findings.assigned_by_name)
        runnable = [node for node in block if not isinstance(node, layout.Definitions)]
        source = layout.probing_source(runnable)
        before = replace(scope.snapshot(()), values=saved.values)
        shadows = {
            scope.name_for(name): one.shadow
            for name, one in self._departures.of(outcome.reads).items()
            if one.shadow is not None
        }
        self._run(source, before, outcome, {})
        own = scope.snapshot(())
        if shadows:
            self._run(source, before, outcome, shadows)
        comparison = self._compare(outcome)
        on_shadows = dict(scope.values) if shadows else {}
        scope.restore(own)
        outcome.status = self._status(outcome, comparison, block)
        outcome.block = block
        outcome.compared = len(comparison.differences)
        outcome.difference = comparison.worst.size if comparison.worst else 0.0
        self._note_departures(outcome, comparison, on_shadows)
        scope.findings.notes += outcome.statement.notes

    def _write(self, outcome: Outcome, saved: Snapshot) -> list[ast.stmt]:
        scope = self.scope
        use: Use = "show" if outcome.statement.visible else "drop"
        while True:
            scope.restore(saved)
            scope.separate(outcome.writes)
            scope.begin_statement()
            outcome.findings = scope.findings
            block: list[ast.stmt] = []
            try:
                with scope.writing(block):
                    execute(scope, outcome.statement.syntax, use)
            except Retry:
                continue
            return block

    def _run(
        self, source: str, before: Snapshot, outcome: Outcome, shadows: dict[str, Value]
    ) -> None:
        """Run the very code that the program will have."""
        scope = self.scope
        scope.restore(before)
        for name in scope.files.data_sets:  # The program reads these at its top.
            scope.values.setdefault(name, scope.shared[name])
        scope.values.update(shadows)
        for name in scope.functions:
            scope.values.pop(scope.name_for(name), None)
        scope.separate(outcome.writes)
        scope.printed = []
        scope.run(source)

    def _compare(self, outcome: Outcome) -> Comparison:
        scope = self.scope
        inherited = [x.tolerance for x in self._departures.of(outcome.reads).values()]
        tolerance = max(TOLERANCE, scope.findings.tolerance, *inherited)
        comparison = Comparison(scope, tolerance, scope.findings.roots)
        for name in sorted(outcome.writes & set(self._latest)):
            theirs = self._latest[name]
            python = scope.name_for(name)
            form = scope.forms.get(name, Form())
            if theirs.type == "picture" or form == pictures.PICTURE:
                pictures.define(scope, name)
            elif python in scope.values and from_r.is_complete(theirs):
                comparison.compare(scope.values[python], form, theirs, name)
            elif name in scope.functions or form.kind == "formula":
                continue
            elif name in outcome.statement.changed:
                raise Untranslatable(f"Its Python would not give {name}.")
        compare_printed(outcome.statement, comparison)
        return comparison

    def _status(
        self, outcome: Outcome, comparison: Comparison, block: list[ast.stmt]
    ) -> Status:
        """Return the status, and set the reason. A mismatch is untranslatable."""
        if comparison.wrong and not comparison.has_misfit:
            if outcome.findings.random:
                outcome.reason = "Python draws its own numbers. The shape is R's."
                return "random"
            outcome.reason = self._known_cause(outcome, comparison)
            if outcome.reason:
                return "differs"
        if comparison.wrong:
            first = max(comparison.wrong, key=lambda one: bool(one.misfit))
            detail = first.misfit or f"it is off by {first.size:.1e} of its scale"
            raise Untranslatable(
                f"Its Python does not give R's value for {first.label}: {detail}."
            )
        if comparison.drawn:
            outcome.reason = "Its fixed parts agree. Python draws the rest itself."
            return "random"
        if any(not isinstance(node, layout.Comment) for node in block):
            return "translated"
        return (
            "plot" if outcome.has_plot or outcome.findings.plots_left_out else "setup"
        )

    def _known_cause(self, outcome: Outcome, comparison: Comparison) -> str:
        ids = range(self._last_call + 1, outcome.statement.last_call + 1)
        verdicts = [self._judge.verdict(x) for x in self._judge.checked if x.id in ids]
        differing = [one for one in verdicts if one.status == DIFFERS]
        if differing:
            is_explained = all(one.explained for one in differing)
            return differing[0].reason if is_explained else ""
        names = self._dependencies.names_reached(outcome.statement.syntax)
        for earlier in self._departures.of(sorted(outcome.reads)).values():
            if earlier.parts and comparison.can_follow_from(earlier.parts, names):
                return f"That follows from line {earlier.line}."
        return ""

    def _note_departures(
        self, outcome: Outcome, comparison: Comparison, on_shadows: dict[str, Value]
    ) -> None:
        scope = self.scope
        self._departures.forget(outcome.writes)
        for name in outcome.writes & set(self._latest) & set(scope.forms):
            python = scope.name_for(name)
            if python in scope.values:
                pair = scope.variable(name), self._latest[name]
                found = self._departures.note(name, *pair, outcome, comparison)
                if found.shadow is None:
                    found.shadow = on_shadows.get(python)

    def _give_up(self, outcome: Outcome, saved: Snapshot, why: str) -> None:
        scope = self.scope
        scope.restore(saved)
        scope.begin_statement()
        outcome.findings = scope.findings
        outcome.reason = why
        outcome.block = []
        self._departures.forget(outcome.writes)
        values = {
            x: self._latest[x] for x in sorted(outcome.writes & set(self._latest))
        }
        drawn = {name for name, value in values.items() if value.type == "picture"}
        for name in drawn:
            pictures.define(scope, name)
            del values[name]
        if outcome.writes - drawn:
            outcome.status = "frozen"
            outcome.frozen = self._dependencies.freeze(outcome.statement, values)
        elif drawn or outcome.has_plot and not outcome.statement.printed:
            outcome.status = "plot"
            outcome.findings.plots_left_out = 1
        else:
            outcome.status = "left out"


def _only_loads_packages(statement: Statement) -> bool:
    """Tell a statement such as ``lapply(packages, library)``. It gives no numbers."""
    names = names_in_statement(statement.syntax)
    if not names & _LOADERS or statement.reads or "data" in names:
        return False
    parts = nodes_of(statement.syntax)
    if statement.changed and parts[1:] and isinstance(parts[1], Function):
        return False
    shown = [value for printed in statement.shown for value in printed.values]
    return not any(map(_has_numbers, [*statement.changed.values(), *shown]))


def _has_numbers(value: RValue) -> bool:
    return value.type in ("double", "integer") or any(map(_has_numbers, value))


def _what_empty_ones_become(statements: list[Statement]) -> dict[str, str]:
    """Look ahead to see what a variable collects that starts as NULL or as list()."""
    empty: set[str] = set()
    found = {}
    for statement in statements:
        for name, value in statement.changed.items():
            if not value or value.inherits("list") and not value.parts:
                empty.add(name)
            elif name in empty and name not in found:
                empty.remove(name)
                if value.inherits("list"):
                    found[name] = "dict" if value.names else "list"
                elif value.inherits("numeric", "integer") and not value.names:
                    found[name] = "vector"
                elif value.inherits("character") and not value.names:
                    found[name] = "text"
    return found
