"""dlm: filters, forecasts, estimates and draws."""

import numpy as np

from pyvarbridge.workflow.crosscheck.quantities import LOOSEST
from pyvarbridge.workflow.port.recording.syntax import (
    Function,
    Symbol,
    function_of,
    name_of,
    nodes_of,
)
from pyvarbridge.workflow.port.translation.base.applying import bound, result_for
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.functions import declare, parameter_name
from pyvarbridge.workflow.port.translation.parts import Part, register
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Form,
    Term,
    Value,
    call_code,
    list_of,
)

# Two optimisers agree on a maximum to about this share of each estimate.
SEARCHED = 1e-2
#: For each of dlm's factors, the code for the covariances that they stand for.
COVARIANCES = {
    "C": "{x}.covariances()",
    "R": "list({x}.result.predicted_cov)",
    "S": "{x}.covariances()",
}


def _estimates(found: Term) -> str:
    names = found.form.traits.get("names")
    return f"with_names({found}['par'], {names})" if names else f"{found}['par']"


def _factors(*letters: str) -> dict[str, str | Part]:
    return {
        f"{factor}.{letter}": Part(
            f"factor_covariances({COVARIANCES[letter]})[{place}]", compared=False
        )
        for letter in letters
        for place, factor in enumerate("UD")
    }


register(
    "dlmFiltered",
    {
        "y": "{x}.data",
        "mod": Part("{x}.model", "dlm"),
        "m": "{x}.states()",
        "a": "{x}.dated({x}.result.predicted)",
        "f": "{x}.dated({x}.result.one_step)",
        **_factors("C", "R"),
    },
)
register("dlmSmoothed", {"s": "{x}.states()", **_factors("S")})
register(
    "dlmMLE",
    {
        "par": Part(_estimates, compared=False),
        "value": Part("{x}['value']", compared=False),
        "convergence": Part("int(not {x}['fit'].converged)", compared=False),
        "hessian": Part(
            "hessian_at({x}['objective'], {x}['par'])", compared=False, inexact=SEARCHED
        ),
    },
    "{x}['fit']",
)
register(
    "dlmForecast",
    {
        **{key: f"{{x}}[{key!r}]" for key in "aRfQ"},
        **{
            x: Part(f"{{x}}[{x!r}]", list_of("matrix"), True)
            for x in ("newStates", "newObs")
        },
    },
)


def _allow_for_dlm(call: Call, model: Value, smoothing: bool = False) -> None:
    """dlm loses digits where the prior's variance is far above the noise."""
    if len(model.names) > 1:
        noise = max(np.linalg.eigvalsh(model.obs_cov).min(), 1e-300)
        lost = 10 * np.finfo(float).eps * model.prior_cov.max() / noise
        call.scope.findings.loosen(min(10 ** np.ceil(np.log10(lost + 1e-16)), LOOSEST))
    if smoothing and np.linalg.eigvalsh(model.state_cov).min() < 1e-8:
        call.scope.findings.loosen(LOOSEST)  # dlmSmooth raises such a variance.


def _observations(term: Term) -> Code:
    return Code(term.key) if term.kind == "ts" else term.array


def _as_model(call: Call, name: str) -> Term:
    model = call[name]
    return model if model.kind == "dlm" else call.apply("dlm", model)


@rule("dlmFilter", "y mod debug simplify")
def _filter(call: Call) -> Term:
    call.ignore("debug simplify")
    model = _as_model(call, "mod")
    _allow_for_dlm(call, model.value)
    return call.term(f"Filtered({model}, {_observations(call['y'])})", "dlmFiltered")


@rule("dlmSmooth", "y mod debug")
def _smooth(call: Call) -> Term:
    call.ignore("debug")
    given = call["y"]
    if given.kind == "dlmFiltered":
        code = f"Smoothed({given}.model, {given}.data)"
    else:
        code = f"Smoothed({_as_model(call, 'mod')}, {_observations(given)})"
    smoothed = call.term(code, "dlmSmoothed")
    _allow_for_dlm(call, smoothed.value.model, smoothing=True)
    return smoothed


@rule("dlmLL", "y mod debug")
def _likelihood(call: Call) -> Term:
    """dlmLL is minus the log-likelihood, without its constant."""
    call.ignore("debug")
    data = call["y"].array
    model = _as_model(call, "mod")
    _allow_for_dlm(call, model.value)
    constant = f"np.isfinite({data}).sum() * np.log(2 * np.pi) / 2"
    return call.term(f"-{model}.filter({data}).loglik - {constant}")


@rule("resid residuals", "object ... type sd", on="dlmFiltered")
def _innovations(call: Call) -> Term:
    found = call["object"]
    kinds = {"standardized": "standardized_innovations", "raw": "innovations"}
    errors = f"{found}.dated({found}.result.{call.choice('type', kinds)})"
    if not call.flag("sd", True):
        return call.term(errors)
    sizes = f"{found}.dated(np.sqrt({found}.result.innovation_var))"
    return call.term(f"{{'res': {errors}, 'sd': {sizes}}}")


