"""The text of the ported program, and the files that it reads beside it."""

import ast
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

from pyvarbridge.workflow.port.checking.outcomes import Frozen, Outcome
from pyvarbridge.workflow.port.recording.running import Recording
from pyvarbridge.workflow.port.translation import layout, library
from pyvarbridge.workflow.port.translation.scope import Scope
from pyvarbridge.workflow.port.translation.terms import Code, call_code

_MARKS = {"differs": "DIFFERS FROM R", "frozen": "FROZEN", "left out": "NOT TRANSLATED"}
_END = 'if OUT_OF_DATE:\n    sys.exit("\\n\\n".join(OUT_OF_DATE))'


@dataclass(frozen=True)
class Places:
    """Where the program will stand. A trial stands elsewhere, and has `results`."""

    folder: Path
    stem: str
    results: Path | None = None

    def code_for(self, path: Path | str) -> str:
        if isinstance(path, str):
            return repr(path)
        full = path.parent.resolve() / path.name
        if self.results or full.drive != self.folder.drive:
            return f"Path({str(full)!r})"
        return (
            f"HERE / {Path(os.path.relpath(full, self.folder.resolve())).as_posix()!r}"
        )


class Program:
    """`lines` has each statement's Python, and `saved` the files of its data folder."""

    def __init__(
        self, recording: Recording, outcomes: list[Outcome], scope: Scope
    ) -> None:
        self._recording = recording
        self._scope = scope
        self.saved: dict[str, str] = {}
        self.lines = {outcome: self._lines_of(outcome) for outcome in outcomes}
        self._body = self._body_of(outcomes)

    def text(self, places: Places, verdict: str) -> str:
        """Return the whole file. `verdict` is the sentence on whether it is whole."""
        used = library.names_in(ast.parse(self._body))
        data_sets = self._data_sets(used)
        used |= library.names_in(ast.parse("\n".join(data_sets)))
        helpers = [library.helper_source(name) for name in library.helpers_for(used)]
        used |= library.names_in(ast.parse("\n".join(helpers)))
        end = [_END] if "stop=False" in self._body else []
        settings = self._settings(used, places)
        used |= library.names_in(ast.parse("\n".join(settings)))
        about = f"Ported from {self._recording.how.script.name} by `pyvarbridge port`."
        head = [
            '"""An R script in Python. It needs no R, and runs on updated data."""',
            "\n".join([*layout.comment_lines(about), *layout.comment_lines(verdict)]),
            *(
                "\n".join(x for name, x in group.items() if name in used)
                for group in library.IMPORTS
            ),
            "\n".join(settings),
        ]
        top = "\n\n".join(filter(None, head))
        rest = "\n\n".join(filter(None, ["\n".join(data_sets), self._body, *end]))
        return _spaced("\n\n\n".join([top, *helpers, rest]))

    def _settings(self, used: set[str], places: Places) -> list[str]:
        files = self._scope.files
        paths: dict[str, Path | str] = {"FOLDER": files.home, **files.named}
        lines = [
            f"{name} = {places.code_for(x)}"
            for name, x in paths.items()
            if name in used
        ]
        own = {"SAVED": "data", "PLOTS": "plots", "RESULTS": "results"}
        for name, end in own.items():
            if name == "RESULTS" and places.results and name in used:
                lines.append(f"{name} = {places.code_for(places.results)}")
            elif name in used:
                lines.append(f"{name} = HERE / {f'{places.stem}_{end}'!r}")
        if any("HERE" in line for line in lines):
            lines.insert(0, "HERE = Path(__file__).resolve().parent")
        lines += [
            f"{name} = []" for name in ("PLOTS_SAVED", "OUT_OF_DATE") if name in used
        ]
        if "rng" in used:
            lines.append("rng = np.random.default_rng(0)")
        lines.append(
            "pd.set_option('display.max_rows', 1000, 'display.max_columns', 50)"
        )
        lines.append("pd.set_option('display.width', 120)")
        return layout.block_lines(ast.parse("\n".join(lines)).body)

    def _data_sets(self, used: set[str]) -> list[str]:
        lines = []
        for name, (text, code) in self._scope.files.data_sets.items():
            if name in used:
                self.saved[f"{name}.csv"] = text
                lines += layout.block_lines(ast.parse(f"{name} = {code}").body)
        return lines

    def _body_of(self, outcomes: list[Outcome]) -> str:
        lines: list[str] = []
        ends: dict[str, int] = {}
        for outcome in outcomes:
            statement = outcome.statement
            comments = self._recording.comments_of(statement)
            first = statement.first_line
            if first > ends.get(outcome.file, 0) + 1:
                lines.append("")
            for number, text in comments.items():
                if number <= first or number == statement.last_line:
                    lines += layout.comment_lines(text)
                    lines += (
                        [""]
                        if number + 1 < first and number + 1 not in comments
                        else []
                    )
            if (
                self.lines[outcome] != lines[-len(self.lines[outcome]) :]
                or outcome.status != "plot"
            ):
                lines += self.lines[outcome]
            ends[outcome.file] = statement.last_line
        return "\n".join(lines)

    def _lines_of(self, outcome: Outcome) -> list[str]:
        statement = outcome.statement
        place = self._recording.place_of(statement)
        block = list(outcome.block)
        if outcome.frozen:
            block = self._frozen_block(outcome, outcome.frozen)
        elif outcome.status == "left out":
            block = ast.parse(f"report_left_out({place!r})").body
        elif outcome.status == "plot" and not block:
            is_shown = outcome.findings.plots_left_out or outcome.reason
            block = (
                [layout.comment(f"The code for a plot at {place} is left out.")]
                if is_shown
                else []
            )
        missing = [
            f"{self._scope.name_for(x)} is not None"
            for x in sorted(outcome.unless_missing)
        ]
        if missing and layout.does_something(block):
            block = [
                ast.If(ast.parse(" and ".join(missing), mode="eval").body, block, [])
            ]
        marks = []
        if outcome.status in _MARKS:
            marks = layout.comment_lines(
                f"{_MARKS[outcome.status]}, {place}. {outcome.reason}"
            )
        if outcome.status in ("frozen", "left out"):
            code = self._recording.source_of(statement)
            marks += [
                line
                for text in code[:12]
                for line in layout.comment_lines(f"    {text}")
            ]
        return [*marks, *layout.block_lines(block)]

    def _frozen_block(self, outcome: Outcome, frozen: Frozen) -> list[ast.stmt]:
        statement = outcome.statement
        values = frozen.values or {"": {"kind": "plain", "cells": None}}
        stem = re.sub(
            r"\W", "_", f"{next(iter(values))[:40]}_line_{statement.first_line}"
        ).lstrip("_")
        while f"{stem}.json".lower() in map(str.lower, self.saved):
            stem += "_"
        saved = {
            "variable": ", ".join(values) or "A statement",
            "place": self._recording.place_of(statement),
            "code": "\n".join(self._recording.source_of(statement)),
            "inputs": {label: known for label, (_, known) in frozen.inputs.items()},
            "value": {"kind": "list", "cells": list(values.values())}
            if len(values) > 1
            else next(iter(values.values())),
        }
        self.saved[f"{stem}.json"] = json.dumps(saved)
        inputs = {label: Code(code) for label, (code, _) in frozen.inputs.items()}
        code: str = call_code(
            "frozen_value", stem, inputs, stop=None if outcome.stops else False
        )
        if len(values) > 1 and not outcome.stops:
            code += f" or [None] * {len(values)}"
        targets = ", ".join(values)
        return ast.parse(f"{targets} = {code}" if targets else code).body


def _spaced(text: str) -> str:
    """Leave two empty lines around a function with its comments, and one elsewhere."""
    text = re.sub(r"\n{3,}", "\n\n", text.strip() + "\n")
    text = re.sub(r"^((?:#.*\n)+)\n(?=def )", r"\1", text, flags=re.M)
    text = re.sub(r":\n\n(?= +def )", ":\n", text)
    block = r"\n*^((?:#.*\n)*(?:def|class) .*\n(?:\n*[ )].*\n)+)\n*"
    text = re.sub(block, r"\n\n\n\1\n\n", text, flags=re.M)
    return re.sub(r"\n{4,}", "\n\n\n", text).rstrip() + "\n"
