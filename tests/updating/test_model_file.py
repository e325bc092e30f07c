"""Model files, and the commands of a monthly job."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pyvarbridge as pvb
from pyvarbridge.io.model_file import sealed
from tests.support import (
    RECORDED,
    ROOT,
    assert_digits,
    invoke,
    noise_table,
    python,
    rscript,
    strict_json,
)
from tests.updating.test_updated import CANADA, METHODS, MODEL, start

pytestmark = pytest.mark.filterwarnings("ignore::pyvarbridge.SurpriseWarning")
LINES = (RECORDED / "canada.csv").read_text().splitlines()


@pytest.fixture
def path(tmp_path):
    start("joint").save(tmp_path / "model.json")
    return tmp_path / "model.json"


def rows_file(folder, first, stop):
    file = folder / f"rows{first}-{stop}.csv"
    file.write_text("\n".join([LINES[0], *LINES[1 + first : 1 + stop]]))
    return file


@pytest.mark.parametrize("method", METHODS)
def test_version_1_files_open_whole(method):
    """Each was fitted to 50 rows and has absorbed 60. Never rewrite these files."""
    file = ROOT / "tests" / "released" / "model_files" / f"version-1-{method}.json"
    assert json.loads(file.read_text())["version"] == 1
    model = pvb.load(file).update(CANADA)
    assert (model.method, model.tail, model.last_update.older_differ) == (
        method,
        8,
        False,
    )
    fit = pvb.fit_var(CANADA.iloc[: 50 if method == "state" else 84], **MODEL)
    assert_digits(model.params, fit.params)
    changes = np.diff(np.log(CANADA), axis=0)
    step = fit.params @ [*changes[-1], *changes[-2], 1, 84, -0.25, -0.25, -0.25]
    assert_digits(model.forecast(1).mean, CANADA.iloc[-1] * np.exp(step))


def test_an_adaptive_file_opens_whole():
    """It has absorbed 60 rows, one of them with a gap. Never rewrite this file."""
    model = pvb.load(ROOT / "tests/released/model_files/version-2-adaptive.json")
    data = CANADA.mask(CANADA == CANADA.iloc[50, 1])
    # As the release that wrote the file computes it.
    expected = [966.31953093, 421.11811967, 474.68176265, 8.01371254]
    assert_digits(model.update(data).forecast(4).upper.iloc[-1], expected)


def test_an_adaptive_file_of_version_3_opens_whole():
    """It has absorbed 60 rows. Never rewrite this file."""
    model = pvb.load(ROOT / "tests/released/model_files/version-3-adaptive.json")
    expected = start("adaptive", 45, model={"log": True, "diff": 1}).update(CANADA)
    assert_digits(model.update(CANADA).forecast(4).upper, expected.forecast(4).upper)


def test_an_adaptive_file_keeps_its_own_members(tmp_path):
    """One of version 2 stays so when it is updated, and a new one is of version 3."""
    file = tmp_path / "model.json"
    old = pvb.load(ROOT / "tests/released/model_files/version-2-adaptive.json")
    old = old.update(CANADA.iloc[58:])
    new = start("adaptive", model={"log": True, "diff": 1})
    for model, version, members in ((old, 2, 14), (new, 3, 16)):
        model.save(file, overwrite=True)
        document = strict_json(file.read_text())
        assert document["version"] == version
        assert len(document["checkpoint"]["scores"][0]) == members
        assert pvb.load(file).forecast(4).upper.equals(model.forecast(4).upper)


@pytest.mark.parametrize("method", [*METHODS, "adaptive"])
def test_a_file_round_trips_and_does_not_grow(method, tmp_path):
    data, file = noise_table(5000, ['é"\n', "b"]), tmp_path / "model.json"
    model = start(method, 50, data, {"lags": 2})
    model.save(file)
    first = file.read_bytes()
    pvb.load(file).save(file)
    assert file.read_bytes() == first
    assert pvb.load(file).forecast(3).upper.equals(model.forecast(3).upper)
    model.update(data).save(file)
    assert file.stat().st_size < 1.15 * len(first)
    assert strict_json(file.read_text())["checkpoint"]["rows"] == 5000 - 24


@pytest.mark.r
def test_jsonlite_reads_it(path):
    if "TRUE" not in rscript("-e", "cat(requireNamespace('jsonlite'))"):
        pytest.skip("needs the R package jsonlite")
    code = (
        "m <- jsonlite::fromJSON(commandArgs(TRUE)); cat(dim(m$params), m$params[2, 3])"
    )
    rows, columns, value = map(float, rscript("-e", code, path).split())
    assert (rows, columns) == (4, 13)
    assert value == pytest.approx(pvb.load(path).params.iloc[1, 2], rel=1e-6)


def resealed(text, **changes):
    document = json.loads(text) | changes
    del document["checksum"]
    return json.dumps(sealed(document))


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda text: text[: len(text) // 2], "not complete JSON"),
        (lambda text: "", "not complete JSON"),
        (lambda text: text.replace('"lags": 2', '"lags": 1'), "checksum"),
        (lambda text: text.replace("0.1", "0.2", 1), "checksum"),
        (lambda text: "[1]", "not a pyvarbridge model"),
        (lambda text: text.replace('"version": 1', '"version": 4'), "Upgrade"),
        (lambda text: resealed(text, lags=3), "damaged.*shape"),
        (lambda text: resealed(text, time=None), "damaged"),
    ],
)
def test_a_damaged_file_is_refused(path, damage, message):
    path.write_text(damage(path.read_text()))
    with pytest.raises(pvb.DataError, match=message):
        pvb.load(path)


def test_reformatting_is_no_damage(path):
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document, indent=2, sort_keys=True))
    assert pvb.load(path).to_dict() == document


def test_saving_over_anothers_update_is_refused(path):
    mine, theirs = pvb.load(path), pvb.load(path)
    theirs = theirs.update(CANADA.iloc[:51])
    theirs.save(path)
    theirs.update(CANADA.iloc[:52]).save(path)
    with pytest.raises(pvb.ConflictError, match="Load it again"):
        mine.update(CANADA.iloc[:53]).save(path)
    assert pvb.load(path).nobs == mine.nobs + 2
    mine.save(path, overwrite=True)
    assert pvb.load(path).nobs == mine.nobs


@pytest.mark.slow
def test_simultaneous_updates_all_land(path):
    """Each process lingers before it saves, so without a lock they would overlap."""
    script = """
