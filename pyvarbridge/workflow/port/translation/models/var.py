"""vars: the fit, its tests, and what is read off it."""

from pyvarbridge.workflow.port.recording.syntax import (
    Apply,
    function_of,
    name_of,
    nodes_of,
)
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.models.inputs import (
    model_table,
    native,
    regressors,
)
from pyvarbridge.workflow.port.translation.parts import Part, register, take_part
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Form,
    Term,
    Value,
    call_code,
    list_of,
    literal,
)

TERMS = {name: name for name in ("const", "trend", "both", "none")}
_CRITERIA = {name: name for name in ("AIC", "HQ", "SC", "FPE")}
_FITS = "varest vec2var"
_BY_PLACE = "{x}.residuals.reset_index(drop=True)"
_SIZES: dict[str, str | Part] = {
    "p": "{x}.lags",
    "K": "len({x}.names)",
    "obs": "{x}.nobs",
    "totobs": "len({x}.data)",
}
register(
    "varest",
    _SIZES
    | {
        "varresult": Part("equations_of({x})", list_of("equation")),
        "y": Part("{x}.data"),
        "type": "{x}.deterministic",
    },
)
register(
    "vec2var",
    _SIZES
    | {
        "A": Part(
            "{f'A{n}': one for n, one in zip(range(1, {x}.lags + 1), {x}.coefs)}"
        ),
        "resid": Part(_BY_PLACE, "matrix"),
        "y": "{x}.data",
    },
)
register(
    "varsum",
    {
        "varresult": Part("equations_of({x})", list_of("summary.equation")),
        "covres": Part(
            "pd.DataFrame({x}.sigma_centered, {x}.names, {x}.names)", "matrix"
        ),
        "corres": Part("{x}.residuals.corr()", "matrix"),
        "logLik": "{x}.loglik",
        "obs": "{x}.nobs",
        "roots": Part("{x}.root_moduli", roots=True),
    },
    "{x}.summary()",
)
register(
    "equation",
    {
        "coefficients": "{x}['coefficients']",
        "residuals": "{x}['residuals']",
        "fitted.values": "{x}['fitted']",
    },
    "{x}['coefficients']",
)
register(
    "summary.equation",
    {
        "coefficients": Part("{x}['table']", "matrix"),
        "residuals": "{x}['residuals']",
        "r.squared": "{x}['r.squared']",
        "adj.r.squared": "{x}['adj.r.squared']",
    },
    "{x}['table']",
)
register(
    "selection",
    {
        "selection": "pd.Series({x}.selected).add_suffix('(n)')",
        "criteria": Part("{x}.criteria.add_suffix('(n)').rename(str).T", "matrix"),
    },
)
register(
    "varprd",
    {"fcst": Part("forecast_tables({x}.to_frame())", list_of("matrix"))},
    "{x}.to_frame()",
)
register("serial", {"serial": Part("{x}", "htest")})
register("arch", {"arch.mul": Part("{x}", "htest")})
register(
    "normality", {"jb.mul": Part("{x}", list_of("htest"))}, "*{x}.values(), sep='\\n'"
)


register("varstabil", {"stability": Part("fluctuations({x})", list_of("efp"))})
register("efp", {"process": Part("{x}['process']", trailing=True)}, "{x}['test']")


def _deterministic(call: Call) -> dict[str, Value]:
    return {
        "deterministic": call.option("type", TERMS),
        "season": call.whole("season"),
        "exog": regressors(call, "exogen"),
    }


@rule("vars::VAR", "y p type season exogen lag.max ic")
def _var(call: Call) -> Term:
    lags: dict[str, Value] = {"lags": call.whole("p", 1)}
    criterion = call.option("ic", _CRITERIA)
    if call.get("lag.max"):
        lags = {
            "lags": "auto",
            "max_lags": call.whole("lag.max"),
            "criterion": criterion,
        }
    return call.term(
        native("fit_var", model_table(call, "y"), **lags, **_deterministic(call)),
        "varest",
    )


@rule("VARselect", "y lag.max type season exogen")
def _select(call: Call) -> Term:
    options = {"max_lags": call.whole("lag.max", 10), **_deterministic(call)}
    code = native("select_order", model_table(call, "y"), **options)
    return call.term(code, Form("selection", {"order": ["selection", "criteria"]}))


