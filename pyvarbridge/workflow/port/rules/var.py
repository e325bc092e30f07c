"""vars: the fit, its tests, and what is read off it."""

from typing import Any

import numpy as np

from pyvarbridge.core.matrices import standardize
from pyvarbridge.workflow.crosscheck.quantities import (
    as_absolute,
    as_coefficients,
    as_covariances,
    as_likelihood,
    as_path,
    as_relative,
    as_statistic,
)
from pyvarbridge.workflow.crosscheck.results import coefficient_scale
from pyvarbridge.workflow.port.call import Call, Pairs, rule
from pyvarbridge.workflow.port.program import Code, Uncovered, called, literal
from pyvarbridge.workflow.port.rules.common import (
    NATIVE,
    of_htest,
    of_regression,
    of_table,
    residuals_in,
)

_TERMS = {name: name for name in ("const", "trend", "both", "none")}
_CRITERIA = {name: name for name in ("AIC", "HQ", "SC", "FPE")}


def _terms(call: Call) -> dict[str, Any]:
    return {
        "deterministic": call.choice("type", _TERMS),
        "season": call.count("season"),
        "exog": call.data("exogen", like="y"),
        **NATIVE,
    }


def _of_fit(fit: Any, call: Call) -> Pairs:
    call.made.usual = "fit"
    yield as_absolute("lags", [fit.lags]), call.result["p"].numbers
    yield from of_regression(fit._equations, call.result["varresult"])
    yield as_path("residuals", fit.residuals), residuals_in(call.result["varresult"])


@rule("VAR")
def _var(call: Call) -> Pairs:
    lags: dict[str, Any] = {"lags": call.count("p")}
    if most := call.count("lag.max"):
        lags = {
            "lags": "auto",
            "max_lags": most,
            "criterion": call.choice("ic", _CRITERIA),
        }
    fit = call.run("pvb.fit_var", call.data("y"), **lags, **_terms(call))
    if call.record.listed:
        yield from _of_fit(fit, call)


@rule("VARselect")
def _select(call: Call) -> Pairs:
    most = call.count("lag.max")
    found = call.run("pvb.select_order", call.data("y"), max_lags=most, **_terms(call))
    ours, theirs = found.criteria.to_numpy().T, call.result["criteria"].numbers
    yield as_statistic("AIC, HQ and SC", ours[:3]), theirs[:3]
    yield as_relative("FPE", ours[3]), theirs[3]
    chosen = as_absolute("selected lags", list(found.selected.values()))
    yield chosen, call.result["selection"].numbers


@rule("restrict")
def _restrict(call: Call) -> Pairs:
    manual = call.choice("method", {"ser": False, "manual": True})
    how: Any = (
        {"keep": call.constant("resmat")}
        if manual
        else {"threshold": call.number("thresh")}
    )
    fit = call.run(f"{call.source('x').ref}.restrict", **how)
    if call.record.listed:
        yield from _of_fit(fit, call)


@rule("summary.varest")
def _summary(call: Call) -> Pairs:
    source, r = call.source("object"), call.result
    call.run(f"{source.ref}.summary")
    fit, rows = source.value, call.series(r["varresult"].names)
    yield from of_regression(fit._equations, r["varresult"], rows)
    covariance = fit.sigma_centered
    yield as_covariances("residual covariance", covariance, covariance), r[
        "covres"
    ].numbers
    yield as_absolute("residual correlation", standardize(covariance)[0]), r[
        "corres"
    ].numbers
    yield _loglik(fit.loglik, fit.nobs), r["logLik"].numbers
    yield _moduli(fit.root_moduli), _large(r["roots"].numbers)


def _loglik(value: float, rows: int) -> Any:
    return as_likelihood("log-likelihood", value, rows)


def _large(roots: Any) -> Any:
    """A repeated root at zero, as restrictions make, is known to only a few digits."""
    return np.where(np.abs(roots) > 1e-2, roots, 0)


def _moduli(values: Any) -> Any:
    return as_statistic("root moduli", _large(values))


