"""Making vectors and lists, and asking about them."""

import ast
from dataclasses import replace

import numpy as np

from pyvarbridge.workflow.port.translation.base.arithmetic import surely
from pyvarbridge.workflow.port.translation.calls import Call, rule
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
    shifted,
)


def is_named(term: Term) -> bool:
    """Tell whether this is a vector with names."""
    return term.kind == "vector" and has_row_names(term.value)


def is_whole(term: Term) -> bool:
    return isinstance(term.value, (int, np.integer))


@rule("c", "...")
def _concatenate(call: Call) -> Term:
    given = [(name, term) for name, term in call.dots() if term.value is not None]
    terms = [term for _, term in given]
    if not terms:
        return call.term("None")
    if any(term.kind in ("list", *FRAMES) or term.kind not in PLAIN for term in terms):
        return _join_lists(call, given)
    if terms[0].kind in DATED[1:]:
        return call.apply("rbind", *terms)
    if all(name for name, _ in given) and all(np.size(x.value) == 1 for x in terms):
        return call.term(f"pd.Series({literal({k: x.single for k, x in given})})")
    if len(terms) == 1 and (terms[0].kind in ("scalar", "vector")):
        return terms[0]
    types = {term.cell_type for term in terms}
    if types & {"date", "period"} or all(map(is_named, terms)):
        pieces = literal([term.series for term in terms])
        return call.term(f"pd.concat({pieces}, ignore_index={not is_named(terms[0])})")
    if "text" in types:
        return _join_texts(call, terms)
    if all(term.is_scalar or term.items for term in terms):
        items = tuple(item for term in terms for item in term.items or [term])
        vector = call.term(f"np.array({literal(list(items))})")
        return call.scope.keep(replace(vector, items=items))
    cells = ", ".join(x.key if x.is_scalar else x.flat for x in terms)
    return call.term(f"np.r_[{cells}]")


def _join_texts(call: Call, terms: list[Term]) -> Term:
    """Texts are kept in a list, which is what pandas takes as names."""
    pieces = []
    for term in terms:
        is_text = term.cell_type == "text" or term.code == "np.nan"
        text = term if is_text else call.apply("as.character", term)
        pieces += list(text.items) or [text]
    codes = ", ".join(x.key if x.is_scalar else f"*{x.listed}" for x in pieces)
    vector = call.term(f"[{codes}]", "vector")
    if all(piece.is_scalar for piece in pieces):
        return call.scope.keep(replace(vector, items=tuple(pieces)))
    return vector


def _join_lists(call: Call, given: list[tuple[str, Term]]) -> Term:
    if all(name or isinstance(term.value, dict) for name, term in given):
        pairs = [f"{name!r}: {term}" if name else f"**{term}" for name, term in given]
        return call.term(f"{{{', '.join(pairs)}}}")
    if any(
        name or term.kind in FRAMES or isinstance(term.value, dict)
        for name, term in given
    ):
        raise call.refuse("lists with and without names in")
    items = [f"*{x}" if x.kind in ("list", "vector") else x.key for _, x in given]
    return call.term(
        f"[{', '.join(items)}]",
        given[-1][1].form if given[-1][1].kind == "list" else "list",
    )


@rule("append", "x values")
def _append(call: Call) -> Term:
    return call.apply("c", call["x"], call["values"])


@rule("list", "...")
def _list(call: Call) -> Term:
    given = call.dots()
    forms = {
        name or str(n): Form(x.kind, x.form.traits, x.form.parts)
        for n, (name, x) in enumerate(given)
    }
    form = Form("list", parts=forms)
    codes = [owned(call, term) for _, term in given]
    if given and all(name for name, _ in given):
        return call.term(literal(dict(zip(forms, codes))), form)
    if any(name for name, _ in given):
        raise call.refuse("some parts without names in")
    return call.term(literal(codes), form)


