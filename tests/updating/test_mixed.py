"""A saved model of mixed frequencies: its releases, its guards and its news."""

import shutil

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from tests.support import ROOT, invoke, strict_json

pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.PyVarBridgeWarning")


def simulated(seed=0):
    rng = np.random.default_rng(seed)
    months = pd.period_range("2008-01", "2020-12", freq="M", name="month")
    common = np.convolve(rng.normal(size=len(months)), [1, 0.6, 0.3], "same")
    growth = 0.2 + 0.4 * common[:, None] + 0.2 * rng.normal(size=(len(months), 3))
    levels = 500 * np.exp(growth.cumsum(axis=0) / 100)
    monthly = pd.DataFrame(levels[:, :2], months, ["jobs", "sales"])
    monthly["survey"] = common + 0.5 * rng.normal(size=len(months))
    quarters = months.asfreq("Q").rename("quarter")
    return monthly, pd.DataFrame({"gdp": levels[:, 2]}).groupby(quarters).mean()


MONTHLY, QUARTERLY = simulated()
OLD = [MONTHLY[:"2019-04"], QUARTERLY[:"2018Q4"]]


@pytest.fixture(scope="module")
def before():
    return pvb.UpdatedNowcast.from_tables(OLD)


def later_vintage():
    monthly = MONTHLY[:"2019-05"].copy()
    monthly.loc["2019-05", "sales"] = np.nan
    monthly.loc["2019-03", "jobs"] *= 1.002
    quarterly = QUARTERLY[:"2019Q1"].copy()
    quarterly.loc["2018Q4"] *= 0.999
    return [monthly, quarterly]


def totals(news):
    return news.impacts.groupby(["target_time", "target"])["impact"].sum().unstack()


def test_releases_in_a_file_give_a_fresh_run(before, tmp_path):
    path = tmp_path / "model.json"
    before.save(path)
    monthly, quarterly = later_vintage()
    releases = [
        monthly.loc["2019-03":, ["jobs"]].assign(unused=1.0),
        quarterly[-2:].to_timestamp(),
        monthly["survey"][-1:],
        monthly.iloc[-1],
    ]
    for release in releases:
        model = pvb.update_file(path, release)
    assert not model.last_update.changed
    model = pvb.load(path)
    fresh = pvb.nowcast([monthly, quarterly])
    pd.testing.assert_frame_equal(model.nowcast("gdp").upper, fresh.upper, rtol=1e-13)
    missing = model.nowcast()
    assert missing["series"].tolist() == ["sales", "gdp"]
    assert missing["estimate"][1] == pytest.approx(fresh.mean.iloc[0, 0])


def test_weeks_join_the_earlier_weeks_of_their_month(tmp_path):
    weeks = pd.date_range("2008-01-05", "2019-05-31", freq="W-SAT")
    claims = pd.Series(np.random.default_rng(1).normal(size=len(weeks)), weeks)
    claims.name = "claims"
    path = tmp_path / "model.json"
    pvb.UpdatedNowcast.from_tables([*OLD, claims[:-4]]).save(path)
    for week in weeks[-4:]:
        model = pvb.update_file(path, claims[week:week])
    assert model.data["claims"][-1:].item() == pytest.approx(claims[-4:].mean())
    fresh = pvb.nowcast([*OLD, claims])
    pd.testing.assert_frame_equal(model.nowcast("gdp").mean, fresh.mean, rtol=1e-12)
    with pytest.raises(pvb.DataError, match="Is the year mistyped"):
        model.update(claims[-1:].shift(53, freq="W-SAT"))


def test_a_file_of_version_3_opens_whole():
    file = ROOT / "tests" / "released" / "model_files" / "version-3-mixed.json"
    model = pvb.load(file)
    assert model.to_dict() == strict_json(file.read_text(encoding="utf-8"))
    assert model.names == ["jobs", "sales", "survey", "gdp", "claims"]
    assert model.nowcast(model.target).aggregation == "sum"
    np.testing.assert_allclose(model.data["jobs"], OLD[0]["jobs"]["2015":], atol=0.005)


def dated(table, label):
    return table.set_axis(pd.PeriodIndex([label], freq=table.index.freq))


