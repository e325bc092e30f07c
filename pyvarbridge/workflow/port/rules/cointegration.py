"""urca's cointegration analysis, and the way from it to vars."""

from typing import Any

import numpy as np

from pyvarbridge.workflow.crosscheck.quantities import (
    as_absolute,
    as_coefficients,
    as_path,
    as_statistic,
)
from pyvarbridge.workflow.crosscheck.results import coefficient_scale, of_result
from pyvarbridge.workflow.port.call import Call, Pairs, rule
from pyvarbridge.workflow.port.program import Uncovered, called
from pyvarbridge.workflow.port.rules.common import NATIVE, of_regression, residuals_in
from pyvarbridge.workflow.port.rules.unitroot import of_test

_FORMS = {"longrun": "longrun", "transitory": None}


def _declared(result: Any, name: str) -> Any:
    """The quantity as the cross-check has it, with its scale."""
    return next(one for one in of_result(result) if one.name == name)


def _johansen(call: Call) -> Call:
    source = call.source("z")
    if source.record.name != "ca.jo":
        raise Uncovered(f"{call.record.name} is covered for ca.jo's own result only.")
    return source


@rule("ca.jo")
def _ca_jo(call: Call) -> Pairs:
    found = call.run(
        "pvb.johansen",
        call.data("x"),
        lags=call.count("K"),
        restricted=call.choice(
            "ecdet", {"none": None, "const": "const", "trend": "trend"}
        ),
        season=call.count("season"),
        exog=call.data("dumvar", like="x"),
        **NATIVE,
    )
    call.made.usual = "johansen"
    if not call.record.listed:
        return
    r, size = call.result, len(found.eigenvalues)
    table = (
        found.trace if call["type"].texts[0][0] == "t" else found.eigen
    ).to_numpy()[::-1]
    yield as_statistic("statistics", table[:, 0]), r["teststat"].numbers
    yield as_statistic("critical values", table[:, 1:]), r["cval"].numbers
    # With a restricted term R lists one more, of zero, whose vector means nothing.
    yield as_absolute("eigenvalues", found.eigenvalues), r["lambda"].numbers[:size]
    yield _declared(found, "cointegrating vectors"), r["V"].numbers[:, :size]
    yield _declared(found, "loadings"), r["W"].numbers[:, :size]


@rule("cajorls")
def _cajorls(call: Call) -> Pairs:
    source = _johansen(call)
    found = call.run(
        f"{source.ref}.vecm", call.count("r"), form=source.choice("spec", _FORMS)
    )
    call.made.show, rows = ".summary()", _equations(call)
    yield _declared(found, "VECM relations"), call.result["beta"].numbers
    yield from of_regression(found, call.result["rlm"], rows)
    errors = found.residuals.iloc[:, rows] if rows else found.residuals
    yield as_path("residuals", errors), residuals_in(call.result["rlm"])


@rule("cajools")
def _cajools(call: Call) -> Pairs:
    source = _johansen(call)
    found = call.run(f"{source.ref}.unrestricted", form=source.choice("spec", _FORMS))
    call.made.show = ".summary()"
    yield from of_regression(found, call.result, _equations(call))


def _equations(call: Call) -> list[int]:
    return [int(number) - 1 for number in call["reg.number"].numbers]


@rule("vec2var")
def _vec2var(call: Call) -> Pairs:
    source = _johansen(call)
    model, r = call.run(f"{source.ref}.to_var", call.count("r")), call.result
    if not call.record.listed:
        return
    terms = r["deterministic"].numbers.copy()
    if (
        source.value.restricted == "trend"
    ):  # R counts it from the rows of the relations.
        terms[:, 0] -= terms[:, 1] * (
            model.lags if source.choice("spec", _FORMS) else 1
        )
    theirs = np.hstack([*(one.numbers for one in r["A"]), terms])
    yield as_coefficients(
        "coefficients", model.params, coefficient_scale(model)
    ), theirs
    yield as_path("residuals", model.residuals), r["resid"].numbers


