"""A history on another base or in other units is never learned as a crash."""

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import assert_digits, invoke, strict_json, us_macro

pytestmark = pytest.mark.filterwarnings(
    "ignore::pyvarbridge.SurpriseWarning", "ignore::pyvarbridge.DataWarning"
)
METHODS = "state", "joint", "refit", "adaptive"


def indices(rows=130):
    """Two monthly indices whose growth has shocks of 1%, and an exogenous series."""
    shocks = np.random.default_rng(0).normal(size=(rows, 3)) * 0.01
    growth = shocks.copy()
    growth[:, 0] += 0.5 * shocks[:, 2]
    for row in range(1, rows):
        growth[row, :2] += 0.4 * growth[row - 1, :2]
    months = pd.period_range("1990-01", periods=rows, freq="M", name="date")
    return pd.DataFrame(100 * np.exp(growth.cumsum(0)), months, ["gdp", "cpi", "oil"])


WITH_OIL = indices()
DATA = WITH_OIL[["gdp", "cpi"]]


def kept(data, method="state", transform="log-diff", exog=None, **options):
    fit = pvb.fit_var(data, lags=1, transform=transform, exog=exog, engine="native")
    return pvb.UpdatedVAR.from_fit(fit, method=method, **options)


def assert_same_model(found, expected, tolerance=1e-6):
    future = (
        found.recent[found.exog_names].to_numpy()[-3:] if found.exog_names else None
    )
    ours = found.forecast(3, exog=future)
    theirs = expected.forecast(3, exog=future)
    assert ours.mean.index.equals(theirs.mean.index)
    assert_digits(ours.mean, theirs.mean, tolerance)
    assert_digits(ours.upper - ours.mean, theirs.upper - theirs.mean, tolerance)


def rebased(factor=0.8, shift=0.0, column="gdp", data=DATA):
    return data.assign(**{column: data[column] * factor + shift})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "transform, factor, shift",
    [
        ("log-diff", 0.8, 0),
        ("log", 1.02, 0),
        ("diff", 1000, 0),
        ("none", 1.8, 32),
        ("diff2", 1, -50),
    ],
)
def test_a_whole_history_in_new_units_gives_the_model_of_those_units(
    method, transform, factor, shift
):
    new = rebased(factor, shift)
    with pytest.warns(pvb.DataWarning, match="'gdp' is on another base"):
        found = kept(DATA[:120], method, transform).update(new)
    assert_same_model(found, kept(new[:120], method, transform).update(new))
    assert list(found.last_update.rebased) == ["gdp"]
    assert not found.update(new).last_update.changed


@pytest.mark.parametrize("method", METHODS)
def test_an_exogenous_series_in_new_units(method):
    new = rebased(0.01, -1, "oil", WITH_OIL)[:121]
    model = kept(WITH_OIL[:120], method, exog="oil")
    expected = kept(new[:120], method, exog="oil").update(new)
    # The adaptive method takes the exogenous series' scale from one more row.
    assert_same_model(
        model.update(new), expected, 1e-3 if method == "adaptive" else 1e-6
    )
    with pytest.raises(pvb.DataError, match="'oil' is the model's values times 0.01"):
        model.update(new[-6:])


def test_an_undated_history_is_recognised_in_new_units():
    data = DATA.reset_index(drop=True)
    found = kept(data[:120], "refit").update((0.8 * data).round(2))
    assert_same_model(found, kept((0.8 * data).round(2), "refit"))


def test_noise_and_drift_move_to_the_new_units():
    new = rebased(1000)
    drift = np.full((2, 3), 1e-6)
    model = kept(DATA[:120], "joint", "diff", noise=[0.1, 0.2], drift=drift)
    drift = drift * np.outer([1e6, 1], [1e-6, 1, 1])
    expected = kept(new[:120], "joint", "diff", noise=[1e5, 0.2], drift=drift)
    assert_same_model(model.update(new), expected.update(new))


