"""Cautions on the form of the model: its series, seasons, differences and rank."""

from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from pyvarbridge.core.matrices import standardize
from pyvarbridge.core.text import listed
from pyvarbridge.core.transforms import Transform
from pyvarbridge.models.cointegration.johansen import Cointegration
from pyvarbridge.models.unitroot.differencing import (
    INSTEAD,
    MOST_DIFFERENCES,
    Differencing,
)
from pyvarbridge.models.unitroot.transform_option import as_flag
from pyvarbridge.models.var.fit import VARFit
from pyvarbridge.workflow.analysis.advice.caution import Caution, Remedy, columns_flag
from pyvarbridge.workflow.analysis.advice.trials import Trials, passes
from pyvarbridge.workflow.analysis.result import Analysis

AUTO_TRANSFORM = Remedy("transform", f"{INSTEAD} --transform auto", respecifies=True)
_NEAR_UNIT_ROOT = 0.98


def collinearity(fit: VARFit) -> Caution | None:
    """Say so if the data are close enough to collinear to cost several digits."""
    eigenvalues, vectors = np.linalg.eigh(standardize(fit.sigma)[0])
    if eigenvalues[0] < 1e-5:
        weights = np.abs(vectors[:, 0])
        involved = [name for name, one in zip(fit.names, weights) if one > 0.01]
        finding = (
            f"The shocks of {listed(involved)} are nearly collinear, as those of a "
            "rounded total and its parts are."
        )
        others = [name for name in fit.names if name != fit.names[weights.argmax()]]
        if len(others) < 2:
            return Caution(f"{finding} One of the two is enough to model.")
        advice = f"Leave one of them out: {columns_flag(others)}"
        return Caution(finding, Remedy("columns", advice, respecifies=True))
    regressors = fit._spec.regressors()
    if np.linalg.cond(regressors / np.linalg.norm(regressors, axis=0)) > 1e6:
        return Caution(
            "The regressors are nearly collinear, with a condition number over 1e6. "
            "Subtract a large level from the series, or difference them.",
            _differencing_remedy(fit, _one_more_difference(fit)),
        )
    return None


def of_collinearity(trials: Trials) -> Iterator[Caution]:
    found = collinearity(trials.analysis.fit)
    if found is not None:
        yield found


def of_seasons(trials: Trials) -> Iterator[Caution]:
    """Seasons that the model leaves out make unrelated series seem related."""
    analysis = trials.analysis
    found = analysis.seasonality
    if found is None:
        return
    if found.note is not None:
        yield Caution(found.note)
    if not analysis._omits_seasons:
        return
    finding = (
        f"{listed(found.seasonal)} {'has' if len(found.seasonal) == 1 else 'have'} "
        "seasons, and the model has no dummies for them. Seasons can make unrelated "
        "series seem to cause each other, and they distort the other tests and the "
        "forecasts."
    )
    options = trials.job.model
    terms = replace(options.terms, season=found.season)
    if trials.fit(replace(options, terms=terms)) is None:
        yield Caution(f"{finding} The sample is too short to add the dummies.")
    else:
        advice = f"Add them: --season {found.season}"
        yield Caution(finding, Remedy("season", advice, respecifies=True))


def of_differences(trials: Trials) -> Iterator[Caution]:
    """Too few differences come first, then a lost relation, then too many."""
    analysis = trials.analysis
    tests = analysis.differencing
    # A chosen transform has its own evidence, which rests on more than this test.
    if not isinstance(tests, Differencing) or analysis.transform_choice is not None:
        yield from _of_rank(trials)
        return
    findings = tests._findings()
    if trials.job.model.rank is not None:  # A VECM can hold a stationary series.
        findings.pop("too many", None)
    too_few = bool(findings.keys() - {"too many"})
    if not too_few:
        yield from _of_rank(trials)
    if findings:
        remedy = Remedy("transform", tests._remedy(list(findings)), respecifies=True)
        yield Caution(" ".join(findings.values()), remedy)
    if too_few:
        yield from _of_rank(trials)


def of_roots(trials: Trials) -> Iterator[Caution]:
    analysis = trials.analysis
    root = analysis.model.root_moduli[0]
    if analysis.vecm is not None:
        if root > 1 + 1e-6:
            finding = f"The VECM is explosive: its largest root is {root:.4f}."
            yield Caution(finding, _lower_rank(trials, analysis.vecm.rank))
    elif root >= 1:
        yield Caution(
            f"The model is not stable: its largest root is {root:.4f}, so shocks never "
            "die out and the usual p-values may not hold.",
            _stabilizing_transform(trials),
        )
    elif root >= _NEAR_UNIT_ROOT:
        yield Caution(
            f"The model is barely stable: its largest root is {root:.4f}.",
            _stabilizing_transform(trials),
        )