@rule("blrtest", "alrtest", "ablrtest")
def _restriction(call: Call) -> Pairs:
    name = {"blrtest": "beta", "alrtest": "alpha", "ablrtest": "both"}[call.record.name]
    spans = [call.constant(key) for key in "HA" if call[key]]
    source = _johansen(call)
    test = call.run(f"{source.ref}.test_{name}", *spans, rank=call.count("r"))
    rank, r = len(test.eigenvalues), call.result
    yield from _of_restriction(call, source)
    yield as_absolute("eigenvalues", test.eigenvalues), r["lambda"].numbers[:rank]
    floor = 1e-3 * test.beta.abs().max().to_numpy()
    yield as_coefficients("vectors", test.beta, floor), r["V"].numbers[:, :rank]
    if name == "both" and source.value.restricted != "none":
        call.excuses |= dict.fromkeys(
            ("degrees of freedom", "p-value"),
            "ablrtest leaves the restricted term's row of H out of its degrees of "
            "freedom. Ours are the sum of those of blrtest and alrtest.",
        )


@rule("bh5lrtest", "bh6lrtest")
def _partial(call: Call) -> Pairs:
    source, options = _johansen(call), {
        "rank": call.count("r"),
        "count": call.count("r1"),
    }
    test = call.run(f"{source.ref}.test_some", call.constant("H"), **options)
    yield from _of_restriction(call, source)
    theirs = call.result["teststat"].numbers.item()
    if call["r1"] and theirs > test.statistic:
        call.excuses[""] = (
            "bh6lrtest stops short of the maximum likelihood. Our relations meet the "
            "same "
            f"restriction with a statistic of {test.statistic:.6g}, where R has "
            f"{theirs:.6g}."
        )


def _of_restriction(call: Call, source: Call) -> Pairs:
    test, r = call.value, call.result
    yield as_statistic("statistic", [test.statistic]), r["teststat"].numbers
    yield as_absolute("p-value", [test.pvalue]), r["pval"].numbers[0]
    yield as_absolute("degrees of freedom", [test.df]), r["pval"].numbers[1]
    # This product does not depend on how each vector is scaled.
    rank, alpha, beta = test.beta.shape[1], test.alpha.to_numpy(), test.beta.to_numpy()
    theirs = r["W"].numbers[:, :rank] @ r["V"].numbers[:, :rank].T
    free = source.value.alpha.abs().to_numpy() @ source.value.beta.abs().to_numpy().T
    yield as_coefficients("loadings times vectors", alpha @ beta.T, free), theirs


@rule("lttest")
def _lttest(call: Call) -> Pairs:
    test = call.run(f"{_johansen(call).ref}.test_trend", call.count("r"))
    ours = [test.statistic, test.pvalue]  # lttest keeps two decimals.
    yield as_absolute(
        "statistic and p-value", ours, tolerance=5.1e-3
    ), call.result.numbers


@rule("ca.po")
def _ca_po(call: Call) -> Pairs:
    terms = call.choice(
        "demean", {"none": "none", "constant": "const", "trend": "both"}
    )
    data = call.data("z")
    test = call.run(
        "pvb.phillips_ouliaris",
        data,
        deterministic=terms,
        method=call.choice("type", {"Pu": "Pu", "Pz": "Pz"}),
        lags=call.choice("lag", {"short": None, "long": "long"}),
        **NATIVE,
    )
    call.notes += test.notes
    yield from of_test(test, call.result, "10% 5% 1%")
    if test.regression is None:
        fit = called("fit_var", lags=1, deterministic=terms)
        call.notes.append(
            f"The regressions that R prints are those of {fit}, and are not compared."
        )


@rule("cajolst")
def _cajolst(call: Call) -> Pairs:
    raise Uncovered(
        "pyvarbridge has no rank test with a shift at an unknown time. For a known "
        "time, "
        "give johansen a dummy as exog."
    )