@pytest.mark.parametrize("method", ["refit", "joint"])
@pytest.mark.parametrize("factor", [0.8, 1.02])
def test_a_history_that_is_rebased_revised_and_rounded_at_once(method, factor):
    revisions = 1 + 0.002 * np.random.default_rng(1).normal(size=DATA.shape)
    new = (rebased(factor) * revisions).round(1)
    found = kept(DATA[:120], method).update(new)
    assert_digits(found.params, pvb.fit_var(new, lags=1, log=True, diff=1).params)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor, rows", [(1.02, 5), (0.8, 2), (1000, 40), (1000, 1)])
def test_the_last_rows_on_a_new_base_are_refused_and_the_remedies_work(
    method, factor, rows, tmp_path
):
    path = tmp_path / "model.json"
    model = kept(DATA[:120], method)
    model.save(path)
    before = path.read_bytes()
    new = rebased(factor)[:121]
    with pytest.raises(pvb.DataError, match="'gdp' is .* other units.* whole history"):
        pvb.update_file(path, new[-rows:])
    assert path.read_bytes() == before
    assert model.update(new[-rows:], accept_jumps=True).nobs == model.nobs + 1
    assert_same_model(pvb.update_file(path, new), kept(new[:120], method).update(new))


def test_a_table_that_changes_its_base_near_the_end_is_refused():
    pasted = pd.concat([DATA[:115], rebased()[115:121]])
    with pytest.raises(pvb.DataError, match="5 known rows.* times 0.8.* on one base"):
        kept(DATA[:120]).update(pasted)


@pytest.mark.parametrize(
    "new, options",
    [
        (rebased(1, -50), {}),
        (rebased(0.8), {"method": "joint", "prior": "minnesota"}),
    ],
)
def test_a_model_that_cannot_be_converted_asks_for_a_new_fit(new, options):
    with pytest.raises(pvb.DataError, match="Fit the model again, or convert"):
        kept(DATA[:120], **options).update(new)


@pytest.mark.parametrize("factor", [1e-3, 0.1, 100, 7.5])
@pytest.mark.parametrize("transform", ["log-diff", "none"])
def test_a_lone_new_value_in_other_units_is_refused(factor, transform):
    with pytest.raises(pvb.DataError, match="'gdp' is .* at 2000-01, after"):
        kept(DATA[:120], transform=transform).update(rebased(factor)[120:121])


@pytest.mark.parametrize("method", METHODS)
def test_a_crash_and_its_rebound_go_through(method):
    """The falls are those of April 2020: air travel by 96%, and output by 13%."""
    data = DATA[:123].copy()
    data.iloc[120] *= [0.04, 0.87]
    data.iloc[121] *= [0.12, 0.9]
    model = kept(data[:120], method)
    for row in range(120, 123):
        model = model.update(data.iloc[[row]])
    assert_digits(model.recent, data[-24:])


@pytest.mark.slow
def test_real_series_and_their_revisions_go_through():
    data = us_macro("realgdp", "realinv", "m1", "tbilrate", "unemp", "infl", "realint")
    model = kept(data[:60], "refit", "diff")
    generator = np.random.default_rng(0)
    for end in range(61, len(data) + 1, 2):
        vintage = data[:end].copy()
        errors = generator.normal(size=(3, data.shape[1])) * np.diag(model.sigma) ** 0.5
        vintage.iloc[-3:] += 0.3 * errors.cumsum(axis=0)
        model = model.update(vintage[-5:])
    assert_digits(model.update(data).params, pvb.fit_var(data, lags=1, diff=1).params)


def poisoned(method, transform, factor, rows):
    """What absorbing a rebased history leaves, if the older rows are ignored."""
    model = kept(DATA[:120], method, transform)
    return model.update(rebased(factor)[96:rows], accept_jumps=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [120, 125])
