"""apply and its family, as comprehensions."""

import ast
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyvarbridge.workflow.port.recording.syntax import Argument, Node, name_of
from pyvarbridge.workflow.port.translation import library
from pyvarbridge.workflow.port.translation.base.vectors import is_named
from pyvarbridge.workflow.port.translation.calls import Call, as_list, node_for, rule
from pyvarbridge.workflow.port.translation.functions import (
    call_function,
    parameter_name,
    prepare_function,
)
from pyvarbridge.workflow.port.translation.statements import loop_items
from pyvarbridge.workflow.port.translation.terms import (
    FRAMES,
    Form,
    Term,
    Untranslatable,
    Value,
    has_row_names,
)


@dataclass(frozen=True)
class Mapped:
    """A function's `result` for one item, which `loop` names in a comprehension.

    `key` is the code for the item's name, or "" if the results have no names.
    """

    result: Term
    loop: str
    key: str = ""

    def collected(self, value: str) -> str:
        if self.key:
            return f"{{{self.key}: {value} {self.loop}}}"
        return f"[{value} {self.loop}]"


def bound(call: Call, wanted: str, value: Value, form: Form = Form()) -> Term:
    """Return the variable of a lambda or a comprehension, with one of its values."""
    scope = call.scope
    name = library.python_name(wanted)
    while name in scope.values or name in scope.functions or name in scope.bound_names:
        name += "_"
    scope.bound_names.append(name)
    scope.shared[name] = value
    return scope.known(ast.Name(name), value, form)


def result_for(call: Call, function: Node, items: list[Term]) -> Term:
    """Translate a function that is applied to items and to the call's dots."""
    more = [Argument(name, node_for(term)) for name, term in call.dots()]
    prepared = prepare_function(call.scope, function)
    with call.scope.writing(None):
        return call_function(call.scope, prepared, items, more)


def _map_over(call: Call, x: Term, function: Node, use_names: bool) -> Mapped:
    wanted = parameter_name(function, "item")
    x = as_list(call.scope, x)
    if x.kind in FRAMES or isinstance(x.value, dict) or is_named(x):
        if not len(x.value):
            raise Untranslatable("There is no rule for applying a function to nothing.")
        table = (
            call.term(f"{x}.reset_index(drop=True)")
            if x.is_table and has_row_names(x.value)
            else x
        )
        first, value = next(iter(table.value.items()))
        key = bound(call, "name", first)
        item = bound(call, wanted, value, x.form.part(first))
        loop = f"for {key.code}, {item.code} in {table}.items()"
        return Mapped(result_for(call, function, [item]), loop, key.code)
    items, form = loop_items(call.scope, x)
    if not len(items.value):
        raise Untranslatable("There is no rule for applying a function to nothing.")
    item = bound(call, wanted, next(iter(items.value)), form)
    name = item.code if use_names and x.cell_type == "text" else ""
    return Mapped(
        result_for(call, function, [item]), f"for {item.code} in {items}", name
    )


def _as_list(call: Call, mapped: Mapped) -> Term:
    result = mapped.result
    form = Form(
        "list", parts={"": Form(result.kind, result.form.traits, result.form.parts)}
    )
    kind = Form("display") if result.kind == "display" else form
    return call.term(mapped.collected(result.key), kind, afresh=True)


def _simplified(call: Call, mapped: Mapped) -> Term:
    """Put the results in a vector, or in the columns of a matrix."""
    result = mapped.result
    if result.kind not in ("scalar", "vector", "ts", "matrix"):
        return _as_list(call, mapped)
    if np.size(result.value) == 1:
        values = mapped.collected(result.single)
        if result.cell_type == "text" and not mapped.key:
            return call.term(values, "vector", afresh=True)
        return call.term(
            f"{'pd.Series' if mapped.key else 'np.array'}({values})", afresh=True
        )
    if is_named(result):
        table = f"pd.concat({mapped.collected(result.key)}, axis=1)"
        return call.term(table, "matrix", afresh=True)
    stack = "pd.DataFrame" if mapped.key else "np.column_stack"
    return call.term(f"{stack}({mapped.collected(result.flat)})", "matrix", afresh=True)


@rule("lapply", "X FUN ...")
@rule("purrr::map", "X FUN ...")
def _lapply(call: Call) -> Term:
    return _as_list(call, _map_over(call, call["X"], call.syntax("FUN"), False))


@rule("sapply", "X FUN ... simplify USE.NAMES")
@rule("vapply", "X FUN FUN.VALUE ... USE.NAMES")
@rule("map_dbl map_chr map_int map_lgl", "X FUN ...")
def _sapply(call: Call) -> Term:
    call.ignore("FUN.VALUE")
    use_names = call.flag("USE.NAMES", not call.name.startswith("map"))
    mapped = _map_over(call, call["X"], call.syntax("FUN"), use_names)
    return (
        _simplified(call, mapped)
        if call.flag("simplify", True)
        else _as_list(call, mapped)
    )