def _of_rank(trials: Trials) -> Iterator[Caution]:
    analysis = trials.analysis
    found = analysis.cointegration
    given = trials.job.model.rank
    if not isinstance(found, Cointegration) or given in ("auto", found.rank):
        return
    if given is not None:
        yield Caution(
            f"Johansen's trace test finds rank {found.rank}, and not {given}.",
            Remedy("rank", "To follow it, use --rank auto", respecifies=True),
        )
        return
    # In a short sample, or among many series, the plain test finds too many relations.
    rank = min(found.rank, found.corrected_rank)
    if not 0 < rank < len(analysis.fit.names):
        return
    stationary = _stationary_series(analysis, found, rank)
    if len(stationary) >= rank:
        return
    corrected = "" if rank == found.rank else ", corrected for this sample"
    counted_too = ""
    if stationary:
        counted_too = (
            f" That rank also counts {listed(stationary)}, which may be stationary "
            "without the others."
        )
    yield Caution(
        f"The series test as cointegrated, with rank {rank} by Johansen's trace "
        f"test{corrected}.{counted_too} Differencing them drops the long-run relation "
        "from the model.",
        _vecm_remedy(trials, found.lags, rank),
    )


def _stationary_series(
    analysis: Analysis, found: Cointegration, rank: int
) -> list[Hashable]:
    """Return the series that may be stationary as Johansen's tests saw them.

    Each of them adds one to the rank, without being related to any other series.
    """
    fit = analysis.fit
    transforms = fit._problem.transform.each(len(fit.names))
    native = found._repeated("native")
    over_differenced = {}
    if isinstance(analysis.differencing, Differencing):
        over_differenced = analysis.differencing._over_differenced
    stationary = []
    for column, (name, transform) in enumerate(zip(fit.names, transforms)):
        by_itself = np.eye(len(found.beta))[:, [column]]
        if (
            transform.lost == 0
            or name in over_differenced
            or _may_be_a_relation(native, by_itself, rank)
        ):
            stationary.append(name)
    return stationary


def _may_be_a_relation(tests: Cointegration, vector: np.ndarray, rank: int) -> bool:
    """Return whether `vector` can be one of the relations (Johansen and Juselius)."""
    if rank == 1:
        return passes(lambda: tests.test_beta(vector, rank))
    return passes(lambda: tests.test_some(vector, rank))


def _vecm_remedy(trials: Trials, lags: int, rank: int) -> Remedy:
    fit = trials.analysis.fit
    options = trials.job.model
    flags = []
    if options.diff is None and options.transform is None and fit.diff != 1:
        flags.append(f"--diff {fit.diff}")
    if fit.deterministic != "const":
        flags.append("--deterministic const")
    flags += [f"--lags {lags}", f"--rank {rank}"]
    advice = f"To keep it, fit a VECM: {' '.join(flags)}"
    return Remedy("rank", advice, respecifies=True)


def _lower_rank(trials: Trials, rank: int) -> Remedy | None:
    """Find the highest rank below `rank` whose model is not explosive."""
    for lower in reversed(range(rank)):
        found = trials.fit(replace(trials.job.model, rank=lower))
        if found is not None and found.model.root_moduli[0] <= 1 + 1e-6:
            return Remedy("rank", f"Try a lower rank: --rank {lower}", respecifies=True)
    return None


def _stabilizing_transform(trials: Trials) -> Remedy | None:
    """Find a transform under which the largest root is clear of 1."""
    auto = trials.with_auto_transform
    if auto is not None and auto.fit.root_moduli[0] < _NEAR_UNIT_ROOT:
        return AUTO_TRANSFORM
    # Seasons also make roots near 1, and there one more difference would only hide
    # them.
    fit = trials.analysis.fit
    if fit.roots[0].real < _NEAR_UNIT_ROOT**2:
        return None
    more = _one_more_difference(fit)
    found = trials.fit(replace(trials.job.model, transform=more))
    if found is None or found.fit.root_moduli[0] >= _NEAR_UNIT_ROOT:
        return None
    return _differencing_remedy(fit, more)


def _one_more_difference(fit: VARFit) -> Transform:
    """Difference once more the series that are differenced least."""
    each = fit._problem.transform.each(len(fit.names))
    least = min(min(one.lost for one in each) + 1, MOST_DIFFERENCES)
    return Transform.joined(
        Transform(one.log, min(max(one.lost, least), MOST_DIFFERENCES)) for one in each
    )


def _differencing_remedy(fit: VARFit, transform: Transform) -> Remedy | None:
    if transform == fit._problem.transform:
        return None
    advice = f"{INSTEAD} {as_flag(transform, fit.names)}"
    return Remedy("transform", advice, respecifies=True)
