"""Assignment. R copies a value when it is changed, so Python must never share one."""

import ast

import numpy as np
import pandas as pd

from pyvarbridge.workflow.port.recording.syntax import (
    Apply,
    Argument,
    Constant,
    Function,
    Node,
    Symbol,
    calls_in,
    function_of,
    name_of,
    nodes_of,
    root_of,
)
from pyvarbridge.workflow.port.translation.base.arithmetic import surely
from pyvarbridge.workflow.port.translation.base.indexing import (
    ALL,
    Selector,
    array_cells,
    selector,
)
from pyvarbridge.workflow.port.translation.base.vectors import copied, is_named, owned
from pyvarbridge.workflow.port.translation.calls import Call, evaluate, node_for, rule
from pyvarbridge.workflow.port.translation.functions import declare
from pyvarbridge.workflow.port.translation.scope import Retry
from pyvarbridge.workflow.port.translation.terms import (
    DATED,
    FRAMES,
    PLAIN,
    Code,
    Form,
    Term,
    Untranslatable,
    shifted,
)

#: The value with which a variable starts, by what it turns out to collect.
_EMPTY = {"vector": "np.array([])", "list": "[]", "dict": "{}", "text": "[]"}


@rule("<- = <<-", "target value")
def _assign(call: Call) -> Term:
    target = call.syntax("target")
    source = call.syntax("value")
    if isinstance(source, Function) and name_of(target):
        declare(call.scope, name_of(target), source)
        return call.nothing()
    is_top = not (call.scope.frame.depth or call.scope.frame.in_function)
    if function_of(source) == "~" and name_of(target) and is_top:
        call.scope.forget(name_of(target))
        call.scope.forms[name_of(target)] = Form("formula", {"formula": source})
        call.scope.remark(
            f"The formula {name_of(target)} is written out where it is used."
        )
        return call.nothing()
    _store(call, target, call["value"])
    if name_of(target):
        return call.scope.variable(name_of(target))
    return call["value"]


@rule("assign", "x value")
def _assign_by_name(call: Call) -> Term:
    name = call["x"]
    value = call["value"]
    if name.is_literal:
        _store(call, Symbol(name.value), value)
        return call.nothing()
    _write(call, _variable_called(call, name), copied(value))
    form = Form(value.kind, value.form.traits, value.form.parts)
    call.scope.forms[name.value] = call.scope.findings.assigned_by_name = form
    return call.nothing()


@rule("get", "x")
def _get_by_name(call: Call) -> Term:
    name = call["x"]
    found = call.evaluate(Symbol(str(name.value)))
    if name.is_literal:
        return found
    call.scope.findings.reads_by_name = True
    return call.term(_variable_called(call, name), found.form)


def _variable_called(call: Call, name: Term) -> str:
    is_usual = call.scope.name_for(str(name.value)) == str(name.value).replace(".", "_")
    if call.scope.frame.in_function or not name.is_scalar or not is_usual:
        raise call.refuse("this computed name in")
    return f"globals()[{name}.replace('.', '_')]"


def _store(call: Call, target: Node, value: Term) -> None:
    """As in R, changing a part of a part stores a changed copy of each whole."""
    if value.kind == "nothing":
        raise Untranslatable(
            "It keeps the value of something that only prints or draws."
        )
    if not isinstance(target, Apply):
        _set_variable(call, name_of(target), value)
        return
    inner = target.nodes[0]
    whole = evaluate(call.scope, inner)
    if name_of(inner) and name_of(inner) not in call.scope.forms:  # A package's data.
        _set_variable(call, name_of(inner), whole)
    if target.function not in ("$", "[[", "[") or whole.kind not in PLAIN:
        arguments = (
            Argument("", node_for(whole)),
            *target.arguments[1:],
            Argument("value", node_for(value)),
        )
        changed = evaluate(call.scope, Apply(f"{target.function}<-", arguments))
        _store(call, inner, changed)
    elif name_of(inner):
        _change(call, name_of(inner), target, value)
    elif _is_column(call, inner) and target.function == "[" and len(target.nodes) == 2:
        table, column = nodes_of(inner)
        name = Constant(name_of(column)) if function_of(inner) == "$" else column
        cells = (Argument("", node) for node in (table, target.nodes[1], name))
        _change(call, name_of(table), Apply("[", tuple(cells)), value)
    else:
        part = f"{root_of(target)} part {len(calls_in(inner))}"
        _set_variable(
            call, part, call.like(whole, _changeable(call.like(whole, copied(whole))))
        )
        _change(call, part, target, value)
        _store(call, inner, call.scope.variable(part))