def owned(call: Call, term: Term) -> Code:
    """Return a value to keep. If a variable in it is changed later, that is a copy."""
    names = {node.id for node in ast.walk(term.tree) if isinstance(node, ast.Name)}
    script = call.scope.script
    changed = script.changed_cells
    if term.is_table or isinstance(term.value, (dict, list)):
        changed = changed | script.changed_columns
    if names.isdisjoint(map(call.scope.name_for, changed)):
        return Code(term.key)
    return copied(term)


_FRESH = set(
    """array zeros ones full eye diag read_csv read_excel concat dropna assign merge log
    exp copy deepcopy astype time_series stack_rows column_stack vstack rename drop tile
    sort_values reset_index repeat""".split()
)


def copied(term: Term) -> Code:
    """Return a value that shares nothing with any variable."""
    tree = term.tree
    is_fresh = isinstance(
        tree, (ast.BinOp, ast.Compare, ast.List, ast.Dict, ast.ListComp)
    )
    if isinstance(tree, ast.Call):
        is_fresh = ast.unparse(tree.func).rpartition(".")[2] in _FRESH
        is_fresh |= ast.unparse(tree.func) == "pd.DataFrame" and all(
            isinstance(one, ast.Dict) for one in tree.args
        )
    if is_fresh or term.kind not in PLAIN or term.kind in ("scalar", "null"):
        return Code(term.key)
    return Code(f"deepcopy({term})" if term.kind == "list" else f"{term}.copy()")


@rule(":", "from to")
def _colon(call: Call) -> Term:
    first, last = (_scalar(call, call[name]) for name in ("from", "to"))
    return _steps_of_one(call, first, last)


def _scalar(call: Call, term: Term) -> Term:
    return term if term.is_scalar else call.term(term.single)


def _steps_of_one(call: Call, first: Term, last: Term) -> Term:
    if not is_whole(first) or first.value > last.value:
        return call.term(f"number_sequence({first}, {last})")
    vector = call.term(f"np.arange({first}, {shifted(last, 1)})")
    return call.scope.keep(replace(vector, span=(first, last)))


@rule("seq_len", "length.out")
@rule("seq_along", "along.with")
@rule("seq seq.int seq.Date", "from to by length.out along.with")
def _sequence(call: Call) -> Term:
    one = call.term("1")
    if "along.with" in call:
        return _counting(call, call.term(call["along.with"].length))
    if "from" not in call and "to" not in call and "by" not in call:
        return _counting(call, call["length.out"])
    first = call.get("from") or one
    if first.cell_type == "date":
        return call.apply(
            "<dates>",
            first,
            **{x: call[x] for x in ("to", "by", "length.out") if x in call},
        )
    if not any(name in call for name in ("to", "by", "length.out")):
        return _counting(call, first if first.is_scalar else call.term(first.length))
    first = _scalar(call, first)
    if "length.out" in call and "to" in call:
        ends = f"{first}, {call['to'].single}"
        return call.term(f"np.linspace({ends}, {call['length.out'].whole})")
    if "length.out" in call:
        steps = f"np.arange({call['length.out'].whole})"
        return call.term(f"{first} + {call.either('by', 1)} * {steps}")
    last = _scalar(call, call["to"])
    if "by" in call:
        return call.term(f"number_sequence({first}, {last}, {call['by'].single})")
    return _steps_of_one(call, first, last)


def _counting(call: Call, count: Term) -> Term:
    vector = call.term(f"np.arange(1, {shifted(count, 1)})")
    return call.scope.keep(replace(vector, span=(call.term("1"), count)))


@rule("rep rep.int", "x times each length.out")
@rule("rep_len", "x length.out")
def _repeat(call: Call) -> Term:
    x = call["x"]
    cells = (
        Code(f"np.array({x.listed}, dtype=object)")
        if x.cell_type == "text"
        else x.array
    )
    if x.ndim > 1:
        cells = x.flat
    if "each" in call:
        cells = Code(f"np.repeat({cells}, {call['each'].whole})")
    if "length.out" in call:
        return call.term(f"np.resize({cells}, {call['length.out'].whole})")
    if "times" not in call:
        return call.term(cells)
    times = call["times"]
    if np.size(times.value) > 1:
        return call.term(f"np.repeat({cells}, {times.flat}.astype(int))")
    if x.is_scalar and x.cell_type != "text" and "each" not in call:
        return call.term(f"np.full({times.whole}, {x})")
    return call.term(f"np.tile({cells}, {times.whole})")