@rule("restrict", "x method thresh resmat", on="varest")
def _restrict(call: Call) -> Term:
    call.ignore("thresh")
    if call.choice("method", {"ser": False, "manual": True}):
        return call.term(f"{call['x']}.restrict(keep={call['resmat'].array})", "varest")
    return call.term(
        f"{call['x']}.restrict(threshold={call.either('thresh', 2)})", "varest"
    )


@rule("summary", "object equations", on="varest")
def _summary(call: Call) -> Term:
    call.ignore("equations")
    return call.term(call["object"].key, "varsum")


@rule("summary", "object", on="equation")
def _equation_summary(call: Call) -> Term:
    return call.term(call["object"].key, "summary.equation")


@rule(
    "summary",
    "object",
    on="vec2var varprd varirf varfevd selection serial arch normality varstabil "
    "htest lag_test cajorls",
)
def _overview(call: Call) -> Term:
    """R lists only the names and the sizes of the parts. The result says more."""
    return call.term(f"str({call['object']})", "display")


@rule("roots", "x modulus", on="varest")
def _roots(call: Call) -> Term:
    call.scope.findings.roots = True
    return call.term(
        f"{call['x']}.{'root_moduli' if call.flag('modulus', True) else 'roots'}"
    )


@rule("Bcoef vars::B", "x", on="varest")
def _all_coefficients(call: Call) -> Term:
    return call.term(f"{call['x']}.params", "matrix")


@rule("Acoef vars::A", "x", on="varest")
def _lag_matrices(call: Call) -> Term:
    return call.term(f"list({call['x']}.coefs)", list_of("matrix"))


@rule("coef coefficients", "object", on="varest varsum")
def _tables(call: Call) -> Term:
    name, equation = (call.scope.spare_name(x) for x in ("name", "equation"))
    loop = f"for {name}, {equation} in equations_of({call['object']}).items()"
    return call.term(f"{{{name}: {equation}['table'] {loop}}}", list_of("matrix"))


@rule("resid residuals fitted fitted.values", "object", on=_FITS)
def _paths(call: Call) -> Term:
    name = "residuals" if call.name.startswith("resid") else "fitted"
    return call.term(f"{call['object']}.{name}.reset_index(drop=True)", "matrix")


@rule("coef coefficients resid residuals fitted fitted.values", "object")
def _standard_part(call: Call) -> Term:
    names = {"coef": "coefficients", "resi": "residuals", "fitt": "fitted.values"}
    model = call["object"]
    if model.kind == "list":
        return call.apply("[[", model, call.term(repr(names[call.name[:4]])))
    return take_part(
        call.scope,
        model,
        "coef"
        if model.kind == "Arima" and call.name[0] == "c"
        else names[call.name[:4]],
    )


@rule("logLik AIC BIC nobs", "object", on="varest vec2var svarest")
def _likelihood(call: Call) -> Term:
    return call.term(f"{call['object']}.{call.name.lower()}")


@rule("serial.test vars::serial", "x lags.pt lags.bg type", on=_FITS)
def _serial(call: Call) -> Term:
    methods = {
        "PT.asymptotic": "portmanteau",
        "PT.adjusted": "adjusted_portmanteau",
        "BG": "breusch_godfrey",
        "ES": "edgerton_shukur",
    }
    method = call.option("type", methods)
    chosen = call.term(literal(method))
    lags = call.whole("lags.pt", 16), call.whole("lags.bg", 5)
    count = lags[0] if chosen.value.endswith("portmanteau") else lags[1]
    if not chosen.is_literal:
        count = Code(f"({lags[0]} if {call['type']}.startswith('PT') else {lags[1]})")
    return call.term(
        call_code(f"{call['x']}.serial", method=method, lags=count), "serial"
    )


def _for_each_series(call: Call, method: str, **options: Value) -> str:
    name = call.scope.spare_name("name")
    test = call_code(f"{call['x']}.{method}", **options, series=Code(name))
    return f"{{{name}: {test} for {name} in {call['x']}.names}}"


@rule("arch.test vars::arch", "x lags.single lags.multi multivariate.only", on=_FITS)
def _arch(call: Call) -> Term:
    joint = f"{call['x']}.arch(lags={call.whole('lags.multi', 5)})"
    lags = call.whole("lags.single", 16)
    if call.flag("multivariate.only", True):
        return call.term(joint, "arch")
    single = _for_each_series(call, "arch", lags=lags)
    form = Form("list", parts={"arch.uni": list_of("htest"), "arch.mul": Form("htest")})
    return call.term(f"{{'arch.uni': {single}, 'arch.mul': {joint}}}", form)


