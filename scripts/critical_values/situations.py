"""How often the package's own tests reject a true null, and whether they warn of it.

A table is made for one situation. These are the others that users meet: short samples,
drift, exogenous series and long windows.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

import pyvarbridge as pvb
from scripts.critical_values.unit_roots import Array

#: A test at 5% holds if it rejects a true null at a rate between these two.
HOLDS_BETWEEN = (0.025, 0.1)

#: Draws one sample in which the null is true, with a row for each period.
Sampler = Callable[[np.random.Generator], Array]
#: Tests a sample, and returns whether the null is rejected, and the verdict's notes.
Tester = Callable[[Array], tuple[bool, tuple[str, ...]]]


@dataclass(frozen=True)
class Situation:
    name: str
    sampler: Sampler
    tester: Tester


@dataclass(frozen=True)
class Outcome:
    """The shares of the samples with a rejection, and with a note in the verdict."""

    rejected: float
    noted: float
    runs: int

    @property
    def is_silent(self) -> bool:
        """Whether the test clearly does not hold, and most verdicts do not say so."""
        low, high = HOLDS_BETWEEN
        too_seldom = self.rejected < low - 2 * np.sqrt(low * (1 - low) / self.runs)
        too_often = self.rejected > high + 2 * np.sqrt(high * (1 - high) / self.runs)
        return bool(too_seldom or too_often) and self.noted < 0.5


def measure(situation: Situation, runs: int, seed: int) -> Outcome:
    """Test `runs` samples of the situation."""
    generator = np.random.default_rng(seed)
    verdicts = [situation.tester(situation.sampler(generator)) for _ in range(runs)]
    return Outcome(
        rejected=float(np.mean([rejected for rejected, _ in verdicts])),
        noted=float(np.mean([bool(notes) for _, notes in verdicts])),
        runs=runs,
    )


def noise(rows: int, size: int = 1) -> Sampler:
    return lambda generator: generator.standard_normal((rows, size))


def walks(rows: int, size: int = 1, drift: float = 0, start: float = 0) -> Sampler:
    return lambda generator: start + generator.normal(drift, 1, (rows, size)).cumsum(0)


def _unit_root(function: Callable[..., pvb.results.UnitRootTest], **options) -> Tester:
    def tester(values: Array) -> tuple[bool, tuple[str, ...]]:
        test = function(values, engine="native", **options)
        # These notes are about the model, and not about the table.
        others = ("The likeliest break", "The trend is", "That is outside")
        notes = tuple(one for one in test.notes if not one.startswith(others))
        return test.rejected, notes

    return tester


def _johansen(*, corrected: bool = False, **options) -> Tester:
    """With `corrected`, go by the rank that allows for drift and a short sample."""

    def tester(values: Array) -> tuple[bool, tuple[str, ...]]:
        found = pvb.johansen(values, engine="native", **options)
        rank = found.corrected_rank if corrected else found.rank
        return rank > 0, found.notes

    return tester


def _stability(kind: str, deterministic: str) -> Tester:
    def tester(values: Array) -> tuple[bool, tuple[str, ...]]:
        fit = pvb.fit_var(values, lags=1, deterministic=deterministic, engine="native")
        found = fit.stability(kind=kind)
        return bool(found.rejected.iloc[0]), found.notes

    return tester


def unit_root_situations() -> Iterator[Situation]:
    adf = partial(_unit_root, pvb.adf)
    yield Situation("ADF, trend, 10 rows", walks(10), adf(deterministic="both"))
    yield Situation("ADF, trend, 25 rows", walks(25), adf(deterministic="both"))
    yield Situation("ADF, constant, 200 rows that drift", walks(200, 1, 0.3), adf())
    alpha = _unit_root(pvb.phillips_perron, statistic="alpha", lags="long")
    yield Situation("Z-alpha, long window, 20 rows", walks(20), alpha)
    kpss = _unit_root(pvb.kpss, deterministic="both", lags="long")
    for rows in (25, 100):
        yield Situation(f"KPSS, trend, long window, {rows} rows", noise(rows), kpss)
    dfgls = _unit_root(pvb.dfgls, lags=0)
    for rows in (25, 75):
        yield Situation(f"DF-GLS, constant, {rows} rows", walks(rows), dfgls)
    for rows in (25, 60):
        tester = _unit_root(pvb.zivot_andrews, change="trend")
        yield Situation(f"Zivot-Andrews, trend, {rows} rows", walks(rows), tester)
    for degree, rows in (1, 25), (1, 75), (4, 100), (4, 200):
        tester = _unit_root(pvb.schmidt_phillips, degree=degree)
        name = f"Schmidt-Phillips, degree {degree}, {rows} rows"
        yield Situation(name, walks(rows), tester)


def phillips_ouliaris_situations() -> Iterator[Situation]:
    bare = _unit_root(pvb.phillips_ouliaris)
    constant = _unit_root(pvb.phillips_ouliaris, deterministic="const")
    yield Situation("Pu, 2 series from 100, 200 rows", walks(200, 2, start=100), bare)
    yield Situation(
        "Pu, constant, 2 that drift, 200 rows", walks(200, 2, 0.3), constant
    )
    for rows in (75, 225):
        yield Situation(
            f"Pu, constant, 4 series, {rows} rows", walks(rows, 4), constant
        )


def johansen_situations() -> Iterator[Situation]:
    for size, rows in (2, 50), (4, 50), (4, 150), (6, 100), (11, 2000):
        name = f"Johansen, {size} series, {rows} rows"
        yield Situation(name, walks(rows, size), _johansen())
    corrected = _johansen(corrected=True)
    yield Situation("Johansen, 6 series, 100 rows, corrected", walks(100, 6), corrected)
    drifting = walks(200, 2, 0.3)
    name = "Johansen, 2 that drift, 200 rows"
    for restricted in ("none", "const", "trend"):
        tester = _johansen(restricted=restricted)
        yield Situation(f"{name}, {restricted}", drifting, tester)
    yield Situation(f"{name}, none, corrected", drifting, corrected)
    time = np.arange(200.0)
    for kind, dummy in {"step": time >= 100, "pulse": time == 100}.items():
        tester = _johansen(exog=dummy.astype(float))
        yield Situation(
            f"Johansen, 2 series, 200 rows, a {kind}", walks(200, 2), tester
        )


def stability_situations() -> Iterator[Situation]:
    for kind in ("ols_cusum", "rec_cusum", "ols_mosum", "rec_mosum", "fluctuation"):
        constant = _stability(kind, "const")
        trend = _stability(kind, "both")
        yield Situation(f"{kind}, 40 rows", noise(40, 2), constant)
        yield Situation(f"{kind}, 200 rows", noise(200, 2), constant)
        yield Situation(f"{kind}, 200 rows, with a trend", noise(200, 2), trend)
        yield Situation(f"{kind}, 200 rows of walks", walks(200, 2), constant)


FAMILIES: dict[str, Callable[[], Iterator[Situation]]] = {
    "unit_root": unit_root_situations,
    "phillips_ouliaris": phillips_ouliaris_situations,
    "johansen": johansen_situations,
    "stability": stability_situations,
}
