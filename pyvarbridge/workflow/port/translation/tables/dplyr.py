"""dplyr and tidyr, as chains of pandas' methods."""

import keyword
from collections.abc import Callable, Iterator

import numpy as np

from pyvarbridge.workflow.port.recording.syntax import (
    Apply,
    Argument,
    Constant,
    Function,
    Node,
    Symbol,
    apply,
    function_of,
    is_empty,
    label_of,
    name_of,
    nodes_of,
    walk,
)
from pyvarbridge.workflow.port.translation.base.applying import bound
from pyvarbridge.workflow.port.translation.base.arithmetic import fitted_to, surely
from pyvarbridge.workflow.port.translation.base.assignment import column_for
from pyvarbridge.workflow.port.translation.calls import (
    Call,
    evaluate,
    match_arguments,
    node_for,
    rule,
)
from pyvarbridge.workflow.port.translation.functions import as_function, call_function
from pyvarbridge.workflow.port.translation.tables.frames import (
    columns_as_variables,
    evaluate_in,
    function_of_rows,
    renumbered,
)
from pyvarbridge.workflow.port.translation.tables.selecting import (
    dropped_names,
    is_dropping,
    selected_names,
)
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Form,
    Term,
    call_code,
    literal,
)

_TABLES = "frame tibble grouped"


def _keys(table: Term) -> list[str]:
    return list(table.form.traits.get("keys", ()))


def _nodes(call: Call) -> list[Node]:
    return [node for _, node in call.rest() if not is_empty(node)]


def _keyword(name: str, code: str) -> str:
    if (
        name.isidentifier()
        and name.isascii()
        and not keyword.iskeyword(name)
        and name != "self"
    ):
        return f"{name}={code}"
    return f"**{{{name!r}: {code}}}"


def _by_groups(call: Call, table: Term, change: Callable[[Term], Term]) -> Term:
    """Apply a change to a table, or to each of its groups."""
    if not _keys(table):
        return change(table)
    group = bound(call, "group", table.value, Form("tibble"))
    with call.scope.writing(None):
        changed = change(group)
    code = (
        f"{table}.pipe(within_groups, {_keys(table)}, lambda {group.code}: {changed})"
    )
    return call.like(table, code, afresh=True)


@rule("dplyr::select select_if", ".data ...", on=_TABLES)
def _select(call: Call) -> Term:
    table = call[".data"]
    nodes = _nodes(call)
    if all(map(is_dropping, nodes)):
        return call.like(
            table, f"{table}.drop(columns={dropped_names(call, table, nodes)})"
        )
    names = selected_names(call, table, nodes)
    missing = [Constant(key) for key in _keys(table) if key not in names.value]
    if missing:
        names = selected_names(call, table, [*missing, *nodes])
    return _renamed(call, table, call.like(table, f"{table}[{names}]"))


@rule("dplyr::rename", ".data ...", on=_TABLES)
def _rename(call: Call) -> Term:
    return _renamed(call, call[".data"], call[".data"])


def _renamed(call: Call, source: Term, table: Term) -> Term:
    changes = {}
    for name, node in call.rest():
        if name:
            old = selected_names(call, source, [node])
            changes[old.value[0] if old.is_literal else Code(f"{old}[0]")] = name
    return (
        call.like(table, f"{table}.rename(columns={literal(changes)})")
        if changes
        else table
    )


@rule("relocate", ".data ... .before .after", on=_TABLES)
def _relocate(call: Call) -> Term:
    table = call[".data"]
    moved = selected_names(call, table, _nodes(call))
    side = ".after" if ".after" in call else ".before"
    front: list[str] = []
    if side in call:
        anchor = call.pin(selected_names(call, table, [call.syntax(side)]))[0]
        others = [name for name in table.value if name not in moved.value]
        front = others[: others.index(anchor) + (side == ".after")]
    return call.like(
        table, f"{table}.pipe(columns_first, {f'{front} + ' if front else ''}{moved})"
    )


@rule("pull", ".data var", on=_TABLES)
def _pull(call: Call) -> Term:
    table = call[".data"]
    if "var" not in call:
        return call.term(f"{table}.iloc[:, -1]")
    names = selected_names(call, table, [call.syntax("var")])
    return call.term(
        f"{table}[{names.value[0]!r}]" if names.is_literal else f"{table}[{names}[0]]"
    )


@rule("dplyr::filter", ".data ...", on=_TABLES)
def _filter(call: Call) -> Term:
    def change(table: Term) -> Term:
        test, *others = _nodes(call)
        for other in others:
            test = apply("&", test, other)
        rows, kept = function_of_rows(call, table, test)
        return renumbered(
            call, table, f"{table}.loc[lambda {rows.code}: {surely(kept)}]"
        )

    return _by_groups(call, call[".data"], change)