@rule("dlmForecast", "mod nAhead method sampleNew")
def _forecast(call: Call) -> Term:
    call.ignore("method")
    start = call["mod"] if call["mod"].kind == "dlmFiltered" else _as_model(call, "mod")
    options: dict[str, Value] = {}
    if call.get("sampleNew") and call["sampleNew"].value:
        options = {"draws": call["sampleNew"].whole, "rng": Code("rng")}
    return call.term(
        call_code("forecast_states", start, call.whole("nAhead", 1), **options),
        "dlmForecast",
    )


@rule("dropFirst", "x")
def _drop_first(call: Call) -> Term:
    x = call["x"]
    if x.kind == "ts":
        return call.term(f"{x}.iloc[1:]")
    return call.like(
        x, f"{x}.iloc[1:].reset_index(drop=True)" if x.is_table else f"{x.array}[1:]"
    )


@rule("dlmSvd2var", "u d")
def _covariances(call: Call) -> Term:
    """The variable that the script names decides which filter is meant."""
    nodes = [call.syntax("u"), call.syntax("d")]
    if all(function_of(node) == "$" for node in nodes):
        owners = [call.evaluate(nodes_of(node)[0]) for node in nodes]
        names = [name_of(nodes_of(node)[1]) for node in nodes]
        letter = names[0][2:]
        is_one_result = owners[0].code == owners[1].code and owners[0].kind.startswith(
            "dlm"
        )
        if (
            is_one_result
            and names == [f"U.{letter}", f"D.{letter}"]
            and letter in COVARIANCES
        ):
            return call.term(
                COVARIANCES[letter].replace("{x}", owners[0].key), list_of("matrix")
            )
    roots = call["u"]
    sizes = call["d"]
    if roots.kind != "list":
        root = f"np.atleast_2d({roots.array})"
        return call.term(f"{root} * {sizes.flat} ** 2 @ {root}.T")
    root, size = (call.scope.spare_name(name) for name in ("root", "size"))
    count = f"len({roots})"
    stack = f"np.reshape({roots}, ({count}, -1, np.size({sizes}) // {count}))"
    pairs = f"zip({stack}, {sizes.array})"
    return call.term(
        f"[{root} * {size} ** 2 @ {root}.T for {root}, {size} in {pairs}]",
        list_of("matrix"),
    )


@rule("dlmMLE", "y parm build method ... lower upper hessian control debug")
def _maximum(call: Call) -> Term:
    call.ignore("method hessian control debug")  # They steer R's search.
    scope = call.scope
    build = call.syntax("build")
    start = call["parm"]
    if isinstance(build, Function) and function_of(build.body) == "{":
        name = f"build_line_{scope.script.line}"
        declare(scope, name, build)
        build = Symbol(name)
    names = list(start.value.index) if start.is_series else None
    point = bound(
        call,
        parameter_name(build, "parameters"),
        np.array(start.value, dtype=float, ndmin=1),
    )
    model = result_for(
        call, build, [call.term(f"with_names({point}, {names})") if names else point]
    )
    if model.kind != "dlm":
        model = call.apply("dlm", model)
    function = f"lambda {point.code}: {model}"
    if (
        model.code.endswith(f"({point.code})")
        and model.code.partition("(")[0].isidentifier()
        and model.code.count("(") == 1
    ):
        function = model.code.partition("(")[0]
    bounds = {key: call[key].array for key in ("lower", "upper") if key in call}
    code = call_code(
        "maximize_likelihood", Code(function), call["y"].array, start.listed, **bounds
    )
    scope.findings.loosen(SEARCHED)
    scope.findings.searched = True
    return call.term(
        code, Form("dlmMLE", {"names": names, "order": ["par", "value"]}), afresh=True
    )


@rule("dlmBSample", "modFilt", on="dlmFiltered")
def _draw_states(call: Call) -> Term:
    call.scope.findings.random = True
    return call.term(f"draw_states({call['modFilt']}, rng)")


@rule(
    "dlmGibbsDIG",
    "y mod a.y b.y a.theta b.theta shape.y rate.y shape.theta rate.theta n.sample "
    "thin ind save.states progressBar",
)
def _gibbs(call: Call) -> Term:
    call.ignore("save.states progressBar")
    call.scope.findings.random = True
    options = {
        "noise_prior": _gamma_prior(call, "y"),
        "state_prior": _gamma_prior(call, "theta"),
        "free": Code(f"{call['ind'].flat}.astype(int) - 1") if "ind" in call else None,
        "thin": call.whole("thin"),
    }
    given = (
        _as_model(call, "mod"),
        call["y"].array,
        call.whole("n.sample", 1),
        Code("rng"),
    )
    return call.term(call_code("draw_variances", *given, **options))


def _gamma_prior(call: Call, of: str) -> Code:
    """Return a shape and a rate. R also takes a precision's mean a and variance b."""
    if f"a.{of}" in call:
        mean = call[f"a.{of}"].array
        variance = call[f"b.{of}"].array
        return Code(f"({mean} ** 2 / {variance}, {mean} / {variance})")
    return Code(f"({call[f'shape.{of}'].array}, {call[f'rate.{of}'].array})")


@rule("ergMean", "x m")
def _running_mean(call: Call) -> Term:
    skip = f"{call.whole('m', 1)} - 1"
    return call.term(f"{call['x'].pandas}.expanding().mean().to_numpy()[{skip} :]")