import os, time
from pyvarbridge.cli.main import main
replace = os.replace
os.replace = lambda *paths: (time.sleep(1), replace(*paths))
main()
"""
    files = [rows_file(path.parent, row, row + 1) for row in (50, 51, 52)]
    children = [
        subprocess.Popen([sys.executable, "-c", script, "update", path, file], cwd=ROOT)
        for file in files
    ]
    assert [child.wait(120) for child in children] == [0, 0, 0]
    assert pvb.load(path).to_dict() == start("joint").update(CANADA.iloc[:53]).to_dict()


def test_a_killed_update_leaves_the_old_file_and_no_held_lock(path):
    before, rows = path.read_bytes(), rows_file(path.parent, 50, 53)
    script = (
        "import os; from pyvarbridge.cli.main import main; "
        "os.fsync = lambda _: os._exit(9); main()"
    )
    assert python("-c", script, "update", path, rows).returncode == 9
    assert path.read_bytes() == before
    assert len(list(path.parent.glob(".model.json.*.tmp"))) == 1
    assert invoke("update", path, rows).exit_code == 0
    assert not list(path.parent.glob(".*.tmp"))
    assert path.read_bytes() != before


def test_the_monthly_job(tmp_path):
    model, history = tmp_path / "model.json", rows_file(tmp_path, 0, 70)
    options = "--log --diff 1 --lags 1 --method joint".split()
    assert invoke("fit", history, *options, "-o", model).exit_code == 0

    latest = tmp_path / "latest.csv"
    latest.write_text(
        "U,note,quarter,rw,prod,e\n8.9,x,1997Q3,466,411.5,951\n"
        ",y,1997Q4,467,412,951.6\n,,1998Q1,,,\n"
    )
    first = invoke("update", model, latest)
    assert (
        "Added 2 rows: 1997Q3 to 1997Q4" in first.stdout and "Nowcast" in first.stdout
    )
    saved = model.read_bytes()
    assert "Nothing is new" in invoke("update", model, latest).stdout
    assert model.read_bytes() == saved

    found = strict_json(invoke("forecast", model, "--steps", 6, "--json").stdout)
    assert found["mean"]["index"][0] == "1998Q1" and len(found["mean"]["data"]) == 6
    assert [(n["time"], n["series"]) for n in found["nowcast"]] == [("1997Q4", "U")]
    assert "1999Q2" in invoke("forecast", model, "--steps", 6).stdout
    invoke("forecast", model, "--steps", 6, "-o", tmp_path / "out.csv")
    sheet = pd.read_csv(tmp_path / "out.csv")
    assert_digits(sheet["forecast"], np.transpose(found["mean"]["data"]))

    result = invoke("update", model, rows_file(tmp_path, 0, 84), "--json")
    report = strict_json(result.stdout)["update"]
    assert (len(report["revised"]), len(report["filled"])) == (7, 1)
    assert "Revised e at 1997Q3 from 951" in result.stderr
    assert_digits(pvb.load(model).params, pvb.fit_var(CANADA, log=True, diff=1).params)


def test_exog_on_the_command_line(tmp_path, seeded):
    model, data = tmp_path / "model.json", tmp_path / "data.csv"
    seeded.iloc[:100].to_csv(data, index=False)
    invoke("fit", data, "--exog", "x", "--lags", 1, "--method", "refit", "-o", model)
    shutil.copy(RECORDED / "seeded.csv", data)
    assert "Added 20 rows" in invoke("update", model, data).stdout
    assert "needs 'x'" in invoke("forecast", model).stderr
    data.write_text("x\n0.5\n-1\n")
    found = strict_json(
        invoke("forecast", model, "--steps", 2, "--exog", data, "--json").stdout
    )
    expected = pvb.fit_var(seeded, exog="x").forecast(2, exog=[0.5, -1])
    assert_digits(found["mean"]["data"], expected.mean)


def test_a_refused_update_changes_nothing(path):
    before, rows = path.read_bytes(), path.with_name("bad.csv")
    rows.write_text("quarter,e,prod,rw,U\n1992Q3,1,2,3,4\n1992Q4,1,2,oops,4\n")
    result = invoke("update", path, rows)
    assert result.exit_code == 2 and "'rw' holds 'oops' at 1992Q4" in result.stderr
    assert invoke("update", rows, path).exit_code == 2
    assert invoke("forecast", path, "-o", path).exit_code == 2
    assert path.read_bytes() == before
