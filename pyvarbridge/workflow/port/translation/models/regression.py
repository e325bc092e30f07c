"""Regressions, ARIMA models and common tests, by statsmodels and scipy."""

from collections.abc import Iterator
from dataclasses import replace

from pyvarbridge.workflow.port.recording.syntax import (
    Constant,
    Node,
    Symbol,
    apply,
    function_of,
    label_of,
    name_of,
    nodes_of,
)
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.parts import Part, register
from pyvarbridge.workflow.port.translation.tables.frames import evaluate_in
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Form,
    Term,
    Untranslatable,
    Value,
    call_code,
    literal,
)

# Two optimisers agree on an ARIMA model's estimates to about this share.
_SEARCHED = 1e-2


def _path(name: str) -> Part:
    """dynlm's residuals keep their times, and lm's do not."""
    return Part(
        lambda x: f"{x}.{name}"
        if x.form.traits.get("dated")
        else f"{x}.{name}.to_numpy()"
    )


register(
    "lm",
    {
        "coefficients": "{x}.params",
        "residuals": _path("resid"),
        "fitted.values": _path("fittedvalues"),
        "df.residual": "{x}.df_resid",
    },
    "{x}.params",
)
register(
    "summary.lm",
    {
        "coefficients": Part("ols_table({x})", "matrix"),
        "residuals": _path("resid"),
        "sigma": "np.sqrt({x}.scale)",
        "r.squared": "{x}.rsquared",
        "adj.r.squared": "{x}.rsquared_adj",
        "fstatistic": "np.array([{x}.fvalue, {x}.df_model, {x}.df_resid])",
    },
    "{x}.summary()",
)
register(
    "Arima",
    {
        "coef": "arima_coefficients({x})",
        "sigma2": Part(lambda x: f"{x}.scale", compared=False),
        "loglik": "{x}.llf",
        "aic": "{x}.aic",
        "residuals": Part("arima_residuals({x})", compared=False),
    },
    "{x}.summary()",
)
register(
    "ar",
    {name: f"{{x}}[{name!r}]" for name in ("order", "ar", "var.pred", "x.mean")},
    "{x}['ar']",
)
register("acf", {"acf": "{x}"})


def _formula_terms(node: Node, sign: int = 1) -> Iterator[tuple[int, Node]]:
    function = function_of(node)
    parts = nodes_of(node)
    if function in ("+", "-", "("):
        *first, last = parts
        for part in first:
            yield from _formula_terms(part, sign)
        yield from _formula_terms(last, -sign if function == "-" else sign)
    elif function == "*":
        left, right = parts
        for part in (left, right, _interaction(left, right)):
            yield from _formula_terms(part, sign)
    elif function in ("^", "/", "|", "%in%", "poly", "offset"):
        raise Untranslatable(f"There is no rule for {function} in a formula.")
    else:
        yield sign, node


def _interaction(left: Node, right: Node) -> Node:
    return replace(apply(":", left, right), text=f"{label_of(left)}:{label_of(right)}")


def _regressor(call: Call, data: Term, node: Node, dated: bool) -> Term:
    if function_of(node) == ":":
        left, right = (_regressor(call, data, x, dated) for x in nodes_of(node))
        return call.apply("*", left, right)
    term = evaluate_in(call, data, node)
    if dated or term.cell_type == "factor":
        return term
    if term.cell_type == "date":
        return call.apply("as.numeric", term)
    if term.is_table:
        return call.term(f"{term}.reset_index(drop=True)")
    return call.term(term.array) if term.kind != "vector" else term


def _design(call: Call, data: Term, formula: Node, dated: bool) -> tuple[Code, bool]:
    """Return the code for a formula's regressors, and whether it has a constant."""
    left, right = nodes_of(formula)
    has_intercept = True
    nodes: dict[str, Node] = {}
    for sign, node in _formula_terms(right):
        if isinstance(node, Constant):
            has_intercept = (sign > 0) == bool(node.value)
        elif name_of(node) == ".":
            nodes |= {x: Symbol(x) for x in data.value.columns if x != name_of(left)}
        elif sign > 0:
            nodes[label_of(node)] = node
        else:
            nodes.pop(label_of(node), None)
    in_order = sorted(nodes, key=lambda name: function_of(nodes[name]) == ":")
    terms = {name: _regressor(call, data, nodes[name], dated) for name in in_order}
    return literal(terms), has_intercept


@rule("lm dynlm", "formula data na.action start end")
def _least_squares(call: Call) -> Term:
    formula = call.syntax("formula")
    if name_of(formula) in call.scope.forms:
        formula = call.scope.forms[name_of(formula)].traits.get("formula", formula)
    if function_of(formula) != "~":
        raise call.refuse("a computed formula in")
    call.ignore("na.action")
    data = call.get("data") or call.term("{}")
    response = evaluate_in(call, data, nodes_of(formula)[0])
    dated = call.name == "dynlm" and response.kind == "ts"
    if dated and ("start" in call or "end" in call):
        response = call.apply(
            "window", response, **{x: call[x] for x in ("start", "end") if x in call}
        )
    if response.ndim == 2 and response.value.shape[1] > 1:
        raise call.refuse("several responses in")
    terms, has_intercept = _design(call, data, formula, dated)
    values = response.series if dated else response.flat
    code = call_code(
        "fit_ols", values, terms, intercept=None if has_intercept else False
    )
    return call.term(
        code,
        Form(
            "lm",
            {
                "formula": formula,
                "dated": dated,
                "order": ["coefficients", "residuals"],
            },
        ),
    )


