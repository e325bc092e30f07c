"""dlm: filters, forecasts, estimates and draws."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pyvarbridge.models.statespace.curvature import curvature
from pyvarbridge.models.statespace.unknowns import Unknowns
from pyvarbridge.native.statespace import built_loglik
from pyvarbridge.workflow.crosscheck.dlm_accuracy import dlm_accuracy, loosened
from pyvarbridge.workflow.crosscheck.quantities import (
    LOOSEST,
    Quantity,
    as_absolute,
    as_coefficients,
    as_likelihood,
    as_path,
    as_relative,
    of_filter,
)
from pyvarbridge.workflow.port.call import TOLERANCE, Call, Pairs, rule
from pyvarbridge.workflow.port.program import Code, Step, Uncovered, called, literal
from pyvarbridge.workflow.port.rules.builds import Translation
from pyvarbridge.workflow.port.rules.models import model_of, of_model, written_out
from pyvarbridge.workflow.port.values import RValue

# A gap in log-likelihood that is more than two optimisers' rounding.
_NOTABLE = 1e-2
_FLOORS = (
    "dlm raises a variance near zero to a floor of its own, and loses digits where the "
    "prior's variance is far above the noise. The native filter does neither."
)


def _inputs(call: Call, filtered: str = "") -> tuple[Code, Code]:
    """The model and the data: the call's own, or those of the filter that it takes."""
    source = call.source(filtered) if filtered else call
    model, data = model_of(source, "mod"), Code(source.data("y"))
    lost = dlm_accuracy(call.program.value(model))
    call.tolerance = max(call.tolerance, min(lost, LOOSEST))
    if (
        lost > LOOSEST
        or np.linalg.eigvalsh(call.program.value(model).obs_cov).min() < 1e-8
    ):
        call.excuses[""] = _FLOORS
    return model, data


def _covariances(roots: RValue, sizes: RValue) -> Any:
    """dlm keeps each as U and D, of U D^2 U'."""
    scaled = np.array([np.atleast_2d(u.numbers) for u in roots])
    scaled = scaled * sizes.numbers.reshape(len(scaled), 1, -1)
    return scaled @ np.swapaxes(scaled, 1, 2)


def _moments(call: Call, result: Any, name: str) -> Quantity:
    found = next(one for one in of_filter(result) if one.field == name)
    return loosened(found, call.tolerance) if call.tolerance > TOLERANCE else found


@rule("dlmFilter")
def _filter(call: Call) -> Pairs:
    model, data = _inputs(call)
    found, r = call.run(f"{model}.filter", data), call.result
    call.made.show, call.made.usual = ".to_frame()", "filtered"
    if not call.record.listed:
        return
    yield _moments(call, found, "filtered"), r["m"].numbers[
        1:
    ]  # R begins with the prior.
    yield _moments(call, found, "predicted"), r["a"].numbers
    yield _moments(call, found, "filtered_cov"), _covariances(r["U.C"], r["D.C"])[1:]
    yield _moments(call, found, "predicted_cov"), _covariances(r["U.R"], r["D.R"])
    yield as_path("one-step forecasts", pd.DataFrame(found.one_step)), r["f"].numbers


@rule("dlmSmooth")
def _smooth(call: Call) -> Pairs:
    model, data = _inputs(call, "y" if "dlmFiltered" in call["y"].classes else "")
    found, r = call.run(f"{model}.smooth", data), call.result
    call.made.show, call.made.usual = ".states", "smoothed"
    if np.linalg.eigvalsh(call.program.value(model).state_cov).min() < 1e-8:
        call.tolerance = LOOSEST  # dlmSmooth floors such a variance.
        call.excuses[""] = _FLOORS
    yield _moments(call, found, "smoothed"), r["s"].numbers[1:]
    yield _moments(call, found, "smoothed_cov"), _covariances(r["U.S"], r["D.S"])[1:]


@rule("dlmLL")
def _loglik(call: Call) -> Pairs:
    (model, data), count = _inputs(call), int(np.isfinite(call["y"].numbers).sum())
    ours = call.evaluate(
        f"-{model}.filter({data}).loglik - {count} * np.log(2 * np.pi) / 2"
    )
    call.made.notes.append("dlmLL is minus the log-likelihood, without its constant.")
    yield as_likelihood("value", ours, count), call.result.numbers


@rule("residuals.dlmFiltered")
def _residuals(call: Call) -> Pairs:
    source = call.source("object")
    kinds = {"standardized": "standardized_innovations", "raw": "innovations"}
    code, r = f"{source.ref}.{call.choice('type', kinds)}", call.result
    if call.flag("sd"):
        ours, sizes = call.evaluate(f"({code}, np.sqrt({source.ref}.innovation_var))")
        seen = ~np.isnan(r["sd"].numbers.reshape(sizes.shape))
        yield as_relative("standard deviations", sizes[seen]), r["sd"].numbers.reshape(
            sizes.shape
        )[seen]
    else:
        ours = call.evaluate(code)
    yield as_path("residuals", pd.DataFrame(ours), gaps=True), (r["res"] or r).numbers


