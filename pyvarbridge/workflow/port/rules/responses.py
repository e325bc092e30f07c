"""vars: responses to shocks, and structural models."""

from typing import Any

import numpy as np

from pyvarbridge.models.statespace.curvature import curvature
from pyvarbridge.models.structural.model import StructuralVAR
from pyvarbridge.native.var.structural import divisor
from pyvarbridge.workflow.crosscheck.quantities import (
    LOOSEST,
    as_absolute,
    as_coefficients,
    as_covariances,
    as_likelihood,
)
from pyvarbridge.workflow.port.call import Call, Pairs, rule
from pyvarbridge.workflow.port.program import called, literal
from pyvarbridge.workflow.port.rules.common import of_htest

# R's scoring stops once its steps are below 1e-7.
_SCORING = 1e-5


def _scale(found: Any) -> Any:
    sizes = found._deviations
    return np.broadcast_to(
        sizes[:, None] / (1 if found.orthogonal else sizes), found.responses.shape
    )


@rule("irf")
def _irf(call: Call) -> Pairs:
    model, r = call.source("x"), call.result["irf"]
    plain = not isinstance(model.value, StructuralVAR) and not call.flag("ortho")
    options: dict[str, Any] = {"orthogonal": False if plain else None}
    options["cumulative"] = call.flag("cumulative") or None
    if call.flag("boot"):
        level = None if call.number("ci") == 0.95 else call.number("ci")
        options |= {"runs": call.count("runs"), "level": level, "seed": call.seed()}
        call.random = "the bands"
    found = call.run(f"{model.ref}.irf", call.count("n.ahead"), **options)
    impulses, responses = call.series(r.names), call.series(r.parts[0].names)
    chosen = [[found.names[n] for n in own] for own in (impulses, responses)]
    call.made.show = ".to_frame()"
    if min(map(len, chosen)) < len(found.names):
        call.made.show += f".loc[{literal(chosen[0])}, {literal(chosen[1])}, :]"
        call.made.plot = called(".plot", impulse=chosen[0], response=chosen[1])
    ours, scale = (
        x[:, responses][:, :, impulses] for x in (found.responses, _scale(found))
    )
    yield as_coefficients("responses", ours, scale), np.dstack(
        [one.numbers for one in r]
    )


@rule("Phi", "Psi")
def _moving_average(call: Call) -> Pairs:
    model = call.source("x")
    plain = call.record.name == "Phi" and not isinstance(model.value, StructuralVAR)
    found = call.run(
        f"{model.ref}.irf", call.count("nstep"), orthogonal=False if plain else None
    )
    call.made.show = ".responses"
    theirs = np.moveaxis(call.result.numbers, 2, 0)
    yield as_coefficients("responses", found.responses, _scale(found)), theirs


@rule("fevd")
def _fevd(call: Call) -> Pairs:
    found = call.run(f"{call.source('x').ref}.fevd", call.count("n.ahead"))
    call.made.show = ".to_frame()"
    theirs = np.stack([one.numbers for one in call.result], axis=1)
    totals = theirs.sum(axis=2, keepdims=True)
    if np.allclose(theirs / totals, found.shares, 0, call.tolerance):
        call.excuses["shares"] = (
            f"R's shares of a restricted VAR add up to as much as {totals.max():.3f}. "
            "Scaled to 1, they are ours."
        )
    yield as_absolute("shares", found.shares), theirs


@rule("SVAR")
def _svar(call: Call) -> Pairs:
    patterns = {key: call.constant(f"{key}mat") for key in "AB"}
    found, r = call.run(f"{call.source('x').ref}.structural", **patterns), call.result
    direct = call.choice("estmethod", {"scoring": False, "direct": True})
    call.tolerance = LOOSEST if direct else _SCORING
    rows = found.B.abs().max(axis=1).to_numpy()[:, None]
    for key, floor in (("A", rows / np.sqrt(np.diag(found.sigma))), ("B", rows)):
        yield as_coefficients(key, getattr(found, key), floor), r[key].numbers
        if (errors := r[f"{key}se"].numbers).any():
            name = f"standard errors of {key}"
            yield as_coefficients(name, found.std_errors[key], floor / 100), errors
            if direct and np.allclose(errors, _observed_errors(call)[key], 0.02, 0):
                call.excuses[name] = (
                    'With estmethod = "direct", R takes standard errors from the '
                    "likelihood's curvature. Ours come from its expected value, as R's "
                    "do under scoring."
                )
    yield from _of_structure(
        call, np.linalg.solve(r["A"].numbers, r["B"].numbers), "LR"
    )


