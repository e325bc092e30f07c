"""dlm's models: its builders, their sums, and changes to their matrices."""

from contextlib import suppress

import numpy as np

from pyvarbridge.workflow.port.recording.syntax import name_of
from pyvarbridge.workflow.port.translation.base.matrices import as_matrix
from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.parts import Part, register, take_part
from pyvarbridge.workflow.port.translation.terms import (
    Code,
    Form,
    Term,
    Untranslatable,
    Value,
    call_code,
)

MATRICES = {
    "GG": "transition",
    "W": "state_cov",
    "FF": "design",
    "V": "obs_cov",
    "m0": "prior_mean",
    "C0": "prior_cov",
}
_EDITED = [*MATRICES, "X", "JFF", "JGG", "JV", "JW"]
register("dlm", {key: f"{{x}}.{name}" for key, name in MATRICES.items()})
register(
    "dlm",
    {
        "FF": Part(
            lambda x: f"{x}.design"
            if x.value.design.ndim == 2
            else f"matrices_of({x})['FF']"
        ),
        "JFF": "matrices_of({x})['JFF']",
        "X": "matrices_of({x})['X']",
    },
)


def _numbers(term: Term) -> Code:
    if np.size(term.value) == 1:
        return term.single
    return term.listed if term.items else term.array


def _shared_options(call: Call, noise: int = 1) -> dict[str, Value]:
    return {
        "obs_var": _numbers(call.either("dV", noise)),
        "prior_mean": _numbers(call["m0"]) if "m0" in call else None,
        "prior_var": _numbers(call["C0"]) if "C0" in call else None,
    }


def _model(call: Call, builder: str, /, *given: Value, **named: Value) -> Term:
    return call.term(call_code(f"StateSpace.{builder}", *given, **named), "dlm")


@rule("dlmModPoly", "order dV dW m0 C0")
def _polynomial(call: Call) -> Term:
    order = int(call.constant("order", 2))
    shocks = call.get("dW") or call.apply(
        "c", *(call.term(x) for x in "0" * (order - 1) + "1")
    )
    options = _shared_options(call)
    if order == 1:
        return _model(call, "local_level", level_var=shocks.single, **options)
    if order == 2 == len(shocks.items):
        level, slope = shocks.items
        return _model(
            call, "local_linear_trend", level_var=level, slope_var=slope, **options
        )
    return _model(call, "polynomial", order, var=_numbers(shocks), **options)


@rule("dlmModSeas", "frequency dV dW m0 C0")
def _seasonal(call: Call) -> Term:
    period = call["frequency"].whole
    model = _model(
        call, "seasonal", period, var=0 if "dW" in call else 1, **_shared_options(call)
    )
    if "dW" not in call:
        return model
    return call.term(f"{model}.replace(state_cov=np.diag({call['dW'].flat}))", "dlm")


@rule("dlmModTrig", "s q om tau dV dW m0 C0")
def _trigonometric(call: Call) -> Term:
    period = call.get("s") or call.get("tau") or call.term(f"2 * np.pi / {call['om']}")
    shocks = call.either("dW", 0)
    is_one = np.size(shocks.value) == 1
    options = {"harmonics": call.whole("q"), "var": shocks.single if is_one else 0}
    model = _model(call, "trigonometric", period, **options, **_shared_options(call))
    return (
        model
        if is_one
        else call.term(f"{model}.replace(state_cov={shocks.array})", "dlm")
    )


@rule("dlmModReg", "X addInt dV dW m0 C0")
def _regression(call: Call) -> Term:
    options = {
        "intercept": None if call.flag("addInt", True) else False,
        "coef_var": _numbers(call.either("dW", 0)),
    }
    return _model(
        call,
        "dynamic_regression",
        as_matrix(call["X"]),
        **options,
        **_shared_options(call),
    )


@rule("dlmModARMA", "ar ma sigma2 dV m0 C0")
def _arma(call: Call) -> Term:
    lags = {
        key: Code(call[key].key) if call[key].kind == "list" else call[key].listed
        for key in ("ar", "ma")
        if call.get(key)
    }
    shocks = _numbers(call.either("sigma2", 1))
    return _model(call, "arma", **lags, var=shocks, **_shared_options(call, noise=0))


