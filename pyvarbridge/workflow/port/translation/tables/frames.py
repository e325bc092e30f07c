"""Data frames and the names of things, in base R."""

import numpy as np
import pandas as pd

from pyvarbridge.workflow.port.recording.syntax import (
    ASSIGNMENTS,
    Apply,
    Argument,
    Node,
    Symbol,
    function_of,
    label_of,
    name_of,
    nodes_of,
)
from pyvarbridge.workflow.port.translation.base.applying import bound, result_for
from pyvarbridge.workflow.port.translation.base.arithmetic import surely
from pyvarbridge.workflow.port.translation.base.indexing import column_of, named_part
from pyvarbridge.workflow.port.translation.base.vectors import is_named
from pyvarbridge.workflow.port.translation.calls import (
    Call,
    as_list,
    evaluate,
    node_for,
    rule,
)
from pyvarbridge.workflow.port.translation.parts import PARTS
from pyvarbridge.workflow.port.translation.scope import Mask
from pyvarbridge.workflow.port.translation.terms import (
    DATED,
    FRAMES,
    PLAIN,
    Code,
    Form,
    Term,
    call_code,
    has_row_names,
    literal,
)


def columns_as_variables(call: Call, table: Term) -> Mask:
    """Return the mask that makes variables of a table's columns or a list's parts."""

    def look_up(name: str) -> Term | None:
        if table.is_table and name in table.value.columns:
            return column_of(call, table, f"{table}[{name!r}]")
        is_part = isinstance(table.value, dict) and name in table.value
        if is_part or name in PARTS.get(table.kind, ()):
            return named_part(call, table, name)
        return table if name in ("<rows>", ".data") else None

    return look_up


def evaluate_in(call: Call, table: Term, node: Node) -> Term:
    with call.scope.masked(columns_as_variables(call, table)):
        return evaluate(call.scope, node)


def function_of_rows(call: Call, table: Term, node: Node) -> tuple[Term, Term]:
    """Translate an expression on a table's columns. Return its parameter and value."""
    rows = bound(call, "rows", table.value, Form("frame"))
    with call.scope.writing(None):
        value = evaluate_in(call, rows, node)
    call.scope.bound_names.pop()
    return rows, value


def has_column_names(term: Term) -> bool:
    return term.is_table and not pd.api.types.is_integer_dtype(term.value.columns)


def renumbered(call: Call, source: Term, code: str) -> Term:
    """Return some of a table's rows. Those without names count from 0 again."""
    suffix = "" if has_row_names(source.value) else ".reset_index(drop=True)"
    return call.like(source, code + suffix, afresh="lambda" in code)


@rule("with", "data expr")
def _with(call: Call) -> Term:
    return evaluate_in(call, call["data"], call.syntax("expr"))


@rule("within", "data expr", on="frame tibble")
def _within(call: Call) -> Term:
    """R puts the new columns last, in the reverse of their order in the code."""
    data = call["data"]
    body = call.syntax("expr")
    steps = nodes_of(body) if function_of(body) == "{" else [body]
    if not all(
        function_of(x) in ASSIGNMENTS and name_of(nodes_of(x)[0]) for x in steps
    ):
        raise call.refuse("more than assignments in")
    columns = [Argument(name_of(nodes_of(x)[0]), nodes_of(x)[1]) for x in steps]
    given = (Argument("", node_for(data)), *columns)
    table = evaluate(call.scope, Apply("mutate", given, "dplyr"))
    new = [name for name in table.value if name not in data.value][::-1]
    if len(new) < 2:
        return table
    return call.like(table, f"{table}[[*{data}.columns, *{new}]]")


@rule("subset", "x subset select", on="frame tibble")
def _subset(call: Call) -> Term:
    table = call["x"]
    if "subset" in call:
        rows, test = function_of_rows(call, table, call.syntax("subset"))
        table = renumbered(
            call, table, f"{table}.loc[lambda {rows.code}: {surely(test)}]"
        )
    if "select" in call:
        return evaluate(
            call.scope, call.with_first("dplyr::select", table, call.syntax("select"))
        )
    return table


@rule("names colnames", "x")
def _names(call: Call) -> Term:
    x = as_list(call.scope, call["x"])
    if isinstance(x.value, dict) and x.kind == "list":
        return call.term(f"list({x})", "vector")
    if has_column_names(x) and (
        call.name == "colnames" or x.kind not in ("ts", "matrix")
    ):
        return call.term(f"list({x}.columns)", "vector")
    if is_named(x):
        return call.term(f"list({x}.index)", "vector")
    if x.kind in PARTS:  # Python's result has other parts than R's.
        return call.term(f"str(sorted({x}.__dir__()))", "display")
    if x.kind not in PLAIN or x.is_scalar:
        raise call.refuse(f"a {x.kind} in")
    return call.term("None")


