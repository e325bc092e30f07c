"""Matrices and linear algebra."""

import numpy as np

from pyvarbridge.workflow.port.translation.base.arithmetic import with_labels_of
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.terms import (
    DATED,
    FRAMES,
    Code,
    Term,
    call_code,
    literal,
)


def as_matrix(term: Term) -> Code:
    """Return an array of two dimensions. A vector is a column."""
    return term.array if term.ndim == 2 else Code(f"{term.flat}.reshape(-1, 1)")


def _row_count(call: Call) -> Code | None:
    """Return `nrow`. R takes the first of several, as in ``matrix(x, c(5, 4))``."""
    given = call.get("nrow")
    if given is None or np.size(given.value) == 1:
        return call.whole("nrow")
    if given.items:
        return given.items[0].whole
    return Code(f"int({given.flat}[0])")


@rule("matrix", "data nrow ncol byrow dimnames")
def _matrix(call: Call) -> Term:
    data = call.either("data", np.nan)
    by_row = call.flag("byrow")
    rows = _row_count(call)
    columns = call.whole("ncol")
    shape = f"({rows or -1}, {columns or (-1 if rows else 1)})"
    order = "" if by_row else ", order='F'"
    if data.is_scalar:
        kind = ", dtype=object" if data.cell_type == "text" else ""
        code = f"np.full(({rows or 1}, {columns or 1}), {data}{kind})"
    elif rows and columns and np.prod(call.term(shape).value) != np.size(data.value):
        code = f"np.resize({data.flat}, {rows} * {columns}).reshape({shape}{order})"
    elif data.items and all(call[x].is_literal for x in ("nrow", "ncol") if x in call):
        keys = np.array([item.key for item in data.items])
        cells = keys.reshape(call.term(shape).value, order="C" if by_row else "F")
        code = f"np.array({literal([list(map(Code, row)) for row in cells])})"
    else:
        code = f"{data.flat}.reshape({shape}{order})"
    matrix = call.term(code)
    names = call.get("dimnames")
    return matrix if names is None else call.apply("dimnames<-", matrix, value=names)


@rule("array", "data dim")
def _array(call: Call) -> Term:
    data = call.either("data", np.nan)
    shape = f"{call['dim'].flat}.astype(int)"
    if data.is_scalar:
        return call.term(f"np.full({shape}, {data})")
    return call.term(f"{data.flat}.reshape({shape}, order='F')")


@rule("as.matrix data.matrix", "x")
def _to_matrix(call: Call) -> Term:
    x = call["x"]
    if x.kind == "ts" and x.is_table:
        return x
    if x.kind in DATED[1:]:
        return call.term(f"pd.DataFrame({x}).set_axis(as_texts({x}.index))", "matrix")
    return call.term(x.key if x.is_table else as_matrix(x), "matrix")


@rule("diag", "x nrow ncol")
def _diagonal(call: Call) -> Term:
    x = call.get("x")
    size = call.whole("nrow")
    if "ncol" in call:
        return call.term(f"{x or 1} * np.eye({size}, {call.whole('ncol')})")
    if x is None or x.is_scalar and size is None:
        return call.term(f"np.eye({size or call['x'].whole})")
    if x.is_scalar:
        return call.term(f"np.diag(np.full({size}, {x}))")
    if x.is_table and list(x.value.index) == list(x.value.columns):
        return call.term(f"pd.Series(np.diag({x}), {x}.index)")
    return call.term(f"np.diag({x.listed if x.items else x.array})")


@rule("t", "x")
def _transpose(call: Call) -> Term:
    x = call["x"]
    if x.is_table:
        table = f"{x}.reset_index(drop=True)" if x.kind == "ts" else x.key
        return call.term(f"{table}.T", "matrix")
    if x.is_series and x.kind == "vector":
        return call.term(f"{x}.to_frame(0).T", "matrix")
    return call.term(f"{x}.T" if x.ndim == 2 else f"{x.flat}[None, :]")


@rule("%*%", "x y")
def _product(call: Call) -> Term:
    left = call["x"]
    right = call["y"]
    first = left.array if left.ndim == 2 else Code(f"{left.flat}[None, :]")
    if left.ndim < 2 and right.ndim == 2 and len(right.value) != np.size(left.value):
        first = as_matrix(left)
    second = as_matrix(right)
    if right.ndim < 2 and call.term(first).value.shape[1] != np.size(right.value):
        second = Code(f"{right.flat}[None, :]")
    if left.is_table and left.kind == "matrix" or right.is_table:
        rows = f"{left}.index" if left.is_table and left.kind == "matrix" else None
        columns = f"{right}.columns" if right.is_table else None
        return call.term(
            f"pd.DataFrame({first} @ {second}, {rows}, {columns})", "matrix"
        )
    return call.term(f"{first} @ {second}")