@rule("mapply Map", "FUN ... SIMPLIFY")
def _map_together(call: Call) -> Term:
    lists = [loop_items(call.scope, term) for _, term in call.dots()]
    items = [bound(call, "item", next(iter(x.value)), form) for x, form in lists]
    function = prepare_function(call.scope, call.syntax("FUN"))
    with call.scope.writing(None):
        result = call_function(call.scope, function, items)
    together = f"zip({', '.join(x.key for x, _ in lists)}, strict=True)"
    loop = f"for {', '.join(item.code for item in items)}, in {together}"
    key = items[0].code if call.dots()[0][1].cell_type == "text" else ""
    if call.flag("SIMPLIFY", call.name == "mapply"):
        return _simplified(call, Mapped(result, loop, key))
    return _as_list(call, Mapped(result, loop, key))


@rule("map_df map_dfr", "X FUN ...")
def _map_rows(call: Call) -> Term:
    tables = _as_list(call, _map_over(call, call["X"], call.syntax("FUN"), False))
    return call.apply("bind_rows", tables)


@rule("apply", "X MARGIN FUN ...")
def _apply(call: Call) -> Term:
    x = call["X"]
    function = call.syntax("FUN")
    margin = call.constant("MARGIN")
    if x.ndim != 2 or margin not in (1, 2):
        raise call.refuse("this margin in")
    wanted = parameter_name(function, "row" if margin == 1 else "column")
    if margin == 2 and x.is_table:
        table = (
            call.term(f"{x}.reset_index(drop=True)", "frame")
            if has_row_names(x.value)
            else call.term(x.key, "frame")
        )
        return _simplified(call, _map_over(call, table, function, True))
    if x.is_table:
        item = bound(call, wanted, x.value.iloc[0])
        loop = f"for _, {item.code} in {x}.iterrows()"
    else:
        lines = call.term(x.key if margin == 1 else f"{x}.T")
        item = bound(call, wanted, lines.value[0])
        loop = f"for {item.code} in {lines}"
    return _simplified(call, Mapped(result_for(call, function, [item]), loop))


@rule("tapply", "X INDEX FUN ...")
def _tapply(call: Call) -> Term:
    groups = call.term(f"pd.Series({call['X'].flat}).groupby({call['INDEX'].flat})")
    key = bound(call, "key", None)
    item = bound(call, "values", next(iter(groups.value))[1].to_numpy())
    result = result_for(call, call.syntax("FUN"), [item])
    loop = f"for {key.code}, {item.code} in {groups}.apply(np.array).items()"
    return _simplified(call, Mapped(result, loop, f"as_text({key.code})"))


@rule("split", "x f")
def _split(call: Call) -> Term:
    x = call["x"]
    key, group = (call.scope.spare_name(name) for name in ("key", "group"))
    groups = f"{x.pandas}.groupby({call['f'].flat})"
    rows = f"{group}.reset_index(drop=True)"
    code = f"{{as_text({key}): {rows} for {key}, {group} in {groups}}}"
    return call.term(code, Form("list", parts={"": x.form}))


@rule("replicate", "n expr")
def _replicate(call: Call) -> Term:
    with call.scope.writing(None):
        result = call["expr"]
    return _simplified(call, Mapped(result, f"for _ in range({call['n'].whole})"))


@rule("do.call", "what args")
def _do_call(call: Call) -> Term:
    function = name_of(call.syntax("what"))
    given = call["args"]
    if (
        given.kind != "list"
        or not given.value
        or function not in ("rbind", "cbind", "c")
    ):
        raise call.refuse(f"{function or 'this function'} in")
    if function == "c":
        return call.apply("unlist", given)
    is_dict = isinstance(given.value, dict)
    key = next(iter(given.value)) if is_dict else 0
    first = call.scope.known(ast.Name("first"), given.value[key], given.form.part(key))
    values = f"{given}.values()" if is_dict else given.key
    if function == "rbind":
        code = f"stack_rows(*{values})"
        if is_dict and first.ndim < 2:
            code = f"pd.DataFrame({code}).set_axis(list({given}))"
    elif first.is_table:
        code = f"pd.concat(list({values}), axis=1)"
    elif is_dict:
        code = f"pd.DataFrame({given})"
    else:
        code = (
            f"pd.concat({given}, axis=1)"
            if isinstance(first.value, pd.Series)
            else f"np.column_stack({given})"
        )
    return call.term(
        code,
        first.kind
        if first.kind in (*FRAMES, "ts", "xts", "zoo")
        and function == "cbind"
        or first.is_table
        else "matrix",
    )


@rule("Reduce reduce", "f x")
def _reduce(call: Call) -> Term:
    if name_of(call.syntax("f")) != "+" or not isinstance(call["x"].value, list):
        raise call.refuse("another function than + in")
    return call.term(f"np.sum({call['x']}, axis=0)")


@rule("try", "expr silent")
@rule("tryCatch", "expr ...")
def _attempt(call: Call) -> Term:
    """The handlers are not translated, so an error stops the program."""
    call.ignore("silent ...")
    call.scope.findings.notes.append(
        f"An error inside {call.name} is not caught in Python: it stops the program."
    )
    return call["expr"]
