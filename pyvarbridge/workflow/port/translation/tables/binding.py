"""Putting columns side by side, and rows below each other."""

import numpy as np

from pyvarbridge.workflow.port.recording.syntax import Symbol, is_empty, label_of
from pyvarbridge.workflow.port.translation.base.vectors import is_named
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.helpers.tables import syntactic_names
from pyvarbridge.workflow.port.translation.tables.files import with_syntactic_names
from pyvarbridge.workflow.port.translation.tables.frames import has_column_names
from pyvarbridge.workflow.port.translation.terms import (
    DATED,
    FRAMES,
    PLAIN,
    Code,
    Term,
    has_row_names,
    literal,
)

_COLUMNS = "... stringsAsFactors check.names row.names"


class Piece:
    """An argument. Its `label` is the name that was given, or else its code in R."""

    def __init__(self, name: str, label: str, term: Term, is_symbol: bool) -> None:
        self.name = name
        self.label = name or label
        self.term = term
        self.is_labelled = bool(name) or is_symbol


def _pieces(call: Call, in_turn: bool = False) -> list[Piece]:
    """With `in_turn`, as in a tibble, a column can use those before it."""
    pieces = []
    earlier: dict[str, Term] = {}
    for name, node in call.rest():
        if is_empty(node):
            continue
        with call.scope.masked(earlier if in_turn else {}):
            term = call.evaluate(node)
        if term.kind not in PLAIN:
            raise call.refuse(f"a {term.kind} in")
        earlier[name] = term
        is_symbol = isinstance(node, Symbol) and node.name not in call.scope.terms
        label = "." if node is call.node.piped else label_of(node)
        pieces.append(Piece(name, label, term, is_symbol))
    return pieces


def _column(term: Term, rows: Term | None) -> Code:
    """Return a vector as a column, by place. `rows` is the longest piece."""
    if term.is_scalar:
        return Code(term.key if rows else f"[{term}]")
    if rows and len(term.value) < len(rows.value):
        return Code(f"np.resize({term.flat}, len({rows}))")
    if term.is_series and term.cell_type in ("factor", "period"):
        return Code(f"{term}.array")
    return term.listed


def _longest(pieces: list[Piece]) -> Term | None:
    terms = [piece.term for piece in pieces if not piece.term.is_scalar]
    return max(terms, key=lambda term: len(term.value)) if terms else None


def _side_by_side(call: Call, pieces: list[Piece], labels: list[str]) -> str:
    """Return the code of a table whose pieces are matched by place."""
    rows = _longest(pieces)
    named = [
        x.term
        for x in pieces
        if x.term.kind not in DATED[:1] and has_row_names(x.term.value)
    ]
    index = f"{named[0]}.index" if named and named[0].kind not in DATED else ""
    if named and not index:
        index = f"as_texts({named[0]}.index)"
    if all(piece.term.ndim < 2 for piece in pieces) and len(set(labels)) == len(labels):
        columns = literal({x: _column(y.term, rows) for x, y in zip(labels, pieces)})
        return f"pd.DataFrame({columns}{f', index={index}' if index else ''})"
    tables = []
    for label, piece in zip(labels, pieces):
        term = piece.term
        if term.ndim < 2:
            cells = (
                f"np.full(len({rows}), {term})"
                if term.is_scalar and rows
                else _column(term, rows)
            )
            tables.append(f"pd.Series({cells}, name={label!r})")
        else:
            table = _named_columns(call, piece)
            tables.append(
                f"{table}.reset_index(drop=True)"
                if has_row_names(term.value)
                else table
            )
    code = f"pd.concat([{', '.join(tables)}], axis=1)"
    return f"{code}.set_axis({index})" if index else code


def _named_columns(call: Call, piece: Piece) -> str:
    term = piece.term
    is_single = term.value.shape[1] == 1
    if has_column_names(term):
        has_prefix = piece.name and not is_single and call.name != "cbind"
        return f"{term}.add_prefix({piece.name + '.'!r})" if has_prefix else term.key
    if is_single:
        return f"{term.pandas}.set_axis([{piece.label!r}], axis=1)"
    prefix = f"{piece.name}." if piece.name else "X"
    return f"{term.pandas}.rename(columns=lambda place: {prefix!r} + str(place + 1))"


@rule("data.frame cbind.data.frame", _COLUMNS)
@rule("tibble data_frame data.table bind_cols", _COLUMNS)
def _data_frame(call: Call) -> Term:
    is_base = "data.frame" in call.name
    call.ignore("stringsAsFactors")
    pieces = [x for x in _pieces(call, in_turn=not is_base) if x.term.value is not None]
    if len(pieces) == 1 and pieces[0].term.kind == "list":
        table = call.term(f"pd.DataFrame({pieces[0].term})")
    elif len(pieces) == 1 and pieces[0].term.ndim == 2:
        named = call.term(_named_columns(call, pieces[0]), pieces[0].term.form)
        table = call.apply("as.data.frame", named)
    else:
        labels = [piece.label for piece in pieces]
        if call.name == "data.frame" and call.flag("check.names", True):
            labels = syntactic_names(labels)
        table = call.term(
            _side_by_side(call, pieces, labels) if pieces else "pd.DataFrame()"
        )
    if call.name == "data.frame" and call.flag("check.names", True):
        table = with_syntactic_names(call, table)
    if "row.names" in call:
        table = call.apply("rownames<-", table, value=call["row.names"])
    return call.term(table.key, "frame" if is_base else "tibble")


