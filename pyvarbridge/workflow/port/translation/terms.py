"""A Python expression together with its value, and with what it is in R.

Rules write code as text, in which a term stands as a key such as ``_t7``. So a term is
computed only once, and its code gets brackets only where it needs them.
"""

import ast
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

#: A value of the script's. It is foreign data: the rules look at what it is.
Value: TypeAlias = Any

#: R's kinds of table. A "grouped" one is a tibble with the trait "keys".
FRAMES = ("frame", "tibble", "grouped")
DATED = ("ts", "xts", "zoo")
PLAIN = ("null", "scalar", "vector", "matrix", "array", "list", *FRAMES, *DATED)


class Untranslatable(Exception):
    """No rule covers some code. The message says why, as a sentence."""


class Code(str):
    """Python source, as opposed to a text that is a value."""


@dataclass(frozen=True)
class Form:
    """What a value is in R, where Python's type does not tell.

    `kind` is one of `PLAIN`, or the class of a model. `traits` are the options that a
    result does not remember. `parts` has the forms in a list, with "" for any part.
    """

    kind: str = ""
    traits: Mapping[str, Value] = field(default_factory=dict)
    parts: Mapping[str, "Form"] = field(default_factory=dict)

    def part(self, name: object) -> "Form":
        return self.parts.get(str(name)) or self.parts.get("") or Form()


def list_of(kind: str) -> Form:
    """Return the form of a list whose parts are all of one kind."""
    return Form("list", parts={"": Form(kind)})


def is_timed(value: Value) -> bool:
    """Tell whether the rows are those of a regular time series."""
    if not isinstance(value, (pd.Series, pd.DataFrame)):
        return False
    return isinstance(value.index, pd.PeriodIndex) or value.index.name == "time"


def has_row_names(value: Value) -> bool:
    if not isinstance(value, (pd.Series, pd.DataFrame)):
        return False
    return is_timed(value) or not pd.api.types.is_integer_dtype(value.index)


def usual_kind(value: Value) -> str:
    """Return what a value is in R, unless its form says otherwise."""
    if value is None:
        return "null"
    if is_timed(value):
        return "ts"
    if isinstance(value, pd.DataFrame):
        return "frame"
    if isinstance(value, (pd.Series, pd.Index, pd.Categorical)):
        return "vector"
    if isinstance(value, np.ndarray):
        return ("scalar", "vector", "matrix", "array")[min(value.ndim, 3)]
    if isinstance(value, list) and value and all(isinstance(x, str) for x in value):
        return "vector"
    if isinstance(value, (list, dict, tuple)):
        return "list"
    is_scalar = np.isscalar(value) or isinstance(value, (pd.Timestamp, pd.Period))
    return "scalar" if is_scalar or value is pd.NaT else type(value).__name__


