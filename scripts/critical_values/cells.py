"""Every cell of every table, the simulations that test it, and the rule for a slip."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from pyvarbridge.core.terms import Terms
from pyvarbridge.native.cointegration import tables as cointegration_tables
from pyvarbridge.native.unitroot import tables
from pyvarbridge.native.unitroot.tests import dickey_fuller_pvalue
from pyvarbridge.native.var.stability import critical_value
from scripts.critical_values import cointegration, stability, unit_roots
from scripts.critical_values.unit_roots import Array

#: A walk of this many rows stands for the limit.
LONG = 2000
#: A published cell is allowed the sampling error of a simulation of this many samples.
PUBLISHED_RUNS = 10_000
STANDARD_ERRORS = 4

TERMS = {"none": 0, "const": 1, "both": 2}
_FULLER_ROWS = (25, 50, 100, 250, 500, LONG)
_GLS_ROWS = (50, 100, 200, LONG)
_SCHMIDT_PHILLIPS_ROWS = (25, 50, 100, 200, 500, 1000, LONG)
_PVALUE_LEVELS = (0.001, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99)
_FLUCTUATION_COUNTS = (1, 3, 10)


@dataclass(frozen=True, eq=False)
class TableRow:
    """The points of one statistic, with the draws of one or two simulations of it.

    The first simulation is of the statistic as the package computes it. Where the table
    was made in another way, such as from shorter walks, a second one follows that way.
    """

    name: str
    levels: tuple[float, ...]
    points: tuple[float, ...]
    draws: tuple[Array, ...]
    upper_tail: bool = False


@dataclass(frozen=True)
class Cell:
    """One critical value, and the share of each simulation that it rejects."""

    name: str
    level: float
    point: float
    simulated_point: float
    rates: tuple[float, ...]
    runs: int

    @property
    def is_slip(self) -> bool:
        """Whether every rate misses the level, on one side, by more than chance."""
        variance = self.level * (1 - self.level) * (1 / PUBLISHED_RUNS + 1 / self.runs)
        allowed = STANDARD_ERRORS * np.sqrt(variance)
        return not min(self.rates) - allowed <= self.level <= max(self.rates) + allowed


def cells_of(row: TableRow) -> Iterator[Cell]:
    """Yield the cells of a row, with the share of its draws that each rejects."""
    sign = 1 if row.upper_tail else -1
    for level, point in zip(row.levels, row.points, strict=True):
        rates = tuple(float(np.mean(sign * one > sign * point)) for one in row.draws)
        simulated = float(sign * np.quantile(sign * row.draws[0], 1 - level))
        yield Cell(row.name, level, point, simulated, rates, len(row.draws[0]))


#: Simulated statistics, by a key that names the test and its options.
Draws = dict[tuple[str | int, ...], Array]


def in_batches(
    simulate: Callable[[Array], Draws], runs: int, shape: tuple[int, ...], seed: int
) -> Draws:
    """Run `simulate` on `runs` samples of normal noise, a few megabytes at a time."""
    generator = np.random.default_rng(seed)
    batch = max(1, 1_000_000 // int(np.prod(shape)))
    parts = defaultdict(list)
    for first in range(0, runs, batch):
        noise = generator.standard_normal((min(batch, runs - first), *shape))
        for key, values in simulate(noise).items():
            parts[key].append(values)
    return {key: np.concatenate(values) for key, values in parts.items()}


def _dickey_fuller_draws(noise: Array) -> Draws:
    walks = noise.cumsum(axis=1)
    draws: Draws = {}
    for deterministic, terms in TERMS.items():
        for rows in _FULLER_ROWS:
            found = unit_roots.dickey_fuller(walks[:, :rows], terms)
            for name, values in found.items():
                draws[name, deterministic, rows] = values
    for deterministic in tables.KPSS:
        draws["kpss", deterministic] = unit_roots.kpss(noise, TERMS[deterministic])
    return draws


def dickey_fuller_rows(runs: int, seed: int) -> Iterator[TableRow]:
    """Yield Fuller's, Dickey and Fuller's and MacKinnon's points, and those of KPSS."""
    draws = in_batches(_dickey_fuller_draws, runs, (LONG,), seed)
    for rows in _FULLER_ROWS:
        for deterministic in TERMS:
            points = tables.tau_points(deterministic, rows - 1)
            tau = draws["tau", deterministic, rows]
            name = f"Dickey-Fuller tau, {deterministic}, {rows} rows"
            yield TableRow(name, tables.LEVELS, tuple(points), (tau,))
        for phi, case in {"phi1": "const", "phi2": "both", "phi3": "both"}.items():
            points = tables.phi_points(phi, rows - 1)
            name = f"Dickey-Fuller {phi}, {rows} rows"
            values = draws[phi, case, rows]
            yield TableRow(name, tables.LEVELS, tuple(points), (values,), True)
        for deterministic in ("const", "both"):
            points = tables.perron_points(deterministic, rows - 1)
            tau = draws["tau", deterministic, rows]
            name = f"Phillips-Perron surface, {deterministic}, {rows} rows"
            yield TableRow(name, tables.LEVELS, tuple(points), (tau,))
        for statistic, case in ("tau", "both"), ("alpha", "const"), ("alpha", "both"):
            size = 100_000 if rows == LONG else rows
            points = tables.percentiles(statistic, case, size)
            values = draws[statistic, case, rows]
            simulations = [values]
            if statistic == "alpha":  # Fuller multiplies by the rows, not the changes.
                simulations.append(values * rows / (rows - 1))
            name = f"Fuller's percentiles of {statistic}, {case}, {rows} rows"
            yield TableRow(name, tables.PERCENTILES, tuple(points), tuple(simulations))
    for deterministic in TERMS:
        points = [_tau_with_pvalue(level, deterministic) for level in _PVALUE_LEVELS]
        tau = draws["tau", deterministic, LONG]
        name = f"MacKinnon's p-values, {deterministic}"
        yield TableRow(name, _PVALUE_LEVELS, tuple(points), (tau,))
    for deterministic, points in tables.KPSS.items():
        values = draws["kpss", deterministic]
        name = f"KPSS, {deterministic}"
        yield TableRow(name, tables.KPSS_LEVELS, points, (values,), True)


