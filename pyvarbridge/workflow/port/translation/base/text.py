"""Text: joining, formatting and patterns."""

import ast
import re

from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.terms import Code, Term, call_code, literal

_CLASSES = {
    "[:digit:]": "0-9",
    "[:alpha:]": "A-Za-z",
    "[:alnum:]": "A-Za-z0-9",
    "[:upper:]": "A-Z",
    "[:lower:]": "a-z",
    "[:space:]": r"\s",
    "[:punct:]": r"!-/:-@\[-`{-~",
}
_METHODS = {
    "toupper": "upper",
    "tolower": "lower",
    "trimws": "strip",
    "str_to_upper": "upper",
    "str_to_lower": "lower",
    "str_trim": "strip",
}


def text_of(term: Term) -> Code:
    """Return the code for one value as text."""
    return Code(term.key if term.cell_type == "text" else f"as_text({term})")


def for_each_text(call: Call, x: Term, template: str, texts: bool = True) -> Term:
    """Apply code in which ``<x>`` stands for one text. NA stays NA."""
    if x.is_scalar:
        return call.term(template.replace("<x>", text_of(x)))
    if x.cell_type != "text":
        x = call.apply("as.character", x)
    item = call.scope.spare_name("text")
    code = template.replace("<x>", item)
    if isinstance(x.value, list):
        items = f"[{code} for {item} in {x}]"
        return call.term(items if texts else f"np.array({items})", "vector")
    return call.term(f"{x.series}.map(lambda {item}: {code}, na_action='ignore')")


@rule("paste paste0 str_c", "... sep collapse")
def _paste(call: Call) -> Term:
    pieces = [term for _, term in call.dots() if term.value is not None]
    separator = call.either("sep", " " if call.name == "paste" else "")
    if all(piece.is_scalar for piece in pieces):
        call.ignore("collapse")
        return _join_scalars(call, pieces, separator)
    if "collapse" in call and len(pieces) == 1:
        return call.term(f"{call['collapse']}.join(as_texts({pieces[0]}))")
    joined = call_code("paste_texts", *pieces, sep=separator)
    if call.get("collapse"):
        return call.term(f"{call['collapse']}.join({joined})")
    return call.term(joined, "vector")


def _join_scalars(call: Call, pieces: list[Term], separator: Term) -> Term:
    if not separator.is_literal:
        return call.term(f"{separator}.join({literal(list(map(text_of, pieces)))})")
    parts: list[str | Code] = []
    for place, piece in enumerate(pieces):
        is_plain = piece.is_literal and piece.cell_type == "text"
        for part in (
            separator.value if place else "",
            piece.value if is_plain else text_of(piece),
        ):
            if parts and not isinstance(part, Code) and not isinstance(parts[-1], Code):
                parts[-1] += part
            elif part:
                parts.append(part)
    return call.term(" + ".join(map(literal, parts)) or "''")


@rule("file.path here", "...")
def _path(call: Call) -> Term:
    return _join_scalars(call, [term for _, term in call.dots()], call.term("'/'"))


@rule("sprintf", "fmt ...")
def _sprintf(call: Call) -> Term:
    given = [term for _, term in call.dots()]
    pattern = call["fmt"]
    kinds = re.findall(r"%[-+ #0-9.]*([a-zA-Z])", str(pattern.value).replace("%%", ""))
    if not pattern.is_scalar or len(kinds) != len(given):
        raise call.refuse()
    given = [
        call.apply("as.character", term) if kind == "s" else term
        for kind, term in zip(kinds, given)
    ]
    if all(term.is_scalar for term in given):
        return call.term(f"{pattern} % ({''.join(f'{term}, ' for term in given)})")
    row = call.scope.spare_name("row")
    columns = ", ".join(term.flat for term in given)
    return call.term(
        f"[{pattern} % {row} for {row} in np.broadcast({columns})]", "vector"
    )


@rule("as.character toString", "x")
def _as_character(call: Call) -> Term:
    x = call["x"]
    if call.name == "toString":
        return call.term(f"', '.join(as_texts({x}))")
    if x.is_scalar:
        return call.term(
            literal(f"{x.value:.15g}")
            if x.is_literal and x.cell_type == "number"
            else text_of(x)
        )
    if x.cell_type == "text" and x.ndim == 1:
        return x
    if x.is_series and x.kind == "vector":
        return call.term(f"{x}.astype(object).map(as_text, na_action='ignore')")
    return call.term(f"as_texts({x})", "vector")