@dataclass(frozen=True, eq=False)
class Term:
    """An expression and its value on the recorded data.

    A vector that was written element by element has its `items`, one like ``a:b`` its
    `span`, and one like ``-x`` the term that is `negated`. A comparison is unknown
    wherever one of its `operands` is missing.
    """

    key: str
    tree: ast.expr
    value: Value
    form: Form = Form()
    items: tuple["Term", ...] = ()
    span: tuple["Term", "Term"] | None = None
    negated: "Term | None" = None
    operands: tuple["Term", ...] = ()

    def __format__(self, _: str) -> str:
        return self.key

    @property
    def kind(self) -> str:
        return self.form.kind or usual_kind(self.value)

    @property
    def code(self) -> str:
        return ast.unparse(self.tree)

    @property
    def is_scalar(self) -> bool:
        return self.kind == "scalar"

    @property
    def is_table(self) -> bool:
        return isinstance(self.value, pd.DataFrame)

    @property
    def is_series(self) -> bool:
        return isinstance(self.value, pd.Series)

    @property
    def is_pandas(self) -> bool:
        return self.is_table or self.is_series

    @property
    def ndim(self) -> int:
        return 1 if isinstance(self.value, (list, dict)) else np.ndim(self.value)

    @property
    def is_literal(self) -> bool:
        """True if the script spells the value out, so that no data can change it."""
        if self.items or self.span:
            return all(one.is_literal for one in self.items or self.span or ())
        try:
            ast.literal_eval(self.tree)
        except (ValueError, TypeError):
            return self.code == "np.nan"
        return True

    @property
    def cell_type(self) -> str:
        """One of "logical", "number", "text", "factor", "date", "period" or "mixed"."""
        if self.is_table:
            types = {_cell_type(column) for _, column in self.value.items()}
            return types.pop() if len(types) == 1 else "mixed"
        if self.is_series:
            return _cell_type(self.value)
        if self.kind not in ("scalar", "vector", "matrix", "array"):
            return "mixed"
        cells = [self.value] if self.is_scalar else np.ravel(self.value)
        return _cell_type(pd.Series(cells))

    # The same value as another Python type, as code

    @property
    def array(self) -> Code:
        if self.is_pandas:
            return Code(f"{self}.to_numpy()")
        if isinstance(self.value, np.ndarray) or self.is_scalar:
            return Code(self.key)
        if self.kind in ("vector", "null"):
            return Code(f"np.array({self})")
        raise Untranslatable(f"A {self.kind} is used where numbers are needed.")

    @property
    def flat(self) -> Code:
        """An array of one dimension, column by column."""
        if self.is_scalar:
            return Code(f"np.array([{self}])")
        return Code(f"{self.array}.ravel(order='F')") if self.ndim > 1 else self.array

    @property
    def series(self) -> Code:
        if self.is_series:
            return Code(self.key)
        if self.is_table and self.value.shape[1] == 1:
            return Code(f"{self}.squeeze(axis=1)")
        return Code(f"pd.Series({self.listed if self.ndim < 2 else self.flat})")

    @property
    def pandas(self) -> Code:
        if self.is_pandas:
            return Code(self.key)
        return Code(f"pd.DataFrame({self})") if self.ndim == 2 else self.series

    @property
    def listed(self) -> Code:
        """Something that can be looped over: a list where the script spells it out."""
        if self.items:
            return Code(f"[{', '.join(item.key for item in self.items)}]")
        if self.is_scalar:
            return Code(f"[{self}]")
        return Code(self.key) if self.ndim == 1 and not self.is_pandas else self.flat

    @property
    def single(self) -> Code:
        """The one value. If there are several on other data, the program fails."""
        if self.is_scalar:
            return Code(self.key)
        if self.is_series and self.cell_type in ("date", "period"):
            return Code(f"{self}.item()")
        return Code(f"{self if self.is_series else self.array}.item()")

    @property
    def whole(self) -> Code:
        if isinstance(self.value, (int, np.integer)):
            return Code(self.key)
        return Code(f"int({self.single})")

    @property
    def length(self) -> Code:
        """R's length."""
        if self.kind in FRAMES:
            return Code(f"{self}.shape[1]")
        if self.kind in ("scalar", "null"):
            return Code("1" if self.is_scalar else "0")
        return Code(f"len({self})" if self.ndim == 1 else f"{self}.size")


def _cell_type(column: pd.Series) -> str:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "factor"
    found = pd.api.types.infer_dtype(column, skipna=True)
    if found in ("datetime64", "datetime", "date"):
        return "date"
    if found in ("integer", "floating", "mixed-integer-float", "complex", "empty"):
        return "number"
    names = {"boolean": "logical", "string": "text", "period": "period"}
    return names.get(found, "mixed")


def literal(value: Value) -> Code:
    """Return the code of a value. Code and terms stand for themselves."""
    if isinstance(value, (Code, Term)):
        return Code(f"{value}")
    if isinstance(value, dict):
        pairs = (f"{literal(key)}: {literal(one)}" for key, one in value.items())
        return Code(f"{{{', '.join(pairs)}}}")
    if isinstance(value, list):
        return Code(f"[{', '.join(map(literal, value))}]")
    if isinstance(value, np.generic):
        return literal(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return Code({"inf": "np.inf", "-inf": "-np.inf"}.get(str(value), "np.nan"))
    return Code(repr(value))


def call_code(function: str, /, *given: Value, **named: Value) -> Code:
    """Return the code of a call. An option of None is left out."""
    options = [f"{key}={literal(one)}" for key, one in named.items() if one is not None]
    return Code(f"{function}({', '.join([*map(literal, given), *options])})")


def shifted(term: Term, by: int) -> Code:
    """Return the code of a whole number plus `by`, with the constants added up."""
    if term.is_literal and term.is_scalar:
        return literal(int(term.value) + by)
    code: str = term.whole
    tree = term.tree
    if code == term.key and isinstance(tree, ast.BinOp):
        sign = {ast.Add: 1, ast.Sub: -1}.get(type(tree.op))
        if sign and isinstance(tree.right, ast.Constant):
            code = f"({ast.unparse(tree.left)})"
            by += sign * tree.right.value
    return Code(f"({code} {'+' if by > 0 else '-'} {abs(by)})" if by else code)
