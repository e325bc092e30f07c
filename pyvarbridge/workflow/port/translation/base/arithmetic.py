"""Operators, and functions that work cell by cell or sum a vector up."""

from dataclasses import replace

import numpy as np

from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.library import names_in
from pyvarbridge.workflow.port.translation.terms import (
    DATED,
    FRAMES,
    PLAIN,
    Code,
    Term,
    call_code,
)

_SIGNS = {"^": "**", "%%": "%", "%/%": "//"}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_CELLWISE = {
    **{name: f"np.{name}" for name in "exp sqrt abs sin cos tan tanh sign".split()},
    **{name: f"np.{name}" for name in "log10 log2 log1p expm1".split()},
    "atan": "np.arctan",
    "Mod": "np.abs",
    "Re": "np.real",
    "Im": "np.imag",
    "is.finite": "np.isfinite",
    "is.infinite": "np.isinf",
    "is.nan": "np.isnan",
    "gamma": "scipy.special.gamma",
    "lgamma": "scipy.special.gammaln",
    "plogis": "scipy.special.expit",
    "qlogis": "scipy.special.logit",
}
_ROUNDING = {"floor": "np.floor", "ceiling": "np.ceil", "trunc": "np.trunc"}
_RUNNING = {
    "cumsum": "np.cumsum",
    "cumprod": "np.cumprod",
    "cummax": "np.maximum.accumulate",
    "cummin": "np.minimum.accumulate",
}


def operand(term: Term) -> Code:
    """Return a term as something that takes operators."""
    if term.cell_type in ("date", "period", "text", "factor") and term.kind == "vector":
        return term.series if term.cell_type != "text" or term.is_series else term.array
    return Code(term.key) if term.is_pandas else term.array


def _rank(term: Term) -> tuple[bool, int, int, bool]:
    """The operand that ranks higher gives the result its shape and its labels."""
    return term.kind in DATED, int(np.size(term.value)), term.ndim, term.is_pandas


def fitted_to(main: Term, other: Term) -> Code:
    """Return `other` in the shape of `main`, by place and with R's recycling."""
    size = np.size(other.value)
    if other.is_scalar:
        return Code(other.key)
    if size == 1 < np.size(main.value):
        return other.single
    if main.is_series and other.is_series and main.value.index.is_(other.value.index):
        return Code(other.key)
    if np.shape(other.value) == np.shape(main.value):
        return other.array
    if main.ndim == 1 and size == len(main.value):
        return other.flat
    if main.ndim == 1:
        return Code(f"np.resize({other.flat}, len({main}))")
    if size == len(main.value):
        return Code(f"{other.flat}[:, None]")
    return Code(f"np.resize({other.flat}, {main}.shape[::-1]).T")


def combine(call: Call, sign: str, left: Term, right: Term) -> Term:
    """Apply a Python operator as R does."""
    main = max(left, right, key=_rank)
    if left.kind in DATED and right.kind in DATED:
        is_aligned = left.value.index.is_(right.value.index)
        if not is_aligned:
            return call.like(main, f"at_shared_times({left}, {sign!r}, {right})")
    if main is left:
        codes = [operand(left), fitted_to(left, right)]
    else:
        codes = [fitted_to(right, left), operand(right)]
    are_logical = left.cell_type == right.cell_type == "logical"
    if are_logical and sign in ("+", "-"):
        codes[0] = Code(f"(1 * {codes[0]})")
    return call.like(main, f"{codes[0]} {sign} {codes[1]}")


@rule("+ - * / ^ %% %/%", "e1 e2")
def _arithmetic(call: Call) -> Term:
    left = call["e1"]
    sign = _SIGNS.get(call.name, call.name)
    if "e2" not in call:
        term = call.like(left, f"{sign}{operand(left)}")
        return call.scope.keep(replace(term, negated=left if sign == "-" else None))
    right = call["e2"]
    if left.cell_type == "date" and right.cell_type == "date":
        days = f"({operand(left)} - {fitted_to(left, right)}) / pd.Timedelta(days=1)"
        return call.term(days)
    if left.cell_type == "date" and right.kind == "DateOffset":
        return call.term(f"{operand(left)} {sign} {right}")
    if left.cell_type == "date":
        right = call.term(f"pd.to_timedelta({right.array}, unit='D')")
        return call.term(f"{operand(left)} {sign} {right}")
    if "period" in (left.cell_type, right.cell_type):
        raise call.refuse("months or quarters in")
    return combine(call, sign, left, right)


@rule(" ".join(_COMPARISONS), "e1 e2")
def _comparison(call: Call) -> Term:
    left = call["e1"]
    right = call["e2"]
    if left.cell_type == "date" and right.cell_type == "text":
        right = call.term(f"pd.Timestamp({right.single})")
    elif left.cell_type == "period" and right.cell_type == "number":
        left = call.term(f"decimal_years({left})")
    elif {left.cell_type, right.cell_type} == {"number", "text"}:
        left, right = (call.apply("as.character", one) for one in (left, right))
    term = combine(call, call.name, left, right)
    unknown = tuple(one for one in (left, right) if _can_be_missing(call, one))
    return call.scope.keep(replace(term, operands=unknown))


