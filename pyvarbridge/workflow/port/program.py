"""The Python of a script, as steps that are evaluated as they are written.

A step refers to an earlier one as ``_v7``. Its final name comes last, in `source`. So
the code that is checked against R is the code that is handed over.
"""

import ast
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from pyvarbridge.core.matrices import Array
from pyvarbridge.io.readers.rds import r_frame
from pyvarbridge.io.sheets import csv_text
from pyvarbridge.workflow.port import helpers
from pyvarbridge.workflow.port.values import Record, RValue

# A larger matrix goes into a file.
_MOST_CELLS = 64


class Code(str):
    """Python source, as opposed to a text that is a value."""


class Uncovered(Exception):
    """A call has no counterpart. The message says why, as a sentence."""


@dataclass(eq=False)
class Step:
    """`kind` is "value", "input" (data or a constant), "def", "do" or "comment".

    `name` is the script's own for the value, if it has one, and `usual` serves if it
    has none. `show` and `plot` follow the name, to print it and to draw it.
    """

    kind: str
    code: str
    record: Record | None = None
    name: str = ""
    usual: str = "result"
    notes: list[str] = field(default_factory=list)
    show: str = ""
    plot: str = ".plot()"
    number: int = 0
    value: Any = None
    table: tuple[str, str] | None = None

    @property
    def ref(self) -> Code:
        return Code(f"_v{self.number}")

    def needs(self) -> list[int]:
        names = (
            x.id for x in ast.walk(ast.parse(self.code)) if isinstance(x, ast.Name)
        )
        return [int(name[2:]) for name in names if re.fullmatch(r"_v\d+", name)]


class Program:
    def __init__(self, api: Any) -> None:
        self.steps: list[Step] = []
        self._inputs: dict[str, Step] = {}
        self._files: set[str] = set()
        self._columns: dict[Code, dict[Any, str]] = {}
        self.scope: dict[str, Any] = vars(helpers) | {"np": np, "linalg": linalg}
        self.scope |= {"pvb": api, "S": api.StateSpace}

    def add(self, step: Step) -> Step:
        step.number = len(self.steps)
        self.steps.append(step)
        self.scope[step.ref] = step.value
        return step

    def value(self, code: str) -> Any:
        return eval(code, self.scope)

    def data(self, value: RValue, name: str, like: RValue | None = None) -> Code:
        """Save a series or a table. It takes the calendar of `like`, if that fits."""
        numbers = value.numbers
        if not numbers.size or numbers.ndim > 2:
            raise Uncovered("Its data are not a vector or a table of numbers.")
        dated = like if like and len(like.numbers) == len(numbers) else value
        name = identifier(name) or "data"
        frame = _frame(value, dated, name)
        keys = [
            (frame.index[0], cells.to_numpy().tobytes()) for _, cells in frame.items()
        ]
        for table, known in self._columns.items():  # Columns of a table that is saved.
            names = [known.get(key) for key in keys]
            if numbers.ndim == 1 and names[0]:
                return Code(f"{table}[{names[0]!r}]" if len(known) > 1 else table)
            if names == list(frame.columns) != list(known.values()):
                return Code(f"{table}[{names}]")
        text = csv_text(_with_time(frame, dated))
        if text not in self._inputs:
            step = self._inputs[text] = self._saved(frame, name, text)
            self._columns[step.ref] = dict(zip(keys, frame.columns))
        return self._inputs[text].ref

    def constant(self, numbers: Array, name: str = "") -> Code:
        """A number, a vector or a matrix. With a `name`, it gets its own line."""
        code = literal(numbers)
        if (
            numbers.size > _MOST_CELLS
            and not code.startswith("np.")
            and "np.eye" not in code
        ):
            table = self.data(RValue(("matrix",), numbers), name or "matrix")
            return Code(f"{table}.to_numpy(){'.ravel()' * (numbers.ndim == 1)}")
        if not name or numbers.size == 1:
            return code
        if name + code not in self._inputs:
            step = Step("input", code, name=name, value=self.value(code))
            self._inputs[name + code] = self.add(step)
        return self._inputs[name + code].ref

    def _saved(self, frame: pd.DataFrame, name: str, text: str) -> Step:
        file, number = name, 1
        while file.lower() in self._files:
            number += 1
            file = f"{name}_{number}"
        self._files.add(file.lower())
        code = called("read", file)
        if isinstance(frame.index, pd.PeriodIndex):
            code = called("read", file, frame.index.freqstr[0].replace("A", "Y"))
        names = list(frame.columns)
        if not all(re.fullmatch(r"\w[\w .()/%-]*", one) for one in names):
            code = called(f"{code}.set_axis", names, axis=1)  # The file escapes them.
        step = Step("input", code, name=name, value=frame, table=(f"{file}.csv", text))
        return self.add(step)


def called(function: str, *given: Any, **named: Any) -> Code:
    """The source of a call. An option of None is left out."""
    options = [f"{key}={literal(x)}" for key, x in named.items() if x is not None]
    return Code(f"{function}({', '.join([*map(literal, given), *options])})")


def literal(value: Any) -> Code:
    if isinstance(value, Code):
        return value
    if isinstance(value, np.ndarray):
        return _array(value)
    if isinstance(value, dict):
        items = (f"{literal(key)}: {literal(one)}" for key, one in value.items())
        return Code(f"{{{', '.join(items)}}}")
    if isinstance(value, list):
        return Code(f"[{', '.join(map(literal, value))}]")
    if isinstance(value, tuple):
        return Code(f"({', '.join(map(literal, value))},)")
    if isinstance(value, float) and not np.isfinite(value):
        return Code("np.nan" if np.isnan(value) else "-" * bool(value < 0) + "np.inf")
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e15
        return Code(int(value) if whole else repr(float(value)))
    return Code(repr(value))


def identifier(text: str) -> str:
    """The words of an R expression as a name: ``Canada[, "U"]`` gives Canada_U."""
    words = [word for word in re.findall(r"\w+", text) if f"a{word}".isidentifier()]
    words = [word for word in words if word != "c"] or words
    name = "_".join(words[:4]).strip("_")[:30]
    return name if name.isidentifier() or not name else f"x{name}"


def _array(values: Array) -> Code:
    if values.size == 1:
        return literal(values.item())
    square = values.ndim == 2 and values.shape[0] == values.shape[1]
    if square and np.array_equal(values, np.diag(diagonal := np.diag(values))):
        if np.ptp(diagonal) == 0:
            times = f"{literal(diagonal[0])} * " * bool(diagonal[0] != 1)
            return Code(f"{times}np.eye({len(values)})")
        return called("np.diag", diagonal)
    return literal(values.tolist())


def _frame(value: RValue, dated: RValue, name: str) -> pd.DataFrame:
    columns = list(value.numbers.reshape(len(value.numbers), -1).T)
    names = list(value.names) if value.numbers.ndim == 2 else []
    if len(set(names)) < len(columns) or "" in names:
        names = [name] * (len(columns) == 1)
    table = {"columns": columns, "names": names, "rows": [], "calendar": dated.calendar}
    return r_frame(table)


def _with_time(frame: pd.DataFrame, dated: RValue) -> pd.DataFrame:
    """The first column dates each row, also where pandas has no such calendar."""
    times: Any = dated.rows or frame.index
    if isinstance(frame.index, pd.PeriodIndex):
        times = frame.index.astype(str)
    elif dated.calendar:
        times = dated.calendar[0] + np.arange(len(frame)) / dated.calendar[2]
    label = "time"
    while label in frame:
        label += "_"
    return pd.concat([pd.DataFrame({label: list(times)}, frame.index), frame], axis=1)
