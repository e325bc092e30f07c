"""vars: responses to shocks, and structural models."""

from pyvarbridge.workflow.crosscheck.quantities import LOOSEST
from pyvarbridge.workflow.port.translation.calls import AS_LIST, Call, rule
from pyvarbridge.workflow.port.translation.models.inputs import seed
from pyvarbridge.workflow.port.translation.parts import Part, register
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Form,
    Term,
    Value,
    call_code,
    list_of,
)

# R's scoring stops once its steps are below 1e-7.
_SCORING = 1e-5
_MODELS = "varest vec2var svarest svecest"
_ORDER = ["irf", "Lower", "Upper"]


def _table(responses: Term) -> str:
    """Return the code for the table of the responses that the script chose."""
    if responses.is_table:
        return responses.key
    chosen = {key: responses.form.traits.get(key) for key in ("impulse", "response")}
    table = Code(f"{responses}.to_frame()")
    return (
        call_code("choose_responses", table, **chosen)
        if any(chosen.values())
        else table
    )


def _column(name: str, random: bool = False) -> Part:
    return Part(
        lambda x: f"by_impulse({_table(x)}[{name!r}])", list_of("matrix"), random
    )


register(
    "varirf irf_table",
    {
        "irf": _column("value"),
        "Lower": _column("lower", True),
        "Upper": _column("upper", True),
    },
    _table,
)
_STRUCTURE: dict[str, str | Part] = {
    "Sigma.U": Part("100 * {x}.sigma", "matrix"),
}
register(
    "svarest",
    _STRUCTURE
    | {
        "A": Part("{x}.A", "matrix"),
        "B": Part("{x}.B", "matrix"),
        "Ase": Part("{x}.std_errors['A']", "matrix", where_known=True),
        "Bse": Part("{x}.std_errors['B']", "matrix", where_known=True),
        "LRIM": Part("{x}.long_run", "matrix"),
        "LR": Part("{x}.lr_test", "htest"),
    },
    "{x}.summary()",
)
register(
    "svecest",
    _STRUCTURE
    | {
        "SR": Part("{x}.impact", "matrix"),
        "LR": Part("{x}.long_run", "matrix"),
        "SRse": Part("{x}.std_errors['impact']", "matrix", random=True),
        "LRse": Part("{x}.std_errors['long_run']", "matrix", random=True),
        "LRover": Part("{x}.lr_test", "htest"),
    },
    "{x}.summary()",
)


def _is_structural(model: Term) -> bool:
    return model.kind in ("svarest", "svecest")


@rule(
    "vars::irf",
    "x impulse response n.ahead ortho cumulative boot ci runs seed ...",
    on=_MODELS,
)
def _responses(call: Call) -> Term:
    model = call["x"]
    call.rest()  # vars takes no notice of them.
    call.ignore("ortho ci runs seed")
    options: dict[str, Value] = {
        "orthogonal": None if _is_structural(model) else _truth(call, "ortho"),
        "cumulative": _truth(call, "cumulative"),
    }
    if call.flag("boot", True):
        options |= {
            "runs": call.whole("runs", 100),
            "level": call.get("ci"),
            "seed": seed(call),
        }
    code = call_code(f"{model}.irf", call.whole("n.ahead", 10), **options)
    chosen = {key: call[key] for key in ("impulse", "response") if call.get(key)}
    if all(term.is_literal for term in chosen.values()):
        traits = {key: term.value for key, term in chosen.items()}
        return call.term(code, Form("varirf", {"order": _ORDER, **traits}))
    table = call_code("choose_responses", Code(f"{code}.to_frame()"), **chosen)
    return call.term(table, Form("irf_table", {"order": _ORDER}))


def _truth(call: Call, name: str) -> Value:
    term = call.get(name)
    if term is None or term.cell_type == "logical":
        return term
    return call.flag(name)


@rule("Phi Psi", "x nstep", on=_MODELS)
def _moving_average(call: Call) -> Term:
    model = call["x"]
    is_plain = call.name == "Phi" and not _is_structural(model)
    options = {"orthogonal": False if is_plain else None}
    code = call_code(f"{model}.irf", call.whole("nstep", 10), **options)
    return call.term(f"np.moveaxis({code}.responses, 0, 2)")


@rule("vars::fevd", "x n.ahead ...", on=_MODELS)
def _variance_shares(call: Call) -> Term:
    call.rest()
    code = f"{call['x']}.fevd({call.whole('n.ahead', 10)})"
    return call.term(code, "varfevd")


register("varfevd", {}, "{x}.to_frame()")


@rule(AS_LIST, "x", on="varfevd")
def _shares_by_series(call: Call) -> Term:
    return call.term(f"by_series({call['x']}.to_frame())", list_of("matrix"))


@rule(
    "vars::SVAR",
    "x estmethod Amat Bmat start max.iter conv.crit maxls lrtest ...",
    on="varest",
)
def _structural(call: Call) -> Term:
    call.ignore("start max.iter conv.crit maxls lrtest ...")  # They steer R's search.
    patterns = {key: call[f"{key}mat"].array for key in "AB" if call.get(f"{key}mat")}
    is_direct = call.choice("estmethod", {"scoring": False, "direct": True})
    call.scope.findings.loosen(LOOSEST if is_direct else _SCORING)
    return call.term(call_code(f"{call['x']}.structural", **patterns), "svarest")


@rule("BQ", "x", on="varest")
def _blanchard_quah(call: Call) -> Term:
    return call.term(f"{call['x']}.structural(long_run='triangular')", "svarest")


@rule("SVEC", "x LR SR r start max.iter conv.crit maxls lrtest boot runs", on="ca.jo")
def _structural_vecm(call: Call) -> Term:
    call.ignore("start max.iter conv.crit maxls lrtest runs")
    options: dict[str, Value] = {
        "long_run": call["LR"].array,
        "short_run": call["SR"].array,
    }
    if call.flag("boot"):
        options |= {"runs": call.whole("runs", 100), "seed": 1}
    call.scope.findings.loosen(_SCORING)
    model = f"{call['x']}.vecm({call.whole('r', 1)})"
    return call.term(call_code(f"{model}.structural", **options), "svecest")


@rule("summary", "object", on="svarest svecest")
def _summary(call: Call) -> Term:
    return call["object"]