@rule("cbind ts.union ts.intersect", "... dframe")
def _bind_columns(call: Call) -> Term:
    everything = _pieces(call)
    pieces = [piece for piece in everything if piece.term.value is not None]
    terms = [piece.term for piece in pieces]
    kinds = [term.kind for term in terms]
    if "list" in kinds:
        raise call.refuse("a list in")
    if set(kinds) & set(FRAMES):
        code = _side_by_side(call, pieces, [piece.label for piece in pieces])
        return call.term(code, "frame")
    if set(kinds) & set(DATED):
        joined = join_in_time(call, pieces, call.name == "ts.intersect")
        return call.apply("as.data.frame", joined) if call.flag("dframe") else joined
    is_growing = len(pieces) < len(everything) or any(
        x.ndim == 2 and not x.is_table for x in terms
    )
    has_names = any(
        x.is_labelled and x.term.ndim < 2 or x.term.is_table for x in pieces
    )
    if is_growing and not any(term.is_table for term in terms) or not has_names:
        rows = _longest(pieces)
        columns = [
            f"np.full(len({rows}), {x.term})"
            if x.term.is_scalar and rows
            else x.term.key
            for x in everything
        ]
        return call.term(f"stack_columns({', '.join(columns)})")
    if len({term.cell_type == "text" for term in terms}) > 1:
        for piece in pieces:
            piece.term = (
                call.apply("as.character", piece.term)
                if piece.term.ndim < 2
                else piece.term
            )
    for piece in pieces:
        if piece.term.cell_type in ("date", "factor"):
            piece.term = call.apply("as.numeric", piece.term)
    labels = [piece.label if piece.is_labelled else "" for piece in pieces]
    return call.term(_side_by_side(call, pieces, labels), "matrix")


def join_in_time(call: Call, pieces: list[Piece], inner: bool) -> Term:
    """Put time series side by side, matched by their times."""
    first = next(piece.term for piece in pieces if piece.term.kind in DATED)
    if len(pieces) == 1:
        return first
    columns = []
    for piece in pieces:
        term = piece.term
        if term.kind not in DATED:
            cells = "pd.DataFrame" if term.ndim == 2 else "pd.Series"
            names = f", columns={term}.columns" if term.is_table else ""
            term = call.term(f"{cells}({term.array}, {first}.index{names})")
        if (
            term.is_table
            and term.value.shape[1] == 1
            and (first.kind == "ts" or piece.name or not has_column_names(term))
        ):
            term = call.term(term.series)
        columns.append(term)
    join = ", join='inner'" if inner else ""
    labels = [piece.label for piece in pieces]
    if not any(term.is_table for term in columns) and len(set(labels)) == len(labels):
        code = f"pd.concat({literal(dict(zip(labels, columns)))}, axis=1{join})"
    else:
        tables = [_in_time(first, label, term) for label, term in zip(labels, columns)]
        code = f"pd.concat([{', '.join(tables)}], axis=1{join})"
    table = call.term(code if inner else f"{code}.sort_index()", first.kind)
    return with_syntactic_names(call, table) if first.kind == "xts" else table


def _in_time(first: Term, label: str, term: Term) -> str:
    if term.is_series:
        return f"{term}.rename({label!r})"
    return f"{term}.add_prefix({label + '.'!r})" if first.kind == "ts" else term.key


@rule("merge", "... all join", on="xts zoo")
@rule("merge.xts merge.zoo cbind.xts cbind.zoo", "... all join")
def _merge_in_time(call: Call) -> Term:
    how = call.choice("join", {"outer": False, "inner": True})
    return join_in_time(call, _pieces(call), how or not call.flag("all", True))


@rule("rbind", "... stringsAsFactors")
def _bind_rows(call: Call) -> Term:
    call.ignore("stringsAsFactors")
    pieces = _pieces(call)
    terms = [piece.term for piece in pieces]
    if terms[0].kind in DATED[1:]:
        return call.like(terms[0], f"pd.concat({literal(terms)}).sort_index()")
    kinds = [term.kind for term in terms if term.kind in FRAMES]
    if "list" in (term.kind for term in terms):
        raise call.refuse("a list in")
    plain = [
        f"{term}.reset_index(drop=True)" if term.kind == "ts" else term.key
        for term in terms
    ]
    code = f"stack_rows({', '.join(plain)})"
    if all(
        x.is_labelled
        and x.term.ndim < 2
        and np.size(x.term.value)
        and x.term.value is not None
        for x in pieces
    ):
        code = f"pd.DataFrame({code}).set_axis({[piece.label for piece in pieces]})"
    elif all(is_named(term) for term in terms) and not kinds:
        return call.term(code, "matrix")
    return call.term(code, kinds[0] if kinds else "matrix")


@rule("bind_rows rbindlist", "...")
def _bind_tables(call: Call) -> Term:
    terms = [term for _, term in call.dots()]
    tables = literal(terms)
    if terms[0].kind == "list" and len(terms) == 1:
        tables = Code(
            f"{terms[0]}.values()" if isinstance(terms[0].value, dict) else terms[0].key
        )
    return call.term(f"pd.concat({tables}, ignore_index=True)", "tibble")