@rule("numeric double integer logical character", "length")
@rule("vector", "mode length")
def _blank(call: Call) -> Term:
    mode = call.constant("mode", "logical") if call.name == "vector" else call.name
    size = call.whole("length", 0)
    if mode == "list":
        return call.term("[]" if size == "0" else f"[None] * {size}", "list")
    if mode == "character":
        return call.term(f"np.full({size}, '', dtype=object)")
    return call.term(f"np.zeros({size})")


@rule("length", "x")
def _length(call: Call) -> Term:
    if call["x"].kind not in PLAIN:
        raise call.refuse("a model in")
    return call.term(call["x"].length)


@rule("rev", "x")
def _reverse(call: Call) -> Term:
    x = call["x"]
    if x.kind in FRAMES:
        return call.like(x, f"{x}.iloc[:, ::-1]")
    if is_named(x):
        return call.term(f"{x}.iloc[::-1]")
    return call.like(x, f"{x.listed}[::-1]")


@rule("sort", "x decreasing")
def _sort(call: Call) -> Term:
    x = call["x"]
    options = {
        "ascending": False if call.flag("decreasing") else None,
        "kind": "stable",
    }
    code = call_code(f"{x.series}.dropna().sort_values", **options)
    return call.term(code if is_named(x) else f"{code}.to_numpy()")


@rule("order", "... decreasing")
def _order(call: Call) -> Term:
    keys = [term for _, term in call.dots()]
    table = literal({place: key.flat for place, key in enumerate(keys)})
    options = {
        "ascending": False if call.flag("decreasing") else None,
        "kind": "stable",
    }
    code = call_code(
        f"pd.DataFrame({table}).sort_values", list(range(len(keys))), **options
    )
    return call.term(f"{code}.index.to_numpy() + 1")


@rule("rank", "x")
def _rank(call: Call) -> Term:
    return call.term(f"{call['x'].series}.rank(na_option='bottom').to_numpy()")


@rule("unique", "x")
def _unique(call: Call) -> Term:
    x = call["x"]
    if x.kind in FRAMES:
        return call.like(x, f"{x}.drop_duplicates(ignore_index=True)")
    return call.term(
        f"{x.series}.drop_duplicates(ignore_index=True)"
        if x.cell_type in ("date", "factor")
        else f"pd.unique({x.flat})"
    )


@rule("duplicated", "x")
def _duplicated(call: Call) -> Term:
    return call.term(f"{call['x'].pandas}.duplicated().to_numpy()")


@rule("setdiff intersect", "x y")
def _set(call: Call) -> Term:
    test = "not in" if call.name == "setdiff" else "in"
    item = call.scope.spare_name("item")
    distinct = f"dict.fromkeys({call['x'].listed})"
    kept = f"[{item} for {item} in {distinct} if {item} {test} {call['y'].listed}]"
    return call.term(
        kept if call["x"].cell_type == "text" else f"np.array({kept})", "vector"
    )


@rule("which", "x")
def _which(call: Call) -> Term:
    x = call["x"]
    return call.term(f"np.flatnonzero({call.term(surely(x)).flat}) + 1")


@rule("which.min which.max", "x")
def _place_of_extreme(call: Call) -> Term:
    return call.term(f"np.nanarg{call.name[-3:]}({call['x'].flat}) + 1")


@rule("match", "x table")
def _match(call: Call) -> Term:
    table = call["table"].listed
    if call["x"].is_scalar:
        return call.term(f"list({table}).index({call['x']}) + 1")
    places = f"pd.Series(np.arange(1, len({table}) + 1), {table})"
    return call.term(f"{places}.reindex({call['x'].listed}).to_numpy()")