@rule("dlm as.dlm", "...")
def _from_matrices(call: Call) -> Term:
    given = dict(call.dots())
    whole = given.get("")
    if whole is not None and whole.kind == "dlm":
        return whole
    if whole is not None and isinstance(whole.value, dict):
        given = {key: call.term(f"{whole}[{key!r}]") for key in whole.value}
    given = {key: term for key, term in given.items() if term.value is not None}
    known = {*MATRICES, "X", *(f"J{key}" for key in MATRICES)}
    if not set(MATRICES) <= set(given) <= known:
        raise call.refuse("a model without just dlm's matrices in")
    options = {}
    for key, name in MATRICES.items():
        options[name] = given[key].flat if key == "m0" else _numbers(given[key])
        if f"J{key}" in given:
            options[name] = call_code(
                "over_time", options[name], given[f"J{key}"], given["X"]
            )
    return call.term(call_code("StateSpace", **options), "dlm")


@rule("+", "e1 e2", on="dlm list")
def _add(call: Call) -> Term:
    return call.term(
        f"{call.apply('dlm', call['e1'])} + {call.apply('dlm', call['e2'])}", "dlm"
    )


@rule("%+% dlmSum", "...", on="dlm list")
def _stack(call: Call) -> Term:
    models = [Code(f"*{x}" if x.kind == "list" else x.key) for _, x in call.dots()]
    return _model(call, "stack", *models)


@rule(" ".join(MATRICES), "x", on="dlm")
def _matrix(call: Call) -> Term:
    return take_part(call.scope, call["x"], call.name)


@rule(" ".join(f"{key}<-" for key in _EDITED), "x value", on="dlm")
@rule("$<- [[<-", "x name value", on="dlm")
def _set_matrix(call: Call) -> Term:
    key = name_of(call.syntax("name")) if "name" in call else call.name[:-2]
    value = call["value"]
    with suppress(Untranslatable):
        return _replaced(call, key, value)
    changed = f"matrices_of({call['x']}) | {{{key!r}: {value.array}}}"
    return call.term(changed, Form("list", {"dlm": True}))


@rule(" ".join(f"{key}<-" for key in _EDITED), "x value", on="list")
def _set_in_list(call: Call) -> Term:
    return call.like(
        call["x"], f"{call['x']} | {{{call.name[:-2]!r}: {call['value'].array}}}"
    )


@rule(" ".join(_EDITED), "x", on="list")
def _matrix_in_list(call: Call) -> Term:
    return call.term(f"{call['x']}[{call.name!r}]")


def _replaced(call: Call, key: str, value: Term) -> Term:
    """This fails if the model would not be whole, as when one matrix changes size."""
    if key not in MATRICES or getattr(call["x"].value, MATRICES[key]).ndim == 3:
        raise call.refuse(f"a change of {key} with")
    cells = value.flat if key == "m0" else _numbers(value)
    if key != "m0" and value.ndim == 1 and np.size(value.value) > 1:
        cells = Code(
            f"{value.flat}.reshape({call['x']}.{MATRICES[key]}.shape, order='F')"
        )
    return call.term(f"{call['x']}.replace({MATRICES[key]}={cells})", "dlm")


@rule("ARtransPars", "raw")
def _stationary(call: Call) -> Term:
    return call.term(f"stationary_ar({call['raw'].array})")


@rule("bdiag", "...")
def _block_diagonal(call: Call) -> Term:
    blocks = [f"*{x}" if x.kind == "list" else x.array for _, x in call.dots()]
    return call.term(f"scipy.linalg.block_diag({', '.join(blocks)})")


@rule("rwishart", "df p Sigma")
def _wishart(call: Call) -> Term:
    call.scope.findings.random = True
    call.ignore("p")
    scale = call["Sigma"].array if "Sigma" in call else f"np.eye({call['p'].whole})"
    return call.term(
        f"np.atleast_2d(scipy.stats.wishart.rvs({call['df']}, {scale}, 1, rng))"
    )


@rule("dlmRandom", "m p nobs")
def _random_model(call: Call) -> Term:
    call.scope.findings.random = True
    model = call.term(f"random_model({call['m'].whole}, {call['p'].whole}, rng)", "dlm")
    if not call.constant("nobs", 0):
        return model
    form = Form("list", parts={"mod": Form("dlm")})
    return call.term(
        call_code("simulate_model", model, call["nobs"].whole, Code("rng")), form
    )
