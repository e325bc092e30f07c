"""From a script's records to its verdicts and its Python."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from pyvarbridge.core.progress import progress
from pyvarbridge.core.text import counted
from pyvarbridge.workflow.port.call import Call
from pyvarbridge.workflow.port.program import Program, Step
from pyvarbridge.workflow.port.values import Record
from pyvarbridge.workflow.port.verdicts import DIFFERS, Judge

# As ALL_UP_TO in r/port/records.R. Of a longer loop, this many first calls are checked.
_ALL_UP_TO, _FIRST = 50, 5


class Translator:
    """`wanted` are the steps for the file, and `checked` the calls with a verdict."""

    def __init__(self, records: Sequence[Record], api: Any) -> None:
        made = sorted(
            (x for x in records if x.kind in ("call", "display")), key=lambda x: x.id
        )
        self.program = Program(api)
        self.judge = Judge(made, self.program)
        self.counts: Counter[int | None] = Counter()
        for one in made:
            self.counts[one.site] = max(self.counts[one.site], one.nth)
        sample = [one for one in made if one.listed and self._sampled(one)]
        self.checked = [one for one in sample if one.kind == "call"]
        self.wanted: list[Step] = []
        self.drawn = 0
        # A result is printed where R printed it, and also if no later call takes it.
        taken = {
            given.origin
            for one in sample
            if one.kind == "call"
            and self._written(one)
            or one.name in ("print", "show")
            for given in (
                *one.arguments.values(),
                *(one.build.constants.values() if one.build else ()),
            )
        }
        with progress("Calls", len(sample)) as show:
            for done, record in enumerate(sample, 1):
                if record.kind == "call":
                    self._call(self.judge.call(record.id), record.id not in taken)
                elif self._written(record):
                    self._display(record)
                show(done)

    def is_loop(self, record: Record) -> bool:
        return self.counts[record.site] > _ALL_UP_TO

    def loops(self) -> list[dict[str, Any]]:
        """The places that made too many calls to check them all."""
        checked = Counter(one.site for one in self.checked)
        return [
            {"file": one.file, "line": one.line, "function": one.name}
            | {"made": self.counts[one.site], "checked": checked[one.site]}
            for one in self.checked
            if self.is_loop(one) and one.nth == 1
        ]

    def _sampled(self, record: Record) -> bool:
        return not (self.is_loop(record) and _FIRST < record.nth <= _ALL_UP_TO)

    def _written(self, record: Record) -> bool:
        ends = record.nth in (1, self.counts[record.site])
        return record.fitted_by is None and (ends or not self.is_loop(record))

    def _call(self, call: Call, last_use: bool) -> None:
        record, verdict = call.record, self.judge.verdicts[call.record.id]
        if not self._written(record):
            return
        if call.step is None:
            self._remark(record, f"NOT COVERED: {record.text[:200]}", verdict.reason)
            return
        if self.is_loop(record):
            call.step.notes.append(
                f"Call {record.nth:,} of {counted(self.counts[record.site], 'call')} "
                "from "
                "this line. Only the first and the last are written out."
            )
        if verdict.status == DIFFERS:
            call.step.notes.append(f"DIFFERS FROM R. {verdict.reason}")
        self.wanted.append(call.step)
        if call.always_shown or last_use and "*tmp*" not in record.text:
            self._print(call.step, record)

    def _display(self, record: Record) -> None:
        given = next(iter(record.arguments.values()), None)
        source = (
            None
            if given is None or given.origin is None
            else self.judge.call(given.origin)
        )
        step = source and source.step
        if source and step and given and given.part in source.parts:
            step = self.program.steps[int(source.parts[given.part][2:])]
        if record.name in ("print", "show"):
            if step:
                self._print(step, record)
        elif step and hasattr(step.value, "plot"):
            self.drawn += 1
            draw = ".plot_diagnostics()" if record.name == "tsdiag" else step.plot
            name = f"python_{self.drawn}_line_{record.line}.png"
            self._do(f"{step.ref}{draw}.savefig(PLOTS / {name!r})", record)
        else:
            self._remark(record, "This plot has no counterpart.")

    def _print(self, step: Step, record: Record) -> None:
        several = isinstance(step.value, tuple)
        shown = f'*{step.ref}, sep="\\n"' if several else step.ref + step.show
        self._do(f"print({shown})", record)

    def _do(self, code: str, record: Record) -> None:
        self.wanted.append(self.program.add(Step("do", code, record)))

    def _remark(self, record: Record, *notes: str) -> None:
        self.wanted.append(
            self.program.add(Step("comment", "", record, notes=list(notes)))
        )