@rule("slice", ".data places", on=_TABLES)
def _slice(call: Call) -> Term:
    def change(table: Term) -> Term:
        places = evaluate_in(call, table, call.syntax("places"))
        rows = apply(
            "[", node_for(call.term(table.key, "tibble")), node_for(places), Symbol("")
        )
        return call.like(table, evaluate(call.scope, rows).key)

    return _by_groups(call, call[".data"], change)


@rule("slice_head slice_tail", ".data n", on=_TABLES)
def _slice_ends(call: Call) -> Term:
    step = f"{call.name.removeprefix('slice_')}({call.whole('n', 1)})"
    return _by_groups(call, call[".data"], lambda x: renumbered(call, x, f"{x}.{step}"))


@rule("arrange", ".data ...", on=_TABLES)
def _arrange(call: Call) -> Term:
    table = call[".data"]
    names = []
    ascending = []
    for node in _nodes(call):
        ascending.append(function_of(node) not in ("desc", "-"))
        names.append(name_of(node if ascending[-1] else nodes_of(node)[0]))
    if not all(names):
        raise call.refuse("a computed key in")
    options = {"ascending": None if all(ascending) else ascending, "kind": "stable"}
    return renumbered(call, table, call_code(f"{table}.sort_values", names, **options))


@rule("distinct", ".data ... .keep_all", on=_TABLES)
def _distinct(call: Call) -> Term:
    table = call[".data"]
    if not _nodes(call):
        return renumbered(call, table, f"{table}.drop_duplicates()")
    names = selected_names(call, table, _nodes(call))
    kept = table.key if call.flag(".keep_all") else f"{table}[{names}]"
    return renumbered(call, table, f"{kept}.drop_duplicates({names})")


@rule("group_by", ".data ...", on=_TABLES)
def _group_by(call: Call) -> Term:
    table = call.term(call[".data"].key, "tibble")
    computed = [one for one in call.rest() if one.name]
    table = _with_columns(call, table, computed)
    keys = [name or name_of(node) for name, node in call.rest()]
    if not all(keys):
        raise call.refuse("a computed key without a name in")
    return call.term(table.key, Form("grouped", {"keys": keys}))


@rule("ungroup", "x", on=_TABLES)
def _ungroup(call: Call) -> Term:
    return call.term(call["x"].key, "tibble") if _keys(call["x"]) else call["x"]


def _spelled_out(call: Call, table: Term, given: list[Argument]) -> Iterator[Argument]:
    """Yield one expression for each column, also for those of across()."""
    for name, node in given:
        if not isinstance(node, Apply) or node.function != "across":
            if not is_empty(node):
                yield Argument(name or label_of(node), node)
            continue
        options, more = match_arguments(
            node.arguments, [".cols", ".fns", "...", ".names"]
        )
        chosen = selected_names(
            call, table, [options.get(".cols", apply("everything"))]
        )
        functions = options[".fns"]
        is_list = isinstance(functions, Apply) and functions.function == "list"
        named = (
            functions.arguments
            if isinstance(functions, Apply) and is_list
            else [Argument("", functions)]
        )
        pattern = "{col}_{fn}" if is_list else "{col}"
        if ".names" in options:
            pattern = name_of(options[".names"])
        for column in chosen.value:
            for label, function in named:
                if column not in _keys(table):
                    title = (
                        pattern.replace("{.", "{")
                        .replace("{col}", column)
                        .replace("{fn}", label)
                    )
                    arguments = (
                        Argument("", function),
                        Argument("", Symbol(column)),
                        *more,
                    )
                    yield Argument(title, Apply("<apply_to_column>", arguments))


@rule("<apply_to_column>", "<function> <column> ...")
def _apply_to_column(call: Call) -> Term:
    function = as_function(call.syntax("<function>"))
    if (
        isinstance(function, Function)
        and len(nodes_of(function.body)) == 1
        and function_of(function.body) == "{"
    ):
        function = Function(function.parameters, nodes_of(function.body)[0])
    return call_function(call.scope, function, [call["<column>"]], call.rest())


def _with_columns(call: Call, table: Term, columns: list[Argument]) -> Term:
    """Add columns in turn. Those that follow each other share one call of assign."""
    start = table
    settings: dict[str, str] = {}
    for name, node in columns:
        rows, value = function_of_rows(call, table, node)
        if value.value is None or name in settings:
            start = table
            settings = {}
        if value.value is None:
            start = table = call.like(table, f"{table}.drop(columns={name!r})")
            continue
        cells = column_for(rows, value)
        settings[name] = (
            cells
            if value.is_literal and value.is_scalar
            else f"lambda {rows.code}: {cells}"
        )
        options = ", ".join(_keyword(key, code) for key, code in settings.items())
        table = call.like(table, f"{start}.assign({options})", afresh=True)
    return table