@rule("L", "x k", on="ts")
def _delayed(call: Call) -> Term:
    x = call["x"].series
    steps = call.either("k", 1)
    if steps.is_scalar:
        return call.term(f"delay_series({x}, {steps.whole})")
    lag = call.scope.spare_name("lag")
    lags = f"{{str({lag}): delay_series({x}, {lag}) for {lag} in {steps.flat}}}"
    return call.term(f"pd.concat({lags}, axis=1)")


@rule("d", "x lag", on="ts")
def _differenced(call: Call) -> Term:
    return call.apply("diff", call["x"], call.either("lag", 1))


@rule("trend", "x", on="ts")
def _trend(call: Call) -> Term:
    x = call["x"]
    return call.term(
        f"pd.Series(np.arange(1, len({x}) + 1) / frequency_of({x}), {x}.index)"
    )


@rule("summary", "object", on="lm")
def _summary(call: Call) -> Term:
    fit = call["object"]
    return call.term(fit.key, Form("summary.lm", {"dated": fit.form.traits["dated"]}))


@rule("predict", "object newdata", on="lm")
def _predict(call: Call) -> Term:
    fit = call["object"]
    if "newdata" not in call:
        return call.term(f"{fit}.fittedvalues.to_numpy()")
    data = call["newdata"]
    terms, _ = _design(call, data, fit.form.traits["formula"], False)
    return call.term(f"predict_ols({fit}, {terms}, len({data}))")


@rule("logLik AIC BIC nobs deviance sigma vcov confint df.residual", "object", on="lm")
def _measure(call: Call) -> Term:
    fit = call["object"]
    codes = {  # R counts the variance among the parameters.
        "logLik": f"{fit}.llf",
        "AIC": f"{fit}.aic + 2",
        "BIC": f"{fit}.bic + np.log({fit}.nobs)",
        "nobs": f"int({fit}.nobs)",
        "deviance": f"{fit}.ssr",
        "sigma": f"np.sqrt({fit}.scale)",
        "vcov": f"{fit}.cov_params()",
        "confint": f"{fit}.conf_int().set_axis(['2.5 %', '97.5 %'], axis=1)",
        "df.residual": f"{fit}.df_resid",
    }
    return call.term(
        codes[call.name], "matrix" if call.name in ("vcov", "confint") else ""
    )


@rule("vcovHC", "x type", on="lm")
def _white(call: Call) -> Term:
    kinds = {f"HC{number}": f"HC{number}" for number in (3, 0, 1, 2)}
    return call.term(f"{call['x']}.cov_{call.choice('type', kinds | {'HC': 'HC0'})}")


@rule("NeweyWest", "x lag prewhite adjust", on="lm")
def _newey_west(call: Call) -> Term:
    if call.flag("prewhite", True):
        raise call.refuse("prewhitening in")
    options = f"maxlags={call['lag'].whole}, use_correction={call.flag('adjust')}"
    return call.term(
        f"{call['x']}.get_robustcov_results('HAC', {options}).cov_params()"
    )


@rule("coeftest", "x vcov. ...", on="lm equation varest")
def _coefficient_tests(call: Call) -> Term:
    fit = call["x"]
    if fit.kind == "equation":
        return call.term(f"{fit}['table']", "matrix")
    if fit.kind == "varest":
        return call.term(f"all_coefficients({fit}.summary().to_frame())", "matrix")
    cov = None
    if "vcov." in call:
        node = call.syntax("vcov.")
        is_function = name_of(node) in ("vcovHC", "NeweyWest")
        cov = (
            call.apply(name_of(node), fit, **dict(call.dots()))
            if is_function
            else call["vcov."]
        )
    return call.term(call_code("ols_table", fit, cov=cov), "matrix")


@rule("bptest", "formula", on="lm")
@rule("bgtest", "formula order", on="lm")
def _residual_test(call: Call) -> Term:
    fit = call["formula"]
    if call.name == "bptest":
        return call.term(
            f"as_test(*sm.stats.het_breuschpagan({fit}.resid, {fit}.model.exog))"
        )
    return call.term(
        f"as_test(*sm.stats.acorr_breusch_godfrey({fit}, {call.whole('order', 1)})[:2])"
    )


@rule("shapiro.test jarque.bera.test jarque.test", "x")
def _normality(call: Call) -> Term:
    if call.name == "shapiro.test":
        call.scope.findings.loosen(1e-3)  # scipy computes it in single precision.
    function = "shapiro" if call.name == "shapiro.test" else "jarque_bera"
    return call.term(f"as_test(*scipy.stats.{function}({call['x'].flat}))")


