"""Taking parts with ``$``, ``@`` and brackets. R counts from 1, and drops axes."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pyvarbridge.workflow.port.recording.syntax import Node, is_empty, name_of
from pyvarbridge.workflow.port.translation.base.arithmetic import surely
from pyvarbridge.workflow.port.translation.base.vectors import is_named
from pyvarbridge.workflow.port.translation.calls import Call, as_list, rule
from pyvarbridge.workflow.port.translation.parts import take_part
from pyvarbridge.workflow.port.translation.terms import (
    DATED,
    FRAMES,
    PLAIN,
    Form,
    Term,
    Untranslatable,
    has_row_names,
    shifted,
)

Mode = Literal["all", "one", "slice", "many", "mask", "name", "names"]


@dataclass(frozen=True)
class Selector:
    """An index along one axis, as Python code that counts from 0.

    It is `beyond` if it reaches past the end, where R gives NA.
    """

    code: str
    mode: Mode
    beyond: bool = False

    @property
    def is_single(self) -> bool:
        return self.mode in ("one", "name")

    @property
    def by_name(self) -> bool:
        return self.mode in ("name", "names")

    def kept(self) -> "Selector":
        """Return the same selection in a form that drops no dimension."""
        if not self.is_single:
            return self
        return Selector(
            f"[{self.code}]", "names" if self.by_name else "many", self.beyond
        )

    def by_place(self, labels: str) -> str:
        """Return the code with names turned into their places among `labels`."""
        if self.mode == "name":
            return f"{labels}.get_loc({self.code})"
        if self.mode == "names":
            return f"list({labels}.get_indexer({self.code}))"
        return self.code


ALL = Selector(":", "all")


def selector(call: Call, node: Node, length: str) -> Selector:
    """Translate an index. `length` is the code for the size of its axis."""
    if is_empty(node):
        return ALL
    index = call.evaluate(node)
    count = call.term(length)
    if index.cell_type == "text":
        return (
            Selector(index.key, "name")
            if index.is_scalar
            else Selector(index.listed, "names")
        )
    if index.cell_type == "logical":
        mask = call.term(surely(index)).flat
        if np.size(index.value) != count.value:
            mask = call.term(f"np.resize({mask}, {count})").flat
        return Selector(mask, "mask")
    if index.cell_type != "number":
        raise Untranslatable(
            f"There is no rule for an index of the type {index.cell_type}."
        )
    values = np.ravel(index.value)
    if index.negated is not None or len(values) and values.max() < 0:
        return _all_except(call, index, count)
    if np.isnan(values).any() or len(values) and values.min() < 1:
        raise Untranslatable("There is no rule for an index that is zero or missing.")
    beyond = bool(len(values) and int(values.max()) > count.value)
    if index.is_scalar:
        is_last = index.code == count.code and not count.is_literal
        return Selector("-1" if is_last else shifted(index, -1), "one", beyond)
    if index.span and not beyond:
        first, last = index.span
        start = "" if first.code == "1" else shifted(first, -1)
        return Selector(
            f"{start}:{'' if last.code == count.code else last.whole}", "slice"
        )
    return Selector(_from_zero(index), "many", beyond)


def _from_zero(index: Term) -> str:
    if index.items:
        return f"[{', '.join(shifted(item, -1) for item in index.items)}]"
    if index.span:
        return f"np.arange({shifted(index.span[0], -1)}, {index.span[1].whole})"
    is_whole = np.asarray(index.value).dtype.kind == "i"
    return f"{index.flat} - 1" if is_whole else f"{index.flat}.astype(int) - 1"


def _all_except(call: Call, index: Term, count: Term) -> Selector:
    dropped = index.negated
    if dropped is None and index.items and all(x.negated for x in index.items):
        dropped = call.apply("c", *(x.negated for x in index.items if x.negated))
    dropped = dropped or call.term(f"-{index.array}")
    first, last = dropped.span or (dropped, dropped)
    if first.code == "1":
        return Selector(f"{last.whole}:", "slice")
    if last.code == count.code and first.is_scalar:
        return Selector(":-1" if first is last else f":{shifted(first, -1)}", "slice")
    places = shifted(dropped, -1) if dropped.is_scalar else _from_zero(dropped)
    return Selector(f"all_except({count}, {places})", "many")


def table_cells(table: Term, rows: Selector, columns: Selector) -> str:
    """Return the code for some cells of a DataFrame."""
    if rows.mode == "all" and columns.by_name:
        return f"{table}[{columns.code}]"
    rest = "" if columns.mode == "all" else f", {columns.code}"
    by_label = ("all", "mask", "name", "names")
    if rows.mode in by_label and columns.mode in by_label:
        return f"{table}.loc[{rows.code}{rest}]"
    if columns.by_name:
        return f"{table}[{columns.code}].iloc[{rows.code}]"
    if rows.by_name:
        return f"{table}.iloc[:{rest}].loc[{rows.code}]"
    return f"{table}.iloc[{rows.code}{rest}]"


def column_of(call: Call, table: Term, code: str) -> Term:
    """Return a column of a table, as the kind of vector that R gives."""
    if table.kind in FRAMES and has_row_names(table.value):
        code = f"{code}.reset_index(drop=True)"
    return call.term(code, table.kind if table.kind in DATED else "")


@rule("$ @", "x name")
def _dollar(call: Call) -> Term:
    return named_part(call, call["x"], name_of(call.syntax("name")))


@rule("slot getElement", "x name")
def _slot(call: Call) -> Term:
    return named_part(call, call["x"], call.constant("name"))


def named_part(call: Call, x: Term, name: str) -> Term:
    x = as_list(call.scope, x)
    if x.kind not in PLAIN:
        return take_part(call.scope, x, name)
    if not x.is_table and not isinstance(x.value, dict):
        raise call.refuse(f"a {x.kind} before")
    names = [str(one) for one in x.value]
    longer = [one for one in names if one.startswith(name)]
    if name not in names and len(longer) == 1 and x.kind in ("list", "frame"):
        name = longer[0]
    if isinstance(x.value, dict):
        return _list_part(call, x, f"{x}[{name!r}]", name)
    if x.kind == "xts":
        return call.like(x, f"{x}[[{name!r}]]")
    return column_of(call, x, f"{x}[{name!r}]")


def _list_part(call: Call, x: Term, code: str, key: object) -> Term:
    form = x.form.part(key)
    term = call.term(code, form)
    is_outdated = form.kind in PLAIN and form.kind not in (
        *FRAMES,
        *DATED,
        "matrix",
        "list",
    )
    return call.term(code) if is_outdated and term.value is not None else term


@rule("[[", "x i exact")
def _element(call: Call) -> Term:
    x = as_list(call.scope, call["x"])
    index = call["i"]
    if x.kind not in PLAIN:
        return _model_element(call, x, index)
    if x.kind not in (*FRAMES, "list"):
        return _vector_cells(call, x, call.syntax("i"))
    key = index.single
    if index.cell_type != "text":
        key = shifted(index, -1)
    place = call.term(key).value
    if x.kind in FRAMES:
        code = f"{x}[{key}]" if index.cell_type == "text" else f"{x}.iloc[:, {key}]"
        return column_of(call, x, code)
    if isinstance(x.value, dict) and index.cell_type != "text":
        term = call.term(f"list({x}.values())[{key}]")
        return _list_part(call, x, term.key, list(x.value)[place])
    return _list_part(call, x, f"{x}[{key}]", place)


def _model_element(call: Call, model: Term, index: Term) -> Term:
    name = call.pin(index)
    if not isinstance(name, str):
        order = model.form.traits.get("order", ())
        if not 0 < name <= len(order):
            raise call.refuse(f"a number after a {model.kind} in")
        name = order[int(name) - 1]
    return take_part(call.scope, model, name)


@rule("[", "x ... drop")
def _subset(call: Call) -> Term:
    x = as_list(call.scope, call["x"])
    nodes = [node for _, node in call.rest()]
    drops = call.flag("drop", x.kind not in ("tibble", "grouped", "xts"))
    if x.kind not in PLAIN:
        raise call.refuse(f"a {x.kind} before")
    if x.kind in DATED[1:] and not is_empty(nodes[0]):
        dated = _by_date(call, x, call.evaluate(nodes[0]))
        if dated is not None:
            columns = selector(call, nodes[1], f"{x}.shape[1]") if nodes[1:] else ALL
            return _table_cells(call, dated, ALL, columns, drops)
    if len(nodes) == 1:
        return _one_index(call, x, nodes[0])
    if x.ndim == 1 and len(nodes) == 2 and x.kind != "list":  # A table of one column.
        return x if is_empty(nodes[0]) else _vector_cells(call, x, nodes[0])
    if x.ndim != len(nodes):
        raise call.refuse("so many indices in")
    sizes = [f"len({x})", *(f"{x}.shape[{axis}]" for axis in range(1, x.ndim))]
    chosen = [selector(call, node, size) for node, size in zip(nodes, sizes)]
    if x.is_table:
        return _table_cells(call, x, chosen[0], chosen[1], drops)
    return call.term(
        array_cells(x, chosen if drops else [one.kept() for one in chosen])
    )


def array_cells(array: Term, chosen: list[Selector]) -> str:
    """Return the code for some cells of an array. Two lists select a block, as in R."""
    if any(one.by_name for one in chosen):
        raise Untranslatable("There is no rule for names on this array.")
    codes = [one.code for one in chosen]
    lists = [one for one in chosen if one.mode in ("many", "mask")]
    if len(lists) < 2 and (len(chosen) == 2 or not lists):
        return f"{array}[{', '.join(codes)}]"
    if len(chosen) == 2:
        return f"{array}[np.ix_({', '.join(codes)})]"
    code = array.key
    for axis in reversed(range(len(chosen))):
        if chosen[axis].mode != "all":
            code += f"[{', '.join([':'] * axis + [codes[axis]])}]"
    return code


def _by_date(call: Call, x: Term, index: Term) -> Term | None:
    """Select rows of an xts or zoo series by dates, such as "2005/2007-06"."""
    if index.cell_type in ("date", "period"):
        return call.like(x, f"{x}.loc[{x}.index.isin({index.listed})]")
    if index.cell_type != "text":
        return None
    first, mark, last = str(call.pin(index)).replace("::", "/").partition("/")
    ends = [repr(end) if end else "" for end in (first, last if mark else first)]
    return call.like(x, f"{x}.loc[{ends[0]}:{ends[1]}]")


def _table_cells(
    call: Call, x: Term, rows: Selector, columns: Selector, drops: bool
) -> Term:
    if rows.mode == columns.mode == "all":
        return x
    if not drops:
        columns = columns.kept()
    is_row = rows.is_single and drops and x.kind not in (*FRAMES, "zoo")
    if not is_row and not (rows.is_single and columns.is_single):
        rows = rows.kept()
    if rows.beyond and x.kind in FRAMES:
        x = call.like(x, f"{x}.reindex({rows.kept().code})")
        rows = Selector("0", "one") if rows.is_single else Selector(":", "slice")
    term = call.term(table_cells(x, rows, columns))
    if drops and term.is_table and term.value.shape[1] == 1 and columns.mode != "all":
        term = call.term(f"{term}.squeeze(axis=1)")
    if not term.is_pandas or is_row:
        return term
    if term.is_series and rows.mode == "all":
        return column_of(call, x, term.key)
    kind = "matrix" if x.kind == "ts" and rows.mode != "all" else x.kind
    loses_labels = kind != x.kind or not has_row_names(x.value)
    if term.is_series:
        is_plain = loses_labels or kind in FRAMES
        return (
            call.term(term.array)
            if is_plain
            else call.term(term.key, "zoo" if kind == "zoo" else "")
        )
    if loses_labels and rows.mode != "all":
        term = call.term(f"{term}.reset_index(drop=True)")
    return call.term(term.key, Form(kind, x.form.traits))


def _one_index(call: Call, x: Term, node: Node) -> Term:
    if is_empty(node):
        return x
    if x.kind in FRAMES and call.evaluate(node).ndim < 2:
        columns = selector(call, node, x.length).kept()
        return call.like(x, table_cells(x, ALL, columns))
    if x.kind == "list":
        return _list_items(call, x, node)
    if x.kind in DATED[1:]:
        rows = selector(call, node, f"len({x})").kept()
        return call.like(x, f"{x}.iloc[{rows.code}]")
    return _vector_cells(call, x, node)


def _list_items(call: Call, x: Term, node: Node) -> Term:
    chosen = selector(call, node, f"len({x})").kept()
    key = call.scope.spare_name("key")
    if isinstance(x.value, dict):
        keys = (
            chosen.code
            if chosen.by_name
            else f"np.array(list({x}))[{chosen.code}].tolist()"
        )
        return call.term(f"{{{key}: {x}[{key}] for {key} in {keys}}}", x.form)
    form = Form("list", parts={"": x.form.part(0)})
    if chosen.mode == "slice":
        return call.term(f"{x}[{chosen.code}]", form)
    return call.term(
        f"[{x}[{key}] for {key} in np.arange(len({x}))[{chosen.code}]]", form
    )


def _by_name(call: Call, x: Term, chosen: Selector) -> str:
    """Write ``found.selected["AIC"]`` for the lags that one criterion chose."""
    selected = re.fullmatch(
        r"pd.Series\((.+\.selected)\)\.add_suffix\('\(n\)'\)", x.code
    )
    name = call.term(chosen.code)
    if selected and name.is_literal and name.is_scalar:
        return f"{selected[1]}[{name.value.removesuffix('(n)')!r}]"
    return f"{x}[{chosen.code}]"


def _vector_cells(call: Call, x: Term, node: Node) -> Term:
    if x.is_scalar:
        if call.evaluate(node).code != "1" and call.evaluate(node).cell_type != "text":
            raise call.refuse("one value before")
        return x
    chosen = selector(call, node, x.length if x.kind not in FRAMES else f"{x}.size")
    if (
        x.items
        and chosen.mode == "one"
        and call.evaluate(node).is_literal
        and not chosen.beyond
    ):
        return x.items[int(chosen.code)]
    if chosen.by_name:
        if not is_named(x):
            raise call.refuse("a name on a vector without names in")
        return call.term(_by_name(call, x, chosen))
    if chosen.beyond:
        cells = f"pd.Series({x.flat}).reindex({chosen.kept().code})"
        return call.term(
            f"{cells}.item()" if chosen.is_single else f"{cells}.to_numpy()"
        )
    if x.is_table and chosen.code == "0":
        return call.term(f"{x}.iloc[0, 0]")
    if x.is_series and (chosen.is_single or is_named(x)):
        return call.term(f"{x}.iloc[{chosen.code}]")
    if x.is_series and (
        x.cell_type == "factor" or isinstance(x.value.dtype, pd.PeriodDtype)
    ):
        return call.term(f"{x}.iloc[{chosen.code}].reset_index(drop=True)")
    if isinstance(x.value, list):
        if chosen.mode in ("one", "slice"):
            return call.term(
                f"{x}[{chosen.code}]", "" if chosen.is_single else "vector"
            )
        return call.term(f"np.array({x})[{chosen.code}].tolist()", "vector")
    if x.cell_type == "date" and chosen.is_single:
        return call.term(f"pd.Timestamp({x}[{chosen.code}])")
    return call.term(f"{x.flat}[{chosen.code}]")


@rule("head tail", "x n")
def _ends(call: Call) -> Term:
    x = call["x"]
    count = call.whole("n", 6)
    table = x.pandas
    if isinstance(x.value, list):
        return call.like(x, f"pd.Series({x}).{call.name}({count}).tolist()")
    code = f"{table}.{call.name}({count})"
    if not x.is_pandas or x.kind == "vector" and not is_named(x):
        is_one = "n" in call and call["n"].code == "1" and x.ndim == 1
        return call.term(f"{code}.item()" if is_one else f"{code}.to_numpy()")
    if x.kind == "ts":
        return _ends_of_series(call, x, code)
    if call.name == "tail" and not has_row_names(x.value):
        code = f"{code}.reset_index(drop=True)"
    return call.like(x, code)


def _ends_of_series(call: Call, x: Term, code: str) -> Term:
    """The package forecast makes them keep the calendar, as R does from 4.5 on."""
    if call.scope.script.homes.get("<head of ts>"):
        return call.term(code)
    if x.is_table:
        return call.term(f"{code}.reset_index(drop=True)", "matrix")
    return call.term(f"{code}.to_numpy()")


@rule("first last", "x")
def _first_or_last(call: Call) -> Term:
    x = call["x"]
    place = 0 if call.name == "first" else -1
    if x.is_table:
        return call.like(x, f"{x}.iloc[[{place}]]")
    return call.term(f"{x.series}.iloc[{place}]")