@rule("mutate transmute transform", ".data ...", on=_TABLES)
def _mutate(call: Call) -> Term:
    source = call[".data"]
    columns = list(_spelled_out(call, source, call.rest()))
    if call.name == "transform":  # Its expressions all see the columns as they were.
        changed = {name for name, _ in columns}
        for place, (_, node) in enumerate(columns):
            earlier = changed & {name for name, _ in columns[:place]}
            if any(name_of(one) in earlier for one in walk(node)):
                raise call.refuse("a column that is both changed and used in")
    table = _by_groups(call, source, lambda rows: _with_columns(call, rows, columns))
    if call.name == "transmute":
        names = dict.fromkeys([*_keys(source), *(name for name, _ in columns)])
        return call.like(table, f"{table}[{list(names)}]")
    return table


@rule(
    "mutate_at mutate_if summarise_at summarize_at summarise_if",
    ".data .vars .funs ...",
    on=_TABLES,
)
@rule("mutate_all summarise_all summarize_all", ".data .funs ...", on=_TABLES)
def _scoped(call: Call) -> Term:
    columns = call.syntax(".vars") if ".vars" in call else apply("everything")
    given = (Argument("", columns), Argument("", call.syntax(".funs")), *call.rest())
    verb = call.name.partition("_")[0]
    return evaluate(
        call.scope,
        call.with_first(f"dplyr::{verb}", call[".data"], Apply("across", given)),
    )


@rule("summarise summarize", ".data ... .groups", on=_TABLES)
def _summarise(call: Call) -> Term:
    table = call[".data"]
    keys = _keys(table)
    summaries: dict[str, str] = {}
    earlier: dict[str, Term] = {}
    rows = bound(call, "rows", table.value, Form("frame")) if keys else table
    for name, node in _spelled_out(call, table, call.rest()):
        with call.scope.masked(columns_as_variables(call, rows)), call.scope.masked(
            earlier
        ):
            with call.scope.writing(None):
                earlier[name] = evaluate(call.scope, node)
        summaries[name] = earlier[name].single
    if not keys:
        columns = {name: [Code(code)] for name, code in summaries.items()}
        return call.term(f"pd.DataFrame({literal(columns)})", table.form)
    options = ", ".join(
        _keyword(x, f"lambda {rows.code}: {y}") for x, y in summaries.items()
    )
    kept = call.choice(".groups", {"drop_last": keys[:-1], "drop": [], "keep": keys})
    form = Form("grouped", {"keys": kept}) if kept else Form("tibble")
    return call.term(
        f"{table}.pipe(summarise_groups, {keys}, {options})", form, afresh=True
    )


@rule("count", "x ...", on=_TABLES)
def _count(call: Call) -> Term:
    keys = [*_keys(call["x"]), *map(name_of, _nodes(call))]
    return call.term(f"{call['x']}.pipe(summarise_groups, {keys}, n=len)", "tibble")


@rule("n row_number", "")
def _rows_in_hand(call: Call) -> Term:
    count = call.term(f"len({call.evaluate(Symbol('<rows>'))})")
    return count if call.name == "n" else call.apply("seq_len", count)


@rule("n_distinct", "x")
def _distinct_count(call: Call) -> Term:
    return call.term(f"{call['x'].series}.nunique(dropna=False)")


@rule("case_when", "... .default")
def _case_when(call: Call) -> Term:
    cases = [[call.evaluate(x) for x in nodes_of(node)] for node in _nodes(call)]
    main = cases[0][0]
    default = call.either(".default", np.nan)
    if cases[-1][0].code == "True":
        default = cases.pop()[1]
    tests = literal([surely(test) for test, _ in cases])
    values = literal([fitted_to(main, value) for _, value in cases])
    is_text = any(value.cell_type == "text" for _, value in cases)
    otherwise = (
        f"np.array({default}, dtype=object)" if is_text else fitted_to(main, default)
    )
    return call.term(f"np.select({tests}, {values}, {otherwise})")


@rule("coalesce replace_na", "x y")
def _coalesce(call: Call) -> Term:
    x = call["x"]
    if x.is_table:
        return call.like(x, f"{x}.fillna({call['y']})")
    return call.term(f"{x.series}.mask(pd.isna({x.array}), {call['y'].array})")


@rule("na_if", "x y")
def _missing_if(call: Call) -> Term:
    return call.term(f"{call['x'].series}.replace({call['y'].single}, np.nan)")
