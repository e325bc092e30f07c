"""tidyselect: the columns that ``select(a:c, -d, starts_with("e"))`` means."""

import re
from collections.abc import Sequence

import numpy as np

from pyvarbridge.workflow.port.recording.syntax import (
    Node,
    Symbol,
    function_of,
    name_of,
    nodes_of,
)
from pyvarbridge.workflow.port.translation.calls import Call
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Term,
    Untranslatable,
    literal,
)

_PATTERNS = {"starts_with": "^{}", "ends_with": "{}$", "contains": "{}"}


def is_dropping(node: Node) -> bool:
    if function_of(node) == "c":
        return all(map(is_dropping, nodes_of(node)))
    return function_of(node) in ("-", "!") and len(nodes_of(node)) == 1


def selected_names(call: Call, table: Term, nodes: Sequence[Node]) -> Term:
    """Return the list of names. Where the data decide it, it is computed from them."""
    nodes = [
        x
        for node in nodes
        for x in (nodes_of(node) if function_of(node) == "c" else [node])
    ]
    kept = [_names_of(call, table, x) for x in nodes if not is_dropping(x)]
    dropped = [_names_of(call, table, nodes_of(x)[0]) for x in nodes if is_dropping(x)]
    if nodes and is_dropping(nodes[0]):
        kept = [call.term(f"list({table}.columns)")]
    names = _joined(call, kept)
    if len(kept) > 1 and not names.is_literal:
        names = call.term(f"list(dict.fromkeys({names}))", "vector")
    if dropped:
        name = call.scope.spare_name("name")
        code = (
            f"[{name} for {name} in {names} if {name} not in {_joined(call, dropped)}]"
        )
        return call.term(code, "vector")
    return names


def dropped_names(call: Call, table: Term, nodes: Sequence[Node]) -> Term:
    """Return the list of names that some negative selections leave out."""
    inner = [
        x
        for node in nodes
        for x in (nodes_of(node) if function_of(node) == "c" else [node])
    ]
    return selected_names(call, table, [nodes_of(node)[0] for node in inner])


def _joined(call: Call, lists: list[Term]) -> Term:
    if len(lists) == 1:
        return lists[0]
    if all(one.is_literal for one in lists):
        names = dict.fromkeys(name for one in lists for name in one.value)
        return call.term(literal(list(names)), "vector")
    items = [literal(x.value)[1:-1] if x.is_literal else f"*{x}" for x in lists]
    return call.term(f"[{', '.join(items)}]", "vector")


def _names_of(call: Call, table: Term, node: Node) -> Term:
    return call.term(_names_code(call, table, node), "vector")


def _names_code(call: Call, table: Term, node: Node) -> str:
    function = function_of(node)
    parts = nodes_of(node)
    if name_of(node) in table.value.columns:
        return literal([name_of(node)])
    if function in ("c", "(", "vars"):
        return selected_names(call, table, parts).key
    if function == ":" and all(name_of(x) in table.value.columns for x in parts):
        first, last = map(name_of, parts)
        return f"list({table}.loc[:, {first!r}:{last!r}])"
    if function == "everything":
        return f"list({table}.columns)"
    if function == "last_col":
        return f"list({table}.columns[-1:])"
    if function in (*_PATTERNS, "matches"):
        text = call.pin(call.evaluate(parts[0]))
        pattern = (
            _PATTERNS[function].format(re.escape(text))
            if function in _PATTERNS
            else text
        )
        return f"columns_like({table}, {pattern!r})"
    if function == "where" or name_of(node) == "is.numeric":
        if name_of(parts[0] if parts else node) != "is.numeric":
            raise Untranslatable("Of where(), only where(is.numeric) has a rule.")
        return f"list({table}.select_dtypes('number'))"
    if function in ("all_of", "one_of", "any_of"):
        node = parts[0]
    if (
        isinstance(node, Symbol)
        and node.name not in call.scope.forms
        and not call.scope.masks
    ):
        raise Untranslatable(f"The table has no column {node.name} in Python.")
    given = call.evaluate(node)
    if given.cell_type == "text":
        return (
            given.listed if given.items or given.is_scalar else f"list({given.listed})"
        )
    if given.cell_type != "number" or np.min(given.value) < 1:
        raise Untranslatable("There is no rule for this choice of columns.")
    return Code(f"list({table}.columns[{given.flat}.astype(int) - 1])")