@rule("dlmForecast")
def _forecast(call: Call) -> Pairs:
    from_data = "dlmFiltered" in call["mod"].classes
    model, data = _inputs(call, "mod") if from_data else (model_of(call, "mod"), None)
    steps, r = call.count("nAhead"), call.result
    codes = [called(f"{model}.forecast", data, steps, states=x) for x in (None, True)]
    if draws := call.count("sampleNew"):
        call.random = "the simulated futures"
        given = (data, steps, draws)
        codes += [
            called(f"{model}.sample_forecasts", *given, seed=call.seed())
        ] * from_data
    for found, name, keys in zip(
        call.evaluate(literal(tuple(codes))), ("measurements", "states"), ("fQ", "aR")
    ):
        sizes = (found.upper - found.mean).to_numpy() / special.ndtri(0.975)
        theirs = np.sqrt([np.diag(np.atleast_2d(one.numbers)) for one in r[keys[1]]])
        yield as_coefficients(f"forecast of the {name}", found.mean, sizes), r[
            keys[0]
        ].numbers
        yield as_coefficients(
            f"deviations of the {name}", sizes, sizes.max(axis=0)
        ), theirs


@rule("dlmBSample")
def _sample(call: Call) -> Pairs:
    model, data = _inputs(call, "modFilt")
    path = call.evaluate(f"{model}.sample_states({data}, seed={call.seed()})[0]")
    call.random = "the path"
    yield as_absolute("rows", [len(path) + 1]), len(call.result.numbers)


@rule("dlmGibbsDIG")
def _gibbs(call: Call) -> Pairs:
    model, data = model_of(call, "mod"), call.data("y")
    shocks = np.diag(call.program.value(model).state_cov).astype(object)
    free = (
        call["ind"].numbers.astype(int) - 1 if call["ind"] else np.arange(len(shocks))
    )
    shocks[free] = None
    blank = called(f"{model}.replace", state_cov=list(shocks), obs_cov=Code("None"))
    unknown = Unknowns.of(call.program.value(blank)).variances
    if max(map(len, unknown.values())) > 1:
        raise Uncovered(
            "Here the waves of a season share one variance, and in R they do not."
        )
    pairs = dict(zip(free, _gamma(call, "theta", len(free))))
    pairs[len(shocks)] = _gamma(call, "y", 1)[0]
    priors = {name: pairs[places[0]] for name, places in unknown.items()}
    draws = (call.count("n.sample") or 1) * ((call.count("thin") or 0) + 1)
    found = call.run(
        f"{blank}.gibbs", data, max(draws, 4), burn=0, priors=priors, seed=call.seed()
    )
    call.random = "every draw"
    theirs = np.atleast_2d(call.result["dW"].numbers).shape[1] + 1
    yield as_absolute("variances", [found.variances.shape[1]]), theirs


def _gamma(call: Call, of: str, count: int) -> list[tuple[float, float]]:
    """Shapes and rates. R also takes each precision's mean a and variance b."""
    shape, rate, a, b = (call[f"{x}.{of}"].numbers for x in ("shape", "rate", "a", "b"))
    if a.size:
        shape, rate = a**2 / b, a / b
    return list(zip(*(np.resize(x, count).tolist() for x in (shape, rate))))


