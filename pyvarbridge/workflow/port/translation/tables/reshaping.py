"""Joins, and tables that go from wide to long and back."""

import numpy as np

from pyvarbridge.workflow.port.recording.syntax import (
    Apply,
    Node,
    apply,
    function_of,
    name_of,
    nodes_of,
)
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.tables.frames import free_suffixes
from pyvarbridge.workflow.port.translation.tables.selecting import selected_names
from pyvarbridge.workflow.port.translation.terms import Code, Term, call_code, literal

_TABLES = "frame tibble grouped"


@rule("left_join inner_join full_join right_join", "x y by suffix", on=_TABLES)
def _join(call: Call) -> Term:
    left = call["x"]
    right = call["y"]
    pairs = _key_pairs(call)
    changes = {other: key for key, other in pairs.items() if key != other}
    if changes:
        right = call.term(f"{right}.rename(columns={literal(changes)})")
    how = call.name.removesuffix("_join").replace("full", "outer")
    suffixes = free_suffixes(
        left, right, list(pairs), call.constant("suffix", [".x", ".y"])
    )
    if how == "left":
        options = {"on": list(pairs), "how": how, "suffixes": suffixes}
        return call.like(left, call_code(f"{left}.merge", right, **options))
    return call.like(
        left,
        call_code(
            f"{left}.pipe", Code("join_in_order"), right, list(pairs), how, suffixes
        ),
    )


def _key_pairs(call: Call) -> dict[str, str]:
    """Return each key's name in the left table, with its name in the right."""
    if "by" not in call:
        return {name: name for name in call["x"].value if name in call["y"].value}
    node = call.syntax("by")
    if function_of(node) == "join_by":
        sides = [nodes_of(one) or [one, one] for one in nodes_of(node)]
        return {name_of(left): name_of(right) for left, right in sides}
    if (
        isinstance(node, Apply)
        and node.function == "c"
        and all(map(name_of, node.nodes))
    ):
        return {name or name_of(one): name_of(one) for name, one in node.arguments}
    return {name: name for name in np.ravel(call.constant("by")).tolist()}


@rule("pivot_longer", "data cols names_to values_to", on=_TABLES)
def _longer(call: Call) -> Term:
    table = call["data"]
    names = call.constant("names_to", "name"), call.constant("values_to", "value")
    code = _melted(call, table, [call.syntax("cols")], *names)
    return call.term(
        f"{code}.sort_index(kind='stable').reset_index(drop=True)", "tibble"
    )


@rule("gather", "data key value ...", on=_TABLES)
def _gather(call: Call) -> Term:
    table = call["data"]
    key, value = (name_of(call.syntax(x)) if x in call else x for x in ("key", "value"))
    nodes = [node for _, node in call.rest()] or [apply("everything")]
    code = _melted(call, table, nodes, key, value)
    return call.like(table, f"{code}.reset_index(drop=True)")


@rule("melt", "data id.vars variable.name value.name", on=_TABLES)
def _melt(call: Call) -> Term:
    options = {
        "id_vars": call["id.vars"].listed,
        "var_name": call.constant("variable.name", "variable"),
        "value_name": call.constant("value.name", "value"),
    }
    return call.term(call_code(f"{call['data']}.melt", **options), "frame")


def _melted(call: Call, table: Term, nodes: list[Node], key: str, value: str) -> Code:
    columns = selected_names(call, table, nodes)
    return call_code(
        f"{table}.melt",
        id_vars=Code(f"list({table}.columns.drop({columns}))"),
        value_vars=columns,
        var_name=key,
        value_name=value,
        ignore_index=False,
    )


@rule("pivot_wider", "data ... names_from values_from", on=_TABLES)
@rule("spread", "data names_from values_from", on=_TABLES)
def _wider(call: Call) -> Term:
    table = call["data"]
    names, values = (name_of(call.syntax(x)) for x in ("names_from", "values_from"))
    if not names or not values:
        raise call.refuse("several columns in")
    spreading = f"pipe(spread_columns, {names!r}, {values!r})"
    if call.name == "pivot_wider":
        return call.term(f"{table}.{spreading}", "tibble")
    # spread sorts the new columns and the rows.
    keys = [name for name in table.value if name not in (names, values)]
    wide = f"{table}.sort_values({names!r}, kind='stable').{spreading}"
    return call.like(table, f"{wide}.sort_values({keys}, ignore_index=True)")


@rule("tidyr::fill", "data ... .direction", on="frame tibble")
def _fill(call: Call) -> Term:
    table = call["data"]
    names = selected_names(call, table, [node for _, node in call.rest()])
    method = call.choice(".direction", {"down": "ffill", "up": "bfill"})
    return call.like(table, f"{table}.fillna({table}[{names}].{method}())")


@rule("rownames_to_column", ".data var", on=_TABLES)
def _row_names_to_column(call: Call) -> Term:
    table = call[".data"]
    return call.like(
        table, f"{table}.rename_axis({call.either('var', 'rowname')}).reset_index()"
    )


@rule("column_to_rownames", ".data var", on=_TABLES)
def _column_to_row_names(call: Call) -> Term:
    return call.term(
        f"{call['.data']}.set_index({call['var']}).rename(as_text)", "frame"
    )
