"""Printing and drawing, and the calls that only set up R."""

import numpy as np

from pyvarbridge.workflow.port.translation.base.text import text_of
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.parts import PRINTED, filled
from pyvarbridge.workflow.port.translation.terms import PLAIN, Code, Term, call_code

#: Calls that change nothing that a translation needs.
SETUP = """
    library require requireNamespace p_load options setwd rm remove gc detach
    Sys.setlocale Sys.setenv Sys.sleep install.packages install_github update.packages
    View fix windows win.graph x11 X11 quartz sessionInfo help ? example citation
    flush.console sink dir.create conflict_prefer conflicts_prefer warnings getwd ls
    setTxtProgressBar close i_am
    """.split()


def shown(value: Term) -> str:
    """Return the arguments of Python's print for a value."""
    if value.kind in PRINTED:
        return filled(PRINTED[value.kind], value)
    parts = value.value
    if (
        isinstance(parts, dict)
        and parts
        and value.form.part(next(iter(parts))).kind == "htest"
    ):
        return f"*{value}.values(), sep='\\n'"
    return value.key


def _refuse_saved_model(call: Call, value: Term) -> None:
    if "class" in value.form.traits:
        raise call.refuse(f"a frozen {value.form.traits['class']} in")


@rule("print show", "x ...")
@rule("kable pander", "x ...")
def _print(call: Call) -> Term:
    call.ignore("...")
    value = call["x"]
    if value.kind == "nothing":
        return value
    _refuse_saved_model(call, value)
    is_checked = call.name == "print" and value.kind != "display"
    call.scope.emit_print(shown(value), value.key if is_checked else "", value.form)
    return call.nothing()


@rule("cat", "... sep fill")
@rule("message warning writeLines", "... call.")
def _write_text(call: Call) -> Term:
    call.ignore("fill call.")
    given = call.dots()
    if any(name for name, _ in given):
        raise call.refuse("writing to a file with")
    terms = [term for _, term in given if term.value is not None]
    pieces = [
        x.key if x.is_scalar else f"*{x if x.kind == 'list' else x.listed}"
        for x in terms
    ]
    options = {
        "message": ["sep=''"],
        "warning": ["'Warning: '"],
        "writeLines": ["sep='\\n'"],
    }
    checked = ", ".join(pieces) if call.name == "cat" else ""
    if call.name == "cat":
        ends_line = terms and terms[-1].is_literal and terms[-1].code == repr("\n")
        pieces = pieces[:-1] if ends_line else [*pieces, "end=''"]
        pieces += [f"sep={call['sep']}"] if "sep" in call else []
    elif call.name == "warning":
        pieces = [*options["warning"], *pieces, "sep=''"]
    else:
        pieces += options[call.name]
    call.scope.emit_print(", ".join(pieces), checked)
    return call.nothing()


@rule("stop", "... call.")
def _stop(call: Call) -> Term:
    call.ignore("call.")
    message = " + ".join(text_of(term) for _, term in call.dots())
    call.scope.emit(f"raise ValueError({message})", run=False)
    call.scope.frame.jumped = True
    return call.nothing()


@rule("stopifnot", "...")
def _stop_unless(call: Call) -> Term:
    for _, test in call.dots():
        call.scope.emit(f"assert np.all({test.array})")
    return call.nothing()


@rule("summary describe", "object ...", on=" ".join(PLAIN))
def _describe(call: Call) -> Term:
    x = call["object"]
    call.ignore("...")
    _refuse_saved_model(call, x)
    if x.kind == "list":
        return call.term(f"list({x})", "display")
    return call.term(f"{x.pandas}.describe().to_string()", "display")


@rule("str glimpse", "object")
def _structure(call: Call) -> Term:
    x = call["object"]
    described = f"{x}.shape, {x}.dtypes.to_string()" if x.is_table else shown(x)
    call.scope.emit_print(described)
    return call.nothing()


@rule(" ".join(SETUP), "...")
def _set_up(call: Call) -> Term:
    call.rest()
    return call.nothing()


@rule("attach", "what")
def _attach(call: Call) -> Term:
    """Give a name to each column that the script uses."""
    table = call["what"]
    if not table.is_table:
        raise call.refuse()
    scope = call.scope
    for name in table.value:
        is_free = name not in scope.forms or name in scope.script.attached
        if name in scope.script.symbols and is_free:
            column = call.apply("[[", table, call.term(repr(name)))
            call.assign(name, column)
            scope.script.attached.add(name)
            scope.findings.attached.add(name)
    return call.nothing()


@rule("plot plot.ts ts.plot autoplot fanchart plot.zoo plot.xts", "x ...")
def _plot(call: Call) -> Term:
    """Draw a series, or a result that can draw itself, without R's options."""
    if any(not name or name == "y" for name, _ in call.rest()):
        raise call.refuse("several series in")
    x = call["x"]
    options = {}
    if x.kind == "varirf":
        options = {key: x.form.traits.get(key) for key in ("impulse", "response")}
    elif x.kind in ("ts", "xts", "zoo", "vector") and x.cell_type == "number":
        if np.size(x.value) == 0:
            raise call.refuse("no data in")
    elif x.kind not in ("varprd", "varfevd", "varstabil", "varest", "ur.za"):
        raise call.refuse(f"a {x.kind} in")
    name = f"line_{call.scope.script.line}"
    call.scope.emit(call_code("save_plot", name, Code(x.key), **options))
    call.scope.findings.plots_drawn += 1
    return call.nothing()