@rule("table", "x")
def _counts(call: Call) -> Term:
    counts = f"{call['x'].series}.value_counts().sort_index()"
    return call.term(f"{counts}.rename(as_text)")


@rule("as.numeric as.double as.integer", "x")
def _as_numbers(call: Call) -> Term:
    x = call["x"]
    types = x.cell_type
    if types == "factor":
        code = f"{x.series}.cat.codes.replace(-1, np.nan).to_numpy() + 1"
    elif types == "period":
        code = f"decimal_years({x.series})"
    elif types == "date":
        code = f"({x.series} - pd.Timestamp(0)).dt.days.to_numpy()"
    elif isinstance(x.value, dict) or x.kind == "list":
        code = call.apply("unlist", x).flat
    elif types in ("text", "mixed"):
        code = f"to_numbers({x.array if x.is_table else x})"
    elif x.is_scalar:
        return call.term(f"int({x})" if call.name == "as.integer" else f"float({x})")
    else:
        code = x.flat if types == "number" else f"{x.flat}.astype(float)"
    if call.name == "as.integer":
        code = f"np.trunc({code})"
    return call.term(f"({code}).item()" if x.is_scalar else code)


@rule("as.vector unname", "x")
def _as_vector(call: Call) -> Term:
    x = call["x"]
    if call.name == "unname" and x.ndim == 2:
        return call.term(x.array)
    if isinstance(x.value, dict):
        return call.term(f"list({x}.values())", x.form)
    return x if x.kind in ("scalar", "list", *FRAMES) else call.term(x.flat)


@rule("as.logical", "x")
def _as_logical(call: Call) -> Term:
    return call.term(f"{call['x'].array} != 0")


@rule("unlist", "x use.names")
def _unlist(call: Call) -> Term:
    x = call["x"]
    call.ignore("use.names")
    if x.kind != "list":
        return call.apply("as.vector", call.term(x.array))
    parts = list(x.value.values()) if isinstance(x.value, dict) else x.value
    if isinstance(x.value, dict) and all(np.ndim(part) == 0 for part in parts):
        return call.term(f"pd.Series({x})")
    items = f"{x}.values()" if isinstance(x.value, dict) else x.key
    item = call.scope.spare_name("item")
    return call.term(f"np.hstack([np.ravel({item}, order='F') for {item} in {items}])")


@rule("factor as.factor", "x levels labels")
def _factor(call: Call) -> Term:
    levels = call["levels"].listed if "levels" in call else None
    code: str = call_code("pd.Categorical", call["x"].flat, categories=levels)
    if "labels" in call:
        code = f"{code}.rename_categories({call['labels'].listed})"
    return call.term(f"pd.Series({code})")


@rule("levels", "x")
def _levels(call: Call) -> Term:
    return call.term(f"as_texts({call['x']}.cat.categories)", "vector")


@rule("is.null", "x")
def _is_null(call: Call) -> Term:
    return call.term(f"{call['x']} is None")


@rule("isTRUE", "x")
def _is_true(call: Call) -> Term:
    return call.term(f"bool({call['x'].single})")


@rule("is.numeric is.character", "x")
def _has_type(call: Call) -> Term:
    x = call["x"]
    if x.kind in FRAMES:
        return call.term("False")
    test = "is_numeric_dtype" if call.name == "is.numeric" else "is_string_dtype"
    return call.term(f"pd.api.types.{test}({x.series})")


@rule("class is.ts is.data.frame is.matrix typeof mode", "x")
def _class(call: Call) -> Term:
    x = call["x"]
    if call.name in ("class", "typeof", "mode"):
        return call.term(f"{x}.__class__.__name__", "display")
    kinds = {"is.ts": ("ts",), "is.data.frame": FRAMES}.get(call.name)
    is_matrix = x.ndim == 2 and x.kind not in FRAMES
    return call.term(literal(x.kind in kinds if kinds else is_matrix))
