"""News, against a dense Gaussian and against the forecasts themselves."""

import json

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import invoke, strict_json

pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.PyVarBridgeWarning")
METHODS = ["state", "joint", "refit", "adaptive"]
NAMES = ["a", "b", "c"]


def simulated(seed=0, rows=70):
    rng = np.random.default_rng(seed)
    coefs = np.array([[0.5, 0.2, 0], [0.1, 0.3, 0.2], [0, -0.2, 0.4]])
    shocks = rng.normal(size=(rows, 3)) @ [[1, 0.6, 0.3], [0, 1, 0.5], [0, 0, 1]]
    x = rng.normal(size=rows)
    growth = np.zeros((rows, 3))
    for row in range(1, rows):
        growth[row] = 0.2 + coefs @ growth[row - 1] + shocks[row] + 0.5 * x[row]
    index = pd.period_range("2015-01", periods=rows, freq="M")
    table = pd.DataFrame(200 * np.exp(growth.cumsum(axis=0) / 100), index, NAMES)
    return table, pd.DataFrame({"x": x}, index)


DATA, EXOG = simulated()


def kept(method="state", data=DATA, rows=60, fit=None, **options):
    fit = fit or {}
    scale = {} if "transform" in fit else {"log": True, "diff": 1}
    settings = {"lags": 2, "engine": "native"} | scale | fit
    fitted = pvb.fit_var(data.iloc[:rows], **settings)
    return pvb.UpdatedVAR.from_fit(fitted, method=method, **options)


def totals(news):
    by_target = news.impacts.groupby(["target_time", "target"])["impact"].sum()
    return by_target.unstack()[NAMES]


def change(after, before, steps):
    later = after.forecast(steps).mean
    return later - before.forecast(steps + 40).mean.loc[later.index]


def dense_gaussian(model, levels, rows):
    """The mean and covariance of every level after the first three, from the shocks."""
    coefs = model.coefs
    width = 1 + 6 * rows
    roots = np.linalg.cholesky(model.sigma), np.sqrt(model.noise)

    def shock(row, which):
        loading = np.zeros((3, width))
        loading[:, 1 + 6 * row + 3 * which :][:, :3] = roots[which]
        return loading

    one = np.eye(1, width)
    modelled = [
        np.diff(levels, axis=0)[row][:, None] * one + shock(row, 1) for row in (0, 1)
    ]
    level = levels[2][:, None] * one
    found = []
    for row in range(3, rows):
        value = model.params["const"].to_numpy()[:, None] * one + shock(row, 0)
        modelled.append(value + coefs[0] @ modelled[-1] + coefs[1] @ modelled[-2])
        level = level + modelled[-1] + shock(row, 1)
        found.append(level)
    loadings = np.vstack(found)
    return loadings[:, 0], loadings[:, 1:] @ loadings[:, 1:].T


@pytest.mark.parametrize("noise, tail", [(0.0, 24), ([2.0, 0.0, 9.0], 5)])
def test_weights_and_expectations_are_those_of_a_dense_gaussian(noise, tail):
    old = DATA.iloc[:62].copy()
    old.iloc[60:, 0] = np.nan
    old.iloc[61, 1] = np.nan
    new = DATA.iloc[:64].copy()
    new.iloc[63, 2] = np.nan
    new.iloc[59, 0] += 1.5
    new.iloc[57, 2] -= 2.0
    before = kept(fit={"log": False}, noise=noise, tail=tail).update(old)
    news = before.update(new).news(before, steps=2)

    mean, cov = dense_gaussian(before, DATA.to_numpy(), 66)
    index = DATA.index[3:66]
    was, now = (table.reindex(index).to_numpy().ravel() for table in (old, new))
    knew, knows = ~np.isnan(was), ~np.isnan(now)
    old_weights = np.zeros(cov.shape)
    old_weights[knew] = np.linalg.solve(cov[knew][:, knew], cov[knew])
    expected = mean + np.where(knew, now - mean, 0) @ old_weights
    left = cov - cov @ old_weights
    fresh = knows & ~knew
    new_weights = np.zeros(cov.shape)
    new_weights[fresh] = np.linalg.solve(left[fresh][:, fresh], left[fresh])

    assert news.impacts["kind"].value_counts().to_dict() == {"new": 48, "revised": 12}
    for row in news.impacts.itertuples():
        cell = 3 * index.get_loc(row.time) + NAMES.index(row.series)
        target = 3 * index.get_loc(row.target_time) + NAMES.index(row.target)
        weights, base = (old_weights, was) if knew[cell] else (new_weights, expected)
        assert row.weight == pytest.approx(weights[cell, target], abs=1e-8)
        assert row.expected == pytest.approx(base[cell], abs=1e-7)
        assert row.impact == pytest.approx(row.weight * (now[cell] - row.expected))


