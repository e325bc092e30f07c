"""One recorded call, as a rule sees it: its arguments as Python, and what came of it.

A rule is a generator. It runs the Python once, by `Call.run`, from the arguments alone.
It then yields each of our quantities with R's numbers for it.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pyvarbridge.workflow.crosscheck.quantities import Quantity
from pyvarbridge.workflow.port.program import Code, Program, Step, Uncovered, called
from pyvarbridge.workflow.port.values import Argument, Record, RValue

T = TypeVar("T")
Pairs: TypeAlias = Iterator[tuple[Quantity, Any]]
Rule: TypeAlias = Callable[["Call"], Pairs]

#: A script calls R on its data as they are, which can cost R half of its digits.
TOLERANCE = 1e-6
RULES: dict[str, Rule] = {}


def rule(*names: str) -> Callable[[Rule], Rule]:
    """A name is a function's, or a method's such as ``summary.varest``."""

    def register(function: Rule) -> Rule:
        RULES.update(dict.fromkeys(names, function))
        return function

    return register


class Call:
    """`earlier` gives the call with an id, once its own rule has run."""

    def __init__(
        self, record: Record, program: Program, earlier: Callable[[int], "Call"]
    ) -> None:
        self.record, self.program, self.earlier = record, program, earlier
        self.result = record.result
        self.step: Step | None = None
        self.sources: list[Call] = []
        self.tolerance = TOLERANCE
        #: What in the result is drawn at random, and remarks on a call that agrees.
        self.random = ""
        self.notes: list[str] = []
        #: By quantity, a known reason for R to differ. "" stands for them all.
        self.excuses: dict[str, str] = {}
        #: Parts of the result that later calls take.
        self.parts: dict[str, Code] = {}
        self.always_shown = False
        #: Why only a part of the call could be repeated.
        self.unfinished = ""

    def pairs(self) -> Pairs:
        name, first = self.record.name, next(iter(self.record.arguments), "")
        methods = [f"{name}.{kind}" for kind in self[first].classes]
        for key in (*methods, name):
            if key in RULES:
                return RULES[key](self)
        raise Uncovered(f"pyvarbridge has no counterpart of {name}.")

    # The arguments

    def __getitem__(self, name: str) -> RValue:
        return self.argument(name).value

    def argument(self, name: str) -> Argument:
        return self.record.arguments.get(name, Argument())

    def number(self, name: str) -> float | None:
        return float(self[name].numbers.flat[0]) if self[name].numbers.size else None

    def count(self, name: str) -> int | None:
        value = self.number(name)
        return None if value is None else int(value)

    def flag(self, name: str) -> bool:
        return bool(self.number(name))

    def choice(self, name: str, options: Mapping[str, T]) -> T:
        """As match.arg: the first of a default, and a word by its beginning."""
        word = next(iter(self[name].texts or options))
        found = [key for key in options if key.startswith(word)]
        if word not in options and len(found) != 1:
            raise Uncovered(f"pyvarbridge has no counterpart of {name} = {word!r}.")
        return options[word if word in options else found[0]]

    def data(self, name: str, like: str = "") -> Code | None:
        if not self[name]:
            return None
        label = re.sub(
            r"^(X\[\[i\]\]|newX.*|dots.*|structure.*|c\(.*)",
            "",
            self.argument(name).expression,
        )
        return self.program.data(self[name], label or name, self[like])

    def constant(self, name: str) -> Code | None:
        if not self[name]:
            return None
        return self.program.constant(self[name].numbers, self.variable(name))

    def variable(self, name: str) -> str:
        """The script's name for an argument, if it is a plain variable."""
        text = self.argument(name).expression
        return text if re.fullmatch(r"[^\W\d][\w.]*", text) else ""

    def source(self, name: str) -> "Call":
        """The call whose result an argument is."""
        origin = self.argument(name).origin
        if origin is None:
            raise Uncovered(f"Its argument {name} was altered, or read from a file.")
        found = self.earlier(origin)
        if found.step is None:
            raise Uncovered(f"It builds on {found.where()}, which is not covered.")
        self.sources.append(found)
        self.tolerance = max(self.tolerance, found.tolerance)
        if not self.argument(name).part:
            found.step.name = found.step.name or self.variable(name)
        return found

    def series(self, wanted: Sequence[str]) -> list[int]:
        """The places of those series, under R's names, in the model that is passed."""
        names = next(iter(self.record.arguments.values())).value.names
        return [names.index(name) for name in wanted]

    # The Python

    def run(self, function: str, *given: Any, **named: Any) -> Any:
        return self.evaluate(called(function, *given, **named))

    def evaluate(self, code: str) -> Any:
        value, record = self.program.value(code), self.record
        usual = "model" if "dlm" in self.result.classes else record.name
        step = Step("value", code, record, record.target, usual.lower(), value=value)
        self.step = self.program.add(step)
        return value

    @property
    def made(self) -> Step:
        assert self.step is not None
        return self.step

    @property
    def ref(self) -> Code:
        return self.made.ref

    @property
    def value(self) -> Any:
        return self.made.value

    def seed(self) -> int:
        """Draws are seeded, so that the file prints the same each time."""
        return abs(self.count("seed") or self.record.nth)

    def as_for(self, source: "Call") -> Pairs:
        """Compare a summary's numbers as those of the result that it sums up."""
        twin = Call(
            replace(source.record, result=self.result), self.program, self.earlier
        )
        pairs = [pair for pair in twin.pairs() if np.size(pair[1])]
        self.random, self.excuses = twin.random, twin.excuses
        yield from pairs

    def where(self) -> str:
        name, line = self.record.via or self.record.name, self.record.line
        return f"{name} on line {line}" if line else f"a model of {name}"