@pytest.mark.parametrize("transform, factor", [("log-diff", 0.8), ("diff", 1000)])
def test_the_history_on_the_old_base_puts_a_model_right(
    method, rows, transform, factor
):
    found = poisoned(method, transform, factor, rows).update(DATA)
    assert_same_model(found, kept(DATA[:120], method, transform).update(DATA))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rows", [120, 121, 125])
def test_the_history_on_the_new_base_puts_a_model_right(method, rows):
    found = poisoned(method, "log-diff", 0.8, rows).update(rebased())
    assert_same_model(found, kept(rebased()[:120], method).update(rebased()))


def test_fixed_coefficients_in_lost_units_are_refused():
    with pytest.raises(pvb.DataError, match="not in the units.* Fit the model again"):
        poisoned("state", "diff", 1000, 125).update(rebased(1000))


@pytest.mark.parametrize("method", METHODS)
def test_a_new_base_that_passed_for_a_crash_is_put_right(method):
    with pytest.warns(pvb.SurpriseWarning, match="whole history on that base"):
        model = kept(DATA[:120], method).update(rebased()[120:121])
    expected = kept(rebased()[:120], method).update(rebased())
    assert_same_model(model.update(rebased()), expected)
    assert_same_model(model.update(DATA[120:]), kept(DATA[:120], method).update(DATA))


def test_relearn_takes_in_a_small_old_revision():
    revised = DATA.copy()
    revised.iloc[30, 0] *= 1.002
    model = kept(DATA, "refit")
    with pytest.warns(pvb.DataWarning, match="were ignored.* --relearn"):
        assert not model.update(revised).last_update.changed
    assert_digits(model.update(revised, relearn=True).params, kept(revised).params)
    with pytest.raises(pvb.DataError, match="from 1998-11 on, and the 106 before"):
        model.update(revised[5:], relearn=True)


def test_on_the_command_line(tmp_path):
    path = tmp_path / "model.json"
    table = tmp_path / "table.csv"
    kept(DATA[:120], "refit").save(path)
    rebased()[-15:].to_csv(table)
    refusal = invoke("update", path, table)
    assert refusal.exit_code == 2 and "--accept-jumps" in refusal.stderr
    assert invoke("update", path, table, "--accept-jumps").exit_code == 0
    rebased().to_csv(table)
    report = strict_json(invoke("update", path, table, "--json").stdout)["update"]
    assert report["rebased"] == {"gdp": "the model's values times 0.8"}
    assert_digits(pvb.load(path).params, kept(DATA).params)
    assert (
        "Learned the model again" in invoke("update", path, table, "--relearn").stdout
    )


@pytest.mark.parametrize("method", ["state", "refit"])
def test_a_zero_under_logs_gets_remedies_that_work(method):
    data = DATA[:121].copy()
    data.iloc[-1, 0] = 0
    model = kept(data[:120], method)
    with pytest.raises(
        pvb.DataError, match="fit the model again without logs"
    ) as error:
        model.update(data)
    assert ("leave its cell empty" in str(error.value)) == (method == "state")
    again = kept(data[:120], method, {"gdp": "diff", "cpi": "log-diff"}).update(data)
    assert again.recent.iloc[-1, 0] == 0
    assert len(kept(data[:120]).update(data.replace(0, np.nan)).nowcast()) == 1


def test_a_model_with_exogenous_series_is_drawn():
    model = kept(WITH_OIL[:120], exog="oil")
    with pytest.warns(pvb.DataWarning, match="holds 'oil' at the last value"):
        held = model.plot()
    given = model.plot(steps=3, exog=WITH_OIL[["oil"]])
    expected = model.forecast(3, exog=WITH_OIL[["oil"]]).mean["gdp"].iloc[-1]
    assert expected in [line.get_ydata()[-1] for line in given.axes[0].lines]
    assert expected not in [line.get_ydata()[-1] for line in held.axes[0].lines]
