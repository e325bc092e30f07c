"""The mixed-frequency model, against a dense Gaussian and against dlm."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.filters.banded import WhitenedVAR, condition
from pyvarbridge.models.nowcast.estimation import estimate_model
from pyvarbridge.models.nowcast.frequencies import join_tables
from pyvarbridge.models.nowcast.options import MixedOptions
from tests.nowcast.economy import economy, published, quarters, years
from tests.support import assert_checked, assert_close


def dense_prior(process):
    """Return the mean and covariance of all the values, row after row."""
    rows, size = process.intercepts.shape
    system = sum(
        np.kron(np.eye(rows, k=-lag), matrix)
        for lag, matrix in enumerate(process.coefs)
    )
    inverse = np.linalg.inv(system)
    root = inverse * np.repeat(process.volatility, size)
    return inverse @ process.intercepts.ravel(), root @ root.T


def averaging(shape, row, column, span):
    weights = np.zeros(shape)
    weights[row - span + 1 : row + 1, column] = 1 / span
    return weights.ravel()


def dense_posterior(mean, cov, seen, values, wanted):
    gain = np.linalg.solve(seen @ cov @ seen.T, seen @ cov @ wanted.T).T
    expected = wanted @ mean + gain @ (values - seen @ mean)
    return expected, (wanted - gain @ seen) @ cov @ wanted.T


@pytest.mark.parametrize("span", [1, 3, 12])
def test_the_banded_solution_is_the_dense_one(span):
    generator = np.random.default_rng(span)
    coefs = 0.2 * generator.normal(size=(3, 3, 3))
    coefs[0] += np.eye(3)
    process = WhitenedVAR(
        coefs, generator.normal(size=(48, 3)), generator.uniform(1, 3, 48)
    )
    observed = generator.normal(size=(48, 3))
    observed[generator.random((48, 3)) < 0.3] = np.nan
    observed[np.arange(1, 49) % span != 0, 2] = np.nan
    observed[-5:] = np.nan
    spans = np.array([1, 1, span])
    cells = [(row, column) for row in range(11, 48) for column in range(3)]

    def weights(places):
        return np.array([averaging((48, 3), *x, spans[x[1]]) for x in places])

    known = ~np.isnan(observed)
    mean, cov = dense_posterior(
        *dense_prior(process),
        weights(np.argwhere(known)),
        observed[known],
        weights(cells),
    )
    found = condition(process, observed, spans)
    ends, columns = np.transpose(cells)
    root = found.root(ends, columns, spans[columns])
    assert_close(weights(cells) @ found.mean.ravel(), mean)
    assert_close(root.T @ root, cov)


@pytest.mark.parametrize("aggregation", ["mean", "last"])
def test_a_nowcast_and_its_growth_are_those_of_the_dense_gaussian(aggregation):
    monthly, gdp = published(years=6, indicators=2)
    monthly.iloc[:14, 0] = np.nan
    monthly.iloc[[30, -1], 1] = np.nan
    gdp.iloc[-3] = np.nan
    found = pvb.nowcast([monthly, gdp], steps=3, level=0.8, aggregation=aggregation)

    model = found._model
    rows = 78
    process = model.process_over(rows)
    shape = process.intercepts.shape
    scale = np.ones(shape)
    scale[:, :3] = model.scale
    baseline = np.zeros(shape)
    baseline[:, :3] = model.baseline_over(rows)
    mean, cov = dense_prior(process)
    mean = baseline.ravel() + scale.ravel() * mean
    cov *= np.outer(scale, scale)
    span = 3 if aggregation == "mean" else 1
    logs = np.log(monthly.assign(gdp=gdp.set_axis(gdp.index.asfreq("M"))).to_numpy())
    known = ~np.isnan(logs)
    seen = [
        averaging(shape, row, column, span if column == 2 else 1)
        for row, column in np.argwhere(known)
    ]
    wanted = np.array([averaging(shape, row, 2, span) for row in range(59, 78, 3)])
    mean, cov = dense_posterior(mean, cov, np.array(seen), logs[known], wanted)

    def bounds(contrasts):
        margin = 1.2815515655446 * np.sqrt(np.diag(contrasts @ cov @ contrasts.T))
        return np.exp((contrasts @ mean)[:, None] + np.outer(margin, [0, -1, 1]))

    periods = np.eye(7)
    assert_close(found.to_frame(), bounds(periods[4:]))
    for kind, contrasts in {
        "period": periods[4:] - periods[3:-1],
        "annualized": 4 * (periods[4:] - periods[3:-1]),
        "year": periods[4:] - periods[:3],
    }.items():
        assert_close(found.growth(kind), 100 * (bounds(contrasts) - 1), 1e-6)


def test_a_new_value_moves_the_mean_by_its_surprise_times_its_weight():
    monthly, gdp = economy()
    before = join_tables([monthly.iloc[:-2], quarters(gdp).iloc[:-1]])
    model = estimate_model(before, MixedOptions.checked("gdp"))
    cells = [(pd.Period("2019-12"), "gdp"), (pd.Period("2019-11"), "x1")]
    mean, cov = model.moments(before, cells)
    after = before.reindex(monthly.index)
    after.loc[pd.Period("2019-11"), "x1"] = np.exp(mean[1] + 0.01)
    impact = model.means(after, cells)[0] - mean[0]
    assert impact > 0.002
    assert impact == pytest.approx(0.01 * cov[0, 1] / cov[1, 1], rel=1e-6)


@pytest.mark.r
def test_dlm_confirms_a_nowcast_and_would_notice_a_fault():
    monthly, gdp = published(years=6, indicators=2, shocks={"2019-10": -20})
    monthly.iloc[:14, 0] = np.nan
    found = pvb.nowcast([monthly, gdp.iloc[:-1]])
    check = pvb.crosscheck(found)
    assert check.passed and len(check.table) == 2
    assert check.unchecked["quantity"].tolist() == ["the model's estimates"]
    assert (
        pvb.crosscheck(replace(found, mean=found.mean * 1.000001)).verdict == "failed"
    )
    wider = found._moments._replace(cov=found._moments.cov * 1.001)
    assert pvb.crosscheck(replace(found, _moments=wider)).verdict == "failed"


@pytest.mark.r
@pytest.mark.slow
def test_dlm_confirms_years_stocks_and_rates():
    monthly, gdp = economy(years=12, indicators=2)
    rate = 100 * np.log(quarters(gdp)).diff().iloc[:-1]
    assert_checked(
        pvb.nowcast([monthly.iloc[:-4], years(gdp).iloc[:-1]]),
        pvb.nowcast([quarters(monthly), years(gdp).iloc[:-1]], aggregation="sum"),
        pvb.nowcast([monthly, quarters(gdp, "last").iloc[:-1]], aggregation="last"),
        pvb.nowcast([monthly, rate]),
    )


@pytest.mark.r
def test_a_wide_model_is_said_not_to_be_checked():
    check = pvb.crosscheck(pvb.nowcast(published(years=6, indicators=40)))
    assert check.verdict == "not checked"
    assert "200 states" in check.reason