def _tau_with_pvalue(level: float, deterministic: str) -> float:
    terms = Terms(deterministic)
    return brentq(lambda tau: dickey_fuller_pvalue(tau, terms) - level, -8, 5)


def _gls_draws(noise: Array) -> Draws:
    walks = noise.cumsum(axis=1)
    draws: Draws = {}
    for rows in _GLS_ROWS:
        sample = walks[:, :rows]
        draws["no terms", rows] = unit_roots.dickey_fuller(sample, 0)["tau"]
        for case in ("const", "both"):
            draws["tau", case, rows] = unit_roots.dfgls(sample, TERMS[case])
            for variance, values in unit_roots.point_optimal(
                sample, TERMS[case]
            ).items():
                draws["P", variance, case, rows] = values
    return draws


def gls_rows(runs: int, seed: int) -> Iterator[TableRow]:
    """Yield the points of DF-GLS and of the point-optimal test."""
    draws = in_batches(_gls_draws, runs, (LONG,), seed)
    for case in ("const", "both"):
        for rows in _GLS_ROWS:
            simulations = [draws["tau", case, rows]]
            if case == "const":  # These points are those of tau with no terms.
                simulations.append(draws["no terms", rows])
            points = tables.gls_points("tau", case, rows - 1)
            name = f"DF-GLS, {case}, {rows} rows"
            yield TableRow(name, tables.LEVELS, tuple(points), tuple(simulations))
            simulations = [
                draws["P", one, case, rows] for one in ("estimated", "known")
            ]
            points = tables.gls_points("P", case, rows - 1)
            name = f"Point-optimal, {case}, {rows} rows"
            yield TableRow(name, tables.LEVELS, tuple(points), tuple(simulations))


def _schmidt_phillips_draws(noise: Array) -> Draws:
    walks = noise.cumsum(axis=1)
    draws: Draws = {}
    for rows in _SCHMIDT_PHILLIPS_ROWS:
        if rows > noise.shape[1]:
            break
        for degree in range(1, 5):
            found = unit_roots.schmidt_phillips(walks[:, :rows], degree)
            for statistic, values in found.items():
                draws[statistic, degree, rows] = values
    return draws


def schmidt_phillips_rows(
    runs: int, seed: int, longest: int = LONG
) -> Iterator[TableRow]:
    """Yield Schmidt and Phillips' points, for samples of up to `longest` rows."""
    draws = in_batches(_schmidt_phillips_draws, runs, (longest,), seed)
    for (statistic, degree, rows), values in sorted(draws.items()):
        points = tables.schmidt_phillips_points(statistic, degree, rows)
        name = f"Schmidt-Phillips {statistic}, degree {degree}, {rows} rows"
        yield TableRow(name, tables.LEVELS, tuple(points), (values,))


def _zivot_andrews_draws(noise: Array) -> Draws:
    walks = noise.cumsum(axis=1)
    edge = int(0.15 * walks.shape[1])
    draws: Draws = {}
    for change in tables.ZIVOT_ANDREWS:
        path = unit_roots.zivot_andrews(walks, change)
        draws[change, "every break"] = path.min(axis=1)
        draws[change, "middle"] = path[:, edge:-edge].min(axis=1)
    return draws


