"""urca's unit-root tests, and the tests of tseries, lmtest, forecast and stats."""

from pyvarbridge.workflow.port.recording.syntax import function_of, nodes_of
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.models.inputs import model_series, native
from pyvarbridge.workflow.port.translation.parts import Part, register
from pyvarbridge.workflow.port.translation.tables.frames import evaluate_in
from pyvarbridge.workflow.port.translation.terms import Code, Form, Term, Value

_MODEL = {"constant": "const", "trend": "both"}
_WINDOW: dict[str, Value] = {"short": "short", "long": "long"}
_TESTS = "ur.df ur.kpss ur.pp ur.ers ur.za ur.sp ca.po"
_TERM_NAMES = {"const": "(Intercept)", "level.l1": "z.lag.1", "trend": "tt"}


def _critical_values(*levels: str) -> Part:
    values = ", ".join(f"{{x}}.critical_values.get('{x}%', np.nan)" for x in levels)
    names = [f"{level}pct" for level in levels]
    return Part(f"pd.DataFrame([[{values}]], ['critical values'], {names})", "matrix")


_REGRESSION = Part("{x}.regression", "testreg")
_COMMON: dict[str, str | Part] = {"teststat": "{x}.statistic", "testreg": _REGRESSION}
_LEVELS = _critical_values("1", "5", "10")
_OWN: dict[str, dict[str, str | Part]] = {
    "ur.df": {
        "teststat": Part("adf_table({x})[['statistic']].T", "matrix"),
        "cval": Part("adf_table({x}).drop(columns='statistic')", "matrix"),
    },
    "ur.kpss": {
        "cval": Part("kpss_points({x}.deterministic)", "matrix"),
        "lag": "{x}.lags",
    },
    "ur.pp": {
        "cval": Part(_LEVELS.code, "matrix", where_known=True),
        "lag": "{x}.lags",
    },
    "ur.ers": {"cval": _LEVELS},
    "ur.za": {
        "cval": "np.array(list({x}.critical_values.values()))",
        "testreg": Part("{x}.regression", "break_regression"),
        "bpoint": "{x}.break_row",
        "tstats": "{x}.statistics.to_numpy()",
    },
    "ur.sp": {
        "cval": Part(lambda x: f"{x}.critical_values[{x.form.traits['level']!r}]")
    },
    "ca.po": {"cval": _critical_values("10", "5", "1")},
}
for _kind, _parts in _OWN.items():
    register(_kind, _COMMON | _parts)
    register(f"summary.{_kind}", _COMMON | _parts, "{x}.summary()")
register(
    "testreg",
    {
        "coefficients": Part(
            f"coefficient_table({{x}}.to_frame()).rename({_TERM_NAMES})", "matrix"
        ),
        "sigma": "{x}.goodness['residual_se'].item()",
        "r.squared": "{x}.rsquared.item()",
        "adj.r.squared": "{x}.rsquared_adj.item()",
    },
    "{x}.summary()",
)


@rule("summary", "object", on=_TESTS)
def _summary(call: Call) -> Term:
    test = call["object"]
    return call.term(test.key, Form(f"summary.{test.kind}", test.form.traits))


register("break_regression", {"coefficients": "{x}.params.iloc[0]"}, "{x}.params")


@rule("summary", "object", on="break_regression")
def _break_summary(call: Call) -> Term:
    return call.term(call["object"].key, "testreg")


@rule("ur.df", "y type lags selectlags")
def _dickey_fuller(call: Call) -> Term:
    terms = call.option("type", {"none": "none", "drift": "const", "trend": "both"})
    criterion = call.choice("selectlags", {"Fixed": None, "AIC": "AIC", "BIC": "SC"})
    lags: dict[str, Value] = {"lags": call.whole("lags", 1)}
    if criterion and call.either("lags", 1).value:
        lags = {"lags": "auto", "max_lags": lags["lags"], "criterion": criterion}
    return call.term(
        native("adf", model_series(call, "y"), deterministic=terms, **lags), "ur.df"
    )


def _window(call: Call, words: dict[str, Value]) -> Value:
    word = call.option("lags", words)
    return call.whole("use.lag") or word


@rule("ur.kpss", "y type lags use.lag")
def _kpss(call: Call) -> Term:
    options = {
        "deterministic": call.option("type", {"mu": "const", "tau": "both"}),
        "lags": _window(call, {**_WINDOW, "nil": 0}),
    }
    return call.term(
        native("kpss", model_series(call, "y", True), **options), "ur.kpss"
    )


@rule("ur.pp", "x type model lags use.lag")
def _phillips_perron(call: Call) -> Term:
    options = {
        "deterministic": call.option("model", _MODEL),
        "lags": _window(call, _WINDOW),
        "statistic": call.option("type", {"Z-alpha": "alpha", "Z-tau": "tau"}),
    }
    return call.term(
        native("phillips_perron", model_series(call, "x", True), **options), "ur.pp"
    )