@pytest.mark.parametrize(
    "release, message",
    [
        (dated(MONTHLY["2019-05":"2019-05"], "2020-05"), "year mistyped"),
        (dated(MONTHLY["2019-05":"2019-05"], "2018-05"), "year mistyped"),
        (dated(MONTHLY["2019-05":"2019-05"], "2005-05"), "year mistyped"),
        (dated(QUARTERLY["2019Q1":"2019Q1"], "2020Q1"), "year mistyped"),
        (dated(QUARTERLY["2019Q1":"2019Q1"], "2016Q1"), "year mistyped"),
        (QUARTERLY["2017Q1":"2019Q1"] * 0.8, "another base.*from 2008Q1 on"),
        (QUARTERLY["2019Q1":"2019Q1"] / 1000, "other units"),
        (MONTHLY["2019-05":"2019-05"] * [1000, 1, 1], "other units"),
    ],
)
def test_guards_refuse_until_the_jump_is_accepted(before, release, message):
    with pytest.raises(pvb.DataError, match=message):
        before.update(release)
    assert before.update(release, accept_jumps=True).last_update.changed


def test_relearning_takes_back_an_accepted_typo(before):
    typo = dated(QUARTERLY["2019Q1":"2019Q1"], "2020Q1")
    model = before.update(typo, accept_jumps=True)
    with pytest.raises(pvb.DataError, match="Give the whole history"):
        model.update(QUARTERLY["2018Q1":"2018Q4"], relearn=True)
    pd.testing.assert_frame_equal(model.update(OLD[1], relearn=True).data, before.data)


def test_a_whole_history_moves_the_model_to_a_new_base(before):
    plain = before.update(QUARTERLY[:"2019Q1"]).nowcast("gdp")
    after = before.update(0.8 * QUARTERLY[:"2019Q1"])
    assert after.last_update.rebased == {"gdp": "the model's values times 0.8"}
    found = after.nowcast("gdp")
    np.testing.assert_allclose(found.mean, 0.8 * plain.mean)
    earlier = before.nowcast("gdp", steps=3)
    np.testing.assert_allclose(
        totals(found.news(earlier)), found.mean - earlier.mean[1:]
    )
    growths = [one.news(earlier, growth="year").impacts for one in (found, plain)]
    np.testing.assert_allclose(growths[0]["impact"], growths[1]["impact"], atol=1e-7)


@pytest.mark.parametrize("aggregation", ["mean", "last"])
def test_news_has_the_weights_of_a_dense_gaussian(aggregation):
    options = {"transform": "diff", "aggregation": aggregation}
    earlier = pvb.nowcast(OLD, **options)
    later = pvb.nowcast(later_vintage(), **options)
    impacts = later.news(earlier).impacts.query("kind != 'learning'")

    # Every value as a function of the shocks, from the model's equations.
    model = earlier._model
    index = pd.period_range(model.start, "2019-09")
    process = model.process_over(len(index))
    equations = sum(
        np.kron(np.eye(len(index), k=-lag), matrix)
        for lag, matrix in enumerate(process.coefs)
    )
    size = process.coefs.shape[1]
    of_shocks = np.linalg.inv(equations) * np.repeat(process.volatility, size)
    of_shocks = of_shocks.reshape(len(index), size, -1)

    def loadings(cells):
        rows = []
        for time, name in cells:
            column = model.names.index(name)
            end = index.get_loc(time) + 1
            span = 3 if name == "gdp" and aggregation == "mean" else 1
            mean = of_shocks[end - span : end, column].mean(axis=0)
            rows.append(model.scale[column] * mean)
        return np.array(rows).T

    targets = loadings([("2019-06", "gdp"), ("2019-09", "gdp")])
    for kind, vintage, count in [("revised", earlier, 2), ("new", later, 3)]:
        known = vintage._data.stack().dropna().index
        weights = np.linalg.lstsq(loadings(known), targets, rcond=None)[0]
        rows = impacts[impacts["kind"] == kind]
        cells = list(zip(rows["time"], rows["series"]))[::2]
        assert len(cells) == count
        expected = weights[known.get_indexer(cells)].ravel()
        np.testing.assert_allclose(rows["weight"], expected, atol=1e-7)

    # Under the earlier estimates, the parts are the whole change.
    cells = [(pd.Period(end), "gdp") for end in ("2019-06", "2019-09")]
    change = model.means(later._data, cells) - model.means(earlier._data, cells)
    np.testing.assert_allclose(impacts.groupby("target_time")["impact"].sum(), change)