@rule("format formatC", "x format digits nsmall")
def _format(call: Call) -> Term:
    x = call["x"]
    if x.cell_type in ("date", "period") and "format" in call:
        pattern = call["format"]
        return call.term(
            f"{x}.strftime({pattern})"
            if x.is_scalar
            else f"{x.series}.dt.strftime({pattern})"
        )
    if x.cell_type != "number":
        return call.apply("as.character", x)
    if "nsmall" in call or call.name == "formatC" and call.constant("format") == "f":
        digits = call.whole("nsmall") or call.whole("digits", 4)
        return call.term(f"'%.*f' % ({digits}, {x.single})")
    return call.term(f"'%.*g' % ({call.whole('digits', 7)}, {x.single})")


@rule(" ".join(_METHODS), "x")
def _text_method(call: Call) -> Term:
    return for_each_text(call, call["x"], f"<x>.{_METHODS[call.name]}()")


@rule("nchar str_length", "x")
def _text_length(call: Call) -> Term:
    return for_each_text(call, call["x"], "len(<x>)", texts=False)


@rule("substr str_sub", "x start stop")
@rule("substring", "x start stop")
def _substring(call: Call) -> Term:
    start = call.either("start", 1)
    stop = call.get("stop")
    first = start.whole if start.value < 0 else f"{start.whole} - 1"
    last = "" if stop is None or stop.code == "-1" else stop.whole
    if stop is not None and stop.value < -1:
        last = f"{stop.whole} + 1"
    if start.is_literal and start.value > 0:
        first = str(int(start.value) - 1)
    return for_each_text(call, call["x"], f"<x>[{first}:{last}]")


def pattern_of(call: Call) -> Code:
    """Return a regular expression of R's as one of Python's."""
    pattern = call["pattern"]
    call.ignore("perl")
    if call.flag("fixed"):
        return Code(f"re.escape({pattern})")
    if not pattern.is_literal:
        return Code(pattern.key)
    text = ast.literal_eval(pattern.tree)
    for name, letters in _CLASSES.items():
        text = text.replace(name, letters)
    return literal(f"(?i){text}" if call.flag("ignore.case") else text)


@rule("gsub sub", "pattern replacement x ignore.case perl fixed")
@rule("str_replace_all str_replace str_remove_all str_remove", "x pattern replacement")
def _substitute(call: Call) -> Term:
    count = "" if call.name == "gsub" or call.name.endswith("all") else ", count=1"
    code = f"re.sub({pattern_of(call)}, {call.either('replacement', '')}, <x>{count})"
    return for_each_text(call, call["x"], code)


@rule("grepl grep", "pattern x ignore.case perl value fixed")
@rule("str_detect", "x pattern")
def _search(call: Call) -> Term:
    x = call["x"]
    if x.is_scalar:
        found = call.term(f"bool(re.search({pattern_of(call)}, {x}))")
    else:
        found = call.term(
            f"{x.series}.str.contains({pattern_of(call)}, na=False).to_numpy()"
        )
    if call.name != "grep":
        return found
    return (
        call.apply("[", x, found) if call.flag("value") else call.apply("which", found)
    )


@rule("startsWith endsWith", "x prefix")
def _begins(call: Call) -> Term:
    code = f"<x>.{call.name.lower()}({call['prefix'].single})"
    return for_each_text(call, call["x"], code, texts=False)


@rule("strsplit", "x split fixed")
def _split(call: Call) -> Term:
    item = call.scope.spare_name("text")
    mark = f"re.escape({call['split']})" if call.flag("fixed") else call["split"].key
    return call.term(f"[re.split({mark}, {item}) for {item} in {call['x'].listed}]")


@rule("strrep", "x times")
def _repeat_text(call: Call) -> Term:
    return call.term(f"{call['x'].single} * {call['times'].whole}")


@rule("make.names", "names")
def _make_names(call: Call) -> Term:
    return call.term(f"syntactic_names({call['names'].listed})", "vector")