@rule("normality.test vars::normality", "x multivariate.only", on=_FITS)
def _normality(call: Call) -> Term:
    parts = {"JB": None, "Skewness": "skewness", "Kurtosis": "kurtosis"}
    joint = literal(
        {k: call_code(f"{call['x']}.normality", part=x) for k, x in parts.items()}
    )
    if call.flag("multivariate.only", True):
        return call.term(joint, "normality")
    code = f"{{'jb.uni': {_for_each_series(call, 'normality')}, 'jb.mul': {joint}}}"
    return call.term(code, Form("list", parts={"": list_of("htest")}))


@rule("causality", "x cause vcov. boot boot.runs", on="varest")
def _causality(call: Call) -> Term:
    fit = call["x"]
    cause = call.get("cause") or call.term(f"{fit}.names[0]")
    names = Code(
        cause.key
        if cause.is_scalar or isinstance(cause.value, list)
        else f"list({cause})"
    )
    options: dict[str, Value] = {"covariance": _covariance(call)}
    runs = call.whole("boot.runs", 100)
    is_drawn = call.flag("boot")
    if is_drawn:
        options |= {"runs": runs, "seed": 1}
    tests = {
        "Granger": call_code(f"{fit}.granger", names, **options),
        "Instant": call_code(f"{fit}.instantaneous", names),
    }
    parts = {"Granger": Form("drawn_test" if is_drawn else "htest"), "": Form("htest")}
    return call.term(literal(tests), Form("list", parts=parts))


def _robust_kind(call: Call) -> str:
    kinds = {f"HC{number}": f"HC{number}" for number in (3, 0, 1, 2, 4)}
    return call.choice("type", kinds | {"HC": "HC0", "const": "classical"})


def _covariance(call: Call) -> str | None:
    if "vcov." not in call:
        return None
    node = call.syntax("vcov.")
    if "vcovHC" in (name_of(node), *map(name_of, nodes_of(node))):
        return "HC3"
    if isinstance(node, Apply) and function_of(node) == "vcovHC":
        if call.evaluate(node.nodes[0]).code == call["x"].code:
            return _robust_kind(Call(call.scope, node, ["x", "type"]))
    kind = call["vcov."].form.traits.get("covariance")
    if kind is None and call["vcov."].value is not None:
        raise call.refuse("another covariance than vcovHC's in")
    return kind


@rule("vcovHC", "x type", on="varest")
def _robust_covariance(call: Call) -> Term:
    fit = call["x"]
    kind = _robust_kind(call)
    if kind not in ("HC0", "HC1", "HC2", "HC3"):
        raise call.refuse(f"the type {kind} in")
    power = {"HC2": 1, "HC3": 2}.get(kind, 0)
    code = (
        f"robust_covariance({fit}.residuals, {fit}.data, {fit}.params.columns, {power})"
    )
    if kind == "HC1":
        code += f" * {fit}.nobs / ({fit}.nobs - {fit}.params.shape[1])"
    return call.term(code, Form("matrix", {"covariance": kind}))


@rule("stability", "x type", on="varest")
def _stability(call: Call) -> Term:
    names = ("OLS-CUSUM", "Rec-CUSUM", "Rec-MOSUM", "OLS-MOSUM", "fluctuation")
    kinds = {name: name.lower().replace("-", "_") for name in names}
    kind = call.option("type", kinds | {"RE": "fluctuation"})
    if call.term(literal(kind)).value == "fluctuation":
        call.scope.findings.loosen(1e-4)  # strucchange loses twice the digits there.
    return call.term(call_code(f"{call['x']}.stability", kind=kind), "varstabil")


@rule("sctest", "x", on="efp")
def _stability_test(call: Call) -> Term:
    return call.term(f"{call['x']}['test']")


@rule("forecast", "object h", on="varest")
def _forecast(call: Call) -> Term:
    code = (
        f"{{'forecast': forecasts_by_series({call['object']}, {call.whole('h', 10)})}}"
    )
    return call.term(code)


@rule("predict", "object ... n.ahead ci dumvar", on=_FITS)
def _predict(call: Call) -> Term:
    call.rest()  # vars takes no notice of them.
    future = call.get("dumvar")
    options = {"level": call.get("ci"), "exog": future and future.array}
    code = call_code(f"{call['object']}.forecast", call.whole("n.ahead", 10), **options)
    return call.term(code, Form("varprd", {"order": ["fcst"]}))