def _is_column(call: Call, node: Node) -> bool:
    if function_of(node) not in ("$", "[[") or not name_of(nodes_of(node)[0]):
        return False
    return evaluate(call.scope, nodes_of(node)[0]).kind in FRAMES


def _changeable(value: Term) -> Code:
    """Return a value whose cells can take any number, or any text."""
    if isinstance(value.value, np.ndarray) and value.value.dtype.kind == "U":
        return Code(f"{value}.astype(object)")
    if value.kind in (*FRAMES, "scalar") or value.cell_type != "number":
        return Code(value.key)
    if np.asarray(value.value).dtype.kind == "i":
        return Code(f"{value}.astype(float)")
    return Code(value.key)


def _set_variable(call: Call, name: str, value: Term) -> None:
    scope = call.scope
    script = scope.script
    form = Form(value.kind, value.form.traits, value.form.parts)
    is_empty_list = isinstance(value.value, list) and value.code == "[]"
    if (value.value is None or is_empty_list) and name in script.empty_as:
        value = call.term(_EMPTY[script.empty_as[name]])
        form = Form("vector" if script.empty_as[name] in ("vector", "text") else "list")
    if value.kind == "vector" and value.is_series and not is_named(value):
        if value.cell_type in ("number", "logical"):
            value = call.term(value.array)
    is_container = value.is_table or isinstance(value.value, (dict, list))
    if name in script.changed_cells:
        code = copied(call.like(value, _changeable(value)))
    elif name in script.changed_columns and is_container:
        code = copied(value)
    else:
        code = owned(call, value)
    python = scope.name_for(name)
    is_same = value.code == python and not scope.frame.in_function
    if is_same:
        scope.values[python] = value.value
    else:
        scope.emit(f"{python} = {code}")
    if (
        form.kind in ("scalar", "null", "array")
        or form.kind == "vector"
        and not isinstance(value.value, list)
    ):
        form = Form()  # A loop may change these, and the value tells.
    scope.define(name, scope.values[python], form)


def _change(call: Call, name: str, target: Apply, value: Term) -> None:
    """Change a variable in place."""
    whole = call.scope.variable(name)
    nodes = target.nodes[1:]
    if target.function == "$":
        nodes = [Constant(name_of(nodes[0]))]
    is_element = target.function != "["
    if whole.value is None or whole.kind == "list":
        _change_list(call, name, call.evaluate(nodes[0]), value, is_element)
    elif whole.is_table and len(nodes) == 1 and call.evaluate(nodes[0]).ndim == 2:
        mask = call.term(surely(call.evaluate(nodes[0])))
        changed = f"{whole}.mask({mask.array}, {value.single})"
        _set_variable(call, name, call.like(whole, changed))
    elif whole.is_table and (len(nodes) == 2 or is_element or whole.kind in FRAMES):
        _change_table(call, name, nodes, value)
    elif len(nodes) == 1:
        _change_vector(call, name, nodes[0], value)
    else:
        sizes = [f"{whole}.shape[{axis}]" for axis in range(len(nodes))]
        chosen = [selector(call, node, size) for node, size in zip(nodes, sizes)]
        whole = _able_to_hold(call, name, value)
        cells = array_cells(whole, chosen)
        if cells.count("][") > 0:
            raise call.refuse("several lists of places in")
        _write(call, cells, _cells_for(call, call.term(cells), value))


def _write(call: Call, target: str, value: str) -> None:
    scope = call.scope
    scope.add(ast.Assign([scope.tree_of(target)], scope.tree_of(value)))
    scope.run(f"{target} = {value}")


def _able_to_hold(call: Call, name: str, value: Term) -> Term:
    """Widen an array's type if it could not take the value."""
    whole = call.scope.variable(name)
    if isinstance(whole.value, np.ndarray) and whole.value.dtype != object:
        if value.cell_type == "text":
            _set_variable(call, name, call.term(f"{whole}.astype(object)"))
        elif whole.cell_type == "logical" and value.cell_type == "number":
            _set_variable(call, name, call.term(f"{whole}.astype(float)"))
    return call.scope.variable(name)