@rule("crossprod tcrossprod", "x y")
def _cross_product(call: Call) -> Term:
    left = call.term(as_matrix(call["x"]))
    right = call.term(as_matrix(call["y"])) if "y" in call else left
    return call.term(
        f"{left}.T @ {right}" if call.name[0] == "c" else f"{left} @ {right}.T"
    )


@rule("%o% outer", "X Y")
def _outer(call: Call) -> Term:
    return call.term(f"np.multiply.outer({call['X'].array}, {call['Y'].array})")


@rule("%x% kronecker", "X Y")
def _kronecker(call: Call) -> Term:
    return call.term(f"np.kron({as_matrix(call['X'])}, {as_matrix(call['Y'])})")


@rule("solve", "a b")
def _solve(call: Call) -> Term:
    a = call["a"]
    if "b" in call:
        return call.term(f"np.linalg.solve({as_matrix(a)}, {call['b'].array})")
    code = f"np.linalg.inv({as_matrix(a)})"
    if a.is_table:
        code = f"pd.DataFrame({code}, {a}.columns, {a}.index)"
    return call.term(code, "matrix")


@rule("chol", "x")
def _cholesky(call: Call) -> Term:
    return with_labels_of(call, call["x"], f"np.linalg.cholesky({call['x'].array}).T")


@rule("det", "x")
def _determinant(call: Call) -> Term:
    return call.term(f"np.linalg.det({call['x'].array})")


@rule("eigen", "x only.values")
def _eigenvalues(call: Call) -> Term:
    """The vectors' signs are arbitrary, so only the values are translated."""
    call.ignore("only.values")
    values = f"sorted(np.linalg.eigvals({call['x'].array}), key=abs, reverse=True)"
    return call.term(f"{{'values': np.array({values})}}")


@rule("lower.tri upper.tri", "x diag")
def _triangle(call: Call) -> Term:
    offset = 0 if call.flag("diag") else -1
    if call.name == "lower.tri":
        return call.term(f"np.tri(*{call['x']}.shape, {offset}, dtype=bool)")
    return call.term(f"np.tri(*{call['x']}.shape[::-1], {offset}, dtype=bool).T")


@rule("cov2cor", "V")
def _correlations(call: Call) -> Term:
    sizes = call.term(f"np.sqrt(np.diag({call['V']}))")
    return call.like(call["V"], f"{call['V']} / np.outer({sizes}, {sizes})")


@rule("drop", "x")
def _drop(call: Call) -> Term:
    x = call["x"]
    if x.ndim < 2:
        return x
    return call.term(x.single if np.size(x.value) == 1 else f"{x}.squeeze()")


@rule("nrow NROW ncol NCOL dim", "x")
def _size(call: Call) -> Term:
    x = call["x"]
    if x.ndim < 2:
        codes = {"NROW": x.length, "NCOL": Code("1")}
        return call.term(codes.get(call.name, "None"))
    if call.name == "dim":
        return call.term(f"np.array({x}.shape)")
    return call.term(f"len({x})" if call.name.lower() == "nrow" else f"{x}.shape[1]")


@rule("colMeans colSums rowMeans rowSums", "x na.rm")
def _margins(call: Call) -> Term:
    x = call["x"]
    axis = 0 if call.name.startswith("col") else 1
    name = "mean" if call.name.endswith("Means") else "sum"
    skip = call.flag("na.rm")
    if x.is_table and axis == 0:
        return call.term(f"{x}.{name}(skipna={skip})")
    return call.term(f"np.{'nan' if skip else ''}{name}({x.array}, axis={axis})")


@rule("scale", "x center scale")
def _scale(call: Call) -> Term:
    x = call["x"]
    table = call.term(x.key if x.is_pandas else x.pandas)
    is_centred = call.flag("center", True)
    if any(
        call[name].cell_type != "logical"
        for name in ("center", "scale")
        if name in call
    ):
        raise call.refuse("given centres or scales in")
    code = f"({table} - {table}.mean())" if is_centred else table.key
    if call.flag("scale", True):
        if not is_centred:
            raise call.refuse("center = FALSE in")
        code = f"{code} / {table}.std()"
    if x.kind in DATED:
        return call.like(x, code)
    scaled = call.term(code)
    return call.term(
        scaled.key if x.kind in FRAMES or x.is_table else as_matrix(scaled), "matrix"
    )


@rule("embed", "x dimension")
def _embed(call: Call) -> Term:
    return call.term(
        call_code("lag_matrix", call["x"].array, call.whole("dimension", 1))
    )
