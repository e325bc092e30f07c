"""dlm's builders as ours. They serve recorded calls and build functions alike."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyvarbridge.models.interop.from_r import state_space_of
from pyvarbridge.models.statespace.matrices import DLM_PRIOR
from pyvarbridge.workflow.crosscheck.quantities import as_coefficients, as_statistic
from pyvarbridge.workflow.port.call import Call, Pairs, rule
from pyvarbridge.workflow.port.program import (
    Code,
    Program,
    Step,
    Uncovered,
    called,
    literal,
)
from pyvarbridge.workflow.port.values import Argument, RValue

MATRICES = {
    "GG": "transition",
    "W": "state_cov",
    "FF": "design",
    "V": "obs_cov",
    "m0": "prior_mean",
    "C0": "prior_cov",
}
#: Each builder's arguments, in R's order.
ARGUMENTS = {
    "dlmModPoly": "order dV dW m0 C0",
    "dlmModSeas": "frequency dV dW m0 C0",
    "dlmModTrig": "s q om tau dV dW m0 C0",
    "dlmModReg": "X addInt dV dW m0 C0",
    "dlmModARMA": "ar ma sigma2 dV m0 C0",
    "dlm": "",
}


@dataclass(frozen=True)
class Term:
    """An expression with its value. It is `fixed` if no parameter enters it.

    A vector that was written element by element has its `items`.
    """

    code: Code
    value: Any
    fixed: bool = True
    items: tuple["Term", ...] = ()

    @classmethod
    def of(cls, program: Program, value: RValue, name: str = "") -> "Term":
        if value.parts:  # A list of matrices.
            parts = [cls.of(program, one) for one in value]
            return cls(literal([x.code for x in parts]), [x.value for x in parts])
        numbers = value.numbers
        items = [cls(literal(x), x) for x in numbers] if numbers.ndim == 1 else []
        return cls(program.constant(numbers, name), numbers, True, tuple(items))

    def is_always(self, value: Any) -> bool:
        return self.fixed and bool(np.all(self.value == value))


def built(name: str, given: Mapping[str, Term]) -> Code:
    """`given` lacks the arguments that have their defaults."""

    def code(key: str, usual: Any = None) -> Any:
        return given[key].code if key in given else usual

    def count(key: str, usual: int = 0) -> int:
        return int(np.ravel(given[key].value)[0]) if key in given else usual

    if name == "dlm":
        if set(given) != set(MATRICES):
            raise Uncovered("The model does not have just dlm's six matrices.")
        return called("S", **{MATRICES[key]: given[key].code for key in MATRICES})
    more = {"obs_var": code("dV", 0 if name == "dlmModARMA" else 1), **_prior(given)}
    shocks = given.get("dW")
    if name == "dlmModPoly":
        order = count("order", 2)
        usual = [Term(literal(x), x) for x in [0] * (order - 1) + [1]]
        each = shocks.items if shocks else usual
        if order == 1:
            return called("S.local_level", level_var=code("dW", 1), **more)
        if order == 2 == len(each):
            named = {"level_var": each[0].code, "slope_var": each[1].code}
            return called("S.local_linear_trend", **named, **more)
        return called(
            "S.polynomial", order, var=code("dW", [x.code for x in usual]), **more
        )
    if name == "dlmModSeas":
        each = (shocks.items or (shocks,)) if shocks else [Term(Code(1), 1)]
        first = np.size(each[0].value) == 1 and all(x.is_always(0) for x in each[1:])
        model = called(
            "S.seasonal", count("frequency"), var=each[0].code if first else 0, **more
        )
        return model if first else called(f"{model}.replace", state_cov=code("dW"))
    if name == "dlmModTrig":
        period = code("s") or code("tau") or Code(f"2 * np.pi / ({code('om')})")
        one = shocks is None or np.size(shocks.value) == 1
        options = {"harmonics": code("q"), "var": code("dW", 0) if one else 0}
        model = called("S.trigonometric", period, **options, **more)
        return model if one else called(f"{model}.replace", state_cov=code("dW"))
    if name == "dlmModReg":
        constant = None if count("addInt", 1) else False
        return called(
            "S.dynamic_regression",
            code("X"),
            intercept=constant,
            coef_var=code("dW", 0),
            **more,
        )
    lags = {key: code(key) for key in ("ar", "ma")}
    lags |= {
        k: [x]
        for k, x in lags.items()
        if x and np.size(given[k].value) == 1 and x[0] != "["
    }
    return called("S.arma", **lags, var=code("sigma2", 1), **more)


def _prior(given: Mapping[str, Term]) -> dict[str, Code]:
    found = {}
    if "m0" in given and not given["m0"].is_always(0):
        found["prior_mean"] = given["m0"].code
    if "C0" in given:
        size = len(np.atleast_2d(given["C0"].value))
        if not given["C0"].is_always(DLM_PRIOR * np.eye(size)):
            found["prior_var"] = given["C0"].code
    return found


def model_code(call: Call, given: Argument, variable: str = "") -> Code:
    """A dlm that is passed: an earlier result, or else its matrices written out."""
    if given.origin is not None and (source := call.earlier(given.origin)).step:
        if given.part in source.parts:
            step = call.program.steps[int(source.parts[given.part][2:])]
            step.name = step.name or variable
            return step.ref
        if not given.part:
            source.made.name = source.made.name or variable
            call.sources.append(source)
            return source.ref
    return written_out(call.program, given.value, variable).ref


def written_out(program: Program, model: RValue, name: str = "") -> Step:
    if not all(model[key] for key in MATRICES):
        raise Uncovered("Its model lacks one of dlm's six matrices.")
    options = {}
    for key, ours in MATRICES.items():
        options[ours] = program.constant(model[key].numbers)
        if (columns := model[f"J{key}"].numbers).any():
            table = program.data(model["X"], "X")
            options[ours] = called("over_time", options[ours], columns, table)
    if not model["m0"].numbers.any():
        del options["prior_mean"]
    if np.array_equal(
        np.atleast_2d(model["C0"].numbers), DLM_PRIOR * np.eye(model["m0"].numbers.size)
    ):
        del options["prior_cov"]
    code = called("S", **options)
    return program.add(
        Step("value", code, None, name, "model", value=program.value(code))
    )


def model_of(call: Call, name: str) -> Code:
    return model_code(call, call.argument(name), call.variable(name))


def of_model(model: Any, r: RValue) -> Pairs:
    theirs = state_space_of(
        {k: x.numbers for k, x in zip(r.names, r) if x.numbers.size}
    )
    for name in MATRICES.values():
        ours, other = getattr(model, name), getattr(theirs, name)
        if ours.ndim != other.ndim:
            ours, other = np.broadcast_arrays(ours, other)
        yield as_coefficients(name, ours, 1e-9 * np.abs(ours).max()), other


@rule(*(name for name in ARGUMENTS if name != "dlm"))
def _builder(call: Call) -> Pairs:
    given = {
        name: Term.of(call.program, call[name])
        for name in call.record.arguments
        if call[name] and name != "X"
    }
    if call["X"]:
        given["X"] = Term(Code(call.data("X")), call["X"].numbers)
    yield from of_model(call.evaluate(built(call.record.name, given)), call.result)


@rule("dlm", "as.dlm")
def _dlm(call: Call) -> Pairs:
    given = call.record.arguments
    values = [one.value for one in given.values()]
    model = (
        values[0]
        if len(given) == 1
        else RValue(("list",), parts=tuple(values), names=tuple(given))
    )
    yield from of_model(
        call.evaluate(written_out(call.program, model).code), call.result
    )


@rule("+", "%+%", "dlmSum")
def _sum(call: Call) -> Pairs:
    models = [
        model_of(call, name) for name in call.record.arguments if call[name]["FF"]
    ]
    models = models or [written_out(call.program, x).ref for x in call["..1"]]
    code = " + ".join(models) if call.record.name == "+" else called("S.stack", *models)
    yield from of_model(call.evaluate(code), call.result)


@rule(*MATRICES)
def _getter(call: Call) -> Pairs:
    key = call.record.name
    ours = call.evaluate(f"{model_of(call, 'x')}.{MATRICES[key]}")
    theirs = call.result.numbers.reshape(ours.shape[-2:])
    if ours.ndim == 3:  # R gives only the entries that do not change.
        ours = np.where(call["x"][f"J{key}"].numbers > 0, theirs, ours[0])
    yield as_statistic(MATRICES[key], ours), theirs


@rule(*(f"{key}<-" for key in (*MATRICES, "X", "JFF", "JGG", "JV", "JW")))
def _setter(call: Call) -> Pairs:
    key, old = call.record.name[:-2], call["x"]
    code: str
    if key in MATRICES and not old[f"J{key}"]:
        code = called(
            f"{model_of(call, 'x')}.replace", **{MATRICES[key]: call.constant("value")}
        )
    else:
        parts = dict(zip(old.names, old)) | {key: call["value"]}
        code = written_out(
            call.program,
            RValue(old.classes, parts=tuple(parts.values()), names=tuple(parts)),
        ).code
    yield from of_model(call.evaluate(code), call.result)


@rule("ARtransPars")
def _stationary(call: Call) -> Pairs:
    yield as_statistic(
        "coefficients", call.run("stationary", call.constant("raw"))
    ), call.result.numbers


@rule("bdiag")
def _bdiag(call: Call) -> Pairs:
    given = [one.value for one in call.record.arguments.values()]
    blocks = [call.program.constant(x.numbers) for x in given[0].parts or given]
    yield as_statistic(
        "matrix", call.run("linalg.block_diag", *blocks)
    ), call.result.numbers