@rule("dimnames", "x")
def _both_names(call: Call) -> Term:
    x = call["x"]
    return call.apply("list", call.apply("rownames", x), call.apply("colnames", x))


@rule("rownames row.names", "x")
def _row_names(call: Call) -> Term:
    x = call["x"]
    if has_row_names(x.value) and x.kind not in DATED:
        return call.term(f"list({x}.index)", "vector")
    return (
        call.term(f"as_texts({x}.index + 1)", "vector")
        if x.kind in FRAMES
        else call.term("None")
    )


def _labels(call: Call, value: Term) -> Code:
    if value.cell_type == "text":
        return value.listed
    return call.apply("as.character", value).listed


@rule("names<- colnames<-", "x value")
@rule("setNames set_names", "x value")
def _set_names(call: Call) -> Term:
    x = call["x"]
    if call.get("value") is None:
        return call.apply("unname", x)
    names = _labels(call, call["value"])
    if x.kind == "list":
        values = f"{x}.values()" if isinstance(x.value, dict) else x.key
        first = next(iter(x.value)) if isinstance(x.value, dict) else 0
        return call.term(
            f"dict(zip({names}, {values}))",
            Form("list", parts={"": x.form.part(first)}),
        )
    if x.is_table:
        return call.like(x, f"{x}.set_axis({names}, axis=1)")
    if x.kind in DATED:
        return call.like(x, f"{x}.to_frame({call['value'].single})")
    if x.ndim == 2:
        return call.term(f"pd.DataFrame({x}, columns={names})", "matrix")
    return call.term(f"with_names({x.flat}, {names})")


@rule("rownames<- row.names<-", "x value")
def _set_row_names(call: Call) -> Term:
    x = call["x"]
    kind = x.form if x.is_table else Form("matrix")
    if x.kind in DATED:
        raise call.refuse("a time series in")
    if call.get("value") is None:
        return call.term(f"{x.pandas}.reset_index(drop=True)", kind)
    return call.term(f"{x.pandas}.set_axis({_labels(call, call['value'])})", kind)


@rule("dimnames<-", "x value")
def _set_both_names(call: Call) -> Term:
    x = call["x"]
    for place, function in enumerate(("rownames<-", "colnames<-"), 1):
        names = call.apply("[[", call["value"], call.term(str(place)))
        if names.value is not None:
            x = call.apply(function, x, value=names)
    return x


@rule(
    "as.data.frame as_tibble as.tibble as_data_frame as.data.table",
    "x stringsAsFactors",
)
def _as_frame(call: Call) -> Term:
    x = call["x"]
    call.ignore("stringsAsFactors")
    kind = "frame" if call.name == "as.data.frame" else "tibble"
    if x.kind == "list":
        return call.term(f"pd.DataFrame({x})", kind)
    if x.ndim < 2:
        label = "value" if kind == "tibble" else label_of(call.syntax("x"))
        column = x.key if is_named(x) else x.flat
        return call.term(
            f"pd.DataFrame({{{'x' if x.kind == 'ts' else label!r}: {column}}})", kind
        )
    code = x.pandas
    if not has_column_names(x):
        code = Code(f"{code}.rename(columns=lambda place: f'V{{place + 1}}')")
    if x.kind == "ts" or kind == "tibble" and has_row_names(x.value):
        code = Code(f"{code}.reset_index(drop=True)")
    elif x.kind in DATED:
        code = Code(f"{code}.rename(as_text)")
    return call.term(code, kind)


@rule("na.omit na.exclude na.remove drop_na", "object ...")
def _omit_missing(call: Call) -> Term:
    x = call["object"]
    if call.name == "drop_na" and call.rest():
        names = [name_of(node) for _, node in call.rest()]
        return renumbered(call, x, f"{x}.dropna(subset={names})")
    if x.kind == "list" or x.kind not in PLAIN:
        raise call.refuse(f"a {x.kind} in")
    if x.is_pandas:
        return renumbered(call, x, f"{x}.dropna()")
    return call.term(f"{x.pandas}.dropna().to_numpy()")


@rule("complete.cases", "x")
def _complete(call: Call) -> Term:
    return call.term(f"pd.DataFrame({call['x']}).notna().all(axis=1).to_numpy()")


@rule("replace", "x list values")
def _replace(call: Call) -> Term:
    x = call["x"]
    if call["list"].cell_type != "logical":
        raise call.refuse("places in")
    mask = call.term(surely(call["list"]))
    code = f"{x.pandas}.mask({mask.array}, {call['values'].single})"
    return call.like(x, code)


def free_suffixes(left: Term, right: Term, keys: list[str], endings: list[str]) -> Code:
    """Return endings for the names that both tables have, which give no name twice."""
    taken = {*left.value, *right.value}
    shared = [name for name in left.value if name in right.value and name not in keys]
    repeats = 1
    while any(
        name + repeats * ending in taken for name in shared for ending in endings
    ):
        repeats += 1
    return Code(str(tuple(repeats * ending for ending in endings)))


