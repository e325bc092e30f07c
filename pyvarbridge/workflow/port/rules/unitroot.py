"""urca's unit-root tests, and the tests of tseries, lmtest, forecast and stats."""

import re
from typing import Any

import numpy as np

from pyvarbridge.workflow.crosscheck.quantities import as_absolute, as_statistic
from pyvarbridge.workflow.port.call import Call, Pairs, rule
from pyvarbridge.workflow.port.program import Code, Uncovered
from pyvarbridge.workflow.port.rules.common import NATIVE, of_htest, of_regression
from pyvarbridge.workflow.port.values import RValue

_MODEL = {"constant": "const", "trend": "both"}
_WINDOW = {"short": "short", "long": "long"}


def of_test(test: Any, r: RValue, levels: str = "1% 5% 10%") -> Pairs:
    """`levels` are those of R's critical values, with - for one that we do not give."""
    yield as_statistic("statistic", [test.statistic]), r["teststat"].numbers.ravel()[:1]
    theirs = dict(zip(levels.split(), np.atleast_2d(r["cval"].numbers)[0]))
    known = [x for x in theirs if x != "-" and not np.isnan(theirs[x])]
    if known:
        ours = [test.critical_values[level] for level in known]
        yield as_statistic("critical values", ours), [theirs[x] for x in known]
    if test.regression is not None:
        yield from of_regression(test.regression, r["testreg"])


@rule("ur.df")
def _df(call: Call) -> Pairs:
    kind = call.choice("type", {"none": "none", "drift": "const", "trend": "both"})
    criterion = call.choice("selectlags", {"Fixed": None, "AIC": "AIC", "BIC": "SC"})
    lags: dict[str, Any] = {"lags": call.count("lags")}
    if criterion and lags["lags"]:
        lags = {"lags": "auto", "max_lags": lags["lags"], "criterion": criterion}
    test = call.run("pvb.adf", call.data("y"), deterministic=kind, **lags, **NATIVE)
    yield from of_test(test, call.result)
    values, points = (
        call.result["teststat"].numbers.ravel(),
        call.result["cval"].numbers,
    )
    for row, (name, one) in enumerate(test.joint.items(), 1):
        yield as_statistic(name, [one.statistic]), values[row]
        title = f"critical values of {name}"
        yield as_statistic(title, list(one.critical_values.values())), points[row]
        if list(points[row]) == [8.43, 6.49, 5.47]:
            call.excuses[title] = (
                "ur.df repeats phi3's 5% and 10% points for 100 rows in its row for "
                "250. Dickey and Fuller (1981) have 6.34 and 5.39. The statistics "
                "agree."
            )


@rule("ur.kpss")
def _kpss(call: Call) -> Pairs:
    kind = call.choice("type", {"mu": "const", "tau": "both"})
    lags = _window(call, {**_WINDOW, "nil": 0})
    test = call.run("pvb.kpss", call.data("y"), deterministic=kind, lags=lags, **NATIVE)
    yield from of_test(test, call.result, "10% 5% - 1%")
    yield as_absolute("lags", [test.lags]), call.result["lag"].numbers


@rule("ur.pp")
def _pp(call: Call) -> Pairs:
    test = call.run(
        "pvb.phillips_perron",
        call.data("x"),
        deterministic=call.choice("model", _MODEL),
        lags=_window(call, _WINDOW),
        statistic=call.choice("type", {"Z-alpha": "alpha", "Z-tau": "tau"}),
        **NATIVE,
    )
    yield from of_test(test, call.result)
    rounded = list(test.auxiliary.values())  # ur.pp keeps four decimals.
    yield (
        as_absolute("auxiliary statistics", rounded, tolerance=5.1e-5),
        call.result["auxstat"].numbers,
    )


def _window(call: Call, words: dict[str, Any]) -> Any:
    given = call.count("use.lag")
    return call.choice("lags", words) if given is None or given < 0 else given


@rule("ur.ers")
def _ers(call: Call) -> Pairs:
    test = call.run(
        "pvb.dfgls",
        call.data("y"),
        deterministic=call.choice("model", _MODEL),
        lags=call.count("lag.max"),
        statistic=call.choice("type", {"DF-GLS": None, "P-test": "P"}),
        **NATIVE,
    )
    yield from of_test(test, call.result)


@rule("ur.za")
def _za(call: Call) -> Pairs:
    change = call.choice(
        "model", {"intercept": "const", "trend": "trend", "both": "both"}
    )
    options = {"change": change, "lags": call.count("lag") or 0}
    test = call.run("pvb.zivot_andrews", call.data("y"), **options, **NATIVE)
    yield from of_test(test, call.result)
    yield as_absolute("break", [test.break_row]), call.result["bpoint"].numbers
    path = as_statistic("statistic for each break", test.statistics)
    yield path, call.result["tstats"].numbers