@rule("ArchTest", "x lags")
def _arch(call: Call) -> Term:
    return call.term(
        f"as_test(*sm.stats.het_arch({call['x'].flat}, {call.whole('lags', 12)}))"
    )


@rule("cor.test", "x y")
def _correlation_test(call: Call) -> Term:
    """Pearson's test is that of the slope in a regression of one on the other."""
    fit = f"fit_ols({call['y'].flat}, {{'x': {call['x'].flat}}})"
    return call.term(f"as_test(*ols_table({fit}).iloc[1, 2:])")


@rule("accuracy", "object x", on="vector")
def _accuracy(call: Call) -> Term:
    return call.term(
        f"forecast_accuracy({call['object'].flat}, {call['x'].flat})", "matrix"
    )


@rule("t.test", "x y mu paired var.equal")
def _t_test(call: Call) -> Term:
    x = call["x"].flat
    if "y" not in call:
        return call.term(
            f"as_test(*scipy.stats.ttest_1samp({x}, {call.either('mu', 0)}))"
        )
    if call.flag("paired"):
        return call.term(f"as_test(*scipy.stats.ttest_rel({x}, {call['y'].flat}))")
    equal = f"equal_var={call.flag('var.equal')}"
    return call.term(f"as_test(*scipy.stats.ttest_ind({x}, {call['y'].flat}, {equal}))")


@rule("ar ar.yw ar.ols", "x aic order.max method")
def _autoregression(call: Call) -> Term:
    x = call["x"]
    by_ols = call.name == "ar.ols" or call.choice(
        "method", {"yule-walker": False, "yw": False, "ols": True}
    )
    options = {
        "by_ols": by_ols or None,
        "most": call.whole("order.max"),
        "choose": None if call.flag("aic", True) else False,
    }
    return call.term(
        call_code("fit_ar", x.key if x.kind == "ts" else x.array, **options), "ar"
    )


@rule("predict", "object n.ahead", on="ar")
def _ar_forecast(call: Call) -> Term:
    return call.term(f"ar_forecast({call['object']}, {call.whole('n.ahead', 1)})")


@rule("dwtest", "formula", on="lm")
def _durbin_watson(call: Call) -> Term:
    return call.term(f"durbin_watson({call['formula']})")


@rule("forecast", "object h", on="Arima")
def _forecast(call: Call) -> Term:
    return call.term(f"arima_intervals({call['object']}, {call['h'].whole})")


@rule("acf pacf Acf Pacf", "x lag.max type plot ...")
def _autocorrelations(call: Call) -> Term:
    x = call["x"]
    call.ignore("plot ...")
    is_partial = call.choice("type", {"correlation": False, "partial": True})
    options = {
        "lags": call.whole("lag.max"),
        "partial": is_partial or call.name.lower() == "pacf" or None,
    }
    if x.ndim == 2 and x.value.shape[1] > 1:
        if options["partial"]:
            raise call.refuse("several series in")
        return call.term(
            call_code("cross_correlations", x.array, lags=options["lags"]), "acf"
        )
    return call.term(
        call_code("autocorrelations", x.flat, **options),
        Form("acf", {"order": ["acf"]}),
    )


@rule(
    "arima Arima",
    "x order seasonal xreg include.mean include.drift method transform.pars",
)
def _arima(call: Call) -> Term:
    x = call["x"]
    call.choice("method", {"CSS-ML": None, "ML": None})
    options: dict[str, Value] = {
        "order": call["order"].listed if "order" in call else None,
        "seasonal": _seasonal_order(call, x),
        "mean": None if call.flag("include.mean", True) else False,
        "regressors": _arima_regressors(call),
        "drift": call.flag("include.drift") or None,
    }
    call.ignore("transform.pars")
    call.scope.findings.loosen(_SEARCHED)
    series = x.series if x.kind == "ts" else x.flat
    return call.term(call_code("fit_arima", series, **options), "Arima")


def _arima_regressors(call: Call) -> Code | None:
    return Code(f"{call['xreg'].pandas}") if call.get("xreg") else None


def _seasonal_order(call: Call, x: Term) -> Code | None:
    given = call.get("seasonal")
    if given is None:
        return None
    period = f"frequency_of({x})"
    if not isinstance(given.value, dict):
        return Code(f"[*{given.listed}, {period}]")
    if "period" in given.value:
        period = f"{given}['period']"
    return Code(f"[*{given}['order'], {period}]")


@rule("summary", "object", on="Arima ar")
def _arima_summary(call: Call) -> Term:
    if call["object"].kind == "ar":
        return call.term(f"str({call['object']}['ar'])", "display")
    return call.term(f"str({call['object']}.summary())", "display")


@rule("logLik AIC BIC", "object", on="Arima")
def _arima_measure(call: Call) -> Term:
    return call.term(
        f"{call['object']}.{'llf' if call.name == 'logLik' else call.name.lower()}"
    )


@rule("predict", "object n.ahead", on="Arima")
def _arima_forecast(call: Call) -> Term:
    return call.term(f"arima_forecast({call['object']}, {call.whole('n.ahead', 1)})")