@rule("BQ")
def _bq(call: Call) -> Pairs:
    call.run(f"{call.source('x').ref}.structural", long_run="triangular")
    yield from _of_effects(call, "B", "LRIM")


@rule("SVEC")
def _svec(call: Call) -> Pairs:
    model = called(f"{call.source('x').ref}.vecm", call.count("r"))
    options: dict[str, Any] = {
        "long_run": call.constant("LR"),
        "short_run": call.constant("SR"),
    }
    if call.flag("boot"):
        options |= {"runs": call.count("runs"), "seed": call.seed()}
        call.random = "the standard errors"
    call.run(f"{model}.structural", **options)
    call.tolerance = _SCORING
    yield from _of_effects(call, "SR", "LR", "LRover")


def _of_effects(call: Call, impact: str, lasting: str, test: str = "") -> Pairs:
    found, r = call.value, call.result
    sizes = np.sqrt(np.diag(found.sigma))[:, None]
    yield as_coefficients("effects at once", found.impact, sizes), r[impact].numbers
    yield as_coefficients("long-run effects", found.long_run, sizes), r[lasting].numbers
    yield from _of_structure(call, r[impact].numbers, test)


def _of_structure(call: Call, impact: Any, test: str) -> Pairs:
    """`impact` is R's, and serves only to explain a difference."""
    found, r = call.value, call.result
    call.made.show = ".summary()"
    sigma, errors = found.sigma.to_numpy(), found._model.residuals.to_numpy()
    yield as_covariances("covariance", sigma, sigma), r["Sigma.U"].numbers / 100
    if r["logLik"]:
        yield as_likelihood("log-likelihood", found.loglik, len(errors)), r[
            "logLik"
        ].numbers
    if r[test] and found.lr_test is not None:
        yield from of_htest(found.lr_test, r[test])
        for note in (note for note in found.notes if "vars leaves that out" in note):
            call.excuses |= {
                f"Over-identification {x}": note for x in ("statistic", "p-value")
            }

    gain = _loglik(found, found.impact.to_numpy()) - _loglik(found, impact)
    sizes = np.sqrt(np.diag(sigma))[:, None]
    if gain > 1e-6:
        call.excuses[""] = (
            f"R's estimates are not the maximum: their log-likelihood is {gain:.2g} "
            "below that of ours."
        )
    elif (
        gain > -1e-6 and np.abs((impact - found.impact.to_numpy()) / sizes).max() > 1e-2
    ):
        call.excuses[""] = (
            "R found another solution with the same likelihood, such as one with the "
            "opposite sign of a shock."
        )


def _loglik(found: Any, impact: Any) -> float:
    """Up to a constant."""
    errors = found._model.residuals.to_numpy()
    fit = np.sum(np.linalg.solve(impact, errors.T) ** 2) / divisor(found._model._spec)
    return float(-len(errors) * (np.linalg.slogdet(impact)[1] + fit / 2))


def _observed_errors(call: Call) -> dict[str, Any]:
    found = call.value
    both = np.array([found.A, found.B])
    free = np.array([found.std_errors[key] > 0 for key in "AB"])

    def loglik(point: Any) -> float:
        moved = both.copy()
        moved[free] = point
        return _loglik(found, np.linalg.solve(*moved))

    errors, bounds = 0 * both, np.outer([-np.inf, np.inf], np.ones(free.sum()))
    errors[free] = np.sqrt(np.diag(curvature(loglik, both[free], bounds)[0]))
    return dict(zip("AB", errors))
