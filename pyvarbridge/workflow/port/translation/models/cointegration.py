"""urca's cointegration analysis, and the way from it to vars."""

from pyvarbridge.workflow.port.translation.calls import AS_LIST, Call, as_list, rule
from pyvarbridge.workflow.port.translation.models.inputs import (
    model_table,
    native,
    regressors,
)
from pyvarbridge.workflow.port.translation.parts import Part, register
from pyvarbridge.workflow.port.translation.terms import (
    Form,
    Term,
    call_code,
    list_of,
    shifted,
)


def _tests(johansen: Term) -> str:
    """R lists the highest rank first."""
    return f"{johansen}.{johansen.form.traits['test']}.iloc[::-1]"


_JOHANSEN: dict[str, str | Part] = {
    "teststat": Part(lambda x: f"{_tests(x)}['statistic'].to_numpy()"),
    "cval": Part(lambda x: f"critical_points({_tests(x)})", "matrix"),
    # With a restricted term R lists one more, of zero, whose vector means nothing.
    "lambda": "np.pad({x}.eigenvalues, (0, len({x}.beta) - len({x}.eigenvalues)))",
    "V": Part("{x}.beta.rename(columns=str)", "matrix", leading=True),
    "W": Part("{x}.alpha.rename(columns=str)", "matrix", leading=True),
    "PI": "{x}.alpha.to_numpy() @ {x}.beta.to_numpy().T",
    "lag": "{x}.lags",
    "P": "len({x}.alpha)",
}
register("ca.jo", _JOHANSEN)
register("summary.ca.jo", _JOHANSEN, "{x}.summary()")
register(
    "cajorls",
    {"rlm": Part("{x}", "mlm"), "beta": Part("{x}.beta", "matrix")},
    "{x}.summary()",
)
register(
    "mlm",
    {
        "coefficients": Part(
            "{x}.params.T.add_suffix('.d').rename({'const': 'constant'})", "matrix"
        ),
        "residuals": Part(
            "{x}.residuals.add_suffix('.d').reset_index(drop=True)", "matrix"
        ),
    },
    "{x}.summary()",
)
register(
    "cajo.test",
    {
        "teststat": "{x}.statistic",
        "pval": "np.array([{x}.pvalue, {x}.df])",
        "lambda": Part("{x}.eigenvalues", leading=True),
        "V": Part("{x}.beta.to_numpy()", leading=True),
    },
)
register(
    "partial_test",
    {"teststat": "{x}.statistic", "pval": "np.array([{x}.pvalue, {x}.df])"},
)


@rule("ca.jo", "x type ecdet K spec season dumvar")
def _johansen(call: Call) -> Term:
    options = {
        "lags": call.whole("K", 2),
        "restricted": call.option("ecdet", {x: x for x in ("none", "const", "trend")}),
        "season": call.whole("season"),
        "exog": regressors(call, "dumvar"),
    }
    traits = {
        "test": call.choice("type", {"eigen": "eigen", "trace": "trace"}),
        "form": call.choice("spec", {"longrun": "longrun", "transitory": None}),
    }
    return call.term(
        native("johansen", model_table(call, "x"), **options), Form("ca.jo", traits)
    )


@rule("summary", "object", on="ca.jo")
def _summary(call: Call) -> Term:
    found = call["object"]
    return call.term(found.key, Form("summary.ca.jo", found.form.traits))


@rule("summary", "object", on="cajo.test partial_test")
def _test_summary(call: Call) -> Term:
    return call["object"]


@rule("summary", "object", on="mlm")
def _regressions(call: Call) -> Term:
    """R gives a list, with the summary of each equation."""
    return call.term(call["object"].key, "summary.mlm")


register("summary.mlm", {}, "{x}.summary()")