@rule("ur.sp")
def _sp(call: Call) -> Pairs:
    test = call.run(
        "pvb.schmidt_phillips",
        call.data("y"),
        statistic=call.choice("type", {"tau": "tau", "rho": "rho"}),
        degree=call.count("pol.deg"),
        convention="urca",
        **NATIVE,
    )
    call.notes += test.notes[-1:]
    level = f"{call.number('signif'):.0%}"
    if level == "1%" and (call.count("pol.deg") or 0) > 2 and test.name.endswith("tau"):
        call.excuses["critical values"] = (
            "In ur.sp, the 1% points of tau for degrees 3 and 4 stand one sample size "
            "late. The statistics agree."
        )
    yield from of_test(test, call.result, level)


@rule("adf.test")
def _adf_test(call: Call) -> Pairs:
    call.choice("alternative", {"stationary": None})
    options = {
        "deterministic": "both",
        "lags": call.count("k"),
        "convention": "tseries",
    }
    yield from of_htest(
        call.run("pvb.adf", call.data("x"), **options, **NATIVE), call.result
    )


@rule("kpss.test")
def _kpss_test(call: Call) -> Pairs:
    kind = call.choice("null", {"Level": "const", "Trend": "both"})
    lags = "short" if call.flag("lshort") else "long"
    test = call.run("pvb.kpss", call.data("x"), deterministic=kind, lags=lags, **NATIVE)
    yield from of_htest(test, call.result)


@rule("pp.test")
def _pp_test(call: Call) -> Pairs:
    call.choice("alternative", {"stationary": None})
    test = call.run(
        "pvb.phillips_perron",
        call.data("x"),
        deterministic="both",
        lags="short" if call.flag("lshort") else "long",
        statistic=call.choice("type", {"Z(alpha)": "alpha", "Z(t_alpha)": "tau"}),
        convention="tseries",
        **NATIVE,
    )
    yield from of_htest(test, call.result)


@rule("Box.test")
def _box(call: Call) -> Pairs:
    test = call.run(
        "pvb.box_test",
        call.data("x"),
        lags=call.count("lag"),
        method=call.choice("type", {"Box-Pierce": None, "Ljung-Box": "ljung_box"}),
        fitted=call.count("fitdf") or None,
        **NATIVE,
    )
    yield from of_htest(test, call.result)


@rule("ndiffs")
def _ndiffs(call: Call) -> Pairs:
    _no_more(call, "x alpha test type max.d")
    count = call.run(
        "pvb.ndiffs",
        call.data("x"),
        test=call.choice("test", {"kpss": None, "adf": "adf", "pp": "pp"}),
        deterministic=call.choice("type", {"level": None, "trend": "both"}),
        significance=_unless(call.number("alpha"), 0.05),
        max_diff=_unless(call.count("max.d"), 2),
        **NATIVE,
    )
    yield as_absolute("differences", [count]), call.result.numbers


@rule("grangertest")
def _granger(call: Call) -> Pairs:
    _no_more(call, "x y order na.action")
    if not call["y"]:
        both = call.data("x")
        pair = [Code(f"{both}.iloc[:, {column}]") for column in (0, 1)]
    elif formula := re.search(
        r"\((?:formula = )?(.+?) ~ (.+?)(?:, \w+ =|\)$)", call.record.text
    ):
        pair = [call.program.data(call[x], formula[n]) for x, n in (("x", 2), ("y", 1))]
    else:
        pair = [Code(call.data("x")), Code(call.data("y"))]
    test = call.run("pvb.granger_test", *pair, lags=call.count("order"), **NATIVE)
    table = call.result.numbers
    yield as_statistic("F statistic", [test.statistic]), table[1, 2]
    yield as_absolute("degrees of freedom", test.df), [-table[1, 1], table[0, 0]]
    yield as_absolute("p-value", [test.pvalue]), table[1, 3]


def _unless(value: Any, usual: Any) -> Any:
    return None if value == usual else value


def _no_more(call: Call, known: str) -> None:
    for name in set(call.record.arguments) - set(known.split()):
        raise Uncovered(f"pyvarbridge has no counterpart of its argument {name}.")


@rule("summary")
def _summary(call: Call) -> Pairs:
    source = call.source("object")
    call.evaluate(source.ref + ".summary()" * hasattr(source.value, "summary"))
    yield from call.as_for(source)