@rule("merge", "x y by by.x by.y all all.x all.y sort", on="frame tibble")
def _merge(call: Call) -> Term:
    left = call["x"]
    right = call["y"]
    both = call.flag("all")
    sides = call.flag("all.x", both), call.flag("all.y", both)
    how = {(True, True): "outer", (True, False): "left", (False, True): "right"}.get(
        sides, "inner"
    )
    shared = call.constant("by", [name for name in left.value if name in right.value])
    keys, others = (
        np.ravel(call.constant(x, shared)).tolist() for x in ("by.x", "by.y")
    )
    call.ignore("sort")
    if keys != others:
        right = call.term(f"{right}.rename(columns={literal(dict(zip(others, keys)))})")
    options = {
        "on": keys,
        "how": how,
        "sort": True,
        "suffixes": free_suffixes(left, right, keys, [".x", ".y"]),
    }
    code = call_code(f"{left}.merge", right, **options)
    return call.term(f"{code}.pipe(columns_first, {literal(keys)})", "frame")


def formula_names(node: Node) -> list[Node]:
    """Return the terms of ``a + b``, or of ``cbind(a, b)``."""
    if function_of(node) in ("+", "cbind"):
        return [one for part in nodes_of(node) for one in formula_names(part)]
    return [node]


@rule("aggregate", "x by FUN ... data nfrequency")
def _aggregate(call: Call) -> Term:
    if function_of(call.syntax("x")) == "~":
        table, keys, names = _aggregate_formula(call)
    elif call["x"].kind in ("zoo", "xts"):
        periods = {"as.yearqtr": "Q", "as.yearmon": "M"}.get(name_of(call.syntax("by")))
        how = name_of(call.syntax("FUN")) if "FUN" in call else "sum"
        if not periods or how not in ("sum", "mean", "max", "min", "median"):
            raise call.refuse("these groups of a zoo series in")
        code = f"by_period({call['x']}, {periods!r}, {how!r}).to_period({periods!r})"
        return call.term(code, "zoo")
    elif call["x"].kind == "ts":
        how = name_of(call.syntax("FUN")) if "FUN" in call else "sum"
        frequency = call.whole("nfrequency") or call.whole("by", 1)
        if how not in ("sum", "mean", "max", "min", "median"):
            raise call.refuse(f"{how or 'this function'} in")
        return call.term(f"aggregate_periods({call['x']}, {frequency}, {how!r})")
    else:
        table, keys, names = _aggregate_lists(call)
    rows = bound(call, "rows", table.value, Form("frame"))
    summaries = {}
    for name in names:
        result = result_for(call, call.syntax("FUN"), [call.term(f"{rows}[{name!r}]")])
        summaries[name] = Code(f"lambda {rows.code}: {result.single}")
    code = f"summarise_groups({table}, {keys}, **{literal(summaries)})"
    if len(keys) > 1:  # R's first key changes fastest.
        code += f".sort_values({keys[::-1]}, ignore_index=True)"
    return call.term(code, "frame", afresh=True)


def _aggregate_formula(call: Call) -> tuple[Term, list[str], list[str]]:
    data = call["data" if "data" in call else "by"]
    left, right = map(formula_names, nodes_of(call.syntax("x")))
    keys = [label_of(node) for node in right]
    if name_of(left[0]) == ".":
        left = [Symbol(name) for name in data.value if name not in keys]
    columns = {label_of(x): evaluate_in(call, data, x).series for x in (*right, *left)}
    table = call.term(f"pd.DataFrame({literal(columns)}).dropna()")
    return table, keys, [label_of(node) for node in left]


def _aggregate_lists(call: Call) -> tuple[Term, list[str], list[str]]:
    x = call["x"]
    groups = call["by"]
    table = x if x.is_table else call.term(f"pd.DataFrame({{'x': {x.flat}}})")
    if isinstance(groups.value, list):
        keys = {
            f"Group.{n + 1}": Code(f"{groups}[{n}]") for n in range(len(groups.value))
        }
    else:
        keys = {name: Code(f"{groups}[{name!r}]") for name in groups.value}
    both = call.term(f"{table}.assign(**{literal(keys)}).dropna(subset={list(keys)})")
    return both, list(keys), [name for name in table.value if name not in keys]


@rule("clean_names", "dat")
def _clean_names(call: Call) -> Term:
    return call.like(call["dat"], f"{call['dat']}.rename(columns=snake_case)")


@rule("as.list", "x")
def _as_list(call: Call) -> Term:
    x = call["x"]
    if x.kind == "list":
        return x
    if x.is_table or is_named(x):
        return call.term(f"dict({x}.items())", "list")
    return call.term(f"list({x.listed})", "list")