@pytest.mark.parametrize("method", METHODS)
def test_parts_add_up_under_logs_and_agree_between_files(method, tmp_path):
    before = kept(method, fit={"transform": "a=log-diff,b=diff2,c=log"})
    new = DATA.iloc[:63].copy()
    new.iloc[58, 1] *= 1.004
    after = before.update(new)
    news = after.news(before, steps=3)
    np.testing.assert_allclose(totals(news), change(after, before, 3), atol=1e-9)
    assert ("learning" in set(news.impacts["kind"])) == (method != "state")
    values = news.impacts.dropna()
    np.testing.assert_allclose(
        values["impact"], values["weight"] * (values["value"] - values["expected"])
    )
    before.save(tmp_path / "a.json")
    after.save(tmp_path / "b.json")
    again = pvb.load(tmp_path / "b.json").news(pvb.load(tmp_path / "a.json"), steps=3)
    pd.testing.assert_frame_equal(again.impacts, news.impacts)
    assert after.news(after).impacts.empty
    assert "not checked against R" in repr(news)
    json.dumps(news.to_dict(), allow_nan=False)


@pytest.mark.parametrize("method", METHODS)
def test_a_new_row_has_the_first_lag_as_its_weights(method):
    before = kept(method, fit={"log": False, "diff": 0})
    impacts = before.update(DATA.iloc[60:61]).news(before).impacts
    new = impacts[impacts["kind"] == "new"]
    weights = new.pivot(index="target", columns="series", values="weight")
    np.testing.assert_allclose(weights, before.coefs[0], atol=1e-10)
    np.testing.assert_allclose(new["expected"][::3], before.forecast(1).mean.iloc[0])


def test_logs_are_shared_in_proportion():
    before = kept()
    news = before.update(DATA.iloc[60:62]).news(before)
    logs = kept(data=np.log(DATA), fit={"log": False})
    of_logs = logs.update(np.log(DATA.iloc[60:62])).news(logs)
    shares = [
        one.impacts["impact"].to_numpy().reshape(-1, 3) / totals(one).to_numpy()
        for one in (news, of_logs)
    ]
    np.testing.assert_allclose(*shares, atol=1e-7)


@pytest.mark.parametrize("method", ["state", "joint", "adaptive"])
def test_the_order_of_releases_does_not_matter(method):
    before = kept(method).update(DATA.iloc[60:61].assign(a=np.nan))
    rows = DATA.iloc[60:62]
    only_a = rows.assign(b=np.nan, c=np.nan)
    others = rows.assign(a=np.nan)
    one = before.update(only_a).update(others).news(before)
    other = before.update(others).update(only_a).news(before)
    pd.testing.assert_frame_equal(one.impacts, other.impacts)
    late = one.impacts.iloc[0]
    assert (late["time"], late["series"], late["kind"]) == (rows.index[0], "a", "new")
    assert late["expected"] == pytest.approx(before.nowcast()["estimate"][0])


@pytest.mark.parametrize("method", METHODS)
def test_exogenous_series(method):
    before = kept(method, fit={"exog": EXOG.iloc[:60]})
    rows = DATA.join(EXOG).iloc[58:61].copy()
    rows.iloc[1, 3] += 0.5
    after = before.update(rows)
    assumed = 0 * EXOG.iloc[60:62]
    later = after.forecast(1, exog=EXOG).mean
    for exog_before, exog in [(None, EXOG), (assumed, assumed)]:
        news = after.news(before, exog=EXOG, exog_before=exog_before)
        earlier = before.forecast(2, exog=exog).mean.iloc[1:]
        np.testing.assert_allclose(totals(news), later - earlier, atol=1e-9)
        assert ("learning" in set(news.impacts["kind"])) == (method != "state")
    of_x = news.impacts.query("series == 'x' and target == 'a'")
    assert of_x["kind"].tolist() == ["revised", "new", "revised"]
    assert "'x' at the last value" in after.news(before).notes[0]