def _cells_for(call: Call, old: Term, value: Term) -> Code:
    """Return a value in the shape of the cells that it replaces."""
    if value.is_scalar or old.is_scalar:
        return value.single
    shape = np.shape(old.value)
    if np.shape(value.value) == shape:
        return value.array
    if np.size(value.value) == 1:
        return value.single
    if len(shape) == 1 and np.size(value.value) == shape[0]:
        return value.flat
    if np.size(value.value) == np.size(old.value):
        return Code(f"{value.flat}.reshape({old}.shape, order='F')")
    return Code(f"np.resize({value.flat}, {old}.shape[::-1]).T")


def _expect(call: Call, name: str, collects: str) -> None:
    """Have an empty variable start as the right type, by translating again."""
    script = call.scope.script
    if script.empty_as.get(name) != collects and name not in script.retried:
        script.empty_as[name] = collects
        script.retried.add(name)
        raise Retry
    if call.scope.frame.depth:
        raise Untranslatable(f"There is no rule for how {name} is filled.")
    _set_variable(call, name, call.term("None"))


def _change_list(
    call: Call, name: str, index: Term, value: Term, is_element: bool
) -> None:
    scope = call.scope
    whole = scope.variable(name)
    by_name = index.cell_type == "text"
    if whole.value is None and not is_element and not by_name:
        _expect(call, name, "vector")
        _change_vector(call, name, node_for(index), value)
        return
    if not whole.value and not isinstance(whole.value, dict if by_name else list):
        _expect(call, name, "dict" if by_name else "list")
        whole = scope.variable(name)
    if not is_element and not value.is_scalar:
        raise call.refuse("several parts of a list in")
    key = index.single if by_name else shifted(index, -1)
    if isinstance(whole.value, dict) and not by_name:
        key = Code(f"list({whole})[{key}]")
    place = call.term(key).value
    if value.value is None:
        scope.emit(f"{whole}.pop({key})")
    elif isinstance(whole.value, list) and (
        place >= len(whole.value) or name in scope.script.empty_as
    ):
        scope.emit(f"set_element({whole}, {key}, {owned(call, value)})")
    else:
        _write(
            call,
            f"{whole}[{key}]",
            copied(value) if name in scope.script.changed_cells else owned(call, value),
        )
    form = Form(value.kind, value.form.traits, value.form.parts)
    parts = {**whole.form.parts, str(place) if index.is_literal else "": form}
    scope.forms[name] = Form("list", parts=parts)


def _change_vector(call: Call, name: str, node: Node, value: Term) -> None:
    scope = call.scope
    whole = scope.variable(name)
    if whole.is_scalar:
        _expect_cells(call, name)
    whole = _able_to_hold(call, name, value)
    chosen = selector(call, node, whole.length)
    if chosen.by_name:
        if not whole.is_series:
            _set_variable(call, name, call.term(f"pd.Series({whole})"))
        _write(call, f"{scope.variable(name)}.loc[{chosen.code}]", value.array)
        return
    if chosen.beyond or scope.script.empty_as.get(name) == "vector":
        if chosen.mode not in ("one", "many"):
            raise call.refuse("a growing vector in")
        place = shifted(call.evaluate(node), -1) if chosen.is_single else chosen.code
        scope.script.empty_as[name] = "vector"
        scope.emit(f"{whole.code} = with_room_for({whole}, {place})")
        whole = scope.variable(name)
        chosen = Selector(place, chosen.mode)
    if whole.ndim == 2:
        if whole.is_table:
            part = scope.spare_name(f"{name}_cells")
            scope.emit(f"{part} = {whole}.to_numpy(dtype=float, copy=True)")
            scope.emit(f"{part}.T.flat[{chosen.code}] = {value.flat}")
            _write(call, f"{whole}[:]", part)
        else:
            _write(
                call,
                f"{whole}.T.flat[{chosen.code}]",
                value.key if value.is_scalar else value.flat,
            )
        return
    if isinstance(whole.value, list) and chosen.mode != "one":
        _set_variable(call, name, call.term(f"np.array({whole}, dtype=object)"))
        whole = scope.variable(name)
    cells = (
        f"{whole}.iloc[{chosen.code}]" if whole.is_series else f"{whole}[{chosen.code}]"
    )
    _write(call, cells, _cells_for(call, call.term(cells), value))