def zivot_andrews_rows(runs: int, seed: int) -> Iterator[TableRow]:
    """Yield Zivot and Andrews' points, for every break and for the middle 70%."""
    draws = in_batches(_zivot_andrews_draws, runs, (1000,), seed)
    for change, points in tables.ZIVOT_ANDREWS.items():
        simulations = (draws[change, "every break"], draws[change, "middle"])
        yield TableRow(f"Zivot-Andrews, {change}", tables.LEVELS, points, simulations)


def _johansen_draws(noise: Array) -> Draws:
    walks = noise.cumsum(axis=2)
    long = cointegration.ErrorCorrection(walks)
    short = cointegration.ErrorCorrection(walks[..., :401])
    draws: Draws = {}
    for case in ("none", "const", "trend", "drift"):
        for trends in range(1, noise.shape[1] + 1):
            for test, values in long.statistics(case, trends).items():
                draws[test, case, trends, "long"] = values
            found = short.statistics(case, trends, known_covariance=True)
            for test, values in found.items():
                draws[test, case, trends, "as published"] = values
    return draws


def johansen_rows(runs: int, seed: int) -> Iterator[TableRow]:
    """Yield Johansen's points. The published ones fit walks of 400 steps."""
    most = cointegration_tables.JOHANSEN_MOST_SERIES
    draws = in_batches(_johansen_draws, runs, (most, LONG), seed)
    for (test, case), table in cointegration_tables.JOHANSEN.items():
        for trends, points in enumerate(table.T, 1):
            simulations = [
                draws[test, case, trends, x] for x in ("long", "as published")
            ]
            name = f"Johansen {test}, {case}, {trends} common trends"
            levels = cointegration_tables.JOHANSEN_LEVELS
            yield TableRow(name, levels, tuple(points), tuple(simulations), True)


def _phillips_ouliaris_draws(noise: Array) -> Draws:
    walks = noise.cumsum(axis=2)
    draws: Draws = {}
    for case, terms in TERMS.items():
        for size in range(2, noise.shape[1] + 1):
            for known in (False, True):
                found = cointegration.phillips_ouliaris(
                    walks[:, :size], terms, known_covariance=known
                )
                for method, values in found.items():
                    draws[method, case, size, known] = values
    return draws


def phillips_ouliaris_rows(runs: int, seed: int) -> Iterator[TableRow]:
    """Yield Phillips and Ouliaris' points, with the covariance estimated and known."""
    draws = in_batches(_phillips_ouliaris_draws, runs, (6, 500), seed)
    for (method, case), table in cointegration_tables.PHILLIPS_OULIARIS.items():
        for size, points in enumerate(table.T, 2):
            simulations = tuple(draws[method, case, size, x] for x in (False, True))
            name = f"Phillips-Ouliaris {method}, {case}, {size} series"
            yield TableRow(name, tables.LEVELS, tuple(points), simulations, True)


def _stability_draws(noise: Array) -> Draws:
    draws: Draws = {}
    for continuous in (True, False):
        found = stability.limit_statistics(noise, continuous=continuous)
        for kind, values in found.items():
            draws[kind, continuous] = values
    return draws


def stability_rows(runs: int, seed: int) -> Iterator[TableRow]:
    """Yield the stability tests' boundaries, for a continuous and a discrete path."""
    draws = in_batches(_stability_draws, runs, (LONG,), seed)
    levels_of = {
        "ols_cusum": (0.01, 0.05, 0.1, 0.5),
        "rec_cusum": (0.01, 0.05, 0.1, 0.5),
        "ols_mosum": (0.01, 0.025, 0.05, 0.1),
        "rec_mosum": (0.01, 0.025, 0.05, 0.1, 0.15, 0.2),
    }
    for kind, levels in levels_of.items():
        # A MOSUM's p-value stays at 0.01 beyond its table, so ask just inside it.
        points = tuple(critical_value(kind, 1, level + 1e-9) for level in levels)
        simulations = (draws[kind, True], draws[kind, False])
        yield TableRow(f"Stability, {kind}", levels, points, simulations, True)
    levels = levels_of["ols_cusum"]
    for count in _FLUCTUATION_COUNTS:
        bridges = draws["ols_cusum", True][: runs - runs % count]
        largest = bridges.reshape(-1, count).max(axis=1)
        points = tuple(critical_value("fluctuation", count, one) for one in levels)
        name = f"Stability, fluctuation of {count} coefficients"
        yield TableRow(name, levels, points, (largest,), True)


#: Each family of tables, and the number of samples in its full simulation.
FAMILIES: dict[str, tuple[Callable[[int, int], Iterator[TableRow]], int]] = {
    "dickey_fuller": (dickey_fuller_rows, 100_000),
    "gls": (gls_rows, 50_000),
    "schmidt_phillips": (schmidt_phillips_rows, 100_000),
    "zivot_andrews": (zivot_andrews_rows, 40_000),
    "johansen": (johansen_rows, 40_000),
    "phillips_ouliaris": (phillips_ouliaris_rows, 20_000),
    "stability": (stability_rows, 60_000),
}