def _can_be_missing(call: Call, term: Term) -> bool:
    """Data can have gaps. A model's results and a run of whole numbers have none."""
    forms = call.scope.forms
    models = {
        call.scope.name_for(x) for x in forms if forms[x].kind not in ("", *PLAIN)
    }
    return not (
        term.is_scalar or term.span or term.is_literal or models & names_in(term.tree)
    )


def where_unknown(condition: Term) -> str:
    """Return the code for where R's condition is NA, or "" if it never is."""
    tests = [f"pd.isna({one.array})" for one in condition.operands]
    return " | ".join(tests)


def surely(condition: Term) -> Code:
    """Return a condition as an array that is false where R's is NA."""
    is_negative = "!=" in condition.code or "~" in condition.code
    if not condition.operands or not is_negative:
        return operand(condition)
    return Code(f"({operand(condition)} & ~({where_unknown(condition)}))")


@rule("& |", "e1 e2")
def _logic(call: Call) -> Term:
    """NA counts as false here, which is what selecting rows and which() make of it."""
    left, right = (call.like(call[x], surely(call[x])) for x in ("e1", "e2"))
    return combine(call, call.name, left, right)


@rule("&& ||", "x y")
def _short_circuit(call: Call) -> Term:
    left = call["x"]
    word = "and" if call.name == "&&" else "or"
    with call.scope.writing(None):
        return call.term(f"{left.single} {word} {call['y'].single}")


@rule("!", "x")
def _not(call: Call) -> Term:
    x = call["x"]
    if x.is_scalar:
        return call.term(f"not {x}")
    code = f"~{operand(x)}" if x.cell_type == "logical" else f"{operand(x)} == 0"
    term = call.term(code, "matrix") if x.is_table else call.like(x, code)
    return call.scope.keep(replace(term, operands=x.operands))


@rule("( I identity invisible suppressWarnings suppressMessages force {", "x")
def _same(call: Call) -> Term:
    return call["x"]


@rule("if", "test yes no")
def _conditional(call: Call) -> Term:
    test = call["test"]
    with call.scope.writing(None):
        yes = call["yes"]
        no = call.either("no", None)
    return call.term(
        f"{yes} if {test.single} else {no}", (yes if test.value else no).form
    )


@rule("ifelse", "test yes no")
@rule("if_else", "test yes no")
def _ifelse(call: Call) -> Term:
    test = call["test"]
    if test.is_scalar:
        return call.term(f"{call['yes'].single} if {test} else {call['no'].single}")
    yes, no = (fitted_to(test, call[name]) for name in ("yes", "no"))
    if "text" in (call["yes"].cell_type, call["no"].cell_type):
        yes = Code(f"np.array({yes}, dtype=object)")
    code = f"np.where({test}, {yes}, {no})"
    if test.operands:
        code = f"np.where({where_unknown(test)}, np.nan, {code})"
    return with_labels_of(call, test, code)


def with_labels_of(call: Call, source: Term, array: str) -> Term:
    """Give an array of the same shape the times and the names of `source`."""
    if source.is_table:
        code = f"pd.DataFrame({array}, {source}.index, {source}.columns)"
        return call.like(source, code)
    if source.kind in DATED:
        return call.like(source, f"pd.Series({array}, {source}.index)")
    return call.term(array)


@rule(" ".join(_CELLWISE), "x")
def _cellwise(call: Call) -> Term:
    return call.like(call["x"], f"{_CELLWISE[call.name]}({operand(call['x'])})")


@rule("log", "x base")
def _log(call: Call) -> Term:
    divisor = f" / np.log({call['base']})" if "base" in call else ""
    return call.like(call["x"], f"np.log({operand(call['x'])}){divisor}")


@rule(" ".join(_ROUNDING), "x")
def _to_whole(call: Call) -> Term:
    code = f"{_ROUNDING[call.name]}({operand(call['x'])})"
    return call.like(call["x"], f"int({code})" if call["x"].is_scalar else code)


@rule("round", "x digits")
def _round(call: Call) -> Term:
    x = call["x"]
    if "digits" not in call:
        return call.like(x, f"round({x})" if x.is_scalar else f"{operand(x)}.round()")
    if x.is_scalar:
        return call.term(f"round({x}, {call['digits'].whole})")
    return call.like(x, f"{operand(x)}.round({call['digits'].whole})")


@rule("signif", "x digits")
def _significant(call: Call) -> Term:
    digits = call.whole("digits", 6)
    return call.term(f"float('%.*g' % ({digits}, {call['x'].single}))")


@rule(" ".join(_RUNNING), "x")
def _running(call: Call) -> Term:
    x = call["x"]
    if x.kind in (*FRAMES, "xts", "zoo") and call.name in ("cumsum", "cumprod"):
        return call.like(x, f"{x}.{call.name}(skipna=False)")
    return call.term(f"{_RUNNING[call.name]}({x.flat})")


