"""Distributions, and random draws. Python's draws are its own, from a seed."""

from pyvarbridge.workflow.port.translation.calls import Call, rule
from pyvarbridge.workflow.port.translation.terms import Term, call_code

#: Each of R's distributions: scipy's name, and R's parameters in scipy's order.
_LAWS = {
    "norm": ("norm", "mean sd"),
    "t": ("t", "df"),
    "chisq": ("chi2", "df"),
    "f": ("f", "df1 df2"),
}
#: Each kind of draw: numpy's name, and R's parameters with their defaults.
_DRAWS: dict[str, tuple[str, dict[str, int | None]]] = {
    "rnorm": ("normal", {"mean": 0, "sd": 1}),
    "runif": ("uniform", {"min": 0, "max": 1}),
    "rt": ("standard_t", {"df": None}),
    "rchisq": ("chisquare", {"df": None}),
    "rpois": ("poisson", {"lambda": None}),
    "rbinom": ("binomial", {"size": None, "prob": None}),
}


def _probability(call: Call) -> Term:
    law, parameters = _LAWS[call.name[1:]]
    is_lower = call.flag("lower.tail", True)
    method = {"d": "pdf", "p": "cdf", "q": "ppf"}[call.name[0]]
    if not is_lower:
        method = {"cdf": "sf", "ppf": "isf"}[method]
    names = {"mean": "loc", "sd": "scale", "df": "df", "df1": "dfn", "df2": "dfd"}
    options = {names[x]: call[x].array for x in parameters.split() if x in call}
    function = f"scipy.stats.{law}.{method}"
    return call.term(call_code(function, call[_FIRST[call.name[0]]].array, **options))


def _draw(call: Call) -> Term:
    method, defaults = _DRAWS[call.name]
    given = [call.either(name, usual).array for name, usual in defaults.items()]
    is_one = call["n"].is_literal and call["n"].value == 1
    call.scope.findings.random = True
    size = None if is_one else call["n"].whole
    return call.term(call_code(f"rng.{method}", *given, size=size))


_FIRST = {"d": "x", "p": "q", "q": "p"}
for _name, (_, _parameters) in _LAWS.items():
    for _letter, _first in _FIRST.items():
        rule(_letter + _name, f"{_first} {_parameters} lower.tail")(_probability)
for _name, (_, _defaults) in _DRAWS.items():
    rule(_name, " ".join(["n", *_defaults]))(_draw)


@rule("rgamma", "n shape rate")
def _gamma_draws(call: Call) -> Term:
    call.scope.findings.random = True
    scale = f"1 / {call.either('rate', 1).array}"
    return call.term(f"rng.gamma({call['shape'].array}, {scale}, {call['n'].whole})")


@rule("sample", "x size replace")
def _sample(call: Call) -> Term:
    x = call["x"]
    call.scope.findings.random = True
    values = call.term(f"np.arange(1, {x.whole} + 1)" if x.is_scalar else x.flat)
    size = call.whole("size") or values.length
    return call.term(f"rng.choice({values}, {size}, {call.either('replace', False)})")


@rule("set.seed", "seed")
def _seed(call: Call) -> Term:
    if call.scope.frame.in_function:
        seeded = f"np.random.PCG64({call['seed'].whole})"
        call.scope.emit(f"rng.bit_generator.state = {seeded}.state")
    elif _has_draws(call):
        call.scope.emit(f"rng = np.random.default_rng({call['seed'].whole})")
    call.ignore("seed")
    return call.nothing()


def _has_draws(call: Call) -> bool:
    drawing = {*_DRAWS, "rgamma", "sample", "rwishart", "dlmRandom", "dlmBSample"}
    return bool(call.scope.script.symbols & {*drawing, "dlmForecast"})