@rule("ur.ers", "y type model lag.max")
def _elliott(call: Call) -> Term:
    options = {
        "deterministic": call.option("model", _MODEL),
        "lags": call.whole("lag.max", 4),
        "statistic": call.choice("type", {"DF-GLS": None, "P-test": "P"}),
    }
    return call.term(
        native("dfgls", model_series(call, "y", True), **options), "ur.ers"
    )


@rule("ur.za", "y model lag")
def _zivot_andrews(call: Call) -> Term:
    changes = {"intercept": "const", "trend": "trend", "both": "both"}
    options = {"change": call.option("model", changes), "lags": call.whole("lag", 0)}
    return call.term(
        native("zivot_andrews", model_series(call, "y", True), **options), "ur.za"
    )


@rule("ur.sp", "y type pol.deg signif")
def _schmidt_phillips(call: Call) -> Term:
    options = {
        "statistic": call.option("type", {"tau": "tau", "rho": "rho"}),
        "degree": call.whole("pol.deg", 1),
        "convention": "urca",
    }
    form = Form("ur.sp", {"level": f"{call.constant('signif', 0.01):.0%}"})
    return call.term(
        native("schmidt_phillips", model_series(call, "y", True), **options), form
    )


@rule("tseries::adf.test", "x alternative k")
def _tseries_adf(call: Call) -> Term:
    call.choice("alternative", {"stationary": None})
    options = {"deterministic": "both", "lags": call.whole("k") or "cube_root"}
    code = native("adf", model_series(call, "x"), **options, convention="tseries")
    return call.term(code, "lag_test")


@rule("adfTest", "x lags type")
def _funitroots_adf(call: Call) -> Term:
    terms = call.option("type", {"nc": "none", "c": "const", "ct": "both"})
    options = {"deterministic": terms, "lags": call.whole("lags", 1)}
    return call.term(native("adf", model_series(call, "x"), **options), "fHTEST")


register("fHTEST", {"test": "{'statistic': {x}.statistic}"})


@rule("tseries::kpss.test", "x null lshort")
def _tseries_kpss(call: Call) -> Term:
    options = {
        "deterministic": call.option("null", {"Level": "const", "Trend": "both"}),
        "lags": "short" if call.flag("lshort", True) else "long",
    }
    return call.term(
        native("kpss", model_series(call, "x", True), **options), "lag_test"
    )


@rule("tseries::pp.test", "x alternative type lshort")
@rule("PP.test", "x lshort")
def _tseries_pp(call: Call) -> Term:
    call.choice("alternative", {"stationary": None})
    statistic = call.choice("type", {"Z(alpha)": "alpha", "Z(t_alpha)": "tau"})
    options = {
        "deterministic": "both",
        "lags": "short" if call.flag("lshort", True) else "long",
        "statistic": "tau" if call.name == "PP.test" else statistic,
        "convention": "tseries",
    }
    return call.term(
        native("phillips_perron", model_series(call, "x"), **options), "lag_test"
    )


@rule("Box.test", "x lag type fitdf")
def _box(call: Call) -> Term:
    options = {
        "lags": call.whole("lag", 1),
        "method": call.option(
            "type", {"Box-Pierce": "box_pierce", "Ljung-Box": "ljung_box"}
        ),
        "fitted": call.whole("fitdf"),
    }
    return call.term(
        native("box_test", model_series(call, "x", True), **options), "htest"
    )


@rule("ndiffs", "x alpha test type max.d")
def _differences(call: Call) -> Term:
    options = {
        "test": call.option("test", {"kpss": "kpss", "adf": "adf", "pp": "pp"}),
        "deterministic": call.choice("type", {"level": None, "trend": "both"}),
        "significance": call.get("alpha"),
        "max_diff": call.whole("max.d"),
    }
    return call.term(native("ndiffs", model_series(call, "x", True), **options))


register(
    "grangertest",
    {
        "Res.Df": "np.array([{x}.df[1], {x}.df[1] + {x}.df[0]])",
        "Df": "np.array([np.nan, -{x}.df[0]])",
        "F": "np.array([np.nan, {x}.statistic])",
        "Pr(>F)": "np.array([np.nan, {x}.pvalue])",
    },
)


@rule("grangertest", "x y order data na.action")
def _granger(call: Call) -> Term:
    call.ignore("na.action")
    lags = call.whole("order", 1)
    if function_of(call.syntax("x")) == "~":
        data = call.get("data") or call.term("{}")
        effect, cause = (evaluate_in(call, data, x) for x in nodes_of(call.syntax("x")))
        lags = call.whole("y") or lags
    elif call.get("y"):
        cause = call["x"]
        effect = call["y"]
    else:
        cause, effect = (call.term(f"{call['x'].array}[:, {n}]") for n in (0, 1))
    if cause.kind == effect.kind == "ts" and not cause.value.index.is_(
        effect.value.index
    ):
        pair = [Code(f"*{cause.series}.align({effect.series}, join='inner')")]
    else:
        pair = [cause.flat, effect.flat]
    form = Form("grangertest", {"order": ["Res.Df", "Df", "F", "Pr(>F)"]})
    return call.term(native("granger_test", *pair, lags=lags), form)