@rule("roots")
def _roots(call: Call) -> Pairs:
    fit = call.source("x").ref
    if call.flag("modulus"):
        yield _moduli(call.evaluate(f"{fit}.root_moduli")), _large(call.result.numbers)
        return
    ours, theirs = _large(call.evaluate(f"{fit}.roots")), call.result.numbers
    theirs = _large(theirs @ [1, 1j] if theirs.ndim == 2 else theirs)
    yield as_statistic("roots", np.sort([ours.real, ours.imag])), np.sort(
        [theirs.real, theirs.imag]
    )


@rule("Bcoef", "B")
def _bcoef(call: Call) -> Pairs:
    fit = call.source("x")
    params, scale = call.evaluate(f"{fit.ref}.params"), coefficient_scale(fit.value)
    yield as_coefficients("coefficients", params, scale), call.result.numbers


@rule("Acoef", "A")
def _acoef(call: Call) -> Pairs:
    fit = call.source("x")
    coefs = np.hstack(call.evaluate(f"{fit.ref}.coefs"))
    scale = coefficient_scale(fit.value)[:, : coefs.shape[1]]
    theirs = np.hstack([one.numbers for one in call.result])
    yield as_coefficients("coefficients", coefs, scale), theirs


@rule("coef")
def _coef(call: Call) -> Pairs:
    table = call.evaluate(f"{call.source('object').ref}.summary().to_frame()")
    theirs = np.vstack([one.numbers for one in call.result])
    yield from of_table(table.to_numpy().T, theirs.T)


@rule("residuals", "fitted")
def _paths(call: Call) -> Pairs:
    name = call.record.name
    yield as_path(
        name, call.evaluate(f"{call.source('object').ref}.{name}")
    ), call.result.numbers


@rule("logLik")
def _log_lik(call: Call) -> Pairs:
    model, (value, *more) = call.source("object"), call.result.numbers
    name = call.record.via.lower() or "loglik"
    if not hasattr(model.value, name):
        raise Uncovered(f"Only a VAR has {call.record.via} here.")
    if name != "loglik":
        value = -2 * value + more[0] * (2 if name == "aic" else np.log(more[1]))
    yield as_statistic(name, [call.evaluate(f"{model.ref}.{name}")]), value


@rule("serial.test", "serial")
def _serial(call: Call) -> Pairs:
    methods = (
        "portmanteau",
        "adjusted_portmanteau",
        "breusch_godfrey",
        "edgerton_shukur",
    )
    method = call.choice(
        "type", dict(zip(("PT.asymptotic", "PT.adjusted", "BG", "ES"), methods))
    )
    lags = call.count("lags.pt" if method in methods[:2] else "lags.bg")
    test = call.run(f"{call.source('x').ref}.serial", method=method, lags=lags)
    yield from of_htest(test, call.result["serial"])


@rule("arch.test", "arch")
def _arch(call: Call) -> Pairs:
    fit, r = call.source("x"), call.result
    names = [] if call.flag("multivariate.only") else fit.value.names
    single = [{"lags": call.count("lags.single"), "series": name} for name in names]
    options = [*single, {"lags": call.count("lags.multi")}]
    yield from _several(
        call, f"{fit.ref}.arch", options, [*r["arch.uni"], r["arch.mul"]]
    )


@rule("normality.test", "normality")
def _normality(call: Call) -> Pairs:
    fit, r = call.source("x"), call.result
    names = [] if call.flag("multivariate.only") else fit.value.names
    parts = [{"part": part} for part in (None, "skewness", "kurtosis")]
    options = [*({"series": name} for name in names), *parts]
    yield from _several(
        call, f"{fit.ref}.normality", options, [*r["jb.uni"], *r["jb.mul"]]
    )


def _several(call: Call, method: str, options: list[Any], theirs: list[Any]) -> Pairs:
    codes = tuple(called(method, **one) for one in options)
    tests = call.evaluate(literal(codes)) if codes[1:] else [call.evaluate(codes[0])]
    for test, given, r in zip(tests, options, theirs):
        of = f" of {given['series']}" if "series" in given else ""
        yield from of_htest(test, r, test.name + of)