@rule("pmax pmin", "x y")
def _parallel(call: Call) -> Term:
    function = "np.maximum" if call.name == "pmax" else "np.minimum"
    main, other = sorted((call["x"], call["y"]), key=_rank, reverse=True)
    return call.like(main, f"{function}({operand(main)}, {fitted_to(main, other)})")


@rule("is.na", "x")
def _is_missing(call: Call) -> Term:
    x = call["x"]
    if x.kind in FRAMES:
        return call.term(f"{x}.isna()", "matrix")
    return call.like(x, f"{x}.isna()" if x.is_pandas else f"pd.isna({x})")


@rule("%in%", "x table")
def _among(call: Call) -> Term:
    x = call["x"]
    table = call["table"].listed
    if x.is_scalar:
        return call.term(f"{x} in {table}")
    return call.term(f"{x.series}.isin({table})")


@rule("between", "x left right")
def _between(call: Call) -> Term:
    return call.term(f"{call['x'].series}.between({call['left']}, {call['right']})")


# Summaries. numpy's keep a missing value, as R's do, where those of pandas skip it.


def _skipping(call: Call) -> str:
    return "nan" if call.flag("na.rm") else ""


@rule("sum prod max min range", "... na.rm")
def _total(call: Call) -> Term:
    terms = [term for _, term in call.dots()]
    x = terms[0] if len(terms) == 1 else call.apply("c", *terms)
    skip = _skipping(call)
    if x.cell_type in ("date", "period", "text"):
        ends = {end: f"{x.series}.{end}(skipna={bool(skip)})" for end in ("min", "max")}
        both = f"pd.Series([{ends['min']}, {ends['max']}])"
        return call.term(ends.get(call.name, both))
    cells = x.listed if x.items else x.array
    if call.name == "range":
        return call.term(f"np.array([np.{skip}min({cells}), np.{skip}max({cells})])")
    if call.name == "sum" and x.operands and not skip:
        cells = Code(f"np.where({where_unknown(x)}, np.nan, {cells})")
    return call.term(f"np.{skip}{call.name}({cells})")


@rule("mean", "x ... na.rm")
@rule("median", "x na.rm")
def _centre(call: Call) -> Term:
    x = call["x"]
    cells = x.array
    if x.operands:
        cells = Code(f"np.where({where_unknown(x)}, np.nan, {cells})")
    return call.term(f"np.{_skipping(call)}{call.name}({cells})")


@rule("sd", "x na.rm")
def _deviation(call: Call) -> Term:
    return call.term(f"np.{_skipping(call)}std({call['x'].array}, ddof=1)")


@rule("var", "x y na.rm")
def _variance(call: Call) -> Term:
    x = call["x"]
    if "y" in call or x.ndim == 2 and x.value.shape[1] > 1:
        return _association(call)
    return call.term(f"np.{_skipping(call)}var({x.array}, ddof=1)")


@rule("cor cov", "x y use method")
def _association(call: Call) -> Term:
    x = call["x"]
    name = "corr" if call.name == "cor" else "cov"
    method = call.constant("method")
    uses = {"everything": "", "complete.obs": "rows", "pairwise.complete.obs": "pairs"}
    use = call.choice("use", uses)
    if "y" in call:
        if call["y"].ndim == 2 and call["y"].value.shape[1] > 1:
            raise call.refuse("two tables in")
        first, second = (f"pd.Series({term.flat})" for term in (x, call["y"]))
        least = None if use else Code(x.length if x.ndim == 1 else f"len({x})")
        options = {"method": method, "min_periods": least}
        return call.term(call_code(f"{first}.{name}", Code(second), **options))
    table = f"{x.pandas}.dropna()" if use == "rows" else x.pandas
    least = None if use else Code(f"len({x})")
    code = call_code(f"{table}.{name}", method=method, min_periods=least)
    return call.term(code if x.is_table else f"{code}.to_numpy()", "matrix")


@rule("quantile", "x probs na.rm names")
def _quantile(call: Call) -> Term:
    call.ignore("names")
    levels = call.either("probs", Code("np.linspace(0, 1, 5)"))
    code = f"np.{_skipping(call)}quantile({call['x'].array}, {levels.array})"
    if levels.is_scalar:
        return call.term(code)
    return call.term(f"with_names({code}, paste_texts(100 * {levels}, '%', sep=''))")


@rule("any all", "x na.rm")
def _any(call: Call) -> Term:
    call.ignore("na.rm")
    return call.term(f"np.{call.name}({call['x'].array})")


@rule("anyNA", "x")
def _any_missing(call: Call) -> Term:
    return call.term(f"np.any(pd.isna({call['x'].array}))")


@rule("weighted.mean", "x w")
def _weighted_mean(call: Call) -> Term:
    return call.term(f"np.average({call['x'].flat}, weights={call['w'].flat})")


@rule("IQR", "x")
def _quartile_range(call: Call) -> Term:
    return call.term(f"scipy.stats.iqr({call['x'].flat})")


@rule("skewness kurtosis", "x")
def _shape(call: Call) -> Term:
    if call.name == "skewness":
        return call.term(f"scipy.stats.skew({call['x'].array})")
    return call.term(f"scipy.stats.kurtosis({call['x'].array}, fisher=False)")
