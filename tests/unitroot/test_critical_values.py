"""A small seeded sample of scripts/critical_values, and what the verdicts say."""

from dataclasses import replace

import numpy as np
import pytest

import pyvarbridge as pvb
from pyvarbridge.core.terms import Terms
from pyvarbridge.models.base.engine import get_engine
from pyvarbridge.native.cointegration.tables import urca_johansen_points
from pyvarbridge.native.unitroot import tables
from pyvarbridge.native.unitroot.tests import dickey_fuller_pvalue
from scripts.critical_values import cells, cointegration, situations, unit_roots
from tests.support import assert_checked, assert_digits, r_values


def walks(rows, size=1, drift=0.0, seed=0):
    return situations.walks(rows, size, drift)(np.random.default_rng(seed))


def slips(rows):
    found = [cell for row in rows for cell in cells.cells_of(row)]
    assert len(found) >= 3
    return [(cell.name, cell.level) for cell in found if cell.is_slip]


@pytest.mark.parametrize(
    "family", sorted(set(cells.FAMILIES) - {"johansen", "schmidt_phillips"})
)
def test_no_cell_is_far_off(family):
    table_rows, _ = cells.FAMILIES[family]
    assert slips(table_rows(300, 1)) == []


@pytest.mark.slow
@pytest.mark.parametrize("family", sorted(cells.FAMILIES))
def test_no_cell_is_a_slip(family):
    table_rows, runs = cells.FAMILIES[family]
    assert slips(table_rows(runs // 12, 2)) == []


def test_johansens_points_fit_a_simulation_and_urcas_for_six_series_do_not():
    rows = {row.name: row for row in cells.johansen_rows(600, 1)}
    assert slips(rows.values()) == []
    six = rows["Johansen trace, none, 6 common trends"]
    in_urca = [one[0] for one in urca_johansen_points("trace", "none", 6).values()]
    assert slips([replace(six, points=in_urca)]) == [(six.name, 0.1), (six.name, 0.05)]


def test_schmidt_and_phillips_points_fit_a_simulation_and_urcas_do_not():
    assert slips(cells.schmidt_phillips_rows(30_000, 1, longest=50)) == []
    in_urca = {
        (degree, rows): tables.urca_schmidt_phillips_points("tau", degree, rows)
        for degree in (2, 3, 4)
        for rows in (25, 50)
    }
    found = {row.name: row for row in cells.schmidt_phillips_rows(30_000, 1, 50)}
    for (degree, rows), points in in_urca.items():
        row = found[f"Schmidt-Phillips tau, degree {degree}, {rows} rows"]
        assert slips([replace(row, points=points)]), row.name


def test_the_simulated_statistics_are_the_packages():
    """Otherwise the simulation would vouch for the tables of some other test."""
    series = walks(60)[:, 0]
    batch = series[None]
    options = {"deterministic": "both", "engine": "native"}
    adf = pvb.adf(series, lags=0, **options)
    simulated = unit_roots.dickey_fuller(batch, 2)
    pairs = [(adf, simulated["tau"])]
    pairs += [(test, simulated[name]) for name, test in adf.joint.items()]
    pairs += [
        (pvb.kpss(series, lags=3, **options), unit_roots.kpss(batch, 2, 3)),
        (pvb.dfgls(series, lags=2, **options), unit_roots.dfgls(batch, 2, 2)),
        (
            pvb.dfgls(series, lags=0, statistic="P", engine="native"),
            unit_roots.point_optimal(batch, 1)["estimated"],
        ),
    ]
    for name, value in unit_roots.phillips_perron(batch, 2, 3).items():
        test = pvb.phillips_perron(series, lags=3, statistic=name, **options)
        pairs.append((test, value))
    for name, value in unit_roots.schmidt_phillips(batch, 3, 10).items():
        test = pvb.schmidt_phillips(series, statistic=name, degree=3, engine="native")
        pairs.append((test, value))
    for change in tables.ZIVOT_ANDREWS:
        test = pvb.zivot_andrews(series, change=change, engine="native")
        pairs.append((test, unit_roots.zivot_andrews(batch, change).min()))
    table = walks(60, 3)
    for name, value in cointegration.phillips_ouliaris(table.T[None], 2, 3).items():
        test = pvb.phillips_ouliaris(table, method=name, convention="paper", **options)
        pairs.append((test, value))
    for test, value in pairs:
        assert_digits(test.statistic, value)
    moments = cointegration.ErrorCorrection(table.T[None], lags=2)
    for case in ("none", "const", "trend"):
        found = pvb.johansen(table, restricted=case, engine="native")
        simulated = moments.statistics(case, 3)
        assert_digits(found.trace["statistic"][0], simulated["trace"])
        assert_digits(found.eigen["statistic"][0], simulated["eigen"])


@pytest.mark.r
@pytest.mark.parametrize("deterministic", cells.TERMS)
def test_rs_copy_of_mackinnons_surface_is_the_simulated_one(deterministic):
    terms = Terms(deterministic)
    taus = [-20.0, *np.linspace(-6, 3, 19).tolist()]
    in_r = [get_engine("r").run(dickey_fuller_pvalue, tau, terms) for tau in taus]
    assert_digits(in_r, [dickey_fuller_pvalue(tau, terms) for tau in taus])


@pytest.mark.r
def test_urcas_own_points_are_kept_for_port():
    sizes = (25, 50, 100, 200, 500, 1000, 1001)
    expected = r_values(
        f"for (n in c{sizes}) {{ x <- cumsum(rnorm(n)); df <- ur.df(x, 'trend')\n"
        "  keep(tau = df@cval[1, ], phi3 = df@cval[3, ])\n"
        "  for (d in 1:4) keep(sp = sapply(c(0.01, 0.05, 0.1), function(level)\n"
        "    suppressWarnings(ur.sp(x, 'tau', d, level))@cval)) }"
    )
    found = {"tau": [], "phi3": [], "sp": []}
    for rows in sizes:
        series = walks(rows)
        adf = pvb.adf(series, deterministic="both", engine="native")
        found["tau"].append(adf)
        found["phi3"].append(adf.joint["phi3"])
        for degree in range(1, 5):
            test = pvb.schmidt_phillips(series, degree=degree, engine="native")
            found["sp"].append(test)
    for name, tests in found.items():
        points = [list(test._urca_critical_values.values()) for test in tests]
        assert_digits(points, expected[name])


def test_neither_engine_shows_urcas_slips(engine):
    """The right values are from 40,000 and 100,000 simulated walks."""
    found = pvb.johansen(walks(200, 7), engine=engine)
    assert found.trace.loc[1, ["10%", "5%"]].tolist() == pytest.approx([92.8, 97.5])
    test = pvb.schmidt_phillips(walks(50), degree=4, engine=engine)
    points = list(test.critical_values.values())
    assert points == pytest.approx([-5.13, -4.477, -4.149], abs=0.02)
    if engine == "r":
        assert_checked(found, test)


STEP = (np.arange(200) >= 100) * 1.0
# A call, a phrase of its verdict, and the change of options that the note advises.
CAVEATS = [
    (pvb.johansen, walks(200, 2), {"exog": STEP}, "exogenous", {"exog": None}),
    (pvb.johansen, walks(200, 2, 0.5), {}, "assume no drift", {"restricted": "trend"}),
    (
        pvb.johansen,
        walks(200, 2, 0.5),
        {"restricted": "const"},
        "restricted='const' rules out",
        {"restricted": "trend"},
    ),
    (pvb.johansen, walks(100, 4), {}, "4 series and 2 lags in 100 rows", {"lags": 1}),
    (pvb.johansen, walks(2000, 9), {}, "too low even in a long sample", None),
    (pvb.adf, walks(15), {}, "25 rows or more, and there are 15", None),
    (pvb.adf, walks(200, 1, 0.5), {}, "assume no drift", {"deterministic": "both"}),
    (pvb.dfgls, walks(200, 1, 0.5), {}, "assume no drift", {"deterministic": "both"}),
    (pvb.dfgls, walks(40), {}, "rejects too often", None),
    (pvb.kpss, walks(30), {"lags": "long"}, "Use at most 3 lags", {"lags": 3}),
    (pvb.phillips_perron, walks(15), {}, "25 rows or more", None),
    (pvb.zivot_andrews, walks(30), {}, "rejects too often", None),
    (pvb.schmidt_phillips, walks(100), {"degree": 3}, "too seldom", {"degree": 1}),
    (pvb.phillips_ouliaris, walks(60, 3), {}, "rejects too seldom", None),
    (
        pvb.phillips_ouliaris,
        walks(200, 2) + 100,
        {},
        "start near zero",
        {"deterministic": "const"},
    ),
]


@pytest.mark.parametrize("test, data, options, phrase, remedy", CAVEATS)
def test_a_verdict_says_where_its_table_does_not_hold(
    test, data, options, phrase, remedy
):
    found = test(data, engine="native", **options)
    assert phrase in repr(found)
    assert phrase in " ".join(str(found.summary()).split())
    if remedy is not None:
        assert test(data, engine="native", **options | remedy).notes == ()


def test_the_corrected_rank_has_the_right_size_in_a_short_sample():
    found = [pvb.johansen(walks(50, 6, seed=n), engine="native") for n in range(100)]
    assert np.mean([one.rank > 0 for one in found]) > 0.3
    assert np.mean([one.corrected_rank > 0 for one in found]) < 0.08
    for one in found:
        assert one.notes[-1].endswith(f"finds rank {one.corrected_rank}.")


def test_the_corrected_rank_takes_the_points_for_series_that_drift():
    """The sample is the first whose trace lies between the two 5% points."""
    for seed in range(100):
        found = pvb.johansen(walks(200, 2, 0.5, seed), engine="native")
        if 15.49 < found.trace["statistic"][0] < 17.95:
            break
    assert found.rank == 0
    assert found.corrected_rank > 0


@pytest.mark.parametrize(
    "data, deterministic, kind, phrase",
    [
        (walks(200, 2), "const", "rec_cusum", "rejects too often"),
        (walks(200, 2), "const", "ols_cusum", "rejects too seldom"),
        (np.diff(walks(200, 2), axis=0), "both", "ols_cusum", "allow for a trend"),
        (np.diff(walks(41, 2), axis=0), "const", "ols_mosum", "and there are 40"),
    ],
)
def test_a_stability_test_says_where_its_bounds_do_not_hold(
    data, deterministic, kind, phrase
):
    fit = pvb.fit_var(data, lags=1, deterministic=deterministic, engine="native")
    assert phrase in repr(fit.stability(kind=kind))


def test_the_remedy_for_a_persistent_var_with_a_trend_leaves_no_note():
    fit = pvb.fit_var(
        walks(200, 2), lags=1, diff=1, deterministic="both", engine="native"
    )
    assert fit.stability(kind="rec_cusum").notes == ()
