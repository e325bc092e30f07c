"""A model kept current: each method's numbers, and updates as they really happen."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import pyvarbridge as pvb
from tests.oracles import dense_filter, levels_var
from tests.support import assert_digits, noise_table, read_recorded

pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.SurpriseWarning")
METHODS = ("state", "joint", "refit")
MODEL = {"lags": 2, "log": True, "diff": 1, "deterministic": "both", "season": 4}
CANADA = read_recorded("canada.csv")


def start(method, rows=50, data=CANADA, model=MODEL, **options):
    fit = pvb.fit_var(data.iloc[:rows], engine="native", **model)
    return pvb.UpdatedVAR.from_fit(fit, method=method, **options)


def without(frame, *cells):
    frame = frame.copy()
    for cell in cells:
        frame.iloc[cell] = np.nan
    return frame


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("diff", [0, 1, 2])
def test_a_new_model_is_its_fit(method, diff):
    fit = pvb.fit_var(CANADA, **MODEL | {"diff": diff})
    model = pvb.UpdatedVAR.from_fit(fit, method=method)
    assert_digits(model.params, fit.params)
    assert_digits(model.sigma, fit.sigma)
    found, expected = model.forecast(6), fit.forecast(6)
    assert found.mean.index.equals(expected.mean.index)
    assert_digits(found.mean, expected.mean)
    if method == "joint":
        assert (found.upper > expected.upper).all(axis=None)
        assert "include the uncertainty" in found.notes[0]
    else:
        assert_digits(found.upper, expected.upper)
        assert "leave out the uncertainty" in found.notes[0]


@pytest.mark.parametrize("method", ["refit", "joint"])
def test_learning_ends_on_the_fit_to_all_rows(seeded, method, engine):
    model = {"lags": 2, "diff": 1, "deterministic": "both", "season": 4, "exog": ["x"]}
    updated = start(method, 41, seeded, model).update(seeded.iloc[41:115])
    full = pvb.fit_var(seeded.iloc[:115], engine=engine, **model)
    assert_digits(updated.params, full.params)
    assert updated.nobs == full.nobs
    future = seeded.iloc[115:]
    found, expected = updated.forecast(5, exog=future), full.forecast(5, exog=future)
    assert_digits(found.mean, expected.mean)
    if method == "refit":
        assert_digits(updated.sigma, full.sigma)
        assert_digits(found.lower, expected.lower)


def test_joint_intervals_hold_the_coefficients_uncertainty():
    """One step ahead it is exact: sigma (1 + leverage)."""
    fit = pvb.fit_var(CANADA.iloc[:30])
    found = pvb.UpdatedVAR.from_fit(fit, method="joint").forecast(1)
    rows = np.column_stack([CANADA.iloc[:30], np.ones(30)])
    leverage = np.sum(np.linalg.lstsq(rows[:-1].T, rows[-1], rcond=None)[0] ** 2)
    margin = stats.norm.ppf(0.975) * np.sqrt(np.diag(fit.sigma) * (1 + leverage))
    assert_digits(found.upper - found.mean, margin)


def test_state_with_noise_is_the_updated_var_on_the_differences():
    fit, noise = pvb.fit_var(CANADA.iloc[:50], **MODEL), [1e-7, 2e-6, 1e-6, 1e-3]
    model = pvb.UpdatedVAR.from_fit(fit, noise=noise).update(CANADA)
    changes = np.vstack([np.diff(np.log(CANADA), axis=0), np.full(4, np.nan)])
    prior = {"prior_mean": changes[:2], "prior_cov": noise}
    path = pvb.filter_var(fit.process, changes[2:], noise=noise, start=2, **prior)
    found = model.forecast(1)
    assert_digits(np.log(found.mean / CANADA.iloc[-1]), path.predicted[-1])
    deviation = np.sqrt(np.diag(path.predicted_cov[-1]) + noise)
    assert_digits(np.log(found.upper / found.mean), stats.norm.ppf(0.975) * deviation)


@pytest.mark.parametrize("diff", [0, 1, 2])
def test_nowcasts_and_forecasts_condition_on_everything_known(diff):
    fit = pvb.fit_var(CANADA.iloc[:70], log=True, diff=diff)
    rows = without(
        CANADA.iloc[70:78], (2, slice(None)), (4, 1), (slice(6, 8), 3), (7, 0)
    )
    with pytest.warns(pvb.DataWarning, match="No row for 1998Q1"):
        model = pvb.UpdatedVAR.from_fit(fit).update(rows.drop(rows.index[2]))
    observed = np.vstack([np.log(rows), np.full((2, 4), np.nan)])
    coefs, zero = levels_var(fit.coefs, diff), np.zeros((4, 4))
    expected = dense_filter(
        np.repeat(coefs[None], 10, axis=0),
        np.tile(fit.params["const"], (10, 1)),
        fit.sigma,
        [np.eye(4)] * 10,
        zero,
        np.log(CANADA.to_numpy()[69 - diff : 70]),
        zero,
        observed,
    )
    gaps = np.isnan(observed)
    centre = expected["smoothed"][gaps]
    deviation = np.sqrt(np.einsum("tii->ti", expected["smoothed_cov"])[gaps])
    nowcast, forecast = model.nowcast(level=0.9), model.forecast(2, level=0.9)
    assert_digits(np.append(nowcast["estimate"], forecast.mean), np.exp(centre))
    upper = np.exp(centre + stats.norm.ppf(0.95) * deviation)
    assert_digits(np.append(nowcast["upper"], forecast.upper), upper)
    last = nowcast.iloc[-1]
    assert (str(last["time"]), last["series"]) == ("1999Q2", "U")


SETTINGS = {
    "state": {"noise": 1e-6},
    "joint": {"noise": 1e-6, "drift": 1e-9},
    "refit": {},
    "adaptive": {},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pyvarbridge.DataWarning")
@pytest.mark.parametrize("method", SETTINGS)
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(draws=st.data())
def test_however_the_rows_arrive_the_model_is_the_same(method, tmp_path_factory, draws):
    draw, path = draws.draw, tmp_path_factory.mktemp("model") / "model.json"
    model = MODEL | {"diff": draw(st.integers(0, 2)), "lags": draw(st.integers(1, 2))}
    first = start(
        method, 60, model=model, tail=draw(st.integers(3, 12)), **SETTINGS[method]
    )
    cells = st.tuples(st.integers(60, 74), st.integers(0, 3))
    gaps = [] if method == "refit" else draw(st.lists(cells, max_size=12))
    data = without(CANADA.iloc[:75], *gaps)
    expected = first.update(data.iloc[60:]).to_dict()

    one_by_one = first
    for row in range(60, 75):
        one_by_one.update(data.iloc[[row]]).save(path)
        one_by_one = pvb.load(path)
    assert one_by_one.to_dict() == expected

    # Files that overlap, in any column order, whose last two rows are first wrong.
    messy = first
    for end in sorted(draw(st.sets(st.integers(61, 74), max_size=4))):
        begin = draw(st.integers(0, min(end - 1, 58 + messy.nobs - first.nobs)))
        early = data.iloc[begin:end].copy()
        early.iloc[-2:, draw(st.integers(0, 3))] *= (
            1.001 if method == "refit" else np.nan
        )
        early.iloc[-1:, 2] *= 0.999
        messy = messy.update(early[draw(st.permutations(list(data.columns)))])
    assert messy.update(data).update(data).to_dict() == expected


@pytest.mark.parametrize("method", METHODS)
def test_a_revision_of_a_fitted_row_is_absorbed_and_reported(method):
    revised = CANADA.iloc[:52].copy()
    revised.iloc[48, 3] = 11.25
    with pytest.warns(
        pvb.DataWarning, match="Revised U at 1992Q1 from 10.6.* to 11.25"
    ):
        model = start(method).update(revised)
    report = model.last_update
    assert (len(report.added), report.known, len(report.revised)) == (2, 49, 1)
    fit = pvb.fit_var(revised.iloc[: 50 if method == "state" else 52], **MODEL)
    assert_digits(
        model.params, start(method).params if method == "state" else fit.params
    )
    assert model.recent.iloc[-4, 3] == 11.25


def test_a_revision_before_the_tail_is_named_and_ignored():
    model, revised = start("refit", tail=8), CANADA.iloc[:50].copy()
    assert model.update(revised).last_update.older_differ is False
    revised.iloc[41, 0] += 1
    with pytest.warns(pvb.DataWarning, match="Rows before 1990Q3 differ"):
        assert model.update(revised).to_dict() == model.to_dict()
    assert "not compared" in model.update(revised.iloc[5:]).last_update.summary


def test_an_empty_cell_erases_nothing():
    model = start("state")
    assert not model.update(without(CANADA.iloc[:50], (-1, 0))).last_update.changed


@pytest.mark.parametrize("method", METHODS)
def test_a_surprise_is_flagged_by_its_standardised_innovation(method):
    model = start(method, 70)
    ahead = model.forecast(1)
    row = ahead.mean.copy()
    row["rw"] *= (ahead.upper["rw"] / ahead.mean["rw"]) ** (5 / stats.norm.ppf(0.975))
    with pytest.warns(pvb.SurpriseWarning, match="rw at 1997Q3"):
        (found,) = model.update(row).last_update.surprises.itertuples()
    assert (found.time, found.series) == ("1997Q3", "rw")
    assert_digits(found.expected, ahead.mean["rw"])
    if (
        method == "refit"
    ):  # Its innovation allows for the coefficients, as joint's does.
        joint = start("joint", 70).update(row).last_update.surprises
        assert_digits(found.z, joint["z"])
    else:
        assert_digits(found.z, 5)
    assert model.update(row, threshold=6).last_update.surprises.empty


def test_a_ragged_end_of_the_fitted_table_reaches_the_model():
    ragged = without(CANADA.iloc[:52], (slice(50, 52), 0))
    with pytest.warns(pvb.DataWarning, match="without 2 incomplete rows"):
        model = start("state", 52, ragged)
    assert model.to_dict() == start("state").update(ragged).to_dict()
    assert list(model.nowcast()["series"]) == ["e", "e"]


def test_noise_by_maximum_likelihood():
    process = pvb.VARProcess(np.diag([0.99, 0.98]), [1, 4])
    _, observed = process.simulate(3000, noise=[0.5, 0], seed=1)
    fit = pvb.fit_var(observed, engine="native")
    model = pvb.UpdatedVAR.from_fit(fit, noise="mle")
    # The standard errors are near 0.04 and 0.08.
    np.testing.assert_allclose(np.diag(model.noise), [0.5, 0], atol=0.15)
    np.testing.assert_allclose(np.diag(model.sigma), [1, 4], rtol=0.1)

    def loglik(sigma, noise):
        trial = pvb.VARProcess(fit.coefs, sigma, intercept=fit.params["const"])
        prior = {"prior_mean": observed[0], "prior_cov": noise}
        return pvb.filter_var(trial, observed[1:], noise=noise, **prior).loglik

    best = loglik(model.sigma, model.noise)
    assert_digits(fit.filter(noise="mle").loglik, best)
    for factor in (0.98, 1.02):
        assert loglik(model.sigma * factor, model.noise) < best
        assert loglik(model.sigma, model.noise * factor) < best


def test_a_minnesota_prior_learns_from_the_first_row():
    fit = pvb.fit_var(CANADA.iloc[:30], diff=1, lags=2)
    model = pvb.UpdatedVAR.from_fit(fit, method="joint", prior="minnesota")
    options = {"lags": 2, "deterministic": "const", "sigma": fit.sigma}
    expected = pvb.joint_estimate(fit.transformed, prior="minnesota", **options)
    assert_digits(model.params, expected.params)


MONTHS = pd.period_range("2000-01", periods=63, freq="M")
CALENDARS = {
    "periods": MONTHS,
    "fiscal quarters": pd.period_range("2000Q1", periods=63, freq="Q-MAR"),
    "weeks": pd.period_range("2000-01-03", periods=63, freq="W"),
    "month starts": pd.DatetimeIndex(list(MONTHS.start_time)),
    "month ends": pd.DatetimeIndex(list(MONTHS.end_time.normalize())),
    "mid-months": pd.DatetimeIndex(list(MONTHS.start_time + pd.Timedelta(days=14))),
    "weekdays": pd.bdate_range("2000-01-03", periods=63),
    "local days": pd.date_range("2021-02-01", periods=63, tz="Europe/Oslo"),
    "minutes": pd.date_range("2000-01-03", periods=63, freq=pd.offsets.Minute(5)),
    "years": pd.Index(range(1950, 2013)),
    "row numbers": pd.RangeIndex(63),
}


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_saved_calendar_places_later_rows(calendar, tmp_path):
    data = noise_table(63, "ab", index=CALENDARS[calendar])
    start("state", 50, data, {}).save(tmp_path / "model.json")
    model = pvb.load(tmp_path / "model.json")
    with pytest.warns(pvb.DataWarning, match="taken as missing"):
        found = model.update(data.iloc[[50, 52, 53]]).update(data.iloc[[54]])
    assert list(found.nowcast()["time"]) == [data.index[51]] * 2
    assert list(found.update(data.iloc[:60]).forecast(3).mean.index) == list(
        data.index[60:]
    )
    assert found.update(data).to_dict() == model.update(data.to_numpy()[50:]).to_dict()


@pytest.mark.parametrize("first", ["periods", "month starts", "month ends"])
def test_months_may_be_written_another_way(first):
    data = noise_table(63, "ab", index=CALENDARS[first])
    model = start("refit", 50, data, {})
    other = data.set_axis(CALENDARS["month ends" if first == "periods" else "periods"])
    assert model.update(other.iloc[50:]).to_dict() == model.update(data).to_dict()
    for wrong in (data.iloc[50::3], noise_table(2, "ab", index=CANADA.index[:2])):
        if not isinstance(wrong.index, pd.PeriodIndex) or len(wrong) == 2:
            with pytest.raises(pvb.DataError, match="not on the model's calendar"):
                model.update(wrong)


@pytest.mark.filterwarnings("ignore:Weekdays without a row")
def test_a_holiday_is_no_gap_in_trading_days():
    data = noise_table(63, "ab", index=CALENDARS["weekdays"])
    data = data.drop(data.index[[9, 55]])
    model = start("refit", 50, data, {}).update(data.iloc[50:])
    assert_digits(model.params, pvb.fit_var(data).params)
    late = start("refit", 50, data, {}).update(data.drop(data.index[58])).update(data)
    assert late.to_dict() == model.to_dict()


def test_nothing_pushes_real_rows_out_of_reach():
    model = start("state", tail=4)
    expected = model.update(CANADA.iloc[:60]).to_dict()
    blank = model.update(CANADA.iloc[50:60] * np.nan)
    assert blank.update(CANADA.iloc[50:60]).to_dict() == expected
    assert model.update(CANADA.iloc[:60], append=True).to_dict() == expected
    with pytest.raises(pvb.DataError, match="more than 3 periods"):
        model.update(CANADA.iloc[[54]])
    with pytest.warns(pvb.DataWarning, match="Every row given lies before"):
        model.update(CANADA.iloc[[40]])


def test_rows_of_future_exog_are_not_absorbed(seeded):
    data = seeded.set_axis(pd.period_range("2000-01", periods=120, freq="M"))
    plan = without(data, (slice(61, None), slice(0, 3)), (0, 3))
    model = start("refit", 60, plan, {"exog": ["x", "z"]}).update(
        data.iloc[:61].combine_first(plan)
    )
    assert (model.nobs, model.last_update.older_differ) == (60, False)


def test_rows_without_time_are_never_guessed_at():
    data = noise_table(60, "ab")
    model = start("refit", 50, data, {})
    expected, fresh = model.update(data).to_dict(), data.iloc[50:].reset_index(
        drop=True
    )
    with pytest.raises(pvb.DataError, match="append=True"):
        model.update(fresh)
    assert model.update(fresh, append=True).to_dict() == expected
    assert model.update(data.set_axis(range(1, 61))).to_dict() == expected
    assert model.update(data.iloc[50]).update(data.iloc[51:]).to_dict() == expected


@pytest.mark.parametrize(
    "method, rows, message",
    [
        (
            "refit",
            without(CANADA.iloc[50:52], (1, 3)),
            "'U' is missing at 1992Q4.*'joint'",
        ),
        ("refit", CANADA.iloc[51:52], "needs complete rows"),
        ("state", CANADA.iloc[50:52, :3], "lack 'U'"),
        ("state", -CANADA.iloc[50:52], "no logarithm"),
        ("state", np.ones((2, 3)), "must hold 'e', 'prod', 'rw' and 'U'"),
        ("state", CANADA.iloc[[50, 50]], "more than once"),
        ("state", "latest.csv", "DataFrame"),
        ("state", CANADA.iloc[:1].set_axis(CANADA.index[:1] + 400), "Correct the date"),
    ],
)
def test_rows_that_cannot_be_absorbed(method, rows, message):
    with pytest.raises(pvb.DataError, match=message):
        start(method).update(rows)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"method": "kalman"}, "'joint', 'refit' or 'adaptive'"),
        ({"method": "adaptive", "noise": 0.1}, "nothing to tune"),
        ({"method": "state", "drift": 0.1}, "belong to the method 'joint'"),
        ({"method": "refit", "noise": 0.1}, "knows no measurement noise"),
        ({"method": "state", "tail": 0}, "tail must be"),
    ],
)
def test_options_that_do_not_fit_the_method(options, message):
    with pytest.raises(pvb.DataError, match=message):
        start(**options)


def test_a_dict_of_dated_series_is_placed_by_its_dates(canada):
    model = pvb.UpdatedVAR.from_fit(pvb.fit_var(canada[:80], diff=1, engine="native"))
    later = canada[81:]
    with pytest.warns(pvb.DataWarning, match="2000Q1"):
        by_dict = model.update(dict(later.items()))
        by_table = model.update(later)
    assert by_dict.forecast(1).mean.equals(by_table.forecast(1).mean)