@rule(AS_LIST, "x", on="summary.mlm")
def _each_regression(call: Call) -> Term:
    model = call["x"]
    place, name = (call.scope.spare_name(x) for x in ("place", "name"))
    table = f"{{'coefficients': coefficient_table({model}.to_frame(), {place})}}"
    loop = (
        f"for {name}, {place} in zip({model}.params.index, range(len({model}.params)))"
    )
    form = Form("list", parts={"": Form("list", parts={"": Form("matrix")})})
    return call.term(f"{{f'Response {{{name}}}.d': {table} {loop}}}", form)


def _chosen_equation(call: Call, model: str) -> Term:
    """Return the regression of one series, if the script asks for just that."""
    table = f"coefficient_table({model}.to_frame(), {shifted(call['reg.number'], -1)})"
    return call.term(f"regression_of({table})", "equation")


@rule("coef coefficients", "object", on="summary.mlm")
def _each_table(call: Call) -> Term:
    each = as_list(call.scope, call["object"])
    name, found = (call.scope.spare_name(x) for x in ("name", "found"))
    loop = f"for {name}, {found} in {each}.items()"
    return call.term(f"{{{name}: {found}['coefficients'] {loop}}}", list_of("matrix"))


@rule("cajorls", "z r reg.number", on="ca.jo")
def _vecm(call: Call) -> Term:
    found = call["z"]
    code = call_code(
        f"{found}.vecm", call.whole("r", 1), form=found.form.traits["form"]
    )
    if call.get("reg.number"):
        parts = {"rlm": Form("equation"), "beta": Form("matrix")}
        both = f"{{'rlm': {_chosen_equation(call, code)}, 'beta': {code}.beta}}"
        return call.term(both, Form("list", parts=parts))
    return call.term(code, Form("cajorls", {"order": ["rlm", "beta"]}))


@rule("cajools", "z reg.number", on="ca.jo")
def _unrestricted(call: Call) -> Term:
    found = call["z"]
    code = call_code(f"{found}.unrestricted", form=found.form.traits["form"])
    return (
        _chosen_equation(call, code)
        if call.get("reg.number")
        else call.term(code, "mlm")
    )


@rule("vec2var", "z r", on="ca.jo")
def _in_levels(call: Call) -> Term:
    return call.term(f"{call['z']}.to_var({call.whole('r', 1)})", "vec2var")


@rule("blrtest", "z H r", on="ca.jo")
@rule("alrtest", "z A r", on="ca.jo")
@rule("ablrtest", "z H A r", on="ca.jo")
def _restriction(call: Call) -> Term:
    name = {"blrtest": "beta", "alrtest": "alpha", "ablrtest": "both"}[call.name]
    spans = [call[key].array for key in "HA" if key in call]
    code = call_code(f"{call['z']}.test_{name}", *spans, rank=call["r"].whole)
    return call.term(code, "cajo.test")


@rule("bh5lrtest", "z H r", on="ca.jo")
@rule("bh6lrtest", "z H r r1 conv.val max.iter", on="ca.jo")
def _partial(call: Call) -> Term:
    call.ignore("conv.val max.iter")
    options = {"rank": call["r"].whole, "count": call.whole("r1")}
    return call.term(
        call_code(f"{call['z']}.test_some", call["H"].array, **options), "partial_test"
    )


@rule("lttest", "z r", on="ca.jo")
def _linear_trend(call: Call) -> Term:
    test = call.term(f"{call['z']}.test_trend({call['r'].whole})")
    return call.term(f"np.round([[{test}.statistic, {test}.pvalue]], 2)")


@rule("ca.po", "z demean lag type tol")
def _phillips_ouliaris(call: Call) -> Term:
    call.ignore("tol")
    terms = {"none": "none", "constant": "const", "trend": "both"}
    options = {
        "deterministic": call.option("demean", terms),
        "method": call.option("type", {"Pu": "Pu", "Pz": "Pz"}),
        "lags": call.choice("lag", {"short": None, "long": "long"}),
    }
    return call.term(
        native("phillips_ouliaris", model_table(call, "z"), **options), "ca.po"
    )