def _expect_cells(call: Call, name: str) -> None:
    """One value is a vector of one in R, so it can be given more."""
    whole = call.scope.variable(name)
    call.scope.script.empty_as[name] = "vector"
    call.scope.emit(f"{whole.code} = np.array({whole}, dtype=float, ndmin=1)")


def column_for(table: Term, value: Term) -> Code:
    """Return a value as a column of a table: by place, unless both have times."""
    if value.is_scalar:
        return Code(value.key)
    if table.kind in DATED[1:] and value.kind in DATED[1:]:
        return value.series
    if np.size(value.value) != len(table.value) and len(table.value):
        return Code(f"np.resize({value.flat}, len({table}))")
    if value.is_series and value.value.index.is_(table.value.index):
        return Code(value.key)
    if value.is_series and value.cell_type in ("factor", "period"):
        return Code(f"{value}.array")
    return value.flat


def _change_table(call: Call, name: str, nodes: list[Node], value: Term) -> None:
    table = call.scope.variable(name)
    rows = selector(call, nodes[0], f"len({table})") if nodes[1:] else ALL
    columns = selector(call, nodes[-1], f"{table}.shape[1]")
    labels = columns.code if columns.by_name else f"{table}.columns[{columns.code}]"
    if columns.beyond and columns.is_single:
        labels = f"'V%d' % ({columns.code} + 1)"
    if value.value is None:
        _set_variable(call, name, call.like(table, f"{table}.drop(columns={labels})"))
    elif rows.mode == "all" and columns.is_single:
        if (
            table.kind == "xts"
            and value.kind == "xts"
            and len(value.value) > len(table.value)
        ):
            raise call.refuse("a longer series in")
        _write(call, f"{table}[{labels}]", column_for(table, value))
    elif rows.mode == "all" and table.kind in FRAMES and not value.is_scalar:
        _write(call, f"{table}[{labels}]", _columns_for(call, table, value))
    else:
        _change_cells(call, name, rows, columns, value)


def _columns_for(call: Call, table: Term, value: Term) -> str:
    if value.kind == "list":
        value = call.term(f"pd.DataFrame({value})")
    return f"{value}.set_axis({table}.index)" if value.is_table else value.array


def _change_cells(
    call: Call, name: str, rows: Selector, columns: Selector, value: Term
) -> None:
    table = call.scope.variable(name)
    is_new_row = rows.is_single and (rows.beyond or len(table.value) == 0)
    if is_new_row or name in call.scope.script.growing and rows.mode == "one":
        call.scope.script.growing.add(name)
        labels = (
            columns.code
            if columns.by_name or columns.mode == "all"
            else f"{table}.columns[{columns.code}]"
        )
        row = f"len({table}) - 1" if rows.code == "-1" else rows.code
        cells = value.key if value.kind in ("scalar", "list") else value.flat
        _write(call, f"{table}.loc[{row}, {labels}]", cells)
        return
    is_whole = any(map(pd.api.types.is_integer_dtype, table.value.dtypes))
    if is_whole and value.cell_type == "number":
        whole_numbers = f"dict.fromkeys({table}.select_dtypes(int), float)"
        call.scope.emit(f"{table.code} = {table}.astype({whole_numbers})")
        table = call.scope.variable(name)
    by_label = ("all", "mask", "name", "names")
    if rows.mode in by_label and columns.mode in by_label:
        cells = f"{table}.loc[{rows.code}, {columns.code}]"
    else:
        places = rows.by_place(f"{table}.index"), columns.by_place(f"{table}.columns")
        cells = f"{table}.iloc[{places[0]}, {places[1]}]"
    given = value.key if value.is_scalar else _cells_for(call, call.term(cells), value)
    _write(call, cells, given)


@rule("diag<-", "x value")
def _set_diagonal(call: Call) -> Term:
    x = call["x"]
    is_diagonal = f"np.eye(*{x}.shape, dtype=bool)"
    return call.term(f"np.where({is_diagonal}, {call['value'].array}, {x.array})")