@pytest.mark.parametrize("log", [True, False])
@pytest.mark.parametrize("method", METHODS)
def test_a_new_base_is_one_part_and_rescales_the_rest(method, log, tmp_path):
    before = kept(method, fit={"log": log})
    plain = before.update(DATA.iloc[:61]).news(before).impacts
    after = before.update(DATA.iloc[:61] * [0.5, 1, 1])
    after.save(tmp_path / "after.json")
    for model in (after, pvb.load(tmp_path / "after.json")):
        news = model.news(before)
        np.testing.assert_allclose(totals(news), change(after, before, 1), atol=1e-9)
        units = news.impacts.query("kind == 'revised'")["impact"]
        half = before.forecast(2).mean.iloc[1, 0] / 2
        np.testing.assert_allclose(units, [-half, 0, 0])
        rest = news.impacts.query("kind != 'revised'")["impact"].to_numpy()
        scaled = plain["impact"].to_numpy().reshape(-1, 3) * [0.5, 1, 1]
        np.testing.assert_allclose(rest, scaled.ravel(), atol=1e-7)
    assert news.largest()[0].startswith("The new units of a took")


def test_older_revisions_are_learning():
    before = kept("refit")
    history = DATA.iloc[:60].copy()
    history.iloc[10, 0] *= 1.02
    after = before.update(history, relearn=True)
    news = after.news(before)
    assert set(news.impacts["kind"]) == {"learning"}
    np.testing.assert_allclose(totals(news), change(after, before, 1), atol=1e-10)


def test_more_new_rows_than_the_tail_holds(tmp_path):
    before = kept(tail=4)
    after = before.update(DATA)
    assert after.news(before).impacts["time"].nunique() == 10
    after.save(tmp_path / "after.json")
    news = pvb.load(tmp_path / "after.json").news(before)
    assert set(news.impacts["kind"]) == {"new"}
    assert "retired 6 new rows" in news.notes[0]
    np.testing.assert_allclose(totals(news), change(after, before, 1), atol=1e-9)


@pytest.mark.parametrize(
    "method, other, cause",
    [
        ("state", lambda: kept("refit"), "their method"),
        ("state", lambda: kept(fit={"lags": 1}), "their lags"),
        ("state", lambda: kept(data=DATA[["a", "b"]]), "their series"),
        ("state", lambda: kept(rows=59), "different fits"),
        ("joint", lambda: kept("joint", drift=1e-6), "other settings"),
        ("state", lambda: kept().update(DATA), "Check their order"),
        ("adaptive", lambda: kept("adaptive", simulated(1)[0]), "different data"),
        ("refit", lambda: kept("refit", DATA.iloc[5:], 55), "begin in the same"),
        ("state", lambda: DATA, "is a DataFrame"),
    ],
)
def test_two_different_models_are_refused(method, other, cause):
    after = kept(method).update(DATA.iloc[:62])
    with pytest.raises(pvb.DataError, match=f"not one model at two times.*{cause}"):
        after.news(other())


def test_words_give_the_signs_of_a_planted_surprise():
    before = kept(fit={"log": False})
    row = before.forecast(1).mean - [3, 0, 0]
    size = 3 * (1 + before.coefs[0, 0, 0])
    assert before.update(row).news(before).largest() == [
        f"a for 2020-01 came in 3 below expectation, which took {size:.3g} off the "
        "forecast of a for 2020-02."
    ]


def test_update_says_the_news_and_gives_its_table(tmp_path):
    before = kept()
    DATA.iloc[60:61].rename_axis("month").to_csv(tmp_path / "row.csv")
    outputs = []
    for flags in ([], ["--json"]):
        before.save(tmp_path / "model.json", overwrite=True)
        found = invoke("update", tmp_path / "model.json", tmp_path / "row.csv", *flags)
        outputs.append(found.stdout)
    assert outputs[0].count("for 2020-01 came in") == 3
    impacts = pd.DataFrame(strict_json(outputs[1])["news"]["impacts"])
    moved = change(pvb.load(tmp_path / "model.json"), before, 1).iloc[0]
    np.testing.assert_allclose(impacts.groupby("target")["impact"].sum(), moved)


def test_the_chart_stacks_each_updates_impacts():
    from matplotlib import pyplot

    models = [kept("joint")]
    for row in (60, 61, 62):
        models.append(models[-1].update(DATA.iloc[row : row + 1]))
    news = [new.news(old, steps=3) for old, new in zip(models, models[1:])]
    figure = news[-1].plot(earlier=news[:-1], target="b")
    path, bars = figure.axes
    forecasts = [model.forecast(4).mean.loc["2020-04", "b"] for model in models]
    np.testing.assert_allclose(path.lines[0].get_ydata(), forecasts)
    corners = [layer.get_paths()[0].vertices[:, 1] for layer in bars.collections]
    reach = np.ptp(np.concatenate(corners))
    first = news[0].impacts.query("target == 'b'")
    first = first[first["target_time"] == "2020-04"]
    assert reach == pytest.approx(first["impact"].abs().sum())
    pyplot.close(figure)
    with pytest.raises(pvb.DataError, match="more steps"):
        news[-1].plot(earlier=news[:-1], target_time="2020-06")