@rule("dlmMLE")
def _mle(call: Call) -> Pairs:
    build, r, data = call.record.build, call.result, Code(call.data("y"))
    if build is None:
        raise Uncovered("Its build function could not be run again.")
    count = int(np.isfinite(call["y"].numbers).sum())
    theirs, point = (
        -r["value"].numbers.item() - count * np.log(2 * np.pi) / 2,
        r["par"].numbers,
    )
    try:
        function = _translated(call)
    except Uncovered as why:
        model = written_out(call.program, build.last)
        model.record, call.parts["model"] = call.record, model.ref
        model.notes.append(
            f"The build function is not translated, as {why}. This is the model that R "
            "fitted."
        )
        call.always_shown, call.step = True, model
        call.unfinished = (
            f"The build function is not translated, as {why}. So the search is not "
            "repeated, and only the likelihood at R's estimates is confirmed."
        )
        call.tolerance = max(TOLERANCE, min(dlm_accuracy(model.value), LOOSEST))
        there = call.program.value(f"{model.ref}.filter({data}).loglik")
        yield as_likelihood("log-likelihood at R's estimates", there, count), theirs
        return
    bounds = {key: call.constant(key) for key in ("lower", "upper")}
    found = call.run(
        "S.maximize",
        function.ref,
        data,
        start=call["parm"].numbers.ravel().tolist(),
        **bounds,
    )
    call.always_shown, call.made.usual = True, "fit"
    problem = found._problem
    loglik = built_loglik(problem.build, problem.observed, None)
    call.tolerance = max(TOLERANCE, min(dlm_accuracy(function.value(point)), LOOSEST))
    yield as_likelihood("log-likelihood at R's estimates", loglik(point), count), theirs
    yield as_absolute("maximum", [found.loglik], tolerance=_NOTABLE), loglik(point)
    gain, errors = found.loglik - loglik(point), found.std_errors.to_numpy()
    same = gain < _NOTABLE and (np.abs(found.params - point) < errors / 5).all()
    if gain >= _NOTABLE:
        call.excuses["maximum"] = (
            f"dlmMLE stopped early, at a log-likelihood of {theirs:.6g}. Our estimates "
            f"reach {found.loglik:.6g}."
        )
    elif not same:
        call.notes.append("R's estimates are others, with the same likelihood.")
    if r["hessian"] and gain < _NOTABLE and np.isfinite(errors).all():
        ours = np.sqrt(np.diag(curvature(loglik, point, problem.bounds)[0]))
        inverse = np.linalg.pinv(np.atleast_2d(r["hessian"].numbers))
        # Both rest on differences of the likelihood, which keep about two digits.
        yield as_relative("standard errors", ours, tolerance=0.02), np.sqrt(
            np.abs(np.diag(inverse))
        )
    # Later calls are checked on R's estimates, which were their argument.
    code = (
        f"{call.ref}.model"
        if same
        else called(function.ref, Code(f"np.array({point.tolist()})"))
    )
    model = Step("value", code, call.record, usual="model", value=function.value(point))
    if not same:
        model.notes.append(
            "R's estimates, so that what follows is as in the script. Ours are the "
            "fit's .model."
        )
    call.parts["model"] = call.program.add(model).ref


def _translated(call: Call) -> Step:
    """The Python function must give R's models, at R's first and last parameters."""
    build = call.record.build
    assert build is not None
    try:
        source = Translation(call, build).source
        exec(source, scope := dict(call.program.scope))
        points = call["parm"].numbers.ravel(), call.result["par"].numbers.ravel()
        for point, model in zip(points, (build.first, build.last)):
            for ours, theirs in of_model(scope["build"](point.copy()), model):
                np.testing.assert_allclose(
                    ours.values, theirs, 1e-9, 1e-12 * ours.scale.max()
                )
    except (ValueError, TypeError, LookupError, AttributeError, AssertionError):
        raise Uncovered("its Python would not give the same model") from None
    name = call.variable("build")
    return call.program.add(
        Step("def", source, call.record, name, "build", value=scope["build"])
    )


_PATHS = {
    "m": "filtered",
    "s": "smoothed",
    "U.C": "filtered_cov",
    "U.R": "predicted_cov",
    "U.S": "smoothed_cov",
}


def _part(call: Call, name: str) -> tuple[Any, Quantity]:
    source, key = call.source(name), _PATHS[call.argument(name).part]
    call.excuses = source.excuses
    return call.evaluate(f"{source.ref}.{key}"), _moments(call, source.value, key)


@rule("dropFirst")
def _drop_first(call: Call) -> Pairs:
    given = call.argument("x")
    source = None if given.origin is None else call.earlier(given.origin)
    if (
        source and source.step and given.part in _PATHS
    ):  # Ours have no row for the prior.
        yield _part(call, "x")[1], call.result.numbers
    elif source and source.step and source.record.name == "dlmBSample":
        path, call.random = call.evaluate(call.source("x").ref), source.random
        yield as_absolute("rows", [len(path)]), len(call.result.numbers)
    else:
        rest = call.evaluate(f"{call.data('x')}.iloc[1:]")
        yield as_path("rows", rest, gaps=True), call.result.numbers


@rule("dlmSvd2var")
def _svd2var(call: Call) -> Pairs:
    if not call["u"].parts:
        root = f"np.atleast_2d({call.constant('u')})"
        ours = call.evaluate(f"{root} * np.square({call.constant('d')}) @ {root}.T")
        yield as_coefficients(
            "covariance", ours, np.abs(ours).max()
        ), call.result.numbers
        return
    if call.argument("u").part not in _PATHS:
        raise Uncovered("Only a filter's or a smoother's whole list is covered.")
    ours, quantity = _part(call, "u")
    yield quantity, np.array([one.numbers for one in call.result])[-len(ours) :]


@rule("ergMean")
def _running_mean(call: Call) -> Pairs:
    skip = (call.count("m") or 1) - 1
    means = call.evaluate(
        f"pd.DataFrame({call.data('x')}).expanding().mean().iloc[{skip}:]"
    )
    yield as_path("running means", means), call.result.numbers


@rule("mcmcMean", "mcmcMeans", "mcmcSD")
def _chain_summary(call: Call) -> Pairs:
    raise Uncovered(
        "The result of gibbs() has .to_frame(), whose Monte Carlo errors come from "
        "another estimator."
    )