@rule("causality")
def _causality(call: Call) -> Pairs:
    fit, drawn = call.source("x"), call.flag("boot")
    names = [fit.value.names[n] for n in call.series(call["cause"].texts) or [0]]
    cause = names if names[1:] else names[0]
    options: dict[str, Any] = {"covariance": _covariance(call)}
    if drawn:
        options |= {"runs": call.count("boot.runs"), "seed": call.seed()}
        call.random = "the Granger test's p-value"
    granger = called(f"{fit.ref}.granger", cause, **options)
    tests = call.evaluate(literal((granger, called(f"{fit.ref}.instantaneous", cause))))
    yield from of_htest(tests[0], call.result["Granger"], drawn=drawn)
    yield from of_htest(tests[1], call.result["Instant"])


def _covariance(call: Call) -> str | None:
    given = call.argument("vcov.")
    if not given.value:
        return None
    if given.expression.rpartition("::")[2] == "vcovHC":
        return "HC3"
    maker = None if given.origin is None else call.earlier(given.origin)
    if maker is None or maker.record.name != "vcovHC":
        raise Uncovered(
            "Of covariances for the Granger test, only vcovHC's are covered."
        )
    kinds = {f"HC{n}": f"HC{n}" for n in (3, 0, 1, 2, 4)}
    return maker.choice("type", kinds | {"HC": "HC0", "const": "classical"})


@rule("vcovHC", "vcov", "bread", "estfun")
def _matrix(call: Call) -> Pairs:
    raise Uncovered(
        "pyvarbridge does not return this matrix. A fit has .std_errors, and its "
        "granger() takes covariance='HC3' and the like."
    )


@rule("stability")
def _stability(call: Call) -> Pairs:
    kinds = {
        x: x.lower().replace("-", "_")
        for x in ("OLS-CUSUM", "Rec-CUSUM", "Rec-MOSUM", "OLS-MOSUM", "fluctuation")
    }
    kind = call.choice("type", kinds | {"RE": "fluctuation"})
    window = kind.endswith("mosum") and call.number("h") != 0.15
    if window or call.flag("dynamic") or not call.flag("rescale"):
        raise Uncovered("Only the defaults of h, dynamic and rescale are covered.")
    found = call.run(f"{call.source('x').ref}.stability", kind=kind)
    for (name, column), r in zip(found.process.items(), call.result["stability"]):
        ours, theirs = column.dropna().to_frame(), r["process"].numbers
        if kind == "fluctuation":  # strucchange loses twice the digits there.
            ours, theirs, call.tolerance = ours.abs(), np.abs(theirs).max(axis=1), 1e-4
        yield as_path(f"process of {name}", ours), theirs[-len(ours) :]


@rule("predict")
def _predict(call: Call) -> Pairs:
    model = call.source("object")
    future = Code(f"{call.data('dumvar')}.to_numpy()") if call["dumvar"] else None
    level = None if call.number("ci") == 0.95 else call.number("ci")
    found = call.run(
        f"{model.ref}.forecast", call.count("n.ahead"), level=level, exog=future
    )
    call.made.show = ".to_frame()"
    theirs = np.array([one.numbers for one in call.result["fcst"]]).T
    margin = (found.upper - found.mean).to_numpy()
    for name, table, r in zip(
        ("forecast", "lower bound", "upper bound"),
        (found.mean, found.lower, found.upper),
        theirs,
    ):
        yield as_coefficients(name, table, margin), r
    yield as_relative("half-width", margin), theirs[3]
    for johansen in model.sources if model.record.name == "vec2var" else ():
        longrun = johansen.choice("spec", {"longrun": True, "transitory": False})
        if longrun and johansen.value.restricted == "trend":
            call.excuses |= dict.fromkeys(
                ("forecast", "lower bound", "upper bound"),
                'With spec = "longrun", predict takes the restricted trend K - 1 rows '
                'too far. With spec = "transitory" it gives our forecast.',
            )