def test_news_adds_up_for_forecasts_nowcasts_and_growth(before):
    after = before.update(later_vintage())
    change = after.forecast(2).mean - before.forecast(3).mean[1:]
    found = totals(after.news(before, steps=2))
    np.testing.assert_allclose(found[change.columns], change, atol=1e-9)
    earlier = before.nowcast("gdp", steps=3)
    later = after.nowcast("gdp")
    change = later.mean - earlier.mean[1:]
    np.testing.assert_allclose(totals(later.news(earlier)), change, atol=1e-9)
    for kind in ("period", "annualized", "year"):
        change = later.growth(kind) - earlier.growth(kind)[1:]
        found = totals(later.news(earlier, growth=kind))["gdp"]
        np.testing.assert_allclose(found, change["forecast"], atol=1e-9)


def test_other_nowcasts_are_refused():
    later = pvb.nowcast(later_vintage())
    others = {
        "Check their order": pvb.nowcast([MONTHLY, QUARTERLY]),
        "only one of them has 'survey'": pvb.nowcast([OLD[0].iloc[:, :2], OLD[1]]),
        "different data": pvb.nowcast([x[:"2018"] for x in simulated(1)]),
        "their targets": pvb.nowcast(OLD, "jobs"),
        "aggregation": pvb.nowcast(OLD, aggregation="last"),
    }
    for cause, other in others.items():
        with pytest.raises(pvb.DataError, match=f"not one model.*{cause}"):
            later.news(other)


@pytest.mark.slow
def test_the_commands_from_files_to_news(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    OLD[0].to_csv("m.csv")
    OLD[1].to_csv("q.csv")
    MONTHLY.loc["2019-05":"2019-05", ["jobs"]].to_csv("jobs.csv")
    QUARTERLY["2019Q1":"2019Q1"].to_csv("gdp.csv")
    refused = invoke("fit", "m.csv", "q.csv", "--lags", 2, "-o", "model.json")
    assert "--lags cannot be used" in refused.stderr
    assert invoke("fit", "m.csv", "q.csv", "-o", "model.json").exit_code == 0
    shutil.copy("model.json", "first.json")
    said = invoke("update", "model.json", "jobs.csv").stdout
    assert "jobs for 2019-05 came in" in said and "the growth of gdp for 2019Q2" in said
    shutil.copy("model.json", "second.json")
    update = strict_json(invoke("update", "model.json", "gdp.csv", "--json").stdout)
    first = update["news"]["impacts"][0]
    assert [first[key] for key in ("period", "target_time")] == ["2019Q1", "2019Q2"]

    monthly = MONTHLY[:"2019-05"].copy()
    monthly.iloc[-1, 1:] = np.nan
    fresh = pvb.nowcast([monthly, QUARTERLY[:"2019Q1"]]).mean.iloc[0, 0]
    forecast = strict_json(invoke("forecast", "model.json", "--json").stdout)
    assert forecast["mean"]["data"][0][-1] == pytest.approx(fresh)
    nowcast = strict_json(invoke("nowcast", "model.json", "--json").stdout)
    assert nowcast["mean"]["data"][0][0] == pytest.approx(fresh)
    copies = "first.json", "second.json", "model.json"
    news = strict_json(invoke("news", *copies, "-o", "news.svg", "--json").stdout)
    assert news["forecasts"][0]["after"] == pytest.approx(fresh)
    assert (tmp_path / "news.svg").stat().st_size > 0

    pvb.load("model.json").data.to_csv("one.csv")
    assert invoke("fit", "one.csv", "-o", "one.json").exit_code == 0
    assert pvb.load("one.json").nowcast("gdp").mean.iloc[0, 0] == pytest.approx(fresh)
